"""The network that two columns would give, and the signs that it is right or wrong."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from qlp.arrays import Bools, Ints
from qlp.io.tables.roles import Profile, Role


class Pairing:
    """Two columns, read as the ends of links."""

    def __init__(self, source: Profile, target: Profile) -> None:
        self.source, self.target = self.columns = source, target
        self.positions = source.position, target.position
        self.rows = source.rows

    def touches(self, other: Pairing) -> bool:
        """Whether the two have a column in common."""
        return not set(self.positions).isdisjoint(other.positions)

    @property
    def is_numeric(self) -> bool:
        """Whether both columns hold numbers, which coincide far more easily than words."""
        return self.source.is_numeric and self.target.is_numeric

    @cached_property
    def _target_nodes(self) -> Ints:
        """The node of each name of the target column. Those of the source come first."""
        number = {name: i for i, name in enumerate(self.source.names)}
        nodes = [number.setdefault(name, len(number)) for name in self.target.names]
        return np.array(nodes, np.int32)

    @cached_property
    def _common(self) -> tuple[Ints, Ints]:
        """Where each name that both columns have is in the one and in the other."""
        is_common = (self._target_nodes < len(self.source.names)) & self.target.filled
        return self._target_nodes[is_common], np.flatnonzero(is_common)

    @cached_property
    def _loops(self) -> Ints:
        """For each common name, the rows that have it in both columns."""
        if not len(self._common[0]):
            return np.zeros(0, np.int64)
        looped = self.source.codes[self.source.codes == self._target_nodes[self.target.codes]]
        return np.bincount(looped, minlength=len(self.source.names))[self._common[0]]

    @cached_property
    def overlap(self) -> float:
        """The share of names that are at both ends of links, self-loops aside."""
        here, there = self._common
        fewer = np.minimum(self.source.counts[here], self.target.counts[there])
        names = self.source.size + self.target.size - len(here)
        return int((fewer > self._loops).sum()) / max(names, 1)

    @cached_property
    def _chance_loops(self) -> float:
        """The self-loops to expect if the columns had nothing to do with each other."""
        here, there = self._common
        return float(self.source.counts[here] @ self.target.counts[there]) / self.rows

    @cached_property
    def shares_names(self) -> bool:
        """Whether the columns seem to draw on one set of names, as the ends of links do.

        Unrelated numbers overlap too, but then they meet in a row as often as chance has it.
        """
        if self.overlap < (0.2 if self.is_numeric else 0.05):
            return False
        loops, chance = int(self._loops.sum()), self._chance_loops
        is_chance = self.is_numeric and max(2, chance / 3) <= loops <= 3 * chance + 2
        return not is_chance and loops <= max(0.3 * self.rows, 1)

    @cached_property
    def is_proven(self) -> bool:
        """Whether they share names in a way that coincidence does not explain."""
        if not (self.shares_names and self.is_numeric):
            return self.shares_names
        if len(self._common[0]) >= 4 and self._is_ordered():
            return True
        if self.overlap < 0.4 or len(self._common[0]) < 4:
            return False
        if self._chance_loops >= 5 + 5 * self._loops.sum():
            return True
        # Counts, layers and row numbers all fill the range that begins at 0.
        return not any(
            c.may_count or (c.sorted_numbers[0] < 10 and c.size > 0.2 * c.sorted_numbers[-1])
            for c in self.columns
            if len(c.sorted_numbers)
        )

    def _is_ordered(self) -> bool:
        """Whether one end is always the smaller, though the two ranges of numbers interleave."""
        one, other = (column.numbers[column.codes] for column in self.columns)
        if (one > other).all():
            one, other = other, one
        if not (one < other).all() or any(c.role is Role.ROW_NUMBER for c in self.columns):
            return False
        if (np.diff(one) >= 0).all() and (np.diff(other) >= 0).all():
            return False  # Any two columns that grow with the rows may stay apart.
        by_chance = np.searchsorted(np.sort(one), other).mean() / self.rows
        return bool(by_chance**self.rows < 1e-4)

    @property
    def has_loops(self) -> bool:
        """Whether some rows name one node twice."""
        return bool(self._loops.any())

    def links(self, rows: Bools | slice = slice(None)) -> tuple[Ints, Ints]:
        """The distinct links between different nodes in some rows."""
        sources = self.source.codes[rows].astype(np.int64)
        targets = self._target_nodes[self.target.codes[rows]]
        keys = np.minimum(sources, targets) << 32 | np.maximum(sources, targets)
        keys = np.sort(keys[sources != targets])
        keys = keys[np.diff(keys, prepend=-1) != 0]
        return keys >> 32, keys & 0xFFFFFFFF

    def count(self, rows: Bools | slice = slice(None)) -> tuple[int, int]:
        """The numbers of nodes and of links in some rows."""
        ends = self.source.codes[rows], self._target_nodes[self.target.codes[rows]]
        return int(np.count_nonzero(np.bincount(np.concatenate(ends)))), len(self.links(rows)[0])

    @cached_property
    def counts(self) -> tuple[int, int]:
        """The numbers of nodes and of links."""
        return self.count()

    @property
    def is_tidy(self) -> bool:
        """Whether each row gives a link of its own."""
        return self.counts[1] == self.rows

    @property
    def is_collapsed(self) -> bool:
        """Whether there are far fewer links than rows."""
        return self.counts[1] <= self.rows / 1.5

    @cached_property
    def is_one_to_one(self) -> bool:
        """Whether each name goes with one name in the other column, but for rare exceptions."""
        gaps = [not column.filled.all() for column in self.columns]
        small, large = sorted(column.size for column in self.columns)
        if small < (0.5 if any(gaps) else 0.9) * large:
            return False
        return determines(self.source, self.target) and determines(self.target, self.source)

    @property
    def is_isolated(self) -> bool:
        """Whether it gives only isolated pairs."""
        return self.is_one_to_one and not self.overlap

    @cached_property
    def lists_every_pair(self) -> bool:
        """Whether nearly every pair is linked: across two sides, or within each group."""
        from scipy.sparse.csgraph import connected_components

        low, high = self.links()
        if not self.overlap:
            sizes = self.source.size, self.target.size
            return min(sizes) > 1 and len(low) >= max(6, 0.95 * sizes[0] * sizes[1])
        size = int(high.max(initial=0)) + 1
        matrix = sparse.coo_array((np.ones(len(low)), (low, high)), shape=(size, size))
        groups = np.bincount(connected_components(matrix, directed=False)[1])
        return bool(groups.max() > 3 and len(low) >= 0.95 * (groups @ (groups - 1)) / 2)


def determines(one: Profile, other: Profile) -> bool:
    """Whether nearly every name of one column always goes with the same name in the other."""
    names, partners = one.codes, other.codes
    if not (one.filled.all() and other.filled.all()):
        both = one.filled[names] & other.filled[partners]
        names, partners = names[both], partners[both]
    last = np.zeros(len(one.names), np.int32)
    last[names] = partners
    torn = np.count_nonzero(np.bincount(names[last[names] != partners]))
    return bool(len(names) and torn <= 0.05 * np.count_nonzero(np.bincount(names) > 1))
