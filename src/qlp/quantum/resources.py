"""The ``resources`` function."""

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
    few_starts,
    fit_walk,
    low_share_warnings,
    network_and_walk,
)
from qlp.validation.tuning import TuningPlan

# Start nodes are sampled for the useful share where all would take longer than this on one core.
_BUDGET_SECONDS = 5.0
_MIN_STARTS = 256

# A count of 100 has a standard error of 10%.
HITS_TO_RANK = 100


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

    starts = _start_nodes(layout, walk, weights, execution)
    pruning = MeteredExecution(execution.runner, execution.progress)
    pairs = exact_top(network, walk, np.ones(len(weights)), top, pruning)
    best = _best_pairs(layout, walk, weights, pairs, execution) if len(pairs.scores) else None
    share = starts.share()
    waste = low_share_warnings(share, layout, walk, weights, execution)
    notes = [*fit.notes, *error_warnings(share, error), *waste]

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
    except QlpError as obstacle:
        notes.append(f"There are no physical costs, and no verdict. {obstacle}")
    for run in runs:
        costs.update(_fault_tolerant_costs(run, starts, machine, error))
    verdict = None
    if best is not None:
        weakest = math.sqrt(best.probabilities.min())
        routes = classical_times(
            layout, walk, sum(pruning.seconds), weakest, tuning.seed, execution
        )
        costs.update(_route_costs(routes))
        if runs[0].physical_cost is not None:
            verdict = Crossover.of(len(best.probabilities), int(costs["nodes"].value), runs, routes)
    return Resources(costs, str(walk), network.nodes[start], float(error), notes, verdict)


def _start_nodes(layout: Layout, walk: Walk, weights: Floats, execution: Execution) -> StartNodes:
    hamiltonian = walk.hamiltonian(layout.network)
    terms = len(exact_series(walk.wave(hamiltonian), hamiltonian.radius))
    affordable = int(_BUDGET_SECONDS / series_work(hamiltonian, terms, 1, 8))
    some = few_starts(layout, weights, max(_MIN_STARTS, affordable))
    starts = np.flatnonzero(some)
    useful = outcome_shares(layout, walk, starts, execution)[:, Outcome.USEFUL]
    return StartNodes(useful, some[starts], sampled=some is not weights)


def _best_pairs(
    layout: Layout, walk: Walk, weights: Floats, pairs: Pairs, execution: Execution
) -> BestPairs:
    ends = np.column_stack([pairs.sources, pairs.targets])
    factors = walk.hamiltonian(layout.network).factors[layout.position[ends]]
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
    """The size of each synthesis."""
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
    note = f"from {len(starts.useful):,} start nodes" * starts.sampled
    yield (
        "useful_share",
        Cost(section, "useful share", starts.share(), _basis(not starts.sampled), note),
    )
    if best is None:
        return  # No number of shots would see a pair; the warning on waste says so.
    rates = best.rates()
    pairs = f"the top {len(rates):,}"
    seen = f"each hit at least once, in {CONFIDENCE:.0%} of runs"
    yield (
        "shots_to_see_top",
        Cost(section, f"to see {pairs}", shots_to_see(rates), "estimated", seen),
    )
    enough = math.ceil(HITS_TO_RANK / rates.min())
    scored = f"each to {HITS_TO_RANK**-0.5:.0%} or better"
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


def _route_costs(routes: ClassicalTimes) -> Costs:
    """The time of each route."""
    names = {EVERY_PAIR: "every_pair", PRUNING: "pruning", LOCAL_WALKS: "local_walks"}
    for route, seconds in routes.seconds.items():
        cost = Cost("Classical time to the top, on one core", route, seconds, "estimated")
        yield f"{names[route]}_seconds", cost


def _operation_costs(network: Network, walk: Walk) -> Costs:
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
