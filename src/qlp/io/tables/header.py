"""Finds the title and the header above rows that each hold a link.

A header is known by its words, such as ``source`` and ``target``, or by being unlike the rows below
it. A header taken for a link adds two false nodes, and a link taken for a header is lost, so each
rule needs evidence from the rows below. The small counts in the rules are judgements of how many
rows make such evidence.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TypeAlias

from qlp.io.names import clean_name
from qlp.io.node_kinds import name_two_kinds
from qlp.io.numbers import are_numbers, is_missing, is_number
from qlp.io.reading import Reading, counted, shown
from qlp.io.sides import side_columns
from qlp.io.tables.grid import Grid, Row
from qlp.io.tables.roles import are_dates
from qlp.io.tables.vocabulary import find_pairs, is_heading, is_noun, key, truth_of

Cells: TypeAlias = Sequence[str]

# A header is looked for this far down. It is a judgement: room for a paragraph above the table.
MOST_TITLE_ROWS = 30
# A row is compared with those below it in this many columns, which bounds the time on wide tables.
MOST_COMPARED_COLUMNS = 50
_DIGIT = re.compile(r"\d")


def split_link_header(grid: Grid, reading: Reading) -> tuple[list[str], list[Row]]:
    """The names of the columns, if there are any, and the first rows of data below them."""
    rows = [row.cells for row in grid.head]
    if len(rows) > 1 and len(rows[0]) == 1:  # A header may be typed with another separator.
        words = re.split(r"[\s,;|]+", rows[0][0].strip())
        rows[0] = words if len(words) == len(rows[1]) and find_pairs(words) else rows[0]
    commented = [] if reading.header is False else _commented_header(grid)
    is_commented = find_pairs(commented) and not find_pairs(rows[0])
    position = None if is_commented else _header_position(rows, reading)
    if position is not None:
        title = f", below {counted(position, grid.unit)} of title" if position else ""
        reading.note(f"The header is {grid.unit} {grid.head[position].line}{title}.")
        names, body = list(map(clean_name, rows[position])), grid.head[position + 1 :]
    elif commented:
        reading.note("The header is the last comment above the links.")
        names, body = commented, grid.head
    else:
        reading.note(f"There is no header: every {grid.unit} is a link.")
        return [], _below_title(grid.head, count_title_rows(rows), reading)
    is_one_short = min((len(row.cells) for row in body), default=0) == len(names) + 1
    return ["", *names] if is_one_short and _has_row_names(body) else names, body


def commented_names(grid: Grid) -> list[str]:
    """The cells of the last comment above the rows, such as SNAP's ``# FromNodeId  ToNodeId``."""
    if not grid.comments:
        return []
    return [clean_name(cell) for cell in grid.split(grid.comments[-1].lstrip("#% "))]


def _commented_header(grid: Grid) -> list[str]:
    """The cells of the last comment, if they can be the names of the columns."""
    names = commented_names(grid)
    fits = len(names) == len(grid.head[0].cells) > 1 and not any(map(is_number, names))
    is_familiar = bool(find_pairs(names)) or all(map(is_heading, names[:2]))
    return names if fits and (is_familiar or grid.separator == "\t") else []


def _below_title(rows: list[Row], count: int, reading: Reading) -> list[Row]:
    """The rows without the first ``count``, if those are a title and not links that lack an end."""
    has_gap_below = count > 0 and rows[count].line > rows[count - 1].line + 1

    def is_title(cells: Cells) -> bool:
        words = cells[0].split()
        is_sentence_or_count = len(words) > 2 or cells[0].strip().isdigit()
        return (has_gap_below and len(words) > 1) or (len(cells) == 1 and is_sentence_or_count)

    if not count or not all(is_title(row.cells) for row in rows[:count]):
        return rows
    reading.warn(f"Skipped {shown(rows[0].cells[0])} at the top as a title.")
    return rows[count:]


def _has_row_names(body: list[Row]) -> bool:
    """Whether the first column names the rows. R writes such a column, and no heading for it."""
    firsts, seconds, thirds = zip(*([*row.cells, ""][:3] for row in body), strict=True)
    if len(set(firsts)) < len(firsts):
        return False
    if len(body) > 2 and len({*seconds} & {*thirds}) > len({*firsts} & {*seconds}):
        return True
    if not all(map(str.isdigit, firsts)):
        return False
    is_counting = list(firsts) == [str(number + 1) for number in range(len(body))]
    is_long_count = is_counting and len(body) >= 4 and all(map(str.isdigit, thirds))
    return is_long_count or not are_numbers(thirds) or (is_counting and not are_numbers(seconds))


def _header_position(rows: Sequence[Cells], reading: Reading) -> int | None:
    """The position of the header among the first rows of a table. Any rows above are a title."""
    if reading.header is False:
        return None
    rows = [[clean_name(cell) for cell in row] for row in rows]
    for position, row in enumerate(rows[:MOST_TITLE_ROWS]):
        if not reading.header and sum(cell in reading.known for cell in row[:2]) == 2:
            if position == 0:
                return None
            break
        is_named = has_asked_columns(row, reading) or _names_the_ends(row, rows[position + 1 :])
        if is_named and not _are_links(rows[:position], rows[position:]):
            return position
    position = count_title_rows(rows)
    top, *below = rows[position:]
    if _names_groups(top, below) and _is_unlike_links(below[0], below[1:], reading):
        return position + 1
    return position if reading.header or _is_unlike_links(top, below, reading) else None


def _names_groups(row: Cells, below: Sequence[Cells]) -> bool:
    """Whether blank or repeated cells name groups of columns, above a fuller row."""
    if len(below) < 3 or len(row) < 3 or not all(below[0]) or any(map(is_number, row)):
        return False
    return len(set(row) - {""}) < len(set(below[0])) and not _are_links([row], below)


def count_title_rows(rows: Sequence[Cells]) -> int:
    """How many rows at the top have a single filled cell."""
    filled = (sum(map(bool, map(str.strip, row))) for row in rows[:MOST_TITLE_ROWS])
    return next((position for position, count in enumerate(filled) if count > 1), 0)


def has_asked_columns(row: Cells, reading: Reading) -> bool:
    """Whether a row has all the columns that the user asked for by name, or named as sides."""
    asked = {key(name) for name in (*reading.columns, reading.dates) if name and not name.isdigit()}
    return asked <= set(map(key, row)) if asked else side_columns(row, reading) is not None


def _names_the_ends(row: Cells, below: Sequence[Cells]) -> bool:
    """Whether a row has a pair of headings such as gene1 and gene2, which are not nodes."""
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
        has_siblings = any(
            n[:-1] == name[:-1] or _id_pattern(n) == _id_pattern(name) for n in others
        )
        return (is_noun(stem) or len(row) > 2) and not has_siblings
    return False


def _are_links(above: Sequence[Cells], below: Sequence[Cells]) -> bool:
    """Whether the rows above are links and not a title, as their names come again below."""
    names = {cell for row in above for cell in row[:2] if not is_number(cell) or len(row) == 2}
    links_above = any(len(row) == len(below[0]) and all(row) for row in above)
    return links_above and bool(names & _names_in(below[1:], (0, 1), unlike=below[0]))


def _is_unlike_links(row: Cells, below: Sequence[Cells], reading: Reading) -> bool:
    """Whether a row in unfamiliar words is unlike the links below it."""
    filled = [i for i, cell in enumerate(row) if cell]
    if len(filled) < 2:
        return False
    ends = [row[i] for i in filled[:2]]
    others = _names_in(below, filled[:2], unlike=row)
    compared = range(min(len(row), MOST_COMPARED_COLUMNS))
    columns = [[cells[i] for cells in below if i < len(cells)] for i in compared]
    if [row[i] for i in filled] == [str(i) for i in range(len(filled))]:
        # This is a data frame without column names, saved with or without its index.
        has_index = filled[0] == 1 and are_numbers(columns[0])
        return has_index or (bool(others) and not any(map(is_number, others)))
    if any(map(is_number, ends)):
        return False
    if _differs_from_columns(row, columns):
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
    # Words such as "plant" and "insect" may be nodes, but hardly above names that are all numbered.
    is_above_ids = all(map(_DIGIT.search, others)) and not any(map(_DIGIT.search, ends))
    if others and is_above_ids and name_two_kinds(*ends):
        return True
    if not others or {_id_pattern(end) for end in ends} & set(map(_id_pattern, others)):
        return False
    if all(name in reading.known for name in others):
        return not any(end in reading.known for end in ends)
    are_codes = len(below) >= 3 and all(re.search(r"\d{3}", name) for name in others)
    return are_codes and not re.search(r"\d\d", "".join(ends))


def _differs_from_columns(row: Cells, columns: Sequence[Cells]) -> bool:
    """Whether new words stand above numbered names, row numbers, dates, flags or a constant."""
    if any(map(is_number, row)) or any(
        cell in column for cell in row if cell for column in columns
    ):
        return False
    unnumbered = sum(
        len(column) > 4 and _id_pattern(cell) == cell.casefold() and all(map(_DIGIT.search, column))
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
    """The names in some columns, except in repeats of a row, as joined files have of a header."""
    return {row[i] for row in rows if row != unlike for i in columns if i < len(row)} - {""}


def _id_pattern(name: str) -> str:
    """A name with each number replaced by 0, so that ids of one kind, as P17 and P5, are equal."""
    return re.sub(r"\d+", "0", name.casefold())
