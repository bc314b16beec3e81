"""The paths for two sides, one column, low rank and new nodes, against dense computations."""

import os
import subprocess
import sys
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import reference
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import qlp
from qlp.engine.ranking import approximation
from qlp.engine.running.runners import ThreadRunner
from qlp.engine.walks import matrix_function, recurrence, spectral
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.low_rank import LowRank
from qlp.engine.walks.matrix_function import SeriesScorer
from qlp.engine.walks.new_node import NewNodeWalk
from qlp.engine.walks.scoring import ScanRequest
from qlp.engine.walks.screens import NeighbourScreen
from qlp.engine.walks.series import Sinusoid, exact_series
from qlp.engine.walks.singular_vectors import top_singular_vectors
from qlp.engine.walks.spectral import Formula, exact_scorer
from qlp.methods.resolvent import KatzFunction
from qlp.network import Network
from qlp.network.graph import canonical
from qlp.network.layout import Layout


def two_sided(block, weighted=False):
    block = sparse.csr_array(block, dtype=float)
    size = sum(block.shape)
    adjacency = canonical(sparse.block_array([[None, block], [block.T, None]]))
    sides = np.arange(size) >= block.shape[0]
    return Layout.of(Network(tuple(range(size)), adjacency, weighted, sides)).network


def random_two_sided(seed, users, items, density, weighted=False):
    random = np.random.default_rng(seed)
    popularity = 3 * random.random(items) ** 2
    block = random.random((users, items)) < density * popularity
    block[0, 0] = True
    return two_sided(block * random.uniform(0.1, 5, block.shape) if weighted else block, weighted)


NETWORKS = st.builds(
    random_two_sided,
    st.integers(0, 1000),
    st.integers(2, 50),
    st.integers(2, 50),
    st.sampled_from([0.02, 0.1, 0.3]),
    st.booleans(),
)
EXPONENTS = st.sampled_from([0.0, 0.25, 0.375, 0.5])


def dense_parts(network, first, second, outer):
    adjacency = reference.dense(network)
    degrees = np.where(adjacency.any(axis=1), adjacency.sum(axis=1), 1)
    factors = degrees ** -np.where(network.sides, second, first)
    return factors[:, None] * adjacency * factors, degrees**outer


def dense_amplitudes(network, first, second, outer, time):
    matrix, ends = dense_parts(network, first, second, outer)
    return np.outer(ends, ends) * scipy.linalg.expm(1j * time * matrix).imag


def series_scorer(hamiltonian, phases, dtype=np.float64, odd=True):
    radius = hamiltonian.radius
    series = [exact_series(Sinusoid(phase / radius, odd), radius) for phase in phases]
    return SeriesScorer(hamiltonian, series, radius, True, dtype)


def entries(scorer, columns, request):
    return sorted(
        (part.output, *entry)
        for part in scorer.scan(columns, request)
        for entry in zip(
            part.columns.tolist(), part.rows.tolist(), part.scores.tolist(), strict=True
        )
    )


@given(
    NETWORKS,
    st.sampled_from([[1e-5], [4], [1e-5, 2, 9], [3, 60]]),
    st.sampled_from([np.float32, np.float64]),
    st.booleans(),
    st.booleans(),
)
def test_two_sides_give_the_bits_of_the_plain_recurrence(network, phases, dtype, once, tracked):
    hamiltonian, everyone = Hamiltonian(network, 0.25), np.arange(network.node_count)
    plain = series_scorer(hamiltonian, phases, dtype)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(matrix_function, "_LEAST_STEERED_ENTRIES", 0)
        patch.setattr(recurrence, "_LEAST_TRACKED", 0 if tracked else 10**9)
        patch.setattr(recurrence, "_TRACKED_PART", 1)
        patch.delattr(recurrence, "_clenshaw")
        patch.delattr(matrix_function, "forward")
        halved = series_scorer(hamiltonian, phases, dtype)
        orders = everyone, everyone[np.argsort(network.sides, kind="stable")]
        request = ScanRequest(once, rows=everyone % 5 != 1)
        found = [entries(halved, columns, request) for columns in orders]
        values = [some for _, some in halved.values(orders[1])]
    assert found[0] == found[1] == entries(plain, everyone, request)
    for ours, (_, expected) in zip(values, plain.values(orders[1]), strict=True):
        np.testing.assert_array_equal(ours, expected)


@given(NETWORKS, EXPONENTS, EXPONENTS, st.sampled_from([-0.25, 0.0, 0.25]), st.integers(0, 5))
def test_exponents_and_a_low_rank_term(network, first, second, outer, rank):
    hamiltonian, random = Hamiltonian(network, first, second, outer), np.random.default_rng(rank)
    vectors = random.normal(size=(network.node_count, rank)).astype(np.float32)
    vectors[network.degrees == 0] = 0
    values, time = random.normal(size=rank), 5 / hamiltonian.radius
    low_rank = LowRank(vectors, values) if rank else None
    scorer = exact_scorer(hamiltonian, Sinusoid(time, True), squared=True, low_rank=low_rank)
    expected = dense_amplitudes(network, first, second, outer, time) + vectors * values @ vectors.T
    np.testing.assert_allclose(
        np.sqrt(scorer(np.arange(network.node_count))),
        np.abs(expected) * reference.candidates(network),
        rtol=0,
        atol=1e-10,
    )


@given(NETWORKS, st.sampled_from([0.01, 0.3, -3]), st.integers(1, 6))
def test_ruling_out_rows_changes_no_list(network, weight, length):
    hamiltonian, everyone = Hamiltonian(network, 0.375, 0.25, 0.25), np.arange(network.node_count)
    values, vectors = top_singular_vectors(Hamiltonian(network, 0.5), 4)
    wave, low_rank = Sinusoid(5 / hamiltonian.radius, True), LowRank(vectors, weight * values)
    scorer = exact_scorer(hamiltonian, wave, squared=True, low_rank=low_rank)
    whole, listed = (entries(scorer, everyone, ScanRequest(False, best)) for best in (0, length))
    assert set(listed) <= set(whole)
    for column in everyone:
        best = sorted((one for one in whole if one[1] == column), key=lambda one: -one[3])[:length]
        assert set(best) <= set(listed)


def test_a_large_walk_with_a_low_rank_term_is_good_to_three_digits(monkeypatch):
    monkeypatch.setattr(spectral, "_LEAST_SINGLE_PRECISION_WORK", 0)
    network = random_two_sided(0, 300, 400, 0.05)
    hamiltonian = Hamiltonian(network, 0.375, None, 0.25)
    values, vectors = top_singular_vectors(Hamiltonian(network, 0.5), 16)
    time = 5 / hamiltonian.radius
    low_rank = LowRank(vectors, values)
    scorer = exact_scorer(hamiltonian, Sinusoid(time, True), squared=True, low_rank=low_rank)
    assert scorer.coefficients.dtype == np.float32
    expected = dense_amplitudes(network, 0.375, 0.375, 0.25, time) + vectors * values @ vectors.T
    expected = np.abs(expected) * reference.candidates(network)
    found = np.sqrt(scorer(np.arange(700)))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-3 * expected.max())


def test_the_neighbours_screen_has_the_same_bits_on_two_sides(monkeypatch):
    def screened():
        hamiltonian = Hamiltonian(random_two_sided(3, 60, 90, 0.1), 0.25)
        series = exact_series(Sinusoid(1.0, True), hamiltonian.radius)
        scan = NeighbourScreen(hamiltonian, series, 1e-3).scan(np.arange(150), ScanRequest(True))
        return [(part.scores.tolist(), part.contributions.tolist()) for part in scan]

    expected = screened()
    monkeypatch.setattr(matrix_function, "_LEAST_STEERED_ENTRIES", 0)
    monkeypatch.delattr(recurrence, "_clenshaw")
    assert screened() == expected


def test_approximate_lists_come_from_single_precision_where_the_walk_goes_everywhere(monkeypatch):
    monkeypatch.setattr(approximation, "_LEAST_WORK", 0)
    network, walk = random_two_sided(4, 900, 1100, 0.02), "nqlp-odd:time=1"
    rough = qlp.predict(network, walk, per_node=10, approximate=True)
    assert any("terms in single precision, with a recall of" in note for note in rough.notes)
    exact = {link[:2] for link in qlp.predict(network, walk, per_node=10)}
    assert len(exact & {link[:2] for link in rough}) >= 0.99 * len(exact)


DIRECTED = qlp.read_network(nx.gnm_random_graph(600, 6000, seed=1, directed=True), directed=True)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("kind", ["one side", "directed", "low rank"])
def test_one_column_has_the_bits_of_a_block(kind, dtype, monkeypatch):
    if kind == "low rank":
        hamiltonian = Hamiltonian(random_two_sided(1, 500, 700, 0.02, True), 0.5, 0.25, 0.1)
    else:
        graph = DIRECTED if kind == "directed" else nx.barabasi_albert_graph(1500, 4, seed=1)
        hamiltonian = Hamiltonian(Layout.of(qlp.read_network(graph)).network, 0.25)
    scorer = series_scorer(hamiltonian, [5], dtype, odd=kind != "one side")
    if kind == "low rank":
        low_rank = LowRank(*top_singular_vectors(hamiltonian, 7)[::-1])
        scorer.low_rank = matrix_function.LowRankTerm(hamiltonian, low_rank)
    columns, some_rows = np.array([0, 411, 1199]), np.arange(scorer.size) % 3 > 0
    requests = ScanRequest(False), ScanRequest(True, links=True, rows=some_rows)
    expected = [entries(scorer, columns, request) for request in requests]
    monkeypatch.setattr(matrix_function, "_LEAST_SINGLE_ENTRIES", 0)
    monkeypatch.delattr(SeriesScorer, "blocks")
    assert [entries(scorer, columns, request) for request in requests] == expected
    best = sorted((one for one in expected[0] if one[1] == 411), key=lambda one: -one[3])[:5]
    assert entries(scorer, columns[1:2], ScanRequest(False, best=5)) == sorted(best)


@given(NETWORKS, EXPONENTS, EXPONENTS, st.sampled_from([None, 0.3]), st.integers(0, 99))
def test_a_new_node_with_the_links_of_an_old_one_gets_its_scores(network, first, second, outer, at):
    linked = np.flatnonzero(network.degrees)
    node, hamiltonian = linked[at % len(linked)], Hamiltonian(network, first, second, outer)
    low_rank = LowRank(*top_singular_vectors(Hamiltonian(network, 0.5), 3)[::-1])
    time, row = 4 / hamiltonian.radius, network.adjacency[[node]]
    walk = NewNodeWalk(Formula(hamiltonian, Sinusoid(time, True), True, low_rank))
    found = walk.scores(row.indices, row.data, low_rank.vectors[node])
    exponents = np.where(network.sides, second, first) / 2 if outer is None else outer
    expected = dense_amplitudes(network, first, second, exponents, time)[node]
    expected += low_rank.vectors * low_rank.values @ low_rank.vectors[node]
    expected *= network.sides != network.sides[node]
    np.testing.assert_allclose(np.sqrt(found), np.abs(expected), rtol=0, atol=1e-10)


@given(reference.graphs(), st.sampled_from(["even", "odd", "katz"]))
def test_a_new_node_on_a_network_of_one_side(graph, kind):
    network = qlp.read_network(graph)
    adjacency, node = reference.dense(network), int(network.degrees.argmax())
    if kind == "katz":
        formula = Formula(Hamiltonian(network), KatzFunction(0.05), False)
        expected = np.linalg.inv(np.eye(len(adjacency)) - 0.05 * adjacency)[node]
    else:
        formula = Formula(Hamiltonian(network, 0.25), Sinusoid(0.7, kind == "odd"), True)
        expected = reference.walk_scores(adjacency, kind, 0.7)[node]
    found = NewNodeWalk(formula).scores(np.flatnonzero(adjacency[node]))
    np.testing.assert_allclose(np.delete(found, node), np.delete(expected, node), atol=1e-11)


def test_a_link_within_a_side_rules_out_the_two_sided_recurrence():
    network = qlp.read_network(nx.cycle_graph(5))
    assert not Hamiltonian(replace(network, sides=np.arange(5) % 2 == 0)).is_two_sided


@given(NETWORKS, st.integers(1, 60))
def test_singular_vectors_of_small_networks(network, count):
    values, vectors = top_singular_vectors(Hamiltonian(network, 0.5), count)
    matrix = dense_parts(network, 0.5, 0.5, 0)[0]
    expected = np.linalg.svd(matrix[~network.sides][:, network.sides], compute_uv=False)
    np.testing.assert_allclose(values, expected[expected > 1e-9][:count], atol=1e-5)
    np.testing.assert_allclose(matrix @ vectors, vectors * values, atol=1e-4)
    for side in (vectors[network.sides], vectors[~network.sides]):
        np.testing.assert_allclose(side.T @ side, np.eye(len(values)), atol=1e-3)


def test_singular_vectors_of_a_wide_network_of_low_rank():
    network = two_sided(np.kron(np.tri(5), np.ones((40, 60))))
    values, _ = top_singular_vectors(Hamiltonian(network), 20)
    np.testing.assert_allclose(values, np.linalg.svd(np.tri(5))[1] * 2400**0.5, rtol=1e-4)


def test_singular_vectors_of_real_ratings(data):
    links = np.loadtxt(data / "recommend/ml-1m-valid.tsv.gz", int, skiprows=1, usecols=(0, 1))
    network = two_sided(sparse.coo_array((np.ones(len(links)), links.T)))
    hamiltonian = Hamiltonian(network, 0.25)
    values, vectors = top_singular_vectors(hamiltonian, 32)
    block = hamiltonian.matrix()[~network.sides][:, network.sides]
    expected = np.sort(sparse.linalg.svds(block, 32, return_singular_vectors=False))[::-1]
    np.testing.assert_allclose(values, expected, rtol=5e-3)
    np.testing.assert_allclose(
        hamiltonian.matrix() @ vectors[:, 0], values[0] * vectors[:, 0], atol=1e-5
    )


def singular_bytes(threads):
    hamiltonian = Hamiltonian(random_two_sided(2, 2200, 2300, 0.01), 0.5)
    found = top_singular_vectors(hamiltonian, 40, ThreadRunner(threads))
    return b"".join(part.tobytes() for part in found)


def test_singular_vectors_depend_on_neither_threads_nor_blas():
    older = {"OPENBLAS_CORETYPE": "Nehalem", "PYTHONPATH": os.pathsep.join(sys.path)}
    output = subprocess.check_output([sys.executable, __file__], env=os.environ | older)
    assert output == singular_bytes(1)


if __name__ == "__main__":
    sys.stdout.buffer.write(singular_bytes(3))
