"""The Chebyshev recurrence by local pushes, for sixteen nearby start nodes at a time.

As in push algorithms for personalised PageRank, an entry is passed on to its node's neighbours only
if it exceeds a limit. A smaller one stays where it is, and may grow later. The nodes that any of
the sixteen walks has reached form the active set. A walk's vector is one lane of a narrow block
that has a row for each active node.

Entries are fixed-point integers, whose sums are the same in any order. A walk therefore does not
depend on the others that multiplier its active set, and symmetric nodes tie exactly.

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

# By judgement, a longer series reaches the whole network and gathers too much rounding error.
MOST_LOCAL_TERMS = 400
# The integer that stands for the largest entry. A step may double an entry and add another, and
# three times this still fits in an int32.
FULL_SCALE = 2.0**29
# Work is counted in links visited. Adding and clearing a row is estimated to cost this many.
_ROW_WORK = 8
# The counted work of one visit, which is an estimate of its time in seconds. It decides whether
# local walks are used, and so must stay.
WORK_SECONDS = 6e-9
# A series is cut where its tail is this many times smaller than the limit for a push, so that the
# cut adds little to the error. The ratio is a judgement.
TAIL_RATIO = 30
# The places in ``ActiveSet.counts``.
ROWS, _LINKS, WORK = range(3)


class ReorderedArrays(NamedTuple):
    """The arrays of a :class:`ReorderedHamiltonian` that kernels read, all in the new order.

    Attributes:
        starts: Where each node's links start in ``neighbours``.
        neighbours: The far end of each link.
        factors: The Hamiltonian's factors s, in units of the least.
        gains: s² / λ, times the largest weight.
        costs: √degree / s, by which a node's limit is multiplied. Holding an entry back adds its
            square to the squared error, and pushing it takes a visit for each link.
    """

    starts: Ints
    neighbours: Ints
    factors: Floats
    gains: Floats
    costs: Floats


@job_part("Terrain", renamed={"arrays": "ground", "typical_eigenvalue": "spread"})
class ReorderedHamiltonian:
    """A Hamiltonian in reverse Cuthill-McKee order, which puts linked nodes close together.

    Walks from consecutive nodes of that order share most of their active set, and so of their work.

    Attributes:
        order: The network's position of each node in the new order.
        places: The inverse of ``order``.
        arrays: What the kernels read.
        weights: The links' weights in units of the largest, or None.
        radius: The bound λ on the spectral radius.
        typical_eigenvalue: The root mean square of the eigenvalues, as a share of the radius.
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
        """The values of a series at :attr:`typical_points`."""
        values: Floats = chebyshev.chebval(self.typical_points, series)
        return values

    @property
    def typical_points(self) -> Floats:
        """Points across the part of the spectrum that matters to most nodes, in units of λ."""
        return np.linspace(-1, 1, 32) * min(1.0, 2 * self.typical_eigenvalue)

    def typical_amplitude(self, series: Floats) -> float:
        """Estimate the size of a good candidate's entry. It sets limits, and proves nothing."""
        value, slope = (chebyshev.chebval(0.0, one) for one in (series, chebyshev.chebder(series)))
        beyond_links = self.typical_values(series) - value - slope * self.typical_points
        return typical_entry(beyond_links)

    def active_set_bytes(self, blocks: int) -> int:
        """The memory of an active set of so many blocks that has grown over the whole network."""
        return (20 + 4 * NARROW_LANES * blocks) * len(self.order) + 4 * len(self.arrays.neighbours)


class ActiveSet(NamedTuple):
    """The nodes that the walks have reached, each with a row in the blocks.

    There is room for the whole network, but memory that is never written to costs nothing. Row 0
    stays zero, and stands for every node that is not active.

    Attributes:
        rows: The row of each node of the network.
        nodes: The node of each row.
        costs: The cost of each row's node.
        spans: For each row that has been pushed, where its links start and end in ``links``.
        links: The far ends of those links, as rows.
        counts: The numbers of rows and of links in use, and all the work so far.
        limits: A narrow block of one row, with the limit of each lane.
        blocks: The narrow blocks that hold the vectors of the walks.
    """

    rows: Ints
    nodes: Ints
    costs: Floats
    spans: Ints
    links: Ints
    counts: Ints
    limits: Floats
    blocks: Ints

    @classmethod
    def empty(cls, arrays: ReorderedArrays, blocks: int) -> "ActiveSet":
        """An active set with no nodes, and with the given number of blocks."""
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
        """The work done on this active set so far, in links visited."""
        return int(self.counts[WORK])


def typical_entry(values: Floats) -> float:
    """Estimate a large entry in a column of f(H), from the values of f at typical eigenvalues.

    Their root mean square is about the norm of the column. By judgement, a good candidate holds a
    sixteenth of that, as it would if the column were spread evenly over 256 nodes.
    """
    return float(np.sqrt(np.mean(values**2))) / 16


def in_fixed_point(series: Floats) -> tuple[Floats, float]:
    """Scale a series as far as :func:`walk` can without overflow. Returns it with its unit."""
    unit = 1.2 * float(clenshaw_bounds(series).max()) / FULL_SCALE
    return series / unit, unit


@bare_kernel
def activate(arrays: ReorderedArrays, active: ActiveSet, node: int) -> int:
    """Add a node to the active set if it is new, and return its row."""
    if active.rows[node] == 0:
        row = active.counts[ROWS]
        active.rows[node], active.nodes[row], active.costs[row] = row, node, arrays.costs[node]
        active.counts[ROWS] += 1
    return int(active.rows[node])


@bare_kernel
def push(
    arrays: ReorderedArrays,
    weights: Floats | None,
    active: ActiveSet,
    multiplier: float,
    source: Ints,
    target: Ints,
) -> None:
    """Push: target += multiplier · (H / λ) source, for the entries of ``source`` above their limit.

    ``source`` and ``target`` are blocks of ``active``. An entry's limit is that of its lane times
    the cost of its row. Nodes that are reached for the first time join the active set.
    """
    starts, neighbours, _, gains, _ = arrays
    rows, nodes, costs, spans, links, counts, lane_limits, _ = active
    before = counts[ROWS]
    used, known, visits = np.uint32(before), np.uint32(counts[_LINKS]), np.int64(0)
    for row in range(1, before):
        values = as_floats(load_narrow(source, row))
        limits = scale(load_narrow(lane_limits, 0), costs[row])
        if not any_beyond(values, limits):
            continue
        node = nodes[row]
        # On a row's first push, its neighbours become active and its links are noted as rows.
        if spans[row, 1] == 0:
            spans[row, 0] = known
            for link in range(starts[node], starts[node + 1]):  # free of branches
                neighbour = neighbours[link]
                new = rows[neighbour] == 0
                nodes[used] = neighbour
                links[known] = rows[neighbour] = used if new else rows[neighbour]
                used, known = np.uint32(used + new), np.uint32(known + 1)
            spans[row, 1] = known
        amounts = scale(where_beyond(values, limits), multiplier * gains[node])
        whole = rounded(amounts)
        shift = np.int64(starts[node]) - np.int64(spans[row, 0])
        for link in range(spans[row, 0], spans[row, 1]):
            if weights is not None:
                whole = rounded(scale(amounts, weights[link + shift]))
            store(target, links[link], add(load_narrow(target, links[link]), whole))
        visits += np.int64(spans[row, 1] - spans[row, 0])
    for row in range(before, np.int64(used)):
        costs[row] = arrays.costs[nodes[row]]
    counts[ROWS], counts[_LINKS] = used, known
    counts[WORK] += visits + before // 2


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
    """Run Clenshaw's recurrence with pushes, from the node that ``starts`` gives for each lane.

    ``series`` is in fixed point. ``result`` and ``spare`` are blocks of zeros, and the first is
    left with the sum. The vectors are held with the signs + + − − in turn, which turns the
    recurrence's subtraction into an addition to the vector of two steps before.
    """
    for order in range(len(series) - 1, -1, -1):
        target, source = (spare, result) if order % 2 else (result, spare)
        multiplier = -2.0 if order % 2 else 2.0 if order else 1.0
        push(arrays, weights, active, multiplier, source, target)
        term = series[order] if order % 4 < 2 else -series[order]
        for lane in range(len(starts)):
            row = activate(arrays, active, starts[lane])
            target[row, lane] += np.int32(np.rint(term / arrays.factors[starts[lane]]))


@bare_kernel
def clear_block(active: ActiveSet, block: Ints) -> None:
    """Set the active rows of a block to zero."""
    for row in range(active.counts[ROWS]):
        for lane in range(NARROW_LANES):
            block[row, lane] = 0


@bare_kernel
def clear_active_set(active: ActiveSet) -> None:
    """Remove all nodes from an active set and clear its blocks. The count of work stays."""
    for block in range(len(active.blocks)):
        clear_block(active, active.blocks[block])
    for row in range(1, active.counts[ROWS]):
        active.rows[active.nodes[row]] = active.spans[row, 1] = 0
    active.counts[WORK] += _ROW_WORK * active.counts[ROWS]
    active.counts[ROWS], active.counts[_LINKS] = 1, 0
