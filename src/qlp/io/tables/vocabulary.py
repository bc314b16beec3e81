"""This module knows the words that people use in the headers of tables.

The lists were gathered by judgement from common databases and libraries. Each is matched against
the `key` of a name, so case, spaces and punctuation do not matter.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from qlp.io.numbers import to_number

# These name the two ends alone (from, to) or with a noun (FromNodeId, ToNodeId).
_END_WORD_TEXT = """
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
# A column of weights is looked for under these names, in this order.
_MEASURES = "weight combinedscore score confidence value strength count rating probability w"

_END_WORD_PAIRS = [tuple(pair.split("/")) for pair in _END_WORD_TEXT.split()]
MARKS = [tuple(pair.split("/")) for pair in _MARKS.split()]
END_WORDS = {word for pair in _END_WORD_PAIRS for word in pair}
MEASURES = _MEASURES.split()
# These stand between two nodes: the usual interactions of SIF, and arrows.
RELATIONS = {
    *("pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp", "interacts", "known", "predicted"),
    *("--", "->", "<->", "=>"),
}

_NOUN_PHRASE = re.compile(f"(?:(?:{'|'.join(_NOUNS.split())})s?){{1,5}}|v|x")
_NODE_NOUN = re.compile("node|vertex|gene|protein|interactor|symbol")
_NOT_A_NAME = re.compile("type|score|degree|count|length|role|tax|organism|weight")
_WORDS = [*_NOUNS.split(), *(word for pair in _END_WORD_PAIRS for word in pair), *MEASURES]
_WORDS += ["type", "shared", "interaction"]
_HEADING = re.compile(f"(?:(?:{'|'.join(word for word in _WORDS if word[1:])})s?){{1,5}}")
_ROW_NUMBER = re.compile(
    r"|id|index|idx|no|nr|row|unnamed0|(edge|link|interaction|pair|record|row)(id|no|num|number)"
)
_TIME = re.compile(r"t|ts|day|week|month|epoch|when|snapshot|.*(time|date|year|stamp|step)s?")
_LAYER = re.compile(r"(edge|link|interaction|relation)?(type|kind)|layer(id)?|relation(ship)?")
_MEASURE = re.compile(r".*(weight|score|confidence|count|distance|duration|frequency|length)s?")
_IDENTIFIER = re.compile(r".*(id|entrez|tax|taxon|organism|pubmed|code|index)s?([ab12uv])?")
_ID_OR_NAME = re.compile(r"id(entifier)?|name|symbol|label|title|accession|code")
_LINK_FLAG = re.compile(
    r"(is|has|true|gold|binary)?(label|class|y|truth|groundtruth|link(ed)?|edge|tie|interact(s|ion"
    r"|ing)?|connect(ed|ion)|exists?|present|positive|outcome|observed|associat(ed|ion))s?"
)
_LINK_ATTRIBUTE = re.compile(
    r".*(direct|recipro|mutual|sign|type|kind|layer|sex|gender|same|self|loop|stimul|inhibit|"
    r"activat|train|test|split|fold|key).*"
)
_NOMINATION = re.compile(
    r".*(friend|nomin|choice|alter|contact|neighbou?r|peer|advi[cs]|adjacen|partners|successor).*"
    r"|(nom|adj|nbrs?|targets)\d*"
)
_TOTAL = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|totale|somme|suma|合计|合計|итого)"
    r"( (rows|links|edges|interactions|records))?\s*[:=]?\s*(\(.*\)|[\d,.]+( \w+)?)?",
    re.IGNORECASE,
)
_TRUTHS = {
    **dict.fromkeys(["true", "t", "yes", "y", "pos", "positive"], True),
    **dict.fromkeys(["false", "f", "no", "n", "neg", "negative"], False),
}


class EndColumns(NamedTuple):
    """Two columns whose names differ only in the end that they stand for."""

    source: int
    target: int
    stem: str


def key(name: object) -> str:
    """A column name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", str(name).casefold())


def find_pairs(names: Sequence[object]) -> list[EndColumns]:
    """The pairs of columns that name the two ends of a link, leftmost first.

    >>> find_pairs(["score", "Gene B", "Gene A"])
    [EndColumns(source=2, target=1, stem='gene')]
    """
    positions: dict[str, int] = {}
    for position, name in enumerate(names[:200]):
        positions.setdefault(key(name), position)
    pairs = [
        EndColumns(position, positions[other], stem)
        for name, position in positions.items()
        for other, stem in _other_ends(name)
        if other in positions
    ]
    return sorted(pairs, key=lambda pair: min(pair.source, pair.target))


def names_two_ends(names: Sequence[object]) -> bool:
    """Whether columns have a pair of ends, and not a series such as V1, V2, V3."""
    stems = {re.sub(r"\d+$|.$", "", key(name)) for name in names}
    return bool(find_pairs(names)) and (len(names) == 2 or len(stems) > 1)


def end_mark(name: str) -> str:
    """The word or mark by which a column names one end of a link, or nothing."""
    stem = key(name)
    if stem in END_WORDS:
        return stem
    return stem[-1] if stem.endswith(("a", "b", "1", "2")) and is_noun(stem[:-1]) else ""


def _other_ends(name: str) -> list[tuple[str, str]]:
    """The names that the second end could have if this is the first, each with its stem."""
    found = []
    for first, second in _END_WORD_PAIRS + MARKS:
        if name == first and ((first, second) in _END_WORD_PAIRS or first in "ui"):
            found.append((second, ""))
        if name.endswith(first) and _names_nodes(stem := name.removesuffix(first)):
            found.append((stem + second, stem))
        if name.startswith(first) and _names_nodes(stem := name.removeprefix(first)):
            found.append((second + stem, stem))
    return found


def _names_nodes(stem: str) -> bool:
    return is_noun(stem) or bool(_NODE_NOUN.search(stem) and not _NOT_A_NAME.search(stem))


def is_noun(stem: str) -> bool:
    """Whether a key consists of words for a node, such as ``ensemblgeneid``."""
    return bool(_NOUN_PHRASE.fullmatch(stem))


def is_heading(name: object) -> bool:
    """Whether a cell reads like the name of a column."""
    return bool(_HEADING.fullmatch(key(name)))


def is_row_number(name: object) -> bool:
    """Whether a column of this name may just number the rows."""
    return bool(_ROW_NUMBER.fullmatch(key(name)))


def is_time(name: str) -> bool:
    """Whether a column of this name says when."""
    return bool(_TIME.fullmatch(key(name)))


def is_layer(name: str) -> bool:
    """Whether a column of this name gives the layer or the kind of each link."""
    return bool(_LAYER.fullmatch(key(name)))


def is_measure(name: str) -> bool:
    """Whether numbers under this name are amounts."""
    return key(name) in MEASURES or bool(_MEASURE.fullmatch(key(name)))


def is_identifier(name: str) -> bool:
    """Whether numbers under this name stand for things."""
    return bool(_IDENTIFIER.fullmatch(key(name))) or is_noun(key(name).rstrip("ab12"))


def is_link_flag(name: str) -> bool:
    """Whether flags under this name say which rows are links."""
    return bool(_LINK_FLAG.fullmatch(key(name)))


def is_link_attribute(name: str) -> bool:
    """Whether flags under this name describe a link, and do not say whether there is one."""
    return bool(_LINK_ATTRIBUTE.fullmatch(key(name)))


def thing_named(name: str) -> str:
    """What a column names: ``GeneID`` and ``gene_symbol`` both name a gene."""
    return _ID_OR_NAME.sub("", key(name))


def truth_of(cell: str) -> bool | None:
    """Whether a flag says yes. None for a cell that is no flag."""
    return _TRUTHS.get(cell.lower(), {1.0: True, 0.0: False, -1.0: False}.get(to_number(cell)))


def is_nomination(name: str) -> bool:
    """Whether a column of this name lists neighbours, as "friend1" does in a survey."""
    return bool(_NOMINATION.fullmatch(key(name)))


def is_total(name: object) -> bool:
    """Whether a cell announces totals."""
    return bool(_TOTAL.fullmatch(str(name)))


def is_name(name: str) -> bool:
    """Whether a column of this name holds what people call things."""
    return bool(re.search("name|symbol|label|title", key(name)))
