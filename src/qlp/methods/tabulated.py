"""A scorer for methods that compute the whole matrix of scores at once."""

from collections.abc import Iterator

import numpy as np

from qlp.arrays import LANES, Floats, Ints
from qlp.engine.running.fingerprints import job_part
from qlp.engine.walks.scoring import Collector, Entries, ScanRequest, Scorer, blocks_of, emit_block
from qlp.errors import QlpError
from qlp.network import Network
from qlp.network.graph import mirror_of


@job_part("MatrixScorer")
class MatrixScorer(Scorer):
    """Reads a dense, symmetric matrix."""

    structural = False

    def __init__(self, network: Network, scores: Floats) -> None:
        super().__init__(network, 1e-8 * network.node_count, 8 * LANES * network.node_count)
        self._scores = scores

    def scan(self, columns: Ints, request: ScanRequest) -> Iterator[Entries]:
        collector = Collector(self, request)
        values, ones = np.zeros((self.size, LANES)), np.ones(max(self.size, LANES))
        for block in blocks_of(columns):
            values[:, : len(block)] = self._scores[block].T
            sink = collector.open()
            count = emit_block(values, block, ones, ones, False, request.once, self.graph, sink)
            yield collector.close(block, count)


def require_few_nodes(network: Network, name: str, most: int) -> None:
    """Refuse a network whose dense matrices would take too long."""
    if network.node_count > most:
        doubled = " (a directed network counts each twice)" * (mirror_of(network) is not None)
        raise QlpError(
            f"{name} works on dense matrices, and takes up to {most:,} nodes. This network has "
            f"{network.node_count:,}{doubled}. Use blend, lo or ch-l3, which take any size."
        )
