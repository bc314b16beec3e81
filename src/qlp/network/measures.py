"""Measures the distances and the clustering of a network."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.compiling import kernel
from qlp.network.graph import Network
from qlp.network.layout import Graph, graph_of

# If searches from every node would visit more links than this, start nodes are sampled. Both
# numbers are judgements, which trade an exact mean distance against the time that `info` takes.
_MOST_VISITS = 4e9
_SAMPLE = 256
# The searches of one task: few enough that Ctrl-C is answered soon, and that threads share evenly.
_BATCH = 32


class Distances(NamedTuple):
    """The distances between the nodes of one component.

    Attributes:
        longest: The diameter, or a lower bound on it if start nodes were sampled.
        mean: The mean distance.
        sampled: The number of start nodes, or None if all were used.
    """

    longest: int
    mean: float
    sampled: int | None


def distances(network: Network, component: Ints, seed: int, threads: int) -> Distances:
    """Breadth-first searches from the nodes of a component."""
    graph = graph_of(network)
    sampled = len(component) > _SAMPLE and len(component) * network.adjacency.nnz > _MOST_VISITS
    starts = np.random.default_rng(seed).choice(component, _SAMPLE, False) if sampled else component
    batches = np.array_split(starts, 1 + len(starts) // _BATCH)
    pool = ThreadPoolExecutor(threads)
    try:
        found = np.concatenate(list(pool.map(lambda some: _search(graph, some), batches)))
    finally:
        pool.shutdown(cancel_futures=True)
    totals, longest, farthest = found.T
    if sampled:
        # The ends of the longest path are far from all nodes, so the farthest are searched too.
        longest = _search(graph, np.unique(farthest)[:_BATCH])[:, 1].clip(longest.max())
    mean = int(totals.sum()) / (len(starts) * (len(component) - 1))
    return Distances(int(longest.max()), mean, _SAMPLE if sampled else None)


@kernel
def _search(graph: Graph, sources: Ints) -> Ints:
    """For each source: the sum of its distances, the longest, and a node that far away."""
    starts, neighbours = graph
    found = np.zeros((len(sources), 3), np.int64)
    depths, queue = np.empty(len(starts), np.int32), np.empty(len(starts), np.uint32)
    for place, source in enumerate(sources):
        depths.fill(-1)
        queue[0], depths[source] = source, 0
        head, tail = 0, 1
        while head < tail:
            node = queue[head]
            head += 1
            found[place, 0] += depths[node]
            for link in range(starts[node], starts[node + 1]):
                if depths[neighbours[link]] < 0:
                    depths[neighbours[link]] = depths[node] + 1
                    queue[tail] = neighbours[link]
                    tail += 1
        found[place, 1], found[place, 2] = depths[queue[tail - 1]], queue[tail - 1]
    return found


def clustering(network: Network) -> Floats:
    """Each node's clustering coefficient, 0 below degree 2. Fastest with hubs first."""
    degrees = np.diff(network.adjacency.indptr) - (network.adjacency.diagonal() != 0).astype(float)
    wedges: Floats = np.maximum(1, degrees * (degrees - 1) / 2)
    return _triangles(graph_of(network)) / wedges


@kernel
def _triangles(graph: Graph) -> Floats:
    """The number of triangles at each node.

    Each triangle is found once, from its node of highest position. With hubs first, the search
    then stops early in a hub's list of neighbours.
    """
    starts, neighbours = graph
    counts = np.zeros(len(starts) - 1)
    marks = np.full(len(counts), -1)
    for last in range(len(counts)):
        for middle in neighbours[starts[last] : starts[last + 1]]:
            if middle >= last:
                break
            marks[middle] = last
            for link in range(starts[middle], starts[middle + 1]):
                first = neighbours[link]
                if first >= middle:
                    break
                if marks[first] == last:
                    counts[first] += 1
                    counts[middle] += 1
                    counts[last] += 1
    return counts
