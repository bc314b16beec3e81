"""The block encoding, the formula for its gates, and the costs and the verdict that follow."""

import os
import subprocess
import sys
from collections import Counter, defaultdict
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from block_encoding import BlockEncoding
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import chebyshev
from reference import amplitudes, candidates, dense, graphs, hamiltonian
from scipy import sparse

import qlp
from qlp.quantum.costs.fault_tolerant import GateCounts, QsvtShot, SurfaceCodeMachine, normalisation

WALK = "nqlp-odd:time=1"


def simulate(gates, state):
    """Run gates on a mapping from basis states to amplitudes, and check what each presumes."""
    for name, qubits, value in gates:
        *controls, target = (1 << qubit for qubit in qubits)
        other = controls.pop() if "swap" in name else 0
        wanted, after = sum(controls), defaultdict(complex)
        for basis, amplitude in state.items():
            on, bit = basis & wanted == wanted, bool(basis & target)
            assert name != "and" or not bit
            assert name != "unand" or bit == on
            if not on:
                after[basis] += amplitude
            elif name in ("x", "cx", "and", "unand"):
                after[basis ^ target] += amplitude
            elif name in ("swap", "cswap"):
                after[basis ^ (target | other) * (bit != bool(basis & other))] += amplitude
            elif name in ("h", "ch"):
                after[basis & ~target] += amplitude / 2**0.5
                after[basis | target] += amplitude / 2**0.5 * (-1) ** bit
            elif name == "measure_x":  # Either outcome must have the chance 1/2.
                after[basis & ~target] += amplitude * (-1) ** (bit * value)
            else:
                turn = np.exp(1j * value * (bit - 0.5))
                after[basis] += amplitude * {"z": (-1) ** bit, "cz": (-1) ** bit, "rz": turn}[name]
        state = {basis: a for basis, a in after.items() if abs(a) > 1e-12}
    assert sum(abs(a) ** 2 for a in state.values()) == pytest.approx(1)
    return state


def block(encoding):
    """What the gates do between the states that stand for nodes."""
    levels, shift = 2 ** len(encoding.threshold), len(encoding.address)
    nodes = [
        {a | r << shift: (len(run) * levels) ** -0.5 for a in run for r in range(levels)}
        for run in encoding.runs
    ]
    ends = [simulate(encoding.gates, node) for node in nodes]
    assert max(max(end) for end in ends) < 1 << encoding.signal
    return np.array([[sum(a * e.get(b, 0) for b, a in n.items()) for e in ends] for n in nodes])


def counted(gates):
    """The gates that the formula counts. In a layer, many may read one qubit."""
    names = Counter(gate.name for gate in gates)
    ready = Counter()
    for name, qubits, _ in gates:
        layer = max(ready[qubit] for qubit in qubits) + (name in ("and", "cswap"))
        ready.update({q: layer - ready[q] for q in qubits[-2 if "swap" in name else -1 :]})
    return GateCounts(
        qubits=1 + max(max(gate.qubits) for gate in gates),
        toffoli=names["and"] + names["cswap"],
        t=2 * names["ch"],
        rotations=names["rz"],
        measurements=names["unand"] + names["measure_x"],
        depth=max(ready.values()),
    )


def matrix_of(source, **options):
    return sparse.csr_array(hamiltonian(dense(qlp.read_network(source, **options))))


@pytest.mark.parametrize("load_bits", [None, 2])
def test_a_query_holds_the_hamiltonian(monkeypatch, load_bits):
    graph = nx.empty_graph(7)
    graph.add_weighted_edges_from(
        [(0, 1, 2), (1, 2, 1), (1, 3, 0.5), (2, 3, 1), (3, 3, 1), (4, 3, 1), (4, 5, 3)]
    )
    matrix = matrix_of(graph, weighted=True, keep_self_loops=True)
    encoding = BlockEncoding(matrix, weight_bits=6, seed=1)
    if load_bits:  # So small a table would be read with no swaps.
        monkeypatch.setattr(type(encoding.table), "load_bits", load_bits)
    encoding.query()
    assert np.abs(block(encoding) - matrix.toarray() / normalisation(matrix)).max() <= 2**-6


def test_queries_and_phases_make_a_chebyshev_polynomial():
    encoding = BlockEncoding(matrix_of("example:florentine"), weight_bits=2)
    encoding.query()
    once = block(encoding)
    for _ in range(2):
        encoding.phase(np.pi / 2)
        encoding.query()
    assert np.abs(once).max() > 0.1
    assert block(encoding) == pytest.approx(3 * once - 4 * once @ once @ once)


def assert_counts_match(matrix, weight_bits):
    query, phase = (BlockEncoding(matrix, weight_bits) for _ in range(2))
    query.query()
    phase.phase(0.3)
    for built, formula in ((query, query.table.query()), (phase, phase.table.phase())):
        found = counted(built.gates)
        assert found == replace(formula, depth=found.depth)
        assert found.depth <= formula.depth
    assert counted(query.gates).depth > query.table.query().depth / 2
    return query.table


@given(graphs(), st.integers(2, 9))
def test_counted_gates_match_the_formula(graph, weight_bits):
    assert_counts_match(matrix_of(graph), weight_bits)


@pytest.mark.parametrize("source", ["example:karate", "example:les-miserables"])
def test_counted_gates_match_the_formula_with_swaps(source):
    assert assert_counts_match(matrix_of(source), 11).load_bits > 0


@pytest.mark.parametrize("odd", [False, True])
@pytest.mark.parametrize("error", [0.01, 1e-6])
def test_the_degree_and_the_weights_are_just_enough(odd, error):
    matrix = matrix_of("example:karate")
    shot, alpha = QsvtShot.of(matrix, 1.5, odd, error, rounds=0, known=1), normalisation(matrix)
    points = np.linspace(-1, 1, 999)

    def wave(x):
        return (np.sin if odd else np.cos)(1.5 * alpha * x)

    def miss(degree):
        series = chebyshev.chebinterpolate(wave, 200)[: degree + 1]
        return np.abs(chebyshev.chebval(points, series) - wave(points)).max()

    assert shot.degree % 2 == odd
    assert miss(shot.degree) <= error / 6 < miss(shot.degree - 4)
    assert error / 6 < 1.5 * alpha * 2.0**-shot.table.weight_bits <= error / 3


@pytest.fixture(scope="module")
def karate():
    return qlp.resources("example:karate", WALK, top=10)


def test_amplification_follows_grovers_rotation(karate):
    network = qlp.read_network("example:karate")
    adjacency, mask, shares = dense(network), candidates(network), []
    even, odd = (amplitudes(adjacency, parity, 1.0) for parity in ("even", "odd"))
    for start in range(34):
        state = walked = np.concatenate([even[start], odd[start]])
        useful = np.concatenate([np.zeros(34, bool), mask[start]])
        for _ in range(karate["paid_amplified_rounds"]):
            state = np.where(useful, -state, state)
            state = 2 * walked * (walked @ state) - state
        shares.append((state[useful] ** 2).sum())
    assert karate["paid_amplified_useful_share"] == pytest.approx(np.mean(shares))
    assert karate["paid_useful_share"] == karate["useful_share"]
    assert karate["paid_shots"] == karate["shots_to_see_top"]
    assert karate["paid_amplified_seconds"] < karate["paid_seconds"]


def test_a_better_machine_needs_less(karate):
    better = qlp.resources("example:karate", WALK, top=10, physical_error=1e-4, cycle_time=1e-7)
    for name in ("paid_code_distance", "paid_physical_qubits"):
        assert better[name] < karate[name]
    # A logical step is as many cycles as the code's distance.
    steps = [c["paid_shot_seconds"] / c["paid_code_distance"] for c in (karate, better)]
    assert steps[0] == pytest.approx(10 * steps[1], rel=0.05)
    assert 3e-6 < steps[0] / karate["paid_toffoli"] < 6e-6
    assert (
        karate["paid_physical_qubits"]
        > karate["paid_logical_qubits"] * karate["paid_code_distance"] ** 2
    )


def test_the_verdict_turns_with_the_machine(karate):
    assert karate.to_dict()["verdict"]["crossing_nodes"] == {"paid": None, "free": None}
    fast = qlp.resources("example:karate", WALK, top=10, cycle_time=1e-11)
    crossings = fast.to_dict()["verdict"]["crossing_nodes"]
    # Until local walks cap it, classical time grows as N², and that of a free oracle as N log N.
    lag = fast["free_amplified_seconds"] / fast["pruning_seconds"]
    assert 34 * lag < crossings["free"] < 34 * lag * 4
    assert "nodes at the earliest with the paper's free oracle" in fast.verdict


def test_a_short_classical_walk_is_bounded_by_what_it_can_reach():
    assert "either oracle" in qlp.resources("example:karate", "nqlp-even:time=1e-6").verdict


def test_local_walks_are_a_route_where_they_pay():
    costs = qlp.resources(nx.grid_2d_graph(110, 110), "nqlp-even:time=1", top=10)
    assert costs["local_walks_seconds"] < costs["every_pair_seconds"]


def test_a_run_past_every_factory_is_refused():
    with pytest.raises(qlp.QlpError, match="finds no code"):
        SurfaceCodeMachine(1e-3, 1e-6).physical_cost(GateCounts(qubits=10, toffoli=10**6), 1e-200)


def test_the_estimator_sends_no_usage_reports():
    code = """
import sys, urllib.request
urllib.request.urlopen = lambda *_, **__: sys.exit("QDK reached for the network.")
from qlp.quantum.costs.fault_tolerant import GateCounts
from qlp.quantum.costs.fault_tolerant import SurfaceCodeMachine
SurfaceCodeMachine(1e-3, 1e-6).physical_cost(GateCounts(qubits=3, toffoli=10), 0.01)
assert not sys.modules["qdk.telemetry"].TELEMETRY_ENABLED
"""
    environment = {name: value for name, value in os.environ.items() if "TELEMETRY" not in name}
    subprocess.run([sys.executable, "-c", code], env=environment, check=True)
