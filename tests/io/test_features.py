"""Node features, in the forms that people have them."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import io, sparse

import qlp
from qlp.engine.running.fingerprints import fingerprint

LINKS = [("a", "b"), ("b", "c"), ("c", "d")]
TABLE = "gene,mass,place,note\nb,20,nucleus;cytosol,x\na,10,nucleus,y\nc,NA,,z\ne,30,cytosol,w\n"
Z = 1.5**0.5
VECTORS = {"a": [-Z, 0, 1], "b": [0, 1, 1], "c": [0, 0, 0], "d": [0, 0, 0], "e": [Z, 1, 0]}


def vectors(network):
    matrix = network.features.matrix()
    assert matrix.dtype == np.float32
    rows = (matrix.toarray() if sparse.issparse(matrix) else matrix).tolist()
    return {
        node: pytest.approx(row, abs=1e-6) for node, row in zip(network.nodes, rows, strict=True)
    }


@pytest.fixture
def table(tmp_path):
    (path := tmp_path / "genes.csv").write_text(TABLE)
    return path


def test_a_table_of_numbers_categories_and_gaps(table):
    network = qlp.read_network(LINKS, features=table)
    assert vectors(network) == VECTORS
    assert network.features.known.tolist() == [True, True, True, False, True]
    notes = " ".join(network.summary.notes)
    assert "3 numbers each for 3 of the 4 nodes. Added 1 node" in notes
    assert "no two nodes share a value: 'note'" in notes


def test_every_container_of_a_table_gives_the_same_network(table, tmp_path):
    frame = pd.read_csv(table)
    frame.to_excel(tmp_path / "t.xlsx", index=False)
    frame.to_parquet(tmp_path / "t.parquet")
    frame.to_csv(tmp_path / "indexed.tsv.gz", sep="\t")
    frame.iloc[::-1].to_csv(tmp_path / "bare.csv", header=False, index=False)
    indexed = frame.set_index("gene")
    files = [path for path in tmp_path.iterdir() if path != table]
    expected = fingerprint(qlp.read_network(LINKS, features=table))
    for source in [frame, indexed, indexed.to_dict("index"), pl.from_pandas(frame), *files]:
        assert fingerprint(qlp.read_network(LINKS, features=source)) == expected, source


def test_embeddings_stay_as_they_are(tmp_path):
    given = {"b": [3.0, 4.0], "a": [1.0, 2.0], "c": [5.0, 0.5], "d": [7.0, 8.0]}
    np.savez(tmp_path / "each.npz", **given)
    np.savez(tmp_path / "named.npz", ids=list(given), vectors=list(given.values()))
    column = pd.DataFrame({"id": list(given), "vector": list(given.values())})
    column.to_parquet(tmp_path / "column.parquet")
    for source in [given, column, *tmp_path.iterdir()]:
        assert vectors(qlp.read_network(LINKS, features=source)) == given, source


def test_the_size_line_of_word2vec_is_no_node(tmp_path):
    (path := tmp_path / "nodes.emb").write_text("3 2\na 1 0\nb 0 1\nc 1 1\n")
    expected = {"a": [1, 0], "b": [0, 1], "c": [1, 1], "d": [0, 0]}
    assert vectors(qlp.read_network(LINKS, features=path)) == expected


def test_row_i_of_a_matrix_is_node_i_whatever_the_order_of_names(tmp_path):
    matrix = np.arange(24.0).reshape(12, 2) / 4
    links = [(0, 10), (10, 2)]
    sparse.save_npz(tmp_path / "m.npz", sparse.csr_array(matrix))
    np.save(tmp_path / "m.npy", matrix)
    np.savetxt(tmp_path / "m.txt", matrix)
    io.mmwrite(tmp_path / "m.mtx", sparse.coo_array(matrix))
    for source in [matrix, sparse.coo_matrix(matrix), *tmp_path.iterdir()]:
        found = vectors(qlp.read_network(links, features=source))
        assert found == dict(enumerate(matrix.tolist())), source
    from_one = qlp.read_network([(1, 12)], features=matrix)
    assert vectors(from_one) == dict(enumerate(matrix.tolist(), 1))


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_a_gap_in_a_matrix_gets_the_mean(form):
    network = qlp.read_network([(0, 1), (1, 2)], features=form([[1, 0], [np.nan, 2], [5, 0]]))
    assert vectors(network)[1] == [3, 2]


@pytest.mark.parametrize(
    ("features", "message"),
    [
        ({"x": [1], "y": [2]}, "no row names a node of the network. It has 'x', 'y'"),
        (np.eye(4), "rows have no names, and the nodes are not numbers"),
        ({"a": [1, 2], "b": [1]}, "all rows the same length"),
        ({"a": [1e300]}, "infinite or beyond"),
        (pd.DataFrame({"v": [1, 2]}, index=["a", "a"]), "'a' has more than one row"),
        (pd.DataFrame({"id": ["a", "b"]}), "no column of numbers or categories"),
        ("missing.csv", "The file 'missing.csv' does not exist"),
        ("~of-nobody.csv", "The file '~of-nobody.csv' does not exist"),
    ],
)
def test_features_that_cannot_be_used_are_refused(features, message):
    with pytest.raises(qlp.QlpError, match=message):
        qlp.read_network(LINKS, features=features)


def test_cora(data):
    words = data / "benchmarks" / "cora-words.npz"
    network = qlp.read_network(data / "benchmarks" / "cora-links.tsv", features=words)
    expected = sparse.load_npz(words).tocsr()[list(map(int, network.nodes))]
    assert (network.node_count, (network.features.matrix() != expected).nnz) == (2708, 0)
