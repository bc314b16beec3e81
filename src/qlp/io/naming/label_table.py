"""Labels from a table. The network's own ids show which column holds the ids."""

from __future__ import annotations

import math
import os
import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from qlp.arrays import Bools, Ints
from qlp.errors import QlpError
from qlp.io.names import clean_name, looks_like_date, warn_of_dates
from qlp.io.naming.sheets import (
    find_column,
    is_heading,
    is_synonym_heading,
    name_rank,
    open_names,
)
from qlp.io.numbers import is_number
from qlp.io.readers.delimited import TextGrid
from qlp.io.reading import Reading, listed, shown
from qlp.io.sources import column_names, label_of
from qlp.io.tables.column import Column
from qlp.io.tables.grid import Grid
from qlp.io.tables.vocabulary import key
from qlp.io.text import Text
from qlp.network import Network
from qlp.network.labels import Labels, bare_id

OWN = "own"
_NO_NAME = {"", "-", "NA", "N/A", "#N/A", "NaN", "nan", "NULL", "null", "None"}
# STRING's aliases file says where each name is from. These sources give gene symbols.
_SYMBOL_SOURCES = ("hgnc_symbol", "hugo", "gn_name", "_gn", "_hgnc", "entrezgene")
_MOST_COLUMNS = 200
_SAMPLE = 200


class _Table(NamedTuple):
    headings: list[str]  # The first row, which may turn out to be an ordinary one.
    columns: list[Column]
    is_headed: bool = False  # Whether the headings stand apart from the columns.


def own_labels(names: Mapping[Any, Sequence[str]], network: Network) -> Labels | None:
    """The labels that the network's file gave, if any says more than the id."""
    kept = {node: own for node, own in names.items() if node in network and {*own} - {str(node)}}
    return Labels.of(kept) if kept else None


def with_labels(network: Network, labels: Any, columns: Any) -> Network:
    """The network with the labels that were asked for, over those that it has."""
    label_columns = column_names(columns)
    if labels is None:
        if columns is not None:
            raise QlpError("`label_columns` needs a table. Name it with `labels=FILE`.")
        return network
    notes, warnings, found = [], [], []
    for source in labels if _is_list_of_files(labels) else [labels]:
        if _means_own(source, network):
            if network.labels is None:
                raise QlpError(
                    f"{network.summary.source} has no labels of its own. "
                    "Name a table of ids and names with `labels=FILE`."
                )
            continue
        is_file = isinstance(source, str | os.PathLike)
        # With columns given, a grid lets a row be longer than the others.
        reading = Reading(label_of(source, "the labels"), columns=("1", "2"))
        tables = _file_tables(source, reading) if is_file else [_object_table(source)]
        found.append(_labels(tables, _Ids(network.nodes), label_columns, reading))
        notes += reading.notes
        warnings += reading.warnings
    merged = reduce(Labels.over, filter(None, [*found, network.labels]))
    summary = network.summary
    summary = replace(
        summary, notes=(*summary.notes, *notes), warnings=(*summary.warnings, *warnings)
    )
    return replace(network, labels=replace(merged, shown=True), summary=summary)


def _is_list_of_files(labels: Any) -> bool:
    is_list = isinstance(labels, list | tuple) and len(labels) > 0
    return is_list and all(isinstance(each, str | os.PathLike) for each in labels)


def _means_own(source: Any, network: Network) -> bool:
    is_file = isinstance(source, str | os.PathLike)
    return is_file and os.fsdecode(source) in (OWN, network.summary.source)


def _file_tables(path: Any, reading: Reading) -> list[_Table]:
    with open_names(path, reading) as content:
        grids = [TextGrid(content, reading)] if isinstance(content, Text) else content.values()
        return [_grid_table(grid) for grid in grids if any(row.cells[1:] for row in grid.head)]


def _grid_table(grid: Grid) -> _Table:
    first = next(row for row in grid.head if sum(map(bool, row.cells)) > 1 or row is grid.head[-1])
    width = min(max(len(row.cells) for row in grid.head), _MOST_COLUMNS)
    if grid.separator == " " and len({len(row.cells) for row in grid.head}) > 1:
        rows = [(row.cells[0], " ".join(row.cells[1:])) for row in grid.rows(0)]  # 7 Jean Valjean
        return _Table(list(rows[0]), [Column.of(cells) for cells in zip(*rows, strict=True)])
    commented = grid.split(grid.comments[-1].lstrip("#% ")) if grid.comments else []
    is_headed = len(commented) == width and any(map(is_heading, commented))
    headings = list(map(clean_name, commented if is_headed else first.cells[:width]))
    columns, _ = grid.load(list(range(width)), first.line, width)
    return _Table(headings + [""] * (width - len(headings)), columns, is_headed)


def _object_table(source: Any) -> _Table:
    """A mapping or a pandas series from id to name, a data frame, or rows of an id and names."""
    if hasattr(source, "columns"):
        headings = list(getattr(source, "column_names", source.columns))
        cells: list[Iterable[Any]] = [_plain_list(source[heading]) for heading in headings]
        if hasattr(source, "iloc") and (source.index.name or source.index.dtype.kind not in "iu"):
            headings, cells = [*headings, source.index.name or "index"], [*cells, source.index]
    else:
        try:
            rows = [(node, name) for node, name in getattr(source, "items", lambda: source)()]
        except (TypeError, ValueError) as error:
            raise QlpError(
                "`labels` takes a file, a mapping from node to name, or a data frame."
            ) from error
        several = (list, tuple, set)
        rows = [(str(n), a) for n, s in rows for a in (s if isinstance(s, several) else [s])]
        headings, cells = ["node", "label"], [[row[i] for row in rows] for i in (0, 1)]
    columns = [Column.of(map(clean_name, column)) for column in cells]
    return _Table(list(map(str, headings)), columns, is_headed=True)


def _plain_list(column: Any) -> list[Any]:
    return list(column.to_pylist() if hasattr(column, "to_pylist") else column.to_list())


class _Ids:
    """The nodes that a cell names: exactly, or but for a version."""

    def __init__(self, nodes: Sequence[Hashable]) -> None:
        self.all = list(map(str, nodes))
        self._exact = set(self.all)
        self._bare = defaultdict(list)
        for node in self.all:
            self._bare[bare_id(node)].append(node)

    def of(self, cell: str) -> Sequence[str]:
        """``cell`` may hold several ids between bars."""
        if cell in self._exact:
            return (cell,)
        if "|" in cell:
            return [node for part in cell.split("|") for node in self.of(part)]
        return self._bare.get(bare_id(cell.strip()), ())

    def fit(self, column: Column) -> tuple[int, bool]:
        """How many nodes a column names, and whether it names each in one row only."""
        named = list(map(self.of, column.values))
        rows = np.count_nonzero(np.array(list(map(bool, named)), dtype=bool)[column.codes])
        count = len({node for nodes in named for node in nodes})
        return count, bool(rows <= count)


def _labels(tables: list[_Table], ids: _Ids, given: Sequence[str], reading: Reading) -> Labels:
    if not tables:
        raise reading.error("labels need a table with a column of ids and a column of names.")
    if len(given) == 1:
        raise QlpError("`label_columns` takes the column of ids, then those of names: ID,NAME.")
    fits = [(*_id_column(table, ids), table) for table in tables]
    _, position, table = max(fits, key=lambda fit: fit[0])
    chosen = [find_column(name, table.headings, reading) for name in given]
    position = chosen[0] if chosen else position
    table = _below_header(table, position, ids)
    id_column = table.columns[position].map(clean_name)
    nodes = list(map(ids.of, id_column.values))
    if not any(nodes):
        firsts = [column[0] for column in table.columns if len(column.codes)]
        raise reading.error(
            f"{'its column of ids has none' if chosen else 'no column has any'} of the network's "
            f"ids, such as {listed(ids.all[:2])}. Its first row has {listed(firsts, 6)}."
        )
    main, others = (chosen[1], chosen[2:]) if chosen else _name_columns(table, position)

    names: dict[str, list[str]] = defaultdict(list)
    is_inside = np.array(list(map(bool, nodes)))[id_column.codes]
    rows = _symbols_first(table, np.flatnonzero(is_inside))

    def gather(place: int, is_list: bool) -> None:
        column = table.columns[place]
        cells = [_names_in(cell, is_list) for cell in column.values]
        codes = id_column.codes[rows].tolist(), column.codes[rows].tolist()
        for owner, cell in zip(*codes, strict=True):
            for node in nodes[owner]:
                names[node] += cells[cell]

    if main is not None:
        gather(main, is_synonym_heading(table.headings[main]))
    has_sources = _source_column(table) is not None
    # Without a source to go by, the name that most rows agree on.
    labels = {
        node: own[0] if has_sources or len(own) == 1 else Counter(own).most_common(1)[0][0]
        for node, own in names.items()
        if own
    }
    for place in others:
        gather(place, True)
    synonyms = {
        node: rest
        for node, own in names.items()
        if (rest := [name for name in dict.fromkeys(own) if name != labels.get(node, node)])
    }
    _describe(table, position, main, others, labels, len(ids.all), reading)
    return Labels(labels, synonyms, _outside(table, position, main, ~is_inside))


def _id_column(table: _Table, ids: _Ids) -> tuple[int, int]:
    """The most nodes that a column names, and that column. The likeliest are tried first."""
    best, position = (0, False), 0
    hits = [sum(bool(ids.of(cell)) for cell in _sample(column)) for column in table.columns]
    for place in sorted(range(len(hits)), key=lambda place: -hits[place]):
        if best[0] < len(ids.all) and (fit := ids.fit(table.columns[place])) > best:
            best, position = fit, place
    return best[0], position


def _below_header(table: _Table, position: int, ids: _Ids) -> _Table:
    if table.is_headed:
        return table
    # Taking an unknown id's row for a header loses nothing, as it labels no node.
    if ids.of(table.headings[position]) and not is_heading(table.headings[position]):
        return table._replace(headings=[""] * len(table.headings))
    columns = [Column(column.values, column.codes[1:]) for column in table.columns]
    is_header = any(map(is_heading, table.headings))
    return _Table(table.headings if is_header else [""] * len(columns), columns, True)


def _name_columns(table: _Table, position: int) -> tuple[int | None, list[int]]:
    """The column of labels, unless the ids are the symbols already, and those of synonyms."""
    headings = table.headings
    rest = [place for place in range(len(headings)) if place != position]
    synonyms = [place for place in rest if is_synonym_heading(headings[place])]
    # HGNC has both previous symbols and previous names, and those are sentences.
    synonyms = [i for i in synonyms if "name" not in key(headings[i])] or synonyms
    main = max(rest, key=lambda i: (name_rank(headings[i]), i in synonyms, _wordiness(table, i)))
    if synonyms and name_rank(headings[position]) > name_rank(headings[main]):
        return None, synonyms
    return main, [place for place in synonyms if place != main]


def _wordiness(table: _Table, place: int) -> float:
    """How many distinct values look like names: no numbers, accessions or sentences."""
    values, some = table.columns[place].values, _sample(table.columns[place])
    good = sum(len(v) <= 40 and not is_number(v) and not re.search(r"\d{5}", v) for v in some)
    return round(math.log10(1 + len(values) * good / max(len(some), 1)), 1)


def _sample(column: Column) -> list[str]:
    return column.values[:: len(column.values) // _SAMPLE + 1]


def _source_column(table: _Table) -> Column | None:
    keys = list(map(key, table.headings))
    return table.columns[2] if keys[1:] == ["alias", "source"] else None


def _symbols_first(table: _Table, rows: Ints) -> Ints:
    if (sources := _source_column(table)) is None:
        return rows

    def rank(source: str) -> int:
        words = source.casefold().split()
        fits = (any(word.endswith(end) for word in words) for end in _SYMBOL_SOURCES)
        return next((rank for rank, fit in enumerate(fits) if fit), len(_SYMBOL_SOURCES))

    ranks = np.array(list(map(rank, sources.values)))
    return rows[np.argsort(ranks[sources.codes[rows]], kind="stable")]


def _names_in(cell: str, is_list: bool) -> tuple[str, ...]:
    """HGNC parts its lists with bars, or with a comma and a space where names have no spaces."""
    parts = [cell]
    if is_list and "|" in cell:
        parts = cell.split("|")
    elif is_list and ", " in cell and cell.count(" ") == cell.count(", "):
        parts = cell.split(", ")
    return tuple(name for name in map(clean_name, parts) if name not in _NO_NAME)


def _outside(table: _Table, position: int, main: int | None, rows: Bools) -> frozenset[str]:
    if (sources := _source_column(table)) is not None:
        rows = rows & sources.test(lambda source: source.casefold().endswith(_SYMBOL_SOURCES[:3]))
    column = table.columns[position if main is None else main]
    used = np.unique(column.codes[rows]).tolist()
    return frozenset(clean_name(column.values[code]).casefold() for code in used)


def _describe(
    table: _Table,
    position: int,
    main: int | None,
    others: Sequence[int],
    labels: Mapping[str, str],
    node_count: int,
    reading: Reading,
) -> None:
    def title(place: int) -> str:
        return shown(table.headings[place]) if table.headings[place] else str(place + 1)

    parts = [f"ids from column {title(position)}"]
    parts += [] if main is None else [f"labels from {title(main)}"]
    parts += [f"synonyms from {' and '.join(map(title, others))}"] * bool(others)
    opening = "Read" if main is None else f"Labelled {len(labels):,} of {node_count:,} nodes from"
    reading.note(f"{opening} {reading.label}: {', '.join(parts)}.")
    warn_of_dates(list(filter(looks_like_date, labels.values())), reading)
