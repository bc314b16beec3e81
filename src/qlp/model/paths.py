"""This module finds the short paths that join pairs of nodes, for explanations, pages and tables.

A path is a row of positions in the doubled network, from the source to the target. On a directed
network it therefore reads u → a ← b → v. A step along a self-loop counts like any other, because it
counts in the scores. What a path is worth is for the method to say, in its ``path_weights``.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.methods.path_weights import PathWeights
from qlp.network import Network


class ShortPaths(NamedTuple):
    """All the paths of length 2 and of length 3 between two nodes, by their length.

    Attributes:
        rows: The paths themselves.
        link_weights: For each path, the product of the weights of its links.
    """

    rows: dict[int, Ints]
    link_weights: dict[int, Floats]


def short_paths(network: Network, pairs: Ints) -> Iterator[tuple[int, ShortPaths]]:
    """For each row of two unlinked positions, its index and its paths.

    The pairs come in the order of their sources, since those of one source share two steps.
    """
    is_beside_target = np.zeros(network.node_count, dtype=bool)
    to_target = np.zeros(network.node_count)
    previous_source = -1
    for index in np.argsort(pairs[:, 0], kind="stable").tolist():
        source, target = pairs[index].tolist()
        if source != previous_source:
            previous_source = source
            neighbours, one_step = _links_of(network, source)
            onward = network.adjacency[neighbours]
            # Each walk of two steps from the source goes through first[i] to second[i].
            first = np.repeat(neighbours, np.diff(onward.indptr))
            second = onward.indices.astype(np.intp)
            two_steps = np.repeat(one_step, np.diff(onward.indptr)) * onward.data
        beside_target, last_step = _links_of(network, target)
        is_beside_target[beside_target], to_target[beside_target] = True, last_step
        two = np.flatnonzero(is_beside_target[neighbours])
        three = np.flatnonzero(is_beside_target[second])
        is_beside_target[beside_target] = False
        rows = {
            2: _rows(source, [neighbours[two]], target),
            3: _rows(source, [first[three], second[three]], target),
        }
        link_weights = {
            2: one_step[two] * to_target[neighbours[two]],
            3: two_steps[three] * to_target[second[three]],
        }
        yield index, ShortPaths(rows, link_weights)


def shortest_path(network: Network, source: int, target: int) -> list[int]:
    """One path with the fewest links, or an empty list if the two are not connected."""
    from scipy.sparse.csgraph import breadth_first_order  # This is slow to import.

    _, towards_target = breadth_first_order(network.adjacency, target)
    if towards_target[source] < 0:
        return []
    path = [source]
    while path[-1] != target:
        path.append(int(towards_target[path[-1]]))
    return path


def relative_factors(weights: PathWeights) -> dict[int, float]:
    """The factor of each length that a method counts, relative to that of the shorter length.

    The factors themselves can be as small as 1e-90, but only their ratio bears on which of a
    pair's paths matter most.
    """
    shortest, *longer = sorted(weights.by_length)
    factors: dict[int, float] = {shortest: 1}
    for length in longer:
        ratio = weights.by_length[length] / weights.by_length[shortest]
        # A page holds the ratio as text, so the round-off of the division is removed.
        factors[length] = 1 if ratio == 1 else float(f"{ratio:.14g}")
    return factors


class PairPaths(NamedTuple):
    """The paths of a pair that the method counts or, if it counts none of them, the others.

    Attributes:
        source: The position of the pair's first node. All positions here are the user's.
        target: The position of its second node.
        counts: The numbers of all its paths of length 2 and of length 3, counted or not.
        near: For each path, the inner node next to the source.
        far: For each path, the inner node next to the target. For length 2 it is the same node.
        strengths: For each path, its weight relative to the pair's other paths.
    """

    source: int
    target: int
    counts: tuple[int, int]
    near: Ints
    far: Ints
    strengths: Floats

    def strongest_links(self, count: int) -> Ints:
        """The links on the ``count`` strongest paths, as rows of two positions."""
        near, far = self.near, self.far
        if len(near) > count:
            kept = np.argpartition(-self.strengths, count - 1)[:count]
            near, far = near[kept], far[kept]
        source, target = np.full(len(near), self.source), np.full(len(near), self.target)
        return np.column_stack([np.hstack([source, far, far]), np.hstack([near, near, target])])

    def intermediaries(self) -> Ints:
        """The other nodes on the paths, in falling order of the strength of their paths."""
        has_two = self.near != self.far
        nodes, places = np.unique(np.append(self.near, self.far[has_two]), return_inverse=True)
        totals = np.bincount(places, np.append(self.strengths, self.strengths[has_two]))
        # The sums are rounded, so that equal ones go by name whatever the order of their terms.
        ranked: Ints = nodes[np.argsort(-totals.astype(np.float32), kind="stable")]
        others: Ints = ranked[(ranked != self.source) & (ranked != self.target)]
        return others


def weighted_paths(
    weights: PathWeights, pairs: Ints, node_count: int
) -> Iterator[tuple[int, PairPaths]]:
    """For each pair of the doubled network, its index and its paths among the user's nodes."""
    counted = relative_factors(weights)
    for index, (rows, link_weights) in short_paths(weights.network, pairs):
        factors = counted if any(len(rows[length]) for length in counted) else {2: 1, 3: 1}
        strengths = np.concatenate(
            [
                factor * link_weights[n] * weights.inner_nodes[rows[n][:, 1:-1]].prod(axis=1)
                for n, factor in factors.items()
            ]
        )
        # The two copies of a directed network's node lie node_count apart.
        source, target = (pairs[index] % node_count).tolist()
        near = np.concatenate([rows[length][:, 1] for length in factors]) % node_count
        far = np.concatenate([rows[length][:, -2] for length in factors]) % node_count
        yield index, PairPaths(source, target, (len(rows[2]), len(rows[3])), near, far, strengths)


def _links_of(network: Network, node: int) -> tuple[Ints, Floats]:
    """A node's neighbours, and the weights of its links to them."""
    adjacency = network.adjacency
    row = slice(adjacency.indptr[node], adjacency.indptr[node + 1])
    return adjacency.indices[row], adjacency.data[row]


def _rows(source: int, inner: list[Ints], target: int) -> Ints:
    steps = np.empty((len(inner) + 2, len(inner[0])), dtype=np.intp)
    steps[0], steps[1:-1], steps[-1] = source, inner, target
    return steps.T
