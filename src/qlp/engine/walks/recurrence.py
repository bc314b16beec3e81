"""These kernels run the Chebyshev recurrence on a block of columns of f(H).

Write H = S A S for a diagonal S, and let λ bound its spectral radius. The kernels carry y = S b in
place of each vector b. A step of the recurrence is then yₙ₊₁ = 2 (S² / λ) A yₙ − yₙ₋₁, which needs
only a sum over neighbours and one factor for each row. That factor, s² / λ, is called its gain.
"""

import math
from typing import TypeAlias

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.compiling import bare_kernel
from qlp.engine.walks.lanes import add, load, multiply, prefetch, scale, store, subtract, zero
from qlp.network.layout import Graph

# Neighbours are summed in runs of this length, which keeps the round-off of hubs small. The value
# is a judgement. It decides the last bits of scores, so it must stay.
RUN = 32
# On fewer nodes, tracking the rows that are not zero would not repay compiling the code for it.
# This and the next value are judgements that affect only speed.
_LEAST_TRACKED = 1000
# Tracking stops once it has visited one in this many links, as most rows are then about to fill.
_TRACKED_PART = 16
# In a block of more bytes than this, rows are fetched this many links ahead. On Gowalla that took
# 30% off a step in float64, while in blocks of a megabyte or less it gained little or lost.
_LEAST_PREFETCHED_BYTES, _AHEAD = 4e6, 16

# H / λ as kernels read it: the graph, its weights or None, the gains, and the diagonal of S.
Operator: TypeAlias = tuple[Graph, Floats | None, Floats, Floats]


@bare_kernel
def step(
    graph: Graph,
    weights: Floats | None,
    gains: Floats,
    multiplier: float,
    current: Floats,
    previous: Floats,
    result: Floats,
    rows: Ints,
) -> None:
    """One step: result = multiplier · gains · (A current) − previous, in the given ``rows`` only.

    A is ``graph`` with its ``weights``, or with weights of 1 if those are None. ``current``,
    ``previous`` and ``result`` are blocks, and the last two may be the same one.
    """
    starts, neighbours = graph
    is_large = current.size * current.itemsize > _LEAST_PREFETCHED_BYTES
    prefetched = np.uint64(max(0, len(neighbours) - _AHEAD) if is_large else 0)
    for place in range(len(rows)):
        row = rows[place]
        total = zero(current)
        link, end = np.uint64(starts[row]), np.uint64(starts[row + np.uint32(1)])
        while link < end:
            run = zero(current)
            run_end = link + np.uint64(RUN) if link + np.uint64(RUN) < end else end
            while link < run_end:
                if run_end < prefetched:
                    prefetch(current, neighbours[link + np.uint64(_AHEAD)])
                term = load(current, neighbours[link])
                run = add(run, term if weights is None else scale(term, weights[link]))
                link += np.uint64(1)
            total = add(total, run)
        store(result, row, subtract(scale(total, multiplier * gains[row]), load(previous, row)))


def round_off(graph: Graph, inputs: float) -> float:
    """Bound float32's round-off in one entry. ``inputs`` sums the norms of all steps' inputs."""
    longest = int(np.diff(graph.starts).max())
    roundings = min(RUN, longest) + math.ceil(longest / RUN) + 8  # of each term, in one step
    return 1.01 * roundings * 2.0**-24 * inputs


class Clenshaw:
    """Runs Clenshaw's recurrence for one series, and holds the working memory for it.

    After n steps, only the nodes within n links of a block's columns are not zero. While those are
    few, only their rows are computed.
    """

    def __init__(self, size: int) -> None:
        self.all_rows = np.arange(size, dtype=np.uint32)
        self._reached, self._marks = np.empty((2, size + 1), np.uint32)

    def run(
        self, operator: Operator, series: Floats, block: Ints, wanted: Ints, work: Floats
    ) -> None:
        """Leave the block's columns of S f(H) in ``work[0]``, valid in the ``wanted`` rows.

        ``series`` holds the Chebyshev coefficients of f, and ``work`` is two blocks.
        """
        work.fill(0)
        counts = self._counts(operator[0], block, len(series))
        rows = self.all_rows, wanted, self._reached, counts
        _clenshaw(*operator, series, block, *rows, work[0], work[1])

    def reached(self, graph: Graph, starts: Ints, terms: int) -> list[Ints | None]:
        """For each term, the rows that its step must compute, or None where they are too many."""
        counts = self._counts(graph, starts, terms).tolist()
        return [self._reached[:count] if count >= 0 else None for count in counts]

    def column(
        self,
        operator: Operator,
        series: Floats,
        nodes: Ints,
        amounts: Floats,
        turns: tuple[Ints, Ints] | None = None,
    ) -> Floats:
        """S f(H) x for one vector x, where S x has the given ``amounts`` at the distinct ``nodes``.

        ``turns`` holds the rows of the nodes' side and those of the other side, if the terms of the
        series lie on each in turn.
        """
        last, reached = len(series) - 1, self.reached(operator[0], nodes, len(series))
        newer, older = np.zeros((2, len(self.all_rows)), series.dtype)
        for order in range(last, -1, -1):
            if (rows := reached[order]) is None:
                rows = self.all_rows if turns is None else turns[(last - order) % 2]
            step(*operator[:3], 2.0 if order else 1.0, newer, older, older, rows)
            older[nodes] += series[order] * amounts
            newer, older = older, newer
        result: Floats = newer
        return result

    def _counts(self, graph: Graph, starts: Ints, terms: int) -> Ints:
        counts = np.full(terms, -1)
        counts[-1] = 0
        if len(self.all_rows) >= _LEAST_TRACKED:
            self._marks.fill(0)
            _track_reached(graph, starts, self._reached, self._marks, counts)
        return counts


@bare_kernel
def _track_reached(graph: Graph, block: Ints, reached: Ints, marks: Ints, counts: Ints) -> None:
    """Search outwards from the block's nodes, breadth first, for as long as that is cheap.

    ``reached`` gets the nodes in the order in which they are found, and ``marks`` a 1 for each.
    ``counts[n]`` gets the number of them that the step for term n must compute. It is left alone
    for the steps that the search did not get to.
    """
    starts, neighbours = graph
    count = expanded = visits = 0
    for column in block:
        reached[count] = column
        count += marks[column] == 0
        marks[column] = 1
    for order in range(len(counts) - 2, -1, -1):
        frontier, expanded = reached[expanded:count], count
        for node in frontier:
            visits += len(neighbours[starts[node] : starts[node + 1]])
        if visits >= len(neighbours) // _TRACKED_PART:
            return
        for node in frontier:
            for neighbour in neighbours[starts[node] : starts[node + 1]]:
                reached[count] = neighbour
                count += marks[neighbour] == 0
                marks[neighbour] = 1
        counts[order] = count


@bare_kernel
def _clenshaw(
    graph: Graph,
    weights: Floats | None,
    gains: Floats,
    factors: Floats,
    series: Floats,
    block: Ints,
    all_rows: Ints,
    wanted: Ints,
    reached: Ints,
    counts: Ints,
    even: Floats,
    odd: Floats,
) -> None:
    """Sum the series from its last term down, and leave the block's columns of S f(H) in ``even``.

    ``even`` and ``odd`` start as blocks of zeros, and hold the vectors of even and odd order. The
    step for term n computes the first ``counts[n]`` rows of ``reached``. Where that count is −1 it
    computes ``all_rows``, but the last step only the ``wanted`` ones.
    """
    for order in range(len(series) - 1, -1, -1):
        newer, older = (even, odd) if order % 2 else (odd, even)
        rows = reached[: counts[order]] if counts[order] >= 0 else all_rows if order else wanted
        step(graph, weights, gains, 2.0 if order else 1.0, newer, older, older, rows)
        for lane in range(len(block)):
            older[block[lane], lane] += series[order] * factors[block[lane]]


@bare_kernel
def forward(
    graph: Graph,
    weights: Floats | None,
    gains: Floats,
    series: Floats,
    wanted: Ints,
    ring: Floats,
    results: Floats,
    all_rows: Ints,
    ones: Floats,
) -> None:
    """Compute S f(H) for several functions f from one forward recurrence.

    ``series`` has a row of coefficients for each function, and ``results`` a block, which is valid
    in the ``wanted`` rows. ``ring`` is a ring buffer of blocks for the latest terms. It starts with
    S times the unit vectors in its first slot, and zeros in its last. Terms are added to the
    results only when the ring is full, so that each result passes through memory once for many
    terms. ``ones`` is a block of one row of ones.
    """
    slots, terms = len(ring), series.shape[1]
    for order in range(1, terms):
        slot, multiplier = order % slots, 1.0 if order == 1 else 2.0
        step(
            graph, weights, gains, multiplier, ring[slot - 1], ring[slot - 2], ring[slot], all_rows
        )
        if slot == slots - 1 or order == terms - 1:
            add_terms(series, order - slot, ring[: slot + 1], wanted, ones, results)


@bare_kernel
def add_terms(
    series: Floats, first: int, terms: Floats, rows: Ints, mask: Floats, results: Floats
) -> None:
    """Add some terms, from order ``first`` on, to the given rows of each function's result.

    ``series`` has a row of coefficients for each function, and ``terms`` and ``results`` hold
    blocks. The sums start afresh if ``first`` is 0. ``mask`` is a block of one row, with 1 in the
    lanes to keep and 0 in those to clear.
    """
    tile = 8  # rows whose terms fit in the first-level cache together
    for start in range(0, len(rows), tile):
        for output in range(len(series)):
            coefficients, result = series[output][first:], results[output]
            for row in rows[start : start + tile]:
                total = load(result, row) if first else zero(terms)
                for term in range(len(terms)):
                    if coefficients[term] != 0:
                        total = add(total, scale(load(terms[term], row), coefficients[term]))
                store(result, row, multiply(total, load(mask, 0)))
