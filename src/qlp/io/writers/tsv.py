"""Tab-separated text, with names as they are."""

from __future__ import annotations

from typing import IO, TextIO

from qlp.io.writers.cells import Columns, delimited, quoted


def write_tsv(columns: Columns, stream: TextIO) -> None:
    """Write a header and one line a link to a text stream."""
    stream.writelines(delimited(columns, "\t", _escape))


def write(columns: Columns, file: IO[bytes]) -> None:
    """Write the same in UTF-8."""
    file.writelines(piece.encode() for piece in delimited(columns, "\t", _escape))


def _escape(name: str) -> str:
    # Only a name that would break its row is touched.
    return quoted(name) if "\t" in name or "\n" in name or "\r" in name else name
