"""This module takes the largest eigenvalues out of H, which shortens the series on dense networks.

The length of a series follows the largest eigenvalue, and a few stand far above the rest. With
those in Λ and their vectors in V, the rest H′ = H − VΛVᵀ has a much smaller radius μ, and

    g(H) = g(H′) + V (g(Λ) − g(0)) Vᵀ.

Here g is f less the first two terms of its series, which no candidate sees. The vectors are not
exact, so this serves only tuning and screens. It runs in float32, with the same bits anywhere.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from qlp.arrays import LANES, Bools, Floats, Ints
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.recipes import with_recipe
from qlp.engine.running.runners import ThreadRunner, serial_blas
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.lanes import aligned_zeros
from qlp.engine.walks.low_rank import add_products
from qlp.engine.walks.matrix_function import BlockScorer, SeriesScorer
from qlp.engine.walks.recurrence import Operator, add_terms, round_off, step
from qlp.engine.walks.reproducible import eigh, inner_products, principal_axes, product
from qlp.engine.walks.scoring import Entries, ScanRequest, blocks_of
from qlp.engine.walks.series import SpectralFunction, exact_series, for_candidates, truncate
from qlp.engine.walks.sparse_series import error_gains
from qlp.network.layout import Graph

# The constants are judgements. The vectors add about as much to a step as 50 links a node, and
# finding them costs what some hundred columns do, so the network must be dense and large enough.
_LEAST_MEAN_DEGREE, _LEAST_NODES, _LEAST_TERMS = 120, 2000, 12
# The deflated series must be at most this share of the plain one.
_MOST_TERMS_SHARE = 0.6
# Up to so many vectors are taken out, from a basis of this width, after so many rounds.
_TUNING_RANK, _TUNING_WIDTH, _TUNING_ROUNDS = 20, 32, 5
_SCREEN_RANK, _SCREEN_WIDTH, _SCREEN_ROUNDS = 56, 96, 8
# A vector is left in if its residual exceeds this share of its eigenvalue.
_TUNING_RESIDUAL, _SCREEN_RESIDUAL = 1e-2, 3e-5
# Tuning takes the radius of the rest to be this much above the estimate of the next eigenvalue.
_RADIUS_MARGIN = 1.1


def deflation_pays(hamiltonian: Hamiltonian, terms: int) -> bool:
    """Whether it is worth looking for eigenvectors, where the plain series has so many terms.

    On two sides a step already costs half, and the eigenvalues come in pairs.
    """
    network = hamiltonian.network
    is_dense = network.adjacency.nnz >= _LEAST_MEAN_DEGREE * network.node_count
    is_long = terms >= _LEAST_TERMS and network.node_count >= _LEAST_NODES
    return is_dense and is_long and network.sides is None and not hamiltonian.native


class Eigenpairs(NamedTuple):
    """Estimates of eigenvalues, by falling size, and their orthonormal vectors as columns.

    ``residuals`` holds the norm of Hv − λv for each.
    """

    values: Floats
    vectors: Floats
    residuals: Floats

    def converged(self, most: int, tolerance: float) -> "Eigenpairs":
        """At most so many of the largest, up to the first whose relative residual is too large."""
        is_good = (self.residuals <= tolerance * np.abs(self.values))[:most]
        count = int(np.append(is_good, False).argmin())
        vectors = np.ascontiguousarray(self.vectors[:, :count])
        return Eigenpairs(self.values[:count], vectors, self.residuals[:count])


def top_eigenpairs(operator: Operator, radius: float, width: int, rounds: int) -> Eigenpairs:
    """Subspace iteration with a quadratic filter, on an operator that is H / ``radius``."""
    runner, size = ThreadRunner(1), len(operator[3])
    basis = np.random.default_rng(0).random((size, min(width, size)), np.float32) - 0.5
    least = 0.0
    for _ in range(rounds):
        # The filter x² − least² / 2 is the smallest it can be where |x| is below the least value.
        # A little of the old basis keeps its directions from being lost in the first round.
        basis = _times(operator, _times(operator, basis)) - np.float32(least**2 / 2 + 1e-4) * basis
        basis = product(basis, principal_axes(basis, runner)[1], runner)
        last = _times(operator, basis[:, -1:]).astype(np.float64)
        least = math.sqrt((last**2).sum())
    basis = product(basis, principal_axes(basis, runner)[1], runner)
    image = _times(operator, basis)
    projected = inner_products(basis, image, runner)
    values, axes = eigh((projected + projected.T) / 2)
    order = np.argsort(-np.abs(values), kind="stable")
    values, vectors = values[order], product(basis, axes[:, order], runner)
    residuals = np.sqrt(((product(image, axes[:, order], runner) - vectors * values) ** 2).sum(0))
    return Eigenpairs(radius * values, vectors, radius * residuals)


def _times(operator: Operator, matrix: Floats) -> Floats:
    """The operator times a dense matrix, in float32."""
    factors, image = operator[3][:, None], np.empty_like(matrix)
    every = np.arange(len(matrix), dtype=np.uint32)
    for first in range(0, matrix.shape[1], LANES):
        some = matrix[:, first : first + LANES]
        source, target = aligned_zeros((2, len(matrix), LANES), np.float32)
        source[:, : some.shape[1]] = some * factors
        step(*operator[:3], 1.0, source, target, target, every)
        image[:, first : first + LANES] = target[:, : some.shape[1]] / factors
    return image


def _first_term(operator: Operator, block: Ints, term: Floats) -> None:
    """Set ``term`` to S times the block's columns of the operator, straight from their links."""
    (starts, neighbours), weights, gains, factors = operator
    term.fill(0)
    for lane, column in enumerate(block.tolist()):
        links = slice(starts[column], starts[column + 1])
        amounts = gains[neighbours[links]] * factors[column]
        term[neighbours[links], lane] = amounts if weights is None else amounts * weights[links]


@job_part("DeflatedScorer")
class DeflatedScorer(SeriesScorer):
    """Sums the series of H′ by the forward recurrence, and adds the eigenvectors' part.

    It takes over the counted work of the ``plain`` scorer that it replaces, so that tuning samples
    the same columns. Only its scores of candidates have a meaning.

    Attributes:
        tails: For each function, the sum of the terms that were cut off.
    """

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        functions: Sequence[SpectralFunction],
        errors: Sequence[float],
        plain: SeriesScorer,
        top: Eigenpairs,
        radius: float,
    ) -> None:
        series, gaps, self.tails = [], [], []
        for function, error in zip(functions, errors, strict=True):
            whole = exact_series(function, radius)
            short, tail = truncate(for_candidates(whole), error)
            series.append(short if short.any() else for_candidates(whole)[:4])
            self.tails.append(tail)
            gaps.append(
                function(top.values) - function(np.zeros(1)) - whole[1] * top.values / radius
            )
        super().__init__(hamiltonian, series, radius, plain.squared, np.float32)
        self.column_work, self.seconds_per_work = plain.column_work, self.terms / plain.terms
        self._gaps = np.array(gaps) / self.units[:, None]
        self._vectors, self._shares = top.vectors, top.values / radius
        # Vᵀ S⁻¹ as a graph in which each vector is linked to every node, for ``step`` to multiply.
        starts = np.arange(len(top.values) + 1, dtype=np.uint32) * self.size
        self._projection = Graph(
            starts, np.tile(np.arange(self.size, dtype=np.uint32), len(starts) - 1)
        )
        self._projection_weights = (top.vectors.T / self.factors).astype(np.float32).ravel()
        self.task_bytes += 2 * self.size * LANES * 4 * self.terms

    @classmethod
    def for_tuning(
        cls,
        hamiltonian: Hamiltonian,
        functions: Sequence[SpectralFunction],
        errors: Sequence[float],
        plain: SeriesScorer,
    ) -> "DeflatedScorer | None":
        """A scorer with an estimated radius and no bound, or None if it would gain too little."""
        top = top_eigenpairs(plain.operator, hamiltonian.radius, _TUNING_WIDTH, _TUNING_ROUNDS)
        kept = top.converged(_TUNING_RANK, _TUNING_RESIDUAL)
        if not 0 < (rank := len(kept.values)) < len(top.values):
            return None
        radius = _RADIUS_MARGIN * float((np.abs(top.values) + top.residuals)[rank:].max())
        scorer = cls(hamiltonian, functions, errors, plain, kept, radius)
        return scorer if scorer.terms <= _MOST_TERMS_SHARE * plain.terms else None

    @with_recipe("only")
    def only(self, outputs: Ints) -> "SeriesScorer":
        narrowed = super().only(outputs)
        vars(narrowed).update(_gaps=self._gaps[outputs])
        narrowed.column_work = self.column_work * narrowed.terms / self.terms
        return narrowed

    def scan(self, columns: Ints, request: ScanRequest) -> Iterator[Entries]:
        """Scan whole blocks however few the columns, as the path for one knows no eigenvectors."""
        return BlockScorer.scan(self, columns, request)

    def blocks(
        self, columns: Ints, once: bool, rows: Bools | None = None
    ) -> Iterator[tuple[Ints, Floats]]:
        terms = aligned_zeros((self.terms, self.size, LANES), np.float32)
        results = aligned_zeros((self.outputs, self.size, LANES), np.float32)
        weights, zeros = aligned_zeros((2, len(self._shares), LANES), np.float32)
        every, ones = np.arange(self.size, dtype=np.uint32), np.ones((1, LANES), np.float32)
        projection = self._projection, self._projection_weights, -self._shares
        for block in blocks_of(columns):
            wanted, starts = every[block.min() if once else 0 :], self._vectors[block].T
            terms[0] = weights[:] = 0
            terms[0, block, np.arange(len(block))] = self.factors[block]
            _first_term(self.operator, block, terms[1])
            weights[:, : len(block)] = -self._shares[:, None] * starts
            add_products(self._vectors, self.factors, weights, every, terms[1])
            for order in range(2, self.terms):
                current, needed = terms[order - 1], every if order < self.terms - 1 else wanted
                step(*self.operator[:3], 2.0, current, terms[order - 2], terms[order], needed)
                step(*projection, 2.0, current, zeros, weights, every[: len(weights)])
                add_products(self._vectors, self.factors, weights, needed, terms[order])
            add_terms(self.coefficients, 0, terms, wanted, ones, results)
            for gaps, result in zip(self._gaps, results, strict=True):
                weights[:, : len(block)] = gaps[:, None] * starts
                add_products(self._vectors, self.factors, weights, wanted, result)
            yield block, results


@job_part("DeflatedScreen")
class DeflatedScreen(DeflatedScorer):
    """A deflated series with a proven bound on its error.

    Let Q be the orthonormal matrix nearest to V, and K the part of H that is orthogonal to Q. Both
    H − (K + QΛQᵀ) and H′ − K have a Frobenius norm of at most the ``defect``, which is computed
    from the residual HV − VΛ. Two things follow:

    - The fourth powers of the eigenvalues of K add up to the trace of H⁴ less that of Λ⁴, but for
      the defect. That bounds the radius μ, which no iteration could prove.
    - The formula for g(H) errs by at most twice the defect times the steepest slope of g.

    The tail of the series and worst-case round-off are added to that.
    """

    last_screen = True
    _errors: Floats

    @classmethod
    def of(
        cls, hamiltonian: Hamiltonian, function: SpectralFunction, error: float, plain: SeriesScorer
    ) -> "DeflatedScreen | None":
        """The screen with a tail of at most ``error``, or None if it would gain too little."""
        full_radius = hamiltonian.radius
        top = top_eigenpairs(plain.operator, full_radius, _SCREEN_WIDTH, _SCREEN_ROUNDS)
        top = top.converged(_SCREEN_RANK, _SCREEN_RESIDUAL)
        if len(top.values) == 0:
            return None
        defect = _defect(hamiltonian, top)
        whole_norm = full_radius * _fourth_moment(plain.operator) ** 0.25 + defect
        radius = max(0.0, whole_norm**4 - float((top.values**4).sum())) ** 0.25 + defect
        if radius >= full_radius:
            return None
        screen = cls(hamiltonian, [function], [error], plain, top, radius)
        if screen.terms > _MOST_TERMS_SHARE * plain.terms:
            return None
        screen._bound(hamiltonian, function, top, radius, defect)
        return screen

    def _bound(
        self,
        hamiltonian: Hamiltonian,
        function: SpectralFunction,
        top: Eigenpairs,
        radius: float,
        defect: float,
    ) -> None:
        reach = hamiltonian.radius + defect
        series = exact_series(function, reach).copy()
        series[1] -= exact_series(function, radius)[1] * reach / radius
        slope = float(np.abs(chebyshev.chebder(series)).sum()) / reach
        # An error in term m reaches term n at most n − m + 1 times as large. The inputs of a step
        # are 2|H| / μ and 2|V||Λ||V|ᵀ / μ times a term of norm 1, and the term before.
        sizes = np.abs(self.coefficients[0]).astype(float) * self.units[0]
        orders, rank = np.arange(self.terms), len(top.values)
        growth = float((sizes * orders * (orders + 1) / 2).sum())
        projecting = growth * 2 * math.sqrt((self._shares**2).sum())
        rounding = round_off(self.graph, growth * (2 * hamiltonian.radius / radius + 1))
        rounding += round_off(self._projection, projecting)
        # Sums over the vectors and over the terms are rounded once for each, and a few times more.
        gaps = math.sqrt((self._gaps**2).sum()) * self.units[0]
        sums = (rank + 8) * (projecting + gaps) + (self.terms + 8) * sizes.sum()
        rounding += 2.0**-24 * sums
        # The third defect covers the difference between V and Q in the eigenvectors' part.
        error = self.tails[0] + 3 * slope * defect + rounding
        self._errors = 1.01 * error * error_gains(hamiltonian)[:, 0]

    def scan(self, columns: Ints, request: ScanRequest) -> Iterator[Entries]:
        for entries in super().scan(columns, request):
            yield entries._replace(errors=self._errors[entries.block])


def _defect(hamiltonian: Hamiltonian, top: Eigenpairs) -> float:
    """Bound the Frobenius norm of what has to change in H to make the eigenpairs exact."""
    vectors = top.vectors.astype(np.float64)
    with serial_blas():
        skew = float(np.linalg.norm(vectors.T @ vectors - np.eye(len(top.values))))
        factors = hamiltonian.factors[:, None]
        image = factors * (hamiltonian.network.adjacency @ (factors * vectors))
        residual = float(np.linalg.norm(image - vectors * top.values))
    # ‖V − Q‖ is at most the skew. It adds twice λ times that to the residual, and a little more
    # than as much to VΛVᵀ. Rounding up to two digits hides the last bits, which BLAS decides.
    defect = math.sqrt(2) * residual + 5 * hamiltonian.radius * skew
    return float(f"{1.06 * defect + 1e-9 * hamiltonian.radius:.1e}")


def _fourth_moment(operator: Operator) -> float:
    """Bound the trace of the operator's fourth power, which is the sum of squares of its square."""
    size, inverse_squares = len(operator[3]), 1 / operator[3] ** 2
    every, total = np.arange(size, dtype=np.uint32), 0.0
    first, second, zeros = aligned_zeros((3, size, LANES), np.float32)
    for block in blocks_of(every):
        # The square is symmetric, so the rows after a block stand for those before it too.
        _first_term(operator, block, first)
        step(*operator[:3], 1.0, first, zeros, second, every[block[0] :])
        squares = np.square(second[block[0] :], dtype=np.float64).sum(axis=1)
        squares *= inverse_squares[block[0] :]
        total += float(2 * squares.sum() - squares[: len(block)].sum())
    # No term is negative, so each entry is right to a few roundings of its own size.
    return total * (1 + round_off(operator[0], 3.0))
