"""JSON: links in a list or one to a line, nodes and links apart, or each node's neighbours."""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np

from qlp.io.links import Links
from qlp.io.names import clean_name
from qlp.io.readers import cx
from qlp.io.readers.graph import Graph
from qlp.io.readers.records import read_mapping, read_records
from qlp.io.reading import Reading, listed, option
from qlp.io.tables.vocabulary import find_pairs, is_label
from qlp.io.text import Text

_NOT_BRACKETS = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[^\[\]{}"]++')
_NOT_SPACE = re.compile(r"\S")
_NODES = ("nodes", "vertices")
_LINKS = ("links", "edges", "relationships", "arcs")
_FIELDS = ("source", "target", "weight")
_ENDS = (("source", "target"), ("from", "to"), ("start", "end"), ("s", "t"))
_HALF_CHARACTER = re.compile("[\ud800-\udfff]")


def read_json(text: Text, reading: Reading) -> Links:
    """Read the links. Numbers stay the text that they were written as."""
    document = _parse(text.read(), reading)
    if cx.is_cx(document):
        return cx.read_cx(document, Graph("CX", reading, unit="edge", to_node=_name), reading)
    document = _unwrapped(document, reading)
    if isinstance(document, list):
        nodes = [element for element in document if _is_node(element)]
        links = [element for element in document if not _is_node(element)]
        return _node_link(nodes or None, links, reading)
    if isinstance(document, dict) and document:
        if document.get("directed") is True:
            reading.note_directed()
        nodes, links = _first(document, _NODES), _first(document, _LINKS)
        if links is not None:
            return _node_link(
                nodes, list(links.values() if isinstance(links, dict) else links), reading
            )
        if all(isinstance(value, list | dict) for value in document.values()) and nodes is None:
            _refuse_columns(document, reading)
            return read_mapping("JSON", document, reading, _name)
        if isinstance(nodes, list) and isinstance(document.get("adjacency"), list):
            return _node_link(nodes, _adjacent(nodes, document["adjacency"]), reading)
    raise reading.error(
        "the JSON is neither a list of links nor an object with 'links' or 'edges'."
    )


def _unwrapped(document: Any, reading: Reading) -> Any:
    """The graph, which may lie under a key. The same keys may also hold mere attributes."""
    if not isinstance(document, dict) or _first(document, _LINKS) is not None:
        return document
    if isinstance(graphs := document.get("graphs"), list) and graphs:
        if len(graphs) > 1:
            raise reading.error("it has several graphs. Save each in a file of its own.")
        return graphs[0]
    for key in ("elements", "graph", "network", "data"):
        inner = document.get(key)
        if isinstance(inner, dict) and _first(inner, _LINKS) is not None:
            return inner
        is_listed = isinstance(inner, list) and "nodes" not in document
        if is_listed and inner and all(isinstance(link, dict | list) for link in inner):
            return inner
    return document


def _refuse_columns(document: dict[str, Any], reading: Reading) -> None:
    """A few long lists of one length are columns, and not the neighbours of their keys."""
    keys, lengths = list(document), set(map(len, document.values()))
    if reading.columns or find_pairs(keys) or len(lengths) > 1 or not 1 < len(keys) < min(lengths):
        return
    raise reading.error(
        f"it looks like a table with the columns {listed(keys)}. Name the two of nodes, as in "
        f"{option('columns', ','.join(keys[:2]))}."
    )


def _first(document: dict[str, Any], keys: tuple[str, ...]) -> Any:
    return next((document[key] for key in keys if isinstance(document.get(key), list | dict)), None)


def _is_node(element: Any) -> bool:
    """Cytoscape and Neo4j may list nodes among the links."""
    if not isinstance(element, dict):
        return False
    data = element.get("data")
    is_bare = isinstance(data, dict) and "id" in data and "source" not in data
    return is_bare or (element.get("type") == "node" and "id" in element)


def _adjacent(nodes: list[Any], adjacency: list[Any]) -> list[Any]:
    """The links of ``networkx.adjacency_data``."""
    return [
        other | {"source": node, "target": other.get("id")} if isinstance(other, dict) else other
        for node, others in zip(nodes, adjacency, strict=False)
        for other in (others if isinstance(others, list) else ())
    ]


def _parse(text: str, reading: Reading) -> Any:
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
    # An escape such as \ud800 alone is valid JSON, but no text that could be written out.
    return _HALF_CHARACTER.sub("\ufffd", clean_name(cell))


def _node_link(nodes: Any, links: list[Any], reading: Reading) -> Links:
    links = [_link(link) for link in links]
    if nodes is None or not links or not all(map(_has_ends, links)):
        return read_records("JSON", links, reading, _name)
    graph = Graph("JSON", reading, unit="link", to_node=_name)
    ids = []
    for key, node in nodes.items() if isinstance(nodes, dict) else enumerate(nodes):
        data = _data(node) if isinstance(node, dict) else {}
        own = _id(data) if isinstance(node, dict) else node
        ids.append(_name(key if isinstance(nodes, dict) or own is None else own))
        graph.add_node(ids[-1], {field: _name(value) for field, value in data.items()})
    rows = [
        link if isinstance(link, dict) else dict(zip(_FIELDS, link, strict=False)) for link in links
    ]
    ends = [[_name(_id(row.pop(end))) for end in _FIELDS[:2]] for row in rows]
    meaning = _meaning({end for pair in ends for end in pair}, ids, graph, reading)
    for number, (pair, row) in enumerate(zip(ends, rows, strict=True), 1):
        graph.add_link(meaning.get(pair[0], pair[0]), meaning.get(pair[1], pair[1]), row, number)
    return graph.labelled_links()


def _meaning(ends: set[str], ids: list[str], graph: Graph, reading: Reading) -> dict[str, str]:
    """The node that each end stands for, where links give positions or names and not ids."""
    if ends <= set(ids):
        return {}
    for start in (0, 1):
        by_position = {str(position): node for position, node in enumerate(ids, start)}
        # Among ids that are these very numbers, one that is missing is just undeclared.
        if ends <= by_position.keys() and (start == 0 or not ends & set(ids)):
            reading.note(f"The links give positions in the list of nodes, from {start}.")
            return by_position
    by_name = {data["name"]: str(node) for node, data in graph.nodes.items() if "name" in data}
    return by_name | {node: node for node in ids}


def _link(element: Any) -> Any:
    """A link with its ends under 'source' and 'target', if it can be told where they are."""
    if not isinstance(element, dict):
        return element
    link = dict(_data(element))
    keys = list(link)
    ends = [pair for pair in _ENDS if set(pair) <= link.keys()][:1]
    ends = ends or [(keys[pair.source], keys[pair.target]) for pair in find_pairs(keys)]
    both = [key for key, value in link.items() if isinstance(value, list) and len(value) == 2]
    if len(ends) == 1:
        source, target = (link.pop(end) for end in ends[0])
    elif both and not ends:
        source, target = link.pop(next(filter(is_label, both), both[0]))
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


def _data(element: dict[str, Any]) -> dict[str, Any]:
    """The fields of an element, with those that programs keep one level down."""
    for key in ("data", "properties", "attributes", "metadata"):
        if isinstance(inner := element.get(key), dict):
            outer = {field: value for field, value in element.items() if field != key}
            element = outer | inner if key == "data" else inner | outer
    return element
