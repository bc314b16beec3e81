"""The metrics of each node's list agree with a plain computation by LightGCN's rule."""

import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qlp
from qlp.engine.ranking.pairs import Pairs
from qlp.engine.running.execution import Execution
from qlp.validation.per_node import judge_lists, node_metrics
from qlp.validation.splits import Split


def plain(partners, wanted, length):
    hits = [partner in wanted for partner in partners[:length]]
    gain = sum(hit / math.log2(place + 2) for place, hit in enumerate(hits))
    ideal = sum(1 / math.log2(place + 2) for place in range(min(length, len(wanted))))
    return sum(hits) / len(wanted), gain / ideal, float(any(hits)), sum(hits)


NODES = st.integers(0, 9)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.dictionaries(NODES, st.lists(NODES, unique=True)),
    st.dictionaries(NODES, st.sets(NODES, min_size=1), min_size=1),
    st.integers(1, 12),
)
def test_any_lists_get_the_plain_metrics(lists, wanted, length):
    listed = [(node, partner) for node in sorted(lists) for partner in lists[node]]
    sources, targets = np.array(listed, dtype=int).reshape(-1, 2).T
    rows = np.array([(node, partner) for node in wanted for partner in wanted[node]])
    metrics = node_metrics(Pairs(sources, targets, np.ones(len(listed))), rows, length)
    assert metrics.nodes.tolist() == sorted(wanted)
    expected = [plain(lists.get(node, []), wanted[node], length) for node in sorted(wanted)]
    assert np.column_stack(metrics[1:]) == pytest.approx(np.array(expected))


@pytest.mark.parametrize("two_sided", [False, True])
def test_the_lists_that_are_judged_are_those_of_the_scores(two_sided):
    graph = nx.davis_southern_women_graph() if two_sided else nx.les_miserables_graph()
    network = qlp.read_network(graph, bipartite=two_sided)
    links = network.links()
    test, ignored = links[::5], links[1::5]
    split = Split.hiding(network, np.concatenate([test, ignored]))
    split = replace(split, test=test, ignored=ignored)
    method = qlp.Walk("odd", time=0.7)
    metrics = judge_lists(split, method.scorer(split.layout.network), 4, Execution(), "Lists")

    def partners(rows, node):
        return set(rows[(rows == node).any(axis=1)].ravel().tolist()) - {node}

    scores = method.prepare(split.training)(np.arange(network.node_count))
    nodes = [node for node in np.unique(test) if not (two_sided and network.sides[node])]
    expected = []
    for node in nodes:
        order = np.argsort(-scores[:, node].round(11), kind="stable")
        listed = [i for i in order if scores[i, node] > 0 and i not in partners(ignored, node)]
        expected.append(plain(listed, partners(test, node), 4))
    assert metrics.nodes.tolist() == nodes
    assert metrics.hit.any()
    assert np.column_stack(metrics[1:]) == pytest.approx(np.array(expected))
