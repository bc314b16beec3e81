"""The ideal backend, and what every backend shares."""

import networkx as nx
import numpy as np
import pytest
from distributed import Client
from hypothesis import given
from hypothesis import strategies as st
from reference import amplitudes, candidates, dense, walk_scores

import qlp
from qlp.network.layout import Layout
from qlp.quantum.shots import ideal
from qlp.quantum.shots.counts import apportion

KARATE = "example:karate"
WALK = "nqlp-odd:time=1.5"


def count_matrix(samples):
    network = samples.network
    counts = np.zeros((network.node_count,) * 2)
    for (source, target, _), count in zip(samples, samples.counts, strict=True):
        i, j = network.index(source), network.index(target)
        counts[i, j] = counts[j, i] = count
    return counts


@pytest.mark.parametrize("parity", ["even", "odd"])
@pytest.mark.parametrize("normalised", [True, False])
@pytest.mark.parametrize("shots", [50_000, 10**10])
def test_counts_fit_the_formula(fit, parity, normalised, shots):
    network = qlp.read_network(KARATE)
    walk = qlp.Walk(parity, 1.2, normalised)
    samples = qlp.sample(network, walk, shots=shots, allocation="degree")
    adjacency, mask = dense(network), candidates(network)
    by_node = np.array([samples.shots_by_node[node] for node in network.nodes])
    expected = amplitudes(adjacency, parity, 1.2, normalised) ** 2 * by_node
    discards = {
        "start_node": expected.trace(),
        "known_link": (expected * adjacency).sum(),
        "other_parity": shots - expected.sum(),
    }
    counts, upper = count_matrix(samples), np.triu(mask)
    observed = [*counts[upper], *(samples.shares[name] * shots for name in discards)]
    assert sum(observed) == pytest.approx(shots, abs=0.01)
    assert fit(observed, [*(expected + expected.T)[upper], *discards.values()]) > 0.001
    # The test can tell a walk that is a little off.
    wrong = amplitudes(adjacency, parity, 1.5, normalised) ** 2 * by_node
    assert fit(counts[upper], (wrong + wrong.T)[upper]) < 0.001


@pytest.mark.parametrize(("parity", "share"), [("even", 0.289), ("odd", 0.241)])
def test_useful_shares_of_the_authors_example(data, parity, share):
    samples = qlp.sample(data / "reference/example.txt", f"qlp-{parity}:time=0.5", shots=1e9)
    assert round(samples.shares["useful"], 3) == share


def test_scores_tend_to_the_exact_ones_with_weights_and_self_loops():
    graph = nx.karate_club_graph()
    graph.add_edge(3, 3, weight=2)
    network = qlp.read_network(graph, weighted=True, keep_self_loops=True)
    samples = qlp.sample(network, "nqlp-odd:time=0.8", shots=1e13, allocation="degree", top=30)
    scores = walk_scores(dense(network), "odd", 0.8)
    assert [link.score for link in samples] == pytest.approx(
        [scores[network.index(u), network.index(v)] for u, v, _ in samples], rel=1e-3
    )
    assert samples[0][:2] == qlp.predict(network, samples.method, top=1)[0][:2]


def test_a_bipartite_network_gives_pairs_across_its_sides():
    network = qlp.read_network(nx.davis_southern_women_graph(), bipartite=True)
    counts = count_matrix(qlp.sample(network, WALK, shots=100_000))
    assert counts.any()
    assert not counts[~candidates(network)].any()
    with pytest.raises(qlp.QlpError, match="bipartite"):
        qlp.sample(network, "nqlp-even:time=1", shots=10)


@pytest.mark.parametrize("shots", [1e3, 1e8, 1e13])
def test_rounded_amplitudes_are_far_finer_than_the_shots_resolve(monkeypatch, shots):
    monkeypatch.setattr(ideal, "_MIN_SECONDS_TO_ROUND", 0)
    layout = Layout.of(qlp.read_network("example:les-miserables"))
    scorer = ideal._amplitudes(layout, qlp.Walk("odd", 1.0), 77, shots**-0.5)
    found = np.hstack([values[0] for _, values in scorer.values(layout.columns)])
    errors = found - amplitudes(dense(layout.network), "odd", 1.0)
    assert np.linalg.norm(errors, axis=0).max() < 0.01 * shots**-0.5


def test_only_the_seed_decides_the_shots(tmp_path):
    links = list(nx.barabasi_albert_graph(600, 3, seed=1).edges)

    def table(links=links, **options):
        return qlp.sample(links, WALK, shots=50_000, **options).to_dict()

    first = table(threads=1)
    assert table([(v, u) for u, v in reversed(links)], threads=3) == first
    assert table(checkpoint=tmp_path) == table(checkpoint=tmp_path) == first
    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        assert table(client=client) == first
    assert table(seed=1) != first


def test_top_is_the_head_of_the_whole_list():
    whole = qlp.sample(KARATE, "qlp-odd:time=1", shots=340)
    assert qlp.sample(KARATE, "qlp-odd:time=1", shots=340, top=15)[:] == whole[:15]
    keys = [(-score, str(source), str(target)) for source, target, score in whole]
    assert keys == sorted(keys)


def test_allocations(kite):
    def by_node(**options):
        return qlp.sample(kite, WALK, **options).shots_by_node

    assert by_node(shots=60) == dict.fromkeys("abcdef", 10)
    assert by_node(shots=40, nodes=["a", "b"], allocation="degree") == {"a": 10, "b": 30}
    assert by_node(shots={"f": 7, "a": 0}) == {"f": 7}
    assert {link.source for link in qlp.sample(kite, WALK, shots=1000, nodes="f")} == {"f"}


@given(st.integers(1, 10**12), st.lists(st.integers(0, 50), min_size=1).filter(any))
def test_shots_are_shared_to_within_one(total, weights):
    weights = np.array(weights)
    shots = apportion(total, weights, np.random.default_rng(total))
    assert shots.sum() == total
    assert np.abs(shots - total * weights / weights.sum()).max() < 1


def test_a_wasteful_time_gets_a_better_one():
    warning = qlp.sample(KARATE, "nqlp-odd:time=0.01", shots=1000).notes[-1]
    assert "almost no shot is useful" in warning
    better = qlp.sample(KARATE, warning.split("'")[1], shots=100_000)
    assert better.shares["useful"] > 0.04
    assert not any("Warning" in note for note in better.notes)


def test_tuning_passes_over_times_that_cannot_be_sampled():
    for_scores = qlp.predict(KARATE, "nqlp-even").method
    assert qlp.sample(KARATE, for_scores, shots=100_000).shares["useful"] < 0.01
    assert qlp.sample(KARATE, "nqlp-even", shots=100_000).shares["useful"] > 0.009


@pytest.mark.parametrize("nodes", [None, ["Valjean", "Marius", "Gavroche"]])
def test_precision_on_held_out_links(nodes):
    whole = qlp.read_network("example:les-miserables")
    samples = qlp.sample(whole, "nqlp-even:time=1", shots=1e9, hold_out=0.2, nodes=nodes)
    hidden = dense(whole) - dense(samples.network)
    starts = np.isin(whole.nodes, nodes or whole.nodes)
    mask = np.triu(candidates(samples.network)) & (starts | starts[:, None])
    scores = walk_scores(dense(samples.network), "even", 1.0)[mask].round(10)
    right, curve = hidden[mask], samples.precision()
    last = np.sort(scores)[-int(right.sum())]
    hits = right[scores > last].sum()
    hits += (right.sum() - (scores > last).sum()) * right[scores == last].mean()
    assert curve["top"] == right.sum()
    assert curve["exact"] == pytest.approx(hits / right.sum())
    assert curve["precision"][0] < 0.15 < curve["exact"]
    assert curve["precision"][-1] == pytest.approx(curve["exact"], abs=0.05)


def test_precision_against_the_exact_ranking():
    curve = qlp.sample(KARATE, WALK, shots=1e10).precision(top=10)
    assert (curve["against"], curve["exact"], curve["precision"][-1]) == ("exact ranking", 1, 1)
    assert curve["shots"] == sorted(curve["shots"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"shots": 0}, "`shots` must be a whole number"),
        ({"shots": 2.5}, "`shots` must be a whole number"),
        ({"shots": float("inf")}, "`shots` must be a whole number"),
        ({"shots": 1e30}, "at most"),
        ({"shots": {"a": -1}}, "The shots of 'a'"),
        ({"shots": {}}, "sum of the shots"),
        ({"shots": {"a": 1}, "nodes": ["a"]}, "Leave out `nodes`"),
        ({"allocation": "hubs"}, "'equal' or 'degree'"),
        ({"hold_out": 1}, "between 0 and 1"),
        ({"method": "ra"}, "classical"),
        ({"backend": "ibm"}, "'ideal' or 'aer'"),
        ({"backend": 3}, "Qiskit backend"),
        ({"sampler": 3}, "SamplerV2"),
        ({"noise": 0.01}, "backend='aer'"),
        ({"noise": 2, "backend": "aer"}, "error rate"),
        ({"client": object(), "backend": "aer"}, "alone"),
        ({"backend": "fake_manilla"}, "Did you mean 'fake_manila'"),
    ],
)
def test_bad_input(kite, arguments, message):
    with pytest.raises(qlp.QlpError, match=message):
        qlp.sample(kite, **{"method": WALK, "shots": 10} | arguments)


def test_shots_estimate_the_scores_of_a_walk_with_other_exponents():
    network = qlp.read_network(nx.bipartite.random_graph(9, 12, 0.4, seed=1))
    walk = "nqlp-odd:time=1.5,exponent=0.5,second_exponent=0.25,outer_exponent=0.3"
    exact = {link[:2]: link.score for link in qlp.predict(network, walk, top=5)}
    found = {link[:2]: link.score for link in qlp.sample(network, walk, shots=1e11)}
    assert [found[pair] for pair in exact] == pytest.approx(list(exact.values()), rel=0.01)
    with pytest.raises(qlp.QlpError, match="low-rank term"):
        qlp.sample(network, f"{walk},rank=2,rank_weight=0.2", shots=10)
