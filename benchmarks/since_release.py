"""The exact top 1000 and the default command, against the same at an earlier release.

Name `top` or `default` to run one part. The two versions take turns, and the best time counts.
"""

import compileall
import sys
import tempfile
from pathlib import Path

from common import DATA, print_table, run_python, run_qlp
from startup import released_source

import qlp

RELEASE = "5f3443e"
FACEBOOK, HURI = "paper/facebook_combined.txt.gz", "paper/HuRI.tsv.gz"
WIKI_VOTE, DDI = "paper/wiki-Vote.txt.gz", "dense/ddi-train.tsv.gz"
TOP = {"Facebook": FACEBOOK, "HuRI": HURI, "Wiki-Vote": WIKI_VOTE}
# The arguments of each default command, and how often it is timed.
DEFAULT = {
    "HuRI": ([HURI], 3),
    "Wiki-Vote, `--directed`": ([WIKI_VOTE, "--directed"], 3),
    "ogbl-ddi": ([DDI], 2),
}
TIMED_TOP = """
import hashlib, time, qlp
network, times = qlp.read_network(sys.argv[1]), []
for _ in range(6):
    start = time.perf_counter()
    links = qlp.predict(network, "nqlp-odd:time=1", top=1000)
    times.append(time.perf_counter() - start)
print(min(times), hashlib.sha256(repr([link[:2] for link in links]).encode()).hexdigest())
"""


def top_row(name, sources):
    runs = [run_python(TIMED_TOP, DATA / TOP[name], PYTHONPATH=source) for source in 2 * sources]
    times, digests = zip(*(output.split() for _, _, output in runs), strict=True)
    now, before = (min(map(float, times[first::2])) for first in (0, 1))
    assert len(set(digests)) == 1, "the lists differ"
    return name, f"{now:.2f} s", f"{before:.2f} s", f"{before / now:.2f}×"


def default_row(name, sources):
    (file, *options), repeats = DEFAULT[name]
    # The first run of each version may compile kernels, and is then not the best.
    runs = [run_qlp("predict", DATA / file, *options, PYTHONPATH=one) for one in repeats * sources]
    now, before = (min(run[:2] for run in runs[first::2]) for first in (0, 1))
    cells = [f"{seconds:.1f} s, {megabytes:.0f} MB" for seconds, megabytes in (now, before)]
    return name, *cells, f"{before[0] / now[0]:.2f}×"


def main(parts=("top", "default")):
    header = ["Network", "Now", f"At {RELEASE}", "Speed-up"]
    with tempfile.TemporaryDirectory() as folder:
        sources = [str(Path(qlp.__file__).parents[1]), str(released_source(Path(folder), RELEASE))]
        for source in sources:  # as pip does when it installs
            compileall.compile_dir(Path(source) / "qlp", quiet=1)
        if "top" in parts:
            rows = (top_row(name, sources) for name in TOP)
            print_table("The exact top 1000 of `nqlp-odd:time=1`", header, rows)
        if "default" in parts:
            print_table("The default command", header, (default_row(n, sources) for n in DEFAULT))


if __name__ == "__main__":
    main(sys.argv[1:] or ("top", "default"))
