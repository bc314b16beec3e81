"""A name that finds its node in one input finds it in all, and no other name does."""

import io
import unicodedata
import warnings

import networkx as nx
import numpy as np
import pytest
from commands import run
from hypothesis import given, settings
from hypothesis import strategies as st

import qlp
from qlp.io.naming.node_list import read_node_list
from qlp.io.read import read_pairs
from qlp.network.labels import Labels
from qlp.network.names import UNKNOWN, NodeNames

LINKS = [("4101", "b"), ("b", "c"), ("c", "d"), ("d", "e"), ("b", "e"), ("e", "ENSG00000141510.16")]
LINKS += [("Zoë", "b"), ("Cd", "b"), ("x", "b"), ("y", "b")]
LABELS = {"4101": ["MAGEA2", "MAGE2"], "x": "Twin", "y": "Twin"}
NETWORK = qlp.read_network(LINKS, labels=LABELS)
MODEL = qlp.fit(NETWORK, "cn")


def write(path, rows):
    path.write_text("".join(f"{u}\t{v}\n" for u, v in rows))
    return path


@pytest.mark.parametrize(
    ("name", "node"),
    [
        *((name, "4101") for name in (4101, 4101.0, "4101.0", "MAGEA2", "magea2", "MAGE2")),
        ("ENSG00000141510", "ENSG00000141510.16"),
        ("Zoe\u0308", "Zoë"),
    ],
)
def test_every_input_takes_every_form_of_a_name(name, node, tmp_path):
    other = "d" if node.startswith("ENSG") else "c"
    assert NETWORK.nodes[NETWORK.index(name)] == node
    assert MODEL.predict(node_list=[name], per_node=1)[0].source == node
    for pairs in ([(name, other)], write(tmp_path / "pairs.tsv", [(name, other)])):
        assert MODEL.score(pairs).tolist() == MODEL.score(pairs, unknown="zero").tolist() == [1]
        assert list(MODEL.predict(pairs=pairs)) == [(node, other, 1)]
        result = qlp.evaluate(NETWORK, "cn", test=pairs)
        assert (result.test_links, result.unknown_links) == (1, 0)
        result = qlp.evaluate(NETWORK, "cn", test=pairs, negatives=[("x", "d")])
        assert (result.nodes, result.best.auc_roc.mean) == (NETWORK.node_count, 1)
    for negatives in ([(name, other)], [[(name, other)]]):
        result = qlp.evaluate(NETWORK, "cn", test=[("x", "d")], negatives=negatives)
        assert (result.nodes, result.best.auc_roc.mean) == (NETWORK.node_count, 0)
    results = [
        qlp.evaluate(NETWORK, "lo", test=[("x", "d")], validation=[(each, other)])
        for each in (name, node)
    ]
    assert results[0].notes == results[1].notes
    assert results[0].best.chosen == results[1].best.chosen


@st.composite
def nodes_and_spellings(draw):
    number, version = draw(st.integers(1, 99_999)), draw(st.integers(1, 30))
    accession, word = f"ENSP{number:011}", "Zo" + draw(st.text("ëñåx", min_size=1, max_size=4))
    forms = draw(
        st.sampled_from(
            [
                [str(number), f"{number}.0"],
                [accession, f"{accession}.{version}", f"9606.{accession}"],
                [f"{accession}.{version}", accession],
                [word, unicodedata.normalize("NFD", word)],
            ]
        )
    )
    return forms[0], draw(st.sampled_from([*forms, "MAGEA2", "magea2", "MAGE2"]))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(nodes_and_spellings(), st.sampled_from(["", " "]))
def test_any_spelling_finds_its_node_in_every_kind_of_file(named, padding):
    node, name = named[0], f"{padding}{named[1]}{padding}"
    network = qlp.read_network([(node, "b"), ("b", "c")], labels={node: ["MAGEA2", "MAGE2"]})
    position = network.nodes.index(node)
    assert network.index(name) == position
    assert read_node_list(io.StringIO(f"{name}\n"), network).positions.tolist() == [position]
    assert read_pairs(io.StringIO(f"source,target\n{name},c\n"), network) == [(node, "c")]
    described = qlp.read_network(network, features=io.StringIO(f"id,mass\n{name},2\n"))
    assert np.flatnonzero(described.features.known).tolist() == [position]
    labelled = qlp.read_network(network, labels=io.StringIO(f"id,name\n{name},New\n"))
    assert labelled.labels.names == {node: "New"}


def test_floats_find_the_ids_of_a_file(tmp_path):
    karate = qlp.read_network("example:karate")
    file = write(tmp_path / "links.tsv", np.array(karate.nodes)[karate.links()])
    assert qlp.fit(file, "cn").score(np.array([[2.0, 33.0]]), unknown="zero").tolist() == [6]
    features = qlp.PairFeatures(file, methods=["cn"], phases=[]).fit([(2, 33), (0, 9)])
    assert features.transform([[2.0, 33.0]]) == features.transform([(2, 33)]) > 0


def test_pairs_that_name_no_node_are_pointed_out():
    with pytest.warns(UserWarning, match="No row of the pairs names a node"):
        assert MODEL.score([("p", "q"), (2.5, "r")], unknown="zero").tolist() == [0, 0]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert MODEL.score([("p", "q"), ("x", "c")], unknown="zero").tolist() == [0, 1]
        assert MODEL.score([], unknown="zero").tolist() == []


@pytest.mark.parametrize("name", ["CD", "cd", "Twin"])
def test_a_doubtful_name_never_takes_the_score_of_a_node(name):
    with pytest.warns(UserWarning, match=f"'{name}' could be"):
        assert MODEL.score([(name, "c"), ("Cd", "c")], unknown="zero").tolist() == [0, 1]
    result = qlp.evaluate(NETWORK, "cn", test=[(name, "c"), ("x", "c")])
    assert result.unknown_links == 1
    assert f"'{name}' could be" in " ".join(result.notes)


def test_case_is_forgiven_where_a_name_has_to_be_a_node():
    assert MODEL.score([("CD", "c")]).tolist() == [1]


def test_a_bare_id_takes_the_side_of_its_column():
    names = NodeNames(["left:1", "left:2", "right:1", "right:3"])
    assert names.find_all([1, 2.0, "3"], 0).tolist() == [0, 1, UNKNOWN]
    assert names.find_all([1, 2.0, "3"], 1).tolist() == [2, UNKNOWN, 3]
    assert names.find_all([1, 2.0, "3", "right:1"]).tolist() == [UNKNOWN, 1, 3, 2]
    assert NodeNames(["left:arm", "leg"]).find("arm", 0) == UNKNOWN


WORDS = st.text("aA1.0 ", min_size=1, max_size=4)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.dictionaries(WORDS, st.lists(WORDS, max_size=2), min_size=1), st.lists(WORDS))
def test_what_is_found_for_sure_is_what_a_query_finds(labels, asked):
    names = NodeNames(list(labels), Labels.of(labels))
    assert names.find_all(list(labels)).tolist() == list(range(len(labels)))
    for name, position in zip(asked, names.find_all(asked), strict=True):
        assert position == names.find(name)
        assert position == UNKNOWN or position == names.index(name)


def test_rows_that_use_labels_join_their_nodes(tmp_path):
    added = [("MAGEA2", "d"), ("MAGE2", "b"), ("Twin", "d")]
    table = write(tmp_path / "labels.tsv", [("4101", "MAGEA2"), ("x", "Twin"), ("y", "Twin")])
    network = qlp.read_network(LINKS + added, labels=LABELS)
    clean = qlp.read_network([*LINKS, ("4101", "d"), ("Twin", "d")])
    assert network.nodes == clean.nodes
    assert network.links().tolist() == clean.links().tolist()
    assert network.summary.repeats == 1
    assert "kept as nodes of their own: 'Twin'" in " ".join(network.summary.warnings)
    done = run("info", write(tmp_path / "links.tsv", LINKS + added[:1]), "--labels", table)
    assert f"{NETWORK.node_count} nodes, 11 links" in done.err
    assert "given to the node that has it: 'MAGEA2'" in done.err


def test_ids_that_equal_a_label_by_chance_stay_apart():
    network = qlp.read_network([("a", "b"), ("b", "7")], labels={"a": "b", "b": "7"})
    assert network.nodes == ("7", "a", "b")
    assert qlp.read_network(nx.path_graph("abc"), labels={"a": "c"}).nodes == ("a", "b", "c")


def test_features_may_name_nodes_by_label_and_add_nodes_that_get_one():
    labels = {"4101": "MAGEA2", "new": "Newcomer"}
    network = qlp.read_network(LINKS, labels=labels, features={"MAGEA2": [1, 2], "new": [3, 5]})
    assert network.node_count == NETWORK.node_count + 1
    assert network.features.known[[network.index(4101), network.index("Newcomer")]].all()


def test_new_labels_never_change_the_nodes_of_a_model():
    assert MODEL.with_labels({"c": "d"}).network.nodes == NETWORK.nodes
