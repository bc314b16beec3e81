"""Which candidates of a split are ranked: all of them, or those of a sample of start nodes."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qlp.arrays import Ints
from qlp.engine.ranking.lookup import score_entries
from qlp.engine.running.execution import Execution
from qlp.engine.running.jobs import Job
from qlp.engine.walks.scoring import Scorer
from qlp.errors import QlpError
from qlp.network import Network, mirror_of
from qlp.validation.counting import CountNegatives, Levels
from qlp.validation.metrics import Tiers
from qlp.validation.splits import Split

# Start nodes are dealt into this many groups, to see how much a result depends on them.
GROUPS = 20


@dataclass(frozen=True)
class Ranked:
    """How a method ranked the candidates: in all, and with each group of start nodes left out."""

    whole: Tiers
    replicates: tuple[Tiers, ...]


class CandidateSet:
    """The pairs of one split on which every method is judged.

    Without a sample, each pair counts once. With one, a pair counts once for each sampled end,
    so every pair has the same expected weight.

    Args:
        sample: The sorted columns of the layout to start from, or None for all.
        grouped: Whether to keep groups of start nodes apart, for a jackknife.
    """

    def __init__(self, split: Split, sample: Ints | None = None, grouped: bool = False) -> None:
        network = split.layout.network
        size = network.node_count
        self._once = sample is None
        self.columns = split.layout.columns if sample is None else sample
        self._scale = 1.0 if sample is None else size / (2 * len(sample))

        def met(links: Ints) -> Ints:
            ends = np.sort(split.layout.position[links], axis=1)
            if sample is None:
                return ends
            ends = np.concatenate([ends, ends[:, ::-1]])
            return ends[np.isin(ends[:, 0], sample)]

        ends = met(split.test)
        self._starts, self._partners = ends.T
        if split.ignored is not None:
            ends = np.concatenate([ends, met(split.ignored)])
        self._test = sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(size, size))

        # Columns come by falling degree, so dealing them in turn makes the groups alike.
        group_count = min(GROUPS, len(self.columns)) if grouped else 1
        self._groups = np.zeros(size, dtype=np.uint8)
        self._groups[self.columns] = np.arange(len(self.columns)) % group_count
        others = _candidates(network, self._once) - np.diff(self._test.indptr)
        self._negatives = np.zeros(group_count, dtype=np.int64)
        np.add.at(self._negatives, self._groups[self.columns], others[self.columns])
        if sample is not None and len(np.unique(self._groups[self._starts])) < 2:
            raise QlpError(
                f"The sample of {len(sample):,} start nodes meets too few of the "
                f"{len(split.test):,} test links. Give a larger `sample`, or `sample='all'`."
            )

    def rank(self, scorer: Scorer, name: str, execution: Execution) -> Ranked:
        """Score the test links, then count the other pairs against them."""
        scorer, label = scorer.for_counting(len(self.columns)), f"{name}: test links"
        scores = score_entries(scorer, self._partners, self._starts, execution, label)[0]
        scores = np.ascontiguousarray(scores)
        levels = Levels(scores)
        reducer = CountNegatives(levels, self._test, self._groups, self._once)
        job = Job(f"{name}: other pairs", scorer, reducer, self.columns)
        negatives = execution.run(job)["counts"].copy()
        # A scan passes over the pairs that score 0.
        negatives[:, levels.tiers_of(np.zeros(1))[0]] += self._negatives - negatives.sum(axis=1)
        positives = np.zeros_like(negatives)
        np.add.at(positives, (self._groups[self._starts], levels.tiers_of(scores)), 1)
        return self._ranked(positives[:, ::-1], negatives[:, ::-1])

    def _ranked(self, positives: Ints, negatives: Ints) -> Ranked:
        whole = Tiers(positives.sum(axis=0), negatives.sum(axis=0), self._scale)
        count = len(positives)
        rests = list(zip(whole.positives - positives, whole.negatives - negatives, strict=True))
        if not all(found.any() and others.any() for found, others in rests):
            return Ranked(whole, ())
        scale = self._scale * count / (count - 1)
        return Ranked(whole, tuple(Tiers(*rest, scale) for rest in rests))


def _candidates(network: Network, once: bool) -> Ints:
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
        linked += mirror > np.arange(size) if once else 1
    counts: Ints = partners - linked
    return counts
