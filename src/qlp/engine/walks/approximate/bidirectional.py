"""The scores of given pairs: a walk from each end, for half the time, and where the two meet."""

from typing import NamedTuple

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.compiling import bare_kernel
from qlp.engine.running.fingerprints import job_part
from qlp.engine.walks.approximate.push import (
    ActiveSet,
    ReorderedArrays,
    ReorderedHamiltonian,
    clear_active_set,
    clear_block,
    in_fixed_point,
    walk,
)
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.lanes import NARROW_LANES
from qlp.engine.walks.series import Factor, Factorable, interpolated_series, truncate


class _Half(NamedTuple):
    series: Floats
    limit: float
    unit: float


@job_part("Meeting", renamed={"reordered": "terrain"})
class BidirectionalWalk:
    """Scores as a :class:`BlockScorer` does: f(H)ᵢⱼ = Σ ⟨g(H)eᵢ, h(H)eⱼ⟩ over the halves g·h of f.

    An entry is spread if it exceeds ``tolerance`` · √links times a typical one of its half.
    """

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        function: Factorable,
        tolerance: float,
        *,
        squared: bool,
        reordered: ReorderedHamiltonian | None = None,
    ) -> None:
        self.reordered = reordered = reordered or ReorderedHamiltonian(hamiltonian)
        self._factors = hamiltonian.factors if squared else None
        terms = function.most_terms(reordered.radius)

        def prepared(half: Factor) -> _Half:
            series = interpolated_series(half, reordered.radius, terms)
            typical = float(np.sqrt(np.mean(reordered.typical_values(series) ** 2))) / 16
            whole, unit = in_fixed_point(truncate(series, tolerance * typical / 30)[0])
            return _Half(whole, tolerance * typical / unit, unit)

        self._halves = [(prepared(left), prepared(right)) for left, right in function.halves()]
        # What the halves leave of f is a straight line, whose slope only linked pairs see.
        edges = np.array([-reordered.radius, reordered.radius])
        line = function(edges) - sum(
            left(edges) * right(edges) for left, right in function.halves()
        )
        slope = float(line[1] - line[0]) / (2 * reordered.radius)
        self._slope = [(prepared(lambda x: slope * x), prepared(np.ones_like))] if slope else []

    def counted(self, first: Ints, second: Ints, links: bool = False) -> tuple[Floats, int]:
        """Each pair's score, and the work that it took. With ``links``, pairs may be linked."""
        reordered = self.reordered
        active = ActiveSet.empty(reordered.arrays, 3)
        order = np.argsort(reordered.places[first], kind="stable")  # so that walks share a active
        ends = reordered.places[first[order]], reordered.places[second[order]]
        values = np.zeros(len(first))
        for left, right in self._halves + self._slope * links:
            sums = np.zeros(len(first))
            _meet(reordered.arrays, reordered.weights, active, left, right, *ends, sums)
            values[order] += sums * (left.unit * right.unit)
        if self._factors is not None:
            values = values**2 / (self._factors[first] * self._factors[second])
        return values, active.work


@bare_kernel
def _meet(
    arrays: ReorderedArrays,
    weights: Floats | None,
    active: ActiveSet,
    left_half: _Half,
    right_half: _Half,
    first: Ints,
    second: Ints,
    sums: Floats,
) -> None:
    left, right, spare = active.blocks[0], active.blocks[1], active.blocks[2]
    for start in range(0, len(first), NARROW_LANES):
        end = min(start + NARROW_LANES, len(first))
        for lane in range(NARROW_LANES):
            active.limits[0, lane] = left_half.limit
        walk(arrays, weights, active, left_half.series, first[start:end], left, spare)
        reached = active.counts[0]
        clear_block(active, spare)
        for lane in range(NARROW_LANES):
            active.limits[0, lane] = right_half.limit
        walk(arrays, weights, active, right_half.series, second[start:end], right, spare)
        for row in range(1, reached):
            square = arrays.factors[active.nodes[row]] ** 2
            for lane in range(end - start):
                sums[start + lane] += square * left[row, lane] * right[row, lane]
        clear_active_set(active)
