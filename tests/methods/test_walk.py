import networkx as nx
import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

import qlp


def authors_list(path):
    return [frozenset(str(int(name) - 1) for name in line.split()) for line in path.open()]


def test_the_authors_lists(data):
    def ours(parity):
        links = qlp.predict(data / "reference/example.txt", f"qlp-{parity}:time=0.5", top=100)
        return [frozenset(link[:2]) for link in links]

    assert ours("odd") == authors_list(data / "reference/pred_odd.txt")
    assert set(ours("even")) == set(authors_list(data / "reference/pred_even.txt"))


@given(reference.graphs(), st.sampled_from(["even", "odd"]), st.floats(0.01, 20), st.booleans())
def test_scores_are_the_formula(graph, parity, time, normalised):
    network = qlp.read_network(graph)
    scores = reference.all_scores(network, qlp.Walk(parity, time, normalised))
    expected = reference.walk_scores(reference.dense(network), parity, time, normalised)
    np.testing.assert_allclose(scores, expected * reference.candidates(network), atol=1e-10)


def test_a_path_of_three_by_hand():
    ((source, target, score),) = qlp.predict([("a", "b"), ("b", "c")], "qlp-even:time=1")
    assert (source, target) == ("a", "c")
    assert score == pytest.approx(((np.cos(2**0.5) - 1) / 2) ** 2, rel=1e-13)


def test_a_tiny_time_ranks_by_common_neighbours(data):
    network = qlp.read_network(data / "other/messel-686.edgelist")
    shared = (network.adjacency @ network.adjacency).toarray() * reference.candidates(network)
    links = qlp.predict(network, "qlp-even:time=1e-6", top=np.count_nonzero(shared) // 2)
    counts = [shared[network.index(u), network.index(v)] for u, v, _ in links]
    assert counts == sorted(shared[np.triu(shared) > 0], reverse=True)
    scores = [score for *_, score in links]
    np.testing.assert_allclose(scores, (np.array(counts) * 1e-12 / 2) ** 2, rtol=1e-7)


def test_a_tiny_time_ranks_the_odd_walk_by_three_paths():
    network = qlp.read_network("example:karate")
    paths = np.linalg.matrix_power(reference.dense(network), 3) * reference.candidates(network)
    scores = reference.all_scores(network, "qlp-odd:time=1e-9")
    np.testing.assert_allclose(np.sqrt(scores) * 6e27, paths, atol=1e-9)


@pytest.mark.parametrize("method", ["qlp-even:time=0.7", "nqlp-odd:time=3", "qlp-odd:time=4000"])
def test_round_off_breaks_no_tie(method):
    links = list(qlp.predict(nx.cycle_graph(12), method))
    by_distance = {}
    for u, v, score in links:
        by_distance.setdefault(min((u - v) % 12, (v - u) % 12), set()).add(score)
    assert set(by_distance) == ({2, 4, 6} if "even" in method else {3, 5})
    assert all(len(scores) == 1 for scores in by_distance.values())
    assert links == sorted(links, key=lambda link: (-link.score, str(link[0]), str(link[1])))


@pytest.mark.parametrize("time", [1, 3000])
def test_pairs_without_evidence_are_not_listed(time):
    graph = nx.disjoint_union(nx.path_graph(4), nx.star_graph(3))
    links = qlp.predict(graph, qlp.Walk("odd", time))
    assert [link[:2] for link in links] == [(0, 3)]
    assert "evidence under" in links.notes[-1]
    assert "only 1." in links.notes[-1]


def test_a_note_counts_the_nodes_without_a_list():
    graph, walk = nx.disjoint_union(nx.path_graph(4), nx.star_graph(3)), qlp.Walk("odd", 1)
    assert qlp.predict(graph, walk, per_node=1).notes[-1].endswith(": 6 of 8.")
    assert qlp.predict(graph, walk, per_node=1, nodes=[0, 4]).notes[-1].endswith(": 1 of 2.")
    assert not any("no pair" in n for n in qlp.predict(graph, walk, per_node=1, nodes=[0]).notes)
    assert qlp.predict(graph, walk, top=1, nodes=[4]).notes[-1].endswith(": none.")


@pytest.mark.parametrize("time", [0, -1, float("nan"), float("inf"), "1", True])
def test_a_time_is_finite_and_positive(time):
    with pytest.raises(qlp.QlpError, match="finite, positive"):
        qlp.Walk("odd", time)


@pytest.mark.parametrize(
    ("size", "time", "message"),
    [(30, 1e12, "too long"), (30, 1e-200, "too short"), (13_000, 1e5, "never end")],
)
def test_hopeless_times_are_refused(size, time, message):
    with pytest.raises(qlp.QlpError, match=message):
        qlp.predict(nx.cycle_graph(size), qlp.Walk("odd", time))
