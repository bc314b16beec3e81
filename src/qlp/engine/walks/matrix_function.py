"""Scores that are entries of f(H), in full blocks: by a series, or by eigenvectors."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from qlp.arrays import LANES, Bools, Floats, Ints
from qlp.engine.running.fingerprints import job_part
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.lanes import aligned_zeros
from qlp.engine.walks.recurrence import Clenshaw, forward
from qlp.engine.walks.scoring import Collector, Entries, ScanRequest, Scorer, blocks_of, emit_block
from qlp.engine.walks.series import SpectralFunction, leading_term, padded
from qlp.network.layout import weights_of

# The work of reading a byte of a block: in the cache, partly in it, and far beyond it.
_BYTE_WORK = ((16e6, 1.2e-11), (64e6, 4e-11), (math.inf, 8e-11))
_RING_BYTES = 32e6
_FEW_NODES = 1000


@job_part("BlockScorer")
class BlockScorer(Scorer):
    """Scores f(H)ᵢⱼ, or where ``squared``, f(H)ᵢⱼ² / (sᵢsⱼ) for the Hamiltonian's factors s."""

    def __init__(
        self, hamiltonian: Hamiltonian, squared: bool, column_work: float, task_bytes: int
    ) -> None:
        super().__init__(hamiltonian.network, column_work, task_bytes)
        self.factors = hamiltonian.factors
        self.squared = squared
        # Each output is computed in units of this, which keeps tiny values within float32.
        self.units: Floats = np.ones(1)

    @abstractmethod
    def blocks(
        self, columns: Ints, once: bool, rows: Bools | None = None
    ) -> Iterator[tuple[Ints, Floats]]:
        """Each block with S f(H) / unit on its unit vectors, of shape (outputs, nodes, LANES)."""

    def values(self, columns: Ints) -> Iterator[tuple[Ints, Floats]]:
        """Each block with its signed columns of f(H), of shape (outputs, nodes, len(block))."""
        scales = (self.units[:, None] / self.factors)[:, :, None]
        for block, values in self.blocks(columns, once=False):
            yield block, values[:, :, : len(block)] * scales.astype(values.dtype)

    def scan(self, columns: Ints, request: ScanRequest) -> Iterator[Entries]:
        collector = Collector(self, request)
        row_factors = self.factors ** (-3 if self.squared else -1)
        if request.rows is not None:
            row_factors *= request.rows
        for block, values in self.blocks(columns, request.once, request.rows):
            if self.size < _FEW_NODES:  # a copy costs less than compiling for float32 too
                values = values.astype(np.float64, copy=False)
            ends = np.resize(self.factors[block], LANES)
            for output, unit in enumerate(self.units):
                lane_factors = unit**2 / ends if self.squared else np.full(LANES, unit)
                count = emit_block(
                    values[output],
                    block,
                    row_factors,
                    lane_factors,
                    self.squared,
                    request.once,
                    self.graph,
                    collector.open(output),
                )
                yield collector.close(block, count, output)


def series_work(hamiltonian: Hamiltonian, terms: int, outputs: int, itemsize: int) -> float:
    """The counted work of one column of a series."""
    size, entries = hamiltonian.network.node_count, hamiltonian.network.adjacency.nnz
    row_bytes = LANES * itemsize
    per_byte = next(work for room, work in _BYTE_WORK if 2 * size * row_bytes < room)
    rows_read = terms * (entries + size * (2 + (outputs > 1) * outputs / 4))
    return float(rows_read * itemsize * per_byte + outputs * size * 4e-10)


@job_part("SeriesScorer", renamed={"coefficients": "_series", "operator": "_operator"})
class SeriesScorer(BlockScorer):
    """Chebyshev series on blocks: Clenshaw's recurrence for one, the forward one for several."""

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
        self.units = np.array([2.0 ** math.frexp(leading_term(one))[1] for one in series])
        self.coefficients = (padded(series) / self.units[:, None]).astype(dtype)
        gains = self.factors**2 / radius
        weights = weights_of(hamiltonian.network)
        if weights is not None:  # in units of the largest, for the same reason as above
            weights, gains = (weights / weights.max()).astype(dtype), gains * weights.max()
        self.operator = self.graph, weights, gains, self.factors

    _series = property(lambda self: self.coefficients)  # former name
    _operator = property(lambda self: self.operator)  # former name

    def blocks(
        self, columns: Ints, once: bool, rows: Bools | None = None
    ) -> Iterator[tuple[Ints, Floats]]:
        def buffers(count: int) -> Floats:
            return aligned_zeros((count, self.size, LANES), self.coefficients.dtype)

        work = buffers(2 if self.outputs == 1 else self._slots)
        results = buffers(0 if self.outputs == 1 else self.outputs)
        clenshaw = Clenshaw(self.size)
        needed = clenshaw.all_rows if rows is None else clenshaw.all_rows[rows]
        for block in blocks_of(columns):
            first = int(block.min()) * once
            if self.outputs == 1:
                clenshaw.run(self.operator, self.coefficients[0], block, first, work)
                yield block, work[:1]
            else:
                wanted = needed[np.searchsorted(needed, first) :]
                work[0] = work[-1] = 0
                work[0, block, np.arange(len(block))] = self.factors[block]
                forward(
                    *self.operator[:3], self.coefficients, wanted, work, results, clenshaw.all_rows
                )
                yield block, results


def eigen_work(size: int, outputs: int) -> float:
    """The counted work of one column by eigenvectors, its share of finding them included."""
    return 0.05 / size + size**2 * (1.6e-10 + 6e-11 * outputs)


@job_part("EigenScorer")
class EigenScorer(BlockScorer):
    """V f(Λ) Vᵀ from a dense eigendecomposition, for small or dense networks and long series."""

    def __init__(
        self, hamiltonian: Hamiltonian, functions: Sequence[SpectralFunction], squared: bool
    ) -> None:
        import scipy.linalg

        self.outputs = len(functions)
        size = hamiltonian.network.node_count
        work = size**2 * 6e-11 * self.outputs
        super().__init__(hamiltonian, squared, work, 24 * self.outputs * size * LANES)
        with threadpool_limits(1):  # the last bits must not depend on the number of threads
            eigenvalues, self._vectors = scipy.linalg.eigh(
                hamiltonian.matrix().toarray(order="F"), driver="evd", overwrite_a=True
            )
        self._spectra = np.array([function(eigenvalues) for function in functions])
        self.units = np.ones(self.outputs)
        # Noise here is absolute. A grid just above it restores exact zeros and ties.
        terms = np.array([function.most_terms(eigenvalues[-1]) for function in functions])
        noise = np.abs(self._spectra).max(axis=1) * np.maximum(1, terms / 400) * 2.0**-41
        self._grids = 2.0 ** np.ceil(np.log2(noise))

    def blocks(
        self, columns: Ints, once: bool, rows: Bools | None = None
    ) -> Iterator[tuple[Ints, Floats]]:
        for block in blocks_of(columns):
            starts = self._vectors[np.resize(block, LANES)].T
            values = self._vectors @ (self._spectra[:, :, None] * starts)
            grids = self._grids[:, None, None]
            yield block, np.rint(values / grids) * grids * self.factors[:, None]
