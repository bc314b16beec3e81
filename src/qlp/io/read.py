"""Reads a network, or pairs of its nodes, from whatever the user holds."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import compress
from typing import Any, NamedTuple, TypeAlias

from scipy import sparse

from qlp.errors import QlpError, check_count
from qlp.io.dates import split_pattern
from qlp.io.features import attach_features
from qlp.io.links import (
    BySide,
    Links,
    apply_values,
    warn_of_odd_shape,
    with_labels_as_ids,
    with_node_count,
)
from qlp.io.names import warn_of_odd_names
from qlp.io.naming.label_table import own_labels, read_label_tables, with_label_tables, with_labels
from qlp.io.numbers import is_number
from qlp.io.options import NetworkOptions, RowOptions
from qlp.io.provenance import (
    keeps_order_of_options,
    network_of_model,
    record_of,
    refuse_other_options,
)
from qlp.io.reading import NonLinks, Reading
from qlp.io.sides import checked_side_names, in_order_of_sides, settle_sides, with_side_names
from qlp.io.sources import column_names, label_of, read_links, start_reading
from qlp.network import Network, ReadSummary, build_network, names_of
from qlp.network.names import NodeNames
from qlp.spelling import with_prefix


@keeps_order_of_options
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
    sides: str | Sequence[str] | None = None,
    keep_self_loops: bool = False,
    encoding: str | None = None,
    part: str | None = None,
    labels: Any = None,
    label_columns: str | Sequence[str | int] | None = None,
    directed: bool = False,
    dates: str | int | None = None,
    features: Any = None,
    feature_columns: str | Sequence[str | int] | None = None,
    node_count: int | None = None,
) -> Network:
    """Read a network from a file, an example or a Python object.

    Links are undirected unless ``directed``, and repeats merge. ``summary`` on the result says
    what was decided, merged and dropped. The source is never changed.

    Args:
        source: A path or open file, ``"-"`` for standard input, ``"example:karate"``, a NetworkX
            or igraph graph, a SciPy or NumPy matrix, a data frame, an iterable of pairs, an edge
            index or a PyTorch Geometric ``Data``. A model, or its file, gives its network.
        format: Overrides the detected format, such as ``"csv"``, ``"matrix"`` or ``"links"``.
        columns: The two columns of nodes and, if wanted, that of the weight or confidence: by
            name, or by number from 1.
        header: Whether the first row names the columns. Detected by default.
        where: Conditions that a row must meet, such as ``"score>=700"`` or ``{"screen": 1}``.
        min_confidence: Keep the rows whose confidence or weight is at least this.
        weighted: Use the weights. A repeated link keeps its largest.
        bipartite: The network has two sides, and only pairs across them are candidates.
        sides: Two names, such as ``("user", "item")``. Each column of nodes is then a side, with
            that name and its own ids. If the header has columns of these names, they are the nodes.
        keep_self_loops: Keep links from a node to itself.
        encoding: The encoding of a text that is not UTF-8, UTF-16 or Windows-1252.
        part: The sheet of a workbook, or the file in an archive.
        labels: Other names for the nodes, which queries accept and results show: a file or a list
            of files, a mapping from node to name, a data frame, or ``"own"`` for the source's.
            A link that names a node by its label is a link of that node. Where each side
            has its own ids, ``"item:FILE"`` or ``{"item": table}`` says which side is meant.
        label_columns: That table's column of ids, that of labels, and any of synonyms.
        directed: Links point from the first column to the second.
        dates: The column or attribute that says when each row was seen. A pattern may follow, as
            in ``"seen:%d/%m/%Y"``.
        features: Numbers or categories for each node: a file, a frame, a mapping or a matrix,
            or a list of these. A side is stated as for ``labels``. A FASTA file gives protein
            sequences, by which ``auto`` and ``blend`` lift the pairs of similar proteins.
        feature_columns: That table's column of ids, and the columns to use. A name after a minus
            sign, such as ``"-class"``, is left out instead.
        node_count: The nodes are the numbers from 0 to ``node_count - 1``, linked or not.

    Returns:
        The network, with its nodes in the order of their names.

    Raises:
        QlpError: If the input is damaged or ambiguous, or has no links.

    >>> read_network([("a", "b"), ("b", "a"), ("b", "c")])
    <Network: 3 nodes, 2 links>
    >>> read_network("example:les-miserables", where="weight>=5", weighted=True)
    <weighted Network: 77 nodes, 51 links>
    """
    # The keywords are spelled out above for editors and type checkers, and are the type's fields.
    options = NetworkOptions(
        **{name: value for name, value in locals().items() if name != "source"}
    )
    record = record_of(options)
    if (held := network_of_model(source)) is not None:
        refuse_other_options(held, record)
        return with_labels(held, labels, label_columns)
    if feature_columns is not None and features is None:
        raise QlpError("`feature_columns` needs a table. Name it with `features=FILE`.")
    reading = _start_network_reading(label_of(source), options)
    if isinstance(source, Network):
        if reading.sides not in (None, source.side_names):
            raise reading.error("a Network has no columns left. Read its source with `sides`.")
        reading.bipartite &= source.side_names is None
        reading.sides = None
        if features is None and reading == Reading(reading.label):
            return with_labels(source, labels, label_columns)
        record = source.summary.options | record
        reading.weighted |= source.weighted
        reading.directed |= source.directed
        # Any self-loops that it has were kept when it was first read.
        options = replace(options, keep_self_loops=True)
    links = _checked_links(source, reading)
    if isinstance(source, Network):
        links = replace(
            links, side_names=source.side_names, headings=source.summary.headings or None
        )
        integer_ids = source.integer_ids
    else:
        links, integer_ids = with_side_names(links, reading)
    network = _network_of(source, links, options, reading, record)
    return replace(network, integer_ids=integer_ids)


def _start_network_reading(label: str, options: NetworkOptions) -> Reading:
    reading = start_reading(label, options)
    reading.sides = checked_side_names(options.sides)
    reading.bipartite = options.bipartite or reading.sides is not None
    if options.directed and reading.bipartite:
        other = "sides" if reading.sides else "bipartite"
        raise QlpError(f"Give only one of `directed` and `{other}`: two sides need no direction.")
    reading.weighted = options.weighted
    reading.directed = options.directed
    if options.dates is not None:
        reading.dates, reading.date_pattern = split_pattern(str(options.dates))
    if options.node_count is not None:
        reading.node_count = check_count("node_count", options.node_count)
    return reading


def _checked_links(source: Any, reading: Reading) -> Links:
    """The rows that the options keep, with the nodes and the sides that they declare."""
    wants_dates, wants_sides = reading.dates is not None, reading.bipartite
    links = apply_values(read_links(source, reading), reading).without_unused_nodes()
    if not len(links):
        raise reading.no_links()
    if wants_dates and links.times is None:
        raise reading.error("this kind of input has no column of dates. Leave out `dates`.")
    if reading.directed and (links.sides is not None or wants_sides):
        raise reading.error("it has two sides, which need no direction. Leave out `directed`.")
    if reading.node_count is not None:
        links = with_node_count(links, reading.node_count, reading)
    links = settle_sides(links, reading)
    warn_of_odd_names(links.nodes, reading)
    warn_of_odd_shape(links, reading)
    return links


def _network_of(
    source: Any, links: Links, options: NetworkOptions, reading: Reading, record: dict[str, object]
) -> Network:
    """Add labels and features to the links, and build the network.

    Labels are read first, because rows of links and of features may name nodes by them.
    """
    labelled = _bare_nodes(source, links, options, reading)
    tables = read_label_tables(labelled, options.labels, options.label_columns)
    labelled = with_label_tables(labelled, tables)
    if options.labels is not None and labelled.labels is not None:
        links = with_labels_as_ids(links, labelled.labels, reading)
    given = links.features if options.features is None else options.features
    features, linked_nodes = None, len(links.nodes)
    if given is not None and not (isinstance(given, BySide) and all(x is None for x in given)):
        columns = column_names(options.feature_columns)
        links, features = attach_features(links, given, columns, reading, labelled.labels)
    if len(links.nodes) > linked_nodes:
        # The features have added nodes, which the tables may label too.
        labelled = with_label_tables(_bare_nodes(source, links, options, reading), tables)
    summary = ReadSummary(
        source=reading.label,
        format=links.format,
        dropped=links.dropped,
        notes=(*reading.notes, *labelled.summary.notes),
        warnings=(*reading.warnings, *labelled.summary.warnings),
        options=record,
        headings=labelled.summary.headings,
    )
    network = build_network(
        links.nodes,
        links.sources,
        links.targets,
        weights=links.values,
        sides=links.sides,
        side_names=links.side_names,
        keep_self_loops=options.keep_self_loops,
        summary=summary,
        directed=reading.directed,
        times=links.times,
        calendar=links.calendar,
        declared=options.node_count is not None,
        features=features,
    )
    return replace(network, labels=labelled.labels)


def _bare_nodes(source: Any, links: Links, options: NetworkOptions, reading: Reading) -> Network:
    """A network of the nodes without their links, which has the labels that the source gave."""
    # Sorted, so that the order of the rows leaves no trace in the labels.
    nodes = tuple(links.nodes if options.labels is None else sorted(links.nodes, key=str))
    no_links = sparse.csr_array((len(nodes), len(nodes)))
    headings = () if links.sides is None else links.headings or ()
    summary = ReadSummary(reading.label, headings=headings)
    network = Network(nodes, no_links, summary=summary, side_names=links.side_names)
    own = source.labels if isinstance(source, Network) else own_labels(links.labels, network)
    return replace(network, labels=own)


@dataclass(frozen=True)
class PairFile(RowOptions):
    """A file of pairs, with the options of :func:`read_network` that say how to read it.

    It stands wherever pairs may, as in ``test=PairFile("test.csv", columns="2,3")``.

    Attributes:
        source: A path, or anything else that :func:`read_network` takes.
        format: Overrides the detected format, such as ``"csv"``.
        columns: The two columns of nodes and, if wanted, that of a 0/1 label or a score: by name,
            or by number from 1.
        header: Whether the first row names the columns. Detected by default.
        where: Conditions that a row must meet, such as ``"split=test"``.
        min_confidence: Keep the rows whose score is at least this.
        encoding: The encoding of a text that is not UTF-8, UTF-16 or Windows-1252.
        part: The sheet of a workbook, or the file in an archive.
    """

    source: Any

    def __str__(self) -> str:
        return label_of(self.source, "the pairs")


@dataclass(frozen=True)
class FlaggedPairFile(PairFile):
    """A file of pairs that was named on the command line, where its flags begin with a prefix."""

    prefix: str = field(kw_only=True)


Pair: TypeAlias = tuple[Hashable, Hashable]


class LabelledPairs(NamedTuple):
    """The rows of an input, divided by its 0/1 column. Without one, all rows are links."""

    links: list[Pair]
    non_links: list[Pair]
    notes: tuple[str, ...]


def read_pairs(source: Any, network: Network) -> list[Pair]:
    """The rows of an input as pairs, in their order, with repeats and self-loops left in.

    A name that surely means a node of ``network`` comes out as that node, and any other name as
    it was read, after the name of its column's side if the sides have names.
    """
    return _read_pairs(source, network, NonLinks.IGNORED).links


def read_labelled_pairs(source: Any, network: Network) -> LabelledPairs:
    """Like :func:`read_pairs`, but the rows that are labelled 0 come apart from the others."""
    return _read_pairs(source, network, NonLinks.MARKED)


@dataclass(frozen=True)
class _KnownNames:
    """The cells that show a column to hold nodes, when a reader has to choose the columns.

    A number counts only if it is an exact id. Otherwise a column of scores such as 3.0 would look
    like a column of nodes.
    """

    names: NodeNames

    def __contains__(self, cell: Any) -> bool:
        return self.names.is_id(cell) or (not is_number(cell) and cell in self.names)


def _read_pairs(source: Any, network: Network, non_links: NonLinks) -> LabelledPairs:
    file = source if isinstance(source, PairFile) else PairFile(source)
    names = names_of(network)
    try:
        reading = start_reading(str(file), file)
        reading.known, reading.non_links = _KnownNames(names), non_links
        reading.sides = network.side_names
        links = read_links(file.source, reading)
        links = apply_values(links, reading) if reading.needs_values else links
    except QlpError as error:
        raise QlpError(_with_options_of(file, str(error))) from error.__cause__

    links = in_order_of_sides(links, reading)
    as_first, as_second = (names.as_nodes(links.nodes, side) for side in (0, 1))
    rows = zip(links.sources.tolist(), links.targets.tolist(), strict=True)
    pairs = [(as_first[i], as_second[j]) for i, j in rows]
    notes = tuple(_with_options_of(file, f"{file}: {warning}") for warning in reading.warnings)
    if links.is_link is None:
        return LabelledPairs(pairs, [], notes)
    others = list(compress(pairs, ~links.is_link))
    return LabelledPairs(list(compress(pairs, links.is_link)), others, notes)


def _with_options_of(file: PairFile, message: str) -> str:
    """Make a reader's advice point to the options of this file, and not to the network's."""
    if isinstance(file, FlaggedPairFile):
        return with_prefix(message, file.prefix, [option.name for option in fields(RowOptions)])
    return f"{message} Give options as qlp.PairFile(path, ...)." if "`" in message else message
