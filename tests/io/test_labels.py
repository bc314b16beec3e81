import gzip
import io
import json

import networkx as nx
import openpyxl
import pandas as pd
import polars as pl
import pytest
from commands import run
from hypothesis import given
from hypothesis import strategies as st

import qlp

P53, MDM2, MDM4, MARCH = (f"ENSG00000{n}" for n in (141510, 135679, 198625, 145416))
GENES = [(P53, MDM2), (MDM2, MDM4), (MDM4, MARCH)]
SYMBOLS = {P53: "TP53", MDM2: "MDM2", MDM4: "MDM4", MARCH: "MARCHF1"}
HGNC = f"""\
hgnc_id\tsymbol\tname\tstatus\talias_symbol\talias_name\tprev_symbol\tdate_symbol_changed\tentrez_id\tensembl_gene_id
HGNC:11998\tTP53\ttumor protein p53\tApproved\t"p53|LFS1"\t\t\t\t7157\t{P53}
HGNC:6973\tMDM2\tMDM2 proto-oncogene\tApproved\t"HDM2|BRCA2"\t\t\t\t4193\t{MDM2}
HGNC:6974\tMDM4\tMDM4 regulator of p53\tApproved\tMDMX\ta long name\t\t\t4194\t{MDM4}
HGNC:26077\tMARCHF1\tring finger 1\tApproved\t\t\tMARCH1\t2019-06-03\t55016\t{MARCH}
HGNC:1101\tBRCA2\tBRCA2 DNA repair associated\tApproved\t\t\tFANCD1\t\t675\tENSG00000139618
"""


def label_of(network, name):
    return network.labels.names[str(network.nodes[network.index(name)])]


def test_the_symbols_of_huri_as_they_are_published(data):
    table = data / "other" / "HuRI_Supplementary_Table_2.txt.gz"
    plain = qlp.read_network(data / "paper" / "HuRI.tsv.gz")
    network = qlp.read_network(plain, labels=table)
    assert network.nodes == plain.nodes
    assert (network.adjacency != plain.adjacency).nnz == 0
    with gzip.open(table, "rt") as file:
        rows = [line.rstrip("\n").split("\t") for line in file][1:]
    assert network.labels.names.keys() == set(plain.nodes)
    assert set(network.labels.names.items()) <= {(r[3].split(".")[0], r[4]) for r in rows}
    assert network.nodes[network.index("mdm4")] == MDM4


def test_hgnc_gives_previous_symbols_but_never_one_that_another_gene_holds(save):
    network = qlp.read_network(GENES, labels=save(HGNC, "hgnc.txt"))
    assert network.labels.names == SYMBOLS
    assert [label_of(network, name) for name in ("MARCH1", "lfs1")] == ["MARCHF1", "TP53"]
    with pytest.raises(qlp.QlpError, match="The labels have it, but the network does not"):
        network.index("BRCA2")


def test_hgnc_suits_a_network_of_entrez_ids_or_of_symbols(save):
    path = save(HGNC, "hgnc.txt")
    assert qlp.read_network([(7157, 4193)], labels=path).labels.names == {
        "7157": "TP53",
        "4193": "MDM2",
    }
    symbols = qlp.read_network([("TP53", "MARCHF1")], labels=path)
    assert symbols.labels.names == {}
    assert symbols.nodes[symbols.index("MARCH1")] == "MARCHF1"


def test_hgncs_custom_download(save):
    text = f"HGNC ID\tApproved symbol\tPrevious symbols\tEnsembl gene ID\nHGNC:1\tA\tB, C\t{P53}\n"
    assert label_of(qlp.read_network(GENES, labels=save(text, "results.txt")), "C") == "A"


def test_the_info_and_aliases_of_string(save):
    p53, mdm2 = "9606.ENSP00000269305", "9606.ENSP00000258149"
    info = "#string_protein_id\tpreferred_name\tprotein_size\tannotation\n"
    info += f'{p53}\tTP53\t393\tA "guardian; of, the genome\n{mdm2}\tMDM2\t497\tE3 ligase\n'
    aliases = "#string_protein_id\talias\tsource\n"
    aliases += f"{p53}\t1A1U\tEnsembl_PDB\n{p53}\t1A1U\tUniProt_DR_PDB\n{p53}\tP04637\tUniProt_AC\n"
    aliases += f"{p53}\tTP53\tEnsembl_HGNC_symbol\n{mdm2}\tMDM2\tUniProt_GN_Name\n"
    info, aliases = save(info, "info.txt"), save(aliases, "aliases.txt")
    for labels in (info, aliases, [info, aliases]):
        network = qlp.read_network([(p53, mdm2)], labels=labels)
        assert network.labels.names == {p53: "TP53", mdm2: "MDM2"}
    assert label_of(network, "P04637") == label_of(network, "ENSP00000269305") == "TP53"


@pytest.mark.parametrize(
    "text",
    [
        "1,Jean Valjean\n2,Javert\n3,Cosette\n",
        "1 Jean Valjean\n2 Javert\n3 Cosette\n",
        "Jean Valjean\t1\nJavert\t2\nCosette\t3\n",
        "age;author;id\n2;Jean Valjean;1\n2;Javert;2\n1;Cosette;3\n",
        "# The cast\nid,group,name\n1,a,Jean Valjean\n2,a,Javert\n3,b,Cosette\n9,b,Other\n",
    ],
)
def test_tables_of_any_shape(save, text):
    network = qlp.read_network([(1, 2), (2, 3)], labels=save(text, "names.txt"))
    assert network.labels.names == {"1": "Jean Valjean", "2": "Javert", "3": "Cosette"}


def test_a_workbook_a_mapping_and_frames(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me", "first"])
    sheet = book.create_sheet("genes")
    for row in (["Table 2"], ["Gene", "Symbol"], *SYMBOLS.items()):
        sheet.append(row)
    book.save(tmp_path / "genes.xlsx")
    table = {"symbol": [*SYMBOLS.values()], "gene": [*SYMBOLS]}
    frames = pd.DataFrame(table), pd.DataFrame(table).set_index("gene"), pl.DataFrame(table)
    for labels in (tmp_path / "genes.xlsx", SYMBOLS, pd.Series(SYMBOLS), *frames):
        assert qlp.read_network(GENES, labels=labels).labels.names == SYMBOLS


@given(st.dictionaries(st.integers(0, 33), st.sampled_from(["a", "b", "3", "0"]), min_size=1))
def test_labels_never_merge_nodes_or_change_a_result(names):
    network = qlp.read_network("example:karate", labels=names)
    assert network.labels.names == {str(node): name for node, name in names.items()}
    assert list(qlp.predict(network, "ra")) == list(qlp.predict("example:karate", "ra"))


def test_the_columns_can_be_chosen(save):
    path = save(HGNC, "hgnc.txt")
    network = qlp.read_network(GENES, labels=path, label_columns="ensembl_gene_id,name,9")
    assert label_of(network, "7157") == "tumor protein p53"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,b\nc,d\n", {}, "no column has any of the network's ids, such as 'ENSG"),
        ("TP53\nMDM2\n", {}, "a column of ids and a column of names"),
        ("", {}, "a column of ids and a column of names"),
        ("id,name\n", {}, "no column has any"),
        (HGNC, {"label_columns": "symbl,name"}, "Did you mean 'symbol'"),
        (HGNC, {"label_columns": "symbol,name"}, "its column of ids has none"),
        (HGNC, {"label_columns": "symbol"}, "ID,NAME"),
        ("", {"labels": "own"}, "no labels of its own"),
        ("", {"labels": "absent.tsv"}, "does not exist"),
        ("", {"labels": 3}, "takes a file, a mapping"),
        ("", {"labels": None, "label_columns": "1,2"}, "needs a table"),
    ],
)
def test_bad_labels(save, text, options, message):
    with pytest.raises(qlp.QlpError, match=message):
        qlp.read_network(GENES, **{"labels": save(text, "names.txt")} | options)


@pytest.mark.parametrize(
    ("file", "label", "node"),
    [
        ("biogrid.tab3.txt", "YRO2", "852343"),
        ("BIOGRID-ORGANISM-Bos_taurus-3.1.74.mitab", "RB1", "280906"),
        ("intact_10075675.mitab.txt", "SEC23A", "Q15436"),
    ],
)
def test_a_database_brings_its_labels(data, file, label, node):
    network = qlp.read_network(data / "formats" / file)
    assert network.nodes[network.index(label.lower())] == node
    assert list(qlp.predict(network, "pa").to_dict()) == ["source", "target", "score"]
    asked = qlp.predict(qlp.read_network(network, labels="own"), "pa").to_dict()
    assert list(asked)[3:] == ["source_label", "target_label"]


def test_a_graph_file_brings_its_labels(tmp_path):
    graph = nx.Graph(GENES)
    nx.set_node_attributes(graph, SYMBOLS, "label")
    nx.write_graphml(graph, tmp_path / "genes.graphml")
    done = run(
        "predict", tmp_path / "genes.graphml", "-m", "cn", "--node", "tp53", "--labels", "own"
    )
    assert done.out.splitlines()[1].split("\t") == [P53, MDM4, "1.0", "TP53", "MDM4"]


def test_every_query_takes_labels_and_a_model_keeps_or_gains_them(save, tmp_path):
    labels = save(HGNC, "hgnc.txt")
    links = save("".join(f"{u}\t{v}\n" for u, v in GENES), "links.tsv")
    plain, labelled = tmp_path / "plain.qlp", tmp_path / "labelled.qlp"
    run("fit", links, "-m", "cn", "-o", plain)
    run("fit", links, "-m", "cn", "--labels", labels, "-o", labelled)
    pairs = save("p53\tMDMX\n", "pairs.tsv")
    for given_ in (
        [links, "-m", "cn", "--labels", labels],
        [plain, "--labels", labels],
        [labelled],
    ):
        done = run("predict", *given_, "--pairs", pairs)
        assert done.out.splitlines()[1].split("\t") == [P53, MDM4, "1.0", "TP53", "MDM4"]
        explained = run("explain", *given_, "tp53", "MDM4").out
        assert f"TP53 ({P53}) – MDM4 ({MDM4}) scores 1" in explained
        assert "TP53 – MDM2 – MDM4" in explained
    model = qlp.load(plain).with_labels(SYMBOLS)
    assert model.score([("TP53", "mdm4"), ("TP53", "?")], unknown="zero").tolist() == [1, 0]


CAST = {"1": "Jean Valjean", "2": "Javert", "3": "Cosette", "4": "Marius"}


@pytest.mark.parametrize(
    "text",
    [
        "id,who,label\n" + "".join(f"{i},{name},{'ab'[i < '3']}\n" for i, name in CAST.items()),
        "name,entrez\n" + "".join(f"{name},{i}.0\n" for i, name in CAST.items()) + "Fantine,\n",
        "".join(f"{i}::{name}::Tall|Green\n" for i, name in CAST.items()),
        json.dumps(CAST),
        json.dumps({name: int(i) for i, name in CAST.items()}),
        json.dumps([{"id": int(i), "name": name} for i, name in CAST.items()]),
        json.dumps({i: {"age": 7, "name": name} for i, name in CAST.items()}),
    ],
)
def test_labels_as_other_programs_write_them(save, text):
    assert qlp.read_network([(1, 2), (2, 3), (3, 4)], labels=save(text)).labels.names == CAST


def test_labels_that_can_be_read_only_once_reach_nodes_that_features_add():
    for labels in (iter(CAST.items()), io.StringIO(json.dumps(CAST))):
        network = qlp.read_network([(1, 2), (2, 3)], labels=labels, features={1: [0], 4: [1]})
        assert network.labels.names == CAST


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("ARCHF1", r"network\. Other names with a similar spelling: 'MARCHF1'\.$"),
        ("HDM-2", r"Did you mean 'HDM2', an alias of MDM2\?"),
        ("FANCD1", "The labels have it, but the network does not"),
    ],
)
def test_another_gene_is_not_offered_as_what_was_meant(save, name, message):
    with pytest.raises(qlp.QlpError, match=message):
        qlp.read_network(GENES, labels=save(HGNC, "hgnc.txt")).index(name)
