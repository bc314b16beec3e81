"""Metrics of a ranking in which equal scores form one tier."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, expi

from qlp.arrays import Floats, Ints

_SUMMED_RANKS = 1 << 16


class Standings(NamedTuple):
    """For groups of test links: the non-links above each, those tied with it, and the links.

    A link's rank counts no other test link, and is equally likely anywhere in its tie.

    >>> one = Standings(above=np.array([1.0]), tied=np.array([1.0]), links=np.array([1.0]))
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


@dataclass(frozen=True, eq=False)
class Tiers:
    """The candidates from best to worst, as counts of test links and of other pairs in each tier.

    A tier holds equal scores, or a run of pairs with no test link, whose order changes no metric.

    Attributes:
        scale: How many pairs of the network each counted pair stands for; 1 unless sampled.
        own: Where each test link has non-links of its own, how it stands among those.

    One test link among ten equal scores:

    >>> tiers = Tiers(positives=np.array([1]), negatives=np.array([9]))
    >>> tiers.auc_roc(), tiers.auc_pr(), tiers.precision_at(np.array([3])).round(9).tolist()
    (0.5, 0.1, [0.1])
    """

    positives: Ints
    negatives: Ints
    scale: float = 1.0
    own: Standings | None = None

    @cached_property
    def standings(self) -> Standings:
        """How the test links stand among the non-links."""
        if self.own is not None:
            return self.own
        held = self.positives > 0
        tied, through = self.negatives[held], np.cumsum(self.negatives)[held]
        return Standings(
            (through - tied) * self.scale, tied * self.scale, self.positives[held] * 1.0
        )

    @cached_property
    def _found(self) -> Floats:
        """The test links before each tier, and in all."""
        return np.append(0.0, np.cumsum(self.positives))

    @cached_property
    def _ranks(self) -> Floats:
        """The pairs before each tier, and in all."""
        return np.append(0.0, np.cumsum(self.positives + self.negatives))

    @cached_property
    def _precisions(self) -> Floats:
        """The precision at the end of each tier."""
        return self._found[1:] / np.maximum(self._ranks[1:], 1)

    def auc_roc(self) -> float:
        """The chance that a test link outranks another candidate, with half credit for a tie."""
        ahead = self._found[:-1] + self.positives / 2
        return float((ahead * self.negatives).sum() / (self._found[-1] * self.negatives.sum()))

    def auc_pr(self) -> float:
        """Average precision, with one step for each tier."""
        return float((self._precisions * self.positives).sum() / self._found[-1])

    def ndcg(self) -> float:
        """Discounted gain over the whole list, shared evenly within a tier, against the ideal."""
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
        """The precision of the shortest list of whole tiers that reaches each recall above 0."""
        tiers: Ints = np.searchsorted(self._found[1:] / self._found[-1], recalls)
        return self._precisions[tiers]


def _discounts_up_to(ranks: Floats) -> Floats:
    """Σ 1/log₂(r + 1) over r ≤ rank. Far down the list, an integral equals the sum to 1e-8."""
    head = np.interp(ranks, np.arange(_SUMMED_RANKS + 1), _summed_discounts())
    tail = expi(np.log(np.maximum(ranks, _SUMMED_RANKS) + 1.5)) - expi(np.log(_SUMMED_RANKS + 1.5))
    total: Floats = head + np.log(2) * tail
    return total


@cache
def _summed_discounts() -> Floats:
    return np.append(0.0, np.cumsum(1 / np.log2(np.arange(2, _SUMMED_RANKS + 2))))
