"""Decodes bytes in any encoding and with any line ends into UTF-8 whose lines end in LF."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from qlp.io import limits
from qlp.io.names import PADDING
from qlp.io.reading import Reading, shown
from qlp.io.streams import Stream

# A code fence comes along when a table is copied from a web page.
COMMENT_MARKS = ("#", "%", "```")

# The format of a text is told from its opening: at most so many bytes, and so many lines of them.
# Both are judgements that leave room for long comments above a sample of the rows.
_OPENING_BYTES = 1 << 18
_OPENING_LINES = 2000

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]{0,100}encoding\s*=\s*[\"']([\w-]+)")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
# The decoder turns each byte that is not UTF-8 into one of these.
_UNDECODED_BYTE = re.compile("[\udc80-\udcff]")
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
# Western words have an accent here and there, so a run of non-ASCII bytes means another script.
_NOT_WESTERN = re.compile("[^\0-\x7f]{4}|([^\0-\x7f].?){5}|\ufffd")


class Block(NamedTuple):
    """A run of text in UTF-8, and the number of the line that it starts on."""

    line: int
    data: bytes


class Text:
    """A text that can be read once. ``opening`` is its start, for telling the format.

    ``is_name`` says whether a word that opens with a comment mark is a name all the same.
    """

    def __init__(
        self, stream: Stream, reading: Reading, is_name: Callable[[str], bool] | None = None
    ) -> None:
        self._is_name = is_name
        self._reading = reading
        pieces = _decode(stream, reading)
        first = next(pieces)
        self.opening = first.data[:_OPENING_BYTES].decode(errors="ignore")
        self.pieces = chain([first], pieces)

    def opening_lines(self) -> list[str]:
        """The first lines that are neither blank nor comments."""
        lines = self.opening.split("\n", _OPENING_LINES)[:_OPENING_LINES]
        return [line for line in lines if line.strip(PADDING) and not self.is_comment(line)]

    def is_comment(self, line: str) -> bool:
        """Whether a line starts with a comment mark that is not part of a name."""
        if not is_comment(line) or self._is_name is None:
            return is_comment(line)
        return not self._is_name(re.split(r"[\s,;|]", line.lstrip(), maxsplit=1)[0])

    def read(self) -> str:
        """The whole text."""
        return "".join(piece.data.decode() for piece in self.pieces)

    def blocks(self) -> Iterator[Block]:
        """The text in large blocks of whole lines."""
        line, data = next(self.pieces)
        for piece in chain(self.pieces, [Block(0, b"")]):
            cut = data.rfind(b"\n") + 1 if piece.data else len(data)
            first_end = data.find(b"\n")
            if (len(data) if first_end < 0 else first_end) > limits.MAX_LINE_BYTES:
                raise self._reading.error(
                    f"the line is longer than the limit of {limits.MAX_LINE_BYTES >> 20} MB. "
                    "Put each link on a line of its own.",
                    line,
                )
            if cut:
                yield Block(line, data[:cut])
            line, data = piece.line, data[cut:] + piece.data

    def lines(self, *, blank: bool = False) -> Iterator[tuple[int, str]]:
        """The lines with their numbers. Blank ones come only if asked for."""
        for block in self.blocks():
            lines = block.data.decode().removesuffix("\n").split("\n")
            for number, line in enumerate(lines, block.line):
                if blank or line.strip(PADDING):
                    yield number, line


def is_comment(line: str) -> bool:
    """Whether a line starts with a comment mark."""
    return line.lstrip(" \ufeff").startswith(COMMENT_MARKS)


def count_lines(data: bytes) -> int:
    """The number of line ends. NumPy counts several times as fast as ``bytes.count``."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def _decode(stream: Stream, reading: Reading) -> Iterator[Block]:
    """Each chunk of a stream as UTF-8. Plain ASCII is passed on without being decoded."""
    encoding = codecs.lookup(reading.encoding or _detect_encoding(stream.opening)).name
    _refuse_binary(stream.opening[:4096].decode(encoding, "replace"), reading)
    is_utf8 = encoding == "utf-8"
    decoder = codecs.getincrementaldecoder(encoding)("surrogateescape" if is_utf8 else "strict")
    line, after_cr = 1, False
    for index, (chunk, following) in enumerate(pairwise(chain(stream.chunks, [None]))):
        assert chunk is not None
        data = chunk
        if not (is_utf8 and chunk.isascii() and not decoder.getstate()[0]):
            try:
                text = decoder.decode(chunk, final=following is None)
                text = text.removeprefix("\ufeff") if index == 0 else text
                data = _with_windows_1252(text, line, reading).encode()
            except UnicodeError as error:
                raise reading.error(
                    f"the text is cut off or is not {encoding} ({error}). "
                    "Name its encoding with `encoding`."
                ) from error
        data = data.removeprefix(b"\n") if after_cr else data
        after_cr = data.endswith(b"\r")
        data = _unix_line_ends(data)
        if data or index == 0:
            yield Block(line, data)
        line += count_lines(data)


def _unix_line_ends(data: bytes) -> bytes:
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def _detect_encoding(opening: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if opening.startswith(mark):
            return encoding
    # In UTF-16, every second byte of Latin text is zero.
    even, odd = opening[0:2000:2].count(0), opening[1:2000:2].count(0)
    if abs(even - odd) > min(len(opening), 2000) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    if declared := _XML_ENCODING.match(opening):
        name = declared[1].decode()
        # A declaration that reads as ASCII is not in UTF-16, whatever it says.
        if is_encoding(name) and declared[0].decode(name, "replace").endswith(name):
            return name
    return "utf-8"


def is_encoding(name: str) -> bool:
    """Whether Python knows a text encoding of that name."""
    try:
        b"text".decode(name, "replace")
    except (LookupError, ValueError):
        return False
    return True


def _refuse_binary(opening: str, reading: Reading) -> None:
    """Refuse an opening with more control characters than text has. Random bytes have 8%."""
    if len(_CONTROL.findall(opening)) > len(opening) / 50:
        raise reading.error("it is a binary file of an unknown kind. Save the links as text.")


def _with_windows_1252(text: str, first_line: int, reading: Reading) -> str:
    """Read the bytes that are not UTF-8 as Windows-1252, unless they cannot be that."""
    if not _UNDECODED_BYTE.search(text):
        return text
    for number, line in enumerate(re.split("\r\n?|\n", text), first_line):
        if is_comment(line) or not (stray := _UNDECODED_BYTE.search(line)):
            continue
        decoded = line.translate(_WINDOWS_1252)
        if _NOT_WESTERN.search(decoded):
            raise reading.error(
                "the text is neither UTF-8 nor Windows-1252. Name its encoding with `encoding`, "
                "such as cp1251, gbk or shift_jis.",
                number,
            )
        if not any("Windows-1252" in warning for warning in reading.warnings):
            excerpt = decoded[max(stray.start() - 15, 0) : stray.end() + 15]
            reading.warn(
                f"Text that is not UTF-8 was read as Windows-1252 (line {number}: "
                f"{shown(excerpt)}). If that looks wrong, pass `encoding`."
            )
    return text.translate(_WINDOWS_1252)
