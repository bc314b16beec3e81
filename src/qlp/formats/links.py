"""Raw links, which every reader returns, and the steps that all of them then take."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from qlp.arrays import Bools, Floats, Ints
from qlp.formats.reading import Reading, counted

Place: TypeAlias = Callable[[int], str]


@dataclass(frozen=True)
class Links:
    """The rows of an input, in its order, with repeats and self-loops still in.

    Attributes:
        sources, targets: Positions in ``nodes``.
        place: Where a row is in the input, for messages.
        values: The weight or confidence of each row. A reader may omit those nobody asked for.
        sides: Which nodes are on the second side, if the input says so.
        declared: Whether the input lists its nodes, so that those without a row belong too.
    """

    format: str
    nodes: Sequence[Hashable]
    sources: Ints
    targets: Ints
    place: Place
    values: Floats | None = None
    sides: Bools | None = None
    declared: bool = False
    dropped: int = 0

    def __len__(self) -> int:
        return len(self.sources)

    def keeping(self, kept: Bools) -> Links:
        """Only the marked rows. The others count as dropped."""
        if kept.all():
            return self
        place = self.place
        return replace(
            self,
            sources=self.sources[kept],
            targets=self.targets[kept],
            values=None if self.values is None else self.values[kept],
            place=lambda row: place(int(np.flatnonzero(kept)[row])),
            dropped=self.dropped + len(self) - int(kept.sum()),
        )

    def without_unused_nodes(self) -> Links:
        """Forget the names that only dropped rows had."""
        used = np.zeros(len(self.nodes), dtype=bool)
        used[self.sources] = used[self.targets] = True
        if self.declared or used.all():
            return self
        position = np.cumsum(used, dtype=np.int32) - 1
        return replace(
            self,
            nodes=[self.nodes[i] for i in np.flatnonzero(used).tolist()],
            sources=position[self.sources],
            targets=position[self.targets],
            sides=None if self.sides is None else self.sides[used],
        )


def apply_values(links: Links, reading: Reading) -> Links:
    """Apply the minimum confidence, and keep the values only as checked weights."""
    if not reading.needs_values:
        if links.values is not None and (links.values != 1).any():
            reading.note("Weights were ignored. Pass --weighted to use them.")
        return replace(links, values=None)
    if links.values is None:
        option = "--weighted" if reading.weighted else "--min-confidence"
        raise reading.error(
            f"no weights or scores were found. Leave out {option}, or name their column with "
            "--columns A,B,WEIGHT."
        )
    if reading.min_confidence is not None:
        links = links.keeping(_confident(links.values, reading.min_confidence, reading))
    if not reading.weighted:
        return replace(links, values=None)
    assert links.values is not None
    for row in np.flatnonzero(~np.isfinite(links.values) | (links.values < 0))[:1]:
        raise reading.error(
            f"the weight is {links.values[row]:g}, and weights must be finite and not negative. "
            "Correct it, or leave out --weighted.",
            links.place(int(row)),
        )
    return links


def _confident(values: Floats, least: float, reading: Reading) -> Bools:
    kept = values >= least
    if not kept.any():
        scores = values[~np.isnan(values)]
        span = f"run from {scores.min():g} to {scores.max():g}" if len(scores) else "are all blank"
        raise reading.error(f"no row reaches --min-confidence {least:g}: the scores {span}.")
    reading.note(f"Dropped {counted(int((~kept).sum()), 'row')} under a confidence of {least:g}.")
    return kept
