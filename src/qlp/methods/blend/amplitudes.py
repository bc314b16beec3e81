"""Signed amplitudes of walks between the ends of each pair, and from each node back to itself."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from qlp.arrays import Floats
from qlp.engine.running.execution import Execution
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.series import SpectralFunction, Wave
from qlp.methods.blend.couplings import couplings, green_series
from qlp.methods.blend.entries import local_entries, series_entries
from qlp.methods.blend.inputs import Group, Measures
from qlp.methods.blend.recipe import Recipe
from qlp.methods.blend.shortlist import Shortlist, rough_series
from qlp.methods.resolvent import KatzFunction, LoFunction
from qlp.network import Network

# Time × spectral radius, so that a feature keeps its meaning when links are held out.
_PHASES = {"odd": (2, 4.5, 7, 10, 13, 18), "even": (1, 4, 8, 12)}
# The chances that a classical random walk takes another step.
_DAMPINGS = {"short": 0.85, "long": 0.98}
# α × spectral radius², for the same reason as the phases.
_LO_STRENGTHS = (4, 24, 128)
_TRUNCATION = 1e-2
# The length of the Green's functions' series: as far as the slowest wave's goes, or beyond.
_GREEN_TERMS, _LONG_GREEN_TERMS = 24, 40
# The cost of a local walk rises steeply with its phase.
_MOST_LOCAL_PHASE = 8


class Amplitudes(NamedTuple):
    """By the name of the feature: a value for each pair, and for each node's return to itself.

    Each is a function of a Hamiltonian less its first two Chebyshev terms, which reach no
    candidate. The sign is chosen so that the shortest paths count in a pair's favour.
    """

    between: dict[str, Floats]
    back: dict[str, Floats]
    couplings: Measures


@dataclass(frozen=True)
class _Power:
    exponent: int

    def __call__(self, eigenvalues: Floats) -> Floats:
        return eigenvalues**self.exponent

    def most_terms(self, radius: float) -> int:
        return self.exponent + 1

    def coefficients(self, radius: float) -> Floats:
        return np.asarray(chebyshev.poly2cheb([0] * self.exponent + [radius**self.exponent]))


def amplitudes(
    plain: Network, pairs: Shortlist, recipe: Recipe, execution: Execution
) -> Iterator[Amplitudes]:
    """Quantum walks, random walks and ``lo`` on a network without weights, one kind at a time."""
    quantum, local = Hamiltonian(plain, 0.25), recipe.local
    waves = {
        f"{Group.QUANTUM}: {parity} {phase}": Wave(phase / quantum.radius, odd=parity == "odd")
        for parity, phases in _PHASES.items()
        for phase in phases
        if phase <= _MOST_LOCAL_PHASE or not local
    }
    green_terms = _LONG_GREEN_TERMS if recipe.long else _GREEN_TERMS
    yield _walk(quantum, waves, pairs, local, execution, green_terms)

    classical = Hamiltonian(plain, 0.5)
    diffusions: dict[str, SpectralFunction] = {
        f"{Group.RANDOM}: {name}": KatzFunction(damping / classical.radius)
        for name, damping in _DAMPINGS.items()
        if name == "short" or recipe.long
    }
    diffusions |= {f"{Group.RANDOM}: {steps} steps": _Power(steps) for steps in (4, 5)}
    yield _walk(classical, diffusions, pairs, local, execution)
    if local or not recipe.lo:
        return

    bare = Hamiltonian(plain)
    optimised = {
        f"{Group.SPECTRUM}: lo {strength}": LoFunction(strength / bare.radius**2)
        for strength in _LO_STRENGTHS[: None if recipe.long else -1]
    }
    yield _walk(bare, optimised, pairs, local, execution)


def view_amplitudes(
    name: str, view: Network, pairs: Shortlist, local: bool, execution: Execution
) -> Amplitudes:
    """A few walks on another network with the same nodes."""
    hamiltonian = Hamiltonian(view, 0.25)
    functions: dict[str, SpectralFunction] = {
        f"{name}, odd": Wave(4.5 / hamiltonian.radius, odd=True),
        f"{name}, even": Wave(2 / hamiltonian.radius, odd=False),
        f"{name}, all walks": KatzFunction(0.9 / hamiltonian.radius),
    }
    return _walk(hamiltonian, functions, pairs, local, execution)


def _walk(
    hamiltonian: Hamiltonian,
    functions: Mapping[str, SpectralFunction],
    pairs: Shortlist,
    local: bool,
    execution: Execution,
    green_terms: int = 0,
) -> Amplitudes:
    found, count = Amplitudes({}, {}, Measures.none()), len(functions)
    if local:
        state = local_entries(hamiltonian, list(functions.values()), pairs, execution)
    else:
        series = [rough_series(one, hamiltonian.radius, _TRUNCATION) for one in functions.values()]
        series += green_series(green_terms) if green_terms else []
        state = series_entries(hamiltonian, series, pairs, execution)
        if green_terms:
            greens = state["between"][:, count:], state["back"][:, count:]
            found = found._replace(couplings=couplings(hamiltonian, pairs, *greens))
    # The root of the factor by which the normalised walk scores.
    roots = (hamiltonian.factors**-0.5).astype(np.float32)
    scale = -roots[pairs.first] * roots[pairs.second]
    for output, (name, function) in enumerate(functions.items()):
        between = state["between"][:, output]
        found.between[name] = between * scale if isinstance(function, Wave) else between
        found.back[name] = state["back"][:, output]
    return found
