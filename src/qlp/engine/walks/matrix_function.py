"""These scorers compute whole columns of f(H), by a Chebyshev series or from eigenvectors.

The weights in the formulas for counted work are estimates of the seconds that each operation takes.
They decide which algorithm runs, and so the last bits of results. They must stay.
"""

import copy
import math
import threading
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from qlp.arrays import LANES, Bools, Floats, Ints
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.recipes import with_recipe
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.lanes import aligned_zeros
from qlp.engine.walks.low_rank import LowRankTerm
from qlp.engine.walks.recurrence import Clenshaw, forward
from qlp.engine.walks.renumbering import Renumbered
from qlp.engine.walks.scoring import (
    Collector,
    Entries,
    ScanRequest,
    Scorer,
    blocks_of,
    emit_block,
    entries_of_column,
)
from qlp.engine.walks.series import SpectralFunction, leading_term, padded
from qlp.engine.walks.two_sides import Sides, two_sided_clenshaw, two_sided_forward
from qlp.network.layout import Graph, graph_of, weights_of

# Pairs of a size of two blocks in bytes, and the work of reading one byte below that size. The
# three cases are blocks that fit in the cache, that partly fit, and that lie far beyond it.
_BYTE_WORK = ((16e6, 1.2e-11), (64e6, 4e-11), (math.inf, 8e-11))
# The forward recurrence keeps about this many bytes of terms, by judgement of what a cache holds.
_RING_BYTES = 32e6
# On fewer nodes, copying a block to float64 costs less than compiling a kernel for float32 too.
_FEW_NODES = 1000
# The two-sided recurrences and that for one column are steered from Python, which costs some
# microseconds a step. By judgement, that pays from this many entries of H on.
_LEAST_STEERED_ENTRIES = 10_000
# On Gowalla a single column took a quarter to a sixth of the time of a block, so up to this many
# are computed one by one. That needs kernels of its own, which only a large network repays.
_FEW_COLUMNS, _LEAST_SINGLE_ENTRIES = 3, 200_000
# Renumbering the nodes took a quarter off a step on Facebook, and at most a tenth on HuRI and
# Wiki-Vote. It is done from this many entries of H on, for which it repays compiling its kernel,
# and up to this many nodes, beyond which hubs that lie together matter more.
_LEAST_RENUMBERED_ENTRIES, _MOST_RENUMBERED_NODES = 100_000, 20_000
# The threads of a job wait here while the first of them does the eigendecomposition.
_DECOMPOSING = threading.Lock()


@job_part("BlockScorer")
class BlockScorer(Scorer):
    """A scorer that computes dense blocks of f(H). Subclasses implement :meth:`blocks`.

    The score is f(H)ᵢⱼ, or if ``squared`` the square of a walk's amplitude: f(H)ᵢⱼ times the
    Hamiltonian's outer factors, plus the entry of ``low_rank`` if there is one.
    """

    unkeyed = ("_row_factors", "_two_sides", "_renumbered")
    # These are set on the instance only where they are used, so that older checkpoint keys stay.
    low_rank: LowRankTerm | None = None
    _outer_squares: Floats | None = None

    def __init__(
        self, hamiltonian: Hamiltonian, squared: bool, column_work: float, task_bytes: int
    ) -> None:
        super().__init__(hamiltonian.network, column_work, task_bytes)
        self.factors = hamiltonian.factors
        self.squared = squared
        if squared and hamiltonian.outer_exponent is not None:
            self._outer_squares = hamiltonian.outer_factors**2
        # Each output is computed in units of this, which keeps tiny values within float32.
        self.units: Floats = np.ones(1)

    @abstractmethod
    def blocks(
        self, columns: Ints, once: bool, rows: Bools | None = None
    ) -> Iterator[tuple[Ints, Floats]]:
        """Yield each block with its columns of S f(H) / unit, of shape (outputs, nodes, LANES).

        Rows before the block need not be valid if ``once``, nor those outside the mask ``rows``.
        """

    def values(self, columns: Ints) -> Iterator[tuple[Ints, Floats]]:
        """Yield each block with its columns of f(H), of shape (outputs, nodes, len(block))."""
        scales = (self.units[:, None] / self.factors)[:, :, None]
        for block, values in self.blocks(columns, once=False):
            yield block, values[:, :, : len(block)] * scales.astype(values.dtype)

    def scan(self, columns: Ints, request: ScanRequest) -> Iterator[Entries]:
        collector = Collector(self, request)
        row_factors = self._row_factors
        if request.rows is not None:
            row_factors = row_factors * request.rows
        # Rows whose factor is 0 are skipped, and a block of one side has no use for that side's.
        by_side = (
            [] if self.sides is None else [row_factors * self.sides, row_factors * ~self.sides]
        )
        for block, values in self.blocks(columns, request.once, request.rows):
            if self.size < _FEW_NODES:
                values = values.astype(np.float64, copy=False)
            factors = row_factors
            if self.sides is not None and (self.sides[block] == self.sides[block[0]]).all():
                factors = by_side[int(self.sides[block[0]])]
            for output, unit in enumerate(self.units):
                if self.low_rank is not None:
                    self.low_rank.add_to(values[output], block, unit, request)
                count = emit_block(
                    values[output],
                    block,
                    factors,
                    self._lane_factors(np.resize(block, LANES), unit),
                    self.squared,
                    request.once,
                    self.graph,
                    collector.open(output),
                )
                yield collector.close(block, count, output)

    @cached_property
    def _row_factors(self) -> Floats:
        """What turns a row of a block, or its square, into scores, but for the lanes' factors.

        Blocks hold sᵢ f(H)ᵢⱼ, so that factor is divided out along with applying the score's own.
        """
        if self._outer_squares is not None:
            return self._outer_squares / self.factors**2
        return np.float_power(self.factors, -3) if self.squared else 1 / self.factors

    def _lane_factors(self, columns: Ints, unit: float) -> Floats:
        if self._outer_squares is not None:
            return unit**2 * self._outer_squares[columns]
        return unit**2 / self.factors[columns] if self.squared else np.full(len(columns), unit)


def series_work(hamiltonian: Hamiltonian, terms: int, outputs: int, itemsize: int) -> float:
    """The counted work of one column of a series, in numbers of ``itemsize`` bytes."""
    return _series_work(graph_of(hamiltonian.network), terms, outputs, itemsize)


def _series_work(graph: Graph, terms: int, outputs: int, itemsize: int) -> float:
    size, entries = len(graph.starts) - 1, len(graph.neighbours)
    row_bytes = LANES * itemsize
    per_byte = next(work for room, work in _BYTE_WORK if 2 * size * row_bytes < room)
    summing = outputs / 4 if outputs > 1 else 0  # the forward recurrence adds terms to each output
    rows_read = terms * (entries + size * (2 + summing))
    return float(rows_read * itemsize * per_byte + outputs * size * 4e-10)


@job_part("SeriesScorer", renamed={"coefficients": "_series", "operator": "_operator"})
class SeriesScorer(BlockScorer):
    """Sums Chebyshev series: one by Clenshaw's recurrence, or several by the forward recurrence.

    Attributes:
        terms: The length of the longest series.
        coefficients: A row for each output, in that output's unit.
        operator: H / λ as the kernels read it.
    """

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        series: Sequence[Floats],
        radius: float,
        squared: bool,
        dtype: type[np.floating[Any]] = np.float64,
    ) -> None:
        self.outputs = len(series)
        self.terms = max(map(len, series))
        itemsize = np.dtype(dtype).itemsize
        buffer_bytes = hamiltonian.network.node_count * LANES * itemsize
        self._slots = int(np.clip(_RING_BYTES // buffer_bytes, 3, 16))
        buffers = 2 if self.outputs == 1 else self._slots + self.outputs
        work = series_work(hamiltonian, self.terms, self.outputs, itemsize)
        super().__init__(hamiltonian, squared, work, buffers * buffer_bytes)
        # Units are powers of two, so that dividing by them is exact.
        self.units = np.array([2.0 ** math.frexp(leading_term(one))[1] for one in series])
        self.coefficients = (padded(series) / self.units[:, None]).astype(dtype)
        gains = self.factors**2 / radius
        weights = weights_of(hamiltonian.network)
        if weights is not None:  # in units of the largest, to stay within float32
            weights, gains = (weights / weights.max()).astype(dtype), gains * weights.max()
        self.operator = self.graph, weights, gains, self.factors
        self._two_sides = None
        is_odd = self.terms % 2 == 0 and not self.coefficients[:, ::2].any()
        is_large = len(self.graph.neighbours) >= _LEAST_STEERED_ENTRIES
        if self.sides is not None and is_odd and is_large and hamiltonian.is_two_sided:
            self._two_sides = Sides.of(self.graph, self.sides)
            self.seconds_per_work = 0.5

    def scan(self, columns: Ints, request: ScanRequest) -> Iterator[Entries]:
        is_large = len(self.graph.neighbours) >= _LEAST_SINGLE_ENTRIES
        if self.outputs == 1 and len(columns) <= _FEW_COLUMNS and is_large:
            return (self._scan_one(block, request) for block in columns.astype(np.int64)[:, None])
        return super().scan(columns, request)

    @with_recipe("only")
    def only(self, outputs: Ints) -> "SeriesScorer":
        narrowed, series = copy.copy(self), self.coefficients[outputs]
        narrowed.outputs, narrowed.units = len(outputs), self.units[outputs]
        narrowed.terms = int(np.flatnonzero(series.any(axis=0)).max(initial=1)) + 1
        narrowed.coefficients = np.ascontiguousarray(series[:, : narrowed.terms])
        narrowed.column_work = _series_work(
            self.graph, narrowed.terms, len(series), series.itemsize
        )
        return narrowed

    @cached_property
    def _renumbered(self) -> Renumbered | None:
        is_large = len(self.graph.neighbours) >= _LEAST_RENUMBERED_ENTRIES
        return (
            Renumbered(self.operator) if is_large and self.size <= _MOST_RENUMBERED_NODES else None
        )

    def _sum_series(self, clenshaw: Clenshaw, block: Ints, first: int, work: Floats) -> None:
        """Leave the block's columns of the one series in ``work[0]``, from row ``first`` on."""
        series = self.coefficients[0]
        if self._two_sides is not None:
            two_sided_clenshaw(self.operator, self._two_sides, clenshaw, series, block, first, work)
        elif self._renumbered is not None:
            self._renumbered.run(clenshaw, series, block, first, work)
        else:
            clenshaw.run(self.operator, series, block, clenshaw.all_rows[first:], work)

    def _scan_one(self, block: Ints, request: ScanRequest) -> Entries:
        """The entries of a block of one column, which is computed without the other lanes."""
        turns = self._two_sides.turns(block[0]) if self._two_sides else None
        series, (unit,) = self.coefficients[0], self.units
        values = Clenshaw(self.size).column(
            self.operator, series, block, self.factors[block], turns
        )
        if self.low_rank is not None:
            self.low_rank.add_to(values, block, unit, request)
        values = values.astype(np.float64, copy=False)
        scores = (values * values if self.squared else values) * self._row_factors
        return entries_of_column(self, block, scores * self._lane_factors(block, unit), request)

    def blocks(
        self, columns: Ints, once: bool, rows: Bools | None = None
    ) -> Iterator[tuple[Ints, Floats]]:
        def buffers(count: int) -> Floats:
            return aligned_zeros((count, self.size, LANES), self.coefficients.dtype)

        work = buffers(2 if self.outputs == 1 else self._slots)
        results = buffers(0 if self.outputs == 1 else self.outputs)
        clenshaw, sides, series = Clenshaw(self.size), self._two_sides, self.coefficients
        ones = np.ones((1, LANES), series.dtype)
        filled: set[bool] = set()
        for block in blocks_of(columns):
            first = int(block.min()) if once else 0
            if self.outputs == 1:
                self._sum_series(clenshaw, block, first, work)
                yield block, work[:1]
                continue
            wanted = np.ones(self.size, np.bool_) if rows is None else rows.copy()
            wanted[:first] = False
            if sides is None:
                work[0] = work[-1] = 0
                work[0, block, np.arange(len(block))] = self.factors[block]
                every = clenshaw.all_rows
                forward(*self.operator[:3], series, every[wanted], work, results, every, ones)
            else:
                # A block writes only the rows across from its columns, so the others are cleared.
                before, filled = filled, set(sides.of_node[block].tolist())
                if before - filled:
                    results.fill(0)
                two_sided_forward(self.operator, sides, series, block, wanted, work, results)
            yield block, results


def eigen_work(size: int, outputs: int) -> float:
    """The counted work of one column by eigenvectors, with its share of the eigendecomposition."""
    return 0.05 / size + size**2 * (1.6e-10 + 6e-11 * outputs)


@job_part("EigenScorer")
class EigenScorer(BlockScorer):
    """Computes f(H) = V f(Λ) Vᵀ, which is cheaper for small or dense networks and long series.

    The eigendecomposition waits until it is needed, because a top list may do without it.
    """

    def __init__(
        self, hamiltonian: Hamiltonian, functions: Sequence[SpectralFunction], squared: bool
    ) -> None:
        self.outputs = len(functions)
        size = hamiltonian.network.node_count
        work = size**2 * 6e-11 * self.outputs
        super().__init__(hamiltonian, squared, work, 24 * self.outputs * size * LANES)
        self.units = np.ones(self.outputs)
        self._sources = hamiltonian, functions

    def __getstate__(self) -> dict[str, object]:
        """Decompose first, so that not every worker has to."""
        self._decompose_once()
        return super().__getstate__()

    def _decompose_once(self) -> None:
        with _DECOMPOSING:
            if "_grids" not in vars(self):
                self._decompose(*self._sources)

    def _decompose(self, hamiltonian: Hamiltonian, functions: Sequence[SpectralFunction]) -> None:
        import scipy.linalg

        # The last bits must not depend on the number of threads. SciPy may only now have loaded a
        # BLAS of its own, which `serial_blas` would not know of.
        with threadpool_limits(1):
            eigenvalues, self._vectors = scipy.linalg.eigh(
                hamiltonian.matrix().toarray(order="F"), driver="evd", overwrite_a=True
            )
        self._spectra = np.array([function(eigenvalues) for function in functions])
        # Eigenvectors leave about the same noise in every entry, however small the entry is.
        # Rounding to a grid just above that noise restores exact zeros and ties.
        terms = np.array([function.most_terms(eigenvalues[-1]) for function in functions])
        noise = np.abs(self._spectra).max(axis=1) * np.maximum(1, terms / 400) * 2.0**-41
        self._grids = 2.0 ** np.ceil(np.log2(noise))

    def blocks(
        self, columns: Ints, once: bool, rows: Bools | None = None
    ) -> Iterator[tuple[Ints, Floats]]:
        self._decompose_once()
        for block in blocks_of(columns):
            starts = self._vectors[np.resize(block, LANES)].T
            values = self._vectors @ (self._spectra[:, :, None] * starts)
            grids = self._grids[:, None, None]
            yield block, np.rint(values / grids) * grids * self.factors[:, None]
