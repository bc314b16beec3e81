"""Results into the format that the name of a file asks for."""

from __future__ import annotations

import gzip
from collections.abc import Callable
from pathlib import Path
from typing import IO, cast

from qlp.atomic import PathLike, atomic_write, check_writable
from qlp.errors import QlpError
from qlp.formats.writers import csv, graphml, json, parquet, sif, tsv, xlsx
from qlp.formats.writers.cells import Columns
from qlp.formats.writers.tsv import write_tsv
from qlp.network import Network

__all__ = ["check_output", "write_links", "write_tsv"]

_TABLE_WRITERS: dict[str, Callable[[Columns, IO[bytes]], None]] = {
    ".tsv": tsv.write,
    ".txt": tsv.write,
    ".csv": csv.write,
    ".xlsx": xlsx.write,
    ".json": json.write,
    ".parquet": parquet.write,
}
# These hold the known links too, for drawing.
_GRAPH_WRITERS = {".sif": sif.write, ".graphml": graphml.write}


def check_output(path: PathLike) -> None:
    """Refuse, before any long work, an unknown extension or a place that cannot be written."""
    check_writable(path)
    _extension(path)


def write_links(columns: Columns, path: PathLike, network: Network) -> None:
    """Write results whole or not at all. The columns begin with ``source`` and ``target``."""
    check_output(path)
    extension = _extension(path)

    def write(file: IO[bytes]) -> None:
        if extension in _GRAPH_WRITERS:
            _GRAPH_WRITERS[extension](columns, file, network)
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
    known = [*_TABLE_WRITERS, *_GRAPH_WRITERS]
    if extension not in known:
        raise QlpError(
            f"Cannot write {path}: {extension} is not an output format. Use {', '.join(known)}."
        )
    return extension
