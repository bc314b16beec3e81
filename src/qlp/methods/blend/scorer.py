"""The scorer looks up the pairs of the shortlist, and runs the distant ranker on all others."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import expit

from qlp.arrays import Floats, Ints
from qlp.compiling import kernel
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.runners import Runner, on_threads
from qlp.engine.walks.scoring import (
    Collector,
    Entries,
    ScanRequest,
    Scorer,
    Sink,
    blocks_of,
    raise_floor,
)
from qlp.methods.blend.examples import distant_base
from qlp.methods.blend.extractor import FeatureExtractor, plain_network
from qlp.methods.blend.node_summaries import NodeSummaries
from qlp.methods.blend.ranker import Ranker
from qlp.network import Network
from qlp.network.graph import mirror_of
from qlp.network.layout import Graph, graph_of

# Pairs are scored this many at a time, so that their features take a few megabytes.
_CHUNK = 20_000
# Log-odds are clipped to ± this, so that no score rounds to 0 or to 1, which marks a known link.
_MOST_LOG_ODDS = 25
# This is the rough cost of one distant pair, in the units of a scorer's work. It only sizes tasks
# and estimates their time.
_PAIR_WORK = 1e-7
# Model files hold these fields of ShortlistScores by name.
_STORED_FIELDS = ("starts", "partners", "odds", "ceiling")


class ShortlistScores(NamedTuple):
    """All that scoring needs to know of one network, besides the distant ranker.

    Attributes:
        starts: For each node, where its listed partners start.
        partners: The end of higher position of each listed pair.
        odds: The log-odds of each listed pair.
        ceiling: Log-odds that no unlisted pair reaches, so that a top list can ignore those pairs.
        summaries: What the features of unlisted pairs are computed from.
    """

    starts: Ints
    partners: Ints
    odds: Floats
    ceiling: Floats
    summaries: NodeSummaries

    @classmethod
    def of(
        cls, network: Network, extractor: FeatureExtractor, ranker: Ranker, runner: Runner
    ) -> "ShortlistScores":
        """Score the shortlist."""
        (first, second), shifts = extractor.pairs, extractor.summaries.shifts
        odds = shifts[first] + shifts[second]

        def score(start: int) -> None:
            chunk = slice(start, start + _CHUNK)
            odds[chunk] += ranker.log_odds(extractor.inputs(chunk))

        on_threads(score, range(0, len(odds), _CHUNK), runner)
        np.clip(odds, -_MOST_LOG_ODDS, _MOST_LOG_ODDS, out=odds)
        # In a large network even one node's list cannot afford to score every other node, so all
        # listed pairs rank above the rest. Otherwise as many do as the network has links.
        above = len(odds) if extractor.flags.local else min(len(odds), network.link_count)
        ceiling = np.partition(odds, -above)[-above] if above else _MOST_LOG_ODDS
        starts = np.searchsorted(first, np.arange(network.node_count + 1)).astype(np.int32)
        return cls(starts, second, odds, np.array([ceiling], np.float32), extractor.summaries)

    def arrays(self) -> dict[str, NDArray[Any]]:
        """All that it holds, under the names that model files use."""
        own = {f"table_{field}": getattr(self, field) for field in _STORED_FIELDS}
        return own | self.summaries.arrays()

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "ShortlistScores":
        """The inverse of :meth:`arrays`."""
        starts, partners, odds, ceiling = (arrays[f"table_{field}"] for field in _STORED_FIELDS)
        return cls(starts, partners, odds, ceiling, NodeSummaries.from_arrays(arrays))


@job_part("BlendScorer", revision=2, renamed={"_summaries": "_atlas", "_side_of": "_kinds"})
class BlendScorer(Scorer):
    """Gives scores between 0 and 1, with the same bits from either end. A known link scores 1."""

    structural = False  # Random projections can give twin nodes different scores.

    def __init__(self, network: Network, stored: ShortlistScores, ranker: Ranker) -> None:
        super().__init__(network, _PAIR_WORK * network.node_count, 400 * _CHUNK)
        self.graph = graph_of(plain_network(network))
        shape = self.size, self.size
        # No score is 0, so the sum keeps every listed pair.
        upper = sparse.csr_array(
            (_probabilities(stored.odds), stored.partners, stored.starts), shape=shape
        )
        listed = upper + upper.T
        self._partners = Graph(listed.indptr.astype(np.uint32), listed.indices.astype(np.uint32))
        self._scores = listed.data
        self._ceiling = float(_probabilities(stored.ceiling)[0])
        self._summaries = stored.summaries
        self._ranker = ranker
        self._base = distant_base(network)
        mirror, nodes = mirror_of(network), np.arange(self.size, dtype=np.int32)
        self._mirror = nodes if mirror is None else mirror.astype(np.int32)
        # Without sides, each node counts as a side of its own, which rules out only itself.
        self._side_of = nodes if network.sides is None else network.sides.astype(np.int32)

    def scan(self, columns: Ints, request: ScanRequest) -> Iterator[Entries]:
        collector = Collector(self, request)
        for block in blocks_of(columns):
            sink = collector.open()
            count = _emit_listed(block, request.once, self._partners, self._scores, sink)
            for lane in np.flatnonzero(sink.floors[: len(block)] < self._ceiling).tolist():
                column = int(block[lane])
                rows = self._unlisted(column, request)
                scores = self._distant_scores(np.full(len(rows), column), rows)
                count = _emit(rows, column, lane, scores, sink, count)
            yield collector.close(block, count)

    def pairs(self, rows: Ints, columns: Ints, request: ScanRequest) -> Floats:
        places = _places(self._partners, columns, rows)
        linked = _places(self.graph, columns, rows) >= 0
        scores = np.where(linked, float(request.links), 0.0)
        scores[places >= 0] = self._scores[places[places >= 0]]
        others = self.could_link(rows, columns) & (places < 0) & ~linked
        scores[others] = self._distant_scores(columns[others], rows[others])
        return scores[None]

    def _unlisted(self, column: int, request: ScanRequest) -> Ints:
        """The column's candidates that are not on the shortlist."""
        wanted = self._side_of != self._side_of[column]
        wanted[: column * request.once] = wanted[self._mirror[column]] = False
        for starts, neighbours in (self._partners, self.graph):
            wanted[neighbours[starts[column] : starts[column + 1]]] = False
        return np.flatnonzero(wanted)

    def _distant_scores(self, first: Ints, second: Ints) -> Floats:
        """Score pairs by the distant ranker, squeezed smoothly below the ceiling."""
        odds = self._summaries.shifts[first] + self._summaries.shifts[second]
        for start in range(0, len(odds), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            inputs = self._summaries.inputs(self.graph, first[chunk], second[chunk])
            odds[chunk] += self._ranker.log_odds(inputs)
        probabilities = _probabilities(
            np.maximum(odds + np.float32(self._base), -2 * _MOST_LOG_ODDS)
        )
        return probabilities * self._ceiling / (probabilities + self._ceiling)


def _probabilities(odds: Floats) -> Floats:
    return np.asarray(expit(odds.astype(np.float64)))


@kernel
def _places(graph: Graph, nodes: Ints, others: Ints) -> Ints:
    """For each pair, the place of its link in the graph, or −1 if there is none."""
    starts, neighbours = graph
    places = np.full(len(nodes), -1, np.int64)
    for pair in range(len(nodes)):
        start, end = np.int64(starts[nodes[pair]]), np.int64(starts[nodes[pair] + 1])
        place = start + np.searchsorted(neighbours[start:end], others[pair])
        if place < end and neighbours[place] == others[pair]:
            places[pair] = place
    return places


@kernel
def _emit_listed(block: Ints, once: bool, partners: Graph, scores: Floats, sink: Sink) -> int:
    count = 0
    for lane, column in enumerate(block):
        start, end = np.int64(partners.starts[column]), np.int64(partners.starts[column + 1])
        if once:
            start += np.searchsorted(partners.neighbours[start:end], column)
        count = _emit(partners.neighbours[start:end], column, lane, scores[start:end], sink, count)
    return count


@kernel
def _emit(rows: Ints, column: int, lane: int, scores: Floats, sink: Sink, count: int) -> int:
    """Write the scores that reach the lane's floor to the sink, and return its new count."""
    for place in range(len(rows)):
        score = scores[place]
        sink.peaks[lane] = max(sink.peaks[lane], score)
        if score >= sink.floors[lane]:
            sink.rows[count], sink.columns[count], sink.scores[count] = rows[place], column, score
            count += 1
            if sink.heaps.shape[1]:
                raise_floor(sink.heaps, sink.floors, lane, score)
    return count
