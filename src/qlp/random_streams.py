"""The named streams of random numbers that all come from the user's one seed.

Each use of randomness draws from a stream of its own, so that drawing more numbers in one place
never changes the numbers drawn in another.
"""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """What a stream is used for.

    The numbers are arbitrary, but results and checkpoints depend on them, so they never change.
    Some were given out more than once by earlier releases. A new stream takes an unused number.
    """

    TUNING = 1
    FOLDS = 2
    EVALUATION_SAMPLE = 3
    PERTURBATION = 10
    APPROXIMATION_SAMPLE = 15

    CALIBRATION = 7
    EXPLAINED_RANK = 7
    LINK_RANKS = 8
    PAIR_FEATURE_FOLDS = 9

    BLEND_EXAMPLES = 7
    BLEND_HOLD_OUTS = 8
    BLEND_TRAINING = 9
    BLEND_NEWCOMERS = 11

    SHOT_PLAN = 2
    IDEAL_SHOTS = 3
    SAMPLER_SEEDS = 4
    SHOT_PRECISION = 5


def random_stream(seed: int, stream: Stream, *keys: int) -> np.random.Generator:
    """The generator of one stream. Further keys, such as a fold's number, divide the stream.

    >>> first, second = (random_stream(0, Stream.FOLDS).random() for _ in range(2))
    >>> first == second != random_stream(0, Stream.TUNING).random()
    True
    """
    return np.random.default_rng([seed, int(stream), *keys])
