"""Tuning chooses among the settings of a method by how well each finds held-out links."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from qlp.arrays import Floats
from qlp.engine.ranking.pairs import Pairs, pair_keys
from qlp.engine.ranking.pruning import needed_rows, surplus_twins
from qlp.engine.ranking.top import TopPairs
from qlp.engine.running.execution import Execution
from qlp.engine.running.jobs import Job
from qlp.engine.walks.scoring import Scorer
from qlp.network import Network
from qlp.network.direction import pair_positions
from qlp.random_streams import Stream, random_stream
from qlp.validation.sampling import affordable_sample
from qlp.validation.splits import Split, latest_splits, random_split

# The constants here are judgements that trade the noise of the choice against the time of tuning.
# With fewer links than this, a hold-out of a tenth has under three, and nothing is tuned.
LEAST_LINKS = 30
# Hold-outs are repeated until about this many links have been hidden, or this many times.
_ENOUGH_HIDDEN = 2000
_MOST_REPEATS = 20
# The budget of one tuning, in the units of Scorer.column_work, which are roughly core-seconds.
# If one hold-out would exceed it, start nodes are sampled, but no fewer than _LEAST_SAMPLE.
_BUDGET_WORK = 8.0
_LEAST_SAMPLE = 512
# Above this much work, it pays to find nodes with the same neighbours and to skip the surplus.
_WORTH_TWINS = 0.02
# The 97.5th percentile of the normal distribution, for a 95% interval.
_NORMAL_QUANTILE = 1.96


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


@dataclass(frozen=True)
class Tuning:
    """What tuning tried, and how well each setting did on the held-out links.

    Attributes:
        settings: The methods tried, as text.
        quality: For each, the mean precision over ranks 1 to ``ranks``: what is maximised.
        precision: For each, the precision at rank ``ranks``.
        best: The position of the setting chosen.
        ranks: The length of the lists that were judged.
        repeats: The number of hold-outs that were averaged.
        sampled_nodes: The number of start nodes where they were sampled; otherwise None.
        margin: With a sample, half the width of the 95% interval of the chosen precision.
    """

    settings: tuple[str, ...]
    quality: tuple[float, ...]
    precision: tuple[float, ...]
    best: int
    ranks: int
    repeats: int
    sampled_nodes: int | None = None
    margin: float | None = None

    def __str__(self) -> str:
        text = f"Chose {self.settings[self.best]} of {len(self.settings)} settings: "
        text += f"{self.precision[self.best]:.1%}"
        if self.margin is not None:
            text += f" ± {self.margin:.1%}"
        text += f" of its top {self.ranks:,} were held-out links"
        if self.sampled_nodes is not None:
            return f"{text} (95% interval, from a sample of {self.sampled_nodes:,} start nodes)."
        return text + (f" (mean of {self.repeats} hold-outs)." if self.repeats > 1 else ".")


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
    hold_outs: list[_HoldOut] = []
    for split in _splits(network, plan, random):
        hold_outs.append(_HoldOut(split, make_scorer, plan, random))
        if sum(each.work for each in hold_outs) >= _BUDGET_WORK:
            break
    quality = np.mean([each.curves.mean(axis=1) for each in hold_outs], axis=0)
    precision = np.mean([each.curves[:, -1] for each in hold_outs], axis=0)
    if not quality.any():
        return None
    best, last = int(np.argmax(quality)), hold_outs[-1]
    return Tuning(
        tuple(settings),
        tuple(quality.tolist()),
        tuple(precision.tolist()),
        best,
        last.curves.shape[1],
        len(hold_outs),
        None if last.sample is None else len(last.sample),
        None if last.sample is None else last.margin(best),
    )


def _splits(network: Network, plan: TuningPlan, random: np.random.Generator) -> Iterator[Split]:
    """The hold-outs: the validation links, or else the latest links, or else random ones."""
    if plan.validation:
        links = np.unique(np.sort(pair_positions(network, plan.validation), axis=1), axis=0)
        yield Split.hiding(network, links)
        return
    # Any one period may be unlike the next, so several are used however many links they hold.
    split = None
    for split in islice(latest_splits(network, plan.share), _MOST_REPEATS):
        yield split
    if split is None:
        repeats = math.ceil(_ENOUGH_HIDDEN / (plan.share * network.link_count))
        for _ in range(min(_MOST_REPEATS, repeats)):
            yield random_split(network, plan.share, random)


class _HoldOut:
    """One hold-out, scored with every setting.

    Attributes:
        sample: The sampled start nodes, or None if all were used.
        work: What scoring them cost, in the units of the budget.
        curves: For each setting, the precision at each rank from 1 on.
    """

    def __init__(
        self,
        split: Split,
        make_scorer: Callable[[Network], Scorer],
        plan: TuningPlan,
        random: np.random.Generator,
    ) -> None:
        layout, hidden = split.layout, split.test
        scorer = make_scorer(layout.network)
        self.sample = affordable_sample(
            layout, scorer.column_work, _BUDGET_WORK, _LEAST_SAMPLE, random
        )
        ranks = plan.ranks or len(hidden)
        if self.sample is not None:
            touched = np.isin(layout.position[hidden], self.sample).any(axis=1)
            ranks = max(1, round(ranks * touched.mean()))
        columns, rows = layout.columns if self.sample is None else self.sample, None
        self.work = scorer.column_work * len(columns)
        if scorer.structural and layout.network.dates is None and self.work > _WORTH_TWINS:
            columns = columns[~surplus_twins(layout, columns, ranks)]
            rows = needed_rows(layout, ranks)
        reducer = TopPairs(layout, ranks, outputs=scorer.outputs, chosen=self.sample, rows=rows)
        state = plan.execution.run(Job("Tuning", scorer, reducer, columns))
        self._hidden = np.sort(pair_keys(*hidden.T))
        self._lists = [reducer.pairs(state, output).ranked() for output in range(scorer.outputs)]
        hits = np.zeros((scorer.outputs, ranks))
        for row, top in zip(hits, self._lists, strict=True):
            row[: len(top.scores)] = self._hits(top)
        self.curves: Floats = np.cumsum(hits, axis=1) / np.arange(1, ranks + 1)

    def _hits(self, top: Pairs) -> Floats:
        """1 for each pair of the list that is a hidden link, and 0 for the others."""
        keys = pair_keys(top.sources, top.targets)
        nearest = self._hidden.take(self._hidden.searchsorted(keys), mode="clip")
        return np.asarray(nearest == keys, dtype=float)

    def margin(self, output: int) -> float:
        """Half the width of the 95% interval of one setting's precision.

        The pairs of one start node are correlated, so residuals are summed by node first.
        """
        top = self._lists[output]
        residuals = np.bincount(top.sources, self._hits(top) - self.curves[output, -1])
        return float(_NORMAL_QUANTILE * np.sqrt((residuals**2).sum()) / self.curves.shape[1])
