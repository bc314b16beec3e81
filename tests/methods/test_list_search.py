"""The walk's exponents and low-rank term, and their tuning for each node's own list."""

from dataclasses import replace

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import sinm

import qlp
from qlp.engine.running.execution import Execution
from qlp.methods import list_search
from qlp.methods.shortlists import Shortlists
from qlp.validation.per_node import judge_lists
from qlp.validation.splits import split_by_node
from qlp.validation.tuning import TuningPlan

TEXT = (
    "nqlp-odd:time=1.5,exponent=0.5,second_exponent=0.25,outer_exponent=0.125,"
    "rank=4,rank_weight=0.5"
)


def ratings(users, items, seed=0, groups=4):
    """Rows of a user, an item and a rating. Users favour popular items, and those of a group."""
    random = np.random.default_rng(seed)
    is_own = np.arange(users)[:, None] % groups == np.arange(items) % groups
    chances = np.where(is_own, 0.5, 0.04) * random.uniform(0.2, 1, items)
    chances *= random.uniform(0.4, 1, (users, 1))
    links = np.argwhere(random.random((users, items)) < chances).tolist()
    return [(user, item, 1 + (user + item) % 5) for user, item in links]


def read(rows, weighted=False):
    rows = rows if weighted else [row[:2] for row in rows]
    return qlp.read_network(rows, sides=("user", "item"), weighted=weighted)


def plain_amplitudes(network, walk):
    """The formula by dense matrices, with the factor of each node's degree."""
    adjacency, second, degrees = reference.dense(network), network.sides, network.degrees
    factors = degrees ** -np.where(second, walk.second_exponent, walk.exponent)
    amplitudes = -sinm(walk.time * adjacency * np.outer(factors, factors))
    if walk.rank:
        roots = np.sqrt(np.outer(degrees, degrees))
        block = (adjacency / roots)[~second][:, second]
        left, values, right = np.linalg.svd(block, full_matrices=False)
        kept = np.zeros_like(adjacency)
        rank = walk.rank
        kept[np.ix_(~second, second)] = left[:, :rank] * values[:rank] @ right[:rank]
        truncated = (kept + kept.T) * roots * np.outer(factors, factors)
        amplitudes += walk.rank_weight * walk.time * truncated
    return amplitudes, degrees**walk.outer_exponent


def plain_scores(network, walk):
    amplitudes, outer = plain_amplitudes(network, walk)
    return (amplitudes * np.outer(outer, outer)) ** 2 * reference.candidates(network)


def all_scores(network, method):
    method = qlp.get_method(method) if isinstance(method, str) else method
    return method.prepare(network)(np.arange(network.node_count))


SMALL, LARGER = read(ratings(40, 30)), read(ratings(300, 120))


@settings(derandomize=True, max_examples=20, deadline=None)
@given(
    st.floats(0.1, 3),
    st.tuples(st.floats(0, 1), st.floats(0, 1), st.floats(-1, 1)),
    st.sampled_from([None, 1, 4, 500]),
    st.booleans(),
)
def test_scores_are_the_formula(time, exponents, rank, weighted):
    network = read(ratings(40, 30), weighted)
    walk = qlp.Walk("odd", time, True, None, *exponents, rank, rank and 0.5)
    expected = plain_scores(network, walk)
    scores = all_scores(network, walk)
    # The low-rank term is in float32. Its round-off follows its largest entries, which are those
    # of the links, however small the candidates' scores are.
    amplitudes, outer = plain_amplitudes(network, walk)
    error = 1e-5 if rank else 1e-9
    largest = np.abs(amplitudes * np.outer(outer, outer)).max()
    np.testing.assert_allclose(np.sqrt(scores), np.sqrt(expected), atol=error * largest)
    assert qlp.get_method(str(walk)) == walk


def test_the_usual_exponents_may_be_spelled_out():
    spelled = "nqlp-even:time=1,exponent=0.25,outer_exponent=0.125"
    network = qlp.read_network("example:karate")
    scores = [all_scores(network, text) for text in (spelled, "nqlp-even:time=1")]
    np.testing.assert_allclose(*scores, rtol=1e-12)


def test_the_low_rank_term_joins_no_two_components():
    others = [(100 + user, 100 + item, 1) for user, item, _ in ratings(12, 10, seed=1, groups=1)]
    links = qlp.predict(read(ratings(40, 30) + others), TEXT, top=10_000)
    assert len(links) > 500
    assert all((int(user) < 100) == (int(item) < 100) for user, item, _ in links)


def test_an_explanation_adds_up_with_the_low_rank_term():
    model = qlp.fit(SMALL, TEXT)
    user, item, score = model.predict(top=1)[0]
    ends = SMALL.index(f"user:{user}"), SMALL.index(f"item:{item}")
    why = model.explain(f"user:{user}", f"item:{item}")
    walk = qlp.get_method(TEXT)
    assert why.score == pytest.approx(score)
    assert why.amplitude == pytest.approx(plain_amplitudes(SMALL, walk)[0][ends], rel=1e-5)
    paths = sum(path.contribution for path in why.paths)
    assert paths + why.longer_walks == pytest.approx(why.amplitude)
    curve = walk.score_curve(SMALL, *ends)
    later = replace(walk, time=curve.times[50])
    assert curve.scores[50] == pytest.approx(plain_scores(SMALL, later)[ends], rel=1e-4)


def test_a_saved_model_keeps_its_singular_vectors(tmp_path, monkeypatch):
    model = qlp.fit(LARGER, TEXT)
    expected = list(model.predict(per_node=3))
    model.save(tmp_path / "model.qlp")
    monkeypatch.delattr("qlp.methods.walk.truncated_adjacency")
    loaded = qlp.load(tmp_path / "model.qlp")
    assert (loaded.method, list(loaded.predict(per_node=3))) == (TEXT, expected)
    user, item, score = expected[0]
    assert loaded.explain(f"user:{user}", f"item:{item}").score == pytest.approx(score)


def test_a_fitted_walk_finds_new_vectors_for_another_network():
    fitted = qlp.get_method(TEXT).fit(LARGER, TuningPlan()).method
    expected = all_scores(SMALL, TEXT)
    np.testing.assert_array_equal(all_scores(SMALL, fitted), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("nqlp-odd:exponent=1.5", "exponent must be from 0 to 1"),
        ("nqlp-odd:outer_exponent=nan", "must be from -1 to 1"),
        ("qlp-odd:exponent=0.5", "Give exponent to nqlp-odd"),
        ("nqlp-odd:time=1,rank=4", "time, rank and rank_weight together"),
        ("nqlp-odd:rank=4,rank_weight=1", "time, rank and rank_weight together"),
        ("nqlp-odd:time=1,rank=2.5,rank_weight=1", "whole number"),
        ("nqlp-odd:time=1,rank=0,rank_weight=1", "finite, positive"),
        ("nqlp-odd:time=1,rank=4,rank_weight=1", "a low-rank term needs two sides"),
        ("nqlp-odd:time=1,second_exponent=0.5", "second_exponent needs two sides"),
    ],
)
def test_bad_parameters_are_refused(text, message):
    with pytest.raises(qlp.QlpError, match=message):
        qlp.predict("example:karate", text)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("phase", "popularity", "weight"), [(2, 0, 0), (7, -0.25, 0.5)])
def test_shortlists_judge_as_whole_lists_do(weighted, phase, popularity, weight):
    network, execution = read(ratings(300, 120), weighted), Execution()
    users = np.flatnonzero(~network.sides & (np.diff(network.adjacency.indptr) > 1))[::2]
    split = split_by_node(network, users, 0.2, np.random.default_rng(0))
    shortlists = Shortlists([(split, users)], 10, 0.375, 5, [4], execution)
    moments = shortlists.moments(0.5, 0.25, 10)
    low_rank = (4, weight) if weight else ()
    time = phase / moments.radius
    walk = qlp.Walk("odd", time, True, None, 0.5, 0.25, 0.25 + popularity, *low_rank)
    whole = judge_lists(split, walk.scorer(split.layout.network), 10, execution, "Lists")
    short = shortlists.judge(moments, phase, popularity, 4, weight)
    assert whole.ndcg.mean() > 0.1
    by_layout = np.argsort(split.layout.position[whole.nodes])
    assert np.isclose(short.ndcg, whole.ndcg[by_layout]).mean() > 0.97


def test_a_split_by_node_hides_a_share_of_each_chosen_node():
    users = np.flatnonzero(~LARGER.sides)[:50]
    split = split_by_node(LARGER, users, 0.2, np.random.default_rng(0))
    lost = LARGER.degrees - split.training.degrees
    np.testing.assert_array_equal(lost[users], np.maximum(1, np.rint(LARGER.degrees[users] / 5)))
    assert lost[~LARGER.sides].sum() == lost[users].sum() == len(split.test)


def test_named_sides_are_tuned_for_each_list_and_the_text_gives_the_same_model():
    model = qlp.fit(LARGER)
    assert (model.tuning.per_node, model.tuning.ranks) == (True, 20)
    assert model.tuning.settings[model.tuning.best] == model.method
    assert "exponent=" in model.method
    assert "NDCG@20" in model.notes[0]
    again = qlp.fit(LARGER, model.method, threads=1)
    assert again.tuning is None
    assert list(again.predict(per_node=5)) == list(model.predict(per_node=5))
    assert qlp.fit(LARGER, threads=1).tuning == model.tuning


def test_a_named_walk_has_only_its_time_tuned():
    model = qlp.fit(LARGER, "nqlp-odd")
    assert model.tuning.per_node
    assert qlp.get_method(model.method) == qlp.Walk("odd", qlp.get_method(model.method).time)


def test_the_search_follows_the_data():
    """In one network popularity is all that there is to find, and in the other it misleads."""

    def popularity(rows):
        walk = qlp.get_method(qlp.fit(read(rows)).method)
        second = walk.exponent if walk.second_exponent is None else walk.second_exponent
        return walk.outer_exponent - second, walk.time

    random = np.random.default_rng(0)
    chances = 0.5 * np.arange(1, 201) ** -0.7
    by_popularity = np.argwhere(random.random((400, 200)) < chances).tolist()
    is_own = np.arange(400)[:, None] % 40 == np.arange(200) % 40
    by_group = np.argwhere(random.random((400, 200)) < np.where(is_own, 0.6, chances / 2)).tolist()
    assert popularity(by_popularity)[0] > popularity(by_group)[0]


def test_a_best_setting_at_the_edge_is_said(monkeypatch):
    def ever_longer(climb, point):
        return point.phase - np.abs(np.subtract(point, climb._start)).sum() / 2

    monkeypatch.setattr(list_search._Climb, "_merit", ever_longer)
    assert "at the edge of what is tried, in its time" in qlp.fit(LARGER).notes[1]


def test_few_users_get_only_their_time_tuned():
    model = qlp.fit(SMALL)
    assert model.tuning.per_node
    assert "exponent" not in model.method


@pytest.mark.parametrize("direction", [1, -1])
def test_the_corners_of_the_search_are_walks(monkeypatch, direction):
    def to_the_corner(climb, point):
        return direction * (point.exponent + point.second_exponent + point.popularity)

    monkeypatch.setattr(list_search._Climb, "_merit", to_the_corner)
    walk = qlp.get_method(qlp.fit(LARGER).method)
    assert (walk.exponent, walk.outer_exponent) == ((0.75, 1) if direction > 0 else (0, -0.75))
