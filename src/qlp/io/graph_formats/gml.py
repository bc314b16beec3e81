"""This module reads GML, in which each key is followed by a number, a string or a list."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator

from qlp.io.graph_formats.builder import GraphBuilder
from qlp.io.links import Links
from qlp.io.reading import Reading, shown
from qlp.io.text import Text

# A token is a line end, a comment, a string, a bracket or a bare word.
_TOKEN = re.compile(r'\n|#[^\n]*+|"[^"]*+"?|[\[\]]|[^\s\[\]"]++')
_ENTITY = re.compile(r"&#?\w{1,10};")


def read_gml(text: Text, reading: Reading) -> Links:
    """Read the nodes and edges of the one graph."""
    graph = GraphBuilder("GML", reading)
    for path, values, line in _lists(text.read(), reading):
        if path == ["graph", "node"]:
            graph.add_node(values.get("id", values.get("label")), values, line)
        elif path == ["graph", "edge"]:
            graph.add_link(values.pop("source", ""), values.pop("target", ""), values, line)
        elif path == ["graph"]:
            graph.count_graph(line)
            if values.get("directed") == "1":
                reading.note_directed()
    return graph.links_named_by_labels()


def _lists(text: str, reading: Reading) -> Iterator[tuple[list[str], dict[str, str], int]]:
    """Each list as it closes: the keys that lead to it, its plain values and its first line."""
    path: list[str] = []
    opened: list[tuple[dict[str, str], int]] = [({}, 1)]
    key = None
    line = 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] in "\n#":
            pass
        elif key is None and token == "]" and path:
            yield (path, *opened.pop())
            path.pop()
        elif key is None and token[0] not in '[]"':
            key = token
        elif key is None or token == "]":
            raise reading.error(f"{shown(token)} is out of place in GML. Export it again.", line)
        elif token == "[":
            path.append(key.lower())
            opened.append(({}, line))
            reading.check_nesting(len(path), line)
            key = None
        else:
            opened[-1][0][key] = _ENTITY.sub(lambda m: html.unescape(m[0]), token.strip('"'))
            key = None
        line += token.count("\n")
    if path:
        problem = f"the list {shown(path[-1])} never closes, so the file is cut off."
        raise reading.error(f"{problem} Export it again.", opened[-1][1])
