"""What a small command costs: warm, on its first run, and on a star, whose pairs all tie."""

import compileall
import subprocess
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
from common import print_table, run_python, run_qlp, save_links

import qlp

RELEASE = "fcae5e5"
ROOT = Path(__file__).resolve().parents[1]


def best(repeats, run):
    """Seconds and megabytes of the quickest of several runs."""
    return min(run()[:2] for _ in range(repeats))


def first_run(path, source):
    with tempfile.TemporaryDirectory() as cache:
        return run_qlp("predict", path, NUMBA_CACHE_DIR=cache, PYTHONPATH=str(source))


def released_source(folder, release=RELEASE):
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", release, "src"])
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder / "src"


def row(label, ours, peer_label, peer):
    times = f"{ours[0]:.2f} s", peer_label, f"{peer[0]:.2f} s", f"{ours[0] / peer[0]:.2f}"
    return label, *times, f"{ours[1]:.0f} MB"


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sources = Path(qlp.__file__).parents[1], released_source(folder)
        for source in sources:  # as pip does when it installs
            compileall.compile_dir(source / "qlp", quiet=1)
        small = folder / "small.txt"
        nx.write_edgelist(nx.les_miserables_graph(), small, data=False)
        leaves = np.arange(1, 100_001)
        star = save_links(np.column_stack([0 * leaves, leaves]), folder / "star.tsv")

        warm = best(8, lambda: run_qlp("predict", small))
        imports = best(8, lambda: run_python("import numba, scipy.sparse"))
        cold = [best(2, lambda source=source: first_run(small, source)) for source in sources]
        tuned = best(3, lambda: run_qlp("predict", star))
        fixed = best(3, lambda: run_qlp("predict", star, "-m", "nqlp-even:time=1"))
    rows = [
        row("77 nodes", warm, "`import numba, scipy.sparse`", imports),
        row("77 nodes, first run", cold[0], f"the same at {RELEASE}", cold[1]),
        row("A star of 100,000 leaves", tuned, "`-m nqlp-even:time=1`", fixed),
    ]
    header = ["Network", "`qlp predict`", "Against", "Its time", "Ratio", "Peak memory"]
    print_table("Start-up", header, rows)


if __name__ == "__main__":
    main()
