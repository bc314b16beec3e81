"""This module finds the crossover: the size from which the quantum run beats a classical one.

Both times are estimated on the given network, and extrapolated to larger networks with the same
degrees and the same shots for each node. The comparison favours the quantum side: its code distance
stays as it is, while the classical work of a node grows with the links until it reaches the most
that a local walk can take.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qlp.arrays import Floats
from qlp.engine.ranking.approximation import RequestedScores, approximated
from qlp.engine.running.execution import Execution
from qlp.engine.running.jobs import Job, State
from qlp.engine.walks.approximate.push import WORK_SECONDS
from qlp.engine.walks.series import exact_series
from qlp.methods.walk import Walk
from qlp.network.layout import Layout
from qlp.quantum.costs.fault_tolerant import FaultTolerantRun
from qlp.report.quantum_plots import duration, rough_count

EVERY_PAIR, PRUNING, LOCAL_WALKS = "scoring every pair", "pruning", "local walks"
# Local walks of this tolerance find about 99% of each node's best pairs.
_TOLERANCE = 0.003

# Times are extrapolated to 2ⁿ copies of the network. The last size has far more nodes than the
# Earth has atoms, so a run that has not caught up by then is said never to.
_DOUBLINGS = range(0, 181, 2)
_ORACLES = {"paid": "its oracle paid for", "free": "the paper's free oracle"}


@dataclass(frozen=True)
class MeteredExecution(Execution):
    """An execution that also records each job's estimated seconds on one core."""

    seconds: list[float] = field(default_factory=list)

    def run(self, job: Job) -> State:
        self.seconds.append(job.scorer.column_seconds * len(job.columns))
        return super().run(job)


class ClassicalTimes(NamedTuple):
    """How long one classical core takes to find the best pairs.

    Attributes:
        seconds: The time of each route: scoring every pair, pruning, and local walks if they pay.
        max_seconds_per_node: The most that a local walk from one node can take, at any size.
    """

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
    layout: Layout,
    walk: Walk,
    pruning: float,
    min_amplitude: float,
    seed: int,
    execution: Execution,
) -> ClassicalTimes:
    """Estimate the time of each classical route to the best pairs.

    ``pruning`` is the seconds that the pruned search took, and ``min_amplitude`` the smallest
    amplitude among the pairs that it found.
    """
    exact, columns = walk.scorer(layout.network), layout.columns
    seconds = {EVERY_PAIR: exact.column_seconds * len(columns), PRUNING: pruning}
    formula = walk.formula(layout.network)
    assert formula is not None
    check = MeteredExecution(execution.runner, execution.progress)
    requested = RequestedScores(columns, len(columns))
    local, _ = approximated(formula, exact, layout, requested, True, seed, check)
    if local is not exact:
        seconds[LOCAL_WALKS] = sum(check.seconds) + local.column_seconds * len(columns)
    # With a threshold δ, a local walk spreads an amplitude over k links only if it exceeds δ√k.
    # The squares of the amplitudes sum to 1, so a step follows at most 1/δ² links, on a network
    # of any size. Nor can it follow more links than the largest degree puts within its reach.
    steps = len(exact_series(formula.function, formula.hamiltonian.radius))
    within_reach = int(np.diff(layout.network.adjacency.indptr).max()) ** steps
    links = min((_TOLERANCE * min_amplitude) ** -2, within_reach)
    return ClassicalTimes(seconds, WORK_SECONDS * steps * links)


@dataclass(frozen=True, eq=False)
class Crossover:
    """Quantum and classical running times over a range of network sizes.

    Attributes:
        top: The number of best pairs to find.
        nodes: The sizes, of which the first is the network's own.
        quantum: The seconds at each size, for the ``paid`` and the ``free`` oracle. Each uses
            amplitude amplification if that is faster.
        classical: The seconds of the best classical route at each size.
        every_pair: The seconds of scoring every pair at each size.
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
        cls, top: int, nodes: int, runs: Sequence[FaultTolerantRun], times: ClassicalTimes
    ) -> Crossover:
        """Extrapolate each time from this network to larger ones."""
        copies = 2.0 ** np.array(_DOUBLINGS)
        fastest = {
            oracle: min((r for r in runs if r.name.startswith(oracle)), key=lambda r: r.seconds)
            for oracle in _ORACLES
        }
        quantum = {
            oracle: np.array([run.seconds_at(1 << n) for n in _DOUBLINGS])
            for oracle, run in fastest.items()
        }
        best = times.seconds[times.best]
        most = max(best, times.max_seconds_per_node * nodes)
        classical = copies * np.minimum(best * copies, most)
        return cls(
            top, nodes * copies, quantum, classical, times.every_pair * copies**2, times.best
        )

    def crossing(self, oracle: str, rival: Floats) -> float | None:
        """The least number of nodes at which the quantum run is as fast as a rival, if any."""
        log_ratio = np.log(self.quantum[oracle] / rival)
        if (log_ratio > 0).all():
            return None
        if (first := int((log_ratio <= 0).argmax())) == 0:
            return float(self.nodes[0])
        around = [first, first - 1]
        return float(np.exp(np.interp(0, log_ratio[around], np.log(self.nodes[around]))))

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
