"""This module holds ``resources``, which estimates the cost of the algorithm on a network.

The estimates themselves come from ``synthesis`` and ``costs``. Each ``_*_costs`` function here
turns some of them into the labelled rows of one section of the result.
"""

import math
from collections.abc import Hashable, Mapping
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
from qlp.network import Network, require_candidates
from qlp.network.direction import true_node_count
from qlp.network.layout import Layout
from qlp.quantum.costs.crossover import (
    EVERY_PAIR,
    LOCAL_WALKS,
    PRUNING,
    ClassicalTimes,
    Crossover,
    MeteredExecution,
    classical_times,
)
from qlp.quantum.costs.fault_tolerant import (
    ERROR_PARTS,
    FaultTolerantRun,
    SurfaceCodeMachine,
    fault_tolerant_runs,
)
from qlp.quantum.costs.result import Cost, Costs, Resources
from qlp.quantum.costs.shot_counts import CONFIDENCE, BestPairs, StartNodes, shots_to_see
from qlp.quantum.shots.counts import Outcome, check_shots, start_weights
from qlp.quantum.shots.ideal import outcome_shares
from qlp.quantum.shots.result import exact_top
from qlp.quantum.synthesis.build import SYNTHESES, check_choices, qubit_count
from qlp.quantum.synthesis.evolution import Evolution
from qlp.quantum.walks import (
    error_warnings,
    evolutions,
    fit_walk,
    low_share_warnings,
    network_and_walk,
    score_divisors,
    start_nodes,
)
from qlp.validation.tuning import TuningPlan

# The useful share comes from a sample of the start nodes if all would take longer than this on one
# core, but never from fewer than ``_MIN_STARTS``. Both are judgements that trade time for accuracy.
_BUDGET_SECONDS = 5.0
_MIN_STARTS = 256

# A pair counts as scored once it has this many hits, as a count of 100 has a standard error of 10%.
_HITS_TO_SCORE = 100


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
    """Estimate what the quantum algorithm would cost on a network, and whether it would be faster.

    No circuit is built, and Qiskit is not needed. Physical costs and the verdict need the
    ``estimator`` extra. Each figure is marked as counted, estimated or extrapolated.

    Args:
        network: A :class:`Network`, a :class:`Model`, or anything that :func:`read_network` takes.
        method: A quantum walk. If it has no time, one is tuned as in :func:`sample`.
        top: How many of the best pairs the shots must hit.
        shots: The shots of the whole run; by default, enough to hit each of the top pairs.
        allocation: How all nodes share the shots: ``equal``, or in proportion to ``degree``.
        node: The start node whose circuits stand for all; by default, that of the highest degree.
        error: The total variation distance that the circuits must meet.
        physical_error: The error rate of each physical gate, under error correction.
        cycle_time: The seconds that one cycle of the surface code takes.
        seed: Decides which links tuning holds out.
        threads: How many threads to use; all cores by default.
        progress: Whether to show progress bars and estimates on standard error.

    Returns:
        The qubits, gates, shots and times by name, beside the classical costs.

    Raises:
        QlpError: If the method is classical, or its time is too long for a circuit.

    >>> costs = resources("example:karate", "nqlp-odd:time=1")
    >>> costs["product_qubits"], costs["one_hot_qubits"], costs["paths_2"]
    (7, 35, 1212)
    """
    check_choices("product", error)
    machine = SurfaceCodeMachine(physical_error, cycle_time)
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

    starts = start_nodes(layout, walk, weights, _affordable_starts(layout, walk), execution)
    # Finding the best pairs exactly is also the classical run that the quantum one must beat.
    pruning = MeteredExecution(execution.runner, execution.progress)
    pairs = exact_top(network, walk, np.ones(len(weights)), top, pruning)
    best = _best_pairs(layout, walk, weights, pairs, execution) if len(pairs.scores) else None
    share = starts.share()
    notes = [*fit.notes, *error_warnings(share, error)]
    notes += low_share_warnings(share, layout, walk, weights, execution)

    costs = dict(_network_costs(network))
    costs.update(_circuit_costs(evolution, network.nodes[start]))
    costs.update(_shot_costs(starts, best, allocation))
    if total is not None or best is not None:
        basis = "estimated" if total is None else "counted"
        total = total or int(costs["shots_to_see_top"].value)
        costs.update(list(_total_costs(costs, total, basis, evolution.time)))
    costs.update(_operation_costs(network, walk))

    runs = list(fault_tolerant_runs(evolution, walk.parity == "odd", weights, best))
    try:
        runs = [run.on(machine, error) for run in runs]
    except QlpError as refusal:
        notes.append(f"There are no physical costs, and no verdict. {refusal}")
    for run in runs:
        costs.update(_fault_tolerant_costs(run, starts, machine, error))
    crossover = None
    if best is not None:
        min_amplitude = math.sqrt(best.probabilities.min())
        times = classical_times(
            layout, walk, sum(pruning.seconds), min_amplitude, tuning.seed, execution
        )
        costs.update(_classical_time_costs(times))
        if runs[0].physical_cost is not None:
            crossover = Crossover.of(len(pairs.scores), true_node_count(network), runs, times)
    return Resources(costs, str(walk), network.nodes[start], float(error), notes, crossover)


def _affordable_starts(layout: Layout, walk: Walk) -> int:
    """How many start nodes' useful shares can be computed within the budget."""
    hamiltonian = walk.hamiltonian(layout.network)
    terms = len(exact_series(walk.wave(hamiltonian), hamiltonian.radius))
    affordable = int(_BUDGET_SECONDS / series_work(hamiltonian, terms, 1, 8))
    return max(_MIN_STARTS, affordable)


def _best_pairs(
    layout: Layout, walk: Walk, weights: Floats, pairs: Pairs, execution: Execution
) -> BestPairs:
    """Turn the scores of the best pairs back into the probabilities with which shots hit them."""
    ends = np.column_stack([pairs.sources, pairs.targets])
    factors = score_divisors(walk, layout.network)[layout.position[ends]]
    useful = outcome_shares(layout, walk, ends.ravel(), execution)[:, Outcome.USEFUL]
    return BestPairs(pairs.scores * factors.prod(axis=1), weights[ends], useful.reshape(-1, 2))


def _basis(counted: bool) -> str:
    return "counted" if counted else "estimated"


def _network_costs(network: Network) -> Costs:
    """The size of the network."""
    largest = int(np.diff(network.adjacency.indptr).max())
    yield "nodes", Cost("Network", "nodes N", true_node_count(network), "counted")
    yield "links", Cost("Network", "links", network.link_count, "counted")
    yield "max_degree", Cost("Network", "largest degree k_max", largest, "counted")


def _circuit_costs(evolution: Evolution, start: Hashable) -> Costs:
    """The qubits and gates of one shot under each synthesis."""
    section = f"One shot from {str(start)!r}, to an error of {evolution.error:g}"
    for name, synthesis in SYNTHESES.items():
        plan, key = synthesis(evolution), name.replace("-", "_")
        size = plan.size
        basis = _basis(size.counted)
        yield f"{key}_qubits", Cost(section, f"{name}: qubits", qubit_count(plan), "counted")
        yield f"{key}_cx", Cost(section, f"{name}: CX gates", size.cx, basis, size.description)
        if size.queries is not None and size.cx_per_query is not None:
            queries = Cost(section, f"{name}: oracle queries", size.queries, "counted")
            yield f"{key}_queries", queries
            loading = "loading the network; part of the CX gates"
            per_query = Cost(section, f"{name}: CX in a query", size.cx_per_query, basis, loading)
            yield f"{key}_cx_per_query", per_query


def _shot_costs(starts: StartNodes, best: BestPairs | None, allocation: str) -> Costs:
    """The useful share, and the shots that the top needs."""
    section = f"Shots from all nodes, {'shared equally' if allocation == 'equal' else 'by degree'}"
    note = f"from {len(starts.useful):,} start nodes" if starts.sampled else ""
    basis = _basis(counted=not starts.sampled)
    yield "useful_share", Cost(section, "useful share", starts.share(), basis, note)
    if best is None:
        return  # No pair can be hit at all, and the warning about the useful share says so.
    rates = best.rates()
    pairs = f"the top {len(rates):,}"
    seen = f"each hit at least once, in {CONFIDENCE:.0%} of runs"
    needed = shots_to_see(rates)
    yield "shots_to_see_top", Cost(section, f"to see {pairs}", needed, "estimated", seen)
    enough = math.ceil(_HITS_TO_SCORE / rates.min())
    scored = f"each to {_HITS_TO_SCORE**-0.5:.0%} or better"
    yield "shots_to_score_top", Cost(section, f"to score {pairs}", enough, "estimated", scored)


def _total_costs(costs: Mapping[str, Cost], shots: int, basis: str, time: float) -> Costs:
    """The costs of one shot, times the shots."""
    section = "The whole run"
    yield "shots", Cost(section, "shots N·s_av", shots, basis)
    paper = shots * costs["max_degree"].value * time
    note = "queries of a sparse oracle, without constants"
    yield "paper_queries", Cost(section, "paper: N·s_av·k_max·t", paper, "estimated", note)
    for key in ("qsp_queries", "qsp_cx", "product_cx", "one_hot_cx"):
        yield f"total_{key}", Cost(section, costs[key].label, shots * costs[key].value, "estimated")


def _classical_time_costs(times: ClassicalTimes) -> Costs:
    """The time of each classical way to find the best pairs."""
    names = {EVERY_PAIR: "every_pair", PRUNING: "pruning", LOCAL_WALKS: "local_walks"}
    for route, seconds in times.seconds.items():
        cost = Cost("Classical time to the top, on one core", route, seconds, "estimated")
        yield f"{names[route]}_seconds", cost


def _operation_costs(network: Network, walk: Walk) -> Costs:
    """The operation counts of the paper's classical methods, and of qlp's exact scores."""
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


def _fault_tolerant_costs(
    run: FaultTolerantRun, starts: StartNodes, machine: SurfaceCodeMachine, error: float
) -> Costs:
    """The figures of a run, as one column of the fault-tolerant table."""
    gates, rounds = run.shot.gates(free=run.free), run.shot.rounds
    figures: list[tuple[str, str, float | None, str]] = [
        ("rounds", "amplification rounds", rounds, "counted"),
        ("useful_share", "useful share", starts.share(rounds), "estimated"),
        ("queries", "a shot: queries", run.shot.queries, "counted"),
        ("logical_qubits", "a shot: logical qubits", gates.qubits, "counted"),
        ("toffoli", "a shot: Toffoli gates", gates.toffoli, "counted"),
        ("toffoli_depth", "a shot: Toffoli depth", gates.depth, "estimated"),
        ("t_gates", "a shot: all as T gates", gates.t_gates(error / ERROR_PARTS), "estimated"),
        ("shots", "shots to see the top", run.shots, "estimated"),
    ]
    section = "Fault-tolerant, with the oracle's look-ups paid for or free"
    if run.physical_cost is not None:
        section = (
            f"Fault-tolerant, at a physical error of {machine.physical_error:g} and a cycle of "
            f"{machine.cycle_time:g} s, with the oracle paid for or free"
        )
        figures += [
            ("physical_qubits", "physical qubits", run.physical_cost.qubits, "estimated"),
            ("code_distance", "code distance", run.physical_cost.distance, "estimated"),
            ("shot_seconds", "time of a shot", run.physical_cost.seconds, "estimated"),
            ("seconds", "time to see the top", run.shots and run.seconds, "estimated"),
        ]
    for name, label, value, basis in figures:
        if value is not None:
            column = run.name.replace("_", ", ")
            yield f"{run.name}_{name}", Cost(section, label, value, basis, column=column)
