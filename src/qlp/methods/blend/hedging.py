"""A say for the prior and for one walk, as hold-outs also teach the quirks of one experiment.

That pays where odd paths find far more links than even ones, as in an interactome. Where triangles
close, it only costs precision.
"""

import numpy as np

from qlp.arrays import Floats
from qlp.methods.blend.examples import Lessons
from qlp.methods.blend.inputs import Codes, Group, Inputs
from qlp.methods.blend.ranker import Ranker
from qlp.methods.blend.training import Examples

# The say halves at this many links: fewer with dates, whose hold-outs are like the future.
_HALF_DOUBT, _HALF_DOUBT_BY_DATE = 15_000, 3000
_PRIOR_SHARE, _LEAST_SHARE = 0.25, 0.02
_ODD = {f"{Group.QUANTUM}: odd 2", f"{Group.QUANTUM}: odd 4.5", f"{Group.THREE}: l3"}
_EVEN = {f"{Group.QUANTUM}: even 1", f"{Group.TWO}: ra"}
# The knee is the code of the pair whose rank is a fifth of the number of links.
_KNEE, _SLOPE = 1.5, 2.0


def hedged(adapted: Ranker, prior: Ranker, lessons: Lessons, links: int) -> Ranker:
    """Mix in the prior, and favour the top of the best odd walk as far as it rivals the ranker."""
    examples = lessons.listed
    doubt = 1 / (1 + (links / (_HALF_DOUBT_BY_DATE if lessons.by_date else _HALF_DOUBT)) ** 2)
    if _PRIOR_SHARE * doubt < _LEAST_SHARE or not examples.hidden.any():
        return adapted
    (odd, walk), (even, _) = _best_of(_ODD, examples), _best_of(_EVEN, examples)
    lead = 1 - even / odd
    share = _PRIOR_SHARE * doubt * lead
    if share < _LEAST_SHARE:
        return adapted
    mixed = adapted.mixed(prior, share)
    own = _average_precision(mixed.log_odds(Inputs(examples.names, examples.codes)), examples)
    return mixed.plus_hinge(walk, _KNEE, _SLOPE * doubt * lead**2 * min(1.0, odd / own) ** 0.5)


def _best_of(names: set[str], examples: Examples) -> tuple[float, str]:
    """The highest average precision of these features, and which has it."""
    columns = zip(examples.names, examples.codes.T, strict=True)
    return max((_average_precision(one, examples), name) for name, one in columns if name in names)


def _average_precision(scores: Floats | Codes, examples: Examples) -> float:
    _, tiers = np.unique(-scores, return_inverse=True)
    others = np.bincount(tiers, np.exp(examples.offsets) * ~examples.hidden)
    found = np.bincount(tiers, examples.hidden)
    return float((found * np.cumsum(found) / np.cumsum(found + others)).sum() / found.sum())
