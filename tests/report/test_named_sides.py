"""Results on a network with named sides have the given ids, under the names of the sides."""

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from commands import run

import qlp

RANDOM = np.random.default_rng(0)
RATINGS = sorted({(int(RANDOM.integers(20)), int(RANDOM.integers(10, 40))) for _ in range(150)})
TITLES = {f"item:{item}": f"Film {item}" for _, item in RATINGS}


@pytest.fixture(scope="module")
def model():
    return qlp.fit(qlp.read_network(RATINGS, sides=("user", "item"), labels=TITLES), "l3")


def plain_score(user, item):
    """L3 on the graph in which users and items are told apart by hand."""
    graph = nx.Graph((("user", u), ("item", i)) for u, i in RATINGS)
    return sum(
        (graph.degree[near] * graph.degree[far]) ** -0.5
        for near in graph["user", user]
        for far in graph["item", item]
        if graph.has_edge(near, far)
    )


@pytest.mark.parametrize(
    "query", [{"top": 9}, {"per_node": 1}, {"nodes": ["item:12"], "per_node": 3}]
)
def test_the_first_side_comes_first_with_its_own_ids(model, query):
    links = model.predict(**query)
    table = links.to_dict()
    assert list(table) == ["user", "item", "score", "item_label"] == list(links.to_pandas())
    assert list(links) == list(zip(table["user"], table["item"], table["score"], strict=True))
    assert table["score"] == pytest.approx([plain_score(user, item) for user, item, _ in links])
    assert table["item_label"] == [f"Film {item}" for item in table["item"]]
    assert repr(links).splitlines()[1].split() == list(table)


@pytest.mark.parametrize("extension", ["tsv", "csv", "json", "parquet", "xlsx"])
def test_every_table_has_them_and_goes_back_in(model, tmp_path, extension):
    links, path = model.predict(nodes=["item:12"], per_node=3), tmp_path / f"o.{extension}"
    links.save(path)
    read = {"tsv": pd.read_table, "xlsx": pd.read_excel}.get(extension)
    table = (read or getattr(pd, f"read_{extension}"))(path)
    assert list(table)[:4] == ["user", "item", "score", "item_label"]
    assert table[["user", "item"]].astype(int).to_numpy().tolist() == [[*x[:2]] for x in links]
    assert [link[:2] for link in model.predict(pairs=path)] == [link[:2] for link in links]


def test_the_workbook_has_them_on_every_sheet(model, tmp_path):
    user, item = RATINGS[0]
    model.predict(nodes=[f"item:{item}", user], per_node=2).save(tmp_path / "o.xlsx")
    book = openpyxl.load_workbook(tmp_path / "o.xlsx")
    header, *rows = book["links"].values
    assert header[-3:] == ("user_degree", "item_degree", "result")
    for row in rows:
        assert [*row[-3:-1]] == [sum(str(r[end]) == row[end] for r in RATINGS) for end in (0, 1)]
    header, known = book["within the list"].values
    assert (header[:2], known[:3]) == (("user", "item"), (str(user), str(item), "known"))


def test_a_graph_keeps_the_sides_apart(model, tmp_path):
    links = model.predict(nodes=["item:12"], per_node=3)
    links.save(tmp_path / "o.graphml")
    graph = nx.read_graphml(tmp_path / "o.graphml")
    assert graph.number_of_edges() == len(RATINGS) + 3
    for user, item, score in links:
        assert graph.edges[f"user:{user}", f"item:{item}"]["score"] == score


@pytest.mark.parametrize("command", [["predict"], ["sample", "--shots", "9999"]])
def test_the_commands_print_them(tmp_path, command):
    (tmp_path / "r.tsv").write_text("".join(f"{user}\t{item}\n" for user, item in RATINGS))
    options = ["--sides", "user,item", "-m", "nqlp-odd:time=1"]
    header, *rows = map(str.split, run(*command, tmp_path / "r.tsv", *options).out.splitlines())
    assert header[:2] == ["user", "item"]
    assert rows
    assert all(int(row[0]) < 20 and int(row[1]) >= 10 for row in rows)


def test_a_workbook_of_several_sheets_goes_back_in_as_pairs_and_as_results(model, tmp_path):
    path = tmp_path / "o.xlsx"
    for count in (1, 2):
        links = model.predict(nodes=["item:12", 3], per_node=2)
        links.save(path)
        assert [link[:2] for link in model.predict(pairs=path)] == [link[:2] for link in links]
        book = openpyxl.load_workbook(path)
        book["links"].cell(2, book["links"].max_column, "yes")
        book.save(path)
        model = model.learn(path)
        assert len(model.results) == count
        assert model.results[-1][:2] == links[0][:2]
