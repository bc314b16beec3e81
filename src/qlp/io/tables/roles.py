"""This module judges what each column of a table holds, by its heading and its cells.

The thresholds are judgements that trade passing over a column of nodes against taking another
kind of column for one. ``benchmarks/reading.py`` measures how often either happens.
"""

from __future__ import annotations

import re
from enum import Enum
from functools import cached_property

import numpy as np

from qlp.arrays import Bools, Floats, Ints
from qlp.io.names import clean_name
from qlp.io.numbers import are_numbers, is_missing, to_number
from qlp.io.tables import vocabulary
from qlp.io.tables.column import Column
from qlp.io.tables.vocabulary import key

_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d{4}|\d\d?/\d\d?/\d\d|(19|20)\d\d-[01]\d"
    rf"|\d\d?:\d\d(:\d\d(\.\d+)?)?|\d\d?[- ]{_MONTH}[- ]\d{{2,4}}|(\w{{3}} )?{_MONTH} \d\d?,?)"
    r"([T ][\w:.+ -]{2,30})?",
    re.IGNORECASE,
)
# These ranges hold years, dates such as 20240131, and Unix times from 1985 to 2039 in seconds down
# to nanoseconds.
_TIME_SPANS = [(1900, 2100), (19000101, 21001231)]
_TIME_SPANS += [(4.7e8 * 1000**i, 2.2e9 * 1000**i) for i in range(4)]
# So many distinct values are enough to show what kind a column is.
_SAMPLE_VALUES = 1000
# A column of categories, such as months or kinds of link, rarely has more values than this.
_FEW_VALUES = 12


class Role(Enum):
    """What a column holds, in the words of a message. The likeliest to be nodes come first."""

    NODE = "nodes"
    ROW_NUMBER = "row numbers"
    LAYER = "layers or kinds of link"
    CONSTANT = "one value throughout"
    SECOND_NAME = "second names of nodes"
    TIME = "times"
    FLAG = "0/1 labels"
    WEIGHT = "weights"
    EMPTY = "no names"


class ColumnProfile:
    """One column as its distinct cleaned values, and what these say about it.

    Attributes:
        names: The distinct values as text. Row ``i`` holds ``names[codes[i]]``.
        counts: How many rows hold each of them.
        second_name_of: If this column only gives other names to the nodes of another, that one.
    """

    def __init__(self, position: int, heading: str | None, column: Column) -> None:
        """``heading`` is None in a table without a header."""
        self.position = position
        self.heading = heading
        self.second_name_of: ColumnProfile | None = None
        counts = np.bincount(column.codes, minlength=len(column.values))
        used = np.flatnonzero(counts)
        merged = Column.of(clean_name(column.values[i]) for i in used.tolist())
        code = np.zeros(len(counts), np.int32)
        code[used] = merged.codes
        self.names: list[str] = merged.values
        self.codes: Ints = column.codes if len(self.names) == len(code) else code[column.codes]
        self.counts: Ints = np.bincount(merged.codes, counts[used]).astype(np.int64)
        self.rows = len(self.codes)

    @cached_property
    def filled(self) -> Bools:
        """Which of the distinct values are not a mark for a missing value, such as NA."""
        return np.array([len(name) > 4 or not is_missing(name) for name in self.names], bool)

    @cached_property
    def value_count(self) -> int:
        """The number of distinct filled values."""
        return int(self.filled.sum())

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it is a column of numbers."""
        return are_numbers(self.names[:_SAMPLE_VALUES])

    @cached_property
    def numbers(self) -> Floats:
        """The number of each distinct value, or NaN."""
        if not self.is_numeric:
            return np.full(len(self.names), np.nan)
        return np.fromiter(map(to_number, self.names), np.float64, len(self.names))

    @cached_property
    def sorted_numbers(self) -> Floats:
        """The distinct finite numbers."""
        return np.unique(self.numbers[np.isfinite(self.numbers)])

    @property
    def is_unique(self) -> bool:
        """Whether no value comes twice."""
        return len(self.names) == self.rows

    @property
    def has_few_values(self) -> bool:
        """Whether a handful of values come again and again."""
        return self.value_count <= min(_FEW_VALUES, self.rows / 2)

    @cached_property
    def looks_like_counts(self) -> bool:
        """Whether the numbers are like counts or ratings: small, and few or mostly the smallest."""
        numbers = self.sorted_numbers
        if not len(numbers) or numbers[0] > 5:
            return False
        smallest = self.counts[self.numbers <= numbers[len(numbers) // 10]].sum()
        return bool(len(numbers) <= 10 or smallest >= 0.3 * self.rows)

    @property
    def is_evenly_spaced(self) -> bool:
        """Whether the numbers come in steps, as those of a clock or a scale do."""
        return _common_step(self.sorted_numbers) >= 5

    @cached_property
    def flag_values(self) -> list[bool | None] | None:
        """Whether each distinct value says yes, or None if the column is not one of flags."""
        if not 0 < self.value_count <= 4:
            return None
        flag_values = [vocabulary.truth_of(name) for name in self.names]
        is_flags = sum(truth is not None for truth in flag_values) == self.value_count
        return flag_values if is_flags and len(set(self.sorted_numbers) - {1}) < 2 else None

    @property
    def is_ruled_out_by_header(self) -> bool:
        """Whether the header rules out that it holds nodes."""
        if self.heading is None:
            return False
        is_index = vocabulary.is_row_number(self.heading) and self.is_unique
        return is_index or key(self.heading) in vocabulary.MEASURES

    @property
    def role(self) -> Role:
        """What it holds. `Role.NODE` says only that nothing speaks against nodes."""
        return Role.SECOND_NAME if self.second_name_of else self._own_role

    @cached_property
    def _own_role(self) -> Role:
        heading, sample = self.heading or "", self.names[:_SAMPLE_VALUES]
        is_blank = "" in self.names and self.counts[self.names.index("")] > self.rows / 2
        if is_blank or not self.value_count or all(name[:1] in "[{" for name in sample):
            return Role.EMPTY
        if self.flag_values and {True, False} <= set(self.flag_values):
            return Role.FLAG
        if len(self.names) == 1 and self.rows > 1:
            return Role.CONSTANT
        if self.is_ruled_out_by_header:
            return Role.WEIGHT if key(heading) in vocabulary.MEASURES else Role.ROW_NUMBER
        if vocabulary.is_layer(heading) or set(self.names) <= vocabulary.RELATIONS:
            return Role.LAYER
        if are_dates(sample) or (self.is_numeric and vocabulary.is_time(heading)):
            return Role.TIME
        return self._role_of_numbers() if len(self.sorted_numbers) else Role.NODE

    def _role_of_numbers(self) -> Role:
        """Whole numbers are nodes, unless their range or their steps say otherwise."""
        numbers = self.sorted_numbers
        least, most = numbers[0], numbers[-1]
        is_long = self.rows > 3
        if vocabulary.is_measure(self.heading or ""):
            return Role.WEIGHT
        if self.rows > 2 and any(start <= least and most <= end for start, end in _TIME_SPANS):
            return Role.NODE if vocabulary.is_identifier(self.heading or "") else Role.TIME
        if least < 0 or (numbers % 1).any():
            return Role.WEIGHT
        if is_long and self.is_evenly_spaced:
            is_rising = (np.diff(self.numbers[self.codes]) >= 0).all()
            if (is_rising and self.position == 0) or (least >= 10_000 and len(numbers) > 6):
                return Role.TIME
            if len(numbers) > 6 and self.position > 1:
                return Role.WEIGHT
        is_range = least <= 1 and most - least + 1 == self.rows
        return Role.ROW_NUMBER if is_long and self.is_unique and is_range else Role.NODE


def are_dates(cells: list[str]) -> bool:
    """Whether a column is one of dates or times of day, allowing for gaps."""
    filled = [cell for cell in cells if not is_missing(cell)]
    return sum(bool(_DATE.fullmatch(cell)) for cell in filled) > 0.9 * len(filled)


def _common_step(numbers: Floats) -> int:
    """The largest number that divides every gap between at least three whole numbers."""
    if len(numbers) < 3 or numbers[-1] > 2**53:
        return 1
    return int(np.gcd.reduce(np.diff(numbers).astype(np.int64)))
