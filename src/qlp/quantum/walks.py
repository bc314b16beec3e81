"""Choosing the walk to run: one whose shots are worth taking, and whose circuit can be planned."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from qlp.arrays import LANES, Floats
from qlp.engine.running.execution import Execution
from qlp.errors import QlpError
from qlp.methods.base import Fit, Method
from qlp.methods.catalog import as_method
from qlp.methods.walk import Auto, Walk, at_phases
from qlp.model.fitting import network_and_method
from qlp.network import Network
from qlp.network.direction import doubled
from qlp.network.layout import Layout
from qlp.quantum.shots.counts import Outcome, apportion
from qlp.quantum.shots.ideal import outcome_shares
from qlp.quantum.synthesis.build import LOCAL_SYNTHESES, buildable_plan
from qlp.quantum.synthesis.evolution import Evolution
from qlp.validation.tuning import TuningPlan

# Shares of useful shots: below the first a time is not worth sampling; advice aims at the second.
MIN_USEFUL_SHARE = 0.01
TARGET_USEFUL_SHARE = 0.05
# Time × spectral radius. Planning takes time in proportion, and prediction gains nothing past 20.
MAX_CIRCUIT_PHASE = 1000


def as_walk(method: str | Method) -> Walk | Auto:
    """The method, if it is a quantum walk."""
    chosen = as_method(method)
    if not isinstance(chosen, Walk | Auto):
        raise QlpError(
            f"{chosen.name} is a classical method, with no circuit and no shots. "
            "Choose a quantum walk: nqlp-odd, nqlp-even, qlp-odd, qlp-even or auto."
        )
    return chosen


def network_and_walk(source: Any, method: str | Method) -> tuple[Network, Walk | Auto]:
    """The network, doubled if directed, and the walk to run on it. A model brings both."""
    network, chosen = network_and_method(source, method)
    return doubled(network), as_walk(chosen)


def fit_walk(method: Walk | Auto, network: Network, plan: TuningPlan) -> tuple[Walk, Fit]:
    """Tune what was left out, passing over times at which shots would hardly ever be useful."""
    fit = method.fit(network, plan)
    best = fit.method
    assert isinstance(best, Walk)
    if fit.tuning is None:
        return best, fit
    tuning, layout, everyone = fit.tuning, Layout.of(network), np.ones(network.node_count)
    for setting in np.argsort(-np.array(tuning.quality), kind="stable").tolist():
        walk = as_walk(tuning.settings[setting])
        assert isinstance(walk, Walk)
        if useful_share(layout, walk, everyone, plan.execution) < MIN_USEFUL_SHARE:
            continue
        if setting != tuning.best:
            tuning = replace(tuning, best=setting, sampled_nodes=None, margin=None)
            reason = (
                f"{best} has better exact scores, but under {MIN_USEFUL_SHARE:.0%} of its shots "
                "would be useful."
            )
            fit = Fit(walk, tuning, (str(tuning), reason))
        return walk, fit
    return best, fit


def useful_share(layout: Layout, walk: Walk, weights: Floats, execution: Execution) -> float:
    """The chance that a shot is useful, estimated from one block of start nodes."""
    weights = few_starts(layout, weights)
    starts = np.flatnonzero(weights)
    useful = outcome_shares(layout, walk, starts, execution)[:, Outcome.USEFUL]
    return float(np.average(useful, weights=weights[starts]))


def few_starts(layout: Layout, weights: Floats, count: int = LANES) -> Floats:
    """Weights on at most ``count`` start nodes, spread over the degrees, that stand for all."""
    if np.count_nonzero(weights) <= count:
        return weights
    chosen = apportion(count, weights[layout.original], np.random.default_rng(0))
    return chosen[layout.position].astype(float)


def low_share_warnings(
    share: float, layout: Layout, walk: Walk, weights: Floats, execution: Execution
) -> tuple[str, ...]:
    """Where almost no shot would be useful, a sentence that says so and suggests a time."""
    if share >= MIN_USEFUL_SHARE:
        return ()
    best, best_share = walk, share
    hamiltonian = walk.hamiltonian(layout.network)
    # Hubs set the spectral radius. A walker from an ordinary node may need far longer to get going.
    longest = min(8 * hamiltonian.radius / hamiltonian.typical_row_norm, MAX_CIRCUIT_PHASE)
    phases = np.geomspace(1, longest, 2 + int(3 * np.log2(longest)))
    for other in at_phases(walk, hamiltonian.radius, phases.tolist()):
        if (other_share := useful_share(layout, other, weights, execution)) > best_share:
            best, best_share = other, other_share
        if best_share >= TARGET_USEFUL_SHARE:
            break
    remedy = f"Try `method='{best}'`, where {best_share:.1%} would be."
    if best_share < max(2 * share, 1e-9):
        remedy = "No other time tried does much better: try other start nodes or the other parity."
    return (f"Warning: almost no shot is useful under {walk} (a share of {share:.2g}). {remedy}",)


def error_warnings(share: float, error: float) -> tuple[str, ...]:
    """The error is a share of all shots, so it can swamp the useful ones."""
    if share >= error:
        return ()
    return (
        f"Warning: the circuits may misplace more shots ({error:g} of all) than are useful. "
        "Give a smaller `error`.",
    )


def refuse_before_tuning(method: Walk | Auto, network: Network, start: int, synthesis: str) -> None:
    """Refuse at once a circuit that would be too large even for the shortest time."""
    if synthesis not in LOCAL_SYNTHESES and (isinstance(method, Auto) or method.time is None):
        buildable_plan(synthesis, Evolution(network.adjacency, time=0, start=start, error=0.5))


def evolutions(
    network: Network,
    walk: Walk,
    starts: Iterable[int],
    error: float,
    max_qubits: int | None = None,
) -> Iterator[Evolution]:
    """What a synthesis needs to know, for each start node."""
    hamiltonian = walk.hamiltonian(network)
    time = walk.wave(hamiltonian).time
    if time * hamiltonian.radius > MAX_CIRCUIT_PHASE:
        raise QlpError(
            f"{walk}: this time is too long for a circuit. On this network the limit is about "
            f"{MAX_CIRCUIT_PHASE / hamiltonian.radius:.3g}. Give a shorter time, or sample "
            "with `backend='ideal'`."
        )
    matrix = hamiltonian.matrix()
    return (Evolution(matrix, time, int(start), float(error), max_qubits) for start in starts)
