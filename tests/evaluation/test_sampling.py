"""Evaluation from a sample of start nodes."""

import networkx as nx
import numpy as np
import pytest
import reference
from sklearn import metrics

import qlp
from qlp.engine.running.execution import Execution
from qlp.validation.candidates import CandidateSet
from qlp.validation.splits import Folds

METRICS = ("auc_pr", "auc_roc", "precision_at_k", "ndcg")


@pytest.fixture(scope="module")
def held_out():
    network = qlp.read_network(nx.powerlaw_cluster_graph(3000, 5, 0.6, seed=0))
    split = next(iter(Folds(network, 5, 0)))
    return split.training, [(network.nodes[i], network.nodes[j]) for i, j in split.test]


@pytest.mark.parametrize("bipartite", [False, True])
def test_a_sample_ranks_the_whole_column_of_each_of_its_nodes(bipartite):
    network = qlp.read_network(nx.davis_southern_women_graph(), bipartite=bipartite)
    split = next(iter(Folds(network, 3, 0)))
    sample = np.arange(1, network.node_count, 3)
    scorer = qlp.get_method("l3").scorer(split.layout.network)
    tiers = CandidateSet(split, sample, grouped=True).rank(scorer, "l3", Execution()).whole

    labels = np.zeros((network.node_count,) * 2)
    labels[tuple(split.test.T)] = labels[tuple(split.test.T[::-1])] = 1
    mask = reference.candidates(split.training)
    mask[:, np.setdiff1d(range(network.node_count), split.layout.original[sample])] = False
    listed = labels[mask], reference.all_scores(split.training, "l3")[mask]
    assert tiers.auc_pr() == pytest.approx(metrics.average_precision_score(*listed))
    assert tiers.auc_roc() == pytest.approx(metrics.roc_auc_score(*listed))


def test_the_interval_holds_the_exact_value_and_is_not_much_too_wide(held_out):
    training, test = held_out
    exact = qlp.evaluate(training, "ra", test=test).best
    runs = [qlp.evaluate(training, "ra", test=test, sample=512, seed=s).best for s in range(20)]
    for name in METRICS:
        assert getattr(exact, name).margin is None
        errors = np.array([getattr(run, name).mean - getattr(exact, name).mean for run in runs])
        margins = np.array([getattr(run, name).margin for run in runs])
        assert np.count_nonzero(abs(errors) <= margins) >= 17
        assert margins.mean() < 5 * errors.std()


def test_a_large_network_is_sampled_and_says_so():
    graph = nx.circulant_graph(20_001, [1, 2])
    sampled = qlp.evaluate(graph, "cn", folds=2)
    assert 4000 < sampled.sampled_nodes <= 4096
    assert f"sample of {sampled.sampled_nodes:,} start nodes" in sampled.notes[-1]
    assert "95% interval" in repr(sampled)
    exact = qlp.evaluate(graph, "cn", folds=2, sample="all")
    assert exact.sampled_nodes is None
    assert abs(sampled.best.auc_pr.mean - exact.best.auc_pr.mean) < sampled.best.auc_pr.margin


def test_a_single_split_is_compared_over_its_start_nodes(held_out):
    training, test = held_out
    result = qlp.evaluate(training, ["ra", "pa"], test=test)
    comparison = result.methods[1].versus_best
    assert 0 < comparison.margin < -comparison.difference
    assert comparison.p_value < 0.001
