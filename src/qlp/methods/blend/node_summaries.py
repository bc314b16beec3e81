"""The features of pairs beyond the shortlist are computed from about 200 bytes for each node.

All sums are of whole numbers, so a pair has the same features from either end, on any machine.
"""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qlp.arrays import Floats, Ints
from qlp.compiling import kernel
from qlp.methods.blend.embeddings import Embedding
from qlp.methods.blend.encoding import UNIT, Codes, Inputs, major_and_minor
from qlp.methods.blend.feature_table import Presence, feature_table, in_table_order, names_by_end
from qlp.methods.blend.node_features import NodeStatistics
from qlp.network.layout import Graph

# The kernel writes these features first, in this order.
_GRAPH_FEATURES = (
    "ra",
    "l3",
    "same component",
    "longest possible distance",
    "shortest possible distance",
    "odd distances",
)
# More landmarks would bound distances more tightly, at two bytes per node each.
_LANDMARKS = 16
# This is the distance to a landmark in another component, and the largest that a byte can hold.
_UNREACHED = 255
# 1 / √degree is counted in steps of 1 / this, which still tells the degrees of hubs apart.
_FIXED_POINT = 4096
# A code is linear in a path score or a spectral score below these, and logarithmic above.
_PATH_KNEE, _SPECTRAL_KNEE = 0.01, 0.001


class NodeSummaries(NamedTuple):
    """What is kept of each node. Model files hold the fields by name, and checkpoints by order.

    Attributes:
        names: The full names of the features of a pair, in the order of their codes.
        degrees: The degree of each node.
        roots: For each node, 1 / √degree in fixed point.
        components: The component of each node.
        landmarks: For each node, its distance to each landmark.
        codes: For each node, its own features.
        vectors: For each node, all its embeddings end to end, quantised to bytes.
        units: For each node and embedding, the value of one step of that quantisation.
        signs: For each coordinate of ``vectors``, its sign in a score.
        bounds: The coordinate at which each embedding starts, and that at which the last ends.
        logarithmic: For each embedding, whether its scores span orders of magnitude.
        shifts: For each node, what is added to the log-odds of its pairs.
    """

    names: NDArray[np.str_]
    degrees: Ints
    roots: Ints
    components: Ints
    landmarks: Ints
    codes: Codes
    vectors: Codes
    units: Floats
    signs: Codes
    bounds: Ints
    logarithmic: Ints
    shifts: Floats

    @classmethod
    def of(
        cls,
        statistics: NodeStatistics,
        landmarks: Ints,
        node_features: Mapping[str, Floats],
        spectral: Mapping[str, Embedding],
        cosines: Mapping[str, Embedding],
        conditions: Collection[Presence],
    ) -> "NodeSummaries":
        """Pack those of the features and embeddings that the table gives the distant ranker."""
        table, degrees = feature_table(), statistics.degrees
        own = {name: one for name, one in node_features.items() if name in table["distant node"]}
        nodes = Inputs.of(in_table_order("distant node", own, conditions))
        offered = {**spectral, **cosines}
        embeddings = {name: offered[name] for name in table["distant pair"] if name in offered}
        pair_features = dict.fromkeys([*_GRAPH_FEATURES, *embeddings])
        pair_names = in_table_order("distant pair", pair_features, conditions)
        vectors = [embedding.vectors for embedding in embeddings.values()]
        units = [np.abs(one).max(axis=1, keepdims=True) / 127 + 1e-20 for one in vectors]
        steps = [np.rint(x / unit).astype(np.int8) for x, unit in zip(vectors, units, strict=True)]
        return cls(
            np.array([*pair_names, *names_by_end(nodes.names)]),
            degrees.astype(np.int32),
            np.ceil(_FIXED_POINT / np.sqrt(np.maximum(degrees, 1))).astype(np.int32),
            statistics.components.astype(np.int32),
            landmarks.astype(np.int16),
            nodes.codes,
            np.ascontiguousarray(np.concatenate(steps, axis=1)),
            np.ascontiguousarray(np.concatenate(units, axis=1), dtype=np.float32),
            np.concatenate([embedding.signs for embedding in embeddings.values()]).astype(np.int8),
            np.cumsum([0, *(one.shape[1] for one in vectors)]).astype(np.int32),
            np.array([name in spectral for name in embeddings], dtype=np.int8),
            _isolated_shifts(degrees).astype(np.float32),
        )

    def inputs(self, graph: Graph, first: Ints, second: Ints) -> Inputs:
        """The features of some pairs. It is fastest if those with one first end stand together."""
        ends = (np.ascontiguousarray(end, dtype=np.int32) for end in (first, second))
        codes = _pair_codes(graph, self[1:-1], len(self.names), *ends)
        return Inputs(tuple(self.names.tolist()), codes)

    def arrays(self) -> dict[str, NDArray[Any]]:
        """All that it holds, under the names that model files use."""
        return {f"atlas_{field}": array for field, array in self._asdict().items()}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "NodeSummaries":
        """The inverse of :meth:`arrays`."""
        return cls(*(np.require(arrays[f"atlas_{name}"], None, ["C", "W"]) for name in cls._fields))


def _isolated_shifts(degrees: Ints) -> Floats:
    """Lower the log-odds of isolated nodes where there are too many of them.

    A ranker learns about isolated nodes from those whose only link was hidden. Only a few isolated
    nodes can be like those, in proportion to the nodes of degree 1. The rest would crowd the list.
    """
    isolated, plausible = degrees == 0, 3 + np.count_nonzero(degrees == 1) / 4
    return np.asarray(isolated * np.log(min(1.0, plausible / max(1, isolated.sum()))))


def landmark_distances(graph: Graph, components: Ints, random: np.random.Generator) -> Ints:
    """The distances from each node to a few random nodes of the largest component."""
    sizes = np.bincount(components)[components]
    return _breadth_first(graph, random.choice(np.flatnonzero(sizes == sizes.max()), _LANDMARKS))


@kernel
def _breadth_first(graph: Graph, sources: Ints) -> Ints:
    starts, neighbours = graph
    size = len(starts) - 1
    distances = np.empty((size, len(sources)), np.uint8)
    depths, queue = np.empty(size, np.uint8), np.empty(size, np.uint32)
    for place, source in enumerate(sources):
        depths.fill(_UNREACHED)
        queue[0], depths[source], head, tail = source, 0, 0, 1
        while head < tail:
            node = queue[head]
            head += 1
            for link in range(starts[node], starts[node + 1]):
                if depths[neighbours[link]] == _UNREACHED:
                    depths[neighbours[link]] = min(depths[node] + 1, _UNREACHED - 1)
                    queue[tail] = neighbours[link]
                    tail += 1
        for node in range(size):
            distances[node, place] = depths[node]
    return distances


@kernel
def _pair_codes(
    graph: Graph, arrays: tuple[Any, ...], width: int, first: Ints, second: Ints
) -> Codes:
    starts, neighbours = graph
    degrees, roots, components, landmarks, own, vectors, units, signs, bounds, logarithmic = arrays
    codes = np.empty((len(first), width), np.int8)
    # Each node has two sums over its paths of length 2 to the column, where k is the degree of the
    # middle node: Σ 1/k, and Σ 1/√k times the node's own 1/√degree.
    paths = np.zeros((len(degrees), 2), np.int64)
    signed = np.empty(len(signs), np.int8)
    column, nodes_start = -1, len(_GRAPH_FEATURES) + len(logarithmic)
    for pair in range(len(first)):
        if first[pair] != column:
            if column >= 0:
                _add_paths(graph, roots, column, -1, paths)
            column = first[pair]
            _add_paths(graph, roots, column, 1, paths)
            for place in range(len(signs)):
                signed[place] = signs[place] * vectors[column, place]
        row, l3 = np.uint32(second[pair]), 0
        for link in range(starts[row], starts[row + 1]):
            l3 += paths[neighbours[link], 1]
        codes[pair, 0] = _log_code(paths[row, 0] / (_FIXED_POINT**2 * _PATH_KNEE))
        codes[pair, 1] = _log_code(l3 / (_FIXED_POINT**2 * _PATH_KNEE))
        codes[pair, 2] = UNIT * (components[row] == components[column])
        # The triangle inequality bounds the distance from above and from below.
        longest, shortest, odd = 2 * _UNREACHED, 0, 0
        for place in range(landmarks.shape[1]):
            one, other = landmarks[column, place], landmarks[row, place]
            longest = min(longest, one + other)
            shortest = max(shortest, abs(one - other))
            odd += (one ^ other) & 1
        reached = longest < _UNREACHED
        codes[pair, 3] = reached * _log_code(longest * longest / 4)
        codes[pair, 4] = reached * _log_code(1.0 * shortest * shortest)
        codes[pair, 5] = reached * (4 * odd - 2 * landmarks.shape[1])
        for kind in range(len(logarithmic)):
            total = np.int32(0)
            for place in range(np.uint32(bounds[kind]), np.uint32(bounds[kind + 1])):
                total = np.int32(total + np.int32(signed[place]) * np.int32(vectors[row, place]))
            score = total * (np.float64(units[row, kind]) * np.float64(units[column, kind]))
            code = _log_code(score / _SPECTRAL_KNEE) if logarithmic[kind] else int(3 * UNIT * score)
            codes[pair, len(_GRAPH_FEATURES) + kind] = code
        degree_gap, count = degrees[column] - degrees[row], own.shape[1]
        for place in range(count):
            major, minor = major_and_minor(own[column, place], own[row, place], degree_gap)
            codes[pair, nodes_start + place] = major
            codes[pair, nodes_start + count + place] = minor
    return codes


@kernel
def _add_paths(graph: Graph, roots: Ints, column: int, sign: int, paths: Ints) -> None:
    """Add the column's paths of length 2 to the sums, or take them out again with a sign of −1."""
    starts, neighbours = graph
    for middle in neighbours[starts[column] : starts[column + 1]]:
        root = np.int64(roots[middle])
        for link in range(starts[middle], starts[middle + 1]):
            node = neighbours[link]
            paths[node, 0] += sign * root * root
            paths[node, 1] += sign * root * roots[node]


@kernel
def _log_code(value: float) -> int:
    """About 8 log₂(1 + |value|) with the value's sign, read from the bits of the float."""
    size = min(127, int(np.float32(1 + abs(value)).view(np.int32) >> 20) - (127 << 3))
    return size if value >= 0 else -size
