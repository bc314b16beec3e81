"""Rebuild the prior of blend from the data folder and from random networks.

    python scripts/train_prior.py [--data DIR] [--cache DIR]

It takes about 20 minutes and 5 GB. The cache keeps each network's examples: empty it after
changing a feature.
"""

import argparse
import io
import os
import pickle
import zipfile
from collections import defaultdict
from itertools import islice
from pathlib import Path

import numpy as np
from made_up_networks import made_up
from scipy import sparse

import qlp
from qlp.atomic import atomic_write
from qlp.engine.running.execution import Execution
from qlp.engine.running.runners import ThreadRunner
from qlp.methods.blend.examples import PARTS, hold_out_count, random_splits, training_set_of
from qlp.methods.blend.feature_table import FeatureFlags
from qlp.methods.blend.prior import PRIOR_FILE
from qlp.methods.blend.ranker import Ranker, Rankers
from qlp.methods.blend.training import Examples, Schedule, train
from qlp.network.layout import Layout
from qlp.random_streams import Stream, random_stream
from qlp.validation.tuning import LEAST_LINKS

DATA = Path(os.environ.get("QLP_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
# The corpus is mostly sparse, so dense pieces of larger networks join the family nearest to them.
# None is one of the paper's networks, or of those that the manual reports on.
PIECES_OF = {
    "large/email-Enron.txt.gz": "social",
    "large/loc-brightkite.tsv.gz": "social",
    "other/geom.net.gz": "boards-one-mode",
    "other/drug-target.tsv.gz": "drug-target",
    "other/messel-686.edgelist": "stream-webs",
    "other/yeast-ppi.txt.gz": "interactomes",
}
PIECE_SIZES = (30, 45, 60, 100, 150, 250, 400, 700)
MADE_UP, MOST_MADE_UP_LINKS = 2000, 15_000
MOST_EXAMPLES = 6000
# For each ranker: the members, the width of the first hidden layer, and the two rounds of training.
TRAINING = {
    "listed": (4, 64, Schedule(50_000, 3e-3, 0.15, 0.2), Schedule(10_000, 2e-3, 0.15, 0.2)),
    "distant": (1, 32, Schedule(10_000, 4e-3, 0.1, 0.2), Schedule(5000, 2e-3, 0.1, 0.2)),
}


def corpus(data):
    """The name, family and network of each member of corpus.zip."""
    with zipfile.ZipFile(data / "corpus.zip") as archive:
        for line in archive.read("index.tsv").decode().splitlines()[1:]:
            file, family = line.split("\t")[:2]
            links = np.loadtxt(io.BytesIO(archive.read(file)), dtype=int)
            yield file.removesuffix(".txt").replace("/", "-"), family, qlp.read_network(links)


def pieces(data):
    """The same for the nodes around a random one, by personalised PageRank."""
    random = np.random.default_rng(0)
    for file, family in PIECES_OF.items():
        network = qlp.read_network(data / file)
        adjacency, degrees = network.adjacency, np.maximum(network.degrees, 1)
        for turn, size in enumerate(PIECE_SIZES):
            visits = start = np.arange(len(degrees)) == random.choice(np.flatnonzero(degrees > 7))
            for _ in range(12):
                visits = 0.15 * start + 0.85 * adjacency @ (visits / degrees)
            # Every third piece is a community; the others take in the hubs nearby.
            nodes = np.argsort(-visits / degrees ** (turn % 3 == 2), kind="stable")[:size]
            links = np.column_stack(sparse.triu(adjacency[nodes][:, nodes], 1).nonzero())
            yield f"{Path(file).name.partition('.')[0]}-{size}", family, qlp.read_network(links)


def plain_training_set(network, most_hold_outs):
    splits = islice(random_splits(network, 0), min(most_hold_outs, hold_out_count(network)))
    random, execution = random_stream(0, Stream.BLEND_EXAMPLES), Execution.of(None, threads=1)
    return training_set_of(list(splits), FeatureFlags.of(network), random, execution)


def cached_training_set(network, hold_outs, saved):
    if saved and saved.exists():
        return pickle.loads(saved.read_bytes())
    training_set = plain_training_set(Layout.of(network).network, hold_outs)
    if saved:
        saved.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(saved) as file:
            pickle.dump(training_set, file)
    return training_set


def training_sets_by_family(data, cache=None):
    """The examples of every real network. Large families give fewer hold-outs of each."""
    networks = [*corpus(data), *pieces(data)]
    families = defaultdict(list)
    for name, family, network in networks:
        family_size = sum(family == other for _, other, _ in networks)
        hold_outs = int(np.clip(150_000 / (network.link_count * family_size), 2, PARTS))
        saved = cache and cache / f"{name}.pickle"
        families[family].append(cached_training_set(network, hold_outs, saved))
    return families


def made_up_training_sets(cache=None):
    """The examples of the random networks. Small ones give more hold-outs."""
    found = []
    for seed in range(MADE_UP):
        links = made_up(seed)
        if 2 * LEAST_LINKS <= len(links) <= MOST_MADE_UP_LINKS:
            saved = cache and cache / f"made up {seed}.pickle"
            hold_outs = int(np.clip(1500 / len(links), 1, 4))
            found.append(cached_training_set(qlp.read_network(links), hold_outs, saved))
    return found


def pooled(families, kind, random):
    """The listed or distant examples of many networks, and the share of draws that each gets.

    A family counts by the root of its size, and a network by the root of its examples, so that
    neither a hundred circuits nor one large network decide.
    """
    parts, shares = [], []
    for family in families:
        for training_set in family:
            examples = getattr(training_set, kind)
            kept = random.permutation(len(examples.hidden))[:MOST_EXAMPLES]
            parts.append(examples.take(kept))
            shares.append(np.full(len(kept), (max(1, len(kept)) * len(family)) ** -0.5))
    shares = np.concatenate(shares)
    return Examples.join(parts), shares / shares.sum()


def first_draft(made_ups):
    """Rankers that know the random networks alone."""
    rankers, random = [], np.random.default_rng(0)
    for kind, (members, width, schedule, _) in TRAINING.items():
        examples, shares = pooled([made_ups], kind, random)
        start = Ranker.untrained(examples.names, members, width, random)
        rankers.append(train(start, examples, schedule, random, ThreadRunner(), shares))
    return Rankers(*rankers)


def finished(draft, made_ups, families):
    """The draft, trained on with half of its examples from real networks."""
    rankers, random = [], np.random.default_rng(1)
    for start, (kind, (*_, schedule)) in zip(draft, TRAINING.items(), strict=True):
        parts, shares = zip(*(pooled(x, kind, random) for x in ([made_ups], families)), strict=True)
        shares = np.concatenate(shares) / 2
        rankers.append(train(start, Examples.join(parts), schedule, random, ThreadRunner(), shares))
    return Rankers(*rankers)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--cache", type=Path)
    options = parser.parse_args()
    families = training_sets_by_family(options.data, options.cache)
    made_ups = made_up_training_sets(options.cache)
    prior = finished(first_draft(made_ups), made_ups, list(families.values()))
    with atomic_write(PRIOR_FILE) as file:
        np.savez_compressed(file, **prior.arrays())
    print(f"Wrote {PRIOR_FILE}, {PRIOR_FILE.stat().st_size / 1e3:.0f} kB.")


if __name__ == "__main__":
    main()
