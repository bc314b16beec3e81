"""Matches rows of features to a network's nodes, by name or, for a bare matrix, by position."""

from __future__ import annotations

import unicodedata
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qlp.arrays import Ints
from qlp.io.links import FeatureTable, Links
from qlp.io.numbers import to_count
from qlp.io.readers.feature_tables import read_feature_table
from qlp.io.reading import Reading, counted, listed
from qlp.network.features import Features
from qlp.network.labels import Labels
from qlp.network.names import UNKNOWN, NodeNames


def attach_features(
    links: Links, source: Any, reading: Reading, label: str, labels: Labels | None = None
) -> tuple[Links, Features]:
    """Read the features of the links' nodes. A row for any other node adds that node.

    ``label`` is what messages call the source. Rows may name their nodes by ``labels``.
    """
    own = Reading(label)
    node_count = len(links.nodes)
    nodes = NodeNames(links.nodes, labels)
    table = read_feature_table(source, nodes, own)
    names = _row_names(table, links, own) if table.names is None else table.names
    positions = _positions(names, nodes)
    matched = np.flatnonzero(positions != UNKNOWN)
    if not len(matched):
        raise own.error(
            f"no row names a node of {reading.label}. It has {_examples(names)}, and the network "
            f"{_examples(links.nodes)}. Check that both name nodes in the same way."
        )
    _refuse_repeats(names, positions, links.nodes, own)
    rows: Ints = np.full(node_count, -1, dtype=np.int32)
    rows[positions[matched]] = matched
    report = (
        f"Features: {counted(table.values.shape[1], 'number')} each for {len(matched):,} of the "
        f"{node_count:,} nodes."
    )
    others = np.flatnonzero(positions == UNKNOWN)
    if len(others) and links.sides is not None:
        report += f" Left out {counted(len(others), 'other row')}: their side is not known."
    elif len(others):
        report += f" Added {counted(len(others), 'node')} with features and no link."
        added = [_as_node(links.nodes[0], names[row]) for row in others.tolist()]
        links, rows = replace(links, nodes=[*links.nodes, *added]), np.append(rows, others)
    report += " Of the built-in methods, blend uses them."
    if 2 * len(matched) >= node_count:
        reading.note(report)
    else:
        reading.warn(report)
    for sentence in own.notes:
        reading.note(sentence)
    for sentence in own.warnings:
        reading.warn(sentence)
    # The rows are sorted by name, so that their order in the file changes no result.
    kept = np.flatnonzero(rows >= 0)
    kept = kept[np.argsort([str(links.nodes[i]) for i in kept.tolist()], kind="stable")]
    values = table.values[rows[kept]]
    rows[kept] = np.arange(len(kept))
    return links, Features(values, rows.astype(np.int32))


def _positions(names: Sequence[Hashable], nodes: NodeNames) -> Ints:
    """The node of each row. A row with a node's exact id leaves no room for other forms of it."""
    positions = nodes.find_all(names)
    is_exact = np.array([nodes.exact(name) is not None for name in names], dtype=bool)
    positions[~is_exact & np.isin(positions, positions[is_exact])] = UNKNOWN
    return positions


def _row_names(table: FeatureTable, links: Links, reading: Reading) -> Sequence[Hashable]:
    """The node of each row of a matrix that does not name them."""
    count = table.values.shape[0]
    numbers = [to_count(str(node)) for node in links.nodes]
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
    if links.declared and count == len(links.nodes):
        reading.note("The rows of the features are taken in the order of the network's nodes.")
        return links.nodes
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
            raise reading.error(f"the node {name!r} has more than one row. Keep one.")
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
