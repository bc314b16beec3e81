"""Comma-separated text that a spreadsheet can open safely."""

from __future__ import annotations

import re
from typing import IO

from qlp.formats.writers.cells import Columns, delimited, quoted

_FORMULA = re.compile(r"(?!-\d+(\.\d+)?\Z)\s*'*[-=+@]|[\t\r]")
# A semicolon separates in many countries, and # or % would start a comment.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|\A[#%`\s]')


def write(columns: Columns, file: IO[bytes]) -> None:
    """Write a header and one line a link. An apostrophe keeps a name from being a formula."""
    file.writelines(piece.encode() for piece in delimited(columns, ",", _escape))


def _escape(name: str) -> str:
    name = f"'{name}" if _FORMULA.match(name) else name
    return quoted(name) if _NEEDS_QUOTES.search(name) else name
