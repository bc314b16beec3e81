import copy
import pickle
import subprocess
import sys
from itertools import pairwise

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

import qlp
from qlp.network.building import _sorted_with_order
from tests.io.readback import links, second_side, weights

TRIPLES = [(0, 1, 0.5), (1, 2, 2.0)]
COLUMNS = {"weight": [0.5, 2.0], "target": [1, 2], "source": [0, 1]}
MATRIX = np.array([[0, 0.5, 0], [0.5, 0, 2], [0, 2, 0]])
SOURCES = {
    "Graph": nx.from_numpy_array(MATRIX),
    "MultiDiGraph": nx.MultiDiGraph(nx.from_numpy_array(MATRIX)),
    "igraph": igraph.Graph([(0, 1), (1, 2)], edge_attrs={"weight": [0.5, 2]}),
    "csr_array": sparse.csr_array(MATRIX),
    "lil_matrix": sparse.lil_matrix(np.triu(MATRIX)),
    "coo with repeats": sparse.coo_array(([0.5, 1, 1, 0], ([0, 1, 1, 0], [1, 2, 2, 2])), (3, 3)),
    "dense": MATRIX,
    "nested lists": MATRIX.tolist(),
    "array of triples": np.array(TRIPLES),
    "pandas": pd.DataFrame(COLUMNS, index=[7, 3]),
    "pandas without names": pd.DataFrame(TRIPLES),
    "pandas matrix": pd.DataFrame(MATRIX),
    "Polars": pl.DataFrame(COLUMNS),
    "lazy Polars": pl.LazyFrame(COLUMNS),
    "Arrow": pa.table(COLUMNS),
    "columns": COLUMNS,
    "triples": TRIPLES,
    "edges with data": list(nx.from_numpy_array(MATRIX).edges(data=True)),
    "records": pd.DataFrame(COLUMNS).to_dict("records"),
    "neighbours": {0: {1: 0.5}, 1: {2: {"weight": 2}}},
    "weights by pair": {(0, 1): 0.5, (1, 2): 2},
}


@pytest.mark.parametrize("kind", SOURCES)
def test_every_kind_of_object_gives_the_same_network(kind):
    network = qlp.read_network(SOURCES[kind], weighted=True)
    assert [(node, type(node)) for node in network.nodes] == [(0, int), (1, int), (2, int)]
    assert weights(network) == [0.5, 2]
    assert weights(qlp.read_network(SOURCES[kind])) == [1, 1]


@pytest.mark.parametrize("kind", ["coo with repeats", "csr_array", "dense", "triples", "records"])
def test_the_callers_object_is_not_changed(kind):
    source = copy.deepcopy(SOURCES[kind])
    before = pickle.dumps(source)
    qlp.read_network(source, weighted=True)
    assert pickle.dumps(source) == before


@pytest.mark.parametrize(
    "source",
    [
        iter([(0, 1), (1, 2), (2, 3), (3, 4)]),
        nx.path_graph(5).edges,
        nx.to_dict_of_lists(nx.path_graph(5)),
        {frozenset(edge) for edge in nx.path_graph(5).edges},
        np.array(nx.path_graph(5).edges),
        np.array(nx.path_graph(5).edges).T,
        nx.to_numpy_array(nx.path_graph(5), dtype=bool),
    ],
    ids=lambda source: type(source).__name__,
)
def test_plain_pairs(source):
    assert links(qlp.read_network(source)) == "0-1 1-2 2-3 3-4"


@pytest.mark.parametrize("wrap", [list, nx.Graph, pd.DataFrame])
def test_nodes_come_back_as_they_went_in(wrap):
    nodes = [(0, 1), " padded ", frozenset("x"), "7", 7, object()]
    network = qlp.read_network(wrap(list(pairwise(nodes))))
    assert set(map(id, network.nodes)) == set(map(id, nodes))


def test_three_weighted_links_are_not_a_matrix():
    triples = [(0, 1, 1), (1, 0, 1), (1, 2, 0)]
    assert links(qlp.read_network(triples)) == "0-1 1-2"
    frame = pd.DataFrame([(1, 2, 0.1), (2, 3, 0.2), (3, 4, 0.3)], index=list("xyz"))
    assert links(qlp.read_network(frame)) == "1-2 2-3 3-4"


def test_a_named_frame_can_be_a_matrix():
    frame = pd.DataFrame(MATRIX, index=list("abc"), columns=list("abc"))
    for source in (frame, frame.reset_index(), pl.DataFrame(frame.to_dict("list"))):
        assert links(qlp.read_network(source)) == "a-b b-c"
    assert second_side(qlp.read_network(frame[:2].set_axis(["x", "y"]))) == ["a", "b", "c"]


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
def test_a_narrow_integer_type_does_not_overflow(layout):
    matrix = np.zeros((132, 132), dtype=np.int8)
    matrix[:2, 2:] = matrix[2:, :2] = 1
    network = qlp.read_network(layout(matrix))
    assert (network.adjacency @ network.adjacency)[network.index(0), network.index(1)] == 130


def test_a_network_is_returned_as_it_is_or_filtered():
    network = qlp.read_network(TRIPLES, weighted=True)
    assert qlp.read_network(network) is network
    assert weights(qlp.read_network(network, min_confidence=1)) == [2]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "Cannot read a network from NoneType"),
        ([], "no links"),
        (nx.empty_graph(3), "no links"),
        (pd.DataFrame(), "no links"),
        (["ab", "bc"], "row 1: 'ab' is not a link"),
        ([("a", "b"), ("c", None)], "row 2"),
        ([(["a"], "b")], "a node must be"),
        (pd.DataFrame({"u": [1.0, np.nan], "v": [2, 3]}), "row 2"),
        (pd.DataFrame({"u": pd.array([1, None], "Int64"), "v": [2, 3]}), "row 2"),
        (pl.DataFrame({"u": ["a", None], "v": ["b", "c"]}), "row 2"),
        (np.where(MATRIX == 2, np.nan, MATRIX), "row 1, column 2"),
        (sparse.csr_array(MATRIX * 1j), "real numbers"),
    ],
)
def test_bad_objects_are_refused(source, message):
    with pytest.raises(qlp.QlpError, match=message):
        qlp.read_network(source)


def test_text_files_load_no_library_that_they_do_not_need(save):
    script = """if True:
        import sys, qlp
        from qlp.io.readers import delimited
        qlp.read_network(sys.argv[1])
        assert not {"pyarrow", "networkx", "openpyxl", "numba"} & set(sys.modules)
        delimited.ARROW_BYTES = 0
        qlp.read_network(sys.argv[1])
        assert "pyarrow" in sys.modules and not {"pandas", "polars"} & set(sys.modules)
    """
    subprocess.run([sys.executable, "-c", script, save("a b\nb c")], check=True)


@pytest.mark.parametrize("largest", [9, 2**62])
def test_weighted_repeats_are_sorted_with_their_rows_at_any_size(largest):
    keys, order = _sorted_with_order(np.array([5, largest, 0, 7]))
    assert (keys.tolist(), order.tolist()) == ([0, 5, 7, largest], [2, 0, 3, 1])
