"""Direction without a second engine: each node gets an outgoing and an incoming copy.

Users hold a directed network with their own nodes and an asymmetric matrix. Code that computes
holds ``doubled(network)``, which is undirected and bipartite like any other.
"""

from collections.abc import Hashable, Iterable
from dataclasses import fields, replace
from typing import Any

import numpy as np
from scipy import sparse

from qlp.arrays import Ints
from qlp.network.graph import Doubled, Network, canonical, mirror_of, reordered


def doubled(network: Network) -> Network:
    """The network to compute on: a directed one doubled, and any other as it is.

    Of n nodes, node i has its outgoing copy at i and its incoming copy at n + i. A sorted pair of
    positions is thus a link from its first end to its second, and pairs sort as their names do.
    """
    if not network.directed:
        return network
    size, arcs, dates = network.node_count, network.adjacency, network.dates
    twice = np.tile(np.arange(size), 2)
    if dates is not None:
        ends = dates.ends + np.array([0, size], dtype=np.int32)
        dates = replace(dates, ends=ends, arrivals=dates.arrivals[twice])
    both = replace(
        network,
        nodes=network.nodes * 2,
        adjacency=canonical(sparse.block_array([[None, arcs], [arcs.T, None]])),
        sides=np.arange(2 * size) >= size,
        directed=False,
        dates=dates,
        features=network.features and network.features.of_nodes(twice),
    )
    return Doubled(**_fields(both), mirror=np.roll(np.arange(2 * size, dtype=np.int32), size))


def undoubled(network: Network) -> Network:
    """The network as users know it, with its nodes in the order of their outgoing copies."""
    if not isinstance(network, Doubled):
        return network
    outgoing = np.flatnonzero(~network.incoming)
    order = np.concatenate([outgoing, network.mirror[outgoing]])
    if (order != np.arange(len(order))).any():
        network = reordered(network, order)
    size, dates = len(outgoing), network.dates
    if dates is not None:
        ends = np.sort(dates.ends, axis=1) % size
        dates = replace(dates, ends=ends, arrivals=dates.arrivals[:size])
    return replace(
        Network(**_fields(network)),
        nodes=network.nodes[:size],
        adjacency=canonical(network.adjacency[:size, size:]),
        sides=None,
        directed=True,
        dates=dates,
        features=network.features and network.features.of_nodes(np.arange(size)),
    )


def is_directed(network: Network) -> bool:
    """Whether the links have a direction. A doubled network's do, though its matrix has none."""
    return network.directed or isinstance(network, Doubled)


def as_targets(network: Network, positions: Ints) -> Ints:
    """The positions of nodes as the second end of a pair: of their incoming copies, if doubled."""
    mirror = mirror_of(network)
    return positions if mirror is None else mirror[positions]


def pair_positions(network: Network, pairs: Iterable[tuple[Hashable, Hashable]]) -> Ints:
    """Rows of positions for pairs of nodes, each from its first node to its second."""
    ends = np.array([(network.index(u), network.index(v)) for u, v in pairs], dtype=np.int32)
    ends = ends.reshape(-1, 2)
    ends[:, 1] = as_targets(network, ends[:, 1])
    return ends


def true_node_count(network: Network) -> int:
    """The number of nodes as users count them, with the two copies of a node as one."""
    return network.node_count // 2 if isinstance(network, Doubled) else network.node_count


def _fields(network: Network) -> dict[str, Any]:
    return {field.name: getattr(network, field.name) for field in fields(Network)}
