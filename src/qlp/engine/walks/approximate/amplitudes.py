"""This module approximates entries of several functions of H from one local walk for each node.

The entries keep their signs and are not squared, so that they can serve as features.
"""

from collections.abc import Sequence

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.compiling import bare_kernel
from qlp.engine.running.fingerprints import job_part
from qlp.engine.walks.approximate.push import (
    FULL_SCALE,
    ActiveSet,
    ReorderedArrays,
    ReorderedHamiltonian,
    activate,
    clear_active_set,
    push,
)
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.lanes import NARROW_LANES
from qlp.engine.walks.series import SpectralFunction, exact_series, for_candidates, padded, truncate

# A series is cut where its tail is this many times smaller than the limit for a push. The ratio is
# a judgement, and a change to it changes features that stored models were trained on.
_TAIL_RATIO = 10


@job_part("LocalAmplitudes", renamed={"_reordered": "_terrain"})
class LocalAmplitudes:
    """Runs the forward recurrence with pushes, and reads its terms at given nodes.

    An entry is pushed if what it will add to some function exceeds ``tolerance`` · √degree times a
    typical amplitude of that function.

    Attributes:
        order: All positions, with nearby nodes together. A job is quickest in this order.
        outputs: The number of functions.
        task_bytes: The working memory of one call.
    """

    def __init__(
        self, hamiltonian: Hamiltonian, functions: Sequence[SpectralFunction], tolerance: float
    ) -> None:
        self._reordered = reordered = ReorderedHamiltonian(hamiltonian)
        self.order = reordered.order
        self.outputs = len(functions)
        self.task_bytes = reordered.active_set_bytes(2)
        exact = [for_candidates(exact_series(function, reordered.radius)) for function in functions]
        typical = np.array([reordered.typical_amplitude(one) for one in exact])
        short = [
            truncate(one, tolerance * size / _TAIL_RATIO)[0]
            for one, size in zip(exact, typical, strict=True)
        ]
        self._series = np.ascontiguousarray(padded(short).T)
        gains = (_sensitivities(self._series, reordered.typical_points) / typical).max(axis=1)
        self._limits = FULL_SCALE * tolerance / gains

    def at(self, starts: Ints, targets: Ints) -> Floats:
        """f(H)[target, start] without the series' first two terms, as float32 (pairs, outputs)."""
        reordered = self._reordered
        places = reordered.places[starts]
        order = np.argsort(places, kind="stable")
        distinct, firsts = np.unique(places[order], return_index=True)
        active = ActiveSet.empty(reordered.arrays, 2)
        sums = np.zeros((len(order), self.outputs))
        pairs = distinct, np.append(firsts, len(order)), reordered.places[targets[order]]
        _sum_at_targets(
            reordered.arrays, reordered.weights, active, self._series, self._limits, *pairs, sums
        )
        values = np.empty(sums.shape, np.float32)
        values[order] = sums
        return values


def _sensitivities(series: Floats, points: Floats) -> Floats:
    """How much pushing one unit of each term but the last adds to each function, typically."""
    newer = older = np.zeros((series.shape[1], len(points)))
    gains = []
    for coefficients in series[:0:-1]:
        newer, older = coefficients[:, None] + 2 * points * newer - older, newer
        gains.append(np.sqrt(np.mean((2 * points * newer) ** 2, axis=1)))
    return np.array(gains[::-1])


@bare_kernel
def _sum_at_targets(
    arrays: ReorderedArrays,
    weights: Floats | None,
    active: ActiveSet,
    series: Floats,
    limits: Floats,
    starts: Ints,
    firsts: Ints,
    targets: Ints,
    sums: Floats,
) -> None:
    """Walk from each start node, and add each function's terms at its targets to ``sums``.

    ``series`` has shape (terms, functions), and ``limits`` holds the limit of each step. The
    targets of ``starts[n]`` are ``targets[firsts[n]:firsts[n + 1]]``, and ``sums`` has a row for
    each. As in ``push.walk``, terms are held with the signs + + − − in turn.
    """
    for first in range(0, len(starts), NARROW_LANES):
        lanes = min(NARROW_LANES, len(starts) - first)
        for lane in range(lanes):
            start = starts[first + lane]
            row = activate(arrays, active, start)
            active.blocks[0, row, lane] = np.int32(np.rint(FULL_SCALE / arrays.factors[start]))
        for order in range(1, len(series)):
            for lane in range(NARROW_LANES):
                active.limits[0, lane] = limits[order - 1]
            multiplier = 1.0 if order == 1 else 2.0 if order % 2 else -2.0
            term = active.blocks[order % 2]
            push(arrays, weights, active, multiplier, active.blocks[1 - order % 2], term)
            unit = (1.0 if order % 4 < 2 else -1.0) / FULL_SCALE
            for lane in range(lanes):
                for pair in range(firsts[first + lane], firsts[first + lane + 1]):
                    node = targets[pair]
                    value = unit * arrays.factors[node] * term[active.rows[node], lane]
                    if value != 0:
                        for output in range(series.shape[1]):
                            sums[pair, output] += series[order, output] * value
        clear_active_set(active)
