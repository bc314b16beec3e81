"""This module spreads a list over more nodes, at a small cost in confirmed pairs.

A pair is worth its probability, times one for the link and one for each end that has no confirmed
pair yet. Pairs are chosen one at a time. An end counts for less once pairs of it have been chosen,
by the chance that one of those is confirmed.
"""

import heapq

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.engine.ranking.pairs import Pairs

# A spread list is chosen from a plain one that is this many times as long, or from each node's by
# the second number. Both are judgements, which trade time against reach.
DEPTH, DEPTH_PER_NODE = 20, 5


def spread(
    pairs: Pairs, chances: Floats, count: int, per_node: bool, covered: Ints, node_count: int
) -> Pairs:
    """Choose ``count`` of the ranked pairs, or so many for each source. They keep their order.

    Args:
        pairs: The pairs to choose from.
        chances: The probability of each.
        count: How many to choose.
        per_node: Whether each source has a list of its own. Only the targets are then spread.
        covered: The nodes that have a confirmed pair.
        node_count: The number of nodes.
    """
    uncovered = np.ones(node_count)
    uncovered[covered] = 0
    is_open, room = uncovered.tolist(), [count] * (node_count if per_node else 1)
    sources, targets, chance = pairs.sources.tolist(), pairs.targets.tolist(), chances.tolist()

    def ends(index: int) -> tuple[int, ...]:
        return (targets[index],) if per_node else (sources[index], targets[index])

    def worth(index: int) -> float:
        return float(chance[index] * (1 + sum(is_open[end] for end in ends(index))))

    # A pair's worth only falls, so it is computed again only when the pair comes to the top.
    heap = [(-worth(index), index) for index in range(len(chance))]
    heapq.heapify(heap)
    chosen = []
    while heap and (per_node or room[0]):
        stale, index = heapq.heappop(heap)
        owner = sources[index] if per_node else 0
        if not room[owner]:
            continue
        if (fresh := -worth(index)) > stale:
            heapq.heappush(heap, (fresh, index))
            continue
        chosen.append(index)
        room[owner] -= 1
        for end in ends(index):
            is_open[end] *= 1 - chance[index]
    return pairs.take(np.sort(np.array(chosen, dtype=np.int64)))
