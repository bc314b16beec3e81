"""``Pairs`` holds scored pairs as arrays, and defines the one order in which they are listed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qlp.arrays import Bools, Floats, Ints, packed_keys, places_in_groups
from qlp.engine.walks.ties import tie_keys


class Pairs(NamedTuple):
    """Pairs of nodes with their scores.

    Nodes are given by position in the user's network, and not in the layout. Those positions follow
    the order of the names, so sorting by them breaks ties by name.
    """

    sources: Ints
    targets: Ints
    scores: Floats

    @classmethod
    def join(cls, parts: Sequence["Pairs"]) -> "Pairs":
        """Concatenate any number of parts, or none."""
        empty = cls(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))
        return cls(*map(np.concatenate, zip(empty, *parts, strict=True)))

    def take(self, chosen: Ints | Bools | slice) -> "Pairs":
        """The chosen rows."""
        return Pairs(self.sources[chosen], self.targets[chosen], self.scores[chosen])

    def best(self, count: int) -> "Pairs":
        """The first ``count`` pairs of the ranking, unsorted, in linear time however many tie."""
        if len(self.scores) <= count:
            return self
        keys = -tie_keys(self.scores)
        last = np.partition(keys, count - 1)[count - 1]
        better, tied = np.flatnonzero(keys < last), np.flatnonzero(keys == last)
        room = count - len(better)
        names = packed_keys(self.sources[tied], self.targets[tied])
        return self.take(np.concatenate([better, tied[np.argpartition(names, room - 1)[:room]]]))

    def ranked(self, by_source: bool = False) -> "Pairs":
        """Sort by falling score and then by name, within each source if ``by_source``.

        Tied scores may differ in their last bits, so all of them are given that of the first.
        """
        keys = -tie_keys(self.scores)
        groups = self.sources if by_source else np.zeros_like(self.sources)
        order = np.lexsort((self.targets, self.sources, keys, groups))
        pairs, keys, groups = self.take(order), keys[order], groups[order]
        first = np.ones(len(order), dtype=bool)
        first[1:] = (keys[1:] != keys[:-1]) | (groups[1:] != groups[:-1])
        return pairs._replace(scores=pairs.scores[first][np.cumsum(first) - 1])

    def best_of_each(self, count: int) -> "Pairs":
        """The first ``count`` pairs of each source, ranked."""
        pairs = self.ranked(by_source=True)
        return pairs.take(places_in_groups(pairs.sources) < count)


def pair_keys(first: Ints, second: Ints) -> Ints:
    """One number for each unordered pair, which sorts as the pairs do."""
    return packed_keys(np.minimum(first, second), np.maximum(first, second))
