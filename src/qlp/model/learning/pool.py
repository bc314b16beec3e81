"""The pool holds the best pairs before any outcome, and puts all scores on one scale.

A signal is a score of pairs that learning weighs, such as that of the model's method. Scores may
be counts, squared amplitudes or negative numbers, so each is replaced by its strength, which is
minus the logarithm of its rank among all candidates.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qlp.arrays import (
    Floats,
    Ints,
    evenly_spaced_block,
    find_keys,
    keys_of,
    unpacked_keys,
)
from qlp.engine.ranking.lookup import score_entries
from qlp.engine.ranking.pruning import top_pairs
from qlp.engine.running.execution import Execution
from qlp.engine.walks.scoring import Scorer
from qlp.engine.walks.ties import tie_keys
from qlp.model.learning.process import PairsByNode
from qlp.network import are_candidates
from qlp.network.layout import Layout

# The pairs that each signal adds to the pool. More of them take longer to find once, and leave
# fewer nodes to look at again in each round. Both numbers are judgements.
_MOST_PAIRS, _LEAST_PAIRS = 100_000, 2_000
# The work that a scan may take, in the units of Scorer.column_work. It is a judgement: a minute.
AFFORDABLE_WORK = 60.0
# The first pairs are hardly likelier than the next, so strength falls only after about this many.
# A small network has fewer good pairs: this share of the square root of its candidates, if that is
# less. Both numbers are judgements.
_HEAD, _HEAD_SHARE = 100, 0.2
# The most scores whose ranks a scale keeps. Others are interpolated. It is a judgement that
# trades the time of a lookup against an error, which is at most a 63rd of the range of strengths.
_KNOTS = 128


def strength_at(ranks: Floats, candidates: int) -> Floats:
    """The strength of pairs at these ranks, which is 0 at the very top and falls from there."""
    return np.asarray(-np.log1p(ranks / min(_HEAD, _HEAD_SHARE * np.sqrt(candidates))))


class Scale(NamedTuple):
    """Some scores of a signal in rising order, with their strengths."""

    scores: Floats
    strengths: Floats

    @classmethod
    def of(cls, top: Floats, others: Floats, candidates: int) -> "Scale":
        """The scale from all the best scores, and a sample of the other candidates' scores."""
        each_other = (candidates - len(top)) / len(others)
        scores, groups = np.unique(tie_keys(np.append(top, others)), return_inverse=True)
        counts = np.bincount(groups, np.append(np.ones(len(top)), np.full(len(others), each_other)))
        strengths = strength_at(candidates - np.cumsum(counts) + counts / 2, candidates)
        # Both neighbours of each level are kept, so that a large tie never blurs the next score.
        above = np.searchsorted(strengths, np.linspace(strengths[0], strengths[-1], _KNOTS // 2))
        kept = np.unique(np.clip([above - 1, above], 0, len(scores) - 1))
        return cls(scores[kept], strengths[kept])

    def __call__(self, scores: Floats) -> Floats:
        """The strength of any scores."""
        return np.asarray(np.interp(tie_keys(scores), self.scores, self.strengths))


@dataclass(frozen=True, eq=False)
class Pool:
    """The best pairs under each signal.

    Attributes:
        pairs: Sorted, distinct rows of two positions in the layout, the lower first.
        strengths: A row for each pair, with its strength under each signal.
        scales: The scale of each signal.
        ceilings: For each signal, a strength that no pair outside the pool exceeds.
        size: The number of nodes in the layout.
    """

    pairs: Ints
    strengths: Floats
    scales: tuple[Scale, ...]
    ceilings: Floats
    size: int

    @classmethod
    def of(cls, scorers: Sequence[Scorer], layout: Layout, execution: Execution) -> "Pool":
        """Find the best pairs of each signal's scorer."""
        candidates, work = layout.network.candidate_count, sum(s.column_work for s in scorers)
        count = _MOST_PAIRS
        if work * layout.network.node_count > AFFORDABLE_WORK:
            # Screens leave about one column to score for each pair of a list.
            count = int(np.clip(AFFORDABLE_WORK / work, _LEAST_PAIRS, _MOST_PAIRS))
        count = min(count, candidates)
        tops, scales, ceilings = [], [], []
        for scorer in scorers:
            top = top_pairs(scorer, layout, count, execution)
            # A list leaves out the pairs that score 0, which rank above any negative score.
            others: Floats = np.zeros(1)
            highest_other = 0.0
            if len(top.scores) == count < candidates:
                others = _sample_below(top.scores[-1], scorer, layout)
                highest_other = max(top.scores[-1], others.max())
            scales.append(Scale.of(top.scores, others, candidates))
            ceilings.append(scales[-1](np.array([max(highest_other, 0.0)]))[0])
            ends = np.sort(layout.position[np.column_stack(top[:2])], axis=1)
            tops.append((keys_of(ends), top.scores))

        keys = np.unique(np.concatenate([listed for listed, _ in tops]))
        pairs = np.column_stack(unpacked_keys(keys)).astype(np.int32)
        strengths = np.empty((len(keys), len(scorers)))
        for signal, (scorer, (listed, scores)) in enumerate(zip(scorers, tops, strict=True)):
            rest = np.flatnonzero(~np.isin(keys, listed))
            strengths[np.searchsorted(keys, listed), signal] = scales[signal](scores)
            strengths[rest, signal] = scales[signal](_scores(scorer, pairs[rest], execution))
        return cls(pairs, strengths, tuple(scales), np.array(ceilings), layout.network.node_count)

    @cached_property
    def keys(self) -> Ints:
        """One number for each pair, in rising order."""
        return keys_of(self.pairs)

    @cached_property
    def by_node(self) -> PairsByNode:
        """The pairs under each of their ends."""
        return PairsByNode.of(self.pairs, self.size)

    def strengths_of(self, pairs: Ints, scorers: Sequence[Scorer], execution: Execution) -> Floats:
        """The strengths of any candidates, lower end first. Only those not held are scored."""
        is_held, places = find_keys(self.keys, keys_of(pairs))
        strengths = np.empty((len(pairs), len(scorers)))
        strengths[is_held] = self.strengths[places]
        for signal, (scorer, scale) in enumerate(zip(scorers, self.scales, strict=True)):
            strengths[~is_held, signal] = scale(_scores(scorer, pairs[~is_held], execution))
        return strengths


def _scores(scorer: Scorer, pairs: Ints, execution: Execution) -> Floats:
    if not len(pairs):
        return np.empty(0)
    scores: Floats = score_entries(scorer, pairs[:, 1], pairs[:, 0], execution, "Scoring pairs")[0]
    return scores


def _sample_below(floor: float, scorer: Scorer, layout: Layout) -> Floats:
    """The scores that a list ending at ``floor`` lacks, in columns spread over all degrees."""
    size = layout.network.node_count
    columns = evenly_spaced_block(size)
    pairs = np.column_stack([np.repeat(np.arange(size), len(columns)), np.tile(columns, size)])
    scores = scorer(columns).ravel()[are_candidates(layout.network, pairs)]
    return np.append(scores[(scores <= floor) | (scores == 0)], floor)
