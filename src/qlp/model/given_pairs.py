"""Turns the pairs that a user gives into positions in a network, one row for each, in order.

Pairs in memory come as rows of two nodes, or as an edge index: a row of sources above a row of
targets. Files and data frames go to the reader of tables.
"""

import os
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from qlp.arrays import Ints
from qlp.errors import QlpError
from qlp.io.read import PairFile, read_pairs
from qlp.io.readers.edge_index import is_graph_data
from qlp.io.readers.tensors import as_array, as_scalar
from qlp.network import Network, names_of
from qlp.network.names import UNKNOWN


def positions_of_pairs(
    network: Network, pairs: Any, *, strict: bool, unknown: bool = False
) -> tuple[Ints, tuple[str, ...]]:
    """Rows of two positions, and notes on how they were read.

    Args:
        network: The network whose nodes the pairs name.
        pairs: Rows of two nodes, an edge index, a data frame or a file.
        strict: Whether the caller returns one result for each row, so that no row may be lost. A
            shape that may be rows or an edge index is then refused, instead of taken for rows,
            and no row in memory is taken for a header.
        unknown: Give −1 for a name that is not surely a node, instead of refusing it. Where that
            looks like a mistake, a Python warning says so.
    """
    rows = _rows_in_memory(pairs)
    notes: tuple[str, ...] = ()
    if rows is None:
        named: Sequence[Any] = read_pairs(pairs, network)
        is_frame = hasattr(pairs, "columns") and not isinstance(pairs, PairFile)
        if strict and is_frame and len(named) != len(pairs):
            raise QlpError("Some rows of the pairs lack a node. Fill them in, or drop them.")
    elif _may_be_edge_index(rows, network) and _is_edge_index(pairs, rows):
        named = list(zip(*rows, strict=True))
    else:
        if _may_be_edge_index(rows, network) and _is_ambiguous(pairs, rows):
            notes = _ambiguity(rows, strict)
        named = rows if strict else read_pairs(pairs if hasattr(pairs, "dtype") else rows, network)

    names, columns = names_of(network), _columns(named)
    ends = np.column_stack([names.find_all(column, side) for side, column in enumerate(columns)])
    if unknown:
        _warn_of_unknown_names(network, columns, ends)
        return ends, notes
    for side, column in enumerate(columns):
        left_over = np.flatnonzero(ends[:, side] == UNKNOWN).tolist()
        ends[left_over, side] = [names.index(column[row], side) for row in left_over]
    return ends, notes


def _rows_in_memory(pairs: Any) -> list[Sequence[Any]] | None:
    """The rows of an array, a tensor or an iterable; None for what only a reader understands."""
    if isinstance(pairs, str | os.PathLike | Mapping) or not isinstance(pairs, Iterable):
        return None
    pairs = as_array(pairs)
    if is_graph_data(pairs) or any(
        hasattr(pairs, n) for n in ("columns", "read", "edges", "tocoo")
    ):
        return None
    rows = pairs.tolist() if hasattr(pairs, "tolist") else pairs
    return [row.tolist() if hasattr(row, "tolist") else row for row in rows]


def _may_be_edge_index(rows: list[Sequence[Any]], network: Network) -> bool:
    """Whether there are two rows of one length.

    Two rows of three cells may also be pairs with a weight or attributes. They are taken as such
    unless a third cell is a node.
    """
    if len(rows) != 2 or not all(isinstance(row, list | tuple) for row in rows):
        return False
    if len(rows[0]) == len(rows[1]) == 3:
        return any(not isinstance(row[2], dict | float) and row[2] in network for row in rows)
    return len(rows[0]) == len(rows[1])


def _is_edge_index(pairs: Any, rows: list[Sequence[Any]]) -> bool:
    """Whether two rows are surely an edge index: no row of a pair has their length and type."""
    width = len(rows[0])
    return width not in (2, 3) or (width == 3 and _is_array(pairs))


def _is_ambiguous(pairs: Any, rows: list[Sequence[Any]]) -> bool:
    """Whether reading two rows as rows and as an edge index would give different pairs.

    Two plain lists of two nodes are always rows, because nobody writes an edge index that way.
    """
    return len(rows[0]) == 3 or (_is_array(pairs) and rows[0][1] != rows[1][0])


def _is_array(pairs: Any) -> bool:
    return hasattr(pairs, "dtype") or (isinstance(pairs, tuple) and hasattr(pairs[0], "dtype"))


def _ambiguity(rows: list[Sequence[Any]], strict: bool) -> tuple[str, ...]:
    """The note that an ambiguous shape was read as rows; or, if ``strict``, an error."""
    shape = f"The pairs have the shape 2 × {len(rows[0])}, which is ambiguous"
    if not strict:
        return (f"{shape}: they were read as two rows, and not as an edge index.",)
    raise QlpError(
        f"{shape}: two rows, or an edge index. Give a list of (source, target) tuples: "
        "[(u, v) for u, v, *_ in pairs] for rows, or list(zip(*pairs)) for an edge index."
    )


def _columns(rows: Sequence[Any]) -> list[list[Hashable]]:
    """The first and the second name of every row."""
    try:
        if any(isinstance(row, str) for row in rows):
            raise TypeError
        columns = [[row[side] for row in rows] for side in (0, 1)]
        for column in columns:
            if not set(map(type, column)) <= {int, str}:
                column[:] = map(as_scalar, column)
            hash(tuple(column))  # A list or an array in the place of a node fails here.
    except (TypeError, LookupError):
        raise QlpError(
            "Each row of the pairs must be two nodes. For a single pair, give [(u, v)]."
        ) from None
    return columns


def _warn_of_unknown_names(network: Network, columns: list[list[Hashable]], ends: Ints) -> None:
    """A caller that returns bare numbers has no notes, so these go out as Python warnings."""
    unknown = [columns[side][row] for row, side in np.argwhere(ends == UNKNOWN).tolist()]
    messages = list(names_of(network).doubts(unknown))
    if unknown and len(unknown) == ends.size:
        messages.append(
            f"No row of the pairs names a node of {network.summary.source}, so all get 0. They "
            f"start with {unknown[0]!r} – {unknown[1]!r}, and the network with "
            f"{network.nodes[0]!r}. Check that both name nodes in the same way."
        )
    for message in messages:
        warnings.warn(message, stacklevel=4)
