"""How many more of the later links of the human interactome do protein sequences find?

The sequence file covers only the proteins of the map of 2020, so having a sequence gives something
away. Every network here is therefore cut down to the proteins that have one. The formula comes
from a trial on 2014 to 2020, screens 1, 4 and 7 and the assays, and was not tuned on later links
again. The number of neighbours of an unlinked protein was chosen on the links of 2014 alone.

    python benchmarks/sequences.py [auto] [unlinked] [blend]
"""

import functools
import gzip
import io
import sys

import numpy as np
from common import DATA
from rounds import HURI, INTERACTOME, print_rows

import qlp

FASTA = DATA / "other" / "huri-proteins.fasta.gz"
STUDIES = DATA / "later" / "HuRI_Supplementary_Table_11.txt.gz"
TOP, PARTNERS = 2_000, 10
# For each case: the file, the column that marks the earlier links, and that of the later ones.
CASES = {
    **{f"Screen {i}": (HURI, f"in_screen_{i}", None) for i in range(1, 10)},
    **{f"Assay {i}": (HURI, f"in_assay_v{i}", None) for i in range(1, 4)},
    INTERACTOME: (STUDIES, "in_Rolland", "in_HuRI"),
}


@functools.cache
def records():
    with gzip.open(FASTA, "rt") as file:
        return {text.split()[0]: f">{text}" for text in file.read().split(">")[1:]}


@functools.cache
def links(path, column):
    """The links between proteins that have a sequence, each with its ends in order."""
    network = qlp.read_network(path, where=column and {column: 1})
    pairs = ((network.nodes[i], network.nodes[j]) for i, j in network.links().tolist())
    return {pair for pair in pairs if all(end in records() for end in pair)}


def found(predictions, later):
    return sum(tuple(sorted(link[:2])) in later for link in predictions)


def compare(method):
    """Both lists are drawn from the pairs of the proteins that have an earlier link."""
    gains = {}

    def rows():
        for name, (path, first, second) in CASES.items():
            earlier, later = sorted(links(path, first)), links(path, second)
            plain = qlp.read_network(earlier)
            fasta = io.StringIO("".join(records()[node] for node in plain.nodes))
            lifted = qlp.read_network(earlier, features=fasta)
            counts = [found(qlp.predict(own, method, top=TOP), later) for own in (plain, lifted)]
            gains[name] = counts[1] / counts[0]
            yield [name, *counts, f"{gains[name]:.2f}"]

    header = ["Case", "Without sequences", "With sequences", "Gain"]
    print_rows(f"Later links in the top {TOP:,} of `{method}`", header, rows())
    mean = np.exp(np.mean([np.log(gain) for name, gain in gains.items() if name != INTERACTOME]))
    print(f"\nGeometric mean gain on the screens and assays: {mean:.2f}")


def unlinked():
    path, first, second = CASES[INTERACTOME]
    network, later = (
        qlp.read_network(sorted(links(path, first)), features=FASTA),
        links(path, second),
    )
    nodes = [network.nodes[i] for i in np.flatnonzero(network.degrees == 0)]
    hubs = [network.nodes[i] for i in np.argsort(-network.degrees, kind="stable")[:PARTNERS]]
    rows = [
        ["The largest hubs", found([(node, hub) for node in nodes for hub in hubs], later)],
        ["`auto`", found(qlp.predict(network, nodes=nodes, per_node=PARTNERS), later)],
    ]
    title = f"{PARTNERS} partners for each of the {len(nodes):,} proteins with no link in 2014"
    print_rows(title, ["Partners", "Links of 2020"], rows)


def main():
    for part in sys.argv[1:] or ("auto", "unlinked", "blend"):
        unlinked() if part == "unlinked" else compare(part)


if __name__ == "__main__":
    main()
