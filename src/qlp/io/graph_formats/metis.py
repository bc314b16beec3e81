"""This module reads METIS graphs.

The first line counts the nodes and links, and line i after it lists the neighbours of node i.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from qlp.io.links import Links
from qlp.io.numbers import is_number, to_count, to_numbers
from qlp.io.reading import Reading, shown
from qlp.io.text import Text, is_comment

_HEADER = re.compile(r"\s*(\d{1,18})\s+(\d{1,18})(?:\s+([01]{1,3})(?:\s+(\d{1,4}))?)?\s*", re.ASCII)


class _Header(NamedTuple):
    """The first line: the counts, and how the other lines are laid out.

    Each line begins with ``skipped`` sizes and weights of its node. ``step`` is 2 if a weight
    follows each neighbour, and otherwise 1.
    """

    nodes: int
    links: int
    skipped: int
    step: int

    @classmethod
    def of(cls, line: str) -> _Header | None:
        if not (match := _HEADER.fullmatch(line)):
            return None
        has_size, has_node_weights, has_link_weights = map(int, (match[3] or "").zfill(3))
        skipped = has_size + has_node_weights * max(int(match[4] or 1), 1)
        return cls(int(match[1]), int(match[2]), skipped, 1 + has_link_weights)

    def partners(self, fields: list[str]) -> list[int] | None:
        """The partners in a line, or None if it cannot be one of this file."""
        numbers = [to_count(field) for field in fields[self.skipped :: self.step]]
        found = [number for number in numbers if number is not None and number <= self.nodes]
        is_complete = not fields or (len(fields) - self.skipped) % self.step == 0
        return found if is_complete and len(found) == len(numbers) else None


def is_metis(text: Text, *, is_named: bool) -> bool:
    """Whether the opening lists every link at both of its ends, as only METIS does.

    ``is_named`` says that the file has the extension of METIS, so that less evidence is needed.
    """
    lines = text.opening.split("\n", 2001)
    is_whole = len(lines) <= 2001 and len(text.opening) < 1 << 17
    rows = [line for _, line in _rows(enumerate(lines if is_whole else lines[:-1]))]
    header = _Header.of(rows[0]) if rows else None
    if header is None or any(row.strip() for row in rows[header.nodes + 1 :]):
        return False
    lists = [header.partners(row.split()) for row in rows[1 : header.nodes + 1]]
    if None in lists or not any(lists):
        return False
    start = int(not any(0 in partners for partners in lists if partners))
    arcs = {(i, j) for i, partners in enumerate(lists, start) for j in partners or ()}
    # Only a link between two nodes whose lines are in the opening can be checked both ways.
    inner_arcs = {(i, j) for i, j in arcs if j < len(lists) + start and i != j}
    is_ragged = len({len(partners) for partners in lists if partners}) > 2
    if all((j, i) in inner_arcs for i, j in inner_arcs) and not any(i == j for i, j in arcs):
        return bool(inner_arcs) or is_ragged or is_named
    return is_named and is_ragged


def read_metis(text: Text, reading: Reading) -> Links:
    """Read the links. Nodes are named by their number, and the counts must match."""
    rows = _rows(text.lines(blank=True))
    first, line = next(rows, (1, ""))
    header = _Header.of(line)
    if header is None:
        raise reading.error(
            "METIS begins with the counts of nodes and links. For a plain list of links, pass "
            "`format='links'`.",
            first,
        )
    reading.check_node_count(header.nodes, first)
    lines: list[int] = []
    lengths, targets, weights = [], [], []
    for number, line in rows:
        fields = line.split()
        partners = header.partners(fields)
        line_weights = fields[header.skipped + 1 :: 2] if header.step == 2 else []
        if (
            partners is None
            or not all(map(is_number, line_weights))
            or (fields and len(lines) >= header.nodes)
        ):
            raise reading.error(
                f"{shown(line)} does not list the partners of one of the {header.nodes:,} nodes. "
                "Correct it, or the first line.",
                number,
            )
        if len(lines) < header.nodes:
            lines.append(number)
            lengths.append(len(partners))
            targets += partners
            weights += line_weights
    start = int(0 not in targets)  # Some programs count from 0.
    sources = np.repeat(np.arange(len(lines)), lengths)
    ends = np.array(targets, dtype=np.int64) - start
    if len(targets) not in (2 * header.links, header.links) or ends.max(initial=0) >= header.nodes:
        raise reading.error(
            f"it declares {header.nodes:,} nodes and {header.links:,} links, each listed twice, "
            f"but lists {len(targets):,} partners. Download it again, or correct the first line."
        )
    if reading.columns or reading.where:
        raise reading.error("`columns` and `where` apply to tables, and this is a METIS file.")
    nodes = [str(i + start) for i in range(header.nodes)]
    values = to_numbers(weights) if header.step == 2 else None

    def place(row: int) -> str:
        return f"line {lines[sources[row]]}"

    return Links("METIS", nodes, sources, ends, place, values, declared=True)


def _rows(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """The lines from the counts on, less comments. A blank one is a node without partners."""
    has_begun = False
    for number, line in lines:
        if not is_comment(line) and (has_begun := has_begun or bool(line.strip())):
            yield number, line
