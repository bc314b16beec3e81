import io
import sys
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qlp
from qlp.io import streams
from qlp.io.readers import delimited
from tests.io.readback import links, notes, warnings, weights


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("x#1 y\ny z#2", ["x#1", "y", "z#2"]),
        ("# note\n% note\n5% y\n#a b\ny z%", ["5%", "y", "z%"]),
        ("heat shock\tB\nB\tC", ["B", "C", "heat shock"]),
        ("a, b\tc; d\nc; d\te", ["a, b", "c; d", "e"]),
        ("NA,HA\nnan,null", ["HA", "NA", "nan", "null"]),
        ("007 7\n1e5 100000", ["007", "100000", "1e5", "7"]),
        ("1 2\n2 9000000000", ["1", "2", "9000000000"]),
        ('"Doe, J","say ""hi"""\nx,"Doe, J"', ["Doe, J", 'say "hi"', "x"]),
        ("Doe, J;Roe, K\nRoe, K;Poe, E", ["Doe, J", "Poe, E", "Roe, K"]),
        ('"New York" Rome\nRome "San Jose"', ["New York", "Rome", "San Jose"]),
        ("New York,San Jose\nSan Jose,El Paso", ["El Paso", "New York", "San Jose"]),
        ("Gene::1 Gene::2\nGene::2 Gene::3", ["Gene::1", "Gene::2", "Gene::3"]),
        ("sp|P1 sp|P2\nsp|P2 sp|P3", ["sp|P1", "sp|P2", "sp|P3"]),
        ("1,2-diol x\nx y\ny z", ["1,2-diol", "x", "y", "z"]),
        ('5" disk\tb\nb\t"c', ['"c', '5" disk', "b"]),
        ('"#tag",b\nb,c', ["#tag", "b", "c"]),
        ("u v\nv w", ["u", "v", "w"]),
        ("node1,node2\nnode3,node4", ["node1", "node2", "node3", "node4"]),
        ("geneA geneB\ngeneB geneC", ["geneA", "geneB", "geneC"]),
        ("BRCA1,BRCA2\nTP53,MDM2", ["BRCA1", "BRCA2", "MDM2", "TP53"]),
        ("a b\nfrom to\nto a", ["a", "b", "from", "to"]),
    ],
)
def test_names_are_text_and_no_link_is_taken_for_anything_else(read, text, nodes):
    network = read(text)
    assert list(network.nodes) == nodes
    assert network.link_count >= 2


@pytest.mark.parametrize(
    "text",
    [
        "a b 0.5\nb c 2",
        "a b 0,5\nb c 2,0",
        "  a   b  0.5  \n\n \n  b   c  2\n",
        "a b 0.5 # first\nb c 2",
        "a\tb\t0,5\t\nb\tc\t2\t\n\t\t\t\n",
        "a;b;0,5\nb;c;2\n;;\n",
        "a\t\tb\t0.5\nb\tc\t\t\t2",
        "TF\tTarget gene\tscore\na\tb\t0.5\nb\tc\t2",
        "a|b|0.5\nb|c|2",
        "a::b::0.5\nb::c::2",
        "source\ttarget\tweight\na b 0.5\nb c 2",
        "source,target,weight\na b 0.5\nb c 2",
        "a\u2003,\u200eb,0.5\nb\u205f,c,2",
        "a ,\tb ,\t0.5\nb ,\tc ,\t2",
        '"a", "b", "0,5"\n"b", "c", "2"',
        "sep=;\r\na;b;0,5\r\nb;c;2",
        "sep=:\na:b:0.5\nb:c:2",
        "a,b,5e-1,x;y\nb,c,2,z;y",
        "% sym positive\n% 2 3 3\na b\t0.5\t99\nb c\t2\t98",
        "a b {'weight': 0.5, 'kind': 'x, y'}\nb c {'weight': np.int64(2)}",
        "```csv\na,b,0.5\nb,c,2\n```",
        "Source,Target,Weight\na,b,0.5\nb,c,2",
        "u,v,weight\na,b,0.5\nb,c,2",
        "WEIGHT,TARGET ,SOURCE\n0.5,b,a\n2,c,b",
        "Ensembl_gene_id_a\tEnsembl_gene_id_b\tscore\na\tb\t0.5\nb\tc\t2",
        "id,year,to_node,from_node,w\n1,1999,b,a,0.5\n2,2001,c,b,2",
        "Von;Nach;Stärke\na;b;0,5\nb;c;2",
        "My links\n\nSource,Target,Weight\na,b,0.5\nb,c,2",
        "All of my links\nSource Target Weight\na b 0.5\nb c 2",
        "Export,,\nDate,2024-01-01,\n,,\nSource,Target,Weight\na,b,0.5\nb,c,2",
        "Who,Who,Data\nHero,Friend,Bond\na,b,0.5\nb,c,2\nb,c,2",
        "Title\n#id\tnode1\tnode2\tscore\n7\ta\tb\t0.5\n8\tb\tc\t2",
        "Ends,Ends,Data\nSource,Target,Weight\na,b,0.5\nb,c,2",
        "Source,Target,Weight\n,,(kg)\na,b,0.5\nb,c,2\nb,c,2",
        "Source,Target,Weight,Note\n,,-\na,b,0.5,x\nb,c,2,y\nb,c,2,y",
        ",,,\n,Who,Whom,Much\n,a,b,0.5\n,b,c,2",
        ",source,target,weight\n0,a,b,0.5\n1,b,c,2",
        ",0,1,2\n0,a,b,0.5\n1,b,c,2",
        "0,1,2\na,b,0.5\nb,c,2",
        '"from" "to" "weight"\n"1" "a" "b" 0.5\n"2" "b" "c" 2',
        "#node1\tnode2\tcombined_score\na\tb\t0.5\nb\tc\t2",
        "source,target,weight\na,b,0.5\n\ufeffsource,target,weight\nb,c,2",
        'source,target,note,weight\na,b,"two\nlines, here",0.5\nb,c,,2',
        "a\tbinds\tb\t0.5\nb\tbinds\tc\t2",
        "a -> b 0.5\nb -> c 2",
        "SUID,shared interaction,shared name,weight\n7,pp,a (pp) b,0.5\n8,pp,b (pp) c,2",
    ],
)
def test_every_layout_gives_the_same_network(read, text):
    assert links(read(text)) == "a-b b-c"
    assert weights(read(text, weighted=True)) == [0.5, 2]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(read, encoding, line_end):
    text = "Source,Target\nZoë,Šárka\nŠárka,Bo\n".replace("\n", line_end)
    assert links(read(text.encode(encoding))) == "Bo-Šárka Zoë-Šárka"


def test_composed_and_decomposed_accents_are_one_name(read):
    assert read(f"a Zoë\nb {unicodedata.normalize('NFD', 'Zoë')}").nodes == ("Zoë", "a", "b")


def test_a_guessed_code_page_is_said_and_another_script_is_not_guessed(read):
    assert "Windows-1252 (line 2" in warnings(read("Zoë a\n".encode() + "Zoë b".encode("cp1252")))
    russian = "a b\nb Иван".encode("cp1251")
    with pytest.raises(qlp.QlpError, match=r"line 2.*`encoding`"):
        read(russian)
    assert "Иван" in read(russian, encoding="cp1251")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A,B\nC,", "line 2: column 2 has no node"),
        ("C,\nA,B", "line 1: column 2 has no node"),
        ("# note\n\nA\tB\r\n\tC", "line 4: column 1 has no node"),
        ("A B\nC\nD E", "line 2"),
        ("a b\nc\td\ne\tf", "line 1"),
        ("source,target,weight\na,b,1\nTotal,,1\nb,c,1", "line 3: column 'target'"),
        ("heat shock B\nB C", "line 1.*quotes"),
        ("source,target\na,b\nDoe, J,b", "line 3.*quotes"),
        ("1 2 3 4\n2 3\n3 4", "format='adjlist'"),
        ('a,b\n"c,d\ne,f', "line 2.*not closed"),
        ("a\nb\nc", "line 1"),
        ("source,weight\na,1\nb,2", "two columns of nodes"),
        ("", "is empty"),
        ("\ufeff \r\n", "is empty"),
        ("# only a comment", "no links"),
        ("Source,Target\n", "no links"),
        ("a a\nb b", "no links"),
    ],
)
def test_a_faulty_file_is_refused_with_the_place(read, text, message):
    with pytest.raises(qlp.QlpError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("2-Sep,G1\n1-Mar,G2", "dates, which were kept as typed: '1-Mar', '2-Sep'"),
        ("2.31E+19,G1\nG1,G2", "rounded numbers"),
        ("My links,\n,\na,b\nb,c", "as a title"),
        ("4 3\n1 2\n2 3\n1 4", "may count the nodes"),
        ("TP53 a\ntp53 a", "'TP53' and 'tp53'"),
        ("1,2.0\n2,3.0", "'2' and '2.0'"),
        ("a,-\nb,-", "missing names"),
        ("(1, 2\n(2, 3", "bracket"),
        ("a b 2\nb c 0", "where='3>0'"),
        ("a b\n#c b", "skipped as comments"),
        ("a\tb\tc\nb\td", "format='adjlist'"),
        ("Wer,Wen\na,b\nb,c\nc,a", "pass `header=True`"),
        ("The links of 2024\na\tb\nb\tc", "as a title"),
    ],
)
def test_what_may_be_wrong_gets_a_warning(read, text, warning):
    assert warning in warnings(read(text))


def test_repeats_and_self_loops_are_counted(read):
    network = read("a b\nb a\nb b")
    assert (links(network), network.summary.repeats, network.summary.self_loops) == ("a-b", 1, 1)
    assert network.summary.warnings == ()
    assert read("a b\nb b", keep_self_loops=True).adjacency[1, 1] == 1


def test_the_summary_says_what_was_decided(read):
    network = read("Title\nWeight,Target,Source,Type\n3,a,b,Directed")
    for fact in ("header is line 2", "'Source' and 'Target'", "undirected", "unweighted"):
        assert fact in notes(network)
    assert network.adjacency.max() == 1


def test_a_header_in_unknown_words_stands_out_from_identifiers(read):
    assert read("Köder Beute\nP001 P002\nP002 P003\nP003 P004").node_count == 4
    assert links(read('Hero,Friend,Bond\na,b,"1,234.5"\nb,c,"2,000.0"')) == "a-b b-c"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("gene1,gene2\ngene_17,gene_5", "gene_17-gene_5"),
        ("TF,Target gene\na,b", "a-b"),
        ("source,target\n1,2,5\n2,3,6", "1-2 2-3"),
        ("3 4\n1 2\n2 1\n2 3\n3 2", "1-2 2-3"),
    ],
)
def test_a_first_row_that_resembles_the_links(read, text, expected):
    assert links(read(text)) == expected


def test_options_override_what_is_detected(read):
    assert links(read("source,target\na,b", header=False)) == "a-b source-target"
    assert links(read("x,y\ny,z", header=True)) == "y-z"
    assert links(read("p,q,r\na,b,c", columns="r,p")) == "a-c"
    assert links(read("a,b,c", columns=[2, 3])) == "b-c"
    assert links(read("a,1 b,2", format="spaces")) == "a,1-b,2"
    assert links(read("a b c\nb d\ne", format="adjlist")) == "a-b a-c b-d"


SCREENS = "from,to,screen,kind,score\na,b,1,Y2H,0.9\nb,c,2,y2h,0.5\nc,d,1.0,MS,NA\nd,e,3,MS,0.2"


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"where": "screen=1"}, "a-b c-d"),
        ({"where": ["screen=1", "kind!=ms"]}, "a-b"),
        ({"where": "screen=2|3"}, "b-c d-e"),
        ({"where": "5<0.5"}, "d-e"),
        ({"where": {"screen": [1, 2], "kind": "Y2H"}}, "a-b b-c"),
        ({"min_confidence": 0.5}, "a-b b-c"),
        ({"where": "kind=Y2H", "weighted": True}, "a-b b-c"),
    ],
)
def test_rows_are_kept_by_value(read, options, expected):
    network = read(SCREENS, **options)
    assert links(network) == expected
    assert network.summary.dropped == 4 - network.link_count
    assert network.degrees.all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "scren=1"}, "Did you mean 'screen'"),
        ({"where": "kind=PCA"}, "The column has 'MS', 'Y2H'"),
        ({"where": "screen"}, "COLUMN=VALUE"),
        ({"where": "score>high"}, "needs a number"),
        ({"columns": "from"}, "two different columns"),
        ({"columns": "1,1"}, "two different columns"),
        ({"columns": "0,1"}, "from 1 to 5"),
        ({"min_confidence": 2}, "run from 0.2 to 0.9"),
        ({"min_confidence": float("nan")}, "finite"),
        ({"weighted": True}, "line 4: column 'score' has 'NA'"),
        ({"format": "xml"}, "Choose from"),
        ({"encoding": "zip"}, "no encoding"),
        ({"part": "Sheet1"}, "Leave out `part`"),
    ],
)
def test_bad_options_get_a_remedy(read, options, message):
    with pytest.raises(qlp.QlpError, match=message):
        read(SCREENS, **options)


@pytest.mark.parametrize("weight", ["-1", "inf", "nan", "", "heavy", '"1,234"'])
def test_bad_weights_are_errors_only_when_used(read, weight):
    text = f"source,target,weight\na,b,1\nb,c,{weight}"
    assert links(read(text)) == "a-b b-c"
    with pytest.raises(qlp.QlpError, match="line 3"):
        read(text, weighted=True)


def test_weights_that_are_not_there_are_an_error(read):
    with pytest.raises(qlp.QlpError, match="no weights"):
        read("a b\nb c", weighted=True)


def test_standard_input_and_open_files(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO("a b\rb c".encode("utf-16"))))
    for source in ("-", io.StringIO("a b\nb c"), io.BytesIO(b"a b\nb c")):
        assert links(qlp.read_network(source)) == "a-b b-c"


def test_a_wrong_path_gets_a_hint(save, tmp_path):
    save("a b")
    for source, message in [
        (tmp_path / "link.txt", "Did you mean 'links.txt'"),
        (tmp_path, "is a folder"),
        ("example:karat", "example:karate"),
    ]:
        with pytest.raises(qlp.QlpError, match=message):
            qlp.read_network(source)


def _outcome(data):
    try:
        network = qlp.read_network(io.BytesIO(data), header=False)
    except qlp.QlpError as error:
        return str(error)
    return network.nodes, links(network), network.summary.rows


CELLS = ["a", "b", "c", "é", '"a"', ' "b"', '"x y"', '"p,q"', '"q""r"', '""', " a ", "#c", 'd"', ""]


@settings(max_examples=200)
@given(
    st.lists(st.lists(st.sampled_from(CELLS), min_size=2, max_size=3), max_size=4),
    st.sampled_from([",", "\t", " "]),
)
def test_pyarrow_and_python_split_alike(rows, separator):
    data = "\n".join(separator.join(row) for row in [["a", "b"]] * 5 + rows).encode()
    expected = _outcome(data)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "ARROW_BYTES", 0)
        assert _outcome(data) == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("arrow_bytes", [0, 1 << 30])
def test_where_the_blocks_end_does_not_matter(monkeypatch, encoding, arrow_bytes):
    rows = [f'é{i},é{i + 1},"{"x" if i % 7 else "x" + chr(10) + "y"}"' for i in range(60)]
    text = "\r\n".join(["# top", *rows[:30], "# middle", "", *rows[30:]])
    good, bad = text.encode(encoding), f"{text}\r\nz,,x".encode(encoding)
    expected = _outcome(good), _outcome(bad)
    assert expected[0][2] == 60
    assert "line 73" in expected[1]
    monkeypatch.setattr(delimited, "ARROW_BYTES", arrow_bytes)
    for size in range(100, 130):
        monkeypatch.setattr(streams, "CHUNK_BYTES", size)
        assert (_outcome(good), _outcome(bad)) == expected
