"""This module counts the shots needed to hit the best pairs, with and without amplification."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from qlp.arrays import Floats

# This is the probability with which every one of the best pairs must be hit. It is a convention.
CONFIDENCE = 0.95
# The best number of rounds for a useful share p is about π / 4√p, so this covers shares to 1e-6.
MAX_ROUNDS = 1000


def shots_to_see(rates: Floats) -> int:
    """The shots that hit every pair at least once, with probability ``CONFIDENCE``.

    With a chance r a shot, S shots miss a pair with probability close to exp(−Sr).

    >>> shots_to_see(np.array([0.001]))
    2996
    """
    rarest = float(rates.min())

    def shortfall(hits_of_rarest: float) -> float:
        misses = np.exp(-hits_of_rarest * rates / rarest)
        return float(np.log1p(-misses).sum()) - math.log(CONFIDENCE)

    return math.ceil(float(optimize.brentq(shortfall, 1, 100)) / rarest)


def amplified(useful: Floats, rounds: int) -> Floats:
    """The useful share after rounds of amplitude amplification.

    >>> amplified(np.array([0.02, 0.25]), 1).round(2).tolist()
    [0.17, 1.0]
    """
    return np.asarray(np.sin((2 * rounds + 1) * np.arcsin(np.sqrt(np.minimum(useful, 1)))) ** 2)


@dataclass(frozen=True, eq=False)
class StartNodes:
    """The start nodes of a run, or a sample of them.

    Attributes:
        useful: The useful share of each one's shots.
        weights: How many of the shots each one gets, in proportion.
        sampled: Whether these are only a sample.
    """

    useful: Floats
    weights: Floats
    sampled: bool

    def share(self, rounds: int = 0) -> float:
        """The probability that a shot is useful, after some rounds of amplitude amplification."""
        return float(np.average(amplified(self.useful, rounds), weights=self.weights))


@dataclass(frozen=True, eq=False)
class BestPairs:
    """The best pairs. ``weights`` and ``useful`` have a column for each end of a pair.

    Attributes:
        probabilities: The probability that a shot from one end is measured at the other.
        weights: The share of all shots that start at the end.
        useful: The useful share of the end's shots.
    """

    probabilities: Floats
    weights: Floats
    useful: Floats

    def rates(self, rounds: int = 0) -> Floats:
        """The probability that a shot hits each pair, after some rounds of amplification."""
        useful = np.maximum(self.useful, self.probabilities[:, None])
        return np.asarray(
            self.probabilities * (self.weights * amplified(useful, rounds) / useful).sum(axis=1)
        )

    def best_rounds(self) -> int:
        """The rounds of amplification, at least one, with which the run takes the fewest walks."""
        choices = np.unique(np.geomspace(1, MAX_ROUNDS, 60).round().astype(int)).tolist()
        possible = (n for n in choices if self.rates(n).min() > 0)
        return int(min(possible, key=lambda n: (2 * n + 1) * shots_to_see(self.rates(n))))
