"""Reads node features from a table, a mapping, a matrix or FASTA, as rows of numbers."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qlp.errors import QlpError, did_you_mean
from qlp.io.feature_values import checked_matrix, encode_columns
from qlp.io.links import FeatureTable
from qlp.io.names import clean_name
from qlp.io.naming.json_tables import json_table, load_json
from qlp.io.numbers import is_missing, is_number, to_numbers
from qlp.io.readers.fasta import is_fasta, read_fasta
from qlp.io.readers.npz import is_npz, load_npz
from qlp.io.readers.tensors import as_array
from qlp.io.reading import Reading, counted, listed, shown
from qlp.io.streams import Stream, is_file, open_source
from qlp.io.tables.in_memory import cell_text, columns_table, frame_columns, is_frame
from qlp.io.tables.node_rows import (
    MOST_COLUMNS,
    Content,
    NodeRows,
    instead_of_index,
    is_id_heading,
    is_saved_index,
)
from qlp.io.tables.reader import open_table
from qlp.io.tables.table import Table
from qlp.io.tables.vocabulary import is_total, key
from qlp.network.names import NodeNames

# Numbers are taken for ids in this many first columns, which leaves room for a saved index and a
# second id. Further on they may well be counts, so they must mostly be nodes, and have no rival.
_FIRST_COLUMNS = 3
# The bytes that each format of matrices begins with.
_MAGIC_BYTES = {"NumPy": b"\x93NUMPY", "Matrix Market": b"%%MatrixMarket"}


class ColumnChoice:
    """The option ``feature_columns``. With several tables, each name has to be in one of them."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._unused = dict.fromkeys(names)
        self._headings: list[str] = []

    def positions(self, table: Table, reading: Reading) -> tuple[list[int], list[int]]:
        """The columns of a table that are chosen, and those that are left out."""
        chosen: list[int] = []
        left_out: list[int] = []
        self._headings += filter(None, table.names)
        for name in self._names:
            is_left_out = name.startswith("-") and name not in table.names
            try:
                found = table.find(name[1:] if is_left_out else name, reading)
            except QlpError:
                continue
            (left_out if is_left_out else chosen).extend(found)
            self._unused.pop(name, None)
        return chosen, left_out

    def refuse_unused(self) -> None:
        """Refuse a name that no table had."""
        for name in self._unused:
            hint = did_you_mean(name.removeprefix("-"), self._headings)
            if self._headings and not hint:
                hint = f" The columns are {listed(self._headings)}."
            raise QlpError(f"`feature_columns`: no table has a column {shown(name)}.{hint}")


def read_feature_table(
    source: Any, nodes: NodeNames, choice: ColumnChoice, reading: Reading
) -> FeatureTable:
    """Read a file, a frame, a mapping or a matrix. ``nodes`` help to tell which cells are names."""
    if isinstance(source, FeatureTable):
        return source
    if is_file(source):
        with open_source(source, reading, "features") as stream:
            return _read_file(stream, nodes, choice, reading)
    if isinstance(source, Mapping):
        return _read_mapping(source, nodes, choice, reading)
    if hasattr(source, "iloc") and (is_frame(source) or source.dtype.kind == "O"):
        return _read_table(_with_index(source), nodes, choice, reading)
    if hasattr(source, "iloc"):
        return FeatureTable(checked_matrix(source, reading), source.index.tolist())
    if is_frame(source):
        return _read_rows(source, nodes, choice, reading)
    return FeatureTable(checked_matrix(source, reading))


def _read_file(
    stream: Stream, nodes: NodeNames, choice: ColumnChoice, reading: Reading
) -> FeatureTable:
    """Hand a file to the reader of its format. Only here are formats told apart, by content."""
    if is_npz(stream):
        return _read_matrix_file(".npz", stream.as_file(), reading)
    if is_fasta(stream):
        return read_fasta(stream, nodes, reading)
    for kind, magic in _MAGIC_BYTES.items():
        if stream.opening.startswith(magic):
            return _read_matrix_file(kind, io.BytesIO(b"".join(stream.chunks)), reading)
    if b"\x89HDF" in stream.opening[:8] or stream.opening[:2] in (b"\x80\x04", b"\x80\x05"):
        raise reading.error("it is HDF5 or a pickle. Load it in Python, or save it as CSV.")
    if not isinstance(content := load_json(stream, reading), Stream):
        return _read_table(json_table(content, nodes.__contains__, reading), nodes, choice, reading)
    return _read_rows(content, nodes, choice, reading)


def _read_rows(
    source: Any, nodes: NodeNames, choice: ColumnChoice, reading: Reading
) -> FeatureTable:
    with open_table(source, reading, NodeRows(Content.FEATURES, nodes.__contains__)) as table:
        return _read_table(table, nodes, choice, reading)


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
    if all(array.ndim == 0 for array in arrays.values()):
        column = [array.item() for array in arrays.values()]
        return FeatureTable(encode_columns(["1"], [column], reading), list(arrays))
    return FeatureTable(checked_matrix(list(arrays.values()), reading), list(arrays))


def _read_mapping(
    source: Mapping[Any, Any], nodes: NodeNames, choice: ColumnChoice, reading: Reading
) -> FeatureTable:
    """Read a mapping that gives each node a vector, named values, categories or one value."""
    names, rows = list(source), [as_array(row) for row in source.values()]
    if rows and all(isinstance(row, Mapping) for row in rows):
        return _read_table(json_table(source, nodes.__contains__, reading), nodes, choice, reading)
    words = (item for row in rows if isinstance(row, list | tuple | set) for item in row)
    has_words = any(isinstance(item, str) and not is_number(item) for item in words)
    if has_words or (rows and all(row is None or np.isscalar(row) for row in rows)):
        return FeatureTable(encode_columns(["1"], [rows], reading), names)
    return FeatureTable(checked_matrix(rows, reading), names)


def _with_index(frame: Any) -> Table:
    """A pandas frame as it would be saved, with its index as the first column."""
    labels, cells = frame_columns(frame if is_frame(frame) else frame.to_frame())

    def with_index(i: int, count: int | None) -> list[Any]:
        return cells(i - 1, count) if i else list(frame.index[:count].tolist())

    table = columns_table("frame", [frame.index.name or "", *labels], with_index)
    return replace(table, to_node=lambda cell: cell)


def _read_table(
    table: Table, nodes: NodeNames, choice: ColumnChoice, reading: Reading
) -> FeatureTable:
    """The features in a table, of which one column names the nodes unless it is a bare matrix."""
    if not table.sample:
        raise reading.error("it needs a row for each node: its name, and then its features.")
    columns = [column.cells() for column in table.load_all()]
    if len(columns) > 2 and _is_size_line([column[0] for column in columns], len(columns[0]) - 1):
        columns = [column[1:] for column in columns]
    chosen, left_out = choice.positions(table, reading)
    ids = _id_column(table, columns, nodes, chosen[:1], left_out)
    used = [i for i in chosen if i != ids] or [i for i in range(len(columns)) if i != ids]
    used = [i for i in dict.fromkeys(used) if i not in left_out]
    if ids is None and used and _cannot_be_names(columns[0]):
        numbers = [to_numbers(columns[i], decimal_comma=table.decimal_comma) for i in used]
        return FeatureTable(checked_matrix(np.column_stack(numbers), reading))
    ids = ids or 0
    if not chosen[1:]:
        used = [i for i in used if i > 1 or not (ids and _is_index(table.names, i, columns[i]))]
    used = [i for i in used if i != ids]
    names = _names_in(columns[ids], table)
    while len(names) > 1 and names[-1] not in nodes and _sums_up(names[-1]):
        reading.note(f"Skipped the row {shown(names.pop())} of {reading.label}, as it is no node.")
        columns = [cells[:-1] for cells in columns]
    # A dash or NA is a missing name, unless a node is called so.
    kept = [i for i, name in enumerate(names) if not is_missing(name) or name in nodes]
    if not kept:
        raise reading.error(
            f"column {table.title(ids)} names no node. Choose with `feature_columns`."
        )
    if skipped := len(names) - len(kept):
        reading.warn(f"Skipped {counted(skipped, 'row')} of {reading.label} without a node's name.")
        names, columns = [names[i] for i in kept], [[cells[i] for i in kept] for cells in columns]
    if ids:
        reading.note(f"The nodes of {reading.label} are in column {table.title(ids)}.")
    titles = [table.names[i] or str(i + 1) for i in used]
    values = encode_columns(titles, [columns[i] for i in used], reading, table.decimal_comma)
    return FeatureTable(values, names, table.names[ids])


def _sums_up(name: Hashable) -> bool:
    """Whether a last row's name announces a total or another statistic of the rows above."""
    return is_total(name) or key(name) in ("mean", "average", "avg", "median", "sd", "min", "max")


def _names_in(cells: list[Any], table: Table) -> list[Hashable]:
    """The cells of a column as names. A tuple in a frame's index may be a node as it is."""
    return [c if isinstance(c, tuple) else clean_name(table.to_node(cell_text(c))) for c in cells]


def _is_index(headings: Sequence[str], position: int, cells: list[Any]) -> bool:
    """Whether a column beside the ids is the index of a frame, which describes no node."""
    texts = list(map(cell_text, cells))
    if position == 0 and texts == [str(row) for row in range(len(texts))]:
        return True
    is_unique = len(set(texts)) == len(texts) and headings[position] != "x"
    return any(headings) and is_unique and is_saved_index(headings[position], texts)


def _cannot_be_names(cells: list[Any]) -> bool:
    """Whether cells are numbers that repeat or have fractions."""
    numbers = to_numbers(cells)
    return bool(
        np.isfinite(numbers).all() and (len(set(numbers)) < len(numbers) or any(numbers % 1))
    )


def _id_column(
    table: Table, columns: list[list[Any]], nodes: NodeNames, asked: list[int], left_out: list[int]
) -> int | None:
    """The column that the user put first, if it names nodes, or else the one that names most."""
    keys: dict[int, list[str]] = {}
    fits: dict[int, tuple[int, int, bool]] = {}
    last = len(columns) - 1
    for i in dict.fromkeys([*asked, *range(min(last, MOST_COLUMNS)), last]):
        is_early = i < _FIRST_COLUMNS or i in asked or is_id_heading(table.names[i])
        may_be_count = not is_early and is_number(columns[i][0])
        if i in left_out or (may_be_count and (fits or not (table.names[i] or i == last))):
            continue
        if any(isinstance(cell, list | np.ndarray) for cell in columns[i][:1]):
            continue
        filled = [
            name
            for name in map(str, _names_in(columns[i], table))
            if not is_missing(name) or name in nodes
        ]
        names = list(set(filled))
        # Counts and flags may equal ids too, but they repeat. A likely column may have a few
        # repeats, so that the user is told of them.
        may_repeat = i == 0 or is_id_heading(table.names[i])
        if len(names) <= 0.9 * len(filled) or (len(names) < len(filled) and not may_repeat):
            continue
        found = [name for name in names if name in nodes]
        # Among measurements, a 2.0 that happens to equal an id names no node.
        if 0 < len(found) < len(names) and any(to_numbers(names) % 1 > 0):
            found = [name for name in found if "." in name and nodes.is_id(name)]
        if found and (not may_be_count or 2 * len(found) > len(names)):
            if i in asked:
                return i
            keys[i] = names
            fits[i] = len(found), sum(map(nodes.is_id, found)), is_id_heading(table.names[i])
    if not fits:
        return None
    best = max(fits, key=fits.__getitem__)
    # Counts may hit more numbered nodes than the ids of a table that has other nodes too.
    headed = [i for i in fits if fits[i][2] and 2 * fits[i][0] >= fits[best][0]]
    if best and headed and best not in headed and is_number(keys[best][0]):
        return headed[0]
    return best or instead_of_index(table.names, keys, nodes.__contains__)
