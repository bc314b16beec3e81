"""This module writes results as a table with one row a link: TSV, CSV, JSON or Parquet."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from functools import cache
from typing import IO, Any

import numpy as np

from qlp.io.writers.cells import TEXT_COLUMNS, Columns, batches, finite_or_none, rows

# A spreadsheet runs a cell that starts like this, unless it is a plain negative number.
_FORMULA = re.compile(r"(?!-\d+(\.\d+)?\Z)\s*'*[-=+@]|[\t\r]")
# A semicolon is the separator in many countries, and # or % would start a comment.
_NEEDS_CSV_QUOTES = re.compile(r'[",;\t\r\n]|\A[#%`\s]')


def tsv_text(columns: Columns) -> Iterator[str]:
    """Tab-separated text in large pieces. A name is changed only if it would break its row."""

    def escape(name: str) -> str:
        return _quoted(name) if "\t" in name or "\n" in name or "\r" in name else name

    return _delimited_text(columns, "\t", escape)


def write_tsv_file(columns: Columns, file: IO[bytes]) -> None:
    """Write tab-separated text in UTF-8."""
    file.writelines(piece.encode() for piece in tsv_text(columns))


def write_csv(columns: Columns, file: IO[bytes]) -> None:
    """Write comma-separated text that a spreadsheet can open safely."""

    def escape(name: str) -> str:
        name = never_a_formula(name)
        return _quoted(name) if _NEEDS_CSV_QUOTES.search(name) else name

    file.writelines(piece.encode() for piece in _delimited_text(columns, ",", escape))


def never_a_formula(text: str) -> str:
    """The text, after an apostrophe if a spreadsheet would otherwise run it."""
    return f"'{text}" if _FORMULA.match(text) else text


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _delimited_text(
    columns: Columns, separator: str, escape: Callable[[str], str]
) -> Iterator[str]:
    """The header and the rows as text, in large pieces. Floats keep every digit."""
    yield separator.join(columns) + "\n"
    formatters: list[Callable[[Any], str]]
    formatters = [cache(escape) if field in TEXT_COLUMNS else str for field in columns]
    for batch in batches(columns):
        cells = [map(to_text, column) for to_text, column in zip(formatters, batch, strict=True)]
        yield "\n".join(map(separator.join, zip(*cells, strict=True))) + "\n"


def write_json(columns: Columns, file: IO[bytes]) -> None:
    """Write a list of objects, each on a line of its own."""
    encode = json.JSONEncoder(ensure_ascii=False).encode
    file.write(b"[")
    for position, row in enumerate(rows(columns)):
        record = dict(zip(columns, map(finite_or_none, row), strict=True))
        file.write(f"{',' if position else ''}\n  {encode(record)}".encode())
    file.write(b"\n]\n")


def write_parquet(columns: Columns, file: IO[bytes]) -> None:
    """Write a Parquet file in which names are strings."""
    import pyarrow as pa
    from pyarrow import parquet

    arrays = [
        pa.array(list(map(str, cells)), pa.string())
        if field in TEXT_COLUMNS
        else pa.array(np.asarray(cells))
        for field, cells in columns.items()
    ]
    parquet.write_table(pa.table(arrays, names=list(columns)), file)
