"""A walk on a two-sided network may add a matrix of low rank to its amplitudes.

The products are summed by a kernel in a fixed order, and not by BLAS, whose order differs between
processors and between one column and many. Where only each column's best pairs are wanted, most
rows are ruled out first: by Cauchy and Schwarz, the term is too small to lift them into a list.
"""

from typing import NamedTuple

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.compiling import bare_kernel
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.lanes import add, aligned_zeros, load, scale, store, zero
from qlp.engine.walks.scoring import ScanRequest, raise_floor
from qlp.engine.walks.two_sides import Sides
from qlp.network.layout import Graph, graph_of

# Bounds are widened by this share, which far exceeds the round-off of sums in float32.
_MARGIN = 1e-3


class LowRank(NamedTuple):
    """The matrix F diag(w) Fᵀ, of which only the entries between the two sides count.

    Attributes:
        vectors: F, in float32, with a row for each node.
        values: The weight w of each vector.
    """

    vectors: Floats
    values: Floats


class LowRankTerm:
    """Adds a :class:`LowRank` matrix to columns of S f(H), as if it were part of f(H).

    The outer factors multiply f(H) but not that matrix, so they are divided out of it here.
    """

    def __init__(self, hamiltonian: Hamiltonian, low_rank: LowRank) -> None:
        network = hamiltonian.network
        assert network.sides is not None, "only a two-sided network has singular vectors"
        self._vectors = np.ascontiguousarray(low_rank.vectors, np.float32)
        self._values = low_rank.values
        self._graph = graph_of(network)
        self._sides = Sides.of(self._graph, network.sides)
        self._norms = np.sqrt(np.einsum("ij,ij->i", self._vectors, self._vectors, dtype=float))
        self._outer_factors = hamiltonian.outer_factors
        self._row_factors = hamiltonian.factors / hamiltonian.outer_factors

    def add_to(self, values: Floats, block: Ints, unit: float, request: ScanRequest) -> None:
        """Add to a block, or to a single column, that is in the given unit.

        Rows that the request is sure not to need may be set to 0 instead.
        """
        scaled = self._vectors[block] / (unit * self._outer_factors[block, None])
        sides = self._sides.of_node[block]
        is_lists = request.best and not (request.once or request.links) and request.rows is None
        for side in np.unique(sides):
            rows, starts = self._sides.rows[1 - int(side)], scaled * (sides == side)[:, None]
            if is_lists and request.best < len(rows):
                rows = self._contenders(values, block, starts, rows, request.best)
            self.add_for(values, starts, rows)

    def _contenders(
        self, values: Floats, block: Ints, starts: Floats, rows: Ints, best: int
    ) -> Ints:
        """Those of the rows that may be among the ``best`` of some column."""
        lengths = (1 + _MARGIN) * np.sqrt(((starts * self._values) ** 2).sum(axis=1))
        # One more place is kept, for a directed network's other copy of the column's node.
        heaps, floors = np.zeros((len(block), best + 1)), np.zeros(len(block))
        kept, values = np.empty_like(rows), values.reshape(len(values), -1)
        bounds = self._row_factors, self._norms, lengths
        return kept[: _rule_out(values, block, self._graph, rows, *bounds, heaps, floors, kept)]

    def add_for(self, values: Floats, starts: Floats, rows: Ints) -> None:
        """Add to the given rows, for start nodes that have a row of F each in ``starts``."""
        weights = aligned_zeros((len(self._values), *values.shape[1:]), values.dtype)
        lanes = weights[:, None] if values.ndim == 1 else weights
        lanes[:, : len(starts)] = (starts * self._values).T
        add_products(self._vectors, self._row_factors, weights, rows, values)


@bare_kernel
def _rule_out(
    values: Floats,
    block: Ints,
    graph: Graph,
    rows: Ints,
    row_factors: Floats,
    norms: Floats,
    lengths: Floats,
    heaps: Floats,
    floors: Floats,
    kept: Ints,
) -> int:
    """Clear the rows that no list can need, put the others in ``kept``, and return their number.

    A value over its row's factor sorts as the scores of its lane do, and the term changes that by
    at most the row's norm times the lane's length. ``heaps`` and ``floors`` start as zeros.
    """
    for lane, column in enumerate(block):
        for link in range(graph.starts[column], graph.starts[column + 1]):
            values[graph.neighbours[link], lane] = 0
    for row in rows:
        inverse, norm, passing = 1 / row_factors[row], norms[row], 0
        for lane in range(len(block)):  # free of branches, so that it vectorises
            passing += abs(values[row, lane]) * inverse - norm * lengths[lane] > floors[lane]
        for lane in range(len(block) if passing else 0):
            least = abs(values[row, lane]) * inverse - norm * lengths[lane]
            if least > floors[lane]:
                raise_floor(heaps, floors, lane, least)
    count = 0
    for row in rows:
        inverse, norm, passing = (1 + _MARGIN) / row_factors[row], norms[row], 0
        for lane in range(len(block)):
            passing += abs(values[row, lane]) * inverse + norm * lengths[lane] > floors[lane]
        kept[count] = row
        count += passing > 0
        for lane in range(0 if passing else len(block)):
            values[row, lane] = 0
    return count


@bare_kernel
def add_products(
    vectors: Floats, row_factors: Floats, weights: Floats, rows: Ints, values: Floats
) -> None:
    """values += row_factors · (vectors @ weights), in the given rows. The last two are blocks.

    Two rows are summed at a time, so that each row of ``weights`` is read half as often. The sums
    of three would not fit in the registers of AVX2.
    """
    for place in range(0, len(rows), 2):
        first, second = rows[place], rows[min(place + 1, len(rows) - 1)]
        first_sum = second_sum = zero(values)
        for vector in range(np.uint64(len(weights))):
            lanes = load(weights, vector)
            first_sum = add(first_sum, scale(lanes, vectors[first, vector]))
            second_sum = add(second_sum, scale(lanes, vectors[second, vector]))
        # Both are read before either is written, as the last row may stand for both.
        first_sum = add(load(values, first), scale(first_sum, row_factors[first]))
        second_sum = add(load(values, second), scale(second_sum, row_factors[second]))
        store(values, first, first_sum)
        store(values, second, second_sum)
