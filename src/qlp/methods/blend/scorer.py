"""Scores of all pairs: a table for the shortlist, and the distant ranker for the others."""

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
from qlp.methods.blend.distant import Atlas
from qlp.methods.blend.examples import distant_base
from qlp.methods.blend.features import Evidence, plain_network
from qlp.methods.blend.ranker import Ranker
from qlp.network import Network
from qlp.network.graph import mirror_of
from qlp.network.layout import Graph, graph_of

_CHUNK = 20_000
_MOST_LOG_ODDS = 25
# The counted work of one distant pair.
_PAIR_WORK = 1e-7


class Table(NamedTuple):
    """All that scoring needs of one network, but the distant ranker.

    Attributes:
        starts: For each node, where its listed partners of higher position start.
        odds: The log-odds of each listed pair.
        ceiling: Log-odds that no other pair reaches. A top list can then ignore those pairs.
    """

    starts: Ints
    partners: Ints
    odds: Floats
    ceiling: Floats
    atlas: Atlas

    @classmethod
    def of(cls, network: Network, evidence: Evidence, ranker: Ranker, runner: Runner) -> "Table":
        """Score the shortlist."""
        (first, second), shifts = evidence.pairs, evidence.atlas.shifts
        odds = shifts[first] + shifts[second]

        def score(start: int) -> None:
            chunk = slice(start, start + _CHUNK)
            odds[chunk] += ranker.log_odds(evidence.inputs(chunk))

        on_threads(score, range(0, len(odds), _CHUNK), runner)
        np.clip(odds, -_MOST_LOG_ODDS, _MOST_LOG_ODDS, out=odds)
        # In a large network not even one node's list can afford a look at every other node.
        above = len(odds) if evidence.recipe.local else min(len(odds), network.link_count)
        ceiling = np.partition(odds, -above)[-above] if above else _MOST_LOG_ODDS
        starts = np.searchsorted(first, np.arange(network.node_count + 1)).astype(np.int32)
        return cls(starts, second, odds, np.array([ceiling], np.float32), evidence.atlas)

    def arrays(self) -> dict[str, NDArray[Any]]:
        """All that it holds, by name."""
        own = {f"table_{field}": getattr(self, field) for field in self._fields[:-1]}
        return own | self.atlas.arrays()

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "Table":
        """The inverse of :meth:`arrays`."""
        starts, partners, odds, ceiling = (arrays[f"table_{field}"] for field in cls._fields[:-1])
        return cls(starts, partners, odds, ceiling, Atlas.from_arrays(arrays))


@job_part("BlendScorer", revision=2)
class BlendScorer(Scorer):
    """Scores between 0 and 1, with the same bits from either end. A known link scores 1."""

    structural = False  # random projections can part the scores of twins

    def __init__(self, network: Network, table: Table, ranker: Ranker) -> None:
        super().__init__(network, _PAIR_WORK * network.node_count, 400 * _CHUNK)
        self.graph = graph_of(plain_network(network))
        shape = self.size, self.size
        # No score is 0, so the sum keeps every listed pair.
        upper = sparse.csr_array((_chances(table.odds), table.partners, table.starts), shape=shape)
        listed = upper + upper.T
        self._partners = Graph(listed.indptr.astype(np.uint32), listed.indices.astype(np.uint32))
        self._scores = listed.data
        self._ceiling = float(_chances(table.ceiling)[0])
        self._atlas = table.atlas
        self._ranker = ranker
        self._base = distant_base(network)
        mirror, nodes = mirror_of(network), np.arange(self.size, dtype=np.int32)
        self._mirror = nodes if mirror is None else mirror.astype(np.int32)
        self._kinds = nodes if network.sides is None else network.sides.astype(np.int32)

    def scan(self, columns: Ints, request: ScanRequest) -> Iterator[Entries]:
        collector = Collector(self, request)
        for block in blocks_of(columns):
            sink = collector.open()
            count = _emit_listed(block, request.once, self._partners, self._scores, sink)
            for lane in np.flatnonzero(sink.floors[: len(block)] < self._ceiling).tolist():
                column = int(block[lane])
                rows = self._unlisted(column, request)
                scores = self._others(np.full(len(rows), column), rows)
                count = _emit(rows, column, lane, scores, sink, count)
            yield collector.close(block, count)

    def pairs(self, rows: Ints, columns: Ints, request: ScanRequest) -> Floats:
        places = _places(self._partners, columns, rows)
        linked = _places(self.graph, columns, rows) >= 0
        scores = np.where(linked, float(request.links), 0.0)
        scores[places >= 0] = self._scores[places[places >= 0]]
        others = (self._kinds[rows] != self._kinds[columns]) & (self._mirror[columns] != rows)
        others &= (places < 0) & ~linked
        scores[others] = self._others(columns[others], rows[others])
        return scores[None]

    def _unlisted(self, column: int, request: ScanRequest) -> Ints:
        wanted = self._kinds != self._kinds[column]
        wanted[: column * request.once] = wanted[self._mirror[column]] = False
        for starts, neighbours in (self._partners, self.graph):
            wanted[neighbours[starts[column] : starts[column + 1]]] = False
        return np.flatnonzero(wanted)

    def _others(self, first: Ints, second: Ints) -> Floats:
        odds = self._atlas.shifts[first] + self._atlas.shifts[second]
        for start in range(0, len(odds), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            inputs = self._atlas.inputs(self.graph, first[chunk], second[chunk])
            odds[chunk] += self._ranker.log_odds(inputs)
        chances = _chances(np.maximum(odds + np.float32(self._base), -2 * _MOST_LOG_ODDS))
        return chances * self._ceiling / (chances + self._ceiling)


def _chances(odds: Floats) -> Floats:
    return np.asarray(expit(odds.astype(np.float64)))


@kernel
def _places(graph: Graph, nodes: Ints, others: Ints) -> Ints:
    """Where each of the others stands among its node's neighbours, or -1."""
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
    for place in range(len(rows)):
        score = scores[place]
        sink.peaks[lane] = max(sink.peaks[lane], score)
        if score >= sink.floors[lane]:
            sink.rows[count], sink.columns[count], sink.scores[count] = rows[place], column, score
            count += 1
            if sink.heaps.shape[1]:
                raise_floor(sink.heaps, sink.floors, lane, score)
    return count
