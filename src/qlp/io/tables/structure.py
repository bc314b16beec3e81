"""Parts the rows of data in a grid from what people put around them.

That is a title, a header, a row of units below the header, and a last row of totals. Only the
header is found in two ways: ``header.py`` finds it above links, and ``node_rows.py`` above nodes.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from qlp.io.links import Place
from qlp.io.names import clean_name
from qlp.io.numbers import are_numbers, is_missing, is_number
from qlp.io.reading import Reading
from qlp.io.tables.column import Column
from qlp.io.tables.grid import SAMPLE_CELLS, Grid, LongRowHandler, Row
from qlp.io.tables.header import MOST_COMPARED_COLUMNS, split_link_header
from qlp.io.tables.in_memory import rows_table
from qlp.io.tables.node_rows import Content, NodeRows, split_node_header
from qlp.io.tables.table import Table
from qlp.io.tables.vocabulary import is_total

# The apostrophe that keeps a spreadsheet from running a name as a formula.
_FORMULA_GUARD = re.compile(r"'(?='*[-=+@])")
# A unit stands in brackets. Columns without one have a dash or nothing.
_UNIT = re.compile(r"\s*([(\[].*[)\]]|-?)\s*")
# The column of ids is told from so many rows. They reach well below any title, and each further
# cell would cost a lookup.
_ID_SAMPLE_ROWS = 100


def grid_table(grid: Grid, reading: Reading, nodes: NodeRows | None = None) -> Table:
    """The table in a grid. Its rows describe ``nodes`` if given, and are otherwise pairs."""
    if not grid.head:
        return rows_table([])
    if nodes:
        counts = nodes.count_by_column([row.cells for row in grid.head[:_ID_SAMPLE_ROWS]])
        id_columns = [counts.index(max(counts))]
        names, body = split_node_header(grid, nodes, id_columns[0], reading)
    else:
        id_columns = [0, 1]
        names, body = split_link_header(grid, reading)

    def note_skipped(row: Row, kind: str) -> None:
        # Notes on a table of nodes are shown among those on the network, so they name their file.
        file = f" of {reading.label}" if nodes else ""
        reading.note(f"Skipped {grid.unit} {row.line}{file} as one of {kind}.")

    if _starts_with_units(body, names):
        note_skipped(body[0], "units")
        body = body[1:]
    if not body:
        return rows_table([], names)
    widths = [len(row.cells) for row in body]
    usual_width, on_long_row = _usual_width(grid, names, widths, nodes)
    width = usual_width if nodes else max(usual_width, *widths)
    if len(body) > 1 and _is_totals(body[-1], body[:-1], id_columns, nodes):
        body = body[:-1]

    def load(wanted: list[int]) -> tuple[list[Column], Place]:
        columns, place = grid.load(wanted, body[0].line, usual_width, on_long_row)
        last = grid.last
        if last and last.line > body[-1].line and _is_totals(last, body, id_columns, nodes):
            note_skipped(last, "totals")
            columns = [column.take(slice(-1)) for column in columns]
        return columns, place

    def padded(cells: list[str]) -> list[str]:
        return cells[:width] + [""] * (width - len(cells))

    table = Table(
        grid.format,
        padded(names),
        [padded(row.cells) for row in body[: 1 + SAMPLE_CELLS // width]],
        load,
        decimal_comma=grid.separator == ";",
        has_even_rows=len(set(widths if names else widths[1:])) == 1,
    )
    return replace(table, to_node=_without_formula_guard) if grid.separator == "," else table


def _usual_width(
    grid: Grid, names: list[str], widths: list[int], nodes: NodeRows | None
) -> tuple[int, LongRowHandler | None]:
    """How many cells a row should have, and what to do with a row that has more."""
    if nodes and nodes.content is Content.LIST:
        return max(len(names), *widths), partial(_join_surplus, grid.separator or "\t")
    if nodes and nodes.content is Content.LABELS:
        if grid.separator == " " and len({len(names) or widths[0], *widths}) > 1:
            return 2, partial(_join_surplus, " ")  # An id and a name, as in 7 Jean Valjean.
        return max(len(names), *widths), lambda row, width: None
    usual = max(len(names), min(widths), 2)
    if widths.count(max(widths)) > 0.9 * len(widths):  # A few rows may lack their last cells.
        usual = max(usual, *widths)
    if not nodes:
        return usual, None
    # Without a header, the first line may hold only the numbers of rows and columns.
    return usual if names else max(usual, *widths[:2]), partial(_refuse_surplus, grid.reading)


def _join_surplus(separator: str, row: Row, width: int) -> None:
    row.cells[width - 1 :] = [separator.join(filter(None, row.cells[width - 1 :]))]


def _refuse_surplus(reading: Reading, row: Row, width: int) -> None:
    if any(row.cells[width:]):
        raise reading.error(
            f"there are {len(row.cells)} fields where the first row has {width}. "
            "Put quotes around text that holds the separator.",
            row.line,
        )


def _starts_with_units(body: list[Row], names: list[str]) -> bool:
    """Whether the row below the header holds only units, and stands above numbers."""
    if len(body) < 3 or len(body[0].cells) > len(names):
        return False
    first = body[0].cells + [""] * (len(names) - len(body[0].cells))
    if not all(map(_UNIT.fullmatch, first)):
        return False
    below = [row.cells for row in body[1:] if len(row.cells) == len(names)]
    compared = range(min(len(names), MOST_COMPARED_COLUMNS))
    numeric = [i for i in compared if are_numbers([row[i] for row in below])]
    return bool(numeric) and not any(is_number(first[i]) for i in numeric)


def _is_totals(last: Row, above: list[Row], id_columns: list[int], nodes: NodeRows | None) -> bool:
    """Whether a last row has numbers, and says "Total" or nothing where the nodes should be."""

    def ids(cells: Sequence[str]) -> list[str]:
        return [cells[i] for i in id_columns if i < len(cells) and cells[i]]

    cells = [clean_name(cell) for cell in last.cells]
    if nodes and any(map(nodes.is_node, ids(cells))):
        return False
    words = [cell for cell in cells if not is_number(cell) and not is_missing(cell)]
    if not words:
        lacks_ids = len(cells) > len(id_columns) and not ids(cells)
        return lacks_ids and all(ids(row.cells) for row in above)
    is_seen_above = any(words[0] in row.cells for row in above)
    return len(words) == 1 and is_total(words[0]) and not is_seen_above


def _without_formula_guard(cell: str) -> str:
    name = clean_name(cell)
    return name[1:] if _FORMULA_GUARD.match(name) else name
