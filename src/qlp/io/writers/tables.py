"""This module writes results as a table with one row a link: TSV, CSV, JSON or Parquet."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from functools import cache
from typing import IO, Any

import numpy as np

from qlp.io.writers.cells import Columns, Names, batches, finite_or_none, is_text, row_count, rows

# A spreadsheet runs a cell that starts like this, unless it is a plain negative number.
_FORMULA = re.compile(r"(?!-\d+(\.\d+)?\Z)\s*'*[-=+@]|[\t\r]")
# A semicolon is the separator in many countries, and # or % would start a comment.
_NEEDS_CSV_QUOTES = re.compile(r'[",;\t\r\n]|\A[#%`\s]')
# A judgement: for fewer rows than this, importing PyArrow would take longer than it saves.
_LEAST_ARROW_ROWS = 200_000


def tsv_pieces(columns: Columns) -> Iterator[bytes | memoryview]:
    """Tab-separated UTF-8 in large pieces. A name is changed only if it would break its row."""

    def escape(name: str) -> str:
        return _quoted(name) if "\t" in name or "\n" in name or "\r" in name else name

    return _delimited_text(columns, "\t", escape)


def write_tsv_file(columns: Columns, file: IO[bytes]) -> None:
    """Write tab-separated text in UTF-8."""
    file.writelines(tsv_pieces(columns))


def write_csv(columns: Columns, file: IO[bytes]) -> None:
    """Write comma-separated text that a spreadsheet can open safely."""

    def escape(name: str) -> str:
        name = never_a_formula(name)
        return _quoted(name) if _NEEDS_CSV_QUOTES.search(name) else name

    file.writelines(_delimited_text(columns, ",", escape))


def never_a_formula(text: str) -> str:
    """The text, after an apostrophe if a spreadsheet would otherwise run it."""
    return f"'{text}" if _FORMULA.match(text) else text


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _delimited_text(
    columns: Columns, separator: str, escape: Callable[[str], str]
) -> Iterator[bytes | memoryview]:
    """The header and the rows as UTF-8, in large pieces. Floats keep every digit."""
    yield _encoded(separator.join(map(escape, columns)))
    if row_count(columns) >= _LEAST_ARROW_ROWS:
        from qlp.io.writers.arrow_text import delimited_rows

        yield from delimited_rows(columns, separator, escape)
        return
    formatters: list[Callable[[Any], str]]
    formatters = [cache(escape) if is_text(*column) else str for column in columns.items()]
    for batch in batches(columns):
        cells = [map(to_text, column) for to_text, column in zip(formatters, batch, strict=True)]
        yield _encoded("\n".join(map(separator.join, zip(*cells, strict=True))))


def _encoded(lines: str) -> bytes:
    return f"{lines}\n".encode(errors="backslashreplace")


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

    def array(field: str, cells: Any) -> Any:
        if isinstance(cells, Names):
            return pa.array(list(map(str, cells.distinct)), pa.string()).take(cells.codes)
        if is_text(field, cells):
            return pa.array(list(map(str, cells)), pa.string())
        return pa.array(np.asarray(cells))

    arrays = [array(field, cells) for field, cells in columns.items()]
    parquet.write_table(pa.table(arrays, names=list(columns)), file)
