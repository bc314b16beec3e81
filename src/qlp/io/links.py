"""Raw links, which every reader returns, and the steps that all of them then take."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from qlp.arrays import Bools, Floats, Ints
from qlp.io.names import clean_name
from qlp.io.numbers import to_count
from qlp.io.reading import Reading, counted, shown

Place: TypeAlias = Callable[[int], str]


class FeatureTable(NamedTuple):
    """Node features as finite float32 rows, and whose they are if the input says so."""

    values: Floats | sparse.csr_array
    names: Sequence[Hashable] | None = None


@dataclass(frozen=True)
class Links:
    """The rows of an input, in its order, with repeats and self-loops still in.

    Attributes:
        sources, targets: Positions in ``nodes``.
        place: Where a row is in the input, for messages.
        values: The weight or confidence of each row. A reader may omit those nobody asked for.
        sides: Which nodes are on the second side, if the input says so.
        declared: Whether the input lists its nodes, so that those without a row belong too.
        is_link: For labelled pairs to test on, which rows are links.
        labels: Other names that the input gives its nodes, the one to show first.
        times: When each row was seen, in days since 1970 if ``calendar``.
        features: Node features that the input brings, in any form that the user could give.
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
    is_link: Bools | None = None
    labels: Mapping[Hashable, Sequence[str]] = field(default_factory=dict)
    times: Floats | None = None
    calendar: bool = False
    features: Any = None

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
            is_link=None if self.is_link is None else self.is_link[kept],
            times=None if self.times is None else self.times[kept],
            place=lambda row: place(int(np.flatnonzero(kept)[row])),
            dropped=self.dropped + len(self) - int(kept.sum()),
        )

    def as_text(self, format: str) -> Links:
        """The links of an object as those of a file, whose names are text."""
        return replace(self, format=format, nodes=list(map(clean_name, self.nodes)))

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


def with_node_count(links: Links, count: int, reading: Reading) -> Links:
    """Declare that all of the nodes 0 to count − 1 exist."""
    reading.check_node_count(count)
    if links.sides is not None or reading.bipartite:
        raise reading.error("`node_count` cannot tell the sides of unlinked nodes. Leave it out.")
    texts = list(map(str, links.nodes))
    start = int(str(count) in texts and "0" not in texts)
    for text in texts:
        number = to_count(text)
        if number is None or str(number) != text or not start <= number < start + count:
            raise reading.error(
                f"`node_count={count}` stands for the nodes 0 to {count - 1:,}, and there is a "
                f"node {shown(text)}. Correct the count, or leave it out."
            )
    if start:
        reading.note(f"The nodes are taken to be 1 to {count:,}.")
    numbers, position = range(start, start + count), np.array(texts, dtype=np.int64) - start
    nodes = list(map(str, numbers)) if isinstance(links.nodes[0], str) else numbers
    sources, targets = position[links.sources], position[links.targets]
    return replace(links, nodes=nodes, sources=sources, targets=targets, declared=True)


def apply_values(links: Links, reading: Reading) -> Links:
    """Apply the minimum confidence, and keep the values only as checked weights."""
    if not reading.needs_values:
        if links.values is not None and (links.values != 1).any():
            advice = " Pass `weighted=True` to use them." * bool((links.values >= 0).all())
            reading.note(f"Weights were ignored.{advice}")
        return replace(links, values=None)
    if links.values is None:
        option = "`weighted`" if reading.weighted else "`min_confidence`"
        raise reading.error(
            f"no weights or scores were found. Leave out {option}, or name their column with "
            "`columns='A,B,WEIGHT'`."
        )
    if reading.min_confidence is not None:
        links = links.keeping(_confident(links.values, reading.min_confidence, reading))
    if not reading.weighted:
        return replace(links, values=None)
    assert links.values is not None
    for row in np.flatnonzero(~np.isfinite(links.values) | (links.values < 0))[:1]:
        raise reading.error(
            f"the weight is {links.values[row]:g}, and weights must be finite and not negative. "
            "Correct it, or leave out `weighted`.",
            links.place(int(row)),
        )
    return links


def _confident(values: Floats, least: float, reading: Reading) -> Bools:
    kept = values >= least
    if not kept.any():
        scores = values[~np.isnan(values)]
        span = f"run from {scores.min():g} to {scores.max():g}" if len(scores) else "are all blank"
        raise reading.error(f"no row reaches `min_confidence={least:g}`: the scores {span}.")
    reading.note(f"Dropped {counted(int((~kept).sum()), 'row')} under a confidence of {least:g}.")
    return kept


def warn_of_odd_shape(links: Links, reading: Reading) -> None:
    """Point out a network that is more likely the result of a wrong reading than a real one."""
    rows, size = len(links), len(links.nodes)
    if links.declared or rows < 10 or rows > 1_000_000:
        return
    low, high = np.minimum(links.sources, links.targets), np.maximum(links.sources, links.targets)
    keys = np.sort((low.astype(np.int64) * size + high)[low != high])
    keys = keys[np.diff(keys, prepend=-1) != 0]
    if len(keys) and np.bincount(np.concatenate(np.divmod(keys, size))).max() == 1:
        reading.warn(
            f"{counted(rows, 'row')} give only {counted(len(keys), 'isolated pair')} of nodes. "
            "If the columns hold an id and its name, choose others with `columns`."
        )
    elif size > 4 and len(keys) == size * (size - 1) // 2 and not reading.weighted:
        reading.warn(
            "Every possible pair is linked. If a column tells which rows are links, "
            "keep those with `where`."
        )
