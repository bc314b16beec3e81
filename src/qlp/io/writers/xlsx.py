"""This module writes results as an Excel workbook in which every name stays text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, islice
from typing import IO, Any, TypeAlias

from qlp.errors import QlpError
from qlp.io.writers.cells import Columns, check_xml, finite_or_none, row_count, rows

# This maps the title of each further sheet to its rows, of which the first is the header.
Sheets: TypeAlias = Mapping[str, Sequence[Sequence[Any]]]

# These are Excel's limits on the rows below a header and on the characters of a cell.
_MOST_LINKS = (1 << 20) - 1
_LONGEST_NAME = 32_767
# A column is as wide as the text in its first rows, up to a width that still fits a screen.
_MEASURED_ROWS, _WIDEST_COLUMN = 1000, 70
# Excel reads _x0041_ as A, and XML reads a carriage return as a line feed.
_NEEDS_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}[_\r])|\r")


def check_length(links: int) -> None:
    """Refuse more links than a sheet has rows."""
    if links > _MOST_LINKS:
        raise QlpError(f"A sheet holds {_MOST_LINKS:,} links. Write .tsv or .parquet instead.")


def write(columns: Columns, file: IO[bytes], sheets: Sheets) -> None:
    """Write a sheet with one row a link, and then the other sheets."""
    from openpyxl import Workbook

    check_length(row_count(columns))
    # The cells are checked first, because a workbook that is left half written cannot be closed.
    for cells in chain([columns], columns.values(), *sheets.values()):
        for text in {cell for cell in cells if isinstance(cell, str)}:
            if len(check_xml(text, "A workbook")) > _LONGEST_NAME:
                raise QlpError(f"A cell holds {_LONGEST_NAME:,} characters. Write .tsv instead.")
    book = Workbook(write_only=True)
    _add_sheet(book, "links", list(columns), rows(columns))
    for title, (header, *body) in sheets.items():
        _add_sheet(book, title, header, body[:_MOST_LINKS])
    book.save(file)


def _add_sheet(book: Any, title: str, header: Sequence[str], body: Iterable[Sequence[Any]]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    body = iter(body)
    head = list(islice(body, _MEASURED_ROWS))
    for place, name in enumerate(header):
        texts = [row[place] for row in head if row[place:] and isinstance(row[place], str)]
        width = min(max(map(len, [name, *texts])) + 4, _WIDEST_COLUMN)
        column = sheet.column_dimensions[get_column_letter(place + 1)]
        column.width = max(width, 12)
        if head and all(row[place:] and row[place] == "" for row in head):
            # The column is for the user to fill in. As text, a typed + or - starts no formula.
            column.number_format = "@"

    def cell(value: Any) -> Any:
        if finite_or_none(value) in (None, ""):
            return None
        # Left to itself, openpyxl makes a formula of =1+1 and drops the last digit of a float.
        typed = WriteOnlyCell(sheet, _NEEDS_ESCAPE.sub(_escape, str(value)))
        typed.data_type = "n" if type(value) in (int, float) else "s"
        if isinstance(value, str):
            typed.number_format = "@"
        return typed

    titles = list(map(cell, header))
    for typed in titles:
        typed.font = Font(name="Calibri", size=11, bold=True)
    sheet.append(titles)
    for row in chain(head, body):
        sheet.append(list(map(cell, row)))


def _escape(match: re.Match[str]) -> str:
    return f"_x{ord(match[0]):04X}_"
