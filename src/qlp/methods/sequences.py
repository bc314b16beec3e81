"""Lifts the score of a pair when proteins like one of its ends are linked to the other end.

Let A be the links, and let row i of T hold the similarities of the linked proteins that are most
like i. The support of a pair is v = (TA + ATᵀ)ᵢⱼ. Its factor is 1 + v / mean v, as a geometric mean
over the kinds of similarity, so that log(v + mean v) is added to the logarithm of its score.

The factor is not tuned. A randomly hidden link leaves its ends' other links in place, so hold-outs
understate what sequences add for the proteins that a later screen will reach.
"""

from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from qlp.arrays import LANES, Floats, Ints, evenly_spaced_block
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.runners import Runner
from qlp.engine.walks.scoring import ScanRequest, Scorer, blocks_of
from qlp.methods.base import BaseMethod, two_digits
from qlp.methods.dense import ColumnScorer
from qlp.network import Network
from qlp.network.sequences import KINDS, has_sequences, nearest_linked

# The methods that may use any evidence. All others are formulas, and keep their scores.
_LIFTED_METHODS = ("auto", "blend")
# The name under which the prior of learning refers to the factor, as a signal of its own.
SIGNAL = "sequences"
# The rough cost of one entry of a column, in the units of Scorer.column_work.
_ENTRY_WORK = 5e-8


class Supporter(NamedTuple):
    """A link between ``similar`` and ``partner`` that supports the pair of ``node`` and partner."""

    node: int
    similar: int
    partner: int
    kind: str
    similarity: float


@job_part("SequenceSupport")
class SupportScorer(ColumnScorer):
    """Scores a pair by its factor less 1, which is 0 where no similar protein supports it."""

    def __init__(self, network: Network) -> None:
        size = network.node_count
        super().__init__(network, _ENTRY_WORK * size, 4 * 8 * LANES * size)
        adjacency = network.adjacency
        links = np.ones(adjacency.nnz), adjacency.indices, adjacency.indptr
        self._links = sparse.csr_array(links, adjacency.shape)
        self._nearest = nearest_linked(network)
        self._transposed = [matrix.T.tocsr() for matrix in self._nearest]
        # The mean is over the pairs of linked nodes, so that further records do not change it.
        degrees = np.diff(adjacency.indptr)
        linked = degrees > 0
        second = 0 if self.sides is None else int(self.sides[linked].sum())
        pairs = second * (int(linked.sum()) - second) or int(linked.sum()) ** 2 / 2
        self._means = [float((own @ degrees)[linked].sum()) / pairs for own in self._nearest]

    def columns(self, block: Ints) -> Floats:
        product, links = np.ones((len(block), self.size)), self._links[block]
        for nearest, other, mean in zip(self._nearest, self._transposed, self._means, strict=True):
            support = (nearest[block] @ self._links + links @ other).toarray()
            # Only proteins without links can have support where the mean is 0.
            product *= 1 + support / (mean or 1.0)
        return np.asarray(np.sqrt(product).T - 1)

    def pairs(self, rows: Ints, columns: Ints, request: ScanRequest) -> Floats:
        scores = np.zeros(len(rows))
        for block in blocks_of(np.unique(columns)):
            own = slice(*np.searchsorted(columns, [block[0], block[-1] + 1]))
            scores[own] = self.columns(block)[rows[own], np.searchsorted(block, columns[own])]
        is_wanted = self.could_link(rows, columns)
        if len(rows) and not request.links:
            is_wanted &= self._links[rows, columns] == 0
        return np.where(is_wanted, scores, 0.0)[None]

    def supporters(self, first: int, second: int) -> list[Supporter]:
        """The links that support a pair, from the one that counts most."""
        found = []
        for kind, nearest, mean in zip(KINDS, self._nearest, self._means, strict=True):
            for node, partner in ((first, second), (second, first)):
                shared = nearest[[node]].multiply(self._links[[partner]]).tocoo()
                found += [
                    (-value / (mean or 1.0), Supporter(node, similar, partner, kind, value))
                    for similar, value in zip(
                        shared.col.tolist(), shared.data.tolist(), strict=True
                    )
                ]
        return [supporter for _, supporter in sorted(found)]


# Finding the neighbours takes seconds, so they are kept for as long as their network lives.
_SUPPORTS: WeakKeyDictionary[Network, SupportScorer] = WeakKeyDictionary()


def support_of(network: Network) -> SupportScorer:
    """The scorer of a network's sequences alone. Without sequences, all its scores are 0."""
    if network not in _SUPPORTS:
        _SUPPORTS[network] = SupportScorer(network)
    return _SUPPORTS[network]


@job_part("LiftedScorer")
class LiftedScorer(ColumnScorer):
    """Multiplies a method's scores by their factors, or their odds if they are probabilities.

    Where no path joins a pair, a walk gives 0 and leaves nothing to multiply. So the factor also
    lifts a floor, which is the score of an average pair. A pair with no support keeps its score.

    Attributes:
        own: The scorer of the method alone.
        support: The scorer of the sequences alone.
    """

    def __init__(self, network: Network, own: Scorer, are_probabilities: bool) -> None:
        self.own, self.support = own, support_of(network)
        work = own.column_work + self.support.column_work
        super().__init__(network, work, own.task_bytes + self.support.task_bytes)
        self._floor = None if are_probabilities else _average_score(network, own)

    def columns(self, block: Ints) -> Floats:
        return self._lifted(self.own(block), self.support.columns(block))

    def pairs(self, rows: Ints, columns: Ints, request: ScanRequest) -> Floats:
        own, gains = (each.pairs(rows, columns, request) for each in (self.own, self.support))
        return self._lifted(own, gains)

    def _lifted(self, scores: Floats, gains: Floats) -> Floats:
        if self._floor is None:
            return (scores + scores * gains) / (1 + scores * gains)
        return np.asarray(scores + (np.maximum(scores, 0) + self._floor) * gains)


def _average_score(network: Network, scorer: Scorer) -> float:
    """About the mean score of a pair of linked nodes, from columns spread over all degrees."""
    linked = np.flatnonzero(np.diff(network.adjacency.indptr))
    columns = linked[evenly_spaced_block(len(linked))]
    # Two digits are enough, and do not depend on how the scorer rounds.
    return two_digits(float(np.abs(scorer(columns)[linked]).mean())) or 1.0


@dataclass(frozen=True)
class _WithSequences(BaseMethod):
    """A fitted method whose scorers are lifted, on whatever network it is moved to."""

    method: BaseMethod

    @property
    def name(self) -> str:
        return self.method.name

    def moved_to(self, network: Network, runner: Runner) -> BaseMethod:
        return _WithSequences(self.method.moved_to(network, runner))

    def scorer(self, network: Network, columns: int | None = None) -> Scorer:
        return LiftedScorer(network, self.method.scorer(network, columns), self.name == "blend")


def uses_sequences(requested: str, network: Network) -> bool:
    """Whether sequences lift the scores, when the user asked for the method of this text."""
    return requested in _LIFTED_METHODS and has_sequences(network)


def with_sequences(fitted: BaseMethod, requested: str, network: Network) -> BaseMethod:
    """What makes the scorers of a fitted method: the method itself, unless sequences lift it."""
    return _WithSequences(fitted) if uses_sequences(requested, network) else fitted
