"""The table that every source of rows becomes. Its columns are loaded only when asked for."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from qlp.errors import did_you_mean
from qlp.io.links import Place
from qlp.io.names import clean_name
from qlp.io.numbers import to_count
from qlp.io.reading import Reading, counted, listed, shown
from qlp.io.tables.column import Column
from qlp.io.tables.vocabulary import MARKS, key

# Columns are chosen from this many first rows. It is a judgement: enough for names to repeat, and
# few enough to take milliseconds.
SAMPLE_ROWS = 1000

Loader: TypeAlias = Callable[[list[int]], tuple[list[Column], Place]]


@dataclass(frozen=True)
class Table:
    """Rows of data in named columns, without any title, header or totals.

    The attributes from ``ends`` on let a format of links, such as BioGRID, state its conventions.

    Attributes:
        format: What the summary calls the kind of source.
        names: The name of each column, or "" for none.
        sample: The first rows, as text, each as long as ``names``.
        load: Gives the columns at some positions, and the place of each row. Called once.
        decimal_comma: Whether a comma in a number is likely to begin its decimals.
        has_even_rows: Whether the rows of the sample had equally many cells before padding.
        ends: The columns of the nodes, where the format fixes them.
        to_node: Turns a cell into a node. "" is an error, and None drops the row.
        to_values: Turns a column into one that holds only the weights or confidences.
        nodes: The nodes, if the input lists them apart from the links.
        may_have_non_links: False where the format says that every row is a link.
        label_columns: For a column of nodes, the one in which the format keeps their labels.
        to_labels: Turns a cell of that column into labels, the best first.
    """

    format: str
    names: list[str]
    sample: Sequence[Sequence[str]]
    load: Loader
    decimal_comma: bool = False
    has_even_rows: bool = True
    ends: tuple[int, int] | None = None
    to_node: Callable[[Any], Hashable] = clean_name
    to_values: Callable[[Column], Column] = lambda column: column
    nodes: Sequence[Hashable] | None = None
    may_have_non_links: bool = True
    label_columns: Mapping[int, int] = field(default_factory=dict)
    to_labels: Callable[[Any], Sequence[str]] = lambda cell: [clean_name(cell)]

    def load_all(self) -> list[Column]:
        """Every column. Like ``load``, it can be called once."""
        return self.load(list(range(len(self.names))))[0] if self.names else []

    def without_repeated_headers(self, reading: Reading) -> Table:
        """The table without the headers that files have among their rows after being joined."""
        named = [i for i, name in enumerate(self.names) if len(name) > 1]
        if self.nodes is not None or len(named) < 2 or not self.sample:
            return self

        def is_heading(position: int, cell: Any) -> bool:
            name = self.names[position]
            return isinstance(cell, str) and name in cell and clean_name(cell).lstrip("#% ") == name

        def load(wanted: list[int]) -> tuple[list[Column], Place]:
            columns, place = self.load(wanted)
            tested = [(i, column) for i, column in zip(wanted, columns, strict=True) if i in named]
            repeated = np.full(len(columns[0].codes), len(tested) > 1)
            for i, column in tested:
                if repeated.any():
                    repeated &= column.test(partial(is_heading, i))
            if repeated.all():
                raise reading.no_links()
            if not repeated.any():
                return columns, place
            reading.note(f"Dropped {counted(int(repeated.sum()), 'repeat')} of the header.")
            rows = np.flatnonzero(~repeated)
            return [column.take(rows) for column in columns], lambda row: place(int(rows[row]))

        sample = [row for row in self.sample if not all(is_heading(i, row[i]) for i in named[:2])]
        return replace(self, sample=sample or self.sample, load=load)

    def cells(self, column: int) -> list[str]:
        """The sample of one column."""
        return [row[column] for row in self.sample]

    def title(self, column: int) -> str:
        """A column as messages call it."""
        return shown(self.names[column]) if self.names[column] else str(column + 1)

    def spelling(self, column: int) -> str:
        """How an option should name a column: by its name if that is safe to type, or by number."""
        name = self.names[column]
        is_safe = name.isprintable() and not set(name) & set(",<>=!`'\"")
        if name and is_safe and self.names.index(name) == column:
            return name
        number = str(column + 1)
        while self._matches(number) not in ([column], []):  # Other columns have numbers for names.
            number = f"0{number}"
        return number

    def find(self, name: str, reading: Reading) -> list[int]:
        """The column with this name or number. "Gene" gives both "Gene A" and "Gene B"."""
        if found := self._matches(name):
            return found
        named = [other for other in self.names if other]
        hint = f" The columns are numbered from 1 to {len(self.names)}."
        if not name.isdigit() and named:
            hint = did_you_mean(name, named) or f" The columns are {listed(named)}."
        elif not name.isdigit():
            hint += " If the first row names them, pass `header=True`."
        raise reading.error(f"there is no column {shown(name)}.{hint}")

    def _matches(self, name: str) -> list[int]:
        keys = [key(other) for other in self.names]
        if name in self.names:
            return [self.names.index(name)]
        if key(name) and key(name) in keys:
            return [keys.index(key(name))]
        number = to_count(name)
        if number is not None and 1 <= number <= len(keys):
            return [number - 1]
        alike = [i for i, other in enumerate(keys) if key(name) and other.startswith(key(name))]
        if len(alike) == 2:
            one, other = sorted(keys[i] for i in alike)
            if one[:-1] == other[:-1] and (one[-1], other[-1]) in MARKS:
                return sorted(alike, key=keys.__getitem__)
        return []


def row_place(row: int) -> str:
    """The place of a row in a table that has no lines."""
    return f"row {row + 1}"
