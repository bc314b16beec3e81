"""What ``evaluate`` returns."""

from dataclasses import dataclass

from qlp.evaluation.summary import Comparison, Curve, Metric
from qlp.tuning.search import Tuning

METRICS = ("auc_pr", "auc_roc", "precision_at_k", "ndcg")


@dataclass(frozen=True)
class MethodResult:
    """How one method did."""

    method: str
    chosen: tuple[str, ...]
    auc_pr: Metric
    auc_roc: Metric
    precision_at_k: Metric
    ndcg: Metric
    versus_best: Comparison | None
    precision_curve: Curve
    roc_curve: Curve
    pr_curve: Curve
    tunings: tuple[Tuning, ...]


@dataclass(frozen=True)
class Evaluation:
    """Methods compared on the same held-out links."""

    source: str
    nodes: int
    links: int
    folds: int
    seed: int
    k: int
    test_links: int
    unreachable_links: int
    unknown_links: int
    sampled_nodes: int | None
    methods: tuple[MethodResult, ...]
    remarks: tuple[str, ...]
