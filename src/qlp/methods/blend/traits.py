"""A logistic model of a small network, in which a few hidden traits of two nodes set their odds.

The log-odds of a link are bᵢ + bⱼ + Σ ± uᵢ uⱼ. Unlike a low-rank copy of the matrix, it knows that
no chance exceeds 1, which matters where a few nodes are linked to most others.
"""

import numpy as np
from scipy.special import expit

from qlp.arrays import Floats
from qlp.methods.blend.inputs import Group, Measures
from qlp.methods.blend.shortlist import Shortlist
from qlp.network import Network

_MOST_NODES = 260
_TRAITS, _STEPS, _MOMENTUM = 16, 50, 0.6
# The pull of the traits towards 0.
_PENALTIES = {"free": 1.0, "firm": 2.5}


def traits(plain: Network, pairs: Shortlist) -> Measures:
    """The model's chances, and the traits' part in them. All 0 for a network that is not small."""
    found = Measures.none()
    for name, penalty in _PENALTIES.items():
        affinities: Floats = np.zeros(len(pairs.first))
        chances = affinities
        if plain.node_count <= _MOST_NODES:
            products, biases = fitted_traits(plain.adjacency.toarray(), penalty)
            affinities = products[pairs]
            chances = expit(affinities + biases[pairs.first] + biases[pairs.second])
        found.scores[f"{Group.SPECTRUM}: {name} traits"] = chances
        found.pairs[f"{Group.SPECTRUM}: {name} traits, affinity"] = affinities / 2
    return found


def fitted_traits(adjacency: Floats, penalty: float) -> tuple[Floats, Floats]:
    """The matrix of Σ ± uᵢ uⱼ and the b, after some steps towards the most probable ones.

    No draw enters, and equal eigenvalues start alike, so symmetric pairs stay tied.
    """
    degrees = adjacency.sum(axis=1)
    values, vectors = np.linalg.eigh(adjacency - np.outer(degrees, degrees) / degrees.sum())
    sizes = np.abs(values)
    kept = sizes > np.sort(np.append(np.zeros(_TRAITS + 1), sizes))[-_TRAITS - 1] + 1e-6
    signs, own = np.sign(values[kept]), vectors[:, kept] * np.sqrt(sizes[kept])
    biases = expected = np.log((degrees + 0.5) / degrees.sum() ** 0.5)
    speed = np.zeros_like(own)
    for _ in range(_STEPS):
        chances = 1 / (1 + np.exp(-((own * signs) @ own.T + biases[:, None] + biases).clip(-30)))
        np.fill_diagonal(chances, 0)
        errors, variances = adjacency - chances, chances * (1 - chances)
        # About the curvature at each node, so that hubs and leaves take steps of their own size.
        stiffness = 0.7 * variances @ (own * own).sum(axis=1) + np.abs(errors).sum(axis=1) ** 0.5
        slopes = errors @ own * signs - penalty * own
        speed = _MOMENTUM * speed + slopes / (stiffness[:, None] + 2 * penalty)
        own = own + speed
        pull = errors.sum(axis=1) - (biases - expected)
        biases = biases + 0.4 * pull / (variances.sum(axis=1) + 1)
    return (own * signs) @ own.T, biases
