"""This dense linear algebra gives the same bits on any processor, BLAS and number of threads.

Those differ only in the order of their sums. Products are therefore taken on numbers that were
rounded to about the precision of float32, in such a way that every sum is exact in float64 in any
order. Small eigenproblems are reduced without BLAS.
"""

import math

import numpy as np

from qlp.arrays import Floats
from qlp.engine.running.runners import Runner, on_threads

# A direction whose squared length is below this share of the longest is taken for round-off.
_NEGLIGIBLE = 1e-11
# Vectors of at most this norm, with whole entries, have products that float64 holds exactly.
_WHOLE_NORM = 2.0**26
# Dense products are taken this many rows at a time, which keeps the copies in float64 small.
_CHUNK = 2048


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


def product(tall: Floats, small: Floats, runner: Runner | None) -> Floats:
    """tall @ small in float32, with the same bits on any BLAS."""
    result = np.empty((len(tall), small.shape[1]), np.float32)
    right, column_units = _whole(small, _norms(small, 0))

    def multiply(first: int) -> None:
        some = tall[first : first + _CHUNK]
        left, row_units = _whole(some, _norms(some, 1))
        result[first : first + _CHUNK] = left @ right * column_units * row_units

    on_threads(multiply, range(0, len(tall), _CHUNK), runner)
    return result


def inner_products(left: Floats, right: Floats, runner: Runner | None) -> Floats:
    """leftᵀ @ right, for two tall matrices."""

    def of_chunk(first: int) -> Floats:
        some, others = left[first : first + _CHUNK], right[first : first + _CHUNK]
        whole, units = rounded = _whole(some, _norms(some, 0))
        other_whole, other_units = rounded if right is left else _whole(others, _norms(others, 0))
        products: Floats = whole.T @ other_whole * units.T * other_units
        return products

    total: Floats = np.sum(on_threads(of_chunk, range(0, len(left), _CHUNK), runner), axis=0)
    return total


def principal_axes(tall: Floats, runner: Runner | None) -> tuple[Floats, Floats]:
    """The singular values of a tall matrix, falling, and the matrix that makes it orthonormal."""
    squares, axes = eigh(inner_products(tall, tall, runner))
    kept = np.flatnonzero(squares > _NEGLIGIBLE * squares[-1])[::-1]
    lengths = np.sqrt(squares[kept])
    return lengths, axes[:, kept] / lengths


def eigh(matrix: Floats) -> tuple[Floats, Floats]:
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
