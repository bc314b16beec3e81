import os
import subprocess
import sys

import igraph
import networkx as nx
import numpy as np
import pytest
from commands import run

import qlp
from qlp.io.read import read_labelled_pairs, read_pairs
from tests.io.readback import links, notes, second_side, warnings

NUMBERED_ALIKE = "1 1\n1 2\n2 2\n"


def test_a_network_that_is_bipartite_by_accident_has_no_sides(read):
    assert read("a x\nb x\nc y").sides is None
    network = read("\n".join(f"d{i} g{j}" for i in range(4) for j in range(4)))
    assert network.sides is None
    assert "bipartite=True" in notes(network)


def test_the_user_can_say_that_there_are_sides(read):
    assert second_side(read("z a\ny a\nb x", bipartite=True)) == ["a", "x"]
    assert second_side(read("a x\nb x\nx c", bipartite=True)) == ["x"]
    assert second_side(read("a x\nx b", bipartite=True)) == ["x"]
    assert second_side(read("x b\na x", bipartite=True)) == ["x"]
    with pytest.raises(qlp.QlpError, match="not bipartite"):
        read("1 2\n2 3\n1 3", bipartite=True)


def test_sides_that_are_numbered_alike_stay_apart(read):
    for network in (
        read(f"% bip unweighted\n{NUMBERED_ALIKE}"),
        read(NUMBERED_ALIKE, bipartite=True),
        read(f"%%MatrixMarket matrix coordinate pattern general\n2 3 3\n{NUMBERED_ALIKE}"),
    ):
        assert links(network) == "left:1-right:1 left:1-right:2 left:2-right:2"
        assert second_side(network)[:2] == ["right:1", "right:2"]


def test_graph_objects_can_mark_their_sides():
    graph = nx.complete_bipartite_graph(1, 2)
    assert second_side(qlp.read_network(graph)) == [1, 2]
    assert second_side(qlp.read_network(igraph.Graph.Full_Bipartite(1, 2))) == [1, 2]
    graph.add_edge(1, 2)
    assert "marks were ignored" in warnings(qlp.read_network(graph))


def test_pairs_keep_their_order_repeats_and_unknown_names(read, save):
    pairs = read_pairs(save("c,a\nb,b\nc,a\nc,zz", "pairs.csv"), read("a b\nb c"))
    assert pairs == [("c", "a"), ("b", "b"), ("c", "a"), ("c", "zz")]


def test_pairs_are_named_like_the_network(read, save):
    karate = qlp.read_network("example:karate")
    assert read_pairs(save("0 9", "pairs"), karate) == [(0, 9)]
    assert read_pairs(np.array([[0, 1], [1, 0], [1, 1]]), karate) == [(0, 1), (1, 0), (1, 1)]
    sided = read(f"% bip\n{NUMBERED_ALIKE}")
    for text in ("2 1", "% bip\n2 1", "left:2 right:1"):
        assert read_pairs(save(text, "pairs"), sided) == [("left:2", "right:1")]


def test_the_network_settles_whether_pairs_have_a_header(read, save):
    network = read("a b\nb from\nb to")
    assert read_pairs(save("Wer Wen\na to", "pairs"), network) == [("a", "to")]
    assert read_pairs(save("from to\na b", "pairs"), network) == [("from", "to"), ("a", "b")]
    assert read_pairs(save("typo b\na to", "pairs"), network)[0] == ("typo", "b")


def test_an_unknown_name_in_the_pairs_gets_the_closest_names(save):
    with pytest.raises(qlp.QlpError, match="Did you mean 'Valjean'"):
        qlp.predict("example:les-miserables", "qlp-odd:time=1", pairs=save("Valjeen Myriel"))


@pytest.mark.parametrize("header", ["", "source,target,label\n"])
def test_labelled_non_links_are_pairs_but_never_test_links(save, header):
    labelled = save(header + "0,9,1\n0,14,0\n1,9,1\n", "pairs.csv")
    assert len(qlp.predict("example:karate", "cn", pairs=labelled)) == 3
    result = qlp.evaluate("example:karate", "cn", test=labelled)
    plain = qlp.evaluate("example:karate", "cn", test=[(0, 9), (1, 9)], negatives=[(0, 14)])
    assert result.methods[0].auc_roc == plain.methods[0].auc_roc


def test_a_label_parts_test_pairs_however_late_its_first_zero(save):
    karate = qlp.read_network("example:karate")
    pairs = read_labelled_pairs(save("3 9 1\n4 9 1\n" * 600 + "5 14 0\n"), karate)
    assert (set(pairs.links), pairs.non_links) == ({(3, 9), (4, 9)}, [(5, 14)])


def test_the_network_tells_which_columns_hold_pairs(read, save):
    network = read("a b\nb c\nc d")
    assert read_pairs(save("x,y,a,c\ny,z,b,d", "pairs"), network) == [("a", "c"), ("b", "d")]


def test_a_column_of_whole_scores_is_not_taken_for_nodes(save):
    pairs = [(i, (7 * i + 3) % 34) for i in range(30)]
    text = "".join(f"{u % 5}.0,{u},{v},q\n" for u, v in pairs)
    assert read_pairs(save(text, "pairs"), qlp.read_network("example:karate")) == pairs


SPLIT = "split;left one;right one\ntest;0;9\nvalid;0;14\ntest;1;9\n"


def test_pairs_have_reading_options_of_their_own(save):
    file = qlp.PairFile(save(SPLIT), columns="3,2", where="split=test")
    assert [link[:2] for link in qlp.predict("example:karate", "cn", pairs=file)] == [
        (9, 0),
        (9, 1),
    ]
    options = "--pairs", file.source, "--pairs-where", "split=valid", "--pairs-columns", "2,3"
    assert run("predict", "example:karate", "-m", "cn", *options).out.endswith("\n0\t14\t0.0\n")


def test_advice_on_a_test_file_names_its_own_options(save):
    path = save("source,target,wahr\n0,9,1\n0,14,0\n1,9,1\n")
    command = "evaluate", "example:karate", "-m", "cn", "--test", path
    question = run(*command).err
    assert "--test-columns source,target,wahr gives 3 nodes and 2 links, and 1 non-link" in question
    assert "--test-where 'wahr=0|1' gives 4 nodes and 3 links" in question
    assert run(*command, "--test-where", "wahr=1").status == 0
    assert "Give that file too" in run(*command[:-2], "--test-where", "wahr=1").err
    with pytest.raises(qlp.QlpError, match=r"`columns='source,target,wahr'`.*qlp\.PairFile"):
        qlp.evaluate("example:karate", "cn", test=path)


@pytest.mark.parametrize("options", [[], ["--node", "Zoë"]])
def test_names_are_utf8_under_an_ascii_locale(save, options):
    command = [sys.executable, "-m", "qlp", "predict", save("Zoë b\nb Иван"), "-m", "cn", *options]
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert "Zoë\tИван" in subprocess.check_output(command, env=os.environ | locale).decode()
