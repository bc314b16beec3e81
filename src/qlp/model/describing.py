"""``info`` describes a network by its size, degrees, distances and components."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from qlp.engine.running.runners import ThreadRunner
from qlp.errors import check_count
from qlp.io.read import read_network
from qlp.network.graph import canonical
from qlp.network.layout import Layout
from qlp.network.measures import clustering, distances


@dataclass(frozen=True)
class NetworkInfo:
    """The statistics of a network, as in the paper's SI Table I, and how it was read.

    Attributes:
        nodes: The number of nodes, with or without links.
        links: The number of distinct links between distinct nodes.
        mean_degree: The mean number of a node's neighbours.
        max_degree: The greatest number of a node's neighbours.
        density: The share of all pairs of nodes that are linked.
        max_distance: The length of the longest shortest path within the largest component.
        mean_distance: The mean length of the shortest paths within the largest component.
        distances_sampled: The number of start nodes, where they were sampled; otherwise None.
            ``max_distance`` is then a lower bound, and ``mean_distance`` an estimate.
        clustering: The mean clustering coefficient, with 0 for degree below 2.
        components: The number of connected components.
        largest_component: The number of nodes in the largest of them.
        isolated_nodes: The number of nodes without a neighbour.
        weighted: Whether links have weights.
        bipartite: Whether the nodes were read as two sides.
        format: The format that the network was read from.
        rows: The number of rows that were read, which the paper prints as ``|E|``.
        repeats: The number of rows that repeated a link, and were merged with it.
        self_loops: The number of self-loops that were read.
        dropped: The number of rows that were left out.
        notes: What reading chose or assumed, in sentences.
        warnings: What looked wrong while reading, in sentences.
        directed: Whether links have a direction. Only ``links`` and ``density`` take it into
            account.
    """

    nodes: int
    links: int
    mean_degree: float
    max_degree: int
    density: float
    max_distance: int
    mean_distance: float
    distances_sampled: int | None
    clustering: float
    components: int
    largest_component: int
    isolated_nodes: int
    weighted: bool
    bipartite: bool
    format: str
    rows: int
    repeats: int
    self_loops: int
    dropped: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    directed: bool = False

    def to_dict(self) -> dict[str, Any]:
        """Give the description as plain data.

        Returns:
            Every attribute by its name.
        """
        return asdict(self)


def info(network: Any, *, seed: int = 0, threads: int | None = None) -> NetworkInfo:
    """Describe a network. Weights and self-loops do not count in degrees, distances or clustering.

    Args:
        network: A :class:`Network`, a :class:`Model`, or anything that :func:`read_network` takes.
        seed: Decides the nodes from which distances are measured, where they are sampled.
        threads: How many threads to use; all cores by default.

    Returns:
        The network's statistics, and what reading did.

    >>> facts = info("example:karate")
    >>> facts.nodes, facts.links, facts.max_distance, round(facts.clustering, 3)
    (34, 78, 5, 0.571)
    """
    seed, threads = check_count("seed", seed, least=0), ThreadRunner(threads).width
    given = read_network(network)
    plain = replace(given, directed=False, dates=None)
    if given.directed:
        plain = replace(plain, adjacency=canonical(given.adjacency.maximum(given.adjacency.T)))
    network = Layout.of(plain).network
    size, summary = network.node_count, network.summary
    degrees = np.diff(network.adjacency.indptr) - (network.adjacency.diagonal() != 0)
    components, labels = connected_components(network.adjacency, directed=False)
    largest = np.flatnonzero(labels == np.argmax(np.bincount(labels)))
    lengths = distances(network, largest, seed, threads)
    return NetworkInfo(
        nodes=size,
        links=given.link_count,
        mean_degree=2 * network.link_count / size,
        max_degree=int(degrees.max()),
        density=(1 if given.directed else 2) * given.link_count / (size * (size - 1)),
        max_distance=lengths.longest,
        mean_distance=lengths.mean,
        distances_sampled=lengths.sampled,
        clustering=float(clustering(network).mean()),
        components=int(components),
        largest_component=len(largest),
        isolated_nodes=int(np.count_nonzero(degrees == 0)),
        weighted=network.weighted,
        bipartite=network.sides is not None,
        format=summary.format,
        rows=summary.rows,
        repeats=summary.repeats,
        self_loops=summary.self_loops,
        dropped=summary.dropped,
        notes=summary.notes,
        warnings=summary.warnings,
        directed=given.directed,
    )
