import json
from itertools import pairwise

import igraph
import networkx as nx
import pytest

import qlp
from tests.io.readback import links, notes, second_side, warnings, weights

GML_EDGES = "edge [source 1 target 2] edge [source 2 target 1] edge [source 2 target 3]"
GRAPHML = """<graph edgedefault="directed"><node id="a"/><node id="b"/><node id="c"/>
<edge source="a" target="b"/><edge source="b" target="c"/></graph>"""


def gml(*labels):
    nodes = " ".join(f"node [ id {i} {label} ]" for i, label in enumerate(labels, 1))
    return f'# note\nCreator "x [y]"\ngraph [\n{nodes}\n{GML_EDGES} ]'


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (gml("", "", ""), "1-2 2-3"),
        (gml('label "x"', 'label "x"', 'label "y"'), "1-2 2-3"),
        (gml('label "R&D"', 'label "&#233; #]"', "label 007"), "007-é #] R&D-é #]"),
        ("*Vertices 3\n*Edges\n1 2\n2 3", "1-2 2-3"),
        ('*Network n\n*vertices 3\n1 "a b" 0.1 0.2\n3 c\n*edges\n1 2 1 c Red\n2 3', "2-a b 2-c"),
        ('*Vertices 3\n*Arcs :1 "x"\n1 2\n*Arcs :2 "y"\n2: 2 3\n*Edges\n', "1-2 2-3"),
        ("% note\n*Vertices 4\n*Edgeslist\n2 1 3\n*Arcslist\n3 4", "1-2 2-3 3-4"),
        ("*Vertices 3\n*Matrix\n0 1 0\n0 0 2\n0 0 0", "1-2 2-3"),
        ("*Vertices 2\n0 a\n1 b\n*Edges\n0 1", "a-b"),
        ("*Vertices 2\n*Edges\n1 2\n*Partition p\n*Vertices 2\n1\n2", "1-2"),
        (f"<graphml>{GRAPHML}</graphml>", "a-b b-c"),
        (f'\n<?xml version="1.0"?><!-- c --><graphml xmlns="urn:x">{GRAPHML}</graphml>', "a-b b-c"),
        ('<g:graphml xmlns:g="urn:x"><g:edge source="a" target="b"/></g:graphml>', "a-b"),
        (
            '<graphml><node id="n0"><data key="d"><y:NodeLabel>a</y:NodeLabel></data></node>'
            '<node id="n1"/><edge source="n0" target="n1"/></graphml>',
            "a-n1",
        ),
        ('[["a", 1.50], [1.50, "b"]]', "1.50-a 1.50-b"),
        ('{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1}]}', "a-b"),
        ("A pp B C\nC pd D", "A-B A-C C-D"),
    ],
)
def test_loose_files_are_read_by_content(read, text, expected):
    assert links(read(text)) == expected


def _json(convert):
    return lambda graph, path: path.write_text(json.dumps(convert(graph)))


def _igraph(format):
    def write(graph, path):
        other = igraph.Graph.TupleList(graph.edges(data="weight"), weights=True)
        other.vs["id" if format == "pajek" else "label"] = other.vs["name"]
        other.write(str(path), format)

    return write


@pytest.mark.parametrize(
    "write",
    [
        *(nx.write_gml, nx.write_graphml, nx.write_gexf, nx.write_pajek, nx.write_edgelist),
        nx.write_weighted_edgelist,
        _json(lambda graph: nx.node_link_data(graph, edges="edges")),
        _json(nx.cytoscape_data),
        *map(_igraph, ["gml", "graphml", "pajek"]),
    ],
)
def test_what_other_libraries_write_is_read_back(tmp_path, write):
    graph = nx.les_miserables_graph()
    write(graph, tmp_path / "graph")
    network = qlp.read_network(tmp_path / "graph", weighted=True)
    assert set(network.nodes) == set(graph)
    assert (network.adjacency != nx.to_scipy_sparse_array(graph, network.nodes)).nnz == 0


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml, nx.write_gexf])
def test_attributes_filter_links_and_mark_sides(tmp_path, write):
    graph = nx.DiGraph([("a", "x", {"kind": "p", "weight": 2}), ("b", "x", {"kind": "q"})])
    nx.set_node_attributes(graph, {"a": 0, "b": 0, "x": 1}, "bipartite")
    write(graph, tmp_path / "graph")
    network = qlp.read_network(tmp_path / "graph", weighted=True)
    assert (weights(network), second_side(network)) == ([2, 1], ["x"])
    assert "undirected" in notes(network)
    assert links(qlp.read_network(tmp_path / "graph", where="kind=q")) == "b-x"


@pytest.mark.parametrize("encoding", ["utf-16", "cp1251", "gbk"])
def test_xml_is_read_in_its_declared_encoding(read, encoding):
    text = f'<?xml version="1.0" encoding="{encoding}"?><graphml>{GRAPHML}</graphml>'
    assert "Иван" in read(text.replace('"a"', '"Иван"').encode(encoding))


def test_sif_has_lone_nodes_and_many_partners(read):
    network = read("D\nA\tpp\tB x\tC", "a.sif")
    assert (links(network), network.nodes) == ("A-B x A-C", ("A", "B x", "C", "D"))
    assert links(read("source interaction target\nA x B\nA y C", "a.sif", where="3=y")) == "A-C"


def test_two_mode_pajek_has_sides(read):
    assert second_side(read("*Vertices 3 1\n*Matrix\n1 1")) == ["2", "3"]


def test_a_link_to_an_undeclared_node_gets_a_warning(read):
    assert "not declared: '3'" in warnings(read(gml("", "")))


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        (gml("", "", "")[:-1], "a.gml", "cut off"),
        (gml("", "", "") + " graph [ ]", "a.gml", "second graph"),
        ("graph [\nedge [ source 1 ] ]", "a.gml", "line 2.*no node"),
        (f"<graphml>{GRAPHML}", "a.graphml", "line 2.*cut off"),
        ("<graphml><graph><hyperedge/></graph></graphml>", "a.graphml", "hyperedge"),
        ("<graphml><graph/></graphml>", "a.graphml", "no links"),
        ("*Vertices 2\n*Edges\n1 3", "a.net", "line 3: '3' is not one of the 2 vertices"),
        ("*Vertices 2\n*Ties\n1 2", "a.net", "line 3.*unknown"),
        ("*Vertices 2\n*Matrix\n0 1", "a.net", "2 entries where 4"),
        ("a b\nb c", "a.sif", "line 1.*format='links'"),
        ('{"links": [', "a.json", "cut off"),
        ('{"a": 1}', "a.json", "neither"),
    ],
)
def test_a_faulty_file_is_refused(read, text, name, message):
    with pytest.raises(qlp.QlpError, match=message):
        read(text, name)


NODES = [{"id": "a"}, {"id": "b"}, {"id": "c"}]
PATH = nx.path_graph("abc")


@pytest.mark.parametrize(
    "document",
    [
        {"nodes": NODES, "links": [[0, 1], [1, 2]]},
        {"nodes": NODES, "links": [{"source": 1, "target": 2}, {"source": 2, "target": 3}]},
        {"nodes": NODES, "links": [{"source": u, "target": v} for u, v in pairwise(NODES)]},
        {"vertices": list("abc"), "edges": {"e1": {"from": "a", "to": "b"}, "e2": ["b", "c"]}},
        {"graph": {"nodes": {n: {} for n in "abc"}, "edges": [["a", "b"], ["b", "c"]]}},
        {"edges": [{"id": 1, "nodes": ["a", "b"]}, {"id": 2, "nodes": ["b", "c"]}]},
        {"source": ["a", "b"], "target": ["b", "c"]},
        nx.adjacency_data(nx.Graph(PATH, name="path")),
        nx.cytoscape_data(PATH) | {"data": {"name": "path"}},
        nx.to_dict_of_lists(PATH),
        nx.to_dict_of_dicts(PATH),
    ],
)
def test_the_shapes_of_json(read, document):
    network = read(json.dumps(document))
    assert (network.nodes, links(network)) == (("a", "b", "c"), "a-b b-c")


def test_json_ids_come_before_positions_and_links_may_have_a_line_each(read):
    nodes = [{"id": 2}, {"id": 0}, {"id": 1}]
    assert links(read(json.dumps({"nodes": nodes, "links": [{"source": 0, "target": 1}]}))) == "0-1"
    assert links(read('{"src": "a", "dst": "b"}\n{"src": "b", "dst": "c"}\n')) == "a-b b-c"


def test_json_columns_of_unknown_names_are_not_lists_of_neighbours(read):
    text = json.dumps({"wer": list("abc"), "wen": list("bca")})
    with pytest.raises(qlp.QlpError, match="columns='wer,wen'"):
        read(text)
    assert links(read(text, columns="wer,wen")) == "a-b a-c b-c"


CX = [
    {"nodes": [{"@id": 7, "n": "a"}, {"@id": 8, "n": "b"}]},
    {"edges": [{"@id": 1, "s": 7, "t": 8, "i": "pp"}, {"@id": 2, "s": 8, "t": 9, "i": "pd"}]},
    {"nodes": [{"@id": 9, "n": "c"}]},
    {"edgeAttributes": [{"po": 1, "n": "score", "v": "0.5"}, {"po": [2], "n": "score", "v": 2}]},
]
CX2 = [
    {"CXVersion": "2.0"},
    {
        "attributeDeclarations": [
            {"nodes": {"name": {"a": "n"}}, "edges": {"score": {"a": "s", "v": 2}}}
        ]
    },
    {"nodes": [{"id": i, "v": {"n": name}} for i, name in enumerate("abc")]},
    {"edges": [{"s": 0, "t": 1, "v": {"s": 0.5}}, {"s": 1, "t": 2, "v": {"interaction": "pd"}}]},
]
NEO4J = """"_id","_labels","name","_start","_end","_type","score","interaction"
"4",":P","a",,,,,\n"5",":P","b",,,,,\n"6",":P","c",,,,,
,,,"4","5","KNOWS","0.5",""\n,,,"5","6","KNOWS","2","pd"
"""


@pytest.mark.parametrize(
    "text", [json.dumps(CX), json.dumps(CX2), NEO4J], ids=["CX", "CX2", "APOC"]
)
def test_exports_keep_their_names_and_attributes(read, text):
    network = read(text, weighted=True)
    assert (links(network), weights(network)) == ("a-b b-c", [0.5, 2])
    assert links(read(text, where="interaction=pd")) == "b-c"


def test_a_cx_export_that_the_server_broke_off_is_refused(read):
    with pytest.raises(qlp.QlpError, match="broke off"):
        read(json.dumps([*CX, {"status": [{"success": False, "error": "timeout"}]}]))


GEXF = """<gexf><graph><attributes class="node"><attribute id="0" title="bipartite">
<default>0</default></attribute></attributes><attributes class="edge">
<attribute id="0" title="score"><default>0.9</default></attribute><attribute id="1" title="x"/>
</attributes><node id="a"/><node id="c"/><node id="b"><attvalue for="0" value="1"/></node>
<edge source="a" target="b"/><edge source="b" target="c">
<attvalue for="0" value="9" start="1"/><attvalue for="0" value="0" start="2"/></edge>
</graph></gexf>"""


def test_gexf_defaults_stand_for_omitted_values_and_a_changing_value_keeps_its_largest(read):
    network = read(GEXF, weighted=True, min_confidence=0.5)
    assert (weights(network), second_side(network)) == ([0.9, 9], ["b"])


def test_a_pajek_project_may_open_with_other_data_and_give_times_for_weights(read):
    text = "*Partition p\n*Vertices 3\n1\n1\n2\n*Network n\n*Vertices 3\n*Edges\n1 2 4\n2 3 [1-5]"
    assert weights(read(text, weighted=True)) == [4, 1]
