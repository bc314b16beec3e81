"""The loop of an evaluation: on each split, fit each method, rank the candidates and measure.

A ranking is dropped as soon as it is measured, so memory does not grow with the number of splits.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.evaluation.measurements import (
    Comparison,
    MethodResult,
    Metric,
    PerNodeResult,
    RoundsResult,
)
from qlp.evaluation.node_lists import GivenNodeLists, NodeLists
from qlp.evaluation.result import Evaluation
from qlp.evaluation.rounds import Campaign, links_found
from qlp.evaluation.summary import (
    compare,
    curve_by_group,
    mean_curve,
    mean_with_replicates,
    summarise,
)
from qlp.methods.base import BaseMethod
from qlp.methods.sequences import with_sequences
from qlp.model.predictor import Predictor
from qlp.network import Network
from qlp.network.direction import undoubled
from qlp.random_streams import Stream, random_stream
from qlp.validation.candidates import JACKKNIFE_GROUPS, CandidateSet
from qlp.validation.metrics import RankingCounts, ScoreHistogram
from qlp.validation.negatives import GivenCandidateSet, GivenPairs
from qlp.validation.per_node import NodeMetrics
from qlp.validation.sampling import sample_columns
from qlp.validation.splits import Folds, Split
from qlp.validation.tuning import Tuning, TuningPlan

# The ranks K of Hits@K that papers report.
HITS = (1, 3, 10, 20, 50, 100)
# The points of the ROC and precision-recall curves. They lie closer together near 0, where the
# curves of a sparse network bend.
_RATES = np.linspace(0, 1, 101) ** 2
# The number of evenly spread points on a precision curve: enough to look smooth in a plot.
_CURVE_POINTS = 500
# A precision is shown only if it rests on this many sampled pairs over all splits, which keeps
# its standard error within 0.05.
_LEAST_SAMPLED_PAIRS = 100
# Measures per node are plotted for tenths of the nodes by degree. More groups would be noisier.
_DEGREE_GROUPS = 10

# The pairs of one split on which every method is judged: in one list, or in a list for each node.
_Candidates: TypeAlias = CandidateSet | GivenCandidateSet | NodeLists | GivenNodeLists


@dataclass(frozen=True)
class Design:
    """What an evaluation measures, and how.

    Attributes:
        tuning: How methods are tuned. It also holds the seed, how jobs run, and the length of
            each node's list if those lists are judged in place of the list of all pairs.
        k: The rank of precision@k.
        last_rank: The rank at which the precision curve ends.
        sample: The number of start nodes in each split, or None for all.
        tune_once: Whether the method that was fitted in the first split serves them all.
        given: The test links and non-links, if those alone are ranked. There is then one split.
        hits: The ranks K of Hits@K.
        validation_left_out: How many of the given validation links could not be used.
        campaign: The rounds of tests to replay in each split, if any.
    """

    tuning: TuningPlan
    k: int
    last_rank: int
    sample: int | None = None
    tune_once: bool = False
    given: GivenPairs | None = None
    hits: tuple[int, ...] = HITS
    validation_left_out: int = 0
    campaign: Campaign | None = None


def run_experiment(
    network: Network,
    splits: Folds | Sequence[Split],
    methods: Sequence[BaseMethod],
    design: Design,
    notes: Sequence[str] = (),
) -> Evaluation:
    """Fit each method on each split's training links alone, and judge it on the test links."""
    ranks = _curve_ranks(network, design, len(splits))
    runs = [_MethodRun(method, design, ranks) for method in methods]
    test_links = unreachable = unknown = tested_nodes = 0
    sampled_nodes = None
    progress = design.tuning.execution.progress
    with progress.bar("Evaluating", len(splits) * len(methods)) as advance:
        for number, split in enumerate(splits):
            candidates = _candidates(split, design, number, len(splits))
            if isinstance(candidates, NodeLists | GivenNodeLists):
                tested_nodes += candidates.node_count
                if design.sample is not None and design.sample < candidates.node_count:
                    sampled_nodes = design.sample
            elif design.sample is not None:
                sampled_nodes = len(candidates.columns) // (2 if network.directed else 1)
            if isinstance(candidates, GivenNodeLists):
                notes = [*notes, *candidates.notes]
            for run in runs:
                run.add_split(split, candidates)
                advance(1)
            test_links += len(split.test)
            unreachable += split.unreachable
            unknown += split.unknown
    best = max(runs, key=lambda run: run.values(run.deciding_metric).mean())
    if design.tuning.validation:
        notes = [*notes, _validation_note(runs, design)]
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
        methods=tuple(run.result(best, sampled_nodes is not None) for run in runs),
        notes=(*notes, *(note for run in runs for note in run.notes())),
        negatives=None if design.given is None else len(design.given.negatives),
        negatives_per_link=design.given is not None and design.given.owners is not None,
        per_node=design.tuning.per_node,
        tested_nodes=tested_nodes or None,
        rounds=design.campaign.rounds if design.campaign else None,
        batch=design.campaign.batch if design.campaign else None,
    )
    tuned_once = design.tune_once and any(run.tunings or run.fitting_notes for run in runs)
    return replace(evaluation, notes=(*evaluation.notes, *_caveats(evaluation, tuned_once)))


def _candidates(split: Split, design: Design, number: int, split_count: int) -> _Candidates:
    """What is ranked in the split of this number. It is the same for every method."""
    length = design.tuning.per_node
    if design.given is not None:
        if length is not None:
            return GivenNodeLists(split, length, design.given)
        return GivenCandidateSet(split.layout, design.given)
    random = random_stream(design.tuning.seed, Stream.EVALUATION_SAMPLE, number)
    if length is not None:
        return NodeLists(split, length, design.sample, random)
    if design.sample is None:
        # A single split has no folds to compare methods over, and needs the jackknife.
        return CandidateSet(split, grouped=split_count == 1)
    columns_per_node = 2 if split.layout.target_offset else 1
    sample = sample_columns(split.layout, columns_per_node * design.sample, random)
    return CandidateSet(split, sample, grouped=True)


def _validation_note(runs: Sequence["_MethodRun"], design: Design) -> str:
    """Say which methods used the validation links."""
    links = f"{len(design.tuning.validation):,} validation links"
    tuned = [str(run.method) for run in runs if run.used_validation]
    if not tuned:
        note = f"No method was tuned on the {links}."
    elif any(run.fitting_notes and not run.used_validation for run in runs):
        note = f"Only {', '.join(tuned)} had parameters tuned on the {links}."
    else:
        note = f"Parameters were tuned on {links}."
    if left_out := design.validation_left_out:
        note += f" Left out {left_out:,} that are test links, loops or of unknown nodes."
    return note


def _caveats(evaluation: Evaluation, tuned_once: bool) -> Iterator[str]:
    """Notes on what a reader must know to interpret the figures."""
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
    where = " in each fold" if evaluation.folds > 1 else ""
    if evaluation.sampled_nodes is not None and evaluation.per_node is not None:
        yield (
            f"These are estimates from the lists of {evaluation.sampled_nodes:,} nodes{where}. "
            "A larger `sample` narrows the 95% intervals, and `sample='all'` is exact."
        )
    elif evaluation.sampled_nodes is not None:
        yield (
            f"These are estimates from a sample of {evaluation.sampled_nodes:,} start nodes"
            f"{where}, of {evaluation.nodes:,}. "
            "Hits@K and MRR meet only the sample's non-links, so they come out too high. "
            "A larger `sample` narrows the 95% intervals, and `sample='all'` is exact."
        )
    if tuned_once and evaluation.folds > 1:
        yield (
            "Parameters were tuned once, in the first fold, whose training links are the test "
            "links of the others. That flatters the tuned methods a little."
        )


def _curve_ranks(network: Network, design: Design, splits: int) -> Ints:
    """The ranks of the precision curve: 1 to 100, the powers of ten, and others evenly spread.

    With a sample, ranks that too few sampled pairs would reach are left out.
    """
    last = design.last_rank
    spread = np.linspace(1, last, _CURVE_POINTS).round().astype(int)
    ranks = np.unique(np.concatenate([np.arange(1, 101), 10 ** np.arange(10), spread]))
    first = 1.0
    if design.sample is not None:
        first = _LEAST_SAMPLED_PAIRS * network.node_count / (2 * design.sample * splits)
    return ranks[(min(first, last) <= ranks) & (ranks <= last)]


class _MethodRun:
    """One method's measurements on the splits so far.

    Attributes:
        method: The method as it was asked for.
        tunings: What tuning tried, in each split where it chose a setting.
        fitting_notes: What fitting said in each other split, by the split's number from 1.
        deciding_metric: The metric by which the best method is chosen.
    """

    def __init__(self, method: BaseMethod, design: Design, curve_ranks: Ints) -> None:
        self.method = method
        self.tunings: list[Tuning] = []
        self.fitting_notes: dict[int, str] = {}
        self.deciding_metric = "auc_pr" if design.tuning.per_node is None else "ndcg"
        self._design = design
        self._curve_ranks = curve_ranks
        self._fitted_once: BaseMethod | None = None
        self._chosen: list[str] = []
        # By metric and then by split: the value, followed by its jackknife replicates.
        self._metrics: dict[str, list[Floats]] = defaultdict(list)
        self._curves: list[tuple[Floats, Floats, Floats]] = []
        # By split: the degree, the recall and the NDCG of each node whose list was judged.
        self._by_node: list[Floats] = []
        # By split: the links found after each round, with learning and without.
        self._found: list[tuple[Floats, Floats]] = []

    @property
    def used_validation(self) -> bool:
        """Whether validation links were tuned on. A method that trains says so in its notes."""
        notes = self.fitting_notes.values()
        return bool(self.tunings) or any("validation links" in note for note in notes)

    def add_split(self, split: Split, candidates: _Candidates) -> None:
        """Fit the method to the split's training links, and measure how it ranks the candidates."""
        fitted = self._fitted_once or self._fit(split.training)
        self._chosen.append(str(fitted))
        network, plan = split.layout.network, self._design.tuning
        fitted = fitted.moved_to(network, plan.execution.runner)
        requested = str(self.method)
        scorer = with_sequences(fitted, requested, network).scorer(network, len(candidates.columns))
        if isinstance(candidates, NodeLists | GivenNodeLists):
            self._record_lists(candidates.judge(scorer, fitted.name, plan.execution), split)
        else:
            self._record(candidates.rank(scorer, fitted.name, plan.execution))
        if (campaign := self._design.campaign) is not None:
            training = undoubled(split.training)
            predictor = Predictor(training, fitted, plan.seed, requested_method=requested)
            self._found.append(links_found(predictor, split, campaign, plan.execution))

    def _fit(self, training: Network) -> BaseMethod:
        fitted, tuning, notes = self.method.fit(training, self._design.tuning)
        if self._design.tune_once:
            self._fitted_once = fitted
        if tuning is not None:
            self.tunings.append(tuning)
        elif notes:
            self.fitting_notes[len(self._chosen) + 1] = " ".join(notes)
        return fitted

    def _record(self, ranking: RankingCounts) -> None:
        whole = ranking.whole
        measured = [self._measure(histogram) for histogram in (whole, *ranking.replicates)]
        for name in measured[0]:
            self._metrics[name].append(np.array([metrics[name] for metrics in measured]))
        precision = whole.precision_at(self._curve_ranks)
        self._curves.append((precision, whole.roc_curve(_RATES), whole.pr_curve(_RATES[1:])))

    def _record_lists(self, lists: NodeMetrics, split: Split) -> None:
        for name, values in {"recall": lists.recall, "ndcg": lists.ndcg, "hit": lists.hit}.items():
            self._metrics[name].append(mean_with_replicates(values, JACKKNIFE_GROUPS))
        degrees = np.diff(split.training.adjacency.indptr)[lists.nodes]
        self._by_node.append(np.array([degrees, lists.recall, lists.ndcg]))

    def _measure(self, histogram: ScoreHistogram) -> dict[str, float]:
        return {
            "auc_pr": histogram.auc_pr(),
            "auc_roc": histogram.auc_roc(),
            "precision_at_k": histogram.precision_at(np.array([self._design.k]))[0],
            "ndcg": histogram.ndcg(),
            "mrr": histogram.link_ranks.mean_reciprocal_rank(),
            "ogb_mrr": histogram.link_ranks.ogb_mean_reciprocal_rank(),
            **{f"hits@{rank}": histogram.link_ranks.hits_at(rank) for rank in self._design.hits},
        }

    def values(self, metric: str) -> Floats:
        """The metric in each split."""
        return np.array([values[0] for values in self._metrics[metric]])

    def replicates(self, metric: str) -> list[Floats]:
        """The metric's jackknife replicates in each split."""
        return [values[1:] for values in self._metrics[metric]]

    def notes(self) -> list[str]:
        """What fitting had to say, other than which setting won."""
        if not self.fitting_notes:
            return []
        (fold, note), *others = self.fitting_notes.items()
        where = f", in fold {fold}" if len(self._chosen) > 1 else ""
        likewise = f" and likewise in {len(others)} more" if others else ""
        return [f"{self.method}{where}{likewise}: {note}"]

    def result(self, best: "_MethodRun", sampled: bool) -> MethodResult:
        """Summarise all splits, and compare with the run of the best method."""
        metrics = {
            name: summarise(self.values(name), self.replicates(name) if sampled else None)
            for name in self._metrics
        }
        result = MethodResult(
            method=str(self.method),
            versus_best=None if self is best else self._versus(best),
            chosen=tuple(self._chosen),
            tunings=tuple(self.tunings),
            rounds=self._rounds_result(),
        )
        if self._by_node:
            return replace(result, per_node=self._per_node_result(metrics))
        precision, roc, pr = zip(*self._curves, strict=True)
        return replace(
            result,
            auc_pr=metrics["auc_pr"],
            auc_roc=metrics["auc_roc"],
            precision_at_k=metrics["precision_at_k"],
            ndcg=metrics["ndcg"],
            mrr=metrics["mrr"],
            ogb_mrr=metrics["ogb_mrr"],
            hits={rank: metrics[f"hits@{rank}"] for rank in self._design.hits},
            precision_curve=mean_curve(self._curve_ranks, precision),
            roc_curve=mean_curve(_RATES, roc),
            pr_curve=mean_curve(_RATES[1:], pr),
        )

    def _per_node_result(self, metrics: dict[str, Metric]) -> PerNodeResult:
        degrees, *by_node = np.concatenate(self._by_node, axis=1)
        curves = (curve_by_group(degrees, values, _DEGREE_GROUPS) for values in by_node)
        return PerNodeResult(metrics["recall"], metrics["ndcg"], metrics["hit"], *curves)

    def _rounds_result(self) -> RoundsResult | None:
        if (campaign := self._design.campaign) is None:
            return None
        by_kind = zip(*self._found, strict=True)
        return RoundsResult(*(mean_curve(campaign.tests, curves) for curves in by_kind))

    def _versus(self, best: "_MethodRun") -> Comparison:
        metric = self.deciding_metric
        return compare(
            self.values(metric) - best.values(metric),
            self.replicates(metric)[0] - best.replicates(metric)[0],
        )
