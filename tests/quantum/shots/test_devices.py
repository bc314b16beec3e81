"""Shots from circuits: on Aer, and on samplers of the user's."""

from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from qiskit import generate_preset_pass_manager
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_aer.primitives import SamplerV2
from reference import candidates, dense

import qlp

pytestmark = pytest.mark.filterwarnings("ignore:.*has no QubitProperties")
WALK = qlp.Walk("odd", 1.5)


@pytest.fixture
def p_value(exact, fit):
    """How well the shots of one start node fit the formula."""

    def of(samples):
        network, walk = samples.network, qlp.get_method(samples.method)
        (node,) = samples.shots_by_node
        start = network.index(node)
        chances = exact(network, walk, node)[int(walk.parity == "odd")]
        counts = np.zeros(network.node_count)
        counts[[network.index(link.target) for link in samples]] = samples.counts
        discards = {
            "start_node": chances[start],
            "known_link": chances @ dense(network)[start],
            "other_parity": 1 - chances.sum(),
            "invalid": 0,
        }
        mask = candidates(network)[start]
        observed = [*counts[mask], *(samples.shares[name] * samples.shots for name in discards)]
        assert sum(observed) == pytest.approx(samples.shots)
        return fit(observed, [*chances[mask], *discards.values()])

    return of


def recorded(sampler):
    """The list that will hold each job of the sampler: its pubs and its results."""
    jobs, run = [], sampler.run

    def record(pubs):
        job = run(pubs)
        jobs.append((pubs, job.result()))
        return job

    sampler.run = record
    return jobs


def line_device(qubits):
    line = [[a, b] for a in range(qubits) for b in range(qubits) if abs(a - b) == 1]
    return GenericBackendV2(qubits, coupling_map=line, noise_info=False, seed=0)


@pytest.mark.parametrize("synthesis", ["product", "qsp", "one-hot", "dense"])
@pytest.mark.parametrize("method", ["nqlp-odd:time=1.5", "qlp-even:time=1"])
def test_aer_fits_the_formula(kite, p_value, synthesis, method):
    options = {"backend": "aer", "synthesis": synthesis, "error": 1e-3, "threads": 1}
    assert p_value(qlp.sample(kite, method, shots={"b": 10_000}, **options)) > 0.001


def test_aer_runs_the_35_qubits_of_one_hot_karate(p_value):
    options = {"backend": "aer", "synthesis": "one-hot", "threads": 1}
    assert (
        p_value(qlp.sample("example:karate", "nqlp-even:time=1", shots={0: 3000}, **options))
        > 0.001
    )


def test_aer_is_seeded(kite):
    first, again, other = (
        qlp.sample(kite, WALK, shots=600, backend="aer", seed=seed, threads=threads).to_dict()
        for seed, threads in [(0, 1), (0, 2), (1, 1)]
    )
    assert first == again != other


@pytest.mark.parametrize("synthesis", ["product", "one-hot"])
def test_noise_gives_invalid_shots_and_a_worse_fit(kite, p_value, synthesis):
    options = {"backend": "aer", "synthesis": synthesis, "threads": 1}
    samples = qlp.sample(kite, WALK, shots={"a": 1000}, noise=0.01, **options)
    assert samples.shares["invalid"] > 0.02
    assert "invalid" in samples.notes[0]
    assert p_value(samples) < 1e-6


def test_a_noise_model_meets_the_gates_that_it_names(kite):
    model = NoiseModel(basis_gates=["ecr", "rz", "sx"])
    model.add_all_qubit_quantum_error(depolarizing_error(0.1, 2), "ecr")
    samples = qlp.sample(kite, WALK, shots={"b": 1000}, backend="aer", noise=model)
    assert samples.shares["invalid"] == pytest.approx(2 / 8, abs=0.05)


@pytest.mark.parametrize(
    "make",
    [
        lambda: StatevectorSampler(seed=7),
        lambda: SamplerV2(seed=7),
        lambda: SamplerV2(options={"run_options": {"seed_simulator": 7}}),
        lambda: SamplerV2.from_backend(AerSimulator(seed_simulator=7)),
        lambda: BackendSamplerV2(backend=AerSimulator(seed_simulator=7)),
        lambda: BackendSamplerV2(backend=AerSimulator(), options={"seed_simulator": 7}),
    ],
)
def test_jobs_of_a_seeded_sampler_are_split_and_independent(kite, p_value, make):
    sampler = make()
    jobs = recorded(sampler)
    options = {"shots": {"b": 2500}, "sampler": sampler, "max_shots": 1000, "error": 0.003}
    samples = qlp.sample(kite, WALK, **options)
    assert [[shots for *_, shots in pubs] for pubs, _ in jobs] == [[1000], [1000], [500]]
    first, second, _ = (results[0].data.node.array for _, results in jobs)
    assert (first != second).mean() > 0.3
    assert p_value(samples) > 0.001
    assert qlp.sample(kite, WALK, **options).to_dict() == samples.to_dict()


def test_a_seed_out_of_reach_is_noticed(kite):
    wrapper = SimpleNamespace(run=StatevectorSampler(seed=7).run)
    with pytest.raises(qlp.QlpError, match="same shots twice"):
        qlp.sample(kite, WALK, shots={"b": 1000}, sampler=wrapper, max_shots=500)


def test_an_unseeded_sampler_gets_even_jobs_within_the_limit_of_its_backend(kite):
    backend = line_device(4)
    backend.configuration = lambda: SimpleNamespace(max_shots=250)
    sampler = BackendSamplerV2(backend=backend)
    jobs = recorded(sampler)
    shots = {"a": 100, "b": 20, "c": 100, "d": 300, "e": 100, "f": 20}
    assert qlp.sample(kite, WALK, shots=shots, sampler=sampler).shots == 640
    sizes = [[shots for *_, shots in pubs] for pubs, _ in jobs]
    assert sizes == [[20, 20], [100, 100], [100], [250], [50]]


def test_circuits_are_fitted_to_a_backend(kite, p_value):
    device = line_device(5)
    assert p_value(qlp.sample(kite, WALK, shots={"b": 2000}, backend=device)) > 0.001

    sampler = SamplerV2(seed=1)
    jobs = recorded(sampler)
    passes = generate_preset_pass_manager(1, device, seed_transpiler=0)
    samples = qlp.sample(kite, WALK, shots={"b": 2000}, sampler=sampler, pass_manager=passes)
    ((circuit, *_),), _ = jobs[0]
    assert set(circuit.count_ops()) <= set(device.operation_names)
    assert p_value(samples) > 0.001
    with pytest.raises(qlp.QlpError, match="spreads too far for the 5 qubits"):
        qlp.sample(kite, WALK, shots=10, backend=device, synthesis="one-hot")
    with pytest.raises(qlp.QlpError, match="needs 8 qubits, and there are 5"):
        qlp.sample(kite, WALK, shots=10, backend=device, synthesis="qsp")


def test_aers_sampler_of_a_device_gets_circuits_for_that_device(kite, p_value):
    sampler = SamplerV2.from_backend(line_device(5), seed=1)
    assert p_value(qlp.sample(kite, WALK, shots={"b": 2000}, sampler=sampler)) > 0.001


@pytest.mark.parametrize("synthesis", ["product", "one-hot"])
@pytest.mark.parametrize("own_simulator", [False, True])
def test_the_noise_model_of_a_device_meets_every_gate(kite, monkeypatch, synthesis, own_simulator):
    line = line_device(7).coupling_map
    model = NoiseModel.from_backend(GenericBackendV2(7, coupling_map=line, seed=0))
    errors = [error for error in model.to_dict()["errors"] if error["operations"] == ["cx"]]
    noisy_pairs = {tuple(error["gate_qubits"][0]) for error in errors}
    sent, run = [], SamplerV2.run
    monkeypatch.setattr(SamplerV2, "run", lambda self, pubs: sent.extend(pubs) or run(self, pubs))
    where = {"backend": "aer", "noise": model}
    if own_simulator:
        where = {"sampler": SamplerV2(options={"backend_options": {"noise_model": model}})}
    samples = qlp.sample(kite, "qlp-odd:time=1", shots={"b": 20}, synthesis=synthesis, **where)
    ((circuit, *_),) = sent
    gates = [step.qubits for step in circuit.data if len(step.qubits) == 2]
    assert {tuple(circuit.find_bit(q).index for q in pair) for pair in gates} <= noisy_pairs
    assert len(gates) > 20
    assert 0.2 < samples.error_free < 0.95


def test_the_error_free_share_is_that_of_the_stated_rates(kite):
    samples = qlp.sample(kite, WALK, shots={"b": 10}, backend="aer", noise=0.001)
    gates = qlp.circuit(kite, WALK, node="b", qubits=4).qiskit.count_ops()
    # One draw in 4ⁿ of a depolarising error is the identity.
    expected = (1 - 0.001 * 15 / 16) ** gates["cx"] * (1 - 0.0001 * 3 / 4) ** gates["u"] * 0.999**4
    assert samples.error_free == pytest.approx(expected)
    assert not any("drown" in note for note in samples.notes)
    drowned = qlp.sample(kite, WALK, shots={"b": 10}, backend="aer", noise=0.05)
    assert any("noise will drown" in note for note in drowned.notes)


def failing_at(sampler, number, error):
    run, sent = sampler.run, []

    def fail(pubs):
        if len(sent) + 1 == number:
            sampler.run = lambda pubs: sent.append(pubs[0][2]) or run(pubs)
            raise error
        sent.append(pubs[0][2])
        return run(pubs)

    sampler.run = fail
    return sent


def test_any_sampler_goes_on_from_a_checkpoint_as_if_nothing_had_failed(kite, tmp_path):
    options = {"shots": {"b": 450, "d": 100}, "max_shots": 200}
    whole = qlp.sample(kite, WALK, sampler=SamplerV2(seed=3), **options)
    sampler = SamplerV2(seed=3)
    sent = failing_at(sampler, 3, RuntimeError("out of order"))
    with pytest.raises(
        qlp.QlpError, match=r"out of order\. Saved .* the 300 shots of 2 finished jobs"
    ):
        qlp.sample(kite, WALK, sampler=sampler, checkpoint=tmp_path, **options)
    for _ in range(2):
        resumed = qlp.sample(kite, WALK, sampler=sampler, checkpoint=tmp_path, **options)
        assert resumed.to_dict() == whole.to_dict()
        assert sent == [100, 200, 200, 50]
    with pytest.raises(qlp.QlpError, match="other parameters"):
        qlp.sample(kite, WALK, backend="aer", checkpoint=tmp_path, **options)


def test_aer_keeps_a_checkpoint_for_one_noise_model(kite, tmp_path, monkeypatch):
    def run(rate):
        model = NoiseModel(basis_gates=["cx", "u"])
        model.add_all_qubit_quantum_error(depolarizing_error(rate, 2), "cx")
        options = {"backend": "aer", "noise": model, "checkpoint": tmp_path}
        return qlp.sample(kite, WALK, shots={"b": 200}, **options).to_dict()

    first = run(0.001)
    monkeypatch.delattr(SamplerV2, "run")
    assert run(0.001) == first
    with pytest.raises(qlp.QlpError, match="other parameters"):
        run(0.002)


def test_a_sampler_that_gives_too_few_shots_is_not_believed(kite, tmp_path):
    inner = SamplerV2()
    capped = SimpleNamespace(run=lambda pubs: inner.run([(c, v, min(n, 60)) for c, v, n in pubs]))
    options = {"shots": {"b": 100}, "sampler": capped, "checkpoint": tmp_path}
    with pytest.raises(qlp.QlpError, match=r"40 shots too few\. Saved .* the 60 shots"):
        qlp.sample(kite, WALK, **options)
    assert qlp.sample(kite, WALK, **options).shots == 100


@pytest.mark.filterwarnings("error::UserWarning")
def test_waste_is_announced_before_a_job_is_sent(kite):
    sampler = StatevectorSampler()
    jobs = recorded(sampler)
    with pytest.raises(UserWarning, match="almost no shot is useful"):
        qlp.sample(kite, "nqlp-odd:time=0.01", shots={"a": 5}, sampler=sampler)
    assert jobs == []


def test_an_error_above_the_useful_share_gets_a_warning(kite):
    def last_note(error):
        return qlp.sample(kite, WALK, shots={"a": 5}, backend="aer", error=error).notes[-1]

    assert "smaller `error`" in last_note(0.5)
    assert "smaller `error`" not in last_note(0.001)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("example:karate", {"synthesis": "one-hot", "noise": 0.01}, r"3\d qubits need 2\^3"),
        ("example:karate", {"synthesis": "one-hot", "backend": "fake_fez"}, "qubits need 2"),
        ("example:les-miserables", {"synthesis": "qsp", "noise": 0.01}, "too long.*16 qubits"),
        (nx.random_regular_graph(6, 3000, seed=0), {}, "11 qubits and .* CX gates"),
    ],
)
def test_what_cannot_be_simulated_is_refused(source, options, message):
    with pytest.raises(qlp.QlpError, match=f"{message}.*backend='ideal'"):
        qlp.sample(source, WALK, shots=10_000, **{"backend": "aer"} | options)
