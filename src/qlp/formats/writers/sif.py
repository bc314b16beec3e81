"""Cytoscape's SIF, with known or predicted as the interaction."""

from __future__ import annotations

import re
from typing import IO

from qlp.errors import QlpError
from qlp.formats.reading import shown
from qlp.formats.writers.cells import Columns
from qlp.formats.writers.drawing import edges, node_names
from qlp.network import Network


def write(columns: Columns, file: IO[bytes], network: Network) -> None:
    """Write every link and every lone node. SIF has no place for scores."""
    names = node_names(network)
    for name in filter(re.compile("[\t\r\n]").search, names):
        raise QlpError(
            f"SIF cannot hold the tab or line break in the name {shown(name)}. "
            "Write .graphml instead."
        )
    lone = set(range(len(names)))
    for (source, target), attributes in edges(columns, network).items():
        file.write(f"{names[source]}\t{attributes['status']}\t{names[target]}\n".encode())
        lone -= {source, target}
    file.writelines(f"{names[node]}\n".encode() for node in sorted(lone))
