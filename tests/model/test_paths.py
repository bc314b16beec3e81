"""The one path finder, as explanations and workbooks show it."""

from itertools import pairwise, product

import networkx as nx
import openpyxl
import pytest
import reference
from hypothesis import given

import qlp


def with_loops(graph):
    graph = graph.copy()
    graph.add_edges_from((node, node) for node in list(graph)[::2])
    return graph


@given(reference.graphs())
def test_the_paths_are_all_the_walks_of_two_or_three_steps(graph):
    graph = with_loops(graph)
    source, target = next(nx.non_edges(graph))
    walks = [(source, *inner, target) for n in (1, 2) for inner in product(graph, repeat=n)]
    expected = [walk for walk in walks if all(graph.has_edge(*step) for step in pairwise(walk))]
    why = qlp.explain(qlp.read_network(graph, keep_self_loops=True), source, target, "pa")
    assert sorted(path.nodes for path in why.paths) == sorted(expected)


@pytest.mark.parametrize("directed", [False, True])
def test_the_workbook_follows_self_loops_as_explain_does(tmp_path, directed):
    edges = [(str(u), str(v)) for u, v in with_loops(nx.karate_club_graph()).edges]
    model = qlp.fit(qlp.read_network(edges, keep_self_loops=True, directed=directed), "l3")
    model.predict(top=60).save(tmp_path / "links.xlsx")
    _, *rows = openpyxl.load_workbook(tmp_path / "links.xlsx")["links"].values
    along_loops = 0
    for source, target, _, _, count, names, *_ in rows:
        paths = [path.nodes for path in model.explain(str(source), str(target)).paths]
        along_loops += sum(len(set(path)) < len(path) for path in paths)
        inner = set().union(*paths) - {str(source), str(target)}
        assert count == len(inner)
        assert set(str(names).split(", ")) <= inner
    assert along_loops > 10
