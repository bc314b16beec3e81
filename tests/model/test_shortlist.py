"""From a list of names to the links within it, the workbook and the graph files."""

import json
from collections import Counter
from itertools import combinations

import networkx as nx
import openpyxl
import pandas as pd
import pytest
from commands import run

import qlp

GRAPH = nx.les_miserables_graph()
LABELS = {name: name.upper() for name in GRAPH} | {"Marius": "=1+1", "Valjean": "</script><b>"}
NETWORK = qlp.read_network(GRAPH, labels=LABELS)
MEMBERS = ["Cosette", "Fantine", "Gavroche", "Javert", "Marius", "Napoleon"]
LIST = ["cosette", "Nobody", *MEMBERS[1:]]


def sheets(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


def test_a_list_is_many_nodes_and_goes_on_without_the_absent():
    links = qlp.predict(NETWORK, "ra", node_list=LIST[:-1], nodes="Napoleon", per_node=3)
    assert list(links) == list(qlp.predict(GRAPH, "ra", nodes=MEMBERS, per_node=3))
    assert links.absent == ("Nobody",)


def test_the_links_within_a_list():
    open_pairs = [pair for pair in combinations(MEMBERS, 2) if not GRAPH.has_edge(*pair)]
    scores = {(u, v): s for u, v, s in nx.resource_allocation_index(GRAPH, open_pairs) if s}
    links = qlp.predict(NETWORK, "ra", node_list=LIST, within=True)
    assert [link[:2] for link in links] == sorted(scores, key=lambda pair: -scores[pair])
    assert [link.score for link in links] == pytest.approx(sorted(scores.values())[::-1])
    each = qlp.predict(NETWORK, "ra", node_list=LIST, within=True, per_node=1)
    best = {n: max(s for pair, s in scores.items() if n in pair) for p in scores for n in p}
    assert {source: score for source, _, score in each} == pytest.approx(best)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"within": True}, "needs from 2"),
        ({"node_list": LIST, "pairs": [MEMBERS[:2]]}, "Leave out `node_list`"),
        ({"node_column": 2}, "needs a table"),
    ],
)
def test_options_that_do_not_fit(options, message):
    with pytest.raises(qlp.QlpError, match=message):
        qlp.predict(NETWORK, "ra", **options)


@pytest.mark.parametrize("extension", ["tsv", "csv", "json", "parquet", "xlsx"])
def test_labels_follow_the_other_columns_and_the_file_reads_back(tmp_path, extension):
    links = qlp.predict(NETWORK, "ra", nodes="Marius", top=5, probability=True)
    links.save(path := tmp_path / f"o.{extension}")
    read = {"tsv": pd.read_table, "xlsx": pd.read_excel}.get(extension)
    table = (read or getattr(pd, f"read_{extension}"))(path)
    assert (
        " ".join(table.columns[:6]) == "source target score probability source_label target_label"
    )
    assert set(table.source_label) == {"'=1+1" if extension == "csv" else "=1+1"}
    assert list(table.target_label) == [LABELS[link.target] for link in links]
    assert set(qlp.read_network(path).nodes) == {"Marius", *table.target}


@pytest.mark.parametrize("method", ["ra", "l3", "katz:beta=0.01", "nqlp-odd:time=1"])
@pytest.mark.parametrize("weighted", [False, True])
def test_the_workbook_has_the_intermediaries_that_explain_finds(tmp_path, method, weighted):
    model = qlp.fit(qlp.read_network(GRAPH, weighted=weighted), method)
    model.predict(nodes=MEMBERS[:3], per_node=3).save(tmp_path / "o.xlsx")
    header, *rows = sheets(tmp_path / "o.xlsx")["links"]
    assert " ".join(header[:6]) == "source target score rank intermediaries main_intermediaries"
    assert header[6:] == ("source_degree", "target_degree", "result")
    assert [row[3] for row in rows] == [1, 2, 3] * 3
    for source, target, _, _, count, names, *rest in rows:
        assert rest == [GRAPH.degree[source], GRAPH.degree[target], None]
        totals = Counter()
        for nodes, contribution in model.explain(source, target).paths:
            totals.update(dict.fromkeys(nodes[1:-1], contribution))
        assert count == len(totals)
        strongest = [total for _, total in totals.most_common(5)]
        assert [totals[name] for name in names.split(", ")] == pytest.approx(strongest)


def test_the_workbook_has_the_settings_and_the_links_within_the_list(tmp_path):
    qlp.predict(NETWORK, "ra", node_list=[*LIST, "=2+2"], top=9).save(tmp_path / "o.xlsx")
    book = sheets(tmp_path / "o.xlsx")
    assert ("method", "ra", None) in book["settings"]
    assert [row[1] for row in book["settings"] if row[0] == "absent name"] == ["Nobody", "=2+2"]
    within = book["within the list"][1:]
    known = {frozenset(row[:2]) for row in within if row[2] == "known"}
    assert known == set(map(frozenset, GRAPH.subgraph(MEMBERS).edges))
    predicted = [(u, v, score) for u, v, status, score, *_ in within if status == "predicted"]
    assert predicted == list(qlp.predict(GRAPH, "ra", nodes=MEMBERS, within=True))
    cells = [c for sheet in openpyxl.load_workbook(tmp_path / "o.xlsx") for r in sheet for c in r]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert qlp.read_network(tmp_path / "o.xlsx").link_count == 9


def read_cx2(path):
    aspects = {name: items for part in json.loads(path.read_text()) for name, items in part.items()}
    assert all(len(aspects[a["name"]]) == a["elementCount"] for a in aspects["metaData"])
    for aspect in ("nodes", "edges"):
        used = {field for item in aspects[aspect] for field in item["v"]}
        assert used == set(aspects["attributeDeclarations"][0][aspect])
    names = {node["id"]: node["v"]["name"] for node in aspects["nodes"]}
    graph = nx.Graph((names[e["s"]], names[e["t"]], e["v"]) for e in aspects["edges"])
    graph.add_nodes_from((node["v"]["name"], node["v"]) for node in aspects["nodes"])
    return graph


@pytest.mark.parametrize(("name", "read"), [("o.graphml", nx.read_graphml), ("o.cx2", read_cx2)])
def test_a_graph_of_the_surroundings(tmp_path, name, read):
    query = ["Marius", "Napoleon"]
    links = qlp.predict(NETWORK, "ra", nodes=query, per_node=2)
    links.save(tmp_path / name, surroundings=True)
    graph = read(tmp_path / name)
    around = {*query, *GRAPH["Marius"], *GRAPH["Napoleon"], *(link.target for link in links)}
    assert dict(graph.nodes(data="label")) == {node: LABELS[node] for node in around}
    assert [node for node, is_asked in sorted(graph.nodes(data="query")) if is_asked] == query
    expected = {frozenset(pair): {"status": "known"} for pair in GRAPH.subgraph(around).edges}
    expected |= {frozenset((u, v)): {"status": "predicted", "score": s} for u, v, s in links}
    assert {frozenset((u, v)): values for u, v, values in graph.edges(data=True)} == expected
    links.save(tmp_path / name)
    assert len(read(tmp_path / name)) == len(GRAPH)


def test_surroundings_need_a_graph():
    for output in ([], ["-o", "links.csv"]):
        done = run("predict", "example:karate", "--surroundings", *output)
        assert (done.status, "needs a graph" in done.err) == (2, True)


def test_twenty_symbols_on_huri(data, tmp_path):
    genes = "CDK4 cdk6 CCND2 CCND3 CDKN1A CDKN1B CDKN2B CDKN2C PCNA MDM4 BAX BAK1 BCL2L1 MCL1 BAD"
    genes += " BMF BID TP53 BRCA2 RB1"
    (tmp_path / "genes.txt").write_text(genes.replace(" ", "\n"))
    done = run(
        *("predict", data / "paper" / "HuRI.tsv.gz", "-m", "l3", "--per-node", 5),
        *("--labels", data / "other" / "HuRI_Supplementary_Table_2.txt.gz"),
        *("--node-list", tmp_path / "genes.txt"),
        *("--report", tmp_path / "genes.html", "-o", tmp_path / "genes.xlsx"),
    )
    assert "Found 17 of the 20 names" in done.err
    assert "Did you mean" not in done.err
    book, page = sheets(tmp_path / "genes.xlsx"), (tmp_path / "genes.html").read_text()
    assert {row[3] for row in book["links"][1:]} == set(genes.upper().split()[:17])
    for name in genes.split()[17:]:
        assert name in done.err
        assert f"<b>{name}</b>" in page
        assert ("absent name", name) in [row[:2] for row in book["settings"]]
    assert len(page.encode()) < 10e6
