"""The panels of an evaluation's plots: which curves each shows, with its labels and caption."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from qlp.errors import QlpError
from qlp.evaluation.measurements import Measurements
from qlp.evaluation.summary import mean_curve
from qlp.evaluation.text import deciding_metric
from qlp.report.evaluation_plots import Line, Panel
from qlp.validation.tuning import Tuning

KINDS = ("all", "precision", "roc", "pr", "time", "per-node", "rounds")
# For each kind of curve: its title and the labels of its two axes, and then its caption.
_CURVES = {
    "precision": (
        ("Precision over rank", "Rank", "Cumulative precision"),
        "The share of test links among the pairs up to each rank.",
    ),
    "pr": (
        ("Precision-recall", "Recall", "Precision"),
        "Precision where the list first holds a given share of the test links.",
    ),
    "roc": (
        ("ROC", "False positive rate", "True positive rate"),
        "A straight stretch is a tie, such as the pairs that no path joins.",
    ),
}
# Results hold methods as text. These match a walk whose time is given, and one whose time is tuned.
_TIMED_WALK = re.compile(r"(?P<walk>n?qlp-(even|odd)):time=(?P<time>[\d.e+-]+)(?P<rest>,.+)?")
_TUNED_WALK = re.compile(r"auto|n?qlp-(even|odd)(:(?!time=).+)?")


def panels_of(evaluation: Measurements, kind: str) -> list[tuple[Panel, str]]:
    """The panels that a kind of plot shows, each with its caption."""
    methods = [result.method for result in evaluation.methods]
    check_kind(kind, methods, evaluation.per_node, evaluation.rounds)
    found = []
    if kind in ("all", "rounds") and evaluation.rounds is not None:
        found.append(_rounds_panel(evaluation))
    for name, (labels, caption) in _CURVES.items():
        if kind in ("all", name) and evaluation.per_node is None:
            lines = [
                Line(result.method, place, asdict(getattr(result, f"{name}_curve")))
                for place, result in enumerate(evaluation.methods)
            ]
            found.append((Panel(*labels, lines), caption))
    if kind in ("all", "time"):
        found += _tuned_times(evaluation) + _given_times(evaluation)
    band = " Bands are one standard deviation over the folds." if evaluation.folds > 1 else ""
    found = [(panel, caption + band) for panel, caption in found]
    if kind in ("all", "per-node") and evaluation.per_node is not None:
        found = [_degree_panel(evaluation, name) for name in ("Recall", "NDCG")] + found
    if not found:
        raise QlpError("There is no walk time to plot: the network gave too little to tune on.")
    return found


def check_kind(kind: str, methods: Sequence[str], per_node: int | None, rounds: int | None) -> None:
    """Refuse a kind of plot that is unknown, or that these methods and options cannot give."""
    if kind not in KINDS:
        raise QlpError(f"There is no plot of kind {kind!r}. The kinds are {', '.join(KINDS)}.")
    if kind in _CURVES and per_node is not None:
        raise QlpError(f"The plot {kind!r} is of the list of all pairs. Leave out `per_node`.")
    if (kind == "per-node" and per_node is None) or (kind == "rounds" and rounds is None):
        raise QlpError(f"The plot {kind!r} needs an evaluation with `{kind.replace('-', '_')}`.")
    timed = [match.group("walk", "rest") for match in map(_TIMED_WALK.fullmatch, methods) if match]
    varies = len(set(timed)) < len(timed) or any(map(_TUNED_WALK.fullmatch, methods))
    if kind == "time" and not varies:
        raise QlpError(
            "There is no walk time to plot. Evaluate a walk with its time left out, such as "
            "nqlp-odd, or one walk at several times."
        )


def _rounds_panel(evaluation: Measurements) -> tuple[Panel, str]:
    lines = []
    for place, result in enumerate(evaluation.methods):
        assert result.rounds is not None
        learning, first_list = result.rounds.with_learning, result.rounds.without_learning
        lines.append(Line(result.method, place, asdict(learning)))
        label = f"{result.method}, without learning"
        lines.append(Line(label, place, asdict(first_list), is_baseline=True))
    title = f"Learning from rounds of {evaluation.batch:,} tests"
    caption = "Without learning, the first list is tested from the top down."
    return Panel(title, "Tests spent", "Test links found", lines, highest=math.inf), caption


def _degree_panel(evaluation: Measurements, metric: str) -> tuple[Panel, str]:
    """The panel of a measure of each node's own list, which shows who is served well."""
    lines = [
        Line(result.method, place, asdict(getattr(result.per_node, f"{metric.lower()}_curve")))
        for place, result in enumerate(evaluation.methods)
    ]
    name = f"{metric}@{evaluation.per_node}"
    panel = Panel(f"{name} by degree", "Training links of a node", name, lines, dots=True)
    return panel, "Each point is the mean of a group of nodes that have about as many links."


def _time_curves(tuning: Tuning) -> dict[str, list[tuple[float, float]]]:
    """For each walk, the times that were tried and their quality.

    If other parameters were tuned too, they are held at the values that were tried at most times.
    """
    points = defaultdict(list)
    for setting, quality in zip(tuning.settings, tuning.quality, strict=True):
        if timed := _TIMED_WALK.fullmatch(setting):
            points[timed["walk"], timed["rest"]].append((float(timed["time"]), quality))
    curves: dict[str, list[tuple[float, float]]] = {}
    for (walk, _), curve in points.items():
        curves[walk] = max(curves.get(walk, []), sorted(curve), key=len)
    return curves


def _tuned_times(evaluation: Measurements) -> list[tuple[Panel, str]]:
    """The panel of the times that tuning tried, if any.

    Each fold scales the same grid to its own network, so times are averaged point by point. A fold
    may have looked beyond the end of the grid, and those points are left out.
    """
    lines, spare_style = [], len(evaluation.methods)
    for place, result in enumerate(evaluation.methods):
        walks = defaultdict(list)
        for tuning in result.tunings:
            for walk, points in _time_curves(tuning).items():
                walks[walk].append(points)
        for walk, folds in walks.items():
            shared = min(map(len, folds))
            times, qualities = np.moveaxis(np.array([points[:shared] for points in folds]), 2, 0)
            curve = asdict(mean_curve(times.mean(axis=0), list(qualities)))
            if result.method.startswith(walk):
                lines.append(Line(result.method, place, curve))
            else:
                lines.append(Line(f"{result.method}: {walk}", spare_style, curve))
                spare_style += 1
    labels = "Quality against walk time", "Walk time", "Quality in tuning"
    caption = "What tuning maximises, on links held out from the training links."
    return [(Panel(*labels, lines, dots=True), caption)] if lines else []


def _given_times(evaluation: Measurements) -> list[tuple[Panel, str]]:
    """The panel of the walks that were asked for at several times, if any."""
    walks = defaultdict(list)
    for result in evaluation.methods:
        if timed := _TIMED_WALK.fullmatch(result.method):
            metric = result.per_node.ndcg if result.per_node else result.auc_pr
            assert metric is not None
            point = float(timed["time"]), metric.mean, metric.std
            walks[timed["walk"] + (timed["rest"] or "")].append(point)
    lines = [
        Line(
            walk, style, dict(zip(("x", "mean", "std"), np.transpose(sorted(points)), strict=True))
        )
        for style, (walk, points) in enumerate(walks.items(), start=len(evaluation.methods) + 2)
        if len(points) > 1
    ]
    name = deciding_metric(evaluation)
    panel = Panel(f"{name} against walk time", "Walk time", name, lines, dots=True)
    return [(panel, "The walks that were given a time, on the test links.")] if lines else []
