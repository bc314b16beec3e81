"""Test links against given non-links, and the metrics that go with them."""

import json
from itertools import permutations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from commands import run
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import average_precision_score, roc_auc_score

import qlp
from qlp.validation.metrics import ScoreHistogram

GRAPH = nx.powerlaw_cluster_graph(80, 3, 0.5, seed=1)
RANDOM = np.random.default_rng(0)
LINKS = RANDOM.permutation(list(GRAPH.edges))
TEST, VALIDATION, TRAIN = LINKS[:20], LINKS[20:50], LINKS[50:]
OWN = np.stack([np.repeat(TEST[:, :1], 6, axis=1), RANDOM.integers(0, 85, (20, 6))], axis=2)
SHARED = OWN.reshape(-1, 2)


def expected_over_ties(test, others, measure):
    """The mean of a function of the rank, with each link at every place in its tie."""
    values = []
    for score, rivals in zip(
        test, np.broadcast_to(others, (len(test), others.shape[-1])), strict=True
    ):
        ranks = 1 + (rivals > score).sum() + np.arange((rivals == score).sum() + 1)
        values.append(measure(ranks).mean())
    return pytest.approx(np.mean(values))


def check(result, test, others):
    labels = np.arange(test.size + others.size) < test.size
    scores = np.append(test, others)
    assert result.auc_roc.mean == pytest.approx(roc_auc_score(labels, scores))
    assert result.auc_pr.mean == pytest.approx(average_precision_score(labels, scores))
    assert result.mrr.mean == expected_over_ties(test, others, lambda ranks: 1 / ranks)
    for k, hits in result.hits.items():
        assert hits.mean == expected_over_ties(test, others, lambda ranks, k=k: ranks <= k)


def common_neighbours(pairs):
    matrix = np.zeros((85, 85))
    matrix[tuple(TRAIN.T)] = 1
    paths = (matrix + matrix.T) @ (matrix + matrix.T) * (1 - np.eye(85))
    return paths[pairs[..., 0], pairs[..., 1]]


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 2), min_size=2, max_size=6), st.integers(1, 4))
def test_hits_and_mrr_are_the_means_over_all_orders_of_ties(scores, k):
    orders = [sorted(order, key=lambda i: -scores[i]) for order in permutations(range(len(scores)))]
    ranks = np.array([order.index(0) + 1 for order in orders])
    counts = (np.bincount(some, minlength=3)[::-1] for some in (scores[:1], scores[1:]))
    link_ranks = ScoreHistogram(*counts).link_ranks
    assert link_ranks.hits_at(k) == pytest.approx((ranks <= k).mean())
    assert link_ranks.mean_reciprocal_rank() == pytest.approx((1 / ranks).mean())


def test_every_row_counts_against_a_shared_list():
    test = np.concatenate([TEST, TEST[:2], [[0, 84]], TRAIN[:1]])
    result = qlp.evaluate(TRAIN, "cn", test=test, negatives=SHARED, k=7)
    check(result.best, common_neighbours(test), common_neighbours(SHARED))
    assert (result.test_links, result.negatives, result.unknown_links) == (24, 120, 0)
    assert list(result.best.hits) == [1, 3, 7, 10, 20, 50, 100]
    assert "Test links that are training links too: 1" in " ".join(result.notes)
    assert "Hits@7" in repr(result)
    fewer = qlp.evaluate(TRAIN, "cn", test=test, negatives=SHARED, skip_known=True)
    check(fewer.best, common_neighbours(test[:-1]), common_neighbours(SHARED))


def test_a_label_column_gives_the_non_links(tmp_path):
    rows = pd.DataFrame(np.concatenate([TEST, SHARED]), columns=["u", "v"])
    rows.assign(label=[1] * 20 + [0] * 120).to_csv(tmp_path / "t.csv", index=False)
    result = qlp.evaluate(TRAIN, "cn", test=tmp_path / "t.csv")
    check(result.best, common_neighbours(TEST), common_neighbours(SHARED))
    with pytest.raises(qlp.QlpError, match="Keep one of the two"):
        qlp.evaluate(TRAIN, "cn", test=tmp_path / "t.csv", negatives=SHARED)


def test_a_name_that_starts_with_a_tilde_need_not_be_a_home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("~of-nobody.npy", OWN)
    assert qlp.evaluate(TRAIN, "cn", test=TEST, negatives="~of-nobody.npy").negatives_per_link


def test_each_link_against_its_own_list(tmp_path):
    table = np.hstack([np.repeat(TEST, 6, axis=0), SHARED])[::-1]
    np.savetxt(tmp_path / "four.tsv", table, "%d", "\t")
    np.savetxt(tmp_path / "three.csv", table[:, [0, 1, 3]], "%d", ",", header="u,v,w", comments="")
    np.save(tmp_path / "samples.npy", OWN)
    for negatives in [OWN, OWN.tolist(), OWN[:, :, 1], table, *tmp_path.iterdir()]:
        result = qlp.evaluate(TRAIN, "cn", test=TEST, negatives=negatives)
        assert result.negatives_per_link, negatives
        check(result.best, common_neighbours(TEST), common_neighbours(OWN))
    assert "each against 6 non-links of its own" in repr(result)
    with pytest.raises(qlp.QlpError, match="19 lists of non-links, and there are 20"):
        qlp.evaluate(TRAIN, "cn", test=TEST, negatives=OWN[1:])
    with pytest.raises(qlp.QlpError, match="none for 1"):
        qlp.evaluate(TRAIN, "cn", test=TEST, negatives=table[6:])


def test_without_a_list_every_other_candidate_is_a_non_link():
    network = qlp.read_network(TRAIN, node_count=80)
    others = np.array(list(nx.non_edges(GRAPH)))
    result = qlp.evaluate(network, "cn", test=TEST, validation=VALIDATION)
    check(result.best, common_neighbours(TEST), common_neighbours(others))


def test_tuning_looks_for_the_validation_links():
    network = qlp.read_network(TRAIN, node_count=80)
    (tuning,) = qlp.evaluate(network, "lo", test=TEST, validation=VALIDATION).best.tunings
    wanted = set(map(frozenset, VALIDATION.tolist()))
    for setting, precision in zip(tuning.settings, tuning.precision, strict=True):
        top = qlp.predict(network, setting, top=30)
        assert precision == pytest.approx(sum(frozenset(link[:2]) in wanted for link in top) / 30)
    with pytest.raises(qlp.QlpError, match="nothing to tune on"):
        qlp.evaluate(network, "lo", test=TEST, validation=TEST)


def test_a_new_node_of_a_bipartite_network_takes_the_side_opposite_its_partner():
    network = qlp.read_network([("a", "x"), ("a", "y"), ("b", "y")], bipartite=True)
    result = qlp.evaluate(network, "l3", test=[("b", "x")], negatives=[("z", "a"), ("c", "x")])
    assert (result.best.auc_roc.mean, result.nodes) == (1, 6)
    assert "no link could join" not in " ".join(result.notes)


@pytest.mark.parametrize("option", ["negatives", "validation"])
def test_they_need_test_links(option):
    with pytest.raises(qlp.QlpError, match=f"`{option}` goes with the links of `test`"):
        qlp.evaluate(TRAIN, "cn", **{option: SHARED})


def test_the_command_and_the_report(tmp_path):
    for name, rows in {"train": TRAIN, "test": TEST, "no": SHARED, "tune": VALIDATION}.items():
        np.savetxt(tmp_path / name, rows, "%d")
    files = [f"--{flag}={tmp_path / name}" for flag, name in FLAGS.items()]
    run("evaluate", str(tmp_path / "train"), *files, "-m", "cn", "-m", "nqlp-odd")
    row = pd.read_csv(tmp_path / "out.csv").iloc[0]
    scores = common_neighbours(TEST), common_neighbours(SHARED)
    assert row.hits_at_20 == expected_over_ties(*scores, lambda ranks: ranks <= 20)
    assert "Hits@50" in (tmp_path / "out.html").read_text()


FLAGS = {"test": "test", "negatives": "no", "validation": "tune"}
FLAGS |= {"output": "out.csv", "report": "out.html"}


def test_a_published_split(data):
    train, test, others = (
        data / f"benchmarks/ecoli-{n}.tsv" for n in ("train", "test", "negatives")
    )
    result = qlp.evaluate(train, "nqlp-odd:time=1", test=test, negatives=others)
    assert (result.nodes, result.test_links) == (1805, 1465)
    model = qlp.fit(train, "nqlp-odd:time=1")
    scores = [model.score(file, unknown="zero") for file in (test, others)]
    check(result.best, *(np.array([float(f"{x:.10g}") for x in some]) for some in scores))


@pytest.mark.parametrize("negatives", [SHARED, OWN], ids=["shared", "own"])
def test_the_mrr_of_ogb_takes_the_middle_rank_of_a_tie(negatives):
    test, others = common_neighbours(TEST)[:, None], common_neighbours(negatives)
    ranks = 0.5 * ((others > test).sum(axis=1) + (others >= test).sum(axis=1)) + 1
    result = qlp.evaluate(TRAIN, "cn", test=TEST, negatives=negatives).best
    assert result.ogb_mrr.mean == pytest.approx((1 / ranks).mean())
    assert result.ogb_mrr.mean < result.mrr.mean


def test_a_test_file_with_a_column_of_types_before_the_nodes(data, tmp_path):
    folder = data / "mishandled"
    test = f"--test={folder}/27a-typed-test-pairs.txt", "--test-columns=2,3,4"
    run("evaluate", f"{folder}/base-numbers.tsv", "-mra", *test, f"-o{tmp_path}/out.json")
    result = json.loads((tmp_path / "out.json").read_text())
    assert (result["nodes"], result["test_links"], result["negatives"]) == (6, 4, 4)
