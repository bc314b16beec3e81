"""Which columns are the nodes, and which rows the links."""

import csv
from collections import Counter
from random import Random

import networkx as nx
import pandas as pd
import pytest

import qlp
from qlp.io.sources import read_links, start_reading
from tests.io.random_tables import advice, outcome, random_case
from tests.io.readback import links, notes, warnings, weights

GRAPH = nx.les_miserables_graph()
NAMED = list(GRAPH.edges)
NUMBERED = list(nx.convert_node_labels_to_integers(GRAPH, 1).edges)
ABSENT = Random(0).sample(sorted(nx.non_edges(GRAPH)), 100)
TWO_SIDED = sorted({(f"d{i * i % 23}", f"g{i * 7 % 31}") for i in range(120)})


def table(rows, header=None):
    return "\n".join("\t".join(map(str, row)) for row in [*filter(None, [header]), *rows])


def pairs_of(network):
    return {frozenset(network.nodes[i] for i in link) for link in network.links()}


def as_text(pairs):
    return {frozenset(map(str, pair)) for pair in pairs}


def offered(read, text):
    """The network that each option of a refusal gives, checked against the counts it promises."""
    with pytest.raises(qlp.QlpError) as refusal:
        read(text)
    networks = [read(text, **options) for options in advice(str(refusal.value)) if options]
    for network in networks:
        assert f"{network.node_count} nodes and {network.link_count} link" in str(refusal.value)
    return networks


def test_shapes_that_are_easily_misread(data):
    with (data / "misread" / "EXPECTED.tsv").open() as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["links"] != "-"]
    networks = {row["file"]: qlp.read_network(data / "misread" / row["file"]) for row in rows}
    assert len(networks) >= 25
    assert {name: (one.node_count, one.link_count) for name, one in networks.items()} == {
        row["file"]: (int(row["nodes"]), int(row["links"])) for row in rows
    }


def test_random_tables_are_read_back_or_refused_with_the_option_that_settles_it():
    outcomes = Counter(outcome(random_case(seed)) for seed in range(300))
    assert outcomes.keys() == {"read", "asked"}
    assert outcomes["read"] > 200


@pytest.mark.parametrize(
    "seed", [11687, 13895, 14479, 102829, 105107, 106909, 108427, 201868, 307344, 700033, 702091]
)
def test_random_tables_that_come_close_to_another_reading(seed):
    assert outcome(random_case(seed)) in ("read", "asked")


@pytest.mark.parametrize("pairs", [NAMED, NUMBERED], ids=["named", "numbered"])
@pytest.mark.parametrize(
    "row",
    [
        lambda i, u, v: (i, u, v),
        lambda i, u, v: ("human", u, 9606, v),
        lambda i, u, v: (1_400_000_000 + 7 * i, u, v),
        lambda i, u, v: (f"2024-01-{i % 28 + 1:02}", u, v),
        lambda i, u, v: (140 + i // 3 * 20, u, v, f"class{len(str(u))}", f"class{len(str(v))}"),
        lambda i, u, v: (i // 90 + 1, u, v, 1),
        lambda i, u, v: (u, i // 90 + 1, v, i // 90 + 1, 0.5),
        lambda i, u, v: (u, ["binds", "blocks"][i % 2], v),
        lambda i, u, v: (u, f"name of {u}", v, f"name of {v}"),
        lambda i, u, v: (0.25 + i, u, v, 1990 + i % 20, 1),
        lambda i, u, v: (u, v, i % 5 + 1, 1_400_000_000 + i),
        lambda i, u, v: (u, v, (-1) ** i),
    ],
)
def test_other_columns_are_never_taken_for_nodes(read, pairs, row):
    assert pairs_of(read(table(row(i, *pair) for i, pair in enumerate(pairs)))) == as_text(pairs)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (None, lambda i, u, v: (i + 1, u, v)),
        (None, lambda i, u, v: (u, f"drug {u}", v, f"gene {v}")),
        (None, lambda i, u, v: (u, v, "xyz"[i % 3], f"PMID{i}")),
        (["drug", "target", "source"], lambda i, u, v: (u, v, ["DrugBank", "TTD"][i % 2])),
        (["drug", "gene", "from", "to"], lambda i, u, v: (u, v, 1990 + i % 9, 2000 + i % 7)),
    ],
)
def test_two_sides_share_no_name_and_are_found_all_the_same(read, header, row):
    text = table((row(i, *pair) for i, pair in enumerate(TWO_SIDED)), header)
    assert pairs_of(read(text)) == as_text(TWO_SIDED)


@pytest.mark.parametrize(
    "rows",
    [
        [("hub", f"p{i}", i * i % 17 + 1) for i in range(20)],
        [("hub", f"p{i}", "xy"[i % 2]) for i in range(20)],
        [(i, i // 3, i * i % 5 + 1) for i in range(1, 40)],
        [(i, i + 1, i % 3 + 1) for i in range(12)],
        [(0, 1, 5), (0, 2, 3), (1, 2, 4), (1, 3, 2)],
        [(1, 2, 3), (2, 3, 4), (3, 4, 5), (4, 5, 1), (5, 1, 2)],
        [(1990 + i, 1991 + i * 3 % 11, 2) for i in range(10) if i != 5],
        [("T", "F", 1), ("F", "N", 2), ("T", "N", 3)],
    ],
    ids=["star", "typed star", "tree", "path", "from 0 and 1", "ring", "like years", "like flags"],
)
def test_nodes_that_look_like_something_else_stay_nodes(read, rows):
    assert pairs_of(read(table(rows))) == as_text(row[:2] for row in rows)


def test_two_plausible_pairs_of_columns_are_both_offered(read):
    text = table((u, ["binds", "blocks"][i % 2], v) for i, (u, v) in enumerate(TWO_SIDED))
    assert as_text(TWO_SIDED) in map(pairs_of, offered(read, text))


@pytest.mark.parametrize("first_id", [1000, 260_881])
@pytest.mark.parametrize("relations", [["likes", "knows", "part_of"], [0, 1, 2, 3]])
def test_evenly_spaced_ids_around_a_relation_are_offered(read, first_id, relations):
    pairs = [
        (first_id + 37 * u, first_id + 37 * v) for u, v in nx.gnm_random_graph(40, 300, 0).edges
    ]
    text = table((u, relations[i % len(relations)], v) for i, (u, v) in enumerate(pairs))
    assert pairs_of(offered(read, text)[0]) == as_text(pairs)


def test_the_summary_says_why_a_column_was_passed_over(data):
    assert "column 1 (times)" in notes(qlp.read_network(data / "misread" / "contacts.dat"))
    network = qlp.read_network(data / "misread" / "contacts.dat", columns="1,2")
    assert "31020" in network


@pytest.mark.parametrize(
    ("header", "yes", "no"),
    [
        (None, 1, 0),
        (None, "1.0", "0.0"),
        ("label", 1, -1),
        ("interacts", "TRUE", "FALSE"),
        ("y", "yes", "no"),
    ],
)
def test_rows_labelled_as_no_link_are_dropped_however_late(read, header, yes, no):
    rows = [(*pair, yes) for pair in NAMED] * 5 + [(*pair, no) for pair in ABSENT]
    text = table(rows, header and ["source", "target", header])
    for options in ({}, {"columns": "1,2"}, {"where": "1!=nobody"}):
        assert pairs_of(read(text, **options)) == as_text(NAMED)
    (keep,) = advice(notes(read(text)).rpartition("To keep them")[2])
    assert pairs_of(read(text, **keep)) == as_text(NAMED + ABSENT)


def test_a_frame_has_labels_too():
    rows = [("a", "b", True), ("b", "c", True), ("a", "c", False)]
    assert links(qlp.read_network(pd.DataFrame(rows, columns=["u", "v", "label"]))) == "a-b b-c"


@pytest.mark.parametrize("flags", [["directed"], ["in_screen_1", "in_screen_2"]])
def test_flags_that_describe_links_drop_none(read, flags):
    rows = [(*pair, *[i % 2, i % 3 % 2][: len(flags)]) for i, pair in enumerate(NAMED)]
    assert pairs_of(read(table(rows, ["source", "target", *flags]))) == as_text(NAMED)


def test_flags_of_unknown_meaning_are_put_to_the_user(read, data):
    text = table(((*pair, i % 2) for i, pair in enumerate(NAMED)), ["source", "target", "wahr"])
    assert [network.link_count for network in offered(read, text)] == [127, 254]
    several = offered(read, (data / "misread" / "several-relations.csv").read_text())
    assert [links(network) for network in several[:2]] == ["a-b b-c c-d d-e", "a-b a-c a-d a-e"]


def test_a_matrix_with_one_cell_to_a_row_keeps_its_zeros_out(read):
    ring = nx.cycle_graph("abcde")
    text = table(
        ((u, v, 3 * ring.has_edge(u, v)) for u in ring for v in ring), ["Var1", "Var2", "n"]
    )
    assert pairs_of(read(text)) == as_text(ring.edges)


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ([(i, f"name {i}") for i in range(10)], "10 rows give only 10 isolated pairs"),
        ([("a", "b")] * 1000, "1,000 rows give only 1 isolated pair"),
        (nx.complete_graph(6).edges, "Every possible pair is linked"),
    ],
)
def test_an_unlikely_network_with_no_other_reading_gets_a_warning(read, rows, warning):
    assert warning in warnings(read(table(rows)))


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        (None, lambda i, v: 1_400_000_000 + i),
        ("year", lambda i, v: 1800 + i),
        ("GeneID", lambda i, v: 5000 + int(v[1:])),
        (None, lambda i, v: 5000 + int(v[1:])),
    ],
)
def test_times_and_ids_are_not_offered_as_weights(read, name, cell):
    rows = ((u, v, cell(i, v)) for i, (u, v) in enumerate(TWO_SIDED))
    text = table(rows, name and ["drug", "gene", name])
    assert "weighted=True" not in notes(read(text))
    with pytest.raises(qlp.QlpError, match="columns='A,B,WEIGHT'"):
        read(text, weighted=True)
    assert read(text, weighted=True, columns="1,2,3").weighted


def test_weights_are_found_behind_a_time_and_offered_only_if_they_would_work(read):
    text = table((*pair, 1_400_000_000 + i, 2.5) for i, pair in enumerate(NAMED))
    assert set(weights(read(text, weighted=True))) == {2.5}
    assert "weighted=True" not in notes(read("a b 2\nb c -3"))


@pytest.mark.parametrize(
    "cells",
    [
        ["1,200.5", "1,234", "7"],
        ["1.200,5", "1.234", "7"],
        ["1 200,5", "1\u202f234", "7"],
        ["1'200.5", "1'234", "7"],
        ["１，２００．５", "１２３４", "７"],
    ],
)
def test_a_column_settles_how_its_numbers_are_written(read, cells):
    text = table(zip("abc", "bcd", cells, strict=True))
    assert weights(read(text, weighted=True)) == [1200.5, 1234, 7]
    assert links(read(text, where="3>1210")) == "b-c"


@pytest.mark.parametrize("options", [{"weighted": True}, {"where": "3>2"}])
def test_a_mark_that_may_part_decimals_or_thousands_is_not_guessed(read, options):
    with pytest.raises(qlp.QlpError, match="'1,234'"):
        read("a\tb\t1,234\nb\tc\t7", **options)


@pytest.mark.parametrize(
    "last", ["Total\t\t5", "TOTAL:\t2\t5", "\tSum\t5", "\t\t5", "Total: 2 rows"]
)
@pytest.mark.parametrize("copies", [1, 600])
def test_a_last_row_of_totals_is_skipped(read, last, copies):
    network = read("source\ttarget\tweight\n" + "a\tb\t2\nb\tc\t3\n" * copies + last, weighted=True)
    assert (network.nodes, weights(network)) == (("a", "b", "c"), [2, 3])
    assert "as one of totals" in notes(network)


def test_a_node_called_total_is_no_row_of_totals(read):
    assert links(read("BP,Shell\nTotal,Shell")) == "BP-Shell Shell-Total"


def test_a_readable_second_name_becomes_a_label():
    rows = [(u, f"name {u}", v, f"name {v}") for u, v in NUMBERED]
    frame = pd.DataFrame(rows, columns=["source_id", "source_name", "target_id", "target_name"])
    assert read_links(frame, start_reading("frame")).labels[77] == ["name 77"]


@pytest.mark.parametrize("header", ["id,gene_b,score", "Source,Weight,Date"])
def test_a_header_that_has_lost_one_end_is_refused(read, header):
    rows = {"i": "1,x,0.5\n2,y,1\n3,x,2", "S": "a,1,2024-01-01\nb,2,2024-01-02\na,3,2024-01-03"}
    text = f"{header}\n{rows[header[0]]}"
    with pytest.raises(qlp.QlpError, match="no column the other") as refusal:
        read(text)
    assert read(text, **advice(str(refusal.value))[0]).link_count == 3


def test_a_no_break_space_inside_a_name_makes_no_second_node(read):
    assert links(read("a,B c\nB\xa0c,d\nd,e\xa0f")) == "B c-a B c-d d-e\xa0f"


@pytest.mark.parametrize("pairs", [NUMBERED, TWO_SIDED], ids=["numbered", "two sides"])
@pytest.mark.parametrize(
    "row",
    [
        lambda i, u, v: (i + 1, u, v),
        lambda i, u, v: (u, v, i * i % 5 + 1),
        lambda i, u, v: (u, v, f"PMID{i}"),
        lambda i, u, v: (u, v, 150 + i * 37 % 850, "xyz"[i % 3]),
    ],
    ids=["row numbers", "ratings", "ids of links", "scores and kinds"],
)
def test_repeated_links_do_not_move_the_nodes_to_other_columns(read, pairs, row):
    rows = (row(i, *pair) for i, pair in enumerate([*pairs, *pairs[::7]]))
    assert pairs_of(read(table(rows))) == as_text(pairs)


@pytest.mark.parametrize(
    "rows",
    [
        [("hub", f"p{i}", f"lab{i * i % 7}", f"PMID{i}") for i in range(20)],
        [("hub", f"p{i}", 150 + i * 37 % 850, f"lab{i * 7 % 29}") for i in range(60)],
        [(i + 1, i * i % 13 % (i + 1), f"PMID{i}", "xyz"[i % 3]) for i in range(20)],
        [(4, 7, "lab4"), (1, 4, "lab1"), (0, 0, "lab2"), (1, 1, "lab3"), (4, 2, "lab2")],
        [(1, 0, 2), (2, 0, 3), (3, 2, 5), (4, 2, 1), (5, 1, 3)],
        [(2, 2, 452), (3, 3, 750), (2, 4, 373), (0, 6, 628), (1, 5, 216)],
    ],
    ids=["star", "scored star", "tree", "self-loops", "rated tree", "scores"],
)
def test_words_and_scores_after_the_nodes_raise_no_question(read, rows):
    assert pairs_of(read(table(rows))) == as_text(row[:2] for row in rows if row[0] != row[1])


def test_two_columns_of_categories_do_not_win_in_silence(read):
    rows = [(u, v, "xyz"[i % 3], "yzxy"[i % 3 + i % 2]) for i, (u, v) in enumerate(TWO_SIDED)]
    assert as_text(TWO_SIDED) in map(pairs_of, offered(read, table(rows)))


@pytest.mark.parametrize(
    "name", [str, "{:08}".format, lambda i: str(977 * i * i + i + 5000), "Q{}".format]
)
@pytest.mark.parametrize(("nodes", "rows"), [(8, 30), (12, 32), (40, 150), (300, 900)])
def test_triples_link_their_heads_and_tails(read, name, nodes, rows):
    random = Random(nodes)
    triples = [
        (name(random.randrange(nodes)), f"_r{random.randrange(4)}", name(random.randrange(nodes)))
        for _ in range(rows)
    ]
    assert pairs_of(read(table(triples))) == as_text((h, t) for h, _, t in triples if h != t)


def test_many_short_names_are_numbered_as_any_others_are(read):
    pairs = [(f"n{i}", f"{i * 7919 % 9973:0{i % 9}}") for i in range(12_000)]
    pairs += [(v, u) for u, v in pairs[::5]]
    assert pairs_of(read(table(pairs))) == as_text(pairs)
    assert pairs_of(read(table([*pairs, ("123456789", "12345678")]))) > as_text(pairs)
