"""The ways to split links into training and test: folds, at random, by date, or as given."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from qlp.arrays import Ints, places_in_groups
from qlp.errors import QlpError, check_count
from qlp.network import Network, are_candidates, without_links
from qlp.network.direction import as_targets, is_directed, pair_positions
from qlp.network.graph import reordered
from qlp.network.history import before, link_times
from qlp.network.layout import Layout
from qlp.random_streams import Stream, random_stream


@dataclass(frozen=True, eq=False)
class Split:
    """The network that a method may see, and the links that it should find.

    Attributes:
        training: The network with all its nodes, and without the test links.
        test: Distinct rows ``(i, j)`` of positions, ``i < j``; all are candidates in ``training``.
        unknown: The number of test links that were left out because an end is not a node.
        notes: What else was left out, in sentences.
        ignored: Other true links, such as validation links. They count as neither right nor wrong.
    """

    training: Network
    test: Ints
    unknown: int = 0
    notes: tuple[str, ...] = ()
    ignored: Ints | None = None

    @classmethod
    def hiding(cls, network: Network, links: Ints) -> "Split":
        """The split that tests on these links of the network, and trains on the rest."""
        return cls(without_links(network, links), links)

    @cached_property
    def layout(self) -> Layout:
        """The training network as the engine holds it."""
        return Layout.of(self.training)

    @property
    def unreachable(self) -> int:
        """The number of test links with an end that has no training link to another node."""
        is_linked = np.isin(self.test, self.training.links())
        return int((~is_linked.all(axis=1)).sum())


class Folds:
    """Cross-validation: each link is a test link once. Splits are built one at a time.

    >>> from qlp.io.read import read_network
    >>> [len(split.test) for split in Folds(read_network("example:karate"), 4, seed=0)]
    [20, 20, 19, 19]
    """

    def __init__(self, network: Network, count: int, seed: int) -> None:
        count = check_count("folds", count, least=2)
        if count > network.link_count:
            raise QlpError(
                f"There are more folds ({count:,}) than links ({network.link_count:,}) in "
                f"{network.summary.source}, so a fold would be empty. Give fewer `folds`."
            )
        self._network = network
        shuffled = random_stream(seed, Stream.FOLDS).permutation(network.link_count)
        self._parts = np.array_split(shuffled, count)

    def __len__(self) -> int:
        return len(self._parts)

    def __iter__(self) -> Iterator[Split]:
        links = self._network.links()
        for part in self._parts:
            yield Split.hiding(self._network, links[np.sort(part)])


def random_split(network: Network, share: float, random: np.random.Generator) -> Split:
    """Hide a random share of the links: at least one, and not all."""
    links = network.links()
    count = min(max(1, round(share * len(links))), len(links) - 1)
    return Split.hiding(network, links[np.sort(random.choice(len(links), count, replace=False))])


def split_by_node(
    network: Network, nodes: Ints, share: float, random: np.random.Generator
) -> Split:
    """Hide a random share of the links of each of some first-side nodes, and at least one each."""
    assert network.sides is not None
    links = network.links()
    owners = np.where(network.sides[links[:, 0]], links[:, 1], links[:, 0])
    shuffled = random.permutation(np.flatnonzero(np.isin(owners, nodes)))
    by_owner = shuffled[np.argsort(owners[shuffled], kind="stable")]
    owners = owners[by_owner]
    quotas = np.maximum(1, np.rint(share * np.bincount(owners)))
    is_hidden = places_in_groups(owners) < quotas[owners]
    return Split.hiding(network, links[np.sort(by_owner[is_hidden])])


def latest_splits(network: Network, share: float) -> Iterator[Split]:
    """Hide the latest ``share`` of the links, then the one before, until half have been hidden.

    Each split trains on what had been seen by its day, and keeps every node in its position. It
    tests on the links that came next, among the nodes that were known by then. Links of one date
    stay together, so there may be no split at all.
    """
    if network.dates is None:
        return
    links, times = link_times(network)
    sorted_times, end = np.sort(times), len(times)
    while end > len(times) // 2:
        day = sorted_times[max(0, end - max(1, round(share * len(times))))]
        # If no link is earlier than that day, start after it, so that training is not empty.
        start = int(
            np.searchsorted(sorted_times, day) or np.searchsorted(sorted_times, day, side="right")
        )
        if start >= end:
            return
        coming = links[(sorted_times[start] <= times) & (times <= sorted_times[end - 1])]
        known = network.dates.arrivals[coming].max(axis=1) < sorted_times[start]
        if known.any():
            yield Split(before(network, sorted_times[start]), coming[known], int((~known).sum()))
        end = start


def hold_outs(network: Network, folds: int, seed: int) -> Iterator[Split]:
    """Splits that each hide about one in ``folds`` links: the latest first, or else at random."""
    latest = latest_splits(network, 1 / folds)
    first = next(latest, None)
    return iter(Folds(network, folds, seed)) if first is None else chain([first], latest)


def cut_split(network: Network, time: float) -> Split:
    """Train on what was seen before a time, and test on the pairs that were first linked later.

    Nodes that were first seen later are left out, so that nothing of the future leaks in.
    """
    dates = network.dates
    assert dates is not None
    links, times = link_times(network)
    cut, span = dates.spell(time), " to ".join(map(dates.spell, (times.min(), times.max())))
    if not times.min() < time <= times.max():
        side = "before" if time <= times.min() else "on or after"
        raise QlpError(
            f"No link of {network.summary.source} is first seen {side} the cut, {cut}. Links "
            f"come from {span}. Give another `cut`."
        )
    known = dates.arrivals < time
    later = links[times >= time]
    usable = known[later].all(axis=1)
    if not usable.any():
        raise QlpError(
            f"Every link from {cut} on has an end that was unknown until then, so nothing could "
            "predict it. Give another `cut`."
        )
    training = reordered(before(network, time), np.flatnonzero(known))
    note = f"Cut at {cut}: trained on what was seen before, and tested on pairs first linked since."
    return Split(training, (np.cumsum(known) - 1)[later[usable]], int((~usable).sum()), (note,))


def given_split(
    network: Network,
    pairs: Sequence[tuple[Hashable, Hashable]],
    label: str,
    skip_known: bool = False,
) -> Split:
    """Train on the whole network, and test on the named pairs. Messages call them ``label``."""
    require_shared_nodes(network, pairs, label)
    inside = [pair for pair in pairs if pair[0] in network and pair[1] in network]
    outside = (pair for pair in pairs if pair[0] not in network or pair[1] not in network)
    unknown = len(set(outside if is_directed(network) else map(frozenset, outside)))
    ends = np.unique(np.sort(pair_positions(network, inside), axis=1), axis=0)
    loops = as_targets(network, ends[:, 0]) == ends[:, 1]
    known = ~loops & (network.adjacency[ends[:, 0], ends[:, 1]] != 0)
    if known.any() and not skip_known:
        source, target = (network.nodes[i] for i in ends[known][0])
        raise QlpError(
            f"{label} overlaps the training links: {known.sum():,} of its links are already in "
            f"{network.summary.source}, such as {source} – {target}. Remove them from one of the "
            "two, or give `skip_known=True` to test on the rest."
        )
    usable = are_candidates(network, ends)
    left_out = {
        "already in the network": known,
        "from a node to itself": loops,
        "within one side": ~(usable | known | loops),
    }
    reasons = ", ".join(f"{rows.sum():,} {why}" for why, rows in left_out.items() if rows.any())
    if not usable.any():
        raise QlpError(f"{label} leaves no link to test ({reasons}). Give links that are missing.")
    if usable.sum() == network.candidate_count:
        raise QlpError(
            f"{label} holds every pair that is not linked, so no prediction could be wrong. "
            "Give only the true links."
        )
    notes = (f"Test links left out: {reasons}.",) if reasons else ()
    return Split(network, ends[usable], unknown, notes)


def require_shared_nodes(
    network: Network, pairs: Sequence[tuple[Hashable, Hashable]], label: str
) -> None:
    """Refuse a list of links unless at least one of them joins two nodes of the network."""
    if not pairs:
        raise QlpError(f"{label} has no links. Give the links that the methods should find.")
    if not any(source in network and target in network for source, target in pairs):
        shares = any(node in network for pair in pairs for node in pair)
        problem = "has no link between two nodes of" if shares else "shares no node with"
        raise QlpError(
            f"{label} {problem} {network.summary.source}: it starts with {pairs[0][0]!r} – "
            f"{pairs[0][1]!r}, and the network with {network.nodes[0]!r}. "
            "Check that both name nodes in the same way."
        )
