"""Decides whether a network is bipartite, and which side each of its nodes is on."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from qlp.arrays import Bools, Ints
from qlp.io.links import Links
from qlp.io.numbers import to_count
from qlp.io.reading import Reading, shown
from qlp.network.names import SIDE_PREFIXES, with_side

# With fewer rows, two columns share no name by chance too often for a note. This is a judgement.
_FEWEST_ROWS_TO_SUGGEST_SIDES = 10


def set_apart(links: Links, reading: Reading) -> Links:
    """Make sources one side and targets the other, even where they have the same names."""
    links = links.without_unused_nodes()
    left, sources = np.unique(links.sources, return_inverse=True)
    right, targets = np.unique(links.targets, return_inverse=True)
    nodes = side_names([links.nodes[i] for i in left], [links.nodes[i] for i in right], reading)
    sides = np.arange(len(nodes)) >= len(left)
    return replace(links, nodes=nodes, sources=sources, targets=targets + len(left), sides=sides)


def side_names(left: list[object], right: list[object], reading: Reading) -> list[str]:
    """Distinct names for two sides that number their nodes alike."""
    prefixes = " or ".join(SIDE_PREFIXES)
    reading.note(f"The two sides number their nodes alike, so names begin {prefixes}.")
    return [with_side(name, 0) for name in left] + [with_side(name, 1) for name in right]


def settle_sides(links: Links, reading: Reading) -> Links:
    """Give the nodes sides if the input marks them, or the user asks for them.

    A network that merely has no odd cycle gets no sides, as its missing links may close one.
    """
    if links.sides is not None:
        within = links.sides[links.sources] == links.sides[links.targets]
        if not within.any():
            return links
        reading.warn(
            f"The input marks two sides, but the link at {links.place(int(within.argmax()))} "
            "stays within one, so the marks were ignored."
        )
        links = replace(links, sides=None)
    if not reading.bipartite:
        if _looks_bipartite(links):
            reading.note(
                "No name is in both columns. If they are two sides, pass `bipartite=True`."
            )
        return links

    colours, opposites = _colour(links)
    clashes = (colours == opposites)[links.sources]
    if _numbered_alike(links, allow_gaps=bool(clashes.any())):
        return set_apart(links, reading)
    if clashes.any():
        raise reading.error(
            f"it is not bipartite: an odd cycle or a self-loop can be reached from "
            f"{shown(links.nodes[links.sources[clashes.argmax()]])}. Leave out `bipartite`. If "
            "each column has its own numbering, make '% bip' the first line of the file."
        )
    return replace(links, sides=_orient(links, colours, opposites))


def _looks_bipartite(links: Links) -> bool:
    if links.declared or len(links) < max(len(links.nodes), _FEWEST_ROWS_TO_SUGGEST_SIDES):
        return False
    is_source = np.zeros(len(links.nodes), dtype=bool)
    is_source[links.sources] = True
    return not is_source[links.targets].any()


def _numbered_alike(links: Links, *, allow_gaps: bool) -> bool:
    """Whether each of the two columns counts its own nodes up from the same start."""
    counts = [to_count(str(node)) for node in links.nodes]
    if links.declared or None in counts:
        return False
    numbers = np.array(counts, dtype=np.float64)
    left, right = (np.unique(numbers[ends]) for ends in (links.sources, links.targets))
    gapless = all(side[-1] - side[0] + 1 == len(side) for side in (left, right))
    return bool(left[0] == right[0] <= 1) and (allow_gaps or gapless)


def _colour(links: Links) -> tuple[Ints, Ints]:
    """A colour for each node, and the colour of its neighbours.

    Nodes have one colour if a walk of even length joins them. The colours are the components of
    the bipartite double cover. Where an odd cycle can be reached, the two colours are the same.
    """
    from scipy.sparse.csgraph import connected_components

    size = len(links.nodes)
    starts = np.concatenate([links.sources, links.targets])
    ends = np.concatenate([links.targets, links.sources]) + size
    cover = sparse.coo_array((np.ones(len(starts)), (starts, ends)), shape=(2 * size, 2 * size))
    labels = connected_components(cover, directed=False)[1]
    return labels[:size], labels[size:]


def _orient(links: Links, colours: Ints, opposites: Ints) -> Bools:
    """Which nodes are on the second side.

    In each component, the colour that is more often in the first column is the first side. In a
    tie, it is the colour with the name that sorts first.
    """
    size = len(links.nodes)
    votes = np.bincount(colours[links.sources], minlength=2 * size)
    by_name = sorted(range(size), key=lambda i: str(links.nodes[i]))
    least_name = np.full(2 * size, size)
    np.minimum.at(least_name, colours[by_name], np.arange(size))
    priority = votes * (size + 1) - least_name
    second: Bools = priority[colours] < priority[opposites]
    return second
