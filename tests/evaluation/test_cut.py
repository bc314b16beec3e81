"""Dated networks: the cut, hiding the latest links, and the half-life."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import cosm
from sklearn.metrics import average_precision_score

import qlp
from qlp.engine.running.fingerprints import fingerprint
from qlp.evaluation.protocols import choose_protocol
from qlp.validation.splits import hold_outs, latest_splits


def messages(count, seed, start=0):
    """Rows (source, target, weight, day) among people who are each active for a while."""
    random = np.random.default_rng(seed)
    days = start + np.sort(random.uniform(0, 100, count))
    ends = (days[:, None] * 0.6 + random.integers(0, 25, (count, 2))).astype(int) % 75
    return [
        (u, v, int(random.integers(1, 5)), day)
        for (u, v), day in zip(ends.tolist(), days.tolist(), strict=True)
    ]


EARLY = messages(500, 0)


def read(rows, **options):
    return qlp.read_network(rows, columns="1,2,3", dates=4, **options)


def protocol_at(cut, network):
    others = dict.fromkeys(["folds", "test", "negatives", "validation"])
    return choose_protocol(network, cut=cut, skip_known=False, seed=0, **others)


@pytest.mark.parametrize("options", [{}, {"weighted": True}, {"directed": True}])
def test_changing_the_rows_after_the_cut_changes_no_score(options):
    repeats = [(u, v, 90, 150.0) for u, v, *_ in EARLY[::3]]
    newcomers = [(-node, node, 1, 120.0) for node in range(1, 30)]
    futures = [messages(60, 1, 100), messages(200, 2, 100) + repeats + newcomers]
    alone = qlp.fit(read(EARLY, **options))
    expected = list(alone.predict(top=10_000))
    for future in futures:
        network = read(EARLY + future, **options)
        training = protocol_at(100, network).network
        assert fingerprint(training) == fingerprint(alone.network)
        assert list(qlp.predict(training, top=10_000)) == expected

        result = qlp.evaluate(network, "auto", cut=100)
        assert (result.best.chosen, result.best.tunings) == ((alone.method,), (alone.tuning,))
        order = tuple if options.get("directed") else sorted
        later = {tuple(order(row[:2])) for row in future}
        nodes, linked = training.nodes, training.adjacency.toarray()
        pairs = [(u, v) for u in nodes for v in nodes if u != v and (u, v) == tuple(order((u, v)))]
        pairs = [(u, v) for u, v in pairs if not linked[training.index(u), training.index(v)]]
        labels = [pair in later for pair in pairs]
        scores = [float(f"{score:.10g}") for score in alone.score(pairs)]
        assert result.test_links == sum(labels)
        assert result.best.auc_pr.mean == pytest.approx(
            average_precision_score(labels, scores), 1e-4
        )


def test_a_cut_is_a_share_of_the_rows_or_a_date():
    rows = [(i % 7, (i * i + 1) % 11 + 7, f"{i + 1:02}/03/2020") for i in range(20)]
    network = qlp.read_network(rows, dates="3:%d/%m/%Y")
    for cut in (0.5, "0.5", "50%", "2020-03-11", "11 March 2020", "11/03/2020", 1583884800):
        assert protocol_at(cut, network).cut == "2020-03-11", cut
    assert qlp.evaluate(network, "pa").cut == "2020-03-17"
    refusals = {80: "a share such as 0.8", "2019": "before the cut", "soon": "no date"}
    for cut, message in (refusals | {"2021": "on or after the cut"}).items():
        with pytest.raises(qlp.QlpError, match=message):
            qlp.evaluate(network, "pa", cut=cut)
    with pytest.raises(qlp.QlpError, match="needs to know when"):
        qlp.evaluate("example:karate", cut=0.8)
    with pytest.raises(qlp.QlpError, match="only one of `folds` and `cut`"):
        qlp.evaluate(network, cut=0.8, folds=3)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 99), st.sampled_from([1e-9, 10, 40, 200]))
def test_a_hold_out_is_the_past_and_the_links_that_came_next(seed, step):
    rows = [(u, v, w, day // step * step) for u, v, w, day in messages(150, seed)]
    network, first = read(rows), {}
    for u, v, _, day in rows:
        first.setdefault(frozenset((network.index(u), network.index(v))), day)
    earliest_hidden = np.inf
    splits = list(latest_splits(network, 0.1))
    for split in splits:
        days = [first[frozenset(link)] for link in split.test.tolist()]
        assert split.training.dates.times.max() < min(days) <= max(days) < earliest_hidden
        assert split.training.link_count >= 1
        earliest_hidden = min(days)
    assert bool(splits) == (step < 100)
    assert len(next(hold_outs(network, 10, 0)).test)


def test_a_half_life_weights_each_link_by_its_last_sighting():
    network, weights = read(EARLY), np.zeros((75, 75))
    now = max(day for u, v, _, day in EARLY if u != v)
    for u, v, _, day in EARLY:
        i, j = network.index(u), network.index(v)
        weights[i, j] = weights[j, i] = (i != j) * 0.5 ** ((now - day) / 20)
    factors = np.outer(weights.sum(axis=0), weights.sum(axis=0)) ** 0.25
    dense = np.triu(factors * cosm(0.8 * weights / factors) ** 2 * (weights == 0), 1)
    top = qlp.predict(network, "nqlp-even:time=0.8,half_life=20", top=50)
    assert [link.score for link in top] == pytest.approx(-np.sort(-dense.ravel())[:50])
    why = qlp.explain(network, *top[0][:2], top.method)
    paths = sum(path.contribution for path in why.paths)
    assert paths + why.longer_walks == pytest.approx(why.amplitude)
    i, j = map(network.index, top[0][:2])
    assert paths == pytest.approx(0.32 * np.linalg.matrix_power(weights / factors, 2)[i, j])


def test_tuning_finds_that_recent_links_matter_and_its_text_gives_the_same_model():
    model = qlp.fit(read(EARLY))
    assert qlp.get_method(model.method).half_life < 50
    again = qlp.fit(read(EARLY), model.method)
    assert (again.tuning, list(again.predict())) == (None, list(model.predict()))
    undated = qlp.read_network([row[:2] for row in EARLY])
    timeless = qlp.predict(read(EARLY), "nqlp-odd:time=1,half_life=inf")
    assert list(timeless) == list(qlp.predict(undated, "nqlp-odd:time=1"))
    with pytest.raises(qlp.QlpError, match="a half-life needs dates"):
        qlp.predict(undated, model.method)


def test_the_plot_of_times_shows_a_walk_with_a_half_life():
    result = qlp.evaluate(read(EARLY), "nqlp-odd:half_life=10")
    assert len(result.plot(kind="time").axes[0].lines[0].get_xdata()) == 13


def test_leaves_of_one_hub_differ_by_their_dates():
    rows = [("hub", f"leaf{day:02}", day) for day in range(40)]
    (link,) = qlp.predict(qlp.read_network(rows, dates=3), "qlp-even:time=0.1,half_life=5", top=1)
    assert link[:2] == ("leaf38", "leaf39")


def test_directed_folds_rank_every_ordered_pair():
    network = qlp.read_network([row[:2] for row in EARLY], directed=True)
    result = qlp.evaluate(network, folds=2, sample="all")
    assert [each.method for each in result.methods] == ["nqlp-odd", "lo", "l3", "ch-l3", "pa"]
    assert (result.nodes, result.test_links) == (network.node_count, network.link_count)
    assert "no directed form" in result.notes[0]
