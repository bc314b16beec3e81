"""Resource allocation against NetworKit and a SciPy sparse product."""

import networkit
import numpy as np
from common import network, print_table, seconds
from scipy import sparse

import qlp

TOP = 1000


def by_scipy(graph):
    adjacency = graph.adjacency
    scores = (adjacency @ sparse.diags_array(1 / np.maximum(graph.degrees, 1))) @ adjacency
    scores = sparse.triu(scores, 1, format="csr")
    scores = (scores - scores.multiply(adjacency)).data
    return np.sort(np.partition(scores, -TOP)[-TOP:])[::-1]


def by_networkit(graph):
    """Its quickest route: only the pairs at distance 2, scored in parallel."""
    pairs = networkit.linkprediction.MissingLinksFinder(graph).findAtDistance(2)
    scored = networkit.linkprediction.ResourceAllocationIndex(graph).runOn(pairs)
    scores = np.array([score for _, score in scored])
    return np.sort(np.partition(scores, -TOP)[-TOP:])[::-1]


def main():
    graph = network("HI-III-20")
    converted = networkit.Graph(graph.node_count)
    for link in graph.links().tolist():
        converted.addEdge(*link)
    expected = [link.score for link in qlp.predict(graph, "ra", top=TOP)]
    ours = seconds(lambda: qlp.predict(graph, "ra", top=TOP), repeats=9)
    row = [f"{ours:.3f} s"]
    for peer, repeats in ((lambda: by_scipy(graph), 9), (lambda: by_networkit(converted), 1)):
        np.testing.assert_allclose(peer(), expected, rtol=1e-9)
        theirs = seconds(peer, repeats)
        row.append(f"{theirs:.2f} s ({theirs / ours:.1f}×)")
    print_table("Top 1000 of `ra` on HI-III-20", ["qlp", "SciPy product", "NetworKit"], [row])


if __name__ == "__main__":
    main()
