"""Reads node features from a table, a mapping or a matrix, as rows of numbers."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qlp.errors import QlpError
from qlp.io.feature_values import checked_matrix, encode_columns
from qlp.io.links import FeatureTable
from qlp.io.names import clean_name
from qlp.io.numbers import to_numbers
from qlp.io.readers.npz import is_npz, load_npz
from qlp.io.readers.tensors import as_array
from qlp.io.reading import Reading
from qlp.io.streams import Stream, is_file, open_source
from qlp.io.tables.in_memory import cell_text, is_frame
from qlp.io.tables.node_rows import Content, NodeRows
from qlp.io.tables.reader import open_table
from qlp.io.tables.table import Table
from qlp.network.names import NodeNames

# The names of the nodes are looked for in this many first columns. That leaves room for a saved
# index and a second id, while a later column of counts is never taken for them.
_NAME_COLUMNS = 3
# The bytes that each format of matrices begins with.
_MAGIC_BYTES = {"NumPy": b"\x93NUMPY", "Matrix Market": b"%%MatrixMarket"}


def read_feature_table(source: Any, nodes: NodeNames, reading: Reading) -> FeatureTable:
    """Read a file, a frame, a mapping or a matrix. ``nodes`` help to tell which cells are names."""
    if isinstance(source, FeatureTable):
        return source
    if is_file(source):
        with open_source(source, reading, "features") as stream:
            return _read_file(stream, nodes, reading)
    if isinstance(source, Mapping):
        return _read_mapping(source, reading)
    if hasattr(source, "iloc") and is_frame(source):
        return _read_pandas(source, nodes, reading)
    if is_frame(source):
        return _named_rows(*_load(source, nodes, reading), nodes, reading)
    return FeatureTable(checked_matrix(source, reading))


def _read_file(stream: Stream, nodes: NodeNames, reading: Reading) -> FeatureTable:
    if is_npz(stream):
        return _read_matrix_file(".npz", stream.as_file(), reading)
    for kind, magic in _MAGIC_BYTES.items():
        if stream.opening.startswith(magic):
            return _read_matrix_file(kind, io.BytesIO(b"".join(stream.chunks)), reading)
    if b"\x89HDF" in stream.opening[:8] or stream.opening[:2] in (b"\x80\x04", b"\x80\x05"):
        raise reading.error("it is HDF5 or a pickle. Load it in Python, or save it as CSV.")
    table, columns = _load(stream, nodes, reading)
    if len(columns) > 2 and _is_size_line([column[0] for column in columns], len(columns[0]) - 1):
        columns = [column[1:] for column in columns]
    if _name_column(columns, nodes) is None and _cannot_be_names(columns[0]):
        return FeatureTable(checked_matrix(np.column_stack([*map(to_numbers, columns)]), reading))
    return _named_rows(table, columns, nodes, reading)


def _is_size_line(row: list[Any], row_count: int) -> bool:
    """Whether a row only counts the nodes and dimensions below it, as in word2vec's files."""
    return list(map(cell_text, row)) == [str(row_count), str(len(row) - 1), *[""] * (len(row) - 2)]


def _read_matrix_file(kind: str, file: Any, reading: Reading) -> FeatureTable:
    try:
        if kind == "Matrix Market":
            from scipy.io import mmread

            return FeatureTable(checked_matrix(mmread(file), reading))
        if kind == "NumPy":
            return FeatureTable(checked_matrix(np.load(file, allow_pickle=False), reading))
        parts = zipfile.ZipFile(file).infolist()
        if any(part.filename == "shape.npy" for part in parts):
            return FeatureTable(checked_matrix(load_npz(file, reading), reading))
        reading.check_unpacked(sum(part.file_size for part in parts), file.seek(0, io.SEEK_END))
        file.seek(0)
        with np.load(file, allow_pickle=False) as loaded:
            arrays = dict(loaded)
    except QlpError:
        raise
    except Exception as error:  # These libraries have no one type for a damaged file.
        problem = f"the {kind} file is damaged, or holds no plain numbers ({error}). Save it again."
        raise reading.error(problem) from error
    matrices = [array for array in arrays.values() if array.ndim == 2]
    if len(matrices) == 1 and len(arrays) <= 2:  # A second array may name the matrix's rows.
        names = [
            array.tolist() for array in arrays.values() if array.shape == matrices[0].shape[:1]
        ]
        if len(names) == len(arrays) - 1:
            values = checked_matrix(matrices[0], reading)
            return FeatureTable(values, [*map(clean_name, names[0])] if names else None)
    return _read_mapping(arrays, reading)


def _read_mapping(source: Mapping[Any, Any], reading: Reading) -> FeatureTable:
    """Read a mapping that gives each node a vector, a mapping of named values, or one value."""
    names, rows = list(source), [as_array(row) for row in source.values()]
    if rows and all(isinstance(row, Mapping) for row in rows):
        titles = list(dict.fromkeys(title for row in rows for title in row))
        columns = [[row.get(title) for row in rows] for title in titles]
        return FeatureTable(encode_columns(list(map(str, titles)), columns, reading), names)
    if rows and all(row is None or np.isscalar(row) for row in rows):
        return FeatureTable(encode_columns(["1"], [rows], reading), names)
    return FeatureTable(checked_matrix(rows, reading), names)


def _read_pandas(frame: Any, nodes: NodeNames, reading: Reading) -> FeatureTable:
    """The index names the rows, unless pandas made it up and a column names them."""
    table, columns = _load(frame.reset_index(drop=True), nodes, reading)
    is_made_up = type(frame.index).__name__ == "RangeIndex" and frame.index.name is None
    if is_made_up and _name_column(columns, nodes) is not None:
        return _named_rows(table, columns, nodes, reading)
    return FeatureTable(encode_columns(table.names, columns, reading), frame.index.tolist())


def _load(source: Any, nodes: NodeNames, reading: Reading) -> tuple[Table, list[list[Any]]]:
    """A table, and the cells of each of its columns."""
    with open_table(source, reading, NodeRows(Content.FEATURES, nodes.__contains__)) as table:
        if not table.sample:
            raise reading.error("it needs a row for each node: its name, and then its features.")
        return table, [column.cells() for column in table.load_all()]


def _cannot_be_names(cells: list[Any]) -> bool:
    """Whether cells are numbers that repeat or have fractions."""
    numbers = to_numbers(cells)
    return bool(
        np.isfinite(numbers).all() and (len(set(numbers)) < len(numbers) or any(numbers % 1))
    )


def _name_column(columns: Sequence[list[Any]], nodes: NodeNames) -> int | None:
    """Of the first columns, the one that names most nodes. In a tie, exact ids win."""
    fits = []
    for position, column in enumerate(columns[:_NAME_COLUMNS]):
        names = {clean_name(cell_text(cell)) for cell in column}
        # Counts and flags may equal ids too, but they repeat. The first column may have a few
        # repeats, so that the user is told of them.
        is_key = len(names) > 0.9 * len(column) and (position == 0 or len(names) == len(column))
        found = [name for name in names if name in nodes] if is_key else []
        # Among measurements, a 2.0 that happens to equal an id names no node.
        if 0 < len(found) < len(names) and any(to_numbers(list(names)) % 1 > 0):
            found = [name for name in found if "." in name and nodes.exact(name) is not None]
        fits.append((len(found), sum(nodes.exact(name) is not None for name in found)))
    return fits.index(max(fits)) if max(fits)[0] else None


def _named_rows(
    table: Table, columns: list[list[Any]], nodes: NodeNames, reading: Reading
) -> FeatureTable:
    """The features in a table of which one column names the nodes."""
    position = _name_column(columns, nodes) or 0
    names = [table.to_node(cell_text(cell)) for cell in columns[position]]
    if "" in names:
        raise reading.error(f"row {names.index('') + 1:,} names no node. Complete or remove it.")
    others = [i for i in range(len(columns)) if i != position]
    if position and list(map(cell_text, columns[0])) == [str(row) for row in range(len(names))]:
        others.remove(0)  # This is the index of a frame that was saved.
    titles = [table.names[i] or str(i + 1) for i in others]
    return FeatureTable(encode_columns(titles, [columns[i] for i in others], reading), names)
