"""An explanation gives the Shapley value of each group of features in a pair's log-odds."""

import math

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.engine.ranking.pairs import pair_keys
from qlp.methods.blend.encoding import Codes, Inputs
from qlp.methods.blend.extractor import FeatureExtractor
from qlp.methods.blend.ranker import Ranker, Rankers

# The typical pair is the median of this many random ones, which is plenty for codes of one byte.
_SAMPLE = 2000


def group_contributions(
    rankers: Rankers, extractor: FeatureExtractor, first: Ints, second: Ints
) -> dict[str, float]:
    """What each group adds to the log-odds of one candidate, the largest first.

    A listed pair is compared with a typical pair of the shortlist, and any other with a typical
    pair of the network. Each end is an array of one position.
    """
    random, summaries = np.random.default_rng(0), extractor.summaries
    place = np.flatnonzero(pair_keys(*extractor.pairs) == pair_keys(first, second))
    if len(place):
        ranker, own = rankers.listed, extractor.inputs(place)
        others = extractor.inputs(random.integers(len(extractor), size=_SAMPLE))
    else:
        ranker, own = rankers.distant, summaries.inputs(extractor.graph, first, second)
        sample = random.integers(len(summaries.degrees), size=(2, _SAMPLE))
        others = summaries.inputs(extractor.graph, *sample)
    typical = np.median(others.codes, axis=0).astype(np.int8)
    values = shapley_values(ranker, own, typical)
    return dict(sorted(values.items(), key=lambda item: -item[1]))


def shapley_values(ranker: Ranker, own: Inputs, typical: Codes) -> dict[str, float]:
    """The exact values for one row, which add up to its log-odds less those of the typical row."""
    groups = np.array([name.partition(":")[0] for name in own.names])
    differing = np.unique(groups[own.codes[0] != typical])
    count = len(differing)
    # The bits of each number say which groups take the row's own codes, not the typical ones.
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
