"""Personalised PageRank, also called random walk with restart, as a symmetric score.

A walker from node i follows a random link with probability d, the damping, and otherwise returns
to i. Its stationary distribution is πᵢ(j) = (1 − d) √(kⱼ/kᵢ) ((I − dH)⁻¹)ᵢⱼ, for H = D^-½ A D^-½.
In the geometric mean of πᵢ(j) and πⱼ(i) the degrees cancel, and what is left is a function of H.
"""

from dataclasses import dataclass

from qlp.arrays import Floats
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.scoring import Scorer
from qlp.engine.walks.series import Factor
from qlp.engine.walks.spectral import Formula, low_precision_scorer
from qlp.errors import QlpError
from qlp.methods.base import BaseMethod, Fit, choose, set_positive
from qlp.methods.path_weights import PathWeights
from qlp.methods.resolvent import KatzFunction, resolvent_scorer
from qlp.network import Network
from qlp.validation.tuning import TuningPlan

# The customary damping of PageRank, which is NetworkX's default too.
_DEFAULT_DAMPING = 0.85
# The values that tuning tries. The grid is a judgement: it runs from where only common neighbours
# count to where the series grows long.
_DAMPINGS = (0.01, 0.1, 0.3, 0.5, 0.7, 0.85, 0.95)
# The first keeps well away from underflow. At the second, the series has about 1,000 terms.
_LEAST_DAMPING, _MOST_DAMPING = 1e-30, 0.999


class PageRankFunction(KatzFunction):
    """Katz's spectral function with the damping as β, times the probability of a restart."""

    def __call__(self, eigenvalues: Floats) -> Floats:
        return (1 - self.beta) * super().__call__(eigenvalues)

    def coefficients(self, radius: float) -> Floats:
        return (1 - self.beta) * super().coefficients(radius)

    def halves(self) -> list[tuple[Factor, Factor]]:
        ((left, right),) = super().halves()
        return [(left, lambda x: (1 - self.beta) * right(x))]


@dataclass(frozen=True)
class PersonalisedPageRank(BaseMethod):
    """√(πᵢ(j) πⱼ(i)), for the PageRank πᵢ that restarts at i. A damping of None is tuned."""

    damping: float | None = None

    name = "ppr"
    parameters = ("damping",)
    adapts_to_columns = True

    def __post_init__(self) -> None:
        set_positive(self, "damping")
        if self.damping is not None and not _LEAST_DAMPING <= self.damping <= _MOST_DAMPING:
            raise QlpError(
                f"{self}: damping must lie between {_LEAST_DAMPING:g} and {_MOST_DAMPING:g}. "
                "Leave it out to have it tuned."
            )

    def formula(self, network: Network) -> Formula:
        assert self.damping is not None
        return Formula(_hamiltonian(network), PageRankFunction(self.damping), squared=False)

    def scorer(self, network: Network, columns: int | None = None) -> Scorer:
        assert self.damping is not None
        return resolvent_scorer(self.formula(network), self.damping, 1 - self.damping, columns)

    def path_weights(self, network: Network) -> PathWeights:
        assert self.damping is not None
        by_length = {length: (1 - self.damping) * self.damping**length for length in (2, 3)}
        factors = _hamiltonian(network).factors
        return PathWeights(network, by_length, factors**2, factors, has_longer_walks=True)

    def _tuned(self, network: Network, plan: TuningPlan) -> Fit:
        if self.damping is not None:
            return Fit(self)
        functions = [PageRankFunction(damping) for damping in _DAMPINGS]
        return choose(
            network,
            [PersonalisedPageRank(damping) for damping in _DAMPINGS],
            lambda training: low_precision_scorer(
                _hamiltonian(training), functions, squared=False, local=bool(plan.approximate)
            ),
            PersonalisedPageRank(_DEFAULT_DAMPING),
            plan,
        )


def _hamiltonian(network: Network) -> Hamiltonian:
    return Hamiltonian(network, exponent=0.5)
