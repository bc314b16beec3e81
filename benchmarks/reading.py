"""How often a table is misread: python benchmarks/reading.py [CASES [FIRST_SEED]]."""

import sys
import zipfile
from collections import Counter
from functools import partial
from pathlib import Path

import networkx as nx
from common import DATA, print_table

sys.path.append(str(Path(__file__).parents[1]))
from tests.io.random_tables import DETAILS, outcome, random_case, small_case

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

    def real_case(seed, **options):
        return random_case(seed, graph=graphs[seed % len(graphs)], **options)

    trials = {
        "Random networks, any order": (seeds, random_case),
        "Random networks, nodes first": (seeds[: count // 5], partial(random_case, **usual)),
        "Real networks, any order": (seeds[: count // 10], real_case),
        "Real networks, nodes first": (seeds[: count // 10], partial(real_case, **usual)),
        "Small tables with words and scores": (seeds[: count // 5], small_case),
    }
    rows = []
    for title, (some, case) in trials.items():
        outcomes = {seed: outcome(case(seed)) for seed in some}
        counts = Counter(outcomes.values())
        shares = [f"{counts[kind]:,} ({counts[kind] / len(some):.1%})" for kind in OUTCOMES]
        rows.append([title, f"{len(some):,}", *shares])
        if failed := {s: kind for s, kind in outcomes.items() if kind in ("refused", "misread")}:
            print(f"{title}, by seed: {failed}", file=sys.stderr, flush=True)
    print_table("Tables with further columns", ["Tables", "Cases", *OUTCOMES.values()], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
