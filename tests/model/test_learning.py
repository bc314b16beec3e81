"""Learning from outcomes, against the Gaussian process written out with dense matrices."""

import itertools
import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit, logit
from scipy.stats import rankdata

import qlp
from qlp.methods.catalog import METHODS
from qlp.model.learning import learned, pool
from qlp.model.learning.pool import Scale
from qlp.model.model import predictor_of
from qlp.network import are_candidates

KINDS = ("plain", "directed", "two-sided", "weighted")


def network_of(kind, seed=0, size=24):
    if kind == "two-sided":
        graph = nx.bipartite.random_graph(size // 2, size // 2 + 3, 4 / size + 0.1, seed=seed)
        return qlp.read_network(list(graph.edges), sides=("user", "item"))
    graph = nx.gnm_random_graph(size, 2 * size + 5, seed=seed, directed=kind == "directed")
    nx.set_edge_attributes(graph, {(u, v): 1 + (u + v) % 3 for u, v in graph.edges}, "weight")
    return qlp.read_network(graph, directed=kind == "directed", weighted=kind == "weighted")


def candidates_of(network):
    each = itertools.permutations if network.directed else itertools.combinations
    pairs = np.array(list(each(range(network.node_count), 2)))
    return pairs[are_candidates(network, pairs)]


def named(network, pairs):
    return [(network.nodes[i], network.nodes[j]) for i, j in pairs]


def some_results(network, count, seed=0):
    """Random tests, with repeats. Pairs of the first nodes are confirmed more often."""
    random, pairs = np.random.default_rng(seed), candidates_of(network)
    pairs = pairs[random.integers(len(pairs), size=count)]
    confirmed = random.random(count) < np.where(pairs.min(axis=1) < 4, 0.8, 0.15)
    return [(*pair, bool(y)) for pair, y in zip(named(network, pairs), confirmed, strict=True)]


def dense_probabilities(model, after):
    """The probability of every candidate. Only the scales of the signals are taken from qlp."""
    network, learning = model.network, predictor_of(after).learning
    prior, pairs, size = learning.prior, candidates_of(network), network.node_count
    models = [model, *(qlp.fit(network, text) for text in prior.references)]
    scores = np.column_stack([each.score(named(network, pairs)) for each in models])
    strengths = np.column_stack([s(x) for s, x in zip(learning.pool.scales, scores.T, strict=True)])
    links, sides, ends = (network.adjacency.toarray() != 0) * 1.0, network.sides, pairs.copy()
    if network.directed:
        links = np.block([[0 * links, links], [links.T, 0 * links]])
        sides, ends[:, 1] = np.arange(2 * size) >= size, ends[:, 1] + size
    degrees = np.maximum(links.sum(axis=1), 1)
    similar, same = links @ links / np.sqrt(np.outer(degrees, degrees)), np.eye(len(links))

    best = (scores != 0).any(axis=1)
    logs = np.log1p(links.sum(axis=1))[ends]
    logs = logs.sum(axis=1, keepdims=True) if sides is None else logs
    by_signal, by_degree = (x - x[best].mean(axis=0) for x in (strengths, logs))
    kernel = prior.constant_variance + prior.slope_variance * by_signal @ by_signal.T
    kernel += prior.degree_variance * by_degree @ by_degree.T
    for (i, j), (a, b) in itertools.product([ends.T, ends.T[::-1]], repeat=2):
        kernel += prior.node_variance * same[np.ix_(i, a)]
        kernel += prior.similar_node_variance * similar[np.ix_(i, a)]
        kernel += prior.similar_partner_variance * same[np.ix_(i, a)] * similar[np.ix_(j, b)]

    row_of = {pair: row for row, pair in enumerate(named(network, pairs))}
    tested = named(network, predictor_of(after).outcomes.pairs)
    tests = [row_of[u, v] if (u, v) in row_of else row_of[v, u] for u, v in tested]
    outcomes = np.array([row.result == "confirmed" for row in after.results])
    mean, among = prior.top_odds + strengths @ prior.slopes, kernel[np.ix_(tests, tests)]
    alpha = np.zeros(len(tests))
    for _ in range(200):
        p = expit(mean[tests] + among @ alpha)
        jacobian = np.eye(len(tests)) + (p * (1 - p))[:, None] * among
        alpha += 0.3 * np.linalg.solve(jacobian, outcomes - p - alpha)
    return dict(zip(row_of, expit(mean + kernel[:, tests] @ alpha), strict=True))


def untested(model):
    """The probability of each candidate that has no outcome, by scoring every one."""
    network = model.network
    tested = set(named(network, predictor_of(model).outcomes.pairs))
    tested |= set() if network.directed else {pair[::-1] for pair in tested}
    pairs = [pair for pair in named(network, candidates_of(network)) if pair not in tested]
    return dict(zip(pairs, model.score(pairs), strict=True))


def by_node(predictions):
    """The links with the nodes themselves, where a list has bare ids, and its owner first."""
    nodes, ends = predictions.network.nodes, (array.tolist() for array in predictions._pairs)
    return [qlp.Link(nodes[i], nodes[j], score) for i, j, score in zip(*ends, strict=True)]


def assert_lists_the_best(links, chances, count):
    assert len({link[:2] for link in links}) == len(links)
    for source, target, score in links:
        found = chances.get((source, target)) or chances[target, source]
        assert score == pytest.approx(found, rel=1e-8)
    best = sorted(chances.values(), reverse=True)[:count]
    np.testing.assert_allclose([link.score for link in links], best, rtol=1e-8)


@settings(max_examples=16)
@given(st.sampled_from(KINDS), st.integers(0, 999), st.integers(1, 120))
def test_every_probability_is_that_of_the_dense_process(kind, seed, count):
    model = qlp.fit(network_of(kind, seed), "nqlp-odd:time=1")
    after = model.learn(some_results(model.network, count, seed))
    expected = dense_probabilities(model, after)
    np.testing.assert_allclose(after.score(list(expected)), list(expected.values()), rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_any_method_can_learn(method):
    model = qlp.fit(network_of("plain"), method)
    after = model.learn(some_results(model.network, 40))
    expected = dense_probabilities(model, after)
    np.testing.assert_allclose(after.score(list(expected)), list(expected.values()), rtol=1e-6)
    assert_lists_the_best(after.predict(top=15), untested(after), 15)


class LogOdds:
    """Scores of both signs, which rise with those of l3."""

    def __init__(self, shift):
        self.shift = shift

    def prepare(self, network):
        scores = np.linalg.matrix_power(network.adjacency.toarray(), 3)
        return lambda columns: np.log(scores[:, columns] + 0.5) + self.shift


def test_only_the_order_of_scores_matters_and_not_their_sign():
    network = network_of("plain")
    results = some_results(network, 40)
    first, *others = (untested(qlp.fit(network, LogOdds(x)).learn(results)) for x in (9, -1, -9))
    for other in others:
        np.testing.assert_allclose(list(other.values()), list(first.values()), rtol=0.02)


@given(st.integers(0, 999), st.sampled_from([5, 10**6]))
def test_a_scale_gives_minus_the_logarithm_of_the_rank(seed, levels):
    scores = np.random.default_rng(seed).integers(-levels, levels, 5000) ** 3.0
    ranked = np.sort(scores)[::-1]
    strengths = Scale.of(ranked[:1000], ranked[1000:], len(scores))(scores)
    expected = -np.log1p((rankdata(-scores) - 0.5) / (np.sqrt(5000) / 5))
    # A scale is exact on both sides of 64 evenly spaced levels, so no error exceeds their spacing.
    np.testing.assert_allclose(strengths, expected, atol=np.ptp(expected) / 63)
    assert np.abs(strengths - expected).mean() < np.ptp(expected) / 63 / 8


@settings(max_examples=12)
@given(st.sampled_from(KINDS), st.randoms(use_true_random=False), st.integers(1, 49))
def test_order_and_batching_change_no_bit(kind, random, cut):
    model = qlp.fit(network_of(kind), "l3")
    results = some_results(model.network, 50)
    shuffled = random.sample(results, len(results))
    if kind in ("plain", "weighted"):
        shuffled = [(v, u, outcome) for u, v, outcome in shuffled]
    at_once, in_two = model.learn(results), model.learn(shuffled[:cut]).learn(shuffled[cut:])
    assert untested(at_once) == untested(in_two)
    assert list(at_once.predict()) == list(in_two.predict())


def test_a_pair_tested_twice_counts_twice_and_the_model_itself_stays():
    model = qlp.fit("example:karate", "ra")
    before = list(model.predict())
    once, twice = (model.learn([(2, 33, "yes")] * n).score([(2, 33)])[0] for n in (1, 2))
    assert twice > once > model.learn([(2, 33, "yes"), (33, 2, "no")]).score([(2, 33)])[0]
    assert list(model.predict()) == before
    assert model.results == []


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("size", [3, 60, 400])
def test_the_list_is_exact_however_small_the_pool(kind, size, monkeypatch):
    monkeypatch.setattr(pool, "_MOST_PAIRS", size)
    network = network_of(kind, size=70)
    after = qlp.fit(network, "nqlp-odd:time=1").learn(some_results(network, 300))
    chances = untested(after)
    for count in (1, 25, len(chances) + 5):
        assert_lists_the_best(by_node(after.predict(top=count)), chances, count)


def test_a_search_that_cannot_be_afforded_is_cut_and_says_so(monkeypatch, capsys):
    monkeypatch.setattr(pool, "_MOST_PAIRS", 3)
    monkeypatch.setattr(learned, "AFFORDABLE_WORK", 0.0)
    network = network_of("plain", size=70)
    after = qlp.fit(network, "l3").learn(some_results(network, 30))
    assert len(after.predict(top=50, progress=True)) == 50
    assert "32 most promising nodes" in capsys.readouterr().err


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_query_reflects_the_outcomes(kind):
    network = network_of(kind)
    after = qlp.fit(network, "l3").learn(some_results(network, 80))
    chances, nodes = untested(after), network.nodes[::2]
    own_ends = 1 if network.directed else 2

    def of(chosen):
        return {pair: p for pair, p in chances.items() if set(pair[:own_ends]) & set(chosen)}

    def listed(**query):
        return by_node(after.predict(**query))

    assert_lists_the_best(listed(nodes=nodes[:3], top=12), of(nodes[:3]), 12)
    among = {pair: p for pair, p in chances.items() if set(pair) <= set(nodes)}
    assert_lists_the_best(listed(nodes=nodes, within=True, top=999), among, 999)
    each = listed(per_node=4)
    for node in network.nodes[:5]:
        assert_lists_the_best([link for link in each if link.source == node], of([node]), 4)
    given_pairs = [after.results[0][:2], *list(chances)[:4]]
    scored = after.predict(pairs=given_pairs)
    np.testing.assert_array_equal([link.score for link in scored], after.score(given_pairs))
    assert "Given pairs that were already tested: 1." in scored.notes


def test_probabilities_are_the_scores_and_end_the_list():
    network = network_of("plain")
    after = qlp.fit(network, "ra").learn(some_results(network, 80))
    ranked = np.sort(list(untested(after).values()))[::-1]
    means = np.cumsum(ranked) / np.arange(1, len(ranked) + 1)
    links = after.predict(min_precision=means[130:132].mean())
    assert abs(len(links) - 131) <= 1
    np.testing.assert_allclose(links.probabilities, ranked[: len(links)], rtol=5e-3)
    with pytest.raises(qlp.QlpError, match="Leave out `missing_share`"):
        after.predict(missing_share=0.2)


@pytest.mark.parametrize("kind", KINDS)
def test_an_explanation_adds_up_to_the_probability(kind):
    model = qlp.fit(network_of(kind), "nqlp-odd:time=1")
    after = model.learn(some_results(model.network, 60))
    chances = untested(after)
    for pair in [*list(chances)[::37], after.results[0][:2]]:
        why = after.explain(*pair)
        parts, results = why.learning, why.learning.results
        total = parts.method_log_odds + parts.trends + sum(row.contribution for row in results)
        assert total == pytest.approx(logit(after.score([pair])[0]))
        assert why.score == pytest.approx(expit(total))
        assert parts.method_score == pytest.approx(model.explain(*pair).score)
        assert why.paths == model.explain(*pair).paths
        assert why.rank == 1 + sum(p > why.score * (1 + 1e-9) for p in chances.values())
        assert why.candidates == len(chances) + (pair not in chances)
        assert why.to_dict()["learning"]["trends"] == parts.trends
    assert sum(row.tests for row in results) <= 60


def test_an_explanation_names_the_result_that_matters_and_takes_a_known_link():
    network = qlp.read_network("example:karate", labels={"33": "Officer"})
    after = qlp.fit(network, "ra").learn([(0, 33, 1), (0, 33, 1), (16, 24, 0)])
    why = after.explain(0, 32)
    assert why.learning.results[0][:4] == (0, 33, 2, 2)
    assert why.learning.results[0].contribution > 0
    assert "0 – Officer, confirmed in 2 of 2 tests" in repr(why)
    assert "Log-odds of confirmation" in why._repr_html_()
    known = after.explain(0, 1)
    assert known.learning.method_score == qlp.fit(network, "ra").explain(0, 1).score
    assert 0 < known.score < 1


def test_the_summary_gives_rounds_and_nodes():
    model = qlp.fit("example:karate", "ra")
    first = model.learn([(0, v, True) for v in (9, 14, 15)] + [(33, v, False) for v in (1, 2, 3)])
    assert first.learn([(0, 18, True), (33, 4, False)]).notes == (
        "Learned from 8 tests in 2 rounds: 4 confirmed (50%).",
        "Confirmed in round 1: 3 of 6 (50%); 2: 1 of 2 (50%).",
        "Nodes that work best: 0 (4 of 4).",
        "Nodes that work worst: 33 (0 of 4).",
    )


def test_a_result_for_a_known_link_is_kept_and_teaches_nothing():
    model = qlp.fit("example:karate", "ra")
    with pytest.warns(UserWarning, match="already links the pairs of 1 result"):
        with_link = model.learn([(0, 1, False), (2, 33, True)])
    assert len(with_link.results) == 2
    assert untested(with_link) == untested(model.learn([(2, 33, True)]))
    with pytest.warns(UserWarning, match="already links"):
        assert len(model.learn([(0, 1, True)]).predict(top=3)) == 3


def test_a_method_without_any_evidence_can_learn():
    after = qlp.fit([(0, 1), (2, 3), (4, 5)], "cn").learn([(0, 2, True), (0, 3, True)])
    assert 0 in after.predict(top=1)[0][:2]


def test_results_that_come_again_get_a_warning():
    network = network_of("plain")
    results = some_results(network, 12)
    once = qlp.fit(network, "ra").learn(results)
    for again in (results[::-1], results + some_results(network, 3, seed=1)):
        with pytest.warns(UserWarning, match="outcomes of round 1 come again"):
            assert len(once.learn(again).results) == 12 + len(again)


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_keeps_its_outcomes_in_a_file_a_pickle_and_a_new_fit(kind, tmp_path):
    model = qlp.fit(network_of(kind), "l3")
    first, second = (some_results(model.network, 30, seed) for seed in (1, 2))
    after = model.learn(first)
    after.save(tmp_path / "model.qlp")
    copies = qlp.load(tmp_path / "model.qlp"), pickle.loads(pickle.dumps(after))
    for copy in (*copies, qlp.fit(tmp_path / "model.qlp", "l3")):
        assert copy.results == after.results
        assert list(copy.predict()) == list(after.predict())
        assert untested(copy.learn(second)) == untested(after.learn(second))


def test_outcomes_are_not_lost_to_another_model_or_a_failed_write(tmp_path, monkeypatch):
    model, path = qlp.fit("example:karate", "ra"), tmp_path / "model.qlp"
    after = model.learn([(2, 33, True)])
    after.save(path)
    for other in (model, model.learn([(0, 33, True)])):
        with pytest.raises(qlp.QlpError, match="outcomes of 1 pair that the new model lacks"):
            other.save(path)

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(qlp.QlpError, match="No space left"):
        after.learn([(0, 33, False)]).save(path)
    assert qlp.load(path).results == [(2, 33, "confirmed", 1)]
    assert list(tmp_path.iterdir()) == [path]


def test_a_checkpoint_of_other_outcomes_gives_no_stale_list(tmp_path):
    model = qlp.fit(network_of("plain"), "l3")
    for seed in (1, 2):
        after = model.learn(some_results(model.network, 30, seed), checkpoint=tmp_path / "learn")
        found = after.predict(per_node=2, checkpoint=tmp_path / "list")
        assert list(found) == list(after.predict(per_node=2))


def test_learning_finds_more_on_a_real_change_of_assay(data):
    path = data / "paper" / "HuRI_Supplementary_Table_9.txt.gz"
    later = qlp.read_network(path)
    true = {frozenset(pair) for pair in named(later, later.links())}
    model = qlp.fit(qlp.read_network(path, where="in_assay_v3=1"), "nqlp-odd:time=1")
    without = sum(frozenset(link[:2]) in true for link in model.predict(top=500))
    for _ in range(5):
        model = model.learn([(u, v, frozenset((u, v)) in true) for u, v, _ in model.predict()])
    assert len({frozenset(row[:2]) for row in model.results}) == 500
    assert sum(row.result == "confirmed" for row in model.results) > 2 * without
