"""Personalised PageRank, against NetworkX and against a linear solve."""

import networkx as nx
import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

import qlp
from qlp.evaluation.evaluating import DEFAULT_METHODS


def solved(network, damping):
    """From the definition, with the transition matrix that is not symmetric."""
    adjacency = reference.dense(network)
    transitions = adjacency / adjacency.sum(axis=1, keepdims=True).clip(min=1e-300)
    ranks = (1 - damping) * np.linalg.inv(np.eye(len(adjacency)) - damping * transitions)
    return np.sqrt(np.abs(ranks * ranks.T)) * reference.candidates(network)


@pytest.mark.parametrize("weighted", [False, True])
def test_scores_are_the_geometric_mean_of_networkx_pageranks(weighted):
    graph, weight = nx.karate_club_graph(), "weight" if weighted else None
    ranks = {u: nx.pagerank(graph, 0.85, {u: 1}, 1000, 1e-14, weight=weight) for u in graph}
    links = qlp.predict(qlp.read_network(graph, weighted=weighted), "ppr:damping=0.85", top=999)
    assert len(links) == nx.complement(graph).number_of_edges()
    for u, v, score in links:
        assert score == pytest.approx((ranks[u][v] * ranks[v][u]) ** 0.5, rel=1e-8)


@given(reference.graphs(), st.sampled_from([0.01, 0.5, 0.999]))
def test_scores_equal_a_linear_solve(graph, damping):
    network = qlp.read_network(graph)
    scores = reference.all_scores(network, f"ppr:damping={damping}")
    np.testing.assert_allclose(scores, solved(network, damping), rtol=1e-8, atol=1e-11)


@pytest.mark.parametrize(("approximate", "tolerance"), [(False, 1e-9), (True, 0.05)])
def test_the_routes_of_large_sparse_networks(approximate, tolerance):
    network = qlp.read_network(nx.watts_strogatz_graph(2100, 4, 0.01, seed=0))
    expected = solved(network, 0.3)
    links = qlp.predict(network, "ppr:damping=0.3", top=50, approximate=approximate)
    scores = [link.score for link in links]
    np.testing.assert_allclose(scores, np.sort(expected, axis=None)[::-2][:50], rtol=tolerance)


def test_the_damping_is_tuned_when_left_out():
    model = qlp.fit("example:les-miserables", "ppr")
    assert model.method == model.tuning.settings[np.argmax(model.tuning.quality)]
    assert len(set(model.tuning.quality)) > 1
    assert qlp.fit("example:florentine", "ppr").method == "ppr:damping=0.85"


def test_an_explanation_weighs_each_path():
    why = qlp.explain(nx.path_graph("abc"), "a", "c", "ppr:damping=0.5")
    # The walker takes two steps, the second of them one of two, and then restarts.
    assert why.paths == ((("a", "b", "c"), pytest.approx(0.5**2 / 2 * 0.5)),)
    assert why.score == pytest.approx(0.0625 / (1 - 0.5**2))


@pytest.mark.parametrize("damping", [0, 1, 1e-200, "nan"])
def test_a_damping_out_of_range_is_refused(damping):
    with pytest.raises(qlp.QlpError, match="damping must"):
        qlp.get_method(f"ppr:damping={damping}")


def test_it_is_not_evaluated_by_default():
    assert "ppr" not in DEFAULT_METHODS
