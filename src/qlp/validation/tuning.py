"""Tuning chooses among the settings of a method by how well each finds held-out links."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from qlp.engine.running.execution import Execution
from qlp.engine.walks.scoring import Scorer
from qlp.network import Network
from qlp.network.direction import pair_positions
from qlp.random_streams import Stream, random_stream
from qlp.validation.hold_out import HoldOut, NodeListsHoldOut, Outcome, TopListHoldOut
from qlp.validation.splits import Split, latest_splits, random_split

# The constants here are judgements that trade the noise of the choice against the time of tuning.
# With fewer links than this, a hold-out of a tenth has under three, and nothing is tuned.
LEAST_LINKS = 30
# Hold-outs are repeated until about this many links have been hidden, or this many times.
_ENOUGH_HIDDEN = 2000
_MOST_REPEATS = 20
# The budget of one tuning, in the units of Scorer.column_work, which are roughly core-seconds.
# If one hold-out would exceed it, start nodes are sampled.
_BUDGET_WORK = 8.0
# Recommenders are compared on lists of 20, so named sides are tuned for that unless told otherwise.
_USUAL_LIST = 20
# A shorter list holds too few hidden links to tell settings apart, and a longer one costs more.
_SHORTEST_LIST, _LONGEST_LIST = 10, 100


@dataclass(frozen=True)
class TuningPlan:
    """How a method is to be tuned.

    Attributes:
        seed: Decides which links are hidden.
        execution: Where and how the jobs run.
        share: The share of the links to hide; the paper hides a tenth. With dates, the latest.
        ranks: The length of the list that is judged; by default the number of hidden links.
        validation: Pairs of nodes to look for in place of hidden links.
        approximate: The user's option of that name, which allows local walks.
        per_node: Judge each node's own list, of this length, and not the top of all pairs.
    """

    seed: int = 0
    execution: Execution = field(default_factory=Execution)
    share: float = 0.1
    ranks: int | None = None
    validation: tuple[tuple[Hashable, Hashable], ...] = ()
    approximate: bool | float = False
    per_node: int | None = None

    def list_length(self, network: Network) -> int | None:
        """The length at which each node's list is judged, or None to judge the top of all pairs."""
        if self.per_node is None:
            return None if network.side_names is None else _USUAL_LIST
        return min(max(self.per_node, _SHORTEST_LIST), _LONGEST_LIST)

    def validation_split(self, network: Network) -> Split | None:
        """The split that hides the validation links, if there are any."""
        if not self.validation:
            return None
        links = np.unique(np.sort(pair_positions(network, self.validation), axis=1), axis=0)
        return Split.hiding(network, links)


@dataclass(frozen=True)
class Tuning:
    """What tuning tried, and how well each setting did on the held-out links.

    Attributes:
        settings: The methods tried, as text.
        quality: For each, what is maximised: the mean precision over ranks 1 to ``ranks``, or with
            ``per_node`` the mean NDCG. For a setting that was dropped early it is an estimate.
        precision: For each, the precision at rank ``ranks``.
        best: The position of the setting chosen.
        ranks: The length of the lists that were judged.
        repeats: The number of hold-outs that were averaged.
        sampled_nodes: The number of start nodes where they were sampled; otherwise None.
        margin: With a sample, half the width of the 95% interval of the chosen precision, or with
            ``per_node`` of its NDCG.
        per_node: Whether each node's own list was judged, and not the top of all pairs.
    """

    settings: tuple[str, ...]
    quality: tuple[float, ...]
    precision: tuple[float, ...]
    best: int
    ranks: int
    repeats: int
    sampled_nodes: int | None = None
    margin: float | None = None
    per_node: bool = False

    def __str__(self) -> str:
        if self.per_node:
            margin = "" if self.margin is None else f" ± {self.margin:.3f}"
            found = (
                f"its list for each node scored an NDCG@{self.ranks} of "
                f"{self.quality[self.best]:.3f}{margin}, where 1 is perfect"
            )
        else:
            margin = "" if self.margin is None else f" ± {self.margin:.1%}"
            found = (
                f"{self.precision[self.best]:.1%}{margin} of its top {self.ranks:,} predictions "
                "were right"
            )
        basis = f" (mean of {self.repeats} tests)" if self.repeats > 1 else ""
        if self.sampled_nodes is not None:
            basis = f" (95% interval, from a sample of {self.sampled_nodes:,} start nodes)"
        return (
            f"Chose {self.settings[self.best]} after trying {len(self.settings)} settings. "
            f"With some known links hidden as a test, {found}{basis}."
        )


def tune(
    network: Network,
    settings: Sequence[str],
    make_scorer: Callable[[Network], Scorer],
    plan: TuningPlan,
) -> Tuning | None:
    """Judge each setting on held-out links.

    Args:
        network: The network to hide links from.
        settings: The text of each setting.
        make_scorer: Makes, for a training network, a scorer with one output for each setting.
        plan: What to hide, and how to run.

    Returns:
        None if the network is too small, or if no setting finds any hidden link.
    """
    if network.link_count < LEAST_LINKS:
        return None
    random = random_stream(plan.seed, Stream.TUNING)
    outcomes = []
    for outcome in judge(_splits(network, plan, random), make_scorer, plan, random):
        outcomes.append(outcome)
        if sum(each.work for each in outcomes) >= _BUDGET_WORK:
            break
    return summarise(settings, outcomes)


def judge(
    splits: Iterable[Split],
    make_scorer: Callable[[Network], Scorer],
    plan: TuningPlan,
    random: np.random.Generator,
) -> Iterator[Outcome]:
    """Score each split in turn with every setting, by the measure of the user's question."""
    for split in splits:
        scorer, length = make_scorer(split.layout.network), plan.list_length(split.training)
        hold_out: HoldOut = (
            TopListHoldOut(split, scorer, plan.ranks, _BUDGET_WORK, random)
            if length is None
            else NodeListsHoldOut(split, scorer, length, _BUDGET_WORK, random)
        )
        yield hold_out.outcome(plan.execution)


def summarise(settings: Sequence[str], outcomes: Sequence[Outcome]) -> Tuning | None:
    """Average the hold-outs, and choose the best setting. None if no setting found any link."""
    quality = np.mean([each.quality for each in outcomes], axis=0)
    precision = np.mean([each.precision for each in outcomes], axis=0)
    if not quality.any():
        return None
    best, last = int(np.argmax(quality)), outcomes[-1]
    return Tuning(
        tuple(settings),
        tuple(quality.tolist()),
        tuple(precision.tolist()),
        best,
        last.ranks,
        len(outcomes),
        last.sampled_nodes,
        None if last.sampled_nodes is None else float(last.margins[best]),
        last.per_node,
    )


def continued(earlier: Tuning, later: Tuning) -> Tuning:
    """Join a tuning with a later one, whose first setting is the best of the earlier.

    The two may have sampled other nodes, so earlier figures are scaled to agree on that setting.
    """

    def joined(first: tuple[float, ...], second: tuple[float, ...]) -> tuple[float, ...]:
        scale = second[0] / first[earlier.best] if first[earlier.best] else 1.0
        return (*(value * scale for value in first), *second[1:])

    return replace(
        later,
        settings=earlier.settings + later.settings[1:],
        quality=joined(earlier.quality, later.quality),
        precision=joined(earlier.precision, later.precision),
        best=len(earlier.settings) + later.best - 1 if later.best else earlier.best,
    )


def _splits(network: Network, plan: TuningPlan, random: np.random.Generator) -> Iterator[Split]:
    """The hold-outs: the validation links, or else the latest links, or else random ones."""
    if (split := plan.validation_split(network)) is not None:
        yield split
        return
    # Any one period may be unlike the next, so several are used however many links they hold.
    for split in islice(latest_splits(network, plan.share), _MOST_REPEATS):
        yield split
    if split is None:
        repeats = math.ceil(_ENOUGH_HIDDEN / (plan.share * network.link_count))
        for _ in range(min(_MOST_REPEATS, repeats)):
            yield random_split(network, plan.share, random)
