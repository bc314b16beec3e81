"""This module parses XML into a stream of elements.

Namespaces are ignored. Entities are never expanded, as a small file could make huge text of them.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from qlp.io.reading import Reading
from qlp.io.text import Text

# The parser is fed so much at a time. This is a judgement that bounds the elements in memory.
_FEED_BYTES = 1 << 20


@dataclass(slots=True)
class Element:
    """An XML element. ``inner`` has its descendants, except those that are yielded themselves."""

    tag: str
    attributes: dict[str, str]
    line: int
    depth: int
    pieces: list[str] = field(default_factory=list)
    inner: list[Element] = field(default_factory=list)

    @property
    def text(self) -> str:
        """The text directly inside."""
        return "".join(self.pieces).strip()


def text_elements(text: Text, wanted: Container[str], reading: Reading) -> Iterator[Element]:
    """The wanted elements of a text."""
    chunks = (piece.data.lstrip() if piece.line == 1 else piece.data for piece in text.pieces)
    return elements(chunks, wanted, reading, "utf-8")


def elements(
    chunks: Iterable[bytes], wanted: Container[str], reading: Reading, encoding: str | None = None
) -> Iterator[Element]:
    """The elements with the wanted tags, each as it closes."""
    parser = expat.ParserCreate(encoding)
    opened: list[Element] = []
    open_wanted: list[Element] = []
    closed: list[Element] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        reading.check_nesting(len(opened) + 1, parser.CurrentLineNumber)
        tag = name.rpartition(":")[2]
        opened.append(Element(tag, attributes, parser.CurrentLineNumber, len(opened)))
        if tag in wanted:
            open_wanted.append(opened[-1])
        elif open_wanted:
            open_wanted[-1].inner.append(opened[-1])

    def end(_name: str) -> None:
        if opened.pop().tag in wanted:
            closed.append(open_wanted.pop())

    def characters(data: str) -> None:
        if opened[-1].pieces or not data.isspace():
            opened[-1].pieces.append(data)

    def refuse_entity(*_: object) -> NoReturn:
        raise reading.error(
            "the XML has its own entities, which are never expanded. Write their text in place.",
            parser.CurrentLineNumber,
        )

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = characters
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        for chunk in chunks:
            for offset in range(0, len(chunk), _FEED_BYTES):
                parser.Parse(chunk[offset : offset + _FEED_BYTES])
                yield from closed
                closed.clear()
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        raise reading.error(
            f"the XML is damaged or cut off ({expat.ErrorString(error.code)}). Export it again.",
            error.lineno,
        ) from error
    yield from closed
