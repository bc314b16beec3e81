"""Node features, in the forms that people have them."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
from commands import run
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


GIVEN = {"a": [1, 0.5], "b": [0, 2], "c": [3, 1], "d": [1, 1]}


@pytest.mark.parametrize("form", ["{},{}", "{} {}", "[{}, {}]", "[{}  {}]", "array([{}, {}])"])
def test_a_cell_may_hold_a_vector(save, form):
    rows = "".join(f"{node}\t{form.format(*map(float, row))}\n" for node, row in GIVEN.items())
    assert vectors(qlp.read_network(LINKS, features=save(f"node\twords\n{rows}"))) == GIVEN


def test_lists_of_different_lengths_are_categories(save):
    expected = {"a": [1, 1], "b": [1, 0], "c": [0, 1], "d": [0, 0]}
    for features in (
        save('{"a": [7, 9], "b": [7], "c": [9, 12, 15], "d": []}', "f.json"),
        save("id\twords\na\t7,9\nb\t7\nc\t9,12,15\nd\t\n", "f.tsv"),
        save("id\ttags\na\t['x', 'y']\nb\t['x']\nc\t['y']\nd\t[]\n", "g.tsv"),
        {"a": ["x", "y"], "b": ["x"], "c": ["y"]},
    ):
        assert vectors(qlp.read_network(LINKS, features=features)) == expected, features


def test_json_in_the_shapes_that_people_save(table, save):
    assert vectors(qlp.read_network(LINKS, features=save(json.dumps(GIVEN), "f.txt"))) == GIVEN
    frame = pd.read_csv(table)
    texts = [frame.to_json(), frame.to_json(orient="records", lines=True)]
    texts += [frame.to_json(orient=orient) for orient in ("records", "split", "index", "values")]
    texts += [frame.set_index("gene").to_json(orient=o) for o in ("columns", "index", "split")]
    for text in texts:
        assert vectors(qlp.read_network(LINKS, features=save(text, "f.json"))) == VECTORS, text
    with pytest.raises(qlp.QlpError, match="not valid JSON"):
        qlp.read_network(LINKS, features=save('{"a": [1, ', "f.json"))


@pytest.mark.parametrize("odd", ["n.d.", "<5", "#DIV/0!", "inf"])
def test_one_odd_cell_is_a_gap_with_a_warning(save, odd):
    network = qlp.read_network(LINKS, features=save(f"id,mass\na,10\nb,{odd}\nc,30\nd,20\n"))
    assert vectors(network) == {"a": [-Z], "b": [0], "c": [Z], "d": [0]}
    assert repr(odd) in network.summary.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "id,mass\na,10\nb,20\nc,30\nTotal,60\n",
        "id,mass\na,10\n,7\nb,20\nc,30\n",
        "id,mass\na,10%\nb,20%\nc,30%\n",
        "id,mass\na,($10.00)\nb,$0.00\nc,$10.00\n",
        "id,mass\na,10\nb,20\nc,30\nMean,20\nTotal,60\n",
        "id;mass\na;1,000\nb;2,000\nc;3,000\n",
        "Protein masses\nid mass\na 10\nb 20\nc 30\n",
        "p,q,r,mass,who\nx,y,z,10,a\nxx,yy,zz,20,b\nxxx,yyy,zzz,30,c\n",
    ],
)
def test_what_surrounds_the_features_changes_nothing(save, text):
    network = qlp.read_network(LINKS, features=save(text))
    assert vectors(network) == {"a": [-Z], "b": [0], "c": [Z], "d": [0]}


@pytest.mark.parametrize("heading", ["id", "who"])
def test_a_saved_index_is_not_taken_for_numbered_nodes(tmp_path, heading):
    links = [(0, 1), (1, 2), (2, 3)]
    frame = pd.DataFrame({heading: [2, 0, 3, 1], "flag": [1, 0, 0, 0], "name": [*"cadb"]})
    frame.to_csv(tmp_path / "once.csv")
    pd.read_csv(tmp_path / "once.csv").to_csv(tmp_path / "twice.csv")
    for source in (frame, frame.iloc[[0, 2, 1, 3]], *tmp_path.iterdir()):
        network = qlp.read_network(links, features=source)
        assert vectors(network) == {0: [0], 1: [0], 2: [1], 3: [0]}, source
    labels = qlp.read_network(links, labels=tmp_path / "once.csv").labels
    assert labels.names == dict(zip("0123", "abcd", strict=True))


def test_an_index_of_nodes_beats_a_column_that_hits_one_by_chance():
    network = qlp.read_network([(0, 1), (1, 2)], features=pd.DataFrame({"mass": [2, 12, 22]}))
    assert vectors(network) == {0: [-Z], 1: [0], 2: [Z]}


@pytest.mark.parametrize("columns", ["gene,mass", "mass", "-place", ["-3"], "gene,-place"])
def test_columns_can_be_chosen_and_left_out(table, columns):
    network = qlp.read_network(LINKS, features=table, feature_columns=columns)
    assert vectors(network) == {node: row[:1] for node, row in VECTORS.items()}


def test_the_command_takes_several_files_and_their_columns(table, save):
    other = save("gene,class,flag\na,1,0\nd,0,1\n", "more.csv")
    network = qlp.read_network(LINKS, features=[table, other], feature_columns="-class")
    assert vectors(network) == {node: [*row, node == "d"] for node, row in VECTORS.items()}
    command = "info", save("a b\nb c\nc d\n"), "--features", table, "--features", other
    assert "4 numbers each for 4 of" in run(*command, "--feature-columns", "-class").err
    with pytest.raises(qlp.QlpError, match="Did you mean 'class'"):
        qlp.read_network(LINKS, features=[table, other], feature_columns="-clas")


def test_a_model_accepts_the_features_that_it_was_fitted_with(table, save, tmp_path):
    links, model = save("a b\nb c\nc d\n"), tmp_path / "m.qlp"
    for options in (["--features", table], ["--features", table] * 2):
        run("fit", links, "-m", "cn", *options, "-o", model)
        assert "a\tc" in run("predict", model, *options).out


def test_options_are_recorded_in_the_order_in_which_they_were_given(table):
    network = qlp.read_network(LINKS, features=table, directed=True, header=False)
    assert list(network.summary.options) == ["features", "directed", "header"]


def test_a_title_above_categories_is_no_header(save):
    network = qlp.read_network(LINKS, features=save("Tree kinds\ntree kind\na x\nb y\nc x\nd y\n"))
    assert vectors(network) == {"a": [1, 0], "b": [0, 1], "c": [1, 0], "d": [0, 1]}


def test_numbered_nodes_in_the_last_column_need_no_header(save):
    text = "1,0,0,1,41\n0,1,0,1,57\n1,1,1,0,63\n"
    network = qlp.read_network([(41, 57), (57, 63)], features=save(text))
    assert vectors(network) == {41: [1, 0, 0, 1], 57: [0, 1, 0, 1], 63: [1, 1, 1, 0]}
