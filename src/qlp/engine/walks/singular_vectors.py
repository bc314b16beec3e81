"""This module finds the top singular vectors of a two-sided network, by subspace iteration.

With R the block of H between the sides, a random basis on the smaller side is multiplied by a
Chebyshev polynomial in RRᵀ and made orthonormal again, a fixed number of times (Zhou and Saad's
filtered subspace iteration). The largest vectors come out to several digits. Those near the last
one are mixed with their neighbours in the spectrum, which matters little to a projection.

The result has the same bits whatever the threads and the BLAS. Dense products are taken on numbers
that were rounded so that every sum is exact in any order, and the one small eigenproblem is
reduced without BLAS.
"""

import math

import numpy as np

from qlp.arrays import LANES, Floats, Ints
from qlp.engine.running.memory import require_memory
from qlp.engine.running.runners import Runner, on_threads
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.lanes import aligned_zeros
from qlp.engine.walks.recurrence import step
from qlp.engine.walks.two_sides import Sides
from qlp.network.layout import graph_of, weights_of

# The rounds of filtering, and the highest degree of a filter. More of either trades time for the
# accuracy of the last vectors.
_ROUNDS, _MOST_DEGREE = 4, 8
# A filter may favour one vector over another by this factor, which leaves the lesser about three
# of the seven digits of float32.
_MOST_GROWTH = 3e3
# A direction whose squared length is below this share of the longest is taken for round-off.
_NEGLIGIBLE = 1e-11
# Vectors of at most this norm, with whole entries, have products that float64 holds exactly.
_WHOLE_NORM = 2.0**26
# Dense products are taken this many rows at a time, which keeps the copies in float64 small.
_CHUNK = 2048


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
            basis = _product(basis, _principal_axes(basis, runner)[1], runner)
        # One pass leaves the shortest directions orthogonal to a few digits only.
        basis = _product(basis, _principal_axes(basis, runner)[1], runner)
    image = matrix.transposed_times(basis)
    lengths, axes = _principal_axes(image, runner)
    lengths, axes = lengths[:count], axes[:, :count]
    vectors = np.zeros((hamiltonian.network.node_count, len(lengths)), np.float32)
    vectors[matrix.small] = _product(basis, axes * lengths, runner)
    vectors[matrix.large] = _product(image, axes, runner)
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


def _whole(matrix: Floats, norms: Floats) -> tuple[Floats, Floats]:
    """Round to whole numbers, so that vectors of the given norms stay below ``_WHOLE_NORM``.

    Returns the numbers and their units, which are powers of two.
    """
    units = np.ldexp(1 / _WHOLE_NORM, np.frexp(1.01 * norms)[1])
    whole = matrix / units
    return np.rint(whole, out=whole), units


def _norms(matrix: Floats, axis: int) -> Floats:
    norms: Floats = np.sqrt(np.square(matrix).sum(axis=axis, keepdims=True, dtype=np.float64))
    return norms


def _product(tall: Floats, small: Floats, runner: Runner | None) -> Floats:
    """tall @ small in float32, with the same bits on any BLAS."""
    result = np.empty((len(tall), small.shape[1]), np.float32)
    right, column_units = _whole(small, _norms(small, 0))

    def multiply(first: int) -> None:
        some = tall[first : first + _CHUNK]
        left, row_units = _whole(some, _norms(some, 1))
        result[first : first + _CHUNK] = left @ right * column_units * row_units

    on_threads(multiply, range(0, len(tall), _CHUNK), runner)
    return result


def _principal_axes(tall: Floats, runner: Runner | None) -> tuple[Floats, Floats]:
    """The singular values of a tall matrix, falling, and the matrix that makes it orthonormal."""

    def gram(first: int) -> Floats:
        some = tall[first : first + _CHUNK]
        whole, units = _whole(some, _norms(some, 0))
        products: Floats = whole.T @ whole * units * units.T
        return products

    squares, axes = _eigh(np.sum(on_threads(gram, range(0, len(tall), _CHUNK), runner), axis=0))
    kept = np.flatnonzero(squares > _NEGLIGIBLE * squares[-1])[::-1]
    lengths = np.sqrt(squares[kept])
    return lengths, axes[:, kept] / lengths


def _eigh(matrix: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues of a small symmetric matrix, rising, and its eigenvectors. It is overwritten.

    Householder's reflections make it tridiagonal, and LAPACK's QR iteration for that form sums
    nothing through BLAS.
    """
    from scipy.linalg import eigh_tridiagonal

    reflections = []
    for done in range(1, len(matrix) - 1):
        normal, rest = matrix[done:, done - 1].copy(), matrix[done:, done:]
        if (length := math.copysign(math.sqrt((normal**2).sum()), normal[0])) == 0:
            continue
        normal[0] += length
        normal /= math.sqrt(length * normal[0])
        image = (rest * normal).sum(axis=1)
        image -= (image * normal).sum() / 2 * normal
        rest -= np.outer(normal, image)
        rest -= np.outer(image, normal)
        matrix[done, done - 1] = -length
        reflections.append(normal)
    values, vectors = eigh_tridiagonal(matrix.diagonal(), matrix.diagonal(-1), lapack_driver="stev")
    vectors = np.ascontiguousarray(vectors)
    for normal in reversed(reflections):
        rest = vectors[-len(normal) :]
        rest -= np.outer(normal, (rest * normal[:, None]).sum(axis=0))
    return values, vectors
