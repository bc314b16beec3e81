"""Three guesses at how the paper was scored, held against the figures that we do not reproduce.

Ties: equal scores are not averaged. Nodes are numbered as the file first names them, and the later
pair comes first.

Rows: folds are drawn over rows. A link with a row in each direction can then stay in training, and
still count as a test link that was never found.
Round-off: the walk is computed by dense diagonalisation. That leaves noise near 1e-16 in every
amplitude, which outranks the true, smaller amplitudes of distant pairs.
"""

import sys
from itertools import islice

import numpy as np
import scipy.linalg
import scipy.stats
from common import DATA, print_table

import qlp
from qlp.engine.ranking.lookup import score_pairs
from qlp.engine.ranking.pairs import pair_keys
from qlp.engine.running.execution import Execution
from qlp.engine.walks.ties import tie_keys
from qlp.io.read import read_pairs
from qlp.network import without_links
from qlp.reproduction.comparing import published_auc
from qlp.reproduction.published import PARAMETERS
from qlp.validation.candidates import CandidateSet
from qlp.validation.splits import Split

FILES = {
    "HI-III-20": "HuRI_Supplementary_Table_9.txt.gz",
    "Hamsterster": "out.petster-hamster",
    "AS Routes": "as20000102.txt",
    "Citeseer": "citeseer.edges",
    "Cora": "cora.cites",
    "Wiki-Vote": "wiki-Vote.txt.gz",
}
SAMPLED_PAIRS = 100_000


def folds(network, units, random):
    """Splits over links or rows, each with the share of its test units that left the training."""
    for part in np.array_split(random.permutation(len(units)), 10):
        staying = pair_keys(*np.delete(units, part, axis=0).T)
        gone = units[part][~np.isin(pair_keys(*units[part].T), staying)]
        test = np.unique(np.sort(gone, axis=1), axis=0)
        yield Split(without_links(network, test), test), len(gone) / len(part)


def roc_in_file_order(split, method, others, first_named):
    """AUC-ROC against a sample of the other candidates, with no credit shared in a tie."""
    pairs = np.concatenate([split.test, others])
    scores = score_pairs(method.scorer(split.layout.network), split.layout, pairs, Execution())
    rising = np.lexsort((pair_keys(*first_named[pairs].T), tie_keys(scores[0])))
    is_test = rising < len(split.test)
    return np.cumsum(~is_test)[is_test].mean() / len(others)


def prepared(path):
    """The network, its rows, the order in which the file names nodes, and some non-links."""
    network, random = qlp.read_network(path), np.random.default_rng(0)
    rows = np.array([list(map(network.index, row)) for row in read_pairs(path, network)])
    first_named = np.unique(rows, return_index=True)[1]
    rows = rows[rows[:, 0] != rows[:, 1]]
    others = random.integers(network.node_count, size=(SAMPLED_PAIRS, 2))
    others = others[(others[:, 0] != others[:, 1]) & (network.adjacency[*others.T] == 0)]
    return network, rows, first_named, others, random


def measure(path, method):
    """AUC-ROC with ties in file order, AUC-ROC with rows too, and AUC-PR with rows."""
    network, rows, first_named, others, random = prepared(path)

    def roc(split):
        return roc_in_file_order(split, method, others, first_named)

    ties = np.mean([roc(split) for split, _ in folds(network, network.links(), random)])
    if len(rows) == network.link_count:
        return ties, None, None
    both = [
        (
            share * roc(split),
            share
            * CandidateSet(split)
            .rank(method.scorer(split.layout.network), "", Execution())
            .whole.auc_pr(),
        )
        for split, share in folds(network, rows, random)
    ]
    return ties, *np.mean(both, axis=0)


def dense_walk_rocs(split, others, times):
    """AUC-ROC of the even and the odd normalised walk, from a dense eigendecomposition."""
    factors = np.maximum(split.training.degrees, 1) ** -0.25
    hamiltonian = factors[:, None] * split.training.adjacency.toarray() * factors
    values, vectors = scipy.linalg.eigh(hamiltonian, driver="evd", overwrite_a=True)
    pairs = np.concatenate([split.test, others])
    spectra = np.column_stack([np.cos(values * times[0]), np.sin(values * times[1])])
    blocks = np.array_split(pairs, 100)
    amplitudes = np.vstack([(vectors[b[:, 0]] * vectors[b[:, 1]]) @ spectra for b in blocks])
    scores = amplitudes**2 * split.training.degrees[pairs].prod(axis=1)[:, None] ** 0.25
    test, rest = np.split(scores, [len(split.test)])
    return scipy.stats.mannwhitneyu(test, rest).statistic / (len(test) * len(rest))


def walks():
    table = []
    for name, fold_count in (("Citeseer", 3), ("Cora", 3), ("HI-III-20", 1)):
        network, rows, _, others, random = prepared(DATA / "paper" / FILES[name])
        units = rows if name == "Cora" else network.links()
        rocs = [
            share * dense_walk_rocs(split, others, PARAMETERS[name])
            for split, share in islice(folds(network, units, random), fold_count)
        ]
        for method, roc in zip(("nqlp-even", "nqlp-odd"), np.mean(rocs, axis=0), strict=True):
            paper = published_auc("auc_roc", name, method)
            table.append([name, method, fold_count, f"{paper:.3f}", f"{roc:.3f}"])
    header = ["Network", "Method", "Folds", "AUC-ROC, published", "Dense"]
    print_table("The walks by dense diagonalisation", header, table)


def local_methods():
    table = []
    for name, file in FILES.items():
        for method in ("ra", "l3"):
            ties, both, pr = measure(DATA / "paper" / file, qlp.get_method(method))
            paper_roc, paper_pr = (
                published_auc(key, name, method) for key in ("auc_roc", "auc_pr")
            )
            figures = paper_roc, ties, both, paper_pr, pr
            table.append([name, method, *("" if x is None else f"{x:.3f}" for x in figures)])
    header = ["AUC-ROC, published", "Ties", "Ties and rows", "AUC-PR, published", "Rows"]
    print_table("The paper's figures under two guesses", ["Network", "Method", *header], table)


if __name__ == "__main__":
    parts = {"local": local_methods, "walks": walks}
    for part in sys.argv[1:] or parts:
        parts[part]()
