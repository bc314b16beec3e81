"""Reads the links of a data frame, which has a link in each row or is an adjacency matrix."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from qlp.io.edge_lists.extract import table_links
from qlp.io.links import Links
from qlp.io.node_kinds import is_heading_of
from qlp.io.readers import databases
from qlp.io.readers.matrix import is_bare_matrix
from qlp.io.readers.matrix_entries import matrix_links
from qlp.io.readers.records import as_given, hashable_column
from qlp.io.reading import Reading
from qlp.io.sides import side_columns
from qlp.io.tables.in_memory import CellGetter, columns_table, frame_columns, sample_size
from qlp.io.tables.vocabulary import names_two_ends

# A matrix is told from a table by this many rows, as it is in a file.
_MATRIX_SAMPLE_ROWS = 200


def read_pandas(frame: Any, reading: Reading) -> Links:
    """Read a pandas frame. Its index counts only as the row names of a matrix."""
    index = frame.index.tolist() if frame.index.nlevels == 1 else []
    is_default = index == list(range(len(index))) or frame.index.dtype.kind in "iu"
    labels = frame.columns.tolist()
    # pivot, crosstab and unstack name both axes, and their ids may be numbers.
    is_pivot = bool(index) and None not in (frame.index.name, frame.columns.name)
    is_wide = bool(reading.sides) and len(labels) > 4 and index != list(range(len(index)))
    is_named = not is_default or is_pivot or (len(labels) > 3 and {*index} == {*labels})
    if is_wide and not is_named:
        is_named = all(isinstance(label, int) for label in labels) or bool(frame.index.name)
    links = _read("pandas", frame, index if is_named else [], reading, is_matrix=is_pivot)
    if is_pivot and links.sides is not None and reading.sides:
        axes = str(frame.columns.name), str(frame.index.name)
        if any(map(is_heading_of, axes, reading.sides)):  # The rows are of the second side.
            return replace(links, sides=~links.sides)
    return links


def read_polars(frame: Any, reading: Reading) -> Links:
    """Read a Polars frame."""
    return _read("Polars", frame, [], reading)


def read_arrow(table: Any, reading: Reading) -> Links:
    """Read a PyArrow table."""
    return _read("Arrow", table, [], reading)


def _read(
    format: str, frame: Any, row_names: list[Any], reading: Reading, *, is_matrix: bool = False
) -> Links:
    labels, cells = frame_columns(frame)
    if not labels or not cells(0, 1):
        raise reading.no_links()
    if (links := _matrix_links(format, labels, row_names, cells, reading, is_matrix)) is not None:
        return links
    table = columns_table(format, labels, cells, partial(hashable_column, reading=reading))
    table = replace(table, to_node=as_given)
    special = databases.specialise(table, reading)
    if special.format == "BioGRID":
        special = replace(special, to_node=lambda node: None if node == "-" else as_given(node))
    return table_links(special, reading)


def _matrix_links(
    format: str,
    labels: list[Any],
    row_names: list[Any],
    cells: CellGetter,
    reading: Reading,
    is_matrix: bool,
) -> Links | None:
    """The links of a frame that is an adjacency matrix, or None if it is not one."""
    is_forced = reading.format == "matrix"
    if not is_forced and (reading.format or reading.columns or reading.where or reading.dates):
        return None
    if not is_forced and side_columns(list(map(str, labels)), reading):
        return None
    samples = (map(as_given, cells(i, sample_size(len(labels)))) for i in range(len(labels)))
    is_numeric = [all(map(_is_number_or_blank, sample)) for sample in samples]
    # Without an index, a first column that is not numbers holds the names of the rows.
    first = 0 if is_numeric[0] or row_names else 1
    if not all(is_numeric[first:]) or len(labels) - first < 2:
        if is_forced:
            raise reading.error("a matrix needs numbers in every column after the names.")
        return None

    def column(position: int, count: int | None) -> list[Any]:
        return [as_given(cell) or 0 for cell in cells(position, count)]

    row_names, names = cells(0, None) if first else row_names, labels[first:]
    is_square = bool(row_names) and set(map(str, row_names)) == set(map(str, names))
    if not (is_forced or is_matrix or is_square):
        if names_two_ends(names) or (first and names_two_ends(labels[:2])):
            return None
        sample = [column(i, _MATRIX_SAMPLE_ROWS) for i in range(first, len(labels))]
        numbers = np.array(sample, dtype=float).T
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


def _is_number_or_blank(cell: Any) -> bool:
    return isinstance(cell, int | float) or (isinstance(cell, str) and not cell)
