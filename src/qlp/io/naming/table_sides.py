"""Decides which side a table of labels or features describes, where each side has its own ids.

The user may say so, as in ``item:movies.csv`` or ``{"item": frame}``. Otherwise the heading of the
ids decides, then the name of the file, and then the ids themselves. If none does, qlp asks.
"""

import os
import re
from collections.abc import Hashable, Mapping, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

from qlp.io.links import BySide
from qlp.io.node_kinds import is_heading_of, kinds_of
from qlp.io.reading import Reading, option, shown
from qlp.io.streams import is_file
from qlp.io.tables.in_memory import is_frame
from qlp.network.names import NodeNames

# The ids alone show a side if their Jaccard similarity to it is this high, and this much higher
# than to the other. Both are judgements, which allow for a catalogue with a few unrated items.
_SAME_IDS, _LEAD = 0.9, 0.1


class NodeSource(NamedTuple):
    """One input that describes nodes, and its side if the user has stated that."""

    source: Any
    side: int | None = None


def node_sources(given: Any, names: NodeNames) -> list[NodeSource]:
    """The inputs that a value of ``labels`` or ``features`` holds: one, a list, or one a side."""
    sides = names.side_names if names.has_side_prefixes else ()
    if isinstance(given, BySide):
        return [NodeSource(each, side) for side, each in enumerate(given) if each is not None]
    if isinstance(given, Mapping) and given and all(name in sides for name in given):
        return [
            NodeSource(each.source, sides.index(name))
            for name, value in given.items()
            for each in node_sources(value, names)
        ]
    if type(given) in (list, tuple) and given and all(map(_is_whole_input, given)):
        return [each for value in given for each in node_sources(value, names)]
    if isinstance(given, str):
        side, _, path = given.partition(":")
        if side in sides and path and not os.path.lexists(given):
            return [NodeSource(path, sides.index(side))]
    return [NodeSource(given)]


def _is_whole_input(value: Any) -> bool:
    """Whether an item of a list is a table or a matrix of its own, and not one row."""
    is_table = is_file(value) or is_frame(value) or isinstance(value, Mapping)
    return is_table or getattr(value, "ndim", 0) == 2


def side_of_table(
    ids: Sequence[Hashable],
    heading: str,
    names: NodeNames,
    headings: Sequence[str],
    reading: Reading,
    keyword: str,
) -> int | None:
    """The side whose ids a column holds, or None if each id shows its own side.

    Args:
        ids: The cells of the column.
        heading: Its heading, or "".
        names: The names of the network's nodes.
        headings: The headings of the two columns of links, if they had any.
        reading: The reading of the table.
        keyword: The option that named the table.

    Raises:
        QlpError: If ids fit both sides, and nothing shows which is meant.
    """
    bare = [name for name in set(ids) if names.exact(name) is None]
    if not names.has_side_prefixes or not bare:
        return None
    found = [{name for name in bare if name in side} for side in names.by_side]
    if not all(found):
        return int(bool(found[1])) if any(found) and len(bare) == len(set(ids)) else None
    titles = side_titles(names, headings)
    if (side := side_called([heading], titles)) is not None:
        return side
    # A table of both sides, such as one of all nodes, may have any name.
    if found[0].isdisjoint(found[1]) and not any(str(name).isdigit() for name in found[0]):
        return None
    if (side := side_called(re.findall(r"[^\W_]+", PurePath(reading.label).name), titles)) is None:
        side = _side_with_these_ids(len(bare), found, names)
    if side is not None or found[0].isdisjoint(found[1]):
        return side
    name = min(found[0] & found[1], key=str)
    first, second = (f"{side}:FILE" for side in names.side_names)
    raise reading.error(
        f"{shown(name)} could be {names.candidates(names.matches_on_any_side(name))}. Say which "
        f"side it describes, with {option(keyword, first)} or {option(keyword, second)} (in "
        f"Python also {{{names.side_names[1]!r}: table}}), or begin each id with its side."
    )


def side_titles(names: NodeNames, headings: Sequence[str]) -> list[list[str]]:
    """What each side is called: by its name, and by the heading of its column of links."""
    sides = names.side_names if names.has_side_prefixes else ()
    return [[name, *headings[side : side + 1]] for side, name in enumerate(sides)]


def side_called(words: Sequence[str], titles: Sequence[Sequence[str]]) -> int | None:
    """The one side that some words name: by one of its titles, or else by a word of their kind."""
    for fits in (is_heading_of, lambda word, title: bool(kinds_of(word) & kinds_of(title))):
        named = [any(fits(word, title) for word in words for title in own) for own in titles]
        if sum(named) == 1:
            return named.index(True)
    return None


def _side_with_these_ids(count: int, found: list[set[Hashable]], names: NodeNames) -> int | None:
    """The side that has nearly the same ids as a table, if only one has."""
    similarities = [
        len(shared) / (count + len(side) - len(shared))
        for shared, side in zip(found, names.by_side, strict=True)
    ]
    best, other = max(similarities), min(similarities)
    return similarities.index(best) if best >= _SAME_IDS and best - other >= _LEAD else None
