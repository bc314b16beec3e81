"""JSON: a list with one object a link."""

from __future__ import annotations

import json
from typing import IO

from qlp.io.writers.cells import Columns, finite_or_none, rows


def write(columns: Columns, file: IO[bytes]) -> None:
    """Write one object to a line."""
    encode = json.JSONEncoder(ensure_ascii=False).encode
    file.write(b"[")
    for position, row in enumerate(rows(columns)):
        record = dict(zip(columns, map(finite_or_none, row), strict=True))
        file.write(f"{',' if position else ''}\n  {encode(record)}".encode())
    file.write(b"\n]\n")
