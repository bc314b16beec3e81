"""This module sums Chebyshev series of one parity on a two-sided network, at half the usual work.

A walk changes sides with every step, so each term of the recurrence is zero on one side. A step
then needs only the rows of the other, and one block can hold two consecutive terms. What is left
out are additions of zeros, so the results have the bits of those of ``recurrence.py``.

The columns of a block may lie on both sides. Those on the side of its first column lead, and the
others lag one step behind, so that all lanes need the same rows at the same time.
"""

from typing import NamedTuple

import numpy as np

from qlp.arrays import LANES, Bools, Floats, Ints
from qlp.engine.walks.recurrence import Clenshaw, Operator, add_terms, step
from qlp.network.layout import Graph


class Sides(NamedTuple):
    """The two sides of a network.

    Attributes:
        of_node: Whether each node is on the second side.
        rows: For each side, its nodes that have links, in order.
    """

    of_node: Bools
    rows: tuple[Ints, Ints]

    @classmethod
    def of(cls, graph: Graph, sides: Bools) -> "Sides":
        """Sort the linked nodes by side."""
        linked = np.flatnonzero(np.diff(graph.starts)).astype(np.uint32)
        return cls(sides, (linked[~sides[linked]], linked[sides[linked]]))

    def turns(self, node: int) -> tuple[Ints, Ints]:
        """The rows of a node's own side, and those of the other side."""
        first, second = self.rows
        return (second, first) if self.of_node[node] else (first, second)

    def lags(self, block: Ints) -> Bools:
        """Which columns of a block are not on the side of its first."""
        lags: Bools = self.of_node[block] != self.of_node[block[0]]
        return lags


def two_sided_clenshaw(
    operator: Operator,
    sides: Sides,
    clenshaw: Clenshaw,
    series: Floats,
    block: Ints,
    first: int,
    work: Floats,
) -> None:
    """As :meth:`Clenshaw.run` from row ``first`` on, for a series of one parity."""
    matrix, factors = operator[:3], operator[3]
    turns, lags, last = sides.turns(block[0]), sides.lags(block), len(series) - 1
    lanes = np.flatnonzero(~lags), np.flatnonzero(lags)
    reached, is_mixed = clenshaw.reached(operator[0], block, len(series)), int(lags.any())
    work.fill(0)
    result, terms = work
    for turn in range(last + 1 + is_mixed):
        # ``order`` is that of the leading lanes, and ``side`` is 0 for their own side.
        order, side = last - turn, turn % 2
        if order <= 0:
            wanted = turns[side][np.searchsorted(turns[side], first) :]
            step(*matrix, 1.0, terms, terms, result, wanted)
            if is_mixed:
                mask = _mask(lanes[-order], work)
                add_terms(np.ones((1, 1), work.dtype), 0, work[:1], wanted, mask, work[:1])
            if series[0]:
                starts = block[lanes[-order]]
                result[starts, lanes[-order]] += series[0] * factors[starts]
        if order + is_mixed > 0:
            # Reached rows lie scattered, so they are quicker than a side only while they are few.
            if (rows := reached[order]) is None or 4 * len(rows) > len(turns[side]) + 4 * LANES:
                rows = turns[side]
            else:
                rows = rows[(sides.of_node[rows] != sides.of_node[block[0]]) == side]
            step(*matrix, 2.0, terms, terms, terms, rows)
            if len(starts := block[lanes[side]]):
                terms[starts, lanes[side]] += series[order + side] * factors[starts]


def two_sided_forward(
    operator: Operator,
    sides: Sides,
    series: Floats,
    block: Ints,
    wanted: Bools,
    ring: Floats,
    results: Floats,
) -> None:
    """As :func:`forward`, for series whose even terms are 0. ``wanted`` is a mask of rows.

    Slot m of the ring holds the terms 2m and 2m + 1 of the leading lanes, and the terms 2m − 1 and
    2m of the lagging ones. Rows without links are never written to, and so must start as zeros.
    """
    matrix, factors, (starts, neighbours) = operator[:3], operator[3], operator[0]
    (own, other), lags, lanes = sides.turns(block[0]), sides.lags(block), np.arange(len(block))
    ring[:2] = 0
    ring[1, block, lanes] = factors[block]
    near = np.concatenate([neighbours[starts[node] : starts[node + 1]] for node in block.tolist()])
    step(*matrix, 1.0, ring[1], ring[0], ring[0], np.unique(near))
    ring[0, block, lanes] = factors[block]

    odd, is_mixed = series[:, 1::2], bool(lags.any())
    count, none = odd.shape[1] + is_mixed, np.zeros_like(odd[:, :1])
    sums = [(np.hstack([odd, none]), other[wanted[other]], _mask(lanes[~lags], ring))]
    if is_mixed:
        sums.append((np.hstack([none, odd]), own[wanted[own]], _mask(lanes[lags], ring)))
    for pair in range(count):
        slot = pair % len(ring)
        if pair:
            step(*matrix, 2.0, ring[slot - 1], ring[slot - 1], ring[slot], own)
        if 0 < pair < odd.shape[1]:
            step(*matrix, 2.0, ring[slot], ring[slot - 1], ring[slot], other)
        if slot == len(ring) - 1 or pair == count - 1:
            for coefficients, rows, mask in sums:
                add_terms(coefficients, pair - slot, ring[: slot + 1], rows, mask, results)


def _mask(lanes: Ints, like: Floats) -> Floats:
    """A block of one row, with ones in the given lanes."""
    mask = np.zeros((1, LANES), like.dtype)
    mask[0, lanes] = 1
    return mask
