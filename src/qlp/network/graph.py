"""Defines the network, and the operations that change all of its parts together."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from qlp.arrays import Bools, Floats, Ints
from qlp.errors import QlpError
from qlp.network.dates import Dates
from qlp.network.features import Features
from qlp.network.labels import Labels
from qlp.network.names import NodeNames


@dataclass(frozen=True)
class ReadSummary:
    """What was read, merged and dropped on the way to a network.

    Attributes:
        source: What messages call the input, such as its path.
        format: The format that it was read as.
        rows: How many rows gave a link.
        repeats: How many of those rows repeated a link, and were merged into it.
        self_loops: How many links were from a node to itself, whether they were kept or not.
        dropped: How many rows were left out, as by a filter or for a weight of 0.
        notes: What was decided on reading, in sentences.
        warnings: What deserves a second look, in sentences.
        options: The arguments of :func:`qlp.read_network` that were given.
        headings: The headings of the two sides' columns, by which a table of labels finds its side.
    """

    source: str = "network"
    format: str = ""
    rows: int = 0
    repeats: int = 0
    self_loops: int = 0
    dropped: int = 0
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    options: dict[str, object] = field(default_factory=dict, hash=False)
    headings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A network. Get one from :func:`qlp.read_network`.

    Attributes:
        nodes: The node objects. Row and column ``i`` of the matrix belong to ``nodes[i]``.
        adjacency: The SciPy CSR matrix of the links: ones, or weights. It is symmetric unless the
            network is directed, when a link points from its row to its column.
        weighted: Whether the matrix holds weights.
        sides: For a bipartite network, which nodes are on the second side; otherwise None.
        summary: What was read, merged and dropped.
        directed: Whether links have a direction.
        dates: When each link was seen, or None.
        features: The numbers that describe the nodes, or None.
        labels: Other names for the nodes, or None. Its ``names`` map ``str(node)`` to a label.
        side_names: The names of the two sides, such as ``("user", "item")``, or None. With them, a
            node is text such as ``"user:196"``, and the first side's nodes come first.
        integer_ids: For each named side, whether its ids were given as Python integers, as results
            then give them too.
    """

    nodes: tuple[Hashable, ...]
    adjacency: sparse.csr_array
    weighted: bool = False
    sides: Bools | None = None
    summary: ReadSummary = field(default_factory=ReadSummary)
    directed: bool = False
    dates: Dates | None = None
    features: Features | None = None
    labels: Labels | None = None
    side_names: tuple[str, str] | None = None
    integer_ids: tuple[bool, bool] = (False, False)

    @property
    def node_count(self) -> int:
        """The number of nodes, with or without links."""
        return len(self.nodes)

    @cached_property
    def link_count(self) -> int:
        """The number of links between distinct nodes."""
        entries = int(self.adjacency.nnz - np.count_nonzero(self.adjacency.diagonal()))
        return entries if self.directed else entries // 2

    @cached_property
    def candidate_count(self) -> int:
        """The number of pairs that could be predicted."""
        if self.sides is None:
            ordered = self.node_count * (self.node_count - 1)
            return (ordered if self.directed else ordered // 2) - self.link_count
        second = int(self.sides.sum())
        return second * (self.node_count - second) - self.link_count

    @cached_property
    def degrees(self) -> Floats:
        """Row sums of the matrix: (out-)degrees, or strengths. A self-loop counts once."""
        return np.asarray(self.adjacency.sum(axis=1), dtype=np.float64)

    def links(self) -> Ints:
        """The links between distinct nodes as sorted rows ``(i, j)`` of positions.

        They point from ``i`` to ``j`` in a directed network; otherwise ``i < j``.

        Returns:
            An array of integers with two columns, and a row for each link.
        """
        rows = np.repeat(np.arange(self.node_count), np.diff(self.adjacency.indptr))
        kept = rows != self.adjacency.indices if self.directed else rows < self.adjacency.indices
        return np.column_stack([rows[kept], self.adjacency.indices[kept]])

    def index(self, node: Hashable) -> int:
        """The position of a node, given as itself, by its name or by its label.

        An exact id wins. Case and an id's version are forgiven where that leaves one match. With
        named sides, ``196`` is of the first side, and ``"item:50"`` of the side that it names.

        Args:
            node: The node, its id as text, its label or a synonym.

        Returns:
            Its position in ``nodes``, which is its row and column of the matrix.

        Raises:
            QlpError: If no node has that name, or several do.
        """
        return self._names.index(node)

    def __contains__(self, node: Hashable) -> bool:
        """Whether a node has exactly this id. Labels and other forms of an id do not count."""
        return self._names.exact(node) is not None

    @cached_property
    def _names(self) -> NodeNames:
        source = self.summary.source
        return NodeNames(self.nodes, self.labels, source=source, side_names=self.side_names)

    def __repr__(self) -> str:
        kinds = {
            "weighted": self.weighted,
            "bipartite": self.sides is not None,
            "directed": self.directed,
        }
        kind = "".join(f"{word} " for word, is_so in kinds.items() if is_so)
        return f"<{kind}Network: {self.node_count:,} nodes, {self.link_count:,} links>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Doubled(Network):
    """A directed network as an undirected, bipartite one; see :mod:`qlp.network.direction`.

    The first side has an outgoing copy of each node, and the second an incoming copy. ``nodes``
    names both, and ``index`` finds the outgoing one. A node's two copies are never a candidate,
    and a link between them is a self-loop.

    Attributes:
        mirror: For each position, that of the same node's other copy.
    """

    mirror: Ints

    @property
    def incoming(self) -> Bools:
        """Which positions are incoming copies."""
        assert self.sides is not None
        return self.sides

    @cached_property
    def link_count(self) -> int:
        return len(self.links())

    @cached_property
    def candidate_count(self) -> int:
        size = self.node_count // 2
        return size * (size - 1) - self.link_count

    def links(self) -> Ints:
        links = super().links()
        distinct: Ints = links[self.mirror[links[:, 0]] != links[:, 1]]
        return distinct

    @cached_property
    def _names(self) -> NodeNames:
        outgoing = np.flatnonzero(~self.incoming).tolist()
        return NodeNames(self.nodes, self.labels, source=self.summary.source, positions=outgoing)


def shown_labels(network: Network) -> Mapping[str, str] | None:
    """The labels by ``str(node)``, if the user asked to see labels in results."""
    return network.labels.names if network.labels and network.labels.shown else None


def names_of(network: Network) -> NodeNames:
    """What finds the network's nodes by name. It is built once, and kept with the network."""
    return network._names


def mirror_of(network: Network) -> Ints | None:
    """For a doubled network, where each node's other copy is; otherwise None."""
    return network.mirror if isinstance(network, Doubled) else None


def require_candidates(network: Network) -> None:
    """Refuse a network with nothing to predict."""
    if network.candidate_count == 0:
        raise QlpError(
            f"{network.summary.source} is a complete graph: every pair that could be linked "
            "already is, so no link is missing."
        )


def are_candidates(network: Network, pairs: Ints) -> Bools:
    """For rows ``(i, j)`` of positions, whether each could be a missing link."""
    if len(pairs) == 0:
        return np.zeros(0, dtype=bool)
    first, second = pairs.T
    sides = np.arange(network.node_count) if network.sides is None else network.sides
    is_candidate: Bools = (sides[first] != sides[second]) & (network.adjacency[first, second] == 0)
    if isinstance(network, Doubled):
        is_candidate &= network.mirror[first] != second
    return is_candidate


def positions_of(network: Network, nodes: Iterable[Hashable]) -> Ints:
    """The sorted, distinct positions of the nodes that a user chose. A lone name counts as one."""
    chosen = [nodes] if isinstance(nodes, str) or not isinstance(nodes, Iterable) else list(nodes)
    if not chosen:
        raise QlpError("The list of nodes is empty. Name a node, or leave it out to take all.")
    return np.unique([network.index(node) for node in chosen])


def without_links(network: Network, links: Ints) -> Network:
    """The network less the given rows ``(i, j)`` of links. Every node stays where it is."""
    size, directed, dates = network.node_count, network.directed, network.dates
    rows, columns = links.astype(np.int32).T
    removed = matrix_of(rows, columns, np.ones(len(links)), size, directed)
    adjacency = network.adjacency - network.adjacency.multiply(removed)
    if dates is not None:
        seen = link_keys(dates.ends[:, 0], dates.ends[:, 1], size, directed)
        dates = dates.take(~np.isin(seen, link_keys(rows, columns, size, directed)))
    return replace(network, adjacency=canonical(adjacency), summary=ReadSummary(), dates=dates)


def reordered(network: Network, order: Ints) -> Network:
    """The same network with node ``order[i]`` at position ``i``. Nodes left out are dropped."""
    if isinstance(network, Doubled):
        position = np.full_like(network.mirror, -1)
        position[order] = np.arange(len(order))
        network = replace(network, mirror=position[network.mirror[order]])
    return replace(
        network,
        nodes=tuple(map(network.nodes.__getitem__, order.tolist())),
        adjacency=canonical(network.adjacency[order][:, order]),
        sides=None if network.sides is None else network.sides[order],
        dates=network.dates and network.dates.of_nodes(order),
        features=network.features and network.features.of_nodes(order),
    )


def link_keys(sources: Ints, targets: Ints, size: int, directed: bool) -> Ints:
    """One number for each link among ``size`` nodes, which sorts as the links do."""
    keys: Ints = (
        sources.astype(np.int64) if directed else np.minimum(sources, targets, dtype=np.int64)
    )
    # This works in place, since on ten million rows new memory costs more than the arithmetic.
    keys *= size
    keys += targets if directed else np.maximum(sources, targets)
    return keys


def matrix_of(
    rows: Ints, columns: Ints, values: Floats, size: int, directed: bool
) -> sparse.csr_array:
    """The adjacency matrix of distinct links."""
    half = sparse.csr_array((values, (rows, columns)), shape=(size, size))
    return canonical(half if directed else half.maximum(half.T))


def canonical(matrix: sparse.csr_array) -> sparse.csr_array:
    """The matrix with sorted 32-bit indices and no stored zeros, as compiled kernels assume."""
    matrix = sparse.csr_array(matrix)
    matrix.eliminate_zeros()
    matrix.sort_indices()
    matrix.indices = matrix.indices.astype(np.int32, copy=False)
    matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    return matrix
