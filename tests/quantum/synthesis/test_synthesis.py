"""The parts that circuits are made of."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator
from reference import dense, hamiltonian
from scipy import sparse, special

import qlp
from qlp.quantum.synthesis import qsp, trotter
from qlp.quantum.synthesis.build import SYNTHESES, build
from qlp.quantum.synthesis.evolution import Evolution
from qlp.quantum.synthesis.multiplexer import Multiplexer
from qlp.quantum.synthesis.product import mask_sharing_labels
from qlp.quantum.synthesis.qsp import on_unit_circle, qsp_rotations

SMALL = ["example:florentine", "example:karate", "example:les-miserables"]


def evolution_of(source, time=1.0, error=0.01):
    matrix = hamiltonian(dense(qlp.read_network(source)))
    return Evolution(sparse.csr_array(matrix), time, 0, error)


@given(st.lists(st.integers(-9, 9), min_size=1, max_size=16))
def test_multiplexer_turns_by_the_angle_of_each_value(tenths):
    angles = np.array(tenths) / 10
    multiplexer, circuit = Multiplexer.of(angles), QuantumCircuit(5)
    multiplexer.write(circuit, circuit.ry, [1, 2, 3, 4], 0)
    sines = np.diag(Operator(circuit).data, -1)[::2]
    assert sines[: len(angles)] == pytest.approx(np.sin(angles / 2), abs=1e-12)
    assert len(multiplexer.angles) <= len(angles)
    assert multiplexer.cx == circuit.count_ops().get("cx", 0)


@pytest.mark.parametrize(("phase", "degree", "gap"), [(3, 6, 1e-3), (60, 90, 1e-9)])
def test_rotations_make_their_polynomial(phase, degree, gap):
    orders = np.abs(np.arange(-degree, degree + 1))
    polynomial = (-1j) ** orders * special.jv(orders, phase)
    polynomial *= (1 - gap) / np.abs(on_unit_circle(polynomial)).max()
    product, *rotations = qsp_rotations(polynomial)
    z = np.exp(0.7j)
    for rotation in rotations:
        product = rotation @ np.diag([z, 1]) @ product
    assert product[0, 0] == pytest.approx(np.polyval(polynomial[::-1], z), abs=1e-11)


def test_labels_let_links_share_masks():
    evolution = evolution_of("example:karate")
    labels = mask_sharing_labels(evolution.hamiltonian, np.ones(64))
    rows, columns = evolution.hamiltonian.nonzero()
    assert sorted(labels) == list(range(34))
    # The 17 links of the main hub cannot share a mask.
    assert 17 <= len(set(labels[rows] ^ labels[columns])) <= 22 < len(set(rows ^ columns))


@pytest.mark.parametrize("source", SMALL)
def test_the_estimate_of_a_large_oracle_holds_on_small_ones(source, monkeypatch):
    evolution = evolution_of(source)
    counted = SYNTHESES["qsp"](evolution).size
    monkeypatch.setattr(qsp, "MAX_NODES_COUNTED", 0)
    estimated = SYNTHESES["qsp"](evolution).size
    assert (counted.counted, estimated.counted) == (True, False)
    assert estimated.cx == pytest.approx(counted.cx, rel=0.2)


@pytest.mark.parametrize("synthesis", ["product", "one-hot"])
@pytest.mark.parametrize("source", SMALL)
def test_the_estimate_of_a_long_formula_holds_on_short_ones(source, synthesis, monkeypatch):
    monkeypatch.setattr(trotter, "MAX_PRUNING_WORK", 0)
    evolution = evolution_of(source, time=2, error=1e-5)
    counted = SYNTHESES[synthesis](evolution).size
    monkeypatch.setattr(trotter, "MAX_ROTATIONS_SIMULATED", 60 * evolution.hamiltonian.nnz // 2)
    monkeypatch.setattr(trotter, "MAX_GROUPS_COUNTED", 0)
    estimated = SYNTHESES[synthesis](evolution).size
    assert (counted.counted, estimated.counted) == (True, False)
    assert estimated.cx == pytest.approx(counted.cx, rel=0.2)


def test_rare_masks_of_a_larger_network_get_a_gate_for_each_link():
    plan = SYNTHESES["product"](evolution_of(nx.star_graph(259), time=1))
    circuit = build(plan, 0).gates
    # No two links of a star share a mask, and a multiplexer would take 128 CX or more for each.
    assert circuit.count_ops()["cx"] == plan.size.cx < 115 * 259
