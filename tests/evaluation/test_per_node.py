"""Each node's own list, against a plain computation of LightGCN's rule."""

import json
import math
from collections import defaultdict

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from commands import run
from hypothesis import given, settings
from hypothesis import strategies as st

import qlp
from qlp.network.direction import doubled
from qlp.validation.splits import Folds

SIDES = ("user", "item")


def plain_means(score, candidates, test, length):
    """Recall, NDCG and hit rate. Ties go by name, and a pair that scores 0 is not listed."""
    wanted, rows = defaultdict(set), []
    for node, partner in test:
        wanted[node].add(partner)
    for node, partners in wanted.items():
        scored = [(round(score(node, other), 10), other) for other in candidates(node)]
        ranked = sorted((-value, str(other), other) for value, other in scored if value)
        hits = [other in partners for *_, other in ranked[:length]]
        gain = sum(hit / math.log2(place + 2) for place, hit in enumerate(hits))
        ideal = sum(1 / math.log2(place + 2) for place in range(min(length, len(partners))))
        rows.append((sum(hits) / len(partners), gain / ideal, any(hits)))
    return pytest.approx(np.mean(rows, axis=0))


def means(result):
    own = result.best.per_node
    return [own.recall.mean, own.ndcg.mean, own.hit_rate.mean]


def ratings(seed, count=500):
    """Training, validation and test rows. Users and items both count from 0."""
    random = np.random.default_rng(seed)
    rows = np.column_stack([random.integers(0, 40, count), random.geometric(0.06, count) % 45])
    rows = list(map(tuple, random.permutation(np.unique(rows, axis=0)).tolist()))
    return rows[110:], rows[:40], rows[40:110]


def three_steps(train):
    """l3 between users and items."""
    matrix = np.zeros((100, 100))
    matrix[tuple(np.transpose(train))] = 1
    users, items = (1 / np.sqrt(matrix.sum(axis=axis).clip(min=1)) for axis in (1, 0))
    scores = (matrix * items) @ (matrix.T * users) @ matrix
    return lambda user, item: scores[user, item]


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.sampled_from([1, 5, 20, 200]), st.booleans())
def test_users_lists_leave_out_training_items_alone(seed, length, with_validation):
    train, validation, test = ratings(seed)
    test += [(77, 3), (3, 77), (77, 77)]  # Training has neither user 77 nor item 77.
    known = set(train)
    network = qlp.read_network(train, sides=SIDES)
    result = qlp.evaluate(
        network,
        "l3",
        test=test,
        validation=validation if with_validation else None,
        per_node=length,
    )

    def candidates(user):
        return [item for item in range(100) if (user, item) not in known]

    assert means(result) == plain_means(three_steps(train), candidates, test, length)
    assert (result.test_links, result.tested_nodes) == (73, len({user for user, _ in test}))
    assert result.best.auc_pr is None


@pytest.mark.parametrize("directed", [False, True])
def test_folds_of_a_network_without_sides(directed):
    graph = nx.gnm_random_graph(40, 200, seed=0, directed=directed)
    network = qlp.read_network(graph, directed=directed)
    result = qlp.evaluate(network, "pa", folds=3, per_node=5).best.per_node
    nodes = network.nodes * 2
    for fold, split in enumerate(Folds(doubled(network), 3, 0)):
        test = [(nodes[i], nodes[j]) for i, j in split.test]
        seen = graph.copy()
        seen.remove_edges_from(test)
        out, into = (seen.out_degree, seen.in_degree) if directed else (seen.degree, seen.degree)
        expected = plain_means(
            lambda u, v, out=out, into=into: out[u] * into[v],
            lambda u, seen=seen: set(seen) - set(seen[u]) - {u},
            test if directed else test + [link[::-1] for link in test],
            5,
        )
        assert [m.folds[fold] for m in (result.recall, result.ndcg, result.hit_rate)] == expected


def test_a_cut_in_time():
    train, _, test = ratings(1)
    test = [(u, i) for u, i in test if u in dict(train) and i in {item for _, item in train}]
    frame = pd.DataFrame([(*row, 1) for row in train] + [(*row, 2) for row in test])
    network = qlp.read_network(frame.set_axis([*SIDES, "day"], axis=1), sides=SIDES, dates="day")
    assert means(qlp.evaluate(network, "l3", cut=2, per_node=5)) == plain_means(
        three_steps(train), lambda u: [i for i in range(45) if (u, i) not in train], test, 5
    )


def test_tuning_judges_the_same_lists_on_the_validation_links():
    train, validation, test = ratings(2)
    network = qlp.read_network(train, sides=SIDES)
    validation = [(u, i) for u, i in validation if f"item:{i}" in network and u in dict(train)]
    (tuning,) = qlp.evaluate(
        network, "ease", test=test, validation=validation, per_node=12
    ).best.tunings
    judged = qlp.evaluate(network, tuning.settings, test=validation, per_node=12).methods
    assert tuning.quality == pytest.approx([each.per_node.ndcg.mean for each in judged])


def test_a_sample_gives_an_interval_around_the_exact_value():
    graph = nx.powerlaw_cluster_graph(1500, 4, 0.6, seed=0)
    exact, sampled = (
        qlp.evaluate(graph, "ra", folds=2, per_node=10, sample=s) for s in (None, 256)
    )
    estimate = sampled.best.per_node.ndcg
    assert (exact.sampled_nodes, sampled.sampled_nodes) == (None, 256)
    assert 0 < abs(estimate.mean - exact.best.per_node.ndcg.mean) < estimate.margin < 0.04


LEAVE_ONE_OUT = {
    "tabs": lambda u, i, others: "\t".join(map(str, [u, i, *others])),
    "commas": lambda u, i, others: ",".join(map(str, [u, i, *others])),
    "ncf": lambda u, i, others: "\t".join([f"({u},{i})", *map(str, others)]),
    "ncf with spaces": lambda u, i, others: " ".join([f"({u}, {i})", *map(str, others)]),
    "a list in a cell": lambda u, i, others: f'{u},{i},"{others}"',
    "only the user": lambda u, i, others: " ".join(map(str, [u, *others])),
    "array": None,
    "frame": None,
}


@pytest.mark.parametrize("options", [{"sides": SIDES}, {"bipartite": True}])
@pytest.mark.parametrize("form", LEAVE_ONE_OUT)
def test_leave_one_out_files(form, options, tmp_path):
    train, _, test = ratings(3)
    train += [(0, 0)] if (0, 0) not in train + test else []
    test, random = [*dict(test).items(), (77, 77)], np.random.default_rng(0)
    others = {
        u: random.permutation([j for j in range(45) if (u, j) not in train and j != i])[:9].tolist()
        for u, i in test
    }
    negatives = np.array([[u, i, *others[u]] for u, i in reversed(test)])
    if form == "frame":
        negatives = pd.DataFrame(negatives)
    elif form != "array":
        negatives = tmp_path / "test.negative"
        negatives.write_text("".join(f"{LEAVE_ONE_OUT[form](u, i, others[u])}\n" for u, i in test))
    network = qlp.read_network(train, **options)
    result = qlp.evaluate(network, "l3", test=test, negatives=negatives, per_node=3)
    assert (result.negatives, result.negatives_per_link) == (9 * len(test), True)
    assert "no link could join" not in " ".join(result.notes)
    items = dict(test)
    assert means(result) == plain_means(
        three_steps(train), lambda user: [items[user], *others[user]], test, 3
    )


def test_leave_one_out_with_words_and_a_missing_row(tmp_path):
    network = qlp.read_network([(u, i) for u in "ab" for i in "wxyz" if u + i != "aw"], sides=SIDES)
    (tmp_path / "no").write_text("('a', 'w')\tx\ty\n(c,x)\tw\tz\n")
    result = qlp.evaluate(network, "l3", test=[("a", "w"), ("c", "x")], negatives=tmp_path / "no")
    assert (result.negatives, result.nodes) == (4, 7)
    with pytest.raises(qlp.QlpError, match="but none for 1, such as user:d"):
        qlp.evaluate(network, "l3", test=[("a", "w"), ("d", "x")], negatives=tmp_path / "no")


def test_a_wide_file_is_never_read_as_its_first_two_columns(tmp_path):
    train, _, test = ratings(3)
    network, test = qlp.read_network(train, sides=SIDES), list(dict(test).items())
    (tmp_path / "no").write_text("".join(f"{u}\t{i}\t1\t2\t3\n" for u, i in test))
    file = qlp.PairFile(tmp_path / "no", columns="1,2")
    assert qlp.evaluate(network, "pa", test=test, negatives=file).negatives == 3 * len(test)
    with (tmp_path / "no").open("rb") as stream, pytest.raises(qlp.QlpError, match="as a file"):
        qlp.evaluate(network, "pa", test=test, negatives=qlp.PairFile(stream, columns="1,2"))


def test_ease_on_movielens(data):
    """A dense inverse and a plain sort of every user's scores gave this figure too."""
    train, test = (data / f"recommend/ml-1m-{part}.tsv.gz" for part in ("train", "test"))
    network = qlp.read_network(train, sides=SIDES)
    result = qlp.evaluate(network, "ease:regularisation=930", test=test, per_node=20)
    assert result.best.per_node.ndcg.mean == pytest.approx(0.32697, abs=2e-5)


@pytest.mark.parametrize("option", ["--bipartite", "--sides=user,item"])
def test_the_mishandled_wide_file(data, option, tmp_path):
    folder = data / "mishandled"
    files = f"--test={folder}/base-test.tsv", f"--negatives={folder}/08a-wide-negatives.tsv"
    run("evaluate", f"{folder}/base-train.tsv", option, "-ml3", *files, f"-o{tmp_path}/out.json")
    result = json.loads((tmp_path / "out.json").read_text())
    assert (result["nodes"], result["test_links"], result["negatives"]) == (18, 6, 30)


def test_the_files_and_the_page_hold_the_measures(tmp_path):
    files = [
        f"--{flag}={tmp_path / name}" for flag, name in (("output", "a.csv"), ("report", "a.html"))
    ]
    run("evaluate", "example:karate", "-mra", "-mnqlp-odd", "--folds=2", "--per-node=5", *files)
    result = qlp.evaluate("example:karate", ["ra", "nqlp-odd"], folds=2, per_node=5)
    row = pd.read_csv(tmp_path / "a.csv", index_col=0).loc[result.best.method]
    assert [row.recall_at_5, row.ndcg_at_5, row.hit_rate_at_5] == pytest.approx(means(result))
    assert result.best is max(result.methods, key=lambda each: each.per_node.ndcg.mean)
    assert result.to_dict()["methods"][0]["per_node"]["ndcg"]["mean"] > 0
    for text in ((tmp_path / "a.html").read_text(), repr(result)):
        assert "Recall@5" in text
        assert f"{result.best.per_node.ndcg.mean:.3f}" in text
        assert "AUC-PR" not in text
    with pytest.raises(qlp.QlpError, match="Leave out `per_node`"):
        result.plot(kind="roc")


@pytest.mark.parametrize(
    ("options", "message"), [({"per_node": 0}, "at least 1"), ({"per_node": 5, "k": 3}, "`k` is")]
)
def test_bad_options(options, message):
    with pytest.raises(qlp.QlpError, match=message):
        qlp.evaluate("example:karate", "ra", **options)
