"""EASE, the linear recommender of Steck (2019), against which other recommenders are compared.

With X the matrix of users by items, it finds the weights B between items that minimise
‖X − XB‖² + λ‖B‖², where no item may predict itself. The solution has a closed form: with
P = (XᵀX + λI)⁻¹, the weight of item i for item j is −Pᵢⱼ / Pⱼⱼ. A user's scores are a row of XB.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # It loads scipy.linalg, which is slow to import, on first use.
from scipy import sparse

from qlp.arrays import LANES, Floats, Ints
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.memory import require_memory
from qlp.engine.running.runners import serial_blas
from qlp.engine.walks.scoring import Collector, Entries, ScanRequest, Scorer, blocks_of, emit_block
from qlp.errors import QlpError
from qlp.methods.base import BaseMethod, Fit, choose, set_positive, two_digits
from qlp.network import Network
from qlp.validation.tuning import TuningPlan

# A judgement: at this size one matrix of weights takes 800 MB, and the work grows with the cube.
MOST_ITEMS = 10_000
# The values of λ that tuning tries, as multiples of the mean diagonal entry of XᵀX, so that they
# follow the density and the weights of the network. The grid is a judgement: each value costs one
# inverse, and the quality changes slowly with λ.
_STRENGTHS = (0.25, 0.5, 1, 2, 4, 8, 16, 64)
_DEFAULT_STRENGTH = 2
# Limits on the same multiple. Below the first, λ is lost in the round-off of XᵀX. The second keeps
# the scores well away from underflow.
_LEAST_STRENGTH, _MOST_STRENGTH = 1e-6, 1e30


@dataclass(frozen=True)
class Ease(BaseMethod):
    """EASE, with the regularisation λ. None is tuned.

    The items are the second side of a bipartite network, or the targets of a directed one. On any
    other network each node is both a user and an item, and a pair gets the mean of its two scores.
    """

    regularisation: float | None = None

    name = "ease"
    parameters = ("regularisation",)

    def __post_init__(self) -> None:
        set_positive(self, "regularisation")

    def check(self, network: Network) -> None:
        super().check(network)
        if (items := len(_users_and_items(network)[1])) > MOST_ITEMS:
            nodes = "nodes" if network.sides is None else "nodes on the second side"
            raise QlpError(
                f"ease inverts a dense matrix, and takes up to {MOST_ITEMS:,} {nodes}. This "
                f"network has {items:,}. Use auto, lo or l3, which take any size."
            )

    def scorer(self, network: Network, columns: int | None = None) -> Scorer:
        assert self.regularisation is not None
        scale = _mean_diagonal(network)
        if not _LEAST_STRENGTH <= self.regularisation / scale <= _MOST_STRENGTH:
            raise QlpError(
                f"{self}: on this network the regularisation must lie between "
                f"{_LEAST_STRENGTH * scale:.1g} and {_MOST_STRENGTH * scale:.1g}. Leave it out to "
                "have it tuned."
            )
        return _EaseScorer(network, [self.regularisation])

    def _tuned(self, network: Network, plan: TuningPlan) -> Fit:
        if self.regularisation is not None:
            return Fit(self)
        scale = _mean_diagonal(network)
        values = [two_digits(strength * scale) for strength in _STRENGTHS]
        return choose(
            network,
            [Ease(value) for value in values],
            lambda training: _EaseScorer(training, values),
            Ease(two_digits(_DEFAULT_STRENGTH * scale)),
            plan,
        )


def _users_and_items(network: Network) -> tuple[Ints, Ints]:
    if network.sides is None:
        return np.arange(network.node_count), np.arange(network.node_count)
    return np.flatnonzero(~network.sides), np.flatnonzero(network.sides)


def _mean_diagonal(network: Network) -> float:
    """The mean diagonal entry of XᵀX. Without weights, it is the mean degree of an item."""
    items = _users_and_items(network)[1]
    return float(np.square(network.adjacency[items].data).sum() / len(items))


def _item_weights(gram: Floats, regularisation: float) -> Floats:
    """B, from the Gram matrix XᵀX."""
    shifted = gram.copy()
    shifted.flat[:: len(gram) + 1] += regularisation
    # LAPACK works in place on the transpose, and fills one triangle of the inverse.
    factor, _ = scipy.linalg.lapack.dpotrf(shifted.T, overwrite_a=True)
    inverse: Floats = scipy.linalg.lapack.dpotri(factor, overwrite_c=True)[0].T
    diagonal = inverse.diagonal().copy()
    inverse += inverse.T
    inverse /= -diagonal
    np.fill_diagonal(inverse, 0)
    return inverse


@job_part("_EaseScorer")
class _EaseScorer(Scorer):
    """Multiplies X by B, a block of columns at a time. It has an output for each λ."""

    structural = False
    # The weights follow from the rest, and their last bits depend on the processor.
    unkeyed = ("_weights",)

    def __init__(self, network: Network, regularisations: Sequence[float]) -> None:
        self._users, self._items = _users_and_items(network)
        self._links: sparse.csr_array = network.adjacency[self._users][:, self._items]
        self._regularisations = tuple(regularisations)
        self.outputs = len(regularisations)
        # A user's column takes a row of B for each of its links, and any column a pass over X.
        steps = self._links.nnz * len(self._items) / len(self._users) + network.node_count
        super().__init__(network, 1e-9 * steps * self.outputs, 24 * LANES * network.node_count)
        # Beside the weights there are the Gram matrix and one copy made in passing.
        require_memory(8 * (self.outputs + 2) * len(self._items) ** 2, "ease")
        gram = (self._links.T @ self._links).toarray()
        with serial_blas():
            self._weights = [_item_weights(gram, value) for value in regularisations]

    def scan(self, columns: Ints, request: ScanRequest) -> Iterator[Entries]:
        collector, ones = Collector(self, request), np.ones(max(self.size, LANES))
        for block in blocks_of(columns):
            for output, weights in enumerate(self._weights):
                values, sink = self._scores(block, weights), collector.open(output)
                count = emit_block(values, block, ones, ones, False, request.once, self.graph, sink)
                yield collector.close(block, count, output)

    def _scores(self, block: Ints, weights: Floats) -> Floats:
        """The scores of every node against the block, with a lane for each of its nodes."""
        values = np.zeros((self.size, LANES))
        if len(lanes := np.flatnonzero(np.isin(block, self._users))):
            rows = np.searchsorted(self._users, block[lanes])
            values[np.ix_(self._items, lanes)] = (self._links[rows] @ weights).T
        if len(lanes := np.flatnonzero(np.isin(block, self._items))):
            columns = np.searchsorted(self._items, block[lanes])
            values[np.ix_(self._users, lanes)] += self._links @ weights[:, columns]
        return values / 2 if self.sides is None else values
