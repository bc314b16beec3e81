"""This module reads PyTorch tensors and PyTorch Geometric's ``Data``.

They are recognised by their attributes, so that torch is never imported.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from qlp.io.dates import dated
from qlp.io.links import Links
from qlp.io.reading import NonLinks, Reading, shown
from qlp.io.tables.column import Column


def is_tensor(source: Any) -> bool:
    """Whether the source behaves as a PyTorch tensor."""
    return all(callable(getattr(type(source), name, None)) for name in ("detach", "cpu", "numpy"))


def as_array(source: Any) -> Any:
    """A tensor, on any device, as a NumPy or SciPy array; anything else as it is."""
    if not is_tensor(source):
        return source
    tensor = source.detach().cpu()
    if "bfloat16" in str(getattr(tensor, "dtype", "")):
        tensor = tensor.float()  # NumPy has no such type.
    if "sparse" not in str(getattr(tensor, "layout", "")):
        return tensor.numpy()
    entries = tensor.to_sparse_coo().coalesce()
    coordinates = tuple(entries.indices().numpy())
    return sparse.coo_array((entries.values().numpy(), coordinates), shape=tuple(tensor.shape))


def is_graph_data(source: Any) -> bool:
    """Whether the source behaves as a graph of PyTorch Geometric."""
    return hasattr(type(source), "edge_types") or hasattr(source, "edge_index")


def read_graph_data(data: Any, reading: Reading) -> Links:
    """Read every node and link, and ``x`` as the features.

    When pairs are read for a known network, they are those that a link split has labelled.
    """
    if hasattr(type(data), "edge_types"):
        raise reading.error("it has several kinds of nodes. Pass data.to_homogeneous().")
    if reading.columns or reading.where:
        raise reading.error("`columns` and `where` apply to tables, and this is an edge index.")

    def attribute(*names: str) -> Any:
        found = (getattr(data, name, None) for name in names)
        return next((as_array(value) for value in found if value is not None), None)

    if reading.known and (labelled := _read_split_pairs(attribute, reading)) is not None:
        return labelled
    links = read_edge_index(attribute("edge_index"), reading, attribute("num_nodes"))

    def per_link(what: str, *names: str) -> Any:
        values = attribute(*names)
        if values is None or np.size(values) != len(links):
            raise reading.error(f"it has no {shown(names[0])} with one {what} for each link.")
        return np.ravel(values)

    if reading.needs_values:
        links = replace(links, values=per_link("weight", "edge_weight", "edge_attr").astype(float))
    if reading.dates is not None and len(links):
        times, codes = np.unique(per_link("date", reading.dates), return_inverse=True)
        links = dated(links, Column(times.tolist(), codes), shown(reading.dates), reading)
    return replace(links, features=attribute("x"))


def read_edge_index(index: Any, reading: Reading, node_count: int | None = None) -> Links:
    """Read a row of sources above a row of targets. All nodes below ``node_count`` exist."""
    index = np.asarray(index)
    if index.ndim != 2 or len(index) != 2 or index.dtype.kind not in "iu" or (index < 0).any():
        raise reading.error("an edge index has two rows of node numbers, counted from 0.")

    def place(link: int) -> str:
        return f"column {link} of the edge index"

    if node_count is None:
        nodes, ends = np.unique(index.ravel(), return_inverse=True)
        sources, targets = ends.reshape(2, -1)
        return Links("edge index", nodes.tolist(), sources, targets, place)
    reading.check_node_count(count := max(int(node_count), int(index.max(initial=0)) + 1))
    return Links("edge index", range(count), index[0], index[1], place, declared=True)


def _read_split_pairs(attribute: Any, reading: Reading) -> Links | None:
    """The pairs from RandomLinkSplit, which keeps positives and negatives together or apart."""
    index, labels = attribute("edge_label_index"), attribute("edge_label")
    if index is None:
        if (index := attribute("pos_edge_label_index")) is None:
            return None
        negatives = attribute("neg_edge_label_index")
        both = index if negatives is None else np.hstack([index, negatives])
        index, labels = both, np.arange(both.shape[1]) < index.shape[1]
    links = read_edge_index(index, reading)
    if labels is None or reading.non_links is not NonLinks.MARKED:
        return links
    return replace(links, is_link=np.ravel(labels) > 0)
