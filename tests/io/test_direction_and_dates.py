"""Reading direction, dates and edge indices."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import qlp
from qlp.engine.running.fingerprints import fingerprint
from qlp.network.history import first_seen, last_seen

ARCS = [(0, 1), (1, 0), (1, 2), (3, 2)]


def arcs_of(network):
    return [(int(network.nodes[i]), int(network.nodes[j])) for i, j in network.links()]


def text(content):
    return io.BytesIO(content.encode())


@pytest.mark.parametrize(
    "source",
    [
        ARCS,
        nx.DiGraph(ARCS),
        nx.to_scipy_sparse_array(nx.DiGraph(ARCS)),
        np.array(ARCS).T,
        text("target,source\n1,0\n0,1\n2,1\n2,3\n"),
        text("\n".join(nx.generate_graphml(nx.DiGraph(ARCS)))),
        text('*Vertices 4\n1 "0"\n2 "1"\n3 "2"\n4 "3"\n*Arcs\n2 3\n4 3\n*Edges\n1 2\n'),
    ],
)
def test_direction_is_kept(source):
    network = qlp.read_network(source, directed=True)
    assert (arcs_of(network), network.summary.warnings) == (ARCS, ())
    assert repr(network) == "<directed Network: 4 nodes, 4 links>"
    assert arcs_of(qlp.read_network(network, features=np.eye(4))) == ARCS


@pytest.mark.parametrize(
    "source",
    [
        nx.Graph(ARCS),
        qlp.read_network(ARCS),
        text("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n"),
        sparse.csr_array(np.ones((2, 5))),
    ],
)
def test_direction_is_not_made_up(source):
    with pytest.raises(qlp.QlpError, match="Leave out `directed`"):
        qlp.read_network(source, directed=True)


ROWS = [("a", "b", "2020-01-03"), ("b", "c", "2020-01-02"), ("b", "a", "2020-01-01")]
FRAME = pd.DataFrame(ROWS, columns=["u", "v", "seen"])


@pytest.mark.parametrize(
    ("source", "dates"),
    [
        (ROWS, 3),
        (FRAME.assign(seen=pd.to_datetime(FRAME.seen)), "seen"),
        (text(FRAME[["seen", "u", "v"]].to_csv(index=False)), "seen"),
        (text(FRAME[["u", "seen", "v"]].to_csv(index=False, header=False)), "2"),
        (io.BytesIO(FRAME.assign(seen=pd.to_datetime(FRAME.seen)).to_parquet()), "seen"),
        (FRAME.to_dict("list"), "seen"),
        (nx.from_pandas_edgelist(FRAME, "u", "v", "seen", nx.MultiGraph), "seen"),
        (text("u;v;seen\na;b;03/01/2020\nb;c;02/01/2020\nb;a;01/01/2020\n"), "seen:%d/%m/%Y"),
    ],
)
def test_a_link_keeps_its_first_and_last_sighting(source, dates):
    network = qlp.read_network(source, dates=dates)
    seen = [network.dates.spell(times(network)[0, 1]) for times in (first_seen, last_seen)]
    assert (network.nodes, seen) == (("a", "b", "c"), ["2020-01-01", "2020-01-03"])
    assert fingerprint(network) == fingerprint(qlp.read_network(ROWS, dates=3))


def test_dates_are_neither_weights_nor_labels_and_dropped_rows_need_none():
    content = "a b 0 5 keep\nb c 1 7 keep\nc d ? 9 drop\n"
    network = qlp.read_network(text(content), dates=3, weighted=True, where="5=keep")
    assert (network.dates.times.tolist(), network.dates.weights.tolist()) == ([0, 1], [5, 7])
    assert qlp.read_network(text("a b 0\nb c 1\nc d 1\n"), dates=3).link_count == 3


@pytest.mark.parametrize(
    ("source", "dates", "message"),
    [
        (
            "u,v,t\na,b,01/01/2020\nb,c,02/03/2020\n",
            "t",
            "line 3: column 't' .*`dates='t:%d/%m/%Y'`",
        ),
        ("u,v,t\na,b,2020\nb,c,\n", "t", "line 3: column 't' has no date"),
        ("u,v,t\na,b,2020\n", "when", "no column 'when'"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 5\n", 3, "no column of dates"),
    ],
)
def test_bad_dates_are_refused(source, dates, message):
    with pytest.raises(qlp.QlpError, match=message):
        qlp.read_network(text(source), dates=dates)


@pytest.mark.parametrize(
    "source", [np.array([[0, 4], [1, 1]]), [(0, 1), (4, 1)], text("0 1\n4 1\n")]
)
def test_node_count_keeps_unlinked_nodes(source):
    network = qlp.read_network(source, node_count=6)
    assert (list(map(int, network.nodes)), arcs_of(network)) == ([*range(6)], [(0, 1), (1, 4)])


def test_node_count_must_fit():
    assert qlp.read_network([(1, 3)], node_count=3).nodes == (1, 2, 3)
    for links in ([(0, 3)], [("a", "b")]):
        with pytest.raises(qlp.QlpError, match="stands for the nodes 0 to 2"):
            qlp.read_network(links, node_count=3)


EDGES = "".join(f'<edge source="{u}" target="{v}" {{}}/>' for u, v in [(0, 1), (1, 2), (3, 2)])
GRAPHML = '<graphml><graph edgedefault="{}">' + EDGES + "</graph></graphml>"
GEXF = "<gexf><graph {}><edges>" + EDGES + "</edges></graph></gexf>"


@pytest.mark.parametrize(
    "content",
    [
        "Source,Target,Type\n0,1,Undirected\n1,2,Directed\n3,2,\n",
        "0\t1\tmutual\n1\t2\tdirected\n3\t2\tdirected\n",
        "source,target,is_directed\n0,1,0\n1,2,1\n3,2,1\n",
        "source,target,bidirectional\n0,1,TRUE\n1,2,FALSE\n3,2,FALSE\n",
        "source,target,type\n" + "1,2,Directed\n3,2,Directed\n" * 600 + "0,1,Undirected\n",
        GRAPHML.format("directed", 'directed="false"', "", ""),
        GRAPHML.format("undirected", "", 'directed="true"', 'directed="true"'),
        GEXF.format('defaultedgetype="directed"', 'type="mutual"', "", ""),
        GEXF.format("", "", 'type="directed"', 'type="directed"'),
        '{"directed": true, "edges": [{"source": 0, "target": 1, "directed": false}, '
        '{"source": 1, "target": 2}, {"source": 3, "target": 2}]}',
    ],
    ids=range(10),
)
def test_a_link_without_a_direction_points_both_ways(content):
    assert arcs_of(qlp.read_network(text(content), directed=True)) == ARCS
    assert qlp.read_network(text(content)).link_count == 3


def test_the_reverse_of_a_link_has_its_weight_and_its_date():
    content = "u,v,type,weight,t\n9,8,undirected,1,3\n0,1,undirected,2,5\n1,2,directed,3,7\n"
    network = qlp.read_network(text(content), directed=True, weighted=True, dates="t", where="t>3")
    assert network.adjacency.toarray().tolist() == [[0, 2, 0], [2, 0, 3], [0, 0, 0]]
    assert network.dates.times.tolist() == [5, 5, 7]


def test_a_graph_that_is_undirected_throughout_gets_a_warning():
    network = qlp.read_network(text(GRAPHML.format("undirected", "", "", "")), directed=True)
    assert (network.link_count, len(network.summary.warnings)) == (3, 1)
