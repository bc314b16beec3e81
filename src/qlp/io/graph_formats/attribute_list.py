"""This module reads edge lists that contain Python literals.

These are what ``networkx.write_edgelist`` writes, and tuples that were printed one to a line.
"""

from __future__ import annotations

import re

from qlp.io.graph_formats.builder import GraphBuilder
from qlp.io.links import Links
from qlp.io.reading import Reading, shown
from qlp.io.text import Text, is_comment

# The group is the delimiter before the dictionary, which is also the one between the names.
_DICTIONARY_START = re.compile(r"([ \t,;])\{(?=\}|')")
# A tuple may hold tuples, but only one level deep.
_TUPLE = r"\((?:[^()]|\([^()]*+\))*+\)"
_TWO_TUPLES = re.compile(rf"{_TUPLE}[ ,]{_TUPLE}")
_NAME = re.compile(rf"{_TUPLE}|[^\s,]++")
_LITERAL = re.compile(rf"""{_TUPLE}|'[^']*+'|"[^"]*+"|[^\s,][^,]*+""")
_PRINTED_LINK = re.compile(r"\s*+\(((?:[^(),]|\([^()]*+\))++,(?:[^()]|\([^()]*+\))++)\),?\s*")
# Values are picked out, never evaluated. NumPy numbers appear as np.float64(0.5).
_DICTIONARY_ITEM = re.compile(r"'([^']*+)': (?:np\.\w+\()?(?:'([^']*+)'|([^,)}]*+))")


def is_attribute_list(lines: list[str]) -> bool:
    """Whether lines end in a dictionary, begin with two tuples, or are each one tuple."""
    if _DICTIONARY_START.search(lines[0]) and lines[0].rstrip().endswith("}"):
        return True
    has_tuples = any(map(_TWO_TUPLES.match, lines)) and all(line.startswith("(") for line in lines)
    return has_tuples or all(map(_PRINTED_LINK.fullmatch, lines))


def read_attribute_list(text: Text, reading: Reading) -> Links:
    """Read lines such as ``a b {'weight': 2}``, ``(0, 0) (0, 1) 2`` or ``('a', 'b')``."""
    graph = GraphBuilder("NetworkX edge list", reading)
    are_pairs = all(map(_PRINTED_LINK.fullmatch, text.opening_lines()))
    for number, line in text.lines():
        if is_comment(line):
            continue
        pair = _PRINTED_LINK.fullmatch(line) if are_pairs else None
        line = pair[1] if pair else line
        dictionary = _DICTIONARY_START.search(line)
        names = line[: dictionary.start()] if dictionary else line
        if pair:
            fields = [name.strip("'\"") for name in _LITERAL.findall(names)]
        elif dictionary and dictionary[1] == "\t":
            fields = names.split("\t")
        elif "(" in names and (not dictionary or dictionary[1] == " " or _TWO_TUPLES.match(names)):
            fields = _NAME.findall(names)
        else:
            fields = names.split(dictionary[1].strip(" ") or None if dictionary else None)
        if fields and not (pair or dictionary) and all(name.startswith("(") for name in fields):
            # A line of nothing but tuples is one link, or a row of an adjacency list.
            graph.add_node(fields[0], line=number)
            for other in fields[1:]:
                graph.add_link(fields[0], other, {}, number)
            continue
        if len(fields) != 2 and (dictionary or len(fields) != 3):
            raise reading.error(
                f"{shown(names)} does not split into two names. "
                'Write the file again with delimiter="\\t".',
                number,
            )
        attributes = {
            key: word or bare for key, word, bare in _DICTIONARY_ITEM.findall(line, len(names))
        }
        attributes |= dict(zip(["weight"], fields[2:], strict=False))
        graph.add_link(fields[0], fields[1], attributes, number)
    return graph.links()
