"""The protocol: folds, given test links, tuning, comparison and bad input."""

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import qlp
from qlp import QlpError
from qlp.methods.blend.method import TrainedBlend
from qlp.validation import tuning
from qlp.validation.splits import Folds

NETWORK = qlp.read_network("example:les-miserables")


def named_links(network, rows=None):
    rows = network.links() if rows is None else rows
    return {frozenset((network.nodes[i], network.nodes[j])) for i, j in rows}


class Spy:
    """Common neighbours, keeping the links of each network that it is shown."""

    name = "spy"

    def __init__(self):
        self.seen = []

    def prepare(self, network):
        self.seen.append(named_links(network))
        return lambda columns: network.adjacency @ network.adjacency[:, columns]


def test_each_link_is_tested_once_and_all_methods_see_the_same_folds():
    first, second = Spy(), Spy()
    qlp.evaluate(NETWORK, [first, "ra", second], folds=4)
    assert first.seen == second.seen
    hidden = [named_links(NETWORK) - training for training in first.seen]
    assert sorted(map(len, hidden)) == [63, 63, 64, 64]
    assert set().union(*hidden) == named_links(NETWORK)


@pytest.mark.parametrize("method", ["auto", "lo", "katz"])
def test_tuning_is_shown_only_the_training_links_of_its_fold(method, monkeypatch):
    shown, tune = [], tuning.tune

    def watched(network, settings, make_scorer, plan):
        shown.append(named_links(network))
        return tune(network, settings, make_scorer, plan)

    monkeypatch.setattr("qlp.methods.base.tune", watched)
    qlp.evaluate(NETWORK, method, folds=2)
    tests = [named_links(NETWORK, split.test) for split in Folds(NETWORK, 2, 0)]
    assert shown == [named_links(NETWORK) - test for test in tests]


@pytest.mark.parametrize("method", ["auto", "lo"])
def test_a_fold_equals_a_run_on_a_network_that_never_held_its_test_links(method):
    """Any leak, be it through a degree or a spectral radius, would tell the two apart."""
    test = named_links(NETWORK, next(iter(Folds(NETWORK, 2, 0))).test)
    fresh = nx.empty_graph(NETWORK.nodes)
    fresh.add_edges_from(map(tuple, named_links(NETWORK) - test))
    (folded,) = qlp.evaluate(NETWORK, method, folds=2).methods
    (given,) = qlp.evaluate(fresh, method, test=list(map(tuple, test))).methods
    assert folded.tunings[0] == given.tunings[0] == qlp.predict(fresh, method).tuning
    assert folded.auc_pr.folds[0] == given.auc_pr.mean
    assert folded.auc_roc.folds[0] == given.auc_roc.mean


def test_tuning_once_keeps_the_choice_of_the_first_fold():
    (each,) = qlp.evaluate(NETWORK, "lo", folds=3).methods
    once = qlp.evaluate(NETWORK, "lo", folds=3, tune_once=True)
    assert len(set(each.chosen)) > 1
    assert once.best.chosen == each.chosen[:1] * 3
    assert any("tuned once" in note for note in once.notes)


def test_tuning_once_keeps_blend_to_the_threads_that_were_given(monkeypatch):
    widths, score_shortlist = [], TrainedBlend.of

    def watched(*arguments):
        widths.append(arguments[-1].runner.width)
        return score_shortlist(*arguments)

    monkeypatch.setattr(TrainedBlend, "of", staticmethod(watched))
    qlp.evaluate("example:florentine", "blend", folds=2, tune_once=True, threads=7)
    assert widths == [7, 7]


@pytest.mark.parametrize(
    ("methods", "note"),
    [
        (["lo", "ra"], "Parameters were tuned on 20 validation links."),
        (["cn", "ra"], "No method was tuned on the 20 validation links."),
        (["blend", "ra"], "Parameters were tuned on 20 validation links."),
    ],
)
def test_the_note_on_validation_links_says_who_was_tuned_on_them(methods, note):
    links = list(nx.karate_club_graph().edges)
    test, validation = links[1::8], links[::4]
    training = nx.karate_club_graph()
    training.remove_edges_from(test + validation)
    result = qlp.evaluate(training, methods, test=test, validation=validation + test[:2])
    assert f"{note} Left out 2 that are test links, loops or of unknown nodes." in result.notes


def test_the_seed_decides_the_result_and_threads_and_row_order_do_not():
    rows = list(nx.les_miserables_graph().edges)

    def run(rows, **options):
        return qlp.evaluate(rows, ["nqlp-odd:time=1", "ra"], folds=3, **options).methods

    assert run(rows, threads=1) == run([row[::-1] for row in rows[::-1]], threads=3)
    assert run(rows) != run(rows, seed=1)


def test_a_checkpoint_gives_the_same_result_and_refuses_other_folds(tmp_path):
    plain = qlp.evaluate(NETWORK, "l3", folds=2)
    for _ in range(2):
        assert qlp.evaluate(NETWORK, "l3", folds=2, checkpoint=tmp_path) == plain
    with pytest.raises(QlpError, match="other parameters"):
        qlp.evaluate(NETWORK, "l3", folds=3, checkpoint=tmp_path)


def test_the_comparison_is_a_corrected_paired_t_test():
    result = qlp.evaluate(NETWORK, ["l3", "ra"], folds=5)
    other, best = result.methods
    assert result.best is best
    differences = np.subtract(other.auc_pr.folds, best.auc_pr.folds)
    t = stats.ttest_rel(other.auc_pr.folds, best.auc_pr.folds).statistic / np.sqrt(1 + 5 / 4)
    assert other.versus_best.p_value == pytest.approx(2 * stats.t.sf(abs(t), 4))
    assert other.versus_best.difference == pytest.approx(differences.mean())
    assert other.versus_best.margin == pytest.approx(stats.t.ppf(0.975, 4) * differences.mean() / t)
    assert best.auc_pr.std == pytest.approx(stats.tstd(best.auc_pr.folds))


def test_a_method_does_not_differ_from_itself():
    assert qlp.evaluate(NETWORK, ["ra", "ra"], folds=2).methods[1].versus_best.p_value == 1


@pytest.mark.parametrize(
    ("options", "left_out"),
    [({}, ""), ({"weighted": True}, "ch-l3, ch-l2"), ({"bipartite": True}, "nqlp-even, ra, ch-l2")],
)
def test_the_default_methods_are_those_that_suit_the_network(options, left_out):
    graph = nx.Graph((left, right) for left in range(4) for right in range(4, 9))
    graph.remove_edge(0, 8)
    nx.set_edge_attributes(graph, 2.0, "weight")
    result = qlp.evaluate(qlp.read_network(graph, **options), folds=2)
    every = ["nqlp-even", "nqlp-odd", "lo", "l3", "ch-l3", "ra", "ch-l2", "pa"]
    assert [each.method for each in result.methods] == [
        name for name in every if name not in left_out.split(", ")
    ]
    assert result.notes[0].startswith(f"Left out {left_out}:") == bool(left_out)
    assert any("too small to tune" in note for note in result.notes)


def test_test_links_that_are_unknown_unreachable_or_known_are_reported():
    graph = nx.path_graph("abcde")
    graph.add_node("f")
    test = ["ac", "ca", "af", "az", "za", "yz", "bb", "ba"]
    result = qlp.evaluate(graph, "cn", test=list(map(tuple, test)), skip_known=True)
    assert (result.test_links, result.unreachable_links, result.unknown_links) == (2, 1, 2)
    assert "1 already in the network, 1 from a node to itself" in result.notes[0]
    assert result.best.auc_pr.mean == pytest.approx((1 / 3 + 2 / 11) / 2)


@pytest.mark.parametrize("directed", [False, True])
def test_a_node_with_only_a_self_loop_has_no_training_link(directed):
    network = qlp.read_network([(0, 1), (1, 2), (3, 3)], keep_self_loops=True, directed=directed)
    assert qlp.evaluate(network, "l3", test=[(0, 3), (0, 2)]).unreachable_links == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"folds": 255}, r"more folds \(255\) than links \(254\)"),
        ({"folds": 1}, "`folds` must be a whole number of at least 2"),
        ({"folds": 3, "test": [("Myriel", "Javert")]}, "only one of `folds` and `test`"),
        ({"test": [("Valjean", "Javert")]}, "overlaps the training links.*Javert – Valjean"),
        ({"test": [("Valjean", "Javert")], "skip_known": True}, "no link to test"),
        ({"test": [("x", "y")]}, "shares no node"),
        ({"test": [("x", "Javert")]}, "no link between two nodes"),
        ({"test": []}, "no links|empty"),
        ({"skip_known": True}, "`test`"),
        ({"methods": ["ra", "katz:beta=0.5"]}, "diverges"),
        ({"methods": []}, "empty"),
        ({"methods": 3}, "not a method"),
        ({"k": 0}, "`k` must be"),
        ({"k": 10**6}, "only 2,672 pairs"),
        ({"sample": "some"}, "`sample`"),
        ({"sample": 5}, "at least 32"),
        ({"sample": 32, "test": [("Myriel", "Myriel"), ("Napoleon", "OldMan")]}, "larger `sample`"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(QlpError, match=message):
        qlp.evaluate(NETWORK, **{"methods": "ra"} | arguments)


def test_a_ranking_needs_a_pair_that_is_not_a_link():
    with pytest.raises(QlpError, match="complete graph"):
        qlp.evaluate(nx.complete_graph(6))
    with pytest.raises(QlpError, match="no prediction could be wrong"):
        qlp.evaluate(nx.path_graph(3), test=[(0, 2)])
