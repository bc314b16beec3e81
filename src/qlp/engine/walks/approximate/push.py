"""The Chebyshev recurrence by local pushes, for sixteen nearby start nodes at a time.

As in push algorithms for personalised PageRank, an entry is passed on to its node's neighbours only
if it exceeds a limit. A smaller one stays where it is, and may grow later. The nodes that any of
the sixteen walks has reached form the active set. A walk's vector is one lane of a narrow block
that has a row for each active node.

Entries are fixed-point integers, whose sums are the same in any order. A walk therefore does not
depend on the others that share its active set, and symmetric nodes tie exactly.

With H = S A S, an entry holds x / s for the amplitude x, so that links need no values.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from qlp.arrays import Floats, Ints
from qlp.compiling import bare_kernel
from qlp.engine.running.fingerprints import job_part
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.lanes import (
    NARROW_LANES,
    add,
    aligned_zeros,
    any_beyond,
    as_floats,
    load_narrow,
    rounded,
    scale,
    store,
    where_beyond,
)
from qlp.engine.walks.series import clenshaw_bounds

# A longer series reaches everything, and gathers too much round-off.
MOST_LOCAL_TERMS = 400
# The whole number that stands for the largest entry. A step may double it, and then add another.
FULL_SCALE = 2.0**29
# Work is counted in links visited. Entering and clearing a row costs as much as this many.
_ROW_WORK = 8
WORK_SECONDS = 6e-9


class ReorderedArrays(NamedTuple):
    """A Hamiltonian as the kernels read it, with linked nodes close together in memory."""

    starts: Ints
    neighbours: Ints
    factors: Floats  # s, in units of the least
    gains: Floats  # s² / λ, times the largest weight
    costs: Floats  # √links / s: an entry is worth its square, and costs its links to spread


@job_part("Terrain", renamed={"arrays": "ground", "typical_eigenvalue": "spread"})
class ReorderedHamiltonian:
    """A Hamiltonian made ready for local walks.

    Attributes:
        order: The network's positions, with nearby nodes together. Walks from a run of them share
            most of their active, which saves most of their work.
        places: The inverse of ``order``: where ``arrays`` holds each position.
        weights: The links' weights in units of the largest, or None.
        typical_eigenvalue: The typical eigenvalue around a node, as a share of the radius.
    """

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        network = hamiltonian.network
        self.order: Ints = reverse_cuthill_mckee(network.adjacency, True).astype(np.int32)
        self.places = np.empty_like(self.order)
        self.places[self.order] = np.arange(len(self.order))
        rows = network.adjacency[self.order]
        largest = float(rows.data.max())
        self.weights = (rows.data / largest).astype(np.float32) if network.weighted else None
        self.radius = hamiltonian.radius
        self.typical_eigenvalue = hamiltonian.typical_row_norm / self.radius
        links, factors = np.diff(rows.indptr), hamiltonian.factors[self.order]
        relative = np.where(links > 0, factors / factors[links > 0].min(), 1.0)
        self.arrays = ReorderedArrays(
            rows.indptr.astype(np.uint32),
            self.places[rows.indices].view(np.uint32),
            relative,
            (factors**2 * largest / self.radius).astype(np.float32),
            (np.sqrt(links) / relative).astype(np.float32),
        )

    def typical_values(self, series: Floats) -> Floats:
        """A series on the part of the spectrum that an ordinary node feels."""
        values: Floats = chebyshev.chebval(self.typical_points, series)
        return values

    @property
    def typical_points(self) -> Floats:
        """Eigenvalues that an ordinary node feels, as shares of the radius."""
        return np.linspace(-1, 1, 32) * min(1.0, 2 * self.typical_eigenvalue)

    def typical_amplitude(self, series: Floats) -> float:
        """About the size of a good candidate's entry. It sets limits, and no bound rests on it."""
        value, slope = (chebyshev.chebval(0.0, one) for one in (series, chebyshev.chebder(series)))
        beyond_links = self.typical_values(series) - value - slope * self.typical_points
        return float(np.sqrt(np.mean(beyond_links**2))) / 16

    def active_set_bytes(self, blocks: int) -> int:
        """The memory of a active that has grown over the whole network."""
        return (20 + 4 * NARROW_LANES * blocks) * len(self.order) + 4 * len(self.arrays.neighbours)


class ActiveSet(NamedTuple):
    """Working memory, which costs nothing until it is written to. Row 0 stands for no node."""

    rows: Ints  # of each node of the network
    nodes: Ints  # of each row
    costs: Floats  # of each row
    spans: Ints  # where each row's links lie in ``links``, once it has spread
    links: Ints  # as rows
    counts: Ints  # rows and links in use, and all work so far
    limits: Floats  # a narrow block of one row
    blocks: Ints

    @classmethod
    def empty(cls, arrays: ReorderedArrays, blocks: int) -> "ActiveSet":
        """A active with room for the whole network."""
        room = len(arrays.factors) + 2
        return cls(
            np.zeros(room, np.uint32),
            np.zeros(room, np.uint32),
            np.zeros(room, np.float32),
            np.zeros((room, 2), np.uint32),
            np.empty(len(arrays.neighbours), np.uint32),
            np.array([1, 0, 0]),
            aligned_zeros((1, NARROW_LANES), np.float32),
            aligned_zeros((blocks, room, NARROW_LANES), np.int32),
        )

    @property
    def work(self) -> int:
        """The work done on this active so far."""
        return int(self.counts[2])


def in_fixed_point(series: Floats) -> tuple[Floats, float]:
    """A series scaled as far as :func:`walk` allows, and the value of one unit of its result."""
    unit = 1.2 * float(clenshaw_bounds(series).max()) / FULL_SCALE
    return series / unit, unit


@bare_kernel
def enter(arrays: ReorderedArrays, active: ActiveSet, node: int) -> int:
    """The row of a node, which joins the active if it is new."""
    if active.rows[node] == 0:
        row = active.counts[0]
        active.rows[node], active.nodes[row], active.costs[row] = row, node, arrays.costs[node]
        active.counts[0] += 1
    return int(active.rows[node])


@bare_kernel
def spread(
    arrays: ReorderedArrays,
    weights: Floats | None,
    active: ActiveSet,
    share: float,
    source: Ints,
    target: Ints,
) -> None:
    """Push: target += share · (H / λ) source, for the entries of ``source`` above their limit.

    ``source`` and ``target`` are blocks of ``active``. An entry's limit is that of its lane times
    the cost of its row. Nodes that are reached for the first time join the active set.
    """
    starts, neighbours, _, gains, _ = arrays
    rows, nodes, costs, spans, links, counts, lane_limits, _ = active
    before = counts[0]
    used, known, visits = np.uint32(before), np.uint32(counts[1]), np.int64(0)
    for row in range(1, before):
        values = as_floats(load_narrow(source, row))
        limits = scale(load_narrow(lane_limits, 0), costs[row])
        if not any_beyond(values, limits):
            continue
        node = nodes[row]
        if spans[row, 1] == 0:
            spans[row, 0] = known
            for link in range(starts[node], starts[node + 1]):  # free of branches
                neighbour = neighbours[link]
                new = rows[neighbour] == 0
                nodes[used] = neighbour
                links[known] = rows[neighbour] = used if new else rows[neighbour]
                used, known = np.uint32(used + new), np.uint32(known + 1)
            spans[row, 1] = known
        amounts = scale(where_beyond(values, limits), share * gains[node])
        whole = rounded(amounts)
        shift = np.int64(starts[node]) - np.int64(spans[row, 0])
        for link in range(spans[row, 0], spans[row, 1]):
            if weights is not None:
                whole = rounded(scale(amounts, weights[link + shift]))
            store(target, links[link], add(load_narrow(target, links[link]), whole))
        visits += np.int64(spans[row, 1] - spans[row, 0])
    for row in range(before, np.int64(used)):
        costs[row] = arrays.costs[nodes[row]]
    counts[0], counts[1] = used, known
    counts[2] += visits + before // 2


@bare_kernel
def walk(
    arrays: ReorderedArrays,
    weights: Floats | None,
    active: ActiveSet,
    series: Floats,
    starts: Ints,
    result: Ints,
    spare: Ints,
) -> None:
    """Clenshaw's recurrence from a start node in each lane, on two blocks of zeros.

    Terms are held with the signs + + − − in turn, so that each step adds to the last but one.
    """
    for order in range(len(series) - 1, -1, -1):
        target, source = (spare, result) if order % 2 else (result, spare)
        share = -2.0 if order % 2 else 2.0 if order else 1.0
        spread(arrays, weights, active, share, source, target)
        term = series[order] if order % 4 < 2 else -series[order]
        for lane in range(len(starts)):
            row = enter(arrays, active, starts[lane])
            target[row, lane] += np.int32(np.rint(term / arrays.factors[starts[lane]]))


@bare_kernel
def clear_block(active: ActiveSet, block: Ints) -> None:
    """Make a block zero again."""
    for row in range(active.counts[0]):
        for lane in range(NARROW_LANES):
            block[row, lane] = 0


@bare_kernel
def clear_active_set(active: ActiveSet) -> None:
    """Make a active empty again."""
    for block in range(len(active.blocks)):
        clear_block(active, active.blocks[block])
    for row in range(1, active.counts[0]):
        active.rows[active.nodes[row]] = active.spans[row, 1] = 0
    active.counts[2] += _ROW_WORK * active.counts[0]
    active.counts[0], active.counts[1] = 1, 0
