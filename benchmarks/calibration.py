"""Do probabilities come true? Hide 10% of the links, and compare expected and actual hits.

With a file name as argument, also draws the reliability plot of docs/explanation/accuracy.md there.
"""

import sys

import numpy as np
from common import network, print_table

import qlp
from qlp.report.figures import new_figure, save_figure
from qlp.validation.splits import random_split

NETWORKS = ("HI-III-20", "Hamsterster", "Facebook")
METHODS = ("auto", "ra", "l3")
# The plot follows the list far beyond the top, to see small probabilities too.
DEPTH = 30


def trial(name, method, seed):
    """The listed pairs' probabilities, which of them are hidden links, and how many were hidden."""
    split = random_split(network(name), 0.1, np.random.default_rng([seed, 99]))
    known, hidden = split.training, split.test
    links = qlp.predict(known, method, top=DEPTH * len(hidden), probability=True)
    truth = {(known.nodes[i], known.nodes[j]) for i, j in hidden.tolist()}
    return links.probabilities, np.array([link[:2] in truth for link in links]), len(hidden)


def versus(probabilities, hits):
    return f"{probabilities.sum():,.0f} / {hits.sum():,} = {probabilities.sum() / hits.sum():.2f}"


def precision_at(target, probabilities, hits):
    length = np.count_nonzero(np.cumsum(probabilities - target) >= 0)
    return f"{hits[:length].mean():.2f} of {length:,}" if length else "no list"


def draw(trials, path):
    with new_figure(5.6, 4.8) as figure:
        axes = figure.add_subplot(xscale="log", yscale="log")
        axes.plot([1e-3, 1], [1e-3, 1], color="#999999", linewidth=0.8)
        for name, (probabilities, hits, _) in trials.items():
            starts = np.append(0, np.geomspace(100, len(hits), 12).astype(int))
            stated, found = (np.add.reduceat(v, starts[:-1]) for v in (probabilities, 1.0 * hits))
            sizes = np.diff(starts)
            spread = np.sqrt(found * (1 - found / sizes)) / sizes
            axes.errorbar(stated / sizes, found / sizes, spread, fmt="o", markersize=4, label=name)
        axes.set(xlim=(1e-3, 1.2), ylim=(1e-3, 1.2))
        axes.set(xlabel="Mean stated probability", ylabel="Share that were hidden links")
        axes.legend()
    save_figure(figure, path)


def main(picture=None, seed=0):
    rows, default = [], {}
    for name in NETWORKS:
        for method in METHODS:
            probabilities, hits, hidden = result = trial(name, method, seed)
            default.setdefault(name, result)
            tops = [versus(probabilities[:count], hits[:count]) for count in (hidden, 500)]
            rows.append([name, method, f"{hidden:,}", *tops, precision_at(0.5, *result[:2])])
    header = ["Network", "Method", "Hidden, L", "Top L", "Top 500", "True precision at 0.5"]
    print_table("Summed probability / true hits", header, rows)
    if picture:
        draw(default, picture)


if __name__ == "__main__":
    main(*sys.argv[1:2])
