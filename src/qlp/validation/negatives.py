"""Ranking test links against given non-links alone, as papers on graph neural networks do."""

from dataclasses import dataclass

import numpy as np

from qlp.arrays import Bools, Floats, Ints
from qlp.engine.ranking.lookup import score_pairs
from qlp.engine.running.execution import Execution
from qlp.engine.walks.scoring import Scorer
from qlp.engine.walks.ties import tie_keys
from qlp.network import are_candidates
from qlp.network.layout import Layout
from qlp.validation.candidates import JACKKNIFE_GROUPS
from qlp.validation.metrics import LinkRanks, RankingCounts


@dataclass(frozen=True, eq=False)
class GivenPairs:
    """Test links and non-links as the user gave them.

    Every row counts, even a repeat, a training link or a pair that no link could join.

    Attributes:
        test: The test links, as rows of two positions.
        negatives: The non-links, likewise.
        owners: If each test link has non-links of its own, the row in ``test`` of each non-link.
    """

    test: Ints
    negatives: Ints
    owners: Ints | None = None


class GivenCandidateSet:
    """The given pairs of one split, on which every method is judged."""

    def __init__(self, layout: Layout, given: GivenPairs) -> None:
        self._layout, self._owners = layout, given.owners
        self._pairs = np.concatenate([given.test, given.negatives])
        self._is_test = np.arange(len(self._pairs)) < len(given.test)
        ends = layout.position[self._pairs]
        self.columns = np.unique(ends.min(axis=1))
        self._distinct = ends[:, 0] != ends[:, 1]
        self._with_links = not are_candidates(layout.network, ends[self._distinct]).all()
        # For the jackknife, the pairs of a node stay together, and so do a link and its non-links.
        self._groups = ends.min(axis=1) % JACKKNIFE_GROUPS
        if given.owners is not None:
            self._groups[~self._is_test] = self._groups[given.owners]

    def scores(self, scorer: Scorer, name: str, execution: Execution) -> Floats:
        """The score of each test link, and then of each non-link."""
        scores, pairs = np.zeros(len(self._pairs)), self._pairs[self._distinct]
        scores[self._distinct] = score_pairs(
            scorer, self._layout, pairs, execution, f"{name}: given pairs", links=self._with_links
        )[0]
        return scores

    def rank(self, scorer: Scorer, name: str, execution: Execution) -> RankingCounts:
        """Score every row, and count the test links and the non-links in bins of score."""
        keys = -tie_keys(self.scores(scorer, name, execution))
        # As in ScoreBins, a bin either ties with a test link or lies between two of them.
        cuts = np.unique(keys[self._is_test])
        bins = np.searchsorted(cuts, keys) + np.searchsorted(cuts, keys, side="right")
        bin_count = 2 * len(cuts) + 1

        def counted(rows: Bools) -> Ints:
            cells = self._groups[rows].astype(np.int64) * bin_count + bins[rows]
            counts = np.bincount(cells, minlength=JACKKNIFE_GROUPS * bin_count)
            return counts.reshape(JACKKNIFE_GROUPS, bin_count)

        positives, negatives = counted(self._is_test), counted(~self._is_test)
        used = positives.any(axis=1) | negatives.any(axis=1)
        return RankingCounts.of_groups(
            positives[used], negatives[used], own_ranks=self._own_ranks(bins)
        )

    def _own_ranks(self, bins: Ints) -> LinkRanks | None:
        """Each test link's rank among its own non-links, if it has such."""
        if self._owners is None:
            return None
        test, non_links = bins[self._is_test], bins[~self._is_test]
        above = np.bincount(self._owners, non_links < test[self._owners], len(test))
        tied = np.bincount(self._owners, non_links == test[self._owners], len(test))
        return LinkRanks(above.astype(float), tied.astype(float), np.ones(len(test)))
