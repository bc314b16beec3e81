"""This module reads Matrix Market, including the loose headers of the Network Repository."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from qlp.arrays import Floats, Ints
from qlp.io.links import Links, Place
from qlp.io.numbers import to_count, to_numbers
from qlp.io.readers.delimited import TextGrid
from qlp.io.readers.matrix_entries import matrix_links
from qlp.io.reading import Reading, shown
from qlp.io.tables.column import Column
from qlp.io.text import Text


def read_market(text: Text, reading: Reading) -> Links:
    """Read a coordinate or array matrix. Nodes are named by their index from 1."""
    grid = TextGrid(text, reading, " ")
    if not grid.head:
        raise reading.no_links()
    banner = "".join(grid.comments[:1]).lower().split()
    if "complex" in banner:
        raise reading.error("the matrix is complex. Save its pattern or its magnitudes.", 1)
    is_triangle = bool({"symmetric", "skew-symmetric", "hermitian"} & set(banner))
    matrix = _dense(grid, banner, reading) if "array" in banner else _sparse(grid, reading)
    if is_triangle and matrix.shape[0] != matrix.shape[1]:
        raise reading.error("a symmetric matrix must be square. Correct the size line.")
    return matrix_links(
        "Matrix Market", matrix, None, None, reading, start=1, is_triangle=is_triangle
    )


def _whole_numbers(fields: Sequence[str], expected: int) -> list[int] | None:
    counts = [count for count in map(to_count, fields) if count is not None]
    return counts if len(counts) == len(fields) == expected else None


def _sparse(grid: TextGrid, reading: Reading) -> sparse.coo_array:
    first, *rest = grid.head
    size, body = _whole_numbers(first.cells, 3), rest
    # Some files have their size line in a comment. The first row is then an entry, which shows in
    # that the other rows do not fit it as a size.
    commented_size = _whole_numbers("".join(grid.comments[-1:]).lstrip("%# ").split(), 3)
    if commented_size and (size is None or size[:2] != commented_size[:2]):
        largest = max((to_count(cell) or 0 for row in rest for cell in row.cells[:2]), default=0)
        if size is None or largest > max(size[:2]) or size[2] < len(rest):
            size, body = commented_size, grid.head
    if size is None:
        raise reading.error(
            "the size line (rows, columns, entries) is missing. Add it, or pass `format='links'`.",
            first.line,
        )
    height, width, declared = size
    reading.check_node_count(max(height, width), first.line)
    if not body:
        _check_count(0, declared, reading)
        raise reading.no_links()

    field_count = min(max(len(body[0].cells), 2), 3)
    columns, place = grid.load(list(range(field_count)), body[0].line, field_count)
    _check_count(len(columns[0].codes), declared, reading)
    indices = [_indices(c, n, place, reading) for c, n in zip(columns, size[:2], strict=False)]
    values = _numbers(columns[2], place, reading) if columns[2:] else np.ones(declared)
    return sparse.coo_array((values, tuple(indices)), shape=(height, width))


def _dense(grid: TextGrid, banner: list[str], reading: Reading) -> sparse.coo_array:
    size = _whole_numbers(grid.head[0].cells, 2)
    if size is None or len(grid.head) < 2 or not all(size):
        problem = "an array needs a size line (rows, columns) and then its entries."
        raise reading.error(problem, grid.head[0].line)
    height, width = size
    reading.check_node_count(max(size), grid.head[0].line)
    (column,), place = grid.load([0], grid.head[1].line, 1)
    values = _numbers(column, place, reading)
    if "general" in banner:
        _check_count(len(values), height * width, reading)
        return sparse.coo_array(values.reshape(width, height).T)
    skipped = int("skew-symmetric" in banner)  # Such a matrix leaves out its diagonal.
    _check_count(len(values), (height - skipped) * (height - skipped + 1) // 2, reading)
    columns, rows = np.triu_indices(height, skipped)  # The lower triangle, column by column.
    return sparse.coo_array((values, (rows, columns)), shape=(height, height))


def _check_count(found: int, declared: int, reading: Reading) -> None:
    if found != declared:
        remedy = "It is cut off: download it again" if found < declared else "Correct the size line"
        raise reading.error(f"it declares {declared:,} entries and has {found:,}. {remedy}.")


def _indices(column: Column, size: int, place: Place, reading: Reading) -> Ints:
    numbers = [min(to_count(cell) or 0, size + 1) for cell in column.values]
    indices: Ints = np.array(numbers, dtype=np.int32)[column.codes] - 1
    for row in np.flatnonzero((indices < 0) | (indices >= size))[:1].tolist():
        problem = f"{shown(column[row])} is not an index from 1 to {size:,}."
        raise reading.error(f"{problem} Correct it, or pass `format='links'`.", place(row))
    return indices


def _numbers(column: Column, place: Place, reading: Reading) -> Floats:
    values: Floats = to_numbers(column.values)[column.codes]
    for row in np.flatnonzero(np.isnan(values))[:1].tolist():
        raise reading.error(f"{shown(column[row])} is not a number. Correct it.", place(row))
    return values
