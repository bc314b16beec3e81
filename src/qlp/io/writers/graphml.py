"""GraphML for Cytoscape and Gephi, with the status and the score of each link."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import IO, Any

from qlp.io.writers.cells import check_xml, finite_or_none
from qlp.io.writers.drawing import Drawing

_TYPES = {float: "double", int: "long", bool: "boolean", str: "string"}
# Tabs and line breaks too, as a parser would turn them into spaces.
_ESCAPES = {ord(character): f"&#{ord(character)};" for character in '"\t\n\r'} | str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
)


def write(drawing: Drawing, file: IO[bytes]) -> None:
    """Write the nodes, the known links and the predicted ones."""
    file.writelines(f"{line}\n".encode() for line in _lines(drawing))


def _lines(drawing: Drawing) -> Iterator[str]:
    ids = {position: _text(node["name"]) for position, node in drawing.nodes.items()}
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    for owner, types in (("node", drawing.node_types), ("edge", drawing.edge_types)):
        for field, kind in types.items():
            name = "int" if field == "bipartite" else _TYPES[kind]
            yield f'  <key id="{field}" for="{owner}" attr.name="{field}" attr.type="{name}"/>'
    yield f'  <graph edgedefault="{"directed" if drawing.directed else "undirected"}">'
    for position, attributes in drawing.nodes.items():
        yield f'    <node id="{ids[position]}">{_data(attributes)}</node>'
    for (source, target), attributes in drawing.edges.items():
        yield f'    <edge source="{ids[source]}" target="{ids[target]}">{_data(attributes)}</edge>'
    yield "  </graph>"
    yield "</graphml>"


def _data(attributes: Mapping[str, Any]) -> str:
    return "".join(
        f'<data key="{field}">{_text(value)}</data>'
        for field, value in attributes.items()
        if finite_or_none(value) is not None
    )


def _text(value: Any) -> str:
    if isinstance(value, str):
        return check_xml(value, "GraphML").translate(_ESCAPES)
    return str(value).lower()
