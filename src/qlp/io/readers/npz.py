"""This module reads NumPy archives: a matrix from ``scipy.sparse.save_npz``, or one array.

A pickle inside an archive is never loaded, because it could run code.
"""

from __future__ import annotations

import math
import zipfile
import zlib
from collections.abc import Callable
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from scipy import sparse

from qlp.errors import QlpError
from qlp.io.links import Links
from qlp.io.readers.objects import read_array, read_matrix_object
from qlp.io.reading import Reading
from qlp.io.streams import Stream, choose_part

# SciPy saves these arrays beside the data of each sparse format.
_INDEX_ARRAYS = {
    "csr": ("indices", "indptr"),
    "csc": ("indices", "indptr"),
    "bsr": ("indices", "indptr"),
    "dia": ("offsets",),
}


def is_npz(stream: Stream) -> bool:
    """Whether the stream is a zip archive whose first file is an array."""
    # The name of the first file starts at byte 30 of a zip archive, and its length is at byte 26.
    name_end = 30 + int.from_bytes(stream.opening[26:28], "little")
    return stream.opening.startswith(b"PK\x03\x04") and stream.opening[:name_end].endswith(b".npy")


def read_npz(stream: Stream, reading: Reading) -> Links:
    """Read a matrix or a list of links. Nodes are numbered from 0, as in Python."""
    content = load_npz(stream.as_file(), reading)
    links = (read_matrix_object if sparse.issparse(content) else read_array)(content, reading)
    return links.as_text("npz")


def load_npz(file: IO[bytes], reading: Reading) -> Any:
    """The sparse matrix in an archive, or the array that `part` names, or the only one."""
    try:
        with zipfile.ZipFile(file) as archive:
            entries = {entry.filename.removesuffix(".npy"): entry for entry in archive.infolist()}
            reading.check_unpacked(
                sum(entry.file_size for entry in entries.values()),
                sum(entry.compress_size for entry in entries.values()),
            )
            # Benchmark sets keep several matrices in one archive, as adj_data, attr_data and so on.
            prefixes = [name.removesuffix("shape") for name in entries if name.endswith("shape")]
            prefixes = [prefix for prefix in prefixes if f"{prefix}data" in entries]
            names = {prefix.rstrip("._"): prefix for prefix in prefixes} or dict.fromkeys(
                entries, ""
            )
            likely = [name for name in names if name.startswith(("adj", "edge_index", "edges"))]
            name = choose_part(list(names), likely or list(names), "array", reading)

            def load(part: str) -> Any:
                return _load_array(archive, entries[names[name] + part], reading)

            if not prefixes:
                return load(name)
            parts = {key.removeprefix(names[name]) for key in entries}
            return _load_sparse(load, parts, reading)
    except (QlpError, MemoryError):
        raise
    except (
        *(ValueError, KeyError, TypeError, IndexError, OverflowError, AttributeError),
        *(SyntaxError, TokenError, EOFError, OSError, RuntimeError, zipfile.BadZipFile, zlib.error),
    ) as error:
        raise reading.error(f"the NumPy archive is damaged ({error}). Save it again.") from error


def _load_array(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, reading: Reading) -> Any:
    with archive.open(entry) as file:
        is_version_1 = np.lib.format.read_magic(file) == (1, 0)
        formats = np.lib.format
        read_header = (
            formats.read_array_header_1_0 if is_version_1 else formats.read_array_header_2_0
        )
        shape, _, dtype = read_header(file)
        if dtype.hasobject:
            raise reading.error(
                "it holds a Python pickle, which could run code and is never loaded. "
                "Save the matrix with scipy.sparse.save_npz."
            )
        # NumPy reserves the declared size before it reads anything.
        if math.prod(max(size, 1) for size in shape) * max(dtype.itemsize, 1) > entry.file_size:
            raise ValueError("an array is shorter than it declares")
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False)


def _load_sparse(load: Callable[[str], Any], parts: set[str], reading: Reading) -> Any:
    format = load("format").astype(str).item() if "format" in parts else "csr"
    shape = tuple(map(int, load("shape")))
    reading.check_node_count(max(shape))
    if format == "coo":
        coordinates = tuple(load("coords")) if "coords" in parts else (load("row"), load("col"))
        return sparse.coo_array((load("data"), coordinates), shape=shape)
    arrays = load("data"), *map(load, _INDEX_ARRAYS[format])
    matrix = getattr(sparse, f"{format}_array")(arrays, shape=shape)
    if format != "dia":
        # SciPy's compiled code trusts the indices, and its check skips a matrix with no entries.
        matrix.check_format(full_check=True)
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("the rows overlap")
    return matrix
