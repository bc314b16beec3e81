"""This module reads networks in JSON, for which every program has a layout of its own.

The layouts are a list of links, one link to a line, nodes and links listed apart (as in NetworkX,
D3 and Cytoscape.js), and a mapping from each node to its neighbours.
"""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np

from qlp.io.graph_formats.builder import GraphBuilder
from qlp.io.graph_formats.cx import is_cx, read_cx
from qlp.io.links import Links
from qlp.io.names import clean_name
from qlp.io.readers.records import read_mapping, read_records
from qlp.io.reading import Reading, listed, option
from qlp.io.tables.vocabulary import find_pairs, is_link_flag
from qlp.io.text import Text

_NOT_BRACKETS = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[^\[\]{}"]++')
_NOT_SPACE = re.compile(r"\S")
# These are the keys under which programs keep the nodes, the links and the two ends of a link.
_NODE_KEYS = ("nodes", "vertices")
_LINK_KEYS = ("links", "edges", "relationships", "arcs")
_FIELDS = ("source", "target", "weight")
_END_KEYS = (("source", "target"), ("from", "to"), ("start", "end"), ("s", "t"))
_LONE_SURROGATE = re.compile("[\ud800-\udfff]")


def read_json(text: Text, reading: Reading) -> Links:
    """Read the links. Numbers stay the text that they were written as."""
    document = _parse(text.read(), reading)
    if is_cx(document):
        return read_cx(document, GraphBuilder("CX", reading, unit="edge", to_node=_name), reading)
    document = _unwrapped(document, reading)
    if isinstance(document, list):
        nodes = [element for element in document if _is_node(element)]
        links = [element for element in document if not _is_node(element)]
        return _read_nodes_and_links(nodes or None, links, reading)
    if isinstance(document, dict) and document:
        if document.get("directed") is True:
            reading.note_directed()
        nodes, links = (
            _first_container(document, _NODE_KEYS),
            _first_container(document, _LINK_KEYS),
        )
        if links is not None:
            return _read_nodes_and_links(
                nodes, list(links.values() if isinstance(links, dict) else links), reading
            )
        if all(isinstance(value, list | dict) for value in document.values()) and nodes is None:
            _refuse_columns(document, reading)
            return read_mapping("JSON", document, reading, _name)
        if isinstance(nodes, list) and isinstance(document.get("adjacency"), list):
            return _read_nodes_and_links(
                nodes, _adjacency_links(nodes, document["adjacency"]), reading
            )
    raise reading.error(
        "the JSON is neither a list of links nor an object with 'links' or 'edges'."
    )


def _unwrapped(document: Any, reading: Reading) -> Any:
    """The graph, which may be nested under a key such as "graph" or "elements".

    NetworkX keeps attributes under "graph", so a key counts only if it holds links.
    """
    if not isinstance(document, dict) or _first_container(document, _LINK_KEYS) is not None:
        return document
    if isinstance(graphs := document.get("graphs"), list) and graphs:
        if len(graphs) > 1:
            raise reading.error("it has several graphs. Save each in a file of its own.")
        return graphs[0]
    for key in ("elements", "graph", "network", "data"):
        inner = document.get(key)
        if isinstance(inner, dict) and _first_container(inner, _LINK_KEYS) is not None:
            return inner
        is_list_of_links = isinstance(inner, list) and "nodes" not in document
        if is_list_of_links and inner and all(isinstance(link, dict | list) for link in inner):
            return inner
    return document


def _refuse_columns(document: dict[str, Any], reading: Reading) -> None:
    """Refuse a few long lists of one length, which are columns and not lists of neighbours."""
    keys, lengths = list(document), set(map(len, document.values()))
    if reading.columns or find_pairs(keys) or len(lengths) > 1 or not 1 < len(keys) < min(lengths):
        return
    raise reading.error(
        f"it looks like a table with the columns {listed(keys)}. Name the two of nodes, as in "
        f"{option('columns', ','.join(keys[:2]))}."
    )


def _first_container(document: dict[str, Any], keys: tuple[str, ...]) -> Any:
    return next((document[key] for key in keys if isinstance(document.get(key), list | dict)), None)


def _is_node(element: Any) -> bool:
    """Whether an element is a node. Cytoscape and Neo4j may list nodes among the links."""
    if not isinstance(element, dict):
        return False
    data = element.get("data")
    has_id_and_no_source = isinstance(data, dict) and "id" in data and "source" not in data
    return has_id_and_no_source or (element.get("type") == "node" and "id" in element)


def _adjacency_links(nodes: list[Any], adjacency: list[Any]) -> list[Any]:
    """The links of ``networkx.adjacency_data``."""
    return [
        other | {"source": node, "target": other.get("id")} if isinstance(other, dict) else other
        for node, others in zip(nodes, adjacency, strict=False)
        for other in (others if isinstance(others, list) else ())
    ]


def _parse(text: str, reading: Reading) -> Any:
    # Python's decoder is recursive, so the depth is checked first by counting brackets.
    brackets = np.frombuffer(_NOT_BRACKETS.sub("", text).encode(), np.uint8)
    steps = np.where(np.isin(brackets, list(b"[{")), np.int8(1), np.int8(-1))
    reading.check_nesting(int(steps.cumsum(dtype=np.int32).max(initial=0)))
    decoder = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)
    values, position = [], 0
    try:
        while start := _NOT_SPACE.search(text, position):  # JSON Lines has one value a line.
            value, position = decoder.raw_decode(text, start.start())
            values.append(value)
    except json.JSONDecodeError as error:
        problem = f"the JSON is damaged or cut off ({error.msg}). Export it again."
        raise reading.error(problem, error.lineno) from error
    return values[0] if len(values) == 1 else values


def _name(cell: Any) -> str:
    # An escape such as \ud800 alone is valid JSON, but cannot be written as UTF-8.
    return _LONE_SURROGATE.sub("\ufffd", clean_name(cell))


def _read_nodes_and_links(nodes: Any, links: list[Any], reading: Reading) -> Links:
    links = [_with_standard_ends(link) for link in links]
    if nodes is None or not links or not all(map(_has_ends, links)):
        return read_records("JSON", links, reading, _name)
    graph = GraphBuilder("JSON", reading, unit="link", to_node=_name)
    ids = []
    for key, node in nodes.items() if isinstance(nodes, dict) else enumerate(nodes):
        data = _flattened(node) if isinstance(node, dict) else {}
        own = _id(data) if isinstance(node, dict) else node
        ids.append(_name(key if isinstance(nodes, dict) or own is None else own))
        graph.add_node(ids[-1], {field: _name(value) for field, value in data.items()})
    rows = [
        link if isinstance(link, dict) else dict(zip(_FIELDS, link, strict=False)) for link in links
    ]
    ends = [[_name(_id(row.pop(end))) for end in _FIELDS[:2]] for row in rows]
    node_of = _nodes_of_ends({end for pair in ends for end in pair}, ids, graph, reading)
    for number, (pair, row) in enumerate(zip(ends, rows, strict=True), 1):
        graph.add_link(node_of.get(pair[0], pair[0]), node_of.get(pair[1], pair[1]), row, number)
    return graph.links_named_by_labels()


def _nodes_of_ends(
    ends: set[str], ids: list[str], graph: GraphBuilder, reading: Reading
) -> dict[str, str]:
    """The node that each end stands for, where links give positions or names and not ids."""
    if ends <= set(ids):
        return {}
    for start in (0, 1):
        by_position = {str(position): node for position, node in enumerate(ids, start)}
        # If the ids are themselves numbers from 1, an end that is none of them is an undeclared
        # node, and no sign of positions.
        if ends <= by_position.keys() and (start == 0 or not ends & set(ids)):
            reading.note(f"The links give positions in the list of nodes, from {start}.")
            return by_position
    by_name = {data["name"]: str(node) for node, data in graph.nodes.items() if "name" in data}
    return by_name | {node: node for node in ids}


def _with_standard_ends(element: Any) -> Any:
    """A link with its ends under 'source' and 'target', if it can be told where they are."""
    if not isinstance(element, dict):
        return element
    link = dict(_flattened(element))
    keys = list(link)
    ends = [pair for pair in _END_KEYS if set(pair) <= link.keys()][:1]
    ends = ends or [(keys[pair.source], keys[pair.target]) for pair in find_pairs(keys)]
    two_item_keys = [
        key for key, value in link.items() if isinstance(value, list) and len(value) == 2
    ]
    if len(ends) == 1:
        source, target = (link.pop(end) for end in ends[0])
    elif two_item_keys and not ends:
        source, target = link.pop(next(filter(is_link_flag, two_item_keys), two_item_keys[0]))
    else:
        return link
    return {"source": _id(source), "target": _id(target)} | link


def _has_ends(link: Any) -> bool:
    if isinstance(link, dict):
        return "source" in link and "target" in link
    return isinstance(link, list) and len(link) in (2, 3)


def _id(node: Any) -> Any:
    """The id of a node that is written out in full. A list stands for a tuple."""
    if isinstance(node, dict):
        return next(
            (_id(node[key]) for key in ("id", "key", "_id", "Id", "ID") if key in node), None
        )
    return str(node) if isinstance(node, list) else node


def _flattened(element: dict[str, Any]) -> dict[str, Any]:
    """The fields of an element, with those that programs keep one level down."""
    for key in ("data", "properties", "attributes", "metadata"):
        if isinstance(inner := element.get(key), dict):
            outer = {field: value for field, value in element.items() if field != key}
            element = outer | inner if key == "data" else inner | outer
    return element
