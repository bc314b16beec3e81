"""Defines the raw links that every reader returns, and the steps that follow any reader."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from qlp.arrays import Bools, Floats, Ints
from qlp.io.names import clean_name
from qlp.io.numbers import to_count
from qlp.io.reading import Reading, counted, listed, shown
from qlp.network.labels import Labels
from qlp.network.names import UNKNOWN, NodeNames, plain_id

# The shape of a network is questioned only between these numbers of rows. Both are judgements: a
# handful of rows may have any shape, and sorting more than a million would slow reading down.
_FEWEST_QUESTIONED_ROWS, _MOST_QUESTIONED_ROWS = 10, 1_000_000

# Says where the row with a given number is in the input, such as "line 7".
Place: TypeAlias = Callable[[int], str]


class FeatureTable(NamedTuple):
    """Node features as finite float32 rows, with their nodes and the heading of those, if known."""

    values: Floats | sparse.csr_array
    names: Sequence[Hashable] | None = None
    heading: str = ""
    sequences: tuple[str, ...] | None = None


class BySide(NamedTuple):
    """Something that an input gives apart for each of its two sides, or for its two columns."""

    first: Any
    second: Any


@dataclass(frozen=True)
class Links:
    """The rows of an input, in its order, with repeats and self-loops still in.

    Attributes:
        format: The name of the input's format.
        nodes: The distinct nodes, in any order. With ``sides``, an id may be on both of them.
        sources: The first end of each row, as a position in ``nodes``.
        targets: The second end of each row.
        place: Where a row is in the input, for messages.
        values: The weight or confidence of each row. A reader may omit those nobody asked for.
        sides: Which nodes are on the second side, if the input says so.
        declared: Whether the input lists its nodes, so that those without a row belong too.
        dropped: How many rows were left out.
        is_link: For labelled pairs to test on, which rows are links.
        labels: Other names that the input gives its nodes, the one to show first.
        times: When each row was seen, as a number.
        calendar: Whether those numbers are days since 1970.
        features: Node features that the input brings, in any form that the user could give.
            Those of two sets of nodes come as ``BySide``.
        headings: The names of the two columns of nodes, if a header gave them.
        side_names: The names of the sides, if the input states them, as a PyG relation does.
        has_own_ids: Whether each side has its own ids, even if no id happens to be on both.
        end_labels: Like ``labels``, but apart for each column, as an id may mean a node in each.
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
    headings: tuple[str, ...] | None = None
    side_names: tuple[str, str] | None = None
    has_own_ids: bool = False
    end_labels: BySide | None = None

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
    # Nodes that reach the count, and have no 0 among them, are numbered from 1.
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


def with_labels_as_ids(links: Links, labels: Labels, reading: Reading) -> Links:
    """Give the links of a name that is only a label to the node that has this label.

    Rows that were added to a file later often use the labels that results show. A name that has
    a label of its own is an id, and so is a number, which may equal a label by chance. An input
    that lists its nodes has said that they are distinct, and is left as it is.
    """
    if links.declared:
        return links
    ids = list(map(str, links.nodes))
    labelled = [position for position, node in enumerate(ids) if node in labels.names]
    names = NodeNames(ids, labels, positions=labelled, side_names=links.side_names)
    if not labelled:
        return links
    into, ambiguous = np.arange(len(ids)), []
    for position, name in enumerate(ids):
        if name in labels.names or name in labels.synonyms or name.rpartition(":")[2].isdigit():
            continue
        node = names.find(name)
        if node == UNKNOWN:
            if names.matches(name):
                ambiguous.append(name)
            continue
        # Two versions of one id stay apart, as they do without labels, and so do the two sides.
        is_version = plain_id(name) == plain_id(ids[node])
        if not is_version and (links.sides is None or links.sides[position] == links.sides[node]):
            into[position] = node
    if ambiguous:
        reading.warn(
            "These names fit another node only in another case, or fit several, and were kept as "
            f"nodes of their own: {listed(sorted(ambiguous), 3)}. If they are labels, give the ids."
        )
    kept = into == np.arange(len(ids))
    if kept.all():
        return links
    merged = sorted(ids[position] for position in np.flatnonzero(~kept))
    reading.note(f"Links that use a label were given to the node that has it: {listed(merged, 3)}.")
    new_position = (np.cumsum(kept, dtype=np.int32) - 1)[into]
    return replace(
        links,
        nodes=list(compress(links.nodes, kept)),
        sources=new_position[links.sources],
        targets=new_position[links.targets],
        sides=None if links.sides is None else links.sides[kept],
    )


def apply_values(links: Links, reading: Reading) -> Links:
    """Drop the rows under the minimum confidence, and keep the values only if they are weights."""
    if not reading.needs_values:
        if links.values is not None and (links.values != 1).any():
            advice = " Pass `weighted=True` to use them." if (links.values >= 0).all() else ""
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
    if (is_bad := ~np.isfinite(links.values) | (links.values < 0)).any():
        row = int(is_bad.argmax())
        raise reading.error(
            f"the weight is {links.values[row]:g}, and weights must be finite and not negative. "
            "Correct it, or leave out `weighted`.",
            links.place(row),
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
    if links.declared or not _FEWEST_QUESTIONED_ROWS <= rows <= _MOST_QUESTIONED_ROWS:
        return
    # Each distinct link between two nodes gets one key.
    low, high = np.minimum(links.sources, links.targets), np.maximum(links.sources, links.targets)
    keys = np.sort((low.astype(np.int64) * size + high)[low != high])
    keys = keys[np.diff(keys, prepend=-1) != 0]
    if len(keys) and np.bincount(np.concatenate(np.divmod(keys, size))).max() == 1:
        reading.warn(
            f"{counted(rows, 'row')} give only {counted(len(keys), 'isolated pair')} of nodes. "
            "If the columns hold an id and its name, choose others with `columns`."
        )
    # Four nodes or fewer may well be all linked.
    elif size > 4 and len(keys) == size * (size - 1) // 2 and not reading.weighted:
        reading.warn(
            "Every possible pair is linked. If a column tells which rows are links, "
            "keep those with `where`."
        )
