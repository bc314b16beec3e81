"""The block kernel's additions a second on one core, beside what reading the same bytes allows."""

import time

import numpy as np
from common import network, print_table
from scipy.linalg import blas
from threadpoolctl import threadpool_limits

from qlp.arrays import LANES
from qlp.engine.walks.lanes import aligned_zeros
from qlp.engine.walks.recurrence import step
from qlp.network.layout import Layout, graph_of

NETWORKS = "Facebook", "HI-III-20", "Wiki-Vote", "com-amazon"


def rate(work, additions):
    """Billions of additions a processor second, in the best of several runs."""
    repeats, times = max(1, int(2e8 / additions)), []
    for _ in range(6):
        start = time.thread_time()
        for _ in range(repeats):
            work()
        times.append(time.thread_time() - start)
    return additions * repeats / min(times) / 1e9


def measure(name, dtype):
    laid_out = Layout.of(network(name)).network
    graph, size = graph_of(laid_out), laid_out.node_count
    source, target = aligned_zeros((2, size, LANES), dtype)
    source += 1
    arguments = np.zeros(size), 1.0, source, target, target, np.arange(size, dtype=np.uint32)
    ours = rate(lambda: step(graph, None, *arguments), len(graph.neighbours) * LANES)
    flat = source.reshape(-1)
    dot = blas.get_blas_funcs("dot", [flat])
    allowed = rate(lambda: dot(flat, flat), flat.size)
    rates = f"{ours:.1f}", f"{allowed:.1f}", f"{ours / allowed:.0%}"
    return name, np.dtype(dtype).name, f"{source.nbytes / 1e6:.1f} MB", *rates


def main():
    with threadpool_limits(1):
        rows = [measure(name, dtype) for name in NETWORKS for dtype in (np.float32, np.float64)]
    header = ["Network", "Numbers", "Block", "Kernel", "BLAS, in order", "Share"]
    print_table("Billions of additions a second on one core", header, rows)


if __name__ == "__main__":
    main()
