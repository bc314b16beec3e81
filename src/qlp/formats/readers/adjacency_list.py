"""Adjacency lists: each line has a node and then all its neighbours."""

from __future__ import annotations

from qlp.formats.links import Links
from qlp.formats.readers.delimited import TextGrid
from qlp.formats.readers.graph import Graph
from qlp.formats.reading import Reading
from qlp.formats.text import Text


def read_adjacency_list(text: Text, reading: Reading) -> Links:
    """Read the links, and the lone nodes of lines with one name."""
    graph = Graph("adjacency list", reading)
    rows = TextGrid(text, reading).rows(1)
    if reading.header:
        next(rows, None)
    for line, (source, *targets) in rows:
        source = source.removesuffix(":")
        graph.add_node(source, line=line)
        for target in filter(str.strip, targets):
            graph.add_link(source, target, {}, line)
    return graph.links()
