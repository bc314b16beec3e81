"""These features give each node a vector, and score a pair by the product of its two vectors.

The vectors come from low-rank approximations of the adjacency matrix, from sketches of random
walks, or from a logistic latent factor model.
"""

from typing import NamedTuple

import numpy as np
import scipy  # SciPy loads its slow parts on first use.
from scipy import sparse
from scipy.special import expit

from qlp.arrays import Floats, Ints
from qlp.compiling import kernel
from qlp.methods.blend.encoding import FeatureValues
from qlp.methods.blend.shortlist import Shortlist
from qlp.network import Network

# These ranks run from the coarsest structure to as much as a node's summary has room for.
_RANKS = (4, 12, 32)
# Subspace iteration finds its last vectors poorly, so it is given this many spare ones.
_OVERSAMPLING = 8
# Up to this size a dense eigendecomposition is cheap, and keeps symmetric pairs tied.
_MOST_DENSE_NODES = 200
# A sketch has this many random directions. More would cut its noise, at a byte per node each.
_SKETCH_WIDTH = 32
# The shorter walks see a node's community, and the longer ones its region of the network.
_SKETCH_STEPS = (4, 24)
# Each step of the latent factor model works on dense matrices, which limits its size.
_MOST_FACTOR_NODES = 260
# More factors or steps of gradient ascent would fit more closely, and take longer.
_FACTORS, _FACTOR_STEPS, _FACTOR_MOMENTUM = 16, 50, 0.6
# The model is fitted with a weak and a strong L2 penalty, and the ranker weighs the two.
_PENALTIES = {"free": 1.0, "firm": 2.5}


class Embedding(NamedTuple):
    """A vector for each node. The score of two nodes is Σ sign · x · y over the coordinates."""

    vectors: Floats
    signs: Floats

    @classmethod
    def of_cosines(cls, vectors: Floats) -> "Embedding":
        """The embedding whose scores are the cosines between the given vectors."""
        lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
        return cls(vectors / np.maximum(lengths, 1e-20), np.ones(vectors.shape[1], np.float32))

    def between(self, first: Ints, second: Ints) -> Floats:
        """The score of each pair."""
        vectors = np.ascontiguousarray(self.vectors, dtype=np.float32)
        return _products(vectors, self.signs.astype(np.float32), first, second)


@kernel
def _products(vectors: Floats, signs: Floats, first: Ints, second: Ints) -> Floats:
    products = np.zeros(len(first), np.float32)
    for pair in range(len(first)):
        one, other, total = vectors[first[pair]], vectors[second[pair]], np.float32(0)
        for place in range(len(signs)):
            total += one[place] * other[place] * signs[place]
        products[pair] = total
    return products


def low_rank_embeddings(plain: Network, random: np.random.Generator) -> dict[str, Embedding]:
    """Approximate the adjacency matrix at each rank, with shrunken eigenvalues."""
    adjacency = plain.adjacency.astype(np.float32)
    values, vectors = _leading_eigenpairs(adjacency, _RANKS[-1] + _OVERSAMPLING, random)
    embeddings = {}
    for rank in _RANKS:
        # Shrinking by the first eigenvalue that is left out treats equal eigenvalues alike. There
        # is always some shrinkage, as the exact matrix has only round-off to say of a candidate.
        cut = max(0.25, values[rank] ** 2 * (1 + 1e-5) if rank < len(values) else 0)
        sizes = np.maximum(values[:rank] ** 2 - cut, 0) ** 0.25
        embeddings[f"rank {rank}"] = Embedding(vectors[:, :rank] * sizes, np.sign(values[:rank]))
    return embeddings


def _leading_eigenpairs(
    matrix: sparse.csr_array, count: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Estimate the eigenpairs of largest magnitude, largest first, by subspace iteration."""
    size = matrix.shape[0]
    if size <= max(count, _MOST_DENSE_NODES):
        values, vectors = np.linalg.eigh(matrix.toarray().astype(np.float64))
    else:
        basis = random.standard_normal((size, count), np.float32)
        for _ in range(4):
            basis = matrix @ (matrix @ (matrix @ basis))
            basis = scipy.linalg.qr(basis, mode="economic", check_finite=False)[0]
        values, rotation = np.linalg.eigh(basis.T @ (matrix @ basis))
        vectors = basis @ rotation
    order = np.argsort(-np.abs(values), kind="stable")[:count]
    return values[order], vectors[:, order]


def walk_sketches(plain: Network, random: np.random.Generator) -> dict[str, Embedding]:
    """Project the distribution of a lazy random walk from each node on a few random directions."""
    adjacency, degrees = plain.adjacency.astype(np.float32), np.diff(plain.adjacency.indptr)
    shares = (1 / np.maximum(degrees, 1)).astype(np.float32)[:, None]
    vectors = random.standard_normal((len(degrees), _SKETCH_WIDTH), np.float32) * shares**0.5
    sketches = {}
    for step in range(1, _SKETCH_STEPS[-1] + 1):
        vectors = 0.3 * vectors + 0.7 * shares * (adjacency @ vectors)
        if step in _SKETCH_STEPS:
            # All long walks approach the same stationary distribution, so that is taken away.
            centred = vectors - (degrees / degrees.sum()).astype(np.float32) @ vectors
            centred[degrees == 0] = 0
            sketches[f"overlap after {step} steps"] = Embedding.of_cosines(centred)
    return sketches


def latent_factor_features(plain: Network, pairs: Shortlist) -> FeatureValues:
    """Give the probabilities of the latent factor model, or zeros if the network is too large."""
    found = FeatureValues()
    for name, penalty in _PENALTIES.items():
        affinities: Floats = np.zeros(len(pairs.first))
        probabilities = affinities
        if plain.node_count <= _MOST_FACTOR_NODES:
            products, biases = fit_latent_factors(plain.adjacency.toarray(), penalty)
            affinities = products[pairs]
            probabilities = expit(affinities + biases[pairs.first] + biases[pairs.second])
        found.pairs[f"{name} traits"] = probabilities
        found.pairs[f"{name} traits, affinity"] = affinities / 2
    return found


def fit_latent_factors(adjacency: Floats, penalty: float) -> tuple[Floats, Floats]:
    """Fit the log-odds of a link as bᵢ + bⱼ + Σ ± uᵢ uⱼ. Return the matrix of sums, and the b.

    Unlike a low-rank approximation, this model knows that no probability exceeds 1, which matters
    where a few nodes are linked to most others. It starts from the modularity matrix, keeps or
    drops equal eigenvalues together and draws nothing at random, so symmetric pairs stay tied.
    """
    degrees = adjacency.sum(axis=1)
    values, vectors = np.linalg.eigh(adjacency - np.outer(degrees, degrees) / degrees.sum())
    sizes = np.abs(values)
    kept = sizes > np.sort(np.append(np.zeros(_FACTORS + 1), sizes))[-_FACTORS - 1] + 1e-6
    signs, factors = np.sign(values[kept]), vectors[:, kept] * np.sqrt(sizes[kept])
    biases = prior_biases = np.log((degrees + 0.5) / degrees.sum() ** 0.5)
    velocity = np.zeros_like(factors)
    for _ in range(_FACTOR_STEPS):
        log_odds = (factors * signs) @ factors.T + biases[:, None] + biases
        probabilities = 1 / (1 + np.exp(-log_odds.clip(-30)))
        np.fill_diagonal(probabilities, 0)
        errors, variances = adjacency - probabilities, probabilities * (1 - probabilities)
        # An estimate of the curvature at each node gives hubs and leaves steps of their own size.
        curvature = 0.7 * variances @ (factors * factors).sum(axis=1)
        curvature += np.abs(errors).sum(axis=1) ** 0.5
        gradient = errors @ factors * signs - penalty * factors
        velocity = _FACTOR_MOMENTUM * velocity + gradient / (curvature[:, None] + 2 * penalty)
        factors = factors + velocity
        bias_gradient = errors.sum(axis=1) - (biases - prior_biases)
        biases = biases + 0.4 * bias_gradient / (variances.sum(axis=1) + 1)
    return (factors * signs) @ factors.T, biases
