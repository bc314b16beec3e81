"""How well ``similar`` serves users who were not in the fit, and what ``update`` costs.

Some users and 1% of the others' links are left out, and ``auto`` is tuned on the rest. ``update``
puts those links back. The users then get lists from ``similar``, which are compared with their
lists under a new fit to all training links at the same parameters. No test link reaches a fit.

Run it with the names of data sets, or with none for both.
"""

import sys
import time

import numpy as np
from common import DATA, print_table

import qlp

SIDES = ("user", "item")
LENGTH = 20
# The users to leave out: a tenth of MovieLens's, and enough of Gowalla's for a ratio within 1%.
LEFT_OUT = {"ml-1m": 604, "gowalla": 1000}


def rows_of(name, part):
    network = qlp.read_network(DATA / "recommend" / f"{name}-{part}.tsv.gz", sides=SIDES)
    return np.array([int(node.partition(":")[2]) for node in network.nodes])[network.links()]


def network_of(rows):
    return qlp.read_network((rows[:, 0], rows[:, 1]), sides=SIDES)


def timed(function):
    """The result of a call, and its processor time."""
    start = time.process_time()
    result = function()
    return result, time.process_time() - start


def ndcg(listed, wanted):
    discounts = 1 / np.log2(np.arange(LENGTH) + 2)
    gain = sum(discounts[place] for place, item in enumerate(listed) if item in wanted)
    return gain / discounts[: len(wanted)].sum()


def measure(name):
    random = np.random.default_rng(0)
    training, test = rows_of(name, "train"), rows_of(name, "test")
    users = random.choice(np.intersect1d(training[:, 0], test[:, 0]), LEFT_OUT[name], replace=False)
    is_own = np.isin(training[:, 0], users)
    own, others = training[is_own], random.permutation(training[~is_own])
    later, earlier = np.split(others, [len(others) // 101])

    network = network_of(earlier)
    # A first, small fit loads the compiled kernels, which would otherwise count as fitting.
    qlp.fit(network_of(earlier[(earlier < 300).all(axis=1)]), threads=1)
    fitted, fitting = timed(lambda: qlp.fit(network, threads=1))
    model, updating = timed(lambda: fitted.update(later.tolist()))
    refit, refitting = timed(lambda: qlp.fit(network_of(others), model.method, threads=1))
    pairs = test[~np.isin(test[:, 0], users)][:200].tolist()
    same = np.array_equal(*(each.score(pairs, unknown="zero") for each in (model, refit)))

    inside = {user: [] for user in users.tolist()}
    whole = qlp.fit(network_of(training), model.method, threads=1)
    for user, item, _ in whole.predict(nodes=list(inside), per_node=LENGTH):
        inside[user].append(item)
    gains, seconds = [], []
    for user, listed in inside.items():
        # An item that only these users have is not in the model.
        items = [item for item in own[own[:, 0] == user, 1] if f"item:{item}" in model.network]
        links, spent = timed(lambda items=items: model.similar(items, LENGTH) if items else [])
        wanted = set(test[test[:, 0] == user, 1].tolist())
        gains.append((ndcg([link.target for link in links], wanted), ndcg(listed, wanted)))
        seconds.append(spent)
    gains = np.array(gains)
    resampled = gains[random.integers(len(gains), size=(1000, len(gains)))].mean(axis=1)
    low, high = np.percentile(resampled[:, 0] / resampled[:, 1], [2.5, 97.5])
    new, known = gains.mean(axis=0)
    print(f"{name}: {model.method}", file=sys.stderr, flush=True)
    share = f"{new / known:.1%} ({low:.1%} to {high:.1%})"
    lists = [name, len(users), f"{new:.4f}", f"{known:.4f}", share, f"{np.median(seconds):.3f}"]
    times = [f"{spent:.1f}" for spent in (fitting, refitting, updating)]
    return lists, [name, f"{len(later):,}", *times, f"{updating / fitting:.2f}", same]


def main():
    lists, updates = zip(*map(measure, sys.argv[1:] or LEFT_OUT), strict=True)
    print_table(
        f"NDCG@{LENGTH} of users who were left out",
        ["Data", "Users", "`similar`", "In the fit", "Share (95% interval)", "Seconds a list"],
        lists,
    )
    print_table(
        "Processor seconds to add 1% more links",
        ["Data", "Links", "`fit`", "`fit`, not tuned", "`update`", "Of `fit`", "Same scores"],
        updates,
    )


if __name__ == "__main__":
    main()
