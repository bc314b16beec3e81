"""This module defines when two scores count as tied.

Sums that are taken in a different order differ in their last bits. So that round-off does not break
ties, scores are compared on their leading 36 bits (about 11 digits), and reported in full.
"""

import numpy as np

from qlp.arrays import Floats

# Of the 52 bits of a float64's fraction, this many are rounded away. It is a judgement: far more
# than round-off disturbs, and far fewer than tell real scores apart.
DROPPED_BITS = 16
# Scores with the same key differ by at most 2⁻³⁶ of their size. This is four times that.
TIE_MARGIN = 2.0**-34


def tie_keys(scores: Floats) -> Floats:
    """Scores rounded for comparison: equal keys are a tie.

    >>> a, b = tie_keys(np.array([0.1 + 0.2, 0.3]))
    >>> bool(a == b)
    True
    """
    bits = np.ascontiguousarray(scores, dtype=np.float64).view(np.int64)
    rounded = (bits + (1 << (DROPPED_BITS - 1))) & -(1 << DROPPED_BITS)
    return rounded.view(np.float64)


def just_below(score: float) -> float:
    """A floor that lets through everything tied with ``score``."""
    return score - abs(score) * TIE_MARGIN
