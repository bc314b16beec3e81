"""Test links ranked against given non-links alone, as papers on graph neural networks do."""

from dataclasses import dataclass

import numpy as np

from qlp.arrays import Bools, Floats, Ints
from qlp.engine.ranking.lookup import score_pairs
from qlp.engine.running.execution import Execution
from qlp.engine.walks.scoring import Scorer
from qlp.engine.walks.ties import tie_keys
from qlp.network import are_candidates
from qlp.network.layout import Layout
from qlp.validation.candidates import GROUPS, Ranked
from qlp.validation.metrics import Standings, Tiers


@dataclass(frozen=True, eq=False)
class GivenPairs:
    """Rows of positions. Every row counts: repeats, links and pairs that no link could join too.

    Attributes:
        owners: Where each test link has non-links of its own, the row of each one's test link.
    """

    test: Ints
    negatives: Ints
    owners: Ints | None = None


class GivenScope:
    """The given pairs of one split, on which every method is judged."""

    def __init__(self, layout: Layout, given: GivenPairs) -> None:
        self._layout, self._owners = layout, given.owners
        self._pairs = np.concatenate([given.test, given.negatives])
        self._is_test = np.arange(len(self._pairs)) < len(given.test)
        ends = layout.position[self._pairs]
        self.columns = np.unique(ends.min(axis=1))
        self._distinct = ends[:, 0] != ends[:, 1]
        self._with_links = not are_candidates(layout.network, ends[self._distinct]).all()
        # For the jackknife, the pairs of a node stay together, and so do a link and its non-links.
        self._groups = ends.min(axis=1) % GROUPS
        if given.owners is not None:
            self._groups[~self._is_test] = self._groups[given.owners]

    def rank(self, scorer: Scorer, name: str, execution: Execution) -> Ranked:
        """Score every row."""
        scores, pairs = np.zeros(len(self._pairs)), self._pairs[self._distinct]
        scores[self._distinct] = score_pairs(
            scorer, self._layout, pairs, execution, f"{name}: given pairs", links=self._with_links
        )[0]
        keys = -tie_keys(scores)
        # A tier ties with a test link, or lies between two: the others' order changes nothing.
        levels = np.unique(keys[self._is_test])
        tiers = np.searchsorted(levels, keys) + np.searchsorted(levels, keys, side="right")
        tier_count = 2 * len(levels) + 1

        def counted(rows: Bools) -> Ints:
            cells = self._groups[rows].astype(np.int64) * tier_count + tiers[rows]
            return np.bincount(cells, minlength=GROUPS * tier_count).reshape(GROUPS, -1)

        positives, negatives = counted(self._is_test), counted(~self._is_test)
        whole = Tiers(positives.sum(axis=0), negatives.sum(axis=0), own=self._own_standings(tiers))
        used = positives.any(axis=1) | negatives.any(axis=1)
        rests = [
            Tiers(whole.positives - found, whole.negatives - others)
            for found, others in zip(positives[used], negatives[used], strict=True)
        ]
        enough = all(rest.positives.any() and rest.negatives.any() for rest in rests)
        return Ranked(whole, tuple(rests) if enough else ())

    def _own_standings(self, tiers: Ints) -> Standings | None:
        if self._owners is None:
            return None
        test, others = tiers[self._is_test], tiers[~self._is_test]

        def count(rows: Bools) -> Floats:
            assert self._owners is not None
            return np.bincount(self._owners[rows], minlength=len(test)).astype(float)

        rivals = test[self._owners]
        return Standings(count(others < rivals), count(others == rivals), np.ones(len(test)))
