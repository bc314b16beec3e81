"""A screen is a cheap scorer with a proven bound on its error, which serves to rule columns out.

``ranking/pruning.py`` uses screens to find the exact top of a ranking. Errors are bounds on the
square roots of scores, which are amplitudes up to a factor. The thresholds here are judgements that
affect only speed, because every bound holds whatever they are.
"""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import chebyshev

from qlp.arrays import LANES, Bools, Floats, Ints
from qlp.compiling import bare_kernel
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.recipes import with_recipe
from qlp.engine.walks.deflation import DeflatedScreen, deflation_pays
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.lanes import aligned_zeros
from qlp.engine.walks.matrix_function import SeriesScorer
from qlp.engine.walks.recurrence import Clenshaw, round_off, step
from qlp.engine.walks.scoring import Collector, Entries, ScanRequest, Scorer, blocks_of, emit_block
from qlp.engine.walks.series import (
    SpectralFunction,
    clenshaw_bounds,
    for_candidates,
    truncate,
    typical_values,
)
from qlp.engine.walks.sparse_series import SparseSeriesScorer, error_gains
from qlp.network.layout import Graph

# The sparse screen of each level drops entries below this share of a typical good entry.
_DROP_THRESHOLDS = (2e-2, 6e-3, 2e-3, 6e-4, 2e-4)
# A block screen cuts its series where the tail is this share of a typical good entry.
_BLOCK_TRUNCATION = 6e-3
# Only this share of the columns, those of the lowest degrees, may be bounded by their neighbours.
_LATE_SHARE = 0.7
# A neighbour screen is used if it bounds this share of the columns, in a job of this much work.
_LEAST_BOUNDED, _WORTH_BOUNDING = 0.15, 0.5
# Bounds are widened by this factor, which far exceeds the round-off in computing them.
_MARGIN = 1.001


def _series_round_off(graph: Graph, series: Floats) -> float:
    """Bound the round-off of Clenshaw's recurrence in float32, in one entry."""
    # The inputs of a step are 2‖bₙ₊₁‖ + ‖bₙ₊₂‖ + |cₙ|, and ‖bₙ‖ ≤ Σ (m − n + 1)|cₘ| over m ≥ n.
    orders = np.arange(len(series))
    return round_off(graph, float((np.abs(series) * (1.5 * orders * (orders + 1) + 1)).sum()))


@job_part("BlockScreen")
class BlockScreen(SeriesScorer):
    """A short series in float32. Its error is the tail that was cut, plus worst-case round-off."""

    last_screen = True

    def __init__(self, hamiltonian: Hamiltonian, series: Floats, error: float) -> None:
        short, tail = truncate(for_candidates(series), error)
        super().__init__(hamiltonian, [short], hamiltonian.radius, True, np.float32)
        error = tail + _series_round_off(self.graph, short)
        self._errors = error * error_gains(hamiltonian)[:, 0]

    def scan(self, columns: Ints, request: ScanRequest) -> Iterator[Entries]:
        for entries in super().scan(columns, request):
            yield entries._replace(errors=self._errors[entries.block])


@job_part("NeighbourScreen", renamed={"bounded": "followers"})
class NeighbourScreen(BlockScreen):
    """A block screen that bounds many columns of low degree without computing them.

    Write f(x) = a + x g(x). Off the diagonal, column j of f(H) is then the sum of Hⱼₚ times column
    p of g(H), over the neighbours p of j. So each scanned column p reports its contribution: a
    bound on its entries of g(H) in the rows of low degree. Summing these bounds column j.

    Attributes:
        bounded: A mask of the columns that are bounded in this way. All their neighbours come
            before them, so no neighbour is itself bounded.
    """

    def __init__(self, hamiltonian: Hamiltonian, series: Floats, error: float) -> None:
        super().__init__(hamiltonian, series, error)
        short, tail = truncate(for_candidates(series), error)
        quotient = chebyshev.chebdiv(short, [0.0, 1.0])[0]
        self.coefficients = (quotient / self.units[0]).astype(np.float32)[None]
        inputs = float(3 * clenshaw_bounds(quotient).sum() + np.abs(quotient).sum())
        self._tail, self._rounding = tail, round_off(self.graph, inputs)
        self._error_gains = error_gains(hamiltonian)[:, 0]
        self._errors = (tail + self._rounding) * self._error_gains
        self.bounded = bounded_by_neighbours(self.graph)
        self._late = int(np.argmax(self.bounded))

    def scan(self, columns: Ints, request: ScanRequest) -> Iterator[Entries]:
        collector = Collector(self, request)
        graph, weights, gains, factors = self.operator
        work, clenshaw = aligned_zeros((2, self.size, LANES), np.float32), Clenshaw(self.size)
        squares, root_factors = self._row_factors, np.sqrt(self._row_factors[self._late :])
        if request.rows is not None:
            squares = squares * request.rows
        rounding = self._rounding * float(factors[self._late :].min()) ** -0.5
        for block in blocks_of(columns):
            first, lanes = int(block.min()) if request.once else 0, np.arange(len(block))
            # The recurrence gives g(H) in the first block, and one more step f(H) in the second.
            self._sum_series(clenshaw, block, 0, work)
            work[1, first:] = 0
            step(graph, weights, gains, 1.0, work[0], work[1], work[1], clenshaw.all_rows[first:])
            # A column that this node bounds is linked to it, so this row is no candidate there.
            work[0, block, lanes] = 0
            largest = np.zeros(LANES)
            _find_largest(work[0, self._late :], root_factors, largest)
            ends = self.units[0] ** 2 / np.resize(factors[block], LANES)
            sink = collector.open()
            count = emit_block(work[1], block, squares, ends, True, request.once, graph, sink)
            yield collector.close(block, count)._replace(
                errors=self._errors[block],
                contributions=_MARGIN * self.units[0] * largest[lanes] + rounding,
            )

    def ceilings(self, columns: Ints, contributions: Floats) -> Floats:
        """Bound the scores in each ``bounded`` column, from the contributions of scanned ones.

        The result has an entry for every position, and only those of bounded columns have a
        meaning.
        """
        (starts, neighbours), weights, gains, factors = self.operator
        known = np.full(self.size, np.inf)
        known[columns] = contributions * factors[columns]
        terms = known[neighbours] if weights is None else known[neighbours] * weights
        sums = np.bincount(np.repeat(np.arange(self.size), np.diff(starts)), terms, self.size)
        roots = _MARGIN * sums * gains * np.sqrt(self._row_factors) + self._tail * self._error_gains
        ceilings: Floats = roots**2
        return ceilings


@bare_kernel
def _find_largest(values: Floats, row_factors: Floats, largest: Floats) -> None:
    """Raise each lane of ``largest`` to the largest absolute value times its row's factor."""
    for row in range(len(values)):
        factor = row_factors[row]
        for lane in range(LANES):
            size = abs(values[row, lane]) * factor
            largest[lane] = size if size > largest[lane] else largest[lane]


def bounded_by_neighbours(graph: Graph) -> Bools:
    """Mark the nodes of low degree whose neighbours all come before them in the layout."""
    size, ends = len(graph.starts) - 1, graph.starts[1:].astype(np.int64)
    last = np.where(np.diff(graph.starts) > 0, graph.neighbours[ends - 1].astype(np.int64), -1)
    bounded: Bools = last < np.arange(size)
    bounded[: int(size * (1 - _LATE_SHARE))] = False
    return bounded


@job_part("ScreenedScorer")
class ScreenedScorer(SeriesScorer):
    """The exact scorer of one squared series, which can make screens for that series."""

    def __init__(
        self, hamiltonian: Hamiltonian, series: Floats, function: SpectralFunction
    ) -> None:
        super().__init__(hamiltonian, [series], hamiltonian.radius, squared=True)
        self._sources = hamiltonian, series, function

    @with_recipe("deflated screen")
    def deflated_screen(self, columns: Ints) -> Scorer | None:
        hamiltonian, series, function = self._sources
        if 2 * len(columns) < self.size or not deflation_pays(hamiltonian, self.terms):
            return None
        (typical,) = typical_values([series], hamiltonian.typical_row_norm / hamiltonian.radius)
        block = BlockScreen(hamiltonian, series, _BLOCK_TRUNCATION * typical)
        if not deflation_pays(hamiltonian, block.terms):
            return None
        # On a dense network round-off sets the bound, and a tail well below that costs nothing.
        error = max(_BLOCK_TRUNCATION * typical, _series_round_off(self.graph, series) / 8)
        return DeflatedScreen.of(hamiltonian, function, error, block)

    @with_recipe("screen")
    def screen(self, level: int, columns: Ints) -> Scorer | None:
        hamiltonian, series, _ = self._sources
        (typical,) = typical_values([series], hamiltonian.typical_row_norm / hamiltonian.radius)
        block = BlockScreen(hamiltonian, series, _BLOCK_TRUNCATION * typical)
        if hamiltonian.outer_exponent is not None:  # The other screens know only the usual form.
            return block
        if level < len(_DROP_THRESHOLDS):
            threshold = _DROP_THRESHOLDS[level] * typical
            sparse = SparseSeriesScorer(
                hamiltonian, series, hamiltonian.radius, True, threshold, block.column_work
            )
            if sparse.cheaper_than(block.column_work / 2, columns):
                return sparse
        large = level == 0 and self.column_work * len(columns) >= _WORTH_BOUNDING
        if large and bounded_by_neighbours(self.graph)[columns].mean() >= _LEAST_BOUNDED:
            return NeighbourScreen(hamiltonian, series, _BLOCK_TRUNCATION * typical)
        return block
