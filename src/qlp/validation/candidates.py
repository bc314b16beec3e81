"""Ranking a split's test links among all its candidates, or those of a sample of start nodes."""

import numpy as np
from scipy import sparse

from qlp.arrays import Ints
from qlp.engine.ranking.lookup import score_entries
from qlp.engine.running.execution import Execution
from qlp.engine.running.jobs import Job
from qlp.engine.walks.scoring import Scorer
from qlp.errors import QlpError
from qlp.network import Network, mirror_of
from qlp.validation.counting import CountNegatives, ScoreBins
from qlp.validation.metrics import RankingCounts
from qlp.validation.splits import Split

# For the jackknife, start nodes are dealt into this many groups. It is a judgement: more groups
# give steadier intervals, and each takes a row of counts and one more pass over the metrics.
JACKKNIFE_GROUPS = 20


class CandidateSet:
    """The pairs of one split on which every method is judged.

    Without a sample, each pair counts once. With one, a pair counts once for each sampled end,
    so every pair has the same expected weight.

    Args:
        split: The training network and its test links.
        sample: The sorted columns of the layout to start from, or None for all.
        grouped: Whether to keep groups of start nodes apart, for a jackknife.
    """

    def __init__(self, split: Split, sample: Ints | None = None, grouped: bool = False) -> None:
        network = split.layout.network
        size = network.node_count
        self._once = sample is None
        self.columns = split.layout.columns if sample is None else sample
        self._scale = 1.0 if sample is None else size / (2 * len(sample))

        def as_scanned(links: Ints) -> Ints:
            """Each link as a column and a row, once for each time that a scan meets it."""
            ends = np.sort(split.layout.position[links], axis=1)
            if sample is None:
                return ends
            ends = np.concatenate([ends, ends[:, ::-1]])
            return ends[np.isin(ends[:, 0], sample)]

        ends = as_scanned(split.test)
        self._starts, self._partners = ends.T
        if split.ignored is not None:
            ends = np.concatenate([ends, as_scanned(split.ignored)])
        self._test = sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(size, size))

        # Columns come by falling degree, so dealing them in turn makes the groups alike.
        group_count = min(JACKKNIFE_GROUPS, len(self.columns)) if grouped else 1
        self._groups = np.zeros(size, dtype=np.uint8)
        self._groups[self.columns] = np.arange(len(self.columns)) % group_count
        others = _candidate_counts(network, self._once) - np.diff(self._test.indptr)
        self._negatives = np.zeros(group_count, dtype=np.int64)
        np.add.at(self._negatives, self._groups[self.columns], others[self.columns])
        if sample is not None and len(np.unique(self._groups[self._starts])) < 2:
            raise QlpError(
                f"The sample of {len(sample):,} start nodes meets too few of the "
                f"{len(split.test):,} test links. Give a larger `sample`, or `sample='all'`."
            )

    def rank(self, scorer: Scorer, name: str, execution: Execution) -> RankingCounts:
        """Score the test links, then count the other pairs against them."""
        scorer, label = scorer.for_counting(len(self.columns)), f"{name}: test links"
        scores = score_entries(scorer, self._partners, self._starts, execution, label)[0]
        scores = np.ascontiguousarray(scores)
        bins = ScoreBins(scores)
        reducer = CountNegatives(bins, self._test, self._groups, self._once)
        job = Job(f"{name}: other pairs", scorer, reducer, self.columns)
        negatives = execution.run(job)["counts"].copy()
        # A scan yields no pair that scores 0, so those are the ones that were not counted.
        negatives[:, bins.bins_of(np.zeros(1))[0]] += self._negatives - negatives.sum(axis=1)
        positives = np.zeros_like(negatives)
        np.add.at(positives, (self._groups[self._starts], bins.bins_of(scores)), 1)
        return RankingCounts.of_groups(positives[:, ::-1], negatives[:, ::-1], self._scale)


def _candidate_counts(network: Network, once: bool) -> Ints:
    """The number of candidates in each column of a scan."""
    size = network.node_count
    links = network.links()
    linked = np.bincount(links[:, 0] if once else links.ravel(), minlength=size)
    if network.sides is None:
        partners = np.arange(size)[::-1] if once else np.full(size, size - 1)
    else:
        sides = np.array([network.sides, ~network.sides])
        rows = sides.sum(axis=1, keepdims=True) - once * np.cumsum(sides, axis=1)
        partners = np.where(network.sides, rows[1], rows[0])
    if (mirror := mirror_of(network)) is not None:
        # In a directed network, a node's two copies are no candidate.
        linked += mirror > np.arange(size) if once else 1
    counts: Ints = partners - linked
    return counts
