"""What ``explain`` returns."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from html import escape
from typing import TYPE_CHECKING, Any

from qlp.atomic import PathLike
from qlp.model.explanation import wording
from qlp.model.explanation.evidence import Evidence
from qlp.model.explanation.ranks import Rank
from qlp.report.explanation_plots import TimeCurve, plot_pair
from qlp.report.figures import save_figure
from qlp.report.tables import notebook_html

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Explanation:
    """Why a pair has its score.

    The paths' contributions and ``longer_walks`` add up to ``amplitude`` for a walk, and to
    ``score`` for the other methods that are sums over paths.

    Attributes:
        method: The method with all its parameters, as text that can be given again.
        rank: 1 + the number of candidates that score higher.
        ties: The number of other candidates with the same score.
        exact_rank: Whether ``rank`` and ``ties`` were counted, and not estimated from a sample.
        candidates: The number of pairs that could be predicted.
        paths: Every path of length 2 or 3 that the method counts, strongest first, as
            ``(nodes, contribution)``. For any other method, all, with None as the contribution.
        longer_walks: What all walks of length 4 or more add; None if the method counts none.
        amplitude: For a walk, −cos(Ht)ᵢⱼ or −sin(Ht)ᵢⱼ; otherwise None.
        over_time: For a walk, ``(time, score)`` at evenly spaced times; otherwise empty.
        lifts: Under blend, what each group of evidence adds to the log-odds of a typical pair,
            the largest first; otherwise empty.
        notes: What was chosen or assumed, in sentences.
    """

    def __init__(
        self,
        evidence: Evidence,
        method: str,
        rank: Rank,
        candidates: int,
        curve: TimeCurve | None,
        notes: Sequence[str],
        labels: Mapping[str, str] | None = None,
    ) -> None:
        self.source = evidence.source
        self.target = evidence.target
        self.score = evidence.score
        self.method = method
        self.rank, self.ties, self.exact_rank = rank
        self.candidates = candidates
        self.paths = evidence.paths
        self.longer_walks = evidence.longer_walks
        self.amplitude = evidence.amplitude
        self.over_time = tuple(zip(curve.times, curve.scores, strict=True)) if curve else ()
        self.lifts = evidence.lifts
        self.notes = tuple(notes)
        self._labels = labels
        self._evidence = evidence if labels is None else _labelled(evidence, labels)
        self._curve = curve if curve and any(curve.scores) else None

    def to_dict(self) -> dict[str, Any]:
        """Everything, as the plain data that ``qlp explain --json`` prints."""
        plain: dict[str, Any] = {
            key: value for key, value in vars(self).items() if key[0] != "_"
        } | {
            "source": _plain(self.source),
            "target": _plain(self.target),
            "paths": [
                {"nodes": list(map(_plain, nodes)), "contribution": contribution}
                for nodes, contribution in self.paths
            ],
            "over_time": [{"time": time, "score": score} for time, score in self.over_time],
            "notes": list(self.notes),
        }
        if (labels := self._labels) is not None:
            for end in ("source", "target"):
                plain[f"{end}_label"] = labels.get(str(plain[end]), str(plain[end]))
            for path in plain["paths"]:
                path["labels"] = [labels.get(name, name) for name in map(str, path["nodes"])]
        return plain

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the strongest paths and a walk's score over time; save as .png, .svg or .pdf."""
        shown = self._evidence
        figure = plot_pair(shown.source, shown.target, wording.routes(shown), self._curve)
        if path is not None:
            save_figure(figure, path)
        return figure

    def _headline(self) -> str:
        place = f"{self.rank:,}" if self.exact_rank else f"about {float(f'{self.rank:.2g}'):,.0f}"
        joint = "→" if self._evidence.directed else "–"
        source, target = (_in_full(node, self._labels or {}) for node in (self.source, self.target))
        text = f"{source} {joint} {target} scores {self.score:.6g} under {self.method}: "
        text += f"rank {place} of {self.candidates:,}"
        if self.ties and self.exact_rank:
            text += f", tied with {self.ties:,} other {'pair' if self.ties == 1 else 'pairs'}"
        return f"{text}."

    def _closing(self) -> list[str]:
        return [wording.over_time(self._curve.times, self._curve.scores)] if self._curve else []

    def __repr__(self) -> str:
        table = wording.paths_table(self._evidence)
        opening = "\n".join([self._headline(), *wording.findings(self._evidence)])
        body = [] if table is None else [repr(table).removeprefix(f"{table.title}\n")]
        return "\n\n".join([opening, *body, *self._closing()])

    def _repr_html_(self) -> str:
        table = wording.paths_table(self._evidence)
        opening = f"<p><b>{escape(self._headline())}</b></p>"
        sentences = [" ".join(wording.findings(self._evidence)), *self._closing(), *self.notes]
        body = notebook_html([] if table is None else [table], sentences)
        return f'<div class="tex2jax_ignore mathjax_ignore">{opening}{body}</div>'


def _labelled(evidence: Evidence, labels: Mapping[str, str]) -> Evidence:
    """The evidence as it is shown. A label that two nodes share comes with the id."""
    uses = Counter(labels.values())

    def shown(node: Hashable) -> str:
        label = labels.get(str(node), str(node))
        return _in_full(node, labels) if uses[label] > 1 else label

    return replace(
        evidence,
        source=shown(evidence.source),
        target=shown(evidence.target),
        paths=tuple(p._replace(nodes=tuple(map(shown, p.nodes))) for p in evidence.paths),
        nearest=tuple(map(shown, evidence.nearest)),
    )


def _in_full(node: Hashable, labels: Mapping[str, str]) -> str:
    label = labels.get(str(node), str(node))
    return label if label == str(node) else f"{label} ({node})"


def _plain(node: Hashable) -> str | int:
    return node if isinstance(node, str | int) else str(node)
