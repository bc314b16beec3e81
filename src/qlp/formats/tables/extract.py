"""From a table to its links."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qlp.arrays import Bools, Floats
from qlp.formats.links import Links, Place
from qlp.formats.names import clean_name
from qlp.formats.numbers import is_missing, to_number, to_numbers
from qlp.formats.reading import Reading, counted, listed, shown
from qlp.formats.tables.choose import choose_columns, find_columns
from qlp.formats.tables.column import Column, Numbering
from qlp.formats.tables.conditions import Condition
from qlp.formats.tables.table import Table
from qlp.formats.tables.vocabulary import key


def table_links(table: Table, reading: Reading) -> Links:
    """Choose the columns, load them, and keep the rows that were asked for."""
    if not table.sample:
        raise reading.no_links()
    source, target, value = choose_columns(table, reading)
    _describe(table, source, target, value, reading)
    value = value if reading.needs_values else None
    tests = [(test, i) for test in reading.where for i in find_columns(table, test.column, reading)]

    wanted = sorted({source, target, source if value is None else value} | {i for _, i in tests})
    loaded, place = table.load(wanted)
    columns = dict(zip(wanted, loaded, strict=True))
    ends = {i: columns[i].map(table.to_node) for i in (source, target)}

    kept = ~_repeated_headers(table, ends, reading)
    for condition, column in tests:
        kept = _passing(kept, condition, columns[column], reading)
    kept = _named(kept, table, ends, place, reading)

    numbering = Numbering()
    numbering.codes(table.nodes or ())
    sources, targets = (numbering.codes(end.values)[end.codes] for end in ends.values())
    links = Links(table.format, numbering.values(), sources, targets, place)
    if value is not None:
        links = replace(links, values=_values(table, value, columns[value], kept, place, reading))
    return replace(links, declared=table.nodes is not None).keeping(kept)


def _describe(table: Table, source: int, target: int, value: int | None, reading: Reading) -> None:
    """Say which columns were used, and what the sample shows of those that were not."""
    if table.nodes is None and (len(table.names) > 2 or any(table.names)):
        reading.note(f"Nodes are from columns {table.title(source)} and {table.title(target)}.")
    pairs = {(row[source], row[target]) for row in table.sample}
    is_mutual = table.nodes is None and any(a != b and (b, a) in pairs for a, b in pairs)
    if is_mutual or any(cell.lower() == "directed" for cell in table.sample[0]):
        reading.note_directed()
    if value is None:
        return
    title = table.title(value)
    if reading.needs_values:
        reading.note(f"{'Weights' if reading.weighted else 'Scores'} are from column {title}.")
        return
    numbers = np.array([to_number(table.to_value(cell)) for cell in table.cells(value)])
    if (np.isfinite(numbers) & (numbers != 1)).any():
        reading.note(f"Read as unweighted. Pass --weighted to use column {title}.")
    # BioGRID's scores are signed, and every row of it is an interaction.
    if (numbers <= 0).any() and not reading.where and table.format != "BioGRID":
        if reading.all_true:
            raise reading.error(
                f"column {title} marks some rows with 0 or less, but every test row counts as a "
                "true link. Remove those rows, or that column."
            )
        reading.warn(
            f"Rows with 0 or less in column {title} count as links. "
            f"To drop them, pass --where '{table.names[value] or value + 1}>0'."
        )


def _repeated_headers(table: Table, ends: dict[int, Column], reading: Reading) -> Bools:
    """Files that were joined end to end have their header among the links."""
    first, second = (
        column.test(lambda node, name=table.names[i]: node == name)  # type: ignore[misc]
        for i, column in ends.items()
    )
    can_repeat = table.nodes is None and all(table.names[i][1:] for i in ends)
    repeated: Bools = first & second & can_repeat
    if repeated.any():
        reading.note(f"Dropped {counted(int(repeated.sum()), 'repeat')} of the header.")
    return repeated


def _passing(kept: Bools, condition: Condition, column: Column, reading: Reading) -> Bools:
    passed = kept & column.test(condition.holds)
    if not passed.any():
        found = sorted({clean_name(column.values[code]) for code in np.unique(column.codes[kept])})
        raise reading.error(
            f"no row is left after --where {shown(str(condition))}. The column has {listed(found)}."
        )
    if failed := int(kept.sum() - passed.sum()):
        reading.note(f"Dropped {counted(failed, 'row')} by the condition {condition}.")
    return passed


def _named(
    kept: Bools, table: Table, ends: dict[int, Column], place: Place, reading: Reading
) -> Bools:
    """The rows that name both nodes. Only a format's own mark for "no name" is forgiven."""
    blanks = {i: column.test(lambda node: node == "") & kept for i, column in ends.items()}
    if faults := [(int(blank.argmax()), i) for i, blank in blanks.items() if blank.any()]:
        row, column = min(faults)
        raise reading.error(
            f"column {table.title(column)} has no node, and a link needs two. Complete or remove "
            "the row. If the layout was misjudged, pass --format or --columns.",
            place(row),
        )
    first, second = (column.test(lambda node: node is not None) for column in ends.values())
    named: Bools = kept & first & second
    if unnamed := int(kept.sum() - named.sum()):
        reading.note(f"Dropped {counted(unnamed, 'row')} with a missing name.")
    return named


def _values(
    table: Table, position: int, column: Column, kept: Bools, place: Place, reading: Reading
) -> Floats:
    cells = column.map(table.to_value)
    numbers = to_numbers(cells.values, decimal_comma=table.decimal_comma)
    faulty = np.isnan(numbers)
    if reading.min_confidence is not None:  # A row without a score falls short of any minimum.
        faulty[faulty] = [not is_missing(cells.values[i]) for i in np.flatnonzero(faulty)]
    if faulty.any() and (rows := faulty[cells.codes] & kept).any():
        row = int(rows.argmax())
        raise reading.error(
            f"column {table.title(position)} has {shown(column[row])} where a plain number such as "
            "1234.5 is needed. Correct it, or choose another column with --columns A,B,WEIGHT.",
            place(row),
        )
    least = reading.min_confidence or 0
    if key(table.names[position]) == "combinedscore" and 0 < least < 1 and (numbers > 1).any():
        raise reading.error(
            f"STRING scores run from 0 to 1000 here, so {least:g} would keep every row. "
            f"Did you mean --min-confidence {least * 1000:g}?"
        )
    values: Floats = numbers[cells.codes]
    return values
