"""This module chooses the walk that a quantum function runs.

The time with the best exact scores can be so short that almost no shot is useful, so tuning here
also looks at the useful share. A very long time, in turn, makes a circuit too large to plan.
"""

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
from qlp.quantum.costs.shot_counts import StartNodes
from qlp.quantum.shots.counts import Outcome, apportion
from qlp.quantum.shots.ideal import outcome_shares
from qlp.quantum.synthesis.build import LOCAL_SYNTHESES, MIN_ERROR, buildable_plan
from qlp.quantum.synthesis.evolution import Evolution
from qlp.validation.tuning import TuningPlan

# A time whose useful share is below this is not worth sampling. This is a judgement, which trades
# the quality of the exact scores against the number of shots needed to see them.
MIN_USEFUL_SHARE = 0.01
# The search for a better time to suggest stops at this share. It is a judgement too: a higher
# target would suggest longer times, and so larger circuits.
TARGET_USEFUL_SHARE = 0.05
# The largest time × spectral radius for which a circuit is planned. Planning takes time in
# proportion to it, and prediction gains nothing past 20, so the limit leaves ample room.
MAX_CIRCUIT_PHASE = 1000
# An error above this part of the useful share gets a warning. It is a judgement: misplaced shots
# could then be a third or more of those that land on candidates.
_TOLERABLE_ERROR = 0.5


def as_walk(method: str | Method) -> Walk | Auto:
    """Look up a method, and refuse it unless it is a quantum walk."""
    chosen = as_method(method)
    if not isinstance(chosen, Walk | Auto):
        raise QlpError(
            f"{chosen.name} is a classical method, with no circuit and no shots. "
            "Choose a quantum walk: nqlp-odd, nqlp-even, qlp-odd, qlp-even or auto."
        )
    if isinstance(chosen, Walk) and chosen.rank is not None:
        exponents = chosen.exponent, chosen.second_exponent, chosen.outer_exponent
        plain = Walk(chosen.parity, chosen.time, True, chosen.half_life, *exponents)
        raise QlpError(
            f"{chosen} has a low-rank term, which is added classically and has no circuit. Use "
            f"the walk without it, `method='{plain}'`, on the network itself."
        )
    return chosen


def score_divisors(walk: Walk, network: Network) -> Floats:
    """For each node, what a pair's probability is divided by to give its score."""
    hamiltonian = walk.hamiltonian(network)
    if hamiltonian.outer_exponent is None:
        return hamiltonian.factors
    return 1 / hamiltonian.outer_factors**2


def network_and_walk(source: Any, method: str | Method) -> tuple[Network, Walk | Auto]:
    """The network, doubled if it is directed, and the walk to run on it. A model supplies both."""
    network, chosen = network_and_method(source, method)
    return doubled(network), as_walk(chosen)


def fit_walk(method: Walk | Auto, network: Network, plan: TuningPlan) -> tuple[Walk, Fit]:
    """Tune a walk that has no time, taking the best setting that gives enough useful shots.

    If no setting does, the one with the best exact scores is kept.
    """
    if isinstance(method, Auto) and network.sides is not None:
        method = Walk("odd")  # On named sides, auto could add a low-rank term.
    fit = method.fit(network, plan)
    best = fit.method
    assert isinstance(best, Walk)
    if fit.tuning is None:
        return best, fit
    tuning, layout, equal_weights = fit.tuning, Layout.of(network), np.ones(network.node_count)
    for setting in np.argsort(-np.array(tuning.quality), kind="stable").tolist():
        walk = as_walk(tuning.settings[setting])
        assert isinstance(walk, Walk)
        if useful_share(layout, walk, equal_weights, plan.execution) < MIN_USEFUL_SHARE:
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
    """The probability that a shot is useful, estimated from one block of start nodes."""
    starts = start_nodes(layout, walk, weights, LANES, execution)
    return float(np.average(starts.useful, weights=starts.weights))


def start_nodes(
    layout: Layout, walk: Walk, weights: Floats, limit: int, execution: Execution
) -> StartNodes:
    """The useful share of each start node, or of a sample if there are more than ``limit``."""
    sampled = bool(np.count_nonzero(weights) > limit)
    if sampled:
        # The layout sorts nodes by degree, so a systematic sample in its order covers all degrees.
        # The seed is fixed so that the estimate depends on the network and the walk alone.
        chosen = apportion(limit, weights[layout.original], np.random.default_rng(0))
        weights = chosen[layout.position].astype(float)
    starts = np.flatnonzero(weights)
    useful = outcome_shares(layout, walk, starts, execution)[:, Outcome.USEFUL]
    return StartNodes(useful, weights[starts], sampled)


def low_share_warnings(
    share: float, layout: Layout, walk: Walk, weights: Floats, execution: Execution
) -> tuple[str, ...]:
    """Warn if almost no shot would be useful, and suggest a time at which more would be."""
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
    """Warn if a circuit's error, which is a share of all shots, rivals the useful share."""
    if error <= _TOLERABLE_ERROR * share:
        return ()
    advice = max(float(f"{share / 10:.1g}"), MIN_ERROR)
    return (
        f"Warning: a circuit may misplace {100 * error:.2g}% of all shots, while only "
        f"{100 * share:.2g}% are useful, so its error can hide the missing links. Give a smaller "
        f"`error`, such as {advice:g}.",
    )


def refuse_before_tuning(method: Walk | Auto, network: Network, start: int, synthesis: str) -> None:
    """Refuse a circuit that is too large even at time 0, so that no time is lost on tuning."""
    if synthesis not in LOCAL_SYNTHESES and (isinstance(method, Auto) or method.time is None):
        buildable_plan(synthesis, Evolution(network.adjacency, time=0, start=start, error=0.5))


def evolutions(
    network: Network,
    walk: Walk,
    starts: Iterable[int],
    error: float,
    max_qubits: int | None = None,
) -> Iterator[Evolution]:
    """The evolution to synthesise for each start node. A time that is too long is refused."""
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
