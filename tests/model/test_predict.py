import networkx as nx
import numpy as np
import pytest
import reference

import qlp
from qlp.engine.running import memory
from qlp.engine.walks import scoring

GRAPH = nx.powerlaw_cluster_graph(300, 2, 0.4, seed=3)
METHODS = pytest.mark.parametrize("method", ["cn", "nqlp-odd:time=1", "lo:alpha=0.1", "pa"])


def partners(network, scores, node):
    row = scores[network.index(node)]
    order = np.lexsort((np.arange(len(row)), -np.round(row, 11)))
    return [(node, network.nodes[i]) for i in order if row[i]]


@METHODS
@pytest.mark.parametrize("count", [1, 4, 1000])
def test_per_node(method, count):
    network = qlp.read_network(GRAPH)
    scores = reference.all_scores(network, method)
    nodes = network.nodes if count < 1000 else [0, 17]
    expected = [pair for node in nodes for pair in partners(network, scores, node)[:count]]
    chosen = None if count < 1000 else nodes
    links = qlp.predict(network, method, per_node=count, nodes=chosen)
    assert [link[:2] for link in links] == expected


@METHODS
def test_chosen_nodes_list_each_of_their_pairs_once(method):
    chosen = {3, 40, 41, 299}
    everything = qlp.predict(GRAPH, method, top=10**9)
    expected = {frozenset(link[:2]) for link in everything if chosen & set(link[:2])}
    links = qlp.predict(GRAPH, method, nodes=chosen, top=10**9)
    assert len(links) == len(expected)
    assert {frozenset(link[:2]) for link in links} == expected
    assert {link.source for link in links} <= chosen
    assert list(qlp.predict(GRAPH, method, nodes=chosen, top=9)) == links[:9]


def test_chosen_nodes_cost_only_their_columns():
    asked = []

    class Spy:
        def prepare(self, network):
            def score(columns):
                asked.extend(network.nodes[i] for i in columns)
                return np.ones((network.node_count, len(columns)))

            return score

    qlp.predict(GRAPH, Spy(), nodes=[5, "250"])
    assert sorted(asked) == [5, 250]


def test_given_pairs_keep_their_order():
    graph = nx.path_graph("abcde")
    links = qlp.predict(graph, "cn", pairs=list(map(tuple, ["ea", "ca", "ab", "dd", "bd", "ca"])))
    assert list(links) == [("e", "a", 0), ("c", "a", 1), ("b", "d", 1), ("c", "a", 1)]
    assert "Left out 2 of the 6" in links.notes[0]


def test_the_list_as_a_sequence_and_a_table():
    links = qlp.predict([("<b>x</b>", "m"), ("m", "y"), ("y", "z")], "cn")
    assert links[-1] == links[1] == qlp.Link("m", "z", 1.0)
    with pytest.raises(IndexError):
        links[2]
    assert links.to_pandas().to_dict("list") == links.to_dict()
    assert list(links.to_dict()) == ["source", "target", "score"]
    assert "&lt;b&gt;x" in links._repr_html_()
    assert "<b>x" not in links._repr_html_()
    assert "2 links by cn" in repr(links)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"top": 0}, "at least 1"),
        ({"per_node": 1.5}, "whole number"),
        ({"top": 1, "per_node": 1}, "only one of"),
        ({"nodes": ["Valjan"]}, "Did you mean 'Valjean'"),
        ({"nodes": []}, "empty"),
        ({"pairs": [("Javert", "Cosete")]}, "Did you mean 'Cosette'"),
        ({"threads": 0}, "threads"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(qlp.QlpError, match=message):
        qlp.predict("example:les-miserables", "cn", **options)


def test_a_complete_graph_has_nothing_missing():
    with pytest.raises(qlp.QlpError, match="complete graph"):
        qlp.predict(nx.complete_graph(5))


def test_a_job_that_cannot_fit_is_refused_before_it_starts(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 10**9)
    monkeypatch.setattr(scoring.Collector, "open", lambda *_: pytest.fail("the job started"))
    with pytest.raises(qlp.QlpError, match=r"needs about .* GB of memory, and 1\.0 GB"):
        qlp.predict(nx.star_graph(20_000), "cn", top=10**8)
