"""This module finds the exact top of the ranking without scoring every column exactly.

A screen is a cheap scorer with a proven bound on its error. It gives each column a ceiling, which
no exact score in that column exceeds. The columns that lead on the screen are scored exactly, which
gives a floor that the last pair of the final list must reach. A column whose ceiling is below the
floor is dropped. The others go to tighter screens, and those that are still left to the exact
scorer, so the result is that of scoring everything.

No bound can separate ties. Their commonest cause is twins, which are nodes with the same
neighbours, such as the leaves of a hub. Twins that a list cannot need are dropped beforehand.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from qlp.arrays import LANES, Bools, Floats, Ints
from qlp.engine.ranking.pairs import Pairs
from qlp.engine.ranking.top import TopPairs
from qlp.engine.running.execution import Execution
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.jobs import Job, Reducer, State, concatenate
from qlp.engine.walks.scoring import Entries, ScanRequest, Scorer
from qlp.engine.walks.screens import NeighbourScreen
from qlp.network import mirror_of
from qlp.network.layout import Layout

# Columns that take less counted work than this, in all, are scored exactly at once. This and the
# next value are judgements that affect only speed.
_WORTH_SCREENING_WORK = 0.02
# A column that is bounded by its neighbours is screened itself if that bound reaches this share of
# the screen's floor. The margin allows for an exact floor that turns out a little lower.
_NEAR_THE_FLOOR = 0.97
# The name under which checkpoints hold the contributions of a neighbour screen.
_CONTRIBUTIONS = "reaches"


def top_pairs(
    scorer: Scorer, layout: Layout, count: int, execution: Execution, *, prune: bool = True
) -> Pairs:
    """The ``count`` best candidates, ranked. ``prune`` changes the cost, never the result."""
    if scorer.for_top and scorer.structural and not execution.resumes_first_format:
        scorer = scorer.for_top(count) or scorer
    columns, rows = layout.columns, None
    if prune and scorer.structural:
        columns, rows = columns[~surplus_twins(layout, columns, count)], needed_rows(layout, count)
    best = TopPairs(layout, count, rows=rows)
    leading, floor = [], -np.inf
    # A list much longer than the network draws on nearly every column.
    level, screening = 0, prune and count < 4 * len(columns)
    while screening and (screen := _next_screen(scorer, level, columns, execution)) is not None:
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


def _next_screen(scorer: Scorer, level: int, columns: Ints, execution: Execution) -> Scorer | None:
    """The screen of this level, or None if the columns are too few or too cheap to need one."""
    if len(columns) <= LANES or scorer.column_work * len(columns) <= _WORTH_SCREENING_WORK:
        return None
    may_deflate = level == 0 and not execution.resumes_first_format
    return (scorer.deflated_screen(columns) if may_deflate else None) or scorer.screen(
        level, columns
    )


def _screened(screen: Scorer, best: TopPairs, columns: Ints, execution: Execution) -> State:
    """Run a screen. Returns its best pairs, and a ceiling for each of the columns."""

    def run(some: Ints) -> State:
        return execution.run(Job("Screening", screen, _Ceilings(best), some))

    if not isinstance(screen, NeighbourScreen):
        return run(columns)
    bounded = screen.bounded[columns]
    first = run(columns[~bounded])
    ceilings = screen.ceilings(columns[~bounded], first[_CONTRIBUTIONS])[columns]
    # The exact floor is not known yet, so the screen's stands in. This is safe: a column that is
    # wrongly passed over here still has a valid ceiling, only a looser one.
    close = bounded & (ceilings >= _NEAR_THE_FLOOR * best.hint(first)[0])
    second = run(columns[close])
    ceilings[~bounded], ceilings[close] = first["ceilings"], second["ceilings"]
    return best.merge([first, second]) | {"ceilings": ceilings}


def _leaders(layout: Layout, columns: Ints, pairs: Pairs, ceilings: Floats) -> Ints:
    """The columns that hold the screen's best pairs.

    A block costs the same however full it is, so the last one is filled up with the columns of the
    highest ceilings.
    """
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
                if entries.contributions is not None:
                    contributions.append(entries.contributions)
                yield entries

        state = self._best.gather(scan, hint) | {"ceilings": np.concatenate(ceilings)}
        return state | {_CONTRIBUTIONS: np.concatenate(contributions)} if contributions else state

    def merge(self, states: Sequence[State]) -> State:
        keys = [key for key in ("ceilings", _CONTRIBUTIONS) if key in states[0]]
        by_column = concatenate([{key: state[key] for key in keys} for state in states])
        return self._best.merge(states) | by_column

    def hint(self, state: State) -> Floats:
        return self._best.hint(state)


def surplus_twins(layout: Layout, columns: Ints, count: int) -> Bools:
    """Mark those of the sorted columns that have at least ``count`` twins before them.

    For every pair of such a column, each of those twins has a pair with the same score and an
    earlier name. A list of ``count`` pairs therefore never needs the column.
    """
    network = layout.network
    if mirror_of(network) is not None:
        # In a directed network, one twin's partner may be its own other copy, and so no candidate.
        count += 1
    surplus = np.zeros(len(columns), dtype=bool)
    if len(columns) <= count:
        return surplus
    # Twins have equal sums under a random projection. Only nodes that share their sum with many
    # others are then compared link by link, so the numbers drawn do not affect correctness.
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
    """A mask of the rows that a list of ``count`` pairs can need, or None if it can need all."""
    surplus = surplus_twins(layout, layout.columns, count + 1)  # one twin may be the column
    return ~surplus if surplus.any() else None
