"""How well blend ranks, against its peers. Nothing is tuned or trained on a test link.

    python benchmarks/blend_quality.py [PART...] [--splits N] [--cache DIR]

The parts are corpus, paper, amplitudes, published, later, dated, ddi, movielens and gowalla. With
one split, all take about two hours on one core. Each result is saved as it is finished, and a
second run measures only what is missing: empty the cache after changing a method.
"""

import argparse
import json
import re
import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from pathlib import Path
from statistics import geometric_mean, mean

import numpy as np
from common import DATA, print_table
from scipy import sparse
from sklearn.metrics import average_precision_score

import qlp
from qlp.engine.ranking.lookup import score_pairs
from qlp.engine.ranking.pairs import pair_keys
from qlp.engine.ranking.pruning import top_pairs
from qlp.engine.running.execution import Execution
from qlp.methods.blend.feature_table import FeatureFlags
from qlp.methods.blend.method import TrainedBlend, fit_from_prior
from qlp.methods.blend.odd_boost import with_odd_boost
from qlp.methods.blend.prior import adapt
from qlp.methods.blend.ranker import Rankers
from qlp.network import are_candidates
from qlp.network.building import build_network
from qlp.network.features import Features
from qlp.random_streams import Stream, random_stream
from qlp.reproduction.published import SCREENS
from qlp.reproduction.sources import find_sources
from qlp.validation.candidates import CandidateSet
from qlp.validation.per_node import judge_lists
from qlp.validation.sampling import sample_columns
from qlp.validation.splits import Folds, Split, cut_split, given_split
from qlp.validation.tuning import TuningPlan

sys.path.append(str(Path(__file__).resolve().parents[1] / "scripts"))
from train_prior import (
    corpus,
    finished,
    first_draft,
    made_up_training_sets,
    plain_training_set,
    training_sets_by_family,
)

PAPER = {
    "Citeseer": "citeseer.edges",
    "Cora": "cora.cites",
    "Hamsterster": "out.petster-hamster",
    "AS Routes": "as20000102.txt",
    "Facebook": "facebook_combined.txt.gz",
    "HI-III-20": "HuRI_Supplementary_Table_9.txt.gz",
    "P2P-Gnutella": "p2p-Gnutella04.txt.gz",
    "Wiki-Vote": "wiki-Vote.txt.gz",
}
SEVEN = ("nqlp-even", "nqlp-odd", "lo", "l3", "ch-l3", "ra", "ch-l2")
# The families of the corpus that are akin to some of the paper's networks.
RELATED = "interactomes social"
# Where no peer reaches this AUC-PR, ratios say little.
LEAST_PEER = 0.02
# The dense peers would take longer on the few networks above this than on all the others.
MOST_NODES = 1600
QUANTUM = "quantum walks"
PLAN = TuningPlan(0, Execution.of(None, threads=1))
options = argparse.Namespace()


def saved(name, measure):
    path = options.cache / f"{name}.json"
    if not path.exists():
        path.write_text(json.dumps(measure()))
    return json.loads(path.read_text())


def without(training_set, group):
    """The training set less one group of features."""
    examples = training_set.listed
    kept = np.array([not name.startswith(f"{group}:") for name in examples.names])
    if group == QUANTUM:  # the network's means of amplitudes go with them
        kept &= [not re.search("mean of (odd|energy)", name) for name in examples.names]
    if kept.all():
        return training_set
    names = tuple(np.array(examples.names)[kept].tolist())
    return training_set._replace(
        listed=examples._replace(names=names, codes=examples.codes[:, kept])
    )


@cache
def prior_training_sets():
    folder = options.cache / "training sets"
    return made_up_training_sets(folder), training_sets_by_family(DATA, folder)


def saved_rankers(name, make):
    path = options.cache / f"{name}.npz"
    if not path.exists():
        np.savez(path, **make().arrays())
    return Rankers.from_arrays(np.load(path))


@cache
def prior_without(family, group=None):
    """A prior that has not seen these families, and perhaps lacks a group of features."""

    def make():
        made_ups, real = prior_training_sets()
        made_ups = [without(one, group) for one in made_ups]
        kept = (real[name] for name in real if name not in family.split())
        draft = saved_rankers(f"draft without {group}", lambda: first_draft(made_ups))
        return finished(draft, made_ups, [[without(one, group) for one in some] for some in kept])

    return saved_rankers(f"prior without {family} {group}", make)


def with_and_without_amplitudes(split):
    """The AUC-PR of two rankers that were trained on the same examples, and are not checked."""
    network, runner = split.layout.network, PLAN.execution.runner
    training_set, flags = plain_training_set(network, 30), FeatureFlags.of(network)
    found = []
    for group in (None, QUANTUM):
        own, random = without(training_set, group), random_stream(0, Stream.BLEND_TRAINING)
        rankers = adapt(prior_without(RELATED, group), own, random, runner)
        listed = with_odd_boost(rankers.listed, own.listed, network.link_count)
        # The group that was left out is computed all the same, and gets weights of 0.
        rankers = rankers._replace(listed=listed.with_inputs(training_set.listed.names))
        trained = TrainedBlend.of(network, rankers, flags, PLAN.execution)
        found.append(figures(split, trained.scorer(network))["pr"])
    return found


def scorer_of(split, method, plan=PLAN):
    return qlp.get_method(method).fit(split.training, plan).method.scorer(split.layout.network)


def figures(split, scorer):
    tiers = CandidateSet(split).rank(scorer, "", PLAN.execution).whole
    ranks = np.array([100, 500, 2000])
    hits = (ranks * tiers.precision_at(ranks)).tolist()
    return {"pr": tiers.auc_pr(), "roc": tiers.auc_roc(), "hits": hits}


def measured(name, split, method, plan=PLAN):
    return saved(f"{name} {method}", lambda: figures(split, scorer_of(split, method, plan)))


def measured_blend(name, split, family):
    """The figures of blend from a prior that never saw the family."""

    def measure():
        method = fit_from_prior(prior_without(family), split.training, PLAN).method
        return figures(split, method.scorer(split.layout.network)) | {"method": str(method)}

    return saved(f"{name} blend", measure)


def on_corpus():
    families = {}
    for name, family, network in corpus(DATA):
        if network.node_count > MOST_NODES:
            continue
        # A fold of a small network hides a few links only, so it gets more folds.
        count = max(options.splits, options.small if network.link_count < 450 else 1)
        splits = {f"{name} {i}": s for i, s in enumerate(islice(Folds(network, 10, 0), count))}
        peer = max(
            mean(measured(key, split, method)["pr"] for key, split in splits.items())
            for method in ("spm", "cha")
        )
        if peer >= LEAST_PEER:
            ours = [measured_blend(key, split, family) for key, split in splits.items()]
            families.setdefault(family, []).append(mean(one["pr"] for one in ours) / peer)
    families["All"] = [ratio for ratios in families.values() for ratio in ratios]
    print_table(
        "AUC-PR over the better of spm and cha, each family left out of the prior",
        ["Family", "Networks", "Geometric mean", "Ahead on"],
        [
            [family, len(ratios), f"{geometric_mean(ratios):.2f}", sum(r > 1 for r in ratios)]
            for family, ratios in families.items()
        ],
    )


def paper_splits(file):
    return enumerate(islice(Folds(qlp.read_network(DATA / "paper" / file), 10, 0), options.splits))


def on_paper():
    rows, ratios = [], []
    for name, file in PAPER.items():
        results = defaultdict(list)
        for fold, split in paper_splits(file):
            for method in SEVEN:
                results[method].append(measured(f"{name} {fold}", split, method)["pr"])
            results["blend"].append(measured_blend(f"{name} {fold}", split, RELATED)["pr"])
        means = {method: mean(values) for method, values in results.items()}
        best = max(SEVEN, key=means.get)
        ratios.append(means["blend"] / means[best])
        cells = f"{means[best]:.4f} `{best}`", f"{means['blend']:.4f}", f"{ratios[-1]:.2f}"
        rows.append([name, *cells])
    rows.append(["Geometric mean", "", "", f"{geometric_mean(ratios):.2f}"])
    print_table(
        "AUC-PR on the paper's networks", ["Network", "Best of seven", "`blend`", "Ratio"], rows
    )


def on_amplitudes():
    rows, gains = [], []
    for name, file in PAPER.items():
        both = [
            saved(f"{name} {fold} amplitudes", partial(with_and_without_amplitudes, split))
            for fold, split in paper_splits(file)
        ]
        with_them, without_them = np.mean(both, axis=0)
        gains.append(with_them / without_them)
        rows.append([name, f"{with_them:.4f}", f"{without_them:.4f}", f"{gains[-1]:.3f}"])
    rows.append(["Geometric mean", "", "", f"{geometric_mean(gains):.3f}"])
    print_table("AUC-PR with and without amplitudes", ["Network", "With", "Without", "Gain"], rows)


def against_negatives(split, negatives, method):
    """AUC and Hits@100 in percent, and the AUC of the pairs whose ends both have a link."""
    pairs = np.concatenate([split.test, negatives])
    scores = score_pairs(scorer_of(split, method), split.layout, pairs, PLAN.execution)[0]
    found, others = np.split(scores, [len(split.test)])
    wins = (np.sign(found[:, None] - others) + 1) * 50
    linked = np.split((split.training.degrees[pairs] > 0).all(axis=1), [len(split.test)])
    return [wins.mean(), 100 * np.mean(found > np.sort(others)[-100]), wins[np.ix_(*linked)].mean()]


def on_published():
    def read(name):
        return np.loadtxt(DATA / "benchmarks" / f"{name}.tsv", dtype=int)

    def network_of(links, size):
        network = build_network(range(size), *links.T)
        return network, np.argsort(network.nodes)

    ecoli, position = network_of(read("ecoli-train") - 1, 1805)
    test, negatives = (np.sort(position[read(f"ecoli-{x}") - 1]) for x in ("test", "negatives"))
    cases = {"E. coli": [(Split(ecoli, test), negatives)], "Cora": [], "Cora with its words": []}

    words = sparse.csr_array(sparse.load_npz(DATA / "benchmarks/cora-words.npz"), dtype=np.float32)
    cora, _ = network_of(read("cora-links"), words.shape[0])
    for seed in range(5):
        random = np.random.default_rng(seed)
        links = random.permutation(cora.links())
        test, unused = np.split(links[: len(links) * 3 // 10], [len(links) // 5])
        training = Split.hiding(cora, np.concatenate([test, unused])).training
        pairs = random.integers(cora.node_count, size=(2 * len(test), 2))
        negatives = pairs[are_candidates(cora, pairs)][: len(test)]
        cases["Cora"].append((Split(training, test), negatives))
        training = replace(training, features=Features(words, np.array(cora.nodes)))
        cases["Cora with its words"].append((Split(training, test), negatives))

    rows = []
    for name, splits in cases.items():
        for method in ("blend", "auto")[: 1 if "words" in name else 2]:
            results = [
                saved(f"{name} given {i} {method}", lambda: against_negatives(*case, method))  # noqa: B023
                for i, case in enumerate(splits)
            ]
            rows.append([name, f"`{method}`", *(f"{x:.1f}" for x in np.mean(results, axis=0))])
    header = ["Network", "Method", "AUC", "Hits@100", "AUC where both ends have a link"]
    print_table("Test links against as many non-links", header, rows)


def named_links(network):
    return [(network.nodes[i], network.nodes[j]) for i, j in network.links().tolist()]


def later_links():
    """By name: an earlier network, and all that later experiments found."""
    studies = DATA / "later" / "HuRI_Supplementary_Table_11.txt.gz"
    old, new = (qlp.read_network(studies, where={f"in_{x}": 1}) for x in ("Rolland", "HuRI"))
    yield "Interactome, 2014 to 2020", old, named_links(new)
    for screen in find_sources(DATA / "paper", list(SCREENS), ignored=DATA / "later")[0]:
        pairs = [pair for other in screen.other_screens for pair in named_links(other)]
        yield screen.name, screen.network, pairs


def found_again(network, pairs):
    """How many of 500 known links the later pairs hold, among nodes with ten links or more."""
    later = set(map(frozenset, pairs))
    again = np.array([frozenset(link) in later for link in named_links(network)])
    return 500 * again[network.degrees[network.links()].min(axis=1) >= 10].mean()


def on_later():
    def cells(*results):
        return [" / ".join(f"{hits:.0f}" for hits in result["hits"]) for result in results]

    rows = []
    for name, network, pairs in later_links():
        split = given_split(network, pairs, name, skip_known=True)
        # The paper tunes its walks on a screen with half the links hidden.
        on_screen = "nqlp-odd", replace(PLAN, share=0.5, ranks=500)
        walk = measured(name, split, *(on_screen if name in SCREENS else ("auto",)))
        unseen = measured_blend(name, split, RELATED)
        rows.append([name, *cells(walk, unseen), f"{found_again(network, pairs):.0f}"])
    header = ["Earlier network", "The walk, without dates", "`blend`", "Of 500 known links"]
    print_table("Later links in the top 100 / 500 / 2000", header, rows)


def dated_cuts():
    """By name: a dated network, and the three times at which it is cut."""
    literature = qlp.read_network(DATA / "later/literature-to-2005.tsv.gz", dates="date")
    years = np.array(["2000", "2002", "2004"], "datetime64[D]").astype(float)
    yield "Literature", literature, years
    for name, file, reading in (
        ("CollegeMsg", "CollegeMsg.txt.gz", {"skiprows": 1}),
        ("Bitcoin OTC", "soc-sign-bitcoinotc.csv.gz", {"delimiter": ","}),
    ):
        rows = np.loadtxt(DATA / "later" / file, **reading)
        nodes, ends = np.unique(rows[:, :2].astype(int), return_inverse=True)
        days = rows[:, -1] / 86400
        network = build_network(nodes.tolist(), *ends.reshape(-1, 2).T, times=days)
        yield name, network, np.quantile(days, [0.6, 0.7, 0.8], method="higher")


def fitted(name, split, method, measure, plan=PLAN):
    """What ``measure`` gives for the fitted method's scorer, with the time and notes of fitting."""

    def run():
        start = time.process_time()
        fit = qlp.get_method(method).fit(split.training, plan)
        seconds = time.process_time() - start
        network = split.layout.network
        value = measure(fit.method.moved_to(network, plan.execution.runner).scorer(network))
        return {"value": value, "method": str(fit.method), "seconds": seconds, "notes": fit.notes}

    return saved(f"{name} {method}", run)


def found_in_top(split, scorer):
    top = top_pairs(scorer, split.layout, 1000, PLAN.execution)
    return int(np.isin(pair_keys(top.sources, top.targets), pair_keys(*split.test.T)).sum())


def on_dated():
    rows = []
    for name, network, cuts in dated_cuts():
        found = np.zeros((2, 2), int)
        for turn, cut in enumerate(cuts):
            dated = cut_split(network, cut)
            for column, split in enumerate(
                (Split(replace(dated.training, dates=None), dated.test), dated)
            ):
                for row, method in enumerate(("auto", "blend")):
                    key = f"{name}, cut {turn}, dates {column}"
                    found[row, column] += fitted(key, split, method, partial(found_in_top, split))[
                        "value"
                    ]
        rows.append([name, *(f"{a} / {b}" for a, b in found), f"{found[1, 1] / found[0, 0]:.2f}"])
    header = ["Network", "`auto`", "`blend`", "`blend` with dates over `auto` without"]
    print_table("Later links in three top 1000s, without / with dates", header, rows)


def print_both(title, measures, results):
    rows = [
        [
            f"`{method}`",
            one["method"],
            *(f"{x:.4f}" for x in one["value"]),
            f"{one['seconds']:.0f} s",
        ]
        for method, one in results.items()
    ]
    print_table(title, ["Method", "Fitted as", *measures, "Processor time of fitting"], rows)


def on_ddi():
    def read(name):
        return np.loadtxt(DATA / "dense" / f"ddi-{name}.tsv.gz", dtype=int)

    network = build_network(range(4267), *read("train").T)
    position = np.argsort(network.nodes)
    split, negatives = Split(network, position[read("test")]), position[read("test-negatives")]

    def measure(scorer):
        pairs = np.concatenate([split.test, negatives])
        scores = score_pairs(scorer, split.layout, pairs, PLAN.execution)[0]
        found, others = np.split(scores, [len(split.test)])
        precision = average_precision_score(np.arange(len(pairs)) < len(found), scores)
        return [precision, np.mean(found > np.sort(others)[-20])]

    results = {method: fitted("ddi", split, method, measure) for method in ("auto", "blend")}
    print_both("ogbl-ddi's test pairs", ["AUC-PR", "Hits@20"], results)


def on_recommendation(name):
    """Both methods are judged on the same sample of users, as a list for all would take long."""
    training, test = (
        np.loadtxt(DATA / "recommend" / f"{name}-{part}.tsv.gz", dtype=int, skiprows=1)
        for part in ("train", "test")
    )
    users, items = np.concatenate([training, test]).max(axis=0) + 1
    first_item = np.array([0, users])
    network = build_network(range(users + items), *(training + first_item).T)
    network = replace(network, sides=np.array(network.nodes) >= users)
    split = Split(network, np.argsort(network.nodes)[test + first_item])
    sample = sample_columns(split.layout, 10_000, np.random.default_rng(0))

    def measure(scorer):
        lists = judge_lists(split, scorer, 20, PLAN.execution, name, sample)
        return [lists.ndcg.mean(), lists.recall.mean()]

    plan = replace(PLAN, per_node=20)
    results = {method: fitted(name, split, method, measure, plan) for method in ("auto", "blend")}
    print_both(name, ["NDCG@20", "Recall@20"], results)


PARTS = {
    "corpus": on_corpus,
    "paper": on_paper,
    "amplitudes": on_amplitudes,
    "published": on_published,
    "later": on_later,
    "dated": on_dated,
    "ddi": on_ddi,
    "movielens": partial(on_recommendation, "ml-1m"),
    "gowalla": partial(on_recommendation, "gowalla"),
}


def main(arguments=()):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--splits", type=int, default=1, help="how many of ten folds")
    parser.add_argument("--small", type=int, default=3, help="the same, under 450 links")
    parser.add_argument("--cache", type=Path, default=Path(tempfile.gettempdir(), "qlp-blend"))
    parser.parse_args(arguments, options)
    options.cache.mkdir(parents=True, exist_ok=True)
    for part in options.parts or PARTS:
        PARTS[part]()


if __name__ == "__main__":
    main(sys.argv[1:])
