"""How many more links do rounds of tests find when the model learns from each round?

A later network stands for the lab, and only the outcomes of tested pairs reach the model. The
constants of learning were chosen on the cases in CHOSEN_ON, and the others were kept back.

    python benchmarks/rounds.py [auto] [blend] [diverse] [speed]
"""

import functools
import gzip
import sys
import time
import tracemalloc
from typing import NamedTuple

import numpy as np
from common import DATA, FILES, print_table

import qlp
from qlp.engine.running.execution import Execution
from qlp.model.model import predictor_of
from qlp.model.query import Query
from qlp.network.building import build_network
from qlp.network.graph import link_keys
from qlp.validation.splits import given_split, random_split

ROUNDS, BATCH = 20, 100
INTERACTOME = "Interactome, 2014 to 2020"
HURI = DATA / FILES["HI-III-20"]
HIDDEN = {
    "Yeast": "other/yeast-ppi.txt.gz",
    "Hamsterster": FILES["Hamsterster"],
    "Cora": "paper/cora.cites",
    "HuRI": FILES["HI-III-20"],
}
CHOSEN_ON = (INTERACTOME, "Yeast, a tenth hidden")


def later_split(earlier, later):
    """Train on one network, and test on the links that another adds among its nodes."""
    pairs = [(later.nodes[i], later.nodes[j]) for i, j in later.links().tolist()]
    return given_split(earlier, pairs, "the later links", skip_known=True)


def column_split(path, column, later=None):
    return later_split(
        qlp.read_network(path, where={column: 1}), qlp.read_network(path, where=later)
    )


def dated_split(rows, share=0.6):
    """Train on the first share of rows of two nodes and a time, and test on the rest."""
    rows = rows[np.argsort(rows[:, 2], kind="stable"), :2].astype(int)

    def network_of(some):
        nodes, ends = np.unique(some, return_inverse=True)
        return build_network(nodes.tolist(), *ends.reshape(-1, 2).T)

    return later_split(network_of(rows[: int(share * len(rows))]), network_of(rows))


def literature_split():
    path = DATA / "later" / "literature-to-2005.tsv.gz"
    with gzip.open(path, "rt") as file:
        rows = [line.split() for line in file][1:]
    earlier = [(first, second) for first, second, date in rows if date < "2003"]
    return later_split(qlp.read_network(earlier), qlp.read_network([row[:2] for row in rows]))


def hidden_split(file):
    return random_split(qlp.read_network(DATA / file), 0.1, np.random.default_rng([0, 99]))


def cases():
    """For each case, the function that makes its split."""
    later = DATA / "later"
    studies, part = later / "HuRI_Supplementary_Table_11.txt.gz", functools.partial
    return {
        INTERACTOME: part(column_split, studies, "in_Rolland", {"in_HuRI": 1}),
        **{f"Screen {i}": part(column_split, HURI, f"in_screen_{i}") for i in range(1, 10)},
        **{f"Assay {i}": part(column_split, HURI, f"in_assay_v{i}") for i in range(1, 4)},
        "Literature to 2002": literature_split,
        "Bitcoin OTC, first 60%": lambda: dated_split(
            np.loadtxt(later / "soc-sign-bitcoinotc.csv.gz", delimiter=",")[:, [0, 1, 3]]
        ),
        "CollegeMsg, first 60%": lambda: dated_split(
            np.loadtxt(later / "CollegeMsg.txt.gz", skiprows=1)
        ),
        **{f"{name}, a tenth hidden": part(hidden_split, file) for name, file in HIDDEN.items()},
    }


class Campaign(NamedTuple):
    """What some tests found. The first round comes before any outcome, so nothing is expected."""

    confirmed: int
    nodes: int
    expected_after_first: float
    confirmed_after_first: int


def campaign(predictor, split, rounds=ROUNDS, batch=BATCH, diverse=False):
    size, execution = split.training.node_count, Execution()
    true = link_keys(*split.test.T, size, False)
    hits, expected = [], 0.0
    for number in range(rounds):
        top = predictor.rank(Query(batch, diverse=diverse), execution).pairs
        pairs = np.column_stack(top[:2])
        confirmed = np.isin(link_keys(*pairs.T, size, False), true)
        hits.append(pairs[confirmed])
        expected += top.scores.sum() if number else 0
        if number < rounds - 1:
            predictor = predictor.learn(pairs, confirmed, execution)
    found = np.concatenate(hits)
    return Campaign(len(found), len(np.unique(found)), expected, len(found) - len(hits[0]))


@functools.cache
def fitted(name, method):
    split = cases()[name]()
    return predictor_of(qlp.fit(split.training, method)), split


@functools.cache
def measured(name, method):
    """The first list's campaign, and that with learning."""
    return campaign(*fitted(name, method), 1, ROUNDS * BATCH), campaign(*fitted(name, method))


def title_of(name):
    return f"{name} (constants chosen here)" if name in CHOSEN_ON else name


def auto():
    gains = {}

    def rows():
        for name in cases():
            first, learned = measured(name, "auto")
            gains[name] = learned.confirmed / first.confirmed
            expected = learned.expected_after_first / learned.confirmed_after_first
            counts = first.confirmed, learned.confirmed
            yield [title_of(name), *counts, f"{gains[name]:.2f}", f"{expected:.2f}"]

    header = ["Case", "First list", "With learning", "Gain", "Expected / confirmed"]
    print_rows("Confirmed in 20 rounds of 100, from `auto`", header, rows())
    kept_back = [
        gains[name] for name in gains if name.startswith(("Screen", "Assay", "Lit", "Bit"))
    ]
    mean = np.exp(np.log(kept_back).mean())
    print(f"\nGeometric mean gain on screens, assays, literature and Bitcoin OTC: {mean:.2f}")


def blend():
    def rows():
        for name in cases():
            first, learned = measured(name, "blend")
            ratio = learned.confirmed / measured(name, "auto")[1].confirmed
            yield [title_of(name), first.confirmed, learned.confirmed, f"{ratio:.2f}"]

    header = ["Case", "First list", "With learning", "Over learning from `auto`"]
    print_rows("Confirmed in 20 rounds of 100, from `blend`", header, rows())


def diverse():
    def rows():
        for name in (INTERACTOME, "Screen 1", "Screen 4", "Assay 3"):
            first, learned = measured(name, "auto")
            spread = campaign(*fitted(name, "auto"), 1, ROUNDS * BATCH, diverse=True)
            both = campaign(*fitted(name, "auto"), diverse=True)
            yield [name, *(f"{c.confirmed} on {c.nodes}" for c in (first, spread, learned, both))]

    header = ["Case", "First list", "First list, diverse", "Learning", "Learning, diverse"]
    print_rows("Confirmed pairs, and the nodes that they are on", header, rows())


def speed():
    """Processor seconds on one thread. The outcomes are made up: a pair in five is confirmed."""

    def timed(function):
        start = time.process_time()
        return function(), time.process_time() - start

    small = qlp.fit("example:les-miserables")
    small.learn([(*link[:2], True) for link in small.predict(top=5)]).predict()  # This compiles.
    network = qlp.read_network(HURI)
    qlp.fit(network)
    model, fitting = timed(lambda: qlp.fit(network, threads=1))
    listed, random, rows = model.predict(top=50_000), np.random.default_rng(0), []
    for count in (5_000, 50_000):
        results = [(*link[:2], random.random() < 0.2) for link in listed[:count]]

        def one_round(earlier=model, results=results):
            learned = earlier.learn(results)
            return learned, learned.predict(top=100)

        (learned, top), first = timed(one_round)
        more = [(*link[:2], random.random() < 0.2) for link in top]
        _, later = timed(functools.partial(one_round, learned, more))
        tracemalloc.start()
        one_round()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        times = [f"{seconds:.2f} s ({seconds / fitting:.2f} × fit)" for seconds in (first, later)]
        rows.append([f"{count:,}", *times, f"{peak:.0f} MB"])
    header = ["Outcomes", "First learn and top 100", "One more round", "Peak allocated"]
    print_table(f"On HuRI, where fit takes {fitting:.2f} s", header, rows)


def print_rows(title, header, rows):
    """A table whose rows are printed as they come, since each takes a while."""
    print_table(title, header, [])
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def main():
    parts = {"auto": auto, "blend": blend, "diverse": diverse, "speed": speed}
    for part in sys.argv[1:] or parts:
        parts[part]()


if __name__ == "__main__":
    main()
