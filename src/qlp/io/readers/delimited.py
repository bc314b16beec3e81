"""Delimited text: tabs, commas, semicolons, bars or spaces, with comments and quotes."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, islice

import numpy as np

from qlp.io import limits
from qlp.io.links import Links
from qlp.io.names import PADDING
from qlp.io.readers.separator import SEPARATOR_LINE, detect_separator, is_aligned_with_tabs
from qlp.io.reading import Reading, shown
from qlp.io.tables.column import Column
from qlp.io.tables.grid import Grid, Piece, Row
from qlp.io.tables.layout import grid_links
from qlp.io.tables.vocabulary import find_pairs
from qlp.io.text import Block, Text, count_lines, is_comment

_FORMATS = {"\t": "tsv", ",": "csv", ";": "csv", " ": "spaces"}
# Below these, Python is done about as soon as PyArrow has been imported.
ARROW_BYTES = 3 << 20
ARROW_LINES = 100_000
_BLOCKS_AHEAD = 2


def read_delimited(text: Text, reading: Reading) -> Links:
    """Read a list of links, lists of partners or an adjacency matrix."""
    return grid_links(TextGrid(text, reading), reading)


class TextGrid(Grid):
    """The rows of a text. Python defines how they split; PyArrow does long regular stretches."""

    unit = "line"

    def __init__(self, text: Text, reading: Reading, separator: str | None = None) -> None:
        self.reading = reading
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
        self._above: list[str] = []
        super().__init__(_FORMATS.get(self.separator, "delimited"), self._parse(first), reading)
        self.comments = self._above
        self._rest = iter(())

    def split(self, comment: str) -> list[str]:
        """The cells of a comment line, which may be a header."""
        return comment.split(None if self.separator == " " else self.separator)

    def rows(self, start: int) -> Iterator[Row]:
        """The rows from line ``start`` on."""
        return (row for block in self._blocks for row in self._parse(block) if row.line >= start)

    def _pieces(self, wanted: list[int], start: int, width: int) -> Iterator[Piece]:
        blocks = (_from_line(block, start) for block in self._blocks)
        for block, piece in self._with_regular_pieces(blocks, wanted, width):
            yield from [piece] if piece else self._gather(self._parse(block), wanted, width)

    def _with_regular_pieces(
        self, blocks: Iterator[Block], wanted: list[int], width: int
    ) -> Iterator[tuple[Block, Piece | None]]:
        """PyArrow releases the GIL, so it splits blocks while the next ones are being read."""
        if not self._is_long:
            yield from ((block, None) for block in blocks)
            return
        with ThreadPoolExecutor(_BLOCKS_AHEAD) as pool:
            started = ((b, pool.submit(self._parse_regular, b, wanted, width)) for b in blocks)
            waiting = deque(islice(started, _BLOCKS_AHEAD))
            while waiting:
                block, piece = waiting.popleft()
                waiting.extend(islice(started, 1))
                yield block, piece.result()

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
            elif line[0] in "#%` \ufeff" and is_comment(line):
                if self._is_header_below_title(line, number):
                    yield Row(number, self.split(line.lstrip("#% ")))
                else:
                    self._see_comment(line, number)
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
        """Databases write their header as a comment, and people add a title above it."""
        if not 0 < self._first_row_line < number < 30 or comment in self._above[-5:]:
            return False
        names = self.split(comment)
        return self.separator != " " and len(names) > 3 and bool(find_pairs(names))

    def _see_comment(self, line: str, number: int) -> None:
        if not self._first_row_line:
            self._above.append(line)
        elif number < self._first_row_line:
            return
        elif not self._warned_of_comment and line not in self._above[-5:]:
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

    def _parse_regular(self, block: Block, wanted: list[int], width: int) -> Piece | None:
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
        except pa.ArrowInvalid:
            return None
        columns = {int(name): Column.of_arrow(table[name]) for name in names}
        if any(not cell.strip(self._blank) or is_comment(cell) for cell in columns[0].values):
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
        return Piece([columns[i] for i in wanted], lines, last)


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
