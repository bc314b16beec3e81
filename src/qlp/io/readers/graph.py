"""What the formats that list nodes and links apart have in common."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qlp.arrays import Bools
from qlp.io.links import Links, Place
from qlp.io.names import clean_name
from qlp.io.numbers import is_missing, to_number
from qlp.io.reading import Reading, listed
from qlp.io.tables.column import Column
from qlp.io.tables.extract import table_links
from qlp.io.tables.table import SAMPLE_ROWS, Table

Attributes = Mapping[str, Any]

_NONE: Attributes = {}
_LABELS = ("label", "name", "shared name")
_SERIAL_ID = re.compile(r"n?-?\d+(::n\d+)*")


class Graph:
    """Collects nodes and links with their attributes."""

    def __init__(
        self,
        format: str,
        reading: Reading,
        *,
        unit: str = "line",
        to_node: Callable[[Any], Hashable] = clean_name,
    ) -> None:
        self._format = format
        self._reading = reading
        self._unit = unit
        self._to_node = to_node
        self._keeps_all = reading.needs_values or bool(
            reading.where or reading.columns or reading.dates
        )
        self.nodes: dict[Hashable, Attributes] = {}
        self._ends: tuple[list[Any], list[Any]] = ([], [])
        self._attributes: list[Attributes] = []
        self._lines: list[int] = []

    def add_node(self, node: Any, attributes: Attributes = _NONE, line: int = 0) -> None:
        """Declare a node."""
        node = self._to_node(node)
        if node == "":
            place = f"{self._unit} {line}" if line else ""
            raise self._reading.error("a node has no id. Give it one, or remove it.", place)
        self.nodes[node] = attributes or self.nodes.get(node, _NONE)

    def add_link(self, source: Any, target: Any, attributes: Attributes, line: int) -> None:
        """Add a link between two ids."""
        self._ends[0].append(source)
        self._ends[1].append(target)
        self._lines.append(line)
        if self._keeps_all or len(self._attributes) < SAMPLE_ROWS:
            self._attributes.append(attributes)

    def links(self) -> Links:
        """The links, between the ids as they were given."""
        fields = list(dict.fromkeys(name for row in self._attributes for name in row))[:200]

        def cells(position: int, count: int | None = None) -> list[Any]:
            if position < 2:
                return self._ends[position][:count]
            return [_plain(row.get(fields[position - 2])) for row in self._attributes[:count]]

        def load(wanted: list[int]) -> tuple[list[Column], Place]:
            columns = [Column.of(cells(position)) for position in wanted]
            return columns, lambda row: f"{self._unit} {self._lines[row]}"

        names = [f"{end} node" if end in fields else end for end in ("source", "target")]
        names += map(str, fields)
        sample = [list(map(str, cells(i, SAMPLE_ROWS))) for i in range(len(names))]
        table = Table(
            self._format,
            names,
            list(zip(*sample, strict=True)),
            load,
            ends=(0, 1),
            to_node=self._to_node,
            to_values=lambda column: column.map(self._one_if_absent),
            nodes=list(self.nodes),
            may_have_non_links=False,
        )
        links = table_links(table, self._reading)
        if self._reading.directed and not self._reading.marks_direction:
            self._reading.warn(
                "The input does not mark its links as directed. Each was taken to point from its "
                "first node to its second."
            )
        labels = {node: _labels(row) for node, row in self.nodes.items() if row}
        labels = {node: names for node, names in labels.items() if names and names != [node]}
        return replace(links, sides=self._sides(links), labels=labels)

    def labelled_links(self) -> Links:
        """The links, with labels for names where the ids are mere serial numbers."""
        links = self.links()
        ids = [str(node) for node in links.nodes]
        if self.nodes and (undeclared := ids[len(self.nodes) :]):
            self._reading.warn(f"Links name nodes that are not declared: {listed(undeclared, 3)}.")
        if not all(map(_SERIAL_ID.fullmatch, ids)):
            return links
        attributes = [self.nodes.get(node, _NONE) for node in ids]
        has_labels = False
        for field in _LABELS:
            labels = [clean_name(_plain(_get(row, field))) for row in attributes]
            names = [label or node for label, node in zip(labels, ids, strict=True)]
            if any(labels) and len(set(names)) == len(names):
                return replace(links, nodes=names, labels={})
            has_labels |= any(labels)
        if has_labels:
            self._reading.note("Some labels repeat, so the ids name the nodes.")
        return links

    def _one_if_absent(self, cell: Any) -> Any:
        # Graph formats leave out a weight of 1. A missing confidence is no such default.
        return 1 if cell is None and self._reading.min_confidence is None else cell

    def _sides(self, links: Links) -> Bools | None:
        """The sides as NetworkX (``bipartite``) and igraph (``type``) mark them."""
        for field in ("bipartite", "type"):
            marks = [_plain(self.nodes.get(node, _NONE).get(field)) for node in links.nodes]
            kinds = sorted(set(marks), key=str)
            if len(kinds) != 2 or any(map(is_missing, kinds)):
                continue
            sides = np.array([mark == kinds[1] for mark in marks])
            is_flag = sorted(map(to_number, kinds)) == [0, 1]
            is_across = (sides[links.sources] != sides[links.targets]).all()
            if field == "bipartite" or (is_flag and is_across):
                return sides
        return None


def _labels(attributes: Attributes) -> list[str]:
    values = (_get(attributes, field) for field in _LABELS)
    names = (clean_name(value) for value in values if isinstance(value, str))
    return list(dict.fromkeys(filter(None, names)))


def _get(attributes: Attributes, field: str) -> Any:
    return attributes.get(field, attributes.get(field.title()))


def _plain(value: Any) -> Any:
    """Lists and the like become text, so that every cell can be hashed."""
    return value if isinstance(value, str | float | int | None) else str(value)
