"""Scored pairs as arrays, and the one order in which they are listed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qlp.arrays import Bools, Floats, Ints
from qlp.engine.walks.ties import tie_keys


class Pairs(NamedTuple):
    """Positions in the given network, where their order is that of the nodes' names."""

    sources: Ints
    targets: Ints
    scores: Floats

    @classmethod
    def join(cls, parts: Sequence["Pairs"]) -> "Pairs":
        """Several, end to end."""
        empty = cls(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))
        return cls(*map(np.concatenate, zip(empty, *parts, strict=True)))

    def take(self, chosen: Ints | Bools | slice) -> "Pairs":
        """The chosen rows."""
        return Pairs(self.sources[chosen], self.targets[chosen], self.scores[chosen])

    def best(self, count: int) -> "Pairs":
        """The first ``count`` pairs of the ranking, in no order. Linear, however many tie."""
        if len(self.scores) <= count:
            return self
        keys = -tie_keys(self.scores)
        last = np.partition(keys, count - 1)[count - 1]
        better, tied = np.flatnonzero(keys < last), np.flatnonzero(keys == last)
        room = count - len(better)
        names = self.sources[tied].astype(np.int64) << 32 | self.targets[tied]
        return self.take(np.concatenate([better, tied[np.argpartition(names, room - 1)[:room]]]))

    def ranked(self, by_source: bool = False) -> "Pairs":
        """By falling score, then by name. Tied pairs all show the score of the first of them."""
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
        places = np.arange(len(pairs.scores)) - np.searchsorted(pairs.sources, pairs.sources)
        return pairs.take(places < count)


def pair_keys(first: Ints, second: Ints) -> Ints:
    """One number for each unordered pair, which sorts as the pairs do."""
    keys: Ints = np.minimum(first, second).astype(np.int64) << 32 | np.maximum(first, second)
    return keys
