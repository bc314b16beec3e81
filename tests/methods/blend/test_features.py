"""The features of blend, each against its definition on dense matrices."""

import networkx as nx
import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.special import expit

import qlp
from qlp.engine.running.execution import Execution
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.methods.blend.attribute_features import most_similar, principal_components
from qlp.methods.blend.embeddings import fit_latent_factors, low_rank_embeddings
from qlp.methods.blend.encoding import UNIT, encode_ranks
from qlp.methods.blend.entries import series_entries
from qlp.methods.blend.extractor import final_extractor
from qlp.methods.blend.feature_table import FeatureFlags
from qlp.methods.blend.path_features import path_features
from qlp.methods.blend.shortlist import Shortlist
from qlp.methods.blend.similarity_features import similarity_features
from qlp.methods.blend.walk_features import ENERGIES, green_features, green_series, walk_features
from qlp.network.features import Features
from qlp.network.measures import clustering

NETWORK = qlp.read_network(nx.les_miserables_graph())
ADJACENCY = reference.dense(NETWORK)
DEGREES = ADJACENCY.sum(axis=1)
EVERY_PAIR = Shortlist(*np.array(np.nonzero(np.triu(reference.candidates(NETWORK))), np.int32))
RADIUS = qlp.Walk("odd").hamiltonian(NETWORK).radius


def every_pair(network):
    return Shortlist(*np.array(np.nonzero(np.triu(reference.candidates(network))), np.int32))


def plain_votes(around, i, j):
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


def check_votes(graph, every=1):
    network = qlp.read_network(graph)
    pairs, around = every_pair(network), [set(row.nonzero()[0]) for row in reference.dense(network)]
    measures = similarity_features(network, pairs, Execution())
    found, of_nodes = measures.pairs | measures.ends, measures.nodes
    for place in range(0, len(pairs.first), every):
        ends = pairs.first[place], pairs.second[place]
        for side, (i, j) in enumerate([ends, ends[::-1]]):
            for name, expected in plain_votes(around, i, j).items():
                if name in of_nodes:
                    value = of_nodes[name][i]
                else:
                    value = np.broadcast_to(found[name], (2, len(pairs.first)))[side, place]
                assert value == pytest.approx(expected, rel=1e-5, abs=1e-7), name


@settings(max_examples=25, deadline=None, derandomize=True)
@given(reference.graphs(most_nodes=9))
def test_votes_and_circles_of_any_small_graph(graph):
    check_votes(graph)


@pytest.mark.parametrize(
    "graph",
    [nx.les_miserables_graph(), nx.gnp_random_graph(150, 0.6, seed=0)],
    ids=["les-miserables", "more neighbours than a word has bits"],
)
def test_votes_and_circles(graph):
    check_votes(graph, every=101)


@pytest.mark.parametrize("energy", ENERGIES)
def test_a_coupling_is_what_is_left_when_all_other_nodes_are_eliminated(energy):
    network = qlp.read_network("example:karate")
    hamiltonian, pairs = Hamiltonian(network, 0.25), every_pair(network)
    entries = series_entries(hamiltonian, green_series(180), pairs, Execution())
    scores = green_features(hamiltonian, pairs, *entries).pairs
    name = f"energy {energy.real:g}{energy.imag:+g}i"
    found = scores[f"{name}, coupling"] + 1j * scores.get(f"{name}, shared loss", 0)

    degrees = reference.dense(network).sum(axis=1)
    matrix, expected = reference.dense(network) / np.outer(degrees, degrees) ** 0.25, []
    for i, j in zip(*pairs, strict=True):
        rest = np.setdiff1d(np.arange(34), [i, j])
        shifted = energy * hamiltonian.radius * np.eye(32) - matrix[np.ix_(rest, rest)]
        through = matrix[i, rest] @ np.linalg.solve(shifted, matrix[rest, j])
        expected.append(through * (degrees[i] * degrees[j]) ** 0.125)
    np.testing.assert_allclose(found, expected, atol=1e-3 * np.abs(expected).max())


def test_latent_factors_recover_the_chances_that_links_were_drawn_at():
    random = np.random.default_rng(0)
    like, unlike, biases = random.normal(size=(3, 120))
    truth = expit(np.outer(like, like) - np.outer(unlike, unlike) + biases[:, None] + biases - 2)
    upper = np.triu_indices(120, 1)
    adjacency = np.triu(random.random(truth.shape) < truth, 1) * 1.0
    adjacency += adjacency.T
    products, fitted = fit_latent_factors(adjacency, 6.0)
    by_degrees = np.outer(*[adjacency.sum(axis=1)] * 2) / adjacency.sum()
    errors = [
        (one - truth)[upper].std()
        for one in (expit(products + fitted[:, None] + fitted), by_degrees)
    ]
    assert errors[0] < 0.7 * errors[1]


def test_latent_factors_do_not_depend_on_the_order_of_nodes():
    adjacency = nx.to_numpy_array(nx.grid_2d_graph(7, 7))
    order = np.random.default_rng(0).permutation(49)
    products, _ = fit_latent_factors(adjacency, 1.0)
    shuffled, _ = fit_latent_factors(adjacency[np.ix_(order, order)], 1.0)
    assert np.abs(products).max() > 0.5
    np.testing.assert_allclose(shuffled, products[np.ix_(order, order)], atol=1e-7)


def path_references():
    """By name, the matrix whose entry (i, j) is the measure from i towards j."""
    common = ADJACENCY @ ADJACENCY
    cosine = common / np.sqrt(np.outer(DEGREES, DEGREES))
    jaccard = common / (DEGREES[:, None] + DEGREES - common)
    community = (1 + common) / (1 + np.maximum(0, DEGREES - common - 2))
    inner = ADJACENCY / DEGREES**0.5
    return {
        "cn": common,
        "ra": inner @ inner.T,
        "l3": inner @ ADJACENCY @ inner.T,
        "cosine²": cosine**2 @ ADJACENCY,
        "coverage": (common > 0) @ ADJACENCY / DEGREES,
        "best jaccard": (jaccard[:, :, None] * ADJACENCY).max(axis=1),
        "community": (ADJACENCY * community) @ ADJACENCY,
        "bicliques": (common * (common - 1) / DEGREES**1.5) @ ADJACENCY,
    }


@pytest.mark.parametrize("name", path_references())
def test_measures_of_paths(name):
    features = path_features(NETWORK, EVERY_PAIR, clustering(NETWORK), Execution())
    matrix = path_references()[name]
    found = features.ends[name] if name in features.ends else [features.pairs[name]] * 2
    np.testing.assert_allclose(found, [matrix[EVERY_PAIR], matrix.T[EVERY_PAIR]], rtol=1e-5)


def walks(local):
    flags = FeatureFlags(local, long=not local, spm=False, lo=True)
    return walk_features(NETWORK, EVERY_PAIR, flags, Execution())


def walk_references():
    scale = np.outer(DEGREES, DEGREES) ** 0.125
    expected = {
        f"{parity} {phase}": -scale * reference.amplitudes(ADJACENCY, parity, phase / RADIUS)
        for parity, phase in [("odd", 2), ("odd", 7), ("odd", 18), ("even", 1), ("even", 8)]
    }
    step = ADJACENCY / np.sqrt(np.outer(DEGREES, DEGREES))
    expected["short"] = np.linalg.inv(np.eye(77) - 0.85 * step)
    expected["5 steps"] = np.linalg.matrix_power(step, 5)
    square = 24 * ADJACENCY @ ADJACENCY / np.linalg.eigvalsh(ADJACENCY)[-1] ** 2
    expected["lo 24"] = ADJACENCY @ square @ np.linalg.inv(np.eye(77) + square)
    return expected


@pytest.mark.parametrize(("local", "error", "count"), [(False, 0.03, 8), (True, 0.2, 6)])
def test_amplitudes_keep_their_sign(local, error, count):
    found = {}
    for some in walks(local):
        found |= some.pairs
    expected = {name: one[EVERY_PAIR] for name, one in walk_references().items() if name in found}
    assert len(expected) == count
    for name, values in expected.items():
        assert np.abs(found[name] - values).max() < error * np.abs(values).max(), name


@pytest.mark.parametrize("local", [False, True])
def test_return_amplitudes_are_the_diagonal_up_to_a_constant(local):
    diagonal = np.diag(reference.amplitudes(ADJACENCY, "even", 4 / RADIUS))
    back = np.sinh(next(walks(local)).nodes["even 4, return"]) / 5
    assert np.ptp(back - diagonal) < 0.05 * np.ptp(diagonal)


def test_low_rank_scores_are_the_shrunken_spectrum():
    values, vectors = np.linalg.eigh(ADJACENCY)
    cut = np.sort(np.abs(values))[-13]
    expected = (vectors * np.sign(values) * np.sqrt((values**2 - cut**2).clip(0))) @ vectors.T
    low_rank = low_rank_embeddings(NETWORK, np.random.default_rng(0))["rank 12"]
    np.testing.assert_allclose(low_rank.between(*EVERY_PAIR), expected[EVERY_PAIR], atol=1e-3)


def test_distant_features_against_formulas():
    extractor = final_extractor(NETWORK, FeatureFlags.of(NETWORK), Execution())
    names, codes = extractor.summaries.inputs(extractor.graph, *EVERY_PAIR)
    np.testing.assert_array_equal(
        codes, extractor.summaries.inputs(extractor.graph, *EVERY_PAIR[::-1]).codes
    )
    by_name = {name.partition(": ")[2]: one for name, one in zip(names, codes.T, strict=True)}
    for name in ("ra", "l3"):
        expected = 8 * np.log2(1 + 100 * path_references()[name][EVERY_PAIR])
        np.testing.assert_allclose(by_name[name], expected, atol=1.7)
    distances = nx.floyd_warshall_numpy(nx.from_scipy_sparse_array(NETWORK.adjacency))[EVERY_PAIR]
    assert (by_name["shortest possible distance"] <= 8 * np.log2(1 + distances**2)).all()
    assert (by_name["longest possible distance"] + 1.7 >= 8 * np.log2(1 + distances**2 / 4)).all()


@settings(deadline=None, derandomize=True)
@given(st.lists(st.integers(-200, 200), min_size=1, max_size=300), st.integers(-20, 20))
def test_rank_codes_tell_the_rank_alone(numbers, power):
    scores = np.array(numbers)
    signs = np.sign(scores)
    further = np.abs(scores)[:, None] < signs[:, None] * scores
    ranks = 1 + 30 / 300 + further.sum(axis=1) + (scores[:, None] == scores).sum(axis=1) / 2
    expected = signs * np.maximum(1, np.round(UNIT / 2 * np.log1p(4 * 30 / ranks)))
    np.testing.assert_array_equal(encode_ranks(scores * 2.0**power, 30), expected)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_similar_nodes_are_those_at_the_smallest_angles(form):
    table = np.random.default_rng(0).normal(3, 1, (50, 6)).astype(np.float32)
    vectors = principal_components(Features(form(table), np.append(np.arange(50), -1)))
    centred = table - table.mean(axis=0)
    centred /= np.linalg.norm(centred, axis=1, keepdims=True)
    nearest = np.argsort(-centred @ centred.T)[:, 1:4]
    expected = {(node, other) for node in range(50) for other in nearest[node].tolist()}
    assert set(map(tuple, most_similar(vectors, 3).tolist())) == expected
