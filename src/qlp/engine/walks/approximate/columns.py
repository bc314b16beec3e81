"""This module finds each node's best candidates by a local walk.

How small an entry may be ignored depends on the column's scale, which is the amplitude of the last
candidate on its list. Cheap pilot walks find that scale first.

The function is split as f(H) = H g(H). The main walk gives g(H), and one more push with a high
limit gives an estimate of f(H). Candidates whose estimate comes near the list are contenders. For
those alone the last step is taken again in full, which also takes in the entries of g(H) that were
too small to push.

The constants are judgements that trade recall against work. A change to one changes results.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from qlp.arrays import Floats, Ints, packed_keys
from qlp.compiling import bare_kernel
from qlp.engine.running.fingerprints import job_part
from qlp.engine.walks.approximate.bidirectional import BidirectionalWalk
from qlp.engine.walks.approximate.push import (
    ROWS,
    TAIL_RATIO,
    WORK,
    WORK_SECONDS,
    ActiveSet,
    ReorderedArrays,
    ReorderedHamiltonian,
    clear_active_set,
    clear_block,
    in_fixed_point,
    push,
    walk,
)
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.lanes import NARROW_LANES, any_beyond, as_floats, load_narrow, scale
from qlp.engine.walks.scoring import (
    Collector,
    Entries,
    ScanRequest,
    Scorer,
    Sink,
    blocks_of,
    raise_floor,
)
from qlp.engine.walks.series import Factorable, exact_series, truncate

# The length of the list that sets a column's scale, unless the caller gives another.
DEPTH = 10
# The tolerance of the pilot walks.
_PILOT_TOLERANCE = 0.25
# One pilot walk may divide the guess of a scale by at most this.
_MOST_SHRINKING = 16.0
# The least scale, in fixed-point units. Smaller amplitudes are lost in rounding.
_LEAST_SCALE = 4.0
# The limit of the push that gives the estimate, as a multiple of the limit of the main walk.
_LAST_STEP_LIMIT = 4.0
# A contender's estimate exceeds this share of the amplitude at the end of the list. The second
# value holds where more than the list is asked for.
_CONTENDER, _DISTANT_CONTENDER = 0.7, 0.25
# Work is counted on this many runs of neighbouring columns.
_PROBES = 24
# Later terms that are below this share of the first keep too few digits in fixed point.
_LEAST_TERM_RATIO = 1e-4
# The cost of sorting and keeping a column's list, in links visited.
_COLUMN_WORK = 2000
# Rows are first filtered in float32, against a floor this much lower, so that its round-off
# decides nothing.
_FLOAT32_MARGIN = 0.999


class _Settings(NamedTuple):
    """What the kernels need to know of a scorer.

    Candidates are compared by keys, which are entries scaled so that they sort as the scores do.

    Attributes:
        series: The series of g, in fixed point.
        unit: What turns a key into a score, or into its square root if ``squared``.
        squared: Whether the score is f(H)ᵢⱼ² / (sᵢsⱼ), and not f(H)ᵢⱼ.
        tolerance: The limit of the main walk, relative to a column's scale.
        first_scale: The first guess of every column's scale.
        typical_eigenvalue: That of the reordered Hamiltonian.
        order: The network's position of each reordered node.
        key_factors: For each node, what turns its entry into a key.
    """

    series: Floats
    unit: float
    squared: bool
    tolerance: float
    first_scale: float
    typical_eigenvalue: float
    order: Ints
    key_factors: Floats


@job_part(
    "LocalWalkScorer",
    renamed={"reordered": "terrain", "_bidirectional": "_meeting", "_settings": "_recipe"},
)
class LocalWalkScorer(Scorer):
    """Scores the candidates near each column's node as a ``BlockScorer`` does. Far ones get 0.

    An entry is pushed if it exceeds ``tolerance`` · √degree times the amplitude of the column's
    ``depth``-th best candidate. Given pairs are scored by a :class:`BidirectionalWalk` instead. The
    first ``skipped`` terms of the series are left out, because term n reaches only the nodes within
    n links of the start.
    """

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        function: Factorable,
        tolerance: float,
        *,
        squared: bool,
        depth: int = DEPTH,
        reordered: ReorderedHamiltonian | None = None,
        skipped: int = 2,
    ) -> None:
        self.reordered = reordered = reordered or ReorderedHamiltonian(hamiltonian)
        super().__init__(hamiltonian.network, np.inf)
        self.task_bytes = reordered.active_set_bytes(3)
        self._length = depth
        self._depth = min(depth + (self.mirror is not None), self.size)
        self._bidirectional = BidirectionalWalk(
            hamiltonian, function, tolerance, squared=squared, reordered=reordered
        )
        exact = exact_series(function, reordered.radius)
        exact[:skipped] = 0
        # At a time near 0, later terms are lost beside the first. They still rank the candidates
        # that fill a list which the first term leaves short, so they get a walk of their own.
        self._further = None
        first, *later = np.flatnonzero(exact)
        if (
            skipped == 2
            and later
            and np.abs(exact[later]).max() < _LEAST_TERM_RATIO * abs(exact[first])
        ):
            self._further = LocalWalkScorer(
                hamiltonian,
                function,
                tolerance,
                squared=squared,
                depth=2 * depth,
                reordered=reordered,
                skipped=int(later[0]),
            )
        typical = reordered.typical_amplitude(exact)
        short = truncate(exact, tolerance * typical / TAIL_RATIO)[0]
        series, unit = in_fixed_point(chebyshev.chebdiv(short, [0.0, 1.0])[0])
        least = float(hamiltonian.factors[hamiltonian.network.degrees > 0].min())
        self._settings = _Settings(
            series,
            unit / least if squared else unit,
            squared,
            float(tolerance),
            2 * typical / unit,
            reordered.typical_eigenvalue,
            reordered.order,
            np.sqrt(reordered.arrays.factors) if squared else reordered.arrays.factors,
        )
        self.column_work = WORK_SECONDS * len(exact) * 200  # a guess, until it is measured

    def scan(self, columns: Ints, request: ScanRequest) -> Iterator[Entries]:
        return self._scan(columns, request, ActiveSet.empty(self.reordered.arrays, 2))

    def ordered(self, columns: Ints) -> Ints:
        return columns[np.argsort(self.reordered.places[columns])]

    def pairs(self, rows: Ints, columns: Ints, request: ScanRequest) -> Floats:
        scores = self._bidirectional.scores_and_work(columns, rows, request.links)[0]
        if self.sides is not None:
            scores[self.sides[rows] == self.sides[columns]] = 0
        if self.mirror is not None:
            scores[self.mirror[rows] == columns] = 0
        return scores[None]

    def measure(self, columns: Ints, most: float = np.inf) -> float:
        """Count the work of a column on a sample, keep it as ``column_work``, and return it.

        The count stops, and the result is infinite, as soon as it is sure to exceed ``most``.
        """
        active, tried = ActiveSet.empty(self.reordered.arrays, 2), _runs_of(columns)
        for _ in self._scan(tried, ScanRequest(once=False, best=self._length), active):
            if WORK_SECONDS * active.work > most * len(tried):
                return np.inf
        self.column_work = WORK_SECONDS * (active.work / len(tried) + _COLUMN_WORK)
        return self.column_work

    def measure_pairs(self, rows: Ints, columns: Ints, most: float = np.inf) -> float:
        """As :meth:`measure` for given pairs, but the result and ``most`` are for one pair."""
        tried, work = _runs_of(np.argsort(columns, kind="stable")), 0.0
        for some in np.array_split(tried, min(4, len(tried))):
            _, visits = self._bidirectional.scores_and_work(columns[some], rows[some])
            work += WORK_SECONDS * visits / len(tried)
            if work > most:
                return np.inf
        self.column_work = work * len(columns) / len(np.unique(columns))
        return work

    def _scan(self, columns: Ints, request: ScanRequest, active: ActiveSet) -> Iterator[Entries]:
        """Scan on the given active set, and fill short lists from the later terms if need be."""
        near, further = Collector(self, request), self._further
        if further is None or request.once or not 0 < request.best <= self._depth:
            yield from (self._entries(block, request, near, active) for block in blocks_of(columns))
            return
        far = Collector(self, replace(request, best=2 * request.best))
        for block in blocks_of(columns):
            found = self._entries(block, request, near, active)
            short = block[(found.columns == block[:, None]).sum(axis=1) < request.best]
            more = further._entries(short, request, far, active)
            old, new = (packed_keys(one.columns, one.rows) for one in (found, more))
            fresh = ~np.isin(new, old)
            yield found._replace(
                rows=np.append(found.rows, more.rows[fresh]),
                columns=np.append(found.columns, more.columns[fresh]),
                scores=np.append(found.scores, more.scores[fresh]),
            )

    def _entries(
        self, block: Ints, request: ScanRequest, collector: Collector, active: ActiveSet
    ) -> Entries:
        """The entries of one block, which is walked one narrow block at a time."""
        walker = self.reordered.arrays, self.reordered.weights, active, self._settings
        heaps, (floors, scales) = np.empty((NARROW_LANES, self._depth)), np.empty((2, NARROW_LANES))
        sink, count = collector.open(), 0
        listed = 0 < sink.heaps.shape[1] <= self._depth and not request.once
        for first in range(0, len(block), NARROW_LANES):
            starts = self.reordered.places[block[first : first + NARROW_LANES]]
            _walk_to_scale(*walker, starts, sink, scales, heaps, floors)
            count = _emit_candidates(
                *walker, starts, floors, scales, listed, request.once, sink, first, count
            )
        return collector.close(block, count)


def _runs_of(items: Ints) -> Ints:
    """Sample evenly spaced runs of the items, each as long as a narrow block."""
    runs = np.arange(0, len(items), NARROW_LANES)
    count = min(_PROBES, len(runs))
    firsts = runs[(np.arange(count) * 2 + 1) * len(runs) // (2 * count)]
    return np.concatenate([items[first : first + NARROW_LANES] for first in firsts])


@bare_kernel
def _walk_to_scale(
    arrays: ReorderedArrays,
    weights: Floats | None,
    active: ActiveSet,
    settings: _Settings,
    starts: Ints,
    sink: Sink,
    scales: Floats,
    heaps: Floats,
    floors: Floats,
) -> None:
    """Find the size of each lane's good amplitudes by cheap walks, then walk to the tolerance.

    ``starts`` holds the start node of each lane. ``scales`` and ``heaps`` are working memory, and
    only the sides are read from ``sink``. The first block of ``active`` is left with g(H), the
    second with the estimate of f(H), and ``floors`` with the key of the last entry of each list.
    """
    for lane in range(NARROW_LANES):
        scales[lane] = settings.first_scale
    # ``settled`` has a bit for each lane whose scale is known.
    settled, pilot = 0, True
    while True:
        tolerance = max(_PILOT_TOLERANCE, settings.tolerance) if pilot else settings.tolerance
        for lane in range(NARROW_LANES):
            idle = pilot and (settled >> lane) & 1
            limit = tolerance * scales[lane] / settings.typical_eigenvalue
            active.limits[0, lane] = np.inf if idle else limit
        inner, estimate = active.blocks[0], active.blocks[1]
        walk(arrays, weights, active, settings.series, starts, inner, estimate)
        clear_block(active, estimate)
        for lane in range(NARROW_LANES):
            active.limits[0, lane] *= 1.0 if pilot else _LAST_STEP_LIMIT
        push(arrays, weights, active, 1.0, inner, estimate)
        _find_floors(arrays, active, settings, starts, sink, heaps, floors)
        if not pilot:
            return
        clear_active_set(active)
        for lane in range(len(starts)):
            if not (settled >> lane) & 1:
                start = starts[lane]
                found = floors[lane] * arrays.factors[start] / settings.key_factors[start]
                least = max(scales[lane] / _MOST_SHRINKING, _LEAST_SCALE)
                # A pilot walk is trusted if it finds a scale of at least an eighth of its guess.
                settled |= (found >= scales[lane] / 8 or scales[lane] <= _LEAST_SCALE) << lane
                scales[lane] = max(found, least)
        pilot = settled != (1 << len(starts)) - 1


@bare_kernel
def _find_floors(
    arrays: ReorderedArrays,
    active: ActiveSet,
    settings: _Settings,
    starts: Ints,
    sink: Sink,
    heaps: Floats,
    floors: Floats,
) -> None:
    """Set ``floors`` to the key of the last entry of each lane's list, going by the estimates.

    The estimates at each start node and its neighbours are cleared first, as those are no
    candidates. ``heaps`` has a row for each lane, which is as long as the list.
    """
    estimate, limits, sides = active.blocks[1], active.limits, sink.sides
    for lane in range(NARROW_LANES):
        floors[lane] = limits[0, lane] = 0.0
        for place in range(heaps.shape[1]):
            heaps[lane, place] = 0.0
    for lane in range(len(starts)):
        start = starts[lane]
        estimate[active.rows[start], lane] = 0
        for link in range(arrays.starts[start], arrays.starts[start + 1]):
            estimate[active.rows[arrays.neighbours[link]], lane] = 0
    for row in range(1, active.counts[ROWS]):
        node = active.nodes[row]
        key_factor = settings.key_factors[node]
        keys = scale(as_floats(load_narrow(estimate, row)), key_factor)
        if any_beyond(keys, load_narrow(limits, 0)):
            side = sides[settings.order[node]]
            for lane in range(len(starts)):
                entry = estimate[row, lane]
                key = key_factor * (abs(entry) if settings.squared else entry)
                if key > floors[lane] and side != sides[settings.order[starts[lane]]]:
                    raise_floor(heaps, floors, lane, key)
                    limits[0, lane] = floors[lane] * _FLOAT32_MARGIN


@bare_kernel
def _emit_candidates(
    arrays: ReorderedArrays,
    weights: Floats | None,
    active: ActiveSet,
    settings: _Settings,
    starts: Ints,
    ends: Floats,
    totals: Floats,
    listed: bool,
    once: bool,
    sink: Sink,
    first_lane: int,
    count: int,
) -> int:
    """Write the candidates to the sink, or if ``listed`` only the contenders, and clear ``active``.

    ``ends`` holds the key at the end of each lane's list, and ``totals`` is working memory. The
    lanes of ``starts`` are those of the sink from ``first_lane`` on. ``count`` is the number of
    entries in the sink, and the new number is returned.
    """
    rows, columns, scores, sides, floors, peaks, heaps, _ = sink
    inner, estimate, limits = active.blocks[0], active.blocks[1], active.limits
    for lane in range(NARROW_LANES):
        ends[lane] *= _CONTENDER if listed else _DISTANT_CONTENDER
        limits[0, lane] = ends[lane] * _FLOAT32_MARGIN if listed else 0.0
    for row in range(1, active.counts[ROWS]):
        node = active.nodes[row]
        key_factor = settings.key_factors[node]
        keys = scale(as_floats(load_narrow(estimate, row)), key_factor)
        if not any_beyond(keys, load_narrow(limits, 0)):
            continue
        gathered, target = False, settings.order[node]
        for lane in range(len(starts)):
            key, column = key_factor * estimate[row, lane], settings.order[starts[lane]]
            contends = abs(key) > ends[lane]
            if key == 0 or (listed and not contends):
                continue
            if sides[target] == sides[column] or (once and target < column):
                continue
            if contends and not gathered:
                _exact_row(arrays, weights, active, inner, node, totals)
                gathered = True
            score = settings.unit * (key_factor * totals[lane] if contends else key)
            if settings.squared:
                score = score * score / arrays.factors[starts[lane]]
            own = first_lane + lane
            peaks[own] = max(peaks[own], score)
            if score >= floors[own] and score != 0:
                rows[count], columns[count], scores[count] = target, column, score
                count += 1
                if heaps.shape[1]:
                    raise_floor(heaps, floors, own, score)
    clear_active_set(active)
    return count


@bare_kernel
def _exact_row(
    arrays: ReorderedArrays,
    weights: Floats | None,
    active: ActiveSet,
    block: Ints,
    node: int,
    totals: Floats,
) -> None:
    """Set ``totals`` to the node's row of (H / λ) block, with no entry left out."""
    for lane in range(NARROW_LANES):
        totals[lane] = 0.0
    for link in range(arrays.starts[node], arrays.starts[node + 1]):
        neighbour = arrays.neighbours[link]
        row, gain = active.rows[neighbour], np.float64(arrays.gains[neighbour])
        if weights is not None:
            gain *= weights[link]
        for lane in range(NARROW_LANES):
            totals[lane] += gain * block[row, lane]
    active.counts[WORK] += np.int64(arrays.starts[node + 1] - arrays.starts[node])
