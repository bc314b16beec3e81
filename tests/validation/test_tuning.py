import networkx as nx
import numpy as np
import pytest
import reference

import qlp
from qlp.engine.running.execution import Execution
from qlp.network.direction import doubled
from qlp.network.layout import Layout
from qlp.validation import hold_out, tuning
from qlp.validation.per_node import judge_lists
from qlp.validation.sampling import sample_columns
from qlp.validation.splits import random_split


def test_a_hold_out_splits_the_links():
    network = qlp.read_network(nx.les_miserables_graph(), weighted=True)
    split = random_split(network, 0.1, np.random.default_rng(0))
    training, hidden = split.training, split.test
    expected = reference.dense(network)
    assert len(hidden) == 25
    assert expected[*hidden.T].all()
    expected[*hidden.T] = expected[*hidden.T[::-1]] = 0
    np.testing.assert_array_equal(reference.dense(training), expected)


def test_sampled_columns_are_equally_likely():
    layout, random = Layout.of(qlp.read_network(nx.path_graph(150))), np.random.default_rng(0)
    counts = np.bincount(np.concatenate([sample_columns(layout, 64, random) for _ in range(4000)]))
    np.testing.assert_allclose(counts / 4000, 64 / 150, atol=0.03)


def test_the_reported_precision_is_that_of_the_hold_out(monkeypatch):
    monkeypatch.setattr("qlp.validation.tuning._MOST_REPEATS", 1)
    network = qlp.read_network(nx.powerlaw_cluster_graph(200, 5, 0.8, seed=0))
    tuning = qlp.predict(network, "lo", seed=4).tuning
    split = random_split(network, 0.1, np.random.default_rng([4, 1]))
    training, hidden = split.training, split.test
    truth = {frozenset(network.nodes[i] for i in link) for link in hidden}
    for setting, precision in zip(tuning.settings, tuning.precision, strict=True):
        top = qlp.predict(training, setting, top=len(hidden))
        hits = sum(frozenset(link[:2]) in truth for link in top)
        assert precision == pytest.approx(hits / len(hidden), abs=1.01 / len(hidden))
    assert tuning.quality[tuning.best] == max(tuning.quality) > 0.1


def test_auto_finds_the_parity():
    triangles = nx.random_geometric_graph(300, 0.1, seed=0)
    squares = nx.disjoint_union_all(nx.bipartite.random_graph(8, 8, 0.7, seed) for seed in range(9))
    assert qlp.predict(triangles).method.startswith("nqlp-even")
    assert qlp.predict(squares).method.startswith("nqlp-odd")


def test_times_follow_the_scale_of_the_weights():
    def time(scale):
        links = [(u, v, scale) for u, v in nx.les_miserables_graph().edges]
        method = qlp.predict(qlp.read_network(links, weighted=True), "qlp-odd").method
        return qlp.get_method(method).time

    assert time(1e6) == pytest.approx(time(1) / 1e6)


@pytest.mark.parametrize(
    ("graph", "note"),
    [(nx.florentine_families_graph(), "too small to tune"), (nx.star_graph(50), "No setting")],
)
def test_with_nothing_to_tune_on_there_is_a_default(graph, note):
    links = qlp.predict(graph, top=5)
    assert len(links) == 5
    assert links.tuning is None
    assert note in links.notes[0]
    assert links.method in links.notes[0]


def test_a_sample_of_start_nodes_is_said_and_brackets_the_truth(monkeypatch):
    graph = nx.random_geometric_graph(2500, 0.035, seed=0)
    monkeypatch.setattr("qlp.validation.tuning._MOST_REPEATS", 1)
    full = qlp.predict(graph, "nqlp-even").tuning
    monkeypatch.setattr(tuning, "_BUDGET_WORK", 1e-9)
    sampled = qlp.predict(graph, "nqlp-even").tuning
    assert (full.sampled_nodes, sampled.sampled_nodes) == (None, 512)
    assert "sample of 512 start nodes" in str(sampled)
    error = abs(sampled.precision[sampled.best] - full.precision[sampled.best])
    assert error < sampled.margin < 0.08


def test_faster_kernels_change_no_result(monkeypatch):
    monkeypatch.setattr(tuning, "_BUDGET_WORK", 0.02)
    network = qlp.read_network(nx.powerlaw_cluster_graph(1500, 3, 0.5, seed=1))
    before = qlp.predict(network)
    assert before.tuning.sampled_nodes
    monkeypatch.setattr("qlp.engine.walks.scoring.Scorer.seconds_per_work", 1e-3)
    after = qlp.predict(network)
    assert (after.tuning, list(after)) == (before.tuning, list(before))


def test_per_node_tuning_reports_the_ndcg_of_the_hold_out(monkeypatch):
    monkeypatch.setattr(tuning, "_MOST_REPEATS", 1)
    network = qlp.read_network(nx.powerlaw_cluster_graph(200, 5, 0.8, seed=0))
    tuned = qlp.get_method("auto").fit(network, tuning.TuningPlan(4, per_node=10)).tuning
    split = random_split(network, 0.1, np.random.default_rng([4, 1]))
    assert (tuned.per_node, tuned.ranks, tuned.best) == (True, 10, np.argmax(tuned.quality))
    for setting, quality in list(zip(tuned.settings, tuned.quality, strict=True))[1::4]:
        scorer = qlp.get_method(setting).scorer(split.layout.network)
        metrics = judge_lists(split, scorer, 10, Execution(), "Lists")
        assert quality == pytest.approx(metrics.ndcg.mean(), abs=0.003)


@pytest.mark.parametrize("per_node", [None, 10])
@pytest.mark.parametrize("directed", [False, True])
def test_shortcuts_drop_settings_and_keep_the_choice(monkeypatch, per_node, directed):
    monkeypatch.setattr(tuning, "_MOST_REPEATS", 1)
    graph = nx.powerlaw_cluster_graph(1500, 8, 0.8, seed=1)
    network = doubled(qlp.read_network(list(graph.edges), directed=directed))
    method = qlp.get_method("nqlp-odd" if directed else "auto")
    outputs, run = [], Execution.run

    def watched(execution, job):
        outputs.append(job.scorer.outputs)
        return run(execution, job)

    monkeypatch.setattr(Execution, "run", watched)
    monkeypatch.setattr(hold_out, "_WORTH_SHORTCUTS", np.inf)
    full = method.fit(network, tuning.TuningPlan(per_node=per_node)).tuning
    monkeypatch.setattr(hold_out, "_WORTH_SHORTCUTS", 0)
    quick = method.fit(network, tuning.TuningPlan(per_node=per_node)).tuning
    assert outputs[0] == outputs[1] == len(full.settings) > outputs[-1]
    assert quick.best == full.best == np.argmax(quick.quality)
    assert quick.quality[quick.best] == pytest.approx(full.quality[full.best], rel=1e-3)


@pytest.mark.parametrize(
    ("longer", "note"),
    [(((1.5, 2, 3), (4, 17)), "longer ones were tried, up to"), (((1.5,),), "a longer may be")],
)
def test_tuning_looks_beyond_the_edge_of_its_grid(monkeypatch, longer, note):
    monkeypatch.setattr("qlp.methods.walk.PHASES", (0.1, 0.5))
    monkeypatch.setattr("qlp.methods.walk._LONGER_PHASES", longer)
    squares = nx.disjoint_union_all(nx.bipartite.random_graph(8, 8, 0.7, seed) for seed in range(9))
    network = qlp.read_network(nx.disjoint_union(squares, nx.barabasi_albert_graph(200, 5, seed=0)))
    model = qlp.fit(network, "nqlp-odd")
    tuned = model.tuning
    assert note in model.notes[1]
    assert tuned.best == np.argmax(tuned.quality) > 1
    assert tuned.settings[tuned.best] == model.method


def dated(graph, days):
    return qlp.read_network(
        [(*link, day) for link, day in zip(graph.edges, days, strict=True)], dates=3
    )


@pytest.mark.parametrize("seed", range(3))
def test_dates_that_tell_nothing_change_nothing(seed):
    graph = nx.powerlaw_cluster_graph(200, 5, 0.8, seed=seed)
    days = np.random.default_rng(seed).permutation(graph.number_of_edges()).tolist()
    links = qlp.predict(dated(graph, days))
    without = qlp.predict(list(graph.edges))
    assert links.method == f"{without.method},half_life=inf"
    assert list(links) == list(without)
    assert any("no clear gain" in note for note in links.notes)


def test_links_of_one_day_get_no_half_life():
    graph = nx.les_miserables_graph()
    links = qlp.predict(dated(graph, [5] * graph.number_of_edges()))
    assert links.method.endswith("half_life=inf")
    assert any("none could be tried" in note for note in links.notes)
