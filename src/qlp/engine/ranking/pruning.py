"""The exact top of the ranking, without scoring every column exactly.

A screen gives each pair a cheap score with a proven error, and so each column a ceiling. The
columns that lead on the screen are scored exactly, which puts a floor under the final list. A
column whose ceiling is below that floor holds nothing. The others go to tighter screens, and those
still left to the exact scorer, so the result is that of scoring everything.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from qlp.arrays import LANES, Bools, Floats, Ints
from qlp.engine.ranking.pairs import Pairs
from qlp.engine.ranking.top import TopPairs
from qlp.engine.running.execution import Execution
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.jobs import Job, Reducer, State
from qlp.engine.walks.scoring import Entries, ScanRequest, Scorer
from qlp.engine.walks.screens import NeighbourScreen
from qlp.network import mirror_of
from qlp.network.layout import Layout

_WORTH_SCREENING_WORK = 0.02
_NEAR_THE_FLOOR = 0.97


def top_pairs(
    scorer: Scorer, layout: Layout, count: int, execution: Execution, *, prune: bool = True
) -> Pairs:
    """The ``count`` best candidates, ranked. ``prune`` changes the cost, never the result."""
    columns, rows = layout.columns, None
    if prune and scorer.structural:
        columns, rows = columns[~surplus_twins(layout, columns, count)], needed_rows(layout, count)
    best = TopPairs(layout, count, rows=rows)
    leading, floor = [], -np.inf
    # A list much longer than the network draws on nearly every column.
    level, screening = 0, prune and count < 4 * len(columns)
    while screening and (screen := _next_screen(scorer, level, columns)) is not None:
        state = _screened(screen, best, columns, execution)
        ceilings = state["ceilings"]
        if level == 0:
            leads = np.isin(columns, _leaders(layout, columns, best.pairs(state), ceilings))
            leading = [execution.run(Job("Scoring the leaders", scorer, best, columns[leads]))]
            floor = float(best.hint(leading[0])[0])
            best = TopPairs(layout, count, floor=floor, rows=rows)
            columns, ceilings = columns[~leads], ceilings[~leads]
        columns = columns[ceilings >= floor]
        level, screening = level + 1, floor > 0 and not screen.last_screen
    rest = execution.run(Job("Ranking", scorer, best, scorer.ordered(columns)))
    return best.pairs(best.merge([*leading, rest])).ranked()


def _next_screen(scorer: Scorer, level: int, columns: Ints) -> Scorer | None:
    if len(columns) <= LANES or scorer.column_work * len(columns) <= _WORTH_SCREENING_WORK:
        return None
    return scorer.screen(level, columns)


def _screened(screen: Scorer, best: TopPairs, columns: Ints, execution: Execution) -> State:
    """The screen's best pairs, and a ceiling for each of the columns."""

    def run(some: Ints) -> State:
        return execution.run(Job("Screening", screen, _Ceilings(best), some))

    if not isinstance(screen, NeighbourScreen):
        return run(columns)
    follows = screen.bounded[columns]
    first = run(columns[~follows])
    ceilings = screen.ceilings(columns[~follows], first["reaches"])[columns]
    # The exact floor is not known yet. A follower that is wrongly passed over keeps its ceiling.
    doubtful = follows & (ceilings >= _NEAR_THE_FLOOR * best.hint(first)[0])
    second = run(columns[doubtful])
    ceilings[~follows], ceilings[doubtful] = first["ceilings"], second["ceilings"]
    return best.merge([first, second]) | {"ceilings": ceilings}


def _leaders(layout: Layout, columns: Ints, pairs: Pairs, ceilings: Floats) -> Ints:
    """The columns of the screen's best pairs; the highest ceilings fill the last block."""
    leaders = np.unique(np.minimum(layout.position[pairs.sources], layout.position[pairs.targets]))
    others = columns[np.argsort(-ceilings, kind="stable")]
    return np.concatenate([leaders, others[~np.isin(others, leaders)][: -len(leaders) % LANES]])


@job_part("_Ceilings")
class _Ceilings(Reducer):
    """A screen's best pairs, and an upper bound on the exact scores of each column."""

    def __init__(self, best: TopPairs) -> None:
        self._best = best
        self.state_bytes = best.state_bytes

    def reduce(self, scorer: Scorer, columns: Ints, hint: Floats | None) -> State:
        ceilings: list[Floats] = [np.empty(0)]
        contributions: list[Floats] = []

        def scan(request: ScanRequest) -> Iterator[Entries]:
            for entries in scorer.scan(columns, request):
                assert entries.errors is not None
                ceilings.append((np.sqrt(entries.peaks) + entries.errors) ** 2)
                contributions.extend(
                    [] if entries.contributions is None else [entries.contributions]
                )
                yield entries

        state = self._best.gather(scan, hint) | {"ceilings": np.concatenate(ceilings)}
        return state | {"reaches": np.concatenate(contributions)} if contributions else state

    def merge(self, states: Sequence[State]) -> State:
        keys = [key for key in ("ceilings", "reaches") if key in states[0]]
        return self._best.merge(states) | {
            key: np.concatenate([one[key] for one in states]) for key in keys
        }

    def hint(self, state: State) -> Floats:
        return self._best.hint(state)


def surplus_twins(layout: Layout, columns: Ints, count: int) -> Bools:
    """Which of the sorted columns have at least ``count`` twins before them.

    Each of those has a pair of the same score and an earlier name for every pair of this column,
    so a list of ``count`` pairs does without it. This keeps the leaves of a hub cheap.
    """
    network = layout.network
    count += mirror_of(network) is not None  # for one twin, the partner may be the node itself
    surplus = np.zeros(len(columns), dtype=bool)
    if len(columns) <= count:
        return surplus
    # Equal rows have equal sums under any projection; only crowded sums are compared in full.
    sums = (network.adjacency @ np.random.default_rng(0).random(network.node_count))[columns]
    if network.sides is not None:
        sums = np.where(network.sides[columns], -1 - sums, sums)
    order = np.argsort(sums, kind="stable")
    firsts = np.searchsorted(sums[order], sums[order])
    if not (np.arange(len(order)) - firsts >= count).any():
        return surplus
    own, first = columns[order], columns[order[firsts]]
    same = np.diff((network.adjacency[own] != network.adjacency[first]).indptr) == 0
    same &= network.adjacency.diagonal()[own] == 0
    earlier = np.cumsum(same) - same
    surplus[order] = same & (earlier - earlier[firsts] >= count)
    return surplus


def needed_rows(layout: Layout, count: int) -> Bools | None:
    """The rows that a list of ``count`` pairs can draw on; None for all."""
    surplus = surplus_twins(layout, layout.columns, count + 1)  # one twin may be the column
    return ~surplus if surplus.any() else None
