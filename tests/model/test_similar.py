"""The partners of a new node, against dense matrices and against fits that have the node."""

import gc
import weakref

import networkx as nx
import numpy as np
import pytest
import reference
from commands import run
from hypothesis import given
from hypothesis import strategies as st

import qlp
from qlp.methods.catalog import METHODS
from qlp.model.model import predictor_of

SIDES = ("user", "item")
RANDOM = np.random.default_rng(0)
RATINGS = [tuple(row) for row in np.argwhere(RANDOM.random((30, 24)) < 0.25).tolist()]
KARATE = list(nx.karate_club_graph().edges)


def dense_walk(adjacency, links, parity, time):
    """A new node's scores as g(H) h, where f(x) = f(0) + x g(x) and h is its column of H."""
    degrees = np.where(adjacency.any(axis=1), adjacency.sum(axis=1), 1)
    values, vectors = np.linalg.eigh(reference.hamiltonian(adjacency))
    quotient = time * np.sinc(time * values / np.pi)
    if parity == "even":
        quotient = np.sin(time * values / 2) * time * np.sinc(time * values / 2 / np.pi)
    factors = (links.sum() * degrees) ** 0.25
    amplitudes = (vectors * quotient) @ vectors.T @ (links / factors)
    return np.where(links > 0, 0, factors * amplitudes**2)


def as_vector(links, network):
    scores = np.zeros(network.node_count)
    for _, target, score in links:
        scores[network.index(target)] = score
    return scores


def by_target(links):
    return {target: score for _, target, score in links}


@given(reference.graphs(), st.sampled_from(["even", "odd"]), st.data())
def test_a_walk_is_the_dense_one(graph, parity, data):
    nodes = data.draw(st.sets(st.sampled_from(list(graph)), min_size=1))
    model = qlp.fit(graph, f"nqlp-{parity}:time=0.8")
    links = np.array([float(node in nodes) for node in model.network.nodes])
    expected = dense_walk(reference.dense(model.network), links, parity, 0.8)
    assert as_vector(model.similar(nodes, 99), model.network) == pytest.approx(expected, abs=1e-10)


def test_new_links_have_the_median_weight_and_the_latest_date():
    rows = [(a, b, 1 + i % 5, i) for i, (a, b) in enumerate(KARATE)]
    network = qlp.read_network(rows, weighted=True, columns=[1, 2, 3], dates=4)
    adjacency, links = np.zeros((34, 34)), np.zeros(34)
    for a, b, weight, day in rows:
        i, j = network.index(a), network.index(b)
        adjacency[i, j] = adjacency[j, i] = weight * 0.5 ** ((77 - day) / 30)
    links[[network.index(2), network.index(30)]] = 3
    found = qlp.fit(network, "nqlp-odd:time=0.5,half_life=30").similar([2, 30], 99)
    assert as_vector(found, network) == pytest.approx(dense_walk(adjacency, links, "odd", 0.5))
    assert found.network.dates.times[-3:].tolist() == [77, 77, 77]


def test_on_a_directed_network_the_new_node_points_to_the_nodes():
    network = qlp.read_network([(a, b) for a, b in RATINGS if a != b], directed=True)
    arcs, size = reference.dense(network), network.node_count
    links = np.zeros(2 * size)
    links[[size + network.index(3), size + network.index(7)]] = 1
    expected = dense_walk(np.block([[0 * arcs, arcs], [arcs.T, 0 * arcs]]), links, "odd", 0.7)
    found = qlp.fit(network, "nqlp-odd:time=0.7").similar([3, 7], 99)
    assert as_vector(found, network) == pytest.approx(expected[size:], abs=1e-10)


@pytest.mark.parametrize(
    "method",
    [
        "nqlp-odd:time=1",
        "nqlp-odd:time=1.5,exponent=0.5,second_exponent=0.3,rank=5,rank_weight=0.7",
        "nqlp-odd:time=1.5,exponent=0.4,outer_exponent=0.1,rank=5,rank_weight=0.7",
        "lo:alpha=0.01",
        "katz:beta=0.05",
        "ppr:damping=0.7",
    ],
)
@pytest.mark.parametrize("node", ["user:4", "item:4"])
def test_the_links_of_a_known_node_give_its_own_list(method, node):
    model = qlp.fit(qlp.read_network(RATINGS, sides=SIDES), method)
    network = model.network
    partners = [network.nodes[i] for i in network.adjacency[[network.index(node)]].indices]
    own, new = model.predict(nodes=[node], top=8), model.similar(partners, 8)
    other = "item" if node.startswith("user") else "user"
    assert new.to_dict()[other] == own.to_dict()[other]
    assert new.to_dict()["score"] == pytest.approx(own.to_dict()["score"], rel=2e-3)
    assert new.to_dict()[node[:4]] == ["new"] * 8


@pytest.mark.parametrize(
    ("method", "links", "options"),
    [
        *((name, KARATE, {}) for name in ("cn", "ra", "jaccard", "l3", "ch-l2", "pa", "cha")),
        ("ease", RATINGS, {"sides": SIDES}),
        ("l3", RATINGS, {"sides": SIDES}),
        ("l3", RATINGS, {"directed": True}),
    ],
)
def test_a_method_without_a_formula_scores_the_network_with_the_node(method, links, options):
    model = qlp.fit(qlp.read_network(links, **options), method)
    larger = qlp.read_network([*links, (99, 3), (99, 7)], **options)
    expected = qlp.predict(larger, model.method, nodes=[99], per_node=99)
    assert len(expected) >= 5
    assert by_target(model.similar([3, 7], 99)) == pytest.approx(by_target(expected))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_a_ranked_list(method):
    network = qlp.read_network(RATINGS, sides=SIDES) if method == "ease" else KARATE
    sources, targets, scores = zip(*qlp.fit(network, method).similar([3, 7], 5), strict=True)
    assert sources == ("new",) * 5
    assert len(set(targets) - {3, 7}) == 5
    assert list(scores) == sorted(scores, reverse=True)


def test_a_series_too_long_to_sum_falls_back_on_adding_the_node():
    method = "nqlp-odd:time=100000"
    expected = qlp.predict([*KARATE, (99, 3)], method, nodes=[99], per_node=5)
    assert by_target(qlp.fit(KARATE, method).similar(3, 5)) == pytest.approx(by_target(expected))


def test_unnamed_sides():
    named = qlp.fit(qlp.read_network(RATINGS, sides=SIDES), "nqlp-odd:time=1").similar([3, 7])
    model = qlp.fit(qlp.read_network(RATINGS, bipartite=True), "nqlp-odd:time=1")
    expected = [("left:new", f"right:{item}") for _, item, _ in named]
    assert [link[:2] for link in model.similar([3, "right:7"])] == expected


def test_the_new_node_takes_no_name_that_is_in_use():
    model = qlp.fit([("new", "a"), ("a", "b"), ("b", "c")], "cn")
    assert list(model.similar("a")) == [("new-2", "b", 1), ("new-2", "new", 1)]


def test_outcomes_play_no_part():
    model = qlp.fit(KARATE, "nqlp-even:time=1")
    learned = model.learn([(2, 33, "no"), (0, 33, "yes")]).similar(np.array([3, 7]))
    assert list(learned) == list(model.similar([7, 3, 3]))
    assert "no account of the outcomes" in learned.notes[1]


@pytest.mark.parametrize(
    ("nodes", "top", "message"),
    [
        ([], 5, "at least one node"),
        ([3, "user:3"], 5, "different sides"),
        ([29], 5, "The other side has 'user:29'"),
        ([[3, 4]], 5, "one flat list"),
        ([3], 0, "top"),
    ],
)
def test_bad_arguments(nodes, top, message):
    with pytest.raises(qlp.QlpError, match=message):
        qlp.fit(qlp.read_network(RATINGS, sides=SIDES), "l3").similar(nodes, top)


def test_the_kept_walk_does_not_keep_its_model_alive():
    model = qlp.fit(KARATE, "nqlp-odd:time=1")
    model.similar(3)
    predictor = weakref.ref(predictor_of(model))
    del model
    gc.collect()
    assert predictor() is None


def test_the_command_takes_titles_and_writes_every_kind_of_file(tmp_path):
    titles = {"item": {item: f"Film {chr(65 + item)}" for item in range(24)}}
    model = qlp.fit(qlp.read_network(RATINGS, sides=SIDES, labels=titles), "nqlp-odd:time=1")
    model.save(path := tmp_path / "films.qlp")
    frame = model.similar([3, 7], 4).to_pandas()
    assert list(frame) == ["user", "item", "score", "item_label"]
    status, out, _ = run("similar", path, "Film D", 7, "--top", 4)
    assert status == 0
    assert [line.split("\t")[3] for line in out.splitlines()[1:]] == list(frame.item_label)
    for extension in ("csv", "json", "xlsx", "parquet", "graphml", "cx2", "sif"):
        assert run("similar", path, 3, "-o", tmp_path / f"list.{extension}").status == 0
    graph = nx.read_graphml(tmp_path / "list.graphml")
    assert graph.degree("user:new") == 11
    assert run("similar", path, "Film Z").status == 2
