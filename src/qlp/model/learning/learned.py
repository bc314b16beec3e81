"""What a model has learned from outcomes: the probability that a test confirms any pair.

The log-odds of a pair ij come apart as

    constant + slopes · strengths(ij) + effect(i) + effect(j) + partner effect(ij).

The next list is first sought in the pool. Outside it the strengths have a ceiling, so only a node
with large effects can have a better pair there, and only such nodes are then scored in full.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import expit, logit

from qlp.arrays import LANES, Bools, Floats, Ints, find_keys, keys_of, packed_keys
from qlp.engine.ranking.pairs import Pairs
from qlp.engine.ranking.top import TopPairs
from qlp.engine.running.execution import Execution
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.jobs import Job
from qlp.engine.running.runners import serial_blas
from qlp.engine.walks.scoring import ScanRequest, Scorer
from qlp.engine.walks.ties import just_below
from qlp.methods.dense import ColumnScorer
from qlp.model.exclusion import without_nodes
from qlp.model.learning.pool import AFFORDABLE_WORK, Pool, Scale
from qlp.model.learning.process import (
    NodeCovariance,
    PairsByNode,
    Variances,
    fit_weights,
    unit_rows,
)
from qlp.network.layout import Layout

# Log-odds are clipped to ± this, so that no probability rounds to 1, or to 0 for no candidate.
_MOST_LOG_ODDS = 30.0
# Features are centred on this many of the method's best pairs, which is where tests are spent.
_CENTRE_PAIRS = 2_000
# The rough cost of one entry of a column, in the units of Scorer.column_work, for each signal.
_ENTRY_WORK = 3e-8
# Bounds are computed for this many nodes at a time, which limits their memory.
_CHUNK = 256


class Prior(NamedTuple):
    """What is believed before any outcome. A model's file keeps it with what was learned.

    Of the few settings that were tried, these found the most links on the human interactome of 2014
    against that of 2020. Their neighbours were within 6%. benchmarks/rounds.py reports on other
    networks.

    Attributes:
        top_odds: The log-odds of a pair with strengths of 0, which is the best of all.
        references: The methods whose scores are further signals, after the model's own. Like
            any signal, each gets a slope that the outcomes adjust. There are none by default.
        slopes: For each signal, how fast the log-odds rise with its strength.
        constant_variance: The variance of a shift of all log-odds.
        slope_variance: The variance of each slope.
        degree_variance: The variance of the slope on the logarithm of each end's degree.
        node_variance: The variance of a node's own effect.
        similar_node_variance: The variance of the effect that similar nodes share.
        similar_partner_variance: The variance of a node's effect on partners that are similar.
    """

    top_odds: float = -0.8
    references: tuple[str, ...] = ()
    slopes: tuple[float, ...] = (0.4,)
    constant_variance: float = 1.0
    slope_variance: float = 0.02
    degree_variance: float = 0.05
    node_variance: float = 0.3
    similar_node_variance: float = 0.3
    similar_partner_variance: float = 1.0

    def odds(self, strengths: Floats) -> Floats:
        """The log-odds of pairs with these rows of strengths, before any outcome."""
        return np.asarray(self.top_odds + strengths @ np.array(self.slopes))


class Effects(NamedTuple):
    """The terms of the log-odds that the formula at the top of this module names."""

    constant: float
    slopes: Floats
    nodes: Floats


class Features:
    """The features that the log-odds are linear in: a constant, the strengths and the degrees.

    Each is centred, and scaled so that its coefficient has a prior variance of 1.
    """

    def __init__(self, layout: Layout, pool: Pool, prior: Prior) -> None:
        network, self._prior = layout.network, prior
        best = np.argsort(-pool.strengths[:, 0], kind="stable")[:_CENTRE_PAIRS]
        self._centres = pool.strengths[best].sum(axis=0) / max(1, len(best))
        degrees, ends = np.log1p(np.diff(network.adjacency.indptr)), pool.pairs[best].ravel()
        # Each side has a slope of its own, as a busy user says something else than a popular item.
        everyone = np.ones(network.node_count, dtype=bool)
        sides = [everyone] if network.sides is None else [~network.sides, network.sides]
        centred = [
            side * (degrees - degrees[ends[side[ends]] if len(ends) else side].mean())
            for side in sides
        ]
        self._of_nodes = np.sqrt(prior.degree_variance) * np.column_stack(centred)

    def of(self, pairs: Ints, strengths: Floats) -> Floats:
        """A row of features for each pair."""
        constant = np.full(len(pairs), np.sqrt(self._prior.constant_variance))
        signals = np.sqrt(self._prior.slope_variance) * (strengths - self._centres)
        return np.column_stack([constant, signals, self._of_nodes[pairs].sum(axis=1)])

    def effects(self, coefficients: Floats) -> Effects:
        """The prior mean, plus the features under these coefficients."""
        prior = self._prior
        constant, signals, degrees = np.split(coefficients, [1, 1 + len(self._centres)])
        changes = np.sqrt(prior.slope_variance) * signals
        shift = np.sqrt(prior.constant_variance) * constant[0] - changes @ self._centres
        return Effects(prior.top_odds + shift, prior.slopes + changes, self._of_nodes @ degrees)


class Breakdown(NamedTuple):
    """Three parts that add up to the log-odds of one pair.

    Attributes:
        prior: The log-odds before any outcome.
        trends: What all outcomes add together, by the hit rate and its trends in rank and degree.
        by_tested_pair: What each tested pair adds by its nodes, which are shared or similar.
    """

    prior: float
    trends: float
    by_tested_pair: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Learned:
    """The Gaussian process, fitted to outcomes.

    Attributes:
        layout: The layout that all positions here refer to.
        pool: The best pairs before any outcome.
        prior: What was believed before any outcome.
        tested: The distinct pairs that were learned from: sorted rows, the lower position first.
        strengths: For each of them, its strength under each signal.
        weights: For each of them, the confirmations less the number that the process expects.
    """

    layout: Layout
    pool: Pool
    prior: Prior
    tested: Ints
    strengths: Floats
    weights: Floats

    @classmethod
    def before_outcomes(cls, layout: Layout, pool: Pool, prior: Prior) -> "Learned":
        """The process that knows no outcome."""
        return cls(layout, pool, prior, pool.pairs[:0], pool.strengths[:0], np.empty(0))

    def fitted(
        self, pairs: Ints, confirmed: Bools, scorers: Sequence[Scorer], execution: Execution
    ) -> "Learned":
        """The process that knows exactly these outcomes, for rows of two positions in the layout.

        The pairs are sorted and the fit starts afresh, so that neither the order of the outcomes
        nor their division into rounds changes a bit of the result.
        """
        pairs = np.sort(pairs, axis=1)
        keys, first, groups = np.unique(keys_of(pairs), return_index=True, return_inverse=True)
        tested, strengths = pairs[first], np.empty((len(keys), len(scorers)))
        is_known, places = find_keys(keys_of(self.tested), keys)
        strengths[is_known] = self.strengths[places]
        strengths[~is_known] = self.pool.strengths_of(tested[~is_known], scorers, execution)
        with serial_blas():
            weights = fit_weights(
                self._covariance_with(tested),
                self._features.of(tested, strengths),
                self.prior.odds(strengths),
                np.bincount(groups).astype(float),
                np.bincount(groups, confirmed).astype(float),
            )
        return Learned(self.layout, self.pool, self.prior, tested, strengths, weights)

    @cached_property
    def effects(self) -> Effects:
        """The terms of the log-odds, apart from the partner effects."""
        features = self._features.of(self.tested, self.strengths)
        linear = self._features.effects((self.weights[:, None] * features).sum(axis=0))
        return linear._replace(nodes=linear.nodes + self.node_effects)

    @cached_property
    def node_effects(self) -> Floats:
        """What each node adds to the log-odds of its pairs, beyond the trend with degree."""
        return self._covariance.node_effects(self.weights)

    def scorer(self, scorers: Sequence[Scorer]) -> "LearnedScorer":
        """The scorer of probabilities, over the scorers of the signals."""
        return LearnedScorer(
            self.layout, scorers, self.pool.scales, self.effects, self._covariance, self.weights
        )

    def breakdown(self, pair: Ints, strengths: Floats) -> Breakdown:
        """Where the log-odds come from, for two positions with the given strengths."""
        prior = float(self.prior.odds(strengths))
        constant, slopes, nodes = self.effects
        linear = constant + strengths @ slopes + (nodes - self.node_effects)[pair].sum()
        by_pair = self.weights * self._covariance.with_pair(*pair.tolist())
        return Breakdown(prior, float(linear) - prior, by_pair)

    def top(
        self, scorers: Sequence[Scorer], count: int, excluded: Bools | None, execution: Execution
    ) -> Pairs:
        """The likeliest untested pairs, ranked, in positions of the doubled network.

        The list is exact unless the network is so large that more nodes are promising than can be
        afforded. The most promising are then scored.
        """
        pool, original, scorer = self.pool, self.layout.original, self.scorer(scorers)
        chances = scorer.probabilities(pool.pairs, pool.strengths, pool.by_node)
        is_open = ~find_keys(keys_of(self.tested), pool.keys)[0]
        if excluded is not None:
            is_open &= ~excluded[pool.pairs].any(axis=1)
        ends = np.sort(original[pool.pairs[is_open]], axis=1)
        best = Pairs(ends[:, 0], ends[:, 1], chances[is_open]).best(count)

        floor = just_below(float(best.scores.min())) if len(best.scores) == count > 0 else 0.0
        columns = self._promising_nodes(floor, excluded)
        affordable = max(LANES, int(AFFORDABLE_WORK / scorer.column_work))
        if len(columns) > affordable:
            execution.progress.say(
                f"Beyond the method's best {len(pool.pairs):,} pairs, only those of the "
                f"{affordable:,} most promising nodes are considered."
            )
        columns = np.sort(columns[:affordable])
        if len(columns) and count:
            reducer = TopPairs(self.layout, count, chosen=columns, floor=floor)
            job = Job("Ranking", without_nodes(scorer, self.layout, excluded), reducer, columns)
            found = reducer.pairs(execution.run(job))
            found = Pairs(np.minimum(*found[:2]), np.maximum(*found[:2]), found.scores)
            is_new = ~np.isin(packed_keys(*found[:2]), packed_keys(*best[:2]))
            best = Pairs.join([best, found.take(is_new)]).best(count)
        return best.ranked()

    def _promising_nodes(self, floor: float, excluded: Bools | None) -> Ints:
        """Nodes among which every pair outside the pool that reaches ``floor`` has an end.

        They are sorted from the most promising to the least.
        """
        if len(self.pool.pairs) == self.layout.network.candidate_count:
            return np.empty(0, dtype=np.int64)
        constant, slopes, nodes = self.effects
        lowest = np.array([scale.strengths[0] for scale in self.pool.scales])
        ceiling = constant + np.maximum(slopes * self.pool.ceilings, slopes * lowest).sum()
        bounds, profiles = nodes.copy(), self._covariance.profiles(self.weights)
        columns, with_tests = self._covariance.rows.T.tocsr(), np.unique(self.tested)
        for start in range(0, len(with_tests), _CHUNK):
            chunk = with_tests[start : start + _CHUNK]
            bounds[chunk] += _row_maxima(profiles[chunk] @ columns)
        order = np.argsort(-bounds, kind="stable")
        order = order if excluded is None else order[~excluded[order]]
        # The bounds of a pair's ends must add up to the shortfall, so one must reach half of it.
        promising: Ints = order[2 * bounds[order] >= logit(floor) - ceiling]
        return promising

    @cached_property
    def _features(self) -> Features:
        return Features(self.layout, self.pool, self.prior)

    @cached_property
    def _covariance(self) -> NodeCovariance:
        return self._covariance_with(self.tested)

    def _covariance_with(self, tested: Ints) -> NodeCovariance:
        prior = self.prior
        variances = Variances(
            prior.node_variance, prior.similar_node_variance, prior.similar_partner_variance
        )
        return NodeCovariance(unit_rows(self.layout.network.adjacency), tested, variances)


def _row_maxima(matrix: sparse.csr_array) -> Floats:
    """The largest entry of each row, or 0 if that is larger. SciPy's own sorts the rows first."""
    maxima, is_filled = np.zeros(matrix.shape[0]), np.diff(matrix.indptr) > 0
    maxima[is_filled] = np.maximum.reduceat(matrix.data, matrix.indptr[:-1][is_filled])
    return np.maximum(maxima, 0)


def chances_of(odds: Floats) -> Floats:
    """The probabilities of some log-odds."""
    return np.asarray(expit(np.clip(odds, -_MOST_LOG_ODDS, _MOST_LOG_ODDS)))


@job_part("LearnedScorer")
class LearnedScorer(ColumnScorer):
    """Gives the probability of confirmation. A scan leaves tested pairs out; ``pairs`` does not."""

    def __init__(
        self,
        layout: Layout,
        scorers: Sequence[Scorer],
        scales: Sequence[Scale],
        effects: Effects,
        covariance: NodeCovariance,
        weights: Floats,
    ) -> None:
        size = layout.network.node_count
        work = sum(scorer.column_work + _ENTRY_WORK * size for scorer in scorers)
        memory = max(scorer.task_bytes for scorer in scorers) + 5 * 8 * LANES * size
        super().__init__(layout.network, work, memory)
        self._scorers = tuple(scorers)
        self._scales = tuple(scales)
        self._effects = effects
        self._covariance = covariance
        self._weights = weights
        # A column's partner effects are its row of the first of these times the second.
        rows, profiles = covariance.rows, covariance.profiles(weights)
        self._factors = (
            sparse.hstack([profiles, rows], format="csr"),
            sparse.vstack([rows.T, profiles.T], format="csr"),
        )

    def probabilities(self, pairs: Ints, strengths: Floats, by_node: PairsByNode) -> Floats:
        """The probability of pairs whose strengths are known."""
        constant, slopes, nodes = self._effects
        odds = constant + (strengths * slopes).sum(axis=1) + nodes[pairs[:, 0]] + nodes[pairs[:, 1]]
        return chances_of(odds + self._covariance.partner_effects(self._weights, by_node))

    def pairs(self, rows: Ints, columns: Ints, request: ScanRequest) -> Floats:
        signals = zip(self._scorers, self._scales, strict=True)
        strengths = [scale(scorer.pairs(rows, columns, request)[0]) for scorer, scale in signals]
        pairs = np.column_stack([columns, rows])
        chances = self.probabilities(
            pairs, np.column_stack(strengths), PairsByNode.of(pairs, self.size)
        )
        return np.where(self.could_link(rows, columns), chances, 0.0)[None]

    def columns(self, block: Ints) -> Floats:
        constant, slopes, nodes = self._effects
        odds = (self._factors[0][block] @ self._factors[1]).toarray()
        odds += nodes
        odds += constant + nodes[block, None]
        for scorer, scale, slope in zip(self._scorers, self._scales, slopes, strict=True):
            odds += slope * scale(scorer(block).T)
        chances = chances_of(odds)
        starts, partners, _ = self._covariance.by_node
        for lane, column in enumerate(block):
            chances[lane, partners[starts[column] : starts[column + 1]]] = 0
        return chances.T
