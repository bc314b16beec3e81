"""When an odd walk is boosted, and by how much."""

import numpy as np
import pytest

from qlp.methods.blend.encoding import UNIT, Inputs
from qlp.methods.blend.odd_boost import with_odd_boost
from qlp.methods.blend.ranker import Ranker
from qlp.methods.blend.training import Examples

NAMES = ("quantum walks: odd 4.5", "quantum walks: even 1")
ADAPTED = Ranker.untrained(NAMES, 2, 8, np.random.default_rng(0))
HIDDEN = np.arange(100) < 10
# Codes with an average precision of 1, 0.5 and 0.1.
SURE, HALF, BLIND = (2 * UNIT * (np.arange(100) < top) for top in (10, 20, 0))


def boosted(odd, even, links=15_000, hidden=HIDDEN):
    codes = np.column_stack([odd, even]).astype(np.int8)
    examples = Examples(NAMES, codes, hidden, np.zeros(100, np.float32))
    return with_odd_boost(ADAPTED, examples, links), Inputs(NAMES, codes)


@pytest.mark.parametrize(("even", "lead"), [(BLIND, 0.9), (HALF, 0.5)])
def test_the_boost_grows_with_the_lead_of_odd_paths(even, lead):
    ranker, inputs = boosted(SURE, even)
    expected = ADAPTED.log_odds(inputs) + HIDDEN * lead**2 / 2
    np.testing.assert_allclose(ranker.log_odds(inputs), expected, atol=1e-5)


@pytest.mark.parametrize(
    "case",
    [
        {"odd": SURE, "even": SURE},
        {"odd": HALF, "even": SURE},
        {"odd": SURE, "even": BLIND, "links": 100_000},
        {"odd": SURE, "even": BLIND, "hidden": np.zeros(100, bool)},
    ],
)
def test_otherwise_the_adapted_ranker_stands_alone(case):
    assert boosted(**case)[0] is ADAPTED
