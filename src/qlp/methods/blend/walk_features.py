"""These features come from quantum walks, random walks and linear optimisation.

Each is an entry of a function of a Hamiltonian, between the ends of a pair or from a node back to
itself. The first two Chebyshev terms of the function are left out, as they reach no candidate.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from qlp.arrays import Floats
from qlp.engine.running.execution import Execution
from qlp.engine.running.fingerprints import job_part
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.series import Sinusoid, SpectralFunction, geometric_series
from qlp.methods.blend.encoding import FeatureValues
from qlp.methods.blend.entries import local_entries, series_entries
from qlp.methods.blend.feature_table import FeatureFlags
from qlp.methods.blend.shortlist import NQLP_EXPONENT, Shortlist, rough_series
from qlp.methods.resolvent import KatzFunction, LoFunction
from qlp.network import Network

# A phase is time × spectral radius, so a feature keeps its meaning when links are held out. These
# run from walks that count only the shortest paths to walks whose amplitudes change sign.
_PHASES = {"odd": (2, 4.5, 7, 10, 13, 18), "even": (1, 4, 8, 12)}
# The cost of a local walk rises steeply with its phase, so local walks stop at this one.
_MOST_LOCAL_PHASE = 8
# A random walk takes another step with these probabilities. The first is PageRank's usual one.
_DAMPINGS = {"short": 0.85, "long": 0.98}
# A strength is α × spectral radius², for the same reason as a phase. The last needs a long series.
_LO_STRENGTHS = (4, 24, 128)
# A series may err by this share of its largest term. Only ranks count, so it can be short.
_TRUNCATION = 1e-2
# These energies are in units of the spectral radius, and sample the spectrum from its middle to
# just beyond its edges. The imaginary part is the rate at which the walker is absorbed.
ENERGIES = (0.08j, 0.2j, 0.45j, 0.3 + 0.15j, -0.3 + 0.15j, 0.7 + 0.15j, 1.03 + 0j, -1.03 + 0j)
# The Green's functions get about as many terms as the highest phase needs anyway, or more where
# the network can afford long series.
_GREEN_TERMS, _LONG_GREEN_TERMS = 24, 40
# The returns of these walks are features of nodes. The factors bring them to a size of about 1.
_RETURN_FACTORS = {
    **dict.fromkeys(("odd 7", "even 4", "even 8", "short", "long"), 5),
    **dict.fromkeys(("4 steps", "5 steps"), 30),
}


@job_part("_Power")
@dataclass(frozen=True)
class _Power:
    """The spectral function xⁿ, which gives a random walk of exactly n steps."""

    exponent: int

    def __call__(self, eigenvalues: Floats) -> Floats:
        return eigenvalues**self.exponent

    def most_terms(self, radius: float) -> int:
        return self.exponent + 1

    def coefficients(self, radius: float) -> Floats:
        return np.asarray(chebyshev.poly2cheb([0] * self.exponent + [radius**self.exponent]))


def walk_features(
    plain: Network, pairs: Shortlist, flags: FeatureFlags, execution: Execution
) -> Iterator[FeatureValues]:
    """Yield the features of quantum walks, of random walks and of ``lo`` on the bare links."""
    quantum, local = Hamiltonian(plain, NQLP_EXPONENT, native=True), flags.local
    waves = {
        f"{parity} {phase}": Sinusoid(phase / quantum.radius, odd=parity == "odd")
        for parity, phases in _PHASES.items()
        for phase in phases
        if phase <= _MOST_LOCAL_PHASE or not local
    }
    green_terms = _LONG_GREEN_TERMS if flags.long else _GREEN_TERMS
    yield _features(quantum, waves, pairs, local, execution, green_terms)

    # D^-½ A D^-½ is the symmetric form of a random walk's transition matrix.
    classical = Hamiltonian(plain, 0.5, native=True)
    random_walks: dict[str, SpectralFunction] = {
        name: KatzFunction(damping / classical.radius)
        for name, damping in _DAMPINGS.items()
        if name == "short" or flags.long
    }
    random_walks |= {f"{steps} steps": _Power(steps) for steps in (4, 5)}
    yield _features(classical, random_walks, pairs, local, execution)

    if flags.lo and not local:
        adjacency = Hamiltonian(plain, native=True)
        lo = {
            f"lo {strength}": LoFunction(strength / adjacency.radius**2)
            for strength in (_LO_STRENGTHS if flags.long else _LO_STRENGTHS[:-1])
        }
        yield _features(adjacency, lo, pairs, local, execution)


def attribute_walk_features(
    name: str, derived: Network, pairs: Shortlist, local: bool, execution: Execution
) -> FeatureValues:
    """Run three walks on a network derived from weights, dates, direction or node features."""
    hamiltonian = Hamiltonian(derived, NQLP_EXPONENT, native=True)
    functions: dict[str, SpectralFunction] = {
        f"{name}, odd": Sinusoid(4.5 / hamiltonian.radius, odd=True),
        f"{name}, even": Sinusoid(2 / hamiltonian.radius, odd=False),
        f"{name}, all walks": KatzFunction(0.9 / hamiltonian.radius),
    }
    return _features(hamiltonian, functions, pairs, local, execution)


def _features(
    hamiltonian: Hamiltonian,
    functions: Mapping[str, SpectralFunction],
    pairs: Shortlist,
    local: bool,
    execution: Execution,
    green_terms: int = 0,
) -> FeatureValues:
    """Apply all the functions in one job. Exact walks also give the Green's functions, if asked."""
    found, count = FeatureValues(), len(functions)
    if local:
        between, returns = local_entries(hamiltonian, list(functions.values()), pairs, execution)
    else:
        series = [rough_series(one, hamiltonian.radius, _TRUNCATION) for one in functions.values()]
        series += green_series(green_terms) if green_terms else []
        between, returns = series_entries(hamiltonian, series, pairs, execution)
        if green_terms:
            found = green_features(hamiltonian, pairs, between[:, count:], returns[:, count:])
    # The minus sign makes the shortest paths count in a pair's favour.
    wave_scale = -_amplitude_scale(hamiltonian, pairs)
    first, second = pairs
    for output, (name, function) in enumerate(functions.items()):
        values, own = between[:, output], returns[:, output]
        found.pairs[name] = values * wave_scale if isinstance(function, Sinusoid) else values
        if name in _RETURN_FACTORS:
            found.nodes[f"{name}, return"] = np.arcsinh(_RETURN_FACTORS[name] * own)
        if name in _DAMPINGS:
            roots: Floats = (np.abs(own) + 0.3) ** -0.5
            found.pairs[f"{name}, over the returns"] = values * roots[first] * roots[second]
        if name == "long":
            roots = np.maximum(hamiltonian.network.degrees, 1).astype(np.float32) ** -0.5
            found.pairs[f"{name}, over the degrees"] = values * roots[first] * roots[second]
    return found


def _amplitude_scale(hamiltonian: Hamiltonian, pairs: Shortlist) -> Floats:
    """The square root of the degree factor by which ``nqlp`` multiplies a pair's probability."""
    roots = (hamiltonian.factors**-0.5).astype(np.float32)
    return np.asarray(roots[pairs.first] * roots[pairs.second])


def green_series(terms: int) -> list[Floats]:
    """For each energy, the series of the real and of the imaginary part of the Green's function."""
    series = [(geometric_series(1 / energy) / energy)[:terms] for energy in ENERGIES]
    return [part for one in series for part in (one.real, one.imag)]


def green_features(
    hamiltonian: Hamiltonian, pairs: Shortlist, between: Floats, returns: Floats
) -> FeatureValues:
    """Compute features from the entries of :func:`green_series`, for pairs and on the diagonal.

    The Green's function G = (z − H)⁻¹ is the Laplace transform of the walk. If all nodes but two
    are eliminated, they act as one link between those two, with the effective coupling
    Gᵢⱼ / (Gᵢᵢ Gⱼⱼ − Gᵢⱼ²). Unlike an amplitude, this does not fade where the walker seldom stays at
    either end.
    """
    first, second = pairs
    scale = _amplitude_scale(hamiltonian, pairs)
    greens, diagonals = (np.ascontiguousarray(x).view(np.complex64).T for x in (between, returns))
    found = FeatureValues()
    for energy, green, diagonal in zip(ENERGIES, greens, diagonals, strict=True):
        name = f"energy {energy.real:g}{energy.imag:+g}i"
        coupling = green / (diagonal[first] * diagonal[second] - green * green) * scale
        coupling *= np.float32(hamiltonian.radius)
        found.pairs[f"{name}, coupling"] = coupling.real
        if energy.imag:
            found.pairs[f"{name}, shared loss"] = coupling.imag
        if not energy.real:
            # This is the share of a node's links that the other nodes' links cannot explain.
            # Dividing by it turns the ridge regression behind ``lo`` into a leave-one-out one.
            residual = np.abs(diagonal * np.complex64(energy))
            amplitude = green.real * scale
            found.pairs[f"{name}, amplitude"] = amplitude
            found.ends[f"{name}, regression"] = amplitude * scale / residual[np.array(pairs)]
            found.nodes[f"{name}, explained"] = np.log(1.001 - np.minimum(residual, 1)) / 1.5 + 1
    return found
