"""EASE against the regression that defines it."""

import networkx as nx
import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st

import qlp
from qlp.methods import ease


def by_regression(links, regularisation):
    """Each item's column, predicted from the other items' by a ridge regression of its own."""
    scores = np.zeros(links.shape)
    for item in range(links.shape[1]):
        others = np.delete(links, item, axis=1)
        gram = others.T @ others + regularisation * np.eye(others.shape[1])
        scores[:, item] = others @ np.linalg.solve(gram, others.T @ links[:, item])
    return scores


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.floats(0.1, 100), st.booleans(), st.booleans())
def test_scores_are_those_of_a_regression_for_each_item(seed, regularisation, directed, weighted):
    graph = nx.gnm_random_graph(25, 70, seed=seed, directed=directed)
    random = np.random.default_rng(seed)
    nx.set_edge_attributes(graph, {link: random.uniform(1, 5) for link in graph.edges}, "weight")
    network = qlp.read_network(graph, directed=directed, weighted=weighted)
    expected = by_regression(network.adjacency.toarray(), regularisation)
    expected = expected if directed else (expected + expected.T) / 2
    ends = np.argwhere(~np.eye(25, dtype=bool))
    pairs = [(network.nodes[i], network.nodes[j]) for i, j in ends]
    scores = qlp.fit(network, f"ease:regularisation={regularisation}").score(pairs)
    np.testing.assert_allclose(scores, expected[tuple(ends.T)], atol=1e-10)


def test_the_items_are_the_second_side():
    network = qlp.read_network(nx.davis_southern_women_graph(), bipartite=True)
    block = np.ix_(~network.sides, network.sides)
    links = reference.dense(network)[block]
    scores = reference.all_scores(network, "ease:regularisation=3")
    np.testing.assert_allclose(scores[block], by_regression(links, 3) * (links == 0), atol=1e-12)
    np.testing.assert_allclose(scores, scores.T, atol=1e-12)


def test_the_regularisation_is_tuned_when_left_out():
    model = qlp.fit("example:les-miserables", "ease")
    assert model.method == model.tuning.settings[np.argmax(model.tuning.quality)]
    assert len(set(model.tuning.quality)) > 3


def test_too_many_items_are_refused_before_any_work():
    links = [(f"user {i % 3}", f"item {i}") for i in range(ease.MOST_ITEMS + 1)]
    with pytest.raises(qlp.QlpError, match="up to 10,000 nodes on the second side"):
        qlp.fit(qlp.read_network(links, bipartite=True), "ease")
    few_items = qlp.read_network([link[::-1] for link in links], bipartite=True)
    assert qlp.fit(few_items, "ease:regularisation=1").method == "ease:regularisation=1.0"


def test_a_regularisation_that_round_off_would_swallow_is_refused():
    with pytest.raises(qlp.QlpError, match="must lie between"):
        qlp.predict("example:karate", "ease:regularisation=1e-20")
