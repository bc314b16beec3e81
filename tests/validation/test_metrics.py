"""Metrics against scikit-learn and plain counting, on lists of every candidate."""

import itertools

import networkx as nx
import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

import qlp
from qlp.validation.metrics import ScoreHistogram
from qlp.validation.splits import Folds


class Fixed:
    """A method that looks its scores up by the names of the nodes, which are integers."""

    def __init__(self, scores):
        self.scores = scores

    def prepare(self, network):
        names = np.array(network.nodes)
        return lambda columns: self.scores[np.ix_(names, names[columns])]


def expected_precision(labels, scores, k):
    last = np.sort(scores)[-k]
    better, tied = scores > last, scores == last
    return (labels[better].sum() + (k - better.sum()) * labels[tied].mean()) / k


def expected_metrics(labels, scores, k):
    return [
        metrics.average_precision_score(labels, scores),
        metrics.roc_auc_score(labels, scores),
        expected_precision(labels, scores, k),
        metrics.ndcg_score([labels], [scores]),
    ]


def listed(split, scores):
    """The label and score of each candidate."""
    labels = np.zeros(scores.shape)
    labels[tuple(split.test.T)] = 1
    mask = np.triu(reference.candidates(split.training))
    return labels[mask], scores[mask]


def in_fold(result, fold):
    found = result.auc_pr, result.auc_roc, result.precision_at_k, result.ndcg
    return [metric.folds[fold] for metric in found]


@given(reference.graphs(most_nodes=40), st.integers(0, 2**16), st.sampled_from([1, 3, 1000]))
def test_any_scores_give_the_metrics_of_scikit_learn(graph, seed, levels):
    graph.add_edges_from([(0, len(graph)), (1, len(graph))])
    network, random = qlp.read_network(graph), np.random.default_rng(seed)
    upper = np.triu(random.integers(-levels, levels + 1, (len(graph),) * 2))
    scores = (upper + upper.T) * 10.0 ** random.integers(-200, 200)
    k = int(random.integers(1, network.candidate_count + 1))
    (result,) = qlp.evaluate(network, Fixed(scores), folds=2, k=k, seed=seed).methods
    by_position = scores[np.ix_(network.nodes, network.nodes)]
    for fold, split in enumerate(Folds(network, 2, seed)):
        expected = expected_metrics(*listed(split, by_position), k)
        assert in_fold(result, fold) == pytest.approx(expected, abs=1e-12)


LOOPED = nx.les_miserables_graph()
LOOPED.add_edges_from((name, name) for name in ("Valjean", "Napoleon", "Marius"))
KINDS = {
    "plain": (nx.les_miserables_graph(), {}),
    "weighted": (nx.les_miserables_graph(), {"weighted": True}),
    "self-loops": (LOOPED, {"keep_self_loops": True}),
    "bipartite": (nx.davis_southern_women_graph(), {"bipartite": True}),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", ["nqlp-odd:time=1", "lo:alpha=0.02", "l3", "pa"])
def test_methods_give_the_metrics_of_their_predictions(kind, method):
    network = qlp.read_network(KINDS[kind][0], **KINDS[kind][1])
    (result,) = qlp.evaluate(network, method, folds=3, k=20).methods
    for fold, split in enumerate(Folds(network, 3, 0)):
        labels, scores = listed(split, reference.all_scores(split.training, method))
        assert in_fold(result, fold) == pytest.approx(expected_metrics(labels, scores, 20))


def test_curves_are_those_of_the_list():
    graph = nx.karate_club_graph()
    network = qlp.read_network(graph)
    split = next(iter(Folds(network, 4, 0)))
    test = [(network.nodes[i], network.nodes[j]) for i, j in split.test]
    (result,) = qlp.evaluate(split.training, "cn", test=test).methods
    adjacency = reference.dense(split.training)
    labels, scores = listed(split, adjacency @ adjacency)

    curve = result.precision_curve
    assert curve.x == (1, 2, 3, 4, 5, 6)  # 0.05 · N · k_av of 58 links
    assert curve.mean == pytest.approx([expected_precision(labels, scores, k) for k in curve.x])
    false_rates, true_rates, _ = metrics.roc_curve(labels, scores)
    expected = np.interp(result.roc_curve.x, false_rates, true_rates)
    assert result.roc_curve.mean == pytest.approx(expected)
    precisions, recalls, _ = metrics.precision_recall_curve(labels, scores)
    expected = [precisions[recalls >= recall][-1] for recall in result.pr_curve.x]
    assert result.pr_curve.mean == pytest.approx(expected)


def test_round_off_does_not_break_the_ties_of_a_cycle():
    (result,) = qlp.evaluate(nx.cycle_graph(12), "qlp-even:time=0.5", test=[(3, 5)], k=1).methods
    # Twelve pairs are two steps apart, and the other 42 score less.
    assert result.auc_pr.mean == result.precision_at_k.mean == pytest.approx(1 / 12)
    assert result.auc_roc.mean == pytest.approx((42 + 11 / 2) / 53)


def test_precision_in_a_tie_is_the_mean_over_its_orders():
    histogram = ScoreHistogram(np.array([1, 0, 2, 0]), np.array([0, 0, 3, 4]))
    orders = np.array([(1, *order) for order in itertools.permutations([1, 1, 0, 0, 0])])
    ranks = np.arange(1, 7)
    assert histogram.precision_at(ranks) == pytest.approx(
        orders.cumsum(axis=1).mean(axis=0) / ranks
    )


def test_ndcg_far_down_the_list_equals_the_sum():
    histogram = ScoreHistogram(np.array([0, 1, 0, 2]), np.array([100_000, 0, 400_000, 999_998]))
    discounts = 1 / np.log2(np.arange(1_500_001) + 2)
    gain = discounts[100_000] + 2 * discounts[500_001:].mean()
    assert histogram.ndcg() == pytest.approx(gain / discounts[:3].sum(), rel=1e-8)


def test_a_method_that_rounds_differently_each_time_is_still_counted_right():
    class Noisy:
        def prepare(self, network):
            random = np.random.default_rng(0)
            exact = qlp.get_method("katz:beta=0.01").prepare(network)
            return lambda columns: exact(columns) * (1 + 1e-7 * random.random(len(columns)))

    graph = nx.gnm_random_graph(90, 400, seed=1)
    noisy, exact = qlp.evaluate(graph, [Noisy(), "katz:beta=0.01"], folds=2, threads=1).methods
    assert in_fold(noisy, 0) == pytest.approx(in_fold(exact, 0), abs=1e-4)
