"""Orders the nodes for the engine, and gives the arrays that compiled kernels read."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.network.direction import doubled, true_node_count
from qlp.network.graph import Network, reordered


class Graph(NamedTuple):
    """The CSR structure of a network, as kernels take it.

    The neighbours of node ``i`` are ``neighbours[starts[i] : starts[i + 1]]``. Both arrays are
    unsigned, so that Numba skips its test for negative indices.
    """

    starts: Ints
    neighbours: Ints


def graph_of(network: Network) -> Graph:
    """The network's structure, without a copy."""
    assert not network.directed, "kernels take a directed network doubled"
    adjacency = network.adjacency
    return Graph(adjacency.indptr.view(np.uint32), adjacency.indices.view(np.uint32))


def weights_of(network: Network) -> Floats | None:
    """The values of the links, or None where all are 1: kernels are compiled for each case."""
    return network.adjacency.data if network.weighted else None


def largest_after(values: Floats) -> Floats:
    """For each position, the largest of the later values; 0 for the last."""
    return np.append(np.maximum.accumulate(values[::-1])[::-1][1:], 0.0)


@dataclass(frozen=True)
class Layout:
    """A network with its nodes by falling degree, and the way back to the order of names.

    Hubs then share the cache, loop lengths are predictable, and a pair is scored in the column of
    its end of higher degree, where the bounds that prune are tightest.

    Attributes:
        network: The reordered network, which is doubled if the given one is directed.
        original: For each position in the layout, the position in the given network.
        position: For each position in the given network, the position in the layout.
    """

    network: Network
    original: Ints
    position: Ints

    @classmethod
    def of(cls, network: Network) -> "Layout":
        """Lay a network out. Nodes of equal degree keep their order.

        A directed network is doubled first, and "the given network" is then the doubled one.
        """
        network = doubled(network)
        original = np.argsort(-np.diff(network.adjacency.indptr), kind="stable").astype(np.int32)
        position = np.empty_like(original)
        position[original] = np.arange(len(original))
        # The engine has no use for labels, and they would travel to every worker.
        return cls(reordered(replace(network, labels=None), original), original, position)

    @property
    def columns(self) -> Ints:
        """Every column."""
        return np.arange(self.network.node_count)

    @property
    def target_offset(self) -> int:
        """How far a node's incoming copy is from its outgoing one, or 0 if undirected."""
        return self.network.node_count - true_node_count(self.network)

    @property
    def sources(self) -> Ints:
        """The columns that a link can start from: all, a named first side, or outgoing copies."""
        if self.network.side_names is not None:
            assert self.network.sides is not None
            return np.flatnonzero(~self.network.sides)
        return np.flatnonzero(self.original < true_node_count(self.network))
