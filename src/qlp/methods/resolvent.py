"""Katz's index and linear optimisation, whose scores are entries of an inverse matrix.

No matrix is inverted here. Each method gives the engine a function of the eigenvalues, which it
applies as a Chebyshev series. ``engine/walks/series.py`` describes what such a function provides.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from qlp.arrays import Floats
from qlp.engine.walks.factorisation import factorised_scorer
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.scoring import Scorer
from qlp.engine.walks.series import Factor, geometric_series, geometric_terms
from qlp.engine.walks.spectral import Formula, exact_scorer, low_precision_scorer
from qlp.errors import QlpError
from qlp.methods.base import BaseMethod, Fit, choose, set_positive, two_digits
from qlp.methods.path_weights import PathWeights
from qlp.network import Network
from qlp.validation.tuning import TuningPlan

# The values that tuning tries are α·λ² and β·λ, for the spectral radius λ, so that they follow the
# scale of the network. The grids are judgements. They start where only the shortest paths count,
# and end where the series grows long.
_LO_STRENGTHS = (0.1, 0.5, 1, 2, 4, 8, 16, 32, 64, 128, 256)
_KATZ_FRACTIONS = (0.001, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9)
# Limits on the same products. They keep well away from underflow, and from the point where the 1
# in 1 + αx² is lost to round-off.
_LEAST_STRENGTH, _MOST_STRENGTH = 1e-30, 1e12


@dataclass(frozen=True)
class LoFunction:
    """The spectral function αx³ / (1 + αx²), which is x − Im(1 / (1 − i√α x)) / √α."""

    alpha: float

    def __call__(self, eigenvalues: Floats) -> Floats:
        values: Floats = self.alpha * eigenvalues**3 / (1 + self.alpha * eigenvalues**2)
        return values

    def most_terms(self, radius: float) -> int:
        return geometric_terms(1j * self.alpha**0.5 * radius)

    def coefficients(self, radius: float) -> Floats:
        series: Floats = -geometric_series(1j * self.alpha**0.5 * radius).imag / self.alpha**0.5
        series[::2] = 0  # The function is odd, but complex powers leave round-off in even terms.
        series[1] += radius
        return series

    def halves(self) -> list[tuple[Factor, Factor]]:
        def half(x: Floats) -> Floats:
            return x / (1 + self.alpha * x**2) ** 0.5

        return [(half, lambda x: self.alpha * x * half(x))]


@dataclass(frozen=True)
class KatzFunction:
    """The spectral function 1 / (1 − βx) − 1."""

    beta: float

    def __call__(self, eigenvalues: Floats) -> Floats:
        values: Floats = self.beta * eigenvalues / (1 - self.beta * eigenvalues)
        return values

    def most_terms(self, radius: float) -> int:
        return geometric_terms(self.beta * radius)

    def coefficients(self, radius: float) -> Floats:
        series = geometric_series(self.beta * radius)
        series[0] -= 1
        return series

    def halves(self) -> list[tuple[Factor, Factor]]:
        def half(x: Floats) -> Floats:
            return self.beta * x / (1 - self.beta * x) ** 0.5

        return [(half, half)]


@dataclass(frozen=True)
class LinearOptimisation(BaseMethod):
    """(αA³(I + αA²)⁻¹)ᵢⱼ, with its sign (Pech et al. 2019). An α of None is tuned."""

    alpha: float | None = None

    name = "lo"
    parameters = ("alpha",)
    adapts_to_columns = True

    def __post_init__(self) -> None:
        set_positive(self, "alpha")

    def formula(self, network: Network) -> Formula:
        assert self.alpha is not None
        hamiltonian = Hamiltonian(network)
        scale = hamiltonian.radius**-2
        if not _LEAST_STRENGTH <= self.alpha / scale <= _MOST_STRENGTH:
            raise QlpError(
                f"{self}: on this network alpha must lie between {_LEAST_STRENGTH * scale:.1g} "
                f"and {_MOST_STRENGTH * scale:.1g}. Leave it out to have it tuned."
            )
        return Formula(hamiltonian, LoFunction(self.alpha), squared=False)

    def scorer(self, network: Network, columns: int | None = None) -> Scorer:
        assert self.alpha is not None
        root = self.alpha**0.5
        return resolvent_scorer(self.formula(network), 1j * root, 1j / root, columns)

    def path_weights(self, network: Network) -> PathWeights:
        assert self.alpha is not None
        ones = np.ones(network.node_count)
        return PathWeights(network, {3: self.alpha}, ones, has_longer_walks=True)

    def _tuned(self, network: Network, plan: TuningPlan) -> Fit:
        if self.alpha is not None:
            return Fit(self)
        radius = Hamiltonian(network).radius
        alphas = [two_digits(strength / radius**2) for strength in _LO_STRENGTHS]
        functions = [LoFunction(alpha) for alpha in alphas]
        return choose(
            network,
            [LinearOptimisation(alpha) for alpha in alphas],
            lambda training: low_precision_scorer(
                Hamiltonian(training), functions, squared=False, local=bool(plan.approximate)
            ),
            LinearOptimisation(two_digits(1 / radius**2)),
            plan,
        )


@dataclass(frozen=True)
class Katz(BaseMethod):
    """((I − βA)⁻¹ − I)ᵢⱼ, the sum of βⁿ over all walks (Katz 1953). A β of None is tuned."""

    beta: float | None = None

    name = "katz"
    parameters = ("beta",)
    adapts_to_columns = True

    def __post_init__(self) -> None:
        set_positive(self, "beta")

    def check(self, network: Network) -> None:
        if self.beta is None:
            return
        lower, upper = _TightHamiltonian(network).bounds
        if self.beta * upper >= 1:
            problem = "diverges" if self.beta * lower >= 1 - 1e-9 else "is too close to diverging"
            raise QlpError(
                f"{self} {problem}: beta must be below 1/λmax, which is {1 / upper:.6g} on this "
                "network. Give a smaller one, or leave it out to have it tuned."
            )
        if self.beta * upper < _LEAST_STRENGTH:
            raise QlpError(f"{self}: beta is too small to leave a score. Give a larger one.")

    def formula(self, network: Network) -> Formula:
        assert self.beta is not None
        self.check(network)
        return Formula(_TightHamiltonian(network), KatzFunction(self.beta), squared=False)

    def scorer(self, network: Network, columns: int | None = None) -> Scorer:
        assert self.beta is not None
        return resolvent_scorer(self.formula(network), self.beta, 1.0, columns)

    def path_weights(self, network: Network) -> PathWeights:
        assert self.beta is not None
        by_length = {2: self.beta**2, 3: self.beta**3}
        return PathWeights(network, by_length, np.ones(network.node_count), has_longer_walks=True)

    def _tuned(self, network: Network, plan: TuningPlan) -> Fit:
        if self.beta is not None:
            return Fit(self)
        radius = _TightHamiltonian(network).radius
        betas = [two_digits(fraction / radius) for fraction in _KATZ_FRACTIONS]
        functions = [KatzFunction(beta) for beta in betas]
        return choose(
            network,
            [Katz(beta) for beta in betas],
            lambda training: low_precision_scorer(
                _TightHamiltonian(training), functions, squared=False, local=bool(plan.approximate)
            ),
            Katz(two_digits(0.5 / radius)),
            plan,
        )


def resolvent_scorer(
    formula: Formula, pole: complex, scale: complex, columns: int | None
) -> Scorer:
    """The exact scorer, with the offer to use Gaussian elimination where that is quicker.

    On candidates, the formula must equal the real part of scale · (I − pole · H)⁻¹.
    """
    scorer = exact_scorer(formula.hamiltonian, formula.function, squared=False, columns=columns)
    scorer.substitute = partial(factorised_scorer, formula.hamiltonian, pole, scale)
    return scorer


class _TightHamiltonian(Hamiltonian):
    """A Hamiltonian whose spectral radius is bounded to seven digits, in at most 500 steps.

    β may lie just below 1/λmax, where the usual 1% of slack would make the series diverge.
    """

    @cached_property
    def bounds(self) -> tuple[float, float]:
        return self.radius_between(1e-7, 500)

    @cached_property
    def radius(self) -> float:
        return self.bounds[1]
