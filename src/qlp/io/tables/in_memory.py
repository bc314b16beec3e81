"""Tables that are already in memory: data frames and rows. Their cells stay Python objects."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import zip_longest
from typing import Any, TypeAlias

import numpy as np

from qlp.io.links import Place
from qlp.io.names import to_text
from qlp.io.readers.tensors import as_array
from qlp.io.tables.column import Column
from qlp.io.tables.table import SAMPLE_ROWS, Table, row_place

# Given a column's position and a count, this returns its first cells, or all of them for None.
CellGetter: TypeAlias = Callable[[int, int | None], list[Any]]

# A frame with this many columns is sampled by as many rows, which bounds the time that a matrix
# takes to be told from a table.
_WIDE = 100


def is_frame(source: Any) -> bool:
    """Whether a source is a pandas or Polars frame, or a PyArrow table."""
    return hasattr(source, "columns")


def frame_columns(frame: Any) -> tuple[list[Any], CellGetter]:
    """The column labels of a frame, and a function that gets its cells."""
    if hasattr(frame, "iloc"):
        return frame.columns.tolist(), lambda i, count: frame.iloc[:count, i].tolist()
    if hasattr(frame, "column_names"):
        return frame.column_names, lambda i, count: frame[i][:count].to_pylist()
    return frame.columns, lambda i, count: frame[:count, i].to_list()


def frame_table(frame: Any) -> Table:
    """A frame as a table. A pandas index that is more than row numbers is its last column."""
    labels, cells = frame_columns(frame)
    if not (hasattr(frame, "iloc") and (frame.index.name or frame.index.dtype.kind not in "iu")):
        return columns_table("frame", labels, cells)

    def with_index(i: int, count: int | None) -> list[Any]:
        return cells(i, count) if i < len(labels) else frame.index[:count].tolist()

    return columns_table("frame", [*labels, frame.index.name or "index"], with_index)


def rows_table(rows: Iterable[Sequence[Any]], names: Sequence[str] = ()) -> Table:
    """Rows of values as a table. Short rows are filled up with None."""
    columns = [list(column) for column in zip_longest(*rows)]
    columns += [[] for _ in names[len(columns) :]]
    labels = [*names, *[""] * (len(columns) - len(names))]
    return columns_table("rows", labels, lambda i, count: columns[i][:count])


def _column_of_objects(cells: list[Any]) -> Column:
    try:
        return Column.of(cells)
    except TypeError:  # Vectors cannot be hashed, so each row keeps a value of its own.
        return Column(cells, np.arange(len(cells)))


def columns_table(
    format: str,
    labels: Sequence[Any],
    cells: CellGetter,
    to_column: Callable[[list[Any]], Column] = _column_of_objects,
) -> Table:
    """The table of some labelled columns. ``to_column`` turns a list of cells into a column."""

    def load(wanted: list[int]) -> tuple[list[Column], Place]:
        return [to_column(cells(i, None)) for i in wanted], row_place

    count = sample_size(len(labels))
    sample = [[cell_text(cell) for cell in cells(i, count)] for i in range(len(labels))]
    return Table(format, list(map(str, labels)), list(zip(*sample, strict=True)), load)


def sample_size(width: int) -> int:
    """How many of the first rows stand for a frame with this many columns."""
    return SAMPLE_ROWS if width < _WIDE else _WIDE


def cell_text(cell: Any) -> str:
    """Any cell as text, even one that holds a list or an array."""
    cell = as_array(cell)
    return to_text(cell) if isinstance(cell, (str, Hashable)) else str(cell)
