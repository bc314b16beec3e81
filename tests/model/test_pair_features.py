"""The scikit-learn transformer."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.linalg import sinm
from sklearn.ensemble import RandomForestClassifier
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import qlp

GRAPH = nx.les_miserables_graph()
OTHERS = sorted(map(sorted, nx.non_edges(GRAPH)))


def examples(graph):
    links, others = list(graph.edges), sorted(map(sorted, nx.non_edges(graph)))
    chosen = np.random.default_rng(0).choice(len(others), len(links), replace=False)
    order = np.random.default_rng(1).permutation(2 * len(links))
    return np.array(links + [others[i] for i in chosen])[order], order < len(links)


def test_columns_are_the_amplitudes_and_scores_on_a_known_scale():
    features = qlp.PairFeatures(GRAPH, methods=["ra"], phases=[4]).fit(OTHERS)
    values = np.sinh(features.transform(OTHERS).astype(float)) * features.scales_
    matrix = nx.to_numpy_array(GRAPH, sorted(GRAPH), weight=None)
    hamiltonian = matrix / np.outer(matrix.sum(0), matrix.sum(0)) ** 0.25
    time = round(4 / np.linalg.eigvalsh(hamiltonian)[-1], 1)
    ends = tuple(np.searchsorted(sorted(GRAPH), OTHERS).T)
    assert values[:, 1] == pytest.approx(sinm(time * hamiltonian)[ends], rel=1e-5, abs=1e-12)
    expected = [score for *_, score in nx.resource_allocation_index(GRAPH, OTHERS)]
    assert values[:, 2] == pytest.approx(expected, rel=1e-5)


def test_tiny_scores_survive_float32():
    method = "nqlp-odd:time=1e-9"
    scores = qlp.fit(GRAPH, method).score(OTHERS)
    column = qlp.PairFeatures(GRAPH, methods=[method], phases=[]).fit_transform(OTHERS)[:, 0]
    assert (column.dtype, scores.astype(np.float32).max()) == (np.float32, 0)
    order = np.argsort(scores)
    apart = (np.diff(scores[order]) > 1e-3 * scores[order][1:]) & (scores[order][1:] > 1e-70)
    assert apart.sum() > 100
    assert np.diff(column[order])[apart].min() > 1e-6


@pytest.mark.parametrize(
    ("graph", "least", "most"),
    [(GRAPH, 0.85, 0.99), (nx.gnm_random_graph(70, 300, seed=0), 0.4, 0.62)],
)
def test_a_pipeline_learns_what_there_is_and_links_do_not_give_themselves_away(graph, least, most):
    pipeline = make_pipeline(qlp.PairFeatures(graph), RandomForestClassifier(30, random_state=0))
    assert (
        least < cross_val_score(pipeline, *examples(graph), cv=2, scoring="roc_auc").mean() < most
    )


def test_search_frames_and_pickling():
    pairs, labels = examples(GRAPH)
    frame = pd.DataFrame(pairs, columns=["u", "v"])
    features = qlp.PairFeatures(qlp.read_network(GRAPH), phases=[2]).set_output(transform="pandas")
    pipeline = make_pipeline(features, StandardScaler(), LogisticRegression())
    search = GridSearchCV(
        pipeline, {"pairfeatures__methods": [["ra"], ["pa"]]}, cv=2, scoring="roc_auc"
    )
    best = pickle.loads(pickle.dumps(search.fit(frame, labels).best_estimator_))
    assert list(best[0].transform(frame[:2])) == ["even_2", "odd_2", "ra"]
    assert (best.predict(frame) == search.predict(frame)).all()
    assert search.best_score_ > 0.85


@pytest.mark.parametrize("directed", [False, True])
def test_no_row_depends_on_the_others(directed):
    graph = nx.gnm_random_graph(30, 120, seed=0, directed=directed)
    pairs = np.array([(u, v) for u in range(31) for v in range(0, 31, 3)])
    features = qlp.PairFeatures(qlp.read_network(graph, directed=directed), phases=[3])
    rows = features.fit_transform(pairs)
    assert rows.shape[1] == (3 if directed else 6)
    assert (features.transform(pairs[[5, 40]]) == rows[[5, 40]]).all()
    assert (features.transform(pairs[:, ::-1]) == rows).all() != directed
    assert not rows[(pairs == 30).any(axis=1) | (pairs[:, 0] == pairs[:, 1])].any()
    with pytest.raises(qlp.QlpError, match="two nodes"):
        features.transform(pairs.T)


def test_it_follows_scikit_learns_rules_for_fitted_state():
    features = qlp.PairFeatures(GRAPH, methods=["ra"], phases=[])
    assert not hasattr(features, "n_features_in_")
    for call in (features.transform, features.get_feature_names_out):
        with pytest.raises(NotFittedError) as raised:
            call(OTHERS[:3])
        assert isinstance(pickle.loads(pickle.dumps(raised.value)), qlp.QlpError)
    assert make_pipeline(features, StandardScaler()).fit(OTHERS[:9]).n_features_in_ == 2
