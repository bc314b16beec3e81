import html
import io
import json
import re
import shlex
import zipfile

import networkx as nx
import numpy as np
import pytest
from commands import run
from hypothesis import given
from hypothesis import strategies as st
from own_methods import TwoSteps

import qlp
from qlp.engine.running.jobs import Job
from qlp.io import model_file
from qlp.methods.catalog import METHODS
from qlp.model import calibration

GRAPH = nx.les_miserables_graph()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.qlp"


@pytest.fixture
def table(tmp_path):
    rows = "".join(f"{w},{u},{v},{w}\n" for u, v, w in GRAPH.edges(data="weight"))
    (tmp_path / "my links.csv").write_text(f"chapters,one,other,strength\n{rows}")
    return tmp_path / "my links.csv"


READING = ["--columns", "one,other,strength", "--weighted", "--where", "chapters>=2"]


@pytest.mark.parametrize("method", METHODS)
def test_a_loaded_model_is_the_saved_one(method, path):
    model = qlp.fit(GRAPH, method, seed=1)
    model.save(path)
    loaded = qlp.load(path)
    for name in ("method", "seed", "tuning", "notes"):
        assert getattr(loaded, name) == getattr(model, name)
    assert loaded.network.summary == model.network.summary
    assert list(loaded.predict(per_node=3)) == list(model.predict(per_node=3))
    before = path.read_bytes()
    loaded.save(path)
    assert path.read_bytes() == before


@given(
    st.lists(
        st.recursive(st.integers() | st.text(min_size=1), lambda x: st.tuples(x, x), max_leaves=3),
        min_size=3,
        max_size=6,
        unique=True,
    ),
    st.booleans(),
)
def test_nodes_weights_and_sides_come_back(path, nodes, bipartite):
    graph = nx.Graph()
    graph.add_nodes_from((node, {"bipartite": i % 2}) for i, node in enumerate([*nodes, 0.5]))
    graph.add_weighted_edges_from(zip(nodes, nodes[1:], np.linspace(0.1, 9, 7), strict=False))
    network = qlp.read_network(graph, weighted=True, bipartite=bipartite)
    qlp.fit(network, "l3").save(path)
    loaded = qlp.load(path).network
    assert loaded.nodes == network.nodes
    assert (loaded.adjacency != network.adjacency).nnz == 0
    np.testing.assert_equal(loaded.sides, network.sides)


@pytest.mark.parametrize("sampled", [False, True])
def test_a_saved_calibration_is_not_made_again(path, sampled, monkeypatch):
    graph = nx.random_geometric_graph(700, 0.06, seed=1)
    if sampled:
        monkeypatch.setattr(calibration, "_BUDGET_WORK", 0)
    queries = [{"top": 50, "probability": True}, {"nodes": [3], "missing_share": 0.3}]
    expected = [qlp.predict(graph, "ra", **query) for query in queries]
    qlp.fit(graph, "ra", probability=True).save(path)
    labels, work = set(), Job.work
    monkeypatch.setattr(Job, "work", lambda job, *task: labels.add(job.label) or work(job, *task))
    for query, links in zip(queries, expected, strict=True):
        found = qlp.predict(path, **query)
        assert (found.to_dict(), found.notes) == (links.to_dict(), links.notes)
        assert ("a sample of" in " ".join(found.notes)) == sampled
    assert labels == {"Ranking"}


def test_the_file_holds_no_pickle(path):
    qlp.fit(GRAPH, probability=True).save(path)
    with zipfile.ZipFile(path) as archive:
        arrays = [np.load(io.BytesIO(archive.read(name))) for name in archive.namelist()]
    assert len(arrays) > 5
    assert json.loads(arrays[0].tobytes())["method"]["asked"] == "auto"


@given(st.data())
def test_any_cut_or_changed_byte_is_refused(path, data):
    qlp.fit("example:florentine", "cn").save(path)
    whole = path.read_bytes()
    place = data.draw(st.integers(0, len(whole) - 1))
    for content in (whole[:place], whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]):
        path.write_bytes(content)
        with pytest.raises(qlp.QlpError, match=r"not a qlp model|cut short or damaged|version"):
            qlp.predict(path)


def test_a_foreign_file_and_a_later_one_are_named(path, table, monkeypatch):
    with pytest.raises(qlp.QlpError, match="not a qlp model file"):
        qlp.load(table)
    with monkeypatch.context() as later:
        later.setattr(model_file, "VERSION", 99)
        qlp.fit(GRAPH, "cn").save(path)
    with pytest.raises(qlp.QlpError, match=r"version 99.*Upgrade"):
        qlp.load(path)


def test_indices_out_of_range_never_reach_a_kernel(path):
    qlp.fit(GRAPH, "cn").save(path)
    with model_file.read_parts(path) as parts:
        parts["network"].arrays["indices"][5] = 10**6
    model_file.write_parts(path, parts)
    with pytest.raises(qlp.QlpError, match="does not hold a model"):
        qlp.load(path)


def test_an_own_method_cannot_be_saved_and_the_old_file_stays(path, tmp_path):
    path.write_text("earlier")
    with pytest.raises(qlp.QlpError, match="method of your own, cannot be saved"):
        qlp.fit(GRAPH, TwoSteps(tmp_path / "log")).save(path)
    assert path.read_text() == "earlier"


def test_the_commands_take_a_model_for_its_network(path, table):
    assert run("fit", table, *READING, "-m", "nqlp-odd", "-o", path).status == 0
    for command in (["predict", "--top", "30"], ["explain", "Javert", "Marius", "--json"]):
        expected = run(command[0], table, *command[1:], *READING, "-m", "nqlp-odd").out
        assert expected
        assert run(command[0], path, *command[1:]).out == expected
        assert run(command[0], path, *command[1:], *READING, "-m", "nqlp-odd").out == expected
    assert run("info", path, "--json").out == run("info", table, *READING, "--json").out


@pytest.mark.parametrize(
    "option", ["-m auto", "-m ra", "--seed 0", "--bipartite", "--where chapters>=3", "--no-header"]
)
def test_an_option_that_contradicts_the_model_is_an_error(path, table, option):
    run("fit", table, *READING, "-m", "cn", "--seed", "5", "-o", path)
    result = run("predict", path, *option.split())
    assert result.status == 2
    assert re.search(f"{option.split()[0]}.* contradicts the model", result.err)


def test_fit_does_not_write_over_a_network(table):
    before = table.read_text()
    assert run("fit", table, *READING, "-o", table).status == 2
    assert table.read_text() == before


@pytest.mark.parametrize("saved", [False, True])
def test_the_command_that_a_report_suggests_gives_the_pairs_score(path, table, tmp_path, saved):
    given = [table, *READING, "--seed", "2"]
    if saved:
        run("fit", *given, "-o", path)
        given = [path]
    page = tmp_path / "page.html"
    source, target, score = run("predict", *given, "--report", page).out.splitlines()[60].split()
    command = html.unescape(re.search(r"qlp (explain .*?) U V", page.read_text())[1])
    explained = run(*shlex.split(command), source, target).out
    assert f"scores {float(score):.6g} under" in explained


def test_every_file_can_be_written_to_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    model = qlp.fit("example:karate", "ra")
    model.save("~/m.qlp")
    links = qlp.load("~/m.qlp").predict(top=3)
    links.save("~/links.tsv")
    links.save("~/links.xlsx")
    links.report("~/page.html")
    model.explain(0, 33).plot("~/pair.svg")
    written = {path.name for path in tmp_path.iterdir() if path.is_file()}
    assert written == {"m.qlp", "links.tsv", "links.xlsx", "page.html", "pair.svg"}
