"""The low-rank term that a walk on a two-sided network may add to its amplitudes.

It is the Hamiltonian rebuilt from the largest singular vectors of D^-½ A D^-½. Those describe broad
groups of nodes, and so reach pairs that few short paths join. Adding them to a filter of short
paths follows GF-CF (Shen et al., CIKM 2021).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qlp.arrays import Floats
from qlp.engine.running.runners import Runner
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.singular_vectors import top_singular_vectors
from qlp.network import Network
from qlp.network.graph import canonical


class Factors(NamedTuple):
    """A truncated A, whose entry for nodes of different sides is Σᵣ Fᵢᵣ σᵣ Fⱼᵣ.

    Attributes:
        vectors: F, in float32, with a row for each node.
        values: The singular values σ, falling.
    """

    vectors: Floats
    values: Floats


def truncated_adjacency(
    network: Network, rank: int, runner: Runner | None, scales: Floats | float = 1.0
) -> Factors:
    """D^½ Ã D^½, where Ã keeps the ``rank`` largest singular values of D^-½ A D^-½.

    The row and the column of each node are multiplied by its entry of ``scales``.
    """
    normalised = Hamiltonian(_largest_component(network), 0.5)
    values, vectors = top_singular_vectors(normalised, rank, runner)
    vectors *= (scales * np.sqrt(network.degrees)).astype(np.float32)[:, None]
    return Factors(vectors, values)


def _largest_component(network: Network) -> Network:
    """The network with the links of one component alone.

    Every component has a singular value of 1. Small ones would use up the rank, and their vectors
    would mix, which would give scores to pairs that no path joins.
    """
    from scipy.sparse.csgraph import connected_components  # This is slow to import.

    _, components = connected_components(network.adjacency, connection="strong")
    link_counts = np.bincount(components, np.diff(network.adjacency.indptr))
    if np.count_nonzero(link_counts) == 1:
        return network
    is_kept = (components == link_counts.argmax()).astype(np.float64)
    adjacency = canonical(sparse.diags_array(is_kept) @ network.adjacency)
    return replace(network, adjacency=adjacency, dates=None)
