"""From whatever the user holds to a network."""

from __future__ import annotations

import gzip
import os
import sys
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from qlp.errors import QlpError
from qlp.network import Network, ReadSummary, build_network

EXAMPLES = {
    "les-miserables": "les_miserables_graph",
    "karate": "karate_club_graph",
    "florentine": "florentine_families_graph",
}


def read_network(
    source: Any,
    *,
    format: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    header: bool | None = None,
    where: str | Sequence[str] | Mapping[str, object] | None = None,
    min_confidence: float | None = None,
    weighted: bool = False,
    bipartite: bool = False,
    keep_self_loops: bool = False,
) -> Network:
    """Read a network from a file, an example or a Python object."""
    if isinstance(source, Network):
        return source
    label = str(source) if isinstance(source, str | os.PathLike) else "the network"
    lone, rows = _rows(source)
    index = {node: i for i, node in enumerate(lone)}
    ends = np.array(
        [index.setdefault(node, len(index)) for row in rows for node in row[:2]], dtype=np.int32
    )
    weights = np.array([float(row[2]) for row in rows]) if weighted else None
    return build_network(
        list(index),
        ends[::2],
        ends[1::2],
        weights=weights,
        keep_self_loops=keep_self_loops,
        summary=ReadSummary(source=label),
    )


def read_pairs(source: Any, network: Network) -> list[tuple[Hashable, Hashable]]:
    """The pairs of a ``--pairs`` or ``--test`` input, in their order."""
    return [(row[0], row[1]) for row in _rows(source)[1]]


def _rows(source: Any) -> tuple[list[Hashable], list[Any]]:
    if isinstance(source, str) and source.startswith("example:"):
        import networkx

        source = getattr(networkx, EXAMPLES[source.removeprefix("example:")])()
    if hasattr(source, "adjacency") and hasattr(source, "edges"):
        return list(source), list(source.edges(data="weight", default=1))
    if hasattr(source, "tocoo"):
        entries = source.tocoo()
        rows = zip(entries.row.tolist(), entries.col.tolist(), entries.data, strict=True)
        return list(range(source.shape[0])), list(rows)
    if not isinstance(source, str | os.PathLike):
        return [], list(source)
    try:
        data = sys.stdin.buffer.read() if source == "-" else Path(source).read_bytes()
    except OSError as error:
        raise QlpError(f"Cannot read {source}: {error.strerror}.") from error
    text = (gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data).decode()
    lines = [line for line in text.splitlines() if line.strip() and line[0] not in "#%"]
    separator = next((mark for mark in "\t," if lines and mark in lines[0]), None)
    cells = [line.split(separator) for line in lines]
    titled = cells and cells[0][0].lower() in {"source", "u", "ensembl_gene_id_a", "protein1"}
    return [], cells[1:] if titled else cells
