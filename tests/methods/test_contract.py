"""What every method must do, built in or not."""

import pickle
import random
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
import reference

import qlp
from qlp.cli.options import METHOD_LIST
from qlp.methods.catalog import METHODS


class Closeness:
    """A user's method, whose scores are negative and come as a dense array."""

    def prepare(self, network):
        graph = nx.from_scipy_sparse_array(network.adjacency)
        distances = nx.floyd_warshall_numpy(graph, weight=None)
        return lambda columns: -distances[:, columns].clip(max=99)


EVERY = pytest.mark.parametrize("method", [*METHODS, Closeness()], ids=[*METHODS, "own"])
EVEN = {"nqlp-even", "qlp-even", "ra", "cn", "aa", "jaccard", "ch-l2"}
LINKS = list(nx.les_miserables_graph().edges)


@EVERY
def test_threads_and_row_order_change_nothing(method):
    shuffled = [link[:: random.Random(str(link)).choice([1, -1])] for link in LINKS]
    random.Random(0).shuffle(shuffled)
    expected = list(qlp.predict(LINKS, method, top=500, threads=1))
    assert len(expected) == 500
    assert list(qlp.predict(shuffled, method, top=500, threads=5)) == expected


@EVERY
def test_every_query_gives_the_same_scores(method):
    network = qlp.read_network(LINKS)
    if isinstance(method, str):  # Tuning follows the question, so the setting is fixed first.
        method = qlp.fit(network, method).method
    scores = reference.all_scores(network, method)
    assert not scores[~reference.candidates(network)].any()
    given = list(nx.non_edges(nx.Graph(LINKS)))[::9]
    for query in ({"per_node": 3}, {"nodes": ["Myriel", "Javert"]}, {"pairs": given}):
        links = qlp.predict(network, method, **query)
        expected = [scores[network.index(u), network.index(v)] for u, v, _ in links]
        assert len(links) >= 20
        np.testing.assert_allclose([link.score for link in links], expected, rtol=1e-9, atol=1e-14)


@EVERY
def test_bipartite_networks(method):
    network = qlp.read_network(nx.davis_southern_women_graph(), bipartite=True)
    if method in EVEN:
        with pytest.raises(qlp.QlpError, match="even length"):
            qlp.predict(network, method)
        return
    links = qlp.predict(network, method, top=1000)
    assert len(links) > 100
    assert all(
        network.sides[network.index(u)] != network.sides[network.index(v)] for u, v, _ in links
    )
    assert method != "auto" or links.method.startswith("nqlp-odd")


@pytest.mark.parametrize("method", METHODS)
def test_weights_count_or_are_refused(method):
    weighted = qlp.read_network(nx.les_miserables_graph(), weighted=True)
    if method in {"jaccard", "ch-l2", "ch-l3", "cha"}:
        with pytest.raises(qlp.QlpError, match="no weighted form"):
            qlp.predict(weighted, method)
    else:
        assert list(qlp.predict(weighted, method)) != list(qlp.predict(LINKS, method))


@pytest.mark.parametrize("name", METHODS)
def test_methods_are_small_values(name):
    method = qlp.get_method(name)
    assert isinstance(method, qlp.Method)
    assert str(method) == name
    assert f"{name}: {METHODS[name].summary}" in METHOD_LIST.splitlines()
    assert {pickle.loads(pickle.dumps(method))} == {method}
    with pytest.raises(AttributeError):
        method.anything = 1


def test_the_chosen_method_can_be_given_again():
    tuned = qlp.predict(LINKS)
    assert list(qlp.predict(LINKS, tuned.method)) == list(tuned)


def test_prepare_gives_columns_in_the_order_asked():
    network = qlp.read_network(LINKS)
    columns = qlp.get_method("cn").prepare(network)(np.array([9, 2, 9]))
    np.testing.assert_array_equal(columns, reference.all_scores(network, "cn")[:, [9, 2, 9]])


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("method", ["spm", "katz", "l3"])
def test_prepare_gives_the_scores_of_the_model(method, directed):
    network = qlp.read_network(LINKS, directed=directed)
    columns = qlp.get_method(method).prepare(network)(np.arange(network.node_count))
    links = qlp.predict(network, method, top=200)
    found = [columns[network.index(target), network.index(source)] for source, target, _ in links]
    np.testing.assert_allclose(found, [link.score for link in links], rtol=1e-9)


def test_the_catalogue_loads_no_method():
    script = "import sys, qlp.methods.catalog; print({'scipy', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("nqlp-od", "Did you mean 'nqlp-odd'"),
        ("lo:time=1", "takes alpha"),
        ("ra:x=1", "takes none"),
        ("lo:alpha=big", "must be a number"),
        ("lo:alpha=1,alpha=2", "twice"),
        ("lo:alpha=1e300", "must lie between"),
        ("ch-l3:rule=1", "2020 or 2022"),
        (len, "not a method"),
        (Closeness, "not a method"),
    ],
)
def test_bad_methods(method, message):
    with pytest.raises(qlp.QlpError, match=message):
        qlp.predict(LINKS, method)


@pytest.mark.parametrize(
    ("score", "message"),
    [
        (lambda columns: np.ones((len(columns), 5)), "shape"),
        (lambda columns: np.full((77, len(columns)), np.nan), "not finite"),
    ],
)
def test_bad_scores_from_a_users_method(score, message):
    class Broken:
        def prepare(self, network):
            return score

    with pytest.raises(qlp.QlpError, match=f"Broken.*{message}"):
        qlp.predict(LINKS, Broken())


class TwoSteps:
    """A user's method: the counts of paths of length 2, after ``change(counts, network)``."""

    def __init__(self, change):
        self.change = change

    def prepare(self, network):
        scores = self.change((network.adjacency @ network.adjacency).toarray(), network)
        return lambda columns: scores[:, columns]


@pytest.mark.parametrize("run", [qlp.predict, qlp.evaluate])
def test_a_users_method_that_is_not_symmetric_is_refused(run):
    by_degree_of_one_end = TwoSteps(lambda counts, network: counts / network.degrees.clip(min=1))
    with pytest.raises(qlp.QlpError, match="TwoSteps is not symmetric"):
        run(LINKS, by_degree_of_one_end)


@pytest.mark.parametrize(
    "change",
    [
        lambda counts, network: counts + 1e-7 * np.random.default_rng(0).random(counts.shape),
        lambda counts, network: counts + 100 * np.triu(reference.dense(network)),
        lambda counts, network: counts + np.diag(np.full(len(counts), np.inf)),
    ],
    ids=["round-off", "links", "diagonal"],
)
def test_symmetry_is_asked_only_of_candidates_and_beyond_round_off(change):
    (best,) = qlp.predict(LINKS, TwoSteps(change), top=1)
    assert best.score == pytest.approx(qlp.predict(LINKS, "cn", top=1)[0].score)
