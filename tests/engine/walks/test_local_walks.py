"""Local walks against dense matrix functions."""

import networkx as nx
import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

import qlp
from qlp.engine.walks.approximate.amplitudes import LocalAmplitudes
from qlp.engine.walks.approximate.bidirectional import BidirectionalWalk
from qlp.engine.walks.approximate.columns import LocalWalkScorer
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.scoring import ScanRequest
from qlp.engine.walks.series import Sinusoid
from qlp.methods.resolvent import KatzFunction, LoFunction

# The exponent, whether scores are squared, and the function for a spectral radius.
FUNCTIONS = {
    "even": (0.25, True, lambda radius: Sinusoid(4 / radius, odd=False)),
    "odd": (0.25, True, lambda radius: Sinusoid(9 / radius, odd=True)),
    "plain and brief": (0.0, True, lambda radius: Sinusoid(0.01 / radius, odd=True)),
    "lo": (0.0, False, lambda radius: LoFunction(4 / radius**2)),
    "katz": (0.0, False, lambda radius: KatzFunction(0.6 / radius)),
}


def dense_function(hamiltonian, function):
    values, vectors = np.linalg.eigh(hamiltonian.matrix().toarray())
    return (vectors * function(values)) @ vectors.T


def case(network, name):
    exponent, squared, make = FUNCTIONS[name]
    hamiltonian = Hamiltonian(network, exponent)
    function = make(hamiltonian.radius)
    scores = dense_function(hamiltonian, function) * reference.candidates(network)
    if squared:
        scores = scores**2 / np.outer(hamiltonian.factors, hamiltonian.factors)
    return hamiltonian, function, squared, scores


def weighted_network():
    graph = nx.powerlaw_cluster_graph(60, 2, 0.5, seed=0)
    weights = np.random.default_rng(0).lognormal(7, 1, graph.number_of_edges())
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
    return qlp.read_network(reference.with_lone_nodes(graph), weighted=True)


def check_both_ways(network, name):
    hamiltonian, function, squared, expected = case(network, name)
    close = {"abs": 2e-4 * np.abs(expected).max() + 1e-15}
    scorer = LocalWalkScorer(hamiltonian, function, 1e-7, squared=squared)
    assert scorer(np.arange(network.node_count)) == pytest.approx(expected, **close)
    pairs = np.nonzero(reference.candidates(network))
    met, _ = BidirectionalWalk(hamiltonian, function, 1e-7, squared=squared).scores_and_work(*pairs)
    assert met == pytest.approx(expected[pairs], **close)


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("shape", [*reference.AWKWARD, "weighted", "two sides", "loops"])
def test_a_tiny_tolerance_gives_the_dense_scores(name, shape):
    if shape == "weighted":
        network = weighted_network()
    elif shape == "two sides":
        network = qlp.read_network(nx.davis_southern_women_graph(), bipartite=True)
    elif shape == "loops":
        network = qlp.read_network([(0, 0), (3, 3), *nx.path_graph(9).edges], keep_self_loops=True)
    else:
        network = qlp.read_network(reference.AWKWARD[shape])
    check_both_ways(network, name)


@given(reference.graphs(), st.sampled_from(["even", "odd", "lo", "katz"]))
def test_any_small_network(graph, name):
    network = qlp.read_network(graph)
    if np.abs(case(network, name)[-1]).max() > 1e-9:
        check_both_ways(network, name)


@pytest.fixture(scope="module")
def clustered():
    return qlp.read_network(nx.powerlaw_cluster_graph(600, 2, 0.7, seed=1))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_lists_hold_the_best_candidates(clustered, name):
    hamiltonian, function, squared, expected = case(clustered, name)
    scorer = LocalWalkScorer(hamiltonian, function, 0.002, squared=squared)
    found = []
    for entries in scorer.scan(scorer.reordered.order, ScanRequest(once=False, best=10)):
        for column in entries.block:
            own = entries.columns == column
            listed = entries.rows[own][np.argsort(-entries.scores[own])[:10]]
            tenth = np.sort(expected[:, column])[-10]
            found.append(np.sum(expected[listed, column] >= tenth * (1 - 1e-4)))
    assert np.mean(found) >= 9.8


def test_a_walk_does_not_depend_on_its_company(clustered):
    hamiltonian, function, squared, _ = case(clustered, "odd")
    scorer = LocalWalkScorer(hamiltonian, function, 0.05, squared=squared)
    together = scorer(np.arange(600))
    for columns in ([5], [599, 17, 300]):
        assert np.array_equal(scorer(np.array(columns)), together[:, columns])
    assert 0 < np.count_nonzero(together) < 0.5 * together.size


def test_a_larger_tolerance_is_less_work(clustered):
    hamiltonian, function, *_ = case(clustered, "even")
    loose, tight = (LocalWalkScorer(hamiltonian, function, t, squared=True) for t in (0.1, 1e-4))
    order = loose.reordered.order
    assert loose.measure(order) < tight.measure(order)
    assert tight.measure(order, most=1e-8) == np.inf


@pytest.mark.parametrize(("tolerance", "error"), [(1e-7, 1e-5), (0.001, 0.01)])
@pytest.mark.parametrize("weighted", [False, True])
def test_amplitudes_of_several_functions(clustered, weighted, tolerance, error):
    network = weighted_network() if weighted else clustered
    hamiltonian = Hamiltonian(network, 0.25)
    radius, size = hamiltonian.radius, network.node_count
    functions = [
        Sinusoid(1 / radius, False),
        Sinusoid(7 / radius, True),
        KatzFunction(0.5 / radius),
    ]
    starts, targets = np.random.default_rng(0).integers(size, size=(2, 5000))
    amplitudes = LocalAmplitudes(hamiltonian, functions, tolerance)
    found = amplitudes.at(starts, targets)
    assert np.array_equal(found[:7], amplitudes.at(starts[:7], targets[:7]))
    for output, function in enumerate(functions):
        first, second = function.coefficients(radius)[:2]
        expected = dense_function(hamiltonian, function) - first * np.eye(size)
        expected = (expected - second * hamiltonian.matrix().toarray() / radius)[targets, starts]
        assert found[:, output] == pytest.approx(expected, abs=error * np.abs(expected).max())
