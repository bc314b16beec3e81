"""The recurrence on a patch: the nodes that sixteen nearby walks have reached so far.

A walk's vector is a lane of a narrow block, with a row for each node of the patch. An entry goes on
to the node's neighbours only where it exceeds a limit; a smaller one stays where it is, and may
grow. Entries are whole numbers, whose sums are the same in any order. A walk therefore does not
depend on the others in its patch, and symmetric nodes tie exactly.

With H = S A S, entries hold x / s for each amplitude x, so that no link needs a value.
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
MOST_TERMS = 400
# The whole number that stands for the largest entry. A step may double it, and then add another.
FULL_SCALE = 2.0**29
# Work is counted in links visited. Entering and clearing a row costs as much as this many.
_ROW_WORK = 8
WORK_SECONDS = 6e-9


class Ground(NamedTuple):
    """A Hamiltonian as the kernels read it, with linked nodes close together in memory."""

    starts: Ints
    neighbours: Ints
    factors: Floats  # s, in units of the least
    gains: Floats  # s² / λ, times the largest weight
    costs: Floats  # √links / s: an entry is worth its square, and costs its links to spread


@job_part("Terrain")
class Terrain:
    """A Hamiltonian made ready for local walks.

    Attributes:
        order: The network's positions, with nearby nodes together. Walks from a run of them share
            most of their patch, which saves most of their work.
        places: The inverse of ``order``: where ``ground`` holds each position.
        weights: The links' weights in units of the largest, or None.
        spread: The typical eigenvalue around a node, as a share of the radius.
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
        self.spread = hamiltonian.typical_row_norm / self.radius
        links, factors = np.diff(rows.indptr), hamiltonian.factors[self.order]
        relative = np.where(links > 0, factors / factors[links > 0].min(), 1.0)
        self.ground = Ground(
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
        return np.linspace(-1, 1, 32) * min(1.0, 2 * self.spread)

    def typical_amplitude(self, series: Floats) -> float:
        """About the size of a good candidate's entry. It sets limits, and no bound rests on it."""
        value, slope = (chebyshev.chebval(0.0, one) for one in (series, chebyshev.chebder(series)))
        beyond_links = self.typical_values(series) - value - slope * self.typical_points
        return float(np.sqrt(np.mean(beyond_links**2))) / 16

    def patch_bytes(self, blocks: int) -> int:
        """The memory of a patch that has grown over the whole network."""
        return (20 + 4 * NARROW_LANES * blocks) * len(self.order) + 4 * len(self.ground.neighbours)


class Patch(NamedTuple):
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
    def empty(cls, ground: Ground, blocks: int) -> "Patch":
        """A patch with room for the whole network."""
        room = len(ground.factors) + 2
        return cls(
            np.zeros(room, np.uint32),
            np.zeros(room, np.uint32),
            np.zeros(room, np.float32),
            np.zeros((room, 2), np.uint32),
            np.empty(len(ground.neighbours), np.uint32),
            np.array([1, 0, 0]),
            aligned_zeros((1, NARROW_LANES), np.float32),
            aligned_zeros((blocks, room, NARROW_LANES), np.int32),
        )

    @property
    def work(self) -> int:
        """The work done on this patch so far."""
        return int(self.counts[2])


def in_whole_numbers(series: Floats) -> tuple[Floats, float]:
    """A series scaled as far as :func:`walk` allows, and the value of one unit of its result."""
    unit = 1.2 * float(clenshaw_bounds(series).max()) / FULL_SCALE
    return series / unit, unit


@bare_kernel
def enter(ground: Ground, patch: Patch, node: int) -> int:
    """The row of a node, which joins the patch if it is new."""
    if patch.rows[node] == 0:
        row = patch.counts[0]
        patch.rows[node], patch.nodes[row], patch.costs[row] = row, node, ground.costs[node]
        patch.counts[0] += 1
    return int(patch.rows[node])


@bare_kernel
def spread(
    ground: Ground, weights: Floats | None, patch: Patch, share: float, source: Ints, target: Ints
) -> None:
    """target += share · (H / λ) source, for the entries of ``source`` beyond the patch's limits."""
    starts, neighbours, _, gains, _ = ground
    rows, nodes, costs, spans, links, counts, lane_limits, _ = patch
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
        costs[row] = ground.costs[nodes[row]]
    counts[0], counts[1] = used, known
    counts[2] += visits + before // 2


@bare_kernel
def walk(
    ground: Ground,
    weights: Floats | None,
    patch: Patch,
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
        spread(ground, weights, patch, share, source, target)
        term = series[order] if order % 4 < 2 else -series[order]
        for lane in range(len(starts)):
            row = enter(ground, patch, starts[lane])
            target[row, lane] += np.int32(np.rint(term / ground.factors[starts[lane]]))


@bare_kernel
def clear_block(patch: Patch, block: Ints) -> None:
    """Make a block zero again."""
    for row in range(patch.counts[0]):
        for lane in range(NARROW_LANES):
            block[row, lane] = 0


@bare_kernel
def clear_patch(patch: Patch) -> None:
    """Make a patch empty again."""
    for block in range(len(patch.blocks)):
        clear_block(patch, patch.blocks[block])
    for row in range(1, patch.counts[0]):
        patch.rows[patch.nodes[row]] = patch.spans[row, 1] = 0
    patch.counts[2] += _ROW_WORK * patch.counts[0]
    patch.counts[0], patch.counts[1] = 1, 0
