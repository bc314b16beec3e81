"""The Cannistraci-Hebb methods weigh paths by how closed their local community is.

An inner node x of a path from i to j weighs w(x) = (1 + int) / (1 + ext). Its links are internal
(int) if they stay in the pair's community, and external (ext) if they reach neither it nor an end.

The kernels score one node, the column, against all later nodes, the rows, at once. The weights
differ from pair to pair, so each form arranges its sums to share what it can among the rows.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qlp.arrays import Bools, Floats, Ints
from qlp.compiling import bare_kernel, inlined, kernel
from qlp.engine.running.fingerprints import job_part
from qlp.engine.walks.local import LocalScorer, SparseAccumulator, clear, emit_column, spread
from qlp.engine.walks.scoring import ScanRequest, Scorer, Sink
from qlp.errors import QlpError
from qlp.methods.base import BaseMethod
from qlp.methods.path_weights import PathWeights
from qlp.methods.paths import WORK_PER_COLUMN, WORK_PER_PATH, mean_walks
from qlp.network import Network
from qlp.network.layout import Graph

# The forms that the kernels know. Checkpoints hold these numbers.
_L2, _L3_2020, _L3_2022 = range(3)
# Most rows are reached by few paths, so √w is tabulated for counts below this. It saves time.
_TABLED = 16
# These bits mark a node as next to the column, next to the row, and on a path.
_BY_COLUMN, _BY_ROW, _ON_PATH = 1, 2, 4
_BY_BOTH = _BY_COLUMN | _BY_ROW


@dataclass(frozen=True)
class CommunityL2(BaseMethod):
    """Σ w(z) over the common neighbours z, which are also the community (CH2-L2)."""

    name = "ch-l2"
    even_only = True
    takes_weights = False

    def scorer(self, network: Network, columns: int | None = None) -> Scorer:
        return _CommunityScorer(network, _L2, mean_walks(network, 3) / 10)

    def path_contributions(
        self, weights: PathWeights, paths: Mapping[int, Ints]
    ) -> dict[int, Floats]:
        network, common = weights.network, paths[2][:, 1]
        return {2: _node_weights(network, _links_to(network, common), to_ends=2.0)[common]}


@dataclass(frozen=True)
class CommunityL3(BaseMethod):
    """Σ √(w(a) w(b)) over the paths i–a–b–j (CH2-L3).

    By the rule of 2020, which gives the paper's figures, a neighbour of one end counts its links to
    the neighbours of the other end. By that of 2022, it counts its links to all inner nodes.
    """

    rule: int = 2020

    name = "ch-l3"
    takes_weights = False
    parameters = ("rule",)

    def __post_init__(self) -> None:
        if self.rule not in (2020, 2022):
            raise QlpError(f"ch-l3: rule must be 2020 or 2022, not {self.rule!r}.")
        object.__setattr__(self, "rule", int(self.rule))

    def scorer(self, network: Network, columns: int | None = None) -> Scorer:
        if self.rule == 2020:
            return _CommunityScorer(network, _L3_2020, mean_walks(network, 3))
        return _CommunityScorer(network, _L3_2022, 30 * mean_walks(network, 3))

    def path_contributions(
        self, weights: PathWeights, paths: Mapping[int, Ints]
    ) -> dict[int, Floats]:
        network, rows = weights.network, paths[3]
        loop_free = (np.diff(rows, axis=1) != 0).all(axis=1)
        if not loop_free.any():
            return {3: np.zeros(len(rows))}
        source, target = rows[0, :1], rows[0, -1:]
        to_source, to_target = _links_to(network, source), _links_to(network, target)
        if self.rule == 2022:
            internal = _links_to(network, rows[loop_free, 1:3])
        else:
            by_source, by_target = to_source > 0, to_target > 0
            internal = np.select(
                [by_source & by_target, by_source],
                [_links_to(network, by_source | by_target), _links_to(network, by_target)],
                default=_links_to(network, by_source),
            )
        roots = np.sqrt(_node_weights(network, internal, to_source + to_target))
        return {3: loop_free * roots[rows[:, 1:3]].prod(axis=1)}


def _links_to(network: Network, members: Ints | Bools) -> Floats:
    """For each node, the number of its links to the members other than itself."""
    marks = np.zeros(network.node_count)
    marks[members] = 1
    return np.asarray(network.adjacency @ marks - network.adjacency.diagonal() * marks)


def _node_weights(network: Network, internal: Floats, to_ends: Floats | float) -> Floats:
    """w(x) of every node, from its internal links and its links to the pair's two ends."""
    external = network.degrees - network.adjacency.diagonal() - internal - to_ends
    return np.asarray((1 + internal) / (1 + np.maximum(external, 0)))


class _Scratch(NamedTuple):
    """The working memory of one scan.

    Attributes:
        near: 1 for the neighbours of the column.
        shared: For each node, the number of its common neighbours with the column.
        counts: For each row, a count of paths. The rule of 2022 keeps the community here.
        sums: For each row, a sum over those paths.
        scores: The column's scores so far.
        roots: √w(x), for each link from a neighbour x of the column to a row.
        table: √w(b), by the number of paths from b to a row.
    """

    near: Ints
    shared: SparseAccumulator
    counts: SparseAccumulator
    sums: SparseAccumulator
    scores: SparseAccumulator
    roots: Floats
    table: Floats


@job_part("_CommunityScorer")
class _CommunityScorer(LocalScorer):
    """Scores by one of the three forms. ``steps`` is a rough count of the steps for a column."""

    def __init__(self, network: Network, form: int, steps: float) -> None:
        loops = network.adjacency.diagonal()
        if loops.any():  # A self-loop is neither an internal nor an external link.
            network = replace(network, adjacency=network.adjacency - sparse.diags_array(loops))
        super().__init__(
            network, WORK_PER_COLUMN + WORK_PER_PATH * steps, 8 * network.adjacency.nnz
        )
        self._form = form

    def scratch(self) -> _Scratch:
        shared, counts, sums, scores = (SparseAccumulator.empty(self.size) for _ in range(4))
        roots = np.empty(len(self.graph.neighbours))
        near = np.zeros(self.size, np.uint8)
        return _Scratch(near, shared, counts, sums, scores, roots, np.empty(_TABLED))

    def fill(self, block: Ints, firsts: Ints, scratch: _Scratch, sink: Sink) -> int:
        return _fill(self.graph, self._form, block, firsts, scratch, sink)

    def pairs(self, rows: Ints, columns: Ints, request: ScanRequest) -> Floats:
        """A scan assumes that a pair has no link, so at length 3 linked pairs are scored anew."""
        scores = super().pairs(rows, columns, request)
        if request.links and self._form != _L2:
            _rescore_links(self.graph, self._form, rows, columns, scores[0])
        return scores


@bare_kernel
def _fill(graph: Graph, form: int, block: Ints, firsts: Ints, scratch: _Scratch, sink: Sink) -> int:
    """Score each column of a block. Each form returns how many rows it gave a score."""
    count = 0
    for lane, column in enumerate(block):
        first, around = firsts[lane], _neighbours_of(graph, column)
        for node in around:
            scratch.near[node] = 1
        if form == _L2:
            used = _length_two(graph, around, first, scratch)
        else:
            reached = 0
            for node in around:
                reached = spread(graph, None, node, 1.0, 0, scratch.shared, reached)
            if form == _L3_2020:
                used = _length_three(graph, column, first, scratch)
            else:
                used = _length_three_inner(graph, column, first, reached, scratch)
            clear(scratch.shared, reached)
        for node in around:
            scratch.near[node] = 0
        count = emit_column(scratch.scores, used, column, lane, first, graph, sink, count)
    return count


@inlined
def _neighbours_of(graph: Graph, node: int) -> Ints:
    return graph.neighbours[graph.starts[node] : graph.starts[node + 1]]


@bare_kernel
def _weight(degree: float, internal: float, to_ends: float) -> float:
    """w(x), for a node with ``to_ends`` links to the two ends of the pair."""
    # A linked pair can make the count of external links negative, but its score is never used.
    return (1 + internal) / (1 + max(0.0, degree - internal - to_ends))


@bare_kernel
def _length_two(graph: Graph, around: Ints, first: int, scratch: _Scratch) -> int:
    """For each neighbour of the column, count its links to the common neighbours of every row."""
    values, seen, touched = scratch.scores
    near, counts = scratch.near, scratch.counts
    used = 0
    for middle in around:
        others = _neighbours_of(graph, middle)
        counted = 0
        for other in others:
            if near[other]:
                counted = spread(graph, None, other, 1.0, first, counts, counted)
        for row in others:
            if row >= first:
                values[row] += _weight(len(others), counts.values[row], 2)
                touched[used] = row
                used += 1 - seen[row]
                seen[row] = 1
        clear(counts, counted)
    return used


@bare_kernel
def _common_neighbour_roots(graph: Graph, column: int, first: int, scratch: _Scratch) -> None:
    """√w(x) for each x adjacent to both ends: its community is both ends' neighbours."""
    starts, neighbours = graph
    near, counts = scratch.near, scratch.counts
    for middle in _neighbours_of(graph, column):
        others = _neighbours_of(graph, middle)
        counted = 0
        for other in others:
            if not near[other]:
                counted = spread(graph, None, other, 1.0, first, counts, counted)
        for link in range(starts[middle], starts[middle + 1]):
            internal = scratch.shared.values[middle] + counts.values[neighbours[link]]
            scratch.roots[link] = np.sqrt(_weight(len(others), internal, 2))
        clear(counts, counted)


@bare_kernel
def _length_three(graph: Graph, column: int, first: int, scratch: _Scratch) -> int:
    """Sum the paths column–b–a–row by the rule of 2020, for one b at a time.

    Unless b is next to the row too, its internal links are its paths to the row. So it is enough
    to know, for each row, the number of those paths and the sum of their √w(a).
    """
    _common_neighbour_roots(graph, column, first, scratch)
    starts, neighbours = graph
    near, shared, roots = scratch.near, scratch.shared.values, scratch.roots
    counts, sums, rows = scratch.counts.values, scratch.sums.values, scratch.sums.touched
    (values, seen, touched), table = scratch.scores, scratch.table
    used = 0
    for b in _neighbours_of(graph, column):
        reached = 0
        for a in _neighbours_of(graph, b):
            if a == column:
                continue
            root = np.sqrt(_weight(starts[a + 1] - starts[a], shared[a], 1))
            for link in range(np.int64(starts[a + 1]) - 1, np.int64(starts[a]) - 1, -1):
                row = neighbours[link]
                if row < first:
                    break
                rows[reached] = row
                reached += counts[row] == 0
                counts[row] += 1
                sums[row] += roots[link] if near[a] else root
        for link in range(starts[b], starts[b + 1]):
            # Here b is next to both ends, and its weight is known. The sign marks the sum as done.
            sums[neighbours[link]] *= -roots[link]
        for count in range(_TABLED):
            table[count] = np.sqrt(_weight(starts[b + 1] - starts[b], np.float64(count), 1))
        for place in range(reached):
            row = rows[place]
            if counts[row] < _TABLED:
                root = table[int(counts[row])]
            else:
                root = np.sqrt(_weight(starts[b + 1] - starts[b], counts[row], 1))
            values[row] += -sums[row] if sums[row] < 0 else sums[row] * root
            counts[row] = sums[row] = 0.0
            touched[used] = row
            used += 1 - seen[row]
            seen[row] = 1
    return used


@bare_kernel
def _length_three_inner(
    graph: Graph, column: int, first: int, reached: int, scratch: _Scratch
) -> int:
    """Score by the rule of 2022, which needs the community of each pair to be found anew."""
    used = 0
    for a in scratch.shared.touched[:reached]:
        used = spread(graph, None, a, 0.0, first, scratch.scores, used)
    for row in scratch.scores.touched[:used]:
        if row != column and not scratch.near[row]:
            scratch.scores.values[row] = _inner_score(graph, row, scratch)
    return used


@bare_kernel
def _inner_score(graph: Graph, row: int, scratch: _Scratch) -> float:
    """One pair's score by the rule of 2022: list the inner nodes, weigh them, and sum the paths."""
    starts, neighbours = graph
    near, shared = scratch.near, scratch.shared.values
    roots, inner, members = scratch.counts
    near_row = scratch.sums.seen
    ends = _neighbours_of(graph, row)
    size = 0
    for a in ends:
        near_row[a] = 1
        if shared[a]:
            members[size] = a
            size += 1 - inner[a]
            inner[a] = 1
            for link in range(starts[a], starts[a + 1]):
                b = neighbours[link]
                if near[b] and not inner[b]:
                    members[size], inner[b] = b, 1
                    size += 1
    for x in members[:size]:
        internal = 0
        for link in range(starts[x], starts[x + 1]):
            internal += inner[neighbours[link]]
        roots[x] = np.sqrt(_weight(starts[x + 1] - starts[x], internal, near[x] + near_row[x]))
    score = 0.0
    for a in ends:
        near_row[a] = 0
        for link in range(starts[a], starts[a + 1] if shared[a] else starts[a]):
            score += roots[a] * roots[neighbours[link]] * near[neighbours[link]]
    clear(scratch.counts, size)
    return score


@kernel
def _rescore_links(graph: Graph, form: int, rows: Ints, columns: Ints, scores: Floats) -> None:
    """Score linked pairs at length 3. Their own link is no part of a path or of the community."""
    marks, roots = np.zeros(len(graph.starts), np.uint8), np.zeros(len(graph.starts))
    for pair in range(len(rows)):
        near, far = _neighbours_of(graph, columns[pair]), _neighbours_of(graph, rows[pair])
        if not (near == rows[pair]).any():
            continue
        members = np.concatenate((near[near != rows[pair]], far[far != columns[pair]]))
        for place, x in enumerate(members):
            marks[x] |= _BY_COLUMN if place < len(near) - 1 else _BY_ROW
        for x in members:
            if _marked(graph, x, marks, _other_ends(marks[x])):
                marks[x] |= _ON_PATH
        for x in members:
            community = _other_ends(marks[x]) if form == _L3_2020 else _ON_PATH
            internal = _marked(graph, x, marks, community)
            to_ends = 2 if marks[x] & _BY_BOTH == _BY_BOTH else 1
            roots[x] = np.sqrt(_weight(len(_neighbours_of(graph, x)), internal, to_ends))
        scores[pair] = 0.0
        for a in members[: len(near) - 1]:
            for b in _neighbours_of(graph, a):
                scores[pair] += roots[a] * roots[b] * (marks[b] & _BY_ROW != 0)
        for x in members:
            marks[x] = 0


@bare_kernel
def _other_ends(mark: int) -> int:
    """The marks that the next node must have on a path that enters this node from an end."""
    return (_BY_ROW if mark & _BY_COLUMN else 0) | (_BY_COLUMN if mark & _BY_ROW else 0)


@bare_kernel
def _marked(graph: Graph, node: int, marks: Ints, bits: int) -> int:
    """The number of a node's neighbours that have any of the bits."""
    count = 0
    for other in _neighbours_of(graph, node):
        count += (marks[other] & bits) != 0
    return count
