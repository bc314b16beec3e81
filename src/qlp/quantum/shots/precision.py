"""How good the list from a number of shots is, beside the exact ranking."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qlp.arrays import Bools, Floats, Ints
from qlp.engine.ranking.pairs import Pairs, pair_keys
from qlp.engine.running.execution import Execution
from qlp.engine.walks.ties import tie_keys
from qlp.errors import QlpError
from qlp.methods.walk import Walk
from qlp.model.selection import DEFAULT_TOP, Selection
from qlp.network.direction import is_directed, true_node_count
from qlp.network.graph import Network, reordered
from qlp.network.layout import Layout
from qlp.validation.metrics import Tiers

_POINTS_A_DECADE = 3
_FEWEST_SHOTS = 10
# The exact list runs this far past the judged ranks, to take in the ties of the last.
_ROOM_FOR_TIES = 10_000
_MOST_REPEATS = 20
_PAIRS_TO_THIN = 2_000_000


def exact_top(
    network: Network, walk: Walk, weights: Floats | Ints, count: int, execution: Execution
) -> Pairs:
    """The best pairs by exact score, among those that touch a start node."""
    size = true_node_count(network)
    starts = None if weights[:size].all() else np.flatnonzero(weights[:size])
    selection, layout = (
        Selection(min(count, network.candidate_count), nodes=starts),
        Layout.of(network),
    )
    top = selection.pick(layout, walk.scorer(layout.network, selection.columns), execution)
    return top._replace(targets=top.targets + layout.target_offset)


def precision_at(top: int, scores: Floats, right: Bools, candidates: int, truths: int) -> float:
    """The expected share of right pairs in the top, with ties in random order.

    The candidates that are not listed tie at the bottom, and hold the rest of the truths.

    >>> precision_at(2, np.array([3.0, 1, 1]), np.array([True, True, False]), 10, 2)
    0.75
    """
    _, tier, sizes = np.unique(-tie_keys(scores), return_inverse=True, return_counts=True)
    positives = np.append(np.bincount(tier[right], minlength=len(sizes)), truths - right.sum())
    negatives = np.append(sizes, candidates - len(scores)) - positives
    return float(Tiers(positives, negatives).precision_at(np.array([top]))[0])


@dataclass(frozen=True, eq=False)
class Experiment:
    """A finished run: every pair that it saw and how often, and the links that it was not shown."""

    network: Network
    walk: Walk
    shots: Ints
    seen: Pairs
    counts: Ints
    hidden: Ints | None
    seed: int
    threads: int | None

    def precision(self, top: int | None) -> dict[str, Any]:
        """See :meth:`Samples.precision`."""
        candidates, truths = self._candidates(), None
        if self.hidden is not None:
            truths = pair_keys(*self.hidden[self.shots[self.hidden].any(axis=1)].T)
        usual = min(DEFAULT_TOP, -(-candidates // 10)) if truths is None else len(truths)
        top = min(top or usual, candidates)

        execution = Execution.of(None, threads=self.threads)
        exact = exact_top(self.network, self.walk, self.shots, top + _ROOM_FOR_TIES, execution)
        exact_keys = pair_keys(exact.sources, exact.targets)
        if truths is None:
            top = min(top, len(exact_keys))
            truths = exact_keys[exact.scores >= exact.scores[:top].min(initial=np.inf)]
        if not len(truths):
            raise QlpError(
                "There is no precision to measure: the start nodes have no "
                f"{'pair with a score' if self.hidden is None else 'held-out link'}. "
                "Choose more start nodes."
            )

        def judge(scores: Floats, right: Bools) -> float:
            return precision_at(top, scores, right, candidates, len(truths))

        right = np.isin(pair_keys(self.seen.sources, self.seen.targets), truths)
        budgets = self._budgets()
        random = np.random.default_rng([self.seed, 5])
        repeats = int(np.clip(_PAIRS_TO_THIN // max(1, len(right)), 1, _MOST_REPEATS))
        curves = np.empty((repeats, len(budgets)))
        for curve in curves:
            kept, counts = np.arange(len(right)), self.counts
            worth = self.seen.scores / self.counts
            for point, budget in enumerate(budgets):
                # Keeping each shot by chance gives just what a shorter run would have given.
                counts = random.binomial(counts, budget / budgets[max(0, point - 1)])
                kept, counts = kept[counts > 0], counts[counts > 0]
                curve[point] = judge(counts * worth[kept], right[kept])
        return {
            "top": top,
            "against": "exact ranking" if self.hidden is None else "held-out links",
            "exact": judge(exact.scores, np.isin(exact_keys, truths)),
            "shots": budgets[::-1],
            "precision": curves.mean(axis=0)[::-1].tolist(),
            "std": curves.std(axis=0)[::-1].tolist(),
        }

    def _candidates(self) -> int:
        """The candidates that a shot could hit."""
        network, is_start = self.network, self.shots > 0
        if is_directed(network):
            pairs = int(is_start.sum()) * (true_node_count(network) - 1)
            return pairs - int(is_start[network.links()[:, 0]].sum())
        unreached = reordered(network, np.flatnonzero(~is_start))
        return network.candidate_count - unreached.candidate_count

    def _budgets(self) -> list[int]:
        """Numbers of shots, from all of them down."""
        total = int(self.shots.sum())
        points = round(_POINTS_A_DECADE * np.log10(max(1, total / _FEWEST_SHOTS)))
        return [round(total / 10 ** (point / _POINTS_A_DECADE)) for point in range(points + 1)]
