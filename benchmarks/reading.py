"""How often a table is misread: python benchmarks/reading.py [CASES [FIRST_SEED]]."""

import sys
import zipfile
from collections import Counter
from pathlib import Path

import networkx as nx
from common import DATA, print_table

sys.path.append(str(Path(__file__).parents[1]))
from tests.io.random_tables import DETAILS, outcome, random_case

OUTCOMES = {"read": "Read", "asked": "Asked", "refused": "Refused otherwise", "misread": "Misread"}


def real_graphs():
    """The small networks of the corpus, with the order of their nodes kept."""
    with zipfile.ZipFile(DATA / "corpus.zip") as corpus:
        for name in corpus.namelist():
            if name.endswith(".txt"):
                graph = nx.parse_edgelist(corpus.read(name).decode().splitlines(), nodetype=int)
                if len(graph) <= 500:
                    yield nx.convert_node_labels_to_integers(graph, ordering="sorted")


def main(count=10_000, first=300_000):
    seeds, graphs = range(first, first + count), list(real_graphs())
    usual = {"extras": DETAILS, "shuffles": False}
    trials = {
        "Random networks, any order": (seeds, [None], {}),
        "Random networks, nodes first": (seeds[: count // 5], [None], usual),
        "Real networks, any order": (seeds[: count // 10], graphs, {}),
        "Real networks, nodes first": (seeds[: count // 10], graphs, usual),
    }
    rows = []
    for title, (some, networks, options) in trials.items():
        outcomes = {
            seed: outcome(random_case(seed, graph=networks[seed % len(networks)], **options))
            for seed in some
        }
        counts = Counter(outcomes.values())
        shares = [f"{counts[kind]:,} ({counts[kind] / len(some):.1%})" for kind in OUTCOMES]
        rows.append([title, f"{len(some):,}", *shares])
        if failed := {s: kind for s, kind in outcomes.items() if kind in ("refused", "misread")}:
            print(f"{title}, by seed: {failed}", file=sys.stderr, flush=True)
    print_table("Tables with further columns", ["Tables", "Cases", *OUTCOMES.values()], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
