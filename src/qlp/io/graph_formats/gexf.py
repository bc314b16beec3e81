"""This module reads GEXF, the format of Gephi."""

from __future__ import annotations

from qlp.io.graph_formats.builder import GraphBuilder
from qlp.io.graph_formats.xml_elements import Element, text_elements
from qlp.io.links import Links
from qlp.io.numbers import to_number
from qlp.io.reading import Reading
from qlp.io.text import Text


def read_gexf(text: Text, reading: Reading) -> Links:
    """Read the nodes and edges, of all times if the graph is dynamic."""
    graph = GraphBuilder("GEXF", reading)
    titles: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    for element in text_elements(text, {"graph", "attributes", "node", "edge"}, reading):
        get = element.attributes.get
        if "directed" in (get("defaultedgetype"), get("type")):
            reading.note_directed()
        if element.tag == "attributes":
            kind, title = get("class", "node"), ""
            for inner in element.inner:  # A default follows the attribute that holds it.
                if "id" in inner.attributes:
                    title = inner.attributes.get("title", inner.attributes["id"])
                    titles.setdefault(kind, {})[inner.attributes["id"]] = title
                elif inner.tag == "default" and inner.text:
                    defaults.setdefault(kind, {})[title] = inner.text
        elif element.tag == "node":
            values = defaults["node"] | _attributes(element, titles["node"])
            graph.add_node(get("id"), values, element.line)
        elif element.tag == "edge":
            values = defaults["edge"] | _attributes(element, titles["edge"])
            if reading.directed and "type" in element.attributes:
                values["directed"] = element.attributes["type"]
            graph.add_link(get("source"), get("target"), values, element.line)
        elif reading.directed:  # A graph closes after its edges.
            graph.set_default("directed", get("defaultedgetype", "undirected"), element.line)
    return graph.links_named_by_labels()


def _attributes(element: Element, titles: dict[str, str]) -> dict[str, str]:
    """The attributes. Of a number that changes over time, the largest value is kept."""
    values: dict[str, str] = {}
    for inner in element.inner:
        if inner.tag == "attvalue":
            key = inner.attributes.get("for") or inner.attributes.get("id", "")
            title, value = titles.get(key, key), inner.attributes.get("value", "")
            if not to_number(value) < to_number(values.get(title)):
                values[title] = value
    own = {k: v for k, v in element.attributes.items() if k in ("label", "weight", "kind")}
    return own | values
