"""Matches rows of features to a network's nodes, by name or, for a bare matrix, by position."""

from __future__ import annotations

import unicodedata
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from qlp.arrays import Floats, Ints
from qlp.io.links import FeatureTable, Links
from qlp.io.naming.table_sides import node_sources, side_of_table
from qlp.io.numbers import to_count
from qlp.io.readers.feature_tables import ColumnChoice, read_feature_table
from qlp.io.reading import Reading, counted, listed, shown
from qlp.io.sources import label_of
from qlp.network.features import Features
from qlp.network.labels import Labels
from qlp.network.names import UNKNOWN, NodeNames


def attach_features(
    links: Links, given: Any, columns: Sequence[str], reading: Reading, labels: Labels | None
) -> tuple[Links, Features]:
    """Read the features of the links' nodes. A row for any other node adds that node.

    Rows may name their nodes by ``labels``. The numbers of several inputs are put side by side,
    with zeros for the nodes that an input lacks.
    """
    linked, choice = len(links.nodes), ColumnChoice(columns)
    names = NodeNames(links.nodes, labels, side_names=links.side_names)
    parts, readings, left_out = [], [], 0
    for source, side in node_sources(given, names):
        readings.append(own := Reading(label_of(source, "the features")))
        names = NodeNames(links.nodes, labels, side_names=links.side_names)
        candidates = names.by_side[side] if side is not None and names.by_side else names
        table = read_feature_table(source, candidates, choice, own)
        links, rows = _matched(links, table, names, side, own, reading.label)
        left_out += table.values.shape[0] - int((rows >= 0).sum())
        parts.append(Features(table.values, rows, table.sequences))
    choice.refuse_unused()
    features = _joined(parts, links.nodes)

    matched = int(features.known[:linked].sum())
    report = (
        f"Features: {counted(features.table.shape[1], 'number')} each for {matched:,} of the "
        f"{linked:,} nodes."
    )
    if left_out:
        report += f" Left out {counted(left_out, 'other row')}: their side is not known."
    if added := len(links.nodes) - linked:
        report += f" Added {counted(added, 'node')} with features and no link."
    report += " Of the built-in methods, blend uses them."
    if features.sequences is not None:
        count = sum(map(bool, features.sequences))
        report += f" The sequences of {counted(count, 'protein')} serve both auto and blend."
    # Features for one side alone are usual, however small that side is.
    expected = linked if links.sides is None else np.bincount(links.sides[:linked]).min()
    (reading.note if 2 * matched >= expected else reading.warn)(report)
    for own in readings:
        for sentence in own.notes:
            reading.note(sentence)
        for sentence in own.warnings:
            reading.warn(sentence)
    return links, features


def _matched(
    links: Links,
    table: FeatureTable,
    names: NodeNames,
    side: int | None,
    reading: Reading,
    network_label: str,
) -> tuple[Links, Ints]:
    """The links with any nodes that a table adds, and each node's row of the table or -1."""
    ids = table.names
    if ids is None:
        ids, side = _unnamed_rows(table.values.shape[0], links, names, side, reading)
    elif side is None:
        headings = links.headings or ()
        side = side_of_table(ids, table.heading, names, headings, reading, "features")
    if side is not None and names.by_side:
        reading.note(f"The rows of {reading.label} are of the side {names.side_names[side]!r}.")
        ids = [names.qualified(name, side) for name in ids]
    positions = _positions(ids, names)
    matched, others = np.flatnonzero(positions != UNKNOWN), np.flatnonzero(positions == UNKNOWN)
    if not len(matched):
        raise reading.error(
            f"no row names a node of {network_label}. It has {_examples(ids)}, and the network "
            f"{_examples(links.nodes)}. Check that both name nodes in the same way."
        )
    _refuse_repeats(ids, positions, links.nodes, reading)
    rows: Ints = np.full(len(links.nodes), -1, dtype=np.int32)
    rows[positions[matched]] = matched
    added = [_as_node(links.nodes[0], ids[row]) for row in others.tolist()]
    for doubt in names.doubts(added):
        reading.warn(f"{reading.label}: {doubt}")
    if links.sides is not None:
        if side is None or not names.by_side:
            return links, rows
        sides = [names.split_side(str(node))[0] == 1 for node in added]
        links = replace(links, sides=np.append(links.sides, np.array(sides, dtype=bool)))
    return replace(links, nodes=[*links.nodes, *added]), np.append(rows, others)


def _joined(parts: Sequence[Features], nodes: Sequence[Hashable]) -> Features:
    """The features of all inputs. Rows are sorted by name, so that their order leaves no trace."""
    rows = np.full((len(parts), len(nodes)), -1, dtype=np.int32)
    for own, part in zip(rows, parts, strict=True):
        own[: len(part.rows)] = part.rows
    kept = np.flatnonzero((rows >= 0).any(axis=0))
    kept = kept[np.argsort([str(nodes[i]) for i in kept.tolist()], kind="stable")]
    values: Floats | sparse.csr_array
    if len(parts) == 1:
        values = parts[0].table[rows[0, kept]]
    else:
        blocks = [Features(p.table, own[kept]).matrix() for p, own in zip(parts, rows, strict=True)]
        if any(map(sparse.issparse, blocks)):
            values = sparse.hstack(list(map(sparse.csr_array, blocks)), format="csr")
        else:
            values = np.hstack(blocks)
    places = np.full(len(nodes), -1, dtype=np.int32)
    places[kept] = np.arange(len(kept))
    return Features(values, places, _sequences(parts, rows[:, kept]))


def _sequences(parts: Sequence[Features], rows: Ints) -> tuple[str, ...] | None:
    """Each node's sequence in the first input that has one. ``rows`` has a row for each input."""
    by_input = [
        [part.sequences[row] if row >= 0 else "" for row in own.tolist()]
        for part, own in zip(parts, rows, strict=True)
        if part.sequences is not None
    ]
    return tuple(next(filter(None, own), "") for own in zip(*by_input, strict=True)) or None


def _positions(ids: Sequence[Hashable], names: NodeNames) -> Ints:
    """The node of each row. A row with a node's exact id leaves no room for other forms of it."""
    positions = names.find_all(ids)
    if names.by_side:
        # A bare id is left only where it fits one side, which need not be the first.
        for row in np.flatnonzero(positions == UNKNOWN).tolist():
            positions[row] = names.find(ids[row], 1)
    is_exact = np.array([names.exact(name) is not None for name in ids], dtype=bool)
    positions[~is_exact & np.isin(positions, positions[is_exact])] = UNKNOWN
    return positions


def _unnamed_rows(
    count: int, links: Links, names: NodeNames, side: int | None, reading: Reading
) -> tuple[Sequence[Hashable], int | None]:
    """The node of each row of a matrix that does not name them, and their side."""
    if not names.by_side:
        return _row_names(count, links.nodes, links.declared, reading), None
    parts = [names.split_side(str(node)) for node in links.nodes]
    ids = [[name for own, name in parts if own == each] for each in (0, 1)]
    if side is None:
        if links.declared and count == len(links.nodes):
            return _row_names(count, links.nodes, True, reading), None
        if [len(own) for own in ids].count(count) != 1:
            raise reading.error(
                f"its {count:,} rows have no names, and could be of either side. Say which, as in "
                f"`features='{names.side_names[1]}:FILE'` (in Python also "
                f"{{{names.side_names[1]!r}: matrix}})."
            )
        side = int(len(ids[1]) == count)
    return _row_names(count, ids[side], links.declared, reading), side


def _row_names(
    count: int, nodes: Sequence[Hashable], declared: bool, reading: Reading
) -> Sequence[Hashable]:
    """The nodes of some rows: by their numbers, or else in the order in which they are declared."""
    numbers = [to_count(str(node)) for node in nodes]
    whole = [number for number in numbers if number is not None]
    if len(whole) == len(numbers):
        if max(whole) < count:
            if min(whole) > 0:
                reading.warn(
                    "No link has a node 0, but the features' first row is taken to be its."
                )
            return range(count)
        if min(whole) > 0 and max(whole) == count:
            reading.note("The first row of the features is taken to be that of node 1.")
            return range(1, count + 1)
    if declared and count == len(nodes):
        reading.note("The rows of the features are taken in the order of the network's nodes.")
        return nodes
    problem = f"up to {max(whole):,}" if len(whole) == len(numbers) else "not numbers"
    raise reading.error(
        f"its {count:,} rows have no names, and the nodes are {problem}. Give a table with the "
        "nodes in its first column, or in Python a frame indexed by node or a mapping."
    )


def _refuse_repeats(
    names: Sequence[Hashable], positions: Ints, nodes: Sequence[Hashable], reading: Reading
) -> None:
    seen: set[str] = set()
    for given, position in zip(names, positions.tolist(), strict=True):
        name = _spelling(given if position == UNKNOWN else nodes[position])
        if name in seen:
            raise reading.error(f"the node {shown(name)} has more than one row. Keep one.")
        seen.add(name)


def _as_node(node: Hashable, name: Hashable) -> Hashable:
    """A name as a new node: text if ``node`` is text, and a whole number if it is one."""
    if isinstance(node, str):
        return _spelling(name)
    number = to_count(name) if isinstance(node, int) and isinstance(name, str) else None
    return number if str(number) == name else name


def _spelling(node: Hashable) -> str:
    return unicodedata.normalize("NFC", str(node))


def _examples(names: Sequence[Hashable]) -> str:
    return listed([str(name) for name in names[:3]])
