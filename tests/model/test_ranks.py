import networkx as nx
import numpy as np
import pytest
import reference

import qlp
from qlp.model import ranks

LARGER = qlp.read_network(nx.powerlaw_cluster_graph(1200, 3, 0.3, seed=1))


def plain_rank(scores, network, i, j):
    others = scores[np.triu(reference.candidates(network))]
    tied = np.isclose(others, scores[i, j], rtol=1e-9, atol=1e-20)
    return 1 + np.count_nonzero((others > scores[i, j]) & ~tied), tied.sum() - 1


def lo_scores(a):
    return 0.05 * a @ a @ a @ np.linalg.inv(np.eye(len(a)) + 0.05 * a @ a)


@pytest.mark.parametrize(
    ("graph", "method", "formula"),
    [
        (nx.karate_club_graph(), "cn", lambda a: a @ a),
        (reference.AWKWARD["disconnected"], "cn", lambda a: a @ a),
        (nx.cycle_graph(12), "nqlp-odd:time=2", lambda a: reference.walk_scores(a, "odd", 2)),
        (reference.with_lone_nodes(nx.florentine_families_graph()), "lo:alpha=0.05", lo_scores),
    ],
    ids=["ties", "zeros", "round-off", "negative"],
)
def test_ranks_and_ties_are_exact(graph, method, formula):
    network = qlp.read_network(graph)
    scores = formula(reference.dense(network))
    for i, j in np.argwhere(reference.candidates(network))[::13].tolist():
        why = qlp.explain(network, network.nodes[i], network.nodes[j], method)
        assert (why.rank, why.ties, why.exact_rank) == (*plain_rank(scores, network, i, j), True)


def test_where_counting_is_slow_the_top_is_still_exact_and_the_rest_is_marked(monkeypatch):
    method = "nqlp-odd:time=1"
    listed = qlp.predict(LARGER, method, top=100_000)
    monkeypatch.setattr(ranks, "_QUICK_WORK", 0)
    monkeypatch.setattr(ranks, "_AFFORDABLE_WORK", 0)
    for place in (1, 199, 200, 3_000):
        why = qlp.explain(LARGER, *listed[place - 1][:2], method)
        assert (why.rank, why.exact_rank) == (place, True)

    guessed = qlp.explain(LARGER, *listed[-1][:2], method)
    assert not guessed.exact_rank
    assert guessed.rank == pytest.approx(100_000, rel=0.15)
    assert "rank about" in repr(guessed)
    assert qlp.explain(LARGER, *listed[-1][:2], method, exact_rank=True).rank == 100_000
