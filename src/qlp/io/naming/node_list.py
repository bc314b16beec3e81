"""Finds the nodes that a list names, and says why any other name was left out.

The list may have a name on each line, be pasted with any separator, or be a column of a table.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from qlp.arrays import Ints
from qlp.errors import QlpError
from qlp.io.names import looks_like_date, warn_of_dates
from qlp.io.naming.table_sides import side_called, side_titles
from qlp.io.numbers import is_number
from qlp.io.reading import Reading, counted, listed, shown
from qlp.io.sources import label_of
from qlp.io.streams import is_file
from qlp.io.tables.in_memory import cell_text, is_frame
from qlp.io.tables.node_rows import Content, NodeRows, is_heading, name_rank
from qlp.io.tables.reader import open_table
from qlp.io.tables.table import Table
from qlp.network import Network, names_of
from qlp.network.names import NodeNames

# These three are judgements. Only so many absent names get a hint, because near misses are slow to
# find and a list that lacks more has some other fault.
_MOST_HINTS = 20
# A note names so many of the names that were left out for one reason.
_MOST_NAMED = 100
# So many rows with nodes in only one column are a table. Fewer may be pasted lines of names.
_LEAST_TABLE_ROWS = 6
# A spreadsheet may show a date as its count of days. These are the dates from 1998 to 2036.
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


def read_node_list(
    source: Any, network: Network, column: str | int | None = None, *, side: int | None = None
) -> NodeList:
    """Read a file or an iterable of names. At least one must be a node.

    If the sides have names, a bare id is of the side that heads its column, or else of ``side``.
    """
    reading = Reading(
        label_of(source, "the list"), columns=() if column is None else (str(column),)
    )
    names: Iterable[Hashable]
    if is_file(source):
        heading, names = _names_in_file(source, names_of(network), reading)
        titles = side_titles(names_of(network), network.summary.headings)
        side = side if (called := side_called([heading], titles)) is None else called
    elif column is not None or not isinstance(source, Iterable) or is_frame(source):
        raise QlpError("`node_list` takes a file or a list of names. `node_column` needs a file.")
    else:
        names = source.tolist() if isinstance(source, np.ndarray) else source
    return _look_up(list(dict.fromkeys(names)), network, side, reading)


def _names_in_file(source: Any, names: NodeNames, reading: Reading) -> tuple[str, list[str]]:
    """The heading and names of one column if the file is a table, or else "" and every cell."""
    is_node = cache(lambda cell: bool(cell and (names.matches(cell) or cell in names)))
    with open_table(source, reading, NodeRows(Content.LIST, is_node, names.has_spaces)) as table:
        columns = [column.map(cell_text).map(table.to_node).cells() for column in table.load_all()]
    if not table.sample and any(map(is_heading, table.names)):
        return "", []
    position = _list_column(table, columns, names, reading)
    heading = table.names[position or 0] if position is not None or len(columns) == 1 else ""
    if position is None:
        # Without a usual heading, what was taken for a header is a row of unknown names.
        is_side = side_called([heading], side_titles(names, ())) is not None
        top = [] if is_side or any(map(is_heading, table.names)) else table.names
        cells = [*top, *(cell for row in zip(*columns, strict=True) for cell in row)]
    else:
        title = table.title(position)
        reading.note(f"Read the list from column {title}. Choose another with `node_column`.")
        cells = columns[position]

    # A pasted list may mix its separators, and have the brackets and quotes of Python or R.
    separators = re.compile(r"[,;|\t]" if names.has_spaces else r"[,;|\s]")
    pieces = []
    for cell in cells:
        if is_node(cell) or looks_like_date(cell):
            pieces.append(cell)
        else:
            pieces += [piece.strip(" '\"[]") for piece in separators.split(cell)]
    # Names with spaces may hold commas too, so they are split only if that finds many more nodes.
    if names.has_spaces and sum(map(is_node, pieces)) < 2 * sum(map(is_node, cells)):
        pieces = cells
    return heading, list(filter(None, pieces))


def _list_column(
    table: Table, columns: list[list[str]], names: NodeNames, reading: Reading
) -> int | None:
    """The column that holds the list, or None if the cells are no table."""
    if reading.columns:
        return table.find(reading.columns[0], reading)[0]
    if len(columns) < 2 or not table.sample:
        return None
    found = [len({tuple(names.matches(cell)) for cell in {*cells}} - {()}) for cells in columns]
    is_numeric = [is_number(cells[-1]) for cells in columns]
    # Counts and ranks may happen to be ids too, so a heading weighs more than a few matches.
    likely = [i for i, count in enumerate(found) if count >= max(found) / 2]
    with_heading = [i for i in likely if is_heading(table.names[i])]
    candidates = with_heading or [i for i in likely if not is_numeric[i]] or likely
    best = max(candidates, key=lambda i: (found[i], name_rank(table.names[i])))

    has_figures = not is_numeric[best] and any(is_numeric)
    row_count = len(columns[0]) + any(table.names)
    has_all_nodes = row_count >= _LEAST_TABLE_ROWS and sum(found) == found[best]
    is_table = table.has_even_rows and (has_figures or has_all_nodes)
    return best if is_table or any(map(is_heading, table.names)) else None


def _look_up(
    names: list[Hashable], network: Network, side: int | None, reading: Reading
) -> NodeList:
    """Match each name to a node, or record why it has none."""
    if not names:
        raise reading.error("it has no names. Give one on each line, or put commas between them.")
    resolver, labels = names_of(network), network.labels
    positions, renamed = [], []
    absent: list[Absent] = []
    are_mostly_words = sum(not str(name).isdigit() for name in names) > len(names) / 2
    for given in names:
        name, found = str(given), resolver.matches(given, side if network.side_names else None)
        if len(found) == 1:
            positions += found
            if resolver.is_synonym(name, found[0]) and labels is not None:
                node = str(network.nodes[found[0]])
                renamed.append(f"{shown(name)} for {labels.names.get(node, node)}")
            continue
        if found:
            reason = f"could be {resolver.candidates(found)}"
        elif looks_like_date(name) or (are_mostly_words and _DAY_COUNT.fullmatch(name)):
            reason = _DATE
        elif resolver.is_outside(name):
            reason = _OUTSIDE
        else:
            hint = resolver.suggestion(name, quoted=str) if len(absent) < _MOST_HINTS else ""
            reason = (
                f"{_UNKNOWN}; {hint[0].lower()}{hint[1:].removesuffix('.')}" if hint else _UNKNOWN
            )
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
    if renamed:
        notes.append(f"Took {', '.join(renamed)}.")
    notes += [*_sentences(absent), *(f"Warning: {text}" for text in reading.warnings)]
    return NodeList(np.unique(positions), tuple(absent), (*reading.notes, *notes))


def _sentences(absent: list[Absent]) -> list[str]:
    """A sentence for each reason that names were left out."""
    by_reason: dict[str, list[str]] = {}
    for name, reason in absent:
        by_reason.setdefault(reason, []).append(name)
    return [
        f"Left out {listed(names, _MOST_NAMED)}: {reason}{'' if reason.endswith('?') else '.'}"
        for reason, names in by_reason.items()
    ]
