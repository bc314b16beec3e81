"""Holds the checked options while one input is read, and gathers what to tell the user of it."""

from __future__ import annotations

from collections.abc import Container, Hashable
from dataclasses import dataclass, field
from enum import Enum, auto

from qlp.errors import QlpError
from qlp.io import limits
from qlp.io.tables.conditions import Condition

# A longer value is cut short in a message, so that the message still fits in a few lines.
_LONGEST_SHOWN = 60


class NonLinks(Enum):
    """What becomes of the rows that a 0/1 column marks as no link."""

    DROPPED = auto()  # They are left out of a network.
    MARKED = auto()  # They are kept apart from the links, in pairs to test on.
    IGNORED = auto()  # The column is ignored and every row is kept, in pairs to score.


@dataclass
class Reading:
    """The state of reading one input.

    The fields from ``format`` to ``node_count`` are those of :mod:`qlp.io.options`, once checked
    and parsed.

    Attributes:
        label: What messages call the input.
        bipartite: Whether two sides were asked for, with names or without.
        sides: The names of the sides. For pairs, those of their network, which choose the columns.
        dates: The column of dates, without the pattern.
        date_pattern: The pattern of the dates, if the user gave one.
        marks_direction: Whether the input has said that its links have a direction.
        known: When pairs are read for a network, the names of its nodes. They help to find the
            header and the columns.
        non_links: What becomes of the rows that are marked as no link.
        notes: What was decided.
        warnings: What deserves a second look.
    """

    label: str
    format: str | None = None
    columns: tuple[str, ...] = ()
    header: bool | None = None
    where: tuple[Condition, ...] = ()
    min_confidence: float | None = None
    weighted: bool = False
    bipartite: bool = False
    sides: tuple[str, str] | None = None
    encoding: str | None = None
    part: str | None = None
    directed: bool = False
    dates: str | None = None
    date_pattern: str | None = None
    node_count: int | None = None
    marks_direction: bool = False
    known: Container[Hashable] = ()
    non_links: NonLinks = NonLinks.DROPPED
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def needs_values(self) -> bool:
        """Whether the weight or confidence of each link matters."""
        return self.weighted or self.min_confidence is not None

    def note(self, sentence: str) -> None:
        """Tell the user, once, what was decided."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        """Tell the user, once, what deserves a second look."""
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def note_directed(self) -> None:
        """Say that the input has directions."""
        self.marks_direction = True
        if not (self.directed or self.bipartite):
            self.note(
                "Read as undirected: the direction of each link was ignored. "
                "Pass `directed=True` to keep it."
            )

    def refuse_direction(self) -> None:
        """Refuse ``directed`` for an input that cannot hold directions."""
        if self.directed:
            raise self.error("its links have no direction. Leave out `directed`.")

    def error(self, problem: str, place: int | str = "") -> QlpError:
        """An error at a line number or another place in the input."""
        place = f"line {place}" if isinstance(place, int) else place
        return QlpError(
            f"{self.label}, {place}: {problem}" if place else f"{self.label}: {problem}"
        )

    def no_links(self) -> QlpError:
        """The error for an input that is not empty, yet holds no link."""
        return QlpError(f"{self.label} has no links. A link is a row that names two nodes.")

    def check_node_count(self, count: int, place: int | str = "") -> None:
        """Refuse a declared size before anything of that size is built."""
        if count > limits.MAX_DECLARED_NODES:
            raise self.error(
                f"it declares {count:,} nodes, and the limit is {limits.MAX_DECLARED_NODES:,}. "
                "Correct the count, or give the links as a list.",
                place,
            )

    def check_nesting(self, depth: int, place: int | str = "") -> None:
        """Refuse brackets or elements nested beyond any real file."""
        if depth > limits.MAX_NESTING:
            raise self.error(
                f"the nesting is past the limit of {limits.MAX_NESTING} levels. "
                "Export the network again.",
                place,
            )

    def check_unpacked(self, unpacked: int, packed: int) -> None:
        """Refuse a decompression bomb."""
        if unpacked > max(limits.FREE_UNPACKED_BYTES, limits.MAX_UNPACKING_RATIO * packed):
            raise self.error(
                f"it unpacks past the limit of {limits.MAX_UNPACKING_RATIO} times its size. "
                "If you trust it, save it without compression and read that."
            )


def shown(value: object) -> str:
    """A value from the input as it appears in a message: quoted, escaped and short."""
    text = repr(value)
    return text if len(text) <= _LONGEST_SHOWN else f"{text[: _LONGEST_SHOWN - 4]}...{text[-1]}"


def option(name: str, value: object) -> str:
    """An option and its value as a message names them."""
    return f"`{name}={value!r}`"


def listed(values: list[str], most: int = 12) -> str:
    """The first few of many values, for a message."""
    more = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(map(shown, values[:most])) + more


def counted(count: int, noun: str) -> str:
    """A count and its noun: "1 row", "2 rows"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
