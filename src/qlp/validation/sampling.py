"""Where scoring from every node would take too long, a sample of start nodes stands for all."""

import numpy as np

from qlp.arrays import LANES, Ints
from qlp.network.layout import Layout


def affordable_sample(
    layout: Layout, column_work: float, budget: float, least: int, random: np.random.Generator
) -> Ints | None:
    """Sample as many columns as the budget of work allows, but at least ``least``.

    The result is None if the budget covers every column.
    """
    count = max(least, int(budget / column_work))
    return sample_columns(layout, count, random) if count < layout.network.node_count else None


def sample_columns(layout: Layout, count: int, random: np.random.Generator) -> Ints:
    """Sample about ``count`` columns, each equally likely, stratified by degree."""
    size = layout.network.node_count
    count = min(size, max(LANES, count - count % LANES))
    # Columns are sorted by degree, so each run of them is a stratum. The picks are independent,
    # because confidence intervals fail if one offset decides them all. Strata differ in length
    # by one, and a random rotation evens out the chances.
    edges = np.arange(count + 1) * size // count
    return np.sort((random.integers(edges[:-1], edges[1:]) + random.integers(size)) % size)
