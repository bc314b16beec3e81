"""What a grid holds: a matrix, or a list of links under some title and header."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from qlp.formats.links import Links
from qlp.formats.names import clean_name
from qlp.formats.numbers import are_numbers, is_number, to_count, to_number
from qlp.formats.readers import databases, matrix
from qlp.formats.reading import Reading, counted, shown
from qlp.formats.sides import set_apart
from qlp.formats.tables.extract import table_links
from qlp.formats.tables.grid import Grid, Row
from qlp.formats.tables.header import count_title_rows, find_header
from qlp.formats.tables.table import Table
from qlp.formats.tables.vocabulary import find_pairs, is_heading, names_two_ends

KONECT_BANNER = re.compile(r"\s*%\s*(sym|asym|bip)\b")
# The apostrophe that keeps a spreadsheet from running a name as a formula.
_FORMULA_GUARD = re.compile(r"'(?='*[-=+@])")


def grid_links(grid: Grid, reading: Reading) -> Links:
    """The links of a grid, whichever way it holds them."""
    if not grid.head:
        raise reading.no_links()
    konect = KONECT_BANNER.match(grid.comments[0]) if grid.comments else None
    if not konect and (frame := matrix.find_frame(grid, reading)):
        return matrix.read_matrix(grid, frame, reading)

    table = databases.specialise(_table(grid, reading), reading)
    if not (konect or reading.format or reading.columns or names_two_ends(table.names)):
        _refuse_flags(table, reading)
    links = table_links(table, reading)
    if not any(table.names) and reading.header is None and not links.dropped:
        _warn_of_lone_first_row(links, reading)
        links = _without_size_line(links, reading)
    if any(re.match(r"\W*(directed|asym)\b", line, re.IGNORECASE) for line in grid.comments):
        reading.note_directed()
    return set_apart(links, reading) if konect and konect[1] == "bip" else links


def _refuse_flags(table: Table, reading: Reading) -> None:
    """A matrix with a stray cell or column would pass for links to the nodes 0 and 1."""
    cells = [cell for row in table.sample for cell in row[1:4]]
    flags = sum(to_number(cell) in (0, 1) for cell in cells)
    if len(table.names) > 3 and len(table.sample) > 3 and flags > 0.95 * len(cells):
        raise reading.error(
            "it looks like a matrix with something other than numbers in it. Pass --format matrix "
            "to find the place, or --format links if it is a list of links."
        )


def _table(grid: Grid, reading: Reading) -> Table:
    names, body = _split_off_header(grid, reading)
    if not body:
        raise reading.no_links()
    widths = [len(row.cells) for row in body]
    if names and min(widths) == len(names) + 1 and _has_row_names(body):
        names = ["", *names]
    usual = max(len(names), min(widths), 2)
    if widths.count(max(widths)) > 0.9 * len(widths):
        usual = max(usual, *widths)
    width = max(usual, *widths)
    table = Table(
        grid.format,
        names + [""] * (width - len(names)),
        [row.cells + [""] * (width - len(row.cells)) for row in body[: 1 + 100_000 // width]],
        lambda wanted: grid.load(wanted, body[0].line, usual),
        decimal_comma=grid.separator == ";",
    )
    return replace(table, to_node=_unguarded_name) if grid.separator == "," else table


def _split_off_header(grid: Grid, reading: Reading) -> tuple[list[str], list[Row]]:
    rows = [row.cells for row in grid.head]
    commented = [] if reading.header is False else _commented_header(grid)
    position = (
        None if find_pairs(commented) and not find_pairs(rows[0]) else find_header(rows, reading)
    )
    if position is not None:
        title = f", below {counted(position, grid.unit)} of title" if position else ""
        reading.note(f"The header is {grid.unit} {grid.head[position].line}{title}.")
        names = [clean_name(cell) for cell in rows[position]]
        return names, _without_units(grid.head[position + 1 :], names, grid, reading)
    if commented:
        reading.note("The header is the last comment above the links.")
        return commented, grid.head

    reading.note(f"There is no header: every {grid.unit} is a link.")
    titles = grid.head[: count_title_rows(rows)]
    is_set_off = bool(titles) and grid.head[len(titles)].line > titles[-1].line + 1
    if titles and all(_is_caption(row.cells, is_set_off) for row in titles):
        reading.warn(f"Skipped {shown(titles[0].cells[0])} at the top as a title.")
        return [], grid.head[len(titles) :]
    return [], grid.head


def _is_caption(cells: list[str], is_set_off: bool) -> bool:
    """Whether a lone cell is a title or a count of nodes, and not a link that lacks an end."""
    words = cells[0].split()
    if is_set_off and len(words) > 1:
        return True
    return len(cells) == 1 and (len(words) > 2 or cells[0].strip().isdigit())


def _commented_header(grid: Grid) -> list[str]:
    """The names in a last comment such as SNAP's ``# FromNodeId  ToNodeId``."""
    if not grid.comments:
        return []
    names = [clean_name(cell) for cell in grid.split(grid.comments[-1].lstrip("#% "))]
    fits = len(names) == len(grid.head[0].cells) > 1 and not any(map(is_number, names))
    is_familiar = bool(find_pairs(names)) or all(map(is_heading, names[:2]))
    return names if fits and (is_familiar or grid.separator == "\t") else []


def _without_units(body: list[Row], names: list[str], grid: Grid, reading: Reading) -> list[Row]:
    """Skip a second header row, such as one of units: it has words above the numbers."""
    if len(body) < 3 or len(body[0].cells) != len(names):
        return body
    first = body[0].cells
    below = [row.cells for row in body[1:] if len(row.cells) == len(names)]
    numeric = [i for i in range(min(len(names), 50)) if are_numbers([row[i] for row in below])]
    is_unit = [re.fullmatch(r"\s*([(\[].*[)\]]|-?)\s*", cell) for cell in first]
    if all(is_unit) and numeric and not any(is_number(first[i]) for i in numeric):
        reading.note(f"Skipped {grid.unit} {body[0].line} as one of units.")
        return body[1:]
    return body


def _has_row_names(body: list[Row]) -> bool:
    """R writes the number of each row before it, and no name for that column."""
    firsts, seconds, thirds = zip(*([*row.cells, ""][:3] for row in body), strict=True)
    if not all(map(str.isdigit, firsts)) or len(set(firsts)) < len(firsts):
        return False
    is_counting = list(firsts) == [str(number + 1) for number in range(len(body))]
    is_long_count = is_counting and len(body) >= 10 and all(map(str.isdigit, thirds))
    return is_long_count or not (are_numbers(seconds) or are_numbers(thirds))


def _unguarded_name(cell: str) -> str:
    name = clean_name(cell)
    return name[1:] if _FORMULA_GUARD.match(name) else name


def _without_size_line(links: Links, reading: Reading) -> Links:
    """Many programs begin a list with its numbers of nodes and links."""
    nodes, rows = (to_count(str(links.nodes[end[0]])) for end in (links.sources, links.targets))
    if nodes is None or rows != len(links) - 1 or rows < 3 or len(links.nodes) > nodes + 2:
        return links
    is_a_node = links.targets[0] in links.sources or links.targets[0] in links.targets[1:]
    if rows > nodes and not is_a_node:
        reading.note("Skipped the first row, as it counts the nodes and the links.")
        return links.keeping(np.arange(len(links)) > 0)
    reading.warn("The first row may count the nodes and the links. If so, pass --header.")
    return links


def _warn_of_lone_first_row(links: Links, reading: Reading) -> None:
    """A header in unknown words ends up as a link that touches no other."""
    first = [links.sources[0], links.targets[0]]
    names = [links.nodes[i] for i in first]
    if len(links) < 3 or any(map(is_number, names)):
        return
    size = len(links.nodes)
    rows = np.bincount(links.sources, minlength=size) + np.bincount(links.targets, minlength=size)
    if (rows[first] == 1).all():
        reading.warn(
            f"{shown(names[0])} and {shown(names[1])} appear only in the first row, which was "
            "read as a link. If it is a header, pass --header."
        )
