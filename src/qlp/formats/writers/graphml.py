"""GraphML for Cytoscape and Gephi, with the status and the score of each link."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import IO, Any

import numpy as np

from qlp.formats.writers.cells import Columns, check_xml, finite_or_none
from qlp.formats.writers.drawing import edges, node_names
from qlp.network import Network

_TYPES = {"f": "double", "i": "long", "u": "long", "b": "boolean"}
# Tabs and line breaks too, as a parser would turn them into spaces.
_ESCAPES = {ord(character): f"&#{ord(character)};" for character in '"\t\n\r'} | str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
)


def write(columns: Columns, file: IO[bytes], network: Network) -> None:
    """Write every node, every known link and every predicted one."""
    file.writelines(f"{line}\n".encode() for line in _lines(columns, network))


def _lines(columns: Columns, network: Network) -> Iterator[str]:
    names = [check_xml(name, "GraphML") for name in node_names(network)]
    ids = [name.translate(_ESCAPES) for name in names]
    # Gephi shows the label, and Cytoscape the name.
    keys = [("node", "label", "string"), ("node", "name", "string"), ("edge", "status", "string")]
    keys += [("node", "bipartite", "int")] * (network.sides is not None)
    keys += [("edge", "weight", "double")] * network.weighted
    for field, values in list(columns.items())[2:]:
        keys.append(("edge", field, _TYPES.get(np.asarray(values).dtype.kind, "string")))

    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    for owner, field, kind in keys:
        yield f'  <key id="{field}" for="{owner}" attr.name="{field}" attr.type="{kind}"/>'
    yield '  <graph edgedefault="undirected">'
    for position, name in enumerate(names):
        side = None if network.sides is None else int(network.sides[position])
        data = _data({"label": name, "name": name, "bipartite": side})
        yield f'    <node id="{ids[position]}">{data}</node>'
    for (source, target), attributes in edges(columns, network).items():
        yield f'    <edge source="{ids[source]}" target="{ids[target]}">{_data(attributes)}</edge>'
    yield "  </graph>"
    yield "</graphml>"


def _data(attributes: Mapping[str, Any]) -> str:
    return "".join(
        f'<data key="{field}">{str(value).translate(_ESCAPES)}</data>'
        for field, value in attributes.items()
        if finite_or_none(value) is not None
    )
