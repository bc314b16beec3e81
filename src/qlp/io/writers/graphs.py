"""This module writes known and predicted links as one graph, for Cytoscape and Gephi.

The formats are SIF, GraphML and CX2. All three are written from one `ResultGraph`.
"""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import IO, Any, NamedTuple

import numpy as np
from scipy import sparse

from qlp.arrays import Ints
from qlp.errors import QlpError
from qlp.io.reading import shown
from qlp.io.writers.cells import Columns, check_xml, finite_or_none, rows
from qlp.network import Network, shown_labels

# The keys are NumPy's codes for the kinds of number.
_PYTHON_TYPES = {"f": float, "i": int, "u": int, "b": bool}
# GraphML and CX2 have the same names for these types.
_TYPE_NAMES = {float: "double", int: "long", bool: "boolean", str: "string"}
# GraphML's ids are XML name tokens. Every edition of XML allows these characters in one.
_NAME_TOKEN = re.compile(r"[-.:0-9A-Z_a-zÀ-ÖØ-öø-ÿ]+")
# Tabs and line breaks are escaped too, because an XML parser would turn them into spaces.
_XML_ESCAPES = {ord(character): f"&#{ord(character)};" for character in '"\t\n\r'} | str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
)


class ResultGraph(NamedTuple):
    """Nodes and links with their attributes. A node is keyed by its position in the network.

    Gephi shows a node's ``label``, and Cytoscape its ``name``. A link's ``status`` is known or
    predicted.
    """

    nodes: dict[int, dict[str, Any]]
    edges: dict[tuple[int, int], dict[str, Any]]
    node_types: dict[str, type]
    edge_types: dict[str, type]
    directed: bool


def result_graph(
    columns: Columns, network: Network, query: Ints | None, surroundings: bool
) -> ResultGraph:
    """The whole network with the predicted links added.

    With ``surroundings``, the only nodes are those of the results, the query and its neighbours.
    """
    labelled = [f"{heading}_label" for heading in list(columns)[:2]]
    columns = {field: cells for field, cells in columns.items() if field not in labelled}
    fields = list(columns)[2:]
    # A table has each side's own ids, but one graph needs names that tell the sides apart.
    first, second = [f"{side}:" for side in network.side_names or ()] or ["", ""]
    results = [
        (network.index(first + u), network.index(second + v), values)
        for u, v, *values in rows(columns)
    ]
    is_query = np.zeros(network.node_count, dtype=bool)
    is_query[[] if query is None else query] = True
    known = network.adjacency.tocoo() if network.directed else sparse.triu(network.adjacency)
    kept = is_query | (not surroundings)
    kept[known.row[is_query[known.col]]] = kept[known.col[is_query[known.row]]] = True
    kept[[end for result in results for end in result[:2]]] = True

    inside = kept[known.row] & kept[known.col]
    links = zip(*(a[inside].tolist() for a in (known.row, known.col, known.data)), strict=True)
    edges: dict[tuple[int, int], dict[str, Any]] = {
        (i, j): {"status": "known"} | ({"weight": weight} if network.weighted else {})
        for i, j, weight in links
    }
    for i, j, values in results:
        ends = (i, j) if network.directed or i < j else (j, i)
        attributes = edges.setdefault(ends, {"status": "predicted"})
        for field, value in zip(fields, values, strict=True):
            # If each node has its own list, a pair may come twice. The first one is kept.
            attributes.setdefault(field, value)
    edge_types: dict[str, type] = {"status": str} | ({"weight": float} if network.weighted else {})
    edge_types |= {f: _PYTHON_TYPES.get(np.asarray(columns[f]).dtype.kind, str) for f in fields}

    names = _node_names(network)
    labels = shown_labels(network) or {}
    node_flags = {
        "bipartite": None if network.sides is None else network.sides.astype(int).tolist()
    }
    node_flags["query"] = None if query is None else is_query.tolist()
    nodes = {
        i: {"label": labels.get(names[i], names[i]), "name": names[i]}
        | {field: values[i] for field, values in node_flags.items() if values}
        for i in np.flatnonzero(kept).tolist()
    }
    node_types = {"label": str, "name": str} | {f: type(v[0]) for f, v in node_flags.items() if v}
    return ResultGraph(nodes, edges, node_types, edge_types, network.directed)


def _node_names(network: Network) -> list[str]:
    """The name of each node, which must tell it from the others."""
    names = list(map(str, network.nodes))
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise QlpError(f"Two nodes are both written {shown(name)}. Rename one of them.")
    return names


def write_sif(graph: ResultGraph, file: IO[bytes]) -> None:
    """Write every link and every lone node. SIF has no place for scores or labels."""
    names = {position: node["name"] for position, node in graph.nodes.items()}
    for name in filter(re.compile("[\t\r\n]").search, names.values()):
        raise QlpError(
            f"SIF cannot hold the tab or line break in the name {shown(name)}. "
            "Write .graphml instead."
        )
    lone = set(names)
    for (source, target), attributes in graph.edges.items():
        file.write(f"{names[source]}\t{attributes['status']}\t{names[target]}\n".encode())
        lone -= {source, target}
    file.writelines(f"{names[node]}\n".encode() for node in sorted(lone))


def write_graphml(graph: ResultGraph, file: IO[bytes]) -> None:
    """Write GraphML with the status and the score of each link."""
    file.writelines(f"{line}\n".encode() for line in _graphml_lines(graph))


def _graphml_lines(graph: ResultGraph) -> Iterator[str]:
    ids = {position: node["name"] for position, node in graph.nodes.items()}
    if not all(map(_NAME_TOKEN.fullmatch, ids.values())):
        # The nodes are numbered, as igraph and yEd do, and their attributes hold the names.
        ids = {position: f"n{position}" for position in ids}
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    for owner, types in (("node", graph.node_types), ("edge", graph.edge_types)):
        for field, kind in types.items():
            name = "int" if field == "bipartite" else _TYPE_NAMES[kind]
            yield f'  <key id="{field}" for="{owner}" attr.name="{field}" attr.type="{name}"/>'
    yield f'  <graph edgedefault="{"directed" if graph.directed else "undirected"}">'
    for position, attributes in graph.nodes.items():
        yield f'    <node id="{ids[position]}">{_graphml_data(attributes)}</node>'
    for (source, target), attributes in graph.edges.items():
        data = _graphml_data(attributes)
        yield f'    <edge source="{ids[source]}" target="{ids[target]}">{data}</edge>'
    yield "  </graph>"
    yield "</graphml>"


def _graphml_data(attributes: Mapping[str, Any]) -> str:
    return "".join(
        f'<data key="{field}">{_xml_text(value)}</data>'
        for field, value in attributes.items()
        if finite_or_none(value) is not None
    )


def _xml_text(value: Any) -> str:
    if isinstance(value, str):
        return check_xml(value, "GraphML").translate(_XML_ESCAPES)
    return str(value).lower()


def write_cx2(graph: ResultGraph, file: IO[bytes]) -> None:
    """Write CX2, with its aspects in the order that the format asks for, one to a line."""
    types: dict[str, Mapping[str, type]] = {
        "networkAttributes": {"name": str},
        "nodes": graph.node_types,
        "edges": graph.edge_types,
    }
    declarations = {
        aspect: {field: {"d": _TYPE_NAMES[kind]} for field, kind in fields.items()}
        for aspect, fields in types.items()
    }
    aspects: dict[str, list[Any]] = {
        "attributeDeclarations": [declarations],
        "networkAttributes": [{"name": "Known and predicted links"}],
        "nodes": [{"id": node, "v": values} for node, values in graph.nodes.items()],
        "edges": [
            {"id": number, "s": source, "t": target, "v": _finite_values(values)}
            for number, ((source, target), values) in enumerate(graph.edges.items())
        ],
        "visualProperties": [_cx2_style(graph)],
    }
    counts = [{"name": name, "elementCount": len(items)} for name, items in aspects.items()]
    parts = [
        {"CXVersion": "2.0", "hasFragments": False},
        {"metaData": counts},
        *({name: items} for name, items in aspects.items()),
        {"status": [{"success": True}]},
    ]
    lines = ",\n".join(json.dumps(part, ensure_ascii=False) for part in parts)
    file.write(f"[\n{lines}\n]\n".encode())


def _finite_values(values: Mapping[str, Any]) -> dict[str, Any]:
    return {field: value for field, value in values.items() if finite_or_none(value) is not None}


def _cx2_style(graph: ResultGraph) -> dict[str, Any]:
    """A Cytoscape style that highlights the query and dashes the predicted links."""

    def mapping(attribute: str, value: Any, style: str) -> dict[str, Any]:
        definition = {"attribute": attribute, "type": _TYPE_NAMES[type(value)]}
        return {"type": "DISCRETE", "definition": definition | {"map": [{"v": value, "vp": style}]}}

    label = {"type": "PASSTHROUGH", "definition": {"attribute": "label", "type": "string"}}
    nodes: dict[str, Any] = {"NODE_LABEL": label}
    if "query" in graph.node_types:
        nodes["NODE_BACKGROUND_COLOR"] = mapping("query", True, "#0B5A8C")
        nodes["NODE_LABEL_COLOR"] = mapping("query", True, "#FFFFFF")
    node = {"NODE_SHAPE": "round-rectangle", "NODE_WIDTH": 80, "NODE_HEIGHT": 26}
    edge = {"EDGE_LINE_STYLE": "solid", "EDGE_LINE_COLOR": "#8793A1", "EDGE_WIDTH": 2}
    return {
        "default": {
            "network": {"NETWORK_BACKGROUND_COLOR": "#FFFFFF"},
            "node": node | {"NODE_BACKGROUND_COLOR": "#E3E8ED", "NODE_LABEL_COLOR": "#1C2530"},
            "edge": edge | {"EDGE_TARGET_ARROW_SHAPE": "triangle" if graph.directed else "none"},
        },
        "nodeMapping": nodes,
        "edgeMapping": {
            "EDGE_LINE_STYLE": mapping("status", "predicted", "dashed"),
            "EDGE_LINE_COLOR": mapping("status", "predicted", "#D55E00"),
        },
    }
