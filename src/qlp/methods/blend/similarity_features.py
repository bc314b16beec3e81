"""These features are the votes of similar nodes, and how nearly a pair completes a clique.

The votes for a pair (i, j) are the share of the nodes similar to i that are linked to j, each
weighted by its similarity. Unlike the sums over the neighbours of j in ``path_features``, they also
count the similar nodes that are not linked to j.

A common neighbour z forms triangles with i. Its fill from i is the share of their third corners
that are linked to j too. At a fill of 1, the link (i, j) would complete every clique on i and z.
The names of the features call such a set of corners a circle, and a similar node a like.
"""

from typing import NamedTuple

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.compiling import kernel
from qlp.engine.running.execution import Execution
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.jobs import Reducer, State
from qlp.engine.walks.scoring import Scorer
from qlp.methods.blend.encoding import FeatureValues
from qlp.methods.blend.path_features import compare_neighbours
from qlp.methods.blend.shortlist import Shortlist, from_either_end
from qlp.network import Network
from qlp.network.layout import Graph, graph_of

_SIMILARITIES = ("jaccard", "rare links", "containment")
_KINDS = len(_SIMILARITIES)
# This is added to the total weight of the voters, so that a few barely similar ones decide nothing.
_SMOOTHING = 1e-3
# A row of a pair holds two votes for each similarity, and then the nine values of _clique_measures.
_PAIR_WIDTH = 2 * _KINDS + 9
# These are the columns of the row of a node.
_NODE_WIDTH = 9
_REACHED, _PATHS, _SQUARES, _BEST_JACCARD, _VOTERS, _VOTER_LOGS = range(6)
_OPEN_LINKS, _MOST_TRIANGLES, _DEGREE_VARIANCE = range(6, _NODE_WIDTH)


class _GraphArrays(NamedTuple):
    degrees: Floats  # These are at least 1.
    roots: Floats  # This is 1 / √degree.
    root_sums: Floats  # This is the sum of the neighbours' roots.
    triangles: Ints  # This is the number of triangles on each link, in the order of the graph.


def similarity_features(plain: Network, pairs: Shortlist, execution: Execution) -> FeatureValues:
    """Compute the votes and clique measures of each pair, and what they tell of each node."""
    degrees = np.maximum(1.0, np.diff(plain.adjacency.indptr))
    roots, logs = degrees**-0.5, np.log(degrees)
    partners, places = pairs.both_ways(plain.node_count)
    arrays = _GraphArrays(degrees, roots, plain.adjacency @ roots, _link_triangles(graph_of(plain)))
    state = compare_neighbours(plain, _SimilarityReducer(partners, arrays), execution)

    both_ways = from_either_end(state["pairs"], places)
    density, loose, ch2, fills, best_fills, rare_fills, full, best, mean = both_ways[2 * _KINDS :]
    of_pairs = {
        "ch2": ch2[0],
        "circles": fills[0],
        "rare circles": rare_fills[0],
        "density": 2 * density[0],
        "loose": loose[0],
        "best circle": 2 * best_fills[0],
    }
    of_ends = {"whole circles": np.log1p(2 * full), "fullest circle": 2 * best, "fill": 2 * mean}
    for kind, similarity in enumerate(_SIMILARITIES):
        of_ends[f"votes by {similarity}"] = both_ways[kind]
        of_ends[f"votes by {similarity}, per link"] = both_ways[_KINDS + kind]
        of_ends[f"votes by {similarity}, share"] = 3 * np.sqrt(both_ways[kind])
    own = state["nodes"].T
    of_nodes = {
        "nodes two steps on": np.log1p(own[_REACHED]) / 2 - 1,
        "squares": np.log((own[_SQUARES] + 0.1) / (own[_PATHS] + 1)) / 2 + 1,
        "nearest like": 2 * own[_BEST_JACCARD],
        "likes": np.log(own[_VOTERS] + 0.01) / 2,
        "likes' degree": 2 * (own[_VOTER_LOGS] - own[_VOTERS] * logs) / (own[_VOTERS] + _SMOOTHING),
        "links in no triangle": np.log1p(own[_OPEN_LINKS]),
        "largest circle": np.log1p(own[_MOST_TRIANGLES]),
        "largest circle's share": 2 * (own[_MOST_TRIANGLES] + 1) / degrees,
        "spread of neighbours' degree": 1.5 * np.sqrt(own[_DEGREE_VARIANCE]),
    }
    return FeatureValues(of_pairs, of_ends, of_nodes)


@job_part("_Survey", renamed={"_arrays": "_facts"})
class _SimilarityReducer(Reducer):
    def __init__(self, partners: Graph, arrays: _GraphArrays) -> None:
        self._partners = partners
        self._arrays = arrays
        self.state_bytes = 12 * _PAIR_WIDTH * len(partners.neighbours)

    def reduce(self, scorer: Scorer, columns: Ints, hint: None) -> State:
        pairs, nodes = _measure_columns(scorer.graph, self._arrays, self._partners, columns)
        return {"pairs": pairs, "nodes": nodes}


@kernel
def _link_triangles(graph: Graph) -> Ints:
    starts, neighbours = graph
    counts, marks = np.zeros(len(neighbours), np.int32), np.full(len(starts), -1)
    for node in range(len(starts) - 1):
        for link in range(starts[node], starts[node + 1]):
            marks[neighbours[link]] = node
        for link in range(starts[node], starts[node + 1]):
            other = neighbours[link]
            for corner in neighbours[starts[other] : starts[other + 1]]:
                counts[link] += marks[corner] == node
    return counts


@kernel
def _measure_columns(
    graph: Graph, arrays: _GraphArrays, partners: Graph, columns: Ints
) -> tuple[Floats, Floats]:
    """Return a row for each partner of each column, and a row for each column itself."""
    starts, neighbours = graph
    size, total = len(arrays.degrees), 0
    for column in columns:
        total += partners.starts[column + 1] - partners.starts[column]
    pairs = np.zeros((total, _PAIR_WIDTH), np.float32)
    nodes = np.zeros((len(columns), _NODE_WIDTH))
    similarity, reached = np.zeros((size, _KINDS)), np.empty(size, np.uint32)
    slots, common = np.full(size, -1), np.empty((size, 2), np.int64)
    done = 0
    for place, column in enumerate(columns):
        count, scales = _find_similar(graph, arrays, column, similarity, reached, nodes[place])
        among = _links_among_neighbours(graph, arrays, column, slots, nodes[place])
        for row in partners.neighbours[partners.starts[column] : partners.starts[column + 1]]:
            by_jaccard = by_rare_links = by_containment = 0.0
            shared = 0
            for link in range(starts[row], starts[row + 1]):
                voter = neighbours[link]
                by_jaccard += similarity[voter, 0]
                by_rare_links += similarity[voter, 1]
                by_containment += similarity[voter, 2]
                if slots[voter] >= 0:
                    common[shared, 0], common[shared, 1] = slots[voter], link
                    shared += 1
            for kind, votes in enumerate((by_jaccard, by_rare_links, by_containment)):
                pairs[done, kind] = votes * scales[0, kind]
                pairs[done, _KINDS + kind] = votes * scales[1, kind]
            if shared:
                result = pairs[done, 2 * _KINDS :]
                _clique_measures(graph, arrays, column, among, common[:shared], result)
            done += 1
        for node in reached[:count]:
            similarity[node, 0] = similarity[node, 1] = similarity[node, 2] = 0.0
        for node in neighbours[starts[column] : starts[column + 1]]:
            slots[node] = -1
    return pairs, nodes


@kernel
def _find_similar(
    graph: Graph, arrays: _GraphArrays, column: int, similarity: Floats, reached: Ints, own: Floats
) -> tuple[int, Floats]:
    """List in ``reached`` the nodes that share a neighbour with the column, with their similarity.

    Return their number, and the two factors that normalise each kind of vote.
    """
    starts, neighbours = graph
    degree, count = arrays.degrees[column], 0
    for middle in neighbours[starts[column] : starts[column + 1]]:
        for node in neighbours[starts[middle] : starts[middle + 1]]:
            if node != column:
                reached[count] = node
                count += similarity[node, 0] == 0
                similarity[node, 0] += 1
                similarity[node, 1] += arrays.roots[middle]
    totals = np.zeros((2, _KINDS))
    for node in reached[:count]:
        common, rare, other = similarity[node, 0], similarity[node, 1], arrays.degrees[node]
        jaccard = common / (degree + other - common)
        cosine2 = rare * rare / (arrays.root_sums[column] * arrays.root_sums[node])
        # The high powers leave most of the vote to the few most similar nodes.
        similarity[node, 0] = jaccard**3
        similarity[node, 1] = cosine2**3 * common / (common + 1)
        similarity[node, 2] = (common / (degree + 1)) ** 4 * arrays.roots[node]
        for kind in range(_KINDS):
            totals[0, kind] += similarity[node, kind]
            totals[1, kind] += similarity[node, kind] * other
        own[_PATHS] += common
        own[_SQUARES] += common * (common - 1) / 2
        own[_BEST_JACCARD] = max(own[_BEST_JACCARD], jaccard)
        own[_VOTER_LOGS] -= 2 * similarity[node, 0] * np.log(arrays.roots[node])
    own[_REACHED], own[_VOTERS] = count, totals[0, 0]
    for kind in range(_KINDS):
        totals[0, kind] = 1 / (totals[0, kind] + _SMOOTHING)
        totals[1, kind] = degree / (totals[1, kind] + _SMOOTHING)
    return count, totals


@kernel
def _links_among_neighbours(
    graph: Graph, arrays: _GraphArrays, column: int, slots: Ints, own: Floats
) -> Ints:
    """Number the column's neighbours in ``slots``, and return their adjacency as rows of bits."""
    starts, neighbours = graph
    around = neighbours[starts[column] : starts[column + 1]]
    for slot, node in enumerate(around):
        slots[node] = slot
    among = np.zeros((len(around), len(around) // 64 + 1), np.uint64)
    mean = square = 0.0
    for slot, node in enumerate(around):
        triangles, log = arrays.triangles[starts[column] + slot], np.log(arrays.degrees[node])
        own[_OPEN_LINKS] += triangles == 0
        own[_MOST_TRIANGLES] = max(own[_MOST_TRIANGLES], triangles)
        mean += log / len(around)
        square += log * log / len(around)
        for corner in neighbours[starts[node] : starts[node + 1] if triangles else 0]:
            if slots[corner] >= 0:
                among[slot, slots[corner] >> 6] |= np.uint64(1) << np.uint64(slots[corner] & 63)
    own[_DEGREE_VARIANCE] = max(0.0, square - mean * mean)
    return among


@kernel
def _clique_measures(
    graph: Graph, arrays: _GraphArrays, column: int, among: Ints, common: Ints, result: Floats
) -> None:
    """Measure the links among the common neighbours of a pair.

    ``common`` has a row for each of them, with its slot and the place of its link to the other end.
    """
    count, members = len(common), np.zeros(among.shape[1], np.uint64)
    for place in range(count):
        members[common[place, 0] >> 6] |= np.uint64(1) << np.uint64(common[place, 0] & 63)
    links = loose = ch2 = fills = best_fills = rare_fills = full = best = total = 0.0
    for place in range(count):
        slot, link, inside = common[place, 0], common[place, 1], 0
        for word in range(len(members)):
            inside += _count_bits(among[slot, word] & members[word])
        degree = arrays.degrees[graph.neighbours[link]]
        fill = (1 + inside) / (1 + arrays.triangles[graph.starts[column] + slot])
        both_fills = fill * (1 + inside) / (1 + arrays.triangles[link])
        links += inside / 2
        loose += inside == 0
        ch2 += (1 + inside) / (degree - inside - 1)
        fills += both_fills
        best_fills = max(best_fills, both_fills)
        rare_fills += both_fills / degree
        full += fill == 1
        best = max(best, fill)
        total += fill
    density = (links + 0.5) / (count * (count - 1) / 2 + 1)
    for place, value in enumerate(
        (density, loose / count, ch2, fills, best_fills, rare_fills, full, best, total / count)
    ):
        result[place] = value


@kernel
def _count_bits(word: np.uint64) -> int:
    """Count the set bits. The compiler recognises this loop, and makes one instruction of it."""
    count = 0
    while word:
        word &= word - np.uint64(1)
        count += 1
    return count
