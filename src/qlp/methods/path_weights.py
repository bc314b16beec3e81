"""How a method weighs the paths of length 2 and 3 between two nodes.

Explanations, pages and workbooks find the paths, and ask the method what each is worth. A path is
a row of node positions from one end to the other, so a path of length 3 has four columns.
"""

from typing import NamedTuple

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.network import Network


class PathWeights(NamedTuple):
    """A path's weight is a product of factors: for its length, its links and its nodes.

    Attributes:
        network: The network with the weights that the method gives its links.
        by_length: The factor for each length that the method counts, of 2 and 3.
        inner_nodes: For each node, its factor when a path passes through it.
        end_nodes: For each node, its factor when a path ends at it. None stands for 1.
        are_contributions: Whether a pair's paths add to its score in proportion to their weights.
            If not, the weights serve only to put the paths in order.
        has_longer_walks: Whether walks of more than three steps add to the score too.
    """

    network: Network
    by_length: dict[int, float]
    inner_nodes: Floats
    end_nodes: Floats | None = None
    are_contributions: bool = True
    has_longer_walks: bool = False

    def of(self, paths: Ints) -> Floats:
        """The weight of each path, for paths of one of the lengths in ``by_length``."""
        length = paths.shape[1] - 1
        weights = np.ones(len(paths))
        if self.network.weighted and len(paths):
            for step in range(length):
                weights *= self.network.adjacency[paths[:, step], paths[:, step + 1]]
        weights *= self.inner_nodes[paths[:, 1:-1]].prod(axis=1)
        if self.end_nodes is not None:
            weights *= self.end_nodes[paths[:, [0, -1]]].prod(axis=1)
        return self.by_length[length] * weights
