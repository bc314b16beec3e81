"""This module reads the example networks, which are real ones that ship with NetworkX."""

from __future__ import annotations

from dataclasses import replace

from qlp.errors import QlpError
from qlp.io.links import Links
from qlp.io.readers.objects import read_networkx
from qlp.io.reading import Reading

PREFIX = "example:"
_GENERATORS = {
    "les-miserables": "les_miserables_graph",
    "karate": "karate_club_graph",
    "florentine": "florentine_families_graph",
}


def read_example(source: str, reading: Reading) -> Links:
    """Read ``example:NAME``."""
    name = source.removeprefix(PREFIX)
    if name not in _GENERATORS:
        choices = ", ".join(PREFIX + known for known in _GENERATORS)
        raise QlpError(f"There is no example {name!r}. Choose from {choices}.")
    import networkx

    links = read_networkx(getattr(networkx, _GENERATORS[name])(), reading)
    return replace(links, format="example")
