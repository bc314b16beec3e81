"""The metrics of each node's own list of partners: Recall, NDCG and the hit rate.

They follow the rule of LightGCN (He et al., SIGIR 2020), by which recommenders are compared. Only
nodes with a test link count, and each counts once. Known links are left out of the lists, and the
ideal list is cut at the same length as the real one.
"""

from typing import NamedTuple

import numpy as np

from qlp.arrays import Bools, Floats, Ints, keys_of, packed_keys, places_in_groups
from qlp.engine.ranking.pairs import Pairs
from qlp.engine.ranking.top import top_per_node
from qlp.engine.running.execution import Execution
from qlp.engine.walks.scoring import Scorer
from qlp.network import Network
from qlp.validation.splits import Split


class NodeMetrics(NamedTuple):
    """How good the list of each node is. The means of these arrays are the published measures.

    Attributes:
        nodes: The sorted positions of the nodes that have a test link.
        recall: For each, the share of its test links that its list holds.
        ndcg: The discounted gain of its list, as a share of that of the best possible list.
        hit: 1 if its list holds any test link, and otherwise 0.
        found: The number of test links that its list holds.
    """

    nodes: Ints
    recall: Floats
    ndcg: Floats
    hit: Floats
    found: Floats


def wanted_partners(network: Network, links: Ints) -> Ints:
    """Links as sorted rows of a node that has a list, and a partner that belongs on that list.

    With two sides, only nodes of the first have lists; in a directed network, those are the
    sources. Otherwise a link belongs on the lists of both its ends.
    """
    rows = np.concatenate([links, links[:, ::-1]])
    if network.sides is not None:
        rows = rows[~network.sides[rows[:, 0]]]
    return rows[np.lexsort(rows.T[::-1])]


def node_metrics(lists: Pairs, wanted: Ints, length: int) -> NodeMetrics:
    """Judge the first ``length`` partners of each node's list.

    Args:
        lists: The lists, sorted by source and then best first. A list may be short or missing.
        wanted: Distinct rows of a node and a partner that it should list.
        length: Where the lists are cut.

    Node 0 finds one of its two partners, in second place:

    >>> lists = Pairs(np.array([0, 0]), np.array([5, 6]), np.array([0.9, 0.8]))
    >>> metrics = node_metrics(lists, np.array([[0, 6], [0, 7]]), length=2)
    >>> metrics.recall.tolist(), metrics.ndcg.round(3).tolist()
    ([0.5], [0.387])
    """
    nodes, counts = np.unique(wanted[:, 0], return_counts=True)
    places = places_in_groups(lists.sources)
    is_found = _are_among(lists, wanted) & (places < length)
    owners = np.searchsorted(nodes, lists.sources[is_found])
    return metrics_of_places(nodes, counts, owners, places[is_found], length)


def metrics_of_places(
    nodes: Ints, counts: Ints, owners: Ints, places: Ints | Floats, length: int
) -> NodeMetrics:
    """Judge lists of which only the places of the test links are known.

    Args:
        nodes: The nodes that have a test link.
        counts: The number of test links of each.
        owners: For each test link that is listed, the index in ``nodes`` of the list's node.
        places: For each such link, its place in that list, from 0 and below ``length``.
        length: Where the lists are cut.
    """
    found = np.bincount(owners, minlength=len(nodes)).astype(np.float64)
    gains = np.bincount(owners, 1 / np.log2(places + 2), minlength=len(nodes))
    ideal_gains = np.cumsum(1 / np.log2(np.arange(min(length, counts.max(initial=0))) + 2))
    ndcg = gains / ideal_gains[np.minimum(counts, length) - 1]
    return NodeMetrics(nodes, found / counts, ndcg, np.minimum(found, 1), found)


def judge_lists(
    split: Split,
    scorer: Scorer,
    length: int,
    execution: Execution,
    label: str,
    sample: Ints | None = None,
) -> NodeMetrics:
    """List the partners of every node that has a test link, as ``predict`` would, and judge them.

    Args:
        split: The training network and its test links. Ignored links are left out of the lists.
        scorer: A scorer with one output, made for ``split.layout.network``.
        length: The length of each list.
        execution: Where and how the job runs.
        label: What the progress bar calls the job.
        sample: The columns of the layout whose lists alone are judged, or None for all.
    """
    layout = split.layout
    wanted = wanted_partners(split.training, split.test)
    if sample is not None:
        wanted = wanted[np.isin(layout.position[wanted[:, 0]], sample)]
    ignored = wanted[:0] if split.ignored is None else split.ignored
    ignored = wanted_partners(split.training, ignored)
    # A list is made long enough to keep its length when its ignored links are taken out.
    spare = np.bincount(ignored[:, 0], minlength=layout.network.node_count)
    nodes = np.unique(wanted[:, 0])
    columns = np.sort(layout.position[nodes])
    longest = length + int(spare[nodes].max(initial=0))
    lists = top_per_node(scorer, layout, longest, columns, execution, label)
    return node_metrics(lists.take(~_are_among(lists, ignored)), wanted, length)


def _are_among(lists: Pairs, rows: Ints) -> Bools:
    return np.isin(packed_keys(lists.sources, lists.targets), keys_of(rows))
