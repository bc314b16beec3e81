"""Votes, circles, couplings and traits, each against its definition on dense matrices."""

import networkx as nx
import numpy as np
import pytest
import reference
from hypothesis import given, settings
from scipy.special import expit

import qlp
from qlp.engine.running.execution import Execution
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.methods.blend.couplings import ENERGIES, couplings, green_series
from qlp.methods.blend.entries import series_entries
from qlp.methods.blend.kinship import kinship
from qlp.methods.blend.shortlist import Shortlist
from qlp.methods.blend.traits import fitted_traits


def every_pair(network):
    return Shortlist(*np.array(np.nonzero(np.triu(reference.candidates(network))), np.int32))


def by_own_name(measures):
    return {name.partition(": ")[2]: values for part in measures for name, values in part.items()}


def plain_kinship(around, i, j):
    """From i towards j, by sets."""
    others = [x for x in range(len(around)) if x != i and around[x] & around[i]]
    jaccard = {x: len(around[x] & around[i]) / len(around[x] | around[i]) for x in others}
    held = {
        x: (len(around[x] & around[i]) / (len(around[i]) + 1)) ** 4 / len(around[x]) ** 0.5
        for x in others
    }
    common = around[i] & around[j]
    inside = {z: len(around[z] & common) for z in common}
    fill = {
        end: {z: (1 + inside[z]) / (1 + len(around[z] & around[end])) for z in common}
        for end in (i, j)
    }
    return {
        "votes by jaccard": sum(jaccard[x] ** 3 for x in others if j in around[x])
        / (1e-3 + sum(value**3 for value in jaccard.values())),
        "votes by containment, per link": len(around[i])
        * sum(held[x] for x in others if j in around[x])
        / (1e-3 + sum(held[x] * len(around[x]) for x in others)),
        "ch2": sum((1 + inside[z]) / (1 + len(around[z] - common - {i, j})) for z in common),
        "circles": sum(fill[i][z] * fill[j][z] for z in common),
        "fullest circle": 2 * max(fill[i].values(), default=0),
        "whole circles": np.log1p(2 * sum(around[z] & around[i] <= common for z in common)),
        "nearest like": 2 * max(jaccard.values(), default=0),
        "nodes two steps on": np.log1p(len(others)) / 2 - 1,
        "links in no triangle": np.log1p(sum(not around[z] & around[i] for z in around[i])),
    }


def check_kinship(graph, every=1):
    network = qlp.read_network(graph)
    pairs, around = every_pair(network), [set(row.nonzero()[0]) for row in reference.dense(network)]
    measures = kinship(network, pairs, Execution())
    found, of_nodes = by_own_name(measures[:4]), by_own_name([measures.nodes])
    for place in range(0, len(pairs.first), every):
        ends = pairs.first[place], pairs.second[place]
        for side, (i, j) in enumerate([ends, ends[::-1]]):
            for name, expected in plain_kinship(around, i, j).items():
                if name in of_nodes:
                    value = of_nodes[name][i]
                else:
                    value = np.broadcast_to(found[name], (2, len(pairs.first)))[side, place]
                assert value == pytest.approx(expected, rel=1e-5, abs=1e-7), name


@settings(max_examples=25, deadline=None, derandomize=True)
@given(reference.graphs(most_nodes=9))
def test_votes_and_circles_of_any_small_graph(graph):
    check_kinship(graph)


@pytest.mark.parametrize(
    "graph",
    [nx.les_miserables_graph(), nx.gnp_random_graph(150, 0.6, seed=0)],
    ids=["les-miserables", "more neighbours than a word has bits"],
)
def test_votes_and_circles(graph):
    check_kinship(graph, every=101)


@pytest.mark.parametrize("energy", ENERGIES)
def test_a_coupling_is_what_is_left_when_all_other_nodes_are_eliminated(energy):
    network = qlp.read_network("example:karate")
    hamiltonian, pairs = Hamiltonian(network, 0.25), every_pair(network)
    state = series_entries(hamiltonian, green_series(180), pairs, Execution())
    scores = couplings(hamiltonian, pairs, state["between"], state["back"]).scores
    name = f"quantum walks: energy {energy.real:g}{energy.imag:+g}i"
    found = scores[f"{name}, coupling"] + 1j * scores.get(f"{name}, shared loss", 0)

    degrees = reference.dense(network).sum(axis=1)
    matrix, expected = reference.dense(network) / np.outer(degrees, degrees) ** 0.25, []
    for i, j in zip(*pairs, strict=True):
        rest = np.setdiff1d(np.arange(34), [i, j])
        shifted = energy * hamiltonian.radius * np.eye(32) - matrix[np.ix_(rest, rest)]
        through = matrix[i, rest] @ np.linalg.solve(shifted, matrix[rest, j])
        expected.append(through * (degrees[i] * degrees[j]) ** 0.125)
    np.testing.assert_allclose(found, expected, atol=1e-3 * np.abs(expected).max())


def test_traits_recover_the_chances_that_links_were_drawn_at():
    random = np.random.default_rng(0)
    like, unlike, biases = random.normal(size=(3, 120))
    truth = expit(np.outer(like, like) - np.outer(unlike, unlike) + biases[:, None] + biases - 2)
    upper = np.triu_indices(120, 1)
    adjacency = np.triu(random.random(truth.shape) < truth, 1) * 1.0
    adjacency += adjacency.T
    products, fitted = fitted_traits(adjacency, 6.0)
    by_degrees = np.outer(*[adjacency.sum(axis=1)] * 2) / adjacency.sum()
    errors = [
        (one - truth)[upper].std()
        for one in (expit(products + fitted[:, None] + fitted), by_degrees)
    ]
    assert errors[0] < 0.7 * errors[1]


def test_traits_do_not_depend_on_the_order_of_nodes():
    adjacency = nx.to_numpy_array(nx.grid_2d_graph(7, 7))
    order = np.random.default_rng(0).permutation(49)
    products, _ = fitted_traits(adjacency, 1.0)
    shuffled, _ = fitted_traits(adjacency[np.ix_(order, order)], 1.0)
    assert np.abs(products).max() > 0.5
    np.testing.assert_allclose(shuffled, products[np.ix_(order, order)], atol=1e-7)
