import csv
import io
import json
import re

import networkx as nx
import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qlp
from qlp.io.names import clean_name
from qlp.io.write import check_output, write_links, write_tsv
from qlp.io.writers import arrow_text, tables
from qlp.io.writers.cells import Names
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
    graph = nx.relabel_nodes(graph, dict(graph.nodes(data="name")))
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


def test_graphml_ids_are_name_tokens_and_names_come_back(tmp_path):
    network = qlp.read_network([("Acetyl CoA", "NAD+"), ("NAD+", "n1"), ("n1", "β/γ")])
    write_links(columns_of({("Acetyl CoA", "n1"): 0.5}), tmp_path / "o.graphml", network)
    graph = nx.read_graphml(tmp_path / "o.graphml")
    assert all(re.fullmatch(r"[-.:\w]+", node, re.ASCII) for node in graph)
    assert set(dict(graph.nodes(data="name")).values()) == set(network.nodes)
    assert_same(qlp.read_network(tmp_path / "o.graphml", where={"status": "known"}), network)


def test_graphml_keeps_names_that_are_tokens_as_ids(tmp_path):
    network = qlp.read_network([("HLA-A", "9606.p1"), ("9606.p1", "é")])
    write_links(columns_of({("HLA-A", "é"): 0.5}), tmp_path / "o.graphml", network)
    assert set(nx.read_graphml(tmp_path / "o.graphml")) == set(network.nodes)


FLOATS = (
    st.floats()
    | st.builds("{}e{}".format, st.integers(-999, 999), st.integers(-13, 18)).map(float)
    | st.builds(lambda x, power: x * 10.0**power, st.floats(-10, 10), st.integers(-11, 17))
)


@settings(max_examples=200)
@given(st.lists(FLOATS, min_size=1, max_size=30))
def test_arrow_spells_a_float_as_python_does(values):
    assert arrow_text.float_texts(np.array(values)).to_pylist() == list(map(repr, values))


def test_arrow_spells_random_bits_and_the_neighbours_of_every_power_as_python_does():
    random = np.random.default_rng(0)
    powers = [float(f"1e{power}") for power in range(-323, 309)]
    powers = np.append(powers, 2.0 ** np.arange(-1074, 1024))
    parts = [powers, np.nextafter(powers, 0), np.nextafter(powers, np.inf), [0.0, -0.0, -np.inf]]
    parts += [np.frombuffer(random.bytes(400_000)), 10 ** random.uniform(-11, 18, 100_000)]
    values = np.concatenate(parts)
    assert arrow_text.float_texts(values).to_pylist() == list(map(repr, values.tolist()))
    assert arrow_text.spells_as_expected()


@pytest.mark.parametrize("is_known_arrow", [True, False])
@pytest.mark.parametrize("extension", ["tsv", "csv"])
@given(rows=st.lists(st.tuples(NAMES | st.text(st.characters()), FLOATS, st.integers(-9, 2**62))))
def test_arrow_and_python_write_the_same_bytes(tmp_path, extension, is_known_arrow, rows):
    names, scores, counts = zip(("a\t\ud800", 0.5, 1), *rows, strict=True)
    columns = {
        "user": Names(names, np.arange(len(names))[::-1]),
        "target": names,
        "score": np.array(scores),
        "count": list(counts),
        "single": np.linspace(0, 1, len(names), dtype=np.float32),
    }
    plain, fast = tmp_path / f"plain.{extension}", tmp_path / f"fast.{extension}"
    write_links(columns, plain, None)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tables, "_LEAST_ARROW_ROWS", 0)
        patch.setattr(tables, "batches", None)
        patch.setattr(arrow_text, "_BATCH_ROWS", 3)
        patch.setattr(arrow_text, "spells_as_expected", lambda: is_known_arrow)
        write_links(columns, fast, None)
    assert fast.read_bytes() == plain.read_bytes()
