"""What the same list costs a classical computer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qlp.arrays import Floats
from qlp.engine.ranking.approximation import Question, approximated
from qlp.engine.running.execution import Execution
from qlp.engine.running.jobs import Job, State
from qlp.engine.walks.approximate.patch import WORK_SECONDS
from qlp.engine.walks.series import exact_series
from qlp.methods.walk import Walk
from qlp.network.layout import Layout
from qlp.quantum.costs.fault_tolerant import FaultTolerantRun
from qlp.report.quantum_plots import duration, rough_count

EVERY_PAIR, PRUNING, LOCAL_WALKS = "scoring every pair", "pruning", "local walks"
# Local walks of this tolerance find about 99% of each node's best pairs.
_TOLERANCE = 0.003

# Sizes, as powers of two times this network's. The last is far more nodes than the Earth has atoms.
_DOUBLINGS = range(0, 181, 2)
_ORACLES = {"paid": "its oracle paid for", "free": "the paper's free oracle"}


@dataclass(frozen=True)
class MeteredExecution(Execution):
    """Keeps the estimated seconds, on one core, of each job that it runs."""

    seconds: list[float] = field(default_factory=list)

    def run(self, job: Job) -> State:
        self.seconds.append(job.scorer.column_seconds * len(job.columns))
        return super().run(job)


class ClassicalTimes(NamedTuple):
    """The seconds of each classical route on one core, and the most that a node can ever take."""

    seconds: dict[str, float]
    max_seconds_per_node: float

    @property
    def every_pair(self) -> float:
        """The seconds of scoring every pair."""
        return self.seconds[EVERY_PAIR]

    @property
    def best(self) -> str:
        """The fastest route."""
        return min(self.seconds, key=self.seconds.__getitem__)


def classical_times(
    layout: Layout, walk: Walk, pruning: float, weakest: float, seed: int, execution: Execution
) -> ClassicalTimes:
    """The routes to a list, given the seconds of pruning and the amplitude of its last pair."""
    exact, columns = walk.scorer(layout.network), layout.columns
    seconds = {EVERY_PAIR: exact.column_seconds * len(columns), PRUNING: pruning}
    formula = walk.formula(layout.network)
    assert formula is not None
    check = MeteredExecution(execution.runner, execution.progress)
    question = Question(columns, len(columns))
    local, _ = approximated(formula, exact, layout, question, True, seed, check)
    if local is not exact:
        seconds[LOCAL_WALKS] = sum(check.seconds) + local.column_seconds * len(columns)
    # A local walk spreads an amplitude over k links only if it exceeds δ√k. The squares of the
    # amplitudes sum to 1, so a step follows at most 1/δ² links, on a network of any size. Nor
    # can it follow more than the degrees let it reach.
    steps = len(exact_series(formula.function, formula.hamiltonian.radius))
    within_reach = int(np.diff(layout.network.adjacency.indptr).max()) ** steps
    links = min((_TOLERANCE * weakest) ** -2, within_reach)
    return ClassicalTimes(seconds, WORK_SECONDS * steps * links)


@dataclass(frozen=True, eq=False)
class Crossover:
    """Seconds at each size in ``nodes``, of which the first is the network's own.

    Attributes:
        quantum: For the ``paid`` and the ``free`` oracle, with amplification if that is faster.
        route: The name of the best classical route on this network.
    """

    top: int
    nodes: Floats
    quantum: dict[str, Floats]
    classical: Floats
    every_pair: Floats
    route: str

    @classmethod
    def of(
        cls, top: int, nodes: int, runs: Sequence[FaultTolerantRun], routes: ClassicalTimes
    ) -> Crossover:
        """Extend each time from this network to larger ones."""
        copies = 2.0 ** np.array(_DOUBLINGS)
        fastest = {
            oracle: min((r for r in runs if r.name.startswith(oracle)), key=lambda r: r.seconds)
            for oracle in _ORACLES
        }
        quantum = {
            oracle: np.array([run.seconds_at(1 << n) for n in _DOUBLINGS])
            for oracle, run in fastest.items()
        }
        best = routes.seconds[routes.best]
        most = max(best, routes.max_seconds_per_node * nodes)
        classical = copies * np.minimum(best * copies, most)
        return cls(
            top, nodes * copies, quantum, classical, routes.every_pair * copies**2, routes.best
        )

    def crossing(self, oracle: str, rival: Floats) -> float | None:
        """The least number of nodes at which the quantum run is as fast as a rival, if any."""
        lag = np.log(self.quantum[oracle] / rival)
        if (lag > 0).all():
            return None
        if (first := int((lag <= 0).argmax())) == 0:
            return float(self.nodes[0])
        around = [first, first - 1]
        return float(np.exp(np.interp(0, lag[around], np.log(self.nodes[around]))))

    def crossings(self, rival: Floats) -> dict[str, float | None]:
        """The crossing under each oracle."""
        return {oracle: self.crossing(oracle, rival) for oracle in _ORACLES}

    def __str__(self) -> str:
        paid, free = (f"{duration(self.quantum[o][0])} with {_ORACLES[o]}" for o in _ORACLES)
        crossings = self.crossings(self.classical)
        future = "never catches up, with either oracle"
        if any(crossings.values()):
            future = ", and ".join(
                f"{self._when(n)} with {_ORACLES[o]}" for o, n in crossings.items()
            )
        return (
            f"To see the top {self.top:,}, a fault-tolerant quantum computer would take {paid} and "
            f"{free}; one classical core takes {duration(self.classical[0])}, by {self.route} "
            f"(estimated). On larger networks like this one, the quantum run {future} "
            "(extrapolated)."
        )

    def _when(self, nodes: float | None) -> str:
        if nodes is None:
            return "never catches up"
        if nodes == self.nodes[0]:
            return "is ahead from the start"
        return f"catches up at {rough_count(nodes)} nodes at the earliest"
