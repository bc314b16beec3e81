"""The numbers that an evaluation yields, as plain records from which tables and plots are made."""

from dataclasses import dataclass, field

from qlp.validation.tuning import Tuning


@dataclass(frozen=True)
class Metric:
    """One metric of one method.

    Attributes:
        mean: The mean over the folds.
        std: The sample standard deviation over the folds; 0 for a single split.
        folds: The value in each fold.
        margin: Where start nodes were sampled, half the width of the 95% interval for the mean
            that all nodes would give; otherwise None.
    """

    mean: float
    std: float
    folds: tuple[float, ...]
    margin: float | None = None


@dataclass(frozen=True, repr=False)
class Curve:
    """A curve, averaged over the folds.

    Attributes:
        x: The points at which it was measured.
        mean: The mean over the folds at each point.
        std: The sample standard deviation over the folds at each point.
    """

    x: tuple[float, ...]
    mean: tuple[float, ...]
    std: tuple[float, ...]

    def __repr__(self) -> str:
        return f"<Curve of {len(self.x)} points>"


@dataclass(frozen=True)
class Comparison:
    """A method's AUC-PR less that of the best method, on the same splits.

    Attributes:
        difference: The mean difference, which is at most 0.
        margin: Half the width of its 95% interval; None where there is too little to tell.
        p_value: The two-sided p-value for no difference; None where ``margin`` is.
        wins: The number of folds in which this method did better than the best.
    """

    difference: float
    margin: float | None
    p_value: float | None
    wins: int


@dataclass(frozen=True, repr=False)
class MethodResult:
    """How well one method found the test links.

    Each metric has ``mean``, ``std``, ``folds`` and ``margin``. Each curve has ``x``, ``mean``
    and ``std``.

    Attributes:
        method: The method as it was asked for.
        auc_pr: The area under the precision-recall curve, as average precision.
        auc_roc: The area under the ROC curve, with half credit for a tie.
        precision_at_k: The share of test links among the first ``Evaluation.k`` pairs.
        ndcg: The normalised discounted cumulative gain of the whole list.
        versus_best: The paired comparison of AUC-PR with the best method; None for that one.
        chosen: The method with all its parameters, in each fold.
        tunings: What tuning tried, for each fold in which it ran.
        precision_curve: Precision against rank.
        roc_curve: The true positive rate against the false positive rate.
        pr_curve: Precision against recall.
        mrr: The mean reciprocal rank of a test link among the non-links.
        hits: By K, the share of test links that rank among the first K against the non-links.
    """

    method: str
    auc_pr: Metric
    auc_roc: Metric
    precision_at_k: Metric
    ndcg: Metric
    versus_best: Comparison | None
    chosen: tuple[str, ...]
    tunings: tuple[Tuning, ...]
    precision_curve: Curve
    roc_curve: Curve
    pr_curve: Curve
    mrr: Metric
    hits: dict[int, Metric] = field(hash=False)

    def __repr__(self) -> str:
        return f"<{self.method}: AUC-PR {self.auc_pr.mean:.3g}, AUC-ROC {self.auc_roc.mean:.3g}>"


@dataclass(frozen=True, repr=False)
class Measurements:
    """The fields of an ``Evaluation``, which describes them and adds the ways to show them."""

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
    notes: tuple[str, ...]
    methods: tuple[MethodResult, ...]
    negatives: int | None = None
    negatives_per_link: bool = False
    cut: str | None = None

    @property
    def best(self) -> MethodResult:
        """The method with the highest mean AUC-PR."""
        return next(result for result in self.methods if result.versus_best is None)
