"""Users and items: each side has a name and its own ids, in every input."""

import gzip

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from commands import run
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import qlp
from qlp.io.naming.node_list import read_node_list
from qlp.io.node_kinds import name_two_kinds
from qlp.io.read import read_pairs
from qlp.network.building import with_nodes
from qlp.network.layout import Layout
from qlp.network.sides import first_side_first, given_ids
from tests.io.readback import notes, warnings

SIDES = ("user", "item")
ROWS = [(1, 1), (1, 2), (1, 4), (2, 1), (2, 3), (3, 2), (3, 3), (3, 5), (4, 4), (4, 5)]
TITLES = {1: "Salt Road", 2: "Paper Moons", 3: "Low Tide", 4: "Ninth Gate", 5: "Copper Sky"}
NETWORK = qlp.read_network(ROWS, sides=SIDES, labels={"item": TITLES})


def text(rows, header=""):
    return header + "".join(",".join(map(str, row)) + "\n" for row in rows)


def pairs_of(network):
    """The links by their given ids, which relies on the first side coming first."""
    sources, targets = (given_ids(network, end) for end in network.links().T)
    return sorted((int(u), int(v)) for u, v in zip(sources, targets, strict=True))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.sets(st.tuples(st.integers(0, 11), st.integers(0, 11)), min_size=1))
def test_the_links_are_the_rows_whatever_ids_the_sides_share(rows):
    rows = sorted(rows | {(0, 0)})
    network = qlp.read_network(rows, sides=SIDES, header=False)
    assert pairs_of(network) == rows
    assert network.node_count == len({u for u, _ in rows}) + len({v for _, v in rows})


def test_every_kind_of_source_gives_the_same_links(read):
    lines = "".join(f"{u} {' '.join(str(v) for w, v in ROWS if w == u)}\n" for u in range(1, 5))
    matrix = sparse.coo_array((np.ones(len(ROWS)), np.transpose(ROWS)))
    networks = [
        read(text(ROWS), sides="user,item"),
        read(text([(v, 5, u) for u, v in ROWS], "item,rating,user\n"), sides=SIDES),
        read(text([(v, u) for u, v in ROWS], "movieId,userId\n"), sides=SIDES),
        read(lines, sides=SIDES, format="adjlist"),
        read("% bip\n" + text(ROWS).replace(",", " "), sides=SIDES),
    ]
    frame = pd.DataFrame(ROWS, columns=SIDES)
    ratings = np.array([(u, v, 3.5) for u, v in ROWS])
    for source in (frame, frame[["item", "user"]], ratings, np.transpose(ROWS), matrix):
        networks.append(qlp.read_network(source, sides=SIDES))
    for network in networks:
        assert (network.side_names, pairs_of(network)) == (SIDES, ROWS)


def test_ids_come_back_as_they_were_given(read):
    ends = np.array([0, 8])
    assert given_ids(NETWORK, ends) == [1, 5]
    assert given_ids(read("007,7\n7,a:b\n", sides=SIDES, header=False), np.arange(4)) == [
        *("007", "7"),
        *("7", "a:b"),
    ]
    assert np.array(first_side_first(NETWORK, ends, ends[::-1])).tolist() == [[0, 0], [8, 8]]


def test_a_name_is_of_the_first_side_unless_it_says_otherwise():
    found = {name: NETWORK.nodes[NETWORK.index(name)] for name in (2, "item:2", "low tide")}
    assert found == {2: "user:2", "item:2": "item:2", "low tide": "item:3"}
    with pytest.raises(qlp.QlpError, match="other side has 'item:5'"):
        NETWORK.index(5)
    assert read_pairs([(2, 2), (5, 9), ("item:1", "user:4")], NETWORK) == [
        ("user:2", "item:2"),
        ("user:5", "item:9"),
        ("item:1", "user:4"),
    ]


def test_a_list_is_of_the_side_that_heads_it(save):
    def found(source, **options):
        return [NETWORK.nodes[i] for i in read_node_list(source, NETWORK, **options).positions]

    assert found([1, "Low Tide"]) == ["user:1", "item:3"]
    assert found([1, 5], side=1) == found(save("itemId\n1\n5\n")) == ["item:1", "item:5"]


def test_lists_for_each_node_start_from_the_first_side():
    layout = Layout.of(NETWORK)
    assert sorted(layout.original[layout.sources]) == [0, 1, 2, 3]


def test_new_nodes_join_their_side():
    grown = with_nodes(NETWORK, [9, "item:9", "user:0"], [False, True, False])
    assert grown.nodes[:6] == tuple(f"user:{i}" for i in (0, 1, 2, 3, 4, 9))
    assert pairs_of(grown) == ROWS


def test_a_model_file_keeps_the_sides(tmp_path):
    qlp.fit(NETWORK, "l3").save(tmp_path / "model.qlp")
    network = qlp.read_network(tmp_path / "model.qlp", sides=SIDES)
    assert (network.side_names, given_ids(network, np.array([8]))) == (SIDES, [5])
    assert network.nodes[network.index("Low Tide")] == "item:3"


@pytest.mark.parametrize("sides", ["user", "a,b,c", "a,A", "a:b,c", "user,score", 3, [1, 2], ","])
def test_bad_names_of_sides_are_refused(sides):
    with pytest.raises(qlp.QlpError, match="side"):
        qlp.read_network(ROWS, sides=sides)


@pytest.mark.parametrize("options", [{"bipartite": True}, {"sides": SIDES}])
def test_an_edge_index_in_both_directions_is_not_doubled(options):
    forward = np.array([(u - 1, v + 3) for u, v in ROWS]).T
    network = qlp.read_network(np.hstack([forward, forward[::-1]]), **options)
    assert network.links().tolist() == forward.T.tolist()
    assert network.sides.tolist() == [False] * 4 + [True] * 5


@pytest.mark.parametrize(
    ("header", "advice"),
    [("userId,movieId\n", "user,movie"), ("Customer ID,Joke ID\n", "customer,joke"), ("", "user")],
)
def test_two_kinds_of_node_are_never_merged_in_silence(read, header, advice):
    assert f"`sides='{advice}" in warnings(read(text(ROWS, header)))


@pytest.mark.parametrize(
    "header",
    [
        *("source,target", "gene_a,gene_b", "citing,cited", "user_id,friend_id", "user1,user2"),
        *("follower_id,followee_id", "paper_id,cited_paper_id", "employee_id,manager_id", "u,v"),
        *("caller_id,callee_id", "tf,target", "user,target", "item_id,related_item_id", "i,j"),
    ],
)
def test_one_kind_of_node_raises_no_alarm(read, header):
    assert not name_two_kinds(*header.split(","))
    assert "sides" not in warnings(read(text(ROWS, f"{header}\n")))


@pytest.mark.parametrize("seed", range(5))
def test_numbered_networks_of_one_kind_raise_no_alarm(seed):
    for graph in (nx.barabasi_albert_graph(60, 3, seed), nx.gnm_random_graph(60, 400, seed, True)):
        assert "sides" not in warnings(qlp.read_network([*graph.edges, (5, 5)]))


def test_movielens_is_noticed_by_its_numbering_and_read_whole(data):
    path = data / "recommend" / "ml-1m-valid.tsv.gz"
    with gzip.open(path, "rt") as file:
        rows = {tuple(map(int, line.split()[:2])) for line in file if line[0].isdigit()}
    assert pairs_of(qlp.read_network(path, sides=SIDES)) == sorted(rows)
    assert "`sides=" in warnings(qlp.read_network(sorted(rows)))


@pytest.mark.parametrize(
    ("content", "options", "size"),
    [
        ("userID,artistID\n2,1\n2,3\n3,1\n3,2\n4,2\n4,3\n4,5\n", {}, (7, 7)),
        ("2,1\n2,3\n3,1\n3,2\n4,2\n4,3\n4,5\n", {}, (7, 7)),
        ("user_id,item_id\n2,40\n3,40\n6,3\n6,50\n", {}, (6, 4)),
        ("kunde,ware\n2,40\n3,40\n6,3\n6,50\n", {}, (6, 4)),
        ("0 0 1 2 5\n1 0 2\n2 1 3 4 5 6\n3 2 4 6\n4 0 1 3 6\n", {"format": "adjlist"}, (12, 18)),
    ],
)
def test_bipartite_makes_each_column_a_side(read, content, options, size):
    network = read(content, bipartite=True, **options)
    assert (network.node_count, network.link_count) == size
    assert all(node.startswith("left:") for node in np.array(network.nodes)[~network.sides])


def test_bipartite_says_when_it_joins_an_id_of_both_columns(read):
    assert "such as '3'" in warnings(read("2,40\n3,40\n6,3\n6,50\n", bipartite=True))


@pytest.mark.parametrize("options", [{"bipartite": True}, {"sides": SIDES}])
def test_labels_find_their_side(read, save, options):
    second = "item" if "sides" in options else "right"
    few = list(TITLES.items())[:3]
    for labels, count in [
        (save(text(few, "bookId,title\n"), "a.csv"), 3),
        (save(text(few), "books.csv"), 3),
        (save(text(TITLES.items()), "b.csv"), 5),
        (f"{second}:{save(text(few), 'c.csv')}", 3),
        ({second: dict(few)}, 3),
    ]:
        network = read(text(ROWS, "userId,bookId\n"), labels=labels, **options)
        assert network.labels.names == {f"{second}:{i}": TITLES[i] for i in range(1, count + 1)}
    with pytest.raises(qlp.QlpError, match=f"`labels='{second}:FILE'`"):
        read(text(ROWS, "userId,bookId\n"), labels=save(text(few), "d.csv"), **options)


def test_a_model_takes_labels_by_the_heading_of_its_links(read, save, tmp_path):
    qlp.fit(read(text(ROWS, "userId,bookId\n"), bipartite=True), "l3").save(tmp_path / "m.qlp")
    labels = save("bookId,title\n1,Salt Road\n", "t.csv")
    network = qlp.read_network(tmp_path / "m.qlp", labels=labels)
    assert network.labels.names == {"right:1": "Salt Road"}


def test_each_side_has_its_own_features(save):
    users, items = save("user,flag\n1,1\n2,0\n", "a.csv"), save("item,v\n1,3 4\n7,5 6\n", "b.csv")
    network = qlp.read_network(ROWS, sides=SIDES, features=[users, items])
    matrix = network.features.matrix()
    assert matrix[[network.index(1), network.index("item:1")]].tolist() == [[1, 0, 0], [0, 3, 4]]
    assert network.sides[network.index("item:7")]
    assert "Added 1 node" in notes(network)
    done = run("info", save(text(ROWS)), "--sides", "u,item", "--features", f"u:{users}")
    assert "for 2 of the 9 nodes" in done.err


def test_matrices_of_features_attach_by_side():
    rows = [(u - 1, v - 1) for u, v in ROWS]
    network = qlp.read_network(rows, sides=SIDES, features={"user": np.eye(4), "item": np.eye(5)})
    assert (network.features.matrix() == np.eye(9)).all()
    only_items = qlp.read_network(rows, sides=SIDES, features=np.eye(5))
    assert (only_items.features.known == only_items.sides).all()


def test_no_file_of_features_is_dropped_on_a_bipartite_network(save):
    links = save("u1,b1\nu1,b2\nu2,b1\n")
    files = save("user,age\nu1,27\nu2,34\n", "u.csv"), save("book,pages\nb1,1\nb2,7\n", "b.csv")
    done = run("info", links, "--bipartite", "--features", files[0], "--features", files[1])
    assert "2 numbers each for 4 of the 4 nodes" in done.err


SPELLINGS = {
    "item:3": ["item:3", "ITEM:3", "item:3.0", " item:3", "Low Tide", "low tide", "item:Low Tide"],
    "user:3": ["user:3", "User:3", "user:3.00"],
}


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.data())
def test_any_spelling_finds_its_node_through_every_input(data):
    user = data.draw(st.sampled_from([*SPELLINGS["user:3"], 3, 3.0, "3", "3.0"]))
    item = data.draw(st.sampled_from(SPELLINGS["item:3"]))
    expected = [NETWORK.nodes.index("user:3"), NETWORK.nodes.index("item:3")]
    assert [NETWORK.index(user), NETWORK.index(item)] == expected
    assert read_node_list([user, item], NETWORK).positions.tolist() == expected
    assert read_pairs([(user, item)], NETWORK) == [("user:3", "item:3")]
    described = qlp.read_network(NETWORK, features={"user": {user: [1]}, "item": {item: [2]}})
    assert np.flatnonzero(described.features.known).tolist() == expected
    named = qlp.read_network(NETWORK, labels={"user": {user: "A"}, "item": {item: "B"}})
    assert [named.index("A"), named.index("B")] == expected
