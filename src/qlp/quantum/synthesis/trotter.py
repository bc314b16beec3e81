"""This module finds a short Trotter-Suzuki product formula that meets an error.

H is a sum of *groups* of links that share no node, and each group is easy to evolve. A *sweep*
evolves every group in turn. Sweeps alternate in direction, so that two make a second-order step,
and ten with Suzuki's durations make a fourth-order one. One evolution of one group is a *run*.

Error bounds from commutators ask for far more sweeps than one start node needs. A sweep costs a
classical computer only one rotation for each link, so candidate formulas are simulated instead.

The formula is then pruned of the runs that this start node can do without. A removed run may pass
its duration to the previous or next run of its group, so a link that carries little amplitude gets
one long rotation in place of many short ones. No angle is ever fitted: each stays a link's weight
times a sum of the formula's durations, or of their halves.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from qlp.arrays import Floats, Ints
from qlp.compiling import kernel
from qlp.quantum.synthesis.evolution import CircuitSize, SubgraphEvolution, outcome_probabilities

# Past these limits, the length and the gate count of a formula are extrapolated to save time. Both
# lie well beyond any circuit that may be built.
MAX_ROTATIONS_SIMULATED = 50_000_000
MAX_GROUPS_COUNTED = 4_000_000

# Suzuki's fourth-order step is five second-order steps, of lengths p, p, 1 − 4p, p and p.
_SUZUKI = 1 / (4 - 4 ** (1 / 3))
_DURATIONS = {
    2: np.ones(2),
    4: np.repeat([_SUZUKI, _SUZUKI, 1 - 4 * _SUZUKI, _SUZUKI, _SUZUKI], 2),
}

# Work is counted in rotations × nodes. A formula larger than the first limit is not pruned, and
# pruning stops when all its rounds together reach the second, which takes about a second.
MAX_PRUNING_WORK, _MAX_TOTAL_PRUNING_WORK = 2_000_000, 40_000_000
# Each row is one way to remove a run: the shares of its duration that go to the previous and to the
# next run of its group.
_TRANSFERS = np.array([[0, 0], [1, 0], [0, 1], [0.5, 0.5]])
# The next three are judgements that trade planning time against gates. A removal is also charged
# for how far it moves the state, since the distance can stay small by luck.
_STATE_CHANGE_PENALTY = 0.1
# One round removes at most this share of the runs, as their effects are known only to first order.
_MAX_SHARE_REMOVED = 0.04
# If no batch of runs can be removed, this many are tried alone before pruning stops.
_SINGLE_REMOVALS_TRIED = 10


@dataclass(frozen=True, eq=False)
class Terms:
    """The links and self-loops of H, in the order of a sweep.

    Attributes:
        ends: The two nodes of each term.
        weights: The entry of H for each term.
        bounds: Group g holds the terms ``bounds[g]:bounds[g + 1]``.
    """

    ends: Ints
    weights: Floats
    bounds: Ints

    @property
    def group_count(self) -> int:
        """The number of groups."""
        return len(self.bounds) - 1

    @property
    def arrays(self) -> tuple[Ints, Floats, Ints]:
        """The terms as kernels take them."""
        return self.ends, self.weights, self.bounds

    def reached(self, schedule: Schedule, start: int) -> Ints:
        """The start node, and the nodes that a schedule touches."""
        runs = np.isin(np.arange(self.group_count), schedule.groups)
        return np.union1d(self.ends[np.repeat(runs, np.diff(self.bounds))], [start])


def upper_entries(hamiltonian: sparse.csr_array) -> tuple[Ints, Floats]:
    """The ends and the weight of each link and self-loop."""
    upper = sparse.triu(hamiltonian, format="coo")
    return np.column_stack([upper.row, upper.col]).astype(np.int64), upper.data


@dataclass(frozen=True, eq=False)
class Schedule:
    """The runs of a circuit in order: for each, its group, its duration and its sweep."""

    groups: Ints
    durations: Floats
    sweeps: Ints

    def by_sweep(self) -> Iterator[tuple[str, list[int]]]:
        """The name of each sweep, and its positions in the schedule."""
        starts = np.flatnonzero(np.diff(self.sweeps)) + 1
        for number, positions in enumerate(np.split(np.arange(len(self.groups)), starts), 1):
            yield f"sweep {number}", positions.tolist()


@dataclass(frozen=True, eq=False)
class ProductFormula:
    """A product formula for one evolution.

    Attributes:
        order: The order of the formula, 2 or 4.
        sweeps: The number of sweeps.
        simulated: Whether that number was checked by simulation, and not extrapolated.
        pruned_schedule: The runs that pruning left; None if the formula has not been pruned.
    """

    evolution: SubgraphEvolution
    terms: Terms
    order: int
    sweeps: int
    simulated: bool = True
    pruned_schedule: Schedule | None = None

    @classmethod
    def shortest(cls, evolution: SubgraphEvolution, terms: Terms) -> ProductFormula:
        """The formula with the fewest sweeps that meets the evolution's error."""
        second = _shortest_of_order(cls(evolution, terms, 2, 2))
        fourth = cls(evolution, terms, 4, len(_DURATIONS[4]))
        if second.sweeps > fourth.sweeps:
            fourth = _shortest_of_order(fourth)
            if fourth.sweeps < second.sweeps:
                return fourth
        # The error is often still met without the last backward sweep.
        odd = replace(second, sweeps=second.sweeps - 1)
        return odd if odd.simulated and odd.distance() <= evolution.error else second

    def pruned(self, costs: Ints) -> ProductFormula:
        """Prune this formula and a longer one, and keep the cheaper, given each group's cost."""
        step = len(_DURATIONS[self.order])
        # More steps have a smaller Trotter error, which leaves more of the allowance for pruning.
        longer = replace(self, sweeps=step * math.ceil(1.5 * self.sweeps / step))
        work = len(self.terms.weights) * len(self.evolution.nodes)
        subgraph, choices = self.evolution, []
        for formula in (self, longer):
            if formula.sweeps * work <= MAX_PRUNING_WORK and formula.distance() <= subgraph.error:
                schedule = _pruned_schedule(subgraph, self.terms, formula.schedule(), costs)
                choices.append(replace(formula, pruned_schedule=schedule))
        return min(choices, key=lambda choice: costs[choice.schedule().groups].sum(), default=self)

    def reached(self) -> Ints:
        """The nodes that the circuit touches."""
        if self.pruned_schedule is None:
            return np.arange(self.evolution.size)
        return self.terms.reached(self.pruned_schedule, self.evolution.start)

    def durations(self) -> Floats:
        """How long each sweep evolves each group."""
        pattern = np.resize(_DURATIONS[self.order], self.sweeps)
        return pattern * (self.evolution.time / float(pattern.sum()))

    def distance(self) -> float:
        """The total variation distance of the measured outcome from the exact one."""
        if self.pruned_schedule is not None:
            return _schedule_distance(self.evolution, self.terms, self.pruned_schedule)
        walker: Any = self.evolution.initial_state().astype(np.complex128)
        _apply_sweeps(walker, self.terms.ends, self.terms.weights, self.durations())
        return self.evolution.distance(outcome_probabilities(walker))

    def schedule(self) -> Schedule:
        """The sweeps, less the gates that would do nothing or that can be merged."""
        if self.pruned_schedule is not None:
            return self.pruned_schedule
        terms, evolution = self.terms, self.evolution
        durations = self.durations()
        runs = _light_cone(evolution.size, evolution.start, terms.ends, terms.bounds, durations)
        return Schedule(*runs)

    def size(self, count_cx: Callable[[Schedule], int]) -> CircuitSize:
        """The size of the circuit, given how to count the CX gates of a schedule."""
        counted = self.sweeps
        if self.pruned_schedule is None:
            counted = min(counted, max(8, MAX_GROUPS_COUNTED // max(1, self.terms.group_count)))
        cx = count_cx(replace(self, sweeps=counted).schedule())
        if counted < self.sweeps:
            last_two = cx - count_cx(replace(self, sweeps=counted - 2).schedule())
            cx += (self.sweeps - counted) * last_two // 2
        order = "first" if self.sweeps == 1 else {2: "second", 4: "fourth"}[self.order]
        description = f"{self.sweeps:,} {'sweeps' if self.sweeps > 1 else 'sweep'} of {order} order"
        if self.pruned_schedule is not None:
            description += ", thinned"
        nodes = int(np.isin(self.evolution.classes, self.reached()).sum())
        return CircuitSize(
            cx=cx,
            counted=self.simulated and counted == self.sweeps,
            error=self.distance() if self.simulated else None,
            description=f"{description}, on {nodes:,} {'nodes' if nodes > 1 else 'node'}",
        )


def _shortest_of_order(step: ProductFormula) -> ProductFormula:
    """Double the number of steps until the error is met, then bisect."""
    error = step.evolution.error

    def repeated(steps: int) -> ProductFormula:
        return replace(step, sweeps=steps * step.sweeps)

    enough = 1
    while (distance := repeated(enough).distance()) > error:
        if 2 * enough * step.sweeps * len(step.terms.weights) > MAX_ROTATIONS_SIMULATED:
            # Beyond the truncation error, the error falls as the number of steps to the −order.
            truncation_error = step.evolution.truncation_error
            excess = (distance - truncation_error) / (error - truncation_error)
            steps = math.ceil(enough * excess ** (1 / step.order))
            return replace(repeated(steps), simulated=False)
        enough *= 2
    too_few = enough // 2
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if repeated(middle).distance() <= error:
            enough = middle
        else:
            too_few = middle
    return repeated(enough)


@kernel
def _apply_sweeps(walker: Any, ends: Ints, weights: Floats, durations: Floats) -> None:
    """Apply whole sweeps to the state, in place.

    Unlike a schedule, this needs no memory for each run and reuses its sines, which suits the
    search among long formulas.
    """
    last = len(weights) - 1
    cosines = sines = weights
    for sweep, duration in enumerate(durations):
        if sweep == 0 or duration != durations[sweep - 1]:
            cosines, sines = np.cos(weights * duration), np.sin(weights * duration)
        for position in range(last + 1):
            term = last - position if sweep % 2 else position
            u, v = ends[term, 0], ends[term, 1]
            diagonal, off_diagonal = cosines[term], -1j * sines[term]
            walker[u], walker[v] = (
                diagonal * walker[u] + off_diagonal * walker[v],
                diagonal * walker[v] + off_diagonal * walker[u],
            )


@kernel
def _light_cone(
    node_count: int, start: int, ends: Ints, bounds: Ints, sweep_durations: Floats
) -> tuple[Ints, Floats, Ints]:
    """List the runs inside the start node's light cone, as the three arrays of a schedule."""
    count = len(bounds) - 1
    groups = np.empty(count * len(sweep_durations), dtype=np.int64)
    durations = np.zeros(len(groups))
    kept = np.zeros(len(groups), dtype=np.bool_)
    reached = np.arange(node_count) == start
    last_touched = np.full(node_count, -1)
    last_run = np.full(count, -2)
    for position in range(len(groups)):
        sweep, place = divmod(position, count)
        group = groups[position] = count - 1 - place if sweep % 2 else place
        acts, undisturbed = False, True
        for term in range(bounds[group], bounds[group + 1]):
            u, v = ends[term, 0], ends[term, 1]
            if reached[u] or reached[v]:
                reached[u] = reached[v] = acts = True
            undisturbed &= last_touched[u] == last_touched[v] == last_run[group]
        if not acts:
            continue
        # If nothing has touched the group's nodes since its last run, that run is lengthened.
        if not undisturbed:
            kept[position], last_run[group] = True, position
            for term in range(bounds[group], bounds[group + 1]):
                last_touched[ends[term, 0]] = last_touched[ends[term, 1]] = position
        durations[last_run[group]] += sweep_durations[sweep]
    return groups[kept], durations[kept], np.flatnonzero(kept) // count


def _schedule_distance(subgraph: SubgraphEvolution, terms: Terms, schedule: Schedule) -> float:
    """The total variation distance of a schedule's outcome from the exact one."""
    return subgraph.distance(outcome_probabilities(_final_state(subgraph, terms, schedule)))


def _pruned_schedule(
    subgraph: SubgraphEvolution, terms: Terms, schedule: Schedule, costs: Ints
) -> Schedule:
    """Remove runs greedily, by least added error for their cost, while the error is still met."""
    batch, work = len(schedule.groups), 0
    while len(schedule.groups) and work < _MAX_TOTAL_PRUNING_WORK:
        work += int(np.diff(terms.bounds)[schedule.groups].sum()) * max(len(subgraph.nodes), 100)
        groups, walker = schedule.groups, _final_state(subgraph, terms, schedule)
        neighbours = _neighbouring_runs(groups)
        gradients = _gradients(walker.copy(), *terms.arrays, groups, schedule.durations)
        added_errors = _removal_errors(
            walker,
            gradients,
            schedule.durations,
            neighbours,
            subgraph.classes,
            subgraph.shares,
            subgraph.target,
        )
        transfers = _TRANSFERS[added_errors.argmin(axis=1)]
        ranking = np.argsort(added_errors.min(axis=1) / costs[groups], kind="stable")
        # A batch takes one run of each group, so that no duration passes to a removed run.
        best = ranking[np.sort(np.unique(groups[ranking], return_index=True)[1])]
        batch = min(batch, max(1, int(_MAX_SHARE_REMOVED * len(groups))), max(1, len(best) // 4))
        batches = [best[: batch >> halvings] for halvings in range(batch.bit_length())]
        for removed in (*batches, *ranking[1:_SINGLE_REMOVALS_TRIED, None]):
            durations = schedule.durations.copy()
            np.add.at(durations, neighbours[removed], transfers[removed] * durations[removed, None])
            kept = np.delete(np.arange(len(groups)), removed)
            shorter = Schedule(groups[kept], durations[kept], schedule.sweeps[kept])
            if _schedule_distance(subgraph, terms, shorter) <= subgraph.error:
                schedule, batch = shorter, 2 * len(removed)
                break
        else:
            break
    return schedule


def _final_state(subgraph: SubgraphEvolution, terms: Terms, schedule: Schedule) -> Any:
    walker = subgraph.initial_state().astype(np.complex128)
    _apply_schedule(walker, *terms.arrays, schedule.groups, schedule.durations)
    return walker


def _neighbouring_runs(groups: Ints) -> Ints:
    """For each run, the previous and the next run of the same group, or −1 if there is none."""
    order = np.argsort(groups, kind="stable")
    same = np.flatnonzero(np.diff(groups[order]) == 0)
    neighbours = np.full((len(groups), 2), -1)
    neighbours[order[same + 1], 0], neighbours[order[same], 1] = order[same], order[same + 1]
    return neighbours


@kernel
def _apply_schedule(
    walker: Any, ends: Ints, weights: Floats, bounds: Ints, groups: Ints, durations: Floats
) -> None:
    """Apply the runs of a schedule to the state, in place."""
    for run, group in enumerate(groups):
        for term in range(bounds[group], bounds[group + 1]):
            u, v, angle = ends[term, 0], ends[term, 1], weights[term] * durations[run]
            diagonal, off_diagonal = np.cos(angle), -1j * np.sin(angle)
            at_u, at_v = walker[u], walker[v]
            walker[u], walker[v] = (
                diagonal * at_u + off_diagonal * at_v,
                diagonal * at_v + off_diagonal * at_u,
            )


@kernel
def _gradients(
    walker: Any, ends: Ints, weights: Floats, bounds: Ints, groups: Ints, durations: Floats
) -> Any:
    """The derivative of the final state by each run's duration, in one backward pass.

    ``walker`` is the final state, and is overwritten. Row u of the propagator is what the later
    runs make of an amplitude at u.
    """
    size = len(walker)
    propagator = np.eye(size, dtype=np.complex128)
    gradients = np.zeros((len(groups), size), dtype=np.complex128)
    for run in range(len(groups) - 1, -1, -1):
        for term in range(bounds[groups[run]], bounds[groups[run] + 1]):
            u, v, angle = ends[term, 0], ends[term, 1], weights[term] * durations[run]
            diagonal, off_diagonal = np.cos(angle), -1j * np.sin(angle)
            at_u, at_v = walker[u], walker[v]
            rate = -1j * weights[term] / (2 if u == v else 1)
            for node in range(size):
                from_u, from_v = propagator[u, node], propagator[v, node]
                gradients[run, node] += rate * (from_u * at_v + from_v * at_u)
                propagator[u, node] = diagonal * from_u + off_diagonal * from_v
                propagator[v, node] = diagonal * from_v + off_diagonal * from_u
            walker[u], walker[v] = (
                diagonal * at_u - off_diagonal * at_v,
                diagonal * at_v - off_diagonal * at_u,
            )
    return gradients


@kernel
def _removal_errors(
    walker: Any,
    gradients: Any,
    durations: Floats,
    neighbours: Ints,
    classes: Ints,
    shares: Floats,
    target: Floats,
) -> Floats:
    """To first order, what each way of removing each run would add to the distance."""
    added_errors = np.full((len(durations), len(_TRANSFERS)), np.inf)
    for run in range(len(durations)):
        before, after = neighbours[run, 0], neighbours[run, 1]
        for way in range(len(_TRANSFERS)):
            back, ahead = _TRANSFERS[way, 0], _TRANSFERS[way, 1]
            if (back > 0 and before < 0) or (ahead > 0 and after < 0):
                continue
            growth = moved = 0.0
            for node, at in enumerate(classes):
                gradient = (
                    back * gradients[before, at] + ahead * gradients[after, at] - gradients[run, at]
                )
                old, change, share = walker[at], durations[run] * gradient, shares[node]
                new, even, odd = old + change, target[0, node], target[1, node]
                growth += abs(share * new.real**2 - even) - abs(share * old.real**2 - even)
                growth += abs(share * new.imag**2 - odd) - abs(share * old.imag**2 - odd)
                moved += share * (change.real**2 + change.imag**2)
            added_errors[run, way] = growth / 2 + _STATE_CHANGE_PENALTY * np.sqrt(moved)
    return added_errors
