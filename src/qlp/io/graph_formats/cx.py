"""This module reads CX and CX2, the formats of NDEx and Cytoscape.

Both are a JSON list of named parts, such as the nodes and the edges, which CX calls aspects.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from qlp.io.graph_formats.builder import GraphBuilder
from qlp.io.links import Links
from qlp.io.reading import Reading, shown

_Element = dict[str, Any]
# By the specifications, a file begins with one of these.
_FIRST_ASPECTS = {"numberVerification", "CXVersion", "metaData"}


def is_cx(document: Any) -> bool:
    """Whether a JSON document is a list of aspects."""
    if not isinstance(document, list) or not all(isinstance(part, dict) for part in document):
        return False
    has_edges = any(len(part) == 1 and isinstance(part.get("edges"), list) for part in document)
    return has_edges or any(_FIRST_ASPECTS & part.keys() for part in document[:1])


def read_cx(document: list[_Element], graph: GraphBuilder, reading: Reading) -> Links:
    """Read the nodes and edges. An aspect may come in several fragments."""
    aspects: defaultdict[str, list[_Element]] = defaultdict(list)
    for part in document:
        for name, elements in part.items():
            if isinstance(elements, list):
                aspects[name] += [element for element in elements if isinstance(element, dict)]
    for status in aspects["status"]:
        if status.get("success") is False:
            problem = f"the server broke off this export ({shown(status.get('error', ''))})."
            raise reading.error(f"{problem} Download it again.")
    for node, attributes in _with_attributes(aspects, "node"):
        graph.add_node(node.get("@id", node.get("id")), attributes)
    for number, (edge, attributes) in enumerate(_with_attributes(aspects, "edge"), 1):
        graph.add_link(str(edge.get("s", "")), str(edge.get("t", "")), attributes, number)
    return graph.links_named_by_labels()


def _with_attributes(
    aspects: dict[str, list[_Element]], kind: str
) -> list[tuple[_Element, _Element]]:
    """Each node or edge with its attributes: CX lists them apart, and CX2 abbreviates them."""
    separate: defaultdict[str, _Element] = defaultdict(dict)
    for attribute in aspects[f"{kind}Attributes"]:
        owners = attribute.get("po")
        for owner in owners if isinstance(owners, list) else [owners]:
            separate[str(owner)][str(attribute.get("n"))] = attribute.get("v")
    declared = {
        name: _dict_or_empty(declaration)
        for declarations in aspects["attributeDeclarations"]
        for name, declaration in _dict_or_empty(declarations.get(f"{kind}s")).items()
    }
    defaults = {name: each["v"] for name, each in declared.items() if "v" in each}
    names = {str(each["a"]): name for name, each in declared.items() if "a" in each}
    standard_names = {"n": "name", "r": "represents", "i": "interaction"}
    return [
        (
            element,
            defaults
            | {name: element[key] for key, name in standard_names.items() if key in element}
            | {
                names.get(key, key): value
                for key, value in _dict_or_empty(element.get("v")).items()
            }
            | separate.get(str(element.get("@id")), {}),
        )
        for element in aspects[f"{kind}s"]
    ]


def _dict_or_empty(value: Any) -> _Element:
    return value if isinstance(value, dict) else {}
