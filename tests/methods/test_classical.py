import itertools

import networkx as nx
import numpy as np
import pytest
import reference
from hypothesis import example, given

import qlp

LES_MISERABLES = nx.convert_node_labels_to_integers(nx.les_miserables_graph())


def by_pair(graph, score):
    network = qlp.read_network(graph)
    scores = np.zeros((len(graph),) * 2)
    for u, v in nx.non_edges(graph):
        i, j = network.index(u), network.index(v)
        scores[i, j] = scores[j, i] = score(graph, u, v)
    return scores


def from_networkx(function):
    return lambda graph, u, v: next(iter(function(graph, [(u, v)])))[2]


def hebb_weight(graph, x, community, u, v):
    internal = len(set(graph[x]) & community)
    external = graph.degree(x) - internal - graph.has_edge(x, u) - graph.has_edge(x, v)
    return (1 + internal) / (1 + external)


def three_paths(graph, u, v):
    return [(a, b) for a, b in itertools.product(graph[u], graph[v]) if graph.has_edge(a, b)]


def ch_l2(graph, u, v):
    common = set(graph[u]) & set(graph[v])
    return sum(hebb_weight(graph, z, common, u, v) for z in common)


def ch_l3_2020(graph, u, v):
    def weight(x):
        far_ends = [far for near, far in ((u, v), (v, u)) if graph.has_edge(x, near)]
        return hebb_weight(graph, x, {y for end in far_ends for y in graph[end]}, u, v)

    return sum((weight(a) * weight(b)) ** 0.5 for a, b in three_paths(graph, u, v))


def ch_l3_2022(graph, u, v):
    paths = three_paths(graph, u, v)
    inner = {x for path in paths for x in path}
    weights = {x: hebb_weight(graph, x, inner, u, v) for x in inner}
    return sum((weights[a] * weights[b]) ** 0.5 for a, b in paths)


COUNTED = {
    "ra": from_networkx(nx.resource_allocation_index),
    "aa": from_networkx(nx.adamic_adar_index),
    "jaccard": from_networkx(nx.jaccard_coefficient),
    "pa": from_networkx(nx.preferential_attachment),
    "cn": lambda graph, u, v: len(list(nx.common_neighbors(graph, u, v))),
    "l3": lambda graph, u, v: sum(
        (graph.degree(a) * graph.degree(b)) ** -0.5 for a, b in three_paths(graph, u, v)
    ),
    "ch-l2": ch_l2,
    "ch-l3": ch_l3_2020,
    "ch-l3:rule=2022": ch_l3_2022,
}


@pytest.mark.parametrize("method", COUNTED)
@given(graph=reference.graphs())
@example(graph=LES_MISERABLES)
def test_local_scores_equal_a_plain_count(method, graph):
    scores = reference.all_scores(qlp.read_network(graph), method)
    np.testing.assert_allclose(scores, by_pair(graph, COUNTED[method]), rtol=1e-12)


def through(a, values):
    return np.diag(np.divide(1, values, out=np.zeros(len(a)), where=values > 0))


def lo(a, alpha):
    return alpha * a @ a @ a @ np.linalg.inv(np.eye(len(a)) + alpha * a @ a)


FORMULAS = {
    "lo:alpha=0.003": lambda a: lo(a, 0.003),
    "lo:alpha=40": lambda a: lo(a, 40),
    "katz:beta=0.01": lambda a: np.linalg.inv(np.eye(len(a)) - 0.01 * a),
    "cn": lambda a: a @ a,
    "ra": lambda a: a @ through(a, a.sum(0)) @ a,
    "l3": lambda a: a @ through(a, a.sum(0) ** 0.5) @ a @ through(a, a.sum(0) ** 0.5) @ a,
    "pa": lambda a: np.outer(a.sum(0), a.sum(0)),
    "nqlp-odd:time=0.4": lambda a: reference.walk_scores(a, "odd", 0.4),
    "qlp-even:time=0.1": lambda a: reference.walk_scores(a, "even", 0.1, normalised=False),
}


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("keep_self_loops", [False, True])
@pytest.mark.parametrize("method", FORMULAS)
def test_scores_equal_the_dense_formula(method, weighted, keep_self_loops):
    graph = reference.with_lone_nodes(LES_MISERABLES)
    graph.add_weighted_edges_from([(0, 0, 2), (10, 10, 0.5), (78, 78, 1)])
    network = qlp.read_network(graph, weighted=weighted, keep_self_loops=keep_self_loops)
    plain = nx.to_numpy_array(graph, network.nodes, weight="weight" if weighted else None)
    if not keep_self_loops:
        np.fill_diagonal(plain, 0)
    expected = FORMULAS[method](plain) * reference.candidates(network)
    np.testing.assert_allclose(reference.all_scores(network, method), expected, atol=1e-8)


def test_weighted_adamic_adar_by_hand():
    network = qlp.read_network([("a", "z", 0.2), ("z", "b", 0.3)], weighted=True)
    assert qlp.predict(network, "aa")[0].score == pytest.approx(0.06 / np.log(1.5))


@pytest.mark.parametrize("method", ["ch-l2", "ch-l3", "ch-l3:rule=2022"])
def test_communities_ignore_self_loops(method):
    looped = nx.Graph([*nx.karate_club_graph().edges, (0, 0), (2, 2), (11, 11)])
    kept = qlp.read_network(looped, keep_self_loops=True)
    expected = reference.all_scores(qlp.read_network(looped), method)
    np.testing.assert_allclose(reference.all_scores(kept, method), expected, rtol=1e-12)


def test_katz_works_up_to_its_limit_and_no_further():
    network = qlp.read_network("example:karate")
    plain = reference.dense(network)
    limit = 1 / np.linalg.eigvalsh(plain)[-1]
    expected = np.linalg.inv(np.eye(34) - 0.9999 * limit * plain) * reference.candidates(network)
    scores = reference.all_scores(network, f"katz:beta={0.9999 * limit}")
    np.testing.assert_allclose(scores, expected, rtol=1e-8)
    with pytest.raises(qlp.QlpError, match=f"diverges.*{limit:.6g}"):
        qlp.predict(network, f"katz:beta={1.0001 * limit}")
