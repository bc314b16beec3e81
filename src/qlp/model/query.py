"""A query says which pairs a prediction lists: the best overall, each node's best, or given ones.

The arguments of ``predict`` are checked here, once and before any slow work.
"""

import numbers
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from qlp.arrays import Ints
from qlp.engine.ranking.approximation import identity_of
from qlp.errors import QlpError, check_count
from qlp.io.naming.node_list import Absent, read_node_list
from qlp.io.reading import counted
from qlp.methods.base import BaseMethod
from qlp.model.calibration import require_enough_links
from qlp.model.given_pairs import positions_of_pairs
from qlp.network import Network, are_candidates, names_of, positions_of

# A judgement: a list that a person can read through, or test in one round of experiments.
DEFAULT_TOP = 100
# The share of links that the paper's cross-validation hides. The true share cannot be known.
DEFAULT_MISSING_SHARE = 0.1
# Every pair within a list of nodes is scored and held in memory: 12.5 million at this size.
_MOST_NODES_WITHIN = 5_000


@dataclass(frozen=True, eq=False)
class Query:
    """Which pairs to list. Nodes are given as positions in the user's network.

    Attributes:
        count: The greatest length of the list, or of each node's list.
        per_node: Whether each node gets a list of its own.
        nodes: List only pairs of these nodes. On a directed network they are the sources.
        within: Whether both ends of a pair must be among ``nodes``.
        pairs: Score these candidate pairs, in this order, instead of ranking.
        missing_share: The share of links that probabilities assume to be missing. None means
            that no probabilities are wanted.
        min_precision: End the list where its mean probability would fall below this.
        approximate: False for exact scores; True or a tolerance for local walks.
        excluded: Nodes that are never listed as the partner of another.
        diverse: Whether to spread the list over more nodes.
        absent: The names in a node list that matched no node, each with the reason.
        notes: What to tell the user about how the arguments were read.
    """

    count: int
    per_node: bool = False
    nodes: Ints | None = None
    within: bool = False
    pairs: Ints | None = None
    missing_share: float | None = None
    min_precision: float | None = None
    approximate: bool | float = False
    excluded: Ints | None = None
    diverse: bool = False
    absent: tuple[Absent, ...] = ()
    notes: tuple[str, ...] = ()

    @classmethod
    def from_arguments(
        cls,
        network: Network,
        *,
        top: int | None,
        per_node: int | None,
        nodes: Iterable[Hashable] | None,
        node_list: Any,
        node_column: str | int | None,
        within: bool,
        pairs: Any,
        probability: bool,
        min_precision: float | None,
        missing_share: float | None,
        approximate: bool | float,
        exclude: Any = None,
        diverse: bool = False,
        has_learned: bool = False,
    ) -> "Query":
        """Check the arguments of :func:`qlp.predict`, and look up the nodes that they name.

        ``has_learned`` says that the model knows outcomes, from which its probabilities come.
        """
        if sum(option is not None for option in (top, per_node, pairs)) > 1:
            raise QlpError("Give only one of `top`, `per_node` and `pairs`.")
        if min_precision is not None:
            min_precision = _check_share("min_precision", min_precision)

        if pairs is not None:
            if nodes is not None or node_list is not None or within:
                option = "within" if within else "node_list" if nodes is None else "nodes"
                raise QlpError(f"`pairs` already names the nodes. Leave out `{option}`.")
            if diverse or exclude is not None:
                option = "diverse" if diverse else "exclude"
                raise QlpError(f"`pairs` already says what to list. Leave out `{option}`.")
            query = _query_of_pairs(network, pairs)
        else:
            chosen, absent, notes = _chosen_nodes(network, nodes, node_list, node_column)
            if within and (chosen is None or not 1 < len(chosen) <= _MOST_NODES_WITHIN):
                raise QlpError(
                    f"`within` needs from 2 to {_MOST_NODES_WITHIN:,} nodes. Give them with "
                    "`node_list`."
                )
            if per_node is not None:
                count = check_count("per_node", per_node)
            else:
                count = _list_length(network, top, chosen, min_precision)
            excluded, more = _excluded_nodes(network, exclude)
            query = cls(count, per_node is not None, chosen, within, absent=absent)
            query = replace(query, excluded=excluded, diverse=bool(diverse), notes=notes + more)

        if has_learned and missing_share is not None:
            raise QlpError(
                "This model's probabilities come from the outcomes that it has learned. Leave out "
                "`missing_share`, and ask for them with `probability=True`."
            )
        if probability or min_precision is not None or missing_share is not None:
            share = DEFAULT_MISSING_SHARE if missing_share is None else missing_share
            missing_share = _check_share("missing_share", share)
            if not has_learned:
                require_enough_links(network)
        return replace(
            query, missing_share=missing_share, min_precision=min_precision, approximate=approximate
        )

    def identity(self, network: Network, method: BaseMethod, seed: int) -> tuple[Any, ...]:
        """Everything that decides the result, so that a checkpoint of another call is refused.

        The order is part of the checkpoint format. An option is appended only where it is used,
        which lets a checkpoint outlive the addition of new options.
        """
        identity = ["predict", network, method, self.count, self.per_node, self.nodes, self.pairs]
        identity.append(seed)
        if self.missing_share is not None:
            identity += [self.missing_share, self.min_precision]
        if self.within:
            identity.append("within")
        if self.excluded is not None:
            identity += ["exclude", self.excluded]
        if self.diverse:
            identity.append("diverse")
        return (*identity, *identity_of(self.approximate))

    @property
    def columns(self) -> int | None:
        """About how many columns of the score matrix the list needs, or None for all."""
        if self.pairs is not None:
            return len(self.pairs)
        return None if self.nodes is None else len(self.nodes)

    @property
    def is_overall(self) -> bool:
        """Whether there is one list, which is drawn from the whole network."""
        return not self.per_node and self.nodes is None and self.pairs is None

    @property
    def is_top(self) -> bool:
        """Whether the list is the top of the ranking of all candidates, with none passed over."""
        return self.is_overall and self.excluded is None and not self.diverse


def _query_of_pairs(network: Network, given: Any) -> Query:
    """The query for those of the given pairs that could be missing links."""
    pairs, notes = positions_of_pairs(network, given, strict=False)
    wanted = are_candidates(network, pairs)
    if not wanted.all():
        notes += (
            f"Left out {np.count_nonzero(~wanted):,} of the {len(pairs):,} given pairs: they are "
            f"already linked, or {'one node twice' if network.sides is None else 'on one side'}.",
        )
    return Query(int(wanted.sum()), pairs=pairs[wanted], notes=notes)


def _chosen_nodes(
    network: Network, nodes: Any, node_list: Any, column: str | int | None
) -> tuple[Ints | None, tuple[Absent, ...], tuple[str, ...]]:
    """The positions of the chosen nodes, the names that matched none, and notes.

    Each of ``nodes`` must be in the network. Of a ``node_list``, one match is enough.
    """
    named = None if nodes is None else positions_of(network, nodes)
    if node_list is None:
        if column is not None:
            raise QlpError("`node_column` needs a table. Name it with `node_list=FILE`.")
        return named, (), ()
    listed, absent, notes = read_node_list(node_list, network, column)
    return listed if named is None else np.union1d(named, listed), absent, notes


def _excluded_nodes(network: Network, exclude: Any) -> tuple[Ints | None, tuple[str, ...]]:
    """The positions of the nodes to keep out, and notes. An empty collection keeps none out."""
    if exclude is None or (isinstance(exclude, Collection) and len(exclude) == 0):
        return None, ()
    if isinstance(exclude, str) and not Path(exclude).exists() and exclude in names_of(network):
        exclude = [exclude]
    # Partners are of the second side, so that is where a bare id belongs if the sides are named.
    positions, _, notes = read_node_list(exclude, network, side=1 if network.side_names else None)
    return positions, (*notes, f"Excluded {counted(len(positions), 'node')} as partners.")


def _list_length(
    network: Network, top: int | None, nodes: Ints | None, min_precision: float | None
) -> int:
    """The greatest length of a single list. One that ends at a precision has no default length."""
    if top is not None:
        count = check_count("top", top)
    else:
        count = DEFAULT_TOP if min_precision is None else network.candidate_count
    return min(count, network.candidate_count if nodes is None else len(nodes) * network.node_count)


def _check_share(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise QlpError(f"`{name}` must lie between 0 and 1, such as 0.2 for 20%, not {value!r}.")
    return float(value)
