"""Dates are used only as far as they are shown to help: this module chooses a walk's half-life.

The walk is first tuned as if there were no dates. It then meets walks with a half-life on the
latest links, over several horizons, so that one recent burst does not decide. It stays unless one
of them finds clearly more of those links.
"""

import math
from collections.abc import Callable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from qlp.engine.walks.scoring import Scorer
from qlp.methods.base import BaseMethod, Fit, two_digits
from qlp.network import Network
from qlp.network.history import last_seen
from qlp.random_streams import Stream, random_stream
from qlp.validation.splits import Split, latest_splits
from qlp.validation.tuning import LEAST_LINKS, Tuning, TuningPlan, judge, summarise

# The half-lives that tuning tries are the ages within which these shares of the links were seen.
# Halving covers a wide range in few steps, each of which costs a whole tuning of the time.
_RECENT_SHARES = (1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 32)
# The horizons, as multiples of the share of links that tuning hides. The longest leaves 60%.
_HORIZONS = (1, 2, 4)
# A half-life must find more links than none by this many standard deviations of the difference of
# two counts. It is the usual bound of 95%, and guards against the luck of the best of many.
_CLEAR_DEVIATIONS = 2.0


class Candidates(NamedTuple):
    """The settings to try at one half-life, and what makes a scorer with an output for each."""

    settings: Sequence[BaseMethod]
    make_scorer: Callable[[Network], Scorer]


class _Best(NamedTuple):
    """The best setting at one half-life, and the links that it found over all horizons."""

    method: BaseMethod
    tuning: Tuning | None
    found: float


def half_lives(network: Network) -> list[float]:
    """Half-lives to try, longest first. They follow the links' ages, so any unit will do."""
    seen = last_seen(network).data
    ages = seen.max() - seen
    if not ages.any():
        return []
    # If many links are of the last day, a quantile is 0, which is no half-life.
    typical = np.maximum(np.quantile(ages, _RECENT_SHARES), ages[ages > 0].min() / 2)
    return list(dict.fromkeys(map(two_digits, typical)))


def try_half_lives(
    timeless: Fit,
    tried: Sequence[float],
    candidates: Callable[[float], Candidates],
    network: Network,
    plan: TuningPlan,
) -> Fit:
    """Keep the fit without a half-life, or replace it by one that finds clearly more later links.

    Args:
        timeless: The method as it was tuned without dates.
        tried: The half-lives to try, longest first.
        candidates: Gives the settings to try at a half-life; at infinity, the timeless one.
        network: The dated network.
        plan: What to hide, and how to run.
    """
    assert network.dates is not None
    splits = _later_links(network, plan) if tried and network.link_count >= LEAST_LINKS else []
    if not splits:
        note = "No half-life is used, as none could be tried on later links."
        return timeless._replace(notes=(*timeless.notes, note))

    none, *rivals = (_best(candidates(each), splits, plan) for each in (math.inf, *tried))
    most = max(rival.found for rival in rivals)
    unit = " days" if network.dates.calendar else ""
    listed = f"Half-lives tried: {', '.join(f'{value:g}' for value in tried)}{unit}, and none."
    links = "validation links" if plan.validation else "of the latest links"
    if most - none.found <= _CLEAR_DEVIATIONS * math.sqrt(most + none.found):
        note = (
            f"{listed} None is used: the best found {most:,.0f} {links} against {none.found:,.0f} "
            "without, which is no clear gain."
        )
        return timeless._replace(notes=(*timeless.notes, note))
    # A shorter half-life forgets more, so the longest is taken that is within noise of the best.
    best = next(rival for rival in rivals if rival.found >= most - math.sqrt(most))
    note = (
        f"{listed} The one chosen found {best.found:,.0f} {links} against {none.found:,.0f} "
        "without."
    )
    return Fit(best.method, best.tuning, (str(best.tuning), note))


def _later_links(network: Network, plan: TuningPlan) -> list[Split]:
    """The validation links, or else the latest links over each horizon."""
    if (given := plan.validation_split(network)) is not None:
        return [given]
    latest = (islice(latest_splits(network, plan.share * horizon), 1) for horizon in _HORIZONS)
    # With few distinct dates, several horizons may hide the same links, which count only once.
    return list({split.training.link_count: split for some in latest for split in some}.values())


def _best(candidates: Candidates, splits: Sequence[Split], plan: TuningPlan) -> _Best:
    random = random_stream(plan.seed, Stream.TUNING)
    outcomes = list(judge(splits, candidates.make_scorer, plan, random))
    tuning = summarise([str(setting) for setting in candidates.settings], outcomes)
    best = 0 if tuning is None else tuning.best
    return _Best(candidates.settings[best], tuning, sum(each.found[best] for each in outcomes))
