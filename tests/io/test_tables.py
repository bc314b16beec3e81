"""What holds for one kind of table holds for every kind."""

import gzip
import io
import zipfile

import openpyxl
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qlp
from qlp.io.naming.node_list import read_node_list
from qlp.io.reading import Reading
from qlp.io.tables.reader import open_table

TREES = ["ash", "birch", "cedar", "elm", "fir", "hazel"]
RING = list(zip(TREES, [*TREES[1:], TREES[0]], strict=True))
HEIGHTS = [5, 8, 11, 14, 17, 20]
NUMBERS = ["4101", "4207", "5313"]


def text(rows, mark=","):
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


def totals(rows):
    return [*rows, ["Total", *[""] * (len(rows[0]) - 2), 75]]


def workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [["Survey of May"], [], *totals(rows)]:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def archive(rows):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as packed:
        packed.writestr("README", "Trees")
        packed.writestr("trees.csv", text(rows))
    return file.getvalue()


FORMS = {
    "plain": text,
    "colons": lambda rows: text(rows, "::"),
    "semicolons in UTF-16": lambda rows: text(rows, ";").encode("utf-16"),
    "title": lambda rows: "Survey of May\n\n" + text(rows),
    "padded title": lambda rows: "Survey,,\nDate,2024-05-01,\n,,\n" + text(rows),
    "comments": lambda rows: "# Survey\n#" + text(rows, "\t") + "# The end\n",
    "units": lambda rows: text([rows[0], ["", "", "(m)"], *rows[1:]]),
    "totals": lambda rows: text(totals(rows)),
    "padding": lambda rows: text(rows, " , ") + ",,\n",
    "joined files": lambda rows: text([*rows[:4], rows[0], *rows[4:]]),
    "gzip": lambda rows: gzip.compress(text(rows).encode()),
    "archive": archive,
    "workbook": workbook,
    "Parquet": lambda rows: pd.DataFrame(rows[1:], columns=rows[0]).to_parquet(),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_kind_of_table_is_read_in_every_form(save, form):
    links = [["source", "target", "weight"], *([*RING[i], HEIGHTS[i]] for i in range(6))]
    network = qlp.read_network(save(form(links)))
    assert (list(network.nodes), network.link_count) == (TREES, 6)

    kinds = ["Tall tree", "Low tree"] * 3
    path = save(form([["id", "name", "height"], *zip(TREES, kinds, HEIGHTS, strict=True)]), "n.txt")
    labels = qlp.read_network(RING, labels=path).labels
    assert (labels.names, labels.outside) == (dict(zip(TREES, kinds, strict=True)), frozenset())

    featured = qlp.read_network(RING, features=path)
    expected = qlp.read_network(RING, features=pd.DataFrame({"k": kinds, "h": HEIGHTS}, TREES))
    assert featured.nodes == expected.nodes
    assert (featured.features.matrix() != expected.features.matrix()).nnz == 0

    listed = read_node_list(path, network)
    assert (listed.positions.tolist(), listed.absent) == (list(range(6)), ())


def test_any_source_gives_the_same_table(save):
    names, rows = ["bait", "prey", "outcome"], [["a", "b", "yes"], ["b", "c", "no"]]
    frame = pd.DataFrame(rows, columns=names)
    content = text([names, *rows])
    for source in (save(content), io.StringIO(content), frame, pl.from_pandas(frame), rows):
        with open_table(source, Reading("the results")) as table:
            assert table.names == ([""] * 3 if source is rows else names)
            columns = [column.cells() for column in table.load_all()]
        assert columns == [["a", "b"], ["b", "c"], ["yes", "no"]]


def test_features_find_their_nodes_without_the_version(save):
    genes = [f"ENSG0000000{number}" for number in NUMBERS]
    path = save(
        text([["gene", "liver"], *([f"{gene}.2", i] for i, gene in enumerate(genes))], "\t")
    )
    network = qlp.read_network([genes[:2], genes[1:]], features=path)
    assert (list(network.nodes), network.features.known.all()) == (genes, True)
    with pytest.raises(qlp.QlpError, match=f"'{genes[0]}' has more than one row"):
        qlp.read_network([genes[:2]], features={f"{genes[0]}.1": [1], f"{genes[0]}.2": [2]})


def test_labels_find_ids_that_were_saved_as_floats(save):
    path = save("symbol,entrez\nASH,4101.0\nBIRCH,4207.0\nCEDAR,5313.0\nYEW,\n")
    network = qlp.read_network([NUMBERS[:2], NUMBERS[1:]], labels=path)
    assert network.labels.names == {"4101": "ASH", "4207": "BIRCH", "5313": "CEDAR"}


def test_double_colons_part_labels_that_hold_spaces_and_bars(save):
    path = save("4101::Old Ash (1960)::Tall|Green\n4207::Silver Birch (1961)::Tall|Green\n")
    network = qlp.read_network([NUMBERS[:2]], labels=path)
    assert network.labels.names == {"4101": "Old Ash (1960)", "4207": "Silver Birch (1961)"}


def test_a_row_of_totals_is_noted_and_a_node_of_that_name_is_kept(save):
    path = save("tree,height\nash,5\nbirch,8\nTotal,13\n", "heights.csv")
    network = qlp.read_network([("ash", "birch")], features=path)
    assert network.node_count == 2
    assert f"Skipped line 4 of {path} as one of totals." in network.summary.notes
    assert qlp.read_network(
        [("ash", "birch"), ("ash", "Total")], features=path
    ).features.known.all()


def test_a_label_never_goes_to_both_sides(save):
    links = save("% bip\n1 1\n1 2\n2 2\n")
    with pytest.raises(qlp.QlpError, match="'1' could be 'left:1' or 'right:1'"):
        qlp.read_network(links, labels=save("1,Salt Road\n2,Low Tide\n", "titles.csv"))


def test_a_whole_number_among_measurements_names_no_node(save):
    network = qlp.read_network([(0, 1), (1, 2)], features=save("0.5,4\n2.0,5\n0.25,6\n"))
    assert network.features.matrix().tolist() == [[0.5, 4], [2, 5], [0.25, 6]]


def test_a_name_that_opens_like_a_comment_is_a_name(save):
    path = save("# Tags\n#ash,Ash\n#elm,Elm\n")
    network = qlp.read_network([("#ash", "#elm")], labels=path)
    assert network.labels.names == {"#ash": "Ash", "#elm": "Elm"}
    assert read_node_list(save("#elm\n#yew\n"), network)[1] == (("#yew", "not found"),)


def test_a_long_row_far_down_loses_nothing(save):
    network = qlp.read_network(RING)
    assert len(read_node_list(save("ash,elm\n" * 1200 + "ash,elm,fir\n"), network).positions) == 3
    rows = [[f"tree{i}", i] for i in range(1200)]
    with pytest.raises(qlp.QlpError, match="line 1201: there are 3 fields"):
        qlp.read_network(RING, features=save(text([*rows, ["ash", 1, 2]])))


@given(st.permutations([*TREES, "yew", "oak"]), st.sampled_from(",;\t"), st.data())
def test_no_row_of_a_node_is_taken_for_a_title_or_header(trees, mark, data):
    top = data.draw(st.sampled_from([[], [["tree", "rank"]], [["rank"]], [["May"], ["id", "n"]]]))
    ranks = data.draw(st.lists(st.integers(1, 3), min_size=8, max_size=8))
    rows = text([*top, *zip(trees, ranks, strict=True)], mark)
    network = qlp.read_network(RING, features=io.StringIO(rows))
    assert (list(network.nodes), network.features.known.all()) == (sorted(trees), True)
    labels = qlp.read_network(RING, labels=io.StringIO(rows)).labels
    assert labels.names == {t: str(r) for t, r in zip(trees, ranks, strict=True) if t in TREES}
