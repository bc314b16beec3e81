"""A list of nodes: one a line, pasted with commas, or a column of a table."""

from __future__ import annotations

import csv
import os
import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from qlp.arrays import Ints
from qlp.errors import QlpError
from qlp.io.names import clean_name, looks_like_date, warn_of_dates
from qlp.io.naming.sheets import find_column, is_heading, name_rank, open_names
from qlp.io.numbers import is_number
from qlp.io.reading import Reading, counted, listed, shown
from qlp.io.sources import label_of
from qlp.io.text import Text
from qlp.network import Network, matches_of, name_index

_Rows: TypeAlias = list[list[str]]
_Matches: TypeAlias = Callable[[str], list[int]]

# Looking for near misses is slow, and a list with more absent names has some other fault.
_MOST_HINTS = 20
_MOST_NAMED = 100
# Fewer rows with no header may be pasted lines, whose other names are all absent.
_LEAST_TABLE_ROWS = 6
# A date that a spreadsheet shows as its count of days, from 1998 to 2036.
_DAY_COUNT = re.compile(r"3[6-9]\d{3}|4\d{4}")
_UNKNOWN = "not found"
_OUTSIDE = "among the labels, but not in the network"
_DATE = "a date, not a name"


class Absent(NamedTuple):
    """A listed name that gave no node, and why."""

    name: str
    reason: str


class NodeList(NamedTuple):
    """The sorted positions of the nodes that were found, and what to say of the rest."""

    positions: Ints
    absent: tuple[Absent, ...] = ()
    notes: tuple[str, ...] = ()


def read_node_list(source: Any, network: Network, column: str | int | None = None) -> NodeList:
    """Read a file or an iterable of names. At least one must be a node."""
    is_file = isinstance(source, str | os.PathLike)
    reading = Reading(label_of(source, "the list"))
    names: Iterable[Hashable]
    if is_file:
        matches = cache(lambda name: matches_of(network, name) if name else [])
        names = _names_in_file(source, column, matches, name_index(network).has_spaces, reading)
    elif column is not None or not isinstance(source, Iterable) or hasattr(source, "columns"):
        raise QlpError("`node_list` takes a file or a list of names. `node_column` needs a file.")
    else:
        names = source.tolist() if isinstance(source, np.ndarray) else source
    return _look_up(list(dict.fromkeys(names)), network, reading)


def _names_in_file(
    path: Any, column: str | int | None, matches: _Matches, has_spaces: bool, reading: Reading
) -> list[str]:
    readings: dict[int | str, _Rows]
    with open_names(path, reading) as content:
        if isinstance(content, Text):
            # Without a space after the mark, a line may be a header, or a hashtag that is a node.
            lines = [x for _, x in content.lines() if not x.startswith(("# ", "% ", "```", "sep="))]
            readings = dict(enumerate(_splittings(lines, has_spaces)))
        else:
            readings = {title: [row.cells for row in g.rows(0)] for title, g in content.items()}
    cleaned = {way: [list(map(clean_name, row)) for row in rows] for way, rows in readings.items()}
    best = max(cleaned, key=lambda way: sum(bool(matches(c)) for row in cleaned[way] for c in row))
    if isinstance(best, str) and len(cleaned) > 1:
        reading.note(f"Read the list from the sheet {shown(best)}.")
    cells = _cells([row for row in cleaned[best] if any(row)], column, matches, reading)
    pieces = ([c] if has_spaces or matches(c) or looks_like_date(c) else _pieces(c) for c in cells)
    return [name for names in pieces for name in names if name]


def _splittings(lines: list[str], has_spaces: bool) -> Iterator[_Rows]:
    """The ways to cut lines into cells, the most cautious first."""
    yield [[line] for line in lines]
    for mark in "\t,;":
        try:
            yield list(csv.reader(lines, delimiter=mark, skipinitialspace=mark != "\t"))
        except csv.Error:
            continue
    yield [_pieces(line, has_spaces) for line in lines]


def _pieces(text: str, has_spaces: bool = False) -> list[str]:
    pieces = re.split(r"[,;|\t]" if has_spaces else r"[,;|\s]", text)
    return [name for piece in pieces if (name := piece.strip(" '\"[]"))]


def _cells(rows: _Rows, column: str | int | None, matches: _Matches, reading: Reading) -> list[str]:
    """One column if the rows are a table, and otherwise every cell."""
    if not rows:
        return []
    is_wide = any(sum(map(bool, row)) > 1 for row in rows)
    while is_wide and sum(map(bool, rows[0])) == 1 and _is_title(rows, matches):
        rows = rows[1:]
    width, is_regular = max(map(len, rows)), len({len(row) for row in rows[1:]}) == 1
    is_unmatched = not any(map(matches, rows[0]))
    if is_regular and is_unmatched and len(rows[0]) == width - 1 > 1:
        rows = [["", *rows[0]], *rows[1:]]  # R leaves out the heading of its row names.
    rows = [row + [""] * (width - len(row)) for row in rows]
    first = [cell.lstrip("#") for cell in rows[0]]
    found = [len({tuple(matches(row[i])) for row in rows} - {()}) for i in range(width)]
    has_header = is_unmatched and any(map(is_heading, first))

    # Counts and ranks may happen to be ids too, so a heading weighs more than a few matches.
    likely = [i for i in range(width) if found[i] >= max(found) / 2]
    named = [i for i in likely if has_header and is_heading(first[i])]
    named = named or [i for i in likely if not is_number(rows[-1][i])] or likely
    place = max(named, key=lambda i: (found[i], name_rank(first[i])))
    if column is not None:
        place = find_column(str(column), first, reading)
    has_figures = not is_number(rows[-1][place]) and any(map(is_number, rows[-1]))
    is_lone = len(rows) >= _LEAST_TABLE_ROWS and sum(found) == found[place]
    is_table = has_header or column is not None or (is_regular and (has_figures or is_lone))
    if not is_wide or not is_table:
        return [cell for row in rows[has_header:] for cell in row]
    has_header |= is_unmatched and not any(map(is_number, first))
    title = shown(first[place]) if has_header and first[place] else place + 1
    reading.note(f"Read the list from column {title}. Choose another with `node_column`.")
    return [row[place] for row in rows[has_header:]]


def _is_title(rows: _Rows, matches: _Matches) -> bool:
    below = next(row for row in rows if sum(map(bool, row)) > 1)
    return not any(map(matches, [*rows[0], *below])) and any(map(is_heading, below))


def _look_up(names: list[Hashable], network: Network, reading: Reading) -> NodeList:
    if not names:
        raise reading.error("it has no names. Give one on each line, or put commas between them.")
    index, labels = name_index(network), network.labels
    positions, renamed = [], []
    absent: list[Absent] = []
    is_wordy = sum(not str(name).isdigit() for name in names) > len(names) / 2
    for given in names:
        name, found = str(given), matches_of(network, given)
        if len(found) == 1:
            positions += found
            if index.is_synonym(name, found[0]) and labels is not None:
                node = str(network.nodes[found[0]])
                renamed.append(f"{shown(name)} for {labels.names.get(node, node)}")
            continue
        if found:
            reason = f"could be {index.candidates(found)}"
        elif looks_like_date(name) or (is_wordy and _DAY_COUNT.fullmatch(name)):
            reason = _DATE
        elif index.is_outside(name):
            reason = _OUTSIDE
        else:
            near = index.near_misses(name) if len(absent) < _MOST_HINTS else []
            reason = f"{_UNKNOWN}; did you mean {' or '.join(near)}?" if near else _UNKNOWN
        absent.append(Absent(name, reason))
    warn_of_dates([name for name, reason in absent if reason == _DATE], reading)
    if not positions:
        advice = "" if labels else " If the list uses other names, give a table with `labels=FILE`."
        raise reading.error(
            f"none of its {counted(len(names), 'name')} is a node of {network.summary.source}, "
            f"which has ids such as {shown(str(network.nodes[0]))}. "
            + " ".join([*_sentences(absent[:5]), *reading.warnings])
            + advice
        )
    notes = [f"Found {len(positions):,} of the {counted(len(names), 'name')} in {reading.label}."]
    notes += [f"Took {', '.join(renamed)}."] * bool(renamed)
    notes += [*_sentences(absent), *(f"Warning: {text}" for text in reading.warnings)]
    return NodeList(np.unique(positions), tuple(absent), (*reading.notes, *notes))


def _sentences(absent: list[Absent]) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for name, reason in absent:
        by_reason.setdefault(reason, []).append(name)
    return [
        f"Left out {listed(names, _MOST_NAMED)}: {reason}{'.' * (not reason.endswith('?'))}"
        for reason, names in by_reason.items()
    ]
