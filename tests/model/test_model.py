import pickle
import unicodedata

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

import qlp
from qlp.engine.running.execution import Execution
from qlp.engine.running.jobs import Job
from qlp.engine.walks.sparse_series import SparseSeriesScorer
from qlp.methods.catalog import METHODS
from qlp.model.model import predictor_of

GRAPH = nx.Graph(nx.karate_club_graph().edges)
NETWORK = qlp.read_network(GRAPH)
A = NETWORK.adjacency.toarray()
RA = qlp.fit(NETWORK, "ra")
EVERY_PAIR = [(u, v) for u in NETWORK.nodes for v in NETWORK.nodes]
nodes = st.sampled_from(NETWORK.nodes)


def ra(pairs):
    return [
        0 if u == v else next(nx.resource_allocation_index(GRAPH, [(u, v)]))[2] for u, v in pairs
    ]


@pytest.fixture
def worked(monkeypatch):
    """The columns that jobs have worked on."""
    columns, work = [], Job.work
    monkeypatch.setattr(
        Job, "work", lambda job, some, hint: columns.extend(some) or work(job, some, hint)
    )
    return columns


@pytest.mark.parametrize("method", METHODS)
def test_a_model_answers_as_the_one_call_does(method):
    model = qlp.fit("example:les-miserables", method, seed=3, per_node=2)
    expected = qlp.predict("example:les-miserables", method, seed=3, per_node=2)
    for links in (model.predict(per_node=2), qlp.predict(model, per_node=2)):
        assert (list(links), links.notes) == (list(expected), expected.notes)
    scores = model.score([link[:2] for link in expected])
    np.testing.assert_allclose(scores, [link.score for link in expected], rtol=1e-9)
    assert model.explain(*expected[0][:2]).score == pytest.approx(expected[0].score, rel=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_every_pair_has_one_finite_score(method):
    scores = qlp.fit(NETWORK, method).score(EVERY_PAIR).reshape(A.shape)
    assert scores.dtype == np.float64
    assert np.isfinite(scores).all()
    assert (scores == scores.T).all()
    assert scores[A > 0].any()


@pytest.mark.parametrize(
    ("method", "formula"),
    [
        ("cn", A @ A),
        ("pa", np.outer(A.sum(0), A.sum(0))),
        ("l3", A / np.sqrt(A.sum(0)) @ A / np.sqrt(A.sum(0)) @ A),
        ("katz:beta=0.1", np.linalg.inv(np.eye(34) - 0.1 * A)),
        ("lo:alpha=0.1", 0.1 * A @ A @ A @ np.linalg.inv(np.eye(34) + 0.1 * A @ A)),
        ("qlp-odd:time=0.5", scipy.linalg.sinm(0.5 * A) ** 2),
        ("qlp-even:time=0.5", scipy.linalg.cosm(0.5 * A) ** 2),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_known_links_get_the_formula_too(method, formula):
    scores = qlp.fit(NETWORK, method).score(EVERY_PAIR).reshape(A.shape)
    np.testing.assert_allclose(scores, formula * (1 - np.eye(34)), atol=1e-11)


@pytest.mark.parametrize("method", ["ch-l2", "ch-l3", "ch-l3:rule=2022"])
def test_a_known_link_is_no_part_of_its_own_community(method):
    scores = qlp.fit(NETWORK, method).score(list(GRAPH.edges))
    for link, score in zip(GRAPH.edges, scores, strict=True):
        without = qlp.fit(nx.restricted_view(GRAPH, [], [link]), method)
        assert score == pytest.approx(without.score([link])[0])


def test_known_links_on_the_sparse_route():
    model = qlp.fit(nx.cycle_graph(20_000), "qlp-odd:time=0.3")
    assert isinstance(predictor_of(model).scorer(Execution(), 2), SparseSeriesScorer)
    expected = scipy.linalg.sinm(0.3 * nx.to_numpy_array(nx.cycle_graph(40)))[0, [1, 3]] ** 2
    np.testing.assert_allclose(model.score([(0, 1), (0, 3)]), expected, rtol=1e-9)


@given(st.lists(st.tuples(nodes, nodes), max_size=7))
def test_every_shape_gives_a_score_for_each_row(pairs):
    array = np.array(pairs, dtype=int).reshape(-1, 2)
    shapes = [pairs, iter(pairs), array.tolist(), [(str(u), str(v)) for u, v in pairs]]
    if len(pairs) != 2:
        shapes += [array, array.T, array.astype(float), tuple(array.T)]
    if pairs:
        shapes.append(pd.DataFrame(pairs, columns=["source", "target"]))
    for shape in shapes:
        np.testing.assert_allclose(RA.score(shape), ra(pairs))


def test_an_edge_index_of_three_pairs_is_not_taken_for_two_rows():
    links = qlp.predict(NETWORK, "ra", pairs=np.array([[0, 1, 2], [33, 32, 31]]))
    assert [link[:2] for link in links] == [(0, 33), (1, 32), (2, 31)]


@pytest.mark.parametrize("pairs", [np.array([[0, 33], [1, 32]]), [[0, 33, 2], [1, 32, 31]]])
def test_an_ambiguous_shape_is_named(pairs):
    with pytest.raises(qlp.QlpError, match="ambiguous"):
        RA.score(pairs)
    links = RA.predict(pairs=pairs)
    assert [link[:2] for link in links] == [(0, 33), (1, 32)]
    assert "ambiguous" in links.notes[0]


def test_two_predicted_links_are_two_rows():
    links = qlp.fit(NETWORK, "cn").predict(top=2)
    np.testing.assert_allclose(RA.score(links), ra([link[:2] for link in links]))


def test_an_unknown_node_is_an_error_or_scores_zero():
    pairs = [(0, 33), (0, "nobody"), (1, 33)]
    with pytest.raises(qlp.QlpError, match="no node 'nobody'"):
        RA.score(pairs)
    np.testing.assert_allclose(RA.score(pairs, unknown="zero"), ra([(0, 33), (0, 0), (1, 33)]))


@pytest.mark.parametrize(
    "pairs", [(0, 33), ("ab", "cd"), [(0,)], [(0, [1])], 5, np.zeros((3, 2, 2))]
)
def test_what_is_not_pairs_is_refused(pairs):
    with pytest.raises(qlp.QlpError):
        RA.score(pairs)


def test_pairs_within_one_side_score_zero():
    model = qlp.fit(qlp.read_network(nx.davis_southern_women_graph(), bipartite=True), "pa")
    scores = model.score([("E1", "E2"), ("E1", "Flora Price"), ("E1", "Evelyn Jefferson")])
    assert scores.tolist() == [0, 3 * 2, 3 * 8]


def test_a_question_costs_only_its_own_columns(worked):
    model = qlp.fit(nx.powerlaw_cluster_graph(400, 3, 0.5, seed=1), probability=True)
    worked.clear()
    model.predict(nodes=[7], per_node=10, probability=True)
    model.score([(5, 300), (300, 5)])
    assert len(worked) == 2


def test_a_model_never_changes():
    with pytest.raises(AttributeError):
        RA.seed = 1
    assert list(pickle.loads(pickle.dumps(RA)).predict()) == list(RA.predict())


def test_a_known_link_is_explained_without_it_and_without_fitting_again():
    model = qlp.fit(NETWORK)
    why = model.explain(0, 1)
    assert why.score == qlp.explain(NETWORK, 0, 1, model.method).score
    assert "as if that link were missing" in why.notes[-1]


@pytest.mark.parametrize("options", [{"method": "cn"}, {"method": "nqlp-even:time=9"}, {"seed": 4}])
def test_what_contradicts_a_model_is_refused(options):
    model = qlp.fit(NETWORK, "nqlp-even", seed=2)
    with pytest.raises(qlp.QlpError, match="contradicts the model"):
        qlp.predict(model, **options)
    assert list(qlp.predict(model, "nqlp-even", seed=2)) == list(qlp.predict(model, model.method))


def test_a_decomposed_accent_names_the_same_node():
    network = qlp.read_network([("Zoé", "a"), ("a", "b"), ("b", "c"), ("c", "d")])
    decomposed = unicodedata.normalize("NFD", "Zoé")
    assert decomposed in network
    assert qlp.evaluate(network, "cn", test=[(decomposed, "b"), ("a", "c")]).test_links == 2


def test_a_preview_names_only_the_rows_that_it_shows():
    class Counted(tuple):
        def __getitem__(self, place):
            looked_up.append(place)
            return super().__getitem__(place)

    links, looked_up = qlp.predict(GRAPH, "pa", top=400), []
    object.__setattr__(links.network, "nodes", Counted(links.network.nodes))
    assert repr(links).startswith("400 links")
    assert 0 < len(looked_up) <= 20
