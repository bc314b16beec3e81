"""Telling a header from a link."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TypeAlias

from qlp.io.names import clean_name
from qlp.io.numbers import are_numbers, is_missing, is_number
from qlp.io.reading import Reading
from qlp.io.tables.roles import are_dates
from qlp.io.tables.vocabulary import find_pairs, is_heading, is_noun, key, truth_of

Cells: TypeAlias = Sequence[str]

_MOST_TITLE_ROWS = 30
_DIGIT = re.compile(r"\d")


def find_header(rows: Sequence[Cells], reading: Reading) -> int | None:
    """The position of the header among the first rows of a table. Any rows above are a title."""
    if reading.header is False:
        return None
    rows = [[clean_name(cell) for cell in row] for row in rows]
    for position, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        if not reading.header and sum(cell in reading.known for cell in row[:2]) == 2:
            if position == 0:
                return None
            break
        is_named = _has_asked_columns(row, reading) or _names_the_ends(row, rows[position + 1 :])
        if is_named and not _have_links(rows[:position], rows[position:]):
            return position
    position = count_title_rows(rows)
    top, *below = rows[position:]
    if _names_groups(top, below) and _stands_out(below[0], below[1:], reading):
        return position + 1
    return position if reading.header or _stands_out(top, below, reading) else None


def _names_groups(row: Cells, below: Sequence[Cells]) -> bool:
    """Whether blank or repeated cells name groups of columns, above a fuller row."""
    if len(below) < 3 or len(row) < 3 or not all(below[0]) or any(map(is_number, row)):
        return False
    return len(set(row) - {""}) < len(set(below[0])) and not _have_links([row], below)


def count_title_rows(rows: Sequence[Cells]) -> int:
    """How many rows at the top have a single filled cell."""
    filled = (sum(map(bool, map(str.strip, row))) for row in rows[:_MOST_TITLE_ROWS])
    return next((position for position, count in enumerate(filled) if count > 1), 0)


def _has_asked_columns(row: Cells, reading: Reading) -> bool:
    asked = {key(name) for name in (*reading.columns, reading.dates) if name and not name.isdigit()}
    return bool(asked) and asked <= set(map(key, row))


def _names_the_ends(row: Cells, below: Sequence[Cells]) -> bool:
    for source, target, stem in find_pairs(row)[:1]:
        ends = {row[source], row[target]}
        if not stem and len(row[source]) > 1:
            return True
        others = _names_in(below, (source, target), unlike=row)
        if ends & others:
            return False
        if not stem:  # Among single letters, u and v are nodes.
            return not any(len(name) == 1 and name.isalpha() for name in others)
        # Above node30 or nodeC, node1 and node2 are nodes.
        name = row[source]
        has_siblings = any(n[:-1] == name[:-1] or _shape(n) == _shape(name) for n in others)
        return (is_noun(stem) or len(row) > 2) and not has_siblings
    return False


def _have_links(above: Sequence[Cells], below: Sequence[Cells]) -> bool:
    """Whether rows are links and not a title: their names come again."""
    names = {cell for row in above for cell in row[:2] if not is_number(cell) or len(row) == 2}
    links_above = any(len(row) == len(below[0]) and all(row) for row in above)
    return links_above and bool(names & _names_in(below[1:], (0, 1), unlike=below[0]))


def _stands_out(row: Cells, below: Sequence[Cells], reading: Reading) -> bool:
    """Whether a row in unfamiliar words is unlike the links below it."""
    filled = [i for i, cell in enumerate(row) if cell]
    if len(filled) < 2:
        return False
    ends = [row[i] for i in filled[:2]]
    others = _names_in(below, filled[:2], unlike=row)
    columns = [[cells[i] for cells in below if i < len(cells)] for i in range(min(len(row), 50))]
    if [row[i] for i in filled] == [str(i) for i in range(len(filled))]:
        # A data frame without column names, saved with or without its index.
        has_index = filled[0] == 1 and are_numbers(columns[0])
        return has_index or (bool(others) and not any(map(is_number, others)))
    if any(map(is_number, ends)):
        return False
    if _heads_other_kinds(row, columns):
        return True
    over_numbers = [
        i
        for i, column in enumerate(columns)
        if not is_number(row[i]) and not is_missing(row[i]) and are_numbers(column)
    ]
    if others & set(ends):
        return any(is_heading(row[i]) for i in over_numbers)
    if over_numbers or all(map(is_heading, ends)):
        return True
    if not others or {_shape(end) for end in ends} & set(map(_shape, others)):
        return False
    if all(name in reading.known for name in others):
        return not any(end in reading.known for end in ends)
    are_codes = len(below) >= 3 and all(re.search(r"\d{3}", name) for name in others)
    return are_codes and not re.search(r"\d\d", "".join(ends))


def _heads_other_kinds(row: Cells, columns: Sequence[Cells]) -> bool:
    """Whether new words stand above numbered names, row numbers, dates, flags or a constant."""
    if any(map(is_number, row)) or any(
        cell in column for cell in row if cell for column in columns
    ):
        return False
    unnumbered = sum(
        len(column) > 4 and _shape(cell) == cell.casefold() and all(map(_DIGIT.search, column))
        for cell, column in zip(row, columns, strict=False)
    )
    if unnumbered > 1:
        return True
    for position, (cell, column) in enumerate(zip(row, columns, strict=False)):
        if len(column) < 3 or len(row) < 3 or not all(column):
            continue
        is_index = not cell and len(set(column)) == len(column)
        is_index &= position == 0 or all(map(str.isdigit, column))
        is_constant = len(set(column)) == 1 and len(column) > 3
        is_flags = all(truth_of(flag) is not None for flag in column) and truth_of(cell) is None
        is_dates = are_dates(list(column)) and not are_dates([cell])
        if is_index or (not is_missing(cell) and (is_constant or is_flags or is_dates)):
            return True
    return False


def _names_in(rows: Sequence[Cells], columns: Sequence[int], unlike: Cells) -> set[str]:
    # Files that were joined end to end repeat their header.
    return {row[i] for row in rows if row != unlike for i in columns if i < len(row)} - {""}


def _shape(name: str) -> str:
    """What identifiers of one kind share: their letters, if they have digits."""
    return re.sub(r"\d+", "0", name.casefold())
