"""Formats that give a node and then its partners, and the edge index."""

import igraph
import networkx as nx
import pandas as pd
import pytest

import qlp
from tests.io.random_tables import advice
from tests.io.readback import links, notes, weights
from tests.io.test_roles import GRAPH, as_text, pairs_of, table

GRAPHS = pytest.mark.parametrize(
    "graph", [GRAPH, nx.convert_node_labels_to_integers(GRAPH, 1)], ids=["named", "numbered"]
)


def padded(graph, filler=None):
    width = max(degree for _, degree in graph.degree)
    return [[node, *graph[node], *[filler] * (width - len(graph[node]))] for node in graph]


def survey(graph, filler):
    rows = [[node, 12 + i % 3, *rest] for i, (node, *rest) in enumerate(padded(graph, filler))]
    return table(rows, ["pupil", "age", *(f"Friend {i}" for i in range(1, len(rows[0]) - 1))])


@GRAPHS
@pytest.mark.parametrize(
    "write",
    [
        lambda graph: "\n".join(nx.generate_adjlist(graph)),
        lambda graph: table([node, *graph[node]] for node in graph),
        lambda graph: "\n".join(f"{u}: {' '.join(map(str, graph[u]))}" for u in graph),
        lambda graph: table((u, ";".join(map(str, graph[u]))) for u in graph),
        lambda graph: table(((u, list(graph[u])) for u in graph), ["node", "neighbours"]),
        lambda graph: pd.DataFrame(padded(graph)).to_csv(),
        lambda graph: pd.DataFrame(padded(graph)).to_csv(index=False, header=False, na_rep="nan"),
        lambda graph: survey(graph, "NA"),
        lambda graph: survey(graph, 0),
        lambda graph: table(zip(*graph.edges, strict=True)),
        lambda graph: table(zip(("source", "target"), *graph.edges, strict=True)),
        lambda graph: pd.DataFrame(zip(*graph.edges, strict=True)).to_csv(),
    ],
)
def test_the_layout_is_told_by_the_content(read, graph, write):
    network = read(write(graph))
    assert (network.node_count, pairs_of(network)) == (len(graph), as_text(graph.edges))


def test_several_kinds_of_nomination_are_put_to_the_user(read):
    text = "name,friend1,friend2,advice1,advice2\na,b,c,d,\nb,c,,d,a\nc,,,d,\nd,a,,,"
    with pytest.raises(qlp.QlpError, match="format='adjlist'") as refusal:
        read(text)
    choices = [{"format": "adjlist"} | options for options in advice(str(refusal.value))]
    found = [links(read(text, **options)) for options in choices]
    assert found == ["a-b a-c a-d b-c", "a-b a-d b-d c-d"]


@pytest.mark.parametrize(
    "text",
    [
        "id,team1,team2\n1,a,b\n2,b,c\n3,c,a",
        "source,target,w1,w2,w3\na,b,1,2,\nb,c,3,,\nc,a,1,2,3",
        "a,b,x,y\nb,c,z,\nc,a,,",
    ],
)
def test_numbered_or_sparse_columns_are_not_always_partners(read, text):
    assert links(read(text)) == "a-b a-c b-c"


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("data", [True, False])
def test_tuples_are_names(read, delimiter, data):
    grid = nx.grid_2d_graph(3, 4)
    assert pairs_of(read("\n".join(nx.generate_edgelist(grid, delimiter, data)))) == as_text(
        grid.edges
    )


def test_tuples_in_an_adjacency_list_and_tuples_that_are_links(read):
    grid = nx.grid_2d_graph(3, 4)
    assert pairs_of(read("\n".join(nx.generate_adjlist(grid)), "a.adjlist")) == as_text(grid.edges)
    assert links(read("('a b', 'c'),\n('c', 7)")) == "7-c a b-c"


@GRAPHS
@pytest.mark.parametrize("weight", [None, "weight"])
def test_lgl_as_igraph_writes_it(tmp_path, graph, weight):
    rows = [(str(u), str(v), w) for u, v, w in graph.edges(data="weight")]
    igraph.Graph.TupleList(rows, weights=True).write_lgl(str(tmp_path / "a"), weights=weight)
    network = qlp.read_network(tmp_path / "a", weighted=bool(weight))
    assert pairs_of(network) == as_text(graph.edges)
    assert sum(weights(network)) == graph.size(weight)


def test_comments_of_one_word_do_not_make_lgl(read):
    assert links(read("# train\n1 2\n2 3\n# test\n3 4")) == "1-2 2-3 3-4"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("% note\n4 2\n2\n1 4\n\n2\n", None),
        ("4 2 1\n2 5\n1 5 4 6\n\n2 6\n", [5, 6]),
        ("4 2 011\n9 2 5\n9 1 5 4 6\n% note\n9\n9 2 6\n", [5, 6]),
        ("4 2 110 2\n1 8 9 2\n1 8 9 1 4\n1 8 9\n1 8 9 2\n", None),
    ],
)
def test_metis_with_lone_nodes_and_every_kind_of_weight(read, text, expected):
    network = read(text, weighted=bool(expected))
    assert (network.node_count, links(network)) == (4, "1-2 2-4")
    assert weights(network) == (expected or [1, 1])


def test_metis_longer_than_its_opening_and_cut_off(read):
    graph = nx.gnm_random_graph(3000, 6000, seed=0)
    text = "3000 6000\n" + "\n".join(" ".join(str(v + 1) for v in graph[u]) for u in graph)
    assert pairs_of(read(text)) == as_text((u + 1, v + 1) for u, v in graph.edges)
    with pytest.raises(qlp.QlpError, match="declares 3,000 nodes and 6,000 links"):
        read(text[: text.rindex("\n", 0, -500)])


def test_the_advice_on_an_edge_index_works(read):
    text = "1 2 3 4 5\n2 3 4 5 1"
    assert "format='links'" in notes(read(text))
    assert links(read(text, format="links")) == "1-2 2-3"
    assert links(read("a b\nc d", format="edge-index")) == "a-c b-d"
