"""IBM's devices, through the real classes of qiskit-ibm-runtime."""

import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from ibm_service import connect
from qiskit import QuantumCircuit
from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qlp
from qlp.quantum.shots import jobs as job_log
from qlp.quantum.shots.batching import JobLimits

PATH = ["ab", "bc", "cd"]
WALK = "qlp-even:time=1.0"
SIX_JOBS = {"shots": {"a": 600}, "max_shots": 100}


@pytest.fixture(autouse=True)
def no_network(monkeypatch, tmp_path):
    def refuse(*arguments, **options):
        pytest.fail("The test reached for the network.")

    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


def sample(backend, **options):
    return qlp.sample(list(map(tuple, PATH)), WALK, backend=backend, **options)


def assert_right(samples, shots):
    exact = {link[:2]: link.score for link in qlp.predict(samples.network, WALK)}
    assert samples.shots == shots
    assert samples[0].score == pytest.approx(exact[samples[0][:2]], abs=0.01 + 3 * shots**-0.5)


def test_a_backend_alone_runs_and_shows_what_it_sends(tmp_path, capsys):
    backend, client = connect(tmp_path / "ibm")
    samples = sample(backend, shots={"a": 3000})
    assert_right(samples, 3000)
    assert (samples.backend, client.bought()) == ("ibmq_manila", [3000])
    shown = r"3,000 shots in 1 job\. .* \d+ two-qubit gates in \d+ layers\. .* no error: 0\.\d"
    assert re.search(shown, capsys.readouterr().err)


def test_no_more_than_five_jobs_are_sent_in_a_minute(tmp_path):
    backend, client = connect(tmp_path / "ibm")
    for _ in range(2):
        sample(backend, **SIX_JOBS)
    assert client.bought() == [100] * 12
    assert 120 <= client.sent_at[-1] - client.sent_at[0] < 190


def test_nothing_is_sent_unless_confirmed(tmp_path):
    backend, client = connect(tmp_path / "ibm")
    seen = []
    with pytest.raises(qlp.QlpError, match="Nothing was sent"):
        sample(backend, confirm=seen.append, **SIX_JOBS)
    routed = qlp.circuit(list(map(tuple, PATH)), WALK, node="a", backend=backend)
    facts = [seen[0][name] for name in ("jobs", "shots", "two_qubit_gates", "depth")]
    assert facts == [6, 600, routed.cx, routed.depth]
    assert client.jobs() == []


@pytest.mark.filterwarnings("error::UserWarning")
def test_drowning_is_announced_before_a_job_is_sent(tmp_path):
    backend, client = connect(tmp_path / "ibm")
    with pytest.raises(UserWarning, match="noise will drown"):
        qlp.sample("example:florentine", WALK, shots={"Medici": 10}, backend=backend, error=1e-4)
    assert client.jobs() == []


@pytest.mark.parametrize("fault", ["fails", "unanswered", "unreachable"])
def test_a_fault_at_the_third_job_loses_no_shot_and_buys_none_twice(tmp_path, fault):
    backend, client = connect(tmp_path / "ibm", {3: fault})
    with pytest.raises(qlp.QlpError, match=r"Saved in .* shots of \d finished jobs") as failure:
        sample(backend, checkpoint=tmp_path / "saved", **SIX_JOBS)
    assert str(tmp_path / "saved") in str(failure.value)
    assert len(client.jobs()) < 6
    backend, client = connect(tmp_path / "ibm")
    for _ in range(2):
        assert_right(sample(backend, checkpoint=tmp_path / "saved", **SIX_JOBS), 600)
        assert client.bought() == [100] * 6


def test_a_kill_before_the_id_is_known_loses_no_shot_and_buys_none_twice(tmp_path):
    code = f"""
import qlp, ibm_service
backend, _ = ibm_service.connect({str(tmp_path / "ibm")!r}, {{4: "killed"}})
options = dict(backend=backend, checkpoint={str(tmp_path / "saved")!r}, **{SIX_JOBS})
qlp.sample(list(map(tuple, {PATH})), {WALK!r}, **options)
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2])
    backend, client = connect(tmp_path / "ibm")
    assert (done.returncode, client.bought()) == (-signal.SIGKILL, [100] * 4)

    client.offline = True
    with pytest.raises(qlp.QlpError, match=r"Cannot ask the service.*Nothing new was sent"):
        sample(backend, checkpoint=tmp_path / "saved", **SIX_JOBS)
    client.offline = False
    assert_right(sample(backend, checkpoint=tmp_path / "saved", **SIX_JOBS), 600)
    assert client.bought() == [100] * 6


def test_a_failure_without_a_checkpoint_makes_one(tmp_path):
    backend, client = connect(tmp_path / "ibm", {3: "fails"})
    with pytest.raises(qlp.QlpError, match=r"job003 failed.*calibration") as failure:
        sample(backend, **SIX_JOBS)
    folder = re.search("checkpoint='(.*)'", str(failure.value))[1]
    assert_right(sample(backend, checkpoint=folder, **SIX_JOBS), 600)
    assert client.bought() == [100] * 6


def test_an_interrupt_without_a_checkpoint_cancels_only_what_is_queued(tmp_path, capsys):
    backend, client = connect(tmp_path / "ibm", {2: "interrupted", 4: "queued"})
    with pytest.raises(KeyboardInterrupt):
        sample(backend, **SIX_JOBS)
    assert [job["state"]["status"] for job in client.jobs()] == [*["Completed"] * 3, "Cancelled"]
    folder = re.search("job002, job003.*checkpoint='(.*)'", capsys.readouterr().err)[1]
    backend, client = connect(tmp_path / "ibm")
    assert_right(sample(backend, checkpoint=folder, **SIX_JOBS), 600)
    assert client.bought() == [100] * 6


def test_the_users_sampler_keeps_its_tags_and_options(tmp_path):
    backend, client = connect(tmp_path / "ibm")
    options = {"environment": {"job_tags": ["mine"]}, "max_execution_time": 1}
    sampler = SamplerV2(backend, options=options)
    assert_right(sample(None, sampler=sampler, shots={"a": 10_000}), 10_000)
    assert sampler.options.environment.job_tags == ["mine"]
    assert all("mine" in job["tags"] for job in client.jobs())
    # A shot takes at least the device's pause of 250 microseconds.
    assert max(client.bought()) < 4000


def test_ten_million_shots_are_one_job(tmp_path):
    backend, client = connect(tmp_path / "ibm")
    assert_right(sample(backend, shots={"a": 6_000_000, "b": 4_000_000}), 10**7)
    assert client.bought() == [10**7]


@pytest.mark.parametrize(
    ("options", "jobs"),
    [
        ({"shots": 1e7}, 1),
        ({"shots": 1e7, "max_shots": 5_000_000}, 2),
        ({"shots": 1e7, "allocation": "degree"}, 2),
        ({"shots": {"a": 10_000_001}}, 2),
        ({"shots": 2.4e7}, 3),
    ],
)
def test_shots_make_few_jobs(tmp_path, options, jobs):
    seen = []
    with pytest.raises(qlp.QlpError, match="Nothing was sent"):
        sample(connect(tmp_path / "ibm")[0], confirm=seen.append, **options)
    assert seen[0]["jobs"] == jobs


def test_a_fake_device_has_the_limits_of_a_real_one():
    with pytest.raises(qlp.QlpError, match="10,000,000 shots in 2 jobs"):
        sample(FakeManilaV2(), shots={"a": 1e7}, max_shots=5_000_000, confirm=lambda _: False)


def test_jobs_hold_exactly_the_shots_within_every_limit():
    circuit, target = QuantumCircuit(5), FakeManilaV2().target
    for _ in range(10):
        circuit.cx(0, 1)
    limits = JobLimits(10_000, instructions=1000, seconds=8, rep_delay=1e-3, target=target)

    @given(st.lists(st.integers(1, 30_000) | st.integers(1, 3), min_size=1, max_size=30))
    def on(numbers):
        shots, taken = dict(enumerate(numbers)), Counter()
        for job in limits.jobs(shots, dict.fromkeys(shots, circuit)):
            assert len({batch.shots for batch in job}) == 1
            assert len(job) <= 1000 / (10 * 5 + 50)
            assert sum(batch.shots for batch in job) < 8000
            for start, count in job:
                taken[start] += count
        assert taken == shots

    on()


def test_a_checkpoint_of_version_1_opens_whole(tmp_path, monkeypatch):
    """The sample has a job that is done, one that failed, and two that the service still holds."""
    shutil.copytree(Path(__file__).with_name("device-checkpoint-v1"), tmp_path / "v1")
    backend, client = connect(tmp_path / "v1" / "service")
    options = {"checkpoint": tmp_path / "v1" / "saved", "shots": {"a": 400}, "max_shots": 100}
    assert client.bought() == [100] * 3
    assert_right(sample(backend, **options), 400)
    assert client.bought() == [100] * 4
    monkeypatch.setattr(job_log, "VERSION", 0)
    with pytest.raises(qlp.QlpError, match="format version 1"):
        sample(backend, **options)
