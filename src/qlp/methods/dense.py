"""Scorers for methods that give whole columns of scores: from a matrix, or from a user's code."""

from abc import abstractmethod
from collections.abc import Callable, Iterator

import numpy as np

from qlp.arrays import LANES, Bools, Floats, Ints
from qlp.engine.running.fingerprints import job_part
from qlp.engine.walks.scoring import Collector, Entries, ScanRequest, Scorer, blocks_of, emit_block
from qlp.errors import QlpError
from qlp.network import Network
from qlp.network.graph import mirror_of

# A judgement: at this size one dense matrix takes 200 MB, and the work grows with the cube.
MOST_DENSE_NODES = 5000
# A pair's two scores may differ by this share of the largest score in their block. It is a
# judgement, meant to let single precision and iterative solvers pass.
_SYMMETRY_TOLERANCE = 1e-3


def require_few_nodes(network: Network, name: str) -> None:
    """Refuse a network whose dense matrices would take too long."""
    if network.node_count > MOST_DENSE_NODES:
        doubled = "" if mirror_of(network) is None else " (a directed network counts each twice)"
        raise QlpError(
            f"{name} works on dense matrices, and takes up to {MOST_DENSE_NODES:,} nodes. This "
            f"network has {network.node_count:,}{doubled}. Use blend, lo or ch-l3, which take any "
            "size."
        )


@job_part("ColumnScorer")
class ColumnScorer(Scorer):
    """Picks the candidates out of dense columns of scores."""

    structural = False

    @abstractmethod
    def columns(self, block: Ints) -> Floats:
        """The scores of every node against each node of the block, a column for each."""

    def check(self, values: Floats, emitted: Floats) -> None:
        """Look over a block whose links have been set to 0, and the scores taken from it."""

    def scan(self, columns: Ints, request: ScanRequest) -> Iterator[Entries]:
        collector = Collector(self, request)
        values, ones = np.zeros((self.size, LANES)), np.ones(max(self.size, LANES))
        for block in blocks_of(columns):
            values[:, : len(block)] = self.columns(block)
            sink = collector.open()
            count = emit_block(values, block, ones, ones, False, request.once, self.graph, sink)
            self.check(values, sink.scores[:count])
            yield collector.close(block, count)


@job_part("MatrixScorer")
class MatrixScorer(ColumnScorer):
    """Reads scores from a dense, symmetric matrix."""

    def __init__(self, network: Network, scores: Floats) -> None:
        super().__init__(network, 1e-8 * network.node_count, 8 * LANES * network.node_count)
        self._scores = scores

    def columns(self, block: Ints) -> Floats:
        return self._scores[block].T


@job_part("FunctionScorer")
class FunctionScorer(ColumnScorer):
    """Gets scores from the function that a user's ``prepare`` returned, and checks them."""

    def __init__(self, network: Network, score: Callable[[Ints], Floats], name: str) -> None:
        super().__init__(network, 2e-8 * network.node_count, 24 * LANES * network.node_count)
        self._score = score
        self._name = name

    def columns(self, block: Ints) -> Floats:
        result = self._score(block.copy())
        scores = np.asarray(result.toarray() if hasattr(result, "toarray") else result, dtype=float)
        if scores.shape != (self.size, len(block)):
            raise QlpError(
                f"The method {self._name} must return one column of scores for each node asked "
                f"for: shape {(self.size, len(block))}, not {scores.shape}."
            )
        self._require_symmetry(block, scores)
        return scores

    def check(self, values: Floats, emitted: Floats) -> None:
        if np.isnan(values).any() or np.isinf(emitted).any():
            raise QlpError(f"The method {self._name} gave a score that is not finite.")

    def _require_symmetry(self, block: Ints, scores: Floats) -> None:
        """Compare the two scores of each candidate that has both its ends in the block.

        Those are at hand, so the check costs no further call of the user's function.
        """
        square = np.nan_to_num(scores[block], posinf=0, neginf=0)
        gaps = np.abs(square - square.T)
        if (gaps <= _SYMMETRY_TOLERANCE * np.abs(square)).all():
            return
        is_candidate = self._candidates(block)
        largest = np.abs(scores[is_candidate]).max(initial=0)
        gaps[~is_candidate[block]] = 0
        if gaps.max() > _SYMMETRY_TOLERANCE * largest:
            i, j = np.unravel_index(np.argmax(gaps), gaps.shape)
            raise QlpError(
                f"The method {self._name} is not symmetric: it gives one pair {square[i, j]:.6g} "
                f"from one end and {square[j, i]:.6g} from the other. Return a score that is the "
                "same both ways, such as the sum of the two."
            )

    def _candidates(self, block: Ints) -> Bools:
        """For each node and each node of the block, whether the two are a candidate."""
        is_candidate = self.could_link(np.arange(self.size)[:, None], block)
        starts, neighbours = self.graph
        for lane, column in enumerate(block):
            is_candidate[neighbours[starts[column] : starts[column + 1]], lane] = False
        return is_candidate
