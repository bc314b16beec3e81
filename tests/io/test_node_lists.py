import datetime

import networkx as nx
import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qlp
from qlp.io.naming.node_list import read_node_list

LABELS = {1: ["TP53", "p53"], 2: "MDM2", 3: "MDM4", 4: "Twin", 5: "Twin", 6: "Valjean", 99: "BRCA2"}
NETWORK = qlp.read_network(nx.path_graph(range(1, 7)), labels=LABELS)


def read(source, network=NETWORK, column=None):
    found = read_node_list(source, network, column)
    return [network.nodes[i] for i in found.positions], [name for name, _ in found.absent]


@pytest.mark.parametrize(
    "text",
    [
        "TP53\nNOPE\nmdm2\n",
        "NOPE\r\n\r\n TP53 \r\nMDM2\r\nTP53",
        "\ufeffGene symbol\nTP53\nNOPE\nMDM2\n",
        "# From the screen\nTP53\nNOPE\nMDM2\n",
        "TP53, NOPE, MDM2",
        "NOPE,TP53,\nMDM2\n",
        "TP53 NOPE MDM2",
        "TP53; NOPE,MDM2",
        "['TP53', 'NOPE', 'MDM2']",
        "TP53\tNOPE\tMDM2\n",
        "rank,gene,fold\n3,TP53,0.5\n4,NOPE,1.5\n5,MDM2,2.5\n",
        '"","logFC"\n"TP53",0.5\n"NOPE",1.5\n"MDM2",2.5\n',
        "TP53\t0.5\nNOPE\t1.5\nMDM2\t2.5\n",
        "Hits of May\nSymbol;Note\nTP53;a, b\nNOPE;\nMDM2;c\n",
    ],
)
def test_lists_of_any_shape(save, text):
    assert read(save(text, "list.txt")) == ([1, 2], ["NOPE"])


@given(st.lists(st.sampled_from(["TP53", "MDM2", "MDM4", "NOPE", "GONE"]), min_size=1), st.data())
def test_a_pasted_list_loses_no_name(save, names, data):
    names = [*names, "Valjean"]
    mark = data.draw(st.sampled_from([",", ", ", " ", "\t", ";"]))
    text = "".join(name + data.draw(st.sampled_from([mark, "\n"])) for name in names)
    nodes, absent = read(save(text, "list.txt"))
    assert (nodes, sorted(absent)) == (read(names)[0], sorted(read(names)[1]))


def test_names_with_spaces_and_commas_stay_whole(save):
    authors = qlp.read_network([("Smith, J.", "Ada King"), ("Ada King", "King")])
    assert read(save("Smith, J.\nAda King\nBo King\n", "a.txt"), authors) == (
        ["Ada King", "Smith, J."],
        ["Bo King"],
    )
    assert read(save("Ada King, Bo King", "a.txt"), authors) == (["Ada King"], ["Bo King"])


def test_the_column_can_be_chosen(save):
    path = save("bait,prey\nTP53,MDM4\nMDM2,NOPE\n", "list.csv")
    assert read(path)[0] == [1, 2, 3]
    assert read(path, column="prey") == read(path, column=2) == ([3], ["NOPE"])


def test_a_workbook_with_a_gene_that_became_a_date(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("hits")
    for row in (["p", "Gene"], [0.1, "TP53"], [0.2, datetime.date(2024, 3, 1)], [0.3, "2-Sep"]):
        sheet.append(row)
    book.save(tmp_path / "list.xlsx")
    assert read(tmp_path / "list.xlsx") == ([1], ["2024-03-01", "2-Sep"])
    notes = read_node_list(tmp_path / "list.xlsx", NETWORK).notes
    assert "Warning: A spreadsheet may have turned" in notes[-1]
    assert "'2024-03-01', '2-Sep'" in notes[-1]


def test_each_name_that_is_left_out_has_its_reason():
    found = read_node_list(["p53", "twin", "BRCA2", "Valjan", "MDM3", "45352"], NETWORK)
    assert dict(found.absent) == {
        "twin": "could be '4' (Twin) or '5' (Twin)",
        "BRCA2": "among the labels, but not in the network",
        "Valjan": "not found; did you mean Valjean?",
        "MDM3": "not found",
        "45352": "a date, not a name",
    }
    assert found.notes[:2] == ("Found 1 of the 6 names in the list.", "Took 'p53' for TP53.")


def test_node_objects():
    assert read(np.array([2, 1, 77])) == ([1, 2], ["77"])


@pytest.mark.parametrize(
    ("text", "message"), [("", "no names"), ("gene\n", "no names"), ("A, B", "none of its 2 names")]
)
def test_a_list_with_no_node_is_an_error(save, text, message):
    with pytest.raises(qlp.QlpError, match=message):
        read(save(text, "list.txt"))
