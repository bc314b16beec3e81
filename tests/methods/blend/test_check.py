"""blend is checked against the tuned walk, and uses further evidence as far as it helps."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st

import qlp
from qlp.engine.ranking.pairs import pair_keys
from qlp.methods.blend import adaptation, check, examples
from qlp.methods.blend.check import Check, walk_leads
from qlp.methods.blend.feature_table import FeatureFlags
from qlp.methods.blend.prior import shipped_prior
from qlp.network import without_links
from qlp.network.building import build_network
from qlp.network.features import Features
from qlp.validation.tuning import TuningPlan

GRAPH = nx.planted_partition_graph(40, 10, 0.9, 0.001, seed=0)
NETWORK = qlp.read_network(GRAPH)
GROUPS = np.array(NETWORK.nodes) // 10
BLEND = qlp.get_method("blend")


@pytest.fixture(autouse=True)
def two_hold_outs(monkeypatch):
    monkeypatch.setattr(examples, "_MOST_WORK", 2.5 * NETWORK.node_count * NETWORK.link_count)


@pytest.fixture
def upside_down(monkeypatch):
    """Training gives rankers that put the worst pairs first."""
    listed, distant = shipped_prior()
    rankers = shipped_prior()._replace(
        listed=listed._replace(last=-listed.last), distant=distant._replace(last=-distant.last)
    )
    monkeypatch.setattr(adaptation, "adapt", lambda *_: rankers)


def names(network, links):
    return tuple((network.nodes[i], network.nodes[j]) for i, j in links.tolist())


def test_a_blend_that_loses_is_the_walk_in_every_respect(upside_down, tmp_path):
    model, walk = qlp.fit(NETWORK, "blend"), qlp.fit(NETWORK, "auto")
    assert model.notes[0].endswith(f"So the scores are those of {walk.method}.")
    model.save(tmp_path / "model.qlp")
    loaded = qlp.load(tmp_path / "model.qlp")
    assert (loaded.method, loaded.notes) == (walk.method, model.notes)
    assert list(qlp.predict(loaded, "blend", top=50)) == list(walk.predict(top=50))
    pair = walk.predict(top=1)[0][:2]
    why = loaded.explain(*pair)
    assert (why.lifts, why.paths) == ({}, walk.explain(*pair).paths)


def test_a_blend_that_wins_says_by_how_much():
    network = qlp.read_network(nx.connected_watts_strogatz_graph(500, 8, 0.3, seed=0))
    fit = BLEND.fit(network, TuningPlan())
    assert fit.method.name == "blend"
    assert "hidden links that it was not trained on" in fit.notes[-1]


@pytest.mark.parametrize(
    ("kind", "lead", "walk_wins"),
    [("hidden", 1.03, True), ("hidden", 1.07, False), ("validation", 1.03, False)],
)
def test_a_small_lead_counts_only_on_links_that_were_not_hidden_at_random(
    kind, lead, walk_wins, monkeypatch
):
    gains = iter([np.full(1000, lead / 2000), np.full(1000, 1 / 2000)])
    monkeypatch.setattr(Check, "_gains_of_top", lambda *_: next(gains))
    one = replace(Check.of(NETWORK, FeatureFlags.of(NETWORK), TuningPlan()), kind=kind)
    comparison = one.compare(shipped_prior())
    assert comparison.walk_wins == walk_wins == ("A lead of under 5%" in comparison.note)


def test_validation_links_and_each_nodes_list_decide_when_given(upside_down):
    links = NETWORK.links()[::10]
    plan = TuningPlan(validation=names(NETWORK, links), per_node=15)
    fit = BLEND.fit(without_links(NETWORK, links), plan)
    assert fit.method.name != "blend"
    assert f"On {len(links)} validation links" in fit.notes[0]
    assert "NDCG@15" in fit.notes[0]


@pytest.mark.parametrize("kind", ["hidden", "latest", "validation"])
def test_the_rankers_that_are_checked_saw_none_of_the_checks_links(kind, monkeypatch):
    links = np.random.default_rng(0).permutation(NETWORK.links())
    times = None if kind == "hidden" else 1.0 * np.arange(len(links))
    network = build_network(range(400), *links.T, times=times)
    plan = TuningPlan(validation=names(network, links[::9]) if kind == "validation" else ())
    taught, checks, original = set(), [], examples._listed_examples

    def spy(extractor, split, test, known, is_wanted, random):
        if not checks or extractor is not vars(checks[0]).get("extractor") or kind == "hidden":
            wanted = split.test[is_wanted(*split.test.T)]
            taught.update(map(frozenset, names(split.training, wanted)))
        return original(extractor, split, test, known, is_wanted, random)

    def keep(*arguments, of=Check.of):
        checks.append(of(*arguments))
        return checks[0]

    monkeypatch.setattr(examples, "_listed_examples", spy)
    monkeypatch.setattr(Check, "of", keep)
    BLEND.fit(network, plan)
    split = checks[0].split
    judged = set(map(frozenset, names(split.training, split.test[checks[0].judges(*split.test.T)])))
    assert checks[0].kind == kind
    assert min(len(judged), len(taught)) > 50
    assert not judged & taught


@pytest.mark.parametrize("sampled", [False, True])
def test_the_measure_is_the_average_precision_of_the_top(sampled, monkeypatch):
    monkeypatch.setattr(check, "_MOST_RESERVED", 0.2 if sampled else 1)
    # Weights keep pairs from tying, so that there is one right order.
    weighted, random = GRAPH.copy(), np.random.default_rng(0)
    nx.set_edge_attributes(weighted, {link: 1 + random.random() for link in GRAPH.edges}, "weight")
    one = Check.of(
        qlp.read_network(weighted, weighted=True), FeatureFlags.of(NETWORK), TuningPlan()
    )
    assert (one.sample is not None) == sampled
    network, test = one.split.training, one.split.test
    pairs = np.argwhere(np.triu(reference.candidates(network)))
    pairs = pairs[one.judges(*pairs.T)]
    scores = one.walk_scorer(np.arange(network.node_count))[tuple(pairs.T)]
    hits = np.isin(pair_keys(*pairs[np.argsort(-scores)].T), pair_keys(*test.T))
    count = hits.sum()
    expected = sum(hits[: rank + 1].mean() for rank in range(2 * count) if hits[rank]) / count
    assert one._gains_of_top(one.walk_scorer).sum() == pytest.approx(expected)


def test_the_same_lead_counts_on_many_links_and_not_on_few():
    blend, walk = np.array([1.0, 1, 1, 0, 0, 0, 0]), np.array([0.0, 0, 0, 1, 1, 1, 1])
    assert not walk_leads(blend, walk)
    assert walk_leads(np.tile(blend, 100), np.tile(walk, 100))
    assert not walk_leads(np.tile(blend, 10), np.tile(walk, 10), influence=2)
    assert not walk_leads(np.zeros(5), np.zeros(5))


@settings(max_examples=50, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=1))
def test_the_walk_never_wins_without_being_ahead(gains):
    blend, walk = np.array(gains, dtype=float).T
    assert not walk_leads(blend, walk) or walk.sum() > blend.sum()


def test_features_that_tell_the_groups_are_used(monkeypatch):
    monkeypatch.setattr(examples, "_MOST_WORK", 7e6)
    sparse = qlp.read_network(nx.planted_partition_graph(40, 20, 0.18, 0.0008, seed=0))
    features = Features(np.eye(40, dtype=np.float32).repeat(20, axis=0), np.array(sparse.nodes))
    assert sparse.link_count > examples.ENOUGH_HIDDEN
    fit = BLEND.fit(replace(sparse, features=features), TuningPlan())
    assert any(note.startswith("Rankers that read the node features") for note in fit.notes)


def test_features_that_only_mislead_get_no_share(monkeypatch):
    def adapt(prior, training_set, *_):
        listed = prior.listed.with_inputs(training_set.listed.names)
        reads_features = any(name.startswith("node features") for name in listed.names)
        return (
            prior._replace(listed=listed._replace(last=-9 * listed.last))
            if reads_features
            else prior
        )

    monkeypatch.setattr(adaptation, "adapt", adapt)
    monkeypatch.setattr(check, "walk_leads", lambda *_: False)
    features = Features(np.eye(40, dtype=np.float32)[GROUPS], np.arange(400))
    fit = BLEND.fit(replace(NETWORK, features=features), TuningPlan())
    assert any(note.startswith("The node features did not help") for note in fit.notes)
    assert fit.method.rankers.listed.names == shipped_prior().listed.names


@pytest.mark.parametrize("late_share", [0.2, 0.8])
def test_two_snapshots_still_give_a_hold_out_by_date(late_share, monkeypatch):
    monkeypatch.setattr(check, "walk_leads", lambda *_: False)
    links = np.random.default_rng(0).permutation(NETWORK.links())
    times = 1.0 * (np.arange(len(links)) >= (1 - late_share) * len(links))
    fit = BLEND.fit(build_network(range(400), *links.T, times=times), TuningPlan())
    assert "by date" in fit.notes[0]
    assert any(name.startswith("dates") for name in fit.method.rankers.listed.names)
