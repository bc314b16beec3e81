"""This module handles tables in which a column says that some links have no direction.

Gephi's ``Type`` is such a column, and so is ``directed`` in GraphML and in OmniPath's tables.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qlp.io.links import Links
from qlp.io.names import clean_name
from qlp.io.numbers import is_missing
from qlp.io.reading import Reading, counted
from qlp.io.tables.column import Column
from qlp.io.tables.table import Table
from qlp.io.tables.vocabulary import key, truth_of

# These words say whether a link points one way, in a column of any name.
_POINTS_ONE_WAY = {
    **dict.fromkeys(["directed", "unidirectional", "oneway"], True),
    **dict.fromkeys(["undirected", "mutual", "bidirectional", "bidirected", "twoway"], False),
}
# Under these headings a flag says it, and the value is what a yes means.
_FLAG_HEADINGS = _POINTS_ONE_WAY | {f"is{word}": says for word, says in _POINTS_ONE_WAY.items()}


def direction_column(table: Table) -> int | None:
    """The column whose cells all say whether their links have a direction, if there is one."""
    for position, heading in enumerate(table.names):
        cells = {cell for cell in set(table.cells(position)) if not is_missing(cell)}
        is_named = bool(cells) or key(heading) in _FLAG_HEADINGS
        if is_named and all(_points_one_way(heading, cell) is not None for cell in cells):
            return position
    return None


def with_reverse_links(
    links: Links, table: Table, position: int, column: Column, reading: Reading
) -> Links:
    """Add the reverse of each link without a direction. ``column`` has a cell for each link."""
    heading = table.names[position]
    is_mutual = column.test(lambda cell: _points_one_way(heading, clean_name(cell)) is False)
    # A graph that is undirected throughout gets the warning of its reader.
    if is_mutual.all() and table.nodes is not None and not reading.marks_direction:
        return links
    reading.marks_direction = True
    mutual = np.flatnonzero(is_mutual & (links.sources != links.targets))
    if not len(mutual):
        return links
    reading.note(f"Took {counted(len(mutual), 'link')} without a direction to point both ways.")
    rows, place = np.concatenate([np.arange(len(links)), mutual]), links.place
    return replace(
        links,
        sources=np.concatenate([links.sources, links.targets[mutual]]),
        targets=np.concatenate([links.targets, links.sources[mutual]]),
        place=lambda row: place(int(rows[row])),
        values=None if links.values is None else links.values[rows],
        times=None if links.times is None else links.times[rows],
    )


def _points_one_way(heading: str, cell: str) -> bool | None:
    """What a cell says of its link, or None if it says nothing of direction."""
    if key(heading) in _FLAG_HEADINGS and (truth := truth_of(cell)) is not None:
        return truth == _FLAG_HEADINGS[key(heading)]
    return _POINTS_ONE_WAY.get(key(cell))
