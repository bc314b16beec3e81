"""The plan for reading a table: which columns hold the nodes, the weights and the labels.

The user's options come first, then the format, then the header, and then the cells of all rows.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from qlp.io.reading import NonLinks, Reading, counted, option
from qlp.io.tables import vocabulary
from qlp.io.tables.column import Column
from qlp.io.tables.ends import Candidates, names_one_thing
from qlp.io.tables.non_links import Label, plausible_labels
from qlp.io.tables.pairing import Pairing
from qlp.io.tables.roles import Profile, Role
from qlp.io.tables.table import Table
from qlp.io.tables.vocabulary import MEASURES, find_pairs, key

# Nodes and unnamed weights are looked for among so many columns, and labels among ten times more.
_MOST_COLUMNS = 24


@dataclass(frozen=True)
class Plan:
    """How to read a table. All numbers are positions of columns.

    Attributes:
        value: The column of the weight or confidence, if there is one.
        label: What tells links from non-links, if anything does.
        roles: What each of the other columns holds, where that was worked out.
        label_columns: For a column of nodes, a loaded one with more readable names for them.
    """

    source: int
    target: int
    value: int | None
    label: Label | None
    roles: Mapping[int, Role]
    label_columns: Mapping[int, int]


class Planner:
    """Tells from the first rows which columns must be seen whole, and plans from those."""

    def __init__(self, table: Table, reading: Reading) -> None:
        self._table, self._reading = table, reading
        self._asked = [i for name in reading.columns for i in table.find(name, reading)]
        if reading.columns and not 2 <= len(set(self._asked)) == len(self._asked) <= 3:
            raise reading.error(
                "`columns` needs two different columns of nodes and at most one of weights, "
                "such as source,target,weight or 1,2,3."
            )
        self._tested = {i for test in reading.where for i in table.find(test.column, reading)}
        self.dates = None if reading.dates is None else table.find(reading.dates, reading)[0]
        if self.dates is not None and self.dates in (self._asked or table.ends or ()):
            raise reading.error(f"column {table.title(self.dates)} cannot hold the dates too.")
        width = min(len(table.names), 10 * _MOST_COLUMNS)
        self._columns = {
            i: self._profile(i, Column.of(table.cells(i))) for i in [*range(width), *self._asked]
        }
        self._ends = tuple(self._asked[:2]) or table.ends or self._evident_ends()

    def wanted(self) -> set[int]:
        """The columns to load. The first rows can rule a role out, but never confirm it."""
        wanted = set(self._ends or (column.position for column in self._open_columns()))
        if self._reading.needs_values:
            value = self._value(self._ends or ())
            numeric = (i for i in range(_MOST_COLUMNS) if i in self._columns and not self._ends)
            wanted |= {i for i in numeric if self._columns[i].is_numeric}
            wanted |= set() if value is None else {value}
        if self._seeks_labels():
            flags = {i for i, column in self._columns.items() if column.truths}
            zeros = {i for i, column in self._columns.items() if 0 in column.numbers} - wanted
            wanted |= flags | (zeros if len(zeros) == 1 else set())
        wanted |= set() if self.dates is None else {self.dates}
        return wanted | self._tested | set(self._label_columns(self._ends or ()).values())

    def plan(self, loaded: Mapping[int, Column]) -> Plan:
        """Decide from the wanted columns, or stop and show the readings that fit."""
        loaded = {i: column for i, column in loaded.items() if i != self.dates}
        others = set(loaded) - set(self._ends or ())
        # Where the ends were known, only this column of weights has been loaded.
        foreseen = self._value(self._ends) if self._ends and self._reading.needs_values else None
        if not self._ends or (self._seeks_labels() and self._has_marks(others)):
            searched = [] if self._ends else [column.position for column in self._open_columns()]
            self._columns |= {i: self._profile(i, column) for i, column in loaded.items()}
            if self._ends:
                pairs = [Pairing(*(self._columns[i] for i in self._ends))]
            else:
                pairs = self._plausible_ends([self._columns[i] for i in searched])
            readings = [(pair, label) for pair in pairs for label in self._labels(pair)]
            if len(readings) > 1:
                raise self._reading.error(self._question(readings))
            (source, target), label = readings[0][0].positions, readings[0][1]
        else:
            (source, target), label = self._ends, None
        if not (self._asked or self._table.ends):
            self._refuse_half_header(self._columns[source], self._columns[target])
        readable = self._label_columns((source, target))
        readable = {end: i for end, i in readable.items() if i in loaded}
        roles = {i: c.role for i, c in self._columns.items() if i not in (source, target)}
        value = self._value((source, target)) if foreseen is None else foreseen
        return Plan(source, target, value, label, roles, readable)

    def _refuse_half_header(self, *ends: Profile) -> None:
        """A header such as gene_a, date has lost a column, and no other takes its place."""
        for named, other in (ends, ends[::-1]):
            half = vocabulary.end_mark(named.heading or "")
            is_time = other.role is Role.TIME and vocabulary.is_time(other.heading or "")
            is_index = other.is_named_otherwise and half not in vocabulary.END_WORDS
            if half and (is_time or is_index):
                table = self._table
                both = ",".join(table.spelling(column.position) for column in ends)
                raise self._reading.error(
                    f"column {table.title(named.position)} names one end of each link, and no "
                    f"column the other. If that is {table.title(other.position)}, pass "
                    f"{option('columns', both)}."
                )

    def _profile(self, position: int, column: Column) -> Profile:
        names = self._table.names
        return Profile(position, names[position] if any(names) else None, column)

    def _evident_ends(self) -> tuple[int, int] | None:
        """The ends that the header names, or the first two columns if they share words."""
        pairs = [pair[:2] for pair in find_pairs(self._table.names) if self._bears_out(*pair[:2])]
        if pairs := [pair for pair in pairs if self.dates not in pair]:
            return max(pairs, key=lambda pair: self._known_share(self._columns[pair[0]]))
        candidates = Candidates(columns := self._open_columns())
        plain = candidates.plain
        is_evident = not plain.is_numeric and plain.is_proven and not plain.is_collapsed
        is_evident &= not self._reading.known or self._known_share(plain.source) > 0.5
        return plain.positions if len(columns) == 2 == len(self._columns) or is_evident else None

    def _bears_out(self, source: int, target: int) -> bool:
        """Whether named ends can be nodes: 'from' may be a date, and 'source' a database."""
        pair = Pairing(self._columns[source], self._columns[target])
        before = [self._columns[i] for i in range(min(source, target))]
        if not any(c.role is Role.NODE and not c.is_named_otherwise for c in before):
            return True
        if all(column.role is Role.TIME for column in pair.columns):
            return sum(column.role is Role.NODE for column in before) < 2
        is_origin = key(pair.source.heading) == "source" and source > target
        return not (is_origin and pair.source.has_few_values and not pair.overlap)

    def _open_columns(self) -> list[Profile]:
        """The columns in which to look for the nodes."""
        every = [self._columns[i] for i in range(min(len(self._table.names), _MOST_COLUMNS))]
        columns = [column for column in every if key(column.heading) not in MEASURES]
        columns = [column for column in columns if column.position != self.dates]
        if len(columns) < 2:
            raise self._reading.error(
                "a link needs two columns of nodes, and only one was found. "
                "Name the separator with `format`, or the columns with `columns`."
            )
        unnamed = [column for column in columns if not column.is_named_otherwise]
        if len(unnamed) > 1 and not any("parent" in key(column.heading) for column in columns):
            columns = unnamed
        while len(columns) > 2 and not any(columns[0].names):
            columns.pop(0)
        # A long column of scores or times is slow to load, and rarely needed.
        idle = {Role.NOTHING}
        if not any(column.role in (Role.WEIGHT, Role.TIME) for column in columns[:2]):
            idle |= {Role.WEIGHT, Role.TIME} if columns[0].rows > 100 else set()
        return columns[:2] + [column for column in columns[2:] if column.role not in idle]

    def _known_share(self, column: Profile) -> float:
        """The share of rows that name a node of the network for which pairs are read."""
        known = self._reading.known
        is_known = [name in known for name in column.names]
        return float(column.counts[is_known].sum()) / column.rows

    def _plausible_ends(self, columns: list[Profile]) -> list[Pairing]:
        if self._reading.known:
            known = [column for column in columns if self._known_share(column) > 0.5]
            nodes = [column for column in known if column.role is not Role.LABEL]
            columns = next(some for some in (nodes, known, columns) if len(some) > 1)
        return Candidates(columns).plausible()

    def _seeks_labels(self) -> bool:
        reading = self._reading
        if reading.non_links is NonLinks.IGNORED:
            return False
        return self._table.may_have_non_links or reading.non_links is NonLinks.MARKED

    def _has_marks(self, positions: set[int]) -> bool:
        columns = (self._columns[i] for i in positions if i in self._columns)
        return any(column.truths or 0 in column.numbers for column in columns)

    def _labels(self, ends: Pairing) -> list[Label | None]:
        self._second_names(ends.positions)
        others = [
            column for i, column in self._columns.items() if i not in (*ends.positions, self.dates)
        ]
        used = self._tested | (
            {self._value(ends.positions)} if self._reading.needs_values else set()
        )
        is_settled = any(c.position in used and (c.truths or 0 in c.numbers) for c in others)
        if is_settled or not self._seeks_labels():
            return [None]
        if self._asked[2:] and (asked := self._columns[self._asked[2]]).truths:
            return [Label.of(asked)]
        return plausible_labels(ends, others, is_test=self._reading.non_links is NonLinks.MARKED)

    def _second_names(self, ends: Sequence[int]) -> dict[int, int]:
        """Mark the columns that name the same nodes as an end does, by the first rows."""
        found: dict[int, int] = {}
        size = len(self._table.sample)
        for end in ends:
            first = self._profile(end, Column.of(self._table.cells(end)))
            for i, column in self._columns.items():
                if i in ends or (column.first_name is None and column.role is not Role.NODE):
                    continue
                head = column
                if column.rows != size:
                    head = self._profile(i, Column.of(self._table.cells(i)))
                if i not in found.values() and names_one_thing(Pairing(first, head)):
                    column.first_name = self._columns[end]
                    found.setdefault(end, i)
        return found

    def _label_columns(self, ends: Sequence[int]) -> dict[int, int]:
        """Second names make labels where they are the readable ones of the two."""
        found = {
            end: i
            for end, i in self._second_names(ends).items()
            if not self._columns[i].is_numeric
            and (self._columns[end].is_numeric or vocabulary.is_name(self._table.names[i]))
        }
        return found | {end: i for end, i in self._table.label_columns.items() if end in ends}

    def _value(self, ends: Sequence[int]) -> int | None:
        """The column of weights: by its name, or else the first one of plain numbers."""
        if self._asked[2:]:
            return self._asked[2]
        others = [column for i, column in self._columns.items() if i not in (*ends, self.dates)]
        for word in MEASURES:
            for column in others:
                if key(column.heading) == word:
                    return column.position
        for word in ("weight", "confidence", "score"):
            for column in others:
                if word in key(column.heading or ""):
                    return column.position
        self._second_names(ends)
        numeric = [c for c in others if c.position < _MOST_COLUMNS and _may_weigh(c, ends)]
        varied = [c for c in numeric if c.role is not Role.CONSTANT or c.numbers[0] == 1] or numeric
        if varied and (varied[0].heading is None or (len(varied) == 1 and not self._table.ends)):
            return varied[0].position
        return None

    def _question(self, readings: list[tuple[Pairing, Label | None]]) -> str:
        table = self._table
        pairs = {pair for pair, _ in readings}
        answers = []
        for pair, label in readings:
            options = []
            if len(pairs) > 1:
                options.append(option("columns", ",".join(map(table.spelling, pair.positions))))
            labels = [other for same, other in readings if same is pair and other]
            if labels and (len(labels) > 1 or label is None or (pair, None) in readings):
                options.append(option("where", condition_of(table, label or labels[0], not label)))
            nodes, links = pair.count(label.rows) if label else pair.counts
            answers.append(
                f"{' with '.join(options)} gives {counted(nodes, 'node')} and "
                f"{counted(links, 'link')}"
            )
        if len(pairs) > 1:
            cause = "more than one pair of columns could hold the nodes"
        else:
            titles = ", ".join(table.title(label.column.position) for _, label in readings if label)
            cause = f"a 0/1 column ({titles}) may tell the links from pairs that are no link"
        return f"{cause}. Choose: {'; '.join(answers)}."


def condition_of(table: Table, label: Label, keeps_all: bool = False) -> str:
    """The condition that keeps the rows which a label marks as links, or else all rows."""
    column = label.column
    name = table.spelling(column.position)
    if not column.truths:
        return f"{name}!={'none' if keeps_all else 0}"
    values = [
        v for v, is_link in zip(column.names, label.is_link, strict=True) if is_link or keeps_all
    ]
    return f"{name}={'|'.join(sorted(values))}"


def _may_weigh(column: Profile, ends: Sequence[int]) -> bool:
    heading = column.heading or ""
    if not column.is_numeric or vocabulary.is_identifier(heading) or vocabulary.is_time(heading):
        return False
    if column.position < max(ends, default=0):
        return column.role is Role.WEIGHT
    if column.role is Role.SECOND_NAME:  # In a few rows, small weights may follow a node by chance.
        return column.may_count and column.rows < 20
    is_index = column.role is Role.ROW_NUMBER and column.is_named_otherwise
    return not is_index and column.role not in (Role.TIME, Role.LAYER, Role.NOTHING)
