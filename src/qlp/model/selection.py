"""Which pairs a prediction lists: the best overall, the best of each node, or given ones."""

import numbers
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qlp.arrays import Ints
from qlp.engine.ranking.approximation import Question, identity_of
from qlp.engine.ranking.lookup import score_pairs
from qlp.engine.ranking.pairs import Pairs
from qlp.engine.ranking.pruning import top_pairs
from qlp.engine.ranking.top import TopPairs, TopPerNode
from qlp.engine.running.execution import Execution
from qlp.engine.running.jobs import Job
from qlp.engine.walks.approximate.columns import DEPTH
from qlp.engine.walks.scoring import Scorer
from qlp.engine.walks.screens import ScreenedScorer
from qlp.errors import QlpError, check_count
from qlp.io.naming.node_list import Absent, read_node_list
from qlp.methods.base import BaseMethod
from qlp.model.calibration import require_enough_links
from qlp.model.given_pairs import positions_of_pairs
from qlp.network import Network, are_candidates, positions_of
from qlp.network.layout import Layout

DEFAULT_TOP = 100
DEFAULT_MISSING_SHARE = 0.1
# Every pair within a list is scored and held.
_MOST_MEMBERS = 5_000


@dataclass(frozen=True, eq=False)
class Selection:
    """The checked choice, with nodes as positions in the network.

    Attributes:
        missing_share: The share of links that probabilities take to be missing; None for none.
        within: Whether both ends of a pair must be among ``nodes``.
        absent: The names of a node list that gave no node.
    """

    count: int
    per_node: bool = False
    nodes: Ints | None = None
    pairs: Ints | None = None
    min_precision: float | None = None
    missing_share: float | None = None
    notes: tuple[str, ...] = ()
    within: bool = False
    absent: tuple[Absent, ...] = ()
    approximate: bool | float = False

    @classmethod
    def of(
        cls,
        network: Network,
        top: int | None,
        per_node: int | None,
        nodes: Iterable[Hashable] | None,
        pairs: Any,
        min_precision: float | None,
        node_list: Any = None,
        node_column: str | int | None = None,
        within: bool = False,
    ) -> "Selection":
        """Check the arguments of ``predict``."""
        if sum(option is not None for option in (top, per_node, pairs)) > 1:
            raise QlpError("Give only one of `top`, `per_node` and `pairs`.")
        precision = None if min_precision is None else _share("min_precision", min_precision)
        if pairs is not None:
            if nodes is not None or node_list is not None or within:
                option = "within" if within else "node_list" if nodes is None else "nodes"
                raise QlpError(f"`pairs` already names the nodes. Leave out `{option}`.")
            return cls._given(network, pairs, precision)
        chosen, absent, notes = _chosen_nodes(network, nodes, node_list, node_column)
        if within and (chosen is None or not 1 < len(chosen) <= _MOST_MEMBERS):
            raise QlpError(
                f"`within` needs from 2 to {_MOST_MEMBERS:,} nodes. Give them with `node_list`."
            )
        query = cls(0, False, chosen, None, precision, notes=notes, within=within, absent=absent)
        if per_node is not None:
            return replace(query, count=check_count("per_node", per_node), per_node=True)
        count = DEFAULT_TOP if precision is None else network.candidate_count
        count = count if top is None else check_count("top", top)
        most = network.candidate_count if chosen is None else len(chosen) * network.node_count
        return replace(query, count=min(count, most))

    @classmethod
    def _given(cls, network: Network, source: Any, precision: float | None) -> "Selection":
        pairs, notes = positions_of_pairs(network, source, strict=False)
        wanted = are_candidates(network, pairs)
        note = (
            f"Left out {np.count_nonzero(~wanted):,} of the {len(pairs):,} given pairs: they are "
            f"already linked, or {'one node twice' if network.sides is None else 'on one side'}."
        )
        notes += () if wanted.all() else (note,)
        return cls(int(wanted.sum()), pairs=pairs[wanted], min_precision=precision, notes=notes)

    def with_probabilities(
        self, network: Network, probability: bool, missing_share: float | None
    ) -> "Selection":
        """With probabilities, if any argument asks for them."""
        if not probability and self.min_precision is None and missing_share is None:
            return self
        share = DEFAULT_MISSING_SHARE if missing_share is None else missing_share
        share = _share("missing_share", share)
        require_enough_links(network)
        return replace(self, missing_share=share)

    def identity(self, network: Network, method: BaseMethod, seed: int) -> tuple[Any, ...]:
        """What a checkpoint knows the call by. Its order is part of the checkpoint format."""
        asked = self.count, self.per_node, self.nodes, self.pairs
        rated = () if self.missing_share is None else (self.missing_share, self.min_precision)
        options = *["within"] * self.within, *identity_of(self.approximate)
        return ("predict", network, method, *asked, seed, *rated, *options)

    @property
    def columns(self) -> int | None:
        """About how many columns the list needs; None for all."""
        return next((len(some) for some in (self.pairs, self.nodes) if some is not None), None)

    @property
    def is_top(self) -> bool:
        """Whether the list is the top of the ranking of all candidates."""
        return not self.per_node and self.nodes is None and self.pairs is None

    def question(self, layout: Layout, exact: Scorer) -> Question:
        """What the list asks of a scorer."""
        if self.pairs is not None:
            return Question.of_pairs(layout, self.pairs + np.array([0, layout.target_offset]))
        if self.within:
            return Question.of_pairs(layout, self._ends_within(layout))
        if self.is_top:
            # Screens leave about a column for each pair of the list, and cost as much again.
            screened = isinstance(exact, ScreenedScorer)
            return Question(
                layout.columns, min(exact.size, 2 * self.count if screened else exact.size)
            )
        columns = layout.sources if self.nodes is None else layout.position[self.nodes]
        return Question(columns, len(columns), self.count if self.per_node else DEPTH)

    def pick(self, layout: Layout, scorer: Scorer, execution: Execution) -> Pairs:
        """List the selected pairs. On a directed network, the chosen nodes are the sources."""
        pairs = self._picked(layout, scorer, execution)
        return pairs._replace(targets=pairs.targets - layout.target_offset)

    def _picked(self, layout: Layout, scorer: Scorer, execution: Execution) -> Pairs:
        if self.pairs is not None:
            ends = self.pairs + np.array([0, layout.target_offset], dtype=self.pairs.dtype)
            return Pairs(ends[:, 0], ends[:, 1], score_pairs(scorer, layout, ends, execution)[0])
        if self.within:
            return self._picked_within(layout, scorer, execution)
        columns = layout.sources if self.nodes is None else np.sort(layout.position[self.nodes])
        columns = scorer.ordered(columns)
        if self.per_node:
            each = TopPerNode(layout, self.count, len(columns))
            pairs = Pairs(**execution.run(Job("Ranking", scorer, each, columns)))
            return pairs.take(np.argsort(pairs.sources, kind="stable"))
        if self.nodes is None:
            return top_pairs(scorer, layout, self.count, execution)
        best = TopPairs(layout, self.count, chosen=columns)
        return best.pairs(execution.run(Job("Ranking", scorer, best, columns))).ranked()

    def _ends_within(self, layout: Layout) -> Ints:
        assert self.nodes is not None
        as_second = self.nodes + layout.target_offset
        first, second = np.nonzero(self.nodes[:, None] < as_second)
        ends = np.column_stack([self.nodes[first], as_second[second]]).astype(np.int32)
        return ends[are_candidates(layout.network, layout.position[ends])]

    def _picked_within(self, layout: Layout, scorer: Scorer, execution: Execution) -> Pairs:
        ends = self._ends_within(layout)
        scores = score_pairs(scorer, layout, ends, execution)[0] if len(ends) else np.empty(0)
        pairs = Pairs(ends[:, 0], ends[:, 1], scores).take(scores != 0)
        if not self.per_node:
            return pairs.best(self.count).ranked()
        if not layout.target_offset:
            pairs = Pairs.join([pairs, Pairs(pairs.targets, pairs.sources, pairs.scores)])
        return pairs.best_of_each(self.count)


def _chosen_nodes(
    network: Network, nodes: Any, node_list: Any, column: str | int | None
) -> tuple[Ints | None, tuple[Absent, ...], tuple[str, ...]]:
    """Each of ``nodes`` must be found. Of a list, one is enough."""
    named = None if nodes is None else positions_of(network, nodes)
    if node_list is None:
        if column is not None:
            raise QlpError("`node_column` needs a table. Name it with `node_list=FILE`.")
        return named, (), ()
    listed, absent, notes = read_node_list(node_list, network, column)
    return listed if named is None else np.union1d(named, listed), absent, notes


def _share(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise QlpError(f"`{name}` must lie between 0 and 1, such as 0.2 for 20%, not {value!r}.")
    return float(value)
