"""A walk's signed amplitude between two nodes, and their score over time."""

import numpy as np

from qlp.arrays import Floats
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.series import Wave
from qlp.engine.walks.spectral import block_scorer
from qlp.methods.walk import PHASES

_POINTS = 200
# Beyond this phase, the curve would swing faster than its points can show.
_LAST_PHASE = 100.0


def amplitude(hamiltonian: Hamiltonian, wave: Wave, source: int, target: int) -> float:
    """−cos(Ht)ᵢⱼ or −sin(Ht)ᵢⱼ. No score depends on the sign, and this one lets short paths add."""
    scorer = block_scorer(hamiltonian, [wave], squared=False, columns=1)
    ((_, values),) = scorer.values(np.array([source]))
    return 0.0 - float(values[0, target, 0])


def scores_over_time(
    hamiltonian: Hamiltonian, wave: Wave, source: int, target: int
) -> tuple[Floats, Floats]:
    """Times over the range that tuning tries, and past the wave's own, with the pair's scores."""
    radius = hamiltonian.radius
    last_phase = np.clip(1.5 * wave.time * radius, PHASES[-1], _LAST_PHASE)
    times = np.linspace(0, last_phase / radius, _POINTS + 1)
    series = [Wave(time, wave.odd).coefficients(radius) for time in times.tolist()]
    moments = _moments(hamiltonian, source, target, len(series[-1]))
    amplitudes = np.array([one @ moments[: len(one)] for one in series])
    return times, amplitudes**2 / hamiltonian.factors[[source, target]].prod()


def _moments(hamiltonian: Hamiltonian, source: int, target: int, count: int) -> Floats:
    """One entry of each Tₙ(H/λ). A single vector serves every time, where blocks would not fit."""
    matrix = hamiltonian.matrix() / hamiltonian.radius
    current = np.zeros(hamiltonian.network.node_count)
    current[source] = 1
    previous = matrix @ current  # T₋₁ is T₁
    moments = np.empty(count)
    for order in range(count):
        moments[order] = current[target]
        previous, current = current, 2 * (matrix @ current) - previous
    return moments
