"""The continuous-time quantum walk, in its plain and its normalised form, and how it is tuned."""

import hashlib
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from qlp.arrays import Floats
from qlp.engine.running.runners import Runner, ThreadRunner
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.low_rank import LowRank
from qlp.engine.walks.scoring import Scorer
from qlp.engine.walks.series import Sinusoid
from qlp.engine.walks.spectral import Formula, block_scorer, exact_scorer, low_precision_scorer
from qlp.errors import QlpError
from qlp.methods.base import BaseMethod, Fit, ScoreCurve, choose, set_positive, two_digits
from qlp.methods.half_life import Candidates, half_lives, try_half_lives
from qlp.methods.list_search import search_walks
from qlp.methods.low_rank import Factors, truncated_adjacency
from qlp.methods.path_weights import PathWeights
from qlp.network import Network
from qlp.network.layout import Layout
from qlp.validation.tuning import TuningPlan, continued

# The times that tuning tries, as phases: time × spectral radius. The first stands for the limit
# t → 0. The grid is a judgement: a longer phase takes more terms, and so more time to try.
PHASES = (1e-5, 1, 2, 3, 4, 5, 6, 7, 8.5, 10, 12, 14, 17)
# If the longest of those is the best, these are tried, a row at a time. Each step adds a fifth.
_LONGER_PHASES = ((20, 24, 29, 35), (42, 50, 60, 72))
# A longer walk takes longer to score, so by judgement it must be better by this factor.
_WORTH_LONGER = 1.02
# Below the first, scores underflow. Above the second, round-off scrambles the phases.
_LEAST_PHASE, _MOST_PHASE = 1e-30, 1e6
# The exponent of the degrees with which the walk gives the paper's tables.
_NORMALISING_EXPONENT = 0.25
# Each exponent may lie between this and 1. Far beyond what is useful, hubs would overflow float32.
_LEAST_EXPONENTS = {"exponent": 0, "second_exponent": 0, "outer_exponent": -1}
# The curve of a pair's score has this many steps, which is smooth at the width of a page. It ends
# at this phase at the latest, beyond which it would swing faster than those steps can show.
_CURVE_STEPS, _LAST_CURVE_PHASE = 200, 100.0


@dataclass(frozen=True)
class Walk(BaseMethod):
    """The quantum walk of Moutinho et al., Phys. Rev. A 107, 032605 (2023).

    The plain form scores cos(At)ᵢⱼ² (even) or sin(At)ᵢⱼ² (odd). The normalised form walks on
    H = D^-¼ A D^-¼ and multiplies the score by (kᵢkⱼ)^¼.

    The normalised form has more parameters, which ``auto`` tunes for each node's own list on a
    two-sided network. With them H = D^-a A D^-b, and the score is (kᵢkⱼ)^2g times the square of
    the amplitude −sin(Ht)ᵢⱼ + w t Hᵣ,ᵢⱼ, where Hᵣ is H rebuilt from r singular vectors.

    >>> print(Walk("odd", time=1))
    nqlp-odd:time=1.0

    Args:
        parity: "even" for the cosine, which sums walks of even length, or "odd" for the sine.
        time: The time t of the walk. None is tuned.
        normalised: Whether to use the normalised form.
        half_life: If links have dates, the age at which a link's weight has halved, counted from
            when it was last seen. It is in days, or in the plain numbers that stand for dates.
            None is tuned, and infinity leaves the weights as they are.
        exponent: The exponent a of the degrees, from 0 to 1. None stands for ¼.
        second_exponent: The exponent b on the second side of a two-sided network, or on the targets
            of a directed one, from 0 to 1. None stands for ``exponent``.
        outer_exponent: The exponent g, from −1 to 1. A higher one favours nodes with many links.
            None stands for half the exponent of each node's side.
        rank: The rank r of the low-rank term, or None for no such term. It needs two sides or
            direction, a ``time`` and a ``rank_weight``. A walk with this term has no circuit.
        rank_weight: The weight w of the low-rank term.

    Raises:
        QlpError: If the parity is unknown, a parameter is out of its range, or the parameters do
            not go together.
    """

    parity: Literal["even", "odd"]
    time: float | None = None
    normalised: bool = True
    half_life: float | None = None
    exponent: float | None = None
    second_exponent: float | None = None
    outer_exponent: float | None = None
    rank: int | None = None
    rank_weight: float | None = None

    parameters = ("time", "half_life", *_LEAST_EXPONENTS, "rank", "rank_weight")
    adapts_to_columns = True

    def __post_init__(self) -> None:
        if self.parity not in ("even", "odd"):
            raise QlpError(f"The parity of a walk is 'even' or 'odd', not {self.parity!r}.")
        set_positive(self, "time")
        if self.half_life != math.inf:
            set_positive(self, "half_life")
        self._set_exponents()
        self._set_rank()

    def _set_exponents(self) -> None:
        for key, least in _LEAST_EXPONENTS.items():
            if (value := getattr(self, key)) is None:
                continue
            if not self.normalised:
                raise QlpError(f"{self.name} is not normalised. Give {key} to n{self.name}.")
            is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
            if not (is_number and least <= value <= 1):
                raise QlpError(f"{self.name}: {key} must be from {least} to 1, not {value!r}.")
            object.__setattr__(self, key, float(value))

    def _set_rank(self) -> None:
        set_positive(self, "rank")
        set_positive(self, "rank_weight")
        if self.rank is None and self.rank_weight is None:
            return
        if self.rank is None or self.rank_weight is None or self.time is None:
            raise QlpError(
                f"{self.name}: a low-rank term needs time, rank and rank_weight together. Give all "
                "three, or use `auto` with `per_node`, which tunes them."
            )
        if self.rank != int(self.rank):
            raise QlpError(f"{self.name}: rank must be a whole number, not {self.rank!r}.")
        object.__setattr__(self, "rank", int(self.rank))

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
        if network.sides is None and (self.rank is not None or self.second_exponent is not None):
            raise QlpError(
                f"{self}: {'second_exponent' if self.rank is None else 'a low-rank term'} needs "
                "two sides. Pass `sides`, `bipartite` or `directed`, or leave it out."
            )

    def hamiltonian(self, network: Network) -> Hamiltonian:
        """The matrix that the walk runs on."""
        usual = _NORMALISING_EXPONENT if self.normalised else 0.0
        exponent = usual if self.exponent is None else self.exponent
        hamiltonian = Hamiltonian(network, exponent, self.second_exponent, self.outer_exponent)
        if network.dates is None or self.half_life is None or self.half_life == math.inf:
            return hamiltonian
        return hamiltonian.with_half_life(self.half_life)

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
        hamiltonian, low_rank = self.hamiltonian(network), None
        if self.rank is not None:
            # No threads are given here, so a caller that has more calls ``moved_to`` first.
            vectors, values = self._with_factors(hamiltonian, ThreadRunner(1)).factors
            # The engine adds the term to the sine, which is the negative of our amplitude.
            low_rank = LowRank(vectors, -self._low_rank_scale * values)
        return Formula(hamiltonian, self.wave(hamiltonian), squared=True, low_rank=low_rank)

    def moved_to(self, network: Network, runner: Runner) -> "Walk":
        return self if self.rank is None else self._with_factors(self.hamiltonian(network), runner)

    def with_trained_arrays(self, arrays: Mapping[str, NDArray[Any]]) -> "Walk":
        if not arrays:
            return self
        factors = Factors(arrays["vectors"], arrays["singular_values"])
        return LowRankWalk.of(self, factors, arrays["digest"].tobytes())

    def _with_factors(self, hamiltonian: Hamiltonian, runner: Runner) -> "LowRankWalk":
        """The walk with the singular vectors of this network, which are found only if it is new."""
        assert self.rank is not None
        scales = hamiltonian.factors * hamiltonian.outer_factors
        digest = _digest(hamiltonian, self.rank)
        if isinstance(self, LowRankWalk) and self.digest == digest:
            return self
        factors = truncated_adjacency(hamiltonian.network, self.rank, runner, scales)
        return LowRankWalk.of(self, factors, digest)

    @property
    def _low_rank_scale(self) -> float:
        assert self.rank_weight is not None
        assert self.time is not None
        return self.rank_weight * self.time

    def _low_rank_amplitude(self, network: Network, source: int, target: int) -> float:
        """What the low-rank term adds to a pair's amplitude."""
        if self.rank is None:
            return 0.0
        # The singular vectors are those of the layout, in which the pair is scored.
        layout = Layout.of(network)
        hamiltonian, ends = self.hamiltonian(layout.network), layout.position[[source, target]]
        vectors, values = self._with_factors(hamiltonian, ThreadRunner(1)).factors
        entry = (values * vectors[ends[0]] * vectors[ends[1]]).sum()
        return float(self._low_rank_scale * entry / hamiltonian.outer_factors[ends].prod())

    def scorer(self, network: Network, columns: int | None = None) -> Scorer:
        formula = self.formula(network)
        hamiltonian, wave, low_rank = formula.hamiltonian, formula.function, formula.low_rank
        scorer = exact_scorer(hamiltonian, wave, squared=True, columns=columns, low_rank=low_rank)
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
        """−cos(Ht)ᵢⱼ or −sin(Ht)ᵢⱼ, and any low-rank term. With this sign, short paths add."""
        hamiltonian = self.hamiltonian(network)
        scorer = block_scorer(hamiltonian, [self.wave(hamiltonian)], squared=False, columns=1)
        ((_, values),) = scorer.values(np.array([source]))
        return self._low_rank_amplitude(network, source, target) - float(values[0, target, 0])

    def score_curve(self, network: Network, source: int, target: int) -> ScoreCurve:
        """The pair's score over the times that tuning tries, and somewhat past the walk's own."""
        hamiltonian = self.hamiltonian(network)
        wave, radius = self.wave(hamiltonian), hamiltonian.radius
        last_phase = np.clip(1.5 * wave.time * radius, PHASES[-1], _LAST_CURVE_PHASE)
        times = np.linspace(0, last_phase / radius, _CURVE_STEPS + 1)
        series = [Sinusoid(time, wave.odd).coefficients(radius) for time in times.tolist()]
        moments = _chebyshev_moments(hamiltonian, source, target, len(series[-1]))
        amplitudes = np.array([one @ moments[: len(one)] for one in series])
        amplitudes -= self._low_rank_amplitude(network, source, target) * times / wave.time
        scores = (amplitudes * hamiltonian.outer_factors[[source, target]].prod()) ** 2
        return ScoreCurve(times, scores, wave.time)

    def _tuned(self, network: Network, plan: TuningPlan) -> Fit:
        return _tune_walks([self], network, plan)


@dataclass(frozen=True, eq=False, kw_only=True)
class LowRankWalk(Walk):
    """A walk with a low-rank term, and with the singular vectors of one network for that term.

    Attributes:
        factors: The truncated Hamiltonian, times the outer factors, in the order of the layout.
        digest: The digest of the network and the parameters that ``factors`` belongs to.
    """

    factors: Factors = field(repr=False)
    digest: bytes = field(repr=False)

    @classmethod
    def of(cls, walk: Walk, factors: Factors, digest: bytes) -> "LowRankWalk":
        """The given walk, with these singular vectors."""
        given = {each.name: getattr(walk, each.name) for each in fields(Walk)}
        return cls(**given, factors=factors, digest=digest)

    def trained_arrays(self) -> dict[str, NDArray[Any]]:
        vectors, values = self.factors
        digest = np.frombuffer(self.digest, np.uint8)
        return {"vectors": vectors, "singular_values": values, "digest": digest}


@dataclass(frozen=True)
class Auto(BaseMethod):
    """The normalised walk, with both its parity and its time tuned.

    For the lists of each node of a two-sided network, its other parameters are tuned too.
    """

    name = "auto"

    def scorer(self, network: Network, columns: int | None = None) -> Scorer:
        raise AssertionError("fitting turns auto into a walk")

    def _tuned(self, network: Network, plan: TuningPlan) -> Fit:
        # Even comes first and so is the default, as it scores any pair with a common neighbour.
        walks = [Walk("even"), Walk("odd")] if network.sides is None else [Walk("odd")]
        return _tune_walks(walks, network, plan, search=network.sides is not None)


def at_phases(walk: Walk, radius: float, phases: Sequence[float]) -> list[Walk]:
    """The walk at each of the phases, on a Hamiltonian of the given spectral radius."""
    return [replace(walk, time=two_digits(phase / radius)) for phase in phases]


def _digest(hamiltonian: Hamiltonian, rank: int) -> bytes:
    """A digest of all that a walk's singular vectors depend on. Model files hold it."""
    adjacency = hamiltonian.network.adjacency
    exponents = hamiltonian.exponent, hamiltonian.second_exponent, hamiltonian.outer_exponent
    digest = hashlib.sha256(repr((rank, *exponents)).encode())
    for array, kind in (adjacency.indptr, "<i4"), (adjacency.indices, "<i4"):
        digest.update(np.ascontiguousarray(array, kind).data)
    if hamiltonian.network.weighted:
        digest.update(np.ascontiguousarray(adjacency.data, "<f8").data)
    return digest.digest()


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


def _tune_walks(
    walks: Sequence[Walk], network: Network, plan: TuningPlan, search: bool = False
) -> Fit:
    """Tune what was left out of walks that differ only in parity, or with ``search`` everything."""
    if network.dates is None or walks[0].half_life is not None:
        fit = _tune_without_half_life(walks, network, plan, search)
    else:
        undated = _tune_without_half_life(walks, replace(network, dates=None), plan, search)
        fit = _tune_half_life(undated, walks, network, plan)
    walk = fit.method
    assert isinstance(walk, Walk)
    if walk.rank is not None:
        walk = walk.moved_to(Layout.of(network).network, plan.execution.runner)
    return fit._replace(method=walk)


def _tune_without_half_life(
    walks: Sequence[Walk], network: Network, plan: TuningPlan, search: bool
) -> Fit:
    if walks[0].time is not None:
        return Fit(walks[0])
    length = plan.list_length(network)
    # Local walks cannot serve the other parameters, so a user who asks for them keeps the usual
    # ones, unless named sides show that the network is one of users and items.
    search &= network.side_names is not None or not plan.approximate
    if not search or length is None or (found := search_walks(network, length, plan)) is None:
        return _tune_times(walks, network, plan)
    settings = [replace(walks[0], **parameters) for parameters in found.settings]
    tuning = replace(found.tuning, settings=tuple(map(str, settings)))
    return Fit(settings[tuning.best], tuning, (str(tuning), *found.notes))


def _tune_times(walks: Sequence[Walk], network: Network, plan: TuningPlan) -> Fit:
    """Choose among the walks at each time of the grid, and look further if the longest is best."""
    first = walks[0]
    radius = first.hamiltonian(network).radius
    settings = [setting for walk in walks for setting in at_phases(walk, radius, PHASES)]
    # At the default phase, short paths still add to the amplitude, and longer ones begin to count.
    (default,) = at_phases(first, radius, [1 if first.even_only else 2])
    fit = choose(network, settings, _scorers_of(settings, radius, plan), default, plan)
    best, tuning, longest = fit.method, fit.tuning, settings[-1].time
    assert isinstance(best, Walk)
    if tuning is None or best.time != longest:
        return fit

    note = f"The best of the usual times was the longest, {longest:g}, so longer ones were tried"
    for phases in _LONGER_PHASES:
        settings = [best, *at_phases(best, radius, phases)]
        further = choose(network, settings, _scorers_of(settings, radius, plan), best, plan).tuning
        if further is not None:
            if max(further.quality) < _WORTH_LONGER * further.quality[0]:
                further = replace(further, best=0)
            best, tuning = settings[further.best], continued(tuning, further)
        if best != settings[-1]:
            note += f", up to {settings[-1].time:g}."
            note += " None was clearly better." if best.time == longest else ""
            return Fit(best, tuning, (str(tuning), note))
    return Fit(best, tuning, (str(tuning), f"{note}. The last was best: a longer may be better."))


def _tune_half_life(undated: Fit, walks: Sequence[Walk], network: Network, plan: TuningPlan) -> Fit:
    """Give a half-life to the walk that was tuned without dates, if that is shown to help."""
    assert isinstance(undated.method, Walk)
    timeless = replace(undated.method, half_life=math.inf)
    # Each half-life would need singular vectors of its own, so all are compared without that term.
    plain = replace(timeless, rank=None, rank_weight=None)
    is_time_given = walks[0].time is not None

    def candidates(half_life: float) -> Candidates:
        settings = [replace(plain, half_life=half_life)]
        radius = settings[0].hamiltonian(network).radius
        if half_life < math.inf and not is_time_given:
            parities = [replace(settings[0], parity=walk.parity) for walk in walks]
            settings = [setting for walk in parities for setting in at_phases(walk, radius, PHASES)]
        return Candidates(settings, _scorers_of(settings, None if is_time_given else radius, plan))

    tried = [] if walks[0].rank is not None else half_lives(network)
    return try_half_lives(undated._replace(method=timeless), tried, candidates, network, plan)


def _scorers_of(
    settings: Sequence[Walk], radius: float | None, plan: TuningPlan
) -> Callable[[Network], Scorer]:
    """What makes one scorer of walks that differ only in parity and time, for any hold-out.

    ``radius`` is that of the whole network, if the times stand for phases.
    """

    def make_scorer(training: Network) -> Scorer:
        hamiltonian = settings[0].hamiltonian(training)
        waves = [setting.wave(hamiltonian) for setting in settings]
        if training.dates is not None and radius is not None:
            # An earlier network has another radius, so the time is scaled to keep the phase.
            waves = [Sinusoid(wave.time * radius / hamiltonian.radius, wave.odd) for wave in waves]
        return low_precision_scorer(hamiltonian, waves, squared=True, local=bool(plan.approximate))

    return make_scorer
