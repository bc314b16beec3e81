"""GEXF, the format of Gephi."""

from __future__ import annotations

from qlp.formats.links import Links
from qlp.formats.readers.elements import Element, text_elements
from qlp.formats.readers.graph import Graph
from qlp.formats.reading import Reading
from qlp.formats.text import Text


def read_gexf(text: Text, reading: Reading) -> Links:
    """Read the nodes and edges, of all times if the graph is dynamic."""
    graph = Graph("GEXF", reading)
    titles: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    for element in text_elements(text, {"graph", "attributes", "node", "edge"}, reading):
        get = element.attributes.get
        if "directed" in (get("defaultedgetype"), get("type")):
            reading.note_directed()
        if element.tag == "attributes":
            declared = [inner.attributes for inner in element.inner if "id" in inner.attributes]
            of_class = titles.setdefault(get("class", "node"), {})
            of_class.update({each["id"]: each.get("title", each["id"]) for each in declared})
        elif element.tag == "node":
            graph.add_node(get("id"), _values(element, titles["node"]), element.line)
        elif element.tag == "edge":
            values = _values(element, titles["edge"])
            graph.add_link(get("source"), get("target"), values, element.line)
    return graph.labelled_links()


def _values(element: Element, titles: dict[str, str]) -> dict[str, str]:
    values = {k: v for k, v in element.attributes.items() if k in ("label", "weight", "kind")}
    for inner in element.inner:
        if inner.tag == "attvalue":
            key = inner.attributes.get("for") or inner.attributes.get("id", "")
            values[titles.get(key, key)] = inner.attributes.get("value", "")
    return values
