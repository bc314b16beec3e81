"""This module plans how to read a table: which columns hold nodes, weights and link flags.

The user's options decide first, then the format, then the header, and then the cells of all rows.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from qlp.io.edge_lists.column_pairs import ColumnPair
from qlp.io.edge_lists.link_flags import LinkFlag, plausible_link_flags
from qlp.io.edge_lists.node_columns import plausible_node_columns
from qlp.io.reading import NonLinks, Reading, counted, option
from qlp.io.sides import side_columns
from qlp.io.tables import vocabulary
from qlp.io.tables.column import Column
from qlp.io.tables.roles import ColumnProfile, Role
from qlp.io.tables.table import Table
from qlp.io.tables.vocabulary import MEASURES, find_pairs, key

# Nodes and unnamed weights are looked for among so many columns. It is a judgement that trades
# finding them in a wide table against time, as every pair of columns is compared.
_MOST_COLUMNS = 24
# Flags and named weights are found one column at a time, so many more can be searched.
_MOST_PROFILED_COLUMNS = 240


@dataclass(frozen=True)
class Plan:
    """How to read a table. All numbers are positions of columns.

    Attributes:
        value: The column of the weight or confidence, if there is one.
        flag: What tells links from non-links, if anything does.
        roles: What each of the other columns holds, where that was worked out.
        label_columns: For a column of nodes, a loaded one with more readable names for them.
    """

    source: int
    target: int
    value: int | None
    flag: LinkFlag | None
    roles: Mapping[int, Role]
    label_columns: Mapping[int, int]


class Planner:
    """Chooses the columns to load from the first rows, and then makes the plan from those."""

    def __init__(self, table: Table, reading: Reading) -> None:
        self._table, self._reading = table, reading
        self._requested = [i for name in reading.columns for i in table.find(name, reading)]
        if reading.columns and not 2 <= len(set(self._requested)) == len(self._requested) <= 3:
            raise reading.error(
                "`columns` needs two different columns of nodes and at most one of weights, "
                "such as source,target,weight or 1,2,3."
            )
        if not reading.columns and table.nodes is None:
            self._requested = list(side_columns(table.names, reading) or ())
        self._in_conditions = {
            i for test in reading.where for i in table.find(test.column, reading)
        }
        self.dates = None if reading.dates is None else table.find(reading.dates, reading)[0]
        if self.dates is not None and self.dates in (self._requested or table.ends or ()):
            raise reading.error(f"column {table.title(self.dates)} cannot hold the dates too.")
        width = min(len(table.names), _MOST_PROFILED_COLUMNS)
        self._columns = {
            i: self._profile(i, Column.of(table.cells(i)))
            for i in [*range(width), *self._requested]
        }
        self._ends = tuple(self._requested[:2]) or table.ends or self._evident_ends()

    def wanted(self) -> set[int]:
        """The columns to load. The first rows can rule a role out, but never confirm it."""
        wanted = set(self._ends or (column.position for column in self._candidate_columns()))
        if self._reading.needs_values:
            value = self._value_column(self._ends or ())
            numeric = (i for i in range(_MOST_COLUMNS) if i in self._columns and not self._ends)
            wanted |= {i for i in numeric if self._columns[i].is_numeric}
            wanted |= set() if value is None else {value}
        if self._looks_for_flags():
            flags = {i for i, column in self._columns.items() if column.flag_values}
            zeros = {i for i, column in self._columns.items() if 0 in column.numbers} - wanted
            wanted |= flags | (zeros if len(zeros) == 1 else set())
        wanted |= set() if self.dates is None else {self.dates}
        return wanted | self._in_conditions | set(self._label_columns(self._ends or ()).values())

    def plan(self, loaded: Mapping[int, Column]) -> Plan:
        """Decide from the loaded columns, or raise an error that lists the readings that fit."""
        loaded = {i: column for i, column in loaded.items() if i != self.dates}
        others = set(loaded) - set(self._ends or ())
        # Where the ends were known, only this column of weights has been loaded.
        loaded_value = (
            self._value_column(self._ends) if self._ends and self._reading.needs_values else None
        )
        if not self._ends or (self._looks_for_flags() and self._may_have_flags(others)):
            searched = (
                [] if self._ends else [column.position for column in self._candidate_columns()]
            )
            self._columns |= {i: self._profile(i, column) for i, column in loaded.items()}
            if self._ends:
                pairs = [ColumnPair(*(self._columns[i] for i in self._ends))]
            else:
                pairs = self._plausible_ends([self._columns[i] for i in searched])
            readings = [(pair, flag) for pair in pairs for flag in self._link_flags(pair)]
            if len(readings) > 1:
                raise self._reading.error(self._question(readings))
            (source, target), flag = readings[0][0].positions, readings[0][1]
        else:
            (source, target), flag = self._ends, None
        if not (self._requested or self._table.ends):
            self._refuse_half_header(self._columns[source], self._columns[target])
        label_columns = self._label_columns((source, target))
        label_columns = {end: i for end, i in label_columns.items() if i in loaded}
        roles = {i: c.role for i, c in self._columns.items() if i not in (source, target)}
        value = self._value_column((source, target)) if loaded_value is None else loaded_value
        return Plan(source, target, value, flag, roles, label_columns)

    def _refuse_half_header(self, *ends: ColumnProfile) -> None:
        """Refuse a header such as "gene_a, date", which has lost one of its columns of nodes."""
        for named, other in (ends, ends[::-1]):
            half = vocabulary.end_mark(named.heading or "")
            is_time = other.role is Role.TIME and vocabulary.is_time(other.heading or "")
            is_index = other.is_ruled_out_by_header and half not in vocabulary.END_WORDS
            if half and (is_time or is_index):
                table = self._table
                both = ",".join(table.spelling(column.position) for column in ends)
                raise self._reading.error(
                    f"column {table.title(named.position)} names one end of each link, and no "
                    f"column the other. If that is {table.title(other.position)}, pass "
                    f"{option('columns', both)}."
                )

    def _profile(self, position: int, column: Column) -> ColumnProfile:
        names = self._table.names
        return ColumnProfile(position, names[position] if any(names) else None, column)

    def _evident_ends(self) -> tuple[int, int] | None:
        """The ends that the header names, or the first two columns if they share words."""
        pairs = [
            pair[:2] for pair in find_pairs(self._table.names) if self._can_be_nodes(*pair[:2])
        ]
        if pairs := [pair for pair in pairs if self.dates not in pair]:
            return max(pairs, key=lambda pair: self._known_share(self._columns[pair[0]]))
        columns = self._candidate_columns()
        first_two = ColumnPair(*columns[:2])
        is_evident = (
            not first_two.is_numeric
            and first_two.shares_names_beyond_chance
            and not first_two.has_many_repeats
        )
        is_evident &= not self._reading.known or self._known_share(first_two.source) > 0.5
        is_evident |= self._are_sides(first_two)
        return (
            first_two.positions if len(columns) == 2 == len(self._columns) or is_evident else None
        )

    def _are_sides(self, pair: ColumnPair) -> bool:
        """Whether the user has named two sides, and nothing speaks against these two columns.

        Each side has its own ids, so it means nothing that a column shares them with the ratings.
        """
        if self._reading.sides is None or pair.roles != {Role.NODE} or pair.source.is_unique:
            return False
        has_kinds = any(c.has_few_values and not c.is_numeric for c in pair.columns)
        return not (has_kinds or pair.is_id_and_name)

    def _can_be_nodes(self, source: int, target: int) -> bool:
        """Whether named ends can be nodes: 'from' may be a date, and 'source' a database."""
        pair = ColumnPair(self._columns[source], self._columns[target])
        before = [self._columns[i] for i in range(min(source, target))]
        if not any(c.role is Role.NODE and not c.is_ruled_out_by_header for c in before):
            return True
        if all(column.role is Role.TIME for column in pair.columns):
            return sum(column.role is Role.NODE for column in before) < 2
        names_a_database = key(pair.source.heading) == "source" and source > target
        return not (names_a_database and pair.source.has_few_values and not pair.overlap)

    def _candidate_columns(self) -> list[ColumnProfile]:
        """The columns in which to look for the nodes."""
        every = [self._columns[i] for i in range(min(len(self._table.names), _MOST_COLUMNS))]
        columns = [column for column in every if key(column.heading) not in MEASURES]
        columns = [column for column in columns if column.position != self.dates]
        if len(columns) < 2:
            raise self._reading.error(
                "a link needs two columns of nodes, and only one was found. "
                "Name the separator with `format`, or the columns with `columns`."
            )
        unnamed = [column for column in columns if not column.is_ruled_out_by_header]
        if len(unnamed) > 1 and not any("parent" in key(column.heading) for column in columns):
            columns = unnamed
        while len(columns) > 2 and not any(columns[0].names):
            columns.pop(0)
        # A long column of scores or times is slow to load, and rarely needed.
        skipped_roles = {Role.EMPTY}
        is_doubtful = any(column.role in (Role.WEIGHT, Role.TIME) for column in columns[:2])
        if not (is_doubtful or columns[0].is_evenly_spaced):
            skipped_roles |= {Role.WEIGHT, Role.TIME} if columns[0].rows > 100 else set()
        return columns[:2] + [column for column in columns[2:] if column.role not in skipped_roles]

    def _known_share(self, column: ColumnProfile) -> float:
        """The share of rows that name a node of the network for which pairs are read."""
        known = self._reading.known
        is_known = [name in known for name in column.names]
        return float(column.counts[is_known].sum()) / column.rows

    def _plausible_ends(self, columns: list[ColumnProfile]) -> list[ColumnPair]:
        if self._are_sides(first_two := ColumnPair(*columns[:2])):
            return [first_two]
        if self._reading.known:
            known = [column for column in columns if self._known_share(column) > 0.5]
            nodes = [column for column in known if column.role is not Role.FLAG]
            columns = next(some for some in (nodes, known, columns) if len(some) > 1)
        return plausible_node_columns(columns)

    def _looks_for_flags(self) -> bool:
        reading = self._reading
        if reading.non_links is NonLinks.IGNORED:
            return False
        return self._table.may_have_non_links or reading.non_links is NonLinks.MARKED

    def _may_have_flags(self, positions: set[int]) -> bool:
        columns = (self._columns[i] for i in positions if i in self._columns)
        return any(column.flag_values or 0 in column.numbers for column in columns)

    def _link_flags(self, ends: ColumnPair) -> list[LinkFlag | None]:
        """The columns that may mark the links, unless an option already deals with the zeros."""
        self._second_names(ends.positions)
        others = [
            column for i, column in self._columns.items() if i not in (*ends.positions, self.dates)
        ]
        used = self._in_conditions | (
            {self._value_column(ends.positions)} if self._reading.needs_values else set()
        )
        is_settled = any(c.position in used and (c.flag_values or 0 in c.numbers) for c in others)
        if is_settled or not self._looks_for_flags():
            return [None]
        if self._requested[2:] and (asked := self._columns[self._requested[2]]).flag_values:
            return [LinkFlag.of(asked)]
        return plausible_link_flags(
            ends, others, is_test=self._reading.non_links is NonLinks.MARKED
        )

    def _second_names(self, ends: Sequence[int]) -> dict[int, int]:
        """Mark the columns that name the same nodes as an end does, by the first rows."""
        found: dict[int, int] = {}
        size = len(self._table.sample)
        for end in ends:
            first = self._profile(end, Column.of(self._table.cells(end)))
            for i, column in self._columns.items():
                if i in ends or (column.second_name_of is None and column.role is not Role.NODE):
                    continue
                head = column
                if column.rows != size:
                    head = self._profile(i, Column.of(self._table.cells(i)))
                if i not in found.values() and ColumnPair(first, head).is_id_and_name:
                    column.second_name_of = self._columns[end]
                    found.setdefault(end, i)
        return found

    def _label_columns(self, ends: Sequence[int]) -> dict[int, int]:
        """For each end, a column of second names to use as labels, if they are more readable."""
        found = {
            end: i
            for end, i in self._second_names(ends).items()
            if not self._columns[i].is_numeric
            and (self._columns[end].is_numeric or vocabulary.is_name(self._table.names[i]))
        }
        return found | {end: i for end, i in self._table.label_columns.items() if end in ends}

    def _value_column(self, ends: Sequence[int]) -> int | None:
        """The column of weights: by its name, or else the first one of plain numbers."""
        if self._requested[2:]:
            return self._requested[2]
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
        numeric = [c for c in others if c.position < _MOST_COLUMNS and _may_hold_weights(c, ends)]
        varied = [c for c in numeric if c.role is not Role.CONSTANT or c.numbers[0] == 1] or numeric
        if varied and (varied[0].heading is None or (len(varied) == 1 and not self._table.ends)):
            return varied[0].position
        return None

    def _question(self, readings: list[tuple[ColumnPair, LinkFlag | None]]) -> str:
        """The message that lists each reading, with the options that choose it and its size."""
        table = self._table
        pairs = {pair for pair, _ in readings}
        answers = []
        for pair, flag in readings:
            columns = list(pair.positions) if len(pairs) > 1 else []
            flags = [other for same, other in readings if same is pair and other]
            is_open = bool(flags) and (len(flags) > 1 or flag is None or (pair, None) in readings)
            nodes, links = pair.size_of(flag.rows) if flag else pair.size
            conditions, size = [], f"{counted(nodes, 'node')} and {counted(links, 'link')}"
            if flag and flag.column.flag_values and self._reading.non_links is NonLinks.MARKED:
                # A condition would drop the non-links, which a test needs.
                columns = [*pair.positions, flag.column.position]
                size += f", and {counted(pair.size_of(~flag.rows)[1], 'non-link')}"
            elif is_open:
                conditions = [option("where", condition_of(table, flag or flags[0], not flag))]
            chosen = [option("columns", ",".join(map(table.spelling, columns)))] if columns else []
            answers.append(f"{' with '.join(chosen + conditions)} gives {size}")
        if len(pairs) > 1:
            cause = "more than one pair of columns could hold the nodes"
        else:
            titles = ", ".join(table.title(flag.column.position) for _, flag in readings if flag)
            cause = f"a 0/1 column ({titles}) may tell the links from pairs that are no link"
        return f"{cause}. Choose: {'; '.join(answers)}."


def condition_of(table: Table, flag: LinkFlag, keeps_all: bool = False) -> str:
    """The condition that keeps the rows which a flag marks as links, or else all rows."""
    column = flag.column
    name = table.spelling(column.position)
    if not column.flag_values:
        return f"{name}!={'none' if keeps_all else 0}"
    values = [
        v for v, is_link in zip(column.names, flag.is_link, strict=True) if is_link or keeps_all
    ]
    return f"{name}={'|'.join(sorted(values))}"


def _may_hold_weights(column: ColumnProfile, ends: Sequence[int]) -> bool:
    heading = column.heading or ""
    if not column.is_numeric or vocabulary.is_identifier(heading) or vocabulary.is_time(heading):
        return False
    if column.position < max(ends, default=0):
        return column.role is Role.WEIGHT
    if column.role is Role.SECOND_NAME:  # In a few rows, small weights may follow a node by chance.
        return column.looks_like_counts and column.rows < 20
    is_index = column.role is Role.ROW_NUMBER and column.is_ruled_out_by_header
    return not is_index and column.role not in (Role.TIME, Role.LAYER, Role.EMPTY)
