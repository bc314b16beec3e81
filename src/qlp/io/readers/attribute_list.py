"""Link lists with Python in them: what ``networkx.write_edgelist`` writes, and printed tuples."""

from __future__ import annotations

import re

from qlp.io.links import Links
from qlp.io.readers.graph import Graph
from qlp.io.reading import Reading, shown
from qlp.io.text import Text, is_comment

_DICTIONARY = re.compile(r"([ \t,;])\{(?=\}|')")
_TUPLE = r"\((?:[^()]|\([^()]*+\))*+\)"
_TUPLES = re.compile(rf"{_TUPLE}[ ,]{_TUPLE}")
_NAME = re.compile(rf"{_TUPLE}|[^\s,]++")
_LITERAL = re.compile(rf"""{_TUPLE}|'[^']*+'|"[^"]*+"|[^\s,][^,]*+""")
_PAIR = re.compile(r"\s*+\(((?:[^(),]|\([^()]*+\))++,(?:[^()]|\([^()]*+\))++)\),?\s*")
# Values are picked out, never evaluated. NumPy numbers appear as np.float64(0.5).
_ITEM = re.compile(r"'([^']*+)': (?:np\.\w+\()?(?:'([^']*+)'|([^,)}]*+))")


def is_attribute_list(lines: list[str]) -> bool:
    """Whether lines end in a dictionary, begin with two tuples, or are each one tuple."""
    if _DICTIONARY.search(lines[0]) and lines[0].rstrip().endswith("}"):
        return True
    has_tuples = any(map(_TUPLES.match, lines)) and all(line.startswith("(") for line in lines)
    return has_tuples or all(map(_PAIR.fullmatch, lines))


def read_attribute_list(text: Text, reading: Reading) -> Links:
    """Read lines such as ``a b {'weight': 2}``, ``(0, 0) (0, 1) 2`` or ``('a', 'b')``."""
    graph = Graph("NetworkX edge list", reading)
    are_pairs = all(map(_PAIR.fullmatch, text.opening_lines()))
    for number, line in text.lines():
        if is_comment(line):
            continue
        pair = _PAIR.fullmatch(line) if are_pairs else None
        line = pair[1] if pair else line
        opening = _DICTIONARY.search(line)
        names = line[: opening.start()] if opening else line
        if pair:
            fields = [name.strip("'\"") for name in _LITERAL.findall(names)]
        elif opening and opening[1] == "\t":
            fields = names.split("\t")
        elif "(" in names and (not opening or opening[1] == " " or _TUPLES.match(names)):
            fields = _NAME.findall(names)
        else:
            fields = names.split(opening[1].strip(" ") or None if opening else None)
        if fields and not (pair or opening) and all(name.startswith("(") for name in fields):
            graph.add_node(fields[0], line=number)  # One link, or a row of an adjacency list.
            for other in fields[1:]:
                graph.add_link(fields[0], other, {}, number)
            continue
        if len(fields) != 2 and (opening or len(fields) != 3):
            raise reading.error(
                f"{shown(names)} does not split into two names. "
                'Write the file again with delimiter="\\t".',
                number,
            )
        attributes = {key: word or bare for key, word, bare in _ITEM.findall(line, len(names))}
        attributes |= dict(zip(["weight"], fields[2:], strict=False))
        graph.add_link(fields[0], fields[1], attributes, number)
    return graph.links()
