"""This module reads graphs that are kept as an edge index: PyTorch Geometric's, and OGB's.

Their classes are recognised by their names and attributes, so that neither library is imported.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from qlp.arrays import Bools
from qlp.io.dates import dated
from qlp.io.links import BySide, Links
from qlp.io.node_kinds import is_heading_of
from qlp.io.readers.tensors import as_array
from qlp.io.reading import NonLinks, Reading, listed, option, shown
from qlp.io.tables.column import Column

# OGB's splits keep their links under the first of these keys, with one link in each row.
_ROWS_OF_LINKS = ("edge", "edges")


def is_graph_data(source: Any) -> bool:
    """Whether the source is a graph or a relation of PyTorch Geometric, or one of OGB's dicts."""
    if any(kind.__module__.startswith("torch_geometric.data") for kind in type(source).__mro__):
        return True
    if isinstance(source, dict):
        return any(
            getattr(source.get(name), "ndim", 0) == 2 for name in ("edge_index", *_ROWS_OF_LINKS)
        )
    return hasattr(source, "edge_index")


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


def read_graph_data(data: Any, reading: Reading) -> Links:
    """Read every node and link, and ``x`` as the features.

    When pairs are read for a known network, they are those that a link split has labelled.
    """
    if reading.columns or reading.where:
        raise reading.error("`columns` and `where` apply to tables, and this is an edge index.")
    if hasattr(type(data), "edge_types"):
        data = data[_chosen_relation(data.edge_types, reading)]
    kinds = _node_stores(data)
    if reading.known:
        labelled = _labelled_pairs(data, reading)
        links = read_edge_index(_index(data, reading), reading) if labelled is None else labelled
        if len(kinds) == 2:  # The names show if the pairs begin with the network's second side.
            first, second = kinds
            links = replace(links, headings=(first, second))
    elif len(kinds) == 2:
        links = _between_two_kinds(_index(data, reading), kinds, reading)
    else:
        nodes = next(iter(kinds.values()), data)
        links = read_edge_index(_index(data, reading), reading, _attribute(nodes, "num_nodes"))
        features = _attribute(nodes, "x", "node_feat")
        links = replace(links, features=features, sides=_sides_by_type(data, links, reading))

    def per_link(what: str, *names: str) -> Any:
        values = _attribute(data, *names)
        if values is None and what == "weight" and (matrix := _adjacency(data)) is not None:
            values = matrix.data
        if values is None or np.size(values) != len(links):
            raise reading.error(f"it has no {shown(names[0])} with one {what} for each link.")
        return np.ravel(values)

    if reading.needs_values:
        weights = per_link("weight", "edge_weight", "edge_attr", "weight")
        links = replace(links, values=weights.astype(float))
    if reading.dates is not None and len(links):
        times, codes = np.unique(per_link("date", reading.dates), return_inverse=True)
        links = dated(links, Column(times.tolist(), codes), shown(reading.dates), reading)
    return links


def _attribute(data: Any, *names: str) -> Any:
    """The first of these attributes or keys that has a value, with a tensor as an array."""
    found = (data.get(n) if isinstance(data, Mapping) else getattr(data, n, None) for n in names)
    return next((as_array(value) for value in found if value is not None), None)


def _index(data: Any, reading: Reading) -> Any:
    """The links as an edge index, wherever the graph keeps them."""
    if (index := _attribute(data, "edge_index")) is not None:
        return index
    if (rows := _attribute(data, *_ROWS_OF_LINKS)) is not None:
        return rows.T if np.shape(rows)[1:] == (2,) else rows
    if (matrix := _adjacency(data)) is not None:
        return np.array(matrix.coords)
    if (index := _attribute(data, "train_pos_edge_index")) is None:
        raise reading.error("it has no edge_index, adj_t or adj, so its links cannot be found.")
    if reading.known:
        raise reading.error(
            "it has no edge_index, but the links of several splits. Pass one of them, such as "
            "data.test_pos_edge_index, and data.test_neg_edge_index as the non-links."
        )
    reading.note("It has no edge_index, so the links are those of train_pos_edge_index.")
    return index


def _adjacency(data: Any) -> sparse.coo_array | None:
    """The matrix that ToSparseTensor or ToDense leaves in place of the edge index."""
    if _attribute(data, "edge_index") is not None:
        return None
    for name in ("adj_t", "adj"):
        matrix = _attribute(data, name)
        if hasattr(matrix, "to_scipy"):  # This is the class of the package torch_sparse.
            matrix = matrix.to_scipy(layout="coo")
        if getattr(matrix, "ndim", 0) == 2:
            return sparse.coo_array(matrix.T if name == "adj_t" else matrix)
    return None


def _chosen_relation(relations: list[tuple[str, str, str]], reading: Reading) -> Any:
    """The relation of a HeteroData that `part` or `sides` names, or its only one."""
    # ToUndirected adds the reverse of each relation under a name that begins so.
    found = [r for r in relations if not r[1].startswith("rev_")] or relations
    if reading.part is not None:
        found, reading.part = [r for r in relations if r[1] == reading.part], None
    elif len(found) > 1 and reading.sides:
        found = [r for r in found if {r[0], r[2]} == set(reading.sides)]
    if len(found) == 1:
        return found[0]
    if not relations:
        raise reading.no_links()
    raise reading.error(
        f"it has the relations {listed(['-'.join(r) for r in relations])}. Choose one, as with "
        f"{option('part', relations[0][1])} or data[{', '.join(map(repr, relations[0]))}]. For "
        "all of them as one network, pass data.to_homogeneous()."
    )


def _node_stores(data: Any) -> dict[str, Any]:
    """For a relation of a HeteroData, the one or two kinds of node that it links, by name."""
    # PyTorch Geometric has no public way from a relation to its name and its graph.
    own = getattr(data, "__dict__", {})
    if not isinstance(relation := own.get("_key"), tuple):
        return {}
    graph = own["_parent"]() if "_parent" in own else None
    stores = {} if graph is None else dict(graph.node_items())
    return {kind: stores.get(kind, {}) for kind in (relation[0], relation[-1])}


def _between_two_kinds(index: Any, kinds: dict[str, Any], reading: Reading) -> Links:
    """The links of a relation, in which each kind of node is numbered from 0."""
    names, stores = list(kinds), list(kinds.values())
    links = read_edge_index(index, reading, 0)
    ends = [links.sources, links.targets]
    if reading.sides and any(map(is_heading_of, names[::-1], reading.sides)):
        names, stores, ends = names[::-1], stores[::-1], ends[::-1]
    # A store that does not know its size warns when it is asked.
    stated = [getattr(store, "num_nodes", 0) if len(store) else 0 for store in stores]
    first, second = (
        max(count or 0, int(end.max(initial=-1)) + 1)
        for count, end in zip(stated, ends, strict=True)
    )
    reading.check_node_count(first + second)
    features = [_attribute(store, "x") for store in stores]
    return replace(
        links,
        nodes=[*range(first), *range(second)],
        sources=ends[0],
        targets=ends[1] + first,
        sides=np.arange(first + second) >= first,
        side_names=(names[0], names[1]),
        features=BySide(*features) if any(each is not None for each in features) else None,
    )


def _sides_by_type(data: Any, links: Links, reading: Reading) -> Bools | None:
    """The two kinds of node that ``to_homogeneous`` has recorded, if every link joins them."""
    types = _attribute(data, "node_type")
    if np.shape(types) != (len(links.nodes),) or len(kinds := np.unique(types)) < 2:
        return None
    sides: Bools = types != kinds[0]
    are_across = (sides[links.sources] != sides[links.targets]).all()
    if len(kinds) == 2 and are_across and not (reading.directed or reading.node_count):
        reading.note("The two values of node_type are the sides.")
        return sides
    reading.note("node_type was ignored, so nodes of any two kinds may be paired.")
    return None


def _labelled_pairs(data: Any, reading: Reading) -> Links | None:
    """The pairs of a split, which keeps its links and non-links together or apart."""
    is_marked = reading.non_links is NonLinks.MARKED
    if (index := _attribute(data, "edge_label_index")) is not None:
        links, labels = read_edge_index(index, reading), _attribute(data, "edge_label")
        if labels is None or not is_marked:
            return links
        return replace(links, is_link=_are_links(labels, len(links), reading))
    if (index := _attribute(data, "pos_edge_label_index")) is not None:
        negatives = _attribute(data, "neg_edge_label_index")
    elif np.shape(rows := _attribute(data, "edge_neg"))[1:] == (2,):
        index, negatives = _index(data, reading), rows.T
    else:
        return None
    links = read_edge_index(index if negatives is None else np.hstack([index, negatives]), reading)
    return replace(links, is_link=np.arange(len(links)) < index.shape[1]) if is_marked else links


def _are_links(labels: Any, count: int, reading: Reading) -> Bools:
    """Which pairs are links, by the ``edge_label`` of RandomLinkSplit.

    If it samples non-links, it puts them last with the label 0, and adds 1 to any classes of the
    links. If it samples none, the classes stay as they are, and 0 is one of them.
    """
    labels = np.ravel(labels)
    if len(labels) > count:
        # to_homogeneous gives the links of other relations a label of NaN, or of -1 if integer.
        labels = labels[~np.isnan(labels) if labels.dtype.kind == "f" else labels != -1]
    if len(labels) != count:
        raise reading.error(
            f"its edge_label has {len(labels):,} labels for the {count:,} pairs of "
            "edge_label_index. Give one label for each pair."
        )
    is_link: Bools = labels > 0
    if not (is_link[1:] & (labels[:-1] == 0)).any():
        return is_link
    if labels.max() > 1:
        reading.warn(
            "The values of edge_label were taken for classes of links, as its zeros do not come "
            "last. If 0 marks a non-link, set data.edge_label = data.edge_label > 0."
        )
        return np.ones(count, dtype=bool)
    if labels.dtype.kind in "iu":
        reading.warn(
            "Pairs with an edge_label of 0 were taken for non-links. If 0 and 1 are two classes "
            "of links, pass data.edge_label_index in place of data."
        )
    return is_link
