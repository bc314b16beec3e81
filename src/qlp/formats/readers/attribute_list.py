"""The link lists of ``networkx.write_edgelist``, whose lines end in a dictionary."""

from __future__ import annotations

import re

from qlp.formats.links import Links
from qlp.formats.readers.graph import Graph
from qlp.formats.reading import Reading, shown
from qlp.formats.text import Text, is_comment

DICTIONARY = re.compile(r"([ \t,;])\{(?=\}|')")
# Values are picked out, never evaluated. NumPy numbers appear as np.float64(0.5).
_ITEM = re.compile(r"'([^']*+)': (?:np\.\w+\()?(?:'([^']*+)'|([^,)}]*+))")


def read_attribute_list(text: Text, reading: Reading) -> Links:
    """Read lines such as ``a b {'weight': 2}``."""
    graph = Graph("NetworkX edge list", reading)
    for number, line in text.lines():
        if is_comment(line):
            continue
        opening = DICTIONARY.search(line)
        names = line[: opening.start()] if opening else line
        ends = names.split(opening[1].strip(" ") or None if opening else None)
        if len(ends) != 2:
            raise reading.error(
                f"{shown(names)} does not split into two names. "
                'Write the file again with delimiter="\\t".',
                number,
            )
        items = _ITEM.findall(line, len(names))
        graph.add_link(ends[0], ends[1], {key: word or bare for key, word, bare in items}, number)
    return graph.links()
