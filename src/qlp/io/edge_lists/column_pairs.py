"""This module measures the network that two columns would give if they held the nodes.

The thresholds are judgements that trade questions against misreadings, and
``benchmarks/reading.py`` measures both rates.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from qlp.arrays import Bools, Ints, packed_keys, unpacked_keys
from qlp.io.tables import vocabulary
from qlp.io.tables.roles import ColumnProfile, Role


class ColumnPair:
    """Two columns, read as the ends of links."""

    def __init__(self, source: ColumnProfile, target: ColumnProfile) -> None:
        self.source, self.target = self.columns = source, target
        self.positions = source.position, target.position
        self.rows = source.rows

    @property
    def roles(self) -> set[Role]:
        """What the two columns seem to hold."""
        return {self.source.role, self.target.role}

    def shares_column_with(self, other: ColumnPair) -> bool:
        """Whether the two have a column in common."""
        return not set(self.positions).isdisjoint(other.positions)

    @property
    def is_numeric(self) -> bool:
        """Whether both columns hold numbers, which coincide far more easily than words."""
        return self.source.is_numeric and self.target.is_numeric

    @property
    def is_of_one_kind(self) -> bool:
        """Whether both columns hold numbers, or both hold words."""
        return self.source.is_numeric == self.target.is_numeric

    @cached_property
    def _target_nodes(self) -> Ints:
        """The node of each name in the target column. The nodes of the source column come first."""
        number = {name: i for i, name in enumerate(self.source.names)}
        nodes = [number.setdefault(name, len(number)) for name in self.target.names]
        return np.array(nodes, np.int32)

    @cached_property
    def _common(self) -> tuple[Ints, Ints]:
        """For the names that both columns have, their positions in the source and in the target."""
        is_common = (self._target_nodes < len(self.source.names)) & self.target.filled
        return self._target_nodes[is_common], np.flatnonzero(is_common)

    @cached_property
    def _self_loops(self) -> Ints:
        """For each common name, the rows that have it in both columns."""
        if not len(self._common[0]):
            return np.zeros(0, np.int64)
        looped = self.source.codes[self.source.codes == self._target_nodes[self.target.codes]]
        return np.bincount(looped, minlength=len(self.source.names))[self._common[0]]

    @cached_property
    def overlap(self) -> float:
        """The share of names that appear in both columns, not counting self-loops."""
        in_source, in_target = self._common
        fewer = np.minimum(self.source.counts[in_source], self.target.counts[in_target])
        names = self.source.value_count + self.target.value_count - len(in_source)
        return int((fewer > self._self_loops).sum()) / max(names, 1)

    @cached_property
    def _expected_self_loops(self) -> float:
        """The self-loops to expect if the columns had nothing to do with each other."""
        in_source, in_target = self._common
        return float(self.source.counts[in_source] @ self.target.counts[in_target]) / self.rows

    @cached_property
    def shares_names(self) -> bool:
        """Whether the columns seem to draw on one set of names, as the ends of links do.

        Unrelated numbers overlap too, but they then give about as many self-loops as chance
        predicts, while a real network has far fewer.
        """
        if self.overlap < (0.2 if self.is_numeric else 0.05):
            return False
        loops, chance = int(self._self_loops.sum()), self._expected_self_loops
        is_chance = self.is_numeric and max(2, chance / 3) <= loops <= 3 * chance + 2
        return not is_chance and loops <= max(0.3 * self.rows, 1)

    @cached_property
    def shares_names_beyond_chance(self) -> bool:
        """Whether they share names in a way that coincidence does not explain."""
        if not (self.shares_names and self.is_numeric):
            return self.shares_names
        if len(self._common[0]) >= 4 and self._has_smaller_end_first():
            return True
        if self.overlap < 0.4 or len(self._common[0]) < 4:
            return False
        # Unrelated numbers would have given many more self-loops.
        if self._expected_self_loops >= 5 + 5 * self._self_loops.sum():
            return True
        # Counts, layers and row numbers all fill the range that begins at 0, so they overlap
        # anyway. Ids that are scattered over a wide range do not.
        return not any(
            c.looks_like_counts
            or (c.sorted_numbers[0] < 10 and c.value_count > 0.2 * c.sorted_numbers[-1])
            for c in self.columns
            if len(c.sorted_numbers)
        )

    def _has_smaller_end_first(self) -> bool:
        """Whether one end is always the smaller, though the two ranges of numbers interleave."""
        one, other = (column.numbers[column.codes] for column in self.columns)
        if (one > other).all():
            one, other = other, one
        if not (one < other).all() or any(c.role is Role.ROW_NUMBER for c in self.columns):
            return False
        if (np.diff(one) >= 0).all() and (np.diff(other) >= 0).all():
            return False  # Of any two columns that both grow, one may always be ahead.
        by_chance = np.searchsorted(np.sort(one), other).mean() / self.rows
        return bool(by_chance**self.rows < 1e-4)

    @property
    def has_self_loops(self) -> bool:
        """Whether some rows name one node twice."""
        return bool(self._self_loops.any())

    def links(self, rows: Bools | slice = slice(None)) -> tuple[Ints, Ints]:
        """The distinct links between different nodes in some rows."""
        sources = self.source.codes[rows]
        targets = self._target_nodes[self.target.codes[rows]]
        keys = packed_keys(np.minimum(sources, targets), np.maximum(sources, targets))
        keys = np.sort(keys[sources != targets])
        return unpacked_keys(keys[np.diff(keys, prepend=-1) != 0])

    def size_of(self, rows: Bools | slice = slice(None)) -> tuple[int, int]:
        """The numbers of nodes and of links in some rows."""
        ends = self.source.codes[rows], self._target_nodes[self.target.codes[rows]]
        return int(np.count_nonzero(np.bincount(np.concatenate(ends)))), len(self.links(rows)[0])

    @cached_property
    def size(self) -> tuple[int, int]:
        """The numbers of nodes and of links."""
        return self.size_of()

    @property
    def has_one_link_per_row(self) -> bool:
        """Whether each row gives a link of its own."""
        return self.size[1] == self.rows

    @property
    def has_many_repeats(self) -> bool:
        """Whether in_target are far fewer links than rows."""
        return self.size[1] <= self.rows / 1.5

    @cached_property
    def is_one_to_one(self) -> bool:
        """Whether each name goes with one name in the other column, but for rare exceptions."""
        gaps = [not column.filled.all() for column in self.columns]
        small, large = sorted(column.value_count for column in self.columns)
        if small < (0.5 if any(gaps) else 0.9) * large:
            return False
        return determines(self.source, self.target) and determines(self.target, self.source)

    @property
    def is_id_and_name(self) -> bool:
        """Whether the columns are two names for one thing, such as GeneID and gene_symbol.

        Any two columns without repeats go one to one, so repeats or the header must confirm it.
        """
        repeats = min(int(c.counts[c.filled].sum()) - c.value_count for c in self.columns)
        things = {vocabulary.thing_named(column.heading or "") for column in self.columns}
        header_agrees = len(things) == 1 and self.source.heading != self.target.heading
        is_confirmed = header_agrees or repeats >= 2
        return is_confirmed and self.source.value_count > 1 and self.is_one_to_one

    @property
    def gives_isolated_pairs(self) -> bool:
        """Whether each node would have exactly one neighbour."""
        return self.is_one_to_one and not self.overlap

    @cached_property
    def lists_every_pair(self) -> bool:
        """Whether nearly every pair is linked: across two sides, or within each group."""
        from scipy.sparse.csgraph import connected_components

        low, high = self.links()
        if not self.overlap:
            sizes = self.source.value_count, self.target.value_count
            return min(sizes) > 1 and len(low) >= max(6, 0.95 * sizes[0] * sizes[1])
        size = int(high.max(initial=0)) + 1
        matrix = sparse.coo_array((np.ones(len(low)), (low, high)), shape=(size, size))
        groups = np.bincount(connected_components(matrix, directed=False)[1])
        return bool(groups.max() > 3 and len(low) >= 0.95 * (groups @ (groups - 1)) / 2)


def determines(one: ColumnProfile, other: ColumnProfile) -> bool:
    """Whether nearly every name of one column always goes with the same name in the other."""
    names, partners = one.codes, other.codes
    if not (one.filled.all() and other.filled.all()):
        both = one.filled[names] & other.filled[partners]
        names, partners = names[both], partners[both]
    last = np.zeros(len(one.names), np.int32)
    last[names] = partners
    inconsistent = np.count_nonzero(np.bincount(names[last[names] != partners]))
    return bool(len(names) and inconsistent <= 0.05 * np.count_nonzero(np.bincount(names) > 1))
