"""This module reads links from plain containers: pairs, triples, records and mappings."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse

from qlp.io.edge_lists.extract import table_links
from qlp.io.graph_formats.builder import MOST_ATTRIBUTES, GraphBuilder
from qlp.io.links import Links, Place
from qlp.io.numbers import is_number, to_number
from qlp.io.readers.matrix import MATRIX_SAMPLE_ROWS, is_bare_matrix
from qlp.io.readers.matrix_entries import matrix_links
from qlp.io.readers.tensors import as_array, as_scalar
from qlp.io.reading import Reading, listed, shown
from qlp.io.sides import side_columns
from qlp.io.tables.column import Column
from qlp.io.tables.in_memory import cell_text
from qlp.io.tables.table import SAMPLE_ROWS, Table, row_place
from qlp.io.tables.vocabulary import find_pairs, is_heading


def as_given(node: Any) -> Hashable:
    """A Python object as a node: itself, unless it is a tensor or stands for a missing value."""
    node = as_scalar(node)
    is_absent = node is None or (isinstance(node, float) and node != node)
    return "" if is_absent or type(node).__name__ in ("NAType", "NaTType") else node


def read_records(
    format: str, records: Iterable[Any], reading: Reading, to_node: Callable[[Any], Hashable]
) -> Links:
    """Read ``(u, v)``, ``(u, v, weight)``, ``(u, v, attributes)`` or ``{"source": u, ...}``."""
    records = list(records)
    rows = [_fields(record, row, reading) for row, record in enumerate(records)]
    if not rows:
        raise reading.no_links()
    # People write the rows of a matrix as lists, so a tuple is always taken for a link.
    may_be_matrix = reading.format == "matrix" or not isinstance(records[0], tuple)
    if may_be_matrix and (numbers := _as_matrix(rows, reading)) is not None:
        reading.note(
            "Read as an adjacency matrix. If it is a list of links, pass `format='links'`."
        )
        # The nodes of a Python object are numbered from 0, and those of a JSON file from 1.
        start = int(to_node is not as_given)
        return matrix_links(format, sparse.coo_array(numbers), None, None, reading, start=start)

    are_tuples = all(isinstance(row, tuple) for row in rows)
    if are_tuples:
        keys: list[Any] = list(range(max(map(len, rows))))
    else:
        rows = [row if isinstance(row, Mapping) else dict(enumerate(row)) for row in rows]
        keys = list(dict.fromkeys(key for row in rows for key in row))[:MOST_ATTRIBUTES]

    def cells(key: Any, rows: list[Any]) -> Iterable[Any]:
        if are_tuples:
            return (row[key] if key < len(row) else None for row in rows)
        return (row.get(key) for row in rows)

    def load(wanted: list[int]) -> tuple[list[Column], Place]:
        return [hashable_column(cells(keys[i], rows), reading) for i in wanted], row_place

    sample = [map(cell_text, cells(key, rows[:SAMPLE_ROWS])) for key in keys]
    table = Table(
        format,
        ["" if isinstance(key, int) else str(key) for key in keys],
        list(zip(*sample, strict=True)),
        load,
        ends=(0, 1) if keys[:2] == [0, 1] else None,
        to_node=to_node,
        may_have_non_links=not are_tuples,  # Their third value is a weight.
    )
    return table_links(table, reading)


def read_mapping(
    format: str, source: Mapping[Any, Any], reading: Reading, to_node: Callable[[Any], Hashable]
) -> Links:
    """Read a mapping from pairs to weights, from names to columns, or from nodes to neighbours."""
    values = list(map(_as_plain, source.values()))
    if all(isinstance(pair, tuple) for pair in source) and all(map(np.isscalar, values)):
        return read_records(
            format, ((*p, w) for p, w in zip(source, values, strict=True)), reading, to_node
        )
    if any(isinstance(value, str) or not isinstance(value, Iterable) for value in values):
        raise reading.error("a mapping must give a list of neighbours for each node.")
    if "train" in source and all(isinstance(v, Mapping) and _has_arrays(v) for v in values):
        raise reading.error(
            f"it holds the splits {listed(list(source))}. Pass one, such as split['train']."
        )
    if reading.columns or reading.dates in source or _are_columns(source, reading):
        columns = {
            name: list(cells.values() if isinstance(cells, Mapping) else cells)
            for name, cells in zip(source, values, strict=True)
        }
        # OGB keeps a list of other targets for each test link beside the links.
        if lists := [name for name in columns if str(name).endswith("_neg")]:
            reading.warn(f"Left out {listed(lists)}. To test against them, pass `negatives`.")
            columns = {name: cells for name, cells in columns.items() if name not in lists}
        if len(set(map(len, columns.values()))) > 1:
            raise reading.error("the columns differ in length. Give one value a link in each.")
        rows = zip(*columns.values(), strict=True)
        return read_records(
            format, (dict(zip(columns, row, strict=True)) for row in rows), reading, to_node
        )
    if reading.sides:  # Each key is then of the first side, as the start of a line is.
        format = "adjacency list"
    graph = GraphBuilder(
        "neighbours" if format == "pairs" else format, reading, unit="entry", to_node=to_node
    )
    for number, (node, neighbours) in enumerate(zip(source, values, strict=True), 1):
        graph.add_node(node)
        for other in neighbours:
            data = neighbours[other] if isinstance(neighbours, Mapping) else {}
            if not isinstance(other, Hashable):
                raise reading.error(f"{shown(other)} is not a node.", f"entry {number}")
            attributes = data if isinstance(data, Mapping) else {"weight": data}
            graph.add_link(node, other, attributes, number)
    return graph.links()


def _as_plain(value: Any) -> Any:
    """An array or a tensor as lists of Python's own values; anything else as it is."""
    value = as_array(value)
    return value.tolist() if isinstance(value, np.ndarray) and value.dtype.kind != "M" else value


def _has_arrays(source: Mapping[Any, Any]) -> bool:
    return any(getattr(value, "ndim", 0) for value in source.values())


def _are_columns(source: Mapping[Any, Any], reading: Reading) -> bool:
    """Whether the keys are the names of columns, and not nodes."""
    names = list(islice(source, MOST_ATTRIBUTES))
    if not all(isinstance(name, str) for name in names):
        return False
    pairs = find_pairs(names)
    if side_columns(names, reading) or any(len(names[p.source]) > 1 and not p.stem for p in pairs):
        return True
    # Words such as u and v, or user and item, may be nodes too, but hardly beside numbers.
    is_named = bool(pairs) or (
        len(names) > 1 and all(n == "row" or is_heading(n) for n in names[:2])
    )
    cells = (cell for name in names[:2] for cell in islice(source[name], SAMPLE_ROWS))
    return is_named and (_has_arrays(source) or all(isinstance(cell, int) for cell in cells))


def hashable_column(cells: Iterable[Any], reading: Reading) -> Column:
    """The column of some Python objects."""
    try:
        return Column.of(cells)
    except TypeError as error:
        raise reading.error(f"a node must be a name, a number or a tuple ({error}).") from error


def _fields(record: Any, row: int, reading: Reading) -> Any:
    """One record as a mapping or a tuple of its fields."""
    if isinstance(record, Mapping):
        return record
    record = as_array(record)
    is_iterable = isinstance(record, Iterable) and not isinstance(record, str | bytes)
    if isinstance(record, np.ndarray):
        record = record.ravel().tolist()
    fields = tuple(record) if is_iterable else ()
    if len(fields) < 2:
        problem = f"{shown(record)} is not a link. Give pairs such as ('a', 'b')."
        raise reading.error(problem, row_place(row))
    if len(fields) > 2 and isinstance(fields[-1], Mapping):
        return {0: fields[0], 1: fields[1], **fields[-1]}
    return fields


def _as_matrix(rows: list[Any], reading: Reading) -> Any:
    """The rows as an array, if they are those of a matrix."""
    is_forced = reading.format == "matrix"
    width = len(rows[0])
    # Three numbers to a row are a weighted link, unless they make a square.
    has_matrix_shape = not (reading.format or reading.columns or reading.dates) and (
        width > 3 or len(rows) == width
    )
    if not (is_forced or has_matrix_shape):
        return None
    if all(isinstance(r, tuple) and len(r) == width and all(map(is_number, r)) for r in rows):
        numbers = np.array([[to_number(cell) for cell in row] for row in rows])
        if is_forced or is_bare_matrix(numbers[:MATRIX_SAMPLE_ROWS], len(rows)):
            return numbers
    elif is_forced:
        raise reading.error("a matrix needs rows of numbers, all of one length.")
    return None
