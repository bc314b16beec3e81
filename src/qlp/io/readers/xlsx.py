"""Reads the sheets of an Excel workbook as rows of text."""

from __future__ import annotations

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from qlp.errors import QlpError
from qlp.io.graph_formats.xml_elements import elements
from qlp.io.names import to_text
from qlp.io.reading import Reading
from qlp.io.streams import Stream
from qlp.io.tables.grid import Grid, Row

# Excel's own limit on the rows of a sheet.
MAX_SHEET_ROWS = 1 << 20
# How Excel stores a control character, and an underscore that would look like the start of one.
_ESCAPE = re.compile(r"_x(00[01][0-9A-F]|005F)_")


@contextmanager
def sheet_grids(stream: Stream, reading: Reading) -> Iterator[dict[str, Grid]]:
    """The sheets that are not empty, by their titles."""
    import openpyxl

    file = stream.as_file()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # It warns of unused styles.
        try:
            _check_parts(file, reading)
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        except (QlpError, MemoryError):
            raise
        except Exception as error:  # openpyxl has no error type of its own.
            raise _damaged(error, reading) from error
        grids = {s.title: Grid("xlsx", _rows(s, reading), reading) for s in book.worksheets}
        if not any(grid.head for grid in grids.values()):
            raise reading.error("the workbook is empty. Check that it was saved.")
        yield {title: grid for title, grid in grids.items() if grid.head}


def _check_parts(file: IO[bytes], reading: Reading) -> None:
    """Apply the limits on size, nesting and entities, which openpyxl does not have."""
    archive = zipfile.ZipFile(file)
    parts = archive.infolist()
    reading.check_unpacked(sum(p.file_size for p in parts), sum(p.compress_size for p in parts))
    for part in parts:
        data = archive.read(part)
        is_xml = data[:100].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] in (b"<", b"")
        if data and is_xml and not part.filename.endswith((".vml", ".svg")):
            list(elements([data], (), reading))


def _rows(sheet: Any, reading: Reading) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs declare a wrong size.
    try:
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if number > MAX_SHEET_ROWS:
                raise ValueError("it has more rows than a sheet can")
            cells = [_ESCAPE.sub(_unescape, to_text(value)) for value in values]
            while cells and not cells[-1].strip():
                cells.pop()
            if cells and not cells[0].startswith(("# ", "% ")):
                yield Row(number, cells)
    except MemoryError:
        raise
    except Exception as error:
        raise _damaged(error, reading) from error


def _unescape(match: re.Match[str]) -> str:
    return chr(int(match[1], 16))


def _damaged(error: Exception, reading: Reading) -> QlpError:
    return reading.error(f"the workbook is damaged ({error}). Save it again, or as CSV.")
