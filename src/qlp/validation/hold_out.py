"""One hold-out of tuning, on which all settings of a method are scored and judged together.

Where that is costly, poor settings are dropped early, as in successive halving: all are scored from
a part of the start nodes, and only those that may still win are scored from every one.

The constants here are judgements that trade the noise of the choice against the time of tuning.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qlp.arrays import LANES, Floats, Ints, find_keys
from qlp.engine.ranking.pairs import Pairs, pair_keys
from qlp.engine.ranking.pruning import needed_rows, surplus_twins
from qlp.engine.ranking.top import TopPairs
from qlp.engine.running.execution import Execution
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.jobs import Job, Reducer, State
from qlp.engine.walks.scoring import ScanRequest, Scorer
from qlp.engine.walks.ties import just_below
from qlp.network.layout import Layout
from qlp.validation.per_node import node_metrics, wanted_partners
from qlp.validation.sampling import affordable_sample
from qlp.validation.splits import Split

# However small the budget, this many start nodes are sampled.
_LEAST_SAMPLE = 512
# A sample need not grow past the size at which it meets this many hidden links, or holds this many
# lists.
_ENOUGH_LINKS, _ENOUGH_LISTS = 10_000, 2048
# Above this much work, it pays to find nodes with the same neighbours and to skip the surplus.
_WORTH_TWINS = 0.02
# Above this much work, it pays to drop settings early, and to start from one side only.
_WORTH_SHORTCUTS = 0.5
# The first round takes one in this many of the start nodes, but no fewer than the second number.
_FIRST_ROUND_PART, _LEAST_FIRST_ROUND = 8, 128
# After it a setting is dropped if it trails the leader by this share, and by this many standard
# deviations of the count of links that the leader found.
_SAFE_GAP, _SAFE_DEVIATIONS = 0.1, 2.0
# The 97.5th percentile of the normal distribution, for a 95% interval.
NORMAL_QUANTILE = 1.96


class Outcome(NamedTuple):
    """How each setting did on one hold-out.

    Attributes:
        quality: For each setting, the measure that tuning maximises.
        precision: The share of its listed pairs that were hidden links.
        found: The number of hidden links that it listed.
        margins: Half the width of a 95% interval: of its precision, or per node of its quality.
        ranks: The length of the lists.
        sampled_nodes: The number of start nodes if they were sampled, or else None.
        work: The counted work of scoring all settings from all those nodes.
        per_node: Whether each node's own list was judged.
    """

    quality: Floats
    precision: Floats
    found: Floats
    margins: Floats
    ranks: int
    sampled_nodes: int | None
    work: float
    per_node: bool


class HoldOut(ABC):
    """Judges the outputs of a scorer, one for each setting, on the hidden links of a split."""

    per_node: bool

    def __init__(
        self, scorer: Scorer, columns: Ints, ranks: int, sampled_nodes: int | None, work: float
    ) -> None:
        self._scorer, self._columns, self._ranks = scorer, columns, ranks
        self._sampled_nodes, self._work = sampled_nodes, work

    def outcome(self, execution: Execution) -> Outcome:
        """Score the settings, and drop the hopeless ones early where that saves time."""
        figures = self._figures_by_rounds(execution)
        quality, precision, found, margins = figures.T
        rest = self._ranks, self._sampled_nodes, self._work, self.per_node
        return Outcome(quality, precision, found, margins, *rest)

    def _figures_by_rounds(self, execution: Execution) -> Floats:
        scorer, columns = self._scorer, self._columns
        count = max(_LEAST_FIRST_ROUND, len(columns) // _FIRST_ROUND_PART // LANES * LANES)
        can_narrow = scorer.outputs > 1 and scorer.only(np.arange(1)) is not None
        if self._work <= _WORTH_SHORTCUTS or 2 * count > len(columns) or not can_narrow:
            return self._figures(self._lists(scorer, columns, (), execution), columns)
        first = self._first_round(count)
        # One block goes ahead, so that the tasks that follow can skip what could not enter a list.
        lists = self._lists(scorer, first[:LANES], (), execution)
        lists = self._lists(scorer, first[LANES:], lists, execution)
        figures = self._figures(lists, first)

        quality, leader = figures[:, 0], int(figures[:, 0].argmax())
        gap = max(_SAFE_GAP, _SAFE_DEVIATIONS / np.sqrt(max(1.0, figures[leader, 2])))
        kept = np.flatnonzero(quality >= (1 - gap) * quality[leader])
        narrowed, rest = scorer.only(kept), np.setdiff1d(columns, first)
        assert narrowed is not None
        lists = self._lists(narrowed, rest, [lists[setting] for setting in kept], execution)
        final = self._figures(lists, columns)
        # A dropped setting is taken to stay as far behind the leader as it was.
        at_first = np.where(figures[leader] > 0, figures[leader], 1)
        figures *= final[np.searchsorted(kept, leader)] / at_first
        figures[kept] = final
        return figures

    @abstractmethod
    def _first_round(self, count: int) -> Ints:
        """So many of the columns, to score in the first round."""

    @abstractmethod
    def _lists(
        self, scorer: Scorer, columns: Ints, earlier: Sequence[Pairs], execution: Execution
    ) -> list[Pairs]:
        """The listed pairs of each output, from these columns and from any earlier ones."""

    @abstractmethod
    def _figures(self, lists: Sequence[Pairs], columns: Ints) -> Floats:
        """A row for each output, of its quality, precision, links found and margin."""


class TopListHoldOut(HoldOut):
    """Judges the top of all pairs, by its mean precision over the ranks.

    Args:
        split: The training network and its hidden links.
        scorer: The scorer of the split's layout.
        ranks: The length of the list; by default the number of hidden links.
        budget: The counted work above which start nodes are sampled.
        random: Draws the sample.
    """

    per_node = False

    def __init__(
        self,
        split: Split,
        scorer: Scorer,
        ranks: int | None,
        budget: float,
        random: np.random.Generator,
    ) -> None:
        layout, network = split.layout, split.layout.network
        self._layout, self._hidden = layout, np.sort(pair_keys(*split.test.T))
        if (whole := scorer.column_work * network.node_count) > budget:
            budget = min(budget, whole * _ENOUGH_LINKS / (2 * len(split.test)))
        sample = affordable_sample(layout, scorer.column_work, budget, _LEAST_SAMPLE, random)
        columns = layout.columns if sample is None else sample
        work = scorer.column_work * len(columns)

        self._chosen = sample
        if sample is None and network.sides is not None and work > _WORTH_SHORTCUTS:
            # Every pair has an end on each side, so the columns of one side meet them all.
            linked = network.degrees > 0
            sides = np.flatnonzero(linked & network.sides), np.flatnonzero(linked & ~network.sides)
            self._chosen = columns = min(sides, key=len)
        # A pair is met in the column of the first of its ends that is a start node.
        ends = layout.position[split.test]
        self._meeting = np.where(np.isin(ends, columns), ends, network.node_count).min(axis=1)
        ranks = ranks or len(split.test)
        if sample is not None:
            ranks = max(1, round(ranks * (self._meeting < network.node_count).mean()))

        self._rows = None
        if scorer.structural and network.dates is None and work > _WORTH_TWINS:
            columns = columns[~surplus_twins(layout, columns, ranks)]
            self._rows = needed_rows(layout, ranks)
        super().__init__(scorer, columns, ranks, None if sample is None else len(sample), work)

    def _first_round(self, count: int) -> Ints:
        # Columns come by falling degree, and the first few meet most of the hidden links.
        return self._columns[:count]

    def _lists(
        self, scorer: Scorer, columns: Ints, earlier: Sequence[Pairs], execution: Execution
    ) -> list[Pairs]:
        ranks = self._ranks
        top = TopPairs(
            self._layout, ranks, outputs=scorer.outputs, chosen=self._chosen, rows=self._rows
        )
        lowest = [each.scores.min() if len(each.scores) == ranks else None for each in earlier]
        floors = np.array([-np.inf if score is None else just_below(score) for score in lowest])
        reducer = _AboveFloors(top, floors) if earlier else top
        state = execution.run(Job("Tuning", scorer, reducer, columns))
        lists = [top.pairs(state, output) for output in range(scorer.outputs)]
        if not earlier:
            return lists
        return [Pairs.join(parts).best(ranks) for parts in zip(earlier, lists, strict=True)]

    def _figures(self, lists: Sequence[Pairs], columns: Ints) -> Floats:
        # The lists are cut in proportion to the hidden links that these columns meet.
        met, in_all = ((self._meeting <= some[-1]).sum() for some in (columns, self._columns))
        ranks = self._ranks if met == in_all else max(1, round(self._ranks * met / in_all))
        return np.array([self._figures_of(top.best(ranks).ranked(), ranks) for top in lists])

    def _figures_of(self, top: Pairs, ranks: int) -> tuple[float, ...]:
        keys = pair_keys(top.sources, top.targets)
        is_hit = find_keys(self._hidden, keys)[0]
        found = np.cumsum(np.pad(is_hit, (0, ranks - len(keys))), dtype=np.float64)
        curve = found / np.arange(1, ranks + 1)
        # The pairs of one start node are correlated, so residuals are summed by node first.
        residuals = np.bincount(top.sources, is_hit - curve[-1])
        margin = NORMAL_QUANTILE * np.sqrt((residuals**2).sum()) / ranks
        return curve.mean(), curve[-1], found[-1], margin


class NodeListsHoldOut(HoldOut):
    """Judges the list of each node that has a hidden link, by the mean NDCG.

    Args:
        split: The training network and its hidden links.
        scorer: The scorer of the split's layout.
        length: The length of each list.
        budget: The counted work above which the nodes are sampled.
        random: Draws the sample.
    """

    per_node = True

    def __init__(
        self, split: Split, scorer: Scorer, length: int, budget: float, random: np.random.Generator
    ) -> None:
        self._layout, self._wanted = split.layout, wanted_partners(split.training, split.test)
        columns, sampled = np.unique(self._layout.position[self._wanted[:, 0]]), None
        count = min(max(int(budget / scorer.column_work), _LEAST_SAMPLE), _ENOUGH_LISTS)
        if count < len(columns):
            columns, sampled = np.sort(random.choice(columns, count, replace=False)), count
        super().__init__(scorer, columns, length, sampled, scorer.column_work * len(columns))

    def _first_round(self, count: int) -> Ints:
        # Every list counts alike, so nodes of all degrees are taken.
        return self._columns[np.arange(count) * len(self._columns) // count]

    def _lists(
        self, scorer: Scorer, columns: Ints, earlier: Sequence[Pairs], execution: Execution
    ) -> list[Pairs]:
        reducer = _ListsOfEachOutput(self._layout, self._ranks)
        state = execution.run(Job("Tuning", scorer, reducer, columns))
        listed = Pairs(*(state[field] for field in Pairs._fields))
        lists = [listed.take(state["outputs"] == output) for output in range(scorer.outputs)]
        if not earlier:
            return lists
        return [Pairs.join(parts) for parts in zip(earlier, lists, strict=True)]

    def _figures(self, lists: Sequence[Pairs], columns: Ints) -> Floats:
        wanted = self._wanted[np.isin(self._layout.position[self._wanted[:, 0]], columns)]
        rows = []
        for listed in lists:
            by_node = listed.take(np.argsort(listed.sources, kind="stable"))
            metrics = node_metrics(by_node, wanted, self._ranks)
            margin = NORMAL_QUANTILE * metrics.ndcg.std() / np.sqrt(len(columns))
            precision = metrics.found.mean() / self._ranks
            rows.append((metrics.ndcg.mean(), precision, metrics.found.sum(), margin))
        return np.array(rows)


@job_part("AboveFloors")
class _AboveFloors(Reducer):
    """Keeps the best pairs of each output that reach a floor, which other columns have proved."""

    def __init__(self, top: TopPairs, floors: Floats) -> None:
        self._top, self._floors = top, floors
        self.state_bytes = top.state_bytes

    def reduce(self, scorer: Scorer, columns: Ints, hint: Floats | None) -> State:
        return self._top.reduce(scorer, columns, self._floors if hint is None else hint)

    def merge(self, states: Sequence[State]) -> State:
        return self._top.merge(states)

    def hint(self, state: State) -> Floats:
        return np.maximum(self._floors, self._top.hint(state))


@job_part("ListsOfEachOutput")
class _ListsOfEachOutput(Reducer):
    """Keeps the best partners of each node under each output, with the output of each pair."""

    def __init__(self, layout: Layout, count: int) -> None:
        self._original, self._count = layout.original, count

    def reduce(self, scorer: Scorer, columns: Ints, hint: None) -> State:
        lists: list[Pairs] = []
        outputs: list[Ints] = [np.empty(0, np.int32)]
        for entries in scorer.scan(columns, ScanRequest(once=False, best=self._count)):
            ends = self._original[entries.columns], self._original[entries.rows]
            lists.append(Pairs(*ends, entries.scores).best_of_each(self._count))
            outputs.append(np.full(len(lists[-1].scores), entries.output, np.int32))
        return Pairs.join(lists)._asdict() | {"outputs": np.concatenate(outputs)}
