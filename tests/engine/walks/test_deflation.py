"""Series without the largest eigenvalues, and in breadth-first order, against plain ones."""

import networkx as nx
import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st

import qlp
from qlp.engine.ranking.pruning import top_pairs
from qlp.engine.running.execution import Execution
from qlp.engine.walks import deflation, matrix_function, spectral
from qlp.engine.walks.deflation import DeflatedScorer, DeflatedScreen
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.matrix_function import EigenScorer, SeriesScorer
from qlp.engine.walks.scoring import ScanRequest
from qlp.engine.walks.series import Sinusoid, exact_series, leading_term
from qlp.network.layout import Layout


def communities(seed, size, density, weighted=False):
    graph = nx.Graph(nx.planted_partition_graph(4, size, density, density / 9, seed).edges)
    weights = np.random.default_rng(seed).choice([0.5, 1, 3], graph.number_of_edges())
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
    return Layout.of(qlp.read_network(graph, weighted=weighted))


LAYOUTS = st.builds(
    communities, st.integers(0, 99), st.integers(8, 60), st.sampled_from([0.2, 0.8]), st.booleans()
)


def dense_roots(network, wave):
    parity = "odd" if wave.odd else "even"
    scores = reference.walk_scores(reference.dense(network), parity, wave.time)
    return np.sqrt(scores) * reference.candidates(network)


@pytest.fixture
def any_size(monkeypatch):
    for name in ("_LEAST_MEAN_DEGREE", "_LEAST_NODES", "_LEAST_TERMS"):
        monkeypatch.setattr(deflation, name, 0)


@settings(max_examples=20)
@given(LAYOUTS, st.sampled_from([1e-5, 3, 17]), st.booleans(), st.sampled_from([0, 2, 11]))
def test_the_screen_is_within_its_bound_however_poor_the_vectors(layout, phase, odd, rounds):
    hamiltonian = Hamiltonian(layout.network, 0.25)
    wave = Sinusoid(phase / hamiltonian.radius, odd)
    series = exact_series(wave, hamiltonian.radius)
    plain = SeriesScorer(hamiltonian, [series], hamiltonian.radius, True, np.float32)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(deflation, "_MOST_TERMS_SHARE", np.inf)
        patch.setattr(deflation, "_SCREEN_ROUNDS", rounds)
        patch.setattr(deflation, "_SCREEN_RESIDUAL", np.inf)
        screen = DeflatedScreen.of(hamiltonian, wave, 1e-6 * leading_term(series), plain)
    if screen is None:  # The vectors were too poor to prove a smaller radius.
        assert rounds < 11
        return
    roots = np.tril(dense_roots(layout.network, wave)) if phase > 1 else None
    if roots is None:  # The dense exponential has too few digits at so short a time.
        roots = np.sqrt(
            np.tril(spectral.exact_scorer(hamiltonian, wave, squared=True)(layout.columns))
        )
    for entries in screen.scan(layout.columns, ScanRequest(once=True)):
        found = np.zeros_like(roots)
        found[entries.rows, entries.columns] = np.sqrt(entries.scores)
        assert (np.abs(found - roots)[:, entries.block].max(axis=0) <= entries.errors).all()


@pytest.mark.usefixtures("any_size")
def test_a_dense_top_list_needs_no_eigendecomposition(monkeypatch):
    layout = communities(0, 150, 0.9)
    scorer = qlp.Walk("odd", 1.5).scorer(layout.network)
    assert isinstance(scorer, EigenScorer)
    monkeypatch.setattr(deflation, "_MOST_TERMS_SHARE", 1)
    monkeypatch.delattr(EigenScorer, "_decompose")
    assert isinstance(scorer.for_top(20).deflated_screen(layout.columns), DeflatedScreen)
    found = top_pairs(scorer, layout, 20, Execution())
    np.testing.assert_equal(found, top_pairs(scorer, layout, 20, Execution(), prune=False))
    roots = np.tril(dense_roots(layout.network, Sinusoid(1.5, True)))
    np.testing.assert_allclose(found.scores, np.sort(roots, axis=None)[:-21:-1] ** 2, rtol=1e-9)


@pytest.mark.usefixtures("any_size")
def test_tuning_scores_are_near_the_exact_ones():
    layout = communities(1, 100, 0.9, weighted=True)
    hamiltonian = Hamiltonian(layout.network, 0.25)
    waves = [Sinusoid(t / hamiltonian.radius, odd) for odd in (False, True) for t in (1e-5, 4, 17)]
    scorer = spectral.low_precision_scorer(hamiltonian, waves, squared=True)
    assert isinstance(scorer, DeflatedScorer)
    for output, wave in enumerate(waves):
        exact = np.sqrt(spectral.exact_scorer(hamiltonian, wave, squared=True)(layout.columns))
        rough = np.sqrt(scorer.only(np.array([output, 0]))(layout.columns))
        np.testing.assert_allclose(rough, exact, rtol=0, atol=1e-2 * exact.max())


@given(LAYOUTS, st.booleans(), st.booleans())
def test_renumbering_changes_no_bit(layout, odd, once):
    def entries():
        hamiltonian = Hamiltonian(layout.network, 0.25)
        series = exact_series(Sinusoid(0.8, odd), hamiltonian.radius)
        scorer = SeriesScorer(hamiltonian, [series], hamiltonian.radius, True)
        scan = scorer.scan(layout.columns, ScanRequest(once))
        return [(part.rows.tobytes(), part.scores.tobytes()) for part in scan], scorer._renumbered

    expected, unused = entries()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(matrix_function, "_LEAST_RENUMBERED_ENTRIES", 0)
        found, used = entries()
    assert (unused, used is None, found) == (None, False, expected)
