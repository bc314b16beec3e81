"""Known and predicted links as one graph, for the formats of Cytoscape and Gephi."""

from __future__ import annotations

from collections import Counter
from typing import Any, TypeAlias

from scipy import sparse

from qlp.errors import QlpError
from qlp.formats.reading import shown
from qlp.formats.writers.cells import Columns, rows
from qlp.network import Network

Edges: TypeAlias = dict[tuple[int, int], dict[str, Any]]


def node_names(network: Network) -> list[str]:
    """The name of each node, which must tell it from the others."""
    names = list(map(str, network.nodes))
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise QlpError(f"Two nodes are both written {shown(name)}. Rename one of them.")
    return names


def edges(columns: Columns, network: Network) -> Edges:
    """The attributes of each pair of positions. Its ``status`` is known or predicted."""
    upper = sparse.triu(network.adjacency, format="coo")
    pairs = zip(upper.row.tolist(), upper.col.tolist(), strict=True)
    found: Edges = {pair: {"status": "known"} for pair in pairs}
    if network.weighted:
        for attributes, weight in zip(found.values(), upper.data.tolist(), strict=True):
            attributes["weight"] = weight
    fields = list(columns)[2:]
    for source, target, *values in rows(columns):
        low, high = sorted((network.index(source), network.index(target)))
        attributes = found.setdefault((low, high), {"status": "predicted"})
        for field, value in zip(fields, values, strict=True):
            attributes.setdefault(field, value)  # A list for each node has a pair twice.
    return found
