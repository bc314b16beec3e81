"""Rows of text cells, from a file or a sheet, before anything is known about their meaning."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple, TypeAlias

import numpy as np

from qlp.arrays import Ints
from qlp.io.links import Place
from qlp.io.numbers import is_number
from qlp.io.reading import Reading, shown
from qlp.io.tables.column import Column, ColumnBuilder
from qlp.io.tables.table import SAMPLE_ROWS

# The first rows of a wide table end after this many cells, which bounds the time spent on them.
SAMPLE_CELLS = 100_000
# Rows are gathered in small batches, which are freed before the garbage collector walks them.
_BATCH_ROWS = 500


class Row(NamedTuple):
    """The cells of a row that is neither blank nor a comment."""

    line: int
    cells: list[str]


# This is called with a row that has too many cells, and the number that it should have.
LongRowHandler: TypeAlias = Callable[[Row, int], None]


class Batch(NamedTuple):
    """Some consecutive rows of the wanted columns."""

    columns: list[Column]
    lines: Ints
    last: Row


class Grid:
    """Rows that can be read once.

    Attributes:
        head: The first rows, from which the layout is decided. They can be looked at freely.
        unit: What messages call a row: "row" in a sheet, and "line" in a text.
        comments: The comment lines above the first row.
        separator: What stands between the cells of a text file; "" in a sheet.
        last: The last row that has been loaded.
    """

    unit = "row"
    separator = ""

    def __init__(self, format: str, rows: Iterator[Row], reading: Reading) -> None:
        self.format = format
        self.reading = reading
        self.comments: list[str] = []
        self.head: list[Row] = []
        self.last: Row | None = None
        self._rest = rows
        self._warned_of_width = False
        self._on_long_row: LongRowHandler = self._check_long_link
        cells = 0
        for row in islice(rows, SAMPLE_ROWS):
            self.head.append(row)
            cells += len(row.cells)
            if cells > SAMPLE_CELLS and len(self.head) > 5:
                break

    def split(self, comment: str) -> list[str]:
        """The cells of a comment line, which may be a header."""
        return [comment]

    def rows(self, start: int) -> Iterator[Row]:
        """The rows from line ``start`` on."""
        return (row for row in chain(self.head, self._rest) if row.line >= start)

    def load(
        self, wanted: list[int], start: int, width: int, on_long_row: LongRowHandler | None = None
    ) -> tuple[list[Column], Place]:
        """Some columns of the rows from line ``start`` on, which should have ``width`` cells.

        A longer row goes to ``on_long_row``. By default it is checked as a link.
        """
        self._on_long_row = on_long_row or self._check_long_link
        builders = [ColumnBuilder() for _ in wanted]
        lines = []
        for batch in self._batches(wanted, start, width):
            lines.append(batch.lines)
            self.last = batch.last
            for builder, column in zip(builders, batch.columns, strict=True):
                builder.add(column)
        unit = self.unit
        columns = [builder.build() for builder in builders]
        return columns, lambda row: f"{unit} {np.concatenate(lines)[row]}"

    def _batches(self, wanted: list[int], start: int, width: int) -> Iterator[Batch]:
        return self._gather(self.rows(start), wanted, width)

    def _gather(self, rows: Iterable[Row], wanted: list[int], width: int) -> Iterator[Batch]:
        rows = iter(rows)
        needed = max(wanted) + 1
        while batch := list(islice(rows, _BATCH_ROWS)):
            for row in batch:
                if len(row.cells) > width:
                    self._on_long_row(row, width)
                if len(row.cells) < needed:
                    row.cells.extend([""] * (needed - len(row.cells)))
            columns = [Column.of([row.cells[i] for row in batch]) for i in wanted]
            yield Batch(columns, np.array([row.line for row in batch]), batch[-1])

    def _check_long_link(self, row: Row, width: int) -> None:
        """Refuse or warn of a long row, which may hold a name cut in two or many neighbours."""
        surplus = [cell for cell in map(str.strip, row.cells[width:]) if cell]
        if not surplus or surplus[0].startswith("#") or self.reading.columns:
            return
        problem = f"{len(row.cells)} fields where other rows have {width}"
        neighbours = "If a row lists a node and all its neighbours, pass `format='adjlist'`."
        if self.separator in (" ", ",") and not (len(surplus) == 1 and is_number(surplus[0])):
            raise self.reading.error(
                f"there are {problem}, ending in {shown(surplus[-1])}. Put quotes around names "
                f"that hold the separator, or pass `columns='1,2'` to ignore the rest. "
                f"{neighbours}",
                row.line,
            )
        if not self._warned_of_width:
            self._warned_of_width = True
            self.reading.warn(f"{self.unit.title()} {row.line} has {problem}. {neighbours}")
