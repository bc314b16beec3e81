"""CX2, the exchange format of Cytoscape and NDEx, with a style that marks what is predicted."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import IO, Any

from qlp.io.writers.cells import finite_or_none
from qlp.io.writers.drawing import Drawing

_TYPES = {float: "double", int: "long", bool: "boolean", str: "string"}


def write(drawing: Drawing, file: IO[bytes]) -> None:
    """Write the aspects in the order that the format asks for, one to a line."""
    types: dict[str, Mapping[str, type]] = {
        "networkAttributes": {"name": str},
        "nodes": drawing.node_types,
        "edges": drawing.edge_types,
    }
    declarations = {
        aspect: {field: {"d": _TYPES[kind]} for field, kind in fields.items()}
        for aspect, fields in types.items()
    }
    aspects: dict[str, list[Any]] = {
        "attributeDeclarations": [declarations],
        "networkAttributes": [{"name": "Known and predicted links"}],
        "nodes": [{"id": node, "v": values} for node, values in drawing.nodes.items()],
        "edges": [
            {"id": number, "s": source, "t": target, "v": _finite(values)}
            for number, ((source, target), values) in enumerate(drawing.edges.items())
        ],
        "visualProperties": [_style(drawing)],
    }
    counts = [{"name": name, "elementCount": len(items)} for name, items in aspects.items()]
    parts = [
        {"CXVersion": "2.0", "hasFragments": False},
        {"metaData": counts},
        *({name: items} for name, items in aspects.items()),
        {"status": [{"success": True}]},
    ]
    lines = ",\n".join(json.dumps(part, ensure_ascii=False) for part in parts)
    file.write(f"[\n{lines}\n]\n".encode())


def _finite(values: Mapping[str, Any]) -> dict[str, Any]:
    return {field: value for field, value in values.items() if finite_or_none(value) is not None}


def _style(drawing: Drawing) -> dict[str, Any]:
    def where(attribute: str, value: Any, look: str) -> dict[str, Any]:
        definition = {"attribute": attribute, "type": _TYPES[type(value)]}
        return {"type": "DISCRETE", "definition": definition | {"map": [{"v": value, "vp": look}]}}

    label = {"type": "PASSTHROUGH", "definition": {"attribute": "label", "type": "string"}}
    nodes: dict[str, Any] = {"NODE_LABEL": label}
    if "query" in drawing.node_types:
        nodes["NODE_BACKGROUND_COLOR"] = where("query", True, "#0B5A8C")
        nodes["NODE_LABEL_COLOR"] = where("query", True, "#FFFFFF")
    node = {"NODE_SHAPE": "round-rectangle", "NODE_WIDTH": 80, "NODE_HEIGHT": 26}
    edge = {"EDGE_LINE_STYLE": "solid", "EDGE_LINE_COLOR": "#8793A1", "EDGE_WIDTH": 2}
    return {
        "default": {
            "network": {"NETWORK_BACKGROUND_COLOR": "#FFFFFF"},
            "node": node | {"NODE_BACKGROUND_COLOR": "#E3E8ED", "NODE_LABEL_COLOR": "#1C2530"},
            "edge": edge | {"EDGE_TARGET_ARROW_SHAPE": "triangle" if drawing.directed else "none"},
        },
        "nodeMapping": nodes,
        "edgeMapping": {
            "EDGE_LINE_STYLE": where("status", "predicted", "dashed"),
            "EDGE_LINE_COLOR": where("status", "predicted", "#D55E00"),
        },
    }
