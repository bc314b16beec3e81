"""The scores of given pairs: a walk from each end, for half the time, and where the two meet."""

from typing import NamedTuple

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.compiling import bare_kernel
from qlp.engine.running.fingerprints import job_part
from qlp.engine.walks.approximate.patch import (
    Ground,
    Patch,
    Terrain,
    clear_block,
    clear_patch,
    in_whole_numbers,
    walk,
)
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.lanes import NARROW_LANES
from qlp.engine.walks.series import Factor, Factorable, interpolated_series, truncate


class _Half(NamedTuple):
    series: Floats
    limit: float
    unit: float


@job_part("Meeting")
class Meeting:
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
        terrain: Terrain | None = None,
    ) -> None:
        self.terrain = terrain = terrain or Terrain(hamiltonian)
        self._factors = hamiltonian.factors if squared else None
        terms = function.most_terms(terrain.radius)

        def prepared(half: Factor) -> _Half:
            series = interpolated_series(half, terrain.radius, terms)
            typical = float(np.sqrt(np.mean(terrain.typical_values(series) ** 2))) / 16
            whole, unit = in_whole_numbers(truncate(series, tolerance * typical / 30)[0])
            return _Half(whole, tolerance * typical / unit, unit)

        self._halves = [(prepared(left), prepared(right)) for left, right in function.halves()]
        # What the halves leave of f is a straight line, whose slope only linked pairs see.
        edges = np.array([-terrain.radius, terrain.radius])
        line = function(edges) - sum(
            left(edges) * right(edges) for left, right in function.halves()
        )
        slope = float(line[1] - line[0]) / (2 * terrain.radius)
        self._slope = [(prepared(lambda x: slope * x), prepared(np.ones_like))] if slope else []

    def counted(self, first: Ints, second: Ints, links: bool = False) -> tuple[Floats, int]:
        """Each pair's score, and the work that it took. With ``links``, pairs may be linked."""
        terrain = self.terrain
        patch = Patch.empty(terrain.ground, 3)
        order = np.argsort(terrain.places[first], kind="stable")  # so that walks share a patch
        ends = terrain.places[first[order]], terrain.places[second[order]]
        values = np.zeros(len(first))
        for left, right in self._halves + self._slope * links:
            sums = np.zeros(len(first))
            _meet(terrain.ground, terrain.weights, patch, left, right, *ends, sums)
            values[order] += sums * (left.unit * right.unit)
        if self._factors is not None:
            values = values**2 / (self._factors[first] * self._factors[second])
        return values, patch.work


@bare_kernel
def _meet(
    ground: Ground,
    weights: Floats | None,
    patch: Patch,
    left_half: _Half,
    right_half: _Half,
    first: Ints,
    second: Ints,
    sums: Floats,
) -> None:
    left, right, spare = patch.blocks[0], patch.blocks[1], patch.blocks[2]
    for start in range(0, len(first), NARROW_LANES):
        end = min(start + NARROW_LANES, len(first))
        for lane in range(NARROW_LANES):
            patch.limits[0, lane] = left_half.limit
        walk(ground, weights, patch, left_half.series, first[start:end], left, spare)
        reached = patch.counts[0]
        clear_block(patch, spare)
        for lane in range(NARROW_LANES):
            patch.limits[0, lane] = right_half.limit
        walk(ground, weights, patch, right_half.series, second[start:end], right, spare)
        for row in range(1, reached):
            square = ground.factors[patch.nodes[row]] ** 2
            for lane in range(end - start):
                sums[start + lane] += square * left[row, lane] * right[row, lane]
        clear_patch(patch)
