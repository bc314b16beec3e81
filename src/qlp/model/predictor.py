"""The predictor is a fitted method together with all that it takes to score a network's pairs.

:class:`qlp.Model` is a thin public face over it, and the rest of qlp uses it directly. It takes and
gives positions in the user's network. The engine works on a layout, in which the nodes are sorted
by degree and a directed network is doubled, and the predictor translates between the two.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.special import expit

from qlp.arrays import LANES, Bools, Floats, Ints, find_keys, keys_of, places_in_groups
from qlp.atomic import PathLike
from qlp.engine.ranking.approximation import RequestedScores, approximated
from qlp.engine.ranking.lookup import score_pairs
from qlp.engine.ranking.pairs import Pairs
from qlp.engine.ranking.pruning import top_pairs
from qlp.engine.ranking.top import TopPairs, top_per_node
from qlp.engine.running.execution import Execution
from qlp.engine.running.jobs import Job
from qlp.engine.walks.approximate.columns import DEPTH
from qlp.engine.walks.scoring import Scorer
from qlp.engine.walks.screens import ScreenedScorer
from qlp.methods.base import BaseMethod
from qlp.methods.catalog import as_method
from qlp.methods.sequences import SIGNAL, support_of, uses_sequences, with_sequences
from qlp.model import diversity
from qlp.model.calibration import (
    Calibration,
    Confirmation,
    calibrate,
    calibration_sample,
    precise_top,
)
from qlp.model.exclusion import layout_mask, without_nodes
from qlp.model.learning.learned import Learned, Prior
from qlp.model.learning.pool import Pool, strength_at
from qlp.model.learning.summary import summary_of
from qlp.model.outcomes import Outcomes
from qlp.model.query import Query
from qlp.network import Network, are_candidates
from qlp.network.direction import doubled
from qlp.network.graph import link_keys
from qlp.network.layout import Layout
from qlp.validation.tuning import Tuning, TuningPlan

# A judgement: enough for a page, which uses a scorer each for its list, its partners and the pairs
# within its query. A scorer can be as large as the network, so no more are kept.
_KEPT_SCORERS = 3
# The partners that a page shows for each node. Model files store this many.
PARTNERS = 10

# A calibration serves any pairs, or only the top of the ranking of all candidates.
CalibrationKind = Literal["general", "top"]


class Ranking(NamedTuple):
    """The answer to a query: its pairs, their probabilities if it asked for them, and notes."""

    pairs: Pairs
    probabilities: Floats | None
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Predictor:
    """A fitted method on a network. It never changes: ``dataclasses.replace`` gives another.

    Attributes:
        network: The network as the user knows it.
        method: The method, with every parameter set.
        seed: Decides which links are held out for tuning and calibration.
        tuning: What was tried and how well it did, or None if nothing was tuned.
        notes: What fitting chose, in sentences.
        requested_method: The method as the user gave it, before tuning.
        approximate: The value of that option for queries that do not give one.
        threads: The number of threads for work that does not give one; None for all cores.
        path: The file that the model was loaded from, if any.
        stored_calibrations: Those that belong in the model's file, because ``fit`` was asked for
            them. Any other is made when it is first needed, with the same result.
        stored_partners: The best partners of every node, if the model's file had them.
        outcomes: The outcomes of all the tests that it has been told of.
        learning: What it has learned from them, or None if there are none. With it, every score
            is the probability that a test confirms the pair.
    """

    network: Network
    method: BaseMethod
    seed: int = 0
    tuning: Tuning | None = None
    notes: tuple[str, ...] = ()
    requested_method: str = ""
    approximate: bool | float = False
    threads: int | None = None
    path: str | None = None
    stored_calibrations: dict[CalibrationKind, Calibration] = field(default_factory=dict)
    stored_partners: Pairs | None = None
    outcomes: Outcomes = field(default_factory=Outcomes)
    learning: Learned | None = None
    # These hold what was computed on demand. A copy made by ``replace`` starts without it.
    _scorers: dict[int, Scorer] = field(default_factory=dict, init=False)
    _references: dict[str, Scorer] = field(default_factory=dict, init=False)
    _calibrations: dict[CalibrationKind, Calibration] = field(default_factory=dict, init=False)
    _partners: list[Pairs] = field(default_factory=list, init=False)

    @classmethod
    def fit(
        cls, network: Network, method: BaseMethod, plan: TuningPlan, threads: int | None = None
    ) -> "Predictor":
        """Tune or train a method as the plan says. ``threads`` is kept for later work."""
        fitted, tuning, notes = method.fit(doubled(network), plan)
        if uses_sequences(str(method), network):
            notes += (f"Similar sequences lift the scores of {fitted.name}.",)
        return cls(
            network, fitted, plan.seed, tuning, notes, str(method), plan.approximate, threads
        )

    def __getstate__(self) -> dict[str, Any]:
        """Scorers are large and can be made again, so a pickle leaves them out."""
        return self.__dict__ | {"_scorers": {}, "_references": {}}

    def execution(
        self,
        identity: object = None,
        *,
        threads: int | None = None,
        client: Any = None,
        checkpoint: PathLike | None = None,
        progress: bool = False,
    ) -> Execution:
        """As :meth:`Execution.of`, but with the predictor's own threads as the default."""
        threads = self.threads if threads is None else threads
        return Execution.of(
            identity, threads=threads, client=client, checkpoint=checkpoint, progress=progress
        )

    @cached_property
    def layout(self) -> Layout:
        """The network in the order in which the engine holds it."""
        return Layout.of(self.network) if self.learning is None else self.learning.layout

    def doubled_pairs(self, pairs: Ints) -> Ints:
        """Rows of two positions as rows of ``doubled(network)``, where a target is another copy."""
        return pairs + np.array([0, self.layout.target_offset], dtype=pairs.dtype)

    @property
    def uses_sequences(self) -> bool:
        """Whether similar sequences lift the method's scores."""
        return uses_sequences(self.requested_method, self.network)

    @property
    def _scoring_method(self) -> BaseMethod:
        return with_sequences(self.method, self.requested_method, self.network)

    def scorer(self, execution: Execution, columns: int | None = None) -> Scorer:
        """The method's scorer for about ``columns`` columns, or all, lifted by any sequences.

        It is kept for later jobs.
        """
        network = self.layout.network
        count = network.node_count
        if columns is not None and self.method.adapts_to_columns:
            count = min(count, max(LANES, columns))
        scorer = self._scorers.pop(count, None)
        if scorer is None:
            scorer = self._scoring_method.moved_to(network, execution.runner).scorer(network, count)
        self._scorers[count] = scorer
        for oldest in list(self._scorers)[:-_KEPT_SCORERS]:
            self._scorers.pop(oldest, None)
        return scorer

    def signals(self, prior: Prior, execution: Execution) -> list[Scorer]:
        """The scorers that learning weighs: the method's own, and then the prior's references."""
        for text in prior.references:
            if text not in self._references:
                make = support_of if text == SIGNAL else as_method(text).scorer
                self._references[text] = make(self.layout.network)
        return [self.scorer(execution), *(self._references[text] for text in prior.references)]

    def final_scorer(self, execution: Execution, columns: int | None = None) -> Scorer:
        """The scorer whose scores the user sees: the method's, or one that knows the outcomes."""
        if self.learning is None:
            return self.scorer(execution, columns)
        return self.learning.scorer(self.signals(self.learning.prior, execution))

    def learn(self, pairs: Ints, confirmed: Bools, execution: Execution) -> "Predictor":
        """The predictor that also knows one more round: rows of two positions, and outcomes."""
        if not len(pairs):
            return self
        return self.with_outcomes(self.outcomes.with_round(pairs, confirmed), execution)

    def with_outcomes(self, outcomes: Outcomes, execution: Execution) -> "Predictor":
        """The predictor that knows exactly these outcomes.

        The outcome of a pair that is already linked is kept, but teaches nothing: its own link
        would inflate its score. One that was learned before ``update`` linked the pair keeps the
        strengths that it had then.
        """
        prior = Prior()
        if self.uses_sequences:
            # The scores already hold the sequences' factor, so its own slope starts from 0.
            prior = Prior(references=(SIGNAL,), slopes=(*prior.slopes, 0.0))
        before = self.learning or self.before_outcomes(prior, execution)
        ends = np.sort(self.layout.position[self.doubled_pairs(outcomes.pairs)], axis=1)
        was_learned = find_keys(keys_of(before.tested), keys_of(ends))[0]
        usable = are_candidates(self.network, outcomes.pairs) | was_learned
        signals = self.signals(before.prior, execution)
        learning = before.fitted(ends[usable], outcomes.confirmed[usable], signals, execution)
        learned = replace(
            self, outcomes=outcomes, learning=learning, stored_calibrations={}, stored_partners=None
        )
        # Outcomes change no scorer, so the next round need not make them again.
        learned._scorers.update(self._scorers)  # noqa: SLF001
        learned._references.update(self._references)  # noqa: SLF001
        return learned

    def before_outcomes(self, prior: Prior, execution: Execution) -> Learned:
        """The process that learning starts from. Finding its pool takes one scan of the network."""
        signals, layout = self.signals(prior, execution), self.layout
        if self.approximate:
            requested = RequestedScores(layout.columns, signals[0].size)
            signals[0], _ = self._approximate_scorer(
                signals[0], requested, self.approximate, execution
            )
        return Learned.before_outcomes(layout, Pool.of(signals, layout, execution), prior)

    def summary(self) -> tuple[str, ...]:
        """What the outcomes have shown, in sentences."""
        if self.learning is None:
            return ()
        # A node of a directed network has an effect as a source and another as a target.
        effects = self.learning.node_effects[self.layout.position]
        effects = effects.reshape(-1, self.network.node_count).sum(axis=0)
        return summary_of(self.outcomes, self.network, effects)

    def tested(self, pairs: Ints) -> Bools:
        """For rows of two positions, whether each has an outcome."""
        size, directed = self.network.node_count, self.network.directed
        asked, known = (
            link_keys(p[:, 0], p[:, 1], size, directed) for p in (pairs, self.outcomes.pairs)
        )
        return np.isin(asked, known)

    def score(self, pairs: Ints, approximate: bool | float, execution: Execution) -> Floats:
        """The score of each row of two distinct positions, whether or not they are linked."""
        scorer, ends = self.final_scorer(execution, len(pairs)), self.doubled_pairs(pairs)
        if approximate and self.learning is None:
            requested = RequestedScores.of_pairs(self.layout, ends)
            scorer, notes = self._approximate_scorer(scorer, requested, approximate, execution)
            for note in notes:
                execution.progress.say(note)
        has_links = not are_candidates(self.network, pairs).all()
        scores: Floats = score_pairs(scorer, self.layout, ends, execution, links=has_links)[0]
        return scores

    def rank(self, query: Query, execution: Execution) -> Ranking:
        """Answer a query."""
        scorer, notes = self.final_scorer(execution, query.columns), query.notes
        if self.learning is not None:
            notes += self._notes_on_outcomes(query)
        elif query.approximate:
            requested = self._requested_scores(query, scorer)
            scorer, more = self._approximate_scorer(scorer, requested, query.approximate, execution)
            notes += more
        elif type(self.method).formula is not BaseMethod.formula and not self.uses_sequences:
            execution = replace(execution, advice="`approximate` may be far quicker.")

        if query.missing_share is None:
            pairs, probabilities = self._list(query, scorer, execution), None
        else:
            pairs, probabilities, more = self._list_with_probabilities(query, scorer, execution)
            notes += more
        if query.min_precision is None:
            notes += self._notes_on_length(query, pairs)
        return Ranking(pairs, probabilities, notes)

    def _notes_on_length(self, query: Query, pairs: Pairs) -> tuple[str, ...]:
        """Why a list is shorter than was asked, or why some nodes have none."""
        kind = "left to test" if self.learning else f"with any evidence under {self.method}"
        length = len(pairs.scores)
        if query.per_node:
            owners = len(self.layout.sources if query.nodes is None else query.nodes)
            empty = owners - len(np.unique(pairs.sources))
            return (f"Nodes that have no pair {kind}: {empty:,} of {owners:,}.",) if empty else ()
        if length >= query.count:
            return ()
        return (f"Pairs {kind}: {f'only {length:,}' if length else 'none'}.",)

    def exact_pairs(self, query: Query, execution: Execution) -> Pairs:
        """The pairs of a query alone, with exact scores and without probabilities."""
        return self._list(query, self.final_scorer(execution, query.columns), execution)

    def partners(self, nodes: Ints, execution: Execution) -> Pairs:
        """The best ``PARTNERS`` pairs of each of the nodes, node by node."""
        if not len(nodes):
            return Pairs.join([])
        return self.exact_pairs(Query(PARTNERS, per_node=True, nodes=nodes), execution)

    def all_partners(self, execution: Execution) -> Pairs:
        """The partners of every node. They are kept for the next page, and for the model's file."""
        if self.stored_partners is not None:
            return self.stored_partners
        if not self._partners:
            self._partners.append(self.partners(np.arange(self.network.node_count), execution))
        return self._partners[0]

    @property
    def calibrations(self) -> Mapping[CalibrationKind, Calibration | Confirmation]:
        """The calibrations that are at hand without further work."""
        if self.learning is not None:
            return {"general": Confirmation(), "top": Confirmation()}
        return self.stored_calibrations | self._calibrations

    def calibrated(self, execution: Execution) -> "Predictor":
        """The predictor with both calibrations made, as part of what its file holds."""
        for is_top in (False, True):
            self.calibration(is_top, execution)
        return replace(self, stored_calibrations=self.stored_calibrations | self._calibrations)

    def calibration(self, is_top: bool, execution: Execution) -> Calibration | Confirmation:
        """The calibration for the top of the whole ranking, or for any other pairs.

        The two are one, unless the network is so large that calibration samples its nodes.
        """
        if self.learning is not None:
            return Confirmation()
        known = self.stored_calibrations | self._calibrations
        if is_top and "top" in known:
            return known["top"]
        if "general" in known and (not is_top or known["general"].sampled_nodes is None):
            return known["general"]
        scorer = self.scorer(execution)
        sample = calibration_sample(self.layout, scorer, self.seed)
        for_top = is_top and sample is not None
        plan = TuningPlan(self.seed, execution)
        method = self._scoring_method
        calibration = calibrate(self.layout, method, scorer, sample, plan, for_top=for_top)
        self._calibrations["top" if for_top else "general"] = calibration
        return calibration

    def _notes_on_outcomes(self, query: Query) -> tuple[str, ...]:
        notes = [f"{self.summary()[0]} Scores are probabilities of confirmation."]
        if query.pairs is not None and (count := int(self.tested(query.pairs).sum())):
            notes.append(f"Given pairs that were already tested: {count:,}.")
        if query.approximate and not self.approximate:
            notes.append("Scored exactly: a model that has learned does not use `approximate`.")
        return tuple(notes)

    def _list(self, query: Query, scorer: Scorer, execution: Execution) -> Pairs:
        """The pairs that a query asks for, with their scores."""
        layout = self.layout
        if query.pairs is not None:
            scores = score_pairs(scorer, layout, self.doubled_pairs(query.pairs), execution)[0]
            return Pairs(query.pairs[:, 0], query.pairs[:, 1], scores)
        if query.diverse:
            return self._list_spread(query, scorer, execution)
        if query.within:
            return self._list_within(query, scorer, execution)

        excluded = layout_mask(layout, query.excluded)
        # A node's own list is its own even if it is excluded from those of others.
        owners = layout_mask(layout, np.empty(0, int) if query.per_node else query.nodes)
        if owners is not None:
            owners &= layout.original < self.network.node_count
        scorer = without_nodes(scorer, layout, excluded, owners)
        columns = layout.sources if query.nodes is None else np.sort(layout.position[query.nodes])
        columns = scorer.ordered(columns)
        if query.per_node:
            pairs = top_per_node(scorer, layout, query.count, columns, execution, "Ranking")
        elif query.nodes is None and self.learning is not None:
            signals = self.signals(self.learning.prior, execution)
            pairs = self.learning.top(signals, query.count, excluded, execution)
        elif query.nodes is None:
            pairs = top_pairs(scorer, layout, query.count, execution)
        else:
            best = TopPairs(layout, query.count, chosen=columns)
            pairs = best.pairs(execution.run(Job("Ranking", scorer, best, columns))).ranked()
        return pairs._replace(targets=pairs.targets - layout.target_offset)

    def _list_spread(self, query: Query, scorer: Scorer, execution: Execution) -> Pairs:
        """Choose from a longer list the pairs that also reach the most nodes."""
        depth = diversity.DEPTH_PER_NODE if query.per_node else diversity.DEPTH
        longest = min(depth * query.count, max(1, self.network.candidate_count))
        pairs = self._list(replace(query, count=longest, diverse=False), scorer, execution)
        chances = pairs.scores
        if self.learning is None:
            # Before any outcome, a pair's chance is what learning would assume for its place.
            places = places_in_groups(pairs.sources) if query.per_node else np.arange(len(chances))
            strengths = strength_at(places.astype(float), self.network.candidate_count)
            chances = expit(Prior().top_odds + sum(Prior().slopes) * strengths)
        covered = self.outcomes.pairs[self.outcomes.confirmed].ravel()
        size = self.network.node_count
        return diversity.spread(pairs, chances, query.count, query.per_node, covered, size)

    def _list_within(self, query: Query, scorer: Scorer, execution: Execution) -> Pairs:
        """Score every candidate among the query's nodes, and keep the best."""
        ends, scores = self._candidates_within(query), np.empty(0)
        if len(ends):
            scores = score_pairs(scorer, self.layout, self.doubled_pairs(ends), execution)[0]
        pairs = Pairs(ends[:, 0], ends[:, 1], scores).take(scores != 0)
        if not query.per_node:
            return pairs.best(query.count).ranked()
        if not self.network.directed and not self.network.side_names:
            # A pair belongs to the lists of both of its ends, unless they have different roles.
            pairs = Pairs.join([pairs, Pairs(pairs.targets, pairs.sources, pairs.scores)])
        return pairs.best_of_each(query.count)

    def _candidates_within(self, query: Query) -> Ints:
        assert query.nodes is not None
        nodes = query.nodes.astype(np.int32)
        if query.excluded is not None:
            nodes = nodes[~np.isin(nodes, query.excluded)]
        is_pair = nodes[:, None] != nodes if self.network.directed else nodes[:, None] < nodes
        ends: Ints = nodes[np.argwhere(is_pair)]
        return ends[are_candidates(self.network, ends) & ~self.tested(ends)]

    def _list_with_probabilities(
        self, query: Query, scorer: Scorer, execution: Execution
    ) -> Ranking:
        """The pairs of a query that reach its precision, with their probabilities."""
        share, precision, count = query.missing_share, query.min_precision, query.count
        assert share is not None
        calibration = self.calibration(query.is_top, execution)
        notes: tuple[str, ...] = (calibration.note(share),)
        if precision is None:
            pairs = self._list(query, scorer, execution)
            return Ranking(pairs, calibration.probabilities(pairs.scores, share), notes)

        # Begin a little beyond where the calibration expects the list to end, and list four times
        # as many for as long as all of them reach the precision.
        if query.pairs is None and not query.per_node:
            count = min(count, 100 + int(1.1 * calibration.list_length(precision, share)))
        while True:
            pairs = self._list(replace(query, count=count), scorer, execution)
            probabilities = calibration.probabilities(pairs.scores, share)
            kept = precise_top(pairs, probabilities, precision, query.per_node)
            if count == query.count or kept.sum() < count:
                break
            count = min(query.count, 4 * count)
        if len(kept) and not kept.any():
            best = f"the likeliest pair has {probabilities.max():.2g}"
            notes += (f"No list reaches a precision of {precision:g}: {best}.",)
        return Ranking(pairs.take(kept), probabilities[kept], notes)

    def _requested_scores(self, query: Query, exact: Scorer) -> RequestedScores:
        """The work that a query takes, from which the engine judges whether local walks pay."""
        layout = self.layout
        if query.pairs is not None or query.within:
            pairs = self._candidates_within(query) if query.pairs is None else query.pairs
            return RequestedScores.of_pairs(layout, self.doubled_pairs(pairs))
        if query.is_overall:
            # Screens leave about one column for each pair of the list, and cost as much again.
            needed = 2 * query.count if isinstance(exact, ScreenedScorer) else exact.size
            return RequestedScores(layout.columns, min(exact.size, needed))
        columns = layout.sources if query.nodes is None else layout.position[query.nodes]
        return RequestedScores(columns, len(columns), query.count if query.per_node else DEPTH)

    def _approximate_scorer(
        self,
        exact: Scorer,
        requested: RequestedScores,
        approximate: bool | float,
        execution: Execution,
    ) -> tuple[Scorer, tuple[str, ...]]:
        """The scorer to use in place of the exact one, and what to tell the user about it."""
        if self.uses_sequences:
            return exact, ("Scored exactly: `approximate` is not used with sequences.",)
        if (formula := self.method.formula(self.layout.network)) is None:
            note = f"Scored exactly: `approximate` has nothing to leave out of {self.method} here."
            return exact, () if self.method.uses_local_walks else (note,)
        scorer, note = approximated(
            formula, exact, self.layout, requested, approximate, self.seed, execution
        )
        return scorer, (note,)
