"""Builds a network from raw rows, by sorting its nodes and merging repeated links."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from qlp.arrays import Bools, Floats, Ints
from qlp.errors import QlpError
from qlp.network.dates import Dates
from qlp.network.features import Features
from qlp.network.graph import Network, ReadSummary, canonical, link_keys, matrix_of, reordered
from qlp.network.names import with_side


def build_network(
    nodes: Sequence[Hashable],
    sources: Ints,
    targets: Ints,
    *,
    weights: Floats | None = None,
    sides: Bools | None = None,
    side_names: tuple[str, str] | None = None,
    keep_self_loops: bool = False,
    summary: ReadSummary | None = None,
    directed: bool = False,
    times: Floats | None = None,
    calendar: bool = False,
    declared: bool = False,
    features: Features | None = None,
) -> Network:
    """Clean rows of positions in ``nodes`` into a network.

    Nodes are sorted by name, so the order of the rows leaves no trace and comparing two positions
    compares two names. Repeats merge, in either direction unless ``directed``, and keep their
    largest weight.

    Args:
        nodes: The distinct nodes, in any order.
        sources: The first end of each row.
        targets: The second end of each row.
        weights: The weight of each row. A link of weight 0 is dropped.
        sides: For a bipartite network, which nodes are on the second side.
        side_names: The names of the sides, with which the nodes begin. The first side sorts first.
        keep_self_loops: Whether to keep links from a node to itself.
        summary: What the reader has to say. The counts of rows are filled in here.
        directed: Whether a link points from its first end to its second.
        times: When each row was seen.
        calendar: Whether those times are days since 1970.
        declared: Whether the nodes are listed apart from the rows, and so exist at all times.
        features: The features of the nodes. A node that has some exists at all times too.
    """
    summary = summary or ReadSummary()
    size = len(nodes)
    order = _by_name(nodes, sides if side_names else None)
    position = np.empty(size, dtype=np.int32)
    position[order] = np.arange(size)

    ends = position[sources], position[targets]
    rows, columns, values = merge_repeats(ends, weights, size, directed)
    loops = rows == columns
    kept = (values > 0) & (keep_self_loops | ~loops)
    if not (kept & ~loops).any():
        raise QlpError(f"{summary.source} has no links between distinct nodes.")
    summary = replace(
        summary,
        rows=len(sources),
        repeats=len(sources) - len(rows),
        self_loops=int(loops.sum()),
        dropped=summary.dropped + int((values == 0).sum()),
    )
    features = features and features.of_nodes(np.array(order))
    dates = None
    if times is not None:
        listed = np.full(size, declared) | (False if features is None else features.known)
        arrivals = np.where(listed, -np.inf, np.inf)
        for end in ends:
            np.minimum.at(arrivals, end, times)
        pairs = np.column_stack(ends) if directed else np.sort(np.column_stack(ends), axis=1)
        dates = _sorted_dates(Dates(pairs, times, weights, arrivals, calendar), keep_self_loops)
    return Network(
        tuple(map(nodes.__getitem__, order)),
        matrix_of(rows[kept], columns[kept], values[kept], size, directed),
        weights is not None,
        None if sides is None else np.asarray(sides, dtype=bool)[order],
        summary,
        directed=directed,
        dates=dates,
        features=features,
        side_names=side_names,
    )


def with_nodes(network: Network, nodes: Sequence[Hashable], sides: Sequence[bool]) -> Network:
    """The network with more nodes, which have no links, in their places by name.

    For a bipartite network, ``sides`` says which of the new nodes are on the second side. Where
    the sides have names, a node may be given with that of its side or without it.
    """
    if (names := network.side_names) is not None:
        nodes = [
            node if str(node).startswith(f"{names[side]}:") else with_side(node, side, names)
            for node, side in zip(nodes, map(int, sides), strict=True)
        ]
    grown = with_nodes_at_end(network, nodes, sides)
    return reordered(grown, np.array(_by_name(grown.nodes, grown.sides if names else None)))


def with_nodes_at_end(
    network: Network, nodes: Sequence[Hashable], sides: Sequence[bool]
) -> Network:
    """Like :func:`with_nodes`, but no node moves, and so the nodes are no longer sorted."""
    everyone, dates, features = (*network.nodes, *nodes), network.dates, network.features
    adjacency = network.adjacency.copy()
    adjacency.resize(len(everyone), len(everyone))
    never, no_row = np.full(len(nodes), np.inf), np.full(len(nodes), -1, dtype=np.int32)
    return replace(
        network,
        nodes=everyone,
        adjacency=adjacency,
        sides=None if network.sides is None else np.append(network.sides, np.array(sides, bool)),
        dates=dates and replace(dates, arrivals=np.append(dates.arrivals, never)),
        features=features and replace(features, rows=np.append(features.rows, no_row)),
    )


def with_links(
    network: Network,
    ends: Ints,
    weights: Floats | None = None,
    times: Floats | None = None,
    *,
    keep_self_loops: bool = False,
) -> Network:
    """The network with more rows of two positions, as if it had been built with them.

    The rows have ``weights`` and ``times`` exactly if the network has weights and dates.
    """
    size, directed, dates = network.node_count, network.directed, network.dates
    ends = ends.astype(np.int32)
    rows, columns, values = merge_repeats(ends.T, weights, size, directed)
    loops = rows == columns
    kept = (values > 0) & (keep_self_loops | ~loops)
    added = matrix_of(rows[kept], columns[kept], values[kept], size, directed)
    known = int(np.count_nonzero(network.adjacency[rows, columns]))
    summary = replace(
        network.summary,
        rows=network.summary.rows + len(ends),
        repeats=network.summary.repeats + len(ends) - len(rows) + known,
        self_loops=network.summary.self_loops + int(loops.sum()),
        dropped=network.summary.dropped + int((values == 0).sum()),
    )
    if dates is not None:
        assert times is not None
        arrivals = dates.arrivals.copy()
        np.minimum.at(arrivals, ends, times[:, None])
        dates = Dates(
            np.concatenate([dates.ends, ends if directed else np.sort(ends, axis=1)]),
            np.append(dates.times, times),
            None if weights is None or dates.weights is None else np.append(dates.weights, weights),
            arrivals,
            dates.calendar,
        )
        dates = _sorted_dates(dates, keep_self_loops or bool(network.adjacency.diagonal().any()))
    adjacency = canonical(network.adjacency.maximum(added))
    return replace(network, adjacency=adjacency, dates=dates, summary=summary)


def merge_repeats(
    ends: Ints | tuple[Ints, Ints], weights: Floats | None, size: int, directed: bool
) -> tuple[Ints, Ints, Floats]:
    """The two ends and the largest weight of each distinct link, from sources and targets."""
    keys = link_keys(ends[0], ends[1], size, directed)
    if weights is None:
        keys.sort()
        keys = keys[_begins_run(keys)]
        values: Floats = np.ones(len(keys))
    else:
        if not (np.isfinite(weights) & (weights >= 0)).all():
            raise QlpError("Weights must be finite and not negative.")
        keys, order = _sorted_with_order(keys)
        starts = np.flatnonzero(_begins_run(keys))
        keys, values = keys[starts], np.maximum.reduceat(weights[order], starts, dtype=np.float64)
    rows, columns = np.empty((2, len(keys)), dtype=np.int32)
    np.divmod(keys, max(size, 1), out=(rows, columns), casting="unsafe")
    return rows, columns, values


def _by_name(nodes: Sequence[Hashable], sides: Bools | None) -> list[int]:
    """The order that sorts nodes by any sides, by name, and by type where names agree."""
    are_text = set(map(type, nodes)) == {str}  # Such nodes are their own names, and so distinct.
    names = list(map(str, nodes))
    order = sorted(range(len(nodes)), key=names.__getitem__)
    if not are_text and len(set(names)) < len(nodes):
        order.sort(key=lambda i: (names[i], type(nodes[i]).__name__))
    if sides is not None:
        order.sort(key=sides.tolist().__getitem__)
    return order


def _sorted_dates(dates: Dates, keep_self_loops: bool) -> Dates:
    """The sightings of links that are kept, sorted so that the input's order leaves no trace."""
    sources, targets = dates.ends.T
    weights = np.ones(len(sources)) if dates.weights is None else dates.weights
    order = np.lexsort((weights, targets, sources, dates.times))
    kept = (weights > 0) & (keep_self_loops | (sources != targets))
    return dates.take(order[kept[order]])


def _begins_run(keys: Ints) -> Bools:
    """Which of the sorted keys differ from the one before."""
    begins = np.ones(len(keys), dtype=bool)
    np.not_equal(keys[1:], keys[:-1], out=begins[1:])
    return begins


def _sorted_with_order(keys: Ints) -> tuple[Ints, Ints]:
    """The keys, which may be sorted in place, and the order that sorts them."""
    # Sorting each key with its row in the low bits is several times as fast as argsort.
    row_bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + row_bits > 63:
        order = np.argsort(keys)
        return keys[order], order
    keys <<= row_bits
    keys |= np.arange(len(keys), dtype=np.uint32)
    keys.sort()
    order = keys & ((1 << row_bits) - 1)
    keys >>= row_bits
    return keys, order
