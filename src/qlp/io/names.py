"""Turns the cells of a file into node names, and warns of names that look damaged."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Sequence
from typing import Any

from qlp.io.reading import Reading, listed, shown

# What is stripped from both ends of a name: every Unicode space (the last is U+3000), the invisible
# marks that come along with copied text, and the character that ends a DOS file.
PADDING = "".join(filter(str.isspace, map(chr, range(0x3001))))
PADDING += "\0\x1a\u180e\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"
_MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_DATE = rf"\d\d?[-. ]+{_MONTH}(?:-\d+)?|{_MONTH}-\d\d|\d{{4}}-\d\d-\d\d|\d\d?/\d\d?/\d{{2,4}}"
_IS_DATE = re.compile(_DATE, re.IGNORECASE)
# Patterns of damaged names, each with its warning.
_SUSPECTS = {
    _DATE: "A spreadsheet may have turned gene names into dates, which were kept as typed: {}.",
    r"\d[.,]\d+E\+\d+": "A spreadsheet may have turned names into rounded numbers: {}.",
    r"-+|\?|#N/A|#[A-Z/0]+[!?]": "These look like missing names, and were kept as nodes: {}.",
    r"(?s).*[\x00-\x1f].*": "Some names hold a tab, a line break or a control character: {}.",
    r"[(\[{][^)\]}]*": "Some names open a bracket and never close it. Check the separator: {}.",
}


def to_text(cell: Any) -> str:
    """A cell of any type as a spreadsheet shows it: 7 and not 7.0, and "" for a missing value."""
    if isinstance(cell, str):
        return cell
    if cell is None or type(cell).__name__ == "NAType" or cell != cell:
        return ""
    if isinstance(cell, bytes):
        return cell.decode(errors="backslashreplace")
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).removesuffix(" 00:00:00")


def clean_name(cell: Any) -> str:
    """A cell as a node name: text, without padding, with composed accents."""
    return unicodedata.normalize("NFC", to_text(cell).strip(PADDING))


def looks_like_date(name: str) -> bool:
    """Whether a name is what a spreadsheet makes of a gene such as MARCH1."""
    return bool(_IS_DATE.fullmatch(name))


def warn_of_dates(names: list[str], reading: Reading) -> None:
    """Point out dates among labels or in a list of nodes."""
    if names:
        reading.warn(
            f"A spreadsheet may have turned names such as MARCH1 or SEPT2 into dates in "
            f"{reading.label}: {listed(names, 5)}. Type them again in cells formatted as text."
        )


def warn_of_odd_names(nodes: Sequence[Hashable], reading: Reading) -> None:
    """Point out names that a spreadsheet or a slip of the hand may have changed."""
    names = [node for node in nodes if isinstance(node, str)]
    if all(map(str.isdigit, names)):
        return
    unusual = sorted(name for name in names if not name.isalnum())
    for pattern, warning in _SUSPECTS.items():
        if suspects := list(filter(re.compile(pattern, re.IGNORECASE).fullmatch, unusual)):
            reading.warn(warning.format(listed(suspects, 3)))

    first_spelling: dict[str, str] = {}
    look_alikes = [
        sorted([other, name])
        for name in names
        if (other := first_spelling.setdefault(_loosely(name), name)) != name
    ]
    if look_alikes:
        one, other = min(look_alikes)
        more = f", as do {len(look_alikes) - 1:,} more" if len(look_alikes) > 1 else ""
        reading.warn(
            f"{shown(one)} and {shown(other)} differ only in case or form{more}. "
            "They were kept as separate nodes."
        )


def _loosely(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().removesuffix(".0").removesuffix(".")
