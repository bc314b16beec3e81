"""TEMPORARY: until cli/ uses write_model."""

from qlp.network import Network

MOST_NODES, MOST_LINKS = 10_000, 100_000


def is_explorable(network: Network) -> bool:
    """Whether a page can hold the whole network, with the best partners of every node."""
    return network.node_count <= MOST_NODES and network.link_count <= MOST_LINKS
