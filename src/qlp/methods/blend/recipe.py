"""Which evidence a network can afford. Its hold-outs get the same, whatever their own size."""

from typing import NamedTuple

from qlp.network import Network

# Nodes × links.
_MOST_LONG_WORK, _MOST_EXACT_WORK = 5e7, 2e9
# SPM's random draws would part tied pairs, which matters most in the smallest networks.
_SPM_LEAST_LINKS, _SPM_MOST_NODES = 100, 200


class Recipe(NamedTuple):
    """The choices that depend on size.

    Attributes:
        local: Whether walks stay near their start, and leave out ``lo`` and the longest times.
        long: Whether the longest random walk and the strongest ``lo`` are among the features.
        spm: Whether SPM is among the features.
        lo: Whether ``lo`` is, where walks are not local. Model files without this flag had it.
    """

    local: bool
    long: bool
    spm: bool
    lo: bool = True

    @classmethod
    def of(cls, network: Network) -> "Recipe":
        """By the network's size alone."""
        nodes, links = network.node_count, network.link_count
        spm = links >= _SPM_LEAST_LINKS and nodes <= _SPM_MOST_NODES
        long = nodes * links <= _MOST_LONG_WORK
        return cls(nodes * links > _MOST_EXACT_WORK, long, spm, lo=long)
