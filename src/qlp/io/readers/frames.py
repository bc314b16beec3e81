"""Data frames: a link in each row, or an adjacency matrix."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from qlp.io.links import Links, Place
from qlp.io.names import to_text
from qlp.io.readers import databases
from qlp.io.readers.entries import matrix_links
from qlp.io.readers.matrix import is_bare_matrix
from qlp.io.readers.records import as_given, hashable_column
from qlp.io.reading import Reading
from qlp.io.tables.column import Column
from qlp.io.tables.extract import table_links
from qlp.io.tables.table import SAMPLE_ROWS, Table, row_place
from qlp.io.tables.vocabulary import names_two_ends

# Gives the first cells of a column, or all of them for None.
_Cells = Callable[[int, int | None], list[Any]]


def read_pandas(frame: Any, reading: Reading) -> Links:
    """Read a pandas frame. Its index counts only as the row names of a matrix."""
    index = frame.index.tolist() if frame.index.nlevels == 1 else []
    is_default = index == list(range(len(index))) or frame.index.dtype.kind in "iu"
    labels = frame.columns.tolist()
    row_names = index if not is_default or (len(labels) > 3 and {*index} == {*labels}) else []
    return _read("pandas", labels, row_names, lambda i, n: frame.iloc[:n, i].tolist(), reading)


def read_polars(frame: Any, reading: Reading) -> Links:
    """Read a Polars frame."""
    return _read("Polars", frame.columns, [], lambda i, n: frame[:n, i].to_list(), reading)


def read_arrow(table: Any, reading: Reading) -> Links:
    """Read a PyArrow table."""
    return _read("Arrow", table.column_names, [], lambda i, n: table[i][:n].to_pylist(), reading)


def _read(
    format: str, labels: list[Any], row_names: list[Any], cells: _Cells, reading: Reading
) -> Links:
    first_rows = SAMPLE_ROWS if len(labels) < 100 else 100
    head = [list(map(as_given, cells(i, first_rows))) for i in range(len(labels))]
    if not head or not head[0]:
        raise reading.no_links()
    if (links := _matrix(format, labels, row_names, head, cells, reading)) is not None:
        return links

    def load(wanted: list[int]) -> tuple[list[Column], Place]:
        return [hashable_column(cells(i, None), reading) for i in wanted], row_place

    sample = list(
        zip(*([to_text(_plain(cell)) for cell in column] for column in head), strict=True)
    )
    table = Table(format, list(map(str, labels)), sample, load, to_node=as_given)
    special = databases.specialise(table, reading)
    if special.format == "BioGRID":
        special = replace(special, to_node=lambda node: None if node == "-" else as_given(node))
    return table_links(special, reading)


def _plain(cell: Any) -> Any:
    return cell if isinstance(cell, Hashable) else str(cell)


def _matrix(
    format: str,
    labels: list[Any],
    row_names: list[Any],
    head: Sequence[list[Any]],
    cells: _Cells,
    reading: Reading,
) -> Links | None:
    is_forced = reading.format == "matrix"
    if not is_forced and (reading.format or reading.columns or reading.where or reading.dates):
        return None
    is_numeric = [all(isinstance(c, int | float) or c == "" for c in map(_plain, h)) for h in head]
    first = int(not is_numeric[0] and not row_names)  # A column of names, in place of an index.
    if not all(is_numeric[first:]) or len(labels) - first < 2:
        if is_forced:
            raise reading.error("a matrix needs numbers in every column after the names.")
        return None

    def column(position: int, count: int | None) -> list[Any]:
        return [as_given(cell) or 0 for cell in cells(position, count)]

    row_names, names = cells(0, None) if first else row_names, labels[first:]
    if not is_forced and not (row_names and set(map(str, row_names)) == set(map(str, names))):
        if names_two_ends(names) or (first and names_two_ends(labels[:2])):
            return None
        numbers = np.array([column(i, 200) for i in range(first, len(labels))], dtype=float).T
        is_flags = bool(row_names) and np.isin(numbers, (0, 1)).all()
        is_indexed = bool(row_names) and not first and len(names) > 2 and not numbers.all()
        if not (is_flags or is_indexed or is_bare_matrix(numbers, len(cells(0, None)))):
            return None
    try:
        columns = [
            sparse.coo_array(np.array([column(i, None)], dtype=float))
            for i in range(first, len(labels))
        ]
    except (TypeError, ValueError) as error:
        raise reading.error(f"a matrix needs numbers in every cell ({error}).") from error
    if set(map(str, row_names)) == set(map(str, names)):  # Read from CSV, the header is text.
        by_text = {str(name): name for name in row_names}
        names = [by_text[str(name)] for name in names]
    reading.note("Read as an adjacency matrix. If it is a list of links, pass `format='links'`.")
    matrix = sparse.coo_array(sparse.vstack(columns).T)
    return matrix_links(format, matrix, row_names or None, names, reading, start=0)
