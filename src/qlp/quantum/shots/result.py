"""This module holds what ``sample`` and ``sweep_noise`` return, and measures their precision."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from qlp.arrays import Bools, Floats, Ints
from qlp.atomic import PathLike
from qlp.engine.ranking.pairs import Pairs, pair_keys
from qlp.engine.running.execution import Execution
from qlp.engine.walks.ties import tie_keys
from qlp.errors import QlpError, check_count
from qlp.methods.base import Fit
from qlp.methods.walk import Walk
from qlp.model.links import LinkList
from qlp.model.predictor import Predictor
from qlp.model.query import DEFAULT_TOP, Query
from qlp.network.direction import is_directed, true_node_count, undoubled
from qlp.network.graph import Network, reordered
from qlp.quantum.shots.counts import Outcome, shares_by_name
from qlp.random_streams import Stream, random_stream
from qlp.report.figures import save_figure
from qlp.report.quantum_plots import plot_noise_sweep, plot_shot_precision
from qlp.report.tables import Table, notebook_html
from qlp.validation.metrics import ScoreHistogram

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A precision curve has this many points for each factor of ten, down to ``_MIN_SHOTS`` shots. Both
# are chosen for the look of the plot.
_POINTS_PER_DECADE = 3
_MIN_SHOTS = 10
# The exact list runs this far past the top, so as to hold the pairs that tie with its last. This is
# a judgement that trades the time of the exact ranking against cutting a very large tie.
_ROOM_FOR_TIES = 10_000
# A curve is the mean of up to this many subsamples, and of fewer where they would hold more than
# ``_PAIRS_TO_SUBSAMPLE`` pairs in all. Both are judgements that trade time for smoothness.
_MAX_REPEATS = 20
_PAIRS_TO_SUBSAMPLE = 2_000_000

_DISCARDS = {
    Outcome.OTHER_PARITY: "other parity",
    Outcome.START_NODE: "start node",
    Outcome.KNOWN_LINK: "known links",
    Outcome.SAME_SIDE: "same side",
    Outcome.INVALID: "invalid (no single node)",
}
_ALWAYS_SHOWN = (Outcome.OTHER_PARITY, Outcome.START_NODE, Outcome.KNOWN_LINK)


def exact_top(
    network: Network, walk: Walk, weights: Floats | Ints, count: int, execution: Execution
) -> Pairs:
    """The best pairs by exact score, among those that touch a start node.

    The network is doubled if it is directed, and the pairs are positions in it.
    """
    size = true_node_count(network)
    starts = None if weights[:size].all() else np.flatnonzero(weights[:size])
    predictor = Predictor(network, walk)
    top = predictor.exact_pairs(Query(min(count, network.candidate_count), nodes=starts), execution)
    return top._replace(targets=top.targets + predictor.layout.target_offset)


def precision_at(
    top: int, scores: Floats, is_true: Bools, candidates: int, true_count: int
) -> float:
    """The expected share of true pairs in the top, with ties in random order.

    There are ``true_count`` true pairs. The rest of them are among the candidates that are not
    listed, which all tie at the bottom.

    >>> precision_at(2, np.array([3.0, 1, 1]), np.array([True, True, False]), 10, 2)
    0.75
    """
    _, tier, sizes = np.unique(-tie_keys(scores), return_inverse=True, return_counts=True)
    positives = np.append(
        np.bincount(tier[is_true], minlength=len(sizes)), true_count - is_true.sum()
    )
    negatives = np.append(sizes, candidates - len(scores)) - positives
    return float(ScoreHistogram(positives, negatives).precision_at(np.array([top]))[0])


@dataclass(frozen=True, eq=False)
class ShotData:
    """All that a finished run measured, from which its precision can be computed.

    Attributes:
        network: The network that was walked on, doubled if it is directed.
        shots: The shots of each start node.
        seen: Every pair that was hit, with its score.
        counts: How often each of those pairs was hit.
        held_out: The links that were hidden from the walk, if any.
    """

    network: Network
    walk: Walk
    shots: Ints
    seen: Pairs
    counts: Ints
    held_out: Ints | None
    seed: int
    threads: int | None

    def precision(self, top: int | None) -> dict[str, Any]:
        """See :meth:`Samples.precision`."""
        candidates, true_pairs = self._candidates(), None
        if self.held_out is not None:
            true_pairs = pair_keys(*self.held_out[self.shots[self.held_out].any(axis=1)].T)
        default_top = (
            min(DEFAULT_TOP, -(-candidates // 10)) if true_pairs is None else len(true_pairs)
        )
        top = min(top or default_top, candidates)

        execution = Execution.of(None, threads=self.threads)
        exact = exact_top(self.network, self.walk, self.shots, top + _ROOM_FOR_TIES, execution)
        exact_keys = pair_keys(exact.sources, exact.targets)
        if true_pairs is None:
            top = min(top, len(exact_keys))
            true_pairs = exact_keys[exact.scores >= exact.scores[:top].min(initial=np.inf)]
        if not len(true_pairs):
            raise QlpError(
                "There is no precision to measure: the start nodes have no "
                f"{'pair with a score' if self.held_out is None else 'held-out link'}. "
                "Choose more start nodes."
            )

        def precision_of(scores: Floats, is_true: Bools) -> float:
            return precision_at(top, scores, is_true, candidates, len(true_pairs))

        is_true = np.isin(pair_keys(self.seen.sources, self.seen.targets), true_pairs)
        shot_totals = self._shot_totals()
        random = random_stream(self.seed, Stream.SHOT_PRECISION)
        repeats = int(np.clip(_PAIRS_TO_SUBSAMPLE // max(1, len(is_true)), 1, _MAX_REPEATS))
        curves = np.empty((repeats, len(shot_totals)))
        for curve in curves:
            kept, counts = np.arange(len(is_true)), self.counts
            score_per_hit = self.seen.scores / self.counts
            for point, total in enumerate(shot_totals):
                # Keeping each shot at random gives the counts that a shorter run would have had.
                counts = random.binomial(counts, total / shot_totals[max(0, point - 1)])
                kept, counts = kept[counts > 0], counts[counts > 0]
                curve[point] = precision_of(counts * score_per_hit[kept], is_true[kept])
        return {
            "top": top,
            "against": "exact ranking" if self.held_out is None else "held-out links",
            "exact": precision_of(exact.scores, np.isin(exact_keys, true_pairs)),
            "shots": shot_totals[::-1],
            "precision": curves.mean(axis=0)[::-1].tolist(),
            "std": curves.std(axis=0)[::-1].tolist(),
        }

    def _candidates(self) -> int:
        """The number of candidate pairs that have a start node at one end."""
        network, is_start = self.network, self.shots > 0
        if is_directed(network):
            pairs = int(is_start.sum()) * (true_node_count(network) - 1)
            return pairs - int(is_start[network.links()[:, 0]].sum())
        unreached = reordered(network, np.flatnonzero(~is_start))
        return network.candidate_count - unreached.candidate_count

    def _shot_totals(self) -> list[int]:
        """The numbers of shots at which precision is measured, from the whole run down."""
        total = int(self.shots.sum())
        points = round(_POINTS_PER_DECADE * np.log10(max(1, total / _MIN_SHOTS)))
        return [round(total / 10 ** (point / _POINTS_PER_DECADE)) for point in range(points + 1)]


class Samples(LinkList):
    """The pairs that shots hit, best first: a sequence of ``(source, target, score)``.

    A pair hit c times in the sᵢ + sⱼ shots from its two ends scores c / (sᵢ + sⱼ), times (kᵢkⱼ)^¼
    for the normalised walk. On a perfect device its mean is the score that ``predict`` gives.

    Attributes:
        counts: How often each listed pair was hit, from either end.
        shots: The number of shots taken.
        shares: The share of them that was ``useful``, or discarded as ``other_parity``,
            ``start_node``, ``known_link``, ``same_side`` or ``invalid``.
        backend: Where the shots were taken.
        error_free: The share of shots in which no gate or readout is expected to fail; None if the
            device states no error rates.
        network: The network that was walked on, without any held-out links.
        method: The walk with its time, as text that can be given again.
        tuning: What was tried and how well it did; None if nothing was tuned.
        notes: What was chosen or discarded, and any warning, in sentences.
    """

    def __init__(
        self,
        data: ShotData,
        outcomes: Ints,
        top: int | None,
        backend: str,
        error_free: float | None,
        fit: Fit,
        notes: Sequence[str],
    ) -> None:
        listed = _ranking(data.seen, top)
        pairs = _start_first(data.seen.take(listed), data.shots)
        network = undoubled(data.network)
        pairs = pairs._replace(targets=pairs.targets % network.node_count)
        summary = _summary(outcomes, backend, len(data.counts))
        super().__init__(network, pairs, str(fit.method), (*fit.notes, summary, *notes))
        self.counts = data.counts[listed]
        self.shots = int(outcomes.sum())
        self.shares = shares_by_name(outcomes)
        self.backend = backend
        self.error_free = error_free
        self.tuning = fit.tuning
        self._data = data

    @property
    def shots_by_node(self) -> dict[Hashable, int]:
        """A mapping from each start node to the number of shots that it got."""
        shots = self._data.shots[: self.network.node_count].tolist()
        return {node: count for node, count in zip(self.network.nodes, shots, strict=True) if count}

    def _columns(self, rows: slice) -> dict[str, list[Any]]:
        table = super()._columns(rows)
        scores = table.pop("score")
        return table | {"count": self.counts[rows].tolist(), "score": scores}

    def precision(self, top: int | None = None) -> dict[str, Any]:
        """Measure the precision of the top pairs against the number of shots.

        Shorter runs are imitated by subsampling this one. The true pairs are the held-out links or,
        if none were held out, the top of the exact ranking. Ties count at their expected value.

        Args:
            top: How many pairs to measure precision over. By default this is the number of held-out
                links or, if there are none, the length of the usual list of ``predict``, but at
                most a tenth of the candidates.

        Returns:
            A dict of ``top``; ``against``, which names the true pairs; ``exact``, the precision of
                the exact ranking; and the lists ``shots``, ``precision`` and its ``std`` over
                subsamples.

        Raises:
            QlpError: If no true pair has a start node at either end.
        """
        return self._data.precision(None if top is None else check_count("top", top))

    def plot(self, path: PathLike | None = None, *, top: int | None = None) -> Figure:
        """Plot :meth:`precision` against the number of shots.

        Args:
            path: A .png, .svg or .pdf file to save the figure in.
            top: How many pairs to measure precision over, as in :meth:`precision`.

        Returns:
            The Matplotlib figure.
        """
        figure = plot_shot_precision({f"Shots ({self.backend})": self.precision(top)}, self.method)
        if path is not None:
            save_figure(figure, path)
        return figure


def _ranking(pairs: Pairs, top: int | None) -> Ints:
    """The indices of the best pairs, by falling score. Ties stay in the order of their names."""
    keys = -tie_keys(pairs.scores)
    if top is None or top >= len(keys):
        return np.argsort(keys, kind="stable")
    near = np.flatnonzero(keys <= np.partition(keys, top - 1)[top - 1])
    return near[np.argsort(keys[near], kind="stable")[:top]]


def _start_first(pairs: Pairs, shots: Ints) -> Pairs:
    """Orient the pairs so that, where only one end is a start node, it is the source."""
    swap = (shots == 0)[pairs.sources]
    sources, targets, scores = pairs
    return Pairs(np.where(swap, targets, sources), np.where(swap, sources, targets), scores)


def _summary(outcomes: Ints, backend: str, pairs: int) -> str:
    total = int(outcomes.sum())
    discards = ", ".join(
        f"{outcomes[outcome] / total:.1%} {reason}"
        for outcome, reason in _DISCARDS.items()
        if outcomes[outcome] or outcome in _ALWAYS_SHOWN
    )
    return (
        f"Of {total:,} shots ({backend}), {outcomes[Outcome.USEFUL]:,} were useful "
        f"({outcomes[Outcome.USEFUL] / total:.1%}) and hit {pairs:,} pairs. Discarded: {discards}."
    )


class NoiseSweep:
    """The same run at several error rates.

    Attributes:
        samples: The :class:`Samples` of each rate, from the lowest.
        method: The walk with its time, as text that can be given again.
    """

    def __init__(self, samples: dict[float, Samples], top: int | None) -> None:
        self.samples = samples
        self.method = next(iter(samples.values())).method
        self._curves = {rate: run.precision(top) for rate, run in samples.items()}

    def to_dict(self) -> dict[str, list[Any]]:
        """Summarise the runs as columns, with one entry for each error rate.

        Returns:
            The lists ``noise``; the ``error_free``, ``useful`` and ``invalid`` shares of the shots;
                and the ``precision`` with all the shots.
        """
        runs = self.samples.values()
        return {
            "noise": list(self.samples),
            "error_free": [run.error_free for run in runs],
            "useful": [run.shares["useful"] for run in runs],
            "invalid": [run.shares["invalid"] for run in runs],
            "precision": [curve["precision"][-1] for curve in self._curves.values()],
        }

    def plot(self, path: PathLike | None = None) -> Figure:
        """Plot precision against the number of shots, and against the error rate.

        Args:
            path: A .png, .svg or .pdf file to save the figure in.

        Returns:
            The Matplotlib figure.
        """
        figure = plot_noise_sweep(self._curves, self.to_dict()["error_free"], self.method)
        if path is not None:
            save_figure(figure, path)
        return figure

    def _table(self) -> Table:
        columns, curve = self.to_dict(), next(iter(self._curves.values()))
        rows = [
            [f"{rate:g}", *(f"{share:.3f}" for share in shares)]
            for rate, *shares in zip(*columns.values(), strict=True)
        ]
        note = (
            f"Precision is that of the top {curve['top']:,} against the {curve['against']}; "
            f"exact scores give {curve['exact']:.3f}."
        )
        return Table(f"{self.method}, {curve['shots'][-1]:,} shots a level", [*columns], rows, note)

    def __repr__(self) -> str:
        return repr(self._table())

    def _repr_html_(self) -> str:
        return notebook_html([self._table()], [])
