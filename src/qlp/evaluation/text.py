"""The tables and sentences in which an evaluation is shown, on a terminal and on a page."""

import math
from collections import Counter

from qlp.evaluation.measurements import Comparison, Measurements, MethodResult, Metric
from qlp.report.tables import Table

# The customary level of significance. With a larger p-value, a method is not clearly behind.
_SIGNIFICANT = 0.05


def describe_protocol(evaluation: Measurements) -> str:
    """What was held out, in a sentence."""
    size = f"{evaluation.nodes:,} nodes and {evaluation.links:,} links"
    if evaluation.folds == 1:
        tested = f"{evaluation.test_links:,} {'later' if evaluation.cut else 'other'} links"
        return f"Trained on {size}, and tested on {tested}{_negatives_phrase(evaluation)}."
    return f"{evaluation.folds}-fold cross-validation on {size}, with seed {evaluation.seed}."


def metrics_table(evaluation: Measurements) -> Table:
    """Each metric of each method, and its paired comparison with the best."""
    methods = evaluation.methods
    shown = [_shown_metrics(evaluation, result) for result in methods]
    header = ["Method", *shown[0]]
    columns, bold = [[result.method for result in methods]], set()
    for place, name in enumerate(shown[0], start=1):
        metrics = [row[name] for row in shown]
        top = max(metric.mean for metric in metrics)
        columns.append([_with_spread(metric, _decimals(top)) for metric in metrics])
        bold |= {(row, place) for row, metric in enumerate(metrics) if metric.mean == top}
    legend = []
    if evaluation.sampled_nodes is not None:
        legend.append("Estimate ± 95% interval, from a sample of start nodes.")
    elif evaluation.folds > 1:
        legend.append("Mean ± standard deviation over the folds.")
    if len(methods) > 1:
        header.append("p")
        columns.append([_p_value(result.versus_best) for result in methods])
        legend.append("p: paired test of AUC-PR against the best.")
    title = f"Metrics over {evaluation.folds} folds"
    if evaluation.folds == 1:
        title = f"Metrics on {evaluation.test_links:,} test links{_negatives_phrase(evaluation)}"
    rows = list(zip(*columns, strict=True))
    return Table(title, header, rows, " ".join(legend), bold=bold if len(methods) > 1 else ())


def _shown_metrics(evaluation: Measurements, result: MethodResult) -> dict[str, Metric]:
    """The metrics that papers report, which differ if the non-links were given."""
    areas = {"AUC-PR": result.auc_pr, "AUC-ROC": result.auc_roc}
    if evaluation.negatives is None:
        return areas | {f"P@{evaluation.k}": result.precision_at_k, "NDCG": result.ndcg}
    hits = {f"Hits@{rank}": result.hits[rank] for rank in _shown_ranks(evaluation)}
    return areas | hits | {"MRR": result.mrr}


def _shown_ranks(evaluation: Measurements) -> list[int]:
    """The customary K of Hits@K for the protocol, and the user's ``k`` if it was measured."""
    usual = {1, 10, 20} if evaluation.negatives_per_link else {20, 50, 100}
    return sorted(usual | ({evaluation.k} & evaluation.best.hits.keys()))


def _negatives_phrase(evaluation: Measurements) -> str:
    if evaluation.negatives is None:
        return ""
    if evaluation.negatives_per_link:
        each = evaluation.negatives / evaluation.test_links
        about = "about " if each % 1 else ""
        return f", each against {about}{each:,.0f} non-links of its own"
    return f" against {evaluation.negatives:,} non-links"


def precision_table(evaluation: Measurements) -> Table | None:
    """How precision falls down the list of all candidates."""
    if evaluation.negatives is not None:
        return None
    precisions = [_precision_by_rank(result) for result in evaluation.methods]
    return Table(
        "How far down the list",
        ["Method", *(f"Top {rank:,}" for rank in precisions[0])],
        [
            [result.method, *(f"{share:.1%}" for share in shares.values())]
            for result, shares in zip(evaluation.methods, precisions, strict=True)
        ],
        "The share of test links among the best pairs. Any other pair counts as wrong, even if it "
        "is a true link that nobody has seen yet.",
    )


def settings_table(evaluation: Measurements) -> Table | None:
    """What tuning chose, if there was any."""
    rows = [
        [result.method, setting, str(count)]
        for result in evaluation.methods
        for setting, count in Counter(result.chosen).most_common()
        if setting != result.method
    ]
    note = "Each was chosen on links held out from the training links."
    header = ["Method", "Setting", "Folds"]
    return Table("Tuned parameters", header, rows, note, labels=2) if rows else None


def findings(evaluation: Measurements) -> list[str]:
    """Which method to use, and how far down its list to trust it."""
    best, sentences = evaluation.best, []
    if len(evaluation.methods) > 1:
        sentence = f"{best.method} has the highest AUC-PR"
        close = [result.method for result in evaluation.methods if _is_close(result.versus_best)]
        if close:
            sentences.append(f"{sentence}, but is not clearly ahead of {', '.join(close)}.")
        else:
            sentences.append(f"{sentence}, clearly ahead of the rest.")
    shares = [
        f"{share:.0%} of the top {rank:,}" for rank, share in _precision_by_rank(best).items()
    ]
    about = "" if evaluation.sampled_nodes is None else "about "
    if evaluation.negatives is None:
        sentences.append(f"With {best.method}, test links make up {about}{', '.join(shares[-3:])}.")
    else:
        sentences.append("Among all pairs, not only the given ones, precision would be far lower.")
    setting, count = Counter(best.chosen).most_common(1)[0]
    if setting != best.method:
        where = f" in {count} of {evaluation.folds} folds" if evaluation.folds > 1 else ""
        sentences.append(f"It ran as {setting}{where}.")
    return sentences


def _precision_by_rank(result: MethodResult) -> dict[int, float]:
    """The precision at ranks 10, 100, 1000 and so on, and at the last rank of the curve."""
    curve = result.precision_curve
    ranks = {10**power for power in range(1, 10)} | {curve.x[-1]}
    return {int(x): mean for x, mean in zip(curve.x, curve.mean, strict=True) if x in ranks}


def _is_close(comparison: Comparison | None) -> bool:
    if comparison is None:
        return False
    return comparison.p_value is None or comparison.p_value >= _SIGNIFICANT


def _decimals(largest: float) -> int:
    """Three decimal places, or more if that would show under two significant digits."""
    return max(3, 1 - math.floor(math.log10(largest))) if largest > 0 else 3


def _with_spread(metric: Metric, decimals: int) -> str:
    if metric.margin is None and len(metric.folds) == 1:
        return f"{metric.mean:.{decimals}f}"
    spread = metric.std if metric.margin is None else metric.margin
    return f"{metric.mean:.{decimals}f} ± {spread:.{decimals}f}"


def _p_value(comparison: Comparison | None) -> str:
    if comparison is None:
        return "best"
    if comparison.p_value is None:
        return "–"
    return "<0.001" if comparison.p_value < 0.001 else f"{comparison.p_value:.3f}"
