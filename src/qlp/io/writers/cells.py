"""Columns of results as plain Python values."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qlp.errors import QlpError
from qlp.io.reading import shown

Columns: TypeAlias = Mapping[str, Sequence[Any] | NDArray[Any]]

LABEL_COLUMNS = ("source_label", "target_label")
TEXT_COLUMNS = ("source", "target", *LABEL_COLUMNS, "main_intermediaries")

_BATCH_ROWS = 50_000
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def batches(columns: Columns) -> Iterator[list[list[Any]]]:
    """The columns in runs of rows: those of names as text, and the others as Python values."""
    for start in range(0, len(columns["source"]), _BATCH_ROWS):
        parts = [column[start : start + _BATCH_ROWS] for column in columns.values()]
        plain = [part.tolist() if isinstance(part, np.ndarray) else part for part in parts]
        yield [
            list(map(str, part)) if field in TEXT_COLUMNS else np.asarray(part).tolist()
            for field, part in zip(columns, plain, strict=True)
        ]


def rows(columns: Columns) -> Iterator[tuple[Any, ...]]:
    """The rows, with names as text."""
    for batch in batches(columns):
        yield from zip(*batch, strict=True)


def delimited(columns: Columns, separator: str, escape: Callable[[str], str]) -> Iterator[str]:
    """A header and the rows as text, in large pieces. Floats keep every digit."""
    yield separator.join(columns) + "\n"
    spellings: list[Callable[[Any], str]]
    spellings = [cache(escape) if field in TEXT_COLUMNS else str for field in columns]
    for batch in batches(columns):
        cells = [map(spell, column) for spell, column in zip(spellings, batch, strict=True)]
        yield "\n".join(map(separator.join, zip(*cells, strict=True))) + "\n"


def quoted(name: str) -> str:
    """A name between double quotes, as spreadsheets write it."""
    return '"' + name.replace('"', '""') + '"'


def finite_or_none(value: Any) -> Any:
    """For formats that cannot hold NaN or infinity."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def check_xml(name: str, format: str) -> str:
    """The name, if XML can hold it."""
    if _NOT_XML.search(name):
        raise QlpError(
            f"{format} cannot hold the control character in the name {shown(name)}. "
            "Write .tsv or .json instead."
        )
    return name
