"""Decides whether a network is bipartite, and which side each of its nodes is on."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np
from scipy import sparse

from qlp.arrays import Bools, Floats, Ints
from qlp.errors import QlpError
from qlp.io.links import BySide, Links
from qlp.io.names import clean_name
from qlp.io.node_kinds import is_heading_of, name_one_kind, name_two_kinds
from qlp.io.numbers import to_count
from qlp.io.reading import Reading, counted, listed, option, shown
from qlp.io.tables.vocabulary import key, thing_named
from qlp.network.graph import link_keys
from qlp.network.names import SIDE_PREFIXES, UNNAMED_SIDES

# With fewer rows, two columns share no name by chance too often for a note. This is a judgement.
_FEWEST_ROWS_TO_SUGGEST_SIDES = 10
# A column counts its own nodes if it has this share of the numbers in its range. The two columns
# count different things if one ends at this share of the other or sooner. It is a judgement, which
# allows for some users without a row. The two ends of one kind of link reach about equally far.
_NEARLY_ALL = 0.9
# Results have columns of these names beside those of the sides.
_RESULT_HEADINGS = (
    "score",
    "probability",
    "rank",
    "result",
    "count",
    "round",
    "intermediaries",
    "main_intermediaries",
)
_EXAMPLE = option("sides", "user,item")


def checked_side_names(sides: str | Sequence[str] | None) -> tuple[str, str] | None:
    """The two names that the option ``sides`` gives."""
    if sides is None:
        return None
    given = sides.split(",") if isinstance(sides, str) else sides
    is_text = np.ndim(given) == 1 and all(isinstance(name, str) for name in given)
    names = list(map(clean_name, given)) if is_text else []
    if len(names) != 2 or not all(names) or names[0].casefold() == names[1].casefold():
        raise QlpError(f"`sides` takes two different names, as in {_EXAMPLE}, and not {sides!r}.")
    for name in names:
        if re.search("[:,]", name) or not name.isprintable() or name in _RESULT_HEADINGS:
            raise QlpError(
                f"A side cannot be called {shown(name)}. Choose a name without a colon or a comma "
                "that results do not use for another column, and name the columns with `columns`."
            )
    return names[0], names[1]


def side_columns(names: Sequence[str], reading: Reading) -> tuple[int, int] | None:
    """The two columns that a header names after the sides, in the order of the sides."""
    found = []
    for side in reading.sides or ():
        named = [i for i, name in enumerate(names) if is_heading_of(name, side)]
        # The very name comes first, and then userId before userName.
        named.sort(key=lambda i: (key(names[i]) != key(side), not key(names[i]).endswith("id")))
        found += named[:1]
    return (found[0], found[1]) if len(set(found)) == 2 else None


def in_order_of_sides(links: Links, reading: Reading) -> Links:
    """Swap the two columns if a heading shows that the second side comes first."""
    if reading.sides is None or links.headings is None or reading.columns:
        return links
    if any(map(is_heading_of, links.headings, reading.sides)):
        return links
    if not any(map(is_heading_of, links.headings[::-1], reading.sides)):
        return links
    labels = links.end_labels and BySide(*links.end_labels[::-1])
    links = replace(links, headings=links.headings[::-1], end_labels=labels)
    return replace(links, sources=links.targets, targets=links.sources)


def set_apart(links: Links, reading: Reading) -> Links:
    """Make sources one side and targets the other, even where they have the same ids.

    A declared node without a link, such as a user with an empty list, is of the first side.
    """
    links = in_order_of_sides(links.without_unused_nodes(), reading)
    is_target = np.bincount(links.targets, minlength=len(links.nodes)) > 0
    is_source = (np.bincount(links.sources, minlength=len(links.nodes)) > 0) | ~is_target
    left, right = np.flatnonzero(is_source), np.flatnonzero(is_target)
    return replace(
        links,
        nodes=[links.nodes[i] for i in np.concatenate([left, right]).tolist()],
        sources=(np.cumsum(is_source) - 1)[links.sources],
        targets=(np.cumsum(is_target) - 1 + len(left))[links.targets],
        sides=np.arange(len(left) + len(right)) >= len(left),
        has_own_ids=True,
    )


def with_side_names(links: Links, reading: Reading) -> tuple[Links, tuple[bool, bool]]:
    """Begin each node with its side, if the sides have names or share an id.

    Returns:
        The links, and for each named side whether its ids are Python integers.
    """
    names = reading.sides or links.side_names
    if links.sides is None or not (
        names or links.has_own_ids or len(set(links.nodes)) < len(links.nodes)
    ):
        return replace(links, side_names=None), (False, False)
    ids, sides = links.nodes, links.sides.astype(int).tolist()
    first, second = (
        [ids[i] for i in np.flatnonzero(links.sides == side).tolist()] for side in (0, 1)
    )
    if names is None:
        prefixes = " or ".join(SIDE_PREFIXES)
        reading.note(f"The two sides number their nodes alike, so names begin {prefixes}.")
    else:
        reading.note(
            f"The sides are {shown(names[0])}, with {counted(len(first), 'node')}, and "
            f"{shown(names[1])}, with {len(second):,}."
        )
    starts = [f"{name}:" for name in names or UNNAMED_SIDES]
    texts = list(map(str, ids))
    # Ids that all begin with their sides already, as in a graph that qlp wrote, are kept.
    if not all(text.startswith(starts[side]) for text, side in zip(texts, sides, strict=True)):
        texts = [starts[side] + text for text, side in zip(texts, sides, strict=True)]
    if len(set(texts)) < len(texts):
        raise reading.error("two nodes of one side are written alike, as 1 and '1'. Rename one.")
    by_side = links.end_labels or BySide(links.labels, links.labels)
    labels: dict[Hashable, Sequence[str]] = {
        text: by_side[side][node]
        for node, text, side in zip(ids, texts, sides, strict=True)
        if node in by_side[side]
    }
    links = replace(links, nodes=texts, labels=labels, side_names=names)
    return links, (False, False) if names is None else (_are_integers(first), _are_integers(second))


def _are_integers(ids: Sequence[Hashable]) -> bool:
    return all(isinstance(each, int | np.integer) and not isinstance(each, bool) for each in ids)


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
        _point_out_sides(links, reading)
        return links

    is_mirrored = _lists_both_directions(links)
    if reading.sides and _has_columns(links) and not is_mirrored:
        return set_apart(links, reading)
    colours, opposites = two_colours(links.sources, links.targets, len(links.nodes))
    clashes = (colours == opposites)[links.sources]
    if is_mirrored and not clashes.any():
        reading.note("Each link is listed in both directions, so both columns hold both sides.")
    elif _has_columns(links) and (reading.sides or _are_columns_sides(links, clashes, reading)):
        return set_apart(links, reading)
    if clashes.any():
        asked = "`sides`" if reading.sides else "`bipartite`"
        advice = (
            f" If each column has its own ids, pass {_advice(links)}."
            if _has_columns(links)
            else ""
        )
        raise reading.error(
            f"it is not bipartite: an odd cycle or a self-loop can be reached from "
            f"{shown(links.nodes[links.sources[clashes.argmax()]])}. Leave out {asked}.{advice}"
        )
    return replace(links, sides=_orient(links, colours, opposites, by_rows=bool(reading.sides)))


def _has_columns(links: Links) -> bool:
    """Whether the two ends of the rows may be two sets of nodes. A graph declares only one."""
    return not links.declared or links.format == "adjacency list"


def _shared_ids(links: Links) -> list[str]:
    """The first few names that are in both columns."""
    first, second = (
        np.bincount(end, minlength=len(links.nodes)) for end in (links.sources, links.targets)
    )
    return [str(links.nodes[i]) for i in np.flatnonzero((first > 0) & (second > 0))[:3]]


def _advice(links: Links) -> str:
    """The option that sets the columns apart, under the names of their headings if they suit."""
    things = [thing_named(heading) for heading in links.headings or ()]
    are_names = len(set(things) - {"", *_RESULT_HEADINGS}) == 2 and name_two_kinds(*things)
    return option("sides", ",".join(things)) if are_names else _EXAMPLE


def _point_out_sides(links: Links, reading: Reading) -> None:
    """Warn where two kinds of node may have been merged, and note columns that share no name."""
    if not _has_columns(links):
        return
    has_two_kinds = links.headings is not None and name_two_kinds(*links.headings)
    if not (shared := _shared_ids(links)):
        is_long = len(links) >= max(len(links.nodes), _FEWEST_ROWS_TO_SUGGEST_SIDES)
        if (is_long or has_two_kinds) and not reading.directed:
            reading.note(
                "No name is in both columns. If they are two sides, pass `bipartite=True`, or "
                f"name them with {_advice(links)}."
            )
        return
    if has_two_kinds:
        titles = " and ".join(map(shown, links.headings or ()))
        sign = f"Columns {titles} seem to hold two kinds of node"
    elif _counts_two_kinds(links):
        sign = "Each column seems to number its own kind of node"
    else:
        return
    reading.warn(
        f"{sign}, but an id that is in both, such as {shown(shared[0])}, was read as one node. To "
        f"keep them apart, pass {_advice(links)} or `bipartite=True`."
    )


def _are_columns_sides(links: Links, clashes: Bools, reading: Reading) -> bool:
    """Whether a network that the user calls bipartite has a side in each column, with its own ids.

    The alternative is one set of ids, with links that are written in either order.
    """
    if not (shared := _shared_ids(links)):
        return False
    if links.headings is not None and name_two_kinds(*links.headings):
        return True
    if (numbers := _numbers_of(links)) is None:
        return False
    left, right = (np.unique(numbers[ends]) for ends in (links.sources, links.targets))
    is_gapless = all(side[-1] - side[0] + 1 == len(side) for side in (left, right))
    if left[0] == right[0] <= 1 and (clashes.any() or is_gapless):
        return True
    if links.headings is not None and not name_one_kind(*links.headings):
        return True
    if clashes.any():
        if links.headings is not None or not _goes_both_ways(links, numbers):
            return False
        reading.warn(
            "With one set of ids the network is not bipartite, so each column was taken to have "
            f"its own. If that is right, {_EXAMPLE} says so. If not, leave out `bipartite`."
        )
        return True
    reading.warn(
        f"Ids that are in both columns, such as {listed(shared)}, were each read as one node. If "
        f"each column has its own ids, pass {_advice(links)}."
    )
    return False


def _numbers_of(links: Links) -> Floats | None:
    """The number that each node is, if all are whole numbers."""
    counts = list(takewhile(lambda count: count is not None, map(to_count, map(str, links.nodes))))
    return np.array(counts, dtype=np.float64) if len(counts) == len(links.nodes) else None


def _goes_both_ways(links: Links, numbers: Floats) -> bool:
    """Whether either column may have the larger number. Lists of one kind often sort each pair."""
    steps = numbers[links.targets] - numbers[links.sources]
    return bool(steps.min() < 0 < steps.max())


def _counts_two_kinds(links: Links) -> bool:
    """Whether a column counts its nodes and the other ends elsewhere, as users and items do.

    Sooner or later a user then has the item of the same number, which shows as a self-loop.
    """
    if links.headings is not None and name_one_kind(*links.headings):
        return False
    if not (links.sources == links.targets).any() or (numbers := _numbers_of(links)) is None:
        return False
    columns = [
        numbers[np.bincount(end, minlength=len(numbers)) > 0]
        for end in (links.sources, links.targets)
    ]
    shorter, longer = sorted(column.max() for column in columns)
    # The count may begin at 0, 1 or 2, as that of Last.fm's users does.
    is_counted = any(
        column.min() <= 2 and len(column) >= _NEARLY_ALL * (np.ptp(column) + 1)
        for column in columns
    )
    return is_counted and shorter <= _NEARLY_ALL * longer and _goes_both_ways(links, numbers)


def _lists_both_directions(links: Links) -> bool:
    """Whether every row has its reverse, as in the edge index of an undirected graph."""
    ends, size = (links.sources, links.targets), len(links.nodes)
    is_source, is_target = (np.bincount(end, minlength=size) > 0 for end in ends)
    if (is_source != is_target).any():
        return False
    forward, backward = link_keys(*ends, size, True), link_keys(*ends[::-1], size, True)
    return np.array_equal(np.unique(forward), np.unique(backward))


def two_colours(sources: Ints, targets: Ints, size: int) -> Ints:
    """Two rows: a colour for each of ``size`` nodes, and the colour of its neighbours.

    Nodes have one colour if a walk of even length joins them. The colours are the components of
    the bipartite double cover. Where an odd cycle can be reached, the two colours are the same.
    """
    from scipy.sparse.csgraph import connected_components  # This is slow to import.

    starts, ends = np.append(sources, targets), np.append(targets, sources) + size
    cover = sparse.coo_array((np.ones(len(starts)), (starts, ends)), shape=(2 * size, 2 * size))
    return np.asarray(connected_components(cover, directed=False)[1]).reshape(2, size)


def _orient(links: Links, colours: Ints, opposites: Ints, *, by_rows: bool) -> Bools:
    """Which nodes are on the second side.

    In each component, the colour that is more often in the first column is the first side. In a
    tie, it is the colour with the name that sorts first. With ``by_rows``, it is instead the one
    that is the first to begin a row.
    """
    size = len(links.nodes)
    votes = np.bincount(colours[links.sources], minlength=2 * size)
    order = links.sources if by_rows else sorted(range(size), key=lambda i: str(links.nodes[i]))
    earliest = np.full(2 * size, len(order))
    np.minimum.at(earliest, colours[order], np.arange(len(order)))
    priority = votes * (len(order) + 1) - earliest
    second: Bools = priority[colours] < priority[opposites]
    return second
