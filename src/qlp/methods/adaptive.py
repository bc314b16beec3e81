"""The adaptive Cannistraci-Hebb method, CHA (Muscoloni, Cannistraci et al.).

For a pair and a path length, 2 or 3, the community is the set of the inner nodes of those paths.
A member weighs (1 + internal links) / (1 + external links) by the rule CH2, and 1 / (1 + external
links) by CH3. A path counts the geometric mean of the weights of its inner nodes.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qlp.arrays import Bools, Floats, Ints
from qlp.compiling import kernel
from qlp.engine.running.memory import require_memory
from qlp.engine.running.runners import serial_blas
from qlp.engine.walks.scoring import Scorer
from qlp.engine.walks.ties import tie_keys
from qlp.errors import QlpError
from qlp.methods.base import BaseMethod
from qlp.methods.dense import MatrixScorer, require_few_nodes
from qlp.methods.paths import mean_walks
from qlp.network import Network
from qlp.network.layout import Graph, graph_of

RULES = ("CH2-L2", "CH3-L2", "CH2-L3", "CH3-L3")
# The work of finding every pair's community grows as nodes × walks of length 2. This limit on that
# product is a judgement of how long a user would wait.
_MOST_WORK = 1e11
# The peak memory allowed for, for each pair of nodes: eight matrices of float64.
_BYTES_PER_PAIR = 64


@dataclass(frozen=True)
class AdaptiveCommunity(BaseMethod):
    """Of four Cannistraci-Hebb rules, the one that best tells the known links from other pairs.

    Ties are broken by how alike two nodes' distances to all others are. A score is the pair's
    place among the distinct ones, as a share: 1 is the first.
    """

    name = "cha"
    takes_weights = False

    def check(self, network: Network) -> None:
        super().check(network)
        require_few_nodes(network, self.name)
        if (work := network.node_count**2 * mean_walks(network, 2)) > _MOST_WORK:
            raise QlpError(
                f"cha would take too long: nodes × paths of length 2 come to {work:.1e} here, and "
                f"the limit is {_MOST_WORK:.0e}. Use blend, ch-l2 or ch-l3, which take any size."
            )

    def scorer(self, network: Network, columns: int | None = None) -> Scorer:
        require_memory(_BYTES_PER_PAIR * network.node_count**2, self.name)
        return MatrixScorer(network, _adaptive_ranks(network))


def _adaptive_ranks(network: Network) -> Floats:
    """The symmetric matrix of scores: each pair's place under the best rule, as a share."""
    size = network.node_count
    sides = np.arange(size) if network.sides is None else network.sides
    pairs = np.triu(sides[:, None] != sides, 1)
    by_rule = rule_scores(graph_of(network))
    linked = (network.adjacency.toarray() != 0)[pairs]
    best = int(np.argmax([_average_precision(tie_keys(one[pairs]), linked) for one in by_rule]))
    scores = by_rule[best] + by_rule[best].T
    del by_rule
    keys = np.array([_distance_correlations(network, scores)[pairs], tie_keys(scores[pairs])])
    order = np.lexsort(keys)
    places = np.empty(len(order))
    places[order] = np.cumsum(np.append(True, np.diff(keys[:, order]).any(axis=0)))
    scores.fill(0)
    scores[pairs] = places / places.max()
    return np.asarray(scores + scores.T)


def _average_precision(scores: Floats, linked: Bools) -> float:
    """How well the scores put the linked pairs first, with one step for each tie."""
    levels, found = np.unique(-scores[linked], return_counts=True)
    listed = np.searchsorted(np.sort(-scores), levels, side="right")
    return float((found * np.cumsum(found) / listed).sum() / found.sum())


def _distance_correlations(network: Network, scores: Floats) -> Floats:
    """Spearman's correlation of two nodes' distances, where a link is 1 / (1 + its score) long."""
    ends = network.adjacency.nonzero()
    lengths = sparse.csr_array((1 / (1 + scores[ends]), ends), shape=scores.shape)
    ranks = tie_keys(sparse.csgraph.dijkstra(lengths))
    for row in ranks:
        _, levels, counts = np.unique(row, return_inverse=True, return_counts=True)
        row[:] = (2 * np.cumsum(counts) - counts - len(row))[levels]  # Twice the centred rank.
    with serial_blas():
        products = ranks @ ranks.T  # These are whole numbers, so the products are exact.
    norms = np.sqrt(products.diagonal())
    return np.asarray(np.round(products / np.outer(norms, norms), 12))


@kernel
def rule_scores(graph: Graph) -> Floats:
    """For each of ``RULES``, the scores above the diagonal. Linked pairs are scored too."""
    starts, neighbours = graph
    size = len(starts) - 1
    scores = np.zeros((len(RULES), size, size))
    near_first, near_second = np.zeros(size, np.bool_), np.zeros(size, np.bool_)
    # The community of the pair at hand, as a mask and as a list, and its weights by CH2 and CH3.
    inner, members = np.zeros(size, np.bool_), np.empty(size, np.int64)
    weights = np.zeros((size, 2))
    for first in range(size):
        for node in neighbours[starts[first] : starts[first + 1]]:
            near_first[node] = node != first
        for second in range(first + 1, size):
            around = neighbours[starts[second] : starts[second + 1]]
            linked, near_first[second], count = near_first[second], False, 0
            # At length 2, the community is the common neighbours.
            for node in around:
                near_second[node] = node != first and node != second
                if near_first[node]:
                    members[count], inner[node] = node, True
                    count += 1
            _weigh(graph, first, second, members[:count], inner, weights)
            for node in members[:count]:
                scores[0, first, second] += weights[node, 0]
                scores[1, first, second] += weights[node, 1]
            # At length 3, one pass over the paths first–a–b–second finds it, and another sums.
            count = 0
            for b in around:
                for a in neighbours[starts[b] : starts[b + 1] if near_second[b] else starts[b]]:
                    if near_first[a] and a != b:
                        for node in (a, b):
                            if not inner[node]:
                                members[count], inner[node] = node, True
                                count += 1
            _weigh(graph, first, second, members[:count], inner, weights)
            for b in around:
                for a in neighbours[starts[b] : starts[b + 1] if near_second[b] else starts[b]]:
                    if near_first[a] and a != b:
                        scores[2, first, second] += np.sqrt(weights[a, 0] * weights[b, 0])
                        scores[3, first, second] += np.sqrt(weights[a, 1] * weights[b, 1])
                near_second[b] = False
            near_first[second] = linked
        near_first[:] = False
    return scores


@kernel
def _weigh(
    graph: Graph, first: int, second: int, members: Ints, inner: Bools, weights: Floats
) -> None:
    """The weights of a community's members under CH2 and CH3. Clears their marks in ``inner``."""
    for node in members:
        internal = external = 0
        for other in graph.neighbours[graph.starts[node] : graph.starts[node + 1]]:
            if other != node and other != first and other != second:
                internal += inner[other]
                external += not inner[other]
        weights[node, 0], weights[node, 1] = (1 + internal) / (1 + external), 1 / (1 + external)
    for node in members:
        inner[node] = False
