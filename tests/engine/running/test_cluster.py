"""A real scheduler and two worker processes, on loopback."""

import gc
import os
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import networkx as nx
import numpy as np
import psutil
import pytest
from own_methods import TwoSteps

import qlp
from qlp.engine.ranking.top import TopPairs
from qlp.engine.running import clients
from qlp.engine.running.execution import Execution
from qlp.engine.running.jobs import Job
from qlp.methods.catalog import as_method
from qlp.network.layout import Layout

distributed = pytest.importorskip("distributed")

NETWORK = qlp.read_network(nx.barabasi_albert_graph(1500, 4, seed=1))


@pytest.fixture(scope="module")
def client():
    with clients.local_client(2) as client:
        yield client


@pytest.fixture
def bare_scheduler():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **options) as cluster:
        yield cluster


def command(*arguments):
    return subprocess.run([sys.executable, "-m", "qlp", *map(str, arguments)], capture_output=True)


def payloads(client):
    """The names of the payloads on each worker."""

    def held(dask_worker):
        return {name for name in dask_worker.plugins if name.startswith("qlp-payload")}

    return list(client.run(held).values())


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize(
    "call",
    [
        lambda **given: list(qlp.predict(NETWORK, "nqlp-odd:time=1", top=500, **given)),
        lambda **given: list(qlp.predict(NETWORK, "ch-l3", per_node=3, **given)),
        lambda **given: list(qlp.predict("example:les-miserables", "qlp-odd:time=900", **given)),
        lambda **given: qlp.evaluate(NETWORK, ["ra"], folds=2, **given).methods,
        lambda **given: list(qlp.sample(NETWORK, "nqlp-odd:time=1", shots=10_000, **given)),
    ],
    ids=["pruned", "per node", "eigenvectors", "evaluate", "sample"],
)
def test_results_are_those_of_one_machine(client, call, monkeypatch):
    plain = call()
    monkeypatch.delattr(Job, "work")  # only the workers still have it
    assert call(client=client) == plain


def test_local_walks_give_the_same(client, monkeypatch):
    monkeypatch.setattr("qlp.engine.ranking.approximation._LEAST_WORK", 0)
    monkeypatch.setattr("qlp.engine.ranking.approximation._LEAST_GAIN", 0.01)
    asked = {"method": "nqlp-odd:time=1", "per_node": 3, "approximate": 0.01}
    plain = qlp.predict(NETWORK, **asked)
    assert "local walks" in plain.notes[0]
    monkeypatch.delattr(Job, "work")
    spread = qlp.predict(NETWORK, **asked, client=client)
    assert (list(spread), spread.notes) == (list(plain), plain.notes)


def test_tasks_sent_in_batches_give_the_same(client, monkeypatch):
    monkeypatch.setattr("qlp.engine.running.cluster._THREADS_PER_BATCHED_TASK", 1)
    monkeypatch.setattr("qlp.engine.running.jobs._TASK_SECONDS", 1e-9)
    spread = qlp.predict(NETWORK, "ra", per_node=2, client=client)
    assert list(spread) == list(qlp.predict(NETWORK, "ra", per_node=2))


def test_the_command_prints_the_same_bytes(client, tmp_path):
    arguments = "predict", "example:karate", "-m", "ra"
    alone = command(*arguments)
    spread = command(*arguments, "--scheduler", client.scheduler.address, "--checkpoint", tmp_path)
    assert (spread.returncode, spread.stdout, spread.stderr) == (0, alone.stdout, alone.stderr)
    assert list(tmp_path.glob("*.npz"))


def test_arrays_are_sent_once_and_withdrawn_after_the_call(client):
    gc.collect()
    wait_until(lambda: not any(payloads(client)))
    layout = Layout.of(NETWORK)
    execution = Execution.of(None, client=client)
    held = []
    for text in ("ra", "l3"):
        scorer = as_method(text).scorer(Layout.of(NETWORK).network)
        execution.run(Job("Ranking", scorer, TopPairs(layout, 5), layout.columns))
        # The job's own payload goes. That of the one large array, the neighbours, stays.
        wait_until(lambda: [len(names) for names in payloads(client)] == [1, 1])
        held += payloads(client)
    assert all(names == held[0] for names in held)
    del execution
    wait_until(lambda: not any(payloads(client)))


def test_nothing_listens_beyond_loopback(client):
    pids = [os.getpid(), *client.run(os.getpid).values()]
    sockets = [found for pid in pids for found in psutil.Process(pid).net_connections()]
    assert {found.laddr.ip for found in sockets if found.status == "LISTEN"} == {"127.0.0.1"}


def test_an_error_in_a_task_reaches_the_user(client):
    class WrongShape:
        def prepare(self, network):
            return lambda columns: np.zeros(3)

    with pytest.raises(qlp.QlpError, match=r"^The method WrongShape must return one column"):
        qlp.predict(NETWORK, WrongShape(), client=client)


def test_a_method_that_cannot_travel_is_explained(client):
    class Locked:
        def prepare(self, network):
            lock = threading.Lock()
            return lambda columns: lock

    with pytest.raises(qlp.QlpError, match="cannot be sent to the workers"):
        qlp.predict(NETWORK, Locked(), client=client)


def test_a_module_that_workers_lack_is_named(client, tmp_path, monkeypatch):
    source = Path(sys.modules[TwoSteps.__module__].__file__).read_text()
    (tmp_path / "only_here.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(qlp.QlpError, match="cannot import only_here"):
        qlp.predict(NETWORK, __import__("only_here").TwoSteps(tmp_path / "log"), client=client)


def test_another_version_on_the_workers_is_refused(client, monkeypatch):
    monkeypatch.setattr("qlp.engine.running.broadcast.__version__", "0.1")
    with pytest.raises(qlp.QlpError, match="same version"):
        qlp.predict(NETWORK, "cn", client=client)


def test_a_job_too_large_for_a_worker_is_refused(client):
    layout = Layout.of(NETWORK)
    scorer = as_method("cn").scorer(layout.network)
    scorer.task_bytes = 10**15
    with pytest.raises(qlp.QlpError, match="of memory on the worker"):
        Execution.of(None, client=client).run(Job("Ranking", scorer, TopPairs(layout, 5), [0]))


def test_a_killed_worker_changes_nothing(client, tmp_path):
    method = TwoSteps(tmp_path / "log")
    plain = list(qlp.predict(NETWORK, method, top=2000))
    method.scored()
    before = set(client.run(os.getpid).values())
    method.cue("kill", 700)
    assert list(qlp.predict(NETWORK, method, top=2000, client=client)) == plain
    assert before <= set(method.scored()[:, 0])
    client.wait_for_workers(2)
    assert len(before & set(client.run(os.getpid).values())) == 1


def test_a_worker_that_joins_late_gets_the_job(bare_scheduler, capsys):
    with distributed.Client(bare_scheduler, set_as_default=False) as client:

        def join():
            wait_until(lambda: bare_scheduler.scheduler.tasks)
            bare_scheduler.scale(1)

        threading.Thread(target=join).start()
        links = qlp.predict(NETWORK, "ra", client=client, progress=True)
    assert list(links) == list(qlp.predict(NETWORK, "ra"))
    assert "Waiting for one to join" in capsys.readouterr().err


def test_a_scheduler_without_workers_is_explained(bare_scheduler, monkeypatch):
    monkeypatch.setattr(clients, "_WORKER_SECONDS", 0.2)
    connection = clients.remote_client(bare_scheduler.scheduler_address)
    with pytest.raises(qlp.QlpError, match="has no workers"), connection:
        pass


@pytest.fixture
def adaptive():
    """Workers in this process, which start at once."""
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    options |= {"protocol": "tcp://", "threads_per_worker": 1, "memory_limit": None}
    with distributed.LocalCluster(n_workers=0, **options) as cluster:
        yield cluster


def test_an_idle_adaptive_cluster_grows_to_its_maximum(adaptive, monkeypatch):
    class Slow:
        def prepare(self, network):
            return lambda columns: time.sleep(0.2) or network.adjacency[:, columns]

    # Four tasks for each thread are a third of the target, and would never ask for another.
    monkeypatch.setattr("qlp.engine.running.jobs._TASK_SECONDS", 1e-9)
    scaler = adaptive.adapt(minimum=0, maximum=4, interval="100ms", target_duration="2.5s")
    with clients.remote_client(adaptive.scheduler_address) as client:
        qlp.predict(nx.path_graph(32 * 80), Slow(), client=client)
    assert max(entry.get("n", 0) for _, entry in scaler.log) == 4


def test_workers_that_wait_in_a_queue_are_waited_for(adaptive, monkeypatch):
    monkeypatch.setattr(clients, "_WORKER_SECONDS", 1)
    adaptive.adapt(minimum=0, maximum=0, interval="50ms")
    with clients.remote_client(adaptive.scheduler_address) as client:
        assert not client.nthreads()
        adaptive.adapt(minimum=0, maximum=1, interval="50ms")
        assert list(qlp.predict(NETWORK, "ra", client=client)) == list(qlp.predict(NETWORK, "ra"))


def test_an_unreachable_scheduler_ends_with_one_message():
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        done = command("predict", "example:karate", "--scheduler", address, "--quiet")
    assert done.returncode == 2
    assert done.stderr.decode().startswith(f"Error: No Dask scheduler answers at {address}.")
    assert done.stderr.count(b"\n") == 1


def test_another_server_is_not_taken_for_a_scheduler(client, monkeypatch):
    monkeypatch.setattr(clients, "_CONNECT_SECONDS", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        for address in (f"127.0.0.1:{silent.getsockname()[1]}", next(iter(client.nthreads()))):
            connection = clients.remote_client(address)
            with pytest.raises(qlp.QlpError, match="No Dask scheduler answers"), connection:
                pass


@pytest.mark.parametrize("address", ["ftp://127.0.0.1:0", "127.0.0.1", "127.0.0.1:port"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(qlp.QlpError, match="address like"), clients.remote_client(address):
        pass


def test_what_is_not_an_open_client_is_refused(client):
    with pytest.raises(qlp.QlpError, match="must be a blocking Dask client"):
        qlp.predict(NETWORK, "cn", client=client.scheduler.address)
    closed = distributed.Client(client.scheduler.address, set_as_default=False)
    closed.close()
    with pytest.raises(qlp.QlpError, match="connection to the Dask scheduler"):
        qlp.predict(NETWORK, "cn", client=closed)
