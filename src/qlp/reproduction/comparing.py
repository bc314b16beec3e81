"""This module sets published and measured figures side by side, as records, tables and text."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from qlp.report.tables import Table
from qlp.reproduction import published
from qlp.reproduction.experiments import PLAIN_WALKS, SCREEN_RANKS, TUNED_METHODS, Measured
from qlp.reproduction.published import METHODS, PARAMETERS, SCREENS, STATISTICS

Measurements: TypeAlias = Mapping[str, Measured]

AUCS = {"auc_pr": ("AUC-PR", published.AUC_PR), "auc_roc": ("AUC-ROC", published.AUC_ROC)}
# Two figures agree if they differ by at most the first plus the second times the published one.
# This is a judgement, which allows for the paper's three decimals and for different random folds.
_ABSOLUTE_TOLERANCE, _RELATIVE_TOLERANCE = 0.005, 0.03
_TOLERANCE = f"{_ABSOLUTE_TOLERANCE} + {_RELATIVE_TOLERANCE:.0%}"
# These are the heading and the number format of each column of the table of statistics.
_STATISTICS = {
    "nodes": ("Nodes", ","),
    "rows": ("Rows", ","),
    "mean_degree": ("Degree", ".3f"),
    "density": ("Density", ".2e"),
    "max_distance": ("d max", "d"),
    "mean_distance": ("d mean", ".3f"),
    "clustering": ("C", "#.3g"),
}


def records(measurements: Measurements) -> Iterator[dict[str, Any]]:
    """One row for each figure. ``published`` is None where the paper has none."""

    def row(*cells: Any) -> dict[str, Any]:
        keys = "network", "quantity", "method", "published", "measured", "std"
        return dict(zip(keys, cells, strict=True))

    for name, ours in measurements.items():
        for key, value in STATISTICS[name]._asdict().items():
            yield row(name, key, None, value, ours.statistics[key], None)
        for method, value in zip(TUNED_METHODS, (*PARAMETERS[name], None, None), strict=True):
            yield row(name, "parameter", method, value, ours.tuned[method], None)
        for method, result in ours.results.items():
            if name in SCREENS:
                yield row(name, "mean_precision", method, None, _mean_precision(result), None)
                continue
            for key in AUCS:
                metric = result[key]
                paper = published_auc(key, name, method)
                yield row(name, key, method, paper, metric["mean"], metric["std"])
        for (method, result), key in product(ours.untuned.items(), AUCS):
            paper, quantity = published_auc(key, name, method), f"{key}_at_published_time"
            yield row(name, quantity, method, paper, result[key]["mean"], None)


def published_auc(key: str, network: str, method: str) -> float | None:
    """The paper's figure, if it has one. Both forms of the walk are compared with the same one."""
    method = f"n{method}" if method in PLAIN_WALKS else method
    row = AUCS[key][1].get(network)
    return None if row is None else row[METHODS.index(method)]


def auc_pairs(key: str, measurements: Measurements) -> dict[str, list[tuple[float, float]]]:
    """For each network with published figures, (published, measured) for the seven methods."""
    return {
        name: [(paper, ours.results[m][key]["mean"]) for m, paper in zip(METHODS, row, strict=True)]
        for name, ours in measurements.items()
        if (row := AUCS[key][1].get(name))
    }


def tables(measurements: Measurements) -> dict[str, Table]:
    """Each table that has a row, by the name of its file."""
    networks = {name: ours for name, ours in measurements.items() if name not in SCREENS}
    screens = {name: ours for name, ours in measurements.items() if name in SCREENS}
    every = {
        "auc-pr": _auc_table("auc_pr", networks),
        "auc-roc": _auc_table("auc_roc", networks),
        "walk-forms": _forms_table(networks),
        "screens": _screens_table(screens),
        "parameters": _parameters_table(measurements),
        "statistics": _statistics_table(measurements),
    }
    return {name: table for name, table in every.items() if table.rows}


def findings(measurements: Measurements) -> list[str]:
    """How many figures agree, and which rows do so only with their columns exchanged."""
    sentences = []
    for key, (title, _) in AUCS.items():
        if pairs := auc_pairs(key, measurements):
            agreeing = sum(map(_agreeing, pairs.values()))
            total = len(pairs) * len(METHODS)
            sentences.append(f"{title}: {agreeing} of {total} figures are within {_TOLERANCE}.")
    for name, row in auc_pairs("auc_pr", measurements).items():
        paper, ours = np.transpose(row)
        # The paper's Facebook row seems to have l3 and ch-l3 exchanged with ra and ch-l2.
        exchanged = list(zip(paper[[0, 1, 2, 5, 6, 3, 4]], ours, strict=True))
        if _agreeing(row) < _agreeing(exchanged) == len(METHODS):
            sentences.append(
                f"The AUC-PR of {name} agrees in full if the paper's l3 and ch-l3 are exchanged "
                "with its ra and ch-l2."
            )
    return sentences


def _agrees(paper: float, ours: float) -> bool:
    return abs(ours - paper) <= _ABSOLUTE_TOLERANCE + _RELATIVE_TOLERANCE * paper


def _agreeing(pairs: Sequence[tuple[float, float]]) -> int:
    return sum(bool(_agrees(*pair)) for pair in pairs)


def _auc_table(key: str, networks: Measurements) -> Table:
    def cell(name: str, method: str) -> str:
        paper, ours = published_auc(key, name, method), networks[name].results[method][key]["mean"]
        mark = "" if paper is None or _agrees(paper, ours) else "*"
        return f"{mark}{_short(paper)}/{_short(ours)}"

    return Table(
        f"{AUCS[key][0]}, published/measured",
        ["Network", *METHODS],
        [[name, *(cell(name, method) for method in METHODS)] for name in networks],
        f"Means of ten folds, with the published parameters. *: apart by over {_TOLERANCE}.",
    )


def _forms_table(networks: Measurements) -> Table:
    rows = [
        [name, walk.removeprefix("qlp-"), _short(published_auc("auc_pr", name, walk))]
        + [
            _short(result["auc_pr"]["mean"])
            for result in (ours.results[f"n{walk}"], ours.untuned[walk], ours.results[walk])
        ]
        for name, ours in networks.items()
        for walk in PLAIN_WALKS
    ]
    return Table(
        "AUC-PR of the two forms of the walk",
        ["Network", "Parity", "Published", "Normalised", "Plain", "Plain, tuned"],
        rows,
        "Normalised: ten folds at the published time. Plain: the first fold at that time. "
        "Plain, tuned: ten folds at its own time.",
        labels=2,
    )


def _screens_table(screens: Measurements) -> Table:
    methods = *METHODS, *PLAIN_WALKS
    values = np.array([[_mean_precision(s.results[m]) for m in methods] for s in screens.values()])
    return Table(
        f"HuRI screens: mean precision over the top {SCREEN_RANKS}",
        ["Screen", *methods],
        [[name, *map(_short, row)] for name, row in zip(screens, values, strict=True)],
        "Each screen predicts the other two of its assay. The paper has only the curves.",
        bold={(place, 1 + int(row.argmax())) for place, row in enumerate(values)},
    )


def _parameters_table(measurements: Measurements) -> Table:
    def cell(paper: float | None, ours: float) -> str:
        return f"{'–' if paper is None else format(paper, 'g')} / {ours:g}"

    rows = [
        [name]
        + [cell(paper, ours.tuned[m]) for m, paper in zip(METHODS, PARAMETERS[name], strict=False)]
        + [f"{ours.tuned[walk]:g}" for walk in PLAIN_WALKS]
        for name, ours in measurements.items()
    ]
    return Table(
        "Parameters, published / tuned",
        ["Network", *TUNED_METHODS],
        rows,
        "Times, and alpha for lo. Any time below 0.001 stands for the limit of short times.",
    )


def _statistics_table(measurements: Measurements) -> Table:
    rows = []
    for name, ours in measurements.items():
        sides = (name, "published", STATISTICS[name]._asdict()), ("", "measured", ours.statistics)
        for label, side, values in sides:
            cells = [format(values[key], spec) for key, (_, spec) in _STATISTICS.items()]
            rows.append([label, side, *cells])
    return Table(
        "Network statistics",
        ["Network", "", *(title for title, _ in _STATISTICS.values())],
        rows,
        "Measured degree and density leave out self-loops and repeats. d: distance. C: clustering.",
        labels=2,
    )


def _mean_precision(result: Mapping[str, Any]) -> float:
    return float(np.mean(result["precision_curve"]["mean"]))


def _short(value: float | None) -> str:
    """Format to three decimals, as the paper does, or to four where three would be all zeros."""
    if value is None:
        return "–"
    return f"{value:.{4 if value < 0.001 else 3}f}".removeprefix("0")
