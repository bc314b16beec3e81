"""This module reads LGL, the format of the Large Graph Layout program.

A line ``# name`` gives a node, and each line below it a neighbour and perhaps a weight.
"""

from __future__ import annotations

import re
from itertools import groupby

from qlp.io.graph_formats.builder import GraphBuilder
from qlp.io.links import Links
from qlp.io.numbers import is_number
from qlp.io.reading import Reading, shown
from qlp.io.text import Text

_NODE = re.compile(r"\s*#\s*(\S+)\s*")


def is_lgl(text: Text) -> bool:
    """Whether the opening is LGL, and not a list of links with comments of one word."""
    lines = [line for line in text.opening.split("\n", 2000)[:2000] if line.strip()]
    nodes = {match[1] for line in lines if (match := _NODE.fullmatch(line))}
    rows = [line.split() for line in lines if not _is_node(line)]
    if not (rows and _is_node(lines[0])) or any(re.search("[,;|]", row[0]) for row in rows):
        return False
    if not all(len(row) == 1 or (len(row) == 2 and is_number(row[1])) for row in rows):
        return False
    # Two whole numbers in a line may be a link, below a comment such as "# train" or "# 2019".
    blocks = [
        [row[0] for row in map(str.split, block)]
        for is_node, block in groupby(lines, _is_node)
        if not is_node
    ]
    if len(nodes) < 2 or any(len(set(block)) < len(block) for block in blocks):
        return False
    # More than five different comments of one word are unlikely in an edge list.
    names_come_again = not nodes.isdisjoint(row[0] for row in rows)
    return (
        names_come_again
        or len(nodes) > 5
        or any(len(row) == 1 or not row[1].isdigit() for row in rows)
    )


def _is_node(line: str) -> bool:
    return bool(_NODE.fullmatch(line))


def read_lgl(text: Text, reading: Reading) -> Links:
    """Read the links. A node without partners belongs too."""
    graph = GraphBuilder("LGL", reading)
    node = None
    for number, line in text.lines():
        fields = line.split()
        if line.lstrip().startswith("#"):
            graph.add_node(node := line.lstrip()[1:], line=number)
        elif node is None or len(fields) not in (1, 2):
            raise reading.error(
                f"{shown(line)} is not a partner and its weight below a line '# name'. "
                "For a plain list of links, pass `format='links'`.",
                number,
            )
        else:
            graph.add_link(node, fields[0], {"weight": fields[1]} if fields[1:] else {}, number)
    return graph.links()
