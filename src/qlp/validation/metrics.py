"""The metrics of a ranking, computed from a histogram of its scores.

No metric needs the ranked list itself. It is enough to know how many other pairs score above,
equal to and below each test link. Tied pairs are taken to be in a random order.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, expi

from qlp.arrays import Floats, Ints

# NDCG's discounts are summed up to this rank. Beyond it an integral equals the sum to 1e-8.
_SUMMED_RANKS = 1 << 16


class LinkRanks(NamedTuple):
    """Where the test links rank among the non-links, for Hits@K and the mean reciprocal rank.

    A link's rank counts no other test link, and is equally likely anywhere in its tie.

    Attributes:
        above: For each group of tied test links, the number of non-links that score higher.
        tied: The number of non-links that score the same.
        links: The number of test links in the group.

    >>> one = LinkRanks(above=np.array([1.0]), tied=np.array([1.0]), links=np.array([1.0]))
    >>> one.hits_at(2), round(one.mean_reciprocal_rank(), 4)  # second or third
    (0.5, 0.4167)
    """

    above: Floats
    tied: Floats
    links: Floats

    def hits_at(self, rank: int) -> float:
        """The expected share of test links that rank this high."""
        chances = np.clip((rank - self.above) / (self.tied + 1), 0, 1)
        return float(np.average(chances, weights=self.links))

    def mean_reciprocal_rank(self) -> float:
        """The expected 1 / rank, by differences of harmonic numbers."""
        sums = digamma(self.above + self.tied + 2) - digamma(self.above + 1)
        return float(np.average(sums / (self.tied + 1), weights=self.links))

    def ogb_mean_reciprocal_rank(self) -> float:
        """The MRR as OGB and HeaRT compute it, where a link takes the middle rank of its tie."""
        return float(np.average(1 / (self.above + self.tied / 2 + 1), weights=self.links))


@dataclass(frozen=True, eq=False)
class ScoreHistogram:
    """The numbers of test links and of other pairs in bins of score, from the highest down.

    A bin holds either one score, or a range with no test link, whose order changes no metric.

    Attributes:
        positives: The number of test links in each bin.
        negatives: The number of other pairs in each bin.
        scale: How many pairs of the network each counted pair stands for; 1 unless sampled.
        own_ranks: If each test link has non-links of its own, its rank among those.

    One test link among ten equal scores:

    >>> counts = ScoreHistogram(positives=np.array([1]), negatives=np.array([9]))
    >>> counts.auc_roc(), counts.auc_pr(), counts.precision_at(np.array([3])).round(9).tolist()
    (0.5, 0.1, [0.1])
    """

    positives: Ints
    negatives: Ints
    scale: float = 1.0
    own_ranks: LinkRanks | None = None

    @cached_property
    def link_ranks(self) -> LinkRanks:
        """Where the test links rank among the non-links."""
        if self.own_ranks is not None:
            return self.own_ranks
        has_link = self.positives > 0
        tied = self.negatives[has_link]
        above = np.cumsum(self.negatives)[has_link] - tied
        return LinkRanks(above * self.scale, tied * self.scale, self.positives[has_link] * 1.0)

    @cached_property
    def _found(self) -> Floats:
        """The number of test links above each bin, followed by their total."""
        return np.append(0.0, np.cumsum(self.positives))

    @cached_property
    def _ranks(self) -> Floats:
        """The number of pairs above each bin, followed by their total."""
        return np.append(0.0, np.cumsum(self.positives + self.negatives))

    @cached_property
    def _precisions(self) -> Floats:
        """The precision at the end of each bin."""
        return self._found[1:] / np.maximum(self._ranks[1:], 1)

    def auc_roc(self) -> float:
        """The chance that a test link outranks another candidate, with half credit for a tie."""
        ahead = self._found[:-1] + self.positives / 2
        return float((ahead * self.negatives).sum() / (self._found[-1] * self.negatives.sum()))

    def auc_pr(self) -> float:
        """Average precision, with one step for each bin."""
        return float((self._precisions * self.positives).sum() / self._found[-1])

    def ndcg(self) -> float:
        """Normalised discounted cumulative gain of the whole list, shared evenly within a bin."""
        shares = self.positives / np.maximum(self.positives + self.negatives, 1)
        gain = (shares * np.diff(_discounts_up_to(self._ranks * self.scale))).sum()
        return float(gain / _discounts_up_to(self._found[-1:] * self.scale)[0])

    def precision_at(self, ranks: Ints) -> Floats:
        """The share of test links among the first ``ranks`` pairs, expected over tie orders."""
        counted = np.minimum(ranks / self.scale, self._ranks[-1])
        precision: Floats = np.interp(counted, self._ranks, self._found) / counted
        return precision

    def roc_curve(self, false_positive_rates: Floats) -> Floats:
        """The true positive rate at each false positive rate."""
        wrong = self._ranks - self._found
        recalls = self._found / self._found[-1]
        rates: Floats = np.interp(false_positive_rates * wrong[-1], wrong, recalls)
        return rates

    def pr_curve(self, recalls: Floats) -> Floats:
        """The precision of the shortest list of whole bins that reaches each recall above 0."""
        bins: Ints = np.searchsorted(self._found[1:] / self._found[-1], recalls)
        return self._precisions[bins]


class RankingCounts(NamedTuple):
    """How a method ranked the candidates of one split.

    Attributes:
        whole: The histogram of all of them.
        replicates: For the jackknife, the histogram with each group of start nodes left out in
            turn. It is empty if leaving one out would leave no test link or no other pair.
    """

    whole: ScoreHistogram
    replicates: tuple[ScoreHistogram, ...]

    @classmethod
    def of_groups(
        cls,
        positives: Ints,
        negatives: Ints,
        scale: float = 1.0,
        own_ranks: LinkRanks | None = None,
    ) -> "RankingCounts":
        """Make it from counts with a row for each group and a column for each bin."""
        whole = ScoreHistogram(positives.sum(axis=0), negatives.sum(axis=0), scale, own_ranks)
        rests = list(zip(whole.positives - positives, whole.negatives - negatives, strict=True))
        if not all(links.any() and others.any() for links, others in rests):
            return cls(whole, ())
        scale = scale * len(rests) / (len(rests) - 1)
        return cls(whole, tuple(ScoreHistogram(*rest, scale) for rest in rests))


def _discounts_up_to(ranks: Floats) -> Floats:
    """For each rank, Σ 1/log₂(r + 1) over r ≤ rank."""
    head = np.interp(ranks, np.arange(_SUMMED_RANKS + 1), _summed_discounts())
    tail = expi(np.log(np.maximum(ranks, _SUMMED_RANKS) + 1.5)) - expi(np.log(_SUMMED_RANKS + 1.5))
    total: Floats = head + np.log(2) * tail
    return total


@cache
def _summed_discounts() -> Floats:
    return np.append(0.0, np.cumsum(1 / np.log2(np.arange(2, _SUMMED_RANKS + 2))))
