"""This module draws the shots of a perfect quantum computer from the exact amplitudes.

No circuit is built. The engine computes cos(Ht) or sin(Ht) for a block of start nodes at a time,
one in each column (or *lane*). The other parity gets whatever probability is left.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from qlp.arrays import LANES, Floats, Ints
from qlp.compiling import kernel
from qlp.engine.running.execution import Execution
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.jobs import Job, Reducer, State, concatenate
from qlp.engine.running.recipes import with_recipe
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.matrix_function import BlockScorer, SeriesScorer
from qlp.engine.walks.scoring import Scorer
from qlp.engine.walks.series import Sinusoid, leading_term, truncate
from qlp.engine.walks.spectral import block_scorer
from qlp.methods.walk import Walk
from qlp.network.layout import Graph, Layout
from qlp.quantum.shots.counts import OUTCOME_COUNT, Outcome, ShotCounts
from qlp.random_streams import Stream, random_stream

# This is a rough size of a pair that was hit, with the copies that merging and ranking it make.
_PAIR_BYTES = 80
# Up to this many shots for each node that they may hit, drawing them one by one is faster than a
# multinomial draw. Changing it changes the samples that a seed gives.
_MAX_SHOTS_DRAWN_SINGLY = 2
# The search through cumulative probabilities skips this many rows at once. It affects only speed.
_STRIDE = 16
# Checkpoints hold the outcomes under this name, so it never changes.
_OUTCOMES_KEY = "fates"
# A job quicker than this keeps double precision, since single precision would save too little.
_MIN_SECONDS_TO_ROUND = 0.1


def measure_ideally(
    layout: Layout, walk: Walk, shots: Ints, useful_share: float, seed: int, execution: Execution
) -> ShotCounts:
    """Draw ``shots[node]`` outcomes from each start node.

    ``useful_share`` serves only to estimate the memory that the hits will take.
    """
    columns = np.flatnonzero(shots[layout.original])
    scorer = _amplitudes(layout, walk, len(columns), resolution=float(shots.sum()) ** -0.5)
    reducer = _ShotReducer(layout, shots, useful_share, seed)
    state = execution.run(Job("Sampling", scorer, reducer, columns))
    size = len(shots)
    lengths = np.bincount(columns + 1, state["lengths"], size + 1).astype(np.int64)
    hits = sparse.csr_array((state["counts"], state["nodes"], lengths.cumsum()), shape=(size, size))
    return ShotCounts(hits[layout.position], state[_OUTCOMES_KEY].sum(axis=0))


def outcome_shares(layout: Layout, walk: Walk, starts: Ints, execution: Execution) -> Floats:
    """The probability of each outcome, in a row for each start node. Nodes may repeat."""
    columns, rows = np.unique(layout.position[starts].astype(np.int64), return_inverse=True)
    scorer = _amplitudes(layout, walk, len(columns))
    job = Job("Finding the useful share", scorer, _OutcomeShareReducer(), columns)
    return np.asarray(execution.run(job)["chances"][rows])


def _amplitudes(layout: Layout, walk: Walk, columns: int, resolution: float = 0.0) -> BlockScorer:
    """Columns of cos(Ht) or sin(Ht), with errors well below ``resolution``.

    All S shots together cannot tell apart two states that are much less than 1/√S apart. That
    often allows a shorter series in single precision, which is three times as fast.
    """
    hamiltonian = walk.hamiltonian(layout.network)
    wave = walk.wave(hamiltonian)
    exact = block_scorer(hamiltonian, [wave], squared=False, columns=columns)
    if isinstance(exact, SeriesScorer) and columns * exact.column_seconds > _MIN_SECONDS_TO_ROUND:
        series = wave.coefficients(hamiltonian.radius)
        short, _ = truncate(series, resolution * leading_term(series) / 100)
        if len(short) * 2.0**-24 < resolution * leading_term(series) / 2:
            return _short_series(hamiltonian, wave, len(short))
    return exact


@with_recipe("shots")
def _short_series(hamiltonian: Hamiltonian, wave: Sinusoid, terms: int) -> SeriesScorer:
    series = wave.coefficients(hamiltonian.radius)[:terms]
    return SeriesScorer(hamiltonian, [series], hamiltonian.radius, False, np.float32)


@job_part("_Chances")
class _OutcomeShareReducer(Reducer):
    """Reduces each start node's amplitudes to the probability of each outcome."""

    def reduce(self, scorer: Scorer, columns: Ints, hint: None) -> State:
        parts = [probabilities for _, probabilities, _ in _distributions(scorer, columns)]
        return {"chances": np.concatenate([np.empty((0, OUTCOME_COUNT)), *parts])}


@job_part("_Shots")
class _ShotReducer(Reducer):
    """Draws each start node's shots: first their outcomes, then the nodes of the useful ones."""

    def __init__(self, layout: Layout, shots: Ints, useful_share: float, seed: int) -> None:
        self._original = layout.original
        self._shots = shots[layout.original]
        self._seed = seed
        self.state_bytes = _PAIR_BYTES * int(np.minimum(shots * useful_share, len(shots)).sum())

    def reduce(self, scorer: Scorer, columns: Ints, hint: None) -> State:
        none = np.empty(0, dtype=np.int64)
        empty: State = {"nodes": none.astype(np.int32), "counts": none, "lengths": none}
        states: list[State] = [empty | {_OUTCOMES_KEY: none.reshape(0, OUTCOME_COUNT)}]
        for block, probabilities, cumulative in _distributions(scorer, columns):
            # Each block has its own stream, so the result does not depend on threads or workers.
            random = random_stream(self._seed, Stream.IDEAL_SHOTS, int(block[0]))
            outcomes = random.multinomial(self._shots[block], probabilities)
            useful = outcomes[:, Outcome.USEFUL].copy()
            rows, counts, lengths = _draw_hits(cumulative, useful, random)
            nodes = self._original[rows]
            states.append(
                {"nodes": nodes, "counts": counts, "lengths": lengths, _OUTCOMES_KEY: outcomes}
            )
        return concatenate(states)


def _distributions(scorer: Scorer, columns: Ints) -> Iterator[tuple[Ints, Floats, Floats]]:
    """Yield each block of start nodes with the probability of each outcome.

    The third value holds, for each start node, the cumulative probability over its candidates.
    """
    assert isinstance(scorer, BlockScorer)
    cumulative = np.zeros((scorer.size + 1, LANES))
    for block, (amplitudes,) in scorer.values(columns):
        probabilities = np.zeros((len(block), OUTCOME_COUNT))
        if scorer.mirror is not None:
            # In a directed network, a hit on the start node's other copy counts as the start node.
            copies = scorer.mirror[block], np.arange(len(block))
            probabilities[:, Outcome.START_NODE] = amplitudes[copies] ** 2
            amplitudes[copies] = 0
        _remove_non_candidates(amplitudes, block, scorer.graph, scorer.sides, probabilities)
        _accumulate(amplitudes, cumulative)
        probabilities[:, Outcome.USEFUL] = cumulative[-1, : len(block)]
        probabilities[:, Outcome.OTHER_PARITY] = np.maximum(0, 1 - probabilities.sum(axis=1))
        yield block, probabilities / probabilities.sum(axis=1, keepdims=True), cumulative


@kernel
def _remove_non_candidates(
    amplitudes: Floats, block: Ints, graph: Graph, sides: Any, probabilities: Floats
) -> None:
    """Zero the amplitude of each node that is no candidate, and add its square to its outcome."""
    starts, neighbours = graph
    for lane, start in enumerate(block):
        probabilities[lane, Outcome.START_NODE.value] += amplitudes[start, lane] ** 2
        amplitudes[start, lane] = 0
        for node in neighbours[starts[start] : starts[start + 1]]:
            probabilities[lane, Outcome.KNOWN_LINK.value] += amplitudes[node, lane] ** 2
            amplitudes[node, lane] = 0
    if sides is not None:
        for node in range(len(amplitudes)):
            for lane, start in enumerate(block):
                if sides[node] == sides[start]:
                    probabilities[lane, Outcome.SAME_SIDE.value] += amplitudes[node, lane] ** 2
                    amplitudes[node, lane] = 0


@kernel
def _accumulate(amplitudes: Floats, cumulative: Floats) -> None:
    """Fill ``cumulative`` with running sums of squares down each column, below a row of zeros."""
    for row in range(len(amplitudes)):
        for lane in range(amplitudes.shape[1]):
            cumulative[row + 1, lane] = (
                cumulative[row, lane] + np.float64(amplitudes[row, lane]) ** 2
            )


def _draw_hits(
    cumulative: Floats, shots: Ints, random: np.random.Generator
) -> tuple[Ints, Ints, Ints]:
    """Draw the nodes that each column's useful shots hit.

    Returns the rows that were hit, the count of each, and how many of them belong to each column.
    """
    if shots.mean() <= _MAX_SHOTS_DRAWN_SINGLY * len(cumulative):
        return _draw_hits_singly(
            cumulative, shots, random.standard_exponential(shots.sum() + LANES)
        )
    counts = np.zeros((len(shots), len(cumulative) - 1), dtype=np.int64)
    for lane in np.flatnonzero(shots):
        probabilities = np.diff(cumulative[:, lane]) / cumulative[-1, lane]
        possible = probabilities > 0
        counts[lane, possible] = random.multinomial(shots[lane], probabilities[possible])
    lanes, rows = np.nonzero(counts)
    return rows, counts[lanes, rows], np.count_nonzero(counts, axis=1)


@kernel
def _draw_hits_singly(cumulative: Floats, shots: Ints, gaps: Floats) -> tuple[Ints, Ints, Ints]:
    """Draw hits by inverse transform sampling, given exponentially distributed ``gaps``.

    Their normalised running sums are uniform points in sorted order, so one pass down the
    cumulative probabilities places them all.
    """
    last = len(cumulative) - 1
    room = np.minimum(shots, last).sum()
    rows, counts = np.empty(room, np.int64), np.zeros(room, np.int64)
    lengths = np.zeros(len(shots), np.int64)
    used = 0
    for lane, number in enumerate(shots):
        points, gaps = np.cumsum(gaps[: number + 1]), gaps[number + 1 :]
        row = 0
        for point in points[:-1] / points[-1] * cumulative[last, lane]:
            while cumulative[min(row + _STRIDE, last), lane] < point:
                row += _STRIDE
            while cumulative[row + 1, lane] < point:
                row += 1
            if lengths[lane] == 0 or rows[used - 1] != row:
                rows[used] = row
                used += 1
                lengths[lane] += 1
            counts[used - 1] += 1
    return rows[:used], counts[:used], lengths
