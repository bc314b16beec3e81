"""The rankers that ship with the package, and their adaptation to one network."""

from functools import cache
from pathlib import Path

import numpy as np

from qlp.engine.running.runners import Runner
from qlp.methods.blend.examples import Lessons
from qlp.methods.blend.hedging import hedged
from qlp.methods.blend.ranker import Rankers
from qlp.methods.blend.training import Examples, Schedule, train

PRIOR_FILE = Path(__file__).with_name("prior.npz")

# Adaptation takes more steps the more hidden links it has, so few leave the prior nearly as it is.
_STEPS_PER_LINK, _MOST_STEPS, _MOST_DISTANT_STEPS = 0.55, 5000, 2000
_RATE, _NOISE = 2e-3, 0.2
# Beyond this many steps, all members learn much the same, and these few will do.
_LONG_TRAINING, _FEW_MEMBERS = 2500, 2


@cache
def shipped_prior() -> Rankers:
    """The rankers that ``scripts/train_prior.py`` made."""
    with np.load(PRIOR_FILE, allow_pickle=False) as arrays:
        return Rankers.from_arrays(arrays)


def adapt(
    prior: Rankers, lessons: Lessons, links: int, random: np.random.Generator, runner: Runner
) -> Rankers:
    """Go on training on the hold-outs of a network that has so many links."""

    def steps(examples: Examples, most: int) -> int:
        found = min(lessons.links, 2 * int(examples.hidden.sum()))
        return min(most, int(_STEPS_PER_LINK * found))

    schedule = Schedule(steps(lessons.listed, _MOST_STEPS), _RATE, _NOISE, capped=True)
    start = prior.listed.members(_FEW_MEMBERS) if schedule.steps > _LONG_TRAINING else prior.listed
    listed = train(start, lessons.listed, schedule, random, runner=runner)
    schedule = Schedule(steps(lessons.distant, _MOST_DISTANT_STEPS), _RATE, _NOISE)
    distant = train(prior.distant, lessons.distant, schedule, random, runner=runner)

    return Rankers(hedged(listed, start, lessons, links), distant)
