"""A network in forms that are easy to compare."""


def links(network):
    """The links as sorted text, such as ``"a-b b-c"``."""
    return " ".join(f"{network.nodes[i]}-{network.nodes[j]}" for i, j in network.links())


def weights(network):
    """The weights, in the order of :func:`links`."""
    return [network.adjacency[i, j] for i, j in network.links()]


def second_side(network):
    return [node for node, side in zip(network.nodes, network.sides, strict=True) if side]


def notes(network):
    return " ".join(network.summary.notes)


def warnings(network):
    return " ".join(network.summary.warnings)
