"""Time and memory of the whole command as generated networks grow, and on a huge star."""

import tempfile
from pathlib import Path

import numpy as np
from common import print_table, run_qlp


def communities(size):
    """Three links a node: nine in ten within a neighbourhood of about 50, the rest anywhere."""
    random = np.random.default_rng(0)
    sources = np.repeat(np.arange(size), 3)
    near = (sources + random.geometric(1 / 25, len(sources))) % size
    anywhere = random.integers(size, size=len(sources))
    return np.column_stack([sources, np.where(random.random(len(sources)) < 0.9, near, anywhere)])


def star(leaves):
    return np.column_stack([np.zeros(leaves, dtype=int), np.arange(1, leaves + 1)])


def measure(label, links, method):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "links.tsv"
        np.savetxt(path, links, fmt="%d", delimiter="\t")
        wall, megabytes, output = run_qlp("predict", path, "-m", method, "--top", 1000)
    assert len(output.splitlines()) == 1001
    return label, f"`{method}`", f"{wall:.1f} s", f"{megabytes:.0f} MB"


def main():
    sizes = 10**4, 10**5, 10**6
    rows = [measure(f"{n:,} nodes", communities(n), "nqlp-odd:time=1") for n in sizes]
    rows.append(measure("Star of 100,000 leaves", star(100_000), "nqlp-even:time=1"))
    print_table("Growth", ["Network", "Method", "Top 1000", "Peak memory"], rows)


if __name__ == "__main__":
    main()
