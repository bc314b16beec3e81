"""The ``info`` function."""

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
    """The columns of the paper's SI Table I, the components, and what reading did.

    Attributes:
        rows: The rows that were read, which the paper prints as |E|.
        links: Distinct links between distinct nodes.
        max_distance: Within the largest component, as is ``mean_distance``.
        distances_sampled: The number of start nodes, where they were sampled; otherwise None.
            ``max_distance`` is then a lower bound, and ``mean_distance`` an estimate.
        clustering: The mean clustering coefficient, with 0 for degree below 2.
        directed: Whether links have a direction. It counts in ``links`` and ``density`` alone.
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
        """The fields by name."""
        return asdict(self)


def info(network: Any, *, seed: int = 0, threads: int | None = None) -> NetworkInfo:
    """Describe a network. Weights and self-loops do not count in degrees, distances or clustering.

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
    apart = distances(network, largest, seed, threads)
    return NetworkInfo(
        nodes=size,
        links=given.link_count,
        mean_degree=2 * network.link_count / size,
        max_degree=int(degrees.max()),
        density=(2 - given.directed) * given.link_count / (size * (size - 1)),
        max_distance=apart.longest,
        mean_distance=apart.mean,
        distances_sampled=apart.sampled,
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
