"""lo and katz by elimination, against their series."""

import networkx as nx
import numpy as np
import pytest
import reference
from hypothesis import given

import qlp
from qlp.engine.walks import factorisation
from qlp.engine.walks.factorisation import FactorisedScorer
from qlp.network.layout import Layout


@pytest.fixture(autouse=True)
def any_size(monkeypatch):
    monkeypatch.setattr(factorisation, "_LEAST_WORK", 0)


def check(network, method):
    layout = Layout.of(network)
    series = qlp.get_method(method).scorer(layout.network)
    factorised = series.substitute(np.inf)
    assert isinstance(factorised, FactorisedScorer)
    expected, found = series(layout.columns), factorised(layout.columns)
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-12)
    return expected, found


@pytest.mark.parametrize("method", ["lo:alpha=0.05", "katz:beta=0.02"])
@pytest.mark.parametrize("shape", reference.AWKWARD)
def test_awkward_networks(shape, method):
    check(qlp.read_network(reference.AWKWARD[shape]), method)


@given(reference.graphs())
def test_any_small_network(graph):
    check(qlp.read_network(graph), "lo:alpha=0.3")


def test_weights_and_a_core_that_is_inverted_by_halves():
    graph = nx.gnm_random_graph(500, 4000, seed=0)
    weights = np.random.default_rng(0).uniform(0.2, 2, 4000)
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
    check(qlp.read_network(graph, weighted=True), "lo:alpha=0.01")


def test_pairs_without_an_odd_path_score_exactly_zero():
    graph = nx.disjoint_union(nx.bipartite.random_graph(200, 200, 0.05, seed=0), nx.cycle_graph(9))
    expected, found = check(qlp.read_network(graph), "lo:alpha=0.02")
    assert np.array_equal(found == 0, expected == 0)


def test_evaluation_takes_it_where_it_pays_and_finds_the_same(monkeypatch):
    graph, made = nx.barabasi_albert_graph(1500, 2, seed=0), []
    monkeypatch.setattr(
        factorisation, "FactorisedScorer", lambda *given: made.append(1) or FactorisedScorer(*given)
    )
    (quick,) = qlp.evaluate(graph, ["lo:alpha=0.1"], folds=2).methods
    assert len(made) == 2
    monkeypatch.setattr(factorisation, "_LEAST_WORK", np.inf)
    (plain,) = qlp.evaluate(graph, ["lo:alpha=0.1"], folds=2).methods
    assert len(made) == 2
    assert quick.auc_pr.mean == pytest.approx(plain.auc_pr.mean, rel=1e-6)
    assert quick.auc_roc.mean == pytest.approx(plain.auc_roc.mean, rel=1e-6)
