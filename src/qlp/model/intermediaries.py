"""The short paths of many pairs at once, for the page and the workbook."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qlp.arrays import Floats, Ints
from qlp.engine.ranking.pairs import Pairs
from qlp.methods.base import BaseMethod
from qlp.methods.paths import L3, CommonNeighbours
from qlp.methods.resolvent import Katz, LinearOptimisation
from qlp.methods.walk import Walk
from qlp.network import Network
from qlp.network.direction import doubled, undoubled


class Weighting(NamedTuple):
    """A path's strength is its length's factor times the weights of its links and inner nodes.

    Attributes:
        network: With the weights that the method gives its links, which may fade with age.
        by_length: The factors of lengths 2 and 3; 0 for a length that the method does not count.
        are_shares: Whether strengths are in proportion to what the paths add under the method.
    """

    network: Network
    by_length: tuple[float, float]
    near_weights: Floats
    far_weights: Floats
    are_shares: bool


def weighting_of(method: BaseMethod, network: Network) -> Weighting:
    """How a fitted method weighs the short paths of the user's network."""
    size, computed = network.node_count, doubled(network)
    weights: Floats = np.ones(computed.node_count)
    are_shares = True
    by_length: tuple[float, float] = (1, 0) if method.even_only else (0, 1)
    if isinstance(method, Walk):
        hamiltonian = method.hamiltonian(computed)
        weights = hamiltonian.factors**2
        network = network if hamiltonian.network is computed else undoubled(hamiltonian.network)
    elif isinstance(method, CommonNeighbours | L3):
        weights = method.node_weights(computed)
    elif isinstance(method, Katz):
        assert method.beta is not None
        by_length = (1, method.beta)
    elif not isinstance(method, LinearOptimisation):
        # With nothing else to go by, a path through small nodes says the most.
        weights = 1 / np.maximum(np.diff(computed.adjacency.indptr), 1)
        by_length, are_shares = (1, 1), False
    # With directions, a path's first inner node is an incoming copy, and those come last.
    return Weighting(network, by_length, weights[-size:], weights[:size], are_shares)


class ShortPaths(NamedTuple):
    """One pair's paths: those that the method counts or, if there are none, the others.

    Attributes:
        counts: The numbers of all paths of length 2 and of length 3.
        near, far: Each path's inner nodes, which are one and the same for length 2.
    """

    counts: tuple[int, int]
    near: Ints
    far: Ints
    strengths: Floats

    def strongest(self, count: int) -> "ShortPaths":
        """The ``count`` strongest, in no order."""
        if len(self.near) <= count:
            return self
        kept = np.argpartition(-self.strengths, count - 1)[:count]
        return ShortPaths(self.counts, self.near[kept], self.far[kept], self.strengths[kept])

    def intermediaries(self) -> Ints:
        """The inner nodes, by falling strength of the paths through them."""
        is_long = self.near != self.far
        nodes, places = np.unique(np.append(self.near, self.far[is_long]), return_inverse=True)
        totals = np.bincount(places, np.append(self.strengths, self.strengths[is_long]))
        # Rounded, so that equal sums go by name whatever the order of their terms.
        ranked: Ints = nodes[np.argsort(-totals.astype(np.float32), kind="stable")]
        return ranked


def short_paths_of(weighting: Weighting, pairs: Pairs) -> Iterator[tuple[int, ShortPaths]]:
    """Each pair's place and paths. On a directed network those are u → near ← far → v."""
    network = weighting.network
    forward = network.adjacency
    backward = forward.T.tocsr() if network.directed else forward
    to_target = np.zeros(network.node_count)
    is_beside = np.zeros(network.node_count, dtype=bool)
    source = -1
    for place in np.argsort(pairs.sources, kind="stable").tolist():
        if pairs.sources[place] != source:  # The pairs of one source share its first two steps.
            source = pairs.sources[place]
            near, first = _links_of(forward, source)
            first = first * weighting.near_weights[near]
            second = backward[near]
            far = second.indices.astype(np.intp)
            via = np.repeat(np.arange(len(near)), np.diff(second.indptr))
        last, last_values = _links_of(backward, pairs.targets[place])
        to_target[last], is_beside[last] = last_values * weighting.far_weights[last], True
        two = np.flatnonzero(is_beside[near] & (not network.directed))
        three = np.flatnonzero(is_beside[far])
        three = three[near[via[three]] != far[three]]  # A self-loop is no step.
        counts, factors = (len(two), len(three)), weighting.by_length
        if not (factors[0] * len(two) or factors[1] * len(three)):
            factors = (1, 1)
        two, three = two[: len(two) * bool(factors[0])], three[: len(three) * bool(factors[1])]
        short = first[two] * last_values[np.searchsorted(last, near[two])]
        long = first[via[three]] * second.data[three] * to_target[far[three]]
        inner = np.append(near[two], near[via[three]]), np.append(near[two], far[three])
        yield place, ShortPaths(counts, *inner, np.append(factors[0] * short, factors[1] * long))
        is_beside[last] = False


def _links_of(adjacency: sparse.csr_array, node: int) -> tuple[Ints, Floats]:
    row = slice(adjacency.indptr[node], adjacency.indptr[node + 1])
    is_other = adjacency.indices[row] != node
    return adjacency.indices[row][is_other], adjacency.data[row][is_other]
