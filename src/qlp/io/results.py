"""Reads and writes the results of tests: tables whose rows hold two nodes and an outcome.

Outcomes are costly, so none is guessed or dropped in silence. One that cannot be read is an error
with its place, and rows that name no possible link are counted in a warning.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from qlp.arrays import Bools, Ints
from qlp.atomic import PathLike
from qlp.errors import QlpError
from qlp.io.links import Place
from qlp.io.names import clean_name, looks_like_date, warn_of_dates
from qlp.io.options import RowOptions
from qlp.io.read import FlaggedPairFile, PairFile
from qlp.io.readers.xlsx import sheet_grids
from qlp.io.reading import Reading, counted, listed, shown
from qlp.io.sources import label_of, start_reading
from qlp.io.streams import choose_part, is_file, open_source
from qlp.io.tables.column import Column
from qlp.io.tables.grid import Grid
from qlp.io.tables.header import MOST_TITLE_ROWS
from qlp.io.tables.in_memory import cell_text, is_frame, rows_table
from qlp.io.tables.reader import binary_format, open_table
from qlp.io.tables.structure import grid_table
from qlp.io.tables.table import Table
from qlp.io.tables.vocabulary import find_pairs, is_measure, is_row_number, key, truth_of
from qlp.io.write import write_links
from qlp.io.writers.cells import Names
from qlp.network import Network, names_of
from qlp.network.names import UNKNOWN, NodeNames
from qlp.network.sides import end_headings
from qlp.spelling import with_prefix

_CONFIRMED, _REFUTED, _UNTESTED, _UNREADABLE = 1, 0, -1, -2
# The words were gathered by judgement, and add to the flags that all tables know. Those that people
# use in two senses are left out: "failed" and "none" may be said of the test, "x" may be a tick.
_WORDS = {
    _CONFIRMED: "+ ++ +++ ✓ ✔ ✅ confirmed validated verified hit interacts interaction detected "
    "found present linked ja oui si sí wahr vrai verdadero",
    _REFUTED: "- − – ✗ ✘ ❌ refuted rejected disproved miss nohit nointeraction notconfirmed "
    "notvalidated notdetected undetected notfound absent nein non falsch faux falso",
    _UNTESTED: "? na nan null nd nt tbd untested nottested notdone pending inconclusive unknown",
}
_OUTCOMES = {word: outcome for outcome, words in _WORDS.items() for word in words.split()}
# The headings of the column of outcomes, from the surest to the weakest.
_HEADINGS = (
    r"results?|outcomes?",
    r"\w*(result|outcome)s?|(is)?(confirmed|validated|verified|hit|positive)|verdict",
)


class ReadResults(NamedTuple):
    """The rows that have an outcome for two nodes that a link could join.

    Attributes:
        pairs: Rows of two positions.
        confirmed: The outcome of each.
        label: What messages call the input.
        notes: What was decided on reading.
        warnings: What was left out, or deserves a second look.
    """

    pairs: Ints
    confirmed: Bools
    label: str
    notes: list[str]
    warnings: list[str]


def read_results(source: Any, network: Network) -> ReadResults:
    """Read rows, a mapping, a frame, a file or a :class:`PairFile` of results."""
    file = source if isinstance(source, PairFile) else PairFile(source)

    def with_options(message: str) -> str:
        if isinstance(file, FlaggedPairFile):
            return with_prefix(message, file.prefix, [option.name for option in fields(RowOptions)])
        return f"{message} Give options as qlp.PairFile(path, ...)." if "`" in message else message

    try:
        reading = start_reading(label_of(file.source, "the results"), file)
        reading.known, reading.sides = names_of(network), network.side_names
        pairs, confirmed = _read(file.source, network, reading)
    except QlpError as error:
        raise QlpError(with_options(str(error))) from error.__cause__
    notes, warnings = ([*map(with_options, texts)] for texts in (reading.notes, reading.warnings))
    return ReadResults(pairs, confirmed, reading.label, notes, warnings)


def write_results(rows: Sequence[Sequence[Any]], path: PathLike, network: Network) -> None:
    """Write rows of source, target, result and round as a table that can be read again."""
    if str(path).lower().removesuffix(".gz").endswith((".sif", ".graphml", ".cx2", ".json")):
        raise QlpError(f"Cannot write {path}: results go in a .tsv, .csv, .xlsx or .parquet table.")
    *texts, rounds = map(list, zip(*rows, strict=True))
    headings, every = (*end_headings(network), "result"), np.arange(len(rows))
    columns = {heading: Names(cells, every) for heading, cells in zip(headings, texts, strict=True)}
    write_links({**columns, "round": rounds}, path, network)


def _outcome(cell: Any) -> int:
    """What a cell says of a test.

    >>> [_outcome(cell) for cell in ("Yes", 1.0, "−", "not confirmed", None, "n/a", "0.7")]
    [1, 1, 0, 0, -1, -1, -2]
    """
    text = clean_name(cell_text(cell)).lstrip("'").removesuffix("\ufe0f")
    if not text:
        return _UNTESTED
    if (truth := truth_of(text.replace("−", "-"))) is not None:
        return int(truth)
    # Marks within a word do not matter, but one beside it may, as in "hit?".
    return _OUTCOMES.get(re.sub(r"(?<=\w)[-_ /.](?=\w)|\.$", "", text.casefold()), _UNREADABLE)


def _read(source: Any, network: Network, reading: Reading) -> tuple[Ints, Bools]:
    if reading.min_confidence is not None:
        raise reading.error("results have no confidence. Choose rows with `where`.")
    names = names_of(network)
    with _open(source, reading) as table:
        if not table.sample:
            raise reading.error("it has no results. A result is a row of two nodes and an outcome.")
        chosen = _choose_columns(table, names, reading)
        filters = [table.find(condition.column, reading)[0] for condition in reading.where]
        wanted = sorted({*chosen, *filters})
        loaded, place = table.load(wanted)
    if reading.part is not None:
        raise reading.error("it has no sheets or archived files to choose from. Leave out `part`.")
    columns = dict(zip(wanted, loaded, strict=True))
    cells = columns[chosen[2]]
    outcomes = np.array([_outcome(value) for value in cells.values])[cells.codes]
    is_kept = np.ones(len(outcomes), dtype=bool)
    # A header in unusual words may have been taken for a row. It has neither node nor outcome.
    may_be_header = is_file(source) and not any(table.names) and outcomes[0] == _UNREADABLE
    if may_be_header and not any(columns[position][0] in names for position in chosen[:2]):
        is_kept[0] = False
        reading.notes[:] = [note for note in reading.notes if "no header" not in note]
    for condition, position in zip(reading.where, filters, strict=True):
        is_kept &= condition.passing(columns[position], decimal_comma=table.decimal_comma)

    if len(unreadable := np.flatnonzero(is_kept & (outcomes == _UNREADABLE))):
        row = int(unreadable[0])
        raise reading.error(
            f"{shown(cells[row])} in column {table.title(chosen[2])} is no outcome. Write "
            "confirmed or refuted, yes or no, 1 or 0, or + or -. Leave it blank for a pair that "
            "was not tested.",
            place(row),
        )
    rows = np.flatnonzero(is_kept & (outcomes != _UNTESTED))
    if not len(rows):
        raise reading.error(
            f"no row has an outcome in column {table.title(chosen[2])}. Fill in confirmed or "
            "refuted for the pairs that were tested."
        )
    if untested := int(is_kept.sum()) - len(rows):
        reading.note(f"Passed over {counted(untested, 'row')} without an outcome.")
    ends = [columns[position].take(rows) for position in chosen[:2]]
    if is_file(source):
        ends = [column.map(table.to_node) for column in ends]
    pairs, is_usable = _positions(ends, network, reading, lambda row: place(int(rows[row])))
    return pairs[is_usable], outcomes[rows][is_usable] == _CONFIRMED


@contextmanager
def _open(source: Any, reading: Reading) -> Iterator[Table]:
    """The table of results. A workbook may hold other tables of pairs, as qlp's own does."""
    if is_frame(source):
        with open_table(source, reading) as table:
            yield table
    elif not is_file(source):
        yield _table_in_memory(source, reading)
    else:
        with open_source(source, reading, "results") as stream:
            if binary_format(stream, reading) == "xlsx":
                with sheet_grids(stream, reading) as sheets:
                    table = grid_table(_sheet_of_results(sheets, reading), reading)
                    yield table.without_repeated_headers(reading)
            else:
                with open_table(stream, reading) as table:
                    yield table
        # The reader of tables speaks of links.
        reading.notes[:] = [note.replace("is a link", "is a pair") for note in reading.notes]


def _sheet_of_results(sheets: dict[str, Grid], reading: Reading) -> Grid:
    """The sheet that the user names, or the one with outcomes below their heading."""
    with_heading, with_outcomes = [], []
    for title, grid in sheets.items():
        rows = [row.cells for row in grid.head]
        for number, row in enumerate(rows[:MOST_TITLE_ROWS]):
            # A cell such as "confirmed" beside two nodes is an outcome, and no heading.
            is_pair = sum(cell in reading.known for cell in row) > 1
            if len(row) > 2 and not is_pair and (found := _outcome_headings(row)):
                with_heading.append(title)
                if any("".join(below[found[0] :][:1]).strip() for below in rows[number + 1 :]):
                    with_outcomes.append(title)
                break
    likely = with_outcomes or with_heading[:1] or list(sheets)
    return sheets[choose_part(list(sheets), likely, "sheet", reading)]


def _table_in_memory(source: Any, reading: Reading) -> Table:
    """A mapping of pairs to outcomes or of names to columns, or rows of values or of mappings."""
    if isinstance(source, Mapping):
        if all(isinstance(pair, tuple | frozenset) for pair in source):
            return rows_table([(*pair, outcome) for pair, outcome in source.items()])
        if all(isinstance(column, Iterable) for column in source.values()):
            return rows_table(zip(*source.values(), strict=False), list(map(str, source)))
    elif isinstance(source, Iterable):
        rows = source.tolist() if hasattr(source, "tolist") else list(source)
        if rows and all(isinstance(row, Mapping) for row in rows):
            names = list(dict.fromkeys(name for row in rows for name in row))
            return rows_table([[*map(row.get, names)] for row in rows], list(map(str, names)))
        if all(isinstance(row, tuple | list | np.ndarray) for row in rows):
            if rows and _outcome_headings([cell_text(cell) for cell in rows[0]][2:], most=1):
                return rows_table(rows[1:], list(map(str, rows[0])))
            return rows_table(rows, getattr(rows[0], "_fields", ()) if rows else ())
    raise reading.error("each row must be two nodes and an outcome, as in [(u, v, True)].")


def _outcome_headings(names: Sequence[str], most: int = len(_HEADINGS)) -> list[int]:
    """The columns with the surest kind of heading for outcomes, among the ``most`` first kinds."""
    for pattern in _HEADINGS[:most]:
        if found := [i for i, name in enumerate(names) if re.fullmatch(pattern, key(name))]:
            return found
    return []


def _choose_columns(table: Table, names: NodeNames, reading: Reading) -> list[int]:
    """The columns of the two nodes and of the outcome."""
    asked = [position for name in reading.columns for position in table.find(name, reading)]
    if len(asked) not in (0, 2, 3) or len(set(asked)) < len(asked):
        raise reading.error("`columns` names those of the two nodes, and then that of the outcome.")
    if len(table.names) < 3:
        raise reading.error("it needs three columns: two of nodes, and one of outcomes.")
    if len(asked) == 3:
        return asked
    if table.format == "rows" and not any(table.names) and not asked:
        return [0, 1, 2]

    everything = range(len(table.names))
    filled = [[cell for cell in map(clean_name, table.cells(i)) if cell] for i in everything]
    # Most cells are enough, so that a slip in one is reported as such.
    are_outcomes = [
        2 * sum(_outcome(cell) != _UNREADABLE for cell in cells) > len(cells) for cells in filled
    ]
    headed = _outcome_headings(table.names)
    ends = asked or _end_columns(table, names, headed, are_outcomes, reading)
    # The columns of qlp's own lists hold numbers, which may happen to be 1 or 0.
    others = [
        i
        for i in everything
        if i not in ends
        and not is_measure(table.names[i])
        and not re.search("degree|rank|round|intermediaries", key(table.names[i]))
    ]
    headed = [i for i in headed if i not in ends]
    headed = [i for i in headed if are_outcomes[i]] or headed
    found = headed or [i for i in others if are_outcomes[i]] or others
    if len(found) != 1:
        example = ",".join(map(table.spelling, [*ends, *found[:1]]))
        if not found:
            raise reading.error("it has no column of outcomes. Add one with the heading 'result'.")
        titles = ", ".join(map(table.title, found[:5]))
        raise reading.error(
            f"the outcomes may be in any of the columns {titles}. Choose one, as in "
            f"`columns={example!r}`."
        )
    first, second, outcome = map(table.title, [*ends, *found])
    reading.note(f"Read the pairs from columns {first} and {second}, and outcomes from {outcome}.")
    return [*ends, *found]


def _end_columns(
    table: Table, names: NodeNames, headed: list[int], are_outcomes: list[bool], reading: Reading
) -> list[int]:
    """The two columns that the header names as ends, or else the two that hold nodes."""
    keys = [key(name) for name in table.names]
    if reading.sides and all(key(side) in keys for side in reading.sides):
        return [keys.index(key(side)) for side in reading.sides]

    def known_share(column: int) -> float:
        cells = table.cells(column)
        known = {cell for cell in set(cells) if table.to_node(cell) in names}
        return sum(cell in known for cell in cells) / len(cells)

    if named := [[pair.source, pair.target] for pair in find_pairs(table.names)]:
        return max(named, key=lambda ends: sum(map(known_share, ends)))
    possible = [
        i
        for i, name in enumerate(table.names)
        if i not in headed and not is_measure(name) and not (any(keys) and is_row_number(name))
    ]
    # Ids such as 0 and 1 look like outcomes, so of three columns the first two are the nodes.
    with_words = [i for i in possible if not are_outcomes[i]]
    possible = with_words if len(with_words) >= 2 else possible[:2]
    shares = {i: known_share(i) for i in possible}
    ends = [i for i in possible if len(possible) == 2 or shares[i] > max(shares.values()) / 2]
    if len(ends) != 2:
        raise reading.error(
            "it is unclear which two columns hold the nodes. Name them and that of the outcomes, "
            "as in `columns='1,2,3'`."
        )
    return ends


def _positions(
    ends: list[Column], network: Network, reading: Reading, place: Place
) -> tuple[Ints, Bools]:
    """The positions of each row's nodes, and whether a link could join them."""
    names, found = names_of(network), []
    unknown: list[str] = []
    for side, column in enumerate(ends):
        is_blank = column.test(lambda cell: not cell_text(cell) or isinstance(cell, list | dict))
        if is_blank.any():
            raise reading.error("this outcome lacks a node.", place(int(is_blank.argmax())))
        positions = names.find_all(column.values, side)
        absent = [column.values[i] for i in np.flatnonzero(positions == UNKNOWN)]
        reading.warnings += names.doubts(absent, side)
        unknown += map(str, absent)
        found.append(positions[column.codes])
    pairs, unknown = np.column_stack(found), list(dict.fromkeys(unknown))
    is_known = (pairs != UNKNOWN).all(axis=1)
    warn_of_dates(list(filter(looks_like_date, unknown)), reading)
    if not is_known.all():
        reading.warn(
            f"Left out {counted(int((~is_known).sum()), 'result')} with a node that "
            f"{network.summary.source} lacks: {listed(unknown)}."
        )
    sides = np.arange(network.node_count) if network.sides is None else network.sides
    is_usable = is_known & (sides[pairs[:, 0]] != sides[pairs[:, 1]])
    if count := int((is_known & ~is_usable).sum()):
        kind = "one node twice" if network.sides is None else "two nodes of one side"
        first = place(int((is_known & ~is_usable).argmax()))
        where = f"line {first}" if isinstance(first, int) else first
        reading.warn(f"Left out {counted(count, 'result')} for {kind}, the first in {where}.")
    if not is_usable.any():
        raise reading.error(
            " ".join(["no result can be used.", *reading.warnings])
            + f" The network has ids such as {shown(str(network.nodes[0]))}."
        )
    return pairs, is_usable
