"""This module reads GraphML, as NetworkX, igraph, Gephi, Cytoscape and yEd write it."""

from __future__ import annotations

from qlp.io.graph_formats.builder import GraphBuilder
from qlp.io.graph_formats.xml_elements import Element, text_elements
from qlp.io.links import Links
from qlp.io.reading import Reading
from qlp.io.text import Text


def read_graphml(text: Text, reading: Reading) -> Links:
    """Read the nodes and edges. Nested graphs are flattened."""
    graph = GraphBuilder("GraphML", reading)
    names: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    for element in text_elements(text, {"key", "graph", "node", "edge", "hyperedge"}, reading):
        get = element.attributes.get
        if get("edgedefault") == "directed" or get("directed") in ("true", "1"):
            reading.note_directed()
        if element.tag == "key":
            name = names[get("id", "")] = get("attr.name") or get("id", "")
            default = next((inner.text for inner in element.inner if inner.tag == "default"), "")
            for kind, values in defaults.items():
                if default and get("for", "all") in (kind, "all"):
                    values[name] = default
        elif element.tag == "node":
            graph.add_node(get("id"), defaults["node"] | _attributes(element, names), element.line)
        elif element.tag == "edge":
            attributes = defaults["edge"] | _attributes(element, names)
            if "directed" in element.attributes:
                attributes["directed"] = element.attributes["directed"]
            graph.add_link(get("source"), get("target"), attributes, element.line)
        elif element.tag == "hyperedge":
            problem = "a hyperedge is not a link between two nodes. Replace it with edges."
            raise reading.error(problem, element.line)
        else:
            if reading.directed and get("edgedefault"):  # A graph closes after its edges.
                graph.set_default("directed", get("edgedefault", ""), element.line)
            if element.depth == 1:
                graph.count_graph(element.line)
    return graph.links_named_by_labels()


def _attributes(element: Element, names: dict[str, str]) -> dict[str, str]:
    data = {
        name: value for name, value in element.attributes.items() if name in ("weight", "label")
    }
    for inner in element.inner:
        if inner.tag == "data" and inner.text:
            key = inner.attributes.get("key", "")
            data[names.get(key, key)] = inner.text
        elif inner.tag == "NodeLabel" and inner.text:  # yEd keeps the name in its drawing.
            data.setdefault("label", inner.text)
    return data
