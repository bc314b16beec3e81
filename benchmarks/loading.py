"""Loading large files, against networkx.read_edgelist: python benchmarks/loading.py [ROWS].

With QLP_EARLIER set to the src folder of an earlier release, com-amazon is timed under that too.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import DATA, FILES, print_table, run_python

PROTEINS = 19_600  # As many as STRING has for humans.

# Each reader runs in a process of its own. CPU time holds up when the machine is busy.
_TIMED = """
import sys, time
{imports}
wall, cpu = time.perf_counter(), time.process_time()
{load}
print(time.perf_counter() - wall, time.process_time() - cpu, links)
"""
QLP = _TIMED.format(
    imports="from qlp import read_network",
    load="links = read_network(sys.argv[1], weighted=True).link_count",
)
NETWORKX = _TIMED.format(
    imports="from networkx import read_edgelist",
    load="file = open(sys.argv[1], 'rb'); next(file)\n"
    "graph = read_edgelist(file, data=[('weight', int)]); links = graph.number_of_edges()",
)
QLP_PLAIN = _TIMED.format(
    imports="from qlp import read_network", load="links = read_network(sys.argv[1]).link_count"
)
NETWORKX_PLAIN = _TIMED.format(
    imports="from networkx import read_edgelist",
    load="links = read_edgelist(sys.argv[1]).number_of_edges()",
)


def write_string_file(path, rows):
    """Random pairs as STRING lists them: in both directions, grouped by the first protein."""
    random = np.random.default_rng(0)
    first = random.integers(PROTEINS, size=rows // 2)
    second = (first + random.integers(1, PROTEINS, size=rows // 2)) % PROTEINS
    scores = random.integers(150, 1000, size=rows // 2)
    table = np.vstack([np.c_[first, second, scores], np.c_[second, first, scores]])
    table = table[np.argsort(table[:, 0], kind="stable")]
    names = [f"9606.ENSP{number:011}" for number in range(PROTEINS)]
    with path.open("w") as file:
        file.write("protein1 protein2 combined_score\n")
        for part in np.array_split(table, 100):
            file.writelines(f"{names[a]} {names[b]} {score}\n" for a, b, score in part.tolist())


def measure(code, path, **environment):
    """Wall seconds, CPU seconds, peak megabytes and the number of links."""
    _, megabytes, output = run_python(code, path, **environment)
    wall, cpu, links = output.split()
    return float(wall), float(cpu), megabytes, int(links)


def many_nodes(repeats=3):
    """com-amazon has a node for every three rows, so its names cost more than its links."""
    path = DATA / FILES["com-amazon"]
    readers = {"qlp": (QLP_PLAIN, {}), "networkx.read_edgelist": (NETWORKX_PLAIN, {})}
    if earlier := os.environ.get("QLP_EARLIER"):
        readers["The earlier release"] = QLP_PLAIN, {"PYTHONPATH": earlier}
    runs = [
        [measure(code, path, **environment) for code, environment in readers.values()]
        for _ in range(repeats)
    ]
    if len({links for run in runs for *_, links in run}) > 1:
        raise RuntimeError("the readers found different numbers of links")
    best = np.min(runs, axis=0)
    table = [
        [name, f"{wall:.2f} s", f"{cpu:.2f} s", f"{megabytes:,.0f} MB", f"{cpu / best[0, 1]:.1f}×"]
        for name, (wall, cpu, megabytes, _) in zip(readers, best, strict=True)
    ]
    print_table("Loading com-amazon", ["Reader", "Time", "CPU", "Memory", "CPU over qlp's"], table)


def main(rows=10_000_000):
    many_nodes()
    table = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "9606.protein.links.txt"
        for count in (rows // 10, rows):
            write_string_file(path, count)
            ours, theirs = measure(QLP, path), measure(NETWORKX, path)
            if ours[3] != theirs[3]:
                raise RuntimeError(f"qlp read {ours[3]} links and NetworkX {theirs[3]}")
            cells = [f"{w:.2f} s ({c:.2f} s CPU), {mb:,.0f} MB" for w, c, mb, _ in (ours, theirs)]
            ratios = f"{theirs[0] / ours[0]:.1f}× ({theirs[1] / ours[1]:.1f}× CPU)"
            table.append([f"{count:,}", *cells, ratios])
    header = ["Rows", "qlp", "networkx.read_edgelist", "Speed-up"]
    print_table("Loading a STRING file with its scores", header, table)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
