"""What the neighbours of one end of a pair have in common with the other end.

For a pair seen from i towards j, each neighbour x of j is a witness: the more its links resemble
those of i, the likelier it is that i has the link to j as well. Weights are ignored.
"""

from typing import NamedTuple

import numpy as np

from qlp.arrays import Bools, Floats, Ints
from qlp.compiling import kernel
from qlp.engine.running.execution import Execution
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.jobs import Job, Reducer, State
from qlp.engine.walks.scoring import Scorer
from qlp.methods.blend.shortlist import Shortlist, from_either_end
from qlp.methods.paths import CommonNeighbours
from qlp.network import Network
from qlp.network.layout import Graph

# In the order in which the kernel writes them. The first group is the same from either end.
SYMMETRIC = ("cn", "ra", "rarest", "clustered", "last gap", "paths", "l3", "ra3")
DIRECTED = (
    *("community", "bare", "twins", "best twin"),
    *("cosine²", "cosine⁴", "best jaccard", "coverage", "best inclusion", "inclusion"),
    *("community3", "ra²", "bicliques"),
)
_COUNT = len(SYMMETRIC) + len(DIRECTED)


class _Nodes(NamedTuple):
    degrees: Floats  # at least 1
    roots: Floats  # 1 / √degree
    clustering: Floats
    gaps: Floats  # the links missing among the node's neighbours


def neighbourhoods(
    network: Network, pairs: Shortlist, clustering: Floats, execution: Execution
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """By name, the symmetric measures of each pair, and the others as seen from either end."""
    degrees = np.maximum(1.0, np.diff(network.adjacency.indptr))
    gaps = np.rint((1 - clustering) * degrees * (degrees - 1) / 2)
    partners, places = pairs.both_ways(network.node_count)
    reducer = _Compare(partners, _Nodes(degrees, degrees**-0.5, clustering, gaps))
    # The work is that of counting common neighbours, whose scorer brings the graph and the cost.
    scorer = CommonNeighbours("cn").scorer(network)
    job = Job("Comparing neighbours", scorer, reducer, np.arange(network.node_count))
    rows, shared = execution.run(job)["measures"], len(SYMMETRIC)
    symmetric = rows[places[0], :shared].T
    directed = from_either_end(rows[:, shared:], places)
    return dict(zip(SYMMETRIC, symmetric, strict=True)), dict(zip(DIRECTED, directed, strict=True))


@job_part("_Compare")
class _Compare(Reducer):
    def __init__(self, partners: Graph, nodes: _Nodes) -> None:
        self._partners = partners
        self._nodes = nodes
        self.state_bytes = 8 * _COUNT * len(partners.neighbours)

    def reduce(self, scorer: Scorer, columns: Ints, hint: None) -> State:
        return {"measures": _compare(scorer.graph, self._nodes, self._partners, columns)}


@kernel
def _compare(graph: Graph, nodes: _Nodes, partners: Graph, columns: Ints) -> Floats:
    """A row of measures for each partner of each column."""
    starts, neighbours = graph
    total = (partners.starts[columns + 1] - partners.starts[columns]).sum()
    measures = np.empty((total, _COUNT), np.float32)
    near = np.zeros(len(nodes.degrees), np.bool_)
    # For each node, its common neighbours z with the column: their number, Σ 1/√k and Σ 1/k.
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
            witnesses = neighbours[starts[row] : starts[row + 1]]
            _measure(nodes, nodes.degrees[column], witnesses, near, shared, measures[done])
            done += 1
        for middle in around:
            near[middle] = False
            for node in neighbours[starts[middle] : starts[middle + 1]]:
                shared[node, 0] = shared[node, 1] = shared[node, 2] = 0.0
    return measures


@kernel
def _measure(
    nodes: _Nodes, own_degree: float, witnesses: Ints, near: Bools, shared: Floats, result: Floats
) -> None:
    cn = ra = rarest = clustered = last_gap = community = bare = twins = best_twin = 0.0
    paths = l3 = ra3 = cosine2 = cosine4 = best_jaccard = coverage = best_inclusion = 0.0
    inclusion = community3 = ra2 = bicliques = 0.0
    for witness in witnesses:
        common = shared[witness, 0]
        if common == 0 and not near[witness]:
            continue
        degree, root = nodes.degrees[witness], nodes.roots[witness]
        share, union = root * root, own_degree + degree - common
        if near[witness]:  # a path of length 2
            cn += 1
            ra += share
            rarest = max(rarest, share)
            clustered += nodes.clustering[witness]
            last_gap += 1 / max(1.0, nodes.gaps[witness])
            community += (1 + common) / (1 + max(0.0, degree - common - 2))
            bare += 1 / (1 + common)
            twins += ((common + 2) ** 2 / ((own_degree + 1) * (degree + 1))) ** 2
            best_twin = max(best_twin, (common + 2) / union)
        if common:  # that many paths of length 3
            paths += common
            l3 += shared[witness, 1] * root
            ra3 += shared[witness, 2] * share
            similarity = common * common * share / own_degree
            cosine2 += similarity
            cosine4 += similarity * similarity
            best_jaccard = max(best_jaccard, common / union)
            coverage += 1
            best_inclusion = max(best_inclusion, common**2 / (max(1.0, degree - 1) * (common + 1)))
            inclusion += common * share
            community3 += common * np.sqrt((1 + common) / (1 + max(0.0, degree - common - 1)))
            ra2 += shared[witness, 2] ** 2 * share
            bicliques += common * (common - 1) * share * root
    count = max(1, len(witnesses))
    for place, value in enumerate(
        (
            *(cn, ra, rarest, clustered, last_gap, paths, l3, ra3),
            *(community, bare, twins, best_twin),
            *(cosine2, cosine4, best_jaccard, coverage / count, best_inclusion, inclusion / count),
            *(community3, ra2, bicliques),
        )
    ):
        result[place] = value
