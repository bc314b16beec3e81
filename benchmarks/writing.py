"""Writing three million predicted links, against PyArrow's own CSV writer on the same table."""

import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
from common import print_table
from pyarrow import csv

import qlp
from qlp.engine.ranking.pairs import Pairs
from qlp.model.links import LinkList

NODES, PARTNERS, REPEATS = 300_000, 10, 3


def best_times(function):
    """The least wall time and the least processor time of a call."""
    times = []
    for _ in range(REPEATS):
        wall, processor = time.perf_counter(), time.process_time()
        function()
        times.append((time.perf_counter() - wall, time.process_time() - processor))
    return np.min(times, axis=0)


def compare(title, names, path):
    network = qlp.read_network(list(pairwise(names)))
    random = np.random.default_rng(0)
    sources = np.repeat(np.arange(NODES), PARTNERS)
    # Scores from 1e-10 to 1, in no order, need every spelling of a float, which is the slow case.
    scores = 10 ** random.uniform(-10, 0, len(sources))
    pairs = Pairs(sources, random.integers(NODES, size=len(sources)), scores)
    links = LinkList(network, pairs, "random")
    table = pa.table(links.to_dict())
    options = csv.WriteOptions(delimiter="\t", quoting_style="none")
    ours = best_times(lambda: links.save(path))
    theirs = best_times(lambda: csv.write_csv(table, path, options))
    return [title, f"{ours[0]:.2f} s", f"{theirs[0]:.2f} s", *(f"{r:.1f}×" for r in ours / theirs)]


def main():
    ids = {"Numbers": list(range(NODES)), "Text": [f"ENSG{i:011}" for i in range(NODES)]}
    with tempfile.TemporaryDirectory() as folder:
        rows = [compare(title, names, Path(folder) / "links.tsv") for title, names in ids.items()]
    header = ["Ids", "qlp", "PyArrow", "Ratio", "Ratio of processor time"]
    print_table(f"Writing {NODES * PARTNERS:,} rows as TSV", header, rows)


if __name__ == "__main__":
    main()
