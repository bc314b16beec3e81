"""The walk against the paper's recipe and SciPy, and the whole default command."""

import numpy as np
from common import DATA, FILES, dense_run, network, print_table, run_qlp, seconds
from scipy.sparse.linalg import expm_multiply

import qlp

METHOD = "nqlp-odd:time=1"
SAMPLED_COLUMNS = 128


def expm_seconds(graph):
    """All columns by expm_multiply, from a sample at its best block width, split over two cores."""
    generator = 1j * qlp.Walk("odd").hamiltonian(graph).matrix()
    columns = np.linspace(0, graph.node_count - 1, SAMPLED_COLUMNS).astype(int)
    starts = np.zeros((graph.node_count, SAMPLED_COLUMNS), dtype=complex)
    starts[columns, np.arange(SAMPLED_COLUMNS)] = 1

    def run(blocks):
        for block in np.hsplit(starts, blocks):
            expm_multiply(generator, np.ascontiguousarray(block), traceA=0)

    best = min(seconds(lambda blocks=blocks: run(blocks)) for blocks in (1, 4, 16))
    return best * graph.node_count / SAMPLED_COLUMNS / 2


def compare(name):
    graph = network(name)
    links = qlp.predict(graph, METHOD, top=1000)
    ours = seconds(lambda: qlp.predict(graph, METHOD, top=1000), repeats=5)
    dense, scores = dense_run(name)
    np.testing.assert_allclose([link.score for link in links], scores, rtol=1e-9)
    peers = (f"{peer:.1f} s ({peer / ours:.0f}×)" for peer in (dense, expm_seconds(graph)))
    return name, f"{ours:.2f} s", *peers


def main():
    rows = [compare(name) for name in ("HI-III-20", "Wiki-Vote", "Facebook")]
    header = ["Network", "qlp", "Dense recipe", "`expm_multiply`"]
    print_table(f"Top 1000 of `{METHOD}`", header, rows)

    runs = [run_qlp("predict", DATA / FILES["HI-III-20"]) for _ in range(3)]
    wall, megabytes, _ = min(runs)
    row = f"{wall:.1f} s", f"{wall / dense_run('HI-III-20')[0]:.3f}", f"{megabytes:.0f} MB"
    header = ["Time", "Share of one dense run", "Peak memory"]
    print_table("The default command on HI-III-20", header, [row])


if __name__ == "__main__":
    main()
