"""The prior is the pair of pretrained rankers in the package. This module adapts it to a network.

Hold-outs also teach the quirks of the one experiment that gave the links, which later experiments
do not repeat. So after fine-tuning, the prior is mixed back in and the best odd walk gets a boost.
That pays where odd paths find far more links than even ones, as in an interactome. Where triangles
close it only costs precision, and is left out.
"""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np

from qlp.arrays import Floats
from qlp.engine.running.runners import Runner
from qlp.methods.blend.encoding import Codes, Inputs
from qlp.methods.blend.examples import TrainingSet
from qlp.methods.blend.feature_table import declared
from qlp.methods.blend.ranker import Ranker, Rankers
from qlp.methods.blend.training import Examples, Schedule, train

PRIOR_FILE = Path(__file__).with_name("prior.npz")

# The steps of fine-tuning grow with the hidden links, so a small network stays close to the prior.
# The limits bound the time.
_STEPS_PER_LINK, _MOST_STEPS, _MOST_DISTANT_STEPS = 0.55, 5000, 2000
# The learning rate is that of the prior's last round. The noise is higher, as examples are fewer.
_RATE, _NOISE = 2e-3, 0.2
# Beyond this many steps all members learn much the same, so only a few are trained.
_LONG_TRAINING, _FEW_MEMBERS = 2500, 2

# The shrinkage was chosen on the later experiments that docs/blend.md names under "Links found
# later". It halves at this many links, or sooner with dates, whose hold-outs resemble the future.
_HALF_SHRINKAGE_LINKS, _HALF_SHRINKAGE_LINKS_BY_DATE = 15_000, 3000
# The prior gets at most the first share. Below the second, its extra members are not worth running.
_MOST_PRIOR_SHARE, _LEAST_PRIOR_SHARE = 0.25, 0.02
# The boost starts at the knee, which is the feature's value at a rank of a fifth of the number of
# links. It adds at most this slope to the log-odds.
_KNEE, _SLOPE = 1.5, 2.0
_ODD_FEATURES, _EVEN_FEATURES = ("odd 2", "odd 4.5", "l3"), ("even 1", "ra")


@cache
def shipped_prior() -> Rankers:
    """The rankers that ``scripts/train_prior.py`` made."""
    with np.load(PRIOR_FILE, allow_pickle=False) as arrays:
        return Rankers.from_arrays(arrays)


def adapt(
    prior: Rankers,
    training_set: TrainingSet,
    links: int,
    random: np.random.Generator,
    runner: Runner,
) -> Rankers:
    """Fine-tune the prior on the hold-outs of a network with this many links."""

    def steps(examples: Examples, most: int) -> int:
        found = min(training_set.links, 2 * int(examples.hidden.sum()))
        return min(most, int(_STEPS_PER_LINK * found))

    schedule = Schedule(steps(training_set.listed, _MOST_STEPS), _RATE, _NOISE, capped=True)
    start = prior.listed.members(_FEW_MEMBERS) if schedule.steps > _LONG_TRAINING else prior.listed
    listed = train(start, training_set.listed, schedule, random, runner)
    schedule = Schedule(steps(training_set.distant, _MOST_DISTANT_STEPS), _RATE, _NOISE)
    distant = train(prior.distant, training_set.distant, schedule, random, runner)
    return Rankers(shrink_to_prior(listed, start, training_set, links), distant)


def shrink_to_prior(tuned: Ranker, prior: Ranker, training_set: TrainingSet, links: int) -> Ranker:
    """Mix the prior back in, and boost the best odd walk as far as it rivals the ranker."""
    examples = training_set.listed
    half = _HALF_SHRINKAGE_LINKS_BY_DATE if training_set.by_date else _HALF_SHRINKAGE_LINKS
    shrinkage = 1 / (1 + (links / half) ** 2)
    if _MOST_PRIOR_SHARE * shrinkage < _LEAST_PRIOR_SHARE or not examples.hidden.any():
        return tuned
    odd_precision, odd_walk = _best_feature(_ODD_FEATURES, examples)
    even_precision, _ = _best_feature(_EVEN_FEATURES, examples)
    odd_lead = 1 - even_precision / odd_precision
    share = _MOST_PRIOR_SHARE * shrinkage * odd_lead
    if share < _LEAST_PRIOR_SHARE:
        return tuned
    mixed = tuned.mixed(prior, share)
    precision = _average_precision(mixed.log_odds(Inputs(examples.names, examples.codes)), examples)
    slope = _SLOPE * shrinkage * odd_lead**2 * min(1.0, odd_precision / precision) ** 0.5
    return mixed.plus_hinge(odd_walk, _KNEE, slope)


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
