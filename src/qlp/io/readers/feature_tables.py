"""Node features from files and objects, as rows of numbers."""

from __future__ import annotations

import io
import os
import zipfile
from collections.abc import Container, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from qlp.atomic import expanded
from qlp.errors import QlpError
from qlp.io.feature_values import checked_matrix, encoded
from qlp.io.links import FeatureTable
from qlp.io.names import clean_name
from qlp.io.numbers import are_numbers, is_missing, is_number, to_numbers
from qlp.io.readers.delimited import TextGrid
from qlp.io.readers.npz import is_npz, load_npz
from qlp.io.readers.tensors import as_array
from qlp.io.readers.xlsx import sheet_grids
from qlp.io.reading import Reading, shown
from qlp.io.streams import open_stream
from qlp.io.tables.grid import Grid
from qlp.io.text import Text

# Columns are searched for the names of the nodes as far as this.
_NAME_COLUMNS = 3


def read_feature_table(source: Any, nodes: Container[str], reading: Reading) -> FeatureTable:
    """Read a file, a frame, a mapping or a matrix. ``nodes`` help to tell which cells are names."""
    if isinstance(source, FeatureTable):
        return source
    if isinstance(source, str | os.PathLike):
        try:
            return _read_file(expanded(source), nodes, reading)
        except OSError as error:
            raise QlpError(f"Cannot read {reading.label}: {error.strerror or error}.") from error
    if isinstance(source, Mapping):
        return _read_mapping(source, reading)
    if hasattr(source, "column_names") or hasattr(source, "columns"):
        return _read_frame(source, nodes, reading)
    return FeatureTable(checked_matrix(source, reading))


def _read_file(path: Path, nodes: Container[str], reading: Reading) -> FeatureTable:
    with path.open("rb") as file:
        stream = open_stream(file, path.name, reading)
        if is_npz(stream):
            return _read_binary(".npz", stream.as_file(), nodes, reading)
        if stream.opening.startswith(b"PK\x03\x04"):
            with sheet_grids(stream, reading) as grids:
                first, *others = grids
                if others:
                    reading.note(f"Features are from the first sheet, {shown(first)}.")
                return _read_grid(grids[first], nodes)
        for kind, magic in _MAGIC.items():
            if stream.opening.startswith(magic):
                return _read_binary(kind, io.BytesIO(b"".join(stream.chunks)), nodes, reading)
        if b"\x89HDF" in stream.opening[:8] or stream.opening[:2] in (b"\x80\x04", b"\x80\x05"):
            raise reading.error("it is HDF5 or a pickle. Load it in Python, or save it as CSV.")
        return _read_grid(TextGrid(Text(stream, reading), reading), nodes)


_MAGIC = {"NumPy": b"\x93NUMPY", "Parquet": b"PAR1", "Matrix Market": b"%%MatrixMarket"}


def _read_binary(kind: str, file: Any, nodes: Container[str], reading: Reading) -> FeatureTable:
    try:
        if kind == "Parquet":
            from pyarrow import parquet

            return _read_frame(parquet.read_table(file), nodes, reading)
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
    if len(matrices) == 1 and len(arrays) <= 2:  # a matrix, perhaps with the names of its rows
        names = [
            array.tolist() for array in arrays.values() if array.shape == matrices[0].shape[:1]
        ]
        if len(names) == len(arrays) - 1:
            values = checked_matrix(matrices[0], reading)
            return FeatureTable(values, [*map(clean_name, names[0])] if names else None)
    return _read_mapping(arrays, reading)


def _read_mapping(source: Mapping[Any, Any], reading: Reading) -> FeatureTable:
    """For each node: a vector, a mapping of named values, or one value."""
    names, rows = list(source), [as_array(row) for row in source.values()]
    if rows and all(isinstance(row, Mapping) for row in rows):
        titles = list(dict.fromkeys(title for row in rows for title in row))
        columns = [[row.get(title) for row in rows] for title in titles]
        return FeatureTable(encoded(list(map(str, titles)), columns, reading), names)
    if rows and all(row is None or np.isscalar(row) for row in rows):
        return FeatureTable(encoded(["1"], [rows], reading), names)
    return FeatureTable(checked_matrix(rows, reading), names)


def _read_frame(frame: Any, nodes: Container[str], reading: Reading) -> FeatureTable:
    if hasattr(frame, "iloc"):
        titles = [frame.index.name, *frame.columns]
        columns = [frame.index.tolist(), *(column.tolist() for _, column in frame.items())]
        if type(frame.index).__name__ == "RangeIndex" and frame.index.name is None:
            # Numbers that pandas made up name the rows only where no column does.
            if _naming_column(columns[1:], nodes) is not None:
                titles, columns = titles[1:], columns[1:]
        else:
            return FeatureTable(encoded([*map(str, titles[1:])], columns[1:], reading), columns[0])
    else:
        table = frame.to_pydict() if hasattr(frame, "to_pydict") else frame.to_dict(as_series=False)
        titles, columns = list(table), list(table.values())
    return _named([str(title) for title in titles], columns, nodes, reading)


def _read_grid(grid: Grid, nodes: Container[str]) -> FeatureTable:
    reading, rows = grid.reading, list(grid.rows(0))
    if len(rows) < 2:
        raise reading.error("it needs a row for each node: its name, and then its features.")
    top, second = rows[0].cells, rows[1].cells
    if len(top) == 2 < len(second) and top == [str(len(rows) - 1), str(len(second) - 1)]:
        rows = rows[1:]  # The size line of word2vec and node2vec.
    elif len(top) == len(second) - 1 and not any(map(is_number, top)):
        top.insert(0, "")  # R gives the row names no title.
    width = len(rows[0].cells)
    if long := next((row for row in rows if any(row.cells[width:])), None):
        problem = f"there are {len(long.cells)} fields where the first row has {width}."
        raise reading.error(
            f"{problem} Put quotes around text that holds the separator.", long.line
        )
    cells = (row.cells[:width] + [""] * (width - len(row.cells)) for row in rows)
    columns = [list(column) for column in zip(*cells, strict=True)]
    titles = [str(number + 1) for number in range(width)]
    if _has_header(columns, nodes):
        titles = [column.pop(0) or title for column, title in zip(columns, titles, strict=True)]
    if _naming_column(columns, nodes) is None and _is_bare(columns):
        return FeatureTable(checked_matrix(np.column_stack([*map(to_numbers, columns)]), reading))
    return _named(titles, columns, nodes, reading)


def _has_header(columns: Sequence[list[str]], nodes: Container[str]) -> bool:
    position = _naming_column([column[1:] for column in columns], nodes) or 0
    name = columns[position][0]
    if clean_name(name) in nodes:
        return False
    is_counted = [column[0] for column in columns[1:]] == [*map(str, range(len(columns) - 1))]
    if not name.strip() or (is_counted and (len(columns) > 3 or not is_number(name))):
        return True  # A frame that was saved with no names but numbers.
    if any(are_numbers(c[1:]) and not (is_number(c[0]) or is_missing(c[0])) for c in columns):
        return True
    # A node's value is a number or a category that comes again; a title is neither.
    values = [column for i, column in enumerate(columns) if i != position]
    return not any(is_number(column[0]) or column[0] in column[1:] for column in values)


def _is_bare(columns: Sequence[list[str]]) -> bool:
    """Whether the first column is numbers that cannot be names: they repeat, or have fractions."""
    numbers = to_numbers(columns[0])
    return bool(
        np.isfinite(numbers).all() and (len(set(numbers)) < len(numbers) or any(numbers % 1))
    )


def _naming_column(columns: Sequence[list[Any]], nodes: Container[str]) -> int | None:
    """Of the first columns, the one that names most nodes. Small counts and flags name none."""
    counts = []
    for position, column in enumerate(columns[:_NAME_COLUMNS]):
        names = set(map(clean_name, column))
        is_key = len(names) > 0.9 * len(column) and (position == 0 or len(names) == len(column))
        counts.append(sum(name in nodes for name in names) * is_key)
    return int(np.argmax(counts)) if any(counts) else None


def _named(
    titles: list[str], columns: list[list[Any]], nodes: Container[str], reading: Reading
) -> FeatureTable:
    if not columns or not columns[0]:
        raise reading.error("it is empty. Give a row for each node.")
    position = _naming_column(columns, nodes) or 0
    del titles[position]
    names = list(map(clean_name, columns.pop(position)))
    if "" in names:
        raise reading.error(f"row {names.index('') + 1:,} names no node. Complete or remove it.")
    if position and list(map(clean_name, columns[0])) == [*map(str, range(len(names)))]:
        del titles[0], columns[0]  # The index of a frame that was saved.
    return FeatureTable(encoded(titles, columns, reading), names)
