"""Gives a network's nodes the labels and synonyms in a table.

The column that names the most nodes holds the ids. The headings, and failing those the look of the
cells, show which column holds the labels and which hold synonyms.
"""

from __future__ import annotations

import math
import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, partial, reduce
from typing import Any, NamedTuple

import numpy as np

from qlp.arrays import Bools, Ints
from qlp.errors import QlpError
from qlp.io.names import clean_name, looks_like_date, warn_of_dates
from qlp.io.naming.json_tables import json_table, load_json
from qlp.io.naming.table_sides import node_sources, side_of_table
from qlp.io.numbers import is_number
from qlp.io.reading import Reading, listed
from qlp.io.sources import column_names, label_of
from qlp.io.streams import Stream, is_file, open_source
from qlp.io.tables.column import Column
from qlp.io.tables.in_memory import cell_text, is_frame, rows_table
from qlp.io.tables.node_rows import (
    MOST_COLUMNS,
    Content,
    NodeRows,
    instead_of_index,
    is_heading,
    is_saved_index,
    is_synonym_heading,
    name_rank,
)
from qlp.io.tables.reader import open_table
from qlp.io.tables.table import Table
from qlp.io.tables.vocabulary import key
from qlp.network import Network, names_of
from qlp.network.labels import Labels
from qlp.network.names import NodeNames

# The value of `labels` that asks for the labels in the network's own file.
OWN = "own"
# What R, pandas, Excel and databases write where there is no name.
_NO_NAME = {"", "-", "NA", "N/A", "#N/A", "NaN", "nan", "NULL", "null", "None"}
# STRING's file of aliases says where each name is from. These sources give gene symbols, the most
# reliable first, and the first three give only current ones.
_SYMBOL_SOURCES = ("hgnc_symbol", "hugo", "gn_name", "_gn", "_hgnc", "entrezgene")
# About this many values stand for a column. It is a judgement that trades time for certainty.
_SAMPLE_SIZE = 200
# A longer cell is taken for a description and not a name. This too is a judgement.
_LONGEST_NAME = 40
# A column of names has at least this share of the different values that the best one has. It is a
# judgement, which lets some nodes share a name but not most.
_NEARLY_AS_DISTINCT = 0.75


class _Choice(NamedTuple):
    """The positions of the columns in use. There are no labels if the ids are symbols already."""

    ids: int
    labels: int | None
    synonyms: Sequence[int]


def own_labels(names: Mapping[Any, Sequence[str]], network: Network) -> Labels | None:
    """The labels that the network's file gave, if any of them differs from its node's id."""
    kept = {node: own for node, own in names.items() if node in network and {*own} - {str(node)}}
    return Labels.of(kept) if kept else None


class LabelTable(NamedTuple):
    """A table of labels in memory, where it can be used again even if it came from a pipe."""

    table: Table
    columns: list[Column]
    side: int | None
    reading: Reading


def with_labels(network: Network, labels: Any, columns: Any) -> Network:
    """The network with the labels that were asked for. They take precedence over those it has."""
    return with_label_tables(network, read_label_tables(network, labels, columns))


def read_label_tables(network: Network, labels: Any, columns: Any) -> list[LabelTable] | None:
    """The tables that the options name, or None if no labels were asked for."""
    if labels is None:
        if columns is not None:
            raise QlpError("`label_columns` needs a table. Name it with `labels=FILE`.")
        return None
    if len(asked := column_names(columns)) == 1:
        raise QlpError("`label_columns` takes the column of ids, then those of names: ID,NAME.")
    own, names, tables = network.summary.source, names_of(network), []
    for source, side in node_sources(labels, names):
        if isinstance(source, str | os.PathLike) and os.fsdecode(source) in (OWN, own):
            if network.labels is None:
                raise QlpError(
                    f"{own} has no labels of its own. "
                    "Name a table of ids and names with `labels=FILE`."
                )
            continue
        reading = Reading(label_of(source, "the labels"), columns=asked)
        tables.append(LabelTable(*_load(source, names, reading), side, reading))
    return tables


def with_label_tables(network: Network, tables: list[LabelTable] | None) -> Network:
    """The network with the labels of some tables, and with notes on how those were read."""
    if tables is None:
        return network
    summary, found = network.summary, []
    for table, columns, side, first in tables:
        reading = replace(first, notes=[*first.notes], warnings=[*first.warnings])
        found.append(_labels_in(table, columns, side, network, reading))
        notes, warnings = (*summary.notes, *reading.notes), (*summary.warnings, *reading.warnings)
        summary = replace(summary, notes=notes, warnings=warnings)
    merged = reduce(Labels.over, filter(None, [*found, network.labels]))
    return replace(network, labels=replace(merged, shown=True), summary=summary)


def _labels_in(
    table: Table, columns: list[Column], side: int | None, network: Network, reading: Reading
) -> Labels:
    # Ids come before the labels that the network already has, or a column of new labels that
    # agrees with those could be taken for the ids.
    resolvers = [names_of(network)]
    if network.labels is not None:
        resolvers.insert(0, NodeNames(network.nodes, side_names=network.side_names))
    asked = [table.find(name, reading)[0] for name in reading.columns]
    for names in resolvers:
        nodes_in = cache(partial(_nodes_in, names=names, side=side))
        position = asked[0] if asked else _id_column(table, columns, nodes_in, network.node_count)
        ids = columns[position].map(table.to_node)
        if any(map(nodes_in, ids.values)):
            break
    else:
        examples = [str(node) for node in network.nodes[:2]]
        first_row = list(table.sample[0]) if table.sample else table.names
        raise reading.error(
            f"{'its column of ids has none' if asked else 'no column has any'} of the network's "
            f"ids, such as {listed(examples)}. Its first row has {listed(first_row, 6)}."
        )
    if side is None:
        heading, headings = table.names[position], network.summary.headings
        side = side_of_table(ids.values, heading, names, headings, reading, "labels")
    owners = ids.map(lambda cell: [str(network.nodes[i]) for i in _nodes_in(cell, names, side)])
    choice = _Choice(position, asked[1], asked[2:]) if asked else _choose(table, columns, position)
    labels = _collect(table, columns, choice, owners)
    among = f"{network.node_count:,} nodes"
    if side is not None:
        among = f"{len(names.by_side[side]):,} nodes of the side {names.side_names[side]!r}"
    _describe(table, choice, labels, among, reading)
    return labels


def _load(source: Any, names: NodeNames, reading: Reading) -> tuple[Table, list[Column]]:
    """The table of any source of labels, and its columns as text."""

    def is_node(cell: str) -> bool:
        # Ids between bars are of one sort. In "7|Toy Story", the bar parts the cells instead.
        sorts = {(part.isdigit(), part.islower()) for part in cell.split("|")}
        return bool(_nodes_in(cell, names)) if len(sorts) == 1 else cell in names

    rows = NodeRows(Content.LABELS, is_node)
    with ExitStack() as stack:
        is_json = False
        if is_file(source):
            source = load_json(stack.enter_context(open_source(source, reading, "labels")), reading)
            is_json = not isinstance(source, Stream)
        if isinstance(source, Stream) or is_frame(source):
            table = stack.enter_context(open_table(source, reading, rows))
        elif is_json and (isinstance(source, list) or dict in map(type, source.values())):
            table = json_table(source, rows.is_node, reading)
        else:
            table = rows_table(_mapping_rows(source), ["node", "label"])
        if len(table.names) < 2:
            raise reading.error("labels need a table with a column of ids and a column of names.")
        columns, _ = table.load(list(range(min(len(table.names), MOST_COLUMNS))))
    return table, [column.map(cell_text) for column in columns]


def _mapping_rows(source: Any) -> list[tuple[str, Any]]:
    """A row for each name in a mapping, a pandas series or pairs. A node may have several names."""
    try:
        items = source.items() if hasattr(source, "items") else source
        return [
            (str(node), name)
            for node, names in items
            for name in (names if isinstance(names, list | tuple | set) else [names])
        ]
    except (TypeError, ValueError) as error:
        raise QlpError(
            "`labels` takes a file, a mapping from node to name, or a data frame."
        ) from error


def _nodes_in(cell: Any, names: NodeNames, side: int | None = None) -> list[int]:
    """The positions of the nodes that a cell names. It may hold several ids between bars."""
    found = names.matches_on_any_side(cell if side is None else names.qualified(cell, side))
    if found or "|" not in str(cell):
        return found
    return [node for part in str(cell).split("|") for node in _nodes_in(part, names, side)]


def _id_column(
    table: Table, columns: list[Column], nodes_in: Callable[[str], list[int]], node_count: int
) -> int:
    """The column that names the most nodes. In a tie, one that names each only once wins."""
    hits = [sum(bool(nodes_in(cell)) for cell in _sample(column)) for column in columns]
    best, best_fit = 0, (0, False)
    # The likeliest columns go first, since a column that names every node ends the search.
    for position in sorted(range(len(columns)), key=lambda position: -hits[position]):
        named = columns[position].map(nodes_in)
        count = len({node for nodes in named.values for node in nodes})
        fit = count, bool(named.test(bool).sum() <= count)
        if fit > best_fit:
            best, best_fit = position, fit
        if count == node_count:
            break
    if best or not is_saved_index(table.names[0], columns[0].values):
        return best
    cells = {i: list(set(column.values) - {""}) for i, column in enumerate(columns)}
    return instead_of_index(table.names, cells, lambda cell: bool(nodes_in(cell)))


def _choose(table: Table, columns: list[Column], ids: int) -> _Choice:
    """Choose the columns of labels and synonyms beside a column of ids."""
    headings = table.names
    others = [i for i in range(len(columns)) if i != ids]
    synonyms = [i for i in others if is_synonym_heading(headings[i])]
    # HGNC has both previous symbols and previous names, and its names are sentences.
    synonyms = [i for i in synonyms if "name" not in key(headings[i])] or synonyms
    # A class, such as "label" with two values, is passed over if another column tells nodes apart.
    distinctness = {i: _distinctness(columns[i], columns[ids]) for i in others}
    scores = {i: _name_score(columns[i]) for i in others}
    named = [distinctness[i] for i in others if scores[i] and i not in synonyms]
    least = _NEARLY_AS_DISTINCT * max(named, default=0)

    def fit(i: int) -> tuple[bool, int, bool, float]:
        # The transcripts or proteins of one gene share its symbol, which is their label anyway.
        is_name = distinctness[i] >= least or bool(re.search("symbol|genename", key(headings[i])))
        return is_name, name_rank(headings[i]), i in synonyms, scores[i]

    labels = max(others, key=fit)
    if synonyms and name_rank(headings[ids]) > name_rank(headings[labels]):
        return _Choice(ids, None, synonyms)
    return _Choice(ids, labels, [i for i in synonyms if i != labels])


def _distinctness(column: Column, ids: Column) -> float:
    """How many different names a column has for each id that it names, up to 1."""
    is_named = column.test(lambda cell: cell not in _NO_NAME)
    names, named = (
        len({each.values[code] for code in np.unique(each.codes[is_named]).tolist()})
        for each in (column, ids)
    )
    return min(names / max(named, 1), 1.0)


def _name_score(column: Column) -> float:
    """The logarithm of how many distinct values are not numbers, accessions or sentences.

    It is rounded, so that of two columns that are about as good the first one wins.
    """
    sample = _sample(column)
    names = sum(
        len(value) <= _LONGEST_NAME and not is_number(value) and not re.search(r"\d{5}", value)
        for value in sample
    )
    return round(math.log10(1 + len(column.values) * names / max(len(sample), 1)), 1)


def _sample(column: Column) -> list[str]:
    return column.values[:: len(column.values) // _SAMPLE_SIZE + 1]


def _collect(table: Table, columns: list[Column], choice: _Choice, owners: Column) -> Labels:
    """The labels and synonyms in the chosen columns. ``owners`` has the nodes of each row."""
    is_inside = owners.test(bool)
    rows, is_outside = np.flatnonzero(is_inside), ~is_inside
    is_string_aliases = list(map(key, table.names[1:])) == ["alias", "source"]
    if is_string_aliases:
        ranks = np.array(list(map(_source_rank, columns[2].values)))[columns[2].codes]
        rows = rows[np.argsort(ranks[rows], kind="stable")]
        is_outside &= columns[2].test(
            lambda source: source.casefold().endswith(_SYMBOL_SOURCES[:3])
        )

    names: dict[str, list[str]] = defaultdict(list)
    if choice.labels is not None:
        is_list = is_synonym_heading(table.names[choice.labels])
        _add_names(names, owners, columns[choice.labels], rows, is_list)
    # Without a source to go by, the label is the name that most rows agree on.
    labels = {
        node: own[0] if is_string_aliases or len(own) == 1 else Counter(own).most_common(1)[0][0]
        for node, own in names.items()
        if own
    }
    for position in choice.synonyms:
        _add_names(names, owners, columns[position], rows, is_list=True)
    synonyms = {
        node: rest
        for node, own in names.items()
        if (rest := [name for name in dict.fromkeys(own) if name != labels.get(node, node)])
    }
    symbols = columns[choice.ids if choice.labels is None else choice.labels]
    outside = _folded_values(symbols, is_outside)
    # The alias of an absent gene is known to be absent too, unless a node has the same name.
    aliases = {
        name.casefold()
        for position in choice.synonyms
        for cell in columns[position].take(np.flatnonzero(is_outside)).values
        for name in _names_in(cell, is_list=True)
    }
    if aliases:
        aliases -= {name.casefold() for node, own in names.items() for name in (node, *own)}
    return Labels(labels, synonyms, outside | aliases)


def _source_rank(source: str) -> int:
    """The place of one of STRING's sources among those of symbols. Any other comes last."""
    words = source.casefold().split()
    for rank, ending in enumerate(_SYMBOL_SOURCES):
        if any(word.endswith(ending) for word in words):
            return rank
    return len(_SYMBOL_SOURCES)


def _add_names(
    names: dict[str, list[str]], owners: Column, column: Column, rows: Ints, is_list: bool
) -> None:
    """Add the names in some rows of a column to those of the nodes of each row."""
    cells = [_names_in(cell, is_list) for cell in column.values]
    for owner, cell in zip(owners.codes[rows].tolist(), column.codes[rows].tolist(), strict=True):
        for node in owners.values[owner]:
            names[node] += cells[cell]


def _names_in(cell: str, is_list: bool) -> Iterable[str]:
    """The names in a cell. HGNC puts a bar between the names of a list, or a comma and a space."""
    cell = cell.replace("\xa0", " ")  # Nobody would type the no-break space of a copied name.
    parts = [cell]
    if is_list and "|" in cell:
        parts = cell.split("|")
    elif is_list and ", " in cell and cell.count(" ") == cell.count(", "):
        parts = cell.split(", ")
    return tuple(name for name in map(clean_name, parts) if name not in _NO_NAME)


def _folded_values(column: Column, rows: Bools) -> frozenset[str]:
    used = np.unique(column.codes[rows]).tolist()
    return frozenset(clean_name(column.values[code]).casefold() for code in used)


def _describe(table: Table, choice: _Choice, labels: Labels, among: str, reading: Reading) -> None:
    """Say which columns were used."""
    if not any(map(is_heading, table.names)) and not reading.columns:
        # What was taken for a header may be the row of a node that the network lacks.
        table = replace(table, names=[""] * len(table.names))
    opening, parts = "Read", [f"ids from column {table.title(choice.ids)}"]
    if choice.labels is not None:
        opening = f"Labelled {len(labels.names):,} of {among} from"
        parts.append(f"labels from {table.title(choice.labels)}")
    if choice.synonyms:
        parts.append(f"synonyms from {' and '.join(map(table.title, choice.synonyms))}")
    reading.note(f"{opening} {reading.label}: {', '.join(parts)}.")
    warn_of_dates(list(filter(looks_like_date, labels.names.values())), reading)
