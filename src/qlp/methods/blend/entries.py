"""This module computes functions of a Hamiltonian on the shortlist and on the diagonal alone.

Both ways of doing so return two arrays with a column for each function. The first has a row for
each pair, and the second a row for each node's return to itself.
"""

from collections.abc import Sequence

import numpy as np

from qlp.arrays import LANES, Floats, Ints
from qlp.compiling import kernel
from qlp.engine.running.execution import Execution
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.jobs import Job, Reducer, State, concatenate
from qlp.engine.walks.approximate.amplitudes import LocalAmplitudes
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.lanes import aligned_zeros
from qlp.engine.walks.matrix_function import SeriesScorer
from qlp.engine.walks.recurrence import step
from qlp.engine.walks.scoring import Scorer, blocks_of
from qlp.engine.walks.series import SpectralFunction
from qlp.methods.blend.shortlist import Shortlist
from qlp.methods.paths import L3
from qlp.network.layout import Graph

# Only the ranks of the entries count, so local walks may err more than they do as a method.
_LOCAL_TOLERANCE = 0.03


def series_entries(
    hamiltonian: Hamiltonian, series: Sequence[Floats], pairs: Shortlist, execution: Execution
) -> tuple[Floats, Floats]:
    """Sum each Chebyshev series over the whole network."""
    scorer = _PairSeries(hamiltonian, series, hamiltonian.radius, False, np.float32)
    reducer = _Gather(pairs, len(series))
    state = execution.run(Job("Walking", scorer, reducer, np.arange(scorer.size)))
    return state["between"], state["back"]


def local_entries(
    hamiltonian: Hamiltonian,
    functions: Sequence[SpectralFunction],
    pairs: Shortlist,
    execution: Execution,
) -> tuple[Floats, Floats]:
    """Approximate each function by walks that stay near their start."""
    walks = LocalAmplitudes(hamiltonian, functions, _LOCAL_TOLERANCE)
    # The job needs a scorer only to estimate its cost, which is about that of paths of length 3.
    scorer = L3().scorer(hamiltonian.network)
    reducer = _GatherLocally(walks, pairs)
    state = execution.run(Job("Walking", scorer, reducer, walks.order))
    # The job took the columns in the order that suits the walks, so the rows are put back in order.
    between, returns = np.empty_like(state["between"]), np.empty_like(state["back"])
    between[reducer.places(walks.order)], returns[walks.order] = state["between"], state["back"]
    return between, returns


@job_part("_GatherLocally")
class _GatherLocally(Reducer):
    def __init__(self, walks: LocalAmplitudes, pairs: Shortlist) -> None:
        self._walks = walks
        self._pairs = pairs
        self._starts = np.searchsorted(pairs.first, np.arange(len(walks.order) + 1))
        self.state_bytes = 12 * walks.outputs * len(pairs.first)

    def places(self, columns: Ints) -> Ints:
        """The places on the shortlist of the pairs of these columns, column after column."""
        counts = self._starts[columns + 1] - self._starts[columns]
        shifts = np.repeat(self._starts[columns] - np.cumsum(counts) + counts, counts)
        return np.asarray(shifts + np.arange(len(shifts)))

    def reduce(self, scorer: Scorer, columns: Ints, hint: None) -> State:
        places = self.places(columns)
        values = self._walks.at(*(np.append(columns, ends[places]) for ends in self._pairs))
        return {"back": values[: len(columns)], "between": values[len(columns) :]}


@job_part("_PairSeries", revision=3)
class _PairSeries(SeriesScorer):
    """Sums the series at the wanted entries alone, so a further series costs next to nothing."""

    def entries(self, columns: Ints, pairs: Shortlist) -> State:
        """The entries of the pairs and of the diagonal, for consecutive columns."""
        work = aligned_zeros((2, self.size, LANES), np.float32)
        series = np.ascontiguousarray(self.coefficients.T * self.units, dtype=np.float32)
        states = [dict.fromkeys(("between", "back"), np.empty((0, self.outputs), np.float32))]
        for block in blocks_of(columns):
            span = slice(*np.searchsorted(pairs.first, [block[0], block[-1] + 1]))
            rows, starts = (np.append(block, ends[span]) for ends in pairs[::-1])
            work.fill(0)
            work[0, block, np.arange(len(block))] = self.factors[block]
            values = _sum_series(*self.operator, series, rows, starts - block[0], work[0], work[1])
            states.append({"between": values[len(block) :], "back": values[: len(block)]})
        return concatenate(states)


@kernel
def _sum_series(
    graph: Graph,
    weights: Floats | None,
    gains: Floats,
    factors: Floats,
    series: Floats,
    rows: Ints,
    lanes: Ints,
    current: Floats,
    previous: Floats,
) -> Floats:
    """Run the Chebyshev recurrence from ``current``. ``series`` has a row for each order."""
    every = np.arange(len(gains)).astype(np.uint32)
    terms = np.empty((len(series), len(rows)), np.float32)
    for order in range(len(series)):
        if order:
            share = 1.0 if order == 1 else 2.0
            step(graph, weights, gains, share, current, previous, previous, every)
            current, previous = previous, current
        for entry in range(len(rows)):
            terms[order, entry] = current[rows[entry], lanes[entry]]
    values = np.zeros((len(rows), series.shape[1]), np.float32)
    for entry in range(len(rows)):
        for order in range(len(series)):
            term = np.float32(terms[order, entry] / factors[rows[entry]])
            for output in range(series.shape[1]):
                values[entry, output] += term * series[order, output]
    return values


@job_part("_Gather")
class _Gather(Reducer):
    def __init__(self, pairs: Shortlist, outputs: int) -> None:
        self._pairs = pairs
        self.state_bytes = 12 * outputs * len(pairs.first)

    def reduce(self, scorer: Scorer, columns: Ints, hint: None) -> State:
        assert isinstance(scorer, _PairSeries)
        return scorer.entries(columns, self._pairs)
