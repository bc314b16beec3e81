"""From whatever the user holds to a network, or to pairs of its nodes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from itertools import compress
from typing import Any, NamedTuple, TypeAlias

from qlp.errors import QlpError, check_count
from qlp.io.dates import split_pattern
from qlp.io.features import attach_features
from qlp.io.links import apply_values, warn_of_odd_shape, with_node_count
from qlp.io.names import warn_of_odd_names
from qlp.io.naming.label_table import own_labels, with_labels
from qlp.io.provenance import with_provenance
from qlp.io.reading import NonLinks, Reading
from qlp.io.sides import LEFT, RIGHT, settle_sides
from qlp.io.sources import label_of, read_links, start_reading
from qlp.network import Network, ReadSummary, build_network


@with_provenance
def read_network(
    source: Any,
    *,
    format: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    header: bool | None = None,
    where: str | Iterable[str] | Mapping[Any, object] | None = None,
    min_confidence: float | None = None,
    weighted: bool = False,
    bipartite: bool = False,
    keep_self_loops: bool = False,
    encoding: str | None = None,
    part: str | None = None,
    labels: Any = None,
    label_columns: str | Sequence[str | int] | None = None,
    directed: bool = False,
    dates: str | int | None = None,
    features: Any = None,
    node_count: int | None = None,
) -> Network:
    """Read a network from a file, an example or a Python object.

    Links are undirected unless ``directed``, and repeats merge. ``summary`` on the result says
    what was decided, merged and dropped. The source is never changed.

    Args:
        source: A path or open file, ``"-"`` for standard input, ``"example:karate"``, a NetworkX
            or igraph graph, a SciPy or NumPy matrix, a data frame, an iterable of pairs, an edge
            index or a PyTorch Geometric ``Data``.
        format: Overrides the detected format, such as ``"csv"``, ``"matrix"`` or ``"links"``.
        columns: The two columns of nodes and, if wanted, that of the weight or confidence: by
            name, or by number from 1.
        header: Whether the first row names the columns. Detected by default.
        where: Conditions that a row must meet, such as ``"score>=700"`` or ``{"screen": 1}``.
        min_confidence: Keep the rows whose confidence or weight is at least this.
        weighted: Use the weights. A repeated link keeps its largest.
        bipartite: The network has two sides, and only pairs across them are candidates.
        keep_self_loops: Keep links from a node to itself.
        encoding: The encoding of a text that is not UTF-8, UTF-16 or Windows-1252.
        part: The sheet of a workbook, or the file in an archive.
        labels: Other names for the nodes, which queries accept and results show: a file or a list
            of files, a mapping from node to name, a data frame, or ``"own"`` for the source's.
        label_columns: That table's column of ids, that of labels, and any of synonyms.
        directed: Links point from the first column to the second.
        dates: The column or attribute that says when each row was seen. A pattern may follow, as
            in ``"seen:%d/%m/%Y"``.
        features: Numbers or categories for each node: a file, a frame, a mapping or a matrix.
        node_count: The nodes are the numbers from 0 to ``node_count - 1``, linked or not.

    Raises:
        QlpError: If the input is damaged or ambiguous, or has no links.

    >>> read_network([("a", "b"), ("b", "a"), ("b", "c")])
    <Network: 3 nodes, 2 links>
    >>> read_network("example:les-miserables", where="weight>=5", weighted=True)
    <weighted Network: 77 nodes, 51 links>
    """
    reading = start_reading(
        label_of(source),
        format=format,
        columns=columns,
        header=header,
        where=where,
        min_confidence=min_confidence,
        encoding=encoding,
        part=part,
    )
    reading.weighted, reading.bipartite = weighted, bipartite
    reading.directed = directed
    if directed and bipartite:
        raise QlpError("Give only one of `directed` and `bipartite`: two sides need no direction.")
    if dates is not None:
        reading.dates, reading.date_pattern = split_pattern(str(dates))
    if node_count is not None:
        reading.node_count = check_count("node_count", node_count)
    if isinstance(source, Network):
        if features is None and reading == Reading(reading.label):
            return with_labels(source, labels, label_columns)
        reading.weighted |= source.weighted
        reading.directed |= source.directed
        keep_self_loops = True  # It has only those that were kept before.

    links = apply_values(read_links(source, reading), reading).without_unused_nodes()
    if not len(links):
        raise reading.no_links()
    if dates is not None and links.times is None:
        raise reading.error("this kind of input has no column of dates. Leave out `dates`.")
    if reading.directed and (links.sides is not None or bipartite):
        raise reading.error("it has two sides, which need no direction. Leave out `directed`.")
    if reading.node_count is not None:
        links = with_node_count(links, reading.node_count, reading)
    links = links if reading.directed else settle_sides(links, reading)
    warn_of_odd_names(links.nodes, reading)
    warn_of_odd_shape(links, reading)
    features, vectors = links.features if features is None else features, None
    if features is not None:
        links, vectors = attach_features(
            links, features, reading, label_of(features, "the features")
        )
    summary = ReadSummary(
        source=reading.label,
        format=links.format,
        dropped=links.dropped,
        notes=tuple(reading.notes),
        warnings=tuple(reading.warnings),
    )
    network = build_network(
        links.nodes,
        links.sources,
        links.targets,
        weights=links.values,
        sides=links.sides,
        keep_self_loops=keep_self_loops,
        summary=summary,
        directed=reading.directed,
        times=links.times,
        calendar=links.calendar,
        declared=node_count is not None,
        features=vectors,
    )
    own = source.labels if isinstance(source, Network) else own_labels(links.labels, network)
    return with_labels(replace(network, labels=own), labels, label_columns)


@dataclass(frozen=True)
class PairFile:
    """A file of pairs, with the options of :func:`read_network` that say how to read it.

    It stands wherever pairs may, as in ``test=PairFile("test.csv", columns="2,3")``.
    """

    source: Any
    _: KW_ONLY
    format: str | None = None
    columns: str | Sequence[str | int] | None = None
    header: bool | None = None
    where: str | Iterable[str] | Mapping[Any, object] | None = None
    min_confidence: float | None = None
    encoding: str | None = None
    part: str | None = None

    def __str__(self) -> str:
        return label_of(self.source, "the pairs")

    def _advise(self, message: str) -> str:
        """A message whose options are named as this file's own. The command has other names."""
        return f"{message} Give options as qlp.PairFile(path, ...)." if "`" in message else message


Pair: TypeAlias = tuple[Hashable, Hashable]


class LabelledPairs(NamedTuple):
    """The rows of an input, parted by its 0/1 label. Without one, all count as links."""

    links: list[Pair]
    non_links: list[Pair]
    notes: tuple[str, ...]


def read_pairs(source: Any, network: Network) -> list[Pair]:
    """The rows of an input as pairs, in their order and not cleaned.

    A name that ``network`` has comes out as its node, and any other as it was read.
    """
    return _read_pairs(source, network, NonLinks.IGNORED).links


def read_labelled_pairs(source: Any, network: Network) -> LabelledPairs:
    """Like :func:`read_pairs`, but the rows that are labelled 0 come apart from the others."""
    return _read_pairs(source, network, NonLinks.MARKED)


def _read_pairs(source: Any, network: Network, non_links: NonLinks) -> LabelledPairs:
    file = source if isinstance(source, PairFile) else PairFile(source)
    options = {field.name: getattr(file, field.name) for field in fields(PairFile)[1:]}
    try:
        reading = replace(start_reading(str(file), **options), known=network, non_links=non_links)
        links = read_links(file.source, reading)
        links = apply_values(links, reading) if reading.needs_values else links
    except QlpError as error:
        raise QlpError(file._advise(str(error))) from error.__cause__

    def resolve(prefix: str) -> list[Hashable]:
        spellings = ([name, f"{prefix}{name}"] for name in links.nodes)
        found = (next((s for s in each if s in network), each[0]) for each in spellings)
        return [network.nodes[network.index(name)] if name in network else name for name in found]

    left, right = resolve(LEFT), resolve(RIGHT)
    rows = zip(links.sources.tolist(), links.targets.tolist(), strict=True)
    pairs = [(left[i], right[j]) for i, j in rows]
    notes = tuple(file._advise(f"{file}: {warning}") for warning in reading.warnings)
    if links.is_link is None:
        return LabelledPairs(pairs, [], notes)
    others = list(compress(pairs, ~links.is_link))
    return LabelledPairs(list(compress(pairs, links.is_link)), others, notes)
