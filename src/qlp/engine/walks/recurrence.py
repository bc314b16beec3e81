"""The Chebyshev recurrence on a block of columns.

With H = S A S for a diagonal S, the kernels carry y = S b in place of each vector b. A step is
then y' = 2 S² A y / λ − y″: a sum over neighbours and one factor a row.
"""

from typing import TypeAlias

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.compiling import bare_kernel
from qlp.engine.walks.lanes import add, load, scale, store, subtract, zero
from qlp.network.layout import Graph

# Neighbours are summed in runs of this length, which keeps the round-off of hubs small.
RUN = 32
# On fewer nodes, keeping track of the rows would not repay compiling the code for it.
_LEAST_TRACKED = 1000

# A graph, its weights, and each row's gain and factor.
Operator: TypeAlias = tuple[Graph, Floats | None, Floats, Floats]


@bare_kernel
def step(
    graph: Graph,
    weights: Floats | None,
    gains: Floats,
    share: float,
    current: Floats,
    previous: Floats,
    result: Floats,
    rows: Ints,
) -> None:
    """result = share · gains · (A current) − previous, in the given rows. May be in place."""
    starts, neighbours = graph
    for place in range(len(rows)):
        row = rows[place]
        total = zero(current)
        link, end = np.uint64(starts[row]), np.uint64(starts[row + np.uint32(1)])
        while link < end:
            run = zero(current)
            run_end = link + np.uint64(RUN) if link + np.uint64(RUN) < end else end
            while link < run_end:
                term = load(current, neighbours[link])
                run = add(run, term if weights is None else scale(term, weights[link]))
                link += np.uint64(1)
            total = add(total, run)
        store(result, row, subtract(scale(total, share * gains[row]), load(previous, row)))


class Clenshaw:
    """Runs Clenshaw's recurrence, on only the rows that a block has reached while those are few."""

    def __init__(self, size: int) -> None:
        self.all_rows = np.arange(size, dtype=np.uint32)
        self._reached, self._marks = np.empty((2, size + 1), np.uint32)

    def run(
        self, operator: Operator, series: Floats, block: Ints, first: int, work: Floats
    ) -> None:
        """Leave S f(H) on the block's unit vectors in ``work[0]``, valid from row ``first`` on."""
        work.fill(0)
        counts = np.full(len(series), -1)
        counts[-1] = 0
        if len(self.all_rows) >= _LEAST_TRACKED:
            self._marks.fill(0)
            _track(operator[0], block, self._reached, self._marks, counts)
        rows = self.all_rows, self.all_rows[first:], self._reached, counts
        _clenshaw(*operator, series, block, *rows, work[0], work[1])


@bare_kernel
def _track(graph: Graph, block: Ints, reached: Ints, marks: Ints, counts: Ints) -> None:
    """List the rows in the order that they are reached, and count them for each early step."""
    starts, neighbours = graph
    count = spread = visits = 0
    for column in block:
        reached[count] = column
        count += marks[column] == 0
        marks[column] = 1
    for order in range(len(counts) - 2, -1, -1):
        frontier, spread = reached[spread:count], count
        for node in frontier:
            visits += len(neighbours[starts[node] : starts[node + 1]])
        if visits >= len(neighbours) // 16:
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
    every: Ints,
    wanted: Ints,
    reached: Ints,
    counts: Ints,
    even: Floats,
    odd: Floats,
) -> None:
    for order in range(len(series) - 1, -1, -1):
        newer, older = (even, odd) if order % 2 else (odd, even)
        rows = reached[: counts[order]] if counts[order] >= 0 else every if order else wanted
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
    every: Ints,
) -> None:
    """S f(H) for every row of ``series`` from one recurrence, valid in the ``wanted`` rows.

    The ring starts with S on the unit vectors in its first slot, and zeros in its last. The terms
    wait in it, so that each result is read and written once a turn, not once a term.
    """
    slots, terms = len(ring), series.shape[1]
    tile = 8  # rows whose terms fit in the first-level cache together
    for order in range(1, terms):
        slot, share = order % slots, 1.0 if order == 1 else 2.0
        step(graph, weights, gains, share, ring[slot - 1], ring[slot - 2], ring[slot], every)
        if slot < slots - 1 and order < terms - 1:
            continue
        for start in range(0, len(wanted), tile):
            for output in range(len(series)):
                coefficients, result = series[output][order - slot : order + 1], results[output]
                for row in wanted[start : start + tile]:
                    total = zero(ring) if order < slots else load(result, row)
                    for term in range(slot + 1):
                        if coefficients[term] != 0:
                            total = add(total, scale(load(ring[term], row), coefficients[term]))
                    store(result, row, total)
