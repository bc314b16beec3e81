"""Splits delimited text into rows of cells, minding its comments and quotes."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, filterfalse, islice

import numpy as np

from qlp.io import limits
from qlp.io.names import PADDING
from qlp.io.readers.separator import SEPARATOR_LINE, detect_separator, is_aligned_with_tabs
from qlp.io.reading import Reading, shown
from qlp.io.tables.column import Column
from qlp.io.tables.grid import Batch, Grid, Row
from qlp.io.tables.header import MOST_TITLE_ROWS
from qlp.io.tables.vocabulary import find_pairs
from qlp.io.text import Block, Text, count_lines, is_comment

_FORMATS = {"\t": "tsv", ",": "csv", ";": "csv", " ": "spaces"}
# PyArrow is used for a text that reaches either size. Python splits a smaller one in about the time
# that importing PyArrow takes.
ARROW_BYTES = 3 << 20
ARROW_LINES = 100_000
# So many blocks are split while the next is read. Each one more holds another block in memory.
_BLOCKS_AHEAD = 2


class TextGrid(Grid):
    """The rows of a text.

    The Python code here defines how a line is split. For speed, PyArrow splits the blocks of a long
    text wherever it is sure to give the same cells.
    """

    unit = "line"

    def __init__(self, text: Text, reading: Reading, separator: str | None = None) -> None:
        self.reading = reading
        self._is_comment = text.is_comment
        self.separator = separator or detect_separator(text, reading.format)
        blocks = _whole_quotes(text.blocks())
        if len(self.separator) > 1:  # Everything below splits at one character.
            mark, self.separator = self.separator.encode(), "\t"
            blocks = (Block(line, data.replace(mark, b"\t")) for line, data in blocks)
        self._cell = _cell_pattern(self.separator)
        self._is_aligned = self.separator == "\t" and is_aligned_with_tabs(text)
        self._blank = PADDING + self.separator
        self._first_row_line = 0
        self._warned_of_comment = False
        first = next(blocks, Block(1, b""))
        if declaration := SEPARATOR_LINE.match(text.opening):
            first = Block(2, first.data[len(declaration[0].encode()) :])
        self._blocks = chain([first], blocks)
        self._is_long = len(first.data) >= ARROW_BYTES or count_lines(first.data) >= ARROW_LINES
        self._top_comments: list[str] = []
        super().__init__(_FORMATS.get(self.separator, "delimited"), self._parse(first), reading)
        self.comments = self._top_comments
        self._rest = iter(())

    def split(self, comment: str) -> list[str]:
        """The cells of a comment line, which may be a header."""
        return comment.split(None if self.separator == " " else self.separator)

    def rows(self, start: int) -> Iterator[Row]:
        """The rows from line ``start`` on."""
        return (row for block in self._blocks for row in self._parse(block) if row.line >= start)

    def _batches(self, wanted: list[int], start: int, width: int) -> Iterator[Batch]:
        blocks = (_from_line(block, start) for block in self._blocks)
        for block, batch in self._with_regular_batches(blocks, wanted, width):
            yield from [batch] if batch else self._gather(self._parse(block), wanted, width)

    def _with_regular_batches(
        self, blocks: Iterator[Block], wanted: list[int], width: int
    ) -> Iterator[tuple[Block, Batch | None]]:
        """Each block, with its rows if PyArrow could split it. That runs while more is read."""
        if not self._is_long:
            yield from ((block, None) for block in blocks)
            return
        with ThreadPoolExecutor(_BLOCKS_AHEAD) as pool:
            started = ((b, pool.submit(self._parse_regular, b, wanted, width)) for b in blocks)
            waiting = deque(islice(started, _BLOCKS_AHEAD))
            while waiting:
                block, batch = waiting.popleft()
                waiting.extend(islice(started, 1))
                yield block, batch.result()

    def _parse(self, block: Block) -> Iterator[Row]:
        text = block.data.decode()
        separator = None if self.separator == " " else self.separator
        position, number = 0, block.line
        while position < len(text):
            end = text.find("\n", position)
            end = len(text) if end < 0 else end
            line = text[position:end]
            height = 1
            if not line.strip(self._blank):
                pass
            elif line[0] in "#%` \ufeff" and self._is_comment(line):
                if self._is_header_below_title(line, number):
                    yield Row(number, self.split(line.lstrip("#% ")))
                else:
                    self._record_comment(line, number)
            else:
                if '"' in line:
                    cells, end = self._split_quoted(text, position, number)
                    height += text.count("\n", position, end)
                else:
                    cells = line.split(separator)
                if self._is_aligned:
                    cells = list(filter(None, cells))
                if any(cells):
                    self._first_row_line = self._first_row_line or number
                    yield Row(number, cells)
            position, number = end + 1, number + height

    def _is_header_below_title(self, comment: str, number: int) -> bool:
        """Whether a comment is a database's header, above which somebody has added a title."""
        if (
            not 0 < self._first_row_line < number < MOST_TITLE_ROWS
            or comment in self._top_comments[-5:]
        ):
            return False
        names = self.split(comment)
        return self.separator != " " and len(names) > 3 and bool(find_pairs(names))

    def _record_comment(self, line: str, number: int) -> None:
        """Keep a comment above the rows. Warn once if one among them looks like a row."""
        if not self._first_row_line:
            self._top_comments.append(line)
        elif number < self._first_row_line:
            return
        elif not self._warned_of_comment and line not in self._top_comments[-5:]:
            cells = self.split(line)
            if len(cells) > 1 and re.match(r"[#%]\w", line):
                self._warned_of_comment = True
                self.reading.warn(
                    f"Lines such as {number} were skipped as comments. If {shown(cells[0])} is a "
                    "node, put it in double quotes."
                )

    def _split_quoted(self, text: str, position: int, number: int) -> tuple[list[str], int]:
        """The cells of the row at ``position``, which may span lines, and where it ends."""
        cells = []
        while True:
            match = self._cell.match(text, position)
            assert match  # A bare cell may be empty, so something always matches.
            quoted, bare, separator = match.groups()
            if quoted is not None:
                cells.append(quoted.replace('""', '"'))
            elif self.separator != "\t" and bare.startswith('"') and bare.count('"') == 1:
                raise self.reading.error(
                    f"the quote that opens {shown(bare)} is not closed at the end of its field. "
                    "Close or remove it.",
                    number,
                )
            elif bare or self.separator != " ":
                cells.append(bare)
            position = match.end()
            if not separator:
                return cells, position

    def _parse_regular(self, block: Block, wanted: list[int], width: int) -> Batch | None:
        """Split a block with PyArrow, or return None if the result could differ from Python's."""
        import pyarrow as pa
        from pyarrow import csv

        data = block.data
        by_spaces = self.separator == " "
        if by_spaces and (b"\t" in data or not data.isascii()):
            return None
        if self._is_aligned or max(wanted) >= width or not self.separator.isascii():
            return None
        names = [str(i) for i in sorted({0, *wanted})]
        try:
            # Arrow aborts the process if it is refused memory or a thread. Asking first for more
            # than all blocks in progress can need, and giving it back untouched, fails in time.
            np.empty(_BLOCKS_AHEAD * (8 * len(data) + (64 << 20)), dtype=np.uint8)
            table = csv.read_csv(
                pa.BufferReader(data),
                csv.ReadOptions(
                    column_names=[str(i) for i in range(width)],
                    block_size=len(data) + 1,
                    use_threads=False,
                ),
                # Quotes stay in the cells, so that their rules are applied in one place.
                csv.ParseOptions(
                    delimiter=self.separator, quote_char=False, ignore_empty_lines=False
                ),
                csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string())),
                    include_columns=names,
                ),
            )
        except (pa.ArrowInvalid, MemoryError):
            return None
        columns = {int(name): Column.of_arrow(table[name]) for name in names}
        # Only a cell that is more than letters and digits can begin a blank row or a comment.
        unusual = filterfalse(str.isalnum, columns[0].values)
        if any(not cell.strip(self._blank) or is_comment(cell) for cell in unusual):
            return None
        if by_spaces and any("" in column.values for column in columns.values()):
            return None
        if b'"' in data:
            if not _has_simple_quotes(data, self.separator):
                return None
            columns = {i: column.map(_unquoted) for i, column in columns.items()}
            if "" in columns[0].values:
                return None
        lines = np.arange(block.line, block.line + len(table), dtype=np.uint32)
        end = Block(int(lines[-1]), data[data.rfind(b"\n", 0, -1) + 1 :])
        last = Row(end.line, list(map(_unquoted, self.split(end.data.decode().rstrip("\n")))))
        return Batch([columns[i] for i in wanted], lines, last)


def _from_line(block: Block, start: int) -> Block:
    if block.line >= start:
        return block
    return Block(start, block.data.split(b"\n", start - block.line)[-1])


def _cell_pattern(separator: str) -> re.Pattern[str]:
    """Matches one cell as (quoted text, bare text, the separator after it)."""
    mark = r" \t" if separator == " " else re.escape(separator)
    pad = "" if separator == " " else " *+"
    # In tab-separated files quotes are often just text: there, one never spans tabs and lines.
    inside = r'(?:[^"\n]|"")*+|(?:[^"\t]|"")*+' if separator == "\t" else r'(?:[^"]|"")*+'
    return re.compile(rf'{pad}(?:"({inside})"{pad}(?![^{mark}\n])|([^{mark}\n]*+))([{mark}]?)')


def _has_simple_quotes(data: bytes, separator: str) -> bool:
    """Whether each cell that opens with a quote is just that quote, plain text and its close."""
    mark = re.escape(separator).encode()
    # Looking back from each quote is far faster than looking ahead from each separator.
    opening = rb'"(?:(?<![^%b\n]")|(?<=[%b\n ] ")|(?<=\A "))' % (mark, mark)
    return not re.search(opening + rb'(?![^"%b\n]*+"(?![^%b\n]))' % (mark, mark), data)


def _unquoted(cell: str) -> str:
    bare = cell.lstrip(" ")
    return bare[1:-1] if bare.startswith('"') else cell


def _whole_quotes(blocks: Iterator[Block]) -> Iterator[Block]:
    """Move the end of a block back to where it does not cut a quoted cell of several lines."""
    held = next(blocks, None)
    if held is None:
        return
    for block in blocks:
        cut = _open_quote_line(held.data)
        yield Block(held.line, held.data[:cut])
        tail = held.data[cut:]
        held = Block(block.line - count_lines(tail), tail + block.data)
    yield held


def _open_quote_line(data: bytes) -> int:
    """Where the last row starts if it leaves a quote open; otherwise the end of the data."""
    if b'"' not in data or data.count(b'"') % 2 == 0:
        return len(data)
    end = len(data)
    while end > max(len(data) - limits.MAX_LINE_BYTES // 16, 0):
        start = data.rfind(b"\n", 0, end - 1) + 1
        if start and data.count(b'"', start, end) % 2:
            return start
        end = start
    return len(data)
