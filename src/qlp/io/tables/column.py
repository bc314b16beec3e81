"""A column of a table is kept as its distinct values and a code for each row.

Names repeat, so cleaning, parsing and comparing each value once makes long tables fast.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from qlp.arrays import Bools, Ints


@dataclass(frozen=True)
class Column:
    """Row ``i`` holds ``values[codes[i]]``."""

    values: list[Any]
    codes: Ints

    @classmethod
    def of(cls, cells: Iterable[Any]) -> Column:
        """The column of these hashable cells."""
        numbering = Numbering()
        codes = numbering.codes(cells)
        return cls(numbering.values(), codes)

    @classmethod
    def of_arrow(cls, array: Any) -> Column:
        """The column of a PyArrow chunked array."""
        builder = ColumnBuilder()
        for chunk in array.chunks:
            if not hasattr(chunk, "dictionary"):
                chunk = chunk.dictionary_encode(null_encoding="encode")
            if chunk.indices.null_count or not len(chunk):
                builder.add(cls.of(chunk.to_pylist()))
            else:
                # Unlike to_numpy, this does not import pandas.
                codes = np.from_dlpack(chunk.indices).astype(np.int32, copy=False)
                builder.add(cls(chunk.dictionary.to_pylist(), codes))
        return builder.build()

    def __getitem__(self, row: int) -> Any:
        return self.values[self.codes[row]]

    def cells(self) -> list[Any]:
        """The value of each row."""
        return [self.values[code] for code in self.codes.tolist()]

    def map(self, convert: Callable[[Any], Any]) -> Column:
        """The column with each value converted."""
        return Column(list(map(convert, self.values)), self.codes)

    def take(self, rows: Ints | slice) -> Column:
        """The column of some rows, without the values that only the others had."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.values)) > 0
        values = [value for value, is_used in zip(self.values, used, strict=True) if is_used]
        return Column(values, (np.cumsum(used, dtype=np.int32) - 1)[codes])

    def rows_with(self, value: Any) -> Bools:
        """The rows that hold a value. That is quickly told if there are none."""
        if value not in self.values:
            return np.zeros(len(self.codes), dtype=bool)
        return self.test(lambda other: bool(other == value))

    def test(self, holds: Callable[[Any], bool]) -> Bools:
        """The rows whose value passes."""
        passed: Bools = np.fromiter(map(holds, self.values), bool, len(self.values))
        if passed.all() or not passed.any():
            return np.full(len(self.codes), passed.all())
        return passed[self.codes]


class Numbering:
    """Numbers values from 0 in the order of their first appearance."""

    def __init__(self) -> None:
        self._numbers: defaultdict[Any, int] = defaultdict(count().__next__)

    def codes(self, values: Iterable[Any]) -> Ints:
        """The number of each value."""
        return np.fromiter(map(self._numbers.__getitem__, values), np.int32)

    def values(self) -> list[Any]:
        """The values seen so far, by number."""
        return list(self._numbers)


class ColumnBuilder:
    """Joins the pieces of a column that is read in blocks. Each has distinct values."""

    def __init__(self) -> None:
        self._numbering = Numbering()
        self._codes: list[Ints] = [np.empty(0, np.int32)]
        self._latest: Column | None = None

    def add(self, piece: Column) -> None:
        """Append rows."""
        self._number_latest()
        self._latest = piece

    def build(self) -> Column:
        """The whole column."""
        if self._latest is not None and len(self._codes) == 1:
            return self._latest  # A single piece needs no new numbers.
        self._number_latest()
        self._codes = [np.concatenate(self._codes)]
        return Column(self._numbering.values(), self._codes[0])

    def _number_latest(self) -> None:
        if (piece := self._latest) is not None:
            self._codes.append(self._numbering.codes(piece.values)[piece.codes])
        self._latest = None
