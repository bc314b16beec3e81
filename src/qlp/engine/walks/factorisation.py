"""This module computes the resolvent (I − zH)⁻¹ by sparse Gaussian elimination.

That beats the series where the series is long and the network has a small dense core. Nodes of low
degree are eliminated in rounds, and never two neighbours in the same round. This gives a sparse W
with W (I − zH) Wᵀ = diag(pivots, S), so that the inverse is Wᵀ diag(1 / pivots, S⁻¹) W. Only the
Schur complement S, called the core, is inverted as a dense matrix. No pivoting is needed: for an
imaginary z, or a real one below 1/λ, the real part of the matrix is positive definite.

The constants are judgements of where elimination pays. They affect scores only in the last bits.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qlp.arrays import LANES, Bools, Floats, Ints
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.recipes import with_recipe
from qlp.engine.running.runners import serial_blas
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.lanes import aligned_zeros
from qlp.engine.walks.matrix_function import BlockScorer
from qlp.engine.walks.recurrence import step
from qlp.engine.walks.scoring import blocks_of
from qlp.network.layout import Graph

# A larger network is unlikely to have a small core, so elimination is not tried.
_MOST_NODES = 100_000
# The dense inverse of a complex core of this size takes 256 MB.
_MOST_CORE = 4_000
# A series of less counted work is not worth the attempt.
_LEAST_WORK = 1.0
# A round eliminates nodes up to this degree, as higher ones cause too much fill-in. Elimination
# stops when a round would remove less than this share of the nodes that are left.
_MOST_DEGREE, _LEAST_SHARE = 150, 0.015
# The counted work of one complex multiplication, in a dense matrix product and in a sparse one.
_DENSE_WORK, _SPARSE_WORK = 2e-10, 2e-9


class Elimination(NamedTuple):
    """The factors of I − zH.

    Attributes:
        outer: The columns of Wᵀ that belong to eliminated nodes.
        inner: The columns of Wᵀ that belong to the core.
        pivots: The pivot of each eliminated node.
        core: The Schur complement S.
    """

    outer: sparse.csr_array
    inner: sparse.csr_array
    pivots: NDArray[Any]
    core: sparse.csr_array

    @classmethod
    def of(cls, hamiltonian: Hamiltonian, pole: complex) -> "Elimination":
        """Factorise for z = ``pole``, for as long as a round makes the core clearly smaller."""
        identity = sparse.eye_array(hamiltonian.network.node_count, format="csr")
        core, inner = sparse.csr_array(identity - pole * hamiltonian.matrix()), identity
        outer, pivots = [identity[:0]], [np.empty(0)]
        while core.shape[0] > 1:
            eliminated = _independent_low_degree_nodes(core)
            if eliminated.mean() < _LEAST_SHARE:
                break
            outer.append(inner[eliminated])
            pivots.append(core.diagonal()[eliminated])
            remaining = core[~eliminated]
            multipliers = remaining[:, eliminated] @ sparse.diags_array(1 / pivots[-1])
            inner = sparse.csr_array(inner[~eliminated] - multipliers @ outer[-1])
            core = sparse.csr_array(
                remaining[:, ~eliminated] - multipliers @ core[eliminated][:, ~eliminated]
            )
        parts = (sparse.csr_array(part.T) for part in (sparse.vstack(outer), inner))
        return cls(next(parts), next(parts), np.concatenate(pivots), core)

    @property
    def work(self) -> float:
        """The counted work of the inverse of the core, and then of all columns."""
        size, core = self.inner.shape
        entries = self.inner.nnz * core + size * (self.inner.nnz + self.outer.nnz + 10 * size) / 8
        return float(_DENSE_WORK * core**3 + _SPARSE_WORK * entries / 4)


def _independent_low_degree_nodes(matrix: sparse.csr_array) -> Bools:
    """Choose nodes of lower degree than all their neighbours, so that no two are linked."""
    degrees = np.diff(matrix.indptr)
    # Knuth's multiplicative hash breaks ties. By position, a path would lose one node a round.
    scrambled = np.arange(len(degrees)) * 2654435761 % 2**32
    ranks = degrees.astype(np.int64) << 32 | scrambled
    lowest = np.minimum.reduceat(ranks[matrix.indices], matrix.indptr[:-1])
    most = min(_MOST_DEGREE, max(8, np.quantile(degrees, 0.6)))
    chosen: Bools = (lowest == ranks) & (degrees <= most)
    return chosen


def _inverse(matrix: NDArray[Any]) -> NDArray[Any]:
    """Invert a symmetric matrix by halves, which takes a third less work than a general inverse."""
    if len(matrix) <= 128:
        return np.linalg.inv(matrix)
    half = len(matrix) // 2
    first = _inverse(matrix[:half, :half])
    solved = first @ matrix[:half, half:]
    second = _inverse(matrix[half:, half:] - matrix[half:, :half] @ solved)
    mixed = -solved @ second
    return np.block([[first - mixed @ solved.T, mixed], [mixed.T, second]])


@job_part("FactorisedScorer")
class FactorisedScorer(BlockScorer):
    """Scores the real part of ``scale`` · (I − zH)⁻¹."""

    def __init__(self, hamiltonian: Hamiltonian, elimination: Elimination, scale: complex) -> None:
        size = hamiltonian.network.node_count
        super().__init__(hamiltonian, False, elimination.work / size, 40 * size * LANES)
        self._outer = sparse.csr_array(elimination.outer * (1 / elimination.pivots))
        self._inner = elimination.inner
        with serial_blas():
            self._inverse = _inverse(elimination.core.toarray())
        # Re(w y) = Re w Re y − Im w Im y, and a block holds the real parts of y above the others.
        whole = sparse.hstack([elimination.outer, elimination.inner]) * complex(scale)
        rows = sparse.csr_array(sparse.hstack([whole.real, -whole.imag]))
        rows.eliminate_zeros()
        self._rows = Graph(rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32))
        self._weights = np.ascontiguousarray(rows.data)

    def blocks(
        self, columns: Ints, once: bool, rows: Bools | None = None
    ) -> Iterator[tuple[Ints, Floats]]:
        size, eliminated = self._outer.shape
        parts, (zeros, result) = (aligned_zeros((2, size, LANES), float) for _ in range(2))
        all_rows = np.arange(size, dtype=np.uint32)
        for block in blocks_of(columns):
            outer, core = self._outer[block].tocoo(), (self._inner[block] @ self._inverse).T
            parts[:, outer.col, outer.row] = outer.data.real, outer.data.imag
            parts[0, eliminated:, : len(block)] = core.real
            parts[1, eliminated:, : len(block)] = core.imag
            first = int(block.min()) if once else 0
            wanted, both = all_rows[first:], parts.reshape(-1, LANES)
            step(self._rows, self._weights, self.factors, 1.0, both, zeros, result, wanted)
            parts[:, outer.col, outer.row] = 0
            yield block, result[None]


@with_recipe("factorised")
def factorised_scorer(
    hamiltonian: Hamiltonian, pole: complex, scale: complex, work: float
) -> FactorisedScorer | None:
    """A scorer of Re ``scale`` · (I − ``pole`` · H)⁻¹, or None unless it halves the ``work``."""
    if work < _LEAST_WORK or hamiltonian.network.node_count > _MOST_NODES:
        return None
    elimination = Elimination.of(hamiltonian, pole)
    if elimination.core.shape[0] > _MOST_CORE or elimination.work > work / 2:
        return None
    return FactorisedScorer(hamiltonian, elimination, scale)
