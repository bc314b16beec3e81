"""This module keeps some nodes out of a list, by dropping their pairs as a scorer yields them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qlp.arrays import Bools, Ints
from qlp.engine.running.fingerprints import job_part
from qlp.engine.walks.scoring import Entries, ScanRequest, Scorer
from qlp.network.layout import Layout


def layout_mask(layout: Layout, nodes: Ints | None) -> Bools | None:
    """A mask of the layout for positions in the user's network, with both copies if directed."""
    if nodes is None:
        return None
    return np.isin(layout.original, [nodes, nodes + layout.target_offset])


def without_nodes(
    scorer: Scorer, layout: Layout, excluded: Bools | None, owners: Bools | None = None
) -> Scorer:
    """The scorer without the pairs in which an excluded node is the partner of another.

    Args:
        scorer: A scorer of one output.
        layout: The layout that it works in.
        excluded: A mask of the excluded nodes, or None for none.
        owners: A mask of the nodes whose partners are the columns too, as when several nodes share
            one list. By default all are. An excluded node's pairs with the others stay in its own
            column.
    """
    if excluded is None:
        return scorer
    return _WithoutNodes(scorer, layout, excluded, ~excluded if owners is None else owners)


@job_part("WithoutNodes")
class _WithoutNodes(Scorer):
    structural = False  # A node's twin may be excluded.

    def __init__(self, scorer: Scorer, layout: Layout, excluded: Bools, owners: Bools) -> None:
        super().__init__(layout.network, scorer.column_work)
        self.task_bytes, self.seconds_per_work = scorer.task_bytes, scorer.seconds_per_work
        self._scorer = scorer
        self._excluded = excluded
        self._owners = owners

    def scan(self, columns: Ints, request: ScanRequest) -> Iterator[Entries]:
        # A column's best entries may all be dropped, so as many more are asked for as can be.
        dropped = self._excluded
        if (self._excluded[columns]).any() and (dropped | self._owners).sum() < self.size:
            dropped = dropped | self._owners
        best = request.best and request.best + int(dropped.sum())
        for entries in self._scorer.scan(columns, replace(request, best=best)):
            rows, block = entries.rows, entries.columns
            kept = ~(self._excluded[rows] | (self._excluded[block] & self._owners[rows]))
            yield entries._replace(
                rows=rows[kept], columns=block[kept], scores=entries.scores[kept]
            )

    def ordered(self, columns: Ints) -> Ints:
        return self._scorer.ordered(columns)

    def screen(self, level: int, columns: Ints) -> Scorer | None:
        # A ceiling on all of a column's scores is one on those that are left.
        return self._scorer.screen(level, columns)
