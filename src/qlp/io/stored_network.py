"""This module stores a network as one part of a model file, and restores it."""

from collections.abc import Hashable
from dataclasses import asdict
from typing import Any

import numpy as np
from scipy import sparse

from qlp.errors import QlpError
from qlp.io.model_file import Contents
from qlp.network import Network, ReadSummary
from qlp.network.extras import extra_arrays, label_arrays, with_extra_arrays

# These fields of a network are stored, under the same names, only if its sides have names.
_SIDE_FIELDS = ("side_names", "integer_ids")


def pack_network(network: Network) -> Contents:
    """The part that holds a network whole: its nodes, links, dates, features and labels."""
    nodes = list(map(_plain_node, network.nodes))
    if len(set(nodes)) < len(nodes):
        raise QlpError(
            "The model cannot be saved: nodes that are not text, numbers or tuples are saved by "
            "their names, and two have the same. Give the nodes distinct names."
        )
    adjacency = network.adjacency
    arrays = {"indptr": adjacency.indptr, "indices": adjacency.indices} | extra_arrays(network)
    arrays |= label_arrays(network)
    if network.weighted:
        arrays["weights"] = adjacency.data
    if network.sides is not None:
        arrays["sides"] = network.sides
    header: dict[str, Any] = {"nodes": nodes, "summary": asdict(network.summary)}
    if not network.summary.headings:
        del header["summary"]["headings"]
    if network.side_names is not None:
        header |= {name: list(getattr(network, name)) for name in _SIDE_FIELDS}
    return Contents(header, arrays)


def unpack_network(part: Contents) -> Network:
    """The network that :func:`pack_network` stored."""
    header, arrays = part
    nodes, sides = tuples(header["nodes"]), arrays.get("sides")
    values = arrays.get("weights", np.ones(len(arrays["indices"])))
    adjacency = sparse.csr_array((values, arrays["indices"], arrays["indptr"]), (len(nodes),) * 2)
    adjacency.check_format()  # The compiled kernels do not check indices.
    if sides is not None and sides.shape != (len(nodes),):
        raise ValueError("the sides do not fit the nodes")
    summary = ReadSummary(**{key: tuples(value) for key, value in header["summary"].items()})
    named = {name: tuples(header[name]) for name in _SIDE_FIELDS if name in header}
    network = Network(nodes, adjacency, "weights" in arrays, sides, summary, **named)
    return with_extra_arrays(network, arrays)


def tuples(value: Any) -> Any:
    """A value read from JSON, with its lists turned back into the tuples that they were."""
    return tuple(map(tuples, value)) if type(value) is list else value


def _plain_node(node: Hashable) -> Hashable:
    """A node as JSON can hold it. Any object but text, a number or a tuple becomes its name."""
    if isinstance(node, np.number | np.bool_):
        node = node.item()
    if isinstance(node, tuple):
        return tuple(map(_plain_node, node))
    return node if node is None or type(node) in (str, int, float, bool) else str(node)
