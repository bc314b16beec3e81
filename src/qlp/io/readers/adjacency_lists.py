"""This module recognises and reads adjacency lists, in which a row has a node and its partners.

Surveys are one kind: a row has a person, other answers, and the columns friend1, friend2 and so on
for the people that they nominated. The thresholds are judgements that trade missing such a list
against misreading an edge list with further columns; `format` overrides them.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from qlp.io.graph_formats.builder import GraphBuilder
from qlp.io.links import Links
from qlp.io.names import clean_name
from qlp.io.numbers import are_numbers, is_missing, is_number, to_number
from qlp.io.reading import Reading, counted, listed, option
from qlp.io.sides import side_columns
from qlp.io.tables import vocabulary
from qlp.io.tables.grid import Grid
from qlp.io.tables.table import Table

Rows = Sequence[Sequence[str]]

_NUMBERED = re.compile(r"(\D+)(\d{1,3})(\D*)")
_WHOLE_FLOAT = re.compile(r"(-?\d+)\.0")
_INNER_SEPARATOR = re.compile(r"[;,|]")
# Surveys write these for "nobody".
_NOBODY = re.compile(r"0|-\d+|9{2,}")


class ListLayout(NamedTuple):
    """Where a grid has its nodes and their partners.

    Attributes:
        start: The position of the first list among the rows of the grid's head.
        names: The header, or nothing.
        node: The column of the node.
        partners: The columns of its partners. None stands for all that follow.
        share_one_cell: Whether one cell holds several partners.
    """

    start: int
    names: Sequence[str] = ()
    node: int = 0
    partners: Sequence[int] | None = None
    share_one_cell: bool = False


def find_lists(grid: Grid, reading: Reading) -> ListLayout | None:
    """Where a grid lists partners, or None if it is laid out otherwise."""
    is_forced = reading.format == "adjlist"
    if not is_forced and (reading.format in ("links", "matrix", "mitab") or reading.columns):
        return None
    rows = [[clean_name(cell) for cell in row.cells] for row in grid.head]
    if reading.columns:
        return _layout_from_columns(rows, reading)
    if not is_forced and any(side_columns(row, reading) for row in rows[:5] if len(row) > 2):
        return None
    for start, names in enumerate(rows[:5] if reading.header is not False else ()):
        if len(names) < 300 and (lists := _survey_layout(names, rows[start + 1 :], reading)):
            return lists._replace(start=start + 1)
    start = int(_has_header(rows) if reading.header is None else reading.header)
    node = int(bool(start) and _has_index(rows))
    body = [row[node:] for row in rows[start:]]
    lists = ListLayout(start, rows[0] if start else (), node, share_one_cell=_share_one_cell(body))
    if is_forced or lists.share_one_cell:
        return lists
    if reading.sides and _list_items(body, reading):
        return lists
    if len(rows) - start < 3 or any(map(vocabulary.names_two_ends, rows[:30])):
        return None
    return lists if _are_adjacency_lists(body, grid, reading) else None


def read_lists(grid: Grid, lists: ListLayout, reading: Reading) -> Links:
    """Each node and its links. A node that lists nobody belongs too."""
    if lists.start >= len(grid.head):
        raise reading.no_links()
    if lists.names:
        reading.note(f"The header is {grid.unit} {grid.head[lists.start - 1].line}.")
    if reading.format != "adjlist":
        reading.note(
            f"Each {grid.unit} was read as a node and its partners. If it is one link, "
            "pass `format='links'`."
        )
    rows = [
        (line, [clean_name(cell) for cell in cells])
        for line, cells in grid.rows(grid.head[lists.start].line)
    ]
    nodes = ["".join(cells[lists.node : lists.node + 1]).removesuffix(":") for _, cells in rows]
    nodes_with_rows = set(nodes)
    is_survey = lists.partners is not None
    is_padded = is_survey or len({len(cells) for _, cells in rows}) == 1
    graph = GraphBuilder("adjacency list", replace(reading, columns=()), unit=grid.unit)
    padding: Counter[str] = Counter()
    for node, (line, cells) in zip(nodes, rows, strict=True):
        graph.add_node(node, line=line)
        answers = dict(zip(lists.names, cells, strict=False)) if reading.where else {}
        for name in _partners(cells, lists):
            may_be_padding = is_padded and name not in nodes_with_rows
            name = _without_point_zero(name) if may_be_padding else name
            if (
                may_be_padding
                and name not in nodes_with_rows
                and (is_missing(name) or (is_survey and _NOBODY.fullmatch(name)))
            ):
                padding[name] += 1
            else:
                graph.add_link(node, name, answers, line)
    if padding:
        cells_left = counted(padding.total(), "cell")
        reading.note(f"Took {cells_left} with {listed(list(padding), 3)} to name nobody.")
    return graph.links()


def _partners(cells: Sequence[str], lists: ListLayout) -> Iterable[str]:
    positions = range(lists.node + 1, len(cells)) if lists.partners is None else lists.partners
    names = [cells[i] for i in positions if i < len(cells)]
    if lists.share_one_cell:
        names = [name for cell in names for name in _split_cell(cell)]
    return filter(None, names)


def _split_cell(cell: str) -> list[str]:
    parts = _INNER_SEPARATOR.split(cell[1:-1] if cell[:1] in "[{" else cell)
    return list(filter(None, (part.strip().strip("'\"") for part in parts)))


def _without_point_zero(name: str) -> str:
    """The name without the ".0" that pandas adds to whole numbers in a column with gaps."""
    return match[1] if (match := _WHOLE_FLOAT.fullmatch(name)) else name


def _filled(cells: Iterable[str]) -> list[str]:
    return [_without_point_zero(cell) for cell in cells if not is_missing(cell)]


def _layout_from_columns(rows: Rows, reading: Reading) -> ListLayout:
    """The layout that `columns` gives: first the node, and then its partners."""
    named = [name for name in reading.columns if not name.isdigit()]
    keys = {vocabulary.key(name) for name in named}
    tops = (i for i, row in enumerate(rows[:5], 1) if keys <= set(map(vocabulary.key, row)))
    has_header = _has_header(rows) if reading.header is None else reading.header
    start = next(tops, 1) if named and reading.header is not False else int(has_header)
    names = list(rows[start - 1]) if start else []
    padded = names + [""] * (max(map(len, rows)) - len(names))
    table = Table("", padded, [], lambda _: ([], str))
    node, *partners = (i for name in reading.columns for i in table.find(name, reading))
    cells = [[row[i] for i in (node, *partners) if i < len(row)] for row in rows[start:]]
    return ListLayout(start, names, node, partners, _share_one_cell(cells))


def _has_header(rows: Rows) -> bool:
    """Whether the first row names the columns, and is not the list of a node."""
    top, below = [cell for cell in rows[0] if cell], {cell for row in rows[1:] for cell in row}
    if len(top) < 2 or not below:
        return False
    if top == [str(i) for i in range(len(top))] and len(top) >= max(map(len, rows)) - 1:
        # A data frame without column names, unless node 0 is linked to 1, 2 and so on.
        is_padded = len(top) > 2 and len(set(map(len, rows))) == 1
        is_relisted = any(row[:1] == ["0"] for row in rows[1:])
        return not rows[0][0] or is_relisted or (is_padded and "0" not in below)
    if below.intersection(top) or any(map(is_number, top)):
        return False
    stems = {_stem(cell) for cell in top[1:]}
    is_series = len(top) > 2 and len(stems) == 1 and not stems & {"", *map(_stem, below)}
    has_telling_words = any(
        vocabulary.is_heading(cell) or vocabulary.is_nomination(cell) for cell in top
    )
    return is_series or has_telling_words or are_numbers(list(below))


def _has_index(rows: Rows) -> bool:
    """Whether a column under a blank corner numbers the rows, before the nodes."""
    if rows[0][0] or len(rows) < 2 or min(map(len, rows)) < 2:
        return False
    numbers, nodes = zip(*(row[:2] for row in rows[1:]), strict=True)
    is_counting = any(
        numbers == tuple(str(i + start) for i in range(len(numbers))) for start in (0, 1)
    )
    return is_counting and len(set(nodes)) == len(nodes)


def _stem(name: str) -> str:
    """What friend1 and friend2 have in common, or nothing for a name without a number."""
    match = _NUMBERED.fullmatch(vocabulary.key(name))
    return f"{match[1]}#{match[3]}" if match else ""


def _share_one_cell(rows: Rows) -> bool:
    """Whether second cells hold lists of the names that the rows begin with."""
    if not rows or any(len(row) > 2 and any(row[2:]) for row in rows):
        return False
    nodes = {row[0] for row in rows if row}
    cells = [row[1] for row in rows if len(row) > 1 and _INNER_SEPARATOR.search(row[1])]
    if not cells or len(nodes) < len(rows) or any(map(_INNER_SEPARATOR.search, nodes)):
        return False
    names = {name for cell in cells for name in _split_cell(cell)}
    is_bracketed = all(cell[0] in "[{" for cell in cells)
    return is_bracketed or len(names & nodes) >= max(2, 0.3 * len(names))


def _survey_layout(names: Sequence[str], rows: Rows, reading: Reading) -> ListLayout | None:
    """The layout for a header such as id, age, friend1, friend2, if the cells agree with it."""
    series: defaultdict[str, list[int]] = defaultdict(list)
    for position, name in enumerate(names):
        series[_stem(name)].append(position)
    others = series.pop("", [])
    series = defaultdict(list, {stem: at for stem, at in series.items() if len(at) > 1})
    if not (series and others and rows) or vocabulary.find_pairs([names[i] for i in others]):
        return None
    rows = [[*row, *[""] * (len(names) - len(row))] for row in rows]
    if any(_stem(cell) in series for row in rows[:50] for cell in row[: len(names)]):
        return None  # These are nodes such as g1 and g2, and no header.
    found = [
        ListLayout(0, names, node, partners)
        for stem, partners in series.items()
        if (node := _respondent_column(stem, partners, others, rows)) is not None
    ]
    if len(found) < 2:
        return found[0] if found else None
    choices = []
    for lists in found[:6]:
        assert lists.partners
        columns = ",".join(str(i + 1) for i in (lists.node, *lists.partners))
        named = sum(len(_filled(_partners(row, lists))) for row in rows)
        choices.append(
            f"{option('columns', columns)} for {listed([names[i] for i in lists.partners], 2)} "
            f"({counted(named, 'nomination')} in {counted(len(rows), 'row')})"
        )
    raise reading.error(
        f"the rows name partners of several kinds. Pass `format='adjlist'` with "
        f"{', or with '.join(choices)}."
    )


def _respondent_column(stem: str, partners: list[int], others: list[int], rows: Rows) -> int | None:
    """The column of those who nominate, if a series of columns holds their nominees."""
    answers = [
        [c for c in _filled(row[i] for i in partners) if not _NOBODY.fullmatch(c)] for row in rows
    ]
    nominees = {name for answer in answers for name in answer}
    repeats = sum(len(set(answer)) < len(answer) for answer in answers)
    if len(nominees) < 2 or repeats > 0.1 * len(rows) or _has_fractions(nominees):
        return None
    has_telling_words = vocabulary.is_nomination(stem)
    cells = {i: {row[i] for row in rows} for i in others}
    full = [
        i
        for i in others
        if "" not in cells[i] and (has_telling_words or len(cells[i]) == len(rows))
    ]
    if not full:
        return None
    node = max(full, key=lambda i: len(cells[i] & nominees))
    shared = len(cells[node] & nominees)
    given = answers if has_telling_words else [_filled(row[i] for i in partners) for row in rows]
    has_gaps = len(set(map(len, given))) > 1
    if are_numbers(list(nominees)):
        is_shared = shared >= (0.2 if has_telling_words else 0.5) * len(cells[node] | nominees)
        is_confirmed = has_gaps or (
            has_telling_words and shared >= 0.8 * len(cells[node] | nominees)
        )
        is_list = (is_shared and is_confirmed) or (has_telling_words and len(partners) > 2)
    else:
        is_shared = shared >= 0.3 * min(len(nominees), len(rows))
        is_list = is_shared or (
            len(partners) > 2 and (has_telling_words or (has_gaps and len(others) == 1))
        )
    return node if is_list else None


def _has_fractions(names: Iterable[str]) -> bool:
    return any(is_number(name) and to_number(name) % 1 for name in names)


def _list_items(rows: Rows, reading: Reading) -> bool:
    """Whether each row has a user of its own and then that user's items, as LightGCN's files do.

    The two sides have their own ids, so names that come again in the first column show nothing.
    """
    lists = [list(filter(None, row[1:])) for row in rows]
    lengths = set(map(len, lists))
    if not all(rows) or len({row[0] for row in rows}) < len(rows) or max(lengths, default=0) < 2:
        return False
    firsts = {name for names in lists for name in names[:1]}
    later = {name for names in lists for name in names[1:]}
    repeats = sum(len(set(names)) < len(names) for names in lists)
    if repeats > 0.1 * len(rows) or not all(map(str.isdigit, firsts | later)):
        return False
    if len(lengths) > 1:
        # The rows of a matrix or a table are equally long, even if some of their cells are blank.
        return all(all(row[: 1 + len(names)]) for row, names in zip(rows, lists, strict=True))
    # Rows of one length may hold ratings, which are few, or the non-links of a test link.
    are_items = len(later) >= len(firsts) and len(firsts & later) >= len(firsts) / 2
    return are_items and not reading.known


def _are_adjacency_lists(rows: Rows, grid: Grid, reading: Reading) -> bool:
    """Whether each row has a node of its own, and then names that are nodes elsewhere."""
    if not all(rows):
        return False
    lists = [_filled(row[1:]) for row in rows]
    nodes = {row[0].removesuffix(":") for row in rows}
    lengths = set(map(len, lists))
    if len(nodes) < len(rows) or "" in nodes or max(lengths) < 2:
        return False
    pairs = list(zip(rows, lists, strict=True))
    has_inner_gaps = any(any(map(is_missing, row[1 : 1 + len(names)])) for row, names in pairs)
    repeats = sum(len({row[0], *names}) <= len(names) for row, names in pairs)
    firsts = {name for names in lists for name in names[:1]}
    later = {name for names in lists for name in names[1:]}
    if has_inner_gaps or repeats > 0.1 * len(rows) or _has_fractions(later):
        return False
    if all(row[0].endswith(":") for row in rows):
        return True
    is_numeric = all(map(is_number, nodes | firsts | later))
    has_padding = any(len(row) > 1 + len(names) for row, names in pairs)
    is_shared = len(later & (nodes | firsts)) >= max(2, 0.3 * len(later))
    arcs = {(row[0], name) for row, names in pairs for name in names}
    is_mutual = sum((name, node) in arcs for node, name in arcs) >= 0.8 * len(arcs)
    all_have_own_row = len(nodes & (firsts | later)) >= 0.9 * len(firsts | later)
    # Links that are listed at both ends, or a row for every node, are sure signs.
    if len(rows) > 3 and (is_mutual or (all_have_own_row and 0 in lengths)):
        return True
    if grid.separator == " " and len(lengths) < 5 and not (is_numeric or has_padding):
        return False  # These may as well be names with spaces.
    # Rows of many different lengths are a sign too, the more so if their names come again.
    lists_nodes = len((firsts | later) & nodes) >= 0.3 * min(len(nodes), len(firsts | later))
    if is_numeric and (len(lengths) > 3 or (len(lengths) > 2 and is_shared)):
        return True
    if not is_numeric and is_shared and len(lengths) > (1 if lists_nodes else 2):
        return True
    # What remains may be either kind, so the user is asked if every column could hold nodes.
    columns = [
        set(_filled(row[i : i + 1][0] for row in rows if row[i:]))
        for i in range(1, max(lengths) + 1)
    ]
    columns_hold_nodes = all(len(names & nodes) >= 0.4 * len(names | nodes) for names in columns)
    if (columns_hold_nodes and len(rows) > 5 and max(lengths) > 1 + is_numeric) or len(lengths) > 3:
        sample = f"the first {len(rows):,} rows" if len(rows) > 900 else "its rows"
        every = set(map(frozenset, arcs))
        raise reading.error(
            f"each row may list a node and all its partners. With `format='adjlist'`, {sample} "
            f"give {counted(len(every), 'link')}; with `columns='1,2'`, at most {len(rows):,}."
        )
    return False
