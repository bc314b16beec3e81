import pytest

import qlp
from qlp.io.readers import delimited
from tests.io.readback import links, notes, weights

STRING = """protein1 protein2 fusion combined_score
9.A 9.B 0 700
9.B 9.A 0 700
9.B 9.C 5 699
9.C 9.B 5 699
"""
BIOGRID = """\
#BioGRID Interaction ID,Entrez Gene Interactor A,Entrez Gene Interactor B,\
Official Symbol Interactor A,Official Symbol Interactor B,Experimental System Type,\
Organism ID Interactor A,Organism ID Interactor B
101,1,2,A,B,physical,9606,9606
102,2,3,B,-,genetic,9606,9606
103,-,4,E,D,physical,9606,9606
104,1,5,A,F,physical,9606,10090
""".replace(",", "\t")


def mitab_row(a, b, taxon=9606, score="-", negative="false"):
    cells = [a, b, *["-"] * 40]
    cells[7], cells[14], cells[35] = '"Doe J (2000)"', score, negative
    cells[9:12] = "taxid:9606(human)", f"taxid:{taxon}", 'psi-mi:"MI:0915"(physical association)'
    return "\t".join(cells) + "\n"


MITAB = (
    mitab_row("uniprotkb:P1|intact:EBI-1", "uniprotkb:P2", score="author:9|intact-miscore:0.4")
    + mitab_row("uniprotkb:P2", 'chebi:"CHEBI:15"', taxon=-2, score="intact-miscore:0.8")
    + mitab_row("entrez gene/locuslink:7", "biogrid:7")
    + mitab_row("uniprotkb:P1", "-")
    + mitab_row("uniprotkb:P1", "uniprotkb:P9", negative="true")
)


def test_string_has_one_link_a_pair_and_an_inclusive_threshold(read):
    assert weights(read(STRING, weighted=True)) == [700, 699]
    assert links(read(STRING, min_confidence=700)) == "9.A-9.B"
    with pytest.raises(qlp.QlpError, match="min_confidence=700"):
        read(STRING, min_confidence=0.7)


@pytest.mark.parametrize(
    ("options", "expected", "dropped"),
    [
        ({}, "1-2 1-5 2-3", 1),
        ({"columns": "Official Symbol"}, "A-B A-F D-E", 1),
        ({"where": "Experimental System Type=physical"}, "1-2 1-5", 2),
        ({"where": "Organism ID=9606"}, "1-2 2-3", 2),
    ],
)
def test_biogrid_columns_go_by_name_and_a_dash_is_no_node(read, options, expected, dropped):
    network = read(BIOGRID, **options)
    assert (links(network), network.summary.dropped) == (expected, dropped)


def test_biogrid_with_its_columns_in_another_order(read):
    assert (
        links(read("\n".join("\t".join(r.split("\t")[::-1]) for r in BIOGRID.splitlines())))
        == "1-2 1-5 2-3"
    )


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, "7-biogrid:7 CHEBI:15-P2 P1-P2"),
        ({"where": "Taxid=9606"}, "7-biogrid:7 P1-P2"),
        ({"where": "Interaction type=physical association", "min_confidence": 0.5}, "CHEBI:15-P2"),
        ({"where": "Negative=true"}, "P1-P9"),
    ],
)
def test_mitab_drops_negative_rows_and_knows_its_terms(read, options, expected):
    assert links(read(MITAB, **options)) == expected


@pytest.mark.parametrize(
    ("first", "second", "least", "kind"),
    [
        ("hpr:5000|lpr:5000|np:1", "hpr:3|lpr:1|np:9", 4, "np"),
        ("author score:250", "intact-miscore:0.8", 0.6, "intact-miscore"),
    ],
)
def test_mitab_has_one_kind_of_score_for_the_whole_file(read, first, second, least, kind):
    text = mitab_row("x:P1", "x:P2", score=first) + mitab_row("x:P2", "x:P3", score=second)
    network = read(text, min_confidence=least)
    assert links(network) == "P2-P3"
    assert f"kind of score is '{kind}'" in notes(network)


def test_mitab_with_a_bare_taxon_a_quoted_database_and_a_complex(read):
    text = mitab_row('"a:b":"X1"', "complex:C1").replace("taxid:9606(human)", "9606")
    network = read(text + mitab_row("x:P1", "x:P2", negative="true"))
    assert links(network) == "X1-complex:C1"
    assert "stands for a whole complex" in notes(network)


def test_the_export_of_string_without_a_header(read):
    text = "9606.A 9606.B P Q 9606 0.9 0 0 0 0 1 0 0\n9606.B 9606.C Q R 9606 0.5 0 0 0 0 0 0 0.2"
    assert links(read(text.replace(" ", "\t"), min_confidence=0.7)) == "9606.A-9606.B"


def test_a_cytoscape_name_with_brackets(read):
    assert links(read("shared name,shared interaction\nA (x) (pp) B,pp")) == "A (x)-B"


@pytest.mark.parametrize("arrow_bytes", [0, 1 << 30])
def test_totals_under_a_biogrid_table(read, monkeypatch, arrow_bytes):
    monkeypatch.setattr(delimited, "ARROW_BYTES", arrow_bytes)
    assert links(read(BIOGRID + "Total\t4\t14\t\t\t\t38424\t38908\n")) == "1-2 1-5 2-3"
