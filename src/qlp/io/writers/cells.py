"""This module turns columns of results into the plain Python values that every writer needs."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qlp.errors import QlpError
from qlp.io.reading import shown

Columns: TypeAlias = Mapping[str, Sequence[Any] | NDArray[Any]]

LABEL_COLUMNS = ("source_label", "target_label")
# These columns hold names, which are written as text even if they look like numbers.
TEXT_COLUMNS = ("source", "target", *LABEL_COLUMNS, "main_intermediaries")

# Rows are converted in batches. The size is a judgement that trades memory against overhead.
_BATCH_ROWS = 50_000
# XML 1.0 has no way to write these characters.
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def batches(columns: Columns) -> Iterator[list[list[Any]]]:
    """The columns in batches of rows, with names as text and the rest as Python values."""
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
