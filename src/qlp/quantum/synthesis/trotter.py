"""The links of a product formula, in groups, and the order in which a circuit evolves them."""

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

# Past these, the length and the gates of a formula are extrapolated. Both lie well beyond any
# circuit that may be built.
MAX_ROTATIONS_SIMULATED = 50_000_000
MAX_GROUPS_COUNTED = 4_000_000

_SUZUKI = 1 / (4 - 4 ** (1 / 3))
_DURATIONS = {
    2: np.ones(2),
    4: np.repeat([_SUZUKI, _SUZUKI, 1 - 4 * _SUZUKI, _SUZUKI, _SUZUKI], 2),
}

# Rotations × nodes: of a formula that is thinned at all, and over all rounds (about a second).
MAX_PRUNING_WORK, _MAX_TOTAL_PRUNING_WORK = 2_000_000, 40_000_000
# The shares of a duration that go to the run before and to the run after.
_TRANSFERS = np.array([[0, 0], [1, 0], [0, 1], [0.5, 0.5]])
# Moving amplitude counts against a change even where, by luck, the distance does not grow.
_STATE_CHANGE_PENALTY = 0.1
_MAX_SHARE_REMOVED = 0.04
_SINGLE_REMOVALS_TRIED = 10


@dataclass(frozen=True, eq=False)
class Terms:
    """The links and self-loops of H in sweep order. Group g is ``bounds[g]:bounds[g + 1]``."""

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
    """The groups that a circuit evolves, each with its duration and the sweep that it is in."""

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
    """A number of sweeps of second or fourth order, and what thinning ``kept`` of them."""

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
        # The last sweep back can often go.
        odd = replace(second, sweeps=second.sweeps - 1)
        return odd if odd.simulated and odd.distance() <= evolution.error else second

    def pruned(self, costs: Ints) -> ProductFormula:
        """The cheapest thinning of this formula or a longer one, given the cost of each group."""
        step = len(_DURATIONS[self.order])
        # Shorter steps leave more of the error for leaving out.
        longer = replace(self, sweeps=step * math.ceil(1.5 * self.sweeps / step))
        work = len(self.terms.weights) * len(self.evolution.nodes)
        choices = [
            replace(
                f, pruned_schedule=_pruned_schedule(self.evolution, self.terms, f.schedule(), costs)
            )
            for f in (self, longer)
            if f.sweeps * work <= MAX_PRUNING_WORK and f.distance() <= f.evolution.error
        ]
        return min(choices, key=lambda f: costs[f.schedule().groups].sum(), default=self)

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
        return Schedule(
            *_light_cone_schedule(
                evolution.size, evolution.start, terms.ends, terms.bounds, durations
            )
        )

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
        description = f"{self.sweeps:,} sweep{'s' * (self.sweeps > 1)} of {order} order"
        description += ", thinned" * (self.pruned_schedule is not None)
        nodes = int(np.isin(self.evolution.classes, self.reached()).sum())
        return CircuitSize(
            cx=cx,
            counted=self.simulated and counted == self.sweeps,
            error=self.distance() if self.simulated else None,
            description=f"{description}, on {nodes:,} node{'s' * (nodes > 1)}",
        )


def _shortest_of_order(step: ProductFormula) -> ProductFormula:
    """Double the number of steps until the error is met, then bisect."""
    error = step.evolution.error

    def repeated(steps: int) -> ProductFormula:
        return replace(step, sweeps=steps * step.sweeps)

    enough = 1
    while (distance := repeated(enough).distance()) > error:
        if 2 * enough * step.sweeps * len(step.terms.weights) > MAX_ROTATIONS_SIMULATED:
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
    last = len(weights) - 1
    cosines = sines = weights
    for sweep, duration in enumerate(durations):
        if sweep == 0 or duration != durations[sweep - 1]:
            cosines, sines = np.cos(weights * duration), np.sin(weights * duration)
        for position in range(last + 1):
            term = last - position if sweep % 2 else position
            u, v = ends[term, 0], ends[term, 1]
            stay, hop = cosines[term], -1j * sines[term]
            walker[u], walker[v] = (
                stay * walker[u] + hop * walker[v],
                stay * walker[v] + hop * walker[u],
            )


@kernel
def _light_cone_schedule(
    node_count: int, start: int, ends: Ints, bounds: Ints, sweep_durations: Floats
) -> tuple[Ints, Floats, Ints]:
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
        # If nothing has touched its nodes since it last ran, that run can simply last longer.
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
    """Remove runs, the least missed for their cost first, for as long as the error is met."""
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
        # One run of a group at a time, so that no duration is handed to a run that goes.
        best = ranking[np.sort(np.unique(groups[ranking], return_index=True)[1])]
        batch = min(batch, max(1, int(_MAX_SHARE_REMOVED * len(groups))), max(1, len(best) // 4))
        batches = [best[: batch >> halvings] for halvings in range(batch.bit_length())]
        for going in (*batches, *ranking[1:_SINGLE_REMOVALS_TRIED, None]):
            durations = schedule.durations.copy()
            np.add.at(durations, neighbours[going], transfers[going] * durations[going, None])
            kept = np.delete(np.arange(len(groups)), going)
            shorter = Schedule(groups[kept], durations[kept], schedule.sweeps[kept])
            if _schedule_distance(subgraph, terms, shorter) <= subgraph.error:
                schedule, batch = shorter, 2 * len(going)
                break
        else:
            break
    return schedule


def _final_state(subgraph: SubgraphEvolution, terms: Terms, schedule: Schedule) -> Any:
    walker = subgraph.initial_state().astype(np.complex128)
    _apply_schedule(walker, *terms.arrays, schedule.groups, schedule.durations)
    return walker


def _neighbouring_runs(groups: Ints) -> Ints:
    """For each run, that of the same group before it and that after it, or −1."""
    order = np.argsort(groups, kind="stable")
    same = np.flatnonzero(np.diff(groups[order]) == 0)
    neighbours = np.full((len(groups), 2), -1)
    neighbours[order[same + 1], 0], neighbours[order[same], 1] = order[same], order[same + 1]
    return neighbours


@kernel
def _apply_schedule(
    walker: Any, ends: Ints, weights: Floats, bounds: Ints, groups: Ints, durations: Floats
) -> None:
    for run, group in enumerate(groups):
        for term in range(bounds[group], bounds[group + 1]):
            u, v, angle = ends[term, 0], ends[term, 1], weights[term] * durations[run]
            stay, hop = np.cos(angle), -1j * np.sin(angle)
            at_u, at_v = walker[u], walker[v]
            walker[u], walker[v] = stay * at_u + hop * at_v, stay * at_v + hop * at_u


@kernel
def _gradients(
    walker: Any, ends: Ints, weights: Floats, bounds: Ints, groups: Ints, durations: Floats
) -> Any:
    """The derivative of the final state by each duration, in one pass back from that state."""
    size = len(walker)
    onward = np.eye(size, dtype=np.complex128)  # row u: what becomes of amplitude that is now at u
    gradients = np.zeros((len(groups), size), dtype=np.complex128)
    for run in range(len(groups) - 1, -1, -1):
        for term in range(bounds[groups[run]], bounds[groups[run] + 1]):
            u, v, angle = ends[term, 0], ends[term, 1], weights[term] * durations[run]
            stay, hop = np.cos(angle), -1j * np.sin(angle)
            at_u, at_v = walker[u], walker[v]
            rate = -1j * weights[term] / (2 if u == v else 1)
            for node in range(size):
                from_u, from_v = onward[u, node], onward[v, node]
                gradients[run, node] += rate * (from_u * at_v + from_v * at_u)
                onward[u, node] = stay * from_u + hop * from_v
                onward[v, node] = stay * from_v + hop * from_u
            walker[u], walker[v] = stay * at_u - hop * at_v, stay * at_v - hop * at_u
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
    """To first order, what removing each run with each handover adds to the distance."""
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
