"""What the page of a prediction holds, as the plain data that its script reads."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.engine.ranking.pairs import Pairs
from qlp.io.writers.cells import finite_or_none
from qlp.model.intermediaries import Weighting, short_paths_of
from qlp.model.query import Query
from qlp.network import Network
from qlp.network.graph import link_keys

# Where a page holds part of a network.
_PATHS_OF_A_PAIR = 10
_KNOWN_PARTNERS = 5_000
_MOST_LINKS = 100_000
# STRING's aliases run to millions.
_MOST_SYNONYMS = 100_000


class PagePairs(NamedTuple):
    """The pairs of a page.

    Attributes:
        listed: The result, best first.
        partners: The best partners of each of the ``explored`` nodes, in order.
        within: The best pairs among the nodes of the query.
    """

    listed: Pairs
    partners: Pairs
    explored: Ints
    within: Pairs


def page_data(
    network: Network,
    selection: Query,
    found: PagePairs,
    probabilities: Floats | None,
    weighting: Weighting,
    *,
    is_whole: bool,
) -> dict[str, Any]:
    """Nodes are numbered by their place in ``ids``, and distinct pairs by falling score.

    Args:
        probabilities: Of the listed pairs, the partners and those within, in turn; NaN for unknown.
        is_whole: Whether to hold the whole network, or only the surroundings of the pairs.
    """
    size = network.node_count
    joined = Pairs.join([found.listed, found.partners, found.within])
    keys = link_keys(joined.sources, joined.targets, size, network.directed)
    _, first, again = np.unique(keys, return_index=True, return_inverse=True)
    order = np.lexsort((first, -joined.scores[first]))
    pairs, places = joined.take(first[order]), np.argsort(order)[again]
    query = np.empty(0, dtype=int) if selection.nodes is None else selection.nodes
    totals = None
    nodes: Ints
    if is_whole:
        nodes, links = np.arange(size), network.links()
    else:
        totals, on_paths = _strongest_paths(weighting, pairs)
        nodes, links = _surroundings(network, pairs, np.union1d(query, found.explored), on_paths)
    number = np.full(size, -1)
    number[nodes] = np.arange(len(nodes))

    def numbers(positions: Ints) -> list[int]:
        return list(number[positions].tolist())

    chances = None if probabilities is None else probabilities[first[order]].tolist()
    partners = _partners(network, selection, found, places)
    return _names(network, nodes) | {
        "directed": network.directed,
        "degrees": _degrees(network)[nodes].tolist(),
        "links": {
            "sources": numbers(links[:, 0]),
            "targets": numbers(links[:, 1]),
            "weights": _weights(weighting.network, links),
        },
        "pairs": {
            "sources": numbers(pairs.sources),
            "targets": numbers(pairs.targets),
            "scores": _short(pairs.scores),
            "probabilities": chances and list(map(finite_or_none, chances)),
        },
        "listed": places[: len(found.listed.scores)].tolist(),
        "partners": {int(number[node]): best for node, best in partners.items()},
        "query": numbers(query),
        "hasWithin": selection.within or len(found.within.scores) > 0,
        "mode": "within" if selection.within else "partners",
        "paths": {
            "byLength": weighting.by_length,
            "areShares": weighting.are_shares,
            "nearWeights": _short(weighting.near_weights[nodes]),
            "farWeights": _short(weighting.far_weights[nodes]) if network.directed else None,
            "totals": totals,
            "held": _PATHS_OF_A_PAIR,
        },
    }


def _names(network: Network, nodes: Ints) -> dict[str, Any]:
    ids = [str(network.nodes[i]) for i in nodes.tolist()]
    if (labels := network.labels) is None:
        return {"ids": ids, "labels": None, "synonyms": {}}
    synonyms = {i: labels.synonyms[node] for i, node in enumerate(ids) if node in labels.synonyms}
    if sum(map(len, synonyms.values())) > _MOST_SYNONYMS:
        synonyms = {i: names[: _MOST_SYNONYMS // len(ids)] for i, names in synonyms.items()}
    names = [labels.names.get(node, "") for node in ids]
    return {"ids": ids, "labels": names if any(names) else None, "synonyms": synonyms}


def _partners(
    network: Network, selection: Query, found: PagePairs, places: Ints
) -> dict[int, list[int]]:
    """The places of each node's best pairs, from the list where that reaches further."""
    listed, scanned = np.split(places, [len(found.listed.scores)])
    best: dict[int, list[int]] = {node: [] for node in found.explored.tolist()}
    for node, place in zip(found.partners.sources.tolist(), scanned.tolist(), strict=False):
        best[node].append(place)
    if selection.pairs is not None or selection.within:
        return best
    from_list = defaultdict(list)
    ends = 1 if selection.per_node or network.directed else 2
    for place, *pair in zip(listed.tolist(), *(a.tolist() for a in found.listed[:2]), strict=True):
        for node in pair[:ends]:
            from_list[node].append(place)
    asked = from_list if selection.nodes is None else selection.nodes.tolist()
    return best | {n: from_list[n] for n in asked if len(from_list[n]) > len(best.get(n, ()))}


def _strongest_paths(weighting: Weighting, pairs: Pairs) -> tuple[list[Any], Ints]:
    """Each pair's counts and total strength, and the links of its strongest paths."""
    totals: list[Any] = [None] * len(pairs.scores)
    steps = [np.empty((2, 0), dtype=np.int64)]
    for place, paths in short_paths_of(weighting, pairs):
        totals[place] = (*paths.counts, float(f"{paths.strengths.sum():.6g}"))
        _, near, far, _ = paths.strongest(_PATHS_OF_A_PAIR)
        source, target = (np.full(len(near), end[place]) for end in pairs[:2])
        steps.append(np.array([[*source, *far, *far], [*near, *near, *target]], dtype=np.int64))
    return totals, np.hstack(steps).T


def _surroundings(
    network: Network, pairs: Pairs, explored: Ints, on_paths: Ints
) -> tuple[Ints, Ints]:
    """The nodes around the pairs, and their links: of too many, those that matter most."""
    size, adjacency = network.node_count, network.adjacency
    ends = np.union1d(pairs.sources, pairs.targets)
    known = adjacency[explored].indices
    if network.directed:
        known = np.append(known, adjacency[:, explored].tocoo().row)
    # Of many known partners, those that the most explored nodes share.
    known, shared = np.unique(known, return_counts=True)
    known = known[np.argsort(-shared, kind="stable")[:_KNOWN_PARTNERS]]
    nodes = np.unique(np.concatenate([ends, explored, on_paths.ravel(), known]))
    among = adjacency[nodes][:, nodes].tocoo()
    links = np.column_stack([nodes[among.row], nodes[among.col]])
    links = links[links[:, 0] != links[:, 1] if network.directed else links[:, 0] < links[:, 1]]
    if len(links) > _MOST_LINKS:
        worth = np.zeros(size, dtype=np.int8)
        worth[ends], worth[explored] = 1, 2
        keys = [
            link_keys(rows[:, 0], rows[:, 1], size, network.directed) for rows in (links, on_paths)
        ]
        is_needed = np.isin(keys[0], keys[1])
        order = np.lexsort((-worth[links].max(axis=1), -worth[links].min(axis=1), ~is_needed))
        links = links[np.sort(order[: max(_MOST_LINKS, is_needed.sum())])]
    return nodes, links


def _degrees(network: Network) -> Ints:
    adjacency = network.adjacency
    degrees: Ints = np.diff(adjacency.indptr)
    if network.directed:
        return degrees + np.bincount(adjacency.indices, minlength=network.node_count)
    return degrees


def _weights(network: Network, links: Ints) -> list[float] | None:
    if not network.weighted or not len(links):
        return None
    return _short(network.adjacency[links[:, 0], links[:, 1]])


def _short(values: Floats) -> list[float]:
    """To six digits, which takes half the room."""
    return [float(f"{value:.6g}") for value in values.tolist()]
