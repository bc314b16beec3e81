"""Known and predicted links as one graph, for the formats of Cytoscape and Gephi."""

from __future__ import annotations

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from qlp.arrays import Ints
from qlp.errors import QlpError
from qlp.io.reading import shown
from qlp.io.writers.cells import LABEL_COLUMNS, Columns, rows
from qlp.network import Network

_TYPES = {"f": float, "i": int, "u": int, "b": bool}


class Drawing(NamedTuple):
    """The attributes of each node, by its position, and of each link, by those of its ends.

    Gephi shows a node's ``label``, and Cytoscape its ``name``. A link's ``status`` is known or
    predicted.
    """

    nodes: dict[int, dict[str, Any]]
    edges: dict[tuple[int, int], dict[str, Any]]
    node_types: dict[str, type]
    edge_types: dict[str, type]
    directed: bool


def draw(columns: Columns, network: Network, query: Ints | None, surroundings: bool) -> Drawing:
    """The whole network, or only the results, the query's known partners and the links of those."""
    columns = {field: cells for field, cells in columns.items() if field not in LABEL_COLUMNS}
    fields = list(columns)[2:]
    results = [(network.index(u), network.index(v), values) for u, v, *values in rows(columns)]
    asked = np.zeros(network.node_count, dtype=bool)
    asked[[] if query is None else query] = True
    known = network.adjacency.tocoo() if network.directed else sparse.triu(network.adjacency)
    kept = asked | (not surroundings)
    kept[known.row[asked[known.col]]] = kept[known.col[asked[known.row]]] = True
    kept[[end for result in results for end in result[:2]]] = True

    inside = kept[known.row] & kept[known.col]
    links = zip(*(a[inside].tolist() for a in (known.row, known.col, known.data)), strict=True)
    edges: dict[tuple[int, int], dict[str, Any]] = {
        (i, j): {"status": "known"} | ({"weight": weight} if network.weighted else {})
        for i, j, weight in links
    }
    for i, j, values in results:
        ends = (i, j) if network.directed or i < j else (j, i)
        attributes = edges.setdefault(ends, {"status": "predicted"})
        for field, value in zip(fields, values, strict=True):
            attributes.setdefault(field, value)  # A list for each node has a pair twice.
    edge_types: dict[str, type] = {"status": str} | ({"weight": float} if network.weighted else {})
    edge_types |= {f: _TYPES.get(np.asarray(columns[f]).dtype.kind, str) for f in fields}

    names = _node_names(network)
    labels = network.labels.names if network.labels and network.labels.shown else {}
    marks = {"bipartite": None if network.sides is None else network.sides.astype(int).tolist()}
    marks["query"] = None if query is None else asked.tolist()
    nodes = {
        i: {"label": labels.get(names[i], names[i]), "name": names[i]}
        | {field: values[i] for field, values in marks.items() if values}
        for i in np.flatnonzero(kept).tolist()
    }
    node_types = {"label": str, "name": str} | {f: type(v[0]) for f, v in marks.items() if v}
    return Drawing(nodes, edges, node_types, edge_types, network.directed)


def _node_names(network: Network) -> list[str]:
    """The name of each node, which must tell it from the others."""
    names = list(map(str, network.nodes))
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise QlpError(f"Two nodes are both written {shown(name)}. Rename one of them.")
    return names
