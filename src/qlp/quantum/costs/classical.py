"""What the same list costs a classical computer."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qlp.engine.ranking.approximation import Question, approximated
from qlp.engine.running.execution import Execution
from qlp.engine.running.jobs import Job, State
from qlp.engine.walks.approximate.patch import WORK_SECONDS
from qlp.engine.walks.series import exact_series
from qlp.methods.walk import Walk
from qlp.network import Network
from qlp.network.layout import Layout
from qlp.quantum.costs.result import Cost, Costs

EVERY_PAIR, PRUNING, LOCAL_WALKS = "scoring every pair", "pruning", "local walks"
# Local walks of this tolerance find about 99% of each node's best pairs.
_TOLERANCE = 0.003


@dataclass(frozen=True)
class Metered(Execution):
    """Keeps the estimated seconds, on one core, of each job that it runs."""

    seconds: list[float] = field(default_factory=list)

    def run(self, job: Job) -> State:
        self.seconds.append(job.scorer.column_seconds * len(job.columns))
        return super().run(job)


class Routes(NamedTuple):
    """The seconds of each classical route on one core, and the most that a node can ever take."""

    seconds: dict[str, float]
    most_seconds_a_node: float

    @property
    def every_pair(self) -> float:
        """The seconds of scoring every pair."""
        return self.seconds[EVERY_PAIR]

    @property
    def best(self) -> str:
        """The fastest route."""
        return min(self.seconds, key=self.seconds.__getitem__)


def classical_routes(
    layout: Layout, walk: Walk, pruning: float, weakest: float, seed: int, execution: Execution
) -> Routes:
    """The routes to a list, given the seconds of pruning and the amplitude of its last pair."""
    exact, columns = walk.scorer(layout.network), layout.columns
    seconds = {EVERY_PAIR: exact.column_seconds * len(columns), PRUNING: pruning}
    formula = walk.formula(layout.network)
    assert formula is not None
    check = Metered(execution.runner, execution.progress)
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
    return Routes(seconds, WORK_SECONDS * steps * links)


def route_costs(routes: Routes) -> Costs:
    """The time of each route."""
    names = {EVERY_PAIR: "every_pair", PRUNING: "pruning", LOCAL_WALKS: "local_walks"}
    for route, seconds in routes.seconds.items():
        cost = Cost("Classical time to the top, on one core", route, seconds, "estimated")
        yield f"{names[route]}_seconds", cost


def operation_costs(network: Network, walk: Walk) -> Costs:
    """The operations of the paper's classical rivals, and of exact scores here."""
    section, size = "Classical operations, for all pairs", network.node_count
    degrees = np.diff(network.adjacency.indptr).astype(float)
    squares, cubes = int((degrees**2).sum()), int((degrees**3).sum())
    yield "paths_2", Cost(section, "N⟨k²⟩", squares, "counted", "paths of length 2, as in ra")
    yield "paths_3", Cost(section, "N⟨k³⟩", cubes, "counted", "bounds those of length 3, as in l3")
    yield "inversion", Cost(section, "N^2.4", size**2.4, "estimated", "matrix inversion, as in lo")
    hamiltonian = walk.hamiltonian(network)
    steps = len(exact_series(walk.wave(hamiltonian), hamiltonian.radius)) - 1
    operations = size * steps * (network.adjacency.nnz + 2 * size)
    note = f"exact scores, unpruned: {steps:,} sparse products a node"
    yield "engine_operations", Cost(section, "this engine", operations, "counted", note)
