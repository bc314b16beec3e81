"""Tables whose rows describe nodes: labels, features and lists of nodes.

Such a table is read for a network that is already known. Its nodes show which separator, which
sheet and which column are meant, and that a row which names one of them is no header.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import zip_longest

from qlp.io.names import clean_name
from qlp.io.numbers import are_numbers, is_missing, is_number
from qlp.io.reading import Reading
from qlp.io.tables.grid import Grid, Row
from qlp.io.tables.header import MOST_TITLE_ROWS, Cells, commented_names, has_asked_columns
from qlp.io.tables.vocabulary import key

# Ids and labels are looked for in this many columns. HGNC's table, a wide one, has about 55.
MOST_COLUMNS = 200

# These patterns follow the headers of HGNC, Ensembl, UniProt, STRING and graph tools. The first
# three are for columns of names, from the surest sign of a readable name to the weakest.
_NAME_HEADINGS = (
    r"\w*(symbol|preferredname|genename|genenamesprimary|displayname)s?|(node)?labels?",
    r"(node|common|short|full|scientific|standard)?names?|genes?|titles?",
    r"\w*(name|label|title)s?",
)
_SYNONYM_HEADING = re.compile(r"(?!date)\w*(prev|alias|synonym|former|other(name|symbol))\w*")
_ID_HEADING = re.compile(
    r"(\w+_)?ids?|(gene|protein|node|ensembl\w*|entrez\w*|uniprot|hgnc|product|author)(id|list)?s?"
    r"|identifiers?|accessions?|species|members?|query|hits?|candidates?"
)


class Content(Enum):
    """What a table says about nodes. Each value is the word that messages use for it."""

    LABELS = "labels"
    FEATURES = "features"
    LIST = "names"


@dataclass(frozen=True)
class NodeRows:
    """What the table reader is told about a table that describes nodes.

    Attributes:
        content: Labels and features have a row for each node. A list may also have been pasted,
            with any number of names on a line.
        is_node: Whether a cell names a node of the network.
        has_spaces: Whether the network has names with spaces, so that a list is not split there.
    """

    content: Content
    is_node: Callable[[str], bool]
    has_spaces: bool = False

    def count_by_column(self, rows: Sequence[Cells]) -> list[int]:
        """How many different names of nodes each column holds."""
        columns = zip_longest(*(row[:MOST_COLUMNS] for row in rows), fillvalue="")
        return [sum(self.is_node(clean_name(cell)) for cell in {*cells}) for cells in columns]

    def is_name_with_mark(self, cell: str) -> bool:
        """Whether a cell that opens like a comment is a name, as a hashtag is."""
        is_listed = self.content is Content.LIST and bool(re.match(r"[#%]\S", cell))
        return is_listed or self.is_node(clean_name(cell))


def split_node_header(
    grid: Grid, nodes: NodeRows, id_column: int, reading: Reading
) -> tuple[list[str], list[Row]]:
    """The names of the columns, if there are any, and the first rows of data below them."""
    rows = [list(map(clean_name, row.cells)) for row in grid.head]
    position = _header_position(rows, nodes, id_column, reading)
    commented = commented_names(grid)
    is_commented = len(commented) == max(map(len, rows)) > 1 and _has_heading(commented)
    if is_commented and (position is None or not _has_heading(rows[position])):
        return commented, grid.head
    if position is None and not all(map(str.isdigit, reading.columns)):
        position = 0  # The user has named a column, so there must be a header.
    if position is None:
        return [], grid.head
    names, body = rows[position], grid.head[position + 1 :]
    # R writes the name of each row before it, and no heading for that column.
    is_one_short = {len(row.cells) for row in body} == {len(names) + 1}
    heads_ids = id_column < len(names) and _is_id_heading(names[id_column])
    if is_one_short and not heads_ids and any(row.cells[-1].strip() for row in body):
        names = ["", *names]
    return [name.lstrip("#") for name in names] if _has_heading(names) else names, body


def _header_position(
    rows: list[list[str]], nodes: NodeRows, id_column: int, reading: Reading
) -> int | None:
    """The last row above the nodes that looks like a header and has only titles above it."""
    is_list = nodes.content is Content.LIST
    width = max(map(len, rows[len(rows) // 2 :]))  # Titles do not reach the second half.
    position = None
    for i, row in enumerate(rows[: MOST_TITLE_ROWS if width > 1 else 1]):
        name = row[id_column] if id_column < len(row) else ""
        names_node = any(map(nodes.is_node, row)) if is_list else nodes.is_node(name)
        # A title has fewer different cells than the header, unless it was split at its spaces.
        if all(_filled(above) < max(_filled(row), 2) or len(above) > width for above in rows[:i]):
            below = (other for other in rows[i:] if other != row)  # Joined files repeat a header.
            columns = list(zip_longest(row, *below, fillvalue=""))[:MOST_COLUMNS]
            signs = _count_headings(columns)
            if has_asked_columns(row, reading) and not names_node:
                return i
            if names_node:
                # A heading such as "name" may be a node too, so a second sign is needed.
                is_header = is_heading(name) and signs > 1 and not is_list
                is_header |= not row[0] and _numbers_columns(row)
            elif is_list and i > 0:
                # The rows above may be names that the network lacks, unless they are sentences.
                are_sentences = all(" " in above[0] for above in rows[:i])
                is_header = _has_heading(row) or (signs > 0 and are_sentences)
            else:
                may_be_plain = all(_filled(above) == 1 for above in rows[:i])
                is_header = signs > 0 or (i == 0 and _numbers_columns(row))
                is_header |= may_be_plain and _is_unlike_data(columns, id_column)
            position = i if is_header else position
        if names_node:
            break
    return position


def _filled(row: Cells) -> int:
    return len(set(row) - {""})


def _count_headings(columns: Sequence[Cells]) -> int:
    """How many columns begin with a usual heading, or with a word above numbers."""
    return sum(
        (is_heading(top) and top not in below)
        or (not is_number(top) and not is_missing(top) and are_numbers(below))
        for top, *below in columns
    )


def _is_unlike_data(columns: Sequence[Cells], id_column: int) -> bool:
    """Whether the top row of some columns is a header, though it has no usual heading."""
    if id_column < len(columns) and not columns[id_column][0]:
        return True
    # A node's value is a number, or a category that comes again. A heading is neither.
    values = [column for i, column in enumerate(columns) if i != id_column]
    return not any(is_number(cell) or (cell and cell in below) for cell, *below in values)


def _numbers_columns(row: Cells) -> bool:
    """Whether a row is the header 0, 1, 2 that pandas writes for a frame without column names."""
    is_counting = list(row[1:]) == [str(number) for number in range(len(row) - 1)]
    return is_counting and (len(row) > 3 or not is_number(row[0]))


def _has_heading(row: Cells) -> bool:
    return any(map(is_heading, row))


def _is_id_heading(cell: str) -> bool:
    words = "_".join(cell.casefold().split())
    return bool(_ID_HEADING.fullmatch(words) or _ID_HEADING.fullmatch(key(cell)))


def is_heading(cell: str) -> bool:
    """Whether a cell is a usual heading for a column of names or ids."""
    return _is_id_heading(cell) or name_rank(cell) > 0 or is_synonym_heading(cell)


def is_synonym_heading(heading: str) -> bool:
    """Whether a column with this heading holds previous or alternative names."""
    return bool(_SYNONYM_HEADING.fullmatch(key(heading)))


def name_rank(heading: str) -> int:
    """How surely a column holds the names that people use: 0 for not at all, 3 for symbols."""
    if is_synonym_heading(heading) or key(heading).startswith("date"):
        return 0
    for place, pattern in enumerate(_NAME_HEADINGS):
        if re.fullmatch(pattern, key(heading)):
            return len(_NAME_HEADINGS) - place
    return 0
