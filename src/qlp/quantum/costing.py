"""The ``resources`` function."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from qlp.arrays import Floats
from qlp.engine.ranking.pairs import Pairs
from qlp.engine.running.execution import Execution
from qlp.engine.walks.matrix_function import series_work
from qlp.engine.walks.series import exact_series
from qlp.errors import QlpError, check_count
from qlp.methods.base import Method
from qlp.methods.walk import Walk
from qlp.network import require_candidates
from qlp.network.direction import true_node_count
from qlp.network.layout import Layout
from qlp.quantum.circuits.synthesis import check_choices
from qlp.quantum.costs.classical import Metered, classical_routes, operation_costs, route_costs
from qlp.quantum.costs.fault_tolerant import fault_tolerant_costs, runs_of
from qlp.quantum.costs.near_term import circuit_costs, network_costs, shot_costs, total_costs
from qlp.quantum.costs.physical import Machine
from qlp.quantum.costs.result import Resources
from qlp.quantum.costs.shot_counts import BestPairs, StartNodes
from qlp.quantum.costs.verdict import Verdict
from qlp.quantum.shots.allocation import check_shots, start_weights
from qlp.quantum.shots.ideal import outcome_chances
from qlp.quantum.shots.outcomes import Outcome
from qlp.quantum.shots.precision import exact_top
from qlp.quantum.walks import (
    error_warnings,
    evolutions,
    few_starts,
    fit_walk,
    network_and_walk,
    waste_warnings,
)
from qlp.validation.tuning import TuningPlan

# Start nodes are sampled for the useful share where all would take longer than this on one core.
_BUDGET_SECONDS = 5.0
_LEAST_STARTS = 256


def resources(
    network: Any,
    method: str | Method = "auto",
    *,
    top: int = 100,
    shots: float | None = None,
    allocation: str = "equal",
    node: Hashable | None = None,
    error: float = 0.01,
    physical_error: float = 0.001,
    cycle_time: float = 1e-6,
    seed: int = 0,
    threads: int | None = None,
    progress: bool = False,
) -> Resources:
    """What the quantum algorithm would cost on a network, and whether it would be faster.

    No circuit is built, and Qiskit is not needed. Physical costs and the verdict need the
    ``estimator`` extra. Each figure is marked as counted, estimated or extrapolated.

    Args:
        network: A :class:`Network`, a :class:`Model`, or anything that :func:`read_network` takes.
        method: A quantum walk. A time left out is tuned, as in :func:`sample`.
        top: How many of the best pairs the shots are to see.
        shots: The shots of the whole run; by default, those needed to see the top.
        allocation: Share the shots among all nodes as ``equal``, or in proportion to ``degree``.
        node: The start node whose circuits stand for all; by default, that of the highest degree.
        error: The total variation distance that the circuits must meet.
        physical_error: The error rate of each physical gate, under error correction.
        cycle_time: The seconds that one cycle of the surface code takes.
        seed: Decides which links tuning holds out.
        threads: How many threads to use; all cores by default.
        progress: Show progress bars and estimates on standard error.

    >>> costs = resources("example:karate", "nqlp-odd:time=1")
    >>> costs["product_qubits"], costs["one_hot_qubits"], costs["paths_2"]
    (7, 35, 1212)
    """
    check_choices("product", error)
    machine = Machine(physical_error, cycle_time)
    top = check_count("top", top)
    total = None if shots is None else check_shots(shots)
    network, chosen = network_and_walk(network, method)
    require_candidates(network)
    weights = start_weights(network, allocation, None)
    degrees = np.diff(network.adjacency.indptr)
    start = (
        int(degrees[: true_node_count(network)].argmax()) if node is None else network.index(node)
    )
    execution = Execution.of(None, threads=threads, progress=progress)
    tuning = TuningPlan(check_count("seed", seed, least=0), execution)
    walk, fit = fit_walk(chosen, network, tuning)
    (evolution,) = evolutions(network, walk, [start], error)
    layout = Layout.of(network)

    starts = _start_nodes(layout, walk, weights, execution)
    pruning = Metered(execution.runner, execution.progress)
    pairs = exact_top(network, walk, np.ones(len(weights)), top, pruning)
    best = _best_pairs(layout, walk, weights, pairs, execution) if len(pairs.scores) else None
    share = starts.share()
    waste = waste_warnings(share, layout, walk, weights, execution)
    notes = [*fit.notes, *error_warnings(share, error), *waste]

    costs = dict(network_costs(network))
    costs.update(circuit_costs(evolution, network.nodes[start]))
    costs.update(shot_costs(starts, best, allocation))
    if total is not None or best is not None:
        basis = "estimated" if total is None else "counted"
        total = total or int(costs["shots_to_see_top"].value)
        costs.update(list(total_costs(costs, total, basis, evolution.time)))
    costs.update(operation_costs(network, walk))

    runs = list(runs_of(evolution, walk.parity == "odd", weights, best))
    try:
        runs = [run.on(machine, error) for run in runs]
    except QlpError as obstacle:
        notes.append(f"There are no physical costs, and no verdict. {obstacle}")
    for run in runs:
        costs.update(fault_tolerant_costs(run, starts, machine, error))
    verdict = None
    if best is not None:
        weakest = math.sqrt(best.chances.min())
        routes = classical_routes(
            layout, walk, sum(pruning.seconds), weakest, tuning.seed, execution
        )
        costs.update(route_costs(routes))
        if runs[0].footprint is not None:
            verdict = Verdict.of(len(best.chances), int(costs["nodes"].value), runs, routes)
    return Resources(costs, str(walk), network.nodes[start], float(error), notes, verdict)


def _start_nodes(layout: Layout, walk: Walk, weights: Floats, execution: Execution) -> StartNodes:
    hamiltonian = walk.hamiltonian(layout.network)
    terms = len(exact_series(walk.wave(hamiltonian), hamiltonian.radius))
    affordable = int(_BUDGET_SECONDS / series_work(hamiltonian, terms, 1, 8))
    some = few_starts(layout, weights, max(_LEAST_STARTS, affordable))
    starts = np.flatnonzero(some)
    useful = outcome_chances(layout, walk, starts, execution)[:, Outcome.USEFUL]
    return StartNodes(useful, some[starts], sampled=some is not weights)


def _best_pairs(
    layout: Layout, walk: Walk, weights: Floats, pairs: Pairs, execution: Execution
) -> BestPairs:
    ends = np.column_stack([pairs.sources, pairs.targets])
    factors = walk.hamiltonian(layout.network).factors[layout.position[ends]]
    useful = outcome_chances(layout, walk, ends.ravel(), execution)[:, Outcome.USEFUL]
    return BestPairs(pairs.scores * factors.prod(axis=1), weights[ends], useful.reshape(-1, 2))
