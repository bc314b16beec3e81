"""This module runs Clenshaw's recurrence on a sparse vector, and bounds the error of doing so.

At each step, entries below ε√k are dropped, where k is the node's degree. Dropping the vector dₙ at
step n changes the result by Tₙ(H/λ)dₙ. Two bounds hold for entry i of that change, and each step
takes the smaller:

- ‖dₙ‖₂, because ‖Tₙ(H/λ)‖₂ ≤ 1;
- ε·gₙ(i), where gₙ ≥ |Tₙ(H/λ)|√k entry by entry. This one wins in the last steps, where very many
  tiny entries are dropped but cannot meet in one node.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from qlp.arrays import LANES, Floats, Ints
from qlp.compiling import bare_kernel
from qlp.engine.running.fingerprints import job_part
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.local import SparseAccumulator, clear, emit_column, spread
from qlp.engine.walks.scoring import Collector, Entries, ScanRequest, Scorer, Sink, blocks_of
from qlp.engine.walks.series import for_candidates, leading_term
from qlp.network.layout import Graph, largest_after, weights_of

# The counted work of following one link, which is an estimate of its time in seconds. It decides
# between this recurrence and the dense one, and so must stay.
WORK_PER_VISIT = 8e-9
# The fixed cost of starting and finishing a column, estimated in visits.
_VISITS_PER_COLUMN = 200
# The work of a column is counted on this many, by judgement. More would cost more than they tell.
_PROBES = 64
# gₙ grows geometrically, so it is of use only in the last few steps.
_LOCAL_STEPS = 7


def error_gains(hamiltonian: Hamiltonian, steps: int = 0) -> Floats:
    """For each column, by how much an error can grow in the square root of a later row's score.

    The result has shape (nodes, 1 + steps). Its first column is the factor on an error in an
    amplitude. Column n is the factor on the threshold ε of step n.
    """
    factors, adjacency = hamiltonian.factors, hamiltonian.network.adjacency
    roots = hamiltonian.outer_factors
    bounds = [np.sqrt(np.diff(adjacency.indptr))]
    for order in range(steps):  # Tₙ's recurrence, without its cancellation
        image = factors * (adjacency @ (factors * bounds[-1])) / hamiltonian.radius
        bounds.append(2 * image + bounds[-2] if order else image)
    return np.column_stack([roots * largest_after(roots * bound) for bound in [1, *bounds[1:]]])


class _Recurrence(NamedTuple):
    """The settings of the sparse recurrence, as kernels read them.

    Attributes:
        factors: The Hamiltonian's factors s.
        gains: The result of :func:`error_gains`.
        series: The Chebyshev coefficients, in units of the leading term.
        radius: The bound λ on the spectral radius.
        thresholds: The ε of each step.
        most_visits: How many links a column may visit before it is given up.
        squared: Whether the score is f(H)ᵢⱼ² / (sᵢsⱼ), and not f(H)ᵢⱼ.
    """

    factors: Floats
    gains: Floats
    series: Floats
    radius: float
    thresholds: Floats
    most_visits: float
    squared: bool


@bare_kernel
def _column(
    graph: Graph,
    weights: Floats | None,
    recurrence: _Recurrence,
    column: int,
    accumulator: SparseAccumulator,
    kept_nodes: Ints,
    kept_values: Floats,
) -> tuple[int, float, int]:
    """Run the recurrence from one node, and leave f(H)ᵢⱼ / sᵢ in the accumulator.

    ``kept_nodes`` and ``kept_values`` are working memory for the two latest sparse vectors. Returns
    the number of positions in use, the bound on the error and the number of links visited. The
    bound is infinite if the column was given up.
    """
    factors, gains, series, radius, thresholds, most_visits, _ = recurrence
    values, seen, touched = accumulator
    starts = graph.starts
    # These count the entries of bₙ₊₁ and bₙ₊₂. Each is kept in the row of its order's parity.
    newer_count = older_count = 0
    error, visits, used = 0.0, 0, 0
    for order in range(len(series) - 1, -1, -1):
        own, newer = order % 2, 1 - order % 2
        touched[0], seen[column], used = column, 1, 1
        values[column] = series[order] / factors[column]
        for place in range(older_count):
            node = kept_nodes[own, place]
            values[node] -= kept_values[own, place]
            touched[used] = node
            used += 1 - seen[node]
            seen[node] = 1
        multiplier = (2.0 if order else 1.0) / radius
        for place in range(newer_count):
            node = kept_nodes[newer, place]
            visits += int(starts[node + 1]) - int(starts[node]) + 2
            if visits > most_visits:
                return used, np.inf, visits
            amount = multiplier * factors[node] ** 2 * kept_values[newer, place]
            used = spread(graph, weights, node, amount, 0, accumulator, used)
        if order == 0:
            break
        dropped, count, threshold = 0.0, 0, thresholds[order]
        for place in range(used):
            node = touched[place]
            square = (values[node] * factors[node]) ** 2
            # Dropping an entry adds its square to the squared error, and keeping it costs as many
            # visits as its node has links.
            keep = square > threshold**2 * (starts[node + 1] - starts[node])
            kept_nodes[own, count], kept_values[own, count] = node, values[node]
            values[node], seen[node] = 0.0, 0
            count += keep
            dropped += 0.0 if keep else square
        newer_count, older_count = count, newer_count
        by_entry = threshold * gains[column, order] if order < gains.shape[1] else np.inf
        error += min(np.sqrt(dropped) * gains[column, 0], by_entry)
    return used, error, visits


@bare_kernel
def _fill(
    graph: Graph,
    weights: Floats | None,
    recurrence: _Recurrence,
    unit: float,
    block: Ints,
    once: bool,
    scratch: tuple[SparseAccumulator, Ints, Floats],
    errors: Floats,
    sink: Sink,
) -> int:
    """Score the columns of a block into the sink, and return the number of entries written.

    ``unit`` is the unit of the series, and ``errors`` gets the error bound of each column.
    """
    accumulator, kept_nodes, kept_values = scratch
    values, factors = accumulator.values, recurrence.factors
    count = 0
    for lane, column in enumerate(block):
        used, error, _ = _column(
            graph, weights, recurrence, column, accumulator, kept_nodes, kept_values
        )
        for row in accumulator.touched[:used]:
            value = values[row] * factors[row] * unit if error < np.inf else 0.0
            squared = value * value / (factors[row] * factors[column])
            values[row] = squared if recurrence.squared else value
        count = emit_column(
            accumulator, used, column, lane, (column + 1) * once, graph, sink, count
        )
        errors[lane] = error * unit
    return count


@job_part("SparseSeriesScorer")
class SparseSeriesScorer(Scorer):
    """A series that drops entries below ``threshold``, and reports each column's error bound.

    A column that would take more than ``most_work`` is given up, with an infinite error.
    """

    unkeyed = ("_whole_series",)

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        series: Floats,
        radius: float,
        squared: bool,
        threshold: float,
        most_work: float = np.inf,
    ) -> None:
        super().__init__(hamiltonian.network, np.inf, 40 * hamiltonian.network.node_count)
        self._weights = weights_of(hamiltonian.network)
        self._unit = leading_term(series)
        self._whole_series = series / self._unit
        bounded = most_work < np.inf  # only a screen gives up, and only its errors are read
        self._recurrence = _Recurrence(
            hamiltonian.factors,
            error_gains(hamiltonian, _LOCAL_STEPS if bounded else 0),
            for_candidates(series) / self._unit,
            radius,
            # An entry that is dropped earlier has more steps to grow in, so its threshold is lower.
            threshold / self._unit / np.arange(len(series)).clip(1, _LOCAL_STEPS + 1),
            most_work / WORK_PER_VISIT,
            squared,
        )

    def cheaper_than(self, work: float, columns: Ints) -> bool:
        """Whether a column takes less than ``work``, going by an even sample of the columns.

        If so, the work is kept as ``column_work``. It is counted and not timed, so that every run
        makes the same choice.
        """
        probes = columns[(np.arange(_PROBES) * 2 + 1) * len(columns) // (2 * _PROBES)]
        allowed = work * _PROBES / WORK_PER_VISIT
        most = min(self._recurrence.most_visits, allowed)
        recurrence = self._recurrence._replace(most_visits=most)
        accumulator, *kept = self._scratch()
        visits = 0
        for column in probes:
            used, _, spent = _column(
                self.graph, self._weights, recurrence, column, accumulator, *kept
            )
            clear(accumulator, used)
            visits += spent + _VISITS_PER_COLUMN
            if visits > allowed:
                return False
        self.column_work = visits * WORK_PER_VISIT / _PROBES
        return True

    def _scratch(self) -> Any:
        shape = (2, self.size + 1)
        return SparseAccumulator.empty(self.size), np.empty(shape, np.uint32), np.empty(shape)

    def scan(self, columns: Ints, request: ScanRequest) -> Iterator[Entries]:
        collector = Collector(self, request)
        scratch, errors = self._scratch(), np.empty(LANES)
        recurrence = self._recurrence
        if request.links:
            recurrence = recurrence._replace(series=self._whole_series)
        for block in blocks_of(columns):
            count = _fill(
                self.graph,
                self._weights,
                recurrence,
                self._unit,
                block,
                request.once,
                scratch,
                errors,
                collector.open(),
            )
            # The margin stands for round-off, which is some millions of times smaller.
            bounds = errors[: len(block)] + 1e-9 * self._unit * self._recurrence.gains[block, 0]
            yield collector.close(block, count)._replace(errors=bounds)
