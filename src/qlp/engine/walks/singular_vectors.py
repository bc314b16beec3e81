"""This module finds the top singular vectors of a two-sided network, by subspace iteration.

With R the block of H between the sides, a random basis on the smaller side is multiplied by a
Chebyshev polynomial in RRᵀ and made orthonormal again, a fixed number of times (Zhou and Saad's
filtered subspace iteration). The largest vectors come out to several digits. Those near the last
one are mixed with their neighbours in the spectrum, which matters little to a projection.

The result has the same bits whatever the threads and the BLAS: see ``reproducible.py``.
"""

import math

import numpy as np

from qlp.arrays import LANES, Floats, Ints
from qlp.engine.running.memory import require_memory
from qlp.engine.running.runners import Runner, on_threads
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.lanes import aligned_zeros
from qlp.engine.walks.recurrence import step
from qlp.engine.walks.reproducible import principal_axes, product
from qlp.engine.walks.two_sides import Sides
from qlp.network.layout import graph_of, weights_of

# The rounds of filtering, and the highest degree of a filter. More of either trades time for the
# accuracy of the last vectors.
_ROUNDS, _MOST_DEGREE = 4, 8
# A filter may favour one vector over another by this factor, which leaves the lesser about three
# of the seven digits of float32.
_MOST_GROWTH = 3e3


def top_singular_vectors(
    hamiltonian: Hamiltonian, count: int, runner: Runner | None = None
) -> tuple[Floats, Floats]:
    """The ``count`` largest singular values of H between the sides, or fewer if its rank is lower.

    Returns:
        The values, falling, and their vectors in float32 with a row for each node. The left vectors
        fill the rows of the first side and the right ones those of the second, each with norm 1.
    """
    matrix = _Biadjacency(hamiltonian, runner)
    width = min(len(matrix.small), LANES * (math.ceil(count / LANES) + 1))
    require_memory(12 * hamiltonian.network.node_count * width, "Finding the singular vectors")
    if width == len(matrix.small):
        basis = np.eye(width, dtype=np.float32)
    else:
        basis = np.random.default_rng(0).random((len(matrix.small), width), np.float32) - 0.5
        for _ in range(_ROUNDS):
            basis = matrix.filtered(basis)
            basis = product(basis, principal_axes(basis, runner)[1], runner)
        # One pass leaves the shortest directions orthogonal to a few digits only.
        basis = product(basis, principal_axes(basis, runner)[1], runner)
    image = matrix.transposed_times(basis)
    lengths, axes = principal_axes(image, runner)
    lengths, axes = lengths[:count], axes[:, :count]
    vectors = np.zeros((hamiltonian.network.node_count, len(lengths)), np.float32)
    vectors[matrix.small] = product(basis, axes * lengths, runner)
    vectors[matrix.large] = product(image, axes, runner)
    return lengths * hamiltonian.radius, vectors


class _Biadjacency:
    """R / λ, with a row for each linked node of the smaller side. It multiplies dense matrices."""

    def __init__(self, hamiltonian: Hamiltonian, runner: Runner | None) -> None:
        network = hamiltonian.network
        assert network.sides is not None, "only a two-sided network has singular vectors"
        graph, weights = graph_of(network), weights_of(network)
        self.small, self.large = sorted(Sides.of(graph, network.sides).rows, key=len)
        # The factors and the weights are scaled to stay within float32.
        self._factors = (hamiltonian.factors / hamiltonian.factors[self.small].max())[:, None]
        gains = hamiltonian.factors**2 / hamiltonian.radius
        if weights is not None:
            weights, gains = (weights / weights.max()).astype(np.float32), gains * weights.max()
        self._matrix, self._runner = (graph, weights, gains), runner

    def transposed_times(self, basis: Floats) -> Floats:
        """Rᵀ basis / λ."""
        image = np.empty((len(self.large), basis.shape[1]), np.float32)

        def multiply(first: int) -> None:
            block = self._block(basis, first)
            step(*self._matrix, 1.0, block, block, block, self.large)
            self._store(block, self.large, image, first)

        on_threads(multiply, range(0, basis.shape[1], LANES), self._runner)
        return image

    def filtered(self, basis: Floats) -> Floats:
        """Damp the part of the spectrum below the last vector of a basis, which is overwritten."""
        last = basis[:, -1:].astype(np.float64)
        image = self.transposed_times(basis[:, -1:]).astype(np.float64)
        # Tₙ(2x / cut − 1) stays within ±1 up to the cut, and grows by ``ratio`` a degree at x = 1.
        cut = min(max(float((image**2).sum() / (last**2).sum()), 1 / _MOST_GROWTH), 0.99)
        ratio = 2 / cut - 1 + math.sqrt((2 / cut - 1) ** 2 - 1)
        degree = min(max(1, int(math.log(2 * _MOST_GROWTH, ratio))), _MOST_DEGREE)

        def apply(first: int) -> None:
            # Tₙ(2x² − 1) = T₂ₙ(x), so this is the usual recurrence on H / √cut. Each term lies on
            # one side, and takes the place of the one before the last.
            block = self._block(basis, first)
            for order in range(2 * degree):
                multiplier, rows = 2.0 if order else 1.0, self.small if order % 2 else self.large
                step(*self._matrix, multiplier / math.sqrt(cut), block, block, block, rows)
            self._store(block, self.small, basis, first)

        on_threads(apply, range(0, basis.shape[1], LANES), self._runner)
        return basis

    def _block(self, basis: Floats, first: int) -> Floats:
        block = aligned_zeros((len(self._factors), LANES), np.float32)
        some = basis[:, first : first + LANES]
        block[self.small, : some.shape[1]] = some * self._factors[self.small].astype(np.float32)
        return block

    def _store(self, block: Floats, rows: Ints, matrix: Floats, first: int) -> None:
        some = matrix[:, first : first + LANES]
        np.divide(block[rows, : some.shape[1]], self._factors[rows].astype(np.float32), out=some)
