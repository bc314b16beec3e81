"""These features are sums over the paths of length 2 and 3 between the ends of a pair.

Seen from i towards j, each neighbour x of j is evidence for the pair: the more its links resemble
those of i, the likelier it is that i is linked to j as well.
"""

from typing import NamedTuple

import numpy as np

from qlp.arrays import Bools, Floats, Ints
from qlp.compiling import kernel
from qlp.engine.running.execution import Execution
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.jobs import Job, Reducer, State
from qlp.engine.walks.scoring import Scorer
from qlp.methods.blend.encoding import FeatureValues
from qlp.methods.blend.shortlist import Shortlist, from_either_end
from qlp.methods.paths import CommonNeighbours
from qlp.network import Network
from qlp.network.layout import Graph

# The kernel writes the measures in this order. ``features.txt`` says what each one is.
_SYMMETRIC = ("cn", "ra", "rarest", "clustered", "last gap", "paths", "l3", "ra3")
_ONE_SIDED = (
    *("community", "bare", "twins", "best twin"),
    *("cosine²", "cosine⁴", "best jaccard", "coverage", "best inclusion", "inclusion"),
    *("community3", "ra²", "bicliques"),
)
_COUNT = len(_SYMMETRIC) + len(_ONE_SIDED)


class _NodeArrays(NamedTuple):
    degrees: Floats  # These are at least 1.
    roots: Floats  # This is 1 / √degree.
    clustering: Floats
    gaps: Floats  # This is the number of links missing among the node's neighbours.


def path_features(
    plain: Network, pairs: Shortlist, clustering: Floats, execution: Execution
) -> FeatureValues:
    """Measure the paths of each pair, given the clustering coefficient of each node."""
    counts = np.diff(plain.adjacency.indptr)
    degrees = np.maximum(1.0, counts)
    gaps = np.rint((1 - clustering) * degrees * (degrees - 1) / 2)
    partners, places = pairs.both_ways(plain.node_count)
    reducer = _PathReducer(partners, _NodeArrays(degrees, degrees**-0.5, clustering, gaps))
    rows, split = compare_neighbours(plain, reducer, execution)["measures"], len(_SYMMETRIC)
    of_pairs = dict(zip(_SYMMETRIC, rows[places[0], :split].T, strict=True))
    of_ends = dict(zip(_ONE_SIDED, from_either_end(rows[:, split:], places), strict=True))

    for name in ("community", "cosine²", "cosine⁴"):
        of_pairs[name] = of_ends[name][0] + of_ends[name][1]
    first, second = (counts[end].astype(np.float32) for end in pairs)
    common, paths, product = of_pairs["cn"], of_pairs["paths"], (first + 0.5) * (second + 0.5)
    of_pairs |= {
        "path density": paths / product,
        "jaccard": common / np.maximum(1, first + second - common),
        "overlap": common / np.maximum(1, np.minimum(first, second)),
        "pa": product,
        "cn, counted": np.log1p(3 * common) / 1.5,
        "paths, counted": np.log1p(3 * paths) / 1.5,
    }
    return FeatureValues(of_pairs, of_ends)


def compare_neighbours(plain: Network, reducer: Reducer, execution: Execution) -> State:
    """Run a reducer that visits the nodes within two steps of each node."""
    # The scorer of common neighbours gives the job its graph and its estimate of the cost.
    scorer = CommonNeighbours("cn").scorer(plain)
    return execution.run(Job("Comparing neighbours", scorer, reducer, np.arange(plain.node_count)))


@job_part("_Compare")
class _PathReducer(Reducer):
    def __init__(self, partners: Graph, nodes: _NodeArrays) -> None:
        self._partners = partners
        self._nodes = nodes
        self.state_bytes = 8 * _COUNT * len(partners.neighbours)

    def reduce(self, scorer: Scorer, columns: Ints, hint: None) -> State:
        return {"measures": _measure_columns(scorer.graph, self._nodes, self._partners, columns)}


@kernel
def _measure_columns(graph: Graph, nodes: _NodeArrays, partners: Graph, columns: Ints) -> Floats:
    """Return a row of measures for each partner of each column."""
    starts, neighbours = graph
    total = (partners.starts[columns + 1] - partners.starts[columns]).sum()
    measures = np.empty((total, _COUNT), np.float32)
    near = np.zeros(len(nodes.degrees), np.bool_)
    # Each node has three sums over the neighbours that it shares with the column: 1, 1/√k and 1/k.
    shared = np.zeros((len(near), 3))
    done = 0
    for column in columns:
        around = neighbours[starts[column] : starts[column + 1]]
        for middle in around:
            near[middle], root = True, nodes.roots[middle]
            for node in neighbours[starts[middle] : starts[middle + 1]]:
                shared[node, 0] += 1
                shared[node, 1] += root
                shared[node, 2] += root * root
        for row in partners.neighbours[partners.starts[column] : partners.starts[column + 1]]:
            others = neighbours[starts[row] : starts[row + 1]]
            _measure_pair(nodes, nodes.degrees[column], others, near, shared, measures[done])
            done += 1
        for middle in around:
            near[middle] = False
            for node in neighbours[starts[middle] : starts[middle + 1]]:
                shared[node, 0] = shared[node, 1] = shared[node, 2] = 0.0
    return measures


@kernel
def _measure_pair(
    nodes: _NodeArrays, own_degree: float, others: Ints, near: Bools, shared: Floats, result: Floats
) -> None:
    """Sum over the neighbours of the other end. ``near`` marks the neighbours of this end."""
    cn = ra = rarest = clustered = last_gap = community = bare = twins = best_twin = 0.0
    paths = l3 = ra3 = cosine2 = cosine4 = best_jaccard = coverage = best_inclusion = 0.0
    inclusion = community3 = ra2 = bicliques = 0.0
    for node in others:
        common = shared[node, 0]
        if common == 0 and not near[node]:
            continue
        degree, root = nodes.degrees[node], nodes.roots[node]
        share, union = root * root, own_degree + degree - common
        if near[node]:  # It lies on a path of length 2.
            cn += 1
            ra += share
            rarest = max(rarest, share)
            clustered += nodes.clustering[node]
            last_gap += 1 / max(1.0, nodes.gaps[node])
            community += (1 + common) / (1 + max(0.0, degree - common - 2))
            bare += 1 / (1 + common)
            twins += ((common + 2) ** 2 / ((own_degree + 1) * (degree + 1))) ** 2
            best_twin = max(best_twin, (common + 2) / union)
        if common:  # It lies on that many paths of length 3.
            paths += common
            l3 += shared[node, 1] * root
            ra3 += shared[node, 2] * share
            similarity = common * common * share / own_degree
            cosine2 += similarity
            cosine4 += similarity * similarity
            best_jaccard = max(best_jaccard, common / union)
            coverage += 1
            best_inclusion = max(best_inclusion, common**2 / (max(1.0, degree - 1) * (common + 1)))
            inclusion += common * share
            community3 += common * np.sqrt((1 + common) / (1 + max(0.0, degree - common - 1)))
            ra2 += shared[node, 2] ** 2 * share
            bicliques += common * (common - 1) * share * root
    count = max(1, len(others))
    for place, value in enumerate(
        (
            *(cn, ra, rarest, clustered, last_gap, paths, l3, ra3),
            *(community, bare, twins, best_twin),
            *(cosine2, cosine4, best_jaccard, coverage / count, best_inclusion, inclusion / count),
            *(community3, ra2, bicliques),
        )
    ):
        result[place] = value
