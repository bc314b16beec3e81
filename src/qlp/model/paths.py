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


def short_paths(network: Network, pairs: Ints) -> Iterator[tuple[int, dict[int, Ints]]]:
    """For each row of two unlinked positions, its index and all its paths of length 2 and 3.

    The pairs come in the order of their sources, since those of one source share two steps.
    """
    adjacency = network.adjacency
    is_beside_target = np.zeros(network.node_count, dtype=bool)
    previous_source = -1
    for index in np.argsort(pairs[:, 0], kind="stable").tolist():
        source, target = pairs[index].tolist()
        if source != previous_source:
            previous_source = source
            neighbours = _neighbours(network, source)
            onward = adjacency[neighbours]
            # Each walk of two steps from the source goes through first[i] to second[i].
            first = np.repeat(neighbours, np.diff(onward.indptr))
            second = onward.indices.astype(np.intp)
        beside_target = _neighbours(network, target)
        is_beside_target[beside_target] = True
        common = neighbours[is_beside_target[neighbours]]
        arrive = np.flatnonzero(is_beside_target[second])
        is_beside_target[beside_target] = False
        yield (
            index,
            {
                2: _rows(source, [common], target),
                3: _rows(source, [first[arrive], second[arrive]], target),
            },
        )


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


def relative_weights(weights: PathWeights) -> PathWeights:
    """The weights without the factors that all the paths of a pair share.

    Those can be as small as 1e-90, and they do not bear on which of a pair's paths matter most.
    """
    shortest, *longer = sorted(weights.by_length)
    by_length: dict[int, float] = {shortest: 1}
    for length in longer:
        ratio = weights.by_length[length] / weights.by_length[shortest]
        by_length[length] = 1 if ratio == 1 else float(f"{ratio:.14g}")  # Less the round-off.
    return weights._replace(by_length=by_length, end_nodes=None)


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
        return ranked[(ranked != self.source) & (ranked != self.target)]


def weighted_paths(
    weights: PathWeights, pairs: Ints, node_count: int
) -> Iterator[tuple[int, PairPaths]]:
    """For each pair of the doubled network, its index and its paths among the user's nodes."""
    counted = relative_weights(weights)
    uncounted = counted._replace(by_length={2: 1.0, 3: 1.0})
    for index, paths in short_paths(weights.network, pairs):
        used = counted if any(len(paths[length]) for length in counted.by_length) else uncounted
        kept = [paths[length] for length in sorted(used.by_length)]
        # The two copies of a directed network's node lie node_count apart.
        source, target = (pairs[index] % node_count).tolist()
        near = np.concatenate([rows[:, 1] for rows in kept]) % node_count
        far = np.concatenate([rows[:, -2] for rows in kept]) % node_count
        strengths = np.concatenate([used.of(rows) for rows in kept])
        yield index, PairPaths(source, target, (len(paths[2]), len(paths[3])), near, far, strengths)


def _neighbours(network: Network, node: int) -> Ints:
    adjacency = network.adjacency
    return np.asarray(adjacency.indices[adjacency.indptr[node] : adjacency.indptr[node + 1]])


def _rows(source: int, inner: list[Ints], target: int) -> Ints:
    steps = np.empty((len(inner) + 2, len(inner[0])), dtype=np.intp)
    steps[0], steps[1:-1], steps[-1] = source, inner, target
    return steps.T
