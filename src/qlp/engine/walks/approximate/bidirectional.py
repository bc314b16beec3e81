"""This module scores given pairs by a local walk from each end.

If f(x) = Σ g(x)h(x), then f(H)ᵢⱼ = Σ ⟨g(H)eᵢ, h(H)eⱼ⟩. Each of the two walks then has to go only
half as far as one walk from i to j, and reaches far fewer nodes.
"""

from typing import NamedTuple

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.compiling import bare_kernel
from qlp.engine.running.fingerprints import job_part
from qlp.engine.walks.approximate.push import (
    ROWS,
    TAIL_RATIO,
    ActiveSet,
    ReorderedArrays,
    ReorderedHamiltonian,
    clear_active_set,
    clear_block,
    in_fixed_point,
    typical_entry,
    walk,
)
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.lanes import NARROW_LANES
from qlp.engine.walks.series import Factor, Factorable, interpolated_series, truncate


class _Half(NamedTuple):
    """One factor g or h: its series in fixed point, the limit for a push, and the series' unit."""

    series: Floats
    limit: float
    unit: float


@job_part("Meeting", renamed={"reordered": "terrain"})
class BidirectionalWalk:
    """Approximates the scores that a ``BlockScorer`` gives to some pairs.

    An entry is pushed if it exceeds ``tolerance`` · √degree times a typical entry of its walk.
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
            typical = typical_entry(reordered.typical_values(series))
            short = truncate(series, tolerance * typical / TAIL_RATIO)[0]
            whole, unit = in_fixed_point(short)
            return _Half(whole, tolerance * typical / unit, unit)

        self._halves = [(prepared(left), prepared(right)) for left, right in function.halves()]
        # The products leave out a straight line a + bx of f. Its slope matters only to linked
        # pairs, and is added for them as one more product.
        edges = np.array([-reordered.radius, reordered.radius])
        line = function(edges) - sum(
            left(edges) * right(edges) for left, right in function.halves()
        )
        slope = float(line[1] - line[0]) / (2 * reordered.radius)
        self._slope = [(prepared(lambda x: slope * x), prepared(np.ones_like))] if slope else []

    def scores_and_work(self, first: Ints, second: Ints, links: bool = False) -> tuple[Floats, int]:
        """Each pair's score, and the work that it took. With ``links``, pairs may be linked."""
        reordered = self.reordered
        active = ActiveSet.empty(reordered.arrays, 3)
        # Sorting lets neighbouring lanes share their active set.
        order = np.argsort(reordered.places[first], kind="stable")
        ends = reordered.places[first[order]], reordered.places[second[order]]
        values = np.zeros(len(first))
        for left, right in self._halves + self._slope if links else self._halves:
            sums = np.zeros(len(first))
            _inner_products(reordered.arrays, reordered.weights, active, left, right, *ends, sums)
            values[order] += sums * (left.unit * right.unit)
        if self._factors is not None:
            values = values**2 / (self._factors[first] * self._factors[second])
        return values, active.work


@bare_kernel
def _inner_products(
    arrays: ReorderedArrays,
    weights: Floats | None,
    active: ActiveSet,
    left_half: _Half,
    right_half: _Half,
    first: Ints,
    second: Ints,
    sums: Floats,
) -> None:
    """For each pair, add ⟨g(H)eᵢ, h(H)eⱼ⟩ to ``sums``, in the product of the halves' units.

    ``first`` holds the nodes i, from which ``left_half`` is walked, and ``second`` the nodes j.
    """
    left, right, spare = active.blocks[0], active.blocks[1], active.blocks[2]
    for start in range(0, len(first), NARROW_LANES):
        end = min(start + NARROW_LANES, len(first))
        for lane in range(NARROW_LANES):
            active.limits[0, lane] = left_half.limit
        walk(arrays, weights, active, left_half.series, first[start:end], left, spare)
        reached = active.counts[ROWS]
        clear_block(active, spare)
        for lane in range(NARROW_LANES):
            active.limits[0, lane] = right_half.limit
        walk(arrays, weights, active, right_half.series, second[start:end], right, spare)
        for row in range(1, reached):
            square = arrays.factors[active.nodes[row]] ** 2
            for lane in range(end - start):
                sums[start + lane] += square * left[row, lane] * right[row, lane]
        clear_active_set(active)
