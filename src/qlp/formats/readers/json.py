"""JSON: a list of links, the node-link form of NetworkX and D3, or Cytoscape's elements."""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np

from qlp.formats.links import Links
from qlp.formats.names import clean_name
from qlp.formats.readers.graph import Graph
from qlp.formats.readers.records import read_records
from qlp.formats.reading import Reading
from qlp.formats.text import Text

_NOT_BRACKETS = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[^\[\]{}"]++')
_HALF_CHARACTER = re.compile("[\ud800-\udfff]")


def read_json(text: Text, reading: Reading) -> Links:
    """Read the links. Numbers stay the text that they were written as."""
    document = _parse(text.read(), reading)
    if isinstance(document, list):
        return read_records("JSON", document, reading, _name)
    if isinstance(document, dict):
        graph = document.get("elements", document)
        for key in ("links", "edges"):
            if isinstance(graph, dict) and isinstance(graph.get(key), list):
                if document.get("directed"):
                    reading.note_directed()
                return _node_link(graph.get("nodes"), graph[key], reading)
    raise reading.error(
        "the JSON is neither a list of links nor an object with 'links' or 'edges'."
    )


def _parse(text: str, reading: Reading) -> Any:
    brackets = np.frombuffer(_NOT_BRACKETS.sub("", text).encode(), np.uint8)
    steps = np.where(np.isin(brackets, list(b"[{")), np.int8(1), np.int8(-1))
    reading.check_nesting(int(steps.cumsum(dtype=np.int32).max(initial=0)))
    try:
        return json.loads(text, parse_int=str, parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        problem = f"the JSON is damaged or cut off ({error.msg}). Export it again."
        raise reading.error(problem, error.lineno) from error


def _name(cell: Any) -> str:
    # An escape such as \ud800 alone is valid JSON, but no text that could be written out.
    return _HALF_CHARACTER.sub("\ufffd", clean_name(cell))


def _node_link(nodes: Any, links: list[Any], reading: Reading) -> Links:
    if not isinstance(nodes, list) or not all(isinstance(link, dict) for link in links):
        return read_records("JSON", links, reading, _name)
    graph = Graph("JSON", reading, unit="link", to_node=_name)
    for position, node in enumerate(nodes):
        data = _data(node) if isinstance(node, dict) else {"id": node}
        labels = {key: _name(value) for key, value in data.items()}
        graph.add_node(data.get("id", position), labels)
    by_name = {data["name"]: node for node, data in graph.nodes.items() if "name" in data}
    for number, link in enumerate(links, 1):
        data = _data(link)
        ends = [
            _name(data.pop(a, data.pop(b, None))) for a, b in (("source", "from"), ("target", "to"))
        ]
        source, target = (end if end in graph.nodes else by_name.get(end, end) for end in ends)
        graph.add_link(source, target, data, number)
    return graph.labelled_links()


def _data(element: dict[str, Any]) -> dict[str, Any]:
    inner = element.get("data")
    return inner if isinstance(inner, dict) else element
