"""This module turns columns of results into the plain Python values that every writer needs."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qlp.arrays import Ints
from qlp.errors import QlpError
from qlp.io.reading import shown

# These columns hold names, which are written as text even if they look like numbers.
_TEXT_COLUMNS = ("source", "target", "source_label", "target_label", "main_intermediaries")

# Rows are converted in batches. The size is a judgement that trades memory against overhead.
_BATCH_ROWS = 50_000
# XML 1.0 has no way to write these characters.
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, eq=False)
class Names:
    """A column of names, in which each is held once however many rows have it.

    Attributes:
        distinct: The names.
        codes: For each row, the place of its name among them.
    """

    distinct: Sequence[Hashable]
    codes: Ints

    def __len__(self) -> int:
        return len(self.codes)

    def __iter__(self) -> Iterator[Hashable]:
        return map(self.distinct.__getitem__, self.codes.tolist())

    def __getitem__(self, rows: slice) -> Names:
        return Names(self.distinct, self.codes[rows])


# The first two columns are the two ends of each link.
Columns: TypeAlias = Mapping[str, Sequence[Any] | NDArray[Any] | Names]


def is_text(field: str, cells: object) -> bool:
    """Whether a column holds names, and not numbers."""
    return isinstance(cells, Names) or field in _TEXT_COLUMNS


def row_count(columns: Columns) -> int:
    """The number of links."""
    return len(next(iter(columns.values())))


def as_list(cells: Sequence[Any] | NDArray[Any] | Names) -> list[Any]:
    """A column as Python values."""
    return list(cells.tolist() if isinstance(cells, np.ndarray) else cells)


def batches(columns: Columns) -> Iterator[list[list[Any]]]:
    """The columns in batches of rows, with names as text and the rest as Python values."""
    for start in range(0, row_count(columns), _BATCH_ROWS):
        parts = {field: cells[start : start + _BATCH_ROWS] for field, cells in columns.items()}
        yield [
            list(map(str, as_list(part))) if is_text(field, part) else np.asarray(part).tolist()
            for field, part in parts.items()
        ]


def rows(columns: Columns) -> Iterator[tuple[Any, ...]]:
    """The rows, with names as text."""
    for batch in batches(columns):
        yield from zip(*batch, strict=True)


def finite_or_none(value: Any) -> Any:
    """The value, or None in place of NaN and infinity, which some formats cannot hold."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def check_xml(name: str, format: str) -> str:
    """Return the name, or refuse it if XML cannot hold it."""
    if _NOT_XML.search(name):
        raise QlpError(
            f"{format} cannot hold the control character in the name {shown(name)}. "
            "Write .tsv or .json instead."
        )
    return name
