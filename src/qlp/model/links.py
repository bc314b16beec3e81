"""A list of links as users see it: with the names of nodes, as a table, or in a file.

It is the base of the results of ``predict`` and of ``sample``.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, overload

import numpy as np

from qlp.arrays import Ints
from qlp.atomic import PathLike
from qlp.engine.ranking.pairs import Pairs
from qlp.errors import import_extra
from qlp.io.write import write_links
from qlp.io.writers.cells import Columns, Names, as_list
from qlp.network import Network, shown_labels
from qlp.network.sides import end_headings, first_side_first, given_ids
from qlp.report.tables import Table, format_cell, notebook_html

# The rows that printing a list shows. pandas shows as many of a long frame.
_SHOWN_ROWS = 10


class Link(NamedTuple):
    """A predicted link.

    Attributes:
        source: One node; on a directed network, the one that the link points from. With named
            sides it is of the first side, and both nodes have the ids that were given.
        target: The other node.
        score: The method's score. The higher it is, the likelier is the link.
    """

    source: Hashable
    target: Hashable
    score: float


class LinkList(Sequence[Link]):
    """A sequence of ``(source, target, score)``.

    Attributes:
        network: The network that the links belong to.
        method: The method with all its parameters, as text that can be given again.
        notes: What was chosen or left out, in sentences.
    """

    def __init__(
        self, network: Network, pairs: Pairs, method: str, notes: Sequence[str] = ()
    ) -> None:
        self.network = network
        self.method = method
        self.notes = tuple(notes)
        self._pairs = pairs

    def __len__(self) -> int:
        return len(self._pairs.scores)

    def __iter__(self) -> Iterator[Link]:
        return self._links(self._pairs)

    @overload
    def __getitem__(self, index: int) -> Link: ...
    @overload
    def __getitem__(self, index: slice) -> list[Link]: ...
    def __getitem__(self, index: int | slice) -> Link | list[Link]:
        if isinstance(index, slice):
            return list(self._links(self._pairs.take(index)))
        place = range(len(self))[index]
        return self[place : place + 1][0]

    def _links(self, pairs: Pairs) -> Iterator[Link]:
        ends = first_side_first(self.network, pairs.sources, pairs.targets)
        return map(Link, *(given_ids(self.network, end) for end in ends), pairs.scores.tolist())

    def to_dict(self) -> dict[str, list[Any]]:
        """Give the links as a table.

        Returns:
            A list of values for each column, beginning with ``source``, ``target`` and ``score``.
                If the network's sides have names, those head the first two columns instead.
        """
        return {field: as_list(cells) for field, cells in self._table().items()}

    def _table(self, rows: slice = slice(None)) -> dict[str, Any]:
        """Some rows of the table, with labels if they were asked for. An id stands in for none."""
        network, pairs = self.network, self._pairs.take(rows)
        ends = first_side_first(network, pairs.sources, pairs.targets)
        ids, labels = {}, {}
        for side, (heading, end) in enumerate(zip(end_headings(network), ends, strict=True)):
            used, codes = _distinct(end, network.node_count)
            ids[heading] = Names(given := given_ids(network, used), codes)
            if (names := _labels_of_side(network, side)) is not None:
                nodes = zip(used.tolist(), given, strict=True)
                texts = [names.get(str(network.nodes[i]), str(name)) for i, name in nodes]
                labels[f"{heading}_label"] = Names(texts, codes)
        return ids | self._columns(rows) | labels

    def _columns(self, rows: slice) -> dict[str, Any]:
        """The columns of numbers, each as a list or an array."""
        return {"score": self._pairs.scores[rows]}

    def to_pandas(self) -> Any:
        """Give the links as a pandas data frame.

        Returns:
            A frame with the columns of :meth:`to_dict`.

        Raises:
            QlpError: If pandas is not installed.
        """
        return import_extra("pandas", "pandas").DataFrame(self.to_dict())

    def save(self, path: PathLike) -> None:
        """Write the links to a file, in the format that its extension names.

        Args:
            path: A table (.tsv, .csv, .xlsx, .json, .parquet) or a graph (.sif, .graphml, .cx2).

        Raises:
            QlpError: If the extension is unknown, or the file cannot be written.
        """
        write_links(self._table(), path, self.network)

    def _preview(self) -> Table:
        columns = self._table(slice(_SHOWN_ROWS))
        rows = [
            list(map(format_cell, row)) for row in zip(*map(as_list, columns.values()), strict=True)
        ]
        if len(self) > _SHOWN_ROWS:
            rows.append(["…"] * len(columns))
        return Table(f"{len(self):,} links by {self.method}", list(columns), rows, labels=2)

    def __repr__(self) -> str:
        return repr(self._preview())

    def _repr_html_(self) -> str:
        return notebook_html([self._preview()], self.notes)


def columns_of(links: LinkList) -> Columns:
    """The table of :meth:`LinkList.to_dict` as arrays, which a long list is written from."""
    return links._table()  # noqa: SLF001 (it is kept out of the public interface)


def _distinct(positions: Ints, node_count: int) -> tuple[Ints, Ints]:
    """The positions that occur, and each one's place among those. It is quicker than sorting."""
    occurs = np.zeros(node_count, dtype=bool)
    occurs[positions] = True
    used = np.flatnonzero(occurs)
    places = np.empty(node_count, dtype=np.int32)
    places[used] = np.arange(len(used))
    return used, places[positions]


def _labels_of_side(network: Network, side: int) -> Mapping[str, str] | None:
    """The labels, if they were asked for. A named side that has none gets no column for them."""
    if (names := shown_labels(network)) is None:
        return None
    sides = network.side_names
    has_any = sides is None or any(node.startswith(f"{sides[side]}:") for node in names)
    return names if has_any else None
