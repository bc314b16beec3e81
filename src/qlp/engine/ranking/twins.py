"""Twins: nodes with the very same links, whose pairs tie. No bound can separate ties."""

import numpy as np

from qlp.arrays import Bools, Ints
from qlp.network import mirror_of
from qlp.network.layout import Layout


def surplus_twins(layout: Layout, columns: Ints, count: int) -> Bools:
    """Which of the sorted columns have at least ``count`` twins before them.

    Each of those has a pair of the same score and an earlier name for every pair of this column,
    so a list of ``count`` pairs does without it. This keeps the leaves of a hub cheap.
    """
    network = layout.network
    count += mirror_of(network) is not None  # for one twin, the partner may be the node itself
    surplus = np.zeros(len(columns), dtype=bool)
    if len(columns) <= count:
        return surplus
    # Equal rows have equal sums under any projection; only crowded sums are compared in full.
    sums = (network.adjacency @ np.random.default_rng(0).random(network.node_count))[columns]
    if network.sides is not None:
        sums = np.where(network.sides[columns], -1 - sums, sums)
    order = np.argsort(sums, kind="stable")
    firsts = np.searchsorted(sums[order], sums[order])
    if not (np.arange(len(order)) - firsts >= count).any():
        return surplus
    own, first = columns[order], columns[order[firsts]]
    same = np.diff((network.adjacency[own] != network.adjacency[first]).indptr) == 0
    same &= network.adjacency.diagonal()[own] == 0
    earlier = np.cumsum(same) - same
    surplus[order] = same & (earlier - earlier[firsts] >= count)
    return surplus


def needed_rows(layout: Layout, count: int) -> Bools | None:
    """The rows that a list of ``count`` pairs can draw on; None for all."""
    surplus = surplus_twins(layout, layout.columns, count + 1)  # one twin may be the column
    return ~surplus if surplus.any() else None
