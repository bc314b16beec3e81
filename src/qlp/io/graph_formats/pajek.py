"""This module reads Pajek: a count of vertices, their labels, and sections of links."""

from __future__ import annotations

import re

from qlp.io.graph_formats.builder import GraphBuilder
from qlp.io.links import Links
from qlp.io.numbers import is_number, to_count, to_number
from qlp.io.reading import Reading, shown
from qlp.io.text import Text, is_comment

# A field is quoted text or a bare word.
_FIELD = re.compile(r'"((?:[^"\\]|\\"(?=[^"]*")|\\)*+)"|(\S+)')
_SECTION = re.compile(r"\s*\*\s*(\w*)(.*)")
_LINK_SECTIONS = {"edges", "arcs", "edgeslist", "arcslist", "matrix", "links"}
# Project files hold these after the network, each with a *Vertices line of its own.
_OTHER_DATA = {"partition", "vector", "permutation", "cluster", "hierarchy"}
_UNKNOWN_SECTION = "?"


def read_pajek(text: Text, reading: Reading) -> Links:
    """Read the first network of a .net or .paj file."""
    network = _PajekNetwork(reading)
    section = ""
    for number, line in text.lines():
        if is_comment(line):
            continue
        heading = _SECTION.match(line)
        name = heading[1].lower() if heading else ""
        if name == "network" and network.size is not None:
            reading.warn(f"Only the first network was read. Another begins on line {number}.")
            break
        if name == "network" or name in _OTHER_DATA:
            section = name
        elif section in _OTHER_DATA:
            continue
        elif heading and name != "vertices" and name not in _LINK_SECTIONS:
            section = _UNKNOWN_SECTION
        elif section == _UNKNOWN_SECTION and not heading:
            if re.match(r"\s*\d+\s+\d+(\s|$)", line):
                problem = "these may be links, in a section that is unknown. Call it *Edges."
                raise reading.error(problem, number)
        elif heading:
            network.begin(name, heading[2].split(), number)
            section = name
        else:
            fields = [bare or quoted.replace('\\"', '"') for quoted, bare in _FIELD.findall(line)]
            network.add(section, fields, number)
    return network.links()


class _PajekNetwork:
    """Collects one network, section by section and line by line."""

    def __init__(self, reading: Reading) -> None:
        self.size: int | None = None
        self._reading = reading
        self._graph = GraphBuilder("Pajek", reading)
        self._first_side_size = 0
        self._labels: dict[str, str] = {}
        self._ids: dict[str, str] = {}
        self._first_id = 1
        self._matrix_cells: int | None = None

    def begin(self, section: str, fields: list[str], line: int) -> None:
        self._check_matrix_ended()
        if section == "vertices" and self.size is None:
            self.size = to_count(fields[0]) if fields else None
            if self.size is None:
                raise self._reading.error("*Vertices needs the number of nodes after it.", line)
            self._reading.check_node_count(self.size, line)
            # A second number makes a two-mode network, and counts the nodes of its first side.
            self._first_side_size = (to_count(fields[1]) or 0) if len(fields) > 1 else 0
        elif section not in _LINK_SECTIONS:
            problem = f"the section {shown('*' + section)} is repeated. Remove it."
            raise self._reading.error(problem, line)
        elif section == "matrix":
            self._matrix_cells = 0

    def add(self, section: str, fields: list[str], line: int) -> None:
        if not fields:
            return
        if section.startswith("arcs"):
            self._reading.note_directed()
        if section == "vertices":
            if fields[0] == "0":  # Some programs count from 0.
                self._first_id = 0
            node = self._id(fields[0], line)
            self._labels[node] = label = "".join(fields[1:2])
            self._ids[label] = node
        elif section == "matrix":
            self._add_entries(fields, line)
        elif section.endswith("list"):
            source, *targets = (self._id(field.removeprefix("-"), line) for field in fields)
            for target in targets:
                self._add_link(section, source, target, {}, line)
        elif section in _LINK_SECTIONS:
            if fields[0].endswith(":"):  # A line may begin with the number of its relation.
                fields = fields[1:]
            if len(fields) < 2:
                raise self._reading.error("a link needs two vertices. Complete the line.", line)
            # What follows the ends may also be a drawing option, or times such as [1-5].
            has_weight = fields[2:] and not fields[2].isalpha() and not fields[2].startswith("[")
            weight = {"weight": fields[2]} if has_weight else {}
            self._add_link(
                section, self._id(fields[0], line), self._id(fields[1], line), weight, line
            )
        else:
            raise self._reading.error("Pajek data must follow a line such as *Vertices 10.", line)

    def _add_link(
        self, section: str, source: str, target: str, weight: dict[str, str], line: int
    ) -> None:
        self._graph.add_link(source, target, weight, line)
        if self._reading.directed and section.startswith("edges"):
            self._graph.add_link(target, source, weight, line)
            self._reading.marks_direction = True
            self._reading.note("Each link under *Edges was taken to point both ways.")

    def links(self) -> Links:
        self._check_matrix_ended()
        for position in range(self.size or 0):
            node = str(position + self._first_id)
            attributes: dict[str, object] = {}
            if node in self._labels:
                attributes["label"] = self._labels[node]
            if self._first_side_size:
                attributes["bipartite"] = position >= self._first_side_size
            self._graph.add_node(node, attributes)
        return self._graph.links_named_by_labels()

    def _id(self, field: str, line: int) -> str:
        number = to_count(field)
        if number is not None and (self.size is None or 0 <= number - self._first_id < self.size):
            return str(number)
        if field in self._ids:
            return self._ids[field]
        raise self._reading.error(
            f"{shown(field)} is not one of the {self.size or 0:,} vertices. "
            "Correct it, or the count after *Vertices.",
            line,
        )

    def _matrix_shape(self) -> tuple[int, int]:
        size = self.size or 0
        return self._first_side_size or size, max(size - self._first_side_size, 1)

    def _add_entries(self, fields: list[str], line: int) -> None:
        assert self._matrix_cells is not None
        width = self._matrix_shape()[1]
        for cell, field in enumerate(fields, self._matrix_cells):
            if not is_number(field):
                raise self._reading.error(f"{shown(field)} is not a number. Correct it.", line)
            if to_number(field):
                row, column = divmod(cell, width)
                ends = (
                    str(row + self._first_id),
                    str(column + self._first_side_size + self._first_id),
                )
                self._graph.add_link(*ends, {"weight": field}, line)
        self._matrix_cells += len(fields)

    def _check_matrix_ended(self) -> None:
        height, width = self._matrix_shape()
        if self._matrix_cells not in (None, height * width):
            raise self._reading.error(
                f"*Matrix has {self._matrix_cells:,} entries where {height * width:,} are needed. "
                "Export the file again."
            )
        self._matrix_cells = None
