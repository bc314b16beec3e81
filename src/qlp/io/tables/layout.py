"""What a grid holds: a matrix, lists of partners, or links under a title and header."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from qlp.io.links import Links, Place
from qlp.io.names import clean_name
from qlp.io.numbers import are_numbers, is_missing, is_number, to_count, to_number
from qlp.io.readers import databases, matrix, neo4j
from qlp.io.reading import Reading, counted, shown
from qlp.io.sides import set_apart
from qlp.io.tables.column import Column
from qlp.io.tables.extract import table_links
from qlp.io.tables.grid import Grid, Row
from qlp.io.tables.header import count_title_rows, find_header
from qlp.io.tables.partners import find_lists, read_lists
from qlp.io.tables.table import Table
from qlp.io.tables.vocabulary import find_pairs, is_heading, is_total, names_two_ends

KONECT_BANNER = re.compile(r"\s*%\s*(sym|asym|bip)\b")
# The apostrophe that keeps a spreadsheet from running a name as a formula.
_FORMULA_GUARD = re.compile(r"'(?='*[-=+@])")


def grid_links(grid: Grid, reading: Reading) -> Links:
    """The links of a grid, whichever way it holds them."""
    if not grid.head:
        raise reading.no_links()
    konect = KONECT_BANNER.match(grid.comments[0]) if grid.comments else None
    if (turned := _turned(grid, reading)) is not None:
        return grid_links(turned, replace(reading, format="links"))
    if not konect and (lists := find_lists(grid, reading)):
        return read_lists(grid, lists, reading)
    if neo4j.is_export(grid) and not reading.columns:
        return neo4j.read_export(grid, reading)
    if not konect and (frame := matrix.find_frame(grid, reading)):
        return matrix.read_matrix(grid, frame, reading)

    table = databases.specialise(_table(grid, reading), reading)
    if konect:
        table = replace(table, ends=(0, 1), may_have_non_links=False)
    if not (konect or reading.format or reading.columns or names_two_ends(table.names)):
        _refuse_flags(table, reading)
    links = _with_plain_spaces(table_links(table, reading), reading)
    if not any(table.names) and reading.header is None and not links.dropped:
        _warn_of_lone_first_row(links, reading)
        links = _without_size_line(links, reading)
    if any(re.match(r"\W*(directed|asym)\b", line, re.IGNORECASE) for line in grid.comments):
        reading.note_directed()
    return set_apart(links, reading) if konect and konect[1] == "bip" else links


def _turned(grid: Grid, reading: Reading) -> Grid | None:
    """An edge index, with a row of sources above one of targets, as a grid of links."""
    is_forced = reading.format == "edge-index"
    if not is_forced and (reading.format or reading.columns or len(grid.head) not in (2, 3, 4)):
        return None
    rows = [[clean_name(cell) for cell in row.cells] for row in grid.head]
    numbers = [cell for cell in rows[0] if cell]
    is_counting = len(rows) > 2 and numbers == [str(i) for i in range(len(numbers))]
    if is_counting and (not rows[0][0] or _is_edge_index(rows[1:])):
        rows = [row[not rows[0][0] :] for row in rows[1:]]  # A data frame numbers rows and columns.
    if not (is_forced or _is_edge_index(rows)):
        return None
    if len(rows) not in (2, 3) or len(set(map(len, rows))) > 1:
        raise reading.error(
            "an edge index has a row of sources and an equally long row of targets. "
            "Leave out `format`."
        )
    reading.note(
        "Read as an edge index: a row of sources above a row of targets. "
        "If each row is a link, pass `format='links'`."
    )
    columns = (Row(number, list(cells)) for number, cells in enumerate(zip(*rows, strict=True), 1))
    turned = Grid("edge index", columns, reading)
    turned.unit = "column"
    return turned


def _is_edge_index(rows: list[list[str]]) -> bool:
    if len(rows) > 3 or len(set(map(len, rows))) > 1 or len(rows[0]) < 5:
        return False
    sources, targets = (row[1:] for row in rows[:2])
    names = {*sources, *targets}
    loops = sum(a == b for a, b in zip(sources, targets, strict=True))
    if any(map(is_missing, names)) or len(names) < 4 or loops > len(sources) / 4:
        return False
    is_numeric = all(to_number(name).is_integer() for name in names)
    if not is_numeric and any(map(is_number, names)):
        return False
    if len(rows) == 3 and not (are_numbers(rows[2][1:]) and len(sources) > 7):
        return False
    shared = len({*sources} & {*targets}) / len(names)
    # The rows of a matrix have many zeros, and its two sides no name in common.
    has_zeros = min(sources.count("0"), targets.count("0")) > len(sources) / 4
    return not has_zeros and (shared >= 0.2 or (is_numeric and len(sources) > 20))


def _refuse_flags(table: Table, reading: Reading) -> None:
    """A matrix with a stray cell or column would pass for links to the nodes 0 and 1."""
    cells = [cell for row in table.sample for cell in row[1:4]]
    flags = sum(to_number(cell) in (0, 1) for cell in cells)
    if len(table.names) > 3 and len(table.sample) > 3 and flags > 0.95 * len(cells):
        raise reading.error(
            "it looks like a matrix with something other than numbers in it. Pass "
            "`format='matrix'` to find the place, or `format='links'` for a list of links."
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
    if len(body) > 1 and _is_totals(body[-1], body[:-1]):
        body = body[:-1]

    def load(wanted: list[int]) -> tuple[list[Column], Place]:
        columns, place = grid.load(wanted, body[0].line, usual)
        if grid.last and grid.last.line > body[-1].line and _is_totals(grid.last, body):
            reading.note(f"Skipped {grid.unit} {grid.last.line} as one of totals.")
            columns = [column.take(slice(-1)) for column in columns]
        return columns, place

    table = Table(
        grid.format,
        names + [""] * (width - len(names)),
        [row.cells + [""] * (width - len(row.cells)) for row in body[: 1 + 100_000 // width]],
        load,
        decimal_comma=grid.separator == ";",
    )
    return replace(table, to_node=_unguarded_name) if grid.separator == "," else table


def _is_totals(last: Row, above: list[Row]) -> bool:
    """Whether a last row says "Total", or nothing, where the names are, and else has numbers."""
    cells = [clean_name(cell) for cell in last.cells]
    words = [cell for cell in cells if not is_number(cell) and not is_missing(cell)]
    if not words:
        return len(cells) > 2 and not any(cells[:2]) and all(any(row.cells[:2]) for row in above)
    is_a_node = any(word in row.cells for row in above for word in words[:1])
    return len(words) == 1 and is_total(words[0]) and not is_a_node


def _split_off_header(grid: Grid, reading: Reading) -> tuple[list[str], list[Row]]:
    rows = [row.cells for row in grid.head]
    if len(rows) > 1 and len(rows[0]) == 1:  # A header that was typed with another separator.
        words = re.split(r"[\s,;|]+", rows[0][0].strip())
        rows[0] = words if len(words) == len(rows[1]) and find_pairs(words) else rows[0]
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
    if len(body) < 3 or len(body[0].cells) > len(names):
        return body
    first = body[0].cells + [""] * (len(names) - len(body[0].cells))
    below = [row.cells for row in body[1:] if len(row.cells) == len(names)]
    numeric = [i for i in range(min(len(names), 50)) if are_numbers([row[i] for row in below])]
    is_unit = [re.fullmatch(r"\s*([(\[].*[)\]]|-?)\s*", cell) for cell in first]
    if all(is_unit) and numeric and not any(is_number(first[i]) for i in numeric):
        reading.note(f"Skipped {grid.unit} {body[0].line} as one of units.")
        return body[1:]
    return body


def _has_row_names(body: list[Row]) -> bool:
    """R writes the name of each row before it, and no name for that column."""
    firsts, seconds, thirds = zip(*([*row.cells, ""][:3] for row in body), strict=True)
    if len(set(firsts)) < len(firsts):
        return False
    if len(body) > 2 and len({*seconds} & {*thirds}) > len({*firsts} & {*seconds}):
        return True
    if not all(map(str.isdigit, firsts)):
        return False
    is_counting = list(firsts) == [str(number + 1) for number in range(len(body))]
    is_long_count = is_counting and len(body) >= 4 and all(map(str.isdigit, thirds))
    return is_long_count or not are_numbers(thirds) or (is_counting and not are_numbers(seconds))


def _unguarded_name(cell: str) -> str:
    name = clean_name(cell)
    return name[1:] if _FORMULA_GUARD.match(name) else name


def _with_plain_spaces(links: Links, reading: Reading) -> Links:
    """A name that was pasted in with a no-break space is the name that was typed elsewhere."""
    names = {i: name for i, name in enumerate(links.nodes) if not str(name).isascii()}
    position = {name: i for i, name in enumerate(links.nodes)} if names else {}
    same = np.arange(len(links.nodes), dtype=np.int32)
    for i, name in names.items():
        same[i] = position.get(re.sub(r"[^\S\0-\x7f]", " ", str(name)), i)
    if not (merged := int((same != np.arange(len(same))).sum())):
        return links
    reading.note(f"Merged {counted(merged, 'name')} with another that differs only in its spaces.")
    return replace(links, sources=same[links.sources], targets=same[links.targets])


def _without_size_line(links: Links, reading: Reading) -> Links:
    """Many programs begin a list with its numbers of nodes and links."""
    nodes, rows = (to_count(str(links.nodes[end[0]])) for end in (links.sources, links.targets))
    if nodes is None or rows != len(links) - 1 or rows < 3 or len(links.nodes) > nodes + 2:
        return links
    is_a_node = links.targets[0] in links.sources or links.targets[0] in links.targets[1:]
    if rows > nodes and not is_a_node:
        reading.note("Skipped the first row, as it counts the nodes and the links.")
        return links.keeping(np.arange(len(links)) > 0)
    reading.warn("The first row may count the nodes and the links. If so, pass `header=True`.")
    return links


def _warn_of_lone_first_row(links: Links, reading: Reading) -> None:
    """A header in unknown words ends up as a link that touches no other."""
    first = [links.sources[0], links.targets[0]]
    names = [links.nodes[i] for i in first]
    if len(links) < 3 or any(map(is_number, names)) or len(links.nodes) == 2 * len(links):
        return
    size = len(links.nodes)
    rows = np.bincount(links.sources, minlength=size) + np.bincount(links.targets, minlength=size)
    if (rows[first] == 1).all():
        reading.warn(
            f"{shown(names[0])} and {shown(names[1])} appear only in the first row, which was "
            "read as a link. If it is a header, pass `header=True`."
        )
