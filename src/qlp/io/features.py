"""Node features: tables by node name and bare matrices, and how they meet a network's nodes."""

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
from qlp.io.sides import LEFT, RIGHT
from qlp.network.features import Features


def attach_features(
    links: Links, source: Any, reading: Reading, label: str
) -> tuple[Links, Features]:
    """The features of the links' nodes, which are joined by those that only have features."""
    own = Reading(label)
    positions = {_spelling(node): i for i, node in enumerate(links.nodes)}
    if links.sides is not None:
        for name, position in list(positions.items()):
            bare = name.removeprefix(LEFT).removeprefix(RIGHT)
            if not all(side + bare in positions for side in (LEFT, RIGHT)):
                positions.setdefault(bare, position)
    table = read_feature_table(source, positions, own)
    names = _row_names(table, links, own) if table.names is None else table.names
    places = np.array([positions.get(_spelling(name), -1) for name in names], dtype=np.int64)
    matched = np.flatnonzero(places >= 0)
    if not len(matched):
        raise own.error(
            f"no row names a node of {reading.label}. It has {_examples(names)}, and the network "
            f"{_examples(links.nodes)}. Check that both name nodes in the same way."
        )
    _refuse_repeats(names, own)
    rows: Ints = np.full(len(links.nodes), -1, dtype=np.int32)
    rows[places[matched]] = matched
    report = (
        f"Features: {counted(table.values.shape[1], 'number')} each for {len(matched):,} of the "
        f"{len(links.nodes):,} nodes."
    )
    others = np.flatnonzero(places < 0)
    if len(others) and links.sides is not None:
        report += f" Left out {counted(len(others), 'other row')}: their side is not known."
    elif len(others):
        report += f" Added {counted(len(others), 'node')} with features and no link."
        added = [_like(links.nodes[0], names[row]) for row in others.tolist()]
        links, rows = replace(links, nodes=[*links.nodes, *added]), np.append(rows, others)
    report += " Of the built-in methods, blend uses them."
    (reading.note if 2 * len(matched) >= len(positions) else reading.warn)(report)
    for sentence in own.notes:
        reading.note(sentence)
    for sentence in own.warnings:
        reading.warn(sentence)
    # In the order of names, so that the order of the rows leaves no trace.
    kept = np.flatnonzero(rows >= 0)
    kept = kept[np.argsort([str(links.nodes[i]) for i in kept.tolist()], kind="stable")]
    values = table.values[rows[kept]]
    rows[kept] = np.arange(len(kept))
    return links, Features(values, rows.astype(np.int32))


def _row_names(table: FeatureTable, links: Links, reading: Reading) -> Sequence[Hashable]:
    """Whose rows those of a bare matrix are."""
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


def _refuse_repeats(names: Sequence[Hashable], reading: Reading) -> None:
    seen: set[str] = set()
    for name in map(_spelling, names):
        if name in seen:
            raise reading.error(f"the node {name!r} has more than one row. Keep one.")
        seen.add(name)


def _like(node: Hashable, name: Hashable) -> Hashable:
    """A new node is text where the others are, and a number where they are."""
    if isinstance(node, str):
        return _spelling(name)
    number = to_count(name) if isinstance(node, int) and isinstance(name, str) else None
    return number if str(number) == name else name


def _spelling(node: Hashable) -> str:
    return unicodedata.normalize("NFC", str(node))


def _examples(names: Sequence[Hashable]) -> str:
    return listed([str(name) for name in names[:3]])
