"""This module serves methods that score a column by following a few links from its node.

Such a method adds up its scores in a sparse accumulator, so that a column costs only as much as the
nodes that it reaches.
"""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.compiling import bare_kernel
from qlp.engine.running.fingerprints import job_part
from qlp.engine.walks.scoring import (
    Collector,
    Entries,
    ScanRequest,
    Scorer,
    Sink,
    blocks_of,
    raise_floor,
)
from qlp.network.layout import Graph


class SparseAccumulator(NamedTuple):
    """A sparse vector that is being summed, as in a sparse matrix product. It is zero between uses.

    The number of positions in use is not stored. Kernels pass it along as ``used``.

    Attributes:
        values: The value at each node.
        seen: 1 for each node that is in use.
        touched: The nodes in use, in the order in which they were first reached. It has one spare
            place, so that kernels can write a node before they know whether it is new.
    """

    values: Floats
    seen: Ints
    touched: Ints

    @classmethod
    def empty(cls, size: int) -> "SparseAccumulator":
        """An accumulator of zeros over ``size`` nodes."""
        return cls(np.zeros(size), np.zeros(size, np.uint8), np.zeros(size + 1, np.uint32))


@bare_kernel
def spread(
    graph: Graph,
    weights: Floats | None,
    node: int,
    amount: float,
    first: int,
    accumulator: SparseAccumulator,
    used: int,
) -> int:
    """Add ``amount`` times the link's weight to each neighbour of ``node`` from ``first`` on.

    ``weights`` is None if every link has weight 1. ``used`` is the number of positions in use, and
    the new number is returned.
    """
    values, seen, touched = accumulator
    starts, neighbours = graph
    # Neighbours are sorted, so going backwards can stop at the first that is not wanted.
    for link in range(np.int64(starts[node + 1]) - 1, np.int64(starts[node]) - 1, -1):
        neighbour = neighbours[link]
        if neighbour < first:
            break
        values[neighbour] += amount if weights is None else amount * weights[link]
        touched[used] = neighbour
        used += 1 - seen[neighbour]
        seen[neighbour] = 1
    return used


@bare_kernel
def clear(accumulator: SparseAccumulator, used: int) -> None:
    """Set the ``used`` positions of an accumulator back to zero."""
    values, seen, touched = accumulator
    for place in range(used):
        values[touched[place]] = 0.0
        seen[touched[place]] = 0


@bare_kernel
def emit_column(
    accumulator: SparseAccumulator,
    used: int,
    column: int,
    lane: int,
    first: int,
    graph: Graph,
    sink: Sink,
    count: int,
) -> int:
    """Move one column's scores from the accumulator to the sink, and clear the accumulator.

    ``used`` is the number of positions in use, ``lane`` the column's place in its block, and
    ``first`` the first row that is wanted. Pairs that are no candidates, or lie below the floor,
    are left out. ``count`` is the number of entries in the sink, and the new number is returned.
    """
    values, seen, touched = accumulator
    rows, columns, scores, sides, floors, peaks, heaps, links = sink
    # Linked pairs are no candidates. If they are wanted all the same, this range is empty.
    for link in range(graph.starts[column], graph.starts[column + 1 - links]):
        values[graph.neighbours[link]] = 0.0
    values[column] = 0.0
    peak = 0.0
    for place in range(used):
        row = touched[place]
        score = values[row] if row >= first else 0.0
        values[row] = 0.0
        seen[row] = 0
        peak = max(peak, score)
        if score >= floors[lane] and score != 0 and sides[row] != sides[column]:
            rows[count], columns[count], scores[count] = row, column, score
            count += 1
            if heaps.shape[1]:
                raise_floor(heaps, floors, lane, score)
    peaks[lane] = peak
    return count


@job_part("LocalScorer")
class LocalScorer(Scorer):
    """A scorer whose kernel sums one column at a time. Subclasses implement :meth:`fill`."""

    def scratch(self) -> Any:
        """Allocate the working memory of one scan, which is passed to :meth:`fill`."""
        return SparseAccumulator.empty(self.size)

    @abstractmethod
    def fill(self, block: Ints, firsts: Ints, scratch: Any, sink: Sink) -> int:
        """Score each column of a block from its row in ``firsts`` on, into the sink.

        Returns the number of entries that were written.
        """

    def scan(self, columns: Ints, request: ScanRequest) -> Iterator[Entries]:
        collector = Collector(self, request)
        scratch = self.scratch()
        for block in blocks_of(columns):
            firsts = (block + 1) * request.once
            yield collector.close(block, self.fill(block, firsts, scratch, collector.open()))
