"""blend at a million links: fitted, with ten partners for every node, against single methods.

A tenth of the links is hidden. Each network takes a few minutes; name one to run it alone.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from common import network, print_table, run_qlp

from qlp.validation.splits import random_split

NETWORKS = ("com-amazon", "com-dblp")
# The first is the yardstick of time.
COMMANDS = {
    "a fixed walk": ("-m", "nqlp-even:time=1", "--approximate"),
    "`blend`": ("-m", "blend"),
    "`auto`": ("--approximate",),
    "`ra`": ("-m", "ra"),
    "`l3`": ("-m", "l3"),
}


def keys(pairs):
    return pairs.min(axis=1) << 32 | pairs.max(axis=1)


def measure(name, folder):
    split = random_split(network(name), 0.1, np.random.default_rng([0, 99]))
    names = np.array(split.training.nodes, dtype=np.int64)
    np.savetxt(folder / "known.tsv", names[split.training.links()], "%d", "\t")
    hidden, yardstick = keys(names[split.test]), None
    for label, options in COMMANDS.items():
        command = "predict", folder / "known.tsv", *options, "--per-node", 10
        seconds, megabytes, _ = run_qlp(*command, "-o", folder / "lists.tsv")
        listed = np.loadtxt(folder / "lists.tsv", dtype=np.int64, skiprows=1, usecols=(0, 1))
        yardstick = yardstick or seconds
        times = f"{seconds:.0f} s", f"{seconds / yardstick:.1f}"
        yield [
            name,
            label,
            *times,
            f"{megabytes:.0f} MB",
            f"{np.isin(hidden, keys(listed)).mean():.1%}",
        ]


def main(names=NETWORKS):
    run_qlp("predict", "example:les-miserables", "-m", "blend")  # compiles most kernels
    with tempfile.TemporaryDirectory() as folder:
        rows = [row for name in names for row in measure(name, Path(folder))]
    header = ["Network", "Method", "Command", "÷ a fixed walk (target ≤ 10)"]
    header += ["Peak (target < 4000 MB)", "Hidden links in the lists"]
    print_table("Ten partners for every node", header, rows)


if __name__ == "__main__":
    main(sys.argv[1:] or NETWORKS)
