"""Presents a network whose two sides have names, such as user and item.

Each side has its own ids, so a node is the text ``"user:196"``, which no other node shares. The
nodes of the first side come before those of the second, and so a sorted pair of positions has the
first side first. Results show the ids as they were given, under the names of the sides.
"""

from collections.abc import Hashable, Sequence

import numpy as np

from qlp.arrays import Ints
from qlp.network.graph import Network


def end_headings(network: Network) -> tuple[str, str]:
    """The headings of the two columns of nodes in a result."""
    return network.side_names or ("source", "target")


def given_ids(network: Network, positions: Ints) -> list[Hashable]:
    """The nodes at some positions as the user gave them: 196, and not ``"user:196"``."""
    nodes: Sequence[Hashable] = network.nodes
    if network.side_names is None:
        return [nodes[i] for i in positions.tolist()]
    assert network.sides is not None
    ids = (str(nodes[i]).partition(":")[2] for i in positions.tolist())
    are_integers = np.take(network.integer_ids, network.sides[positions].astype(int)).tolist()
    return [
        int(text) if is_integer and text.removeprefix("-").isdecimal() else text
        for text, is_integer in zip(ids, are_integers, strict=True)
    ]


def first_side_first(network: Network, sources: Ints, targets: Ints) -> tuple[Ints, Ints]:
    """The ends of some pairs in the order of the named sides. Other networks' pairs are kept."""
    if network.side_names is None:
        return sources, targets
    assert network.sides is not None
    is_reversed = network.sides[sources] & ~network.sides[targets]
    return np.where(is_reversed, targets, sources), np.where(is_reversed, sources, targets)
