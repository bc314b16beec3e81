"""The outcomes of the pairs that a user has tested, round by round."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qlp.arrays import Bools, Ints
from qlp.network import Network
from qlp.network.graph import link_keys
from qlp.network.sides import first_side_first, given_ids

# A judgement: a few pairs may well be tested again with the same outcome, as controls are. A round
# of this many that comes back whole among other results was more likely pasted in again.
_LEAST_REPEATED_ROUND = 10


class Result(NamedTuple):
    """The outcome of one test.

    Attributes:
        source: One node; on a directed network, the one that the link would point from.
        target: The other node.
        result: ``"confirmed"`` or ``"refuted"``.
        round: Which call of ``learn`` brought it, counted from 1.
    """

    source: Hashable
    target: Hashable
    result: str
    round: int


@dataclass(frozen=True, eq=False)
class Outcomes:
    """One row for each test, in the order given. A pair that was tested twice has two rows.

    Attributes:
        pairs: Rows of two positions in the user's network.
        confirmed: Whether each test found the link.
        rounds: The round of each test, counted from 1.
    """

    pairs: Ints = field(default_factory=lambda: np.empty((0, 2), np.int32))
    confirmed: Bools = field(default_factory=lambda: np.empty(0, np.bool_))
    rounds: Ints = field(default_factory=lambda: np.empty(0, np.int32))

    def __len__(self) -> int:
        return len(self.confirmed)

    @property
    def round_count(self) -> int:
        """The number of rounds so far."""
        return int(self.rounds.max(initial=0))

    def with_round(self, pairs: Ints, confirmed: Bools) -> "Outcomes":
        """These outcomes, and one more round."""
        return Outcomes(
            np.concatenate([self.pairs, pairs], dtype=np.int32),
            np.concatenate([self.confirmed, confirmed], dtype=np.bool_),
            np.append(self.rounds, np.full(len(pairs), self.round_count + 1, np.int32)),
        )

    def named(self, network: Network) -> list[Result]:
        """The outcomes with the nodes, as a list of links gives them, in place of positions."""
        ends = first_side_first(network, self.pairs[:, 0], self.pairs[:, 1])
        words = np.where(self.confirmed, "confirmed", "refuted").tolist()
        return list(
            map(Result, *(given_ids(network, end) for end in ends), words, self.rounds.tolist())
        )

    def repeated_rounds(self, network: Network) -> list[int]:
        """The earlier rounds whose outcomes the last round repeats, each with the same result."""
        keys = link_keys(self.pairs[:, 0], self.pairs[:, 1], network.node_count, network.directed)
        tallies: list[Counter[int]] = [Counter() for _ in range(self.round_count)]
        for key, number in zip((2 * keys + self.confirmed).tolist(), self.rounds, strict=True):
            tallies[number - 1][key] += 1
        *earlier, last = tallies
        return [
            number
            for number, tally in enumerate(earlier, start=1)
            if tally == last or (tally.total() >= _LEAST_REPEATED_ROUND and not tally - last)
        ]
