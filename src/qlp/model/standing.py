"""Where scores stand among those of all candidates."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from qlp.arrays import LANES, Floats, Ints
from qlp.engine.ranking.top import TopPairs
from qlp.engine.running.execution import Execution
from qlp.engine.running.jobs import Job
from qlp.engine.walks.scoring import Scorer
from qlp.engine.walks.ties import tie_keys
from qlp.network.layout import Layout
from qlp.validation.counting import CountNegatives, Levels
from qlp.validation.sampling import sample_columns

# A table's scores come from the top of the ranking and, below that, from a few whole columns.
_TABLE_DEPTH, _TABLE_COLUMNS = 20_000, 16
_SCORES_FROM_EACH = 3_000


class Standing(NamedTuple):
    """For each score, the candidates that score higher, and those that tie, its own included."""

    better: Floats
    tied: Floats


class RankTable(NamedTuple):
    """The standing of some rising scores, from which any other is read without a scan."""

    scores: Floats
    better: Floats
    tied: Floats

    @classmethod
    def of(
        cls, scorer: Scorer, layout: Layout, sample: Ints | None, seed: int, execution: Execution
    ) -> "RankTable":
        """Counted, or estimated from a sample of columns."""
        columns = layout.columns if sample is None else sample
        best = TopPairs(layout, _TABLE_DEPTH, chosen=sample)
        top = best.pairs(execution.run(Job("Finding the best scores", scorer, best, columns)))
        few = sample_columns(layout, LANES, np.random.default_rng([seed, 8]))
        below = scorer(few[:: LANES // _TABLE_COLUMNS])
        scores = np.concatenate([_thinned(top.scores), _thinned(below[below != 0]), [0.0]])
        scores = np.unique(tie_keys(scores))
        return cls(scores, *standing_of(scores, scorer, layout, sample, execution))

    def middle_ranks(self, scores: Floats) -> Floats:
        """Counted from 0: the middle of a tie, or else between the ranks of the nearest scores."""
        keys, last = tie_keys(scores), len(self.scores) - 1
        place = np.interp(keys, self.scores, np.arange(last + 1))
        below = np.searchsorted(self.scores, keys, side="right").clip(1) - 1
        above = np.minimum(below + 1, last)
        worst, best = self.better[below], (self.better + self.tied)[above]
        between = worst + (place - below) * (np.minimum(best, worst) - worst)
        ranks = np.where(keys <= self.scores[below], worst + self.tied[below] / 2, between)
        return np.asarray(np.maximum(ranks, 0.5))


def _thinned(scores: Floats) -> Floats:
    """All of the best, then ever fewer. A large tie is sure to be among them."""
    places = np.geomspace(1, max(1, len(scores)), _SCORES_FROM_EACH).round().astype(int) - 1
    return np.sort(scores)[::-1][places] if len(scores) else scores


def standing_of(
    scores: Floats, scorer: Scorer, layout: Layout, sample: Ints | None, execution: Execution
) -> Standing:
    """Count every candidate against the scores, or estimate from a sample of columns."""
    size = layout.network.node_count
    levels = Levels(scores)
    no_links, one_group = sparse.csr_array((size, size)), np.zeros(size, dtype=np.uint8)
    reducer = CountNegatives(levels, no_links, one_group, once=sample is None)
    job = Job("Finding ranks", scorer, reducer, layout.columns if sample is None else sample)
    counts = execution.run(job)["counts"][0] * (1.0 if sample is None else size / (2 * len(sample)))
    # A scan passes over the pairs that score 0.
    counts[levels.tiers_of(np.zeros(1))] += max(0.0, layout.network.candidate_count - counts.sum())
    above = np.append(np.cumsum(counts[:0:-1])[::-1], 0.0)
    tiers = levels.tiers_of(scores)
    return Standing(above[tiers], np.maximum(counts[tiers], 1))


def standing_in_list(scores: Floats, listed: Floats) -> Standing:
    """The same, read from the ``listed`` scores of the top of the ranking."""
    keys, wanted = -tie_keys(listed), -tie_keys(scores)
    better, not_worse = np.searchsorted(keys, wanted), np.searchsorted(keys, wanted, side="right")
    return Standing(better.astype(float), (not_worse - better).astype(float))
