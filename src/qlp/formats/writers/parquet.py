"""Parquet, with names as strings."""

from __future__ import annotations

from typing import IO

import numpy as np

from qlp.formats.writers.cells import Columns


def write(columns: Columns, file: IO[bytes]) -> None:
    """Write one row a link."""
    import pyarrow as pa
    from pyarrow import parquet

    sources, targets, *values = columns.values()
    arrays = [pa.array(list(map(str, names)), pa.string()) for names in (sources, targets)]
    arrays += [pa.array(np.asarray(column)) for column in values]
    parquet.write_table(pa.table(arrays, names=list(columns)), file)
