"""The shots that see the best pairs, with and without amplitude amplification."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from qlp.arrays import Floats

CONFIDENCE = 0.95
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
    """The useful share and the share of the shots of each start node, or of a sample of them."""

    useful: Floats
    weights: Floats
    sampled: bool

    def share(self, rounds: int = 0) -> float:
        """The chance that a shot is useful."""
        return float(np.average(amplified(self.useful, rounds), weights=self.weights))


@dataclass(frozen=True, eq=False)
class BestPairs:
    """The best pairs, each with a column for either end.

    Attributes:
        probabilities: That a shot from one end, if there is one, lands on the other.
        weights: The share of the shots that start at the end.
        useful: The useful share of the end's shots.
    """

    probabilities: Floats
    weights: Floats
    useful: Floats

    def rates(self, rounds: int = 0) -> Floats:
        """The chance that a shot hits each pair."""
        useful = np.maximum(self.useful, self.probabilities[:, None])
        return np.asarray(
            self.probabilities * (self.weights * amplified(useful, rounds) / useful).sum(axis=1)
        )

    def best_rounds(self) -> int:
        """The rounds, at least one and the same from every node, that take the fewest walks."""
        choices = np.unique(np.geomspace(1, MAX_ROUNDS, 60).round().astype(int)).tolist()
        possible = (n for n in choices if self.rates(n).min() > 0)
        return int(min(possible, key=lambda n: (2 * n + 1) * shots_to_see(self.rates(n))))
