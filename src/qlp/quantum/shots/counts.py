"""This module counts shots: how many each start node gets, and how many have each outcome."""

import numbers
from collections.abc import Hashable, Iterable, Mapping
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from qlp.arrays import Floats, Ints
from qlp.errors import QlpError, check_count
from qlp.network import Network, are_candidates, positions_of
from qlp.network.direction import as_targets, true_node_count

# Whole numbers are exact in float64 up to 2⁵³, about 9e15, so shares of this total stay exact.
MAX_SHOTS = 10**15


def check_shots(shots: object, name: str = "shots", least: int = 1) -> int:
    """A number of shots as an int. It may be written as a float, such as 1e8."""
    if isinstance(shots, numbers.Real) and not isinstance(shots, numbers.Integral):
        shots = int(float(shots)) if float(shots).is_integer() else shots
    count = check_count(name, shots, least)
    if count > MAX_SHOTS:
        raise QlpError(
            f"{name} may be at most {MAX_SHOTS:.0e}. `qlp predict` gives the limit of many shots."
        )
    return count


def start_weights(network: Network, allocation: str, nodes: Iterable[Hashable] | None) -> Floats:
    """Each node's share of the shots."""
    if allocation not in ("equal", "degree"):
        raise QlpError(f"`allocation` is 'equal' or 'degree', not {allocation!r}.")
    weights = network.degrees.copy() if allocation == "degree" else np.ones(network.node_count)
    weights[true_node_count(network) :] = 0  # If directed, only outgoing copies start a shot.
    if nodes is not None:
        weights *= np.bincount(positions_of(network, nodes), minlength=network.node_count)
    if not weights.any():
        raise QlpError(
            "The chosen nodes have no links, so `allocation='degree'` gives them no shot."
        )
    return np.asarray(weights / weights.sum())


def apportion(total: int, weights: Floats, random: np.random.Generator) -> Ints:
    """Share out ``total`` by systematic sampling: each quota is rounded up or down, unbiased.

    >>> apportion(8, np.array([0.5, 0, 0.25, 0.25]), np.random.default_rng(0)).tolist()
    [4, 0, 2, 2]
    """
    running = np.cumsum(weights, dtype=np.float64)
    marks = np.floor(running / running[-1] * total + random.uniform(0.001, 0.999))
    return np.asarray(np.diff(np.minimum(marks, total), prepend=0), dtype=np.int64)


def shots_by_node(
    network: Network,
    shots: float | Mapping[Hashable, int],
    allocation: str,
    nodes: Iterable[Hashable] | None,
    random: np.random.Generator,
) -> Ints:
    """The shots of each node, from a total or from the user's own numbers."""
    if not hasattr(shots, "items"):
        return apportion(check_shots(shots), start_weights(network, allocation, nodes), random)
    if nodes is not None or allocation != "equal":
        raise QlpError("The shots are given for each node. Leave out `nodes` and `allocation`.")
    counts = {node: check_shots(n, f"The shots of {node!r}", least=0) for node, n in shots.items()}
    check_shots(sum(counts.values()), "The sum of the shots")
    given = np.zeros(network.node_count, dtype=np.int64)
    for node, count in counts.items():
        given[network.index(node)] += count
    return given


class Outcome(IntEnum):
    """What becomes of a shot: it is useful, or it is discarded for one of five reasons.

    A shot is invalid if its bits encode no node. Otherwise its parity is checked before its node.
    ``SAME_SIDE`` is a node on the start node's own side of a bipartite or doubled network.
    """

    USEFUL = 0
    START_NODE = 1
    KNOWN_LINK = 2
    SAME_SIDE = 3
    INVALID = 4
    # This comes last because a multinomial draw leaves its round-off to the last outcome.
    OTHER_PARITY = 5


OUTCOME_COUNT = len(Outcome)


class ShotCounts(NamedTuple):
    """The outcome of all the shots.

    Attributes:
        hits: The useful shots, by start node (row) and measured node (column).
        outcomes: The number of shots of each :class:`Outcome`.
    """

    hits: sparse.csr_array
    outcomes: Ints


def classify_counts(network: Network, odd: bool, counts: Ints) -> ShotCounts:
    """Classify a device's counts: rows of start node, parity, measured node (or −1) and shots."""
    starts, parities, nodes, shots = counts.T
    ends = np.column_stack([starts, np.maximum(nodes, 0)])
    conditions = {
        Outcome.INVALID: nodes < 0,
        Outcome.OTHER_PARITY: parities != odd,
        Outcome.START_NODE: (nodes == starts) | (nodes == as_targets(network, starts)),
        Outcome.KNOWN_LINK: network.adjacency[ends[:, 0], ends[:, 1]] != 0,
        Outcome.USEFUL: are_candidates(network, ends),
    }
    outcomes = np.select(list(conditions.values()), list(conditions), Outcome.SAME_SIDE)
    totals = np.zeros(OUTCOME_COUNT, dtype=np.int64)
    np.add.at(totals, outcomes, shots)
    useful = outcomes == Outcome.USEFUL
    hits = sparse.csr_array((shots[useful], ends[useful].T), shape=network.adjacency.shape)
    return ShotCounts(hits, totals)


def shares_by_name(outcomes: Any) -> dict[str, float]:
    """Counts or weights of the outcomes, as shares of their sum.

    >>> shares_by_name([1, 3, 0, 0, 0, 0])["start_node"]
    0.75
    """
    return {
        outcome.name.lower(): float(outcomes[outcome] / np.sum(outcomes)) for outcome in Outcome
    }
