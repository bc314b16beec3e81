"""Reads labels and features from JSON: a mapping by node, records, or a frame that pandas saved."""

import json
from collections.abc import Callable, Mapping
from typing import Any

from qlp.io.reading import Reading
from qlp.io.streams import Stream
from qlp.io.tables.in_memory import rows_table
from qlp.io.tables.table import Table

# What may stand before the first bracket: spaces, byte-order marks and the zeros of UTF-16.
_BEFORE = b" \t\r\n\0\xef\xbb\xbf\xff\xfe"


def load_json(stream: Stream, reading: Reading) -> Any:
    """The value in a file of JSON or of JSON lines. For any other file, a stream of its bytes."""
    if not stream.opening.lstrip(_BEFORE).startswith((b"{", b"[")):
        return stream
    data = b"".join(stream.chunks)
    try:
        try:
            return json.loads(data)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line) for line in error.doc.split("\n") if line.strip()]
    except (ValueError, RecursionError) as error:
        if {".json", ".jsonl"} & set(stream.name.suffixes):
            raise reading.error(f"it is not valid JSON ({error}). Save it again.") from error
    return Stream(str(stream.name), iter([data]))  # A table may begin with a bracket too.


def json_table(value: Any, is_node: Callable[[str], bool], reading: Reading) -> Table:
    """The table that a JSON value or a mapping holds. Keys that name rows are its first column."""
    if isinstance(value, Mapping) and not any(map(is_node, value)):
        inner = list(value.values())
        if {"columns", "data"} <= value.keys() and _are_all(list, value["data"]):
            names = value.get("index") or range(len(value["data"]))
            rows = ([name, *row] for name, row in zip(names, value["data"], strict=False))
            return rows_table(rows, ["", *map(str, value["columns"])])
        if len(inner) == 1 and _are_all(Mapping, inner[0]):  # As in {"nodes": [...]}.
            value = inner[0]
        elif _are_all(Mapping, inner) and any(_names_a_node(each, is_node) for each in inner):
            # pandas writes a mapping from each column to a mapping from each row to its cell.
            rows_by_name: dict[Any, dict[Any, Any]] = {}
            for title, column in value.items():
                for name, cell in column.items():
                    rows_by_name.setdefault(name, {})[title] = cell
            value = rows_by_name
    if _are_all(list, value):
        return rows_table(value)
    records = list(value.values()) if isinstance(value, Mapping) else value
    if _are_all(Mapping, records):
        titles = list(dict.fromkeys(title for record in records for title in record))
        cells = ([record.get(title) for title in titles] for record in records)
        if isinstance(value, Mapping):
            cells = ([name, *row] for name, row in zip(value, cells, strict=True))
            titles = ["", *titles]
        return rows_table(cells, list(map(str, titles)))
    if isinstance(value, Mapping):
        return rows_table(value.items())
    raise reading.error("its JSON has to map each node to its values, or to list records.")


def _are_all(kind: type, values: Any) -> bool:
    return isinstance(values, list) and bool(values) and all(isinstance(v, kind) for v in values)


def _names_a_node(column: Mapping[Any, Any], is_node: Callable[[str], bool]) -> bool:
    """Whether a mapping has nodes as its keys, or as the values of rows that are only numbered."""
    is_numbered = all(str(name).isdigit() for name in column)
    return any(map(is_node, column)) or (
        is_numbered and any(is_node(str(cell)) for cell in column.values())
    )
