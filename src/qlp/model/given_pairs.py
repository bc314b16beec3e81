"""Pairs that a user gives, as positions in a network: one for each row, in order."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from qlp.arrays import Ints
from qlp.errors import QlpError
from qlp.io.read import read_pairs
from qlp.io.sides import LEFT, RIGHT
from qlp.network import Network, matches_of


def positions_of_pairs(
    network: Network, pairs: Any, *, strict: bool, unknown: bool = False
) -> tuple[Ints, tuple[str, ...]]:
    """Rows of two positions, and notes on how they were read.

    Args:
        strict: Refuse a shape that may be rows or an edge index, instead of taking it for rows.
            Then no row in memory is ever taken for a header either.
        unknown: Give −1 for a node that the network lacks, instead of refusing it.
    """
    rows = _rows_in_memory(pairs)
    notes: tuple[str, ...] = ()
    if rows is None:
        named: Sequence[Any] = read_pairs(pairs, network)
        if strict and hasattr(pairs, "columns") and len(named) != len(pairs):
            raise QlpError("Some rows of the pairs lack a node. Fill them in, or drop them.")
    elif _may_be_edge_index(rows, network) and _is_edge_index(pairs, rows):
        named = list(zip(*rows, strict=True))
    else:
        if _may_be_edge_index(rows, network) and _readings_differ(pairs, rows):
            notes = _ambiguity(rows, strict)
        named = rows if strict else read_pairs(pairs if hasattr(pairs, "dtype") else rows, network)
    return _positions(network, named, unknown), notes


def _rows_in_memory(pairs: Any) -> list[Sequence[Any]] | None:
    """The rows of an array, a tensor or an iterable; None for what only a reader understands."""
    if isinstance(pairs, str | os.PathLike | Mapping) or not isinstance(pairs, Iterable):
        return None
    if any(hasattr(pairs, name) for name in ("columns", "read", "edges", "tocoo")):
        return None
    rows = pairs.tolist() if hasattr(pairs, "tolist") else pairs
    return [row.tolist() if hasattr(row, "tolist") else row for row in rows]


def _may_be_edge_index(rows: list[Sequence[Any]], network: Network) -> bool:
    """Two rows of one length, whose third cells, if those are the last, are not weights."""
    if len(rows) != 2 or not all(isinstance(row, list | tuple) for row in rows):
        return False
    if len(rows[0]) == len(rows[1]) == 3:
        return any(not isinstance(row[2], dict | float) and row[2] in network for row in rows)
    return len(rows[0]) == len(rows[1])


def _is_edge_index(pairs: Any, rows: list[Sequence[Any]]) -> bool:
    width = len(rows[0])
    return width not in (2, 3) or (width == 3 and _is_array(pairs))


def _readings_differ(pairs: Any, rows: list[Sequence[Any]]) -> bool:
    """Two lists of two are rows, as they look. An array has no look."""
    return len(rows[0]) == 3 or (_is_array(pairs) and rows[0][1] != rows[1][0])


def _is_array(pairs: Any) -> bool:
    return hasattr(pairs, "dtype") or (isinstance(pairs, tuple) and hasattr(pairs[0], "dtype"))


def _ambiguity(rows: list[Sequence[Any]], strict: bool) -> tuple[str, ...]:
    shape = f"The pairs have the shape 2 × {len(rows[0])}, which is ambiguous"
    if not strict:
        return (f"{shape}: they were read as two rows, and not as an edge index.",)
    raise QlpError(
        f"{shape}: two rows, or an edge index. Give a list of (source, target) tuples: "
        "[(u, v) for u, v, *_ in pairs] for rows, or list(zip(*pairs)) for an edge index."
    )


def _positions(network: Network, rows: Sequence[Any], unknown: bool) -> Ints:
    def position(node: Any, prefix: str) -> int:
        if node in network:
            return network.index(node)
        if network.sides is not None and f"{prefix}{node}" in network:
            return network.index(f"{prefix}{node}")
        return -1 if unknown and not matches_of(network, node) else network.index(node)

    ends = np.empty((len(rows), 2), dtype=np.int32)
    try:
        if any(isinstance(row, str) for row in rows):
            raise TypeError
        for end, prefix in enumerate((LEFT, RIGHT)):
            names = [row[end] for row in rows]
            found = {name: position(name, prefix) for name in dict.fromkeys(names)}
            ends[:, end] = [found[name] for name in names]
    except (TypeError, LookupError):
        raise QlpError(
            "Each row of the pairs must be two nodes. For a single pair, give [(u, v)]."
        ) from None
    return ends
