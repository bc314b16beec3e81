"""This module extracts the links from a table, and tells the user what it used and dropped."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qlp.arrays import Bools, Floats, Ints
from qlp.io.dates import dated
from qlp.io.edge_lists.direction import direction_column, with_reverse_links
from qlp.io.edge_lists.link_flags import LinkFlag
from qlp.io.edge_lists.plan import Plan, Planner, condition_of
from qlp.io.links import BySide, Links, Place
from qlp.io.names import clean_name
from qlp.io.numbers import is_missing, to_numbers
from qlp.io.reading import NonLinks, Reading, counted, listed, option, shown
from qlp.io.sides import side_columns
from qlp.io.tables.column import Column, Numbering
from qlp.io.tables.conditions import Condition
from qlp.io.tables.roles import Role
from qlp.io.tables.table import Table
from qlp.io.tables.vocabulary import find_pairs, key

# No format gives these characters a meaning, so a cell of them is a name as it stands.
_PLAIN = re.compile(r"[A-Za-z0-9_.]*+")
# Fewer names than this take a few milliseconds to number in any way.
_MANY_NAMES = 20_000


def table_links(table: Table, reading: Reading) -> Links:
    """Load the columns that matter, work out their roles, and keep the rows that are links."""
    if not table.sample:
        raise reading.no_links()
    table = table.without_repeated_headers(reading)
    planner = Planner(table, reading)
    direction = direction_column(table) if reading.directed else None
    wanted = sorted(planner.wanted() | (set() if direction is None else {direction}))
    loaded, place = table.load(wanted)
    columns = dict(zip(wanted, loaded, strict=True))
    plan = planner.plan(columns)
    _note_columns(table, plan, reading)
    ends = {i: columns[i] for i in (plan.source, plan.target)}
    are_plain = all(map(_has_plain_names, ends.values()))
    if not are_plain:
        ends = {i: column.map(table.to_node) for i, column in ends.items()}

    kept = np.ones(len(loaded[0].codes), dtype=bool)
    for condition in reading.where:
        for i in table.find(condition.column, reading):
            kept = _rows_passing(kept, condition, columns[i], table, reading)
    is_link = None
    if plan.flag and reading.non_links is NonLinks.MARKED:
        is_link = plan.flag.rows
    elif plan.flag:
        kept = _rows_flagged_as_links(kept, plan.flag, table, reading)
    kept = _rows_with_both_nodes(kept, table, ends, place, reading)

    numbered = _number_short_names(ends.values()) if are_plain and table.nodes is None else None
    nodes, (sources, targets) = numbered or _number_nodes(table.nodes or (), ends.values())
    links = Links(table.format, nodes, sources, targets, place, is_link=is_link)
    if plan.value is not None:
        column = columns.get(plan.value) or Column.of(table.cells(plan.value))
        if reading.needs_values:
            links = replace(links, values=_values(table, plan.value, column, kept, place, reading))
        elif not (plan.flag and plan.flag.column.position == plan.value):
            _note_unused_weights(table, plan.value, column, plan.flag is not None, reading)
    labels = BySide(
        *(
            _labels(end, columns[plan.label_columns[i]], table) if i in plan.label_columns else {}
            for i, end in ends.items()
        )
    )
    links = replace(links, declared=table.nodes is not None, labels=labels.second | labels.first)
    if table.nodes is None:
        first, second = table.names[plan.source], table.names[plan.target]
        is_headed = bool(first and second) and not (first.isdigit() and second.isdigit())
        links = replace(links, headings=(first, second) if is_headed else None, end_labels=labels)
    links = links.keeping(kept)
    if planner.dates is not None and len(links):
        cells = columns[planner.dates].take(np.flatnonzero(kept))
        links = dated(links, cells, table.title(planner.dates), reading)
    if direction is not None and len(links):
        cells = columns[direction].take(np.flatnonzero(kept))
        links = with_reverse_links(links, table, direction, cells, reading)
    return links


def _has_plain_names(column: Column) -> bool:
    """Whether the cells are text that needs no cleaning, which spares a call for each."""
    try:
        return bool(_PLAIN.fullmatch("".join(column.values)))
    except TypeError:
        return False


def _number_nodes(
    declared: Iterable[Hashable], ends: Iterable[Column]
) -> tuple[list[Any], list[Ints]]:
    """The distinct nodes, with the declared ones first, and each end as positions among them."""
    numbering = Numbering()
    numbering.codes(declared)
    positions = [numbering.codes(end.values)[end.codes] for end in ends]
    return numbering.values(), positions


def _number_short_names(ends: Iterable[Column]) -> tuple[list[Any], list[Ints]] | None:
    """The same for many plain names of up to eight characters, or None for any others.

    Such a name fits in one integer, and sorting those is faster than hashing the text. The nodes
    come out in the order of their names, which also makes the network quicker to build.
    """
    sources, targets = ends
    names = sources.values + targets.values
    if len(names) < _MANY_NAMES or max(map(len, names)) > 8:
        return None
    keys = np.array(names, dtype="S8").view(">u8").astype(np.uint64)
    distinct, positions = np.unique(keys, return_inverse=True)
    characters = distinct.astype(">u8").view(np.uint8).astype(np.uint32)
    first, second = np.split(positions.astype(np.int32), [len(sources.values)])
    return characters.view("U8").tolist(), [first[sources.codes], second[targets.codes]]


def _labels(nodes: Column, cells: Column, table: Table) -> dict[Hashable, Sequence[str]]:
    """The labels of each node, from the last row that has it."""
    last = np.full(len(nodes.values), -1)
    last[nodes.codes] = cells.codes
    found = {
        node: [label for label in table.to_labels(cells.values[code]) if label not in ("", "-")]
        for node, code in zip(nodes.values, last.tolist(), strict=True)
        if code >= 0
    }
    return {node: labels for node, labels in found.items() if labels}


def _note_columns(table: Table, plan: Plan, reading: Reading) -> None:
    """Say which columns were used, and why any before them were not."""
    source, target = plan.source, plan.target
    if table.nodes is None and (len(table.names) > 2 or any(table.names)):
        reading.note(f"Nodes are from columns {table.title(source)} and {table.title(target)}.")
    are_ends_named = bool(reading.columns or table.ends or find_pairs(table.names))
    are_ends_named = are_ends_named or bool(side_columns(table.names, reading))
    skipped = {i: role for i, role in plan.roles.items() if i < max(source, target)}
    if skipped and not are_ends_named:
        held = [f"{table.title(i)} ({r.value})" for i, r in skipped.items() if r is not Role.NODE]
        why = f"Passed over column {', '.join(held[:5])}" if held else "They share their names"
        reading.note(f"{why}. Choose other columns with `columns`.")
    pairs = {(row[source], row[target]) for row in table.sample}
    is_mutual = table.nodes is None and any(a != b and (b, a) in pairs for a, b in pairs)
    if (is_mutual and not reading.sides) or any(
        cell.lower() == "directed" for cell in table.sample[0]
    ):
        reading.note_directed()
    if plan.value is not None and reading.needs_values:
        kind = "Weights" if reading.weighted else "Scores"
        reading.note(f"{kind} are from column {table.title(plan.value)}.")


def _note_unused_weights(
    table: Table, position: int, column: Column, has_flag: bool, reading: Reading
) -> None:
    """Say what is in a column of weights that nobody asked for."""
    title = table.title(position)
    numbers = to_numbers(table.to_values(column).values, decimal_comma=table.decimal_comma)
    if (np.isfinite(numbers) & (numbers != 1)).any():
        is_usable = (np.isfinite(numbers) & (numbers >= 0)).all()
        advice = f" Pass `weighted=True` to use column {title}." if is_usable else ""
        reading.note(f"Read as unweighted.{advice}")
    # BioGRID's scores are signed, and every row of it is an interaction.
    if (numbers <= 0).any() and not (has_flag or reading.where or table.format == "BioGRID"):
        name = table.spelling(position)
        if reading.non_links is NonLinks.MARKED:
            raise reading.error(
                f"column {title} has 0 or less in some rows, which may be no links. Leave them "
                f"out with {option('where', f'{name}>0')}, or keep them with "
                f"{option('where', f'{name}!=none')}."
            )
        reading.warn(
            f"Rows with 0 or less in column {title} count as links. "
            f"To drop them, pass {option('where', f'{name}>0')}."
        )


def _rows_flagged_as_links(kept: Bools, flag: LinkFlag, table: Table, reading: Reading) -> Bools:
    passed: Bools = kept & flag.rows
    title = table.title(flag.column.position)
    advice = f"To keep them, pass {option('where', condition_of(table, flag, keeps_all=True))}."
    if not passed.any():
        raise reading.error(f"column {title} marks all rows as no links. {advice}")
    if dropped := int(kept.sum() - passed.sum()):
        rows = counted(dropped, "row")
        reading.note(f"Dropped {rows} that column {title} marks as no link. {advice}")
    return passed


def _rows_passing(
    kept: Bools, condition: Condition, column: Column, table: Table, reading: Reading
) -> Bools:
    passed = kept & condition.passing(column, decimal_comma=table.decimal_comma)
    if not passed.any():
        found = sorted({clean_name(column.values[code]) for code in np.unique(column.codes[kept])})
        raise reading.error(
            f"no row is left after the condition {shown(str(condition))}. "
            f"The column has {listed(found)}."
        )
    if failed := int(kept.sum() - passed.sum()):
        reading.note(f"Dropped {counted(failed, 'row')} by the condition {condition}.")
    return passed


def _rows_with_both_nodes(
    kept: Bools, table: Table, ends: dict[int, Column], place: Place, reading: Reading
) -> Bools:
    """The rows that name both nodes.

    A blank is an error. A format's own mark for "no name", such as BioGRID's dash, drops the row.
    """
    blanks = {i: column.rows_with("") & kept for i, column in ends.items()}
    if faults := [(int(blank.argmax()), i) for i, blank in blanks.items() if blank.any()]:
        row, column = min(faults)
        raise reading.error(
            f"column {table.title(column)} has no node, and a link needs two. Complete or remove "
            "the row. If a row lists a node and any number of partners, pass `format='adjlist'`.",
            place(row),
        )
    first, second = (~column.rows_with(None) for column in ends.values())
    named: Bools = kept & first & second
    if unnamed := int(kept.sum() - named.sum()):
        reading.note(f"Dropped {counted(unnamed, 'row')} with a missing name.")
    return named


def _values(
    table: Table, position: int, column: Column, kept: Bools, place: Place, reading: Reading
) -> Floats:
    """The weight or confidence of each row, or an error at the first that is no number."""
    cells = table.to_values(column)
    numbers = to_numbers(cells.values, decimal_comma=table.decimal_comma)
    faulty = np.isnan(numbers)
    if reading.min_confidence is not None:  # A row without a score falls short of any minimum.
        faulty[faulty] = [not is_missing(cells.values[i]) for i in np.flatnonzero(faulty)]
    if faulty.any() and (rows := faulty[cells.codes] & kept).any():
        row = int(rows.argmax())
        raise reading.error(
            f"column {table.title(position)} has {shown(column[row])} where a plain number such as "
            "1234.5 is needed. Correct it, or choose another column with `columns='A,B,WEIGHT'`.",
            place(row),
        )
    least = reading.min_confidence or 0
    if key(table.names[position]) == "combinedscore" and 0 < least < 1 and (numbers > 1).any():
        raise reading.error(
            f"STRING scores run from 0 to 1000 here, so {least:g} would keep every row. "
            f"Did you mean `min_confidence={least * 1000:g}`?"
        )
    values: Floats = numbers[cells.codes]
    return values
