"""Finds how the cells of a table hold a network, and reads its links.

They may be an edge index, lists of neighbours, a Neo4j export, an adjacency matrix or, most often,
a link in each row.
"""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from qlp.io.edge_lists.extract import table_links
from qlp.io.links import Links
from qlp.io.names import clean_name
from qlp.io.numbers import are_numbers, is_missing, is_number, to_count, to_number
from qlp.io.readers import databases, matrix, neo4j
from qlp.io.readers.adjacency_lists import find_lists, read_lists
from qlp.io.readers.delimited import TextGrid
from qlp.io.readers.separator import KONECT_BANNER
from qlp.io.reading import Reading, counted, shown
from qlp.io.sides import set_apart
from qlp.io.streams import Stream
from qlp.io.tables.grid import Grid, Row
from qlp.io.tables.reader import open_cells
from qlp.io.tables.structure import grid_table
from qlp.io.tables.table import Table
from qlp.io.tables.vocabulary import names_two_ends
from qlp.io.text import Text


def read_delimited(text: Text, reading: Reading) -> Links:
    """Read the links of a delimited text."""
    return grid_links(TextGrid(text, reading), reading)


def read_binary_table(stream: Stream, reading: Reading) -> Links:
    """Read the links of a workbook or a Parquet file."""
    with open_cells(stream, reading) as cells:
        if isinstance(cells, Grid):
            return grid_links(cells, reading)
        return table_links(databases.specialise(cells, reading), reading)


def grid_links(grid: Grid, reading: Reading) -> Links:
    """The links of a grid, whichever way it holds them."""
    if not grid.head:
        raise reading.no_links()
    konect = KONECT_BANNER.match(grid.comments[0]) if grid.comments else None
    if (transposed := _transposed_edge_index(grid, reading)) is not None:
        return grid_links(transposed, replace(reading, format="links"))
    if not konect and (lists := find_lists(grid, reading)):
        return read_lists(grid, lists, reading)
    if neo4j.is_export(grid) and not reading.columns:
        return neo4j.read_export(grid, reading)
    if not konect and (frame := matrix.find_frame(grid, reading)):
        return matrix.read_matrix(grid, frame, reading)

    table = grid_table(grid, reading)
    if not table.sample:
        raise reading.no_links()
    table = databases.specialise(table, reading)
    if konect:
        table = replace(table, ends=(0, 1), may_have_non_links=False)
    if not (konect or reading.format or reading.columns or names_two_ends(table.names)):
        _refuse_damaged_matrix(table, reading)
    links = _with_plain_spaces(table_links(table, reading), reading)
    if not any(table.names) and reading.header is None and not links.dropped:
        _warn_of_lone_first_row(links, reading)
        links = _without_size_line(links, reading)
    if any(re.match(r"\W*(directed|asym)\b", line, re.IGNORECASE) for line in grid.comments):
        reading.note_directed()
    return set_apart(links, reading) if konect and konect[1] == "bip" else links


def _transposed_edge_index(grid: Grid, reading: Reading) -> Grid | None:
    """If the grid is a row of sources above a row of targets, a grid with a link in each row."""
    is_forced = reading.format == "edge-index"
    if not is_forced and (reading.format or reading.columns or len(grid.head) not in (2, 3, 4)):
        return None
    rows = [[clean_name(cell) for cell in row.cells] for row in grid.head]
    numbers = [cell for cell in rows[0] if cell]
    is_counting = len(rows) > 2 and numbers == [str(i) for i in range(len(numbers))]
    if is_counting and (not rows[0][0] or _is_edge_index(rows[1:])):
        # A saved data frame numbers its columns, and its rows too if the corner is blank.
        first = 0 if rows[0][0] else 1
        rows = [row[first:] for row in rows[1:]]
    if not (is_forced or _is_edge_index(rows)):
        return None
    if len(rows) not in (2, 3) or len(set(map(len, rows))) > 1:
        raise reading.error(
            "an edge index has a row of sources and an equally long row of targets. "
            "Leave out `format`."
        )
    reading.note(
        "Read as an edge index: a row of sources above a row of targets. "
        "If each row is a link, pass `format='links'`."
    )
    columns = (Row(number, list(cells)) for number, cells in enumerate(zip(*rows, strict=True), 1))
    transposed = Grid("edge index", columns, reading)
    transposed.unit = "column"
    return transposed


def _is_edge_index(rows: list[list[str]]) -> bool:
    """Whether two long rows, and perhaps a third of weights, hold the ends of links.

    The thresholds are judgements. They lean towards no, since a short file of wide rows is more
    often a list of links, and ``format`` can always say otherwise.
    """
    if len(rows) > 3 or len(set(map(len, rows))) > 1 or len(rows[0]) < 5:
        return False
    sources, targets = (row[1:] for row in rows[:2])
    names = {*sources, *targets}
    loops = sum(a == b for a, b in zip(sources, targets, strict=True))
    if any(map(is_missing, names)) or len(names) < 4 or loops > len(sources) / 4:
        return False
    is_numeric = all(to_number(name).is_integer() for name in names)
    if not is_numeric and any(map(is_number, names)):
        return False
    if len(rows) == 3 and not (are_numbers(rows[2][1:]) and len(sources) > 7):
        return False
    shared = len({*sources} & {*targets}) / len(names)
    # The rows of a matrix have many zeros, and its two sides no name in common.
    has_zeros = min(sources.count("0"), targets.count("0")) > len(sources) / 4
    return not has_zeros and (shared >= 0.2 or (is_numeric and len(sources) > 20))


def _refuse_damaged_matrix(table: Table, reading: Reading) -> None:
    """Refuse rows that are nearly all 0 and 1, which would pass for links to two such nodes."""
    cells = [cell for row in table.sample for cell in row[1:4]]
    flags = sum(to_number(cell) in (0, 1) for cell in cells)
    if len(table.names) > 3 and len(table.sample) > 3 and flags > 0.95 * len(cells):
        raise reading.error(
            "it looks like a matrix with something other than numbers in it. Pass "
            "`format='matrix'` to find the place, or `format='links'` for a list of links."
        )


def _with_plain_spaces(links: Links, reading: Reading) -> Links:
    """Merge each name that has a no-break space with the same name typed with a plain space."""
    if all(map(str.isascii, map(str, links.nodes))):
        return links
    names = {i: name for i, name in enumerate(links.nodes) if not str(name).isascii()}
    position = {name: i for i, name in enumerate(links.nodes)}
    same = np.arange(len(links.nodes), dtype=np.int32)
    for i, name in names.items():
        same[i] = position.get(re.sub(r"[^\S\0-\x7f]", " ", str(name)), i)
    if not (merged := int((same != np.arange(len(same))).sum())):
        return links
    reading.note(f"Merged {counted(merged, 'name')} with another that differs only in its spaces.")
    return replace(links, sources=same[links.sources], targets=same[links.targets])


def _without_size_line(links: Links, reading: Reading) -> Links:
    """Drop a first row that gives the numbers of nodes and links, as many programs write."""
    nodes, rows = (to_count(str(links.nodes[end[0]])) for end in (links.sources, links.targets))
    if nodes is None or rows != len(links) - 1 or rows < 3 or len(links.nodes) > nodes + 2:
        return links
    is_a_node = links.targets[0] in links.sources or links.targets[0] in links.targets[1:]
    if rows > nodes and not is_a_node:
        reading.note("Skipped the first row, as it counts the nodes and the links.")
        return links.keeping(np.arange(len(links)) > 0)
    reading.warn("The first row may count the nodes and the links. If so, pass `header=True`.")
    return links


def _warn_of_lone_first_row(links: Links, reading: Reading) -> None:
    """Warn if the first link touches no other, since it may be a header in unknown words."""
    first = [links.sources[0], links.targets[0]]
    names = [links.nodes[i] for i in first]
    if len(links) < 3 or any(map(is_number, names)) or len(links.nodes) == 2 * len(links):
        return
    size = len(links.nodes)
    rows = np.bincount(links.sources, minlength=size) + np.bincount(links.targets, minlength=size)
    if (rows[first] == 1).all():
        reading.warn(
            f"{shown(names[0])} and {shown(names[1])} appear only in the first row, which was "
            "read as a link. If it is a header, pass `header=True`."
        )
