"""This module reads further links for a network, in the way that the network itself was read.

A few rows cannot show whether there are two sides, or which is which, so the network decides that.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import fields, replace
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from qlp.arrays import Bools, Ints
from qlp.errors import QlpError, did_you_mean
from qlp.io.dates import split_pattern
from qlp.io.links import BySide, Links, apply_values
from qlp.io.names import clean_name, warn_of_odd_names
from qlp.io.naming.label_table import own_labels
from qlp.io.options import NetworkOptions, RowOptions
from qlp.io.provenance import network_of_model
from qlp.io.read import PairFile, read_network
from qlp.io.reading import Reading, counted, option, shown
from qlp.io.settled_options import SETTLED_OPTIONS
from qlp.io.sides import in_order_of_sides, two_colours
from qlp.io.sources import label_of, read_links, start_reading
from qlp.io.streams import is_file
from qlp.network import Network, names_of, shown_labels
from qlp.network.building import with_links, with_nodes
from qlp.network.names import UNKNOWN, plain_id

# These options choose from a table. They refer to each other, so they are repeated all or none.
_TABLE_OPTIONS = ("columns", "where", "min_confidence")


class Growth(NamedTuple):
    """A network with further links, and what to tell the user of how they were read."""

    network: Network
    notes: list[str]
    warnings: list[str]


def with_further_links(network: Network, source: Any, given: Mapping[str, Any]) -> Growth:
    """Add the links and the nodes of any input. ``given`` holds options of ``read_network``."""
    if isinstance(source, PairFile):
        given = {each.name: getattr(source, each.name) for each in fields(RowOptions)} | {**given}
        source = source.source
    source = network_of_model(source) or source
    options, repeated = _options(network, source, given)
    reading = start_reading(label_of(source, "the new links"), options)
    links = _read(network, source, options, repeated, reading)
    grown = _merged(network, links, reading)

    # Tables of labels and features may describe the new nodes, so they are read last.
    before = grown.summary
    tables = ("labels", "label_columns", "features", "feature_columns")
    grown = read_network(grown, **{name: getattr(options, name) for name in tables})
    notes = [note for note in grown.summary.notes if note not in before.notes]
    warnings = [text for text in grown.summary.warnings if text not in before.warnings]
    if options.labels is not None and grown.labels is not None:
        inside = {label.casefold() for label in grown.labels.names.values()}
        grown = replace(grown, labels=replace(grown.labels, outside=grown.labels.outside - inside))
    new_nodes = grown.node_count - network.node_count
    if new_nodes and shown_labels(network) is not None and options.labels is None:
        notes.append("To give labels to the new nodes, pass `labels=FILE`.")
    if new_nodes and network.features is not None and options.features is None:
        notes.append("The new nodes have no features. Pass those of all nodes as `features=FILE`.")
    added = (
        f"Added {counted(grown.link_count - network.link_count, 'link')} and "
        f"{counted(new_nodes, 'node')} from {counted(len(links), 'row')} of {reading.label}."
    )
    summary = replace(before, options=grown.summary.options)
    return Growth(
        replace(grown, summary=summary),
        [added, *reading.notes, *notes],
        reading.warnings + warnings,
    )


def _options(
    network: Network, source: Any, given: Mapping[str, Any]
) -> tuple[NetworkOptions, dict[str, Any]]:
    """The options to read with, and those among them that are repeated from the network's."""
    known = [each.name for each in fields(NetworkOptions)]
    for name in given:
        if name in SETTLED_OPTIONS:
            raise QlpError(f"New links are read as the model's network was. Leave out `{name}`.")
        if name not in known:
            raise QlpError(f"There is no option {name!r}.{did_you_mean(name, known)}")
    given = {name: value for name, value in given.items() if value is not None}
    if "dates" in given and network.dates is None:
        raise QlpError("The model's network has no dates. Leave out `dates`, or fit another model.")

    repeatable = [] if isinstance(source, Network) else ["dates"]
    is_table = is_file(source) or hasattr(source, "columns")
    if is_table and not any(name in given for name in _TABLE_OPTIONS):
        repeatable += _TABLE_OPTIONS
    endings = (PurePath(name).suffix for name in (label_of(source), network.summary.source))
    if is_file(source) and len(set(endings)) == 1:
        repeatable += ["format", "encoding"]
    record = network.summary.options
    if network.summary.format == "adjacency list":
        # A few lines of partners look like a table, of which all but two columns would be lost.
        record = {"format": "adjlist"} | record
    repeated = {name: record[name] for name in repeatable if name in record and name not in given}
    return NetworkOptions(**repeated, **given), repeated  # type: ignore[arg-type]


def _read(
    network: Network,
    source: Any,
    options: NetworkOptions,
    repeated: Mapping[str, Any],
    reading: Reading,
) -> Links:
    """The rows of the input, with weights and dates exactly if the network has them."""
    reading.weighted, reading.directed = network.weighted, network.directed
    if not isinstance(source, Network):
        reading.sides, reading.bipartite = network.side_names, network.sides is not None
    if options.dates is not None:
        reading.dates, reading.date_pattern = split_pattern(str(options.dates))
    as_before = ", ".join(option(name, value) for name, value in repeated.items())
    try:
        links = apply_values(read_links(source, reading), reading).without_unused_nodes()
    except QlpError as error:
        advice = ""
        if network.weighted:
            advice += " The model's network is weighted, so each new link needs a weight."
        if repeated:
            advice += f" It was read as the model's network was, with {as_before}."
        if any(name in repeated for name in _TABLE_OPTIONS):
            advice += " To read it without those that choose rows and columns, give `columns`."
        raise QlpError(f"{error}{advice}") from error.__cause__
    if not len(links):
        raise reading.no_links()
    if repeated:
        reading.note(f"Read as the model's network was, with {as_before}.")
    for name in ("where", "min_confidence"):
        if name in network.summary.options and getattr(options, name) is None:
            earlier = option(name, network.summary.options[name])
            reading.note(f"The model's network was read with {earlier}, but these links were not.")
    # The advice that a reader gives on weights and direction cannot be taken here.
    reading.notes = [note.partition(" Pass `weighted")[0] for note in reading.notes]
    reading.notes = [note.partition(" Pass `directed")[0] for note in reading.notes]

    if network.dates is None:
        links = replace(links, times=None)
    elif links.times is None:
        raise reading.error("the model's network has dates, so each new link needs one too.")
    elif links.calendar != network.dates.calendar:
        kind = "days of the calendar" if network.dates.calendar else "plain numbers"
        raise reading.error(f"the model's dates are {kind}, and these are not.")
    if isinstance(source, Network) and (names := names_of(source)).has_side_prefixes:
        if names_of(network).has_side_prefixes:
            links = replace(links, nodes=[names.split_side(str(n))[1] for n in links.nodes])
        links = replace(links, side_names=source.side_names)
    if links.sides is None:
        return in_order_of_sides(links, reading)
    if links.side_names is not None and links.side_names[::-1] == network.side_names:
        return replace(links, sides=~links.sides)
    return links


def _merged(network: Network, links: Links, reading: Reading) -> Network:
    """The network with the rows added, once their names are matched with its nodes."""
    nodes, sides, ends, labels = _matched(network, links, reading)
    new = {node: side for node, side in zip(nodes, sides, strict=True) if node not in network}
    warn_of_odd_names(list(new), reading)
    if len(new) == len(set(nodes)):
        reading.warn(
            f"The model knows no node of {reading.label}. Those start with "
            f"{shown(nodes[0])}, and the model's nodes with {shown(network.nodes[0])}. Check the "
            "columns, and that both name nodes in the same way."
        )
    grown = with_nodes(network, list(new), list(new.values())) if new else network
    ends = names_of(grown).find_all(nodes)[ends]
    if grown.sides is not None and (within := np.equal(*grown.sides[ends.T])).any():
        row = int(within.argmax())
        first, second = (shown(grown.nodes[end]) for end in ends[row])
        problem = f"{first} and {second} are on the same side, and no link can join them."
        raise reading.error(problem, links.place(row))

    keeps_loops = bool(network.summary.options.get("keep_self_loops"))
    grown = with_links(grown, ends, links.values, links.times, keep_self_loops=keeps_loops)
    if (own := own_labels(labels, grown)) is not None:
        grown = replace(grown, labels=network.labels.over(own) if network.labels else own)
    summary = grown.summary
    return replace(grown, summary=replace(summary, dropped=summary.dropped + links.dropped))


def _matched(
    network: Network, links: Links, reading: Reading
) -> tuple[list[Hashable], list[bool], Ints, dict[Hashable, Sequence[str]]]:
    """The old or new node for each name, its side, the rows among these, and any new labels."""
    names, ends = names_of(network), np.column_stack([links.sources, links.targets])
    ids, marks = list(links.nodes), links.sides
    has_own_ids = network.sides is not None and names.has_side_prefixes
    by_column = has_own_ids and marks is None and not _has_one_set_of_ids(network, links)
    if by_column:
        # An id means one node in the first column, and another in the second.
        used, places = np.unique(ends + np.array([0, len(ids)]), return_inverse=True)
        marks, ends = used >= len(ids), places.reshape(-1, 2)
        ids = [ids[i] for i in (used % len(ids)).tolist()]
    elif not has_own_ids and len(set(ids)) < len(ids):
        raise reading.error("it has two sides with their own ids, and the model's network has not.")

    asked = marks.astype(int).tolist() if has_own_ids and marks is not None else [None] * len(ids)
    found = np.array([_find(network, *each) for each in zip(ids, asked, strict=True)])
    for side in dict.fromkeys(asked):
        unknown = [ids[i] for i in np.flatnonzero(found == UNKNOWN) if asked[i] == side]
        for doubt in names.doubts((name for name in unknown if not str(name).isdigit()), side):
            reading.warn(doubt)
    sides = [False] * len(ids)
    if network.sides is not None:
        is_marked = has_own_ids and marks is not None
        sides = (marks if is_marked else _sides(network.sides, found, ends, marks)).tolist()  # type: ignore[union-attr]

    kinds, nodes, labels = set(map(type, network.nodes)), [], {}
    by_side = links.end_labels if by_column and links.end_labels else BySide(*[links.labels] * 2)
    for name, position, side in zip(ids, found.tolist(), sides, strict=True):
        if position != UNKNOWN:
            nodes.append(network.nodes[position])
            continue
        nodes.append(
            names.qualified(name, int(side)) if has_own_ids else _as_type_of_nodes(kinds, name)
        )
        if name in by_side[side]:
            labels[nodes[-1]] = by_side[side][name]
    if has_own_ids:
        # A name may state another side than that of its column.
        sides = [bool(names.split_side(str(node))[0]) for node in nodes]
    return nodes, sides, ends, labels


def _has_one_set_of_ids(network: Network, links: Links) -> bool:
    """Whether the columns are not the sides: in a graph, or where each link comes both ways.

    If an id can be on both sides, the columns are all that tells them apart.
    """
    if not links.declared or links.format == "adjacency list":
        rows = set(zip(links.sources.tolist(), links.targets.tolist(), strict=True))
        if any(source == target or (target, source) not in rows for source, target in rows):
            return False
    return len({str(node).partition(":")[2] for node in network.nodes}) == network.node_count


def _find(network: Network, name: Hashable, side: int | None) -> int:
    """The position of the node that a name surely means, or ``UNKNOWN``."""
    names = names_of(network)
    found = names.matches_on_any_side(name) if side is None else [names.find(name, side)]
    if len(found) != 1 or found[0] == UNKNOWN:
        return UNKNOWN
    node = str(network.nodes[found[0]])
    own_id = names.split_side(node)[1] if names.has_side_prefixes else node
    # A number is an id, which may equal a label by chance, as a new film's may the title 1917.
    return UNKNOWN if str(name).isdigit() and str(name) != plain_id(own_id) else found[0]


def _as_type_of_nodes(kinds: set[type], name: Hashable) -> Hashable:
    """A new node, as text or as an integer if all the others are that."""
    text = clean_name(name)
    if kinds == {int} and text.removeprefix("-").isdecimal() and str(int(text)) == text:
        return int(text)
    return text if kinds == {str} else name


def _sides(known: Bools, found: Ints, ends: Ints, marks: Bools | None) -> Bools:
    """Which names are of the second side, where one set of ids serves both sides.

    Either colour of a component of the new links could be the first side. The nodes that the
    network has decide between them, or else the marks or the columns.
    """
    size, (sources, targets) = len(found), ends.T
    colourings = two_colours(sources, targets, size)
    old = np.flatnonzero(found != UNKNOWN)
    hints = colourings[0, sources] if marks is None else np.where(marks, *colourings[::-1])
    votes = np.bincount(hints, minlength=2 * size)
    votes[colourings[known[found[old]].astype(int), old]] += len(hints) + 1
    # A tie goes to the colouring with the lower number, so that a component agrees on one.
    as_first, as_second = votes[colourings] * 2 * size - colourings
    return np.asarray(as_second > as_first)
