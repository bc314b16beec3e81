"""These features come from the degrees, clustering and components of the nodes.

They describe single nodes, the two ends of a pair together, and the network as a whole. All take
time proportional to the size of the network.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from qlp.arrays import Floats, Ints
from qlp.methods.blend.encoding import FeatureValues
from qlp.methods.blend.shortlist import Shortlist
from qlp.network import Network
from qlp.network.measures import clustering

# Each degree up to 6 has a bin of its own. Higher degrees are rarer, so their bins span a factor
# of 1.5.
_BIN_EDGES = np.concatenate([np.arange(1, 7), 7 * 1.5 ** np.arange(40)])
# This is added to both counts of a ratio, which draws the ratios of small counts towards 1.
_PSEUDOCOUNT = 3


class NodeStatistics(NamedTuple):
    """Statistics of each node in a network of bare links, and the features made from them."""

    degrees: Ints
    clustering: Floats
    components: Ints
    features: dict[str, Floats]

    @classmethod
    def of(cls, plain: Network) -> "NodeStatistics":
        """Measure a network that has no weights or self-loops."""
        degrees, coefficients = np.diff(plain.adjacency.indptr), clustering(plain)
        components = sparse.csgraph.connected_components(plain.adjacency, connection="strong")[1]
        sizes = np.bincount(components)[components]
        features = _degree_features(plain, degrees, coefficients)
        features |= {"share": np.log(sizes / sizes.max()) / 2, "smallness": 2 / np.sqrt(sizes)}
        return cls(degrees, coefficients, components, features)


def _degree_features(plain: Network, degrees: Ints, coefficients: Floats) -> dict[str, Floats]:
    adjacency, linked = plain.adjacency, degrees > 0
    at_least_one = np.maximum(degrees, 1)
    logs = np.log(at_least_one) / 1.5

    def neighbours_mean(values: Floats) -> Floats:
        return np.asarray(adjacency @ values / at_least_one)

    extremes = np.zeros((2, len(degrees)))
    for row, choose in zip(extremes, (np.maximum, np.minimum), strict=True):
        row[linked] = choose.reduceat(logs[adjacency.indices], adjacency.indptr[:-1][linked])
    # As in Good-Turing estimation, the nodes of degree k + 1 tell how often one of degree k misses
    # a link: they would have degree k if one of their links were hidden.
    bins = _degree_bins(degrees)
    link_ends = np.bincount(_degree_bins(degrees - 1), degrees, len(_BIN_EDGES) + 1)
    totals = np.bincount(bins, degrees + 1)
    missing = np.log((link_ends[bins] + _PSEUDOCOUNT) / (totals[bins] + _PSEUDOCOUNT)) * linked
    values = {
        "degree": np.log(degrees + 0.5) / 1.5,
        "relative degree": (np.log(degrees + 0.5) - np.log(degrees[linked]).mean()) / 1.5,
        "want of links": missing,
        "clustering": 2 * coefficients,
        "gaps": np.log1p((1 - coefficients) * degrees * (degrees - 1.0) / 2) / 3,
        "neighbours' degree": neighbours_mean(logs),
        "neighbours' inverse degree": 2 * neighbours_mean(1 / at_least_one),
        "neighbours' clustering": 2 * neighbours_mean(coefficients),
        "largest neighbour": extremes[0],
        "smallest neighbour": extremes[1],
        "degree two steps on": neighbours_mean(neighbours_mean(logs)),
    }
    values |= {f"degree is {count}": 1.5 * (degrees == count) for count in range(5)}
    for count in (1, 2, 3):
        values[f"neighbours of degree {count}"] = np.log1p(adjacency @ (1.0 * (degrees == count)))
    if plain.sides is not None:
        values["side"] = 2.0 * plain.sides - 1
    return values


def _degree_bins(degrees: Ints) -> Ints:
    return np.searchsorted(_BIN_EDGES, degrees, side="right")


def node_pair_features(plain: Network, pairs: Shortlist, nodes: NodeStatistics) -> FeatureValues:
    """Compare the degrees and the components of the two ends of each pair."""
    (first, second), degrees = pairs, nodes.degrees
    # A link is counted under the degrees that its ends would have without it, as a candidate is.
    bins, bins_of_links = _degree_bins(degrees), _degree_bins(degrees - 1)[plain.links()]
    counts = np.zeros((bins.max() + 1,) * 2)
    np.add.at(counts, tuple(bins_of_links.T), 1)
    counts += counts.T
    by_chance = np.outer(counts.sum(axis=0), counts.sum(axis=0)) / counts.sum()
    affinities = 1.5 * np.log((counts + _PSEUDOCOUNT) / (by_chance + _PSEUDOCOUNT))
    values = {
        "affinity of degrees": affinities[bins[first], bins[second]],
        "equal degrees": degrees[first] == degrees[second],
        "same component": nodes.components[first] == nodes.components[second],
    }
    return FeatureValues(pairs=values)


def network_features(plain: Network, nodes: NodeStatistics) -> dict[str, Floats]:
    """Compute the numbers by which a ranker can tell one kind of network from another."""
    degrees = nodes.degrees
    logs = np.log(degrees[degrees > 0])
    at_ends = np.log(degrees[plain.links()])
    covariance = at_ends.prod(axis=1).mean() - at_ends.mean() ** 2
    values = {
        "degree": logs.mean(),
        "spread of degree": 2 * logs.std(),
        "clustering": 3 * nodes.clustering.sum() / max(1, (degrees > 1).sum()),
        "assortativity": 2 * covariance / (at_ends.var() + 1e-6),
        "largest component": 2 * np.bincount(nodes.components).max() / len(logs),
        "leaves": 3 * (logs == 0).mean(),
        "size": min(np.log(len(logs)), 8) - 6,
    }
    return {name: np.array([value]) for name, value in values.items()}
