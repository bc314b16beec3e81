"""The words that people use in headers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

# These name the two ends alone (from, to) or with a noun (FromNodeId, ToNodeId).
_ROLES = """
    source/target source/destination source/dest source/sink src/dst src/dest src/tgt src/trg
    src/target from/to origin/destination bait/prey head/tail subject/object sender/receiver
    sender/recipient parent/child citing/cited regulator/target tf/target ego/alter
"""
# These need a noun (protein1, protein2), as they are common names and measures on their own.
_MARKS = "1/2 a/b 0/1 u/v i/j x/y one/two start/end left/right first/second"
_NOUNS = """
    accession actor airport alias author character city col column compound country customer disease
    drug ensembl entity entrez film gene hgnc host id identifier idx index interactor item label
    ligand locus member metabolite mirna movie name node official orf page paper participant
    partner person pollinator plant predator preferred product protein receptor species string
    symbol systematic uniprot uniprotkb user var vertex word
"""
_MEASURES = "weight combinedscore score confidence value strength count rating probability w"

ROLES = [tuple(pair.split("/")) for pair in _ROLES.split()]
MARKS = [tuple(pair.split("/")) for pair in _MARKS.split()]
MEASURES = _MEASURES.split()

_NOUN_PHRASE = re.compile(f"(?:(?:{'|'.join(_NOUNS.split())})s?){{1,5}}|v|x")
_CORE_NOUN = re.compile("node|vertex|gene|protein|interactor|symbol")
_NOT_A_NAME = re.compile("type|score|degree|count|length|role|tax|organism|weight")
_WORDS = [*_NOUNS.split(), *(word for pair in ROLES for word in pair), *MEASURES, "type"]
_HEADING = re.compile(f"(?:(?:{'|'.join(word for word in _WORDS if word[1:])})s?){{1,5}}")
_ROW_NUMBER = re.compile(r"|id|index|idx|no|row|unnamed0|(edge|link|interaction|row)id")


class Pair(NamedTuple):
    """Two columns whose names differ only in the end that they stand for."""

    source: int
    target: int
    stem: str


def key(name: object) -> str:
    """A column name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", str(name).casefold())


def find_pairs(names: Sequence[object]) -> list[Pair]:
    """The pairs of columns that name the two ends of a link, leftmost first.

    >>> find_pairs(["score", "Gene B", "Gene A"])
    [Pair(source=2, target=1, stem='gene')]
    """
    positions: dict[str, int] = {}
    for position, name in enumerate(names[:200]):
        positions.setdefault(key(name), position)
    pairs = [
        Pair(position, positions[other], stem)
        for name, position in positions.items()
        for other, stem in _counterparts(name)
        if other in positions
    ]
    return sorted(pairs, key=lambda pair: min(pair.source, pair.target))


def names_two_ends(names: Sequence[object]) -> bool:
    """Whether columns have a pair of ends, and not a series such as V1, V2, V3."""
    stems = {re.sub(r"\d+$|.$", "", key(name)) for name in names}
    return bool(find_pairs(names)) and (len(names) == 2 or len(stems) > 1)


def _counterparts(name: str) -> list[tuple[str, str]]:
    found = []
    for first, second in ROLES + MARKS:
        if name == first and ((first, second) in ROLES or first in "ui"):
            found.append((second, ""))
        if name.endswith(first) and _names_nodes(stem := name.removesuffix(first)):
            found.append((stem + second, stem))
        if name.startswith(first) and _names_nodes(stem := name.removeprefix(first)):
            found.append((second + stem, stem))
    return found


def _names_nodes(stem: str) -> bool:
    return is_noun(stem) or bool(_CORE_NOUN.search(stem) and not _NOT_A_NAME.search(stem))


def is_noun(stem: str) -> bool:
    """Whether a key consists of words for a node, such as ``ensemblgeneid``."""
    return bool(_NOUN_PHRASE.fullmatch(stem))


def is_heading(name: object) -> bool:
    """Whether a cell reads like the name of a column."""
    return bool(_HEADING.fullmatch(key(name)))


def is_row_number(name: object) -> bool:
    """Whether a column of this name may just number the rows."""
    return bool(_ROW_NUMBER.fullmatch(key(name)))
