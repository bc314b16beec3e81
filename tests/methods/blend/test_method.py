"""blend as users meet it: one score for each pair, every kind of network, and its quality."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import reference
from hypothesis import given, settings
from sklearn.metrics import roc_auc_score

import qlp
from qlp.engine.running import runners
from qlp.engine.running.execution import Execution
from qlp.methods.blend import examples, feature_table, shortlist
from qlp.methods.blend.prior import PRIOR_FILE, shipped_prior
from qlp.model.model import predictor_of
from qlp.network import are_candidates, without_links
from qlp.network.building import build_network
from qlp.network.direction import doubled
from qlp.network.features import Features
from qlp.network.layout import Layout
from qlp.validation.splits import Split
from qlp.validation.tuning import TuningPlan

# Large enough for most pairs to lie beyond the shortlist.
GRAPH = reference.with_lone_nodes(nx.powerlaw_cluster_graph(400, 3, 0.6, seed=1))
NETWORK = qlp.read_network(GRAPH)


@pytest.fixture(scope="module", autouse=True)
def few_hold_outs():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(examples, "_MOST_WORK", 2e6)
        patch.setattr(examples, "ENOUGH_HIDDEN", 1)
        yield


@pytest.fixture(scope="module")
def model():
    return qlp.fit(NETWORK, "blend")


def matrix_of(method, network):
    """All scores, by the positions of the given network."""
    layout = Layout.of(network)
    return method.scorer(layout.network)(layout.position)[layout.position]


def fitted_matrix(network):
    return matrix_of(qlp.get_method("blend").fit(network, TuningPlan()).method, network)


def auc(matrix, split):
    hidden = np.zeros(matrix.shape, dtype=bool)
    hidden[tuple(split.test.T)] = True
    pairs = np.argwhere(np.triu(np.ones_like(hidden), 1))
    pairs = tuple(pairs[are_candidates(split.training, pairs)].T)
    return roc_auc_score(hidden[pairs], matrix[pairs])


@pytest.fixture(scope="module")
def matrix(model):
    return matrix_of(predictor_of(model).method, NETWORK)


def test_every_candidate_has_one_score_from_either_end(model, matrix):
    assert len(predictor_of(model).method.scores.odds) < NETWORK.candidate_count / 2
    np.testing.assert_array_equal(matrix > 0, reference.candidates(NETWORK))
    np.testing.assert_array_equal(matrix, matrix.T)
    assert matrix.max() < 1


def test_given_pairs_have_the_same_bits_and_a_link_scores_one(model, matrix):
    ends = np.random.default_rng(0).integers(NETWORK.node_count, size=(5000, 2))
    expected = (matrix + reference.dense(NETWORK))[tuple(ends.T)]
    np.testing.assert_array_equal(model.score(np.array(NETWORK.nodes)[ends]), expected)
    assert (expected == 1).any()


@pytest.mark.parametrize("count", [1, 40, 5000])
def test_lists_are_the_top_of_the_matrix(model, matrix, count):
    best = np.sort(np.triu(matrix).ravel())[::-1][:count]
    np.testing.assert_allclose([x.score for x in model.predict(top=count)], best, rtol=1e-10)
    for node in (0, 399, 401):
        row = np.sort(matrix[NETWORK.index(node)])[::-1][:count]
        links = model.predict(per_node=count, nodes=[node])
        np.testing.assert_allclose([link.score for link in links], row[row > 0], rtol=1e-10)


def test_a_saved_model_needs_neither_the_prior_nor_the_features(model, tmp_path, monkeypatch):
    model.save(tmp_path / "model.qlp")
    monkeypatch.setattr("qlp.methods.blend.method.shipped_prior", None)
    monkeypatch.setattr("qlp.methods.blend.extractor.FeatureExtractor", None)
    loaded = qlp.load(tmp_path / "model.qlp")
    assert list(loaded.predict(per_node=300)) == list(model.predict(per_node=300))


def test_a_trained_blend_scores_other_links(model, matrix):
    links = NETWORK.links()[::10]
    fewer = without_links(NETWORK, links)
    other = matrix_of(pickle.loads(pickle.dumps(predictor_of(model).method)), fewer)
    np.testing.assert_array_equal(other > 0, reference.candidates(fewer))


def test_threads_change_no_score():
    one, three = (qlp.fit(NETWORK, "blend", threads=count) for count in (1, 3))
    pairs = [(u, v) for u in NETWORK.nodes[:40] for v in NETWORK.nodes[40:]]
    np.testing.assert_array_equal(one.score(pairs), three.score(pairs))


@pytest.fixture
def widths(monkeypatch):
    """The widths of the pools of threads that are opened, on a machine with five cores."""
    widths = set()

    class Pool(ThreadPoolExecutor):
        def __init__(self, width):
            widths.add(width)
            super().__init__(width)

    monkeypatch.setattr(runners, "ThreadPoolExecutor", Pool)
    monkeypatch.setattr(runners, "_core_count", lambda: 5)
    return widths


def test_calibration_keeps_to_its_threads(widths):
    qlp.fit("example:karate", "blend", probability=True, threads=1)
    assert widths == {1}


def test_blend_opens_no_threads_of_its_own(model, widths):
    method = predictor_of(model).method
    method.scorer(without_links(NETWORK, NETWORK.links()[::10]))
    assert widths == {1}
    widths.clear()
    assert method.feature_contributions(NETWORK, 398, 402, Execution.of(None, threads=2))
    assert widths == {2}


def test_a_checkpoint_serves_training_too(tmp_path, monkeypatch):
    expected = list(qlp.predict("example:karate", "blend", checkpoint=tmp_path))
    monkeypatch.setattr("qlp.engine.running.jobs.Job.work", None)
    assert list(qlp.predict("example:karate", "blend", checkpoint=tmp_path)) == expected


def test_the_prior_is_small_and_knows_every_plain_feature(monkeypatch):
    monkeypatch.setitem(sys.modules, "lightgbm", None)
    rankers = predictor_of(qlp.fit(NETWORK, "blend")).method.rankers
    assert [one.names for one in rankers] == [one.names for one in shipped_prior()]
    assert PRIOR_FILE.stat().st_size < 2e6


def test_a_tiny_network_is_ranked_by_the_prior_and_keeps_its_ties():
    cliques = nx.disjoint_union(nx.complete_graph(5), nx.complete_graph(5))
    cliques.remove_edge(0, 1)
    cliques.add_edge(4, 5)
    links = qlp.predict(cliques, "blend")
    assert "ranks by its prior" in links.notes[0]
    assert links[0][:2] == (0, 1)
    by_distance = {}
    for u, v, score in qlp.predict(nx.cycle_graph(12), "blend"):
        by_distance.setdefault(min((u - v) % 12, (v - u) % 12), set()).add(score)
    assert [len(scores) for scores in by_distance.values()] == [1] * 5


@settings(max_examples=15, deadline=None, derandomize=True)
@given(reference.graphs(most_nodes=9))
def test_any_small_graph(graph):
    network = qlp.read_network(graph)
    np.testing.assert_array_equal(fitted_matrix(network) > 0, reference.candidates(network))


@pytest.mark.parametrize(
    ("graph", "options"),
    [
        (nx.bipartite.random_graph(150, 250, 0.02, seed=1), {"bipartite": True}),
        (nx.les_miserables_graph(), {"weighted": True}),
        (nx.Graph([*GRAPH.edges, *zip(GRAPH, GRAPH, strict=True)]), {"keep_self_loops": True}),
        (nx.star_graph(300), {}),
        (nx.Graph([(2 * i, 2 * i + 1) for i in range(150)]), {}),
        (reference.with_lone_nodes(nx.complete_graph(20), 1), {}),
    ],
    ids=["bipartite", "weighted", "self-loops", "star", "matching", "clique"],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_kinds_of_network(graph, options):
    network = qlp.read_network(graph, **options)
    np.testing.assert_array_equal(fitted_matrix(network) > 0, reference.candidates(network))


def test_nodes_without_links_do_not_fill_the_list():
    links = qlp.predict(reference.with_lone_nodes(nx.les_miserables_graph(), 300), "blend", top=100)
    assert sum(max(u, v) >= 77 for u, v, _ in links) == 0


def test_blend_beats_the_walk_on_a_metabolic_network(data):
    network = qlp.read_network(data / "other" / "ecoli-metabolites.tsv")
    hidden = network.links()[::10]
    test = [(network.nodes[i], network.nodes[j]) for i, j in hidden]
    blend, walk = qlp.evaluate(
        without_links(network, hidden), ["blend", "nqlp-odd"], test=test
    ).methods
    assert blend.auc_pr.mean > 1.1 * walk.auc_pr.mean
    assert blend.auc_roc.mean > walk.auc_roc.mean


def test_local_walks_rank_nearly_as_well(monkeypatch):
    split = Split.hiding(NETWORK, NETWORK.links()[::10])
    exact = auc(fitted_matrix(split.training), split)
    monkeypatch.setattr(feature_table, "_MOST_EXACT_WORK", 0)
    monkeypatch.setattr(feature_table, "_MOST_LONG_WORK", 0)
    monkeypatch.setattr(shortlist, "_LEAST_PICKS", 1)
    fit = qlp.get_method("blend").fit(split.training, TuningPlan())
    assert "walks are local" in fit.notes[1]
    assert any(name.startswith("quantum walks") for name in fit.method.rankers.listed.names)
    assert auc(matrix_of(fit.method, split.training), split) > exact - 0.03


RANDOM_LINKS = np.array(nx.gnm_random_graph(120, 600, seed=0).edges)


def test_a_link_that_is_returned_is_predicted():
    returned = RANDOM_LINKS[:400, ::-1]
    network = doubled(
        build_network(range(120), *np.vstack([RANDOM_LINKS, returned]).T, directed=True)
    )
    ends = [(network.index(v), 120 + network.index(u)) for u, v in RANDOM_LINKS[400:].tolist()]
    split = Split(network, np.array(ends))
    matrix = fitted_matrix(network)
    assert auc(matrix, split) > 0.98
    assert not matrix[np.arange(120), 120 + np.arange(120)].any()


def test_nodes_that_were_active_of_late_get_the_next_links():
    random = np.random.default_rng(0)
    times = np.arange(1500)
    ends = times[:, None] // 12 + random.integers(30, size=(1500, 2))
    dated = build_network(range(160), *random.permutation(160)[ends].T, times=1.0 * times)
    fit = qlp.get_method("blend").fit(dated, TuningPlan())
    assert "by date" in fit.notes[0]
    matrix = matrix_of(fit.method, dated)
    best = np.argwhere(matrix >= np.sort(matrix, axis=None)[-100])
    assert np.isin(best, dated.dates.ends[-200:]).all(axis=1).mean() > 0.8


def test_heavy_links_say_more():
    """Weights mark the links within groups, among as many that are noise."""
    groups = nx.planted_partition_graph(15, 10, 0.4, 0, seed=0)
    graph = nx.gnm_random_graph(150, 600, seed=0)
    nx.set_edge_attributes(graph, 1, "weight")
    graph.add_edges_from(groups.edges, weight=20)
    network = qlp.read_network(graph, weighted=True)
    within = np.equal.outer(*[np.array(network.nodes) // 10] * 2)
    split = Split(network, np.argwhere(np.triu(within & reference.candidates(network))))
    assert (
        auc(fitted_matrix(network), split)
        > auc(fitted_matrix(qlp.read_network(graph)), split) + 0.05
    )


def test_a_node_with_features_and_no_links_gets_partners_like_itself():
    graph = nx.planted_partition_graph(10, 20, 0.3, 0.002, seed=0)
    graph.remove_edges_from(list(graph.edges(7)))
    network = qlp.read_network(graph)
    table = np.eye(10).repeat(20, axis=0) + np.random.default_rng(0).normal(0, 0.1, (200, 10))
    features = Features(table.astype(np.float32), np.array(network.nodes))
    links = qlp.predict(replace(network, features=features), "blend", nodes=[7], top=5)
    assert [link.target < 20 for link in links] == [True] * 5


def test_an_explanation_names_the_groups_that_lifted_a_pair(model):
    source, target, _ = model.predict(top=1)[0]
    near, far = model.explain(source, target), model.explain(398, 402)
    assert {"quantum walks", "paths of length 2"} <= set(near.lifts)
    assert list(near.lifts.values()) == sorted(near.lifts.values(), reverse=True)
    assert sum(near.lifts.values()) > 4 > sum(far.lifts.values())
    assert "quantum walks" not in far.lifts
    assert next(iter(near.lifts)) in repr(near)
    assert near.to_dict()["lifts"] == near.lifts
    assert qlp.explain(NETWORK, source, target, "ra").lifts == {}


def test_a_model_of_format_1_can_be_explained_and_saved_again(tmp_path):
    old = qlp.load(Path(__file__).parents[2] / "model" / "version-1" / "blend.qlp")
    old.save(tmp_path / "again.qlp")
    pair = old.predict(top=1)[0][:2]
    lifts = old.explain(*pair).lifts
    assert sum(lifts.values()) > 1
    assert qlp.load(tmp_path / "again.qlp").explain(*pair).lifts == lifts


def test_a_stored_ranker_with_an_unknown_feature_is_refused(model):
    arrays = predictor_of(model).method.trained_arrays()
    arrays["listed_names"] = np.array(["luck: beginner's", *arrays["listed_names"][1:]])
    with pytest.raises(qlp.QlpError, match="luck: beginner"):
        qlp.get_method("blend").with_trained_arrays(arrays)
