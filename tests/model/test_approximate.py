"""The option ``approximate``, from the call to the model file."""

import re

import networkx as nx
import numpy as np
import pytest
from commands import run

import qlp
from qlp.engine.ranking import approximation
from qlp.engine.running import execution
from qlp.engine.running.jobs import Job
from qlp.network.building import build_network

GRAPH = nx.newman_watts_strogatz_graph(2500, 4, 0.4, seed=1)
NETWORK = qlp.read_network(GRAPH)
WALK = "nqlp-odd:time=1"


@pytest.fixture
def always(monkeypatch):
    """Local walks on a network that is too small for them to pay."""
    monkeypatch.setattr(approximation, "_LEAST_WORK", 0)
    monkeypatch.setattr(approximation, "_LEAST_GAIN", 0.01)


def reported_recall(links):
    return float(re.search(r"recall of ([\d.]+) ±", " ".join(links.notes))[1])


def true_recall(links, exact):
    return len({link[:2] for link in links} & {link[:2] for link in exact}) / len(exact)


@pytest.mark.parametrize(
    "method",
    [
        WALK,
        "nqlp-even:time=1",
        "nqlp-odd:time=3e-6",
        "qlp-odd:time=0.4",
        "lo:alpha=0.02",
        "katz:beta=0.05",
    ],
)
def test_the_chosen_tolerance_reaches_the_recall(always, method):
    links = qlp.predict(NETWORK, method, per_node=10, approximate=True)
    assert reported_recall(links) >= 0.99
    exact = qlp.predict(NETWORK, method, per_node=10)
    if "e-6" in method:  # equal counts of paths, told apart only in the eleventh digit
        assert [link.score for link in links] == pytest.approx(
            [link.score for link in exact], rel=1e-3, abs=0
        )
    else:
        assert true_recall(links, exact) >= 0.99


@pytest.mark.parametrize("parity", ["even", "odd"])
def test_at_a_time_near_zero_short_lists_go_on_to_further_nodes(always, parity):
    tree, method = nx.random_labeled_tree(1500, seed=0), f"nqlp-{parity}:time=1e-5"
    links = qlp.predict(tree, method, per_node=10, approximate=0.01)
    exact = qlp.predict(tree, method, per_node=10)
    assert min(link.score for link in exact) < 1e-15 * max(link.score for link in exact)
    assert true_recall(links, exact) > 0.97


def test_a_loose_tolerance_is_obeyed_and_its_recall_is_true(always):
    links = qlp.predict(NETWORK, WALK, per_node=10, approximate=0.3)
    recall = true_recall(links, qlp.predict(NETWORK, WALK, per_node=10))
    assert recall < 0.97
    assert reported_recall(links) == pytest.approx(recall, abs=0.02)
    assert "tolerance 0.3," in links.notes[0]
    assert "A smaller tolerance" in links.notes[0]


@pytest.mark.parametrize(
    "question",
    [{"top": 500}, {"top": 200, "nodes": range(0, 2500, 3)}, {"per_node": 40}],
    ids=["top", "nodes", "long lists"],
)
def test_other_lists(always, question):
    links = qlp.predict(NETWORK, WALK, approximate=True, **question)
    assert reported_recall(links) >= 0.99
    assert true_recall(links, qlp.predict(NETWORK, WALK, **question)) >= 0.97


@pytest.mark.parametrize("kind", ["directed", "weighted", "bipartite"])
def test_other_kinds_of_network(always, kind):
    sources, targets = np.array([*GRAPH.edges, *((v, u) for u, v in list(GRAPH.edges)[::2])]).T
    options = {
        "directed": {"directed": True},
        "weighted": {"weights": np.random.default_rng(0).uniform(0.3, 1, len(sources))},
        "bipartite": {"sides": np.arange(5000) >= 2500},
    }
    shift = 2500 * (kind == "bipartite")
    network = build_network(range(2500 + shift), sources, targets + shift, **options[kind])
    links = qlp.predict(network, WALK, per_node=5, approximate=True)
    assert reported_recall(links) >= 0.99
    assert true_recall(links, qlp.predict(network, WALK, per_node=5)) >= 0.985


@pytest.mark.parametrize("method", [WALK, "nqlp-even:time=1", "lo:alpha=0.02", "katz:beta=0.05"])
def test_given_pairs_linked_or_not(always, method, capsys):
    pairs = [(node, (node + step) % 2500) for node in range(0, 2500, 2) for step in (1, 3, 7)]
    model = qlp.fit(NETWORK, method)
    exact, met = model.score(pairs), model.score(pairs, approximate=True, progress=True)
    assert "recall of" in capsys.readouterr().err
    assert not np.array_equal(met, exact)
    assert met == pytest.approx(exact, abs=0.01 * exact.max())
    listed = model.predict(pairs=pairs, approximate=True)
    assert reported_recall(listed) >= 0.99


def test_the_same_bytes_however_the_work_is_cut(always, monkeypatch):
    def lists(**options):
        asked = ({"per_node": 3}, {"top": 300})
        return [
            list(qlp.predict(NETWORK, WALK, approximate=True, **one, **options)) for one in asked
        ]

    plain = lists(threads=1)
    monkeypatch.setattr("qlp.engine.running.jobs._TASK_SECONDS", 1e-9)
    assert lists(threads=3) == plain


def test_a_checkpoint_is_taken_up_and_tells_exact_from_approximate(always, monkeypatch, tmp_path):
    asked = {"per_node": 3, "checkpoint": tmp_path}
    first = qlp.predict(NETWORK, WALK, approximate=True, **asked)
    monkeypatch.delattr(Job, "work")
    again = qlp.predict(NETWORK, WALK, approximate=True, **asked)
    assert (list(again), again.notes) == (list(first), first.notes)
    for other in (False, 0.01):
        with pytest.raises(qlp.QlpError, match="other parameters"):
            qlp.predict(NETWORK, WALK, approximate=other, **asked)


@pytest.mark.parametrize(
    ("network", "method", "option", "reason"),
    [
        ("example:karate", WALK, True, "this small"),
        (NETWORK, "ra", True, "nothing to leave out"),
        # A tolerance asks for local walks, so no short series stands in for them.
        (nx.gnm_random_graph(4000, 60_000, seed=0), "nqlp-even:time=4", 0.003, "save time"),
    ],
)
def test_where_it_would_not_pay_it_says_so_and_is_exact(network, method, option, reason):
    links = qlp.predict(network, method, per_node=2, approximate=option)
    assert re.match(f"Scored exactly.*{reason}", links.notes[0])
    assert list(links) == list(qlp.predict(network, method, per_node=2))


def test_a_model_keeps_the_option(always, tmp_path):
    qlp.fit(NETWORK, WALK, approximate=0.2).save(tmp_path / "walk.qlp")
    model = qlp.load(tmp_path / "walk.qlp")
    direct = list(qlp.predict(NETWORK, WALK, per_node=2, approximate=0.2))
    assert list(model.predict(per_node=2)) == list(qlp.predict(model, per_node=2)) == direct
    exact = list(qlp.predict(NETWORK, WALK, per_node=2))
    assert list(model.predict(per_node=2, approximate=False)) == exact != direct


def test_tuning_by_local_walks_judges_as_exact_tuning_does(monkeypatch):
    scorers = []
    real = execution.Execution.run
    monkeypatch.setattr(
        execution.Execution, "run", lambda *both: scorers.append(both[1].scorer) or real(*both)
    )
    network = qlp.read_network(nx.random_geometric_graph(20_000, 0.009, seed=1))
    local = qlp.fit(network, "katz", approximate=True).tuning
    assert "LocalWalkScorer" in {type(one).__name__ for one in scorers[0].scorers}
    by_blocks = qlp.fit(network, "katz").tuning
    assert local.quality[1:] == pytest.approx(by_blocks.quality[1:], abs=0.03)
    # At the smallest beta, blocks cut the series so short that its ties stay unbroken.
    assert local.quality[0] >= by_blocks.quality[0] - 0.03


def test_a_long_exact_job_names_the_option(monkeypatch):
    monkeypatch.setattr(execution, "_LONG_SECONDS", 0)
    assert "--approximate may be" in run("predict", "example:karate", "-m", WALK).err
    assert "--approximate" not in run("predict", "example:karate", "-m", "ra").err


@pytest.mark.parametrize("value", [1, 2.5, -0.1, 0, float("nan"), "yes"])
def test_a_bad_tolerance_is_refused(value):
    with pytest.raises(qlp.QlpError, match="tolerance between 0 and 1"):
        qlp.predict("example:karate", approximate=value)


def test_the_flag_takes_a_tolerance_or_none(always, tmp_path):
    path, model = tmp_path / "links.txt", tmp_path / "walk.qlp"
    nx.write_edgelist(GRAPH, path, data=False)
    asked = "-m", WALK, "--per-node", 2
    assert "recall of 0.99" in run("predict", "--approximate", path, *asked).err.replace(
        "1.00", "0.99"
    )
    assert "tolerance 0.2," in run("predict", path, "--approximate", "0.2", *asked).err
    assert "not 'much'" in run("predict", path, "--approximate=much").err
    assert run("fit", path, "-m", WALK, "-o", model, "--approximate").status == 0
    assert "Approximated" in run("predict", model, *asked).err
    turned_off = run("predict", model, *asked, "--approximate", 0).err
    assert "local walks" not in turned_off
    assert "Approximated" not in turned_off
