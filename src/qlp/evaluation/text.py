"""The tables and sentences in which an evaluation is shown, on a terminal and on a page."""

import math
from collections import Counter

from qlp.evaluation.measurements import Comparison, Curve, Measurements, MethodResult, Metric
from qlp.report.tables import Table

# The customary level of significance. With a larger p-value, a method is not clearly behind.
_SIGNIFICANT = 0.05
# A table of rounds shows the links found after these shares of them, so that it fits a terminal.
_SHOWN_SHARES = (0.25, 0.5, 1)


def describe_protocol(evaluation: Measurements) -> str:
    """What was held out, in a sentence."""
    size = f"{evaluation.nodes:,} nodes and {evaluation.links:,} links"
    if evaluation.folds == 1:
        tested = f"{evaluation.test_links:,} {'later' if evaluation.cut else 'other'} links"
        return f"Trained on {size}, and tested on {tested}{_negatives_phrase(evaluation)}."
    return f"{evaluation.folds}-fold cross-validation on {size}, with seed {evaluation.seed}."


def main_tables(evaluation: Measurements) -> list[Table]:
    """The tables that are always shown: the metrics and, if rounds were replayed, their result."""
    return [_metrics_table(evaluation), *([_rounds_table(evaluation)] if evaluation.rounds else [])]


def _metrics_table(evaluation: Measurements) -> Table:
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
    legend = ["Global: all pairs compete in one list."]
    kind = "Global metrics"
    if evaluation.negatives_per_link:
        kind, legend = "Metrics", ["AUC-PR and AUC-ROC are global: they pool all given pairs."]
    if evaluation.per_node is not None:
        nodes = f"the {evaluation.tested_nodes:,} nodes" if evaluation.folds == 1 else "the nodes"
        legend = [f"Means over {nodes} that have a test link."]
        kind = "Metrics per node"
    if evaluation.sampled_nodes is not None:
        legend.append("Estimate ± 95% interval, from a sample of start nodes.")
    elif evaluation.folds > 1:
        legend.append("Mean ± standard deviation over the folds.")
    if len(methods) > 1:
        header.append("p")
        columns.append([_p_value(result.versus_best) for result in methods])
        legend.append(f"p: paired test of {deciding_metric(evaluation)} against the best.")
    title = f"{kind} over {evaluation.folds} folds"
    if evaluation.folds == 1:
        title = f"{kind} on {evaluation.test_links:,} test links{_negatives_phrase(evaluation)}"
    rows = list(zip(*columns, strict=True))
    return Table(title, header, rows, " ".join(legend), bold=bold if len(methods) > 1 else ())


def _shown_metrics(evaluation: Measurements, result: MethodResult) -> dict[str, Metric]:
    """The metrics that papers report, which differ if the non-links were given."""
    if (own := result.per_node) is not None:
        named = {"Recall": own.recall, "NDCG": own.ndcg, "Hit rate": own.hit_rate}
        return {f"{name}@{evaluation.per_node}": metric for name, metric in named.items()}
    shown = {"AUC-PR": result.auc_pr, "AUC-ROC": result.auc_roc}
    if evaluation.negatives is None:
        shown |= {f"P@{evaluation.k}": result.precision_at_k, "Global NDCG": result.ndcg}
    else:
        shown |= {f"Hits@{rank}": result.hits[rank] for rank in _shown_ranks(evaluation)}
        shown |= {"MRR": result.mrr, "OGB's MRR": result.ogb_mrr}
    return {name: metric for name, metric in shown.items() if metric is not None}


def deciding_metric(evaluation: Measurements) -> str:
    """The name of the metric by which the best method is chosen."""
    return "AUC-PR" if evaluation.per_node is None else f"NDCG@{evaluation.per_node}"


def _rounds_table(evaluation: Measurements) -> Table:
    """The links found after some of the rounds, with learning and without."""
    assert evaluation.rounds
    assert evaluation.batch
    shown = sorted({math.ceil(share * evaluation.rounds) for share in _SHOWN_SHARES})
    rows = []
    for result in evaluation.methods:
        assert result.rounds is not None
        curves = {"yes": result.rounds.with_learning, "no": result.rounds.without_learning}
        for learning, curve in curves.items():
            found = (_links_found(curve, number, evaluation) for number in shown)
            rows.append([result.method, learning, *found])
    note = "Without learning, the first list is tested from the top down."
    return Table(
        f"Test links found in rounds of {evaluation.batch:,} tests",
        ["Method", "Learning", *(f"In {number * evaluation.batch:,} tests" for number in shown)],
        rows,
        note + (" Means over the folds." if evaluation.folds > 1 else ""),
        labels=2,
    )


def _links_found(curve: Curve, round_number: int, evaluation: Measurements) -> str:
    """A count, or with one decimal place its mean over the folds."""
    return f"{curve.mean[round_number]:,.{1 if evaluation.folds > 1 else 0}f}"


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
    if evaluation.negatives is not None or evaluation.per_node is not None:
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
        sentence = f"{best.method} has the highest {deciding_metric(evaluation)}"
        close = [result.method for result in evaluation.methods if _is_close(result.versus_best)]
        if close:
            sentences.append(f"{sentence}, but is not clearly ahead of {', '.join(close)}.")
        else:
            sentences.append(f"{sentence}, clearly ahead of the rest.")
    about = "" if evaluation.sampled_nodes is None else "about "
    if evaluation.negatives is not None:
        sentences.append("Among all pairs, not only the given ones, precision would be far lower.")
    elif best.per_node is not None:
        sentences.append(
            f"With {best.method}, {about}{best.per_node.hit_rate.mean:.0%} of the nodes have a "
            f"test link among their first {evaluation.per_node:,} partners."
        )
    else:
        precisions = _precision_by_rank(best).items()
        shares = [f"{share:.0%} of the top {rank:,}" for rank, share in precisions]
        sentences.append(f"With {best.method}, test links make up {about}{', '.join(shares[-3:])}.")
    setting, count = Counter(best.chosen).most_common(1)[0]
    if setting != best.method:
        where = f" in {count} of {evaluation.folds} folds" if evaluation.folds > 1 else ""
        sentences.append(f"It ran as {setting}{where}.")
    replays = {result.method: result.rounds for result in evaluation.methods if result.rounds}
    if replays:
        method, replay = max(replays.items(), key=lambda item: item[1].with_learning.mean[-1])
        sentences.append(
            f"In {replay.with_learning.x[-1]:,} tests, {method} finds "
            f"{_links_found(replay.with_learning, -1, evaluation)} test links if it learns from "
            f"each round, and {_links_found(replay.without_learning, -1, evaluation)} if not."
        )
    return sentences


def _precision_by_rank(result: MethodResult) -> dict[int, float]:
    """The precision at ranks 10, 100, 1000 and so on, and at the last rank of the curve."""
    curve = result.precision_curve
    assert curve is not None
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
