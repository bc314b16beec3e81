"""This module renumbers the nodes for the recurrence, so that linked ones lie close together.

The layout sorts nodes by degree, which scatters a community over the whole block. In breadth-first
order (Cuthill and McKee's), consecutive rows read much the same neighbours, and find them in the
nearest cache. Each row keeps the order of its links, and so every sum keeps its bits.
"""

import numpy as np
from scipy import sparse

from qlp.arrays import Floats, Ints
from qlp.compiling import bare_kernel
from qlp.engine.walks.recurrence import Clenshaw, Operator
from qlp.network.layout import Graph


class Renumbered:
    """An operator in breadth-first order, which runs the recurrence for columns of the layout."""

    def __init__(self, operator: Operator) -> None:
        graph, weights, gains, factors = operator
        size = len(gains)
        order, self._places = np.empty(size, np.uint32), np.full(size, -1)
        _breadth_first(graph, order, self._places)
        values = np.ones(len(graph.neighbours), np.bool_) if weights is None else weights
        structure = graph.neighbours.view(np.int32), graph.starts.view(np.int32)
        rows = sparse.csr_array((values, *structure), shape=(size, size))[order]
        graph = Graph(rows.indptr.astype(np.uint32), self._places[rows.indices].astype(np.uint32))
        self._operator = graph, None if weights is None else rows.data, gains[order], factors[order]
        self._order = order

    def run(
        self, clenshaw: Clenshaw, series: Floats, block: Ints, first: int, work: Floats
    ) -> None:
        """As :meth:`Clenshaw.run`."""
        wanted = clenshaw.all_rows[self._order >= first]
        clenshaw.run(self._operator, series, self._places[block], wanted, work[::-1])
        np.take(work[1], self._places[first:], axis=0, out=work[0, first:], mode="clip")


@bare_kernel
def _breadth_first(graph: Graph, order: Ints, places: Ints) -> None:
    """Fill ``order`` and its inverse, which starts as −1. Nodes of low degree are taken first."""
    starts, neighbours = graph
    count = expanded = 0
    for root in range(len(order) - 1, -1, -1):
        if places[root] < 0:
            order[count], places[root] = root, count
            count += 1
        while expanded < count:
            node = order[expanded]
            expanded += 1
            for link in range(np.int64(starts[node + 1]) - 1, np.int64(starts[node]) - 1, -1):
                if places[neighbours[link]] < 0:
                    order[count], places[neighbours[link]] = neighbours[link], count
                    count += 1
