"""Two single-thread Dask workers against two threads on an exhaustive job, and a checkpoint's cost.

Processor time is that of this process, which also runs the scheduler, and of the workers.
"""

import sys
import tempfile
import time

import networkx as nx
import numpy as np
from common import network, print_table
from distributed import LocalCluster

import qlp
from qlp.arrays import LANES
from qlp.engine.ranking.top import TopPairs
from qlp.engine.running.clients import local_client, remote_client
from qlp.engine.running.execution import Execution
from qlp.engine.running.jobs import Job
from qlp.methods.catalog import as_method
from qlp.network.layout import Layout
from qlp.validation.sampling import sample_columns

METHOD = "nqlp-odd:time=1"
TOP = 1000


def exhaustive_job(name, count):
    """Unpruned, on an even spread of columns: all of them would take minutes."""
    layout = Layout.of(network(name))
    columns = sample_columns(layout, count, np.random.default_rng(0))
    return Job(name, as_method(METHOD).scorer(layout.network), TopPairs(layout, TOP), columns)


def measure(job, client=None, **options):
    """Wall seconds, processor seconds here and on the workers, and the ranked pairs."""

    def clocks():
        workers = sum(client.run(time.process_time).values()) if client else 0
        return np.array([time.perf_counter(), time.process_time(), workers])

    warm_up = Job("", job.scorer, job.reducer, job.columns[:256])
    Execution.of(None, client=client).run(warm_up)  # loads the compiled kernels
    start = clocks()
    state = Execution.of("benchmark", client=client, **options).run(job)
    return *(clocks() - start), job.reducer.pairs(state).ranked()


def task_overhead(client, count=500):
    """Processor seconds in this process for each task of a job that has nothing to do."""
    job = exhaustive_job("Hamsterster", 32)
    runner = Execution.of(None, client=client).runner
    start = time.process_time()
    for _ in runner.map(job, [(job.columns[:0], None)] * count):
        pass
    return (time.process_time() - start) / count


def adaptive_growth(most=6, seconds=60):
    """An idle adaptive cluster on loopback, given tasks that sleep: cores then set no limit."""

    class Sleeper:
        def prepare(self, network):
            return lambda columns: time.sleep(0.5) or network.adjacency[:, columns]

    layout = Layout.of(qlp.read_network(nx.path_graph(2 * seconds * LANES)))
    scorer = as_method(Sleeper()).scorer(layout.network)
    scorer.column_work = 0.5 / LANES
    job = Job("", scorer, TopPairs(layout, 1), layout.columns)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=0, memory_limit=None, **options) as cluster:
        scaler = cluster.adapt(minimum=0, maximum=most)
        start = time.perf_counter()
        with remote_client(cluster.scheduler_address) as client:
            Execution.of(None, client=client).run(job)
            wall, workers = time.perf_counter() - start, len(client.nthreads())
        asked = max(entry.get("n", 0) for _, entry in scaler.log)
    header = ["Work", "Maximum", "Workers asked for", "Workers at the end", "Time"]
    row = [f"{seconds} s", most, asked, workers, f"{wall:.0f} s"]
    print_table("An adaptive cluster that starts with no worker", header, [row])


def main(name="email-Enron", columns=8_000):
    job = exhaustive_job(name, int(columns))
    runs = {"Two threads": measure(job, threads=2)}
    with tempfile.TemporaryDirectory() as folder:
        runs["Two threads, with a checkpoint"] = measure(job, threads=2, checkpoint=folder)
    with local_client(2) as client:
        runs["Two workers"] = measure(job, client)
        overhead = task_overhead(client)

    base, _, _, expected = runs["Two threads"]
    rows = [
        [
            label,
            f"{wall:.1f}",
            f"{base / wall:.0%}",
            f"{here + there:.1f}",
            "yes" if all(map(np.array_equal, pairs, expected)) else "NO",
        ]
        for label, (wall, here, there, pairs) in runs.items()
    ]
    header = ["Runner", "Seconds", "Speed", "Processor seconds", "Same bytes"]
    print_table(f"{len(job.columns):,} full columns of {name}, top {TOP} of {METHOD}", header, rows)
    print(f"\nThe scheduler and the client spend {1000 * overhead:.1f} ms on each task.")
    adaptive_growth()


if __name__ == "__main__":
    main(*sys.argv[1:3])
