"""Reads a Parquet file as a table, loading only the columns that are asked for."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qlp.errors import QlpError
from qlp.io.links import Place
from qlp.io.names import to_text
from qlp.io.reading import Reading
from qlp.io.streams import Stream
from qlp.io.tables.column import Column
from qlp.io.tables.in_memory import frame_table
from qlp.io.tables.table import SAMPLE_ROWS, Table, row_place

# In memory a row takes two 32-bit node numbers, however well the file is compressed.
_ROW_BYTES = 8


@contextmanager
def parquet_table(stream: Stream, reading: Reading, *, keep_vectors: bool) -> Iterator[Table]:
    """The table of a file. Columns of lists are left out unless ``keep_vectors``."""
    import pyarrow as pa
    from pyarrow import parquet

    source = stream.as_file()
    size = source.seek(0, io.SEEK_END)
    try:
        file = parquet.ParquetFile(source)
        metadata = file.metadata
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        unpacked = sum(max(group.total_byte_size, group.num_rows * _ROW_BYTES) for group in groups)
        reading.check_unpacked(unpacked, size)
        if keep_vectors:
            whole = file.read(use_threads=False)
            whole.validate(full=True)
            yield frame_table(whole)
            return
        names = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
        # With dictionary encoding, a name that repeats is held in memory once.
        file = parquet.ParquetFile(source, metadata=metadata, read_dictionary=names)

        def load(wanted: list[int]) -> tuple[list[Column], Place]:
            tables = (file.read([names[i]], use_threads=False) for i in wanted)
            columns = [_checked(table.column(0)) for table in tables]
            if len({len(column.codes) for column in columns}) > 1:
                raise ValueError("its columns differ in length")
            return columns, row_place

        first = next(file.iter_batches(SAMPLE_ROWS, columns=names, use_threads=False), None)
        if first is None:
            raise reading.no_links()
        cells = [_checked(pa.chunked_array([each])).map(to_text) for each in first.columns]
        sample = [[column[row] for column in cells] for row in range(len(first))]
        yield Table("Parquet", names, sample, load)
    except (QlpError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        problem = f"the Parquet file is damaged or cut off ({str(error).strip()}). Export it again."
        raise reading.error(problem) from error


def _checked(array: Any) -> Column:
    array.validate(full=True)  # In a damaged file, a row may point past its dictionary.
    return Column.of_arrow(array)
