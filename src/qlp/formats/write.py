"""Results into the file that the user names."""

from __future__ import annotations

import io
from collections.abc import Mapping
from typing import Any, TextIO

import numpy as np

from qlp.atomic import PathLike, check_writable, write_text
from qlp.network import Network


def check_output(path: PathLike) -> None:
    """Refuse a bad extension or place before any long work."""
    check_writable(path)


def write_links(columns: Mapping[str, Any], path: PathLike, network: Network) -> None:
    """Write links in the format that the extension names."""
    text = io.StringIO()
    write_tsv(columns, text)
    write_text(path, text.getvalue())


def write_tsv(columns: Mapping[str, Any], stream: TextIO) -> None:
    """Write a header and one line a link."""
    cells = [c.tolist() if isinstance(c, np.ndarray) else c for c in columns.values()]
    stream.write("\t".join(columns) + "\n")
    stream.writelines("\t".join(map(str, row)) + "\n" for row in zip(*cells, strict=True))
