"""The parts of blend against dense formulas and plain programs."""

import itertools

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
from qlp.methods.blend import shortlist
from qlp.methods.blend.amplitudes import amplitudes
from qlp.methods.blend.examples import lessons_of
from qlp.methods.blend.inputs import UNIT, Inputs, rank_coded
from qlp.methods.blend.lifts import shapley_values
from qlp.methods.blend.method import evidence_of
from qlp.methods.blend.neighbourhoods import neighbourhoods
from qlp.methods.blend.profiles import Profiles
from qlp.methods.blend.ranker import Ranker
from qlp.methods.blend.recipe import Recipe
from qlp.methods.blend.shortlist import Shortlist, shortlist_of
from qlp.methods.blend.similarity import embedded, most_similar
from qlp.methods.blend.training import Examples, Schedule, gradients, train
from qlp.methods.blend.views import Views
from qlp.network.building import build_network
from qlp.network.features import Features
from qlp.network.measures import clustering

NETWORK = qlp.read_network(nx.les_miserables_graph())
ADJACENCY = reference.dense(NETWORK)
DEGREES = ADJACENCY.sum(axis=1)
EVERY_PAIR = Shortlist(*np.array(np.nonzero(np.triu(reference.candidates(NETWORK))), np.int32))
RADIUS = qlp.Walk("odd").hamiltonian(NETWORK).radius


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
    scores, one_sided = neighbourhoods(NETWORK, EVERY_PAIR, clustering(NETWORK), Execution())
    matrix = path_references()[name]
    found = one_sided[name] if name in one_sided else [scores[name]] * 2
    np.testing.assert_allclose(found, [matrix[EVERY_PAIR], matrix.T[EVERY_PAIR]], rtol=1e-5)


def walk_references():
    scale = np.outer(DEGREES, DEGREES) ** 0.125
    expected = {
        f"quantum walks: {parity} {phase}": -scale
        * reference.amplitudes(ADJACENCY, parity, phase / RADIUS)
        for parity, phase in [("odd", 2), ("odd", 7), ("odd", 18), ("even", 1), ("even", 8)]
    }
    step = ADJACENCY / np.sqrt(np.outer(DEGREES, DEGREES))
    expected["random walks: short"] = np.linalg.inv(np.eye(77) - 0.85 * step)
    expected["random walks: 5 steps"] = np.linalg.matrix_power(step, 5)
    square = 24 * ADJACENCY @ ADJACENCY / np.linalg.eigvalsh(ADJACENCY)[-1] ** 2
    expected["spectral scores: lo 24"] = ADJACENCY @ square @ np.linalg.inv(np.eye(77) + square)
    return expected


@pytest.mark.parametrize(("local", "error", "count"), [(False, 0.03, 8), (True, 0.2, 6)])
def test_amplitudes_keep_their_sign(local, error, count):
    found = {}
    for some in amplitudes(NETWORK, EVERY_PAIR, Recipe(local, not local, False), Execution()):
        found |= some.between
    expected = {name: one[EVERY_PAIR] for name, one in walk_references().items() if name in found}
    assert len(expected) == count
    for name, values in expected.items():
        assert np.abs(found[name] - values).max() < error * np.abs(values).max(), name


@pytest.mark.parametrize("local", [False, True])
def test_return_amplitudes_are_the_diagonal_up_to_a_constant(local):
    diagonal = np.diag(reference.amplitudes(ADJACENCY, "even", 4 / RADIUS))
    back = next(amplitudes(NETWORK, EVERY_PAIR, Recipe(local, not local, False), Execution())).back[
        "quantum walks: even 4"
    ]
    assert np.ptp(back - diagonal) < 0.05 * np.ptp(diagonal)


def test_low_rank_scores_are_the_shrunken_spectrum():
    values, vectors = np.linalg.eigh(ADJACENCY)
    cut = np.sort(np.abs(values))[-13]
    expected = (vectors * np.sign(values) * np.sqrt((values**2 - cut**2).clip(0))) @ vectors.T
    low_rank = Profiles.of(NETWORK, np.random.default_rng(0)).low_rank["spectral scores: rank 12"]
    np.testing.assert_allclose(low_rank.between(*EVERY_PAIR), expected[EVERY_PAIR], atol=1e-3)


def test_distant_features_against_formulas():
    evidence = evidence_of(NETWORK, Recipe.of(NETWORK), Execution())
    names, codes = evidence.atlas.inputs(evidence.graph, *EVERY_PAIR)
    np.testing.assert_array_equal(
        codes, evidence.atlas.inputs(evidence.graph, *EVERY_PAIR[::-1]).codes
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
    np.testing.assert_array_equal(rank_coded(scores * 2.0**power, 30), expected)


@pytest.mark.parametrize("local", [False, True])
def test_the_shortlist_holds_each_nodes_best_partners_and_not_everything(local, monkeypatch):
    monkeypatch.setattr(shortlist, "_LEAST_PICKS", 1)
    pairs, candidates = (
        shortlist_of(NETWORK, Views(), local, Execution()),
        reference.candidates(NETWORK),
    )
    mask = np.zeros_like(candidates)
    mask[pairs] = mask.T[pairs] = True
    assert not mask[~candidates].any()
    assert mask.sum() < 0.8 * candidates.sum()
    for parity, phase in (("even", 2), ("odd", 3)):
        scores = reference.walk_scores(ADJACENCY, parity, phase / RADIUS) * candidates
        assert mask[scores > 1.2 * np.sort(scores, axis=1)[:, -9:-8]].all()


def test_the_leaves_of_a_hub_do_not_flood_the_shortlist():
    star = qlp.read_network(nx.star_graph(1000))
    assert len(shortlist_of(star, Views(), False, Execution()).first) < 20 * 1000


RANKER = Ranker.untrained(["a: 1", "a: 2", "b: 1", "c: 1"], 2, 8, np.random.default_rng(0))
CODES = np.random.default_rng(1).integers(-100, 100, (70, 4)).astype(np.int8)


def plain_odds(layers, values):
    for depth, layer in enumerate(layers):
        values = (values.clip(min=0) if depth else values) @ layer[:-1] + layer[-1]
    return values[:, 0]


def test_the_ranker_is_the_mean_of_its_perceptrons():
    expected = np.mean(
        [plain_odds(one, CODES / UNIT) for one in zip(*RANKER[1:], strict=True)], axis=0
    )
    found = RANKER.log_odds(Inputs(RANKER.names, CODES))
    np.testing.assert_allclose(found, expected, rtol=1e-5)
    np.testing.assert_array_equal(RANKER.log_odds(Inputs(RANKER.names, CODES[::-1])), found[::-1])


def test_a_ranker_reads_features_by_name():
    found = RANKER.log_odds(Inputs(("c: 1", "new", "a: 1", "b: 1"), CODES[:, [3, 1, 0, 2]]))
    expected = RANKER.log_odds(Inputs(RANKER.names, CODES * np.int8([1, 0, 1, 1])))
    np.testing.assert_allclose(found, expected, rtol=1e-5)


def test_a_hinge_adds_to_the_odds():
    inputs = Inputs(RANKER.names, CODES)
    added = RANKER.plus_hinge("b: 1", 0.5, 3).log_odds(inputs) - RANKER.log_odds(inputs)
    np.testing.assert_allclose(added, 3 * (CODES[:, 2] / UNIT - 0.5).clip(min=0), atol=1e-5)


def test_a_mix_weighs_the_odds_of_two_rankers():
    other = Ranker.untrained(RANKER.names[::-1], 3, 8, np.random.default_rng(2))
    inputs = Inputs(RANKER.names, CODES)
    expected = 0.7 * RANKER.log_odds(inputs) + 0.3 * other.log_odds(inputs)
    np.testing.assert_allclose(RANKER.mixed(other, 0.3).log_odds(inputs), expected, rtol=1e-5)


@pytest.mark.parametrize("capped", [False, True])
def test_gradients_against_finite_differences(capped):
    layers = [layer[0].astype(float) + 0.01 for layer in RANKER[1:]]
    layers[-1][-1] = 0  # even odds, where the cap bends them most
    values, offsets, hidden = CODES / UNIT, np.linspace(-2, 3, 70), np.arange(70) % 3 == 0

    def loss():
        odds = np.exp(plain_odds(layers, values))
        odds = (odds / (1 + odds) if capped else odds) * np.exp(offsets)
        return -np.log(np.where(hidden, odds, 1) / (1 + odds)).mean()

    found = gradients(layers, values, offsets, hidden, capped)
    for layer, slopes in zip(layers, found, strict=True):
        for place in np.ndindex(layer.shape):
            before = loss()
            layer[place] += 1e-7
            assert (loss() - before) / 1e-7 == pytest.approx(slopes[place], abs=1e-5)
            layer[place] -= 1e-7


def test_training_finds_the_true_odds_behind_a_biased_sample():
    random = np.random.default_rng(0)
    codes = random.integers(-48, 48, (200_000, 4)).astype(np.int8)
    odds = np.abs(codes[:, 0] / UNIT) + codes[:, 1] / UNIT - 4
    hidden = random.random(len(odds)) < expit(odds)
    chances = np.where(codes[:, 2] > 0, 0.3, 0.03).astype(np.float32)
    kept = hidden | (random.random(len(odds)) < chances)
    examples = Examples(RANKER.names, codes[kept], hidden[kept], -np.log(chances[kept]))
    trained = train(RANKER, examples, Schedule(600, 2e-2, 0.0), random)
    assert np.abs(trained.log_odds(Inputs(RANKER.names, codes)) - odds).mean() < 0.15


def test_the_sample_of_examples_stands_for_all_pairs():
    listed = lessons_of(NETWORK, 0, Execution(), 10).listed
    assert listed.hidden.sum() == NETWORK.link_count
    assert len(listed.hidden) < 3 * NETWORK.candidate_count
    whole = np.exp(listed.offsets[~listed.hidden]).sum()
    assert whole == pytest.approx(10 * NETWORK.candidate_count, rel=0.1)


@pytest.mark.parametrize(("last_year", "by_date"), [(0, False), (100, True)])
def test_one_date_for_all_links_is_as_none(last_year, by_date):
    links = np.random.default_rng(0).permutation(NETWORK.links())
    times = 1.0 * (np.arange(len(links)) >= len(links) - last_year)
    dated = build_network(range(77), *links.T, times=times)
    assert lessons_of(dated, 0, Execution(), 2).by_date == by_date


def test_lifts_are_shapley_values():
    own, typical = Inputs(RANKER.names, CODES[:1]), CODES[1]
    expected = dict.fromkeys("abc", 0.0)
    for order in itertools.permutations("abc"):
        row = typical.copy()
        for group in order:
            expected[group] -= RANKER.log_odds(own._replace(codes=row[None]))[0] / 6
            row = np.where([name[0] == group for name in own.names], CODES[0], row)
            expected[group] += RANKER.log_odds(own._replace(codes=row[None]))[0] / 6
    assert shapley_values(RANKER, own, typical) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_similar_nodes_are_those_at_the_smallest_angles(form):
    table = np.random.default_rng(0).normal(3, 1, (50, 6)).astype(np.float32)
    vectors = embedded(Features(form(table), np.append(np.arange(50), -1)))
    centred = table - table.mean(axis=0)
    centred /= np.linalg.norm(centred, axis=1, keepdims=True)
    nearest = np.argsort(-centred @ centred.T)[:, 1:4]
    expected = {(node, other) for node in range(50) for other in nearest[node].tolist()}
    assert set(map(tuple, most_similar(vectors, 3).tolist())) == expected
