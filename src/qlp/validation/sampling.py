"""Sampling start nodes where all would take too long."""

import numpy as np

from qlp.arrays import LANES, Ints
from qlp.network.layout import Layout


def affordable_sample(
    layout: Layout, column_work: float, budget: float, least: int, random: np.random.Generator
) -> Ints | None:
    """As many columns as a budget of counted work allows, and ``least``; None if all fit."""
    count = max(least, int(budget / column_work))
    return sample_columns(layout, count, random) if count < layout.network.node_count else None


def sample_columns(layout: Layout, count: int, random: np.random.Generator) -> Ints:
    """About ``count`` columns, each equally likely, spread evenly over the degrees."""
    size = layout.network.node_count
    count = min(size, max(LANES, count - count % LANES))
    # One independent pick from each run of columns: intervals fail where a single offset decides
    # them all. Runs differ in length by one, so a random rotation evens the chances out.
    edges = np.arange(count + 1) * size // count
    return np.sort((random.integers(edges[:-1], edges[1:]) + random.integers(size)) % size)
