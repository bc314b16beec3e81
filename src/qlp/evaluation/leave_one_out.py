"""Reads the files of leave-one-out evaluation, in which one row holds many non-links.

A row names a test link, and then the other targets that its source is ranked against. Neural
Collaborative Filtering (NCF) writes the link as ``(user,item)``. Some files name only the source.
"""

import re
from collections.abc import Hashable, Sequence
from itertools import islice
from typing import Any

import numpy as np

from qlp.evaluation.named_pairs import nodes_of_column
from qlp.io.read import Pair, PairFile
from qlp.io.sources import start_reading
from qlp.io.streams import is_file, open_source
from qlp.io.tables.grid import Grid
from qlp.io.tables.in_memory import is_frame
from qlp.io.tables.reader import open_cells
from qlp.network import Network, names_of

# A row of four cells may be a test link and one other pair, so a list begins at five.
_LEAST_CELLS = 5
# So many first rows decide whether an input has this shape. That allows for a title and a header.
_FIRST_ROWS = 20
# In a row of numbers, every other mark parts them, whichever one was taken as the separator.
_ONLY_NUMBERS = re.compile(r"[\d\s()\[\],;:]+")
_BRACKETED_LINK = re.compile(r"\(([^,\t]+)[,\t]([^)]+)\)\t(.+)")


def targets_by_link(
    file: PairFile, links: Sequence[Pair], network: Network
) -> list[Sequence[Hashable]] | None:
    """For each test link, the other targets that the file lists. None means another kind of file.

    A row that belongs to no test link, such as a header, is left out.
    """
    rows, names = _wide_rows(file), names_of(network)
    if not rows:
        return None
    # Further columns that name no nodes are the attributes of a pair.
    further = [cell for row in rows[:_FIRST_ROWS] for cell in row[2:]]
    if (names.find_all(further, 1) >= 0).sum() < len(further) / 2:
        return None
    sources = nodes_of_column([row[0] for row in rows], 0, network)
    targets = nodes_of_column([row[1] for row in rows], 1, network)
    by_link = {(u, v): row[2:] for u, v, row in zip(sources, targets, rows, strict=True)}
    if len(by_link) <= len(rows) / 2:  # A test link has many rows, each with one non-link.
        return None
    if sum(link in by_link for link in links) >= min(len(links), len(rows)) / 2:
        return [by_link.get(link, ()) for link in links]
    by_source = {source: row[1:] for source, row in zip(sources, rows, strict=True)}
    if len(by_source) == len(rows) and all(source in by_source for source, _ in links):
        return [by_source[source] for source, _ in links]
    return None


def _wide_rows(file: PairFile) -> list[Sequence[Hashable]]:
    """The cells of each row, if most of the first rows are wide or begin as NCF's do."""
    source: Any = file.source
    if is_file(source):
        reading = start_reading(str(file), file)
        with open_source(source, reading) as stream, open_cells(stream, reading) as grid:
            if not isinstance(grid, Grid) or not _are_wide([_split(r.cells) for r in grid.head]):
                return []
            rows = [_split(row.cells)[0] for row in grid.rows(0)]
        return [row for row in rows if len(row) > 2]
    source = source.to_numpy() if is_frame(source) else source
    if not isinstance(source, np.ndarray | list | tuple):
        return []
    first = [(row, False) for row in islice(source, _FIRST_ROWS) if _is_flat(row)]
    if not _are_wide(first):
        return []
    source = source.tolist() if isinstance(source, np.ndarray) else source
    return [list(row) for row in source if _is_flat(row) and len(row) > 2]


def _is_flat(row: Any) -> bool:
    """Whether a row in memory holds names, and not pairs."""
    is_row = isinstance(row, np.ndarray | list | tuple)
    return is_row and all(isinstance(cell, str | int | float | np.number) for cell in row)


def _are_wide(rows: Sequence[tuple[Sequence[Hashable], bool]]) -> bool:
    wide = [is_bracketed or len(cells) >= _LEAST_CELLS for cells, is_bracketed in rows]
    return sum(wide) >= len(wide) / 2 > 0


def _split(cells: list[str]) -> tuple[Sequence[Hashable], bool]:
    """The names in a row of a file, and whether its test link stands in brackets."""
    line = "\t".join(cells).strip()
    if _ONLY_NUMBERS.fullmatch(line):
        return re.findall(r"\d+", line), line.startswith("(")
    if bracketed := _BRACKETED_LINK.fullmatch(line):
        cells = [bracketed[1].strip(" '"), bracketed[2].strip(" '"), *bracketed[3].split("\t")]
    return [cell.strip() for cell in cells if cell.strip()], bracketed is not None
