"""Where odd paths find far more links than even ones, the top pairs of an odd walk get a boost.

A small network has too few hidden links to teach a ranker how far its best walk can be trusted.
Without the boost, blend finds fewer hidden links in sparse circuits and two-mode networks.
"""

from collections.abc import Iterable

import numpy as np

from qlp.arrays import Floats
from qlp.methods.blend.encoding import Codes, Inputs
from qlp.methods.blend.feature_table import declared
from qlp.methods.blend.ranker import Ranker
from qlp.methods.blend.training import Examples

# The boost halves at this many links, as a larger network teaches the ranker enough.
_HALF_BOOST_LINKS = 15_000
# Below this strength, the boost is not worth its extra hidden units.
_LEAST_STRENGTH = 0.08
# The boost starts at the knee, which is the feature's value at a rank of a fifth of the number of
# links. It adds at most this slope to the log-odds.
_KNEE, _SLOPE = 1.5, 2.0
_ODD_FEATURES, _EVEN_FEATURES = ("odd 2", "odd 4.5", "l3"), ("even 1", "ra")


def with_odd_boost(ranker: Ranker, examples: Examples, links: int) -> Ranker:
    """Boost the best odd walk on a network of this many links, as far as it rivals the ranker."""
    fading = 1 / (1 + (links / _HALF_BOOST_LINKS) ** 2)
    if fading < _LEAST_STRENGTH or not examples.hidden.any():
        return ranker
    odd_precision, odd_walk = _best_feature(_ODD_FEATURES, examples)
    even_precision, _ = _best_feature(_EVEN_FEATURES, examples)
    odd_lead = 1 - even_precision / odd_precision
    if fading * odd_lead < _LEAST_STRENGTH:
        return ranker
    precision = _average_precision(
        ranker.log_odds(Inputs(examples.names, examples.codes)), examples
    )
    slope = _SLOPE * fading * odd_lead**2 * min(1.0, odd_precision / precision) ** 0.5
    return ranker.plus_hinge(odd_walk, _KNEE, slope)


def _best_feature(short_names: Iterable[str], examples: Examples) -> tuple[float, str]:
    """The highest average precision among these features, and the full name of that feature."""
    names = {declared("pair", name).name for name in short_names}
    columns = zip(examples.names, examples.codes.T, strict=True)
    return max((_average_precision(one, examples), name) for name, one in columns if name in names)


def _average_precision(scores: Floats | Codes, examples: Examples) -> float:
    """Each sampled non-link counts for as many non-links as it stands for."""
    _, tiers = np.unique(-scores, return_inverse=True)
    non_links = np.bincount(tiers, np.exp(examples.offsets) * ~examples.hidden)
    found = np.bincount(tiers, examples.hidden)
    return float((found * np.cumsum(found) / np.cumsum(found + non_links)).sum() / found.sum())
