"""This module gathers what the page and the workbook of a prediction show beyond its list.

That takes further scoring: the best partners of nodes, the pairs among the query's nodes,
probabilities and paths. The results go into plain records, which ``qlp.report`` then lays out.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.engine.ranking.pairs import Pairs
from qlp.engine.running.execution import Execution
from qlp.methods.base import OwnMethod
from qlp.methods.path_weights import PathWeights
from qlp.model.paths import PairPaths, relative_factors, weighted_paths
from qlp.model.predictor import PARTNERS, Predictor, Ranking
from qlp.model.query import DEFAULT_MISSING_SHARE, Query
from qlp.network import Network
from qlp.network.direction import doubled, undoubled
from qlp.network.graph import link_keys
from qlp.report.prediction_page import PATHS_PER_PAIR
from qlp.report.record import (
    HeldPaths,
    PageRecord,
    PathFactors,
    PredictionRecord,
    ScoredPairs,
    Tests,
)
from qlp.report.workbook import MAIN_INTERMEDIARIES, Intermediaries
from qlp.validation.tuning import LEAST_LINKS

# All of these limits are judgements. They trade what a page holds against its size and the time
# that it takes to make.
# Up to this size, a page holds the whole network. The human interactome HuRI is within it.
_MOST_NODES, _MOST_LINKS = 10_000, 100_000
# The listed pairs on a page with the whole network, with a part of it, and in a notebook's cell.
_WHOLE_ROWS, _PARTIAL_ROWS, _PREVIEW_ROWS = 50_000, 2_000, 200
# Up to this many links, scoring every pair and calibrating are quick enough to do unasked.
_FEW_LINKS = 5_000
# Beside the query's nodes, a partial page has the partners of this many more. A node costs about a
# pass over the links, so there are fewer where the nodes times the links would exceed the second.
_MOST_EXPLORED, _MOST_EXPLORING_WORK = 100, 12_000_000
# The most nodes of a query that are explored, and the most pairs among them that are shown.
_LARGEST_QUERY, _MOST_PAIRS_WITHIN = 500, 1_000


def fits_on_a_page(network: Network) -> bool:
    """Whether a page can hold the whole network, with the best partners of every node."""
    return network.node_count <= _MOST_NODES and network.link_count <= _MOST_LINKS


@dataclass(eq=False)
class Reporter:
    """Makes the records of one prediction: the answer ``ranking`` that a query got."""

    predictor: Predictor
    query: Query
    ranking: Ranking
    _pairs_within: Pairs | None = None

    def record(self, execution: Execution | None) -> PredictionRecord:
        """The prediction's record. Without an execution, no further pair is scored for it."""
        predictor, query, outcomes = self.predictor, self.query, self.predictor.outcomes
        within = Pairs.join([]) if execution is None else self._best_within(execution)
        return PredictionRecord(
            network=predictor.network,
            method=str(predictor.method),
            is_own_method=isinstance(predictor.method, OwnMethod),
            seed=predictor.seed,
            model_file=predictor.path,
            count=query.count,
            per_node=query.per_node,
            query_nodes=query.nodes,
            within=query.within,
            pairs_were_given=query.pairs is not None,
            min_precision=query.min_precision,
            missing_share=query.missing_share,
            absent=query.absent,
            listed=ScoredPairs(*self.ranking.pairs),
            pairs_within=ScoredPairs(*within),
            notes=(*predictor.notes, *self.ranking.notes),
            tests=Tests(outcomes.pairs, outcomes.confirmed, outcomes.rounds),
            learned=predictor.summary(),
        )

    def intermediaries(self) -> list[Intermediaries]:
        """The nodes on the short paths of each listed pair."""
        found = {}
        for index, paths in self._paths(self._path_weights(), self.ranking.pairs):
            nodes = paths.intermediaries()
            found[index] = Intermediaries(len(nodes), nodes[:MAIN_INTERMEDIARIES].tolist())
        return [found[index] for index in range(len(found))]

    def page_record(self, execution: Execution, *, preview: bool = False) -> PageRecord:
        """The record of the page. A preview must be instant, so it scores only a small network."""
        predictor, network = self.predictor, self.predictor.network
        is_small = network.link_count <= _FEW_LINKS
        is_whole = fits_on_a_page(network) and (is_small or not preview)
        most = _PREVIEW_ROWS if preview else _WHOLE_ROWS if is_whole else _PARTIAL_ROWS
        best_first = np.argsort(-self.ranking.pairs.scores, kind="stable")[:most]
        listed = self.ranking.pairs.take(best_first)

        explored: Ints
        if is_whole:
            explored, partners = np.arange(network.node_count), predictor.all_partners(execution)
        else:
            explored = np.empty(0, dtype=int) if preview else self._nodes_to_explore(listed)
            unlisted = np.setdiff1d(explored, self._fully_listed(listed))
            partners = predictor.partners(unlisted, execution)
        if self.query.excluded is not None:
            partners = partners.take(~np.isin(partners.targets, self.query.excluded))
        record = self.record(execution if is_whole or not preview else None)
        sources, targets = record.tests.pairs[-most:].T
        tested = Pairs(sources, targets, np.full(len(sources), np.nan))
        unlisted_pairs = Pairs.join([partners, Pairs(*record.pairs_within)])

        # A pair may be both listed and a partner. The page holds it once, and refers to it twice.
        joined = Pairs.join([listed, unlisted_pairs, tested])
        kept, indices = _distinct_pairs(network, joined)
        listed_indices, partner_indices = np.split(indices, [len(listed.scores)])
        best_pairs: dict[int, list[int]] = {node: [] for node in explored.tolist()}
        for node, index in zip(partners.sources.tolist(), partner_indices.tolist(), strict=False):
            best_pairs[node].append(index)
        for node, from_list in self._partners_in_list(listed, listed_indices).items():
            if len(from_list) > len(best_pairs.get(node, ())):
                best_pairs[node] = from_list

        can_calibrate = network.link_count >= LEAST_LINKS
        may_calibrate = can_calibrate and is_small and not preview
        of_list, notes = self._list_probabilities(may_calibrate, execution)
        probabilities = None
        if of_list is not None:
            others = self._other_probabilities(unlisted_pairs.scores)
            probabilities = np.concatenate([of_list[best_first], others, tested.scores])[kept]
        if self.query.approximate and len(unlisted_pairs.scores):
            notes += ("On this page, the pairs that are not in the ranked list have exact scores.",)

        pairs, weights = joined.take(kept), self._path_weights()
        return PageRecord(
            prediction=replace(record, notes=record.notes + notes),
            pairs=ScoredPairs(*pairs),
            probabilities=probabilities,
            listed=listed_indices,
            tested=indices[len(indices) - len(sources) :],
            explored=explored,
            partners=best_pairs,
            expected_links=None if of_list is None else float(of_list.sum()),
            can_calibrate=can_calibrate,
            path_factors=_path_factors(weights, network.node_count),
            held_paths=None if is_whole else self._strongest_paths(weights, pairs),
            is_preview=preview,
        )

    def _best_within(self, execution: Execution) -> Pairs:
        """The best pairs among the query's nodes. The page and the workbook share one search."""
        nodes = self.query.nodes
        if nodes is None or not 1 < len(nodes) <= _LARGEST_QUERY:
            return Pairs.join([])
        if self._pairs_within is None:
            query = Query(_MOST_PAIRS_WITHIN, nodes=nodes, within=True)
            self._pairs_within = self.predictor.exact_pairs(query, execution)
        return self._pairs_within

    def _nodes_to_explore(self, listed: Pairs) -> Ints:
        """The nodes whose partners a partial page holds: the query's, then the best pairs' ends."""
        ends = np.column_stack([listed.sources, listed.targets]).ravel()
        asked = ends[:0] if self.query.nodes is None else self.query.nodes[:_LARGEST_QUERY]
        affordable = _MOST_EXPLORING_WORK // self.predictor.network.link_count
        count = len(asked) + min(_MOST_EXPLORED, affordable)
        return np.sort(np.array(list(dict.fromkeys([*asked, *ends]))[:count], dtype=int))

    def _fully_listed(self, listed: Pairs) -> Ints:
        """The nodes whose best partners are all in the part of the list that the page holds."""
        query = self.query
        is_uncut = len(listed.scores) == len(self.ranking.pairs.scores)
        is_deep = query.per_node and query.count >= PARTNERS and query.min_precision is None
        if query.nodes is not None and is_uncut and is_deep and not (query.within or query.diverse):
            return query.nodes
        return np.empty(0, dtype=int)

    def _partners_in_list(self, listed: Pairs, indices: Ints) -> dict[int, list[int]]:
        """Each node's pairs in the list, where these are its best. They may be more than ten."""
        query = self.query
        if query.pairs is not None or query.within or query.diverse:
            return {}
        serves_both_ends = not query.per_node and not self.predictor.network.directed
        found = defaultdict(list)
        for index, source, target in np.column_stack([indices, *listed[:2]]).tolist():
            found[source].append(index)
            if serves_both_ends:
                found[target].append(index)
        return found if query.nodes is None else {n: found[n] for n in query.nodes.tolist()}

    def _list_probabilities(
        self, may_calibrate: bool, execution: Execution
    ) -> tuple[Floats | None, tuple[str, ...]]:
        """The list's probabilities if it has them or they are cheap, and a note if they are new."""
        predictor, ranking = self.predictor, self.ranking
        is_cheap = may_calibrate or predictor.stored_calibrations or predictor.learning is not None
        if ranking.probabilities is not None or not is_cheap:
            return ranking.probabilities, ()
        calibration = predictor.calibration(self.query.is_top, execution)
        probabilities = calibration.probabilities(ranking.pairs.scores, DEFAULT_MISSING_SHARE)
        return probabilities, (calibration.note(DEFAULT_MISSING_SHARE),)

    def _other_probabilities(self, scores: Floats) -> Floats:
        """The probabilities of unlisted pairs, or NaN if they would take a second calibration."""
        calibration = self.predictor.calibrations.get("general")
        if calibration is None:
            return np.full(len(scores), np.nan)
        return calibration.probabilities(scores, self.query.missing_share or DEFAULT_MISSING_SHARE)

    def _path_weights(self) -> PathWeights:
        return self.predictor.method.path_weights(doubled(self.predictor.network))

    def _paths(self, weights: PathWeights, pairs: Pairs) -> Iterator[tuple[int, PairPaths]]:
        ends = self.predictor.doubled_pairs(np.column_stack([pairs.sources, pairs.targets]))
        return weighted_paths(weights, ends, self.predictor.network.node_count)

    def _strongest_paths(self, weights: PathWeights, pairs: Pairs) -> HeldPaths:
        totals = [(0, 0, 0.0)] * len(pairs.scores)
        links: list[Ints] = [np.empty((0, 2), dtype=np.int64)]
        for index, paths in self._paths(weights, pairs):
            totals[index] = (*paths.counts, float(paths.strengths.sum()))
            links.append(paths.strongest_links(PATHS_PER_PAIR))
        return HeldPaths(totals, np.concatenate(links))


def _distinct_pairs(network: Network, pairs: Pairs) -> tuple[Ints, Ints]:
    """The rows that hold each pair once, by falling score, and each row's index among those."""
    keys = link_keys(pairs.sources, pairs.targets, network.node_count, network.directed)
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    order = np.lexsort((first, -pairs.scores[first]))
    return first[order], np.argsort(order)[inverse]


def _path_factors(weights: PathWeights, node_count: int) -> PathFactors:
    """A method's weights on the doubled network, as factors for the user's nodes."""
    by_length = relative_factors(weights)
    return PathFactors(
        undoubled(weights.network),
        (by_length.get(2, 0), by_length.get(3, 0)),
        # On a directed network, the first inner node is an incoming copy, and those come last.
        near=weights.inner_nodes[-node_count:],
        far=weights.inner_nodes[:node_count],
        are_shares=weights.are_contributions,
    )
