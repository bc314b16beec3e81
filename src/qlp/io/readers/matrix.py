"""This module recognises and reads an adjacency matrix in a text file or a sheet.

The matrix may have names along its edges or not. Its numbers must be told from an edge list with
further columns of numbers. The thresholds for that are judgements, which trade missing a matrix
against misreading an edge list; `format` overrides them.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qlp.arrays import Floats
from qlp.io.links import Links
from qlp.io.names import clean_name
from qlp.io.node_kinds import is_heading_of
from qlp.io.numbers import is_missing, is_number, to_number, to_numbers
from qlp.io.readers.matrix_entries import matrix_links
from qlp.io.reading import Reading, shown
from qlp.io.sides import side_columns
from qlp.io.tables.column import Column
from qlp.io.tables.grid import Grid
from qlp.io.tables.header import count_title_rows
from qlp.io.tables.roles import are_dates
from qlp.io.tables.vocabulary import is_heading, names_two_ends

# People write these in a cell for no link, and tick a cell for a link.
_ZEROS = {"", "0", "0.0", "-", "."}
_TICKS = {"x": "1", "X": "1"}
# So many rows are enough to tell a matrix from an edge list.
MATRIX_SAMPLE_ROWS = 200
# An edge list hardly ever has more columns than this.
_WIDEST_EDGE_LIST = 50


class MatrixLayout(NamedTuple):
    """Where the numbers of a matrix begin, and the names above them."""

    line: int
    column: int
    column_names: list[str] | None
    has_row_names: bool


def find_frame(grid: Grid, reading: Reading) -> MatrixLayout | None:
    """The layout of the matrix in a grid, or None if the grid is a list of links."""
    is_forced = reading.format == "matrix"
    if not is_forced and (
        reading.format == "links" or reading.columns or reading.where or reading.dates
    ):
        return None
    titles = count_title_rows([row.cells for row in grid.head])
    head = grid.head[0 if all(map(_is_entry, grid.head[0].cells)) else titles :]
    if max(len(row.cells) for row in head) < 3 and not is_forced:
        return None
    margin = min(next(i for i, cell in enumerate([*row.cells, "end"]) if cell) for row in head)
    rows = [[clean_name(cell) for cell in row.cells[margin:]] for row in head]
    width = max(max((i for i, cell in enumerate(row) if cell), default=0) for row in rows) + 1
    top, below = rows[0][:width], rows[1:]

    # R writes no cell above the row names, so its header is one cell short.
    lacks_corner = bool(below) and len(top) == width - 1 and all(len(r) >= width for r in below)
    has_header = _is_header(top, below, lacks_corner) if reading.header is None else reading.header
    body = below if has_header else rows
    if not body or (side_columns(top, reading) and not is_forced):
        return None
    first_cells = [row[0] for row in body]
    # A saved pivot table has the name of its rows in the corner, as in userId,1,2,3.
    names_rows = bool(reading.sides and is_heading_of(top[0], reading.sides[0])) or (
        len(top) > 3 and is_heading(top[0]) and all(map(str.isdigit, top[1:]))
    )
    has_corner = not top[0] or names_rows or first_cells == top[1 : len(first_cells) + 1]
    has_row_names = not all(map(_is_entry, first_cells)) or (
        has_header and (lacks_corner or has_corner)
    )
    names = (top[1:] if has_row_names and not lacks_corner else top) if has_header else None
    layout = MatrixLayout(head[has_header].line, margin + has_row_names, names, has_row_names)
    if is_forced or (names and has_row_names and _same_names(first_cells, names)):
        return layout

    cells = [
        (row + [""] * (width - len(row)))[has_row_names:width] for row in body[:MATRIX_SAMPLE_ROWS]
    ]
    if not all(_is_entry(cell) for row in cells for cell in row) or width - has_row_names < 2:
        return None
    numbers = np.nan_to_num([[to_number(_TICKS.get(cell, cell)) for cell in row] for row in cells])
    if names and (names_two_ends(names) or any(map(is_heading, names[: 2 - has_row_names]))):
        return None
    if has_row_names:
        is_matrix = _is_named_matrix(numbers, first_cells, names, has_corner=bool(top[0]))
    else:
        is_ragged = len({len(row) for row in body}) > 1
        is_matrix = is_bare_matrix(numbers, len(body), is_ragged=is_ragged)
    if not is_matrix and not has_header and len(body) == numbers.shape[1] > 2:
        reading.warn("The numbers form a square. If they are a matrix, pass `format='matrix'`.")
    return layout if is_matrix else None


def is_bare_matrix(numbers: Floats, height: int, *, is_ragged: bool = False) -> bool:
    """Whether rows of numbers with no names are a matrix, and not links with further columns."""
    width = numbers.shape[1]
    if width < 3 or height < 2:
        return False
    if np.isin(numbers, (0, 1)).all():
        return True
    if is_ragged or (_has_columns_of_nodes(numbers) and _has_column_of_details(numbers)):
        return False
    if height == width:
        square = numbers[:, : len(numbers)]
        diagonal = square.diagonal()
        has_constant_diagonal = (diagonal == diagonal[0]).all()
        if (
            width > 4
            or not diagonal.any()
            or (has_constant_diagonal and (square == square.T).all())
        ):
            return True
    # As links, these would be the loop 0-0 again and again, or nodes with fractions for names.
    zero_rows = int((numbers[:, :2] == 0).all(axis=1).sum())
    has_fractions = bool((numbers[:, :2] % 1).any())
    return (
        width > _WIDEST_EDGE_LIST
        or zero_rows > max(1, len(numbers) / 10)
        or (width > 4 and has_fractions)
    )


def _has_columns_of_nodes(numbers: Floats) -> bool:
    """Whether two columns hold various whole numbers, and rarely the 0 that fills a matrix."""
    is_integer = (numbers % 1 == 0).all(axis=0) & ((numbers != 0).mean(axis=0) > 0.5)
    is_narrow = numbers.shape[1] <= _WIDEST_EDGE_LIST
    return is_narrow and sum(len(set(column)) > 2 for column in numbers.T[is_integer]) > 1


def _has_column_of_details(numbers: Floats) -> bool:
    """Whether some column holds only fractions, times, flags or one number."""
    is_large = numbers.min(axis=0) > 1000
    is_constant = (np.ptp(numbers, axis=0) == 0) & (numbers[0] != 0)
    is_detail = ((numbers % 1 != 0).mean(axis=0) > 0.8) | is_constant | (is_large & ~is_large.all())
    is_label = np.isin(numbers, (0, 1)).all(axis=0) & (numbers.shape[1] < min(8, len(numbers) / 2))
    return len(numbers) > 3 and bool((is_detail | is_label).any())


def _is_named_matrix(
    numbers: Floats, row_names: list[str], names: list[str] | None, *, has_corner: bool
) -> bool:
    """Whether rows that each begin with a name are a matrix, and not links with details."""
    if len(set(row_names)) < len(row_names) or len(row_names) < 2:
        return False
    if np.isin(numbers, (0, 1)).all():
        return True
    rows_are_numbered = all(map(is_number, row_names))
    if names and not has_corner:  # Or the links of a data frame, after its index.
        is_edge_list = _has_columns_of_nodes(numbers) and len(row_names) > 1.5 * len(names)
        return not rows_are_numbered or (numbers.shape[1] > 3 and not is_edge_list)
    first = numbers[:, 0]
    if numbers.shape[1] < 3 or are_dates(row_names):
        return False
    is_edge_list = _has_columns_of_nodes(numbers) and _has_column_of_details(numbers)
    has_zeros = bool(names and (first == 0).mean() > 0.2)
    return is_bare_matrix(numbers, len(row_names)) or (has_zeros and not is_edge_list)


def _is_entry(cell: str) -> bool:
    return is_number(cell) or is_missing(cell) or cell in _TICKS


def _is_header(top: list[str], below: Sequence[list[str]], lacks_corner: bool) -> bool:
    """Whether the top row names the columns of a matrix."""
    if lacks_corner or not all(is_number(cell) or not cell for cell in top[1:]):
        return lacks_corner or not all(map(_is_entry, top[1:])) or len(set(top)) == len(top) > 2
    if len(set(top)) < len(top) or len(top) < 3:
        return False
    # Numbers are names if they follow an empty corner, come again down the side, or count up.
    has_flags = len(top) > 3 and all(cell in ("0", "1") for row in below for cell in row[1:])
    is_mirrored = [row[0] for row in below] == top[1:] and (has_flags or not is_number(top[0]))
    counts_up = top in ([str(i + start) for i in range(len(top))] for start in (0, 1))
    has_corner = not top[0] or (len(top) > 3 and is_heading(top[0]))
    return has_corner or is_mirrored or (counts_up and len(below) == len(top))


def _same_names(row_names: list[str], names: list[str]) -> bool:
    """Whether the rows, of which these may be only the first, are named like the columns."""
    are_enough = len(row_names) == len(names) or len(row_names) > 4
    is_distinct = len(set(row_names)) == len(row_names) > 1
    return are_enough and is_distinct and set(row_names) <= set(names)


def read_matrix(grid: Grid, layout: MatrixLayout, reading: Reading) -> Links:
    """Read the matrix. Each entry other than 0 or a blank is a link."""
    row_names: list[str] = []
    lines: list[int] = []
    starts = [0]
    columns: list[int] = []
    entries: list[str] = []
    width = len(layout.column_names or ())
    for line, cells in grid.rows(layout.line):
        numbers = cells[layout.column :]
        filled = [i for i, cell in enumerate(numbers) if cell not in _ZEROS and cell.strip()]
        if layout.column_names is None:
            written = len(numbers)
            while written and not numbers[written - 1].strip():
                written -= 1
            width = max(width, written)
        elif filled and filled[-1] >= width:
            problem = f"the row has more entries than the {width} names above the matrix."
            raise reading.error(f"{problem} Name every column.", f"{grid.unit} {line}")
        if layout.has_row_names:
            row_names.append(clean_name("".join(cells[layout.column - 1 : layout.column])))
        lines.append(line)
        columns += filled
        entries += [numbers[i] for i in filled]
        starts.append(len(columns))

    if layout.column_names is None and len(grid.head[-1].cells) - layout.column == len(lines):
        width = max(width, len(lines))  # The last columns of a square may be blank.
    if not row_names and len(lines) < width and "" in grid.head[-1].cells[layout.column : width]:
        raise reading.error(
            "the matrix has blank cells and no row names, so a blank row cannot be placed. "
            "Write 0 for no link."
        )
    rows = np.repeat(np.arange(len(lines)), np.diff(starts))
    distinct = Column.of(entries).map(lambda cell: _TICKS.get(cell.strip(), cell))
    values = to_numbers(distinct.values, decimal_comma=grid.separator == ";")[distinct.codes]
    values[np.isnan(values) & (rows == columns)] = 0  # Programs leave NA on the diagonal.
    for entry in np.flatnonzero(np.isnan(values))[:1].tolist():
        raise reading.error(
            f"the matrix has {shown(entries[entry])} where a number is needed. Write 0 for no "
            "link. If this is a list of links, pass `format='links'`.",
            f"{grid.unit} {lines[rows[entry]]}",
        )
    reading.note("Read as an adjacency matrix. If it is a list of links, pass `format='links'`.")
    matrix = sparse.coo_array((values, (rows, columns)), shape=(len(lines), max(width, 1)))
    return matrix_links("matrix", matrix, row_names or None, layout.column_names, reading, start=1)
