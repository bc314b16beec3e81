"""What is known of each node alone: numbers that describe it, and vectors that place it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy  # which loads its slow parts on first use
from scipy import sparse

from qlp.arrays import Floats, Ints
from qlp.compiling import kernel
from qlp.methods.blend.inputs import Group
from qlp.network import Network
from qlp.network.layout import Graph, graph_of
from qlp.network.measures import clustering

_RANKS = (4, 12, 32)
_MOST_DENSE_NODES = 200
_SKETCH_WIDTH = 32
_SKETCH_STEPS = (4, 24)
_LANDMARKS = 16
UNREACHED = 255
# Degrees up to 6 each have a class of their own. Beyond, a class spans a factor of 1.5.
_CLASS_EDGES = np.concatenate([np.arange(1, 7), 7 * 1.5 ** np.arange(40)])


class Embedding(NamedTuple):
    """A vector for each node. Two nodes score Σ sign · x · y over the coordinates."""

    vectors: Floats
    signs: Floats

    @classmethod
    def by_angle(cls, vectors: Floats) -> "Embedding":
        """The embedding whose scores are the cosines between the given vectors."""
        lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
        return cls(vectors / np.maximum(lengths, 1e-20), np.ones(vectors.shape[1], np.float32))

    def between(self, first: Ints, second: Ints) -> Floats:
        """The score of each pair."""
        vectors = np.ascontiguousarray(self.vectors, dtype=np.float32)
        return _products(vectors, self.signs.astype(np.float32), first, second)


class Profiles(NamedTuple):
    """The nodes of a plain network: one without weights or self-loops.

    Attributes:
        values: By the name of the feature, a number for each node.
        low_rank: Approximations of the adjacency matrix.
        sketches: Where random walks from each node end up, projected on a few directions.
        landmarks: The distances from each node to a few others, in bytes.
    """

    degrees: Ints
    clustering: Floats
    components: Ints
    values: dict[str, Floats]
    low_rank: dict[str, Embedding]
    sketches: dict[str, Embedding]
    landmarks: Ints

    @classmethod
    def of(cls, network: Network, random: np.random.Generator) -> "Profiles":
        """Survey a plain network, in time proportional to its size."""
        adjacency = network.adjacency.astype(np.float32)
        degrees, coefficients = np.diff(adjacency.indptr), clustering(network)
        components = sparse.csgraph.connected_components(adjacency, connection="strong")[1]
        sizes = np.bincount(components)[components]
        values = Group.ENDS.named(_describe(network, degrees, coefficients))
        values |= Group.PLACE.named(
            {"share": np.log(sizes / sizes.max()) / 2, "smallness": 2 / np.sqrt(sizes)}
        )
        landmarks = random.choice(np.flatnonzero(sizes == sizes.max()), _LANDMARKS)
        return cls(
            degrees,
            coefficients,
            components,
            values,
            _low_rank(adjacency, random),
            _sketches(adjacency, degrees, random),
            _distances(graph_of(network), landmarks),
        )


def _describe(network: Network, degrees: Ints, coefficients: Floats) -> dict[str, Floats]:
    adjacency, linked = network.adjacency, degrees > 0
    floored = np.maximum(degrees, 1)
    logs = np.log(floored) / 1.5

    def mean_around(values: Floats) -> Floats:
        return np.asarray(adjacency @ values / floored)

    extremes = np.zeros((2, len(degrees)))
    for row, choose in zip(extremes, (np.maximum, np.minimum), strict=True):
        row[linked] = choose.reduceat(logs[adjacency.indices], adjacency.indptr[:-1][linked])
    # Good and Turing: nodes of degree k miss links as often as those of degree k + 1 have them.
    own, less = degree_classes(degrees), degree_classes(degrees - 1)
    stubs = np.bincount(less, degrees, len(_CLASS_EDGES) + 1)
    want = np.log((stubs[own] + 3) / (np.bincount(own, degrees + 1)[own] + 3)) * linked
    values = {
        "degree": np.log(degrees + 0.5) / 1.5,
        "relative degree": (np.log(degrees + 0.5) - np.log(degrees[linked]).mean()) / 1.5,
        "want of links": want,
        "clustering": 2 * coefficients,
        "gaps": np.log1p((1 - coefficients) * degrees * (degrees - 1.0) / 2) / 3,
        "neighbours' degree": mean_around(logs),
        "neighbours' inverse degree": 2 * mean_around(1 / floored),
        "neighbours' clustering": 2 * mean_around(coefficients),
        "largest neighbour": extremes[0],
        "smallest neighbour": extremes[1],
        "degree two steps on": mean_around(mean_around(logs)),
    }
    values |= {f"degree is {count}": 1.5 * (degrees == count) for count in range(5)}
    for count in (1, 2, 3):
        values[f"neighbours of degree {count}"] = np.log1p(adjacency @ (1.0 * (degrees == count)))
    if network.sides is not None:
        values["side"] = 2.0 * network.sides - 1
    return values


def degree_classes(degrees: Ints) -> Ints:
    """Small degrees as they are, and large ones in ever wider classes."""
    return np.searchsorted(_CLASS_EDGES, degrees, side="right")


def _dominant_subspace(
    matrix: sparse.csr_array, width: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """About the eigenpairs of largest size, largest first, by subspace iteration."""
    size = matrix.shape[0]
    if size <= max(width, _MOST_DENSE_NODES):
        values, vectors = np.linalg.eigh(matrix.toarray().astype(np.float64))
    else:
        basis = random.standard_normal((size, width), np.float32)
        for _ in range(4):
            basis = matrix @ (matrix @ (matrix @ basis))
            basis = scipy.linalg.qr(basis, mode="economic", check_finite=False)[0]
        values, rotation = np.linalg.eigh(basis.T @ (matrix @ basis))
        vectors = basis @ rotation
    order = np.argsort(-np.abs(values), kind="stable")[:width]
    return values[order], vectors[:, order]


def _low_rank(adjacency: sparse.csr_array, random: np.random.Generator) -> dict[str, Embedding]:
    values, vectors = _dominant_subspace(adjacency, _RANKS[-1] + 8, random)
    embeddings = {}
    for rank in _RANKS:
        # Shrinking by the first eigenvalue that is left out treats equal eigenvalues alike.
        # With none left out, all would be round-off: the matrix itself has 0 for a candidate.
        cut = max(0.25, values[rank] ** 2 * (1 + 1e-5) if rank < len(values) else 0)
        sizes = np.maximum(values[:rank] ** 2 - cut, 0) ** 0.25
        name = f"{Group.SPECTRUM}: rank {rank}"
        embeddings[name] = Embedding(vectors[:, :rank] * sizes, np.sign(values[:rank]))
    return embeddings


def _sketches(
    adjacency: sparse.csr_array, degrees: Ints, random: np.random.Generator
) -> dict[str, Embedding]:
    shares = (1 / np.maximum(degrees, 1)).astype(np.float32)[:, None]
    vectors = random.standard_normal((len(degrees), _SKETCH_WIDTH), np.float32) * shares**0.5
    sketches = {}
    for step in range(1, _SKETCH_STEPS[-1] + 1):
        vectors = 0.3 * vectors + 0.7 * shares * (adjacency @ vectors)
        if step in _SKETCH_STEPS:
            # All long walks end at the same mean, which tells nothing.
            centred = vectors - (degrees / degrees.sum()).astype(np.float32) @ vectors
            centred[degrees == 0] = 0
            sketches[f"{Group.RANDOM}: overlap after {step} steps"] = Embedding.by_angle(centred)
    return sketches


def network_values(network: Network, profiles: Profiles) -> Mapping[str, Floats]:
    """Numbers that tell one kind of network from another."""
    degrees = profiles.degrees
    logs = np.log(degrees[degrees > 0])
    at_ends = np.log(degrees[network.links()])
    spread = at_ends.var()
    covariance = at_ends.prod(axis=1).mean() - at_ends.mean() ** 2
    values = {
        "degree": logs.mean(),
        "spread of degree": 2 * logs.std(),
        "clustering": 3 * profiles.clustering.sum() / max(1, (degrees > 1).sum()),
        "assortativity": 2 * covariance / (spread + 1e-6),
        "largest component": 2 * np.bincount(profiles.components).max() / len(logs),
        "leaves": 3 * (logs == 0).mean(),
        "size": min(np.log(len(logs)), 8) - 6,
    }
    return Group.NETWORK.named({name: np.array([value]) for name, value in values.items()})


@kernel
def _products(vectors: Floats, signs: Floats, first: Ints, second: Ints) -> Floats:
    products = np.zeros(len(first), np.float32)
    for pair in range(len(first)):
        one, other, total = vectors[first[pair]], vectors[second[pair]], np.float32(0)
        for place in range(len(signs)):
            total += one[place] * other[place] * signs[place]
        products[pair] = total
    return products


@kernel
def _distances(graph: Graph, sources: Ints) -> Ints:
    starts, neighbours = graph
    size = len(starts) - 1
    distances = np.empty((size, len(sources)), np.uint8)
    depths, queue = np.empty(size, np.uint8), np.empty(size, np.uint32)
    for place, source in enumerate(sources):
        depths.fill(UNREACHED)
        queue[0], depths[source], head, tail = source, 0, 0, 1
        while head < tail:
            node = queue[head]
            head += 1
            for link in range(starts[node], starts[node + 1]):
                if depths[neighbours[link]] == UNREACHED:
                    depths[neighbours[link]] = min(depths[node] + 1, UNREACHED - 1)
                    queue[tail] = neighbours[link]
                    tail += 1
        for node in range(size):
            distances[node, place] = depths[node]
    return distances
