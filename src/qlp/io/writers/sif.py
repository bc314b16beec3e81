"""Cytoscape's SIF, with known or predicted as the interaction."""

from __future__ import annotations

import re
from typing import IO

from qlp.errors import QlpError
from qlp.io.reading import shown
from qlp.io.writers.drawing import Drawing


def write(drawing: Drawing, file: IO[bytes]) -> None:
    """Write every link and every lone node. SIF has no place for scores or labels."""
    names = {position: node["name"] for position, node in drawing.nodes.items()}
    for name in filter(re.compile("[\t\r\n]").search, names.values()):
        raise QlpError(
            f"SIF cannot hold the tab or line break in the name {shown(name)}. "
            "Write .graphml instead."
        )
    lone = set(names)
    for (source, target), attributes in drawing.edges.items():
        file.write(f"{names[source]}\t{attributes['status']}\t{names[target]}\n".encode())
        lone -= {source, target}
    file.writelines(f"{names[node]}\n".encode() for node in sorted(lone))
