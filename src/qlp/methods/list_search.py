"""The search for the walk that gives the best list to each first-side node of a two-sided network.

It starts from a setting that suits recommendation, and climbs along grids of the time, the degree
exponents and the low-rank term. A link that is hidden at random is easier to find than one that
comes later, because the links that came with it are still there. Such hold-outs therefore flatter
sharp settings, and each step away from the start must earn a small gain of its own.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.engine.running.runners import on_threads
from qlp.methods.base import two_digits
from qlp.methods.shortlists import Moments, Shortlists
from qlp.network import Network
from qlp.random_streams import Stream, random_stream
from qlp.validation.hold_out import NORMAL_QUANTILE
from qlp.validation.per_node import NodeMetrics, wanted_partners
from qlp.validation.splits import Split, split_by_node
from qlp.validation.tuning import Tuning, TuningPlan


class _Point(NamedTuple):
    """A setting, as a position on the grid of each parameter."""

    exponent: int
    second_exponent: int
    phase: int
    popularity: int
    weight: int
    rank: int


# The grids are judgements: wide, and with steps that change the NDCG by about 1% near the best.
_EXPONENTS = tuple(eighths / 8 for eighths in range(7))
_PHASES = (1, 2, 3.5, 5, 7, 10, 14, 20, 28, 40)
# The outer exponent less that of the second side, which is how much popular partners are favoured.
# With any of the exponents, the outer one stays within the range that a walk accepts.
_POPULARITIES = tuple(sixteenths / 16 for sixteenths in range(-12, 5, 2))
_WEIGHTS = (0, 0.125, 0.25, 0.5, 1, 2)
_RANK_SHARES = (1, 1 / 2, 1 / 4)
_GRIDS = _EXPONENTS, _EXPONENTS, _PHASES, _POPULARITIES, _WEIGHTS, _RANK_SHARES
# The search starts at exponents of ⅜, a phase of 5 and an outer exponent of ¼, which a trial on
# Gowalla found, and with the lightest low-rank term.
_START = _Point(3, 3, 3, 5, 1, 0)
# The share of the NDCG that one step along each grid must gain. These are judgements. The time is
# the cheapest to change, because its best value differs most between networks.
_STEP_COSTS = np.array([0.01, 0.01, 0.005, 0.01, 0.01, 0.01])
# A longer time favours small nodes, so it is also tried together with more popularity.
_STEPS = np.array([*np.eye(6, dtype=int)[2:], (0, 0, 1, 1, 0, 0)])
_EXPONENT_STEPS = np.array([(1, 1, 0, 0, 0, 0), (1, -1, 0, 0, 0, 0)])

# GF-CF keeps 256 singular vectors. A smaller network gets one for this many nodes of its smaller
# side, and a sparse one no more than make the term cost what this many steps of the walk do.
_MOST_RANK, _NODES_PER_RANK, _LOW_RANK_STEPS = 256, 8, 16
# Below this rank, there is no low-rank term.
_LEAST_RANK = 4
# Published splits test on a fifth of each user's links.
_HIDDEN_SHARE = 0.2
# These trade noise against time. The sampled nodes times the links come to about the first number,
# within the limits that follow. A network with fewer nodes is split again, up to so many times.
_NODES_TIMES_LINKS, _LEAST_LISTS, _MOST_LISTS, _MOST_REPEATS = 1e9, 1024, 4096, 8
# With fewer nodes that can spare a link, so many parameters would only fit noise.
_LEAST_NODES = 100


class Search(NamedTuple):
    """What the search found.

    Attributes:
        settings: For each setting tried, the parameters of the odd walk.
        tuning: How each did, and which was chosen. Its own ``settings`` are left empty.
        notes: What else to tell the user.
    """

    settings: list[dict[str, Any]]
    tuning: Tuning
    notes: tuple[str, ...]


def search_walks(network: Network, length: int, plan: TuningPlan) -> Search | None:
    """Find the best walk for lists of a length, or None if there is too little to judge by."""
    hold_outs, is_sampled = _hold_outs(network, plan)
    if not hold_outs:
        return None
    climb = _Climb(network, hold_outs, length, plan)
    best = climb.run()
    points, quality = list(climb.metrics), [each.ndcg.mean() for each in climb.metrics.values()]
    chosen = climb.metrics[best].ndcg
    if not chosen.any():
        return None
    tuning = Tuning(
        settings=(),
        quality=tuple(map(float, quality)),
        precision=tuple(float(each.found.mean() / length) for each in climb.metrics.values()),
        best=points.index(best),
        ranks=length,
        repeats=len(hold_outs),
        sampled_nodes=len(chosen) if is_sampled else None,
        margin=NORMAL_QUANTILE * _standard_error(chosen) if is_sampled else None,
        per_node=True,
    )
    return Search([climb.parameters(point) for point in points], tuning, _edge_notes(best))


class _Climb:
    """Climbs from the start to a setting that none of its neighbours beats.

    Attributes:
        metrics: How each setting that was tried did.
    """

    def __init__(
        self, network: Network, hold_outs: list[tuple[Split, Ints]], length: int, plan: TuningPlan
    ) -> None:
        rank = _largest_rank(network)
        self._ranks = [int(rank * share) for share in _RANK_SHARES] if rank else []
        self._start = _START if rank else _START._replace(weight=0)
        # The user's validation links are like those to be found, and flatter no setting.
        self._step_costs = 0 * _STEP_COSTS if plan.validation else _STEP_COSTS
        self._runner = plan.execution.runner
        first = _EXPONENTS[_START.exponent], _PHASES[_START.phase]
        self._shortlists = Shortlists(hold_outs, length, *first, self._ranks, plan.execution)
        self._moments: dict[tuple[int, ...], Moments] = {}
        self._longest_phase = _PHASES[_START.phase + 2]
        self.metrics: dict[_Point, NodeMetrics] = {}

    def run(self) -> _Point:
        """Each pair of exponents takes a walk of its own, so few are tried, and from the best."""
        best, steps = self._climbed(self._start), [*_EXPONENT_STEPS, *-_EXPONENT_STEPS]
        while True:
            starts = [point for step in steps if (point := self._moved(best, step))]
            winner = max([best, *map(self._climbed, starts)], key=self._merit)
            if winner == best:
                return best
            # Only the direction that gained is followed further.
            best, steps = winner, [np.subtract(winner, best) * np.abs(_EXPONENT_STEPS[0])]

    def parameters(self, point: _Point) -> dict[str, Any]:
        """The arguments of ``Walk`` at a point."""
        exponent, second, phase, popularity, weight, _ = _values(point)
        return {
            "time": two_digits(phase / self._moments[point[:2]].radius),
            "exponent": exponent,
            "second_exponent": None if second == exponent else second,
            "outer_exponent": second + popularity,
            "rank": self._ranks[point.rank] if weight else None,
            "rank_weight": weight or None,
        }

    def _climbed(self, point: _Point) -> _Point:
        """The best point near the given one that has the same exponents."""
        while True:
            near = [moved for step in (*_STEPS, *-_STEPS) if (moved := self._moved(point, step))]
            self._judge([point, *near])
            if (best := max([point, *near], key=self._merit)) == point:
                return point
            point = best

    def _moved(self, point: _Point, step: Ints) -> _Point | None:
        """The point one step away, or None if there is none."""
        moved = _Point(*(point + step).tolist())
        if not all(0 <= place < len(grid) for place, grid in zip(moved, _GRIDS, strict=True)):
            return None
        if not moved.weight:
            return moved._replace(rank=0)
        return moved if self._ranks else None

    def _judge(self, points: list[_Point]) -> None:
        """Judge those of the points that are new. All have the same exponents."""
        points = [point for point in dict.fromkeys(points) if point not in self.metrics]
        if not points:
            return
        key, needed = points[0][:2], max(_PHASES[point.phase] for point in points)
        if key not in self._moments or self._moments[key].longest_phase < needed:
            self._longest_phase = max(self._longest_phase, needed)
            first, second = _values(points[0])[:2]
            self._moments[key] = self._shortlists.moments(first, second, self._longest_phase)

        def judge(point: _Point) -> NodeMetrics:
            _, _, phase, popularity, weight, _ = _values(point)
            rank = self._ranks[point.rank] if weight else 0
            return self._shortlists.judge(self._moments[key], phase, popularity, rank, weight)

        self.metrics.update(zip(points, on_threads(judge, points, self._runner), strict=True))

    def _merit(self, point: _Point) -> float:
        """The gain over the start, less its standard error and the cost of the steps."""
        start = self.metrics[self._start].ndcg
        gains = self.metrics[point].ndcg - start
        cost = (np.abs(np.subtract(point, self._start)) * self._step_costs).sum() * start.mean()
        return float(gains.mean() - _standard_error(gains) - cost)


def _values(point: _Point) -> tuple[float, ...]:
    return tuple(grid[place] for grid, place in zip(_GRIDS, point, strict=True))


def _standard_error(values: Floats) -> float:
    return float(values.std() / math.sqrt(len(values)))


def _largest_rank(network: Network) -> int:
    """The largest rank to try, which is a power of two, or 0 for no low-rank term."""
    assert network.sides is not None
    first, second = np.bincount(network.sides[network.degrees > 0], minlength=2).tolist()
    affordable = _LOW_RANK_STEPS * network.link_count // second
    rank = min(_MOST_RANK, min(first, second) // _NODES_PER_RANK, affordable)
    return 0 if rank < _LEAST_RANK else 1 << int(math.log2(rank))


def _hold_outs(network: Network, plan: TuningPlan) -> tuple[list[tuple[Split, Ints]], bool]:
    """The splits with the nodes to judge in each, and whether those nodes are a sample.

    Only the judged nodes lose links, so that a large network stays much as it is.
    """
    assert network.sides is not None
    random, given = random_stream(plan.seed, Stream.TUNING), plan.validation_split(network)
    if given is None:
        link_counts = np.bincount(network.links().ravel(), minlength=network.node_count)
        nodes = np.flatnonzero((link_counts > 1) & ~network.sides)
    else:
        nodes = np.unique(wanted_partners(network, given.test)[:, 0])
    if len(nodes) < _LEAST_NODES:
        return [], False
    count = int(np.clip(_NODES_TIMES_LINKS / network.link_count, _LEAST_LISTS, _MOST_LISTS))
    is_sampled = count < len(nodes)
    if is_sampled:
        nodes = np.sort(random.choice(nodes, count, replace=False))
    if given is not None:
        return [(given, nodes)], is_sampled
    repeats = range(min(_MOST_REPEATS, count // len(nodes)))
    return [
        (split_by_node(network, nodes, _HIDDEN_SHARE, random), nodes) for _ in repeats
    ], is_sampled


def _edge_notes(point: _Point) -> tuple[str, ...]:
    names = dict.fromkeys(_at_the_edge(point))
    if not names:
        return ()
    return (f"The best setting is at the edge of what is tried, in its {' and '.join(names)}.",)


def _at_the_edge(point: _Point) -> Iterator[str]:
    """The parameters that could go no further. A short time and no low-rank term are limits."""
    if max(point.exponent, point.second_exponent) == len(_EXPONENTS) - 1:
        yield "exponent"
    if point.phase == len(_PHASES) - 1:
        yield "time"
    if point.popularity in (0, len(_POPULARITIES) - 1):
        yield "outer_exponent"
    if point.weight == len(_WEIGHTS) - 1:
        yield "rank_weight"
