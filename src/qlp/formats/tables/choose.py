"""Which columns hold the nodes, and which the weight."""

from __future__ import annotations

from itertools import combinations

from qlp.errors import did_you_mean
from qlp.formats.names import clean_name
from qlp.formats.numbers import are_numbers, is_number, to_count
from qlp.formats.reading import Reading, listed, shown
from qlp.formats.tables.table import Table
from qlp.formats.tables.vocabulary import MARKS, MEASURES, find_pairs, is_row_number, key

# What stands between two nodes: the usual interactions of SIF, and arrows.
RELATIONS = {
    *("pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp", "interacts", "known", "predicted"),
    *("--", "->", "<->", "=>"),
}


def find_columns(table: Table, name: str, reading: Reading) -> list[int]:
    """The column of a name or number, or both columns of a pair for the start that they share."""
    keys = [key(other) for other in table.names]
    if name in table.names:
        return [table.names.index(name)]
    if key(name) and key(name) in keys:
        return [keys.index(key(name))]
    number = to_count(name)
    if number is not None and 1 <= number <= len(keys):
        return [number - 1]
    alike = [i for i, other in enumerate(keys) if key(name) and other.startswith(key(name))]
    if len(alike) == 2:
        first, second = sorted(alike, key=keys.__getitem__)
        if keys[first][:-1] == keys[second][:-1] and (keys[first][-1], keys[second][-1]) in MARKS:
            return [first, second]
    named = [other for other in table.names if other]
    hint = f" The columns are numbered from 1 to {len(keys)}."
    if number is None and named:
        hint = did_you_mean(name, named) or f" The columns are {listed(named)}."
    elif number is None:
        hint += " If the first row names them, pass --header."
    raise reading.error(f"there is no column {shown(name)}.{hint}")


def choose_columns(table: Table, reading: Reading) -> tuple[int, int, int | None]:
    """The columns of the source, the target and, if there is one, the weight or confidence."""
    asked = [i for name in reading.columns for i in find_columns(table, name, reading)]
    if reading.columns and (len(asked) not in (2, 3) or len(set(asked)) < len(asked)):
        raise reading.error(
            "--columns needs two different columns of nodes and at most one of weights, "
            "such as source,target,weight or 1,2,3."
        )
    source, target = asked[:2] or table.ends or _guess_ends(table, reading)
    if len(asked) == 3:
        return source, target, asked[2]
    return source, target, _guess_values(table, source, target)


def _guess_ends(table: Table, reading: Reading) -> tuple[int, int]:
    if pairs := find_pairs(table.names):
        best = max(pairs, key=lambda p: sum(n in reading.known for n in table.cells(p.source)))
        return best.source, best.target

    usable = [i for i in range(min(len(table.names), 8)) if key(table.names[i]) not in MEASURES]
    while len(usable) > 2 and _is_margin(table, usable[0]):
        usable.pop(0)
    if len(usable) < 2:
        raise reading.error(
            "a link needs two columns of nodes, and only one was found. "
            "Name the separator with --format, or the columns with --columns."
        )
    first, second = usable[:2]
    if len(usable) == 2:
        return first, second
    if set(map(clean_name, table.cells(second))) <= RELATIONS:
        return first, usable[2]

    counting = [str(number) for number in range(len(table.sample))]
    if len(counting) > 3 and table.cells(first) == counting and are_numbers(table.cells(second)):
        reading.warn(
            f"Column {table.title(first)} counts up from 0 and was read as nodes. "
            "If it only numbers the rows, choose others with --columns."
        )

    # The two ends of links draw on the same names. Numbers coincide too easily to tell.
    names = {i: set(map(clean_name, table.cells(i))) - {""} for i in usable}
    if names[first] & names[second]:
        return first, second
    words = {i: {name for name in names[i] if not is_number(name)} for i in usable}
    for one, other in combinations(usable[:3], 2):
        if len(words[one] & words[other]) > 0.1 * len(words[one] | words[other]):
            reading.warn(
                f"Columns {table.title(one)} and {table.title(other)} were taken as the nodes, "
                "as they share names. Choose others with --columns."
            )
            return one, other
    if not all(are_numbers(table.cells(i)) for i in usable[2:]) or are_numbers(table.cells(first)):
        reading.note("The first two columns share no name. Choose others with --columns.")
    return first, second


def _is_margin(table: Table, column: int) -> bool:
    """Whether a leading column is blank, or numbers the rows under a fitting name."""
    cells = [cell.strip() for cell in table.cells(column)]
    if not any(cells):
        return True
    is_named_so = any(table.names) and is_row_number(table.names[column])
    return is_named_so and len(set(cells)) == len(cells)


def _guess_values(table: Table, source: int, target: int) -> int | None:
    others = [i for i in range(min(len(table.names), 200)) if i not in (source, target)]
    keys = {i: key(table.names[i]) for i in others}
    for word in MEASURES:
        for i in others:
            if keys[i] == word:
                return i
    for word in ("weight", "confidence", "score"):
        for i in others:
            if word in keys[i]:
                return i
    numeric = [i for i in others if i > max(source, target) and are_numbers(table.cells(i))]
    if numeric and (not any(table.names) or (len(numeric) == 1 and table.ends is None)):
        return numeric[0]
    return None
