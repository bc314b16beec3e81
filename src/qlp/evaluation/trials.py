"""Running methods on splits, and keeping only the few numbers that results are made of."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.evaluation.result import Evaluation, MethodResult
from qlp.evaluation.summary import HITS, METRICS, Comparison, compare, mean_curve, summarise
from qlp.methods.base import BaseMethod
from qlp.model.fitting import fit_model
from qlp.model.model import Model
from qlp.network import Network
from qlp.validation.candidates import CandidateSet, Ranked
from qlp.validation.metrics import Tiers
from qlp.validation.negatives import GivenPairs, GivenScope
from qlp.validation.sampling import sample_columns
from qlp.validation.splits import Folds, Split
from qlp.validation.tuning import Tuning, TuningPlan

# Closer together near 0, where the curves of a sparse network bend.
_RATES = np.linspace(0, 1, 101) ** 2
_CURVE_POINTS = 500
# What a precision must rest on, over all splits, to be worth showing.
_LEAST_SAMPLED_PAIRS = 100


@dataclass(frozen=True)
class Design:
    """What to measure, and how.

    Attributes:
        k: The rank of precision@k.
        last_rank: Where the precision curve ends.
        sample: The number of start nodes in each split, or None for all.
        given: The pairs of the one split, where no other candidate counts.
        hits: The ranks K of Hits@K.
    """

    tuning: TuningPlan
    k: int
    last_rank: int
    sample: int | None = None
    tune_once: bool = False
    given: GivenPairs | None = None
    hits: tuple[int, ...] = HITS


def run_trials(
    network: Network,
    splits: Folds | Sequence[Split],
    methods: Sequence[BaseMethod],
    design: Design,
    notes: Sequence[str] = (),
) -> Evaluation:
    """Fit each method on each split's training links alone, and judge it on the test links."""
    execution = design.tuning.execution
    ranks = _curve_ranks(network, design, len(splits))
    records = [_Record(method, design, ranks) for method in methods]
    test_links = unreachable = unknown = 0
    sampled_nodes = None
    with execution.progress.bar("Evaluating", len(splits) * len(methods)) as advance:
        for number, split in enumerate(splits):
            sample = None
            if design.sample is not None:
                random = np.random.default_rng([design.tuning.seed, 3, number])
                copies = 1 + network.directed
                sample = sample_columns(split.layout, copies * design.sample, random)
                sampled_nodes = len(sample) // copies
            scope: CandidateSet | GivenScope
            if design.given is None:
                scope = CandidateSet(split, sample, grouped=sample is not None or len(splits) == 1)
            else:
                scope = GivenScope(split.layout, design.given)
            for record in records:
                method = record.fit(split.training)
                scorer = method.scorer(split.layout.network, len(scope.columns))
                record.add(scope.rank(scorer, method.name, execution))
                advance(1)
            test_links += len(split.test)
            unreachable += split.unreachable
            unknown += split.unknown
    best = max(records, key=lambda record: record.values("auc_pr").mean())
    evaluation = Evaluation(
        source=network.summary.source,
        nodes=network.node_count,
        links=network.link_count,
        folds=len(splits),
        seed=design.tuning.seed,
        k=design.k,
        test_links=test_links,
        unreachable_links=unreachable,
        unknown_links=unknown,
        sampled_nodes=sampled_nodes,
        methods=tuple(record.result(best) for record in records),
        notes=(*notes, *(note for record in records for note in record.notes())),
        negatives=None if design.given is None else len(design.given.negatives),
        negatives_per_link=design.given is not None and design.given.owners is not None,
    )
    tuned_once = design.tune_once and any(record.fitted for record in records)
    return replace(evaluation, notes=(*evaluation.notes, *_caveats(evaluation, tuned_once)))


def _caveats(evaluation: Evaluation, tuned_once: bool) -> Iterator[str]:
    """What a reader must know of the figures."""
    if evaluation.unknown_links:
        yield (
            "Test links left out because an end is not in the network: "
            f"{evaluation.unknown_links:,}."
        )
    if evaluation.unreachable_links:
        yield (
            f"Test links with an end that has no training link: {evaluation.unreachable_links:,} "
            f"of {evaluation.test_links:,}. They count, though no path can find them."
        )
    if evaluation.sampled_nodes is not None:
        yield (
            f"These are estimates from a sample of {evaluation.sampled_nodes:,} start nodes"
            f"{' in each fold' * (evaluation.folds > 1)}, of {evaluation.nodes:,}. "
            "Hits@K and MRR meet only the sample's non-links, so they come out too high. "
            "A larger `sample` narrows the 95% intervals, and `sample='all'` is exact."
        )
    if tuned_once and evaluation.folds > 1:
        yield (
            "Parameters were tuned once, in the first fold, whose training links are the test "
            "links of the others. That flatters the tuned methods a little."
        )


def _curve_ranks(network: Network, design: Design, splits: int) -> Ints:
    """Each of the first ranks, round ones, and others evenly spread, as far as a sample can see."""
    last = design.last_rank
    spread = np.linspace(1, last, _CURVE_POINTS).round().astype(int)
    ranks = np.unique(np.concatenate([np.arange(1, 101), 10 ** np.arange(10), spread]))
    first = 1.0
    if design.sample is not None:
        first = _LEAST_SAMPLED_PAIRS * network.node_count / (2 * design.sample * splits)
    return ranks[(min(first, last) <= ranks) & (ranks <= last)]


@dataclass(eq=False)
class _Record:
    """One method's figures so far."""

    method: BaseMethod
    design: Design
    ranks: Ints
    _first: Model | None = None
    _chosen: list[str] = field(default_factory=list)
    _tunings: list[Tuning] = field(default_factory=list)
    _notes: dict[int, str] = field(default_factory=dict)  # by fold
    # For each split, a row of the metrics and then one for each jackknife replicate.
    _metrics: list[Floats] = field(default_factory=list)
    _curves: list[tuple[Floats, Floats, Floats]] = field(default_factory=list)

    @property
    def fitted(self) -> bool:
        """Whether anything was left to choose from the training links."""
        return bool(self._tunings or self._notes)

    def fit(self, training: Network) -> BaseMethod:
        """The method with its parameters for this split."""
        if self._first is not None:
            model = self._first
        else:
            model = fit_model(training, self.method, self.design.tuning)
            if self.design.tune_once:
                self._first = model
            if model.tuning is not None:
                self._tunings.append(model.tuning)
            elif model.notes:
                self._notes[len(self._chosen) + 1] = " ".join(model.notes)
        self._chosen.append(model.method)
        return model._method

    def add(self, ranked: Ranked) -> None:
        """Measure one split's ranking."""
        whole = ranked.whole
        self._metrics.append(np.array([self._measure(t) for t in (whole, *ranked.replicates)]))
        self._curves.append(
            (whole.precision_at(self.ranks), whole.roc_curve(_RATES), whole.pr_curve(_RATES[1:]))
        )

    def _measure(self, tiers: Tiers) -> list[float]:
        values = {
            "auc_pr": tiers.auc_pr(),
            "auc_roc": tiers.auc_roc(),
            "precision_at_k": tiers.precision_at(np.array([self.design.k]))[0],
            "ndcg": tiers.ndcg(),
            "mrr": tiers.standings.mean_reciprocal_rank(),
            **{f"hits@{rank}": tiers.standings.hits_at(rank) for rank in self.design.hits},
        }
        return [values[name] for name in self._names]

    @property
    def _names(self) -> list[str]:
        return [*METRICS, "mrr", *(f"hits@{rank}" for rank in self.design.hits)]

    def values(self, metric: str) -> Floats:
        """The metric in each split."""
        return np.array([rows[0, self._names.index(metric)] for rows in self._metrics])

    def replicates(self, metric: str) -> list[Floats]:
        """The metric's jackknife values in each split."""
        return [rows[1:, self._names.index(metric)] for rows in self._metrics]

    def notes(self) -> list[str]:
        """What fitting had to say, other than which setting won."""
        if not self._notes:
            return []
        (fold, note), *others = self._notes.items()
        where = f", in fold {fold}" if len(self._chosen) > 1 else ""
        likewise = f" and likewise in {len(others)} more" if others else ""
        return [f"{self.method}{where}{likewise}: {note}"]

    def result(self, best: "_Record") -> MethodResult:
        """The summary over all splits."""
        sampled = self.design.sample is not None
        precision, roc, pr = zip(*self._curves, strict=True)
        metrics = {
            name: summarise(self.values(name), self.replicates(name) if sampled else None)
            for name in self._names
        }
        return MethodResult(
            method=str(self.method),
            chosen=tuple(self._chosen),
            **{name: metrics[name] for name in (*METRICS, "mrr")},
            hits={rank: metrics[f"hits@{rank}"] for rank in self.design.hits},
            versus_best=None if self is best else self._versus(best),
            precision_curve=mean_curve(self.ranks, precision),
            roc_curve=mean_curve(_RATES, roc),
            pr_curve=mean_curve(_RATES[1:], pr),
            tunings=tuple(self._tunings),
        )

    def _versus(self, best: "_Record") -> Comparison:
        return compare(
            self.values("auc_pr") - best.values("auc_pr"),
            self.replicates("auc_pr")[0] - best.replicates("auc_pr")[0],
        )
