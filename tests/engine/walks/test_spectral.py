import os
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.chebyshev import chebval

import qlp
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.matrix_function import EigenScorer, SeriesScorer
from qlp.engine.walks.series import Sinusoid, exact_series
from qlp.engine.walks.sparse_series import SparseSeriesScorer
from qlp.engine.walks.spectral import block_scorer, exact_scorer, low_precision_scorer
from qlp.methods.resolvent import KatzFunction, LoFunction
from qlp.network.layout import Layout


def columns_of(scorer, columns):
    return np.concatenate([values for _, values in scorer.values(columns)], axis=2)


def by_series(hamiltonian, waves):
    series = [exact_series(wave, hamiltonian.radius) for wave in waves]
    return SeriesScorer(hamiltonian, series, hamiltonian.radius, squared=True)


def by_eigenvectors(hamiltonian, waves):
    return EigenScorer(hamiltonian, waves, squared=True)


@pytest.mark.parametrize("make", [by_series, by_eigenvectors])
@pytest.mark.parametrize("normalised", [True, False])
@pytest.mark.parametrize("name", reference.AWKWARD)
def test_amplitudes_on_awkward_networks(name, normalised, make):
    network = qlp.read_network(reference.AWKWARD[name])
    hamiltonian = Hamiltonian(network, 0.25 * normalised)
    settings = [(parity, time) for parity in ("even", "odd") for time in (1e-6, 0.5, 7.0)]
    expected = [reference.amplitudes(reference.dense(network), *s, normalised) for s in settings]
    waves = [Sinusoid(time, parity == "odd") for parity, time in settings]
    everyone = np.arange(network.node_count)
    together = columns_of(make(hamiltonian, waves), everyone)
    alone = [columns_of(make(hamiltonian, [wave]), everyone)[0] for wave in waves]
    np.testing.assert_allclose(together, expected, rtol=0, atol=1e-11)
    np.testing.assert_allclose(alone, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("file", ["paper/out.petster-hamster", "other/messel-686.edgelist"])
@pytest.mark.parametrize(("normalised", "time"), [(True, 1.6), (False, 0.5)])
def test_amplitudes_on_real_networks(data, file, normalised, time):
    network = qlp.read_network(data / file)
    values, vectors = np.linalg.eigh(reference.hamiltonian(reference.dense(network), normalised))
    some = np.arange(0, network.node_count, 7)
    for odd, function in enumerate([np.cos, np.sin]):
        scorer = by_series(Hamiltonian(network, 0.25 * normalised), [Sinusoid(time, odd)])
        expected = (vectors * function(values * time)) @ vectors[some].T
        np.testing.assert_allclose(columns_of(scorer, some)[0], expected, rtol=0, atol=1e-12)


@given(reference.graphs(), st.sampled_from([0, 0.25]))
def test_the_radius_is_bracketed_at_every_step(graph, exponent):
    hamiltonian = Hamiltonian(qlp.read_network(graph), exponent)
    true = np.abs(np.linalg.eigvalsh(hamiltonian.matrix().toarray())).max()
    for steps in (1, 3, 100):
        lower, upper = hamiltonian.radius_between(0, steps)
        assert lower - 1e-12 <= true <= upper
    assert hamiltonian.radius <= 1.05 * true


@pytest.mark.parametrize(
    "function",
    [
        Sinusoid(0.01, False),
        Sinusoid(300.0, True),
        LoFunction(1e-4),
        LoFunction(5.0),
        KatzFunction(0.33),
    ],
)
def test_a_series_is_its_function(function):
    points = np.linspace(-3, 3, 101)
    series = exact_series(function, 3.0)
    np.testing.assert_allclose(chebval(points / 3, series), function(points), atol=1e-11)


def test_the_cost_model():
    def choice(graph, time):
        hamiltonian = Hamiltonian(Layout.of(qlp.read_network(graph)).network)
        return exact_scorer(hamiltonian, Sinusoid(time, odd=True), squared=True)

    assert isinstance(choice(nx.karate_club_graph(), 1), SeriesScorer)
    assert isinstance(choice(nx.karate_club_graph(), 1e4), EigenScorer)
    assert isinstance(choice(nx.gnp_random_graph(400, 0.5, seed=0), 1), EigenScorer)
    assert isinstance(choice(nx.barabasi_albert_graph(2500, 3, seed=0), 0.3), SeriesScorer)
    assert isinstance(choice(nx.cycle_graph(30_000), 1), SparseSeriesScorer)


def test_the_sparse_recurrence_gives_the_scores_of_full_blocks():
    hamiltonian = Hamiltonian(qlp.read_network(nx.ladder_graph(30_000)), 0.25)
    wave, some = Sinusoid(1.0, odd=True), np.array([0, 77, 59_999])
    local = exact_scorer(hamiltonian, wave, squared=True)
    assert isinstance(local, SparseSeriesScorer)
    expected = block_scorer(hamiltonian, [wave], squared=True)(some)
    np.testing.assert_allclose(np.sqrt(local(some)), np.sqrt(expected), rtol=0, atol=1e-13)


@pytest.mark.parametrize("time", [1e-7, 1.0])
def test_rough_scores_are_near_the_exact_ones(time):
    hamiltonian = Hamiltonian(qlp.read_network("example:les-miserables"), 0.25)
    waves, everyone = [Sinusoid(time, odd=True), Sinusoid(2.0, odd=False)], np.arange(77)
    exact = exact_scorer(hamiltonian, waves[0], squared=True)(everyone)
    rough = low_precision_scorer(hamiltonian, waves, squared=True)(everyone)
    np.testing.assert_allclose(rough, exact, atol=2e-3 * exact.max())


def test_a_processor_without_vector_extensions_gives_the_same_bytes(tmp_path):
    arguments = "example:les-miserables", "nqlp-odd:time=1.3"
    code = f"import qlp; print(list(qlp.predict(*{arguments}, top=3000)))"
    generic = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", code], env=generic, text=True)
    assert output.strip() == str(list(qlp.predict(*arguments, top=3000)))
    assert list(Path(tmp_path).rglob("recurrence._clenshaw*.nbc"))


@pytest.mark.parametrize("kept", [[1], [2, 0]])
def test_a_narrowed_scorer_gives_those_outputs_for_less_work(kept):
    hamiltonian = Hamiltonian(qlp.read_network("example:les-miserables"), 0.25)
    waves, everyone = [Sinusoid(time, odd=True) for time in (0.1, 0.5, 1.0, 3.0)], np.arange(77)
    whole = by_series(hamiltonian, waves)
    narrowed = whole.only(np.array(kept))
    expected = columns_of(whole, everyone)[kept]
    np.testing.assert_allclose(columns_of(narrowed, everyone), expected, rtol=0, atol=1e-13)
    assert narrowed.column_work < whole.column_work
