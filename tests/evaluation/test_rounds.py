"""Rounds of tests, replayed against the test links."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from commands import run

import qlp
from qlp.model.predictor import Predictor

GRAPH = nx.powerlaw_cluster_graph(120, 4, 0.5, seed=1)
LINKS = list(map(tuple, np.random.default_rng(0).permutation(list(GRAPH.edges)).tolist()))
TEST, VALIDATION, TRAIN = LINKS[:100], LINKS[100:140], LINKS[140:]
NETWORK = qlp.read_network(TRAIN, node_count=120)


def by_hand(network, method, test, rounds, batch):
    """What a user would find, through the public interface alone."""
    true = (
        set(test)
        if network.directed or network.side_names
        else {*test, *(link[::-1] for link in test)}
    )
    model, learning = qlp.fit(network, method), [0]
    first = [tuple(link[:2]) in true for link in model.predict(top=rounds * batch)]
    for _ in range(rounds):
        results = [(u, v, (u, v) in true) for u, v, *_ in model.predict(top=batch)]
        learning.append(learning[-1] + sum(outcome for *_, outcome in results))
        model = model.learn(results)
    return learning, [sum(first[: number * batch]) for number in range(rounds + 1)]


@pytest.fixture
def told(monkeypatch):
    """The pairs and outcomes that reach a model, round by round."""
    rounds, learn = [], Predictor.learn

    def recording(self, pairs, confirmed, execution):
        named = [frozenset(self.network.nodes[i] for i in pair) for pair in pairs]
        rounds.append(dict(zip(named, confirmed.tolist(), strict=True)))
        return learn(self, pairs, confirmed, execution)

    monkeypatch.setattr(Predictor, "learn", recording)
    return rounds


@pytest.mark.parametrize(
    "options", [{"node_count": 120}, {"node_count": 120, "directed": True}, {"sides": ("a", "b")}]
)
def test_the_replay_finds_what_a_user_would(options):
    network = qlp.read_network(TRAIN, **options)
    replay = qlp.evaluate(network, "l3", test=TEST, rounds=4, batch=30).best.rounds
    learning, first = by_hand(network, "l3", TEST, 4, 30)
    assert replay.with_learning.x == replay.without_learning.x == (0, 30, 60, 90, 120)
    assert (list(replay.with_learning.mean), list(replay.without_learning.mean)) == (
        learning,
        first,
    )
    assert learning[1] == first[1]
    assert learning[-1] > 0


def test_the_truth_of_untested_pairs_changes_no_choice(told):
    before = qlp.evaluate(NETWORK, test=TEST, rounds=5, batch=20)
    outcomes = {pair: outcome for each in told for pair, outcome in each.items()}
    assert before.best.method == "auto"
    assert len(outcomes) == 80  # Nothing is left to choose after the last round.
    assert outcomes == {pair: pair in map(frozenset, TEST) for pair in outcomes}

    # Every other test link goes, and a third of the untested pairs become test links.
    confirmed = [tuple(pair) for pair, outcome in outcomes.items() if outcome]
    untested = [pair for pair in nx.non_edges(GRAPH) if frozenset(pair) not in outcomes]
    first, told[:] = [list(each.items()) for each in told], []
    qlp.evaluate(NETWORK, test=confirmed + untested[::3], rounds=5, batch=20)
    assert [list(each.items()) for each in told] == first

    # The truth of a tested pair does count.
    told.clear()
    qlp.evaluate(NETWORK, test=untested[::3], rounds=5, batch=20)
    assert [list(each) for each in told] != [[pair for pair, _ in each] for each in first]


def test_validation_links_are_never_tested(told):
    qlp.evaluate(NETWORK, "ra", test=TEST, validation=VALIDATION, rounds=4, batch=50)
    validation = set(map(frozenset, VALIDATION))
    assert validation & {frozenset(link[:2]) for link in qlp.predict(NETWORK, "ra", top=50)}
    assert [len(each.keys() - validation) for each in told] == [50, 50, 50]


def test_a_cut_replays_as_the_same_links_do_when_given():
    rows = pd.DataFrame([(*link, 1) for link in TRAIN] + [(*link, 2) for link in TEST])
    dated = qlp.read_network(rows.set_axis(["source", "target", "day"], axis=1), dates="day")
    at_cut = qlp.evaluate(dated, "ra", cut=2, rounds=3, batch=20)
    assert (
        at_cut.best.rounds == qlp.evaluate(TRAIN, "ra", test=TEST, rounds=3, batch=20).best.rounds
    )


@pytest.mark.parametrize("question", [{"rounds": 3, "batch": 20}, {"per_node": 5}])
def test_a_checkpoint_serves_the_same_question_and_no_other(question, tmp_path):
    results = [
        qlp.evaluate(NETWORK, "l3", test=TEST, checkpoint=folder, **question)
        for folder in (None, tmp_path, tmp_path)
    ]
    assert results[0] == results[1] == results[2]
    with pytest.raises(qlp.QlpError, match="checkpoint"):
        qlp.evaluate(NETWORK, "l3", test=TEST, checkpoint=tmp_path)


def test_a_list_that_runs_out_finds_no_more():
    path = nx.path_graph(30)
    replay = qlp.evaluate(path, "cn", test=[(0, 2), (0, 9)], rounds=4, batch=20).best.rounds
    assert replay.without_learning.mean == (0, 1, 1, 1, 1)


def test_the_command_the_files_and_the_plot(tmp_path):
    files = f"-o{tmp_path}/a.csv", f"--report={tmp_path}/a.html"
    run(
        "evaluate",
        "example:les-miserables",
        "-mra",
        "--folds=2",
        "--rounds=4",
        "--batch=10",
        *files,
    )
    result = qlp.evaluate("example:les-miserables", "ra", folds=2, rounds=4, batch=10)
    curves = result.best.rounds.with_learning.mean, result.best.rounds.without_learning.mean
    row = pd.read_csv(tmp_path / "a.csv").iloc[0]
    assert (row.tests, row.found_with_learning) == (40, curves[0][-1])
    assert row.found_without_learning == curves[1][-1]
    (axes,) = result.plot(kind="rounds").axes
    assert tuple(tuple(line.get_ydata()) for line in axes.lines) == curves
    assert axes.get_ylim()[1] > max(map(max, curves))
    assert "Test links found in rounds of 10 tests" in (tmp_path / "a.html").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"batch": 5}, "Give their number too"),
        ({"rounds": 0}, "`rounds` must be"),
        ({"rounds": 2, "batch": 0}, "`batch` must be"),
        ({"rounds": 10**9}, "pairs to test"),
        ({"rounds": 2, "per_node": 5}, "Leave out `per_node`"),
        ({"rounds": 2, "test": TEST, "negatives": VALIDATION}, "given non-links"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(qlp.QlpError, match=message):
        qlp.evaluate(NETWORK, "ra", **options)
