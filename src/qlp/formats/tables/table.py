"""A table of any origin, whose columns are loaded only once they have been chosen."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from qlp.formats.links import Place
from qlp.formats.names import clean_name
from qlp.formats.reading import shown
from qlp.formats.tables.column import Column

SAMPLE_ROWS = 1000

Loader: TypeAlias = Callable[[list[int]], tuple[list[Column], Place]]


@dataclass(frozen=True)
class Table:
    """Rows that each hold a link.

    Attributes:
        names: The name of each column, or "" for none.
        sample: The first rows, as text, each as long as ``names``.
        load: Gives the columns at some positions, and the place of each row. Called once.
        ends: The columns of the nodes, where the format fixes them.
        to_node: Turns a cell into a node. "" is an error, and None drops the row.
        to_value: Turns a cell into one that holds only the weight or confidence.
        nodes: The nodes, if the input lists them apart from the links.
    """

    format: str
    names: list[str]
    sample: Sequence[Sequence[str]]
    load: Loader
    ends: tuple[int, int] | None = None
    to_node: Callable[[Any], Hashable] = clean_name
    to_value: Callable[[Any], Any] = lambda cell: cell
    nodes: Sequence[Hashable] | None = None
    decimal_comma: bool = False

    def cells(self, column: int) -> list[str]:
        """The sample of one column."""
        return [row[column] for row in self.sample]

    def title(self, column: int) -> str:
        """A column as messages call it."""
        return shown(self.names[column]) if self.names[column] else str(column + 1)


def row_place(row: int) -> str:
    """The place of a row in a table that has no lines."""
    return f"row {row + 1}"
