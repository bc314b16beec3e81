"""The exact top of the ranking, without scoring every column exactly.

A screen gives each pair a cheap score with a proven error, and so each column a ceiling. The
columns that lead on the screen are scored exactly, which puts a floor under the final list. A
column whose ceiling is below that floor holds nothing. The others go to tighter screens, and those
still left to the exact scorer, so the result is that of scoring everything.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from qlp.arrays import LANES, Floats, Ints
from qlp.engine.ranking.pairs import Pairs
from qlp.engine.ranking.top import TopPairs
from qlp.engine.ranking.twins import needed_rows, surplus_twins
from qlp.engine.running.execution import Execution
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.jobs import Job, Reducer, State
from qlp.engine.walks.scoring import Entries, ScanRequest, Scorer
from qlp.engine.walks.screens import NeighbourScreen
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
    follows = screen.followers[columns]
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
        reaches: list[Floats] = []

        def scan(request: ScanRequest) -> Iterator[Entries]:
            for entries in scorer.scan(columns, request):
                assert entries.errors is not None
                ceilings.append((np.sqrt(entries.peaks) + entries.errors) ** 2)
                reaches.extend([] if entries.reaches is None else [entries.reaches])
                yield entries

        state = self._best.gather(scan, hint) | {"ceilings": np.concatenate(ceilings)}
        return state | {"reaches": np.concatenate(reaches)} if reaches else state

    def merge(self, states: Sequence[State]) -> State:
        keys = [key for key in ("ceilings", "reaches") if key in states[0]]
        return self._best.merge(states) | {
            key: np.concatenate([one[key] for one in states]) for key in keys
        }

    def hint(self, state: State) -> Floats:
        return self._best.hint(state)
