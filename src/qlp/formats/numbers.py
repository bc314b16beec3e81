"""Numbers as people and spreadsheets write them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from qlp.arrays import Floats

_NO_VALUE = {"", "-", "?", ".", "na", "n/a", "#n/a", "nan", "null", "none", "<na>"}
_TRUTH = {"true": 1.0, "false": 0.0}
_DECIMAL_COMMA = re.compile(r"\s*[-+]?\d+,\d+([eE][-+]?\d+)?\s*")
_GROUPED = re.compile(r"\s*[-+]?\d{1,3}([,.'\s]\d{3})+([,.]\d+)?\s*")
_THOUSANDS = re.compile(r"\s*[-+]?[1-9]\d{0,2}[,.]\d{3}\s*")


def to_number(cell: Any) -> float:
    """The number in a cell, or NaN.

    >>> to_number("0,5"), to_number("TRUE"), to_number("TP53")
    (0.5, 1.0, nan)
    """
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        if not isinstance(cell, str):
            return math.nan
    if _DECIMAL_COMMA.fullmatch(cell):
        return float(cell.replace(",", "."))
    return _TRUTH.get(cell.strip().lower(), math.nan)


def to_numbers(cells: Sequence[Any], *, decimal_comma: bool = False) -> Floats:
    """The numbers of one column, with NaN for a cell like 1,234 that can be read two ways."""
    numbers = np.fromiter(map(to_number, cells), np.float64, len(cells))
    commas = [cell for cell in cells if isinstance(cell, str) and _DECIMAL_COMMA.fullmatch(cell)]
    if commas:
        settled = decimal_comma or not all(map(_THOUSANDS.fullmatch, commas))
        doubtful = "." if settled else ","
        numbers[[doubtful in str(c) and bool(_THOUSANDS.fullmatch(str(c))) for c in cells]] = np.nan
    return numbers


def to_count(cell: str) -> int | None:
    """The whole number in a cell of plain digits, or None."""
    return int(cell) if cell.isascii() and cell.isdigit() and len(cell) < 100 else None


def is_number(cell: Any) -> bool:
    """Whether a cell holds a finite number."""
    return math.isfinite(to_number(cell))


def is_missing(cell: Any) -> bool:
    """Whether a cell meant for a number says that there is none."""
    return str(cell).strip().lower() in _NO_VALUE


def are_numbers(cells: Sequence[Any]) -> bool:
    """Whether a column is one of numbers, allowing for gaps and a rare stray cell."""
    filled = [cell for cell in cells if not is_missing(cell)]
    numbers = sum(is_number(cell) or bool(_GROUPED.fullmatch(str(cell))) for cell in filled)
    return numbers > 0.9 * len(filled)
