"""Do probabilities come true in each node's list, and on links that were really found later?"""

import sys

import numpy as np
from blend_quality import later_links
from calibration import versus
from common import DATA, print_table

import qlp
from qlp.validation.splits import given_split, random_split

METHODS = ("blend", "auto")
NETWORKS = {
    "E. coli": "other/ecoli-metabolites.tsv",
    "Yeast": "other/yeast-ppi.txt.gz",
    "Cora": "paper/cora.cites",
    "HI-III-20": "paper/HuRI_Supplementary_Table_9.txt.gz",
}


def cells(split, method, queries):
    """For each query, what was stated and what came true, when the missing share is known."""
    model, nodes = qlp.fit(split.training, method), split.training.nodes
    share = len(split.test) / (len(split.test) + split.training.link_count)
    truth = {frozenset((nodes[i], nodes[j])) for i, j in split.test.tolist()}
    for query in queries:
        links = model.predict(missing_share=share, **query)
        yield versus(links.probabilities, np.array([frozenset(x[:2]) in truth for x in links]))


def per_node():
    queries = [{"top": 500}, {"per_node": 1}, {"per_node": 10}]
    rows = []
    for name, file in NETWORKS.items():
        split = random_split(qlp.read_network(DATA / file), 0.1, np.random.default_rng([0, 99]))
        rows += [[name, f"`{method}`", *cells(split, method, queries)] for method in METHODS]
    header = ["Network", "Method", "Top 500", "1 a node", "10 a node"]
    print_table("Summed probability / true hits, with a tenth hidden at random", header, rows)


def later():
    queries = [{"top": 500}, {"top": 5000}, {"per_node": 10}]
    name, network, pairs = next(later_links())
    split = given_split(network, pairs, name, skip_known=True)
    rows = [[name, f"`{method}`", *cells(split, method, queries)] for method in METHODS]
    header = ["Earlier network", "Method", "Top 500", "Top 5000", "10 a node"]
    print_table("Summed probability / links found later", header, rows)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("per_node", "later"):
        {"per_node": per_node, "later": later}[part]()
