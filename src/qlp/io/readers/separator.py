"""Which character separates the cells of a text."""

from __future__ import annotations

import re
from collections import Counter

from qlp.io.tables.layout import KONECT_BANNER
from qlp.io.text import Text

# Excel's way to declare the separator, on the first line.
SEPARATOR_LINE = re.compile(r'"?sep=([^\w\n"])"?[,;\t ]*\n', re.IGNORECASE)

_QUOTED = re.compile(r'(?<![^\s,;|])"[^"]*+"')
_PADDED = re.compile(r"(?<![ \t])[ \t]*+([,;|])[ \t]*+")
_DECIMALS_LAST = re.compile(r"[^\s,]+ +[^\s,]+( +[-+]?\d[\d,.]*+([eE][-+]?\d+)?)+")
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
    """The one that splits more lines alike. Semicolons win a tie: names and decimals use commas."""
    if min(commas, semicolons) < 0.5:
        return ";" if semicolons > commas else ","
    comma, semicolon = (
        max(Counter(line.count(mark) for line in lines if mark in line).values()) for mark in ",;"
    )
    # A list such as x;y in a late column leaves the first two commas ahead of every semicolon.
    is_list = all(line.split(";")[0].count(",") >= 2 for line in lines)
    return "," if comma > semicolon or is_list else ";"
