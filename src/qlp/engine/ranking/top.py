"""These reducers keep the best pairs: of the whole network, or of each node.

A floor is a score below which no pair can enter the list. It rises as good pairs are found, and
lets the kernels drop most scores at once.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from qlp.arrays import Bools, Floats, Ints
from qlp.engine.ranking.pairs import Pairs
from qlp.engine.running.execution import Execution
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.jobs import Job, Reducer, State
from qlp.engine.walks.scoring import Entries, ScanRequest, Scorer
from qlp.engine.walks.ties import just_below
from qlp.network.layout import Layout

# An estimate of the memory of a listed pair, with the copies that sorting and naming it make.
_PAIR_BYTES = 100
# A heap of each column's best scores pays only if it is much smaller than the column. This ratio
# is a judgement, and affects only speed.
_LEAST_ROWS_PER_BEST = 16


@job_part("TopPairs")
class TopPairs(Reducer):
    """Keeps the ``count`` best pairs for each output of a scorer.

    Args:
        layout: The layout that the scorer works in.
        count: The length of the list.
        outputs: How many outputs the scorer has.
        chosen: Columns whose pairs alone compete, with the chosen node as the source. Without them
            each pair is met once, and its source is the node whose name comes first.
        floor: A score that the last pair of the final list is known to reach.
        rows: A mask of the rows that can be in the list, if the others are known not to.
    """

    unkeyed = ("_rows",)

    def __init__(
        self,
        layout: Layout,
        count: int,
        *,
        outputs: int = 1,
        chosen: Ints | None = None,
        floor: float = -np.inf,
        rows: Bools | None = None,
    ) -> None:
        self._rows = rows
        self._original = layout.original
        self._count = count
        self._outputs = outputs
        self._floor = floor
        self._chosen = None if chosen is None else np.isin(layout.columns, chosen)
        self.state_bytes = _PAIR_BYTES * count * outputs

    def reduce(self, scorer: Scorer, columns: Ints, hint: Floats | None) -> State:
        return self.gather(lambda request: scorer.scan(columns, request), hint)

    def gather(
        self, scan: Callable[[ScanRequest], Iterable[Entries]], hint: Floats | None
    ) -> State:
        """Keep the best entries of a scan, and raise the scan's floors as good pairs are found."""
        floors = np.full(self._outputs, self._floor) if hint is None else hint.copy()
        best = self._count if self._count * _LEAST_ROWS_PER_BEST < len(self._original) else 0
        parts: list[list[Pairs]] = [[] for _ in floors]
        held = np.zeros(self._outputs, dtype=int)
        for entries in scan(ScanRequest(self._chosen is None, best, floors, rows=self._rows)):
            output = entries.output
            if len(entries.scores):
                parts[output].append(self._pairs(entries))
                held[output] += len(parts[output][-1].scores)
            if held[output] >= 2 * self._count:
                kept = Pairs.join(parts[output]).best(self._count)
                parts[output], held[output] = [kept], self._count
                floors[output] = max(floors[output], self._floor_of(kept))
        return self._state(parts)

    def merge(self, states: Sequence[State]) -> State:
        outputs = range(self._outputs)
        return self._state([[self.pairs(state, output) for state in states] for output in outputs])

    def hint(self, state: State) -> Floats:
        """The floor of each output."""
        return np.array([self._floor_of(self.pairs(state, i)) for i in range(self._outputs)])

    def pairs(self, state: State, output: int = 0) -> Pairs:
        """One output's pairs, in no order."""
        return Pairs(*(state[f"{field}{output}"] for field in Pairs._fields))

    def _floor_of(self, best: Pairs) -> float:
        """The floor that these pairs prove. It lets through whatever ties with the last of them."""
        if len(best.scores) < self._count:
            return self._floor
        return max(self._floor, just_below(float(best.scores.min())))

    def _pairs(self, entries: Entries) -> Pairs:
        """Copy a block's entries as pairs of the user's network."""
        rows, columns = self._original[entries.rows], self._original[entries.columns]
        if self._chosen is None:
            sources, targets = np.minimum(rows, columns), np.maximum(rows, columns)
            return Pairs(sources, targets, entries.scores.copy())
        # A pair of two chosen nodes comes up in both of their columns, and is kept in one.
        met_twice = self._chosen[entries.rows] & (rows < columns)
        return Pairs(columns, rows, entries.scores).take(~met_twice)

    def _state(self, parts: Sequence[Sequence[Pairs]]) -> State:
        return {
            f"{field}{output}": array
            for output, some in enumerate(parts)
            for field, array in Pairs.join(some).best(self._count)._asdict().items()
        }


def top_per_node(
    scorer: Scorer, layout: Layout, count: int, columns: Ints, execution: Execution, label: str
) -> Pairs:
    """The ``count`` best partners of each column's node, sorted by that node and then ranked."""
    job = Job(label, scorer, TopPerNode(layout, count, len(columns)), columns)
    pairs = Pairs(**execution.run(job))
    return pairs.take(np.argsort(pairs.sources, kind="stable"))


@job_part("TopPerNode")
class TopPerNode(Reducer):
    """Keeps the ``count`` best partners of each node. ``columns`` is the number of nodes asked."""

    def __init__(self, layout: Layout, count: int, columns: int) -> None:
        self._original = layout.original
        self._count = min(count, len(layout.original))
        self.state_bytes = _PAIR_BYTES * self._count * columns

    def reduce(self, scorer: Scorer, columns: Ints, hint: None) -> State:
        scan = scorer.scan(columns, ScanRequest(once=False, best=self._count))
        return Pairs.join([self._best(entries) for entries in scan])._asdict()

    def _best(self, entries: Entries) -> Pairs:
        sources, targets = self._original[entries.columns], self._original[entries.rows]
        return Pairs(sources, targets, entries.scores).best_of_each(self._count)
