"""The panels of an evaluation's plots: which curves each shows, with its labels and caption."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from qlp.errors import QlpError
from qlp.evaluation.measurements import Measurements
from qlp.evaluation.summary import mean_curve
from qlp.report.evaluation_plots import Line, Panel

KINDS = ("all", "precision", "roc", "pr", "time")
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
_TUNED_WALK = re.compile(r"auto|n?qlp-(even|odd)(:half_life=[^,]+)?")


def panels_of(evaluation: Measurements, kind: str) -> list[tuple[Panel, str]]:
    """The panels that a kind of plot shows, each with its caption."""
    check_kind(kind, [result.method for result in evaluation.methods])
    found = []
    for name, (labels, caption) in _CURVES.items():
        if kind in ("all", name):
            lines = [
                Line(result.method, place, asdict(getattr(result, f"{name}_curve")))
                for place, result in enumerate(evaluation.methods)
            ]
            found.append((Panel(*labels, lines), caption))
    if kind in ("all", "time"):
        found += _tuned_times(evaluation) + _given_times(evaluation)
    if not found:
        raise QlpError("There is no walk time to plot: the network gave too little to tune on.")
    band = " Bands are one standard deviation over the folds." if evaluation.folds > 1 else ""
    return [(panel, caption + band) for panel, caption in found]


def check_kind(kind: str, methods: Sequence[str]) -> None:
    """Refuse a kind of plot that is unknown, or that these methods cannot give."""
    if kind not in KINDS:
        raise QlpError(f"There is no plot of kind {kind!r}. The kinds are {', '.join(KINDS)}.")
    timed = [match.group("walk", "rest") for match in map(_TIMED_WALK.fullmatch, methods) if match]
    varies = len(set(timed)) < len(timed) or any(map(_TUNED_WALK.fullmatch, methods))
    if kind == "time" and not varies:
        raise QlpError(
            "There is no walk time to plot. Evaluate a walk with its time left out, such as "
            "nqlp-odd, or one walk at several times."
        )


def _tuned_times(evaluation: Measurements) -> list[tuple[Panel, str]]:
    """The panel of the times that tuning tried, if any.

    Each fold scales the same grid to its own network, so times are averaged point by point.
    """
    lines, spare_style = [], len(evaluation.methods)
    for place, result in enumerate(evaluation.methods):
        walks = defaultdict(list)
        for tuning in result.tunings:
            for setting, quality in zip(tuning.settings, tuning.quality, strict=True):
                if timed := _TIMED_WALK.fullmatch(setting):
                    walks[timed["walk"]].append((float(timed["time"]), quality))
        for walk, points in walks.items():
            times, qualities = np.reshape(np.transpose(points), (2, len(result.tunings), -1))
            curve = asdict(mean_curve(times.mean(axis=0), list(qualities)))
            if walk == result.method:
                lines.append(Line(walk, place, curve))
            else:
                lines.append(Line(f"{result.method}: {walk}", spare_style, curve))
                spare_style += 1
    labels = "Quality against walk time", "Walk time", "Mean precision in tuning"
    caption = "What tuning maximises, on links held out from the training links."
    return [(Panel(*labels, lines, dots=True), caption)] if lines else []


def _given_times(evaluation: Measurements) -> list[tuple[Panel, str]]:
    """The panel of the walks that were asked for at several times, if any."""
    walks = defaultdict(list)
    for result in evaluation.methods:
        if timed := _TIMED_WALK.fullmatch(result.method):
            point = float(timed["time"]), result.auc_pr.mean, result.auc_pr.std
            walks[timed["walk"] + (timed["rest"] or "")].append(point)
    lines = [
        Line(
            walk, style, dict(zip(("x", "mean", "std"), np.transpose(sorted(points)), strict=True))
        )
        for style, (walk, points) in enumerate(walks.items(), start=len(evaluation.methods) + 2)
        if len(points) > 1
    ]
    panel = Panel("AUC-PR against walk time", "Walk time", "AUC-PR", lines, dots=True)
    return [(panel, "The walks that were given a time, on the test links.")] if lines else []
