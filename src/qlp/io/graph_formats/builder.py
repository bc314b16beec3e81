"""This module collects the nodes and links of a graph, for the formats that list them apart.

The attributes of the links become the columns of a table, so that `where`, `weighted` and `dates`
work on a graph as they do on an edge list.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qlp.arrays import Bools
from qlp.io.edge_lists.extract import table_links
from qlp.io.links import Links, Place
from qlp.io.names import clean_name
from qlp.io.numbers import is_missing, to_number
from qlp.io.reading import Reading, listed
from qlp.io.tables.column import Column
from qlp.io.tables.table import SAMPLE_ROWS, Table

Attributes = Mapping[str, Any]

# Attributes past this count are ignored. It is a judgement, far above any real file, that keeps a
# file with new keys on every link from making a huge table.
MOST_ATTRIBUTES = 200
_NO_ATTRIBUTES: Attributes = {}
# Gephi, igraph and Cytoscape keep a node's readable name in these attributes.
_LABEL_ATTRIBUTES = ("label", "name", "shared name")
# Programs make up ids such as 7, n7 or, for a nested node in yEd, n2::n7.
_SERIAL_ID = re.compile(r"n?-?\d+(::n\d+)*")


class GraphBuilder:
    """Collects nodes and links with their attributes, and turns them into `Links`."""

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
        self._needs_attributes = reading.needs_values or bool(
            reading.where or reading.columns or reading.dates or reading.directed
        )
        self.nodes: dict[Hashable, Attributes] = {}
        self._ends: tuple[list[Any], list[Any]] = ([], [])
        self._attributes: list[Attributes] = []
        self._lines: list[int] = []
        self._has_graph = False

    def count_graph(self, line: int) -> None:
        """Note a graph in a format that can hold several, and refuse a second one."""
        if self._has_graph:
            problem = "a second graph begins here. Save each graph in a file of its own."
            raise self._reading.error(problem, line)
        self._has_graph = True

    def add_node(self, node: Any, attributes: Attributes = _NO_ATTRIBUTES, line: int = 0) -> None:
        """Declare a node."""
        node = self._to_node(node)
        if node == "":
            place = f"{self._unit} {line}" if line else ""
            raise self._reading.error("a node has no id. Give it one, or remove it.", place)
        self.nodes[node] = attributes or self.nodes.get(node, _NO_ATTRIBUTES)

    def add_link(self, source: Any, target: Any, attributes: Attributes, line: int) -> None:
        """Add a link between two ids."""
        self._ends[0].append(source)
        self._ends[1].append(target)
        self._lines.append(line)
        # Without an option that uses them, the first attributes are enough for the summary.
        if self._needs_attributes or len(self._attributes) < SAMPLE_ROWS:
            self._attributes.append(attributes)

    def set_default(self, name: str, value: str, first_line: int) -> None:
        """Give an attribute to the links from some line on that lack it."""
        for link, attributes in enumerate(self._attributes):
            if name not in attributes and self._lines[link] >= first_line:
                self._attributes[link] = {**attributes, name: value}

    def links(self) -> Links:
        """The links, between the ids as they were given."""
        fields = list(dict.fromkeys(name for row in self._attributes for name in row))[
            :MOST_ATTRIBUTES
        ]

        def cells(position: int, count: int | None = None) -> list[Any]:
            if position < 2:
                return self._ends[position][:count]
            return [_hashable(row.get(fields[position - 2])) for row in self._attributes[:count]]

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

    def links_named_by_labels(self) -> Links:
        """The links, with each node named by its label if the ids are only serial numbers."""
        links = self.links()
        ids = [str(node) for node in links.nodes]
        if self.nodes and (undeclared := ids[len(self.nodes) :]):
            self._reading.warn(f"Links name nodes that are not declared: {listed(undeclared, 3)}.")
        if not all(map(_SERIAL_ID.fullmatch, ids)):
            return links
        attributes = [self.nodes.get(node, _NO_ATTRIBUTES) for node in ids]
        has_labels = False
        for field in _LABEL_ATTRIBUTES:
            labels = [clean_name(_hashable(_attribute(row, field))) for row in attributes]
            names = [label or node for label, node in zip(labels, ids, strict=True)]
            if any(labels) and len(set(names)) == len(names):
                return replace(links, nodes=names, labels={})
            has_labels |= any(labels)
        if has_labels:
            self._reading.note("Some labels repeat, so the ids name the nodes.")
        return links

    def _one_if_absent(self, cell: Any) -> Any:
        # Graph formats leave out a weight of 1, but a missing confidence has no default.
        return 1 if cell is None and self._reading.min_confidence is None else cell

    def _sides(self, links: Links) -> Bools | None:
        """The sides as NetworkX (``bipartite``) and igraph (``type``) store them."""
        for field in ("bipartite", "type"):
            values = [
                _hashable(self.nodes.get(node, _NO_ATTRIBUTES).get(field)) for node in links.nodes
            ]
            kinds = sorted(set(values), key=str)
            if len(kinds) != 2 or any(map(is_missing, kinds)):
                continue
            sides = np.array([value == kinds[1] for value in values])
            is_flag = sorted(map(to_number, kinds)) == [0, 1]
            links_only_across = (sides[links.sources] != sides[links.targets]).all()
            if field == "bipartite" or (is_flag and links_only_across):
                return sides
        return None


def _labels(attributes: Attributes) -> list[str]:
    values = (_attribute(attributes, field) for field in _LABEL_ATTRIBUTES)
    names = (clean_name(value) for value in values if isinstance(value, str))
    return list(dict.fromkeys(filter(None, names)))


def _attribute(attributes: Attributes, field: str) -> Any:
    """The attribute of this name, which may also start with a capital."""
    return attributes.get(field, attributes.get(field.title()))


def _hashable(value: Any) -> Any:
    """Lists and the like become text, so that every cell can be hashed."""
    return value if isinstance(value, str | float | int | None) else str(value)
