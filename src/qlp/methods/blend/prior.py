"""The prior is the pair of pretrained rankers in the package, and fine-tuning adapts it."""

from functools import cache
from pathlib import Path

import numpy as np

from qlp.engine.running.runners import Runner
from qlp.methods.blend.examples import TrainingSet
from qlp.methods.blend.ranker import Rankers
from qlp.methods.blend.training import Examples, Schedule, train

PRIOR_FILE = Path(__file__).with_name("prior.npz")

# The steps of fine-tuning grow with the hidden links, so a small network stays close to the prior.
# The limits bound the time.
_STEPS_PER_LINK, _MOST_STEPS, _MOST_DISTANT_STEPS = 0.55, 5000, 2000
# The learning rate is that of the prior's last round. The noise is higher, as examples are fewer.
_RATE, _NOISE = 2e-3, 0.2
# Beyond this many steps all members learn much the same, so only a few are trained.
_LONG_TRAINING, _FEW_MEMBERS = 2500, 2


@cache
def shipped_prior() -> Rankers:
    """The rankers that ``scripts/train_prior.py`` made."""
    with np.load(PRIOR_FILE, allow_pickle=False) as arrays:
        return Rankers.from_arrays(arrays)


def adapt(
    prior: Rankers, training_set: TrainingSet, random: np.random.Generator, runner: Runner
) -> Rankers:
    """Fine-tune the prior on the hold-outs of a network."""

    def steps(examples: Examples, most: int) -> int:
        found = min(training_set.links, 2 * int(examples.hidden.sum()))
        return min(most, int(_STEPS_PER_LINK * found))

    schedule = Schedule(steps(training_set.listed, _MOST_STEPS), _RATE, _NOISE, capped=True)
    start = prior.listed.members(_FEW_MEMBERS) if schedule.steps > _LONG_TRAINING else prior.listed
    listed = train(start, training_set.listed, schedule, random, runner)
    schedule = Schedule(steps(training_set.distant, _MOST_DISTANT_STEPS), _RATE, _NOISE)
    distant = train(prior.distant, training_set.distant, schedule, random, runner)
    return Rankers(listed, distant)
