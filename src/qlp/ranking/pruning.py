"""The exact top of the ranking, without scoring every column exactly.

A screen gives each pair a score with a proven error. The k-th best lower bound is a floor for the
final list, and a column whose best upper bound is below it holds nothing. What is left goes to a
tighter screen, and at last to the exact scorer, so the result is that of scoring everything.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.engine.execution import Execution
from qlp.engine.jobs import Job, Reducer, State
from qlp.engine.lanes import LANES
from qlp.engine.layout import Layout
from qlp.engine.scoring import Entries, Scorer, Wanted
from qlp.engine.ties import just_below
from qlp.ranking.pairs import Pairs
from qlp.ranking.top import TopPairs

_WORTH_SCREENING_SECONDS = 0.02


def top_pairs(
    scorer: Scorer, layout: Layout, count: int, execution: Execution, *, prune: bool = True
) -> Pairs:
    """The ``count`` best candidates, ranked. ``prune`` changes the cost, never the result."""
    columns, floor = layout.columns, -np.inf
    if prune and scorer.structural:
        columns = _without_surplus_twins(layout, count)
    # A list much longer than the network draws on nearly every column.
    if prune and count < 4 * len(columns):
        columns, floor = surviving_columns(scorer, layout, columns, count, execution)
    reducer = TopPairs(layout, count, floor=floor)
    return reducer.pairs(execution.run(Job("Ranking", scorer, reducer, columns))).ranked()


def surviving_columns(
    scorer: Scorer, layout: Layout, columns: Ints, count: int, execution: Execution
) -> tuple[Ints, float]:
    """The columns that may hold one of the best pairs, and a floor under those pairs' scores."""
    floor, level = -np.inf, 0
    while scorer.column_seconds * len(columns) > _WORTH_SCREENING_SECONDS:
        screen = scorer.screen(level, columns)
        if screen is None:
            break
        reducer = _Bounds(TopPairs(layout, count, floor=floor))
        state = execution.run(Job("Screening", screen, reducer, columns))
        floor = float(reducer.hint(state)[0])
        columns = state["columns"][state["ceilings"] >= floor]
        leaders = reducer.lower_bounds.pairs(state)
        needed = np.minimum(layout.position[leaders.sources], layout.position[leaders.targets])
        if screen.last_screen or len(columns) <= 1.2 * len(np.unique(needed)) + LANES:
            break
        level += 1
    return np.sort(columns), floor


class _Bounds(Reducer):
    """The best lower bounds of all pairs, and an upper bound for each column."""

    def __init__(self, lower_bounds: TopPairs) -> None:
        self.lower_bounds = lower_bounds
        self.state_bytes = lower_bounds.state_bytes

    def reduce(self, scorer: Scorer, columns: Ints, hint: Floats | None) -> State:
        ceilings = [np.empty(0)]

        def lowered(wanted: Wanted) -> Iterator[Entries]:
            for entries in scorer.scan(columns, wanted):
                assert entries.errors is not None
                ceilings.append((np.sqrt(entries.peaks) + entries.errors) ** 2)
                errors = entries.errors[np.searchsorted(entries.block, entries.columns)]
                roots = np.sqrt(entries.scores) - errors
                sure = roots > 0
                yield entries._replace(
                    rows=entries.rows[sure], columns=entries.columns[sure], scores=roots[sure] ** 2
                )

        state = self.lower_bounds.gather(lowered, hint)
        return state | {"columns": columns, "ceilings": np.concatenate(ceilings)}

    def merge(self, states: Sequence[State]) -> State:
        best = self.lower_bounds.merge(states)
        columns, ceilings = (
            np.concatenate([state[key] for state in states]) for key in ("columns", "ceilings")
        )
        alive = ceilings >= just_below(float(self.hint(best)[0]))
        return best | {"columns": columns[alive], "ceilings": ceilings[alive]}

    def hint(self, state: State) -> Floats:
        return self.lower_bounds.hint(state)


def _without_surplus_twins(layout: Layout, count: int) -> Ints:
    """All columns, less those that have ``count`` earlier nodes with the very same links.

    Each of those twins has a pair of the same score and an earlier name for every pair of this
    column. No bound can separate ties, so this is what keeps the leaves of a hub cheap.
    """
    network = layout.network
    adjacency = network.adjacency
    # Equal rows have equal sums under any projection; only crowded sums are compared in full.
    sums = adjacency @ np.random.default_rng(0).random(network.node_count)
    _, groups, sizes = np.unique(sums, return_inverse=True, return_counts=True)
    needed = np.ones(network.node_count, dtype=bool)
    earlier: Counter[tuple[bytes, bytes, bool]] = Counter()
    for column in np.flatnonzero((sizes[groups] > count) & (adjacency.diagonal() == 0)):
        row = slice(*adjacency.indptr[column : column + 2])
        side = network.sides is not None and bool(network.sides[column])
        links = adjacency.indices[row].tobytes(), adjacency.data[row].tobytes(), side
        needed[column] = earlier[links] < count
        earlier[links] += 1
    return np.flatnonzero(needed)
