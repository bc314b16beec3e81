"""The rank of one pair, by the quickest exact way."""

from typing import NamedTuple

import numpy as np

from qlp.engine.ranking.pruning import top_pairs
from qlp.engine.running.execution import Execution
from qlp.engine.walks.scoring import Scorer
from qlp.model.standing import Standing, standing_in_list, standing_of
from qlp.network.layout import Layout
from qlp.validation.sampling import affordable_sample

# Counted work. Up to the first, counting every pair is too quick to look for a shorter way.
_QUICK_WORK, _AFFORDABLE_WORK = 3.0, 60.0
_LEAST_SAMPLE = 256
# The depths to which a pruned list is searched for a pair.
_DEPTHS = (200, 2_000, 20_000)


class Rank(NamedTuple):
    """A pair's place, counted from 1, and how many other pairs share it."""

    place: int
    ties: int
    exact: bool = True


def rank_of(
    score: float, scorer: Scorer, layout: Layout, seed: int, execution: Execution, *, exact: bool
) -> Rank:
    """The exact rank of a pair's score, unless that takes long and ``exact`` does not insist."""
    scores = np.array([score])
    work = scorer.column_work * layout.network.node_count
    random = np.random.default_rng([seed, 7])
    sample = affordable_sample(layout, scorer.column_work, _QUICK_WORK, _LEAST_SAMPLE, random)
    if sample is not None:
        guess = _rank(standing_of(scores, scorer, layout, sample, execution))
        # A list is a short cut only where screens rule out most of the columns.
        if score > 0 and scorer.screen(0, layout.columns) is not None:
            for depth in (depth for depth in _DEPTHS if depth > guess.place + guess.ties):
                listed = top_pairs(scorer, layout, depth, execution).scores
                found = _rank(standing_in_list(scores, listed))
                if len(listed) < depth or found.place + found.ties < depth:
                    return found
        if work > _AFFORDABLE_WORK and not exact:
            return guess._replace(exact=False)
    return _rank(standing_of(scores, scorer, layout, None, execution))


def _rank(standing: Standing) -> Rank:
    return Rank(round(standing.better[0]) + 1, round(standing.tied[0]) - 1)
