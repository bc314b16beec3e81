"""Reading the results of tests, as people have them."""

import csv
import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qlp
from qlp.io.results import read_results, write_results

LINKS = [("P1", "P2"), ("P2", "P3"), ("P3", "P4"), ("P4", "P5"), ("P5", "=1+1")]
NETWORK = qlp.read_network(LINKS, labels={"P1": "TP53", "P3": "MDM2", "P4": "ATM"})
NUMBERED = qlp.read_network("example:karate")
EXPECTED = [("P1", "P3", True), ("P1", "P4", False)]
WORDS = [
    *(pair.split("/") for pair in ["1/0", "yes/no", "+/-", "+/−", "TRUE/FALSE", "Y/N", "1.0/0.0"]),
    *(pair.split("/") for pair in ["confirmed/refuted", "Positive/Negative", "1/-1", "✓/✗"]),
    *(pair.split("/") for pair in ["hit/no hit", "Confirmed/not confirmed", "WAHR/FALSCH"]),
]


def rows_of(source, network=NETWORK):
    read = read_results(io.StringIO(source) if isinstance(source, str) else source, network)
    ends = zip(read.pairs.tolist(), read.confirmed.tolist(), strict=True)
    return [(network.nodes[i], network.nodes[j], outcome) for (i, j), outcome in ends]


@given(
    st.sampled_from(WORDS),
    st.sampled_from(["\t", ",", ";"]),
    st.sampled_from(
        [None, ("source", "target", "result"), ("Bait", "Prey", "Y2H"), ("x", "z", "Outcome")]
    ),
    st.permutations(range(3)),
    st.sampled_from(["", "NA", "not tested"]),
)
def test_any_words_separator_header_and_order(words, separator, header, order, blank):
    rows = [("P1", "P3", words[0]), ("P2", "P5", blank), ("TP53", "ATM", words[1])]
    text = io.StringIO()
    order = order if header and header[0] != "x" else range(3)
    for row in [header, *rows] if header else rows:
        csv.writer(text, delimiter=separator).writerow([row[i] for i in order])
    assert rows_of(text.getvalue()) == EXPECTED


@pytest.mark.parametrize(
    "source",
    [
        [("P1", "P3", True), ("P2", "P4", None), ["TP53", "ATM", np.False_]],
        iter([("P1", "P3", 1, "a note"), ("P1", "P4", 0, "")]),
        [["source", "target", "result"], ["P1", "P3", "yes"], ["P1", "P4", "no"]],
        np.array([("P1", "P3", "1"), ("P1", "P4", "0")]),
        {("P1", "P3"): True, ("P1", "P4"): False},
        {"source": ["P1", "P1"], "target": ["P3", "P4"], "result": [1, 0]},
        [{"hit": 1, "from": "P1", "to": "P3"}, {"from": "P1", "to": "P4", "hit": 0}],
        pd.DataFrame({"a": ["P1", "P2", "P1"], "b": ["P3", "P4", "P4"], "y": [1, np.nan, 0]}),
        pd.DataFrame(
            {"a": ["P1"] * 3, "b": ["P3", "P5", "P4"], "y": pd.array([True, None, False])}
        ),
        "source\ttarget\tscore\tprobability\tseen\nP1\tP3\t1\t1\tyes\nP1\tP4\t1\t0\tno\n",
        "Screen of May\n\nno,gene A,gene B,control,result\n1,P1,P3,1,+\n2,P1,P4,1,-\n",
        "source\ttarget\tresult\nP1\tP3\t1\nP2\tP4\nP1\tP4\t0\n",
        "P1 P3 yes\nP1 P4 no\n",
        "plate,protein,partner,call\nA7,TP53,MDM2,pos\nA8,TP53,ATM,neg\n",
    ],
)
def test_what_people_have(source):
    assert rows_of(source) == EXPECTED


def test_ids_that_look_like_outcomes():
    expected = [(0, 9, True), (1, 9, False), (0, 14, False)]
    for text in ("0 9 1\n1 9 0\n0 14 0\n", "result,u,v\n1,0,9\n0,1,9\n0,0,14\n"):
        assert rows_of(text, NUMBERED) == expected
    assert rows_of(np.array(expected, dtype=float), NUMBERED) == expected


def test_named_sides_in_either_order():
    network = qlp.read_network([(1, 1), (1, 2), (2, 2), (3, 1)], sides=("user", "item"))
    for text in (
        "item,user,result\n1,2,yes\n",
        "2,1,yes\n",
        "source,target,result\nuser:2,item:1,1",
    ):
        assert rows_of(text, network) == [("user:2", "item:1", True)]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("source,target,result\nP1,P3,yes\nP1,P4,maybe\n", "line 3: 'maybe' in column 'result'"),
        ([("P1", "P3", 1), ("P1", "P4", 0.7)], "row 2: 0.7 in column 3 is no outcome"),
        ("source,target,result\nP1,P3,yes\nP1,,no\n", "line 3: this outcome lacks a node"),
        ("source,target,result\nP1,P3,\n", "no row has an outcome"),
        ("source,target,score\nP1,P3,1\n", "no column of outcomes"),
        ("source,target,a,b\nP1,P3,1,0\n", "any of the columns 'a', 'b'.*source,target,a"),
        ("P1,P3\nP1,P4\n", "three columns"),
        ([("X", "Y", 1)], "no result can be used.*'X', 'Y'"),
        (("P1", "P3", 1), "each row must be two nodes and an outcome"),
        ([(["P1"], "P3", 1)], "row 1: this outcome lacks a node"),
        ([], "no results"),
        (None, "each row must be"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_place(source, message):
    with pytest.raises(qlp.QlpError, match=message):
        rows_of(source)


def test_rows_that_name_no_link_are_reported_and_the_rest_go_on():
    read = read_results([*EXPECTED, ("P1", "PINK1", 1), ("P2", "P2", 0), ("p5", "P1", 1)], NETWORK)
    assert len(read.pairs) == 2
    text = " ".join(read.warnings)
    for part in (
        "2 results with a node",
        "'PINK1'",
        "'p5' could be 'P5'",
        "twice, the first in row 4",
    ):
        assert part in text


def test_options_choose_columns_and_rows():
    text = io.StringIO("u,v,a,b,lab\nP1,P3,0,1,x\nP1,P4,1,0,x\nP1,P5,oops,oops,z\n")
    assert rows_of(qlp.PairFile(text, columns="u,v,b", where="lab=x")) == EXPECTED


@pytest.mark.parametrize("name", ["a.tsv", "a.csv", "a.xlsx", "a.parquet", "a.csv.gz"])
def test_exported_outcomes_are_read_again(name, tmp_path):
    rows = [*EXPECTED, ("=1+1", "P1", True)]
    write_results(qlp.fit(NETWORK, "l3").learn(rows).results, tmp_path / name, NETWORK)
    assert rows_of(tmp_path / name) == rows
    if name.endswith(".gz"):
        assert b"P1,P4,refuted,1" in gzip.decompress((tmp_path / name).read_bytes())


@pytest.mark.parametrize("sides", [None, ("user", "item")])
def test_a_workbook_of_predictions_goes_straight_back_in(sides, tmp_path):
    network = qlp.read_network([(u, v) for u, v in NUMBERED.links().tolist()], sides=sides)
    model, path = qlp.fit(network, "l3"), tmp_path / "list.xlsx"
    for number in (1, 2):
        links = model.predict(top=6, nodes=network.nodes[:9])
        links.save(path)
        book = openpyxl.load_workbook(path)
        sheet = book.worksheets[0]
        column = [cell.value for cell in sheet[1]].index("result") + 1
        sheet.cell(2, column, "confirmed"), sheet.cell(4, column, False)
        book.save(path)
        model = model.learn(path)
        learned = [row for row in model.results if row.round == number]
        assert [row.result for row in learned] == ["confirmed", "refuted"]
        assert [row[:2] for row in learned] == [links[0][:2], links[2][:2]]
