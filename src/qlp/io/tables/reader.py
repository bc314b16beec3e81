"""The one way from any source of rows to a :class:`Table`.

A source is a path, standard input, an open file, a data frame or rows in memory. A file may be
compressed or archived, and holds delimited text, a workbook or Parquet. Reading takes two steps.
:func:`open_cells` finds the cells, and :func:`grid_table` parts the rows of data from the title,
the header and the totals. Links take the steps one at a time, because their cells may also be a
matrix or lists of neighbours. Everything else calls :func:`open_table`:

>>> import io
>>> results = io.StringIO("Screen of May\\nbait;prey;outcome\\na;b;1\\nb;c;0\\nTotal;;1")
>>> with open_table(results, Reading("the results")) as table:
...     table.names, [column.cells() for column in table.load_all()]
(['bait', 'prey', 'outcome'], [['a', 'b'], ['b', 'c'], ['1', '0']])
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from qlp.io.readers.delimited import TextGrid
from qlp.io.readers.parquet import parquet_table
from qlp.io.readers.separator import separator_by_nodes
from qlp.io.readers.xlsx import sheet_grids
from qlp.io.reading import Reading, shown
from qlp.io.streams import Stream, choose_part, is_file, open_source
from qlp.io.tables.grid import Grid
from qlp.io.tables.header import MOST_TITLE_ROWS
from qlp.io.tables.in_memory import frame_table, is_frame, rows_table
from qlp.io.tables.node_rows import Content, NodeRows
from qlp.io.tables.structure import grid_table
from qlp.io.tables.table import Table
from qlp.io.tables.vocabulary import find_pairs
from qlp.io.text import Text

# The bytes that each binary kind of table begins with. A workbook is a zip file.
_MAGIC_BYTES = {"xlsx": b"PK\x03\x04", "parquet": b"PAR1\x15"}


@contextmanager
def open_table(source: Any, reading: Reading, nodes: NodeRows | None = None) -> Iterator[Table]:
    """Open any source as a table. Its columns must be loaded before the block ends.

    Args:
        source: A path, ``"-"``, an open file, a :class:`Stream`, a data frame or rows in memory.
        reading: The user's options. It also collects the notes and warnings.
        nodes: What is known of a table that describes nodes. Without it, each row is expected to
            name a pair of nodes.
    """
    with ExitStack() as stack:
        if is_file(source):
            content = nodes.content.value if nodes else "pairs"
            source = stack.enter_context(open_source(source, reading, content))
        if isinstance(source, Stream):
            cells = stack.enter_context(open_cells(source, reading, nodes))
            table = grid_table(cells, reading, nodes) if isinstance(cells, Grid) else cells
        else:
            table = frame_table(source) if is_frame(source) else rows_table(source)
        yield table.without_repeated_headers(reading)


def binary_format(stream: Stream, reading: Reading) -> str | None:
    """``"xlsx"`` or ``"parquet"`` if the content or the user says so, and otherwise None."""
    for format, magic in _MAGIC_BYTES.items():
        if stream.opening.startswith(magic) or reading.format == format:
            return format
    return None


@contextmanager
def open_cells(
    stream: Stream, reading: Reading, nodes: NodeRows | None = None
) -> Iterator[Grid | Table]:
    """The cells of a file. Parquet names its own columns, so it gives a table at once."""
    format = binary_format(stream, reading)
    if format == "parquet":
        with parquet_table(stream, reading, keep_vectors=nodes is not None) as table:
            yield table
    elif format == "xlsx":
        with sheet_grids(stream, reading) as sheets:
            yield _node_sheet(sheets, nodes, reading) if nodes else _pair_sheet(sheets, reading)
    elif nodes:
        text = Text(stream, reading, nodes.is_name_with_mark)
        yield TextGrid(text, reading, separator_by_nodes(text, nodes))
    else:
        yield TextGrid(Text(stream, reading), reading)


def _pair_sheet(sheets: dict[str, Grid], reading: Reading) -> Grid:
    """The sheet that the user names, the only one, or the one whose header names two ends."""
    with_header = [
        title
        for title, grid in sheets.items()
        if any(find_pairs(row.cells) for row in grid.head[:MOST_TITLE_ROWS])
    ]
    # With named sides, the header of qlp's own list has their names, which may be any words.
    likely = with_header or [title for title in sheets if title == "links"] or list(sheets)
    return sheets[choose_part(list(sheets), likely, "sheet", reading)]


def _node_sheet(sheets: dict[str, Grid], nodes: NodeRows, reading: Reading) -> Grid:
    """The sheet that names the most nodes or, for features, the first that names any."""
    if len(sheets) == 1:
        return next(iter(sheets.values()))
    rows = {title: list(grid.rows(0)) for title, grid in sheets.items()}

    def node_count(title: str) -> int:
        counts = nodes.count_by_column([row.cells for row in rows[title]])
        if nodes.content is Content.LIST:
            return sum(counts)
        if len(counts) < 2:  # Labels and features need a column beside the names.
            return -1
        return min(max(counts), 1) if nodes.content is Content.FEATURES else max(counts)

    best = max(rows, key=node_count)
    reading.note(f"Read the {nodes.content.value} from the sheet {shown(best)}.")
    return Grid("xlsx", iter(rows[best]), reading)
