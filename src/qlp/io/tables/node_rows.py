"""Tables whose rows describe nodes: labels, features and lists of nodes.

Such a table is read for a network that is already known. Its nodes show which separator, which
sheet and which column are meant, and that a row which names one of them is no header.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import islice, zip_longest

from qlp.io.names import clean_name
from qlp.io.numbers import are_numbers, is_missing, is_number
from qlp.io.reading import Reading
from qlp.io.tables.grid import Grid, Row
from qlp.io.tables.header import MOST_TITLE_ROWS, Cells, commented_names, has_asked_columns
from qlp.io.tables.vocabulary import is_measure, key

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
# The headings that pandas, R and spreadsheets give to a column that only numbers the rows.
_INDEX_HEADING = re.compile(r"|unnamed\d+|index|level0|x|row(id|no|num|number|names?)?|no|nr")
# Under these headings, numbers may be just those of the nodes and yet describe them.
_ORDER_HEADING = re.compile(r".*(rank|ranking|order|position|degree|age|size)|\d+")
# A column of numbers shows itself to hold ids if this share of them are nodes. It is a judgement:
# measurements rarely hit so many, while a table may describe a few nodes that the network lacks.
_NEARLY_ALL = 0.9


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


def is_saved_index(heading: str, cells: Sequence[str]) -> bool:
    """Whether a column may only number the rows, as the index of a saved frame does."""
    return bool(_INDEX_HEADING.fullmatch(key(heading))) and all(map(str.isdigit, cells))


def instead_of_index(
    headings: Sequence[str], columns: Mapping[int, Sequence[str]], is_node: Callable[[str], bool]
) -> int:
    """The column of ids, where the first column names nodes but may be a saved index.

    Row numbers hit numbered nodes by chance, so another column that shows itself to hold ids wins.
    ``columns`` has the different cells of each column that could, by position.
    """
    has_header = any(headings)
    if len(headings) < 3 or not is_saved_index(headings[0], columns[0]):
        return 0
    if not has_header and set(columns[0]) != set(map(str, range(len(columns[0])))):
        return 0
    found = {i: sum(map(is_node, cells)) for i, cells in columns.items()}
    others = [
        i for i in columns if i and found[i] and not is_saved_index(headings[i] or "id", columns[i])
    ]
    by_heading = [
        i
        for i in others
        if is_id_heading(headings[i])
        and (2 * found[i] >= found[0] or found[i] >= _NEARLY_ALL * len(columns[i]))
    ]
    by_cells = [
        i
        for i in others
        if found[i] >= _NEARLY_ALL * len(columns[0])
        and not (is_measure(headings[i]) or _ORDER_HEADING.fullmatch(key(headings[i])))
    ]
    return max(by_heading or by_cells or [0], key=found.__getitem__)


def split_node_header(
    grid: Grid, nodes: NodeRows, id_column: int, reading: Reading
) -> tuple[list[str], list[Row]]:
    """The names of the columns, if there are any, and the first rows of data below them."""
    rows = [list(map(clean_name, row.cells)) for row in grid.head]
    position = _header_position(rows, nodes, id_column, grid.separator == " ", reading)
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
    heads_ids = id_column < len(names) and is_id_heading(names[id_column])
    if is_one_short and not heads_ids and any(row.cells[-1].strip() for row in body):
        names = ["", *names]
    if _has_heading(names):
        names = [name.lstrip("#") for name in names]
    return names, body


def _header_position(
    rows: list[list[str]], nodes: NodeRows, id_column: int, is_spaced: bool, reading: Reading
) -> int | None:
    """The last row above the nodes that looks like a header and has only titles above it."""
    is_list = nodes.content is Content.LIST
    width = max(map(len, rows[len(rows) // 2 :]))  # Titles do not reach the second half.
    position = None
    for i, row in enumerate(rows[: MOST_TITLE_ROWS if width > 1 else 1]):
        # A title has fewer different cells than the header, unless it was split at its spaces.
        is_below_titles = all(
            _filled(above) < max(_filled(row), 2) or len(above) > width for above in rows[:i]
        )
        ids = row if is_list else row[id_column : id_column + 1]
        if any(map(nodes.is_node, ids)):
            # A heading such as "name" may be a node too, so it needs a second heading beside it.
            has_headings = not is_list and is_heading(ids[0]) and _count_headings(rows[i:]) > 1
            is_header = has_headings or (not row[0] and _numbers_columns(row))
            return i if is_below_titles and is_header else position
        if is_below_titles and has_asked_columns(row, reading):
            return i
        if is_below_titles and _is_header(rows[:i], rows[i:], id_column, is_list):
            position = i
        elif is_spaced and not is_list and len(row) == width:
            # Split at its spaces, a title may also have just as many words as there are columns.
            has_usual_header = position is not None and _has_heading(rows[position])
            position = i if _heads_values(rows[i:], not has_usual_header) else position
    return position


def _is_header(titles: list[list[str]], rows: list[list[str]], ids: int, is_list: bool) -> bool:
    """Whether the first of some rows, which names no node, is a header below these titles."""
    row = rows[0]
    if is_list and titles:
        # In a list, the rows above may be names that the network lacks, unless they are sentences.
        are_sentences = all(" " in title[0] for title in titles)
        return _has_heading(row) or (are_sentences and _count_headings(rows) > 0)
    if _count_headings(rows) or (not titles and _numbers_columns(row)):
        return True
    if any(_filled(title) > 1 for title in titles):
        return False
    if row[ids : ids + 1] == [""]:
        return True
    # A node's value is a number, or a category that comes again. A heading is neither.
    values = [column for i, column in enumerate(_columns(rows)) if i != ids]
    return not any(is_number(top) or (top and top in below) for top, *below in values)


def _heads_values(rows: Sequence[Cells], counts_categories: bool) -> bool:
    """Whether the first row has only words, one of them above numbers or above other categories."""
    if any(is_number(cell) or is_missing(cell) for cell in rows[0]):
        return False
    return any(
        are_numbers(below)
        or (counts_categories and top not in below and 2 * len({*below}) <= len(below))
        for top, *below in _columns(rows)
    )


def _columns(rows: Sequence[Cells]) -> list[Cells]:
    """The columns of some rows, without the repeats of the first row that joined files have."""
    below = (row for row in rows if row != rows[0])
    return list(islice(zip_longest(rows[0], *below, fillvalue=""), MOST_COLUMNS))


def _filled(row: Cells) -> int:
    """How many different cells of a row are not blank."""
    return len(set(row) - {""})


def _count_headings(rows: Sequence[Cells]) -> int:
    """How many columns begin with a usual heading, or with a word above numbers."""
    return sum(
        (is_heading(top) and top not in below)
        or (not is_number(top) and not is_missing(top) and are_numbers(below))
        for top, *below in _columns(rows)
    )


def _numbers_columns(row: Cells) -> bool:
    """Whether a row is the header 0, 1, 2 that pandas writes for a frame without column names."""
    is_counting = list(row[1:]) == [str(number) for number in range(len(row) - 1)]
    return is_counting and (len(row) > 3 or not is_number(row[0]))


def _has_heading(row: Cells) -> bool:
    return any(map(is_heading, row))


def is_id_heading(cell: str) -> bool:
    """Whether a cell is a usual heading for a column of ids, such as ``gene`` or ``movieId``."""
    words = "_".join(re.sub(r"(?<=[a-z])(?=I[Dd]$)", " ", cell).casefold().split())
    return bool(_ID_HEADING.fullmatch(words) or _ID_HEADING.fullmatch(key(cell)))


def is_heading(cell: str) -> bool:
    """Whether a cell is a usual heading for a column of names or ids."""
    return is_id_heading(cell) or name_rank(cell) > 0 or is_synonym_heading(cell)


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
