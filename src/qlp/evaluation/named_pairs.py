"""Reads the pairs that an evaluation is given, which may name nodes that the network lacks."""

import os
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from qlp.arrays import Ints
from qlp.io.read import LabelledPairs, Pair, PairFile, read_labelled_pairs
from qlp.io.tables.column import Column
from qlp.network import Network, names_of
from qlp.network.building import with_nodes
from qlp.network.names import SIDE_PREFIXES, UNKNOWN, UNNAMED_SIDES, with_side


class NamedPairs(NamedTuple):
    """Pairs with each name kept once: pair ``i`` is ``names[rows[i, 0]], names[rows[i, 1]]``."""

    names: list[Hashable]
    rows: Ints

    @classmethod
    def of(cls, pairs: Iterable[Sequence[Hashable]]) -> "NamedPairs":
        """From rows of two nodes."""
        column = Column.of(node for source, target in pairs for node in (source, target))
        return cls(column.values, column.codes.reshape(-1, 2))

    def as_nodes(self, network: Network) -> "NamedPairs":
        """Replace each name by its node, which may depend on the column that it stands in."""
        nodes = [node for side in (0, 1) for node in nodes_of_column(self.names, side, network)]
        codes = self.rows + np.array([0, len(self.names)])
        used, rows = np.unique(codes.ravel(), return_inverse=True)
        return NamedPairs([nodes[code] for code in used.tolist()], rows.reshape(-1, 2))


def label_of_pairs(source: Any, otherwise: str) -> str:
    """What messages call some pairs."""
    return str(source) if isinstance(source, str | os.PathLike | PairFile) else otherwise


def nodes_of_column(column: Sequence[Hashable], side: int, network: Network) -> list[Hashable]:
    """The node that each name in the first or second column of pairs is, or would be if added.

    Where each side has its own ids, a new id that stands in both columns is two nodes.
    """
    names = names_of(network)
    nodes = names.as_nodes(column, side)
    if network.side_names is not None or not names.has_side_prefixes:
        return nodes
    return [n if str(n).startswith(SIDE_PREFIXES) else with_side(n, side) for n in nodes]


def with_nodes_of_columns(pairs: Sequence[Pair], network: Network) -> list[Pair]:
    """The pairs, with :func:`nodes_of_column` applied to each of their columns."""
    columns = (nodes_of_column([pair[side] for pair in pairs], side, network) for side in (0, 1))
    return list(zip(*columns, strict=True))


def read_given_pairs(source: Any, network: Network) -> LabelledPairs:
    """The links and the non-links of an input, as nodes of the network or as new ones."""
    links, non_links, notes = read_labelled_pairs(source, network)
    links, non_links = (with_nodes_of_columns(pairs, network) for pairs in (links, non_links))
    return LabelledPairs(links, non_links, notes)


def with_all_nodes(network: Network, *lists: NamedPairs) -> tuple[Network, list[Ints], int]:
    """The network with every node that the lists name, their positions, and how many were new.

    In a bipartite network, a new node goes on the side opposite its first partner. If that
    partner is new too, the node goes on the side of its column. A name that begins with its
    side needs no such guess.
    """
    new: dict[str, tuple[Hashable, bool]] = {}
    for names, rows in lists:
        # The readers have put nodes in the place of all the names that they could find.
        known = [network.index(name) if name in network else UNKNOWN for name in names]
        codes, first_places = np.unique(rows, return_index=True)
        for code, place in zip(codes.tolist(), first_places.tolist(), strict=True):
            if known[code] == UNKNOWN:
                row, column = divmod(place, 2)
                partner, is_second = known[rows[row, 1 - column]], column == 1
                if network.sides is not None and partner != UNKNOWN:
                    is_second = not network.sides[partner]
                if names_of(network).has_side_prefixes:
                    second_side = (network.side_names or UNNAMED_SIDES)[1]
                    is_second = str(names[code]).startswith(f"{second_side}:")
                new.setdefault(str(names[code]), (names[code], is_second))
    if new:
        network = with_nodes(network, *zip(*new.values(), strict=True))
    ends: list[Ints] = [
        np.array([*map(network.index, names)], dtype=np.int32)[rows] for names, rows in lists
    ]
    return network, ends, len(new)
