"""Parquet, with names as strings."""

from __future__ import annotations

from typing import IO

import numpy as np

from qlp.io.writers.cells import TEXT_COLUMNS, Columns


def write(columns: Columns, file: IO[bytes]) -> None:
    """Write one row a link."""
    import pyarrow as pa
    from pyarrow import parquet

    arrays = [
        pa.array(list(map(str, cells)), pa.string())
        if field in TEXT_COLUMNS
        else pa.array(np.asarray(cells))
        for field, cells in columns.items()
    ]
    parquet.write_table(pa.table(arrays, names=list(columns)), file)
