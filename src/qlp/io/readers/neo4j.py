"""This module reads the CSV of Neo4j's APOC, which has nodes and relationships in one table."""

from __future__ import annotations

from qlp.io.graph_formats.builder import GraphBuilder
from qlp.io.links import Links
from qlp.io.reading import Reading
from qlp.io.tables.grid import Grid


def is_export(grid: Grid) -> bool:
    """Whether the header is APOC's."""
    return {"_start", "_end", "_type"} <= set(_names(grid))


def read_export(grid: Grid, reading: Reading) -> Links:
    """The columns before ``_start`` describe nodes, and those after ``_end`` relationships."""
    graph = GraphBuilder("Neo4j CSV", reading, unit=grid.unit)
    names = _names(grid)
    cut = names.index("_start")
    reading.note_directed()
    for line, cells in grid.rows(grid.head[0].line + 1):
        fields = list(zip(names, cells, strict=False))
        node, link = ({k: v for k, v in part if v} for part in (fields[:cut], fields[cut:]))
        if "_start" in link or "_end" in link:
            graph.add_link(link.pop("_start", ""), link.pop("_end", ""), link, line)
        else:
            node.setdefault("name", node.get("title", ""))
            graph.add_node(node.get("_id", ""), node, line)
    return graph.links_named_by_labels()


def _names(grid: Grid) -> list[str]:
    # With useTypes, APOC writes _start:id and since:int.
    return [cell.strip().partition(":")[0] for cell in grid.head[0].cells]
