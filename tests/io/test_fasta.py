"""FASTA as features: its headers, the choice among isoforms, and bad files."""

import gzip
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qlp
from qlp.io import limits

P53, MDM2, LONG = "MEEPQSDPSVEPPLSQ", "MCNTNMSVPTDGAVTT", "MEEPQSDPSVEPPLSQETFSDLWKLL"
UNIPROT = "sp|P04637|P53_HUMAN Cellular tumor antigen p53 OS=Homo sapiens OX=9606 GN=TP53 PE=1 SV=4"
ENSEMBL = (
    "ENSP00000269305.4 pep chromosome:GRCh38:17:7668402:7687538:-1 gene:ENSG00000141510.19 "
    "transcript:ENST00000269305.9 gene_biotype:protein_coding gene_symbol:TP53 description:p53"
)


def fasta(*records):
    return io.StringIO("".join(f">{header}\n{sequence}\n" for header, sequence in records))


def sequences_of(network):
    features = network.features
    rows = zip(network.nodes, features.rows.tolist(), strict=True)
    return {node: features.sequences[row] for node, row in rows if row >= 0}


def read(node, features, **options):
    return sequences_of(qlp.read_network([(node, "other")], features=features, **options))


@pytest.mark.parametrize(
    ("header", "node"),
    [
        *((UNIPROT, node) for node in ("P04637", "P53_HUMAN", "TP53")),
        *((ENSEMBL, node) for node in ("ENSP00000269305", "ENST00000269305", "TP53")),
        *((ENSEMBL, node) for node in ("ENSG00000141510", "ENSG00000141510.3")),
        (ENSEMBL, "9606.ENSP00000269305"),
        ("9606.ENSP00000269305", "9606.ENSP00000269305"),
        ("9606.ENSP00000269305", "ENSP00000269305"),
        ("4932.YAL001C", "YAL001C"),
        ("sp|P04637-2|P53_HUMAN Isoform 2", "P04637"),
        ("ENSP00000269305.4|ENST00000269305.9|ENSG00000141510.19|-|-|TP53-201|TP53|393", "TP53"),
        ("NP_000537.3 TP53 [organism=Homo sapiens] [GeneID=7157] [isoform=a]", "7157"),
    ],
)
def test_a_record_finds_its_node_by_any_of_its_names(header, node):
    assert read(node, fasta((header, P53))) == {node: P53}


def test_a_record_finds_its_node_by_a_label():
    assert read("n1", fasta((UNIPROT, P53)), labels={"n1": "TP53"}) == {"n1": P53}


def test_a_node_keeps_its_own_then_the_reviewed_canonical_record():
    records = [
        ("tr|K7PPA8|K7PPA8_HUMAN p53 GN=TP53", LONG + "A"),
        ("sp|P04637-2|P53_HUMAN Isoform 2 GN=TP53", LONG),
        (UNIPROT, P53),
    ]
    assert read("TP53", fasta(*records)) == {"TP53": P53}
    assert read("P04637", fasta(*records)) == {"P04637": P53, "K7PPA8": LONG + "A"}
    assert read("P04637-2", fasta(*records[1:])) == {"P04637-2": LONG, "P04637": P53}


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.permutations([(1, 1, P53), (2, 1, LONG), (3, 2, MDM2), (4, 2, MDM2 + "W")]))
def test_the_isoforms_of_an_unlinked_gene_add_one_node_in_any_order(rows):
    records = [(f"ENSP0000{p}.1 pep gene:ENSG0000{g}.7", sequence) for p, g, sequence in rows]
    assert read("ENSG00001", fasta(*records)) == {"ENSG00001": LONG, "ENSG00002": MDM2 + "W"}


def test_a_packed_file_may_have_comments_gaps_and_other_line_ends(tmp_path):
    path = tmp_path / "proteins.gz"
    text = "\ufeff; A comment\r\n>a first\r\nmeep-qs\r\nDP_SV*\r\n\r\n>empty\r\n>b\r\nMCNTXU"
    path.write_bytes(gzip.compress(text.encode()))
    network = qlp.read_network([("a", "b")], features=path)
    assert sequences_of(network) == {"a": "MEEPQSDPSV", "b": "MCNTXU"}
    assert any("Skipped 1 record" in warning for warning in network.summary.warnings)


def test_sequences_stand_beside_other_features_and_survive_reading_again():
    given_features = [{"a": [1.0, 2.0], "c": [3.0, 4.0]}, fasta(("a", P53)), fasta(("b", MDM2))]
    network = qlp.read_network([("a", "b"), ("b", "c")], features=given_features)
    assert sequences_of(network) == {"a": P53, "b": MDM2, "c": ""}
    assert network.features.matrix()[2, :2].tolist() == [3, 4]
    again = qlp.read_network(network, bipartite=True)
    assert again is not network
    assert sequences_of(again) == sequences_of(network)


def test_the_records_of_one_side_add_nodes_to_it():
    network = qlp.read_network(
        [("d1", "a"), ("d2", "a")], sides=("drug", "target"), features=fasta(("a", P53))
    )
    assert sequences_of(network) == {"target:a": P53}
    features = {"target": fasta(("a", P53), ("b", MDM2))}
    network = qlp.read_network([("d1", "a")], sides=("drug", "target"), features=features)
    assert sequences_of(network) == {"target:a": P53, "target:b": MDM2}


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (">a\nACGTTGCANN\n", "DNA or RNA"),
        (">a\n>other\n", "no record has a sequence"),
        (f">a\n{P53}\n>\n{P53}\n", "line 3: a record has no name"),
        (f">a\n{P53}\n<html>\n", "line 3: '<html>' is neither"),
        (f">z\n{P53}\n", "no row names a node"),
        (f">a\n{P53}\n>b\n{P53}\n>c\n{P53}\n", "3 proteins, and the limit is 2"),
    ],
)
def test_a_bad_file_is_refused(text, problem, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SEQUENCES", 2)
    with pytest.raises(qlp.QlpError, match=problem):
        read("a", io.StringIO(text))


def test_fasta_in_the_place_of_links_is_pointed_to_features():
    with pytest.raises(qlp.QlpError, match=r"FASTA.*features"):
        qlp.read_network(fasta(("a", LONG), ("b", LONG)))
