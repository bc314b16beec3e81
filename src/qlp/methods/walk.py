"""The continuous-time quantum walk, in its plain and its normalised form, and how it is tuned."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from qlp.arrays import Floats
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.scoring import Scorer
from qlp.engine.walks.series import Sinusoid
from qlp.engine.walks.spectral import Formula, block_scorer, exact_scorer, low_precision_scorer
from qlp.errors import QlpError
from qlp.methods.base import BaseMethod, Fit, ScoreCurve, choose, set_positive, two_digits
from qlp.methods.path_weights import PathWeights
from qlp.network import Network
from qlp.network.history import decayed, last_seen
from qlp.validation.tuning import TuningPlan

# The times that tuning tries, as phases: time × spectral radius. The first stands for the limit
# t → 0. The grid is a judgement: a longer phase takes more terms, and so more time to try.
PHASES = (1e-5, 1, 2, 3, 4, 5, 6, 7, 8.5, 10, 12, 14, 17)
# Below the first, scores underflow. Above the second, round-off scrambles the phases.
_LEAST_PHASE, _MOST_PHASE = 1e-30, 1e6
# The half-lives that tuning tries are the ages within which these shares of the links were seen.
# Halving covers a wide range in few steps, each of which costs a whole tuning of the time.
_RECENT_SHARES = (1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 32)
# The exponent of the degrees with which the walk gives the paper's tables (see docs/formulas.md).
_NORMALISING_EXPONENT = 0.25
# The curve of a pair's score has this many steps, which is smooth at the width of a page. It ends
# at this phase at the latest, beyond which it would swing faster than those steps can show.
_CURVE_STEPS, _LAST_CURVE_PHASE = 200, 100.0


@dataclass(frozen=True)
class Walk(BaseMethod):
    """The quantum walk of Moutinho et al., Phys. Rev. A 107, 032605 (2023).

    The plain form scores cos(At)ᵢⱼ² (even) or sin(At)ᵢⱼ² (odd). The normalised form walks on
    H = D^-¼ A D^-¼ and multiplies the score by (kᵢkⱼ)^¼.

    >>> print(Walk("odd", time=1))
    nqlp-odd:time=1.0

    Args:
        parity: "even" for the cosine, which sums walks of even length, or "odd" for the sine.
        time: The time t of the walk. None is tuned.
        normalised: Whether to use the normalised form.
        half_life: If links have dates, the age at which a link's weight has halved, counted from
            when it was last seen. It is in days, or in the plain numbers that stand for dates.
            None is tuned, and infinity leaves the weights as they are.

    Raises:
        QlpError: If the parity is unknown, or the time or the half-life is not positive.
    """

    parity: Literal["even", "odd"]
    time: float | None = None
    normalised: bool = True
    half_life: float | None = None

    parameters = ("time", "half_life")
    adapts_to_columns = True

    def __post_init__(self) -> None:
        if self.parity not in ("even", "odd"):
            raise QlpError(f"The parity of a walk is 'even' or 'odd', not {self.parity!r}.")
        set_positive(self, "time")
        if self.half_life != math.inf:
            set_positive(self, "half_life")

    @classmethod
    def from_name(cls, name: str) -> "Walk":
        return cls("odd" if name.endswith("odd") else "even", normalised=name.startswith("nqlp"))

    @property
    def name(self) -> str:
        """The name without parameters, such as nqlp-odd."""
        return f"{'nqlp' if self.normalised else 'qlp'}-{self.parity}"

    @property
    def even_only(self) -> bool:
        return self.parity == "even"

    def check(self, network: Network) -> None:
        super().check(network)
        if network.dates is None and self.half_life not in (None, math.inf):
            raise QlpError(
                f"{self}: a half-life needs dates. Pass `dates=COLUMN`, or leave it out."
            )

    def hamiltonian(self, network: Network) -> Hamiltonian:
        """The matrix that the walk runs on."""
        if network.dates is not None and self.half_life is not None and self.half_life < math.inf:
            network = decayed(network, self.half_life)
        return Hamiltonian(network, _NORMALISING_EXPONENT if self.normalised else 0.0)

    def wave(self, hamiltonian: Hamiltonian) -> Sinusoid:
        """The function of the spectrum whose entries are the amplitudes, once the time is set."""
        assert self.time is not None
        radius = hamiltonian.radius
        if not _LEAST_PHASE <= self.time * radius <= _MOST_PHASE:
            problem = "long to compute" if self.time * radius > 1 else "short to leave a score"
            raise QlpError(
                f"{self}: this time is too {problem}. On this network it must lie between "
                f"{_LEAST_PHASE / radius:.1g} and {_MOST_PHASE / radius:.1g}; useful times are "
                f"below {PHASES[-1] / radius:.2g}."
            )
        return Sinusoid(self.time, odd=self.parity == "odd")

    def formula(self, network: Network) -> Formula:
        hamiltonian = self.hamiltonian(network)
        return Formula(hamiltonian, self.wave(hamiltonian), squared=True)

    def scorer(self, network: Network, columns: int | None = None) -> Scorer:
        hamiltonian, wave, _ = self.formula(network)
        scorer = exact_scorer(hamiltonian, wave, squared=True, columns=columns)
        if hamiltonian.network is not network:
            # Two nodes with the same neighbours may have met them on different days.
            scorer.structural = False
        return scorer

    def path_weights(self, network: Network) -> PathWeights:
        """The first term of the Taylor series of −cos(Ht) or −sin(Ht) that reaches a candidate."""
        assert self.time is not None
        hamiltonian = self.hamiltonian(network)
        length = 2 if self.parity == "even" else 3
        return PathWeights(
            hamiltonian.network,
            {length: self.time**length / math.factorial(length)},
            inner_nodes=hamiltonian.factors**2,
            end_nodes=hamiltonian.factors,
            has_longer_walks=True,
        )

    def amplitude(self, network: Network, source: int, target: int) -> float:
        """−cos(Ht)ᵢⱼ or −sin(Ht)ᵢⱼ. No score depends on the sign; with this one, paths add."""
        hamiltonian = self.hamiltonian(network)
        scorer = block_scorer(hamiltonian, [self.wave(hamiltonian)], squared=False, columns=1)
        ((_, values),) = scorer.values(np.array([source]))
        return 0.0 - float(values[0, target, 0])  # Plain negation would turn 0.0 into -0.0.

    def score_curve(self, network: Network, source: int, target: int) -> ScoreCurve:
        """The pair's score over the times that tuning tries, and somewhat past the walk's own."""
        hamiltonian = self.hamiltonian(network)
        wave, radius = self.wave(hamiltonian), hamiltonian.radius
        last_phase = np.clip(1.5 * wave.time * radius, PHASES[-1], _LAST_CURVE_PHASE)
        times = np.linspace(0, last_phase / radius, _CURVE_STEPS + 1)
        series = [Sinusoid(time, wave.odd).coefficients(radius) for time in times.tolist()]
        moments = _chebyshev_moments(hamiltonian, source, target, len(series[-1]))
        amplitudes = np.array([one @ moments[: len(one)] for one in series])
        scores = amplitudes**2 / hamiltonian.factors[[source, target]].prod()
        return ScoreCurve(times, scores, wave.time)

    def _tuned(self, network: Network, plan: TuningPlan) -> Fit:
        return _tune_walks([self], network, plan)


@dataclass(frozen=True)
class Auto(BaseMethod):
    """The normalised walk, with both its parity and its time tuned."""

    name = "auto"

    def scorer(self, network: Network, columns: int | None = None) -> Scorer:
        raise AssertionError("fitting turns auto into a walk")

    def _tuned(self, network: Network, plan: TuningPlan) -> Fit:
        # Even comes first and so is the default, as it scores any pair with a common neighbour.
        walks = [Walk("even"), Walk("odd")] if network.sides is None else [Walk("odd")]
        return _tune_walks(walks, network, plan)


def at_phases(walk: Walk, radius: float, phases: Sequence[float] = PHASES) -> list[Walk]:
    """The walk at each of the phases, on a Hamiltonian of the given spectral radius."""
    return [replace(walk, time=two_digits(phase / radius)) for phase in phases]


def half_lives(network: Network) -> list[float]:
    """Half-lives to try on a dated network. They follow the links' ages, so any unit will do."""
    seen = last_seen(network).data
    ages = seen.max() - seen
    if not ages.any():
        return [math.inf]
    # If many links are of the last day, a quantile is 0, which is no half-life.
    typical = np.maximum(np.quantile(ages, _RECENT_SHARES), ages[ages > 0].min() / 2)
    return list(dict.fromkeys([math.inf, *map(two_digits, typical)]))


def _chebyshev_moments(hamiltonian: Hamiltonian, source: int, target: int, count: int) -> Floats:
    """The pair's entry of each Tₙ(H/λ), from which its amplitude at any time is a short sum."""
    matrix = hamiltonian.matrix() / hamiltonian.radius
    current = np.zeros(hamiltonian.network.node_count)
    current[source] = 1
    previous = matrix @ current  # The recurrence can start from T₋₁, which equals T₁.
    moments = np.empty(count)
    for order in range(count):
        moments[order] = current[target]
        previous, current = current, 2 * (matrix @ current) - previous
    return moments


def _tune_walks(walks: Sequence[Walk], network: Network, plan: TuningPlan) -> Fit:
    """Tune the time and the half-life, where left out, of walks that differ only in parity."""
    if network.dates is None or walks[0].half_life is not None:
        return Fit(walks[0]) if walks[0].time is not None else _tune_times(walks, network, plan)
    tried = half_lives(network)
    fits = [
        _tune_times([replace(walk, half_life=half_life) for walk in walks], network, plan)
        for half_life in tried
    ]
    best = max(fits, key=lambda fit: max(fit.tuning.quality) if fit.tuning else 0.0)
    if best.tuning is None or len(tried) == 1:
        return best
    unit = " days" if network.dates.calendar else ""
    note = f"Half-lives tried: {', '.join(f'{value:g}' for value in tried[1:])}{unit}, and none."
    return best._replace(notes=(*best.notes, note))


def _tune_times(walks: Sequence[Walk], network: Network, plan: TuningPlan) -> Fit:
    """Choose among the walks at each time of the grid. A time that was given is only measured."""
    first = walks[0]
    radius = first.hamiltonian(network).radius
    settings = [setting for walk in walks for setting in at_phases(walk, radius)]
    # At the default phase, short paths still add to the amplitude, and longer ones begin to count.
    (default,) = at_phases(first, radius, [1 if first.even_only else 2])
    if first.time is not None:
        settings, default = [first], first

    def make_scorer(training: Network) -> Scorer:
        hamiltonian = first.hamiltonian(training)
        waves = [setting.wave(hamiltonian) for setting in settings]
        if training.dates is not None and first.time is None:
            # An earlier network has another radius, so the time is scaled to keep the phase.
            waves = [Sinusoid(wave.time * radius / hamiltonian.radius, wave.odd) for wave in waves]
        return low_precision_scorer(hamiltonian, waves, squared=True, local=bool(plan.approximate))

    return choose(network, settings, make_scorer, default, plan)
