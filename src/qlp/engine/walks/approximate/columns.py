"""Each node's best candidates, by a local walk whose limit follows the size of their amplitudes.

The function is split as f(H) = H g(H). The walk gives g(H); a last, estimate step finds the
contenders for the list; and for those alone that step is taken again in full, which also gathers
the entries that were too small to spread.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from qlp.arrays import Floats, Ints
from qlp.compiling import bare_kernel
from qlp.engine.running.fingerprints import job_part
from qlp.engine.walks.approximate.bidirectional import BidirectionalWalk
from qlp.engine.walks.approximate.push import (
    WORK_SECONDS,
    ActiveSet,
    ReorderedArrays,
    ReorderedHamiltonian,
    clear_active_set,
    clear_block,
    in_fixed_point,
    spread,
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

DEPTH = 10
# The tolerance of the walks that find a column's scale, and how far one may lower their guess.
_SCOUTING, _STRIDE = 0.25, 16.0
# In whole numbers. A column whose amplitudes are smaller still has nothing to resolve.
_LEAST_SCALE = 4.0
# The limit of the estimate step, as a multiple of the others.
_ROUGH = 4.0
# A contender has this share of the amplitude at the end of the list: its own, or a longer one.
_CONTENDER, _DISTANT_CONTENDER = 0.7, 0.25
_PROBES = 24
# A term below this share of the first leaves too few digits.
_LOST = 1e-4
# Sorting and keeping a column's list.
_COLUMN_WORK = 2000


class _Settings(NamedTuple):
    series: Floats  # of g, in whole numbers
    unit: float  # what turns the key of a row into its score, or the root of it
    squared: bool
    tolerance: float
    first_scale: float
    typical_eigenvalue: float
    order: Ints
    key_factors: Floats  # what turns a node's entry into a key that sorts as its score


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
        terrain: ReorderedHamiltonian | None = None,  # former name
    ) -> None:
        self.reordered = reordered = reordered or terrain or ReorderedHamiltonian(hamiltonian)
        super().__init__(hamiltonian.network, np.inf)
        self.task_bytes = reordered.active_set_bytes(3)
        self._length = depth
        self._depth = min(depth + (self.mirror is not None), self.size)
        self._bidirectional = BidirectionalWalk(
            hamiltonian, function, tolerance, squared=squared, reordered=reordered
        )
        exact = exact_series(function, reordered.radius)
        exact[:skipped] = 0
        # At a time inner 0 the second term is lost beside the first, yet it ends the short lists.
        self._further = None
        first, *later = np.flatnonzero(exact)
        if skipped == 2 and later and np.abs(exact[later]).max() < _LOST * abs(exact[first]):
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
        short = truncate(exact, tolerance * typical / 30)[0]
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
        self.column_work = WORK_SECONDS * len(exact) * 200  # until it is measured

    def scan(self, columns: Ints, request: ScanRequest) -> Iterator[Entries]:
        return self._scan(columns, request, ActiveSet.empty(self.reordered.arrays, 2))

    def ordered(self, columns: Ints) -> Ints:
        return columns[np.argsort(self.reordered.places[columns])]

    def pairs(self, rows: Ints, columns: Ints, request: ScanRequest) -> Floats:
        scores = self._bidirectional.counted(columns, rows, request.links)[0]
        if self.sides is not None:
            scores[self.sides[rows] == self.sides[columns]] = 0
        if self.mirror is not None:
            scores[self.mirror[rows] == columns] = 0
        return scores[None]

    def measure(self, columns: Ints, most: float = np.inf, probes: int = _PROBES) -> float:
        """Count ``column_work`` on runs of the columns. Infinite once it must exceed ``most``."""
        active, tried = ActiveSet.empty(self.reordered.arrays, 2), _runs_of(columns, probes)
        for _ in self._scan(tried, ScanRequest(once=False, best=self._length), active):
            if WORK_SECONDS * active.work > most * len(tried):
                return np.inf
        self.column_work = WORK_SECONDS * (active.work / len(tried) + _COLUMN_WORK)
        return self.column_work

    def measure_pairs(self, rows: Ints, columns: Ints, most: float = np.inf) -> float:
        """The same for given pairs: returns the work of a pair, and counts that of a column."""
        tried, work = _runs_of(np.argsort(columns, kind="stable"), _PROBES), 0.0
        for some in np.array_split(tried, min(4, len(tried))):
            work += (
                WORK_SECONDS
                * self._bidirectional.counted(columns[some], rows[some])[1]
                / len(tried)
            )
            if work > most:
                return np.inf
        self.column_work = work * len(columns) / len(np.unique(columns))
        return work

    def _scan(self, columns: Ints, request: ScanRequest, active: ActiveSet) -> Iterator[Entries]:
        near, further = Collector(self, request), self._further
        if further is None or request.once or not 0 < request.best <= self._depth:
            yield from (self._entries(block, request, near, active) for block in blocks_of(columns))
            return
        far = Collector(self, replace(request, best=2 * request.best))
        for block in blocks_of(columns):
            found = self._entries(block, request, near, active)
            short = block[(found.columns == block[:, None]).sum(axis=1) < request.best]
            more = further._entries(short, request, far, active)
            old, new = (one.columns.astype(np.int64) << 32 | one.rows for one in (found, more))
            fresh = ~np.isin(new, old)
            yield found._replace(
                rows=np.append(found.rows, more.rows[fresh]),
                columns=np.append(found.columns, more.columns[fresh]),
                scores=np.append(found.scores, more.scores[fresh]),
            )

    def _entries(
        self, block: Ints, request: ScanRequest, collector: Collector, active: ActiveSet
    ) -> Entries:
        walker = self.reordered.arrays, self.reordered.weights, active, self._settings
        heaps, (floors, scales) = np.empty((NARROW_LANES, self._depth)), np.empty((2, NARROW_LANES))
        sink, count = collector.open(), 0
        listed = 0 < sink.heaps.shape[1] <= self._depth and not request.once
        for first in range(0, len(block), NARROW_LANES):
            starts = self.reordered.places[block[first : first + NARROW_LANES]]
            _walk_to_scale(*walker, starts, sink, scales, heaps, floors)
            count = _emit(*walker, starts, floors, scales, listed, request.once, sink, first, count)
        return collector.close(block, count)


def _runs_of(items: Ints, count: int) -> Ints:
    """About ``count`` evenly spread runs, each of which fills a active."""
    runs = np.arange(0, len(items), NARROW_LANES)
    count = min(count, len(runs))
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
    settled, scouting = 0, True
    while True:
        tolerance = max(_SCOUTING, settings.tolerance) if scouting else settings.tolerance
        for lane in range(NARROW_LANES):
            idle = scouting and (settled >> lane) & 1
            active.limits[0, lane] = (
                np.inf if idle else tolerance * scales[lane] / settings.typical_eigenvalue
            )
        inner, estimate = active.blocks[0], active.blocks[1]
        walk(arrays, weights, active, settings.series, starts, inner, estimate)
        clear_block(active, estimate)
        for lane in range(NARROW_LANES):
            active.limits[0, lane] *= 1.0 if scouting else _ROUGH
        spread(arrays, weights, active, 1.0, inner, estimate)
        _find_floors(arrays, active, settings, starts, sink, heaps, floors)
        if not scouting:
            return
        clear_active_set(active)
        for lane in range(len(starts)):
            if not (settled >> lane) & 1:
                found = (
                    floors[lane] * arrays.factors[starts[lane]] / settings.key_factors[starts[lane]]
                )
                least = max(scales[lane] / _STRIDE, _LEAST_SCALE)
                settled |= (found >= scales[lane] / 8 or scales[lane] <= _LEAST_SCALE) << lane
                scales[lane] = max(found, least)
        scouting = settled != (1 << len(starts)) - 1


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
    for row in range(1, active.counts[0]):
        node = active.nodes[row]
        key_factor = settings.key_factors[node]
        if any_beyond(
            scale(as_floats(load_narrow(estimate, row)), key_factor), load_narrow(limits, 0)
        ):
            side = sides[settings.order[node]]
            for lane in range(len(starts)):
                key = key_factor * (
                    abs(estimate[row, lane]) if settings.squared else estimate[row, lane]
                )
                if key > floors[lane] and side != sides[settings.order[starts[lane]]]:
                    raise_floor(heaps, floors, lane, key)
                    limits[0, lane] = floors[lane] * 0.999  # so that float32 decides nothing


@bare_kernel
def _emit(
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
    """Move the candidates to the sink, or if ``listed`` only the contenders. Returns its count."""
    rows, columns, scores, sides, floors, peaks, heaps, _ = sink
    inner, estimate, limits = active.blocks[0], active.blocks[1], active.limits
    for lane in range(NARROW_LANES):
        ends[lane] *= _CONTENDER if listed else _DISTANT_CONTENDER
        limits[0, lane] = ends[lane] * 0.999 if listed else 0.0
    for row in range(1, active.counts[0]):
        node = active.nodes[row]
        key_factor = settings.key_factors[node]
        if not any_beyond(
            scale(as_floats(load_narrow(estimate, row)), key_factor), load_narrow(limits, 0)
        ):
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
                _gather(arrays, weights, active, inner, node, totals)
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
def _gather(
    arrays: ReorderedArrays,
    weights: Floats | None,
    active: ActiveSet,
    block: Ints,
    node: int,
    totals: Floats,
) -> None:
    """One row of (H / λ) block, with nothing left out."""
    for lane in range(NARROW_LANES):
        totals[lane] = 0.0
    for link in range(arrays.starts[node], arrays.starts[node + 1]):
        neighbour = arrays.neighbours[link]
        row, gain = active.rows[neighbour], np.float64(arrays.gains[neighbour])
        if weights is not None:
            gain *= weights[link]
        for lane in range(NARROW_LANES):
            totals[lane] += gain * block[row, lane]
    active.counts[2] += np.int64(arrays.starts[node + 1] - arrays.starts[node])
