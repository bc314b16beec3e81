"""This module reads Cytoscape's SIF: a node, a kind of interaction, and its neighbours."""

from __future__ import annotations

from qlp.io.graph_formats.builder import GraphBuilder
from qlp.io.links import Links
from qlp.io.reading import Reading, shown
from qlp.io.tables.vocabulary import find_pairs
from qlp.io.text import Text, is_comment


def read_sif(text: Text, reading: Reading) -> Links:
    """Read the links, and the lone nodes of lines with one name."""
    lines = list(text.lines())
    has_tabs = any("\t" in line.strip() for _, line in lines if not is_comment(line))
    separator = "\t" if has_tabs else None
    graph = GraphBuilder("SIF", reading)
    for position, (number, line) in enumerate(lines):
        source, *rest = line.rstrip().split(separator) or [""]
        if position == 0 and _is_header([source, *rest]):
            reading.note(f"The header is line {number}.")
        elif is_comment(line) and not (line.count("\t") >= 2 and line[1:2].strip()):
            continue  # SIF defines no comments, so a full row is a link even if it starts with #.
        elif not rest:
            graph.add_node(source, line=number)
        elif len(rest) == 1:
            raise reading.error(
                f"{shown(line)} has two fields, and SIF needs a node, an interaction and a "
                "partner. For a plain list of links, pass `format='links'`.",
                number,
            )
        else:
            attributes = {"interaction": rest[0]}
            for target in filter(str.strip, rest[1:]):
                graph.add_link(source, target, attributes, number)
    return graph.links()


def _is_header(fields: list[str]) -> bool:
    is_kind = len(fields) > 2 and any(w in fields[1].lower() for w in ("type", "interaction"))
    return is_kind and any(pair[:2] == (0, 2) for pair in find_pairs(fields))
