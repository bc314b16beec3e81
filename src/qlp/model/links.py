"""A list of links as users see it: with the names of nodes, as a table, or in a file.

It is the base of the results of ``predict`` and of ``sample``.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple, overload

from qlp.atomic import PathLike
from qlp.engine.ranking.pairs import Pairs
from qlp.errors import import_extra
from qlp.io.write import write_links
from qlp.io.writers.cells import LABEL_COLUMNS
from qlp.network import Network
from qlp.report.tables import Table, format_cell, notebook_html

# The rows that printing a list shows. pandas shows as many of a long frame.
_SHOWN_ROWS = 10


class Link(NamedTuple):
    """A predicted link.

    Attributes:
        source: One node; on a directed network, the one that the link points from.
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
        nodes = self.network.nodes
        for source, target, score in zip(*(array.tolist() for array in pairs), strict=True):
            yield Link(nodes[source], nodes[target], score)

    def to_dict(self) -> dict[str, list[Any]]:
        """Give the links as a table.

        Returns:
            A list of values for each column, beginning with ``source``, ``target`` and ``score``.
        """
        return self._table(slice(None))

    def _table(self, rows: slice) -> dict[str, list[Any]]:
        """Some rows of the table, with labels if they were asked for. An id stands in for none."""
        columns, labels = self._columns(rows), self.network.labels
        if labels is not None and labels.shown:
            for end, field in zip(("source", "target"), LABEL_COLUMNS, strict=True):
                columns[field] = [labels.names.get(name, name) for name in map(str, columns[end])]
        return columns

    def _columns(self, rows: slice) -> dict[str, list[Any]]:
        nodes, pairs = self.network.nodes, self._pairs.take(rows)
        return {
            "source": [nodes[i] for i in pairs.sources.tolist()],
            "target": [nodes[i] for i in pairs.targets.tolist()],
            "score": pairs.scores.tolist(),
        }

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
        write_links(self.to_dict(), path, self.network)

    def _preview(self) -> Table:
        columns = self._table(slice(_SHOWN_ROWS))
        rows = [list(map(format_cell, row)) for row in zip(*columns.values(), strict=True)]
        if len(self) > _SHOWN_ROWS:
            rows.append(["…"] * len(columns))
        return Table(f"{len(self):,} links by {self.method}", list(columns), rows, labels=2)

    def __repr__(self) -> str:
        return repr(self._preview())

    def _repr_html_(self) -> str:
        return notebook_html([self._preview()], self.notes)
