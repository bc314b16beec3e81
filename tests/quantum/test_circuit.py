import json

import networkx as nx
import numpy as np
import pytest
from circuit_simulation import probabilities
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import qasm3, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from reference import dense, graphs
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

import qlp

SYNTHESES = ["product", "qsp", "one-hot", "dense"]
WALK = qlp.Walk("odd", 1.0)


def measured(circuit, built, network):
    """The probability of each parity and node, read through the circuit's own measurements."""
    found = np.zeros((2, network.node_count))
    found[:, list(map(network.index, built.nodes))] = probabilities(circuit, built)
    return found


@pytest.fixture
def check(exact):
    def meets_error(network, walk, node, synthesis, error, through_qasm=False, **options):
        built = qlp.circuit(network, walk, node=node, synthesis=synthesis, error=error, **options)
        circuit = qasm3.loads(built.to_qasm()) if through_qasm else built.qiskit
        circuit = transpile(circuit, basis_gates=["cx", "u"], optimization_level=0)
        found = measured(circuit, built, network)
        distance = (np.abs(found - exact(network, walk, node)).sum() + 1 - found.sum()) / 2
        assert distance <= error
        assert distance <= (built.error or 0) + 1e-10
        assert built.cx == circuit.count_ops().get("cx", 0)
        return built

    return meets_error


def test_the_test_network_changes_under_bit_reversal(kite):
    padded, reversal = np.pad(dense(kite), (0, 2)), [0, 4, 2, 6, 1, 5, 3, 7]
    assert (padded != padded[reversal][:, reversal]).any()


@pytest.mark.parametrize("synthesis", SYNTHESES)
@pytest.mark.parametrize("normalised", [True, False])
@pytest.mark.parametrize("error", [0.05, 1e-4, 1e-8])
def test_meets_its_error(kite, check, synthesis, normalised, error):
    check(kite, qlp.Walk("odd", 0.9, normalised), "d", synthesis, error)


@pytest.mark.parametrize("synthesis", SYNTHESES)
def test_meets_its_error_after_export_and_import(kite, check, synthesis):
    check(kite, qlp.Walk("even", 0.4), "b", synthesis, 0.01, through_qasm=True)


@pytest.mark.parametrize("synthesis", SYNTHESES)
def test_weights_self_loops_and_lone_nodes(check, synthesis):
    graph = nx.empty_graph(5)
    graph.add_weighted_edges_from([(0, 1, 2.5), (1, 2, 0.3), (2, 3, 1), (1, 1, 1.5), (3, 3, 1)])
    network = qlp.read_network(graph, weighted=True, keep_self_loops=True)
    for node in (1, 4):
        check(network, WALK, node, synthesis, 1e-3)


@pytest.mark.parametrize("synthesis", SYNTHESES)
def test_random_networks(check, synthesis):
    @settings(max_examples=10)
    @given(graphs(most_nodes=9), st.floats(1e-3, 2), st.booleans(), st.integers(0, 2))
    def on(graph, time, normalised, node):
        check(qlp.read_network(graph), qlp.Walk("odd", time, normalised), node, synthesis, 0.01)

    on()


def test_links_with_gates_of_their_own(check):
    graph = nx.disjoint_union(nx.star_graph(5), nx.empty_graph(520))
    graph.add_edges_from([(1, 1), (2, 500), (500, 77)])
    check(qlp.read_network(graph, keep_self_loops=True), WALK, 0, "product", 0.01)


def test_karate_takes_few_gates(check):
    karate = qlp.read_network("example:karate")
    product = check(karate, WALK, 0, "product", 0.01)
    reference = check(karate, WALK, 0, "dense", 0.01)
    one_hot = check(karate, WALK, 0, "one-hot", 0.01)
    assert (product.qubits, one_hot.qubits) == (7, 35)
    assert product.cx <= 1500 < reference.cx
    assert one_hot.cx <= 500
    assert one_hot.depth < product.depth / 3


@pytest.mark.parametrize("synthesis", ["product", "one-hot"])
def test_twins_of_unequal_weights_are_merged_and_split(check, synthesis):
    graph = nx.complete_bipartite_graph(2, 4)
    graph.add_edges_from([(0, 6), (6, 7), (6, 8), (6, 9)])
    for u, v in graph.edges:
        graph.edges[u, v]["weight"] = (1 + u) * (1 + v) / 20
    built = check(qlp.read_network(graph, weighted=True), WALK, 2, synthesis, 1e-3)
    assert "split among twins" in built._repr_html_()


@pytest.mark.parametrize(("synthesis", "qubits"), [("product", 5), ("one-hot", 12)])
def test_a_limit_on_qubits_keeps_the_surroundings(check, synthesis, qubits):
    network = qlp.read_network(nx.path_graph(200))
    built = check(network, WALK, 100, synthesis, 1e-3, qubits=qubits)
    assert built.qubits <= qubits
    assert set(built.nodes) <= set(range(94, 107))
    with pytest.raises(qlp.QlpError, match=r"too far .* Give `error=(.*)`") as refusal:
        qlp.circuit(network, WALK, node=100, synthesis=synthesis, qubits=3)
    offered = float(str(refusal.value).split("=")[1].split("`")[0])
    assert check(network, WALK, 100, synthesis, offered, qubits=3).qubits <= 3


def test_a_protein_of_median_degree_fits_127_qubits(data):
    network = qlp.read_network(data / "paper/HuRI_Supplementary_Table_9.txt.gz")
    start = int(np.flatnonzero(network.degrees == np.median(network.degrees))[0])
    options = {"synthesis": "one-hot", "error": 0.05, "qubits": 127}
    built = qlp.circuit(network, WALK, node=network.nodes[start], **options)
    factors = sparse.diags_array(np.maximum(network.degrees, 1) ** -0.25)
    at_start = np.eye(1, network.node_count, start)[0]
    walker = expm_multiply(-1j * factors @ network.adjacency @ factors, at_start)
    found = measured(built.qiskit, built, network)
    distance = np.abs(found - [walker.real**2, walker.imag**2]).sum() / 2
    assert built.qiskit.num_qubits <= 127
    assert distance == pytest.approx(built.error, abs=1e-6)
    assert distance <= 0.05


@pytest.mark.parametrize("synthesis", ["product", "one-hot"])
def test_routed_circuits_meet_their_error_on_the_device(check, synthesis):
    couplings = CouplingMap.from_grid(2, 6)
    device = GenericBackendV2(12, ["cz", "rz", "sx", "x"], coupling_map=couplings, seed=0)
    for broken in ((0, 1), (1, 0)):
        device.target["cz"][broken].error = 1.0

    @settings(max_examples=8)
    @given(graphs(most_nodes=9), st.floats(0.3, 1.5), st.booleans())
    def on(graph, time, loop):
        graph.add_edges_from([(1, 1)] * loop)
        network = qlp.read_network(graph, keep_self_loops=True)
        circuit = check(network, qlp.Walk("odd", time), 0, synthesis, 0.01, backend=device).qiskit
        for step in circuit.data:
            qubits = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
            assert device.target.instruction_supported(step.name, qubits)
            assert synthesis == "product" or set(qubits) != {0, 1}

    on()


def test_one_hot_is_routed_with_fewer_gates_than_qiskit_alone_takes():
    device = GenericBackendV2(57, coupling_map=CouplingMap.from_heavy_hex(5), seed=0)
    options = {"node": 0, "synthesis": "one-hot", "qubits": 57}
    plain = transpile(
        qlp.circuit("example:karate", WALK, **options).qiskit, device, seed_transpiler=0
    )
    routed = qlp.circuit("example:karate", WALK, backend=device, **options)
    assert routed.cx < 0.85 * plain.num_nonlocal_gates()


def test_names_stay_in_their_comments():
    names = ["a\nx walker[0];", "*/ b", "c\u2028<i>", "$d$"]
    built = qlp.circuit(nx.path_graph(names), WALK, node=names[0])
    text = built.to_qasm()
    assert text.isascii()
    assert qasm3.loads(text).count_ops() == built.qiskit.count_ops()
    listed = [line.split(": ", 1)[1] for line in text.splitlines() if line.startswith("// node")]
    assert tuple(map(json.loads, listed)) == built.nodes
    assert "<i>" not in qlp.circuit(nx.path_graph(names), WALK, node=names[2])._repr_html_()


@pytest.mark.parametrize("synthesis", SYNTHESES)
def test_a_large_network_is_refused_with_its_size(synthesis):
    graph = nx.random_regular_graph(40, 2100, seed=0)
    with pytest.raises(qlp.QlpError, match=r"[\d,]+ qubits and .* CX gates.*backend='ideal'"):
        qlp.circuit(graph, WALK, node=0, synthesis=synthesis, error=1e-4)


@pytest.mark.parametrize("synthesis", ["dense", "qsp"])
def test_a_large_network_is_refused_before_its_time_is_tuned(synthesis):
    with pytest.raises(qlp.QlpError, match=r"qubits and at least [\d,]+ CX"):
        qlp.circuit(nx.star_graph(5000), node=0, synthesis=synthesis)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "l3"}, "classical method"),
        ({"method": "qlp-odd:time=1e4"}, "too long for a circuit"),
        ({"synthesis": "onehot"}, "Did you mean 'one-hot'"),
        ({"error": 0}, "`error`"),
        ({"error": float("nan")}, "`error`"),
        ({"qubits": 1}, "`qubits`"),
        ({"backend": "aer"}, "Qiskit backend"),
        ({"node": "z"}, "no node 'z'"),
    ],
)
def test_bad_input(kite, arguments, message):
    with pytest.raises(qlp.QlpError, match=message):
        qlp.circuit(kite, **{"method": WALK, "node": "a"} | arguments)


def test_drawings(kite, tmp_path):
    built = qlp.circuit(kite, WALK, node="a", synthesis="qsp")
    assert "exchange" in built.draw(tmp_path / "stages.txt")
    built.draw(tmp_path / "stages.svg")
    assert "<svg" in (tmp_path / "stages.svg").read_text()
    with pytest.raises(qlp.QlpError, match="Draw its stages"):
        built.draw(gates=True)
    with pytest.raises(qlp.QlpError, match=r"must end in \.txt"):
        built.draw(tmp_path / "stages.doc")


def test_an_error_as_large_as_the_useful_share_gets_a_warning(exact):
    network = qlp.read_network("example:florentine")
    unlinked = dense(network)[network.index("Medici")] == 0
    unlinked[network.index("Medici")] = False
    share = exact(network, WALK, "Medici")[1, unlinked].sum()
    (warning,) = qlp.circuit(network, WALK, node="Medici").notes
    assert f"only {100 * share:.2g}% are useful" in warning
    advised = float(warning.split()[-1].rstrip("."))
    assert qlp.circuit(network, WALK, node="Medici", error=advised).notes == ()
    assert qlp.circuit(network, WALK, node="Medici", synthesis="dense").notes == ()
