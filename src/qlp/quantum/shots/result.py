"""What ``sample`` returns."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qlp.arrays import Ints
from qlp.atomic import PathLike
from qlp.engine.ranking.links import LinkList
from qlp.engine.ranking.pairs import Pairs
from qlp.engine.walks.ties import tie_keys
from qlp.errors import check_count
from qlp.methods.base import Fit
from qlp.network.direction import undoubled
from qlp.quantum.shots.outcomes import Outcome, shares_by_name
from qlp.quantum.shots.precision import Experiment
from qlp.report.figures import save_figure
from qlp.report.quantum_plots import plot_shot_precision

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DISCARDS = {
    Outcome.OTHER_PARITY: "other parity",
    Outcome.START_NODE: "start node",
    Outcome.KNOWN_LINK: "known links",
    Outcome.SAME_SIDE: "same side",
    Outcome.INVALID: "invalid (no single node)",
}
_ALWAYS_SHOWN = (Outcome.OTHER_PARITY, Outcome.START_NODE, Outcome.KNOWN_LINK)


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
        experiment: Experiment,
        outcomes: Ints,
        top: int | None,
        backend: str,
        error_free: float | None,
        fit: Fit,
        notes: Sequence[str],
    ) -> None:
        listed = _ranking(experiment.seen, top)
        pairs = _start_first(experiment.seen.take(listed), experiment.shots)
        network = undoubled(experiment.network)
        pairs = pairs._replace(targets=pairs.targets % network.node_count)
        summary = _summary(outcomes, backend, len(experiment.counts))
        super().__init__(network, pairs, str(fit.method), (*fit.notes, summary, *notes))
        self.counts = experiment.counts[listed]
        self.shots = int(outcomes.sum())
        self.shares = shares_by_name(outcomes)
        self.backend = backend
        self.error_free = error_free
        self.tuning = fit.tuning
        self._experiment = experiment

    @property
    def shots_by_node(self) -> dict[Hashable, int]:
        """The shots that each start node got."""
        shots = self._experiment.shots[: self.network.node_count].tolist()
        return {node: count for node, count in zip(self.network.nodes, shots, strict=True) if count}

    def _columns(self, rows: slice) -> dict[str, list[Any]]:
        table = super()._columns(rows)
        scores = table.pop("score")
        return table | {"count": self.counts[rows].tolist(), "score": scores}

    def precision(self, top: int | None = None) -> dict[str, Any]:
        """The precision of the top pairs as the shots grow, found by thinning this run.

        The right pairs are the held-out links, and ``top`` is by default their number. If none were
        held out, they are the top of the exact ranking. Ties count at their expected value.

        Returns:
            ``top``; ``against``, which names the right pairs; ``exact``, the precision of the exact
            ranking; and the lists ``shots``, ``precision`` and its ``std`` over thinnings.
        """
        return self._experiment.precision(None if top is None else check_count("top", top))

    def plot(self, path: PathLike | None = None, *, top: int | None = None) -> Figure:
        """Draw :meth:`precision`, and save it as .png, .svg or .pdf if a path is given."""
        figure = plot_shot_precision({f"Shots ({self.backend})": self.precision(top)}, self.method)
        if path is not None:
            save_figure(figure, path)
        return figure


def _ranking(pairs: Pairs, top: int | None) -> Ints:
    """The places of the best pairs, by falling score. Ties keep their order, that of the names."""
    keys = -tie_keys(pairs.scores)
    if top is None or top >= len(keys):
        return np.argsort(keys, kind="stable")
    near = np.flatnonzero(keys <= np.partition(keys, top - 1)[top - 1])
    return near[np.argsort(keys[near], kind="stable")[:top]]


def _start_first(pairs: Pairs, shots: Ints) -> Pairs:
    """Where only one end of a pair is a start node, it is the source."""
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
