"""When the prior is mixed back into a fine-tuned ranker, and an odd walk is boosted."""

import numpy as np
import pytest

from qlp.methods.blend.encoding import UNIT, Inputs
from qlp.methods.blend.examples import TrainingSet
from qlp.methods.blend.prior import shrink_to_prior
from qlp.methods.blend.ranker import Ranker
from qlp.methods.blend.training import Examples

NAMES = ("quantum walks: odd 4.5", "quantum walks: even 1")
ADAPTED, PRIOR = (Ranker.untrained(NAMES, 2, 8, np.random.default_rng(seed)) for seed in (0, 1))
HIDDEN = np.arange(100) < 10
# Codes with an average precision of 1, 0.5 and 0.1.
SURE, HALF, BLIND = (2 * UNIT * (np.arange(100) < top) for top in (10, 20, 0))


def shrunk(odd, even, links=15_000, by_date=False, hidden=HIDDEN):
    codes = np.column_stack([odd, even]).astype(np.int8)
    examples = Examples(NAMES, codes, hidden, np.zeros(100, np.float32))
    return shrink_to_prior(
        ADAPTED, PRIOR, TrainingSet(examples, examples, 10, 1, by_date), links
    ), codes


@pytest.mark.parametrize(("even", "lead"), [(BLIND, 0.9), (HALF, 0.5)])
def test_shrinkage_grows_with_the_lead_of_odd_paths(even, lead):
    ranker, codes = shrunk(SURE, even)
    inputs, share = Inputs(NAMES, codes), lead / 8
    expected = (1 - share) * ADAPTED.log_odds(inputs) + share * PRIOR.log_odds(inputs)
    np.testing.assert_allclose(ranker.log_odds(inputs), expected + HIDDEN * lead**2 / 2, atol=1e-5)


@pytest.mark.parametrize(
    "case",
    [
        {"odd": SURE, "even": SURE},
        {"odd": HALF, "even": SURE},
        {"odd": SURE, "even": BLIND, "links": 100_000},
        {"odd": SURE, "even": BLIND, "by_date": True},
        {"odd": SURE, "even": BLIND, "hidden": np.zeros(100, bool)},
    ],
)
def test_otherwise_the_adapted_ranker_stands_alone(case):
    assert shrunk(**case)[0] is ADAPTED
