"""This module writes results in the format that the extension of the file asks for."""

from __future__ import annotations

import gzip
from collections.abc import Callable
from pathlib import Path
from typing import IO, TextIO, cast

from qlp.arrays import Ints
from qlp.atomic import PathLike, atomic_write, check_writable
from qlp.errors import QlpError
from qlp.io.writers import graphs, xlsx
from qlp.io.writers.cells import Columns
from qlp.io.writers.tables import tsv_pieces, write_csv, write_json, write_parquet, write_tsv_file
from qlp.network import Network

_TABLE_WRITERS: dict[str, Callable[[Columns, IO[bytes]], None]] = {
    ".tsv": write_tsv_file,
    ".txt": write_tsv_file,
    ".csv": write_csv,
    ".json": write_json,
    ".parquet": write_parquet,
}
_WORKBOOK = ".xlsx"
# These formats hold the known links too, so that the results can be drawn among them.
_GRAPH_WRITERS = {
    ".sif": graphs.write_sif,
    ".graphml": graphs.write_graphml,
    ".cx2": graphs.write_cx2,
}


def check_output(path: PathLike, surroundings: bool = False) -> None:
    """Refuse, before any long work, an unknown extension or a place that cannot be written."""
    check_writable(path)
    if _extension(path) not in _GRAPH_WRITERS and surroundings:
        raise QlpError(f"`surroundings` needs a graph to write: {', '.join(_GRAPH_WRITERS)}.")


def is_workbook(path: PathLike) -> bool:
    """Whether the path names an Excel workbook, which can hold further sheets."""
    return _extension(path) == _WORKBOOK


def write_tsv(columns: Columns, stream: TextIO) -> None:
    """Write a header and one line a link to a text stream."""
    stream.writelines(str(piece, "utf-8") for piece in tsv_pieces(columns))


def write_links(
    columns: Columns,
    path: PathLike,
    network: Network,
    *,
    query: Ints | None = None,
    surroundings: bool = False,
    sheets: xlsx.Sheets | None = None,
) -> None:
    """Write results whole or not at all. The columns begin with the two ends of the links.

    A graph marks the nodes at the positions ``query``, and may hold only their ``surroundings``.
    """
    check_output(path, surroundings)
    extension = _extension(path)

    def write(file: IO[bytes]) -> None:
        if extension in _GRAPH_WRITERS:
            graph = graphs.result_graph(columns, network, query, surroundings)
            _GRAPH_WRITERS[extension](graph, file)
        elif extension == _WORKBOOK:
            xlsx.write(columns, file, sheets or {})
        else:
            _TABLE_WRITERS[extension](columns, file)

    with atomic_write(path) as file:
        if Path(path).suffix.lower() == ".gz":
            # With no name or time inside, equal results give equal files.
            with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
                write(cast(IO[bytes], packed))
        else:
            write(file)


def _extension(path: PathLike) -> str:
    extension = Path(Path(path).name.lower().removesuffix(".gz")).suffix or ".tsv"
    known = [*_TABLE_WRITERS, _WORKBOOK, *_GRAPH_WRITERS]
    if extension not in known:
        raise QlpError(
            f"Cannot write {path}: {extension} is not an output format. Use {', '.join(known)}."
        )
    return extension
