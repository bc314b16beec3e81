"""This module trains blend on a network, and uses weights, features and dates as far as they help.

The first rankers read the bare links. Each further kind of evidence gets rankers of its own, which
take the share of the log-odds that ranks the links of the check best. Dates are learned from
hold-outs by date, and all else from random hold-outs.
"""

from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from qlp.arrays import Floats
from qlp.methods.blend.check import Check
from qlp.methods.blend.encoding import Inputs
from qlp.methods.blend.examples import (
    PARTS,
    TrainingSet,
    dated_splits,
    examples_of,
    hold_out_count,
    random_splits,
    training_set_of,
)
from qlp.methods.blend.feature_table import FeatureFlags
from qlp.methods.blend.odd_boost import with_odd_boost
from qlp.methods.blend.prior import adapt
from qlp.methods.blend.ranker import Rankers
from qlp.methods.blend.training import Examples
from qlp.network import Network
from qlp.random_streams import Stream, random_stream
from qlp.validation.tuning import TuningPlan

# These shares are tried, and the first is taken where nothing can be measured. Dates never take
# all: the check sees the near future, which flatters them, and on the interaction literature and
# CollegeMsg a share of a half or three quarters found more later links than the whole.
_SHARES, _SHARES_OF_DATES = (1, 2 / 3, 1 / 3, 0), (2 / 3, 1 / 3, 0)
# With fewer hidden links than this on the shortlist, the choice of a share would be mostly chance.
_LEAST_JUDGED = 30


class Adapted(NamedTuple):
    """The result of training.

    Attributes:
        rankers: The rankers to use.
        checked: The rankers to compare with the walk, which were not trained on the check's links.
        notes: What was learned from, in sentences.
    """

    rankers: Rankers
    checked: Rankers
    notes: list[str]


def adapt_to_network(
    prior: Rankers, network: Network, flags: FeatureFlags, check: Check | None, plan: TuningPlan
) -> Adapted:
    """Fine-tune the prior on a network that is in its layout, leaving out the check's links."""
    sampling = random_stream(plan.seed, Stream.BLEND_EXAMPLES)
    training = random_stream(plan.seed, Stream.BLEND_TRAINING)

    def tuned(training_set: TrainingSet) -> Rankers:
        return adapt(prior, training_set, training, plan.execution.runner)

    def boosted(rankers: Rankers) -> Rankers:
        listed = with_odd_boost(rankers.listed, at_random.listed, network.link_count)
        return rankers._replace(listed=listed)

    earlier = network if check is None or check.kind == "hidden" else check.split.training
    at_random = _random_training_set(earlier, flags, check, sampling, plan)
    splits = list(islice(dated_splits(earlier), hold_out_count(network)))
    by_date = training_set_of(splits, flags, sampling, plan.execution) if splits else None

    present = {"weights": network.weighted, "node features": network.features is not None}
    judged, left_out, notes = None, [], []
    if check is not None and (by_date or any(present.values())):
        judged = examples_of(check.extractor, check.split, sampling, check.judges).listed
        if judged.hidden.sum() < _LEAST_JUDGED:
            judged = None
        else:
            left_out = [group for group in present if present[group]]

    rankers = tuned(at_random.without(left_out))
    for group in list(left_out):
        richer = tuned(at_random.without(set(left_out) - {group}))
        share = best_share(rankers, richer, judged, _SHARES)
        rankers = rankers.mixed(richer, share)
        notes.append(_share_note(group, share))
        if share:
            left_out.remove(group)

    checked, dated, share = rankers, None, _SHARES_OF_DATES[0]
    # Hold-outs by date include the links that a check hides at random, so it cannot judge them.
    if by_date is not None and check is not None and check.kind != "hidden":
        dated = tuned(by_date.without(left_out))
        share = best_share(rankers, dated, judged, _SHARES_OF_DATES)
        checked = rankers.mixed(dated, share)
        if judged is not None:
            notes.append(_share_note("dates", share))
    if share and check is not None and check.kind == "latest":
        # The latest links are the most like those to come, so they are learned once they have
        # served the check.
        latest = examples_of(check.extractor, check.split, sampling)
        by_date, dated = latest if by_date is None else by_date.plus(latest), None
    if by_date is not None:
        rankers = rankers.mixed(dated or tuned(by_date.without(left_out)), share)
    return Adapted(boosted(rankers), boosted(checked), [_summary(at_random, by_date), *notes])


def _random_training_set(
    network: Network,
    flags: FeatureFlags,
    check: Check | None,
    random: np.random.Generator,
    plan: TuningPlan,
) -> TrainingSet:
    """The examples of random hold-outs, which are made without regard to dates."""
    splits = random_splits(replace(network, dates=None), plan.seed)
    chosen = list(islice(splits, hold_out_count(network)))
    if check is None or check.kind != "hidden":
        return training_set_of(chosen, flags, random, plan.execution)
    # The first hold-out is the check's. Its features are computed last, as they stay in memory.
    others = training_set_of(chosen[1:], flags, random, plan.execution) if chosen[1:] else None
    if others is not None and check.sample is None:
        return others
    spare = examples_of(
        check.extractor, check.split, random, lambda first, second: ~check.judges(first, second)
    ).without(["dates"])
    return spare if others is None else others.plus(spare)


def best_share(
    rankers: Rankers, richer: Rankers, judged: Examples | None, shares: tuple[float, ...]
) -> float:
    """The share for ``richer`` that ranks the hidden links best, or the first if none is judged."""
    if judged is None:
        return shares[0]
    inputs = Inputs(judged.names, judged.codes)
    own, other = rankers.listed.log_odds(inputs), richer.listed.log_odds(inputs)
    return min(shares, key=lambda share: _mean_log_rank(own + share * (other - own), judged))


def _mean_log_rank(scores: Floats, examples: Examples) -> float:
    """The mean logarithm of the hidden links' ranks, which is steadier than a count at the top.

    Each sampled non-link counts for as many non-links as it stands for.
    """
    order = np.argsort(-scores, kind="stable")
    ranks = 1 + np.cumsum((np.exp(examples.offsets) * ~examples.hidden)[order], dtype=np.float64)
    return float(np.log(ranks[examples.hidden[order]]).mean())


def _summary(at_random: TrainingSet, by_date: TrainingSet | None) -> str:
    def source(training_set: TrainingSet, kind: str) -> str:
        count = training_set.hold_outs
        hold_outs = "1 hold-out" if count == 1 else f"{count} hold-outs"
        return f"{training_set.links:,} hidden links, from {hold_outs} {kind}"

    sources = source(at_random, f"of a random {1 / PARTS:.0%}")
    if by_date is not None:
        sources += f", and to {source(by_date, 'by date')}"
    features = len((by_date or at_random).listed.names)
    return f"Adapted blend's prior to {sources}, with {features} features."


def _share_note(group: str, share: float) -> str:
    if not share:
        return f"The {group} did not help to find links that were kept out of training."
    return (
        f"Rankers that read the {group} give {share:.0%} of the log-odds, the share that best "
        "found links that were kept out of training."
    )
