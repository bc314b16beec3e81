"""Chooses the nodes whose own lists are judged in a split, and the pairs that compete in them."""

import numpy as np

from qlp.engine.ranking.pairs import Pairs
from qlp.engine.running.execution import Execution
from qlp.engine.walks.scoring import Scorer
from qlp.validation.negatives import GivenCandidateSet, GivenPairs
from qlp.validation.per_node import NodeMetrics, judge_lists, node_metrics, wanted_partners
from qlp.validation.splits import Split


class NodeLists:
    """The lists of the nodes that have a test link, in which every candidate competes.

    Args:
        split: The training network and its test links.
        length: The length of each list.
        sample: The greatest number of lists to judge, or None for all.
        random: Draws that sample.

    Attributes:
        node_count: The number of nodes that have a test link.
        columns: The columns of the layout whose lists are judged.
    """

    def __init__(
        self, split: Split, length: int, sample: int | None, random: np.random.Generator
    ) -> None:
        self._split, self._length = split, length
        nodes = np.unique(wanted_partners(split.training, split.test)[:, 0])
        self.node_count = len(nodes)
        if sample is not None and sample < len(nodes):
            nodes = random.choice(nodes, sample, replace=False)
        self.columns = np.sort(split.layout.position[nodes])

    def judge(self, scorer: Scorer, name: str, execution: Execution) -> NodeMetrics:
        """Make the lists, and measure each."""
        label = f"{name}: each node's list"
        return judge_lists(self._split, scorer, self._length, execution, label, self.columns)


class GivenNodeLists:
    """Lists in which only a node's given pairs compete, as in leave-one-out evaluation.

    A pair belongs to its node of the first side, or without sides to the node that it names first.

    Attributes:
        node_count: The number of nodes that have a test link.
        notes: A warning, if some have so few given pairs that their list has room for all.
        columns: The columns of the layout that are scored.
    """

    def __init__(self, split: Split, length: int, given: GivenPairs) -> None:
        self._length = length
        self._candidates = GivenCandidateSet(split.layout, given)
        self.columns = self._candidates.columns
        pairs = np.concatenate([given.test, given.negatives])
        if (sides := split.training.sides) is not None:
            pairs = np.where(sides[pairs[:, :1]], pairs[:, ::-1], pairs)
        self._wanted = np.unique(pairs[: len(given.test)], axis=0)
        self._pairs, self._rows = np.unique(pairs, axis=0, return_index=True)
        pair_counts = np.bincount(self._pairs[:, 0])[np.unique(self._wanted[:, 0])]
        self.node_count, self.notes = len(pair_counts), []
        if short := int((pair_counts <= length).sum()):
            self.notes.append(
                f"Nodes whose list has room for all their given pairs: {short:,} of "
                f"{self.node_count:,}. A smaller `per_node` would tell methods apart better."
            )

    def judge(self, scorer: Scorer, name: str, execution: Execution) -> NodeMetrics:
        """Make the lists, and measure each. A pair with no evidence is never listed."""
        scores = self._candidates.scores(scorer, name, execution)[self._rows]
        lists = Pairs(self._pairs[:, 0], self._pairs[:, 1], scores).take(scores != 0)
        return node_metrics(lists.ranked(by_source=True), self._wanted, self._length)
