"""This module reads networks from Python objects, which it never changes.

A type is recognised by the names of its library and class, so that no library must be imported.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
from scipy import sparse

from qlp.errors import QlpError
from qlp.io.graph_formats.builder import GraphBuilder
from qlp.io.links import FeatureTable, Links
from qlp.io.readers.edge_index import is_graph_data, read_edge_index, read_graph_data
from qlp.io.readers.frames import read_arrow, read_pandas, read_polars
from qlp.io.readers.matrix import MATRIX_SAMPLE_ROWS, is_bare_matrix
from qlp.io.readers.matrix_entries import matrix_links
from qlp.io.readers.records import as_given, read_mapping, read_records
from qlp.io.readers.tensors import as_array, as_scalar, is_tensor
from qlp.io.reading import Reading
from qlp.io.tables.table import row_place
from qlp.network import Network

# Ratings are usually of one to five stars.
_TOP_RATING = 5


def read_object(source: Any, reading: Reading) -> Links:
    """The links of a graph, a matrix, a data frame, a mapping or an iterable."""
    kinds = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(source).__mro__}
    for kind, read in _READERS.items():
        if kind in kinds:
            return read(source, reading)
    if isinstance(source, Network):
        return _read_network(source, reading)
    if is_graph_data(source):
        return read_graph_data(source, reading)
    if is_tensor(source):
        source = as_array(source)
        if source.ndim == 2 and source.shape[0] == 2 and source.dtype.kind in "iu":
            return read_edge_index(source, reading)
        return read_object(source, reading)
    if sparse.issparse(source):
        return read_matrix_object(source, reading)
    if isinstance(source, Mapping) and ("networkx", "OutEdgeView") not in kinds:
        return read_mapping("pairs", source, reading, as_given)
    if (columns := _as_columns(source, reading)) is not None:
        return _read_columns(columns, reading)
    if isinstance(source, Iterable) and not isinstance(source, bytes):
        return read_records("pairs", source, reading, as_given)
    raise QlpError(
        f"Cannot read a network from {type(source).__name__}. Give a path, a NetworkX or igraph "
        "graph, a matrix, a data frame or pairs of nodes."
    )


def _as_columns(source: Any, reading: Reading) -> list[Any] | None:
    """The sources, the targets and any weights, if a tuple or a list holds these and not links."""
    if not isinstance(source, tuple | list) or len(source) not in (2, 3):
        return None
    columns = list(map(as_array, source))
    are_arrays = all(len(getattr(column, "shape", ())) == 1 for column in columns)
    are_lists = all(isinstance(column, list | tuple | range) for column in columns)
    if not (are_arrays or are_lists) or reading.format not in (None, "edge-index"):
        return None
    if are_arrays and isinstance(source, tuple):  # NumPy's nonzero and DGL's edges give these.
        if len(set(map(len, columns))) > 1:
            raise reading.error("the arrays differ in length. Give one value a link in each.")
        return columns
    if len(set(map(len, columns))) > 1:
        return None
    if reading.format:
        return columns
    # A link has two nodes and a weight, and as a tuple perhaps a time and a kind too.
    most_fields = 5 if isinstance(columns[0], tuple) else 3
    if len(columns[0]) <= most_fields or reading.columns or reading.where or reading.dates:
        return None
    # The rows of a matrix have zeros in common, or fractions, and a link has cells of two types.
    ends = [list(map(as_scalar, column)) for column in columns[:2]]
    are_names = all(len(set(map(type, end))) == 1 and not isinstance(end[0], float) for end in ends)
    if not are_names or any(a == b == 0 for a, b in zip(*ends, strict=True) if not reading.sides):
        return None
    return None if all(node in (0, 1) for end in ends for node in end) else columns


def _read_columns(columns: list[Any], reading: Reading) -> Links:
    are_indices = all(
        isinstance(column, np.ndarray) and column.dtype.kind == "i" and (column >= 0).all()
        for column in columns
    )
    if are_indices and len(columns) == 2 and not (reading.columns or reading.where):
        return read_edge_index(np.array(columns), reading)
    cells = (column.tolist() if hasattr(column, "tolist") else column for column in columns)
    rows = zip(*cells, strict=True)
    return read_records("pairs", rows, replace(reading, format="links"), as_given)


def read_networkx(source: Any, reading: Reading) -> Links:
    """Read a NetworkX graph of any class."""
    nodes, edges = source.nodes(data=True), source.edges(data=True)
    return _read_graph("NetworkX", nodes, edges, source.is_directed(), reading)


def _read_igraph(source: Any, reading: Reading) -> Links:
    ids = list(range(source.vcount()))
    if "name" in source.vs.attributes():
        names = source.vs["name"]
        if None not in names and len(set(names)) == len(names):
            ids = names
        else:
            reading.note("Some names repeat or are missing, so the indices name the nodes.")
    nodes = ((ids[vertex.index], vertex.attributes()) for vertex in source.vs)
    edges = ((ids[edge.source], ids[edge.target], edge.attributes()) for edge in source.es)
    return _read_graph("igraph", nodes, edges, source.is_directed(), reading)


def _read_graph(
    format: str, nodes: Iterable[Any], edges: Iterable[Any], is_directed: bool, reading: Reading
) -> Links:
    graph = GraphBuilder(format, reading, unit="edge", to_node=as_scalar)
    for node, attributes in nodes:
        graph.add_node(node, attributes)
    for number, (source, target, attributes) in enumerate(edges, 1):
        graph.add_link(source, target, attributes, number)
    if is_directed:
        reading.note_directed()
    else:
        reading.refuse_direction()
    return graph.links()


def _read_network(network: Network, reading: Reading) -> Links:
    if reading.columns or reading.where or reading.dates:
        raise reading.error("a Network has no columns left. Read its source with these options.")
    if not network.directed:
        reading.refuse_direction()
    upper = (network.adjacency if network.directed else sparse.triu(network.adjacency)).tocoo()
    values = upper.data if network.weighted else None
    links = Links(network.summary.format, network.nodes, upper.row, upper.col, row_place, values)
    if (dates := network.dates) is not None:
        links = replace(links, sources=dates.ends[:, 0], targets=dates.ends[:, 1])
        links = replace(links, values=dates.weights, times=dates.times, calendar=dates.calendar)
    if (features := network.features) is not None:
        names = list(compress(network.nodes, features.known))
        rows, held = features.rows[features.known], features.sequences
        sequences = held and tuple(held[row] for row in rows.tolist())
        table = FeatureTable(features.table[rows], names, sequences=sequences)
        links = replace(links, features=table)
    return replace(links, sides=network.sides, declared=True)


def read_matrix_object(source: Any, reading: Reading) -> Links:
    """Read a sparse or dense adjacency matrix."""
    if source.ndim != 2 or source.dtype.kind not in "biuf":
        raise reading.error("a matrix needs two dimensions and real numbers.")
    reading.check_node_count(max(source.shape))
    if sparse.issparse(source):
        # Repeated entries are summed as floats, because a narrow integer type could overflow.
        entries = source.tocoo()
        matrix = sparse.coo_array((entries.data.astype(float), entries.coords), shape=source.shape)
        matrix.sum_duplicates()
    else:
        coordinates = source.nonzero()
        matrix = sparse.coo_array((source[coordinates].astype(float), coordinates), source.shape)
    return matrix_links("matrix", matrix, None, None, reading, start=0)


def read_array(source: Any, reading: Reading) -> Links:
    """Read a NumPy array: a matrix, rows of links, or an edge index."""
    array = np.asarray(source.filled(0) if np.ma.isMaskedArray(source) else source)
    if array.dtype.names:
        records = (dict(zip(array.dtype.names, row, strict=True)) for row in array.tolist())
        return read_records("pairs", records, reading, as_given)
    if array.ndim == 0 or not array.size:
        raise reading.no_links()
    is_numeric = array.ndim == 2 and array.dtype.kind in "biuf"
    if reading.node_count and is_numeric and len(array) == 2 and array.dtype.kind in "iu":
        return read_edge_index(array, reading)
    if reading.format == "matrix" or (is_numeric and _is_matrix(array, reading)):
        return read_matrix_object(array, reading)
    if reading.format == "edge-index" or (is_numeric and len(array) == 2 and array.shape[1] > 3):
        array = array.T  # PyTorch Geometric's edge index has one column a link.
    rows = array.tolist()
    if is_numeric and array.dtype.kind == "f":  # The weights make floats of the nodes too.
        rows = [[int(x) if x.is_integer() else x for x in row[:2]] + row[2:] for row in rows]
    return read_records("pairs", rows, replace(reading, format="links"), as_given)


def _is_matrix(array: Any, reading: Reading) -> bool:
    """Whether an array of numbers is an adjacency matrix, and not a list of links."""
    height, width = array.shape
    if reading.format or reading.columns or reading.dates:
        return False
    if width == 2:
        is_binary = height > 2 and np.isin(array, (0, 1)).all()
        has_zero_diagonal = height == 2 and not array.diagonal().any()
        return not reading.known and bool(is_binary or has_zero_diagonal)
    if height == 2 and (array.dtype.kind in "iu" or (width > 3 and not np.modf(array)[0].any())):
        return bool(np.isin(array, (0, 1)).all())
    top = array[:MATRIX_SAMPLE_ROWS].astype(float)
    has_fractions = (np.modf(top[:, :2])[0] != 0).any()
    if reading.sides and width <= 4 and height > width and not has_fractions:
        # Rows of a user, an item, a rating and perhaps a time have no zeros for unrated items, and
        # their ids outgrow any column of 0 and 1.
        return bool(not top[:, 2:].all() and top[:, :2].max() <= max(top[:, 2:].max(), _TOP_RATING))
    return bool(height == width or width > 3 or has_fractions or is_bare_matrix(top, height))


_READERS: dict[tuple[str, str], Callable[[Any, Reading], Links]] = {
    ("networkx", "Graph"): read_networkx,
    ("igraph", "Graph"): _read_igraph,
    ("pandas", "DataFrame"): read_pandas,
    ("polars", "DataFrame"): read_polars,
    ("polars", "LazyFrame"): lambda frame, reading: read_polars(frame.collect(), reading),
    ("pyarrow", "Table"): read_arrow,
    ("numpy", "ndarray"): read_array,
}
