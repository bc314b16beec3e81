"""Comma-separated text that a spreadsheet can open safely."""

from __future__ import annotations

import re
from typing import IO

from qlp.io.writers.cells import Columns, delimited, quoted

_FORMULA = re.compile(r"(?!-\d+(\.\d+)?\Z)\s*'*[-=+@]|[\t\r]")
# A semicolon separates in many countries, and # or % would start a comment.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|\A[#%`\s]')


def write(columns: Columns, file: IO[bytes]) -> None:
    """Write a header and one line a link."""
    file.writelines(piece.encode() for piece in delimited(columns, ",", _escape))


def never_a_formula(text: str) -> str:
    """The text, after an apostrophe if a spreadsheet would otherwise run it."""
    return f"'{text}" if _FORMULA.match(text) else text


def _escape(name: str) -> str:
    name = never_a_formula(name)
    return quoted(name) if _NEEDS_QUOTES.search(name) else name
