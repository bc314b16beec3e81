"""Detects what separates the cells of a text, from its first lines.

A mark is taken if at least half of the lines have it, which allows for titles and short rows. Marks
that also occur inside names and numbers must fit nine lines in ten. Both shares are judgements.
"""

from __future__ import annotations

import csv
import re
from collections import Counter

from qlp.io.tables.node_rows import Content, NodeRows
from qlp.io.text import Text

# Excel's way to declare the separator, on the first line.
SEPARATOR_LINE = re.compile(r'"?sep=([^\w\n"])"?[,;\t ]*\n', re.IGNORECASE)
# The first line of a file from the KONECT collection, which says what kind of network it holds.
KONECT_BANNER = re.compile(r"\s*%\s*(sym|asym|bip)\b")

_QUOTED = re.compile(r'(?<![^\s,;|])"[^"]*+"')
_PADDED = re.compile(r"(?<![ \t])[ \t]*+([,;|])[ \t]*+")
# Two names and then numbers, with spaces between them, so that any comma is part of a number.
_DECIMALS_LAST = re.compile(r"[^\s,]+ +[^\s,]+( +[-+]?\d[\d,.]*+([eE][-+]?\d+)?)+")
# MovieLens separates its cells with ::, and people type arrows between the ends of a link.
_LONG_MARKS = ("::", "||", "->", "--", "=>")


def detect_separator(text: Text, format: str | None = None) -> str:
    """The separator. A space stands for any run of spaces and tabs."""
    if format in ("tsv", "spaces"):
        return "\t" if format == "tsv" else " "
    if declaration := SEPARATOR_LINE.match(text.opening):
        return declaration[1]
    sample = _QUOTED.sub("quoted", "\n".join(text.opening_lines()))
    padded = [line.strip() for line in sample.split("\n") if line.strip(" \t,;")]
    lines = [_PADDED.sub(r"\1", line) for line in padded]

    def share(mark: str) -> float:
        return sum(mark in line for line in lines) / max(len(lines), 1)

    punctuation = _comma_or_semicolon(lines, share(","), share(";"))
    if format == "csv":
        return punctuation
    if KONECT_BANNER.match(text.opening) and share(",") < 0.5:
        return " "  # KONECT mixes tabs and spaces within a line.
    if _mixes_tabs_and_spaces(padded):
        return " "
    for mark in _LONG_MARKS:
        if not share("\t") and share(mark) >= 0.9 and _separates(mark, padded[-1]):
            return mark
    has_tabs = sum("\t" in line for line in padded) >= len(padded) / 2
    if share("\t") >= 0.5 or (share("\t") and has_tabs):
        return "\t"
    is_spaced = sum(bool(_DECIMALS_LAST.fullmatch(line)) for line in padded if "," in line)
    if share(punctuation) >= 0.5 and is_spaced < 0.9 * share(punctuation) * len(lines):
        return punctuation
    # Bars also occur inside identifiers, as in sp|P04637.
    if share("|") >= 0.5 and (share(" ") < 1 or len({len(line.split()) for line in lines}) > 1):
        return "|"
    if share("\t"):
        return "\t"
    return punctuation if share(punctuation) > share(" ") else " "


def separator_by_nodes(text: Text, nodes: NodeRows) -> str:
    """The separator of a table of nodes: of the plausible ones, that which finds most nodes."""
    detected = detect_separator(text)
    if SEPARATOR_LINE.match(text.opening):
        return detected
    usual = [detected]
    if nodes.content is Content.LIST:  # Tabs come first and win a tie, as they split the least.
        usual = ["\t", ",", ";"] if nodes.has_spaces else ["\t", ",", ";", " "]
    marks = [usual[0], *(mark for mark in (*usual[1:], *_LONG_MARKS) if mark in text.opening)]
    lines = text.opening_lines()

    def node_count(mark: str) -> int:
        delimiter = mark if len(mark) == 1 else "\t"  # The csv module splits at one character.
        marked = (line.replace(mark, delimiter) for line in lines)
        try:
            rows = list(csv.reader(marked, delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return 0
        return sum(nodes.count_by_column(rows))

    counts = {mark: node_count(mark) for mark in marks}
    if not any(counts.values()):  # A vector's commas or a title's spaces may have misled.
        counts |= {mark: node_count(mark) for mark in "\t|;, " if mark in text.opening}
    best = max(counts, key=counts.__getitem__)
    return detected if not counts[best] and detected in marks else best


def _mixes_tabs_and_spaces(lines: list[str]) -> bool:
    """Whether lines have the same number of words, with tabs between some and spaces elsewhere."""
    tabbed = [line for line in lines if "\t" in line]
    if not tabbed or len({len(line.split()) for line in lines[1:]}) != 1:
        return False
    if all(re.match(r"\d+ +\d+\t", line) for line in tabbed[1:] or tabbed):
        return True
    is_even = len(lines[0].split()) == len(lines[-1].split())
    # One such line of words is more likely a name with a space that lacks its partner.
    spaced = [line for line in lines[1:] if "\t" not in line]
    has_spaced_rows = len(spaced) > 1 or any(line.replace(" ", "").isdigit() for line in spaced)
    return is_even and has_spaced_rows and not any(" " in line for line in tabbed)


def _separates(mark: str, line: str) -> bool:
    """Whether a long mark stands between the cells, and not in names such as Gene::7157."""
    for other in (",", ";", " "):
        cells = line.split(other)
        if len(cells) > 1 and (mark in cells or sum(mark in cell for cell in cells) > 1):
            return False
    return len(line.split(mark)) > 2 or not re.search(r"[,; ]", line)


def is_aligned_with_tabs(text: Text) -> bool:
    """Whether runs of tabs line up the columns, so that they stand for no empty cells."""
    rows = [line.rstrip().split("\t") for line in text.opening_lines()]
    filled = {sum(map(bool, row)) for row in rows}
    is_even = filled in ({2}, {3}) and all(row[0] for row in rows)
    return is_even and len(set(map(len, rows))) > 1 and not all(all(row[:2]) for row in rows)


def _comma_or_semicolon(lines: list[str], commas: float, semicolons: float) -> str:
    """The mark that gives more lines the same number of cells.

    The semicolon wins a tie, because commas also occur in names and decimals.
    """
    if min(commas, semicolons) < 0.5:
        return ";" if semicolons > commas else ","
    comma, semicolon = (
        max(Counter(line.count(mark) for line in lines if mark in line).values()) for mark in ",;"
    )
    # A list such as x;y in a late column leaves the first two commas ahead of every semicolon.
    is_list = all(line.split(";")[0].count(",") >= 2 for line in lines)
    return "," if comma > semicolon or is_list else ";"
