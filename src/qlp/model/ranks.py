"""This module finds where a score ranks among the scores of all candidates.

An explanation needs the rank of one score. A calibration needs the rank of any, from a table.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from qlp.arrays import LANES, Floats, Ints
from qlp.engine.ranking.pruning import top_pairs
from qlp.engine.ranking.top import TopPairs
from qlp.engine.running.execution import Execution
from qlp.engine.running.jobs import Job
from qlp.engine.walks.scoring import Scorer
from qlp.engine.walks.ties import tie_keys
from qlp.network.layout import Layout
from qlp.random_streams import Stream, random_stream
from qlp.validation.counting import CountNegatives, ScoreBins
from qlp.validation.sampling import affordable_sample, sample_columns

# These constants are judgements, which trade time against the precision of a rank.
# A table takes its scores from this many of the best pairs and, for the lower scores, from this
# many whole columns. It keeps at most the third number of scores from each of the two.
_TABLE_DEPTH, _TABLE_COLUMNS, _SCORES_FROM_EACH = 20_000, 16, 3_000
# These are in the units of Scorer.column_work, which are billions of steps. Up to the first, every
# pair is simply counted. Beyond the second, an estimate is given unless the user insists.
_QUICK_WORK, _AFFORDABLE_WORK = 3.0, 60.0
# The fewest columns from which a rank is estimated.
_LEAST_SAMPLE = 256
# The lengths of the top lists in which a pair is looked for, before every pair is counted.
_DEPTHS = (200, 2_000, 20_000)


class ScoreRanks(NamedTuple):
    """For each score, how many candidates score higher, and how many tie with it, itself too."""

    better: Floats
    tied: Floats


def count_ranks(
    scores: Floats, scorer: Scorer, layout: Layout, sample: Ints | None, execution: Execution
) -> ScoreRanks:
    """Rank the scores by a scan of every candidate, or estimate that from a sample of columns."""
    size = layout.network.node_count
    bins = ScoreBins(scores)
    no_links, one_group = sparse.csr_array((size, size)), np.zeros(size, dtype=np.uint8)
    reducer = CountNegatives(bins, no_links, one_group, once=sample is None)
    job = Job("Finding ranks", scorer, reducer, layout.columns if sample is None else sample)
    counts = execution.run(job)["counts"][0] * (1.0 if sample is None else size / (2 * len(sample)))
    # A scan skips the pairs that score 0, so they are all the candidates that it did not count.
    counts[bins.bins_of(np.zeros(1))] += max(0.0, layout.network.candidate_count - counts.sum())
    above = np.append(np.cumsum(counts[:0:-1])[::-1], 0.0)
    places = bins.bins_of(scores)
    return ScoreRanks(above[places], np.maximum(counts[places], 1))


def ranks_in_list(scores: Floats, listed: Floats) -> ScoreRanks:
    """Rank the scores among ``listed``, the falling scores of the top of the ranking."""
    keys, wanted = -tie_keys(listed), -tie_keys(scores)
    better, not_worse = np.searchsorted(keys, wanted), np.searchsorted(keys, wanted, side="right")
    return ScoreRanks(better.astype(float), (not_worse - better).astype(float))


class Rank(NamedTuple):
    """A pair's place from 1, how many other pairs share it, and whether both were counted."""

    place: int
    ties: int
    exact: bool = True


def rank_of(
    score: float, scorer: Scorer, layout: Layout, seed: int, execution: Execution, *, exact: bool
) -> Rank:
    """The rank of one score. It is estimated only if counting is slow and ``exact`` is false."""
    scores = np.array([score])
    random = random_stream(seed, Stream.EXPLAINED_RANK)
    sample = affordable_sample(layout, scorer.column_work, _QUICK_WORK, _LEAST_SAMPLE, random)
    if sample is not None:
        guess = _only_rank(count_ranks(scores, scorer, layout, sample, execution))
        # Listing the top is quicker than counting only where screens rule out most columns.
        if score > 0 and scorer.screen(0, layout.columns) is not None:
            for depth in (depth for depth in _DEPTHS if depth > guess.place + guess.ties):
                listed = top_pairs(scorer, layout, depth, execution).scores
                found = _only_rank(ranks_in_list(scores, listed))
                if len(listed) < depth or found.place + found.ties < depth:
                    return found
        if scorer.column_work * layout.network.node_count > _AFFORDABLE_WORK and not exact:
            return guess._replace(exact=False)
    return _only_rank(count_ranks(scores, scorer, layout, None, execution))


def _only_rank(ranks: ScoreRanks) -> Rank:
    return Rank(round(ranks.better[0]) + 1, round(ranks.tied[0]) - 1)


class RankTable(NamedTuple):
    """Some scores in rising order, with their ranks. Any other score's rank is interpolated."""

    scores: Floats
    better: Floats
    tied: Floats

    @classmethod
    def of(
        cls, scorer: Scorer, layout: Layout, sample: Ints | None, seed: int, execution: Execution
    ) -> "RankTable":
        """The table of a scorer, from all columns or from a sample of them."""
        columns = layout.columns if sample is None else sample
        best = TopPairs(layout, _TABLE_DEPTH, chosen=sample)
        top = best.pairs(execution.run(Job("Finding the best scores", scorer, best, columns)))
        few = sample_columns(layout, LANES, random_stream(seed, Stream.LINK_RANKS))
        lower = scorer(few[:: LANES // _TABLE_COLUMNS])
        scores = np.concatenate([_thinned(top.scores), _thinned(lower[lower != 0]), [0.0]])
        scores = np.unique(tie_keys(scores))
        return cls(scores, *count_ranks(scores, scorer, layout, sample, execution))

    def middle_ranks(self, scores: Floats) -> Floats:
        """The rank of each score, counted from 0.

        A score that is in the table gets the middle of its tie. Any other gets a rank between those
        of the nearest scores above and below it.
        """
        keys, last = tie_keys(scores), len(self.scores) - 1
        place = np.interp(keys, self.scores, np.arange(last + 1))
        below = np.searchsorted(self.scores, keys, side="right").clip(1) - 1
        above = np.minimum(below + 1, last)
        worst, best = self.better[below], (self.better + self.tied)[above]
        between = worst + (place - below) * (np.minimum(best, worst) - worst)
        ranks = np.where(keys <= self.scores[below], worst + self.tied[below] / 2, between)
        return np.asarray(np.maximum(ranks, 0.5))


def _thinned(scores: Floats) -> Floats:
    """The scores at geometrically spaced ranks: all of the best, and any that very many share."""
    places = np.geomspace(1, max(1, len(scores)), _SCORES_FROM_EACH).round().astype(int) - 1
    return np.sort(scores)[::-1][places] if len(scores) else scores
