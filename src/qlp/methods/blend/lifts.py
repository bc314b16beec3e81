"""Which groups of evidence lifted a pair: their Shapley values in its log-odds."""

import math

import numpy as np

from qlp.arrays import Floats
from qlp.engine.ranking.pairs import pair_keys
from qlp.engine.running.execution import Execution
from qlp.methods.blend.inputs import Codes, Inputs
from qlp.methods.blend.method import TrainedBlend, evidence_of
from qlp.methods.blend.ranker import Ranker
from qlp.network import Network
from qlp.network.layout import Layout

_SAMPLE = 2000


class Lifts:
    """Compares pairs with a typical one: of the shortlist, or for any other pair, of the network.

    A model keeps the scores of the shortlist but not its features, which are found again here.
    """

    def __init__(self, method: TrainedBlend, network: Network, execution: Execution | None) -> None:
        self._rankers = method.rankers
        self._layout = Layout.of(network)
        self._evidence = evidence_of(self._layout.network, method.recipe, execution or Execution())
        self._keys = pair_keys(*self._evidence.pairs)

    def of(self, source: int, target: int) -> dict[str, float]:
        """For a candidate, what each group adds to the log-odds, the largest first."""
        evidence, random = self._evidence, np.random.default_rng(0)
        ends = self._layout.position[[[source], [target]]]
        place = np.flatnonzero(self._keys == pair_keys(*ends))
        if len(place):
            ranker, own = self._rankers.listed, evidence.inputs(place)
            others = evidence.inputs(random.integers(len(evidence), size=_SAMPLE))
        else:
            ranker, own = self._rankers.distant, evidence.atlas.inputs(evidence.graph, *ends)
            sample = random.integers(len(self._layout.position), size=(2, _SAMPLE))
            others = evidence.atlas.inputs(evidence.graph, *sample)
        typical = np.median(others.codes, axis=0).astype(np.int8)
        lifts = shapley_values(ranker, own, typical)
        return dict(sorted(lifts.items(), key=lambda item: -item[1]))


def shapley_values(ranker: Ranker, own: Inputs, typical: Codes) -> dict[str, float]:
    """For one row: they add up to its log-odds less those of the typical row."""
    groups = np.array([name.partition(":")[0] for name in own.names])
    differing = np.unique(groups[own.codes[0] != typical])
    count = len(differing)
    subsets = np.arange(1 << count)
    members = (subsets[:, None] >> np.arange(count) & 1).astype(np.bool_)
    taken = members @ (differing[:, None] == groups)
    odds: Floats = ranker.log_odds(own._replace(codes=np.where(taken, own.codes, typical)))
    weights = np.array([1 / (count * math.comb(count - 1, size)) for size in range(count)])
    values = {}
    for bit, group in enumerate(differing.tolist()):
        without = subsets[~members[:, bit]]
        gains = odds[without | 1 << bit] - odds[without]
        values[group] = float((weights[members[without].sum(axis=1)] * gains).sum())
    return values
