"""A walk on a two-sided network may add a matrix of low rank to its amplitudes.

The products are summed by a kernel in a fixed order, and not by BLAS, whose order differs between
processors and between one column and many.
"""

from typing import NamedTuple

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.compiling import bare_kernel
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.lanes import add, aligned_zeros, load, scale, store, zero
from qlp.engine.walks.two_sides import Sides
from qlp.network.layout import graph_of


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
        self._sides = Sides.of(graph_of(network), network.sides)
        self._outer_factors = hamiltonian.outer_factors
        self._row_factors = hamiltonian.factors / hamiltonian.outer_factors

    def add_to(self, values: Floats, block: Ints, unit: float) -> None:
        """Add to a block, or to a single column, that is in the given unit."""
        scaled = self._vectors[block] / (unit * self._outer_factors[block, None])
        sides = self._sides.of_node[block]
        for side in np.unique(sides):
            rows = self._sides.rows[1 - int(side)]
            self.add_for(values, scaled * (sides == side)[:, None], rows)

    def add_for(self, values: Floats, starts: Floats, rows: Ints) -> None:
        """Add to the given rows, for start nodes that have a row of F each in ``starts``."""
        weights = aligned_zeros((len(self._values), *values.shape[1:]), values.dtype)
        lanes = weights[:, None] if values.ndim == 1 else weights
        lanes[:, : len(starts)] = (starts * self._values).T
        add_products(self._vectors, self._row_factors, weights, rows, values)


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
