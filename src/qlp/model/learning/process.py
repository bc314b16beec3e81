"""A Gaussian process on the log-odds that a test confirms a pair.

Let S be the cosine similarity of nodes by their neighbours, and x some features of a pair. The
covariance of the pairs ij and ab is

    x·x′ + Σ (node δᵢₐ + similar_node Sᵢₐ + similar_partner δᵢₐ Sⱼ_b),

summed over the four ways to match an end of one with an end of the other. So some nodes work well
in the experiment, similar nodes do too, and a node that links to one partner links to similar ones.

The likeliest log-odds are m + Kα, where m is the prior mean, K the covariance with the tested
pairs, and α solves α = confirmations − tests · σ(m + Kα). Neither K nor S is ever formed: S is
N Nᵀ for the adjacency matrix N with rows of length 1, so every term is a sparse product.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import expit

from qlp.arrays import Floats, Ints
from qlp.compiling import bare_kernel

# Newton's method stops when no tested pair's equation is off by more than this, per test. It is a
# judgement: far below the three digits that a probability is given to.
_TOLERANCE = 1e-9
# Each step is solved to this share of what is left, which trades the cost of a step against their
# number. The limits on steps and halvings only guard against round-off, as ten steps are usual.
_STEP_TOLERANCE = 0.01
_MOST_STEPS, _MOST_HALVINGS = 100, 30


class Variances(NamedTuple):
    """The prior variances of the three effects of nodes on the log-odds."""

    node: float
    similar_node: float
    similar_partner: float


def unit_rows(adjacency: sparse.csr_array) -> sparse.csr_array:
    """N: the links without their weights, with each row that has any scaled to length 1."""
    degrees = np.diff(adjacency.indptr)
    values = np.repeat(1 / np.sqrt(np.maximum(degrees, 1)), degrees)
    return sparse.csr_array((values, adjacency.indices, adjacency.indptr), adjacency.shape)


class PairsByNode(NamedTuple):
    """Pairs listed under each of their two ends, as in a CSR matrix.

    Attributes:
        starts: For each node, where its entries start.
        partners: The other end of each entry's pair.
        indices: The index of each entry's pair.
    """

    starts: Ints
    partners: Ints
    indices: Ints

    @classmethod
    def of(cls, pairs: Ints, size: int) -> "PairsByNode":
        """List rows of two positions among ``size`` nodes."""
        ends = pairs.ravel()
        order = np.argsort(ends, kind="stable")
        starts = np.append(0, np.cumsum(np.bincount(ends, minlength=size)))
        return cls(starts, ends[order ^ 1].astype(np.int32), (order // 2).astype(np.int32))


class NodeCovariance:
    """The part of the covariance with some tested pairs that comes from the nodes.

    Each method takes ``weights``, one for each tested pair, and sums the covariances under them.
    """

    def __init__(self, rows: sparse.csr_array, tested: Ints, variances: Variances) -> None:
        self.rows = rows
        self.tested = tested
        self.variances = variances
        self.by_node = PairsByNode.of(tested, rows.shape[0])

    def node_effects(self, weights: Floats) -> Floats:
        """For each node, what it adds to each of its pairs, by its own tests and similar nodes'."""
        sums = np.bincount(self.tested.ravel(), np.repeat(weights, 2), self.rows.shape[0])
        similar = self.rows @ (self.rows.T @ sums)
        return np.asarray(self.variances.node * sums + self.variances.similar_node * similar)

    def partner_effects(self, weights: Floats, pairs: PairsByNode) -> Floats:
        """For each pair, what the tests of one end with nodes like the other end add to it."""
        effects, profile = np.zeros(len(pairs.indices) // 2), np.zeros(self.rows.shape[0])
        rows = self.rows.indptr, self.rows.indices, self.rows.data
        _add_partner_effects(*rows, *self.by_node, weights, *pairs, profile, effects)
        return self.variances.similar_partner * effects

    def profiles(self, weights: Floats) -> sparse.csr_array:
        """The matrix P for which the partner effect of the pair ij is (P Nᵀ)ᵢⱼ + (P Nᵀ)ⱼᵢ."""
        starts, partners, indices = self.by_node
        values = self.variances.similar_partner * weights[indices]
        return sparse.csr_array((values, partners, starts), self.rows.shape) @ self.rows

    def with_pair(self, first: int, second: int) -> Floats:
        """The covariance of one pair with each tested pair."""
        similarities = (self.rows[[first, second]] @ self.rows.T).toarray()
        node, similar_node, similar_partner = self.variances
        total = np.zeros(len(self.tested))
        for end, (own, other) in ((first, similarities), (second, similarities[::-1])):
            for matched, rest in (self.tested.T, self.tested.T[::-1]):
                total += similar_node * own[matched]
                total += (matched == end) * (node + similar_partner * other[rest])
        return total


def fit_weights(
    nodes: NodeCovariance, features: Floats, mean: Floats, tests: Floats, confirmations: Floats
) -> Floats:
    """Find α by Newton's method, with conjugate gradients for each step.

    Args:
        nodes: The covariance that comes from the nodes of the tested pairs.
        features: A row for each tested pair, scaled so that every coefficient has variance 1.
        mean: The prior log-odds of each tested pair.
        tests: How often each pair was tested.
        confirmations: How many of those tests confirmed it.
    """

    def covariance(weights: Floats) -> Floats:
        effects = nodes.node_effects(weights)[nodes.tested].sum(axis=1)
        effects += nodes.partner_effects(weights, nodes.by_node)
        return np.asarray(effects + features @ (weights @ features))

    def log_posterior(weights: Floats, odds: Floats) -> float:
        likelihood = confirmations @ odds - tests @ np.logaddexp(0, odds)
        return float(likelihood - weights @ (odds - mean) / 2)

    weights, odds = np.zeros(len(mean)), mean
    for _ in range(_MOST_STEPS):
        chances = expit(odds)
        residual = confirmations - tests * chances - weights
        if (np.abs(residual) <= _TOLERANCE * tests).all():
            break
        step = _newton_step(covariance, tests * chances * (1 - chances), residual)
        change, before = covariance(step), log_posterior(weights, odds)
        # Far from the solution a full step may overshoot. Near it, the gain is lost in round-off.
        for _ in range(_MOST_HALVINGS):
            if log_posterior(weights + step, odds + change) >= before - _TOLERANCE * abs(before):
                break
            step, change = step / 2, change / 2
        weights, odds = weights + step, odds + change
    return weights


def _newton_step(
    covariance: Callable[[Floats], Floats], curvature: Floats, residual: Floats
) -> Floats:
    """Solve (I + WK) step = residual, by way of the symmetric matrix I + √W K √W."""
    from scipy.sparse.linalg import LinearOperator, cg  # This is slow to import.

    roots = np.sqrt(curvature)
    matrix = LinearOperator(
        (len(roots),) * 2, lambda vector: vector + roots * covariance(roots * vector), dtype=float
    )
    tolerance = _STEP_TOLERANCE * np.linalg.norm(residual)
    solution, _ = cg(matrix, roots * covariance(residual), rtol=0, atol=tolerance)
    return np.asarray(residual - roots * solution)


@bare_kernel
def _add_partner_effects(
    starts: Ints,
    neighbours: Ints,
    values: Floats,
    tested_starts: Ints,
    tested_partners: Ints,
    tested_indices: Ints,
    weights: Floats,
    asked_starts: Ints,
    asked_partners: Ints,
    asked_indices: Ints,
    profile: Floats,
    effects: Floats,
) -> None:
    """For each node, sum the rows of N of its tested partners, and compare its asked partners'.

    The first three arrays are N. ``profile`` is working space, which starts and ends as zeros.
    """
    for node in range(len(profile)):
        tests = range(tested_starts[node], tested_starts[node + 1])
        if len(tests) == 0 or asked_starts[node] == asked_starts[node + 1]:
            continue
        for entry in tests:
            partner, weight = tested_partners[entry], weights[tested_indices[entry]]
            for link in range(np.uint32(starts[partner]), np.uint32(starts[partner + 1])):
                profile[np.uint32(neighbours[link])] += weight * values[link]
        for entry in range(asked_starts[node], asked_starts[node + 1]):
            partner, total = asked_partners[entry], 0.0
            for link in range(np.uint32(starts[partner]), np.uint32(starts[partner + 1])):
                total += profile[np.uint32(neighbours[link])] * values[link]
            effects[asked_indices[entry]] += total
        for entry in tests:
            partner = tested_partners[entry]
            for link in range(np.uint32(starts[partner]), np.uint32(starts[partner + 1])):
                profile[np.uint32(neighbours[link])] = 0.0
