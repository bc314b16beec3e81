"""Calibration estimates the chance that the pair at each rank is a missing link.

Hidden links stand in for missing ones. In a network less some hidden links, rank the pairs that
are candidates in the full network, and note how densely the hidden links fall among them. Missing
links fall in the same way, in proportion to their number. Going by rank, and not by score, keeps
this true although every score shifts when the hidden links are put back.
"""

import math
from dataclasses import dataclass
from itertools import islice

import numpy as np

from qlp.arrays import Bools, Floats, Ints
from qlp.engine.ranking.pairs import Pairs, pair_keys
from qlp.engine.ranking.pruning import top_pairs
from qlp.engine.running.execution import Execution
from qlp.engine.walks.scoring import Scorer
from qlp.errors import QlpError
from qlp.methods.base import BaseMethod
from qlp.model.ranks import RankTable, ranks_in_list
from qlp.network import Network
from qlp.network.layout import Layout
from qlp.random_streams import Stream, random_stream
from qlp.validation.candidates import CandidateSet
from qlp.validation.metrics import ScoreHistogram
from qlp.validation.sampling import affordable_sample
from qlp.validation.splits import Split, hold_outs
from qlp.validation.tuning import LEAST_LINKS, TuningPlan

# These constants are judgements, which trade time against the precision of the probabilities.
# A hold-out hides one link in 20, which keeps the method nearly as good as it is on the full
# network. Where nodes are sampled there is time for only one hold-out, so it hides one in 10.
_FOLDS, _SAMPLED_FOLDS = 20, 10
# No further hold-out is made once this many links have been hidden.
_ENOUGH_HIDDEN = 10_000
# The work to spend, in the units of Scorer.column_work. It pays for two passes over each hold-out
# and one over the full network.
_BUDGET_WORK = 30.0
# The fewest columns that a sample may have.
_LEAST_SAMPLE = 512
# A sample says little about the very top, so this many pairs are ranked in full for a top list.
_TOP_DEPTH = 2_000
# Ranks are counted in bins, each of which is this much wider than the one before.
_BIN_GROWTH = 1.1
# Bins are pooled until they hold this many hidden links. A count of 25 is good to 1/√25, a fifth.
_LEAST_POOLED = 25
# No pair is ever called certain.
_HIGHEST_PROBABILITY = 0.99


@dataclass(frozen=True, eq=False)
class Calibration:
    """How densely hidden links fell at each rank, and where each score ranks.

    Attributes:
        ranks: Some ranks in rising order, counted from 0.
        rates: At each of those, the chance of a hidden link, had as many been hidden as the
            network has links.
        seen: The number of hidden links that the rates rest on.
        sampled_nodes: The size of the sample of nodes, or None if all were used.
        scores: With the next two, a :class:`RankTable`. They are empty if the calibration serves
            only the top list, in which a pair's place is its rank.
        better: For each score, the number of candidates that score higher.
        tied: For each score, the number of candidates that have it.
    """

    ranks: Floats
    rates: Floats
    seen: int
    sampled_nodes: int | None
    scores: Floats
    better: Floats
    tied: Floats

    def probabilities(self, scores: Floats, missing_share: float) -> Floats:
        """The probability of pairs with these scores. Tied pairs share their middle rank."""
        if len(self.scores):
            ranks = RankTable(self.scores, self.better, self.tied).middle_ranks(scores)
        else:
            better, tied = ranks_in_list(scores, scores)
            ranks = better + tied / 2
        return self._at_ranks(ranks, missing_share)

    def list_length(self, precision: float, missing_share: float) -> int:
        """About how long the top of the ranking is whose mean probability is ``precision``."""
        edges = _bin_edges(2 * self.ranks[-1])
        middles = edges[:-1] + np.diff(edges) / 2
        expected = np.cumsum(np.diff(edges) * self._at_ranks(middles, missing_share))
        precise = int(np.count_nonzero(expected >= precision * edges[1:]))
        return int(edges[min(precise + 1, len(expected))])

    def note(self, missing_share: float) -> str:
        """A note for the user on what the probabilities assume and rest on."""
        nodes = self.sampled_nodes
        sample = f" and a sample of {nodes:,} start nodes" if nodes else ""
        return (
            f"Probabilities assume that {100 * missing_share:g}% of all true links are missing "
            f"(`missing_share` changes that). They were measured on {self.seen:,} hidden links"
            f"{sample}."
        )

    def _at_ranks(self, ranks: Floats, missing_share: float) -> Floats:
        """The probability at each rank."""
        chances = self.rates * missing_share / (1 - missing_share)
        logs = np.interp(np.log(ranks), np.log(self.ranks), np.log(chances))
        return _rounded(np.exp(logs))


class Confirmation:
    """Stands in for a calibration where the scores are already probabilities of confirmation."""

    def probabilities(self, scores: Floats, missing_share: float) -> Floats:
        """The scores, rounded. The outcomes have settled the level, so the share has no part."""
        return _rounded(scores)

    def list_length(self, precision: float, missing_share: float) -> int:
        """Nothing is known of the length before the list is made."""
        return 0

    def note(self, missing_share: float) -> str:
        """A note for the user on what the probabilities mean."""
        return "Probabilities are those of confirmation by a test like the ones learned from."


def _rounded(chances: Floats) -> Floats:
    """Probabilities to three digits, because more would be noise."""
    exact = np.minimum(chances, _HIGHEST_PROBABILITY)
    units = 10 ** (2 - np.floor(np.log10(exact)))
    return np.asarray(np.round(exact * units) / units)


def require_enough_links(network: Network) -> None:
    """Refuse a network too small to calibrate on."""
    if network.link_count < LEAST_LINKS:
        raise QlpError(
            f"Probabilities need at least {LEAST_LINKS} links to hold out, and "
            f"{network.summary.source} has {network.link_count}. Ask for scores alone."
        )


def calibration_sample(layout: Layout, scorer: Scorer, seed: int) -> Ints | None:
    """The columns to calibrate on, or None if the budget allows all of them."""
    random = random_stream(seed, Stream.CALIBRATION)
    return affordable_sample(layout, scorer.column_work, _BUDGET_WORK / 3, _LEAST_SAMPLE, random)


def calibrate(
    layout: Layout,
    method: BaseMethod,
    whole: Scorer,
    sample: Ints | None,
    plan: TuningPlan,
    *,
    for_top: bool,
) -> Calibration:
    """Calibrate a fitted method, whose scorer of the whole network is ``whole``.

    With ``for_top``, the result serves the top list alone. The best pairs of the hold-out are then
    ranked in full, and the sample is used only for the ranks below them.
    """
    network = layout.network
    folds, count = _SAMPLED_FOLDS, 1
    if sample is None:
        folds = _FOLDS
        within_budget = (_BUDGET_WORK / (whole.column_work * network.node_count) - 1) // 2
        enough = math.ceil(_ENOUGH_HIDDEN * folds / network.link_count)
        count = int(np.clip(min(enough, within_budget), 1, folds))

    edges = _bin_edges(network.candidate_count)
    # For each bin of ranks, count the hidden links that were seen in it. Under sampling each stands
    # for several, and `found` is the count scaled up to all nodes.
    seen, found, hidden = np.zeros(len(edges) - 1), np.zeros(len(edges) - 1), 0
    with plan.execution.progress.bar("Calibrating", count) as advance:
        for split in islice(hold_outs(network, folds, plan.seed), count):
            candidates = CandidateSet(split, sample, grouped=sample is not None)
            moved = method.moved_to(split.layout.network, plan.execution.runner)
            scorer = moved.scorer(split.layout.network, len(candidates.columns))
            ranked = candidates.rank(scorer, method.name, plan.execution)
            bins = _hidden_in_bins(ranked.whole, edges)
            scales = np.full(len(bins), ranked.whole.scale)
            if for_top:
                top = _top_histogram(split, method, scorer, plan.execution)
                known = edges[1:] <= top.negatives.sum()
                bins[known], scales[known] = _hidden_in_bins(top, edges)[known], 1.0
            seen += bins
            found += bins * scales
            hidden += len(split.test)
            advance(1)

    ranks, rates = _falling_rates(edges, seen, found)
    table = RankTable(*np.empty((3, 0)))
    if not for_top:
        table = RankTable.of(whole, layout, sample, plan.seed, plan.execution)
    rates *= network.link_count / hidden
    sampled_nodes = None if sample is None else len(sample)
    return Calibration(ranks, rates, round(seen.sum()), sampled_nodes, *table)


def _bin_edges(candidates: float) -> Floats:
    count = 2 + int(math.log(candidates) / math.log(_BIN_GROWTH))
    return np.append(0.0, np.unique(np.geomspace(1, candidates, count).round()))


def _hidden_in_bins(histogram: ScoreHistogram, edges: Floats) -> Floats:
    """The hidden links in each bin. They take up no rank, as they are links in the full network."""
    ranks = np.append(0.0, np.cumsum(histogram.negatives)) * histogram.scale
    hidden = np.append(0.0, np.cumsum(histogram.positives))
    bins: Floats = np.diff(np.interp(edges[1:-1], ranks, hidden), prepend=0, append=hidden[-1])
    return bins


def _top_histogram(
    split: Split, method: BaseMethod, scorer: Scorer, execution: Execution
) -> ScoreHistogram:
    """The best pairs of a hold-out in groups of equal score, as hidden links and other pairs."""
    if method.adapts_to_columns:
        scorer = method.scorer(split.layout.network)
    top = top_pairs(scorer, split.layout, _TOP_DEPTH, execution)
    hits = np.isin(pair_keys(top.sources, top.targets), pair_keys(*split.test.T))
    _, groups = np.unique(-top.scores, return_inverse=True)
    positives = np.bincount(groups, hits).astype(np.int64)
    return ScoreHistogram(positives, np.bincount(groups) - positives)


def _falling_rates(edges: Floats, seen: Floats, found: Floats) -> tuple[Floats, Floats]:
    """Fit a falling step function to the hidden links per rank, by isotonic regression.

    Returns:
        The rank at the middle of each step, and the height of that step.
    """
    from scipy.optimize import isotonic_regression  # This is slow to import, and seldom needed.

    starts, pooled = [0], 0.0
    for index, count in enumerate(seen[:-1], start=1):
        pooled += count
        if pooled >= _LEAST_POOLED:
            starts.append(index)
            pooled = 0.0
    bounds = edges[[*starts, -1]]
    # Finding no link in a stretch does not make one impossible there, so half a link is assumed.
    links = np.maximum(np.add.reduceat(found, starts), 0.5)
    fit = isotonic_regression(links / np.diff(bounds), weights=np.diff(bounds), increasing=False)
    levels = bounds[fit.blocks]
    return (levels[:-1] + levels[1:]) / 2, fit.x[fit.blocks[:-1]]


def precise_top(pairs: Pairs, probabilities: Floats, precision: float, per_node: bool) -> Bools:
    """Which pairs are in the longest top whose mean probability is at least ``precision``.

    With ``per_node``, the pairs of each source are a list of their own.
    """
    groups = pairs.sources if per_node else np.zeros_like(pairs.sources)
    order = np.lexsort((-pairs.scores, groups))
    surplus = np.append(0.0, np.cumsum(probabilities[order] - precision))
    starts = np.searchsorted(groups[order], groups[order])
    kept = np.empty(len(order), dtype=bool)
    kept[order] = surplus[1:] >= surplus[starts]
    return kept
