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

    If each node's own list was judged, it is NDCG that is compared.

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


@dataclass(frozen=True)
class PerNodeResult:
    """How good each node's own list is, as means over the nodes that have a test link.

    Attributes:
        recall: The share of a node's test links that its list holds.
        ndcg: The discounted gain of its list, as a share of that of the best list of that length.
        hit_rate: The share of the nodes whose list holds any test link.
        recall_curve: Recall against the number of training links, for groups of nodes.
        ndcg_curve: NDCG for the same groups.
    """

    recall: Metric
    ndcg: Metric
    hit_rate: Metric
    recall_curve: Curve
    ndcg_curve: Curve


@dataclass(frozen=True)
class RoundsResult:
    """The test links found against the tests spent. Both curves have a point for each round.

    Attributes:
        with_learning: When the outcomes of each round go into the choice of the next.
        without_learning: When the first list is tested from the top down.
    """

    with_learning: Curve
    without_learning: Curve


@dataclass(frozen=True, repr=False)
class MethodResult:
    """How well one method found the test links.

    Each metric has ``mean``, ``std``, ``folds`` and ``margin``. Each curve has ``x``, ``mean``
    and ``std``.

    The metrics and curves here are global: they judge one list of all pairs. If ``evaluate`` was
    given ``per_node``, that list is never made. They are then None, and ``hits`` is empty.

    Attributes:
        method: The method as it was asked for.
        auc_pr: The area under the precision-recall curve, as average precision.
        auc_roc: The area under the ROC curve, with half credit for a tie.
        precision_at_k: The share of test links among the first ``Evaluation.k`` pairs.
        ndcg: The normalised discounted cumulative gain of the whole list.
        versus_best: The paired comparison with the best method, by AUC-PR or else by NDCG per
            node; None for that method.
        chosen: The method with all its parameters, in each fold.
        tunings: What tuning tried, for each fold in which it ran.
        precision_curve: Precision against rank.
        roc_curve: The true positive rate against the false positive rate.
        pr_curve: Precision against recall.
        mrr: The mean reciprocal rank of a test link among the non-links.
        hits: By K, the share of test links that rank among the first K against the non-links.
        ogb_mrr: The same as ``mrr`` but for ties, in which a link takes the middle rank. This is
            the MRR of the Open Graph Benchmark and of HeaRT.
        per_node: With that option, the metrics ``recall``, ``ndcg`` and ``hit_rate`` of each node's
            own list, and the curves ``recall_curve`` and ``ndcg_curve`` against a node's degree.
        rounds: With that option, the curves ``with_learning`` and ``without_learning`` of the test
            links found against the tests spent.
    """

    method: str
    auc_pr: Metric | None = None
    auc_roc: Metric | None = None
    precision_at_k: Metric | None = None
    ndcg: Metric | None = None
    versus_best: Comparison | None = None
    chosen: tuple[str, ...] = ()
    tunings: tuple[Tuning, ...] = ()
    precision_curve: Curve | None = None
    roc_curve: Curve | None = None
    pr_curve: Curve | None = None
    mrr: Metric | None = None
    hits: dict[int, Metric] = field(default_factory=dict, hash=False)
    ogb_mrr: Metric | None = None
    per_node: PerNodeResult | None = None
    rounds: RoundsResult | None = None

    def __repr__(self) -> str:
        if (own := self.per_node) is not None:
            figures = f"Recall {own.recall.mean:.3g}, NDCG {own.ndcg.mean:.3g} per node"
        else:
            assert self.auc_pr
            assert self.auc_roc
            figures = f"AUC-PR {self.auc_pr.mean:.3g}, AUC-ROC {self.auc_roc.mean:.3g}"
        return f"<{self.method}: {figures}>"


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
    per_node: int | None = None
    tested_nodes: int | None = None
    rounds: int | None = None
    batch: int | None = None

    @property
    def best(self) -> MethodResult:
        """The method with the highest mean AUC-PR or, with ``per_node``, the highest NDCG."""
        return next(result for result in self.methods if result.versus_best is None)
