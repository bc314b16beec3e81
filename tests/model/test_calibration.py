import networkx as nx
import numpy as np
import pytest

import qlp
from qlp.model import calibration
from qlp.validation.splits import random_split

WHOLE = qlp.read_network(nx.random_geometric_graph(1500, 0.05, seed=1))
SMALL = qlp.read_network("example:les-miserables")


def hide(network, share):
    split = random_split(network, share, np.random.default_rng(5))
    known, hidden = split.training, split.test
    return known, {frozenset(network.nodes[i] for i in link) for link in hidden.tolist()}


def hits(links, truth):
    return np.array([frozenset(link[:2]) in truth for link in links])


def by_pair(links):
    return dict(zip((frozenset(link[:2]) for link in links), links.probabilities, strict=True))


class Cliques:
    """Knows the clique of each node, and so exactly which pairs are true links."""

    def prepare(self, network):
        cliques = np.array(network.nodes) // 10
        return lambda columns: 1.0 + (cliques[:, None] == cliques[columns])


def test_missing_links_are_not_taken_for_negatives():
    """Taking them so would give a sure link a probability of a third."""
    known, truth = hide(qlp.read_network(nx.caveman_graph(40, 10)), 0.1)
    links = qlp.predict(known, Cliques(), top=5000, probability=True)
    assert links.probabilities[hits(links, truth)].min() > 0.9
    assert links.probabilities[~hits(links, truth)].max() < 0.01


@pytest.mark.parametrize(("share", "method"), [(0.1, "ra"), (0.25, "nqlp-even:time=0.5")])
def test_probabilities_come_true(share, method):
    known, truth = hide(WHOLE, share)
    links = qlp.predict(known, method, top=3 * len(truth), missing_share=share)
    for part in np.split(np.arange(len(links)), [len(truth)]):
        assert links.probabilities[part].sum() == pytest.approx(hits(links, truth)[part].sum(), 0.2)
    assert (np.diff(links.probabilities) <= 0).all()


@pytest.mark.parametrize("options", [{"top": 800}, {"per_node": 1}])
def test_probabilities_from_a_sample_of_nodes_come_true(options, monkeypatch):
    known, truth = hide(WHOLE, 0.1)
    from_all = qlp.predict(known, "ra", probability=True, **options).probabilities.sum()
    monkeypatch.setattr(calibration, "_BUDGET_WORK", 0)
    monkeypatch.setattr(calibration, "_TOP_DEPTH", 500)
    links = qlp.predict(known, "ra", probability=True, **options)
    assert "a sample of" in " ".join(links.notes)
    assert links.probabilities.sum() == pytest.approx(from_all, rel=0.15)
    assert links.probabilities.sum() == pytest.approx(hits(links, truth).sum(), rel=0.25)


@pytest.mark.parametrize(
    "reading",
    [{}, {"weighted": True}, {"bipartite": True}],
    ids=["plain", "weighted", "bipartite"],
)
def test_a_pair_has_one_probability_however_it_is_asked_for(reading, monkeypatch):
    monkeypatch.setattr(calibration, "_FOLDS", 3)
    graph = nx.davis_southern_women_graph() if "bipartite" in reading else nx.les_miserables_graph()
    network = qlp.read_network(graph, **reading)
    whole = qlp.predict(network, "l3", top=10**6, probability=True)
    expected = by_pair(whole)
    given = [link[:2] for link in whole[::-7]]
    for options in ({"top": 7}, {"per_node": 2}, {"nodes": given[0]}, {"pairs": given}):
        found = by_pair(qlp.predict(network, "l3", probability=True, **options))
        assert found
        assert found.items() <= expected.items()


def test_a_pair_without_evidence_is_unlikely_but_possible():
    links = qlp.predict(SMALL, "cn", pairs=[("Napoleon", "Brujon")], probability=True)
    assert links[0].score == 0
    assert 0 < links.probabilities[0] < 0.01


def longest_top(probabilities, precision):
    lengths = range(1, len(probabilities) + 1)
    return max((k for k in lengths if np.mean(probabilities[:k]) >= precision), default=0)


@pytest.mark.parametrize("guess_is_short", [False, True])
def test_min_precision_keeps_the_longest_top_however_long(guess_is_short, monkeypatch):
    if guess_is_short:
        monkeypatch.setattr(calibration.Calibration, "list_length", lambda *_: 1)
    whole = qlp.predict(SMALL, "ra", top=10**6, probability=True)
    length = longest_top(whole.probabilities, 0.05)
    assert 100 < length < len(whole)
    assert list(qlp.predict(SMALL, "ra", min_precision=0.05)) == whole[:length]
    assert list(qlp.predict(SMALL, "ra", min_precision=0.05, top=120)) == whole[:120]


def test_min_precision_ends_each_nodes_list():
    whole = qlp.predict(SMALL, "ra", per_node=5, probability=True)
    expected = []
    for node in SMALL.nodes:
        own = [place for place, link in enumerate(whole) if link.source == node]
        expected += [whole[place] for place in own[: longest_top(whole.probabilities[own], 0.3)]]
    assert 0 < len(expected) < len(whole)
    assert list(qlp.predict(SMALL, "ra", per_node=5, min_precision=0.3)) == expected


def test_min_precision_leaves_given_pairs_in_their_order():
    whole = qlp.predict(SMALL, "ra", top=60, probability=True)
    kept = qlp.predict(SMALL, "ra", pairs=[link[:2] for link in whole[::-1]], min_precision=0.6)
    assert len(kept) == longest_top(whole.probabilities, 0.6)
    assert (np.diff(kept.probabilities) >= 0).all()


def test_a_precision_out_of_reach_gives_an_empty_list_that_says_so():
    links = qlp.predict(nx.gnm_random_graph(200, 800, seed=1), "cn", min_precision=0.5)
    assert links.to_dict() == {"source": [], "target": [], "score": [], "probability": []}
    assert "No list reaches a precision of 0.5" in links.notes[-1]


def test_the_column_is_there_only_on_request_and_links_stay_triples():
    plain, rated = (qlp.predict(SMALL, "ra", probability=wanted) for wanted in (False, True))
    assert plain.probabilities is None
    assert list(rated.to_dict()) == [*plain.to_dict(), "probability"]
    assert list(rated) == list(plain)


@pytest.mark.parametrize("option", ["min_precision", "missing_share"])
@pytest.mark.parametrize("value", [0, 10, float("nan"), "0.5", True])
def test_a_bad_share_is_refused(option, value):
    with pytest.raises(qlp.QlpError, match=f"`{option}` must lie between"):
        qlp.predict(SMALL, **{option: value})


def test_a_network_too_small_to_calibrate_is_refused():
    with pytest.raises(qlp.QlpError, match="at least 30 links"):
        qlp.predict("example:florentine", probability=True)


def test_the_top_of_a_real_network_holds_the_links_that_it_promises(data):
    known, truth = hide(qlp.read_network(data / "paper" / "out.petster-hamster"), 0.1)
    links = qlp.predict(known, "ra", top=len(truth), probability=True)
    assert links.probabilities.sum() == pytest.approx(hits(links, truth).sum(), rel=0.2)
