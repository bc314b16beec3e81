"""Records when the links of a network were seen."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from qlp.arrays import Bools, Floats, Ints

# Calendar times are counted from the Unix epoch.
EPOCH = datetime(1970, 1, 1)
_SECONDS_A_DAY = 24 * 60 * 60


@dataclass(frozen=True, eq=False, repr=False)
class Dates:
    """Every sighting of a link, earliest first. A sighting is one dated row of the input.

    All are kept, and not only a link's first and last. To rebuild the network as it stood on some
    day takes each link's latest sighting, and its largest weight, up to that day.

    Attributes:
        ends: For each sighting, a row of two positions.
        times: Days since 1970 in Coordinated Universal Time, or the input's own plain numbers.
        weights: For each sighting of a weighted network, its weight; otherwise None.
        arrivals: When each node was first named; -inf if it is listed apart from the links.
        calendar: Whether the times are days since 1970.
    """

    ends: Ints
    times: Floats
    weights: Floats | None
    arrivals: Floats
    calendar: bool

    def take(self, chosen: Ints | Bools | slice) -> Dates:
        """Only the chosen sightings."""
        weights = None if self.weights is None else self.weights[chosen]
        return replace(self, ends=self.ends[chosen], times=self.times[chosen], weights=weights)

    def of_nodes(self, nodes: Ints) -> Dates:
        """The sightings among the given nodes, with ``nodes[i]`` at position ``i``."""
        position = np.full(len(self.arrivals), -1, dtype=np.int32)
        position[nodes] = np.arange(len(nodes))
        moved = replace(self, ends=position[self.ends], arrivals=self.arrivals[nodes])
        return moved if len(nodes) == len(position) else moved.take(moved.ends.min(axis=1) >= 0)

    def spell(self, time: float) -> str:
        """A time as people read it."""
        return spell_time(time, self.calendar)

    def __repr__(self) -> str:
        span = " to ".join(map(self.spell, self.times[[0, -1]])) if len(self.times) else "none"
        return f"<Dates of {len(self.times):,} sightings: {span}>"


def spell_time(time: float, calendar: bool) -> str:
    """Days since 1970 as a date, or a plain number as itself."""
    if not calendar:
        return f"{time:.15g}"
    return str(EPOCH + timedelta(seconds=round(time * _SECONDS_A_DAY))).removesuffix(" 00:00:00")
