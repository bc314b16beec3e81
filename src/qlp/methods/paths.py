"""These methods add up the paths of length 2 or 3, with a factor for each inner node."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, cast

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.compiling import bare_kernel
from qlp.engine.running.fingerprints import job_part
from qlp.engine.walks.local import LocalScorer, SparseAccumulator, clear, emit_column, spread
from qlp.engine.walks.scoring import Scorer, Sink
from qlp.methods.base import BaseMethod
from qlp.methods.path_weights import PathWeights
from qlp.network import Network
from qlp.network.layout import Graph, weights_of

# The work of following one path and of starting one column, in the units of Scorer.column_work.
# They are rough seconds on one core. Sample sizes follow from them, so they must not change.
WORK_PER_PATH, WORK_PER_COLUMN = 3e-9, 1e-6

_Kind = Literal["cn", "ra", "aa", "jaccard"]


@dataclass(frozen=True)
class CommonNeighbours(BaseMethod):
    """A sum over the common neighbours z of a pair, as in NetworkX.

    Each counts 1 (``cn``), 1/k(z) (``ra``) or 1/log k(z) (``aa``); ``jaccard`` divides ``cn`` by
    the size of the two neighbourhoods' union. With weights, a path counts the product of its two,
    k is the strength, and ``aa`` takes log(1 + k), which stays positive.
    """

    kind: _Kind

    @classmethod
    def from_name(cls, name: str) -> "CommonNeighbours":
        return cls(cast(_Kind, name))

    @property
    def name(self) -> str:
        return self.kind

    even_only = True

    @property
    def takes_weights(self) -> bool:
        return self.kind != "jaccard"

    def node_weights(self, network: Network) -> Floats:
        """The factor that each common neighbour adds to the score."""
        degrees = network.degrees
        if self.kind == "ra":
            return _reciprocal(degrees)
        if self.kind == "aa":
            logs = np.log1p(degrees) if network.weighted else np.log(np.maximum(degrees, 1))
            return _reciprocal(logs)
        return np.ones(network.node_count)

    def scorer(self, network: Network, columns: int | None = None) -> Scorer:
        return _TwoPathScorer(network, self.node_weights(network), self.kind == "jaccard")

    def path_weights(self, network: Network) -> PathWeights:
        return PathWeights(network, {2: 1}, self.node_weights(network))

    def path_contributions(
        self, weights: PathWeights, paths: Mapping[int, Ints]
    ) -> dict[int, Floats]:
        values = weights.of(paths[2])
        if self.kind == "jaccard":
            values /= weights.network.degrees[paths[2][:, [0, -1]]].sum(axis=1) - len(values)
        return {2: values}


@dataclass(frozen=True)
class L3(BaseMethod):
    """(A D^-½ A D^-½ A)ᵢⱼ: paths of length 3, normalised by degree (Kovács et al. 2019)."""

    name = "l3"

    def node_weights(self, network: Network) -> Floats:
        """The factor that each inner node gives a path."""
        return _reciprocal(np.sqrt(network.degrees))

    def scorer(self, network: Network, columns: int | None = None) -> Scorer:
        return _ThreePathScorer(network, self.node_weights(network))

    def path_weights(self, network: Network) -> PathWeights:
        return PathWeights(network, {3: 1}, self.node_weights(network))


def mean_walks(network: Network, length: Literal[2, 3]) -> float:
    """The mean number of walks of the given length from a node."""
    counts = np.diff(network.adjacency.indptr).astype(float)
    if length == 2:  # Each walk is counted at its middle node.
        walks = counts**2
    else:  # Each walk is counted at its middle link.
        walks = np.repeat(counts, counts.astype(int)) * counts[network.adjacency.indices]
    return float(walks.sum()) / network.node_count


def _reciprocal(values: Floats) -> Floats:
    """1 / value, and 0 for a value of 0."""
    inverse: Floats = np.divide(1.0, values, out=np.zeros(len(values)), where=values > 0)
    return inverse


@job_part("_TwoPathScorer")
class _TwoPathScorer(LocalScorer):
    """Sums over common neighbours. ``over_union`` divides the sum as Jaccard's index does."""

    def __init__(self, network: Network, node_weights: Floats, over_union: bool) -> None:
        super().__init__(network, WORK_PER_COLUMN + WORK_PER_PATH * mean_walks(network, 2))
        self._terms = weights_of(network), node_weights, over_union

    def fill(self, block: Ints, firsts: Ints, scratch: SparseAccumulator, sink: Sink) -> int:
        return _fill_two(self.graph, *self._terms, block, firsts, scratch, sink)


@job_part("_ThreePathScorer")
class _ThreePathScorer(LocalScorer):
    """Takes two steps from a column, sums by the node reached, and takes the third from there."""

    def __init__(self, network: Network, node_weights: Floats) -> None:
        steps = min(mean_walks(network, 3), network.adjacency.nnz)
        super().__init__(network, WORK_PER_COLUMN + WORK_PER_PATH * steps)
        self._terms = weights_of(network), node_weights

    def scratch(self) -> tuple[SparseAccumulator, SparseAccumulator]:
        return SparseAccumulator.empty(self.size), SparseAccumulator.empty(self.size)

    def fill(
        self,
        block: Ints,
        firsts: Ints,
        scratch: tuple[SparseAccumulator, SparseAccumulator],
        sink: Sink,
    ) -> int:
        return _fill_three(self.graph, *self._terms, block, firsts, *scratch, sink)


@bare_kernel
def _two_steps(
    graph: Graph,
    weights: Floats | None,
    node_weights: Floats,
    column: int,
    first: int,
    scores: SparseAccumulator,
) -> int:
    """Add up the walks of length 2 from ``column``, and return how many nodes they reach."""
    used = 0
    for link in range(graph.starts[column], graph.starts[column + 1]):
        middle = graph.neighbours[link]
        amount = node_weights[middle] * (1.0 if weights is None else weights[link])
        used = spread(graph, weights, middle, amount, first, scores, used)
    return used


@bare_kernel
def _fill_two(
    graph: Graph,
    weights: Floats | None,
    node_weights: Floats,
    over_union: bool,
    block: Ints,
    firsts: Ints,
    scores: SparseAccumulator,
    sink: Sink,
) -> int:
    starts, values = graph.starts, scores.values
    count = 0
    for lane, column in enumerate(block):
        used = _two_steps(graph, weights, node_weights, column, firsts[lane], scores)
        if over_union:
            degree = starts[column + 1] - starts[column]
            for row in scores.touched[:used]:
                values[row] /= degree + starts[row + 1] - starts[row] - values[row]
        count = emit_column(scores, used, column, lane, firsts[lane], graph, sink, count)
    return count


@bare_kernel
def _fill_three(
    graph: Graph,
    weights: Floats | None,
    node_weights: Floats,
    block: Ints,
    firsts: Ints,
    inner: SparseAccumulator,
    scores: SparseAccumulator,
    sink: Sink,
) -> int:
    count = 0
    for lane, column in enumerate(block):
        reached = _two_steps(graph, weights, node_weights, column, 0, inner)
        used = 0
        for node in inner.touched[:reached]:
            amount = inner.values[node] * node_weights[node]
            used = spread(graph, weights, node, amount, firsts[lane], scores, used)
        clear(inner, reached)
        count = emit_column(scores, used, column, lane, firsts[lane], graph, sink, count)
    return count
