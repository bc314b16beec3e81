"""Reads numbers as people and spreadsheets write them, in any of the common notations."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from qlp.arrays import Floats

# A column is one of numbers if more than this share of its filled cells are. It is a judgement that
# lets a few stray cells be reported, where they would otherwise turn the column into text.
MOSTLY = 0.9

# What R, pandas, Excel, SAS and databases write for a missing value.
_NO_VALUE = {"", "-", "?", ".", "na", "n/a", "#n/a", "nan", "null", "none", "<na>"}
_TRUTH = {"true": 1.0, "false": 0.0}
# This maps full-width characters and the minus sign to ASCII, and the spaces and apostrophes that
# group digits to a plain space.
_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: ord("-")}
_TO_ASCII |= dict.fromkeys(map(ord, "'\u2019\xa0\u2009\u202f"), ord(" "))


def _notation(decimal: str, grouping: str) -> re.Pattern[str]:
    """The pattern of a number with these marks. Indian numbers group by twos: 12,34,567."""
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if grouping == "," else ""
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{grouping} ]\d{{3}})+{indian}"
    return re.compile(rf"[-+]?(?:{whole})(?:[{decimal}]\d+)?(?:[eE][-+]?\d+)?")


# The two notations, 1,200.5 and 1.200,5, each under its decimal mark.
_NOTATIONS = {".": _notation(".", ","), ",": _notation(",", ".")}


def _values_by_mark(cell: str) -> dict[str, float]:
    """The number in a cell under each decimal mark that fits it."""
    text = cell.translate(_TO_ASCII).strip()
    return {
        mark: float(re.sub(r"[ ,]" if mark == "." else r"[ .]", "", text).replace(",", "."))
        for mark, notation in _NOTATIONS.items()
        if notation.fullmatch(text)
    }


def to_number(cell: Any) -> float:
    """The number in a cell, or NaN. Alone, a single comma or point is taken to begin decimals.

    >>> to_number("0,5"), to_number("1,200.5"), to_number("TRUE"), to_number("TP53")
    (0.5, 1200.5, 1.0, nan)
    """
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        if not isinstance(cell, str):
            return math.nan
    if cell.lstrip()[:1].isalpha():
        return _TRUTH.get(cell.strip().lower(), math.nan)
    values = _values_by_mark(cell)
    return values.get(",", values.get(".", math.nan))


def to_numbers(cells: Sequence[Any], *, decimal_comma: bool = False) -> Floats:
    """The numbers of one column. The other cells decide what 1,234 means, or else it is NaN.

    >>> to_numbers(["1,234", "0.5"]).tolist(), to_numbers(["1,234", "0,5"]).tolist()
    ([1234.0, 0.5], [1.234, 0.5])
    """
    numbers = np.fromiter(map(to_number, cells), np.float64, len(cells))
    texts = [(i, cell) for i, cell in enumerate(cells) if isinstance(cell, str)]
    if not any("," in cell or "\uff0c" in cell or cell.count(".") > 1 for _, cell in texts):
        return numbers
    values = {i: _values_by_mark(cell) for i, cell in texts}
    marks = {mark for each in values.values() if len(each) == 1 for mark in each}
    marks = marks or ({","} if decimal_comma else set())
    for i, each in values.items():
        if len(set(each.values())) > 1:
            numbers[i] = each[min(marks)] if len(marks) == 1 else np.nan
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
    numbers = sum(map(is_number, filled))
    return numbers > MOSTLY * len(filled)
