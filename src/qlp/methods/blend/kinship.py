"""What a node's likes do, and how a pair's common neighbours hang together.

Votes: of the nodes whose links resemble those of i, which share is linked to j? A sum over the
neighbours of j, as in ``neighbourhoods``, misses the likes that are not linked to it.

Circles: a common neighbour z forms triangles with i. Which share of their third corners is linked
to j as well? Where it is all of them, j is the last one missing from a clique.
"""

from typing import NamedTuple

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.compiling import kernel
from qlp.engine.running.execution import Execution
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.jobs import Job, Reducer, State
from qlp.engine.walks.scoring import Scorer
from qlp.methods.blend.inputs import Group, Measures
from qlp.methods.blend.shortlist import Shortlist, from_either_end
from qlp.methods.paths import CommonNeighbours
from qlp.network import Network
from qlp.network.layout import Graph, graph_of

_LIKENESSES = ("jaccard", "rare links", "containment")
_KINDS = len(_LIKENESSES)
# The weight of a like that votes for nobody, so that a few faint likes decide nothing.
_ABSTENTION = 1e-3
_CIRCLES, _FACTS = 9, 9


class _Facts(NamedTuple):
    degrees: Floats  # at least 1
    roots: Floats  # 1 / √degree
    rarities: Floats  # the sum of the neighbours' roots
    triangles: Ints  # for each entry of the graph, the triangles on that link


def kinship(network: Network, pairs: Shortlist, execution: Execution) -> Measures:
    """The votes and circles of each pair, and what they tell of each node."""
    adjacency, counts = network.adjacency, np.diff(network.adjacency.indptr)
    degrees = np.maximum(1.0, counts)
    roots, logs = degrees**-0.5, np.log(degrees)
    partners, places = pairs.both_ways(network.node_count)
    facts = _Facts(degrees, roots, adjacency @ roots, _link_triangles(graph_of(network)))
    # The work is that of counting common neighbours, whose scorer brings the graph and the cost.
    scorer = CommonNeighbours("cn").scorer(network)
    job = Job("Comparing neighbours", scorer, _Survey(partners, facts), np.arange(len(counts)))
    state = execution.run(job)

    both_ways = from_either_end(state["pairs"], places)
    found = Measures.none()
    for kind, likeness in enumerate(_LIKENESSES):
        name, votes = f"{Group.THREE}: votes by {likeness}", both_ways[kind]
        found.one_sided[name] = votes
        found.one_sided[f"{name}, per link"] = both_ways[_KINDS + kind]
        found.ends[f"{name}, share"] = 3 * np.sqrt(votes)
    density, loose, inner, fit, best_fit, rare_fit, whole, best, mean = both_ways[2 * _KINDS :]
    found.scores.update(
        Group.TWO.named({"ch2": inner[0], "circles": fit[0], "rare circles": rare_fit[0]})
    )
    found.pairs.update(
        Group.TWO.named(
            {"density": 2 * density[0], "loose": loose[0], "best circle": 2 * best_fit[0]}
        )
    )
    found.ends.update(
        Group.TWO.named(
            {"whole circles": np.log1p(2 * whole), "fullest circle": 2 * best, "fill": 2 * mean}
        )
    )
    reach, paths, squares, twin, likes, their_logs, open_links, circle, variance = state["nodes"].T
    values = {
        "nodes two steps on": np.log1p(reach) / 2 - 1,
        "squares": np.log((squares + 0.1) / (paths + 1)) / 2 + 1,
        "nearest like": 2 * twin,
        "likes": np.log(likes + 0.01) / 2,
        "likes' degree": 2 * (their_logs - likes * logs) / (likes + _ABSTENTION),
        "links in no triangle": np.log1p(open_links),
        "largest circle": np.log1p(circle),
        "largest circle's share": 2 * (circle + 1) / degrees,
        "spread of neighbours' degree": 1.5 * np.sqrt(variance),
    }
    found.nodes.update(Group.ENDS.named(values))
    return found


@job_part("_Survey")
class _Survey(Reducer):
    def __init__(self, partners: Graph, facts: _Facts) -> None:
        self._partners = partners
        self._facts = facts
        self.state_bytes = 12 * (2 * _KINDS + _CIRCLES) * len(partners.neighbours)

    def reduce(self, scorer: Scorer, columns: Ints, hint: None) -> State:
        pairs, nodes = _survey(scorer.graph, self._facts, self._partners, columns)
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
def _survey(graph: Graph, facts: _Facts, partners: Graph, columns: Ints) -> tuple[Floats, Floats]:
    """A row for each partner of each column, and a row for each column."""
    starts, neighbours = graph
    size, total = len(facts.degrees), 0
    for column in columns:
        total += partners.starts[column + 1] - partners.starts[column]
    pairs = np.zeros((total, 2 * _KINDS + _CIRCLES), np.float32)
    nodes = np.zeros((len(columns), _FACTS))
    likeness, reached = np.zeros((size, _KINDS)), np.empty(size, np.uint32)
    slots, common = np.full(size, -1), np.empty((size, 2), np.int64)
    done = 0
    for place, column in enumerate(columns):
        count, scales = _find_likes(graph, facts, column, likeness, reached, nodes[place])
        among = _links_among(graph, facts, column, slots, nodes[place])
        for row in partners.neighbours[partners.starts[column] : partners.starts[column + 1]]:
            first = second = third = 0.0
            shared = 0
            for link in range(starts[row], starts[row + 1]):
                witness = neighbours[link]
                first += likeness[witness, 0]
                second += likeness[witness, 1]
                third += likeness[witness, 2]
                if slots[witness] >= 0:
                    common[shared, 0], common[shared, 1] = slots[witness], link
                    shared += 1
            for kind, votes in enumerate((first, second, third)):
                pairs[done, kind] = votes * scales[0, kind]
                pairs[done, _KINDS + kind] = votes * scales[1, kind]
            if shared:
                _circles(graph, facts, column, among, common[:shared], pairs[done, 2 * _KINDS :])
            done += 1
        for node in reached[:count]:
            likeness[node, 0] = likeness[node, 1] = likeness[node, 2] = 0.0
        for node in neighbours[starts[column] : starts[column + 1]]:
            slots[node] = -1
    return pairs, nodes


@kernel
def _find_likes(
    graph: Graph, facts: _Facts, column: int, likeness: Floats, reached: Ints, own: Floats
) -> tuple[int, Floats]:
    """Fill in the nodes two steps on. Gives their number, and two scales for each kind of vote."""
    starts, neighbours = graph
    degree, count = facts.degrees[column], 0
    for middle in neighbours[starts[column] : starts[column + 1]]:
        for node in neighbours[starts[middle] : starts[middle + 1]]:
            if node != column:
                reached[count] = node
                count += likeness[node, 0] == 0
                likeness[node, 0] += 1
                likeness[node, 1] += facts.roots[middle]
    totals = np.zeros((2, _KINDS))
    for node in reached[:count]:
        common, rare, other = likeness[node, 0], likeness[node, 1], facts.degrees[node]
        jaccard = common / (degree + other - common)
        cosine2 = rare * rare / (facts.rarities[column] * facts.rarities[node])
        likeness[node, 0] = jaccard**3
        likeness[node, 1] = cosine2**3 * common / (common + 1)
        likeness[node, 2] = (common / (degree + 1)) ** 4 * facts.roots[node]
        for kind in range(_KINDS):
            totals[0, kind] += likeness[node, kind]
            totals[1, kind] += likeness[node, kind] * other
        own[1] += common
        own[2] += common * (common - 1) / 2
        own[3] = max(own[3], jaccard)
        own[5] -= 2 * likeness[node, 0] * np.log(facts.roots[node])
    own[0], own[4] = count, totals[0, 0]
    for kind in range(_KINDS):
        totals[0, kind] = 1 / (totals[0, kind] + _ABSTENTION)
        totals[1, kind] = degree / (totals[1, kind] + _ABSTENTION)
    return count, totals


@kernel
def _links_among(graph: Graph, facts: _Facts, column: int, slots: Ints, own: Floats) -> Ints:
    """Number the column's neighbours in ``slots``. Gives the links among them as rows of bits."""
    starts, neighbours = graph
    around = neighbours[starts[column] : starts[column + 1]]
    for slot, node in enumerate(around):
        slots[node] = slot
    among = np.zeros((len(around), len(around) // 64 + 1), np.uint64)
    mean = square = 0.0
    for slot, node in enumerate(around):
        triangles, log = facts.triangles[starts[column] + slot], np.log(facts.degrees[node])
        own[6] += triangles == 0
        own[7] = max(own[7], triangles)
        mean += log / len(around)
        square += log * log / len(around)
        for corner in neighbours[starts[node] : starts[node + 1] if triangles else 0]:
            if slots[corner] >= 0:
                among[slot, slots[corner] >> 6] |= np.uint64(1) << np.uint64(slots[corner] & 63)
    own[8] = max(0.0, square - mean * mean)
    return among


@kernel
def _circles(
    graph: Graph, facts: _Facts, column: int, among: Ints, common: Ints, result: Floats
) -> None:
    """``common`` has for each common neighbour its slot, and its link to the other end."""
    count, members = len(common), np.zeros(among.shape[1], np.uint64)
    for place in range(count):
        members[common[place, 0] >> 6] |= np.uint64(1) << np.uint64(common[place, 0] & 63)
    links = loose = inner = fit = best_fit = rare_fit = whole = best = mean = 0.0
    for place in range(count):
        slot, link, inside = common[place, 0], common[place, 1], 0
        for word in range(len(members)):
            inside += _count_bits(among[slot, word] & members[word])
        degree = facts.degrees[graph.neighbours[link]]
        near = (1 + inside) / (1 + facts.triangles[graph.starts[column] + slot])
        both = near * (1 + inside) / (1 + facts.triangles[link])
        links += inside / 2
        loose += inside == 0
        inner += (1 + inside) / (degree - inside - 1)
        fit += both
        best_fit = max(best_fit, both)
        rare_fit += both / degree
        whole += near == 1
        best = max(best, near)
        mean += near
    density = (links + 0.5) / (count * (count - 1) / 2 + 1)
    for place, value in enumerate(
        (density, loose / count, inner, fit, best_fit, rare_fit, whole, best, mean / count)
    ):
        result[place] = value


@kernel
def _count_bits(word: np.uint64) -> int:
    """The compiler knows this loop, and makes one instruction of it."""
    count = 0
    while word:
        word &= word - np.uint64(1)
        count += 1
    return count
