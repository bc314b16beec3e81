import csv
import io
import json

import networkx as nx
import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qlp
from qlp.io.names import clean_name
from qlp.io.write import check_output, write_links, write_tsv
from tests.io.readback import second_side

TABLES = ["tsv", "csv", "xlsx", "json", "parquet", "tsv.gz"]
AWKWARD = ["=1+1", "'=x", "-1", "@a", "007", "NA", "a,b", "a;b", "a b", 'a"b', "<&>", "$x$", "é"]
NAMES = st.sampled_from(AWKWARD) | st.text(
    st.characters(exclude_categories=["C"]), min_size=1, max_size=6
).map(clean_name).filter(bool)
LINKS = st.dictionaries(
    st.frozensets(NAMES, min_size=2, max_size=2).map(sorted).map(tuple),
    st.floats(1e-300, 1e300),
    min_size=1,
    max_size=6,
)


def columns_of(scores):
    sources, targets = zip(*scores, strict=True)
    return {"source": sources, "target": targets, "score": np.array(list(scores.values()))}


def network_of(scores, **options):
    return qlp.read_network([(*pair, score) for pair, score in scores.items()], **options)


def assert_same(one, other):
    assert one.nodes == other.nodes
    assert (one.adjacency != other.adjacency).nnz == 0


@pytest.mark.parametrize("extension", TABLES)
@given(scores=LINKS)
def test_a_table_reads_back_to_the_last_digit(tmp_path, extension, scores):
    if "tsv" in extension:  # Written as they are, these would read as comments or quoted names.
        scores = {tuple(n if n[0] not in '#%"`' else f"x{n}" for n in p): 1.5 for p in scores}
    network = network_of(scores, weighted=True)
    write_links(columns_of(scores), tmp_path / f"out.{extension}", network)
    assert_same(qlp.read_network(tmp_path / f"out.{extension}", weighted=True), network)


@pytest.mark.parametrize("extension", ["sif", "graphml"])
@given(known=LINKS, data=st.data())
def test_a_drawing_reads_back_with_known_and_predicted_apart(tmp_path, extension, known, data):
    graph = nx.Graph(list(known))
    graph.add_node("a lone node")
    network = qlp.read_network(graph)
    predicted = {(data.draw(st.sampled_from(min(known))), "a lone node"): 0.5}
    path = tmp_path / f"out.{extension}"
    write_links(columns_of(predicted), path, network)
    field = "interaction" if extension == "sif" else "status"
    assert qlp.read_network(path).link_count == network.link_count + 1
    back = qlp.read_network(path, where={field: "known"})
    assert back.links().size == network.links().size
    assert all(back.adjacency[back.index(u), back.index(v)] for u, v in known)
    assert set(back.nodes) <= set(network.nodes)


def test_graphml_opens_in_another_library_with_scores_weights_and_sides(tmp_path):
    network = network_of({("<a>", "x"): 2.5, ("b\n", "y"): 1}, weighted=True, bipartite=True)
    write_links(columns_of({("<a>", "y"): 0.1, ("y", "<a>"): 0.1}), tmp_path / "o.graphml", network)
    graph = nx.read_graphml(tmp_path / "o.graphml")
    assert graph.edges["<a>", "y"] == {"status": "predicted", "score": 0.1}
    assert graph.edges["<a>", "x"] == {"status": "known", "weight": 2.5}
    assert "b\n" in graph
    assert second_side(qlp.read_network(tmp_path / "o.graphml")) == ["x", "y"]


def test_a_name_is_never_a_formula_and_tsv_keeps_it(tmp_path):
    scores = {("=1+1", "@x"): 0.1 + 0.2, ("-1", "+A1"): 1e-300}
    for name in ("o.csv", "o.xlsx"):
        write_links(columns_of(scores), tmp_path / name, network_of(scores))
    rows = list(csv.reader((tmp_path / "o.csv").read_text().splitlines()))
    assert [row[:2] for row in rows[1:]] == [["'=1+1", "'@x"], ["-1", "'+A1"]]
    cells = openpyxl.load_workbook(tmp_path / "o.xlsx").active[2]
    assert [(c.value, c.data_type) for c in cells] == [("=1+1", "s"), ("@x", "s"), (0.1 + 0.2, "n")]
    write_tsv(columns_of(scores), text := io.StringIO())
    assert text.getvalue().splitlines()[:2] == [
        "source\ttarget\tscore",
        "=1+1\t@x\t0.30000000000000004",
    ]


def test_counts_further_columns_and_node_objects(tmp_path):
    columns = {"source": [(0, 1)], "target": [7], "count": np.array([3]), "probability": [np.nan]}
    write_links(columns, tmp_path / "o.json", qlp.read_network([((0, 1), 7)]))
    assert json.loads((tmp_path / "o.json").read_text()) == [
        {"source": "(0, 1)", "target": "7", "count": 3, "probability": None}
    ]


@pytest.mark.parametrize("extension", [*TABLES, "sif", "graphml"])
def test_no_results_still_make_a_file(tmp_path, extension):
    columns = {"source": [], "target": [], "score": np.zeros(0)}
    write_links(columns, tmp_path / f"o.{extension}", qlp.read_network([("a", "b")]))
    assert (tmp_path / f"o.{extension}").stat().st_size


@pytest.mark.parametrize(
    ("name", "file"), [("a\x01", "xlsx"), ("a\x01", "graphml"), ("a\tb", "sif")]
)
def test_a_name_that_does_not_fit_leaves_the_old_file(save, tmp_path, name, file):
    path = save("old", f"o.{file}")
    with pytest.raises(qlp.QlpError, match="cannot hold"):
        write_links(columns_of({(name, "b"): 1.0}), path, qlp.read_network([(name, "b")]))
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(("name", "message"), [("o.pdf", ".graphml"), ("no/o.csv", "not exist")])
def test_a_bad_output_is_refused_early(tmp_path, name, message):
    with pytest.raises(qlp.QlpError, match=message):
        check_output(tmp_path / name)
