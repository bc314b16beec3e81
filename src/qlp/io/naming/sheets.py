"""Opening a text or a workbook of names, and telling what its headings mean."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from qlp.atomic import PathLike
from qlp.errors import QlpError, did_you_mean
from qlp.io.readers.xlsx import sheet_grids
from qlp.io.reading import Reading, listed, shown
from qlp.io.sources import existing_path
from qlp.io.streams import open_stream
from qlp.io.tables.grid import Grid
from qlp.io.tables.vocabulary import key
from qlp.io.text import Text

# The headings of a column of names, the most telling first.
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


@contextmanager
def open_names(path: PathLike, reading: Reading) -> Iterator[Text | dict[str, Grid]]:
    """The text of a file or of standard input, or the filled sheets of a workbook."""
    try:
        with ExitStack() as stack:
            file = getattr(sys.stdin, "buffer", sys.stdin)
            if path != "-":
                file = stack.enter_context(existing_path(path, "names").open("rb"))
            stream = open_stream(file, os.fsdecode(path), reading)
            if stream.opening.startswith(b"PK\x03\x04"):
                yield stack.enter_context(sheet_grids(stream, reading))
            else:
                yield Text(stream, reading)
    except OSError as error:
        raise QlpError(f"Cannot read {reading.label}: {error.strerror or error}.") from error


def is_synonym_heading(heading: str) -> bool:
    """Whether a column holds previous or alternative names."""
    return bool(_SYNONYM_HEADING.fullmatch(key(heading)))


def name_rank(heading: str) -> int:
    """How surely a column holds the names that people use: 0 for not at all, 3 for symbols."""
    ranks = range(len(_NAME_HEADINGS), 0, -1)
    fits = (re.fullmatch(pattern, key(heading)) for pattern in _NAME_HEADINGS)
    rank = next((rank for rank, fit in zip(ranks, fits, strict=True) if fit), 0)
    return 0 if is_synonym_heading(heading) or key(heading).startswith("date") else rank


def is_heading(cell: str) -> bool:
    """Whether a cell is a usual title for a column of names or ids."""
    words = "_".join(cell.casefold().split())
    is_id = _ID_HEADING.fullmatch(words) or _ID_HEADING.fullmatch(key(cell))
    return bool(is_id or name_rank(cell) or is_synonym_heading(cell))


def find_column(name: str, headings: Sequence[str], reading: Reading) -> int:
    """The position of a column that the user gave by name, or by number from 1."""
    keys = list(map(key, headings))
    if key(name) and key(name) in keys:
        return keys.index(key(name))
    if name.isdecimal() and 1 <= int(name) <= len(headings):
        return int(name) - 1
    named = list(filter(None, headings))
    hint = did_you_mean(name, named) or f" Its first row has {listed(named)}."
    raise reading.error(f"it has no column {shown(name)}.{hint}")
