"""Parquet files."""

from __future__ import annotations

import io
from typing import Any

from qlp.errors import QlpError
from qlp.io.links import Links, Place
from qlp.io.names import to_text
from qlp.io.readers import databases
from qlp.io.reading import Reading
from qlp.io.streams import Stream
from qlp.io.tables.column import Column
from qlp.io.tables.extract import table_links
from qlp.io.tables.table import SAMPLE_ROWS, Table, row_place

# The least that a row takes once loaded, however well it packs.
_ROW_BYTES = 8


def read_parquet(stream: Stream, reading: Reading) -> Links:
    """Read a table of links, loading only the columns in use."""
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
        names = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
        # Left as dictionaries, a long name that repeats is held once.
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
        table = databases.specialise(Table("Parquet", names, sample, load), reading)
        return table_links(table, reading)
    except (QlpError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        problem = f"the Parquet file is damaged or cut off ({str(error).strip()}). Export it again."
        raise reading.error(problem) from error


def _checked(array: Any) -> Column:
    array.validate(full=True)  # In a damaged file, a row may point past its dictionary.
    return Column.of_arrow(array)
