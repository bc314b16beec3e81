"""The two sides of a bipartite network."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from qlp.arrays import Bools, Ints
from qlp.io.links import Links
from qlp.io.numbers import to_count
from qlp.io.reading import Reading, shown

# Where both sides use the same numbers, these tell their nodes apart.
LEFT, RIGHT = "left:", "right:"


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
    reading.note(f"The two sides number their nodes alike, so names begin {LEFT} or {RIGHT}.")
    return [f"{LEFT}{name}" for name in left] + [f"{RIGHT}{name}" for name in right]


def settle_sides(links: Links, reading: Reading) -> Links:
    """Give the links sides if the input or the user says so, and never by accident."""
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
    if links.declared or len(links) < max(len(links.nodes), 10):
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
    """Label each node's class (an even number of steps away) and the class opposite to it.

    These are the components of the bipartite double cover. They coincide on an odd cycle.
    """
    from scipy.sparse.csgraph import connected_components

    size = len(links.nodes)
    starts = np.concatenate([links.sources, links.targets])
    ends = np.concatenate([links.targets, links.sources]) + size
    cover = sparse.coo_array((np.ones(len(starts)), (starts, ends)), shape=(2 * size, 2 * size))
    labels = connected_components(cover, directed=False)[1]
    return labels[:size], labels[size:]


def _orient(links: Links, colours: Ints, opposites: Ints) -> Bools:
    """In each component the class with most sources comes first; the least name breaks a tie."""
    size = len(links.nodes)
    votes = np.bincount(colours[links.sources], minlength=2 * size)
    by_name = sorted(range(size), key=lambda i: str(links.nodes[i]))
    least_name = np.full(2 * size, size)
    np.minimum.at(least_name, colours[by_name], np.arange(size))
    claim = votes * (size + 1) - least_name
    second: Bools = claim[colours] < claim[opposites]
    return second
