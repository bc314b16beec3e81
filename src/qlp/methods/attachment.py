"""Preferential attachment shows what degree alone can predict."""

from dataclasses import dataclass

from qlp.arrays import Floats, Ints
from qlp.compiling import kernel
from qlp.engine.running.fingerprints import job_part
from qlp.engine.walks.local import LocalScorer, SparseAccumulator, emit_column
from qlp.engine.walks.scoring import Scorer, Sink
from qlp.methods.base import BaseMethod
from qlp.network import Network
from qlp.network.layout import Graph, largest_after


@dataclass(frozen=True)
class PreferentialAttachment(BaseMethod):
    """kᵢkⱼ, as in NetworkX; with weights, the product of the strengths."""

    name = "pa"

    def scorer(self, network: Network, columns: int | None = None) -> Scorer:
        return _DegreeScorer(network)


@job_part("_DegreeScorer")
class _DegreeScorer(LocalScorer):
    """Multiplies degrees. Its work is a fixed cost for each column, and a step for each row."""

    def __init__(self, network: Network) -> None:
        super().__init__(network, 1e-6 + 2e-9 * network.node_count)
        self._degrees = network.degrees, largest_after(network.degrees)

    def fill(self, block: Ints, firsts: Ints, scratch: SparseAccumulator, sink: Sink) -> int:
        return _fill(self.graph, *self._degrees, block, firsts, scratch, sink)


@kernel
def _fill(
    graph: Graph,
    degrees: Floats,
    later_degrees: Floats,
    block: Ints,
    firsts: Ints,
    scores: SparseAccumulator,
    sink: Sink,
) -> int:
    """Score each column's rows until no later row has a degree that could reach the floor."""
    values, _, touched = scores
    count = 0
    for lane, column in enumerate(block):
        used, floor = 0, sink.floors[lane]
        for row in range(firsts[lane], len(degrees)):
            values[row] = degrees[row] * degrees[column]
            touched[used] = row
            used += 1
            if later_degrees[row] * degrees[column] < floor:
                break
        count = emit_column(scores, used, column, lane, firsts[lane], graph, sink, count)
    return count
