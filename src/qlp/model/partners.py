"""Each node's best partners, which a page needs and a small enough model's file keeps."""

from typing import TYPE_CHECKING

from qlp.arrays import Ints
from qlp.engine.ranking.pairs import Pairs
from qlp.engine.running.execution import Execution
from qlp.model.selection import Selection
from qlp.network import Network

if TYPE_CHECKING:
    from qlp.model.model import Model

PARTNERS = 10
MOST_NODES, MOST_LINKS = 10_000, 100_000


def is_explorable(network: Network) -> bool:
    """Whether a page can hold the whole network, with the best partners of every node."""
    return network.node_count <= MOST_NODES and network.link_count <= MOST_LINKS


def best_partners(model: "Model", nodes: Ints, execution: Execution) -> Pairs:
    """The best pairs of each of the nodes, node by node."""
    if not len(nodes):
        return Pairs.join([])
    selection = Selection(PARTNERS, per_node=True, nodes=nodes)
    return selection.pick(model._layout, model._scorer(len(nodes)), execution)
