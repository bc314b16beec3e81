"""The rankers that ship with the package, and their adaptation to one network."""

from functools import cache
from pathlib import Path

import numpy as np

from qlp.arrays import Floats
from qlp.methods.blend.examples import Lessons
from qlp.methods.blend.inputs import Codes, Group, Inputs
from qlp.methods.blend.ranker import Ranker, Rankers
from qlp.methods.blend.training import Examples, Schedule, train
from qlp.running.runners import Runner

PRIOR_FILE = Path(__file__).with_name("prior.npz")

# Adaptation takes more steps the more hidden links it has, so few leave the prior nearly as it is.
_STEPS_PER_LINK, _MOST_STEPS, _MOST_DISTANT_STEPS = 0.55, 5000, 2000
_RATE, _NOISE = 2e-3, 0.2
# Beyond this many steps, all members learn much the same, and these few will do.
_LONG_TRAINING, _FEW_MEMBERS = 2500, 2
# Hold-outs teach the quirks of one experiment too, so the prior and a walk keep a say. It is half
# as large on a network of this many links: fewer with dates, whose hold-outs are like the future.
_HALF_DOUBT, _HALF_DOUBT_BY_DATE = 15_000, 3000
_PRIOR_SHARE, _LEAST_SHARE = 0.25, 0.02
_ANCHORS = {f"{Group.QUANTUM}: {walk}" for walk in ("odd 2", "odd 4.5", "even 1")}
# The knee is the code of the pair whose rank is a fifth of the number of links.
_ANCHOR_KNEE, _ANCHOR_SLOPE = 1.5, 1.3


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

    doubt = 1 / (1 + (links / (_HALF_DOUBT_BY_DATE if lessons.by_date else _HALF_DOUBT)) ** 2)
    if _PRIOR_SHARE * doubt >= _LEAST_SHARE:
        listed = _anchored(listed.mixed(start, _PRIOR_SHARE * doubt), lessons.listed, doubt)
    return Rankers(listed, distant)


def _anchored(ranker: Ranker, examples: Examples, doubt: float) -> Ranker:
    """Favour the top of the best short walk, as far as that walk rivals the ranker."""
    walks = {
        name: examples.codes[:, i] for i, name in enumerate(examples.names) if name in _ANCHORS
    }
    if not walks or not examples.hidden.any():
        return ranker
    precision, name = max((_average_precision(one, examples), name) for name, one in walks.items())
    own = _average_precision(ranker.log_odds(Inputs(examples.names, examples.codes)), examples)
    return ranker.plus_hinge(name, _ANCHOR_KNEE, _ANCHOR_SLOPE * doubt * min(1.0, precision / own))


def _average_precision(scores: Floats | Codes, examples: Examples) -> float:
    _, tiers = np.unique(-scores, return_inverse=True)
    others = np.bincount(tiers, np.exp(examples.offsets) * ~examples.hidden)
    found = np.bincount(tiers, examples.hidden)
    return float((found * np.cumsum(found) / np.cumsum(found + others)).sum() / found.sum())
