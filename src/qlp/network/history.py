"""Gives the age of a dated network's links, and the network as it stood on an earlier day."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from qlp.arrays import Floats, Ints
from qlp.network.building import merge_repeats
from qlp.network.graph import Network, link_keys, matrix_of

# A weight that fell to 0 would remove its link. After 40 halvings, a weight is about 1e-12 of what
# it was, which is too little to matter and far from underflow.
_MOST_HALVINGS = 40


def first_seen(network: Network) -> sparse.csr_array:
    """When each link was first seen, in a matrix whose entries line up with the adjacency's."""
    return _by_link(network, np.minimum, np.inf)


def last_seen(network: Network) -> sparse.csr_array:
    """When each link was last seen, in a matrix whose entries line up with the adjacency's."""
    return _by_link(network, np.maximum, -np.inf)


def decayed(network: Network, half_life: float, *, native: bool = False) -> Network:
    """The network with each link's weight halved for every half-life since it was last seen.

    NumPy's exp2 rounds differently with AVX-512, so the C library's is used unless ``native``.
    """
    seen = last_seen(network).data
    halvings = np.minimum((seen.max() - seen) / half_life, _MOST_HALVINGS)
    shares = np.exp2(-halvings) if native else np.fromiter(map(math.exp2, -halvings), float)
    adjacency = _with_values(network, network.adjacency.data * shares)
    return replace(network, adjacency=adjacency, weighted=True, dates=None, features=None)


def before(network: Network, time: float) -> Network:
    """The network of the sightings before a time. Every node stays where it is."""
    assert network.dates is not None
    dates = network.dates.take(slice(int(np.searchsorted(network.dates.times, time))))
    dates = replace(dates, arrivals=np.where(dates.arrivals < time, dates.arrivals, np.inf))
    size, directed = network.node_count, network.directed
    rows, columns, values = merge_repeats(dates.ends.T, dates.weights, size, directed)
    adjacency = matrix_of(rows, columns, values, size, directed)
    return replace(network, adjacency=adjacency, dates=dates)


def link_times(network: Network) -> tuple[Ints, Floats]:
    """The rows of ``network.links()``, and when each was first seen."""
    links = network.links()
    keys = link_keys(links[:, 0], links[:, 1], network.node_count, True)
    return links, first_seen(network).data[np.searchsorted(_entry_keys(network), keys)]


def _by_link(network: Network, choose: np.ufunc, start: float) -> sparse.csr_array:
    """Reduce the times of each link's sightings with ``choose``, beginning at ``start``."""
    assert network.dates is not None
    entries, ends = _entry_keys(network), network.dates.ends.T
    times = np.full(len(entries), start)
    for sources, targets in [ends] if network.directed else [ends, ends[::-1]]:
        places = np.searchsorted(entries, link_keys(sources, targets, network.node_count, True))
        choose.at(times, places, network.dates.times)
    return _with_values(network, times)


def _entry_keys(network: Network) -> Ints:
    """The sorted keys of the entries that the adjacency matrix stores."""
    rows = np.repeat(np.arange(network.node_count), np.diff(network.adjacency.indptr))
    return link_keys(rows, network.adjacency.indices, network.node_count, True)


def _with_values(network: Network, values: Floats) -> sparse.csr_array:
    adjacency = network.adjacency
    return sparse.csr_array((values, adjacency.indices, adjacency.indptr), shape=adjacency.shape)
