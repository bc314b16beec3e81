"""Holds the numbers that describe nodes apart from their links."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from qlp.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False, repr=False)
class Features:
    """A vector of numbers for each node, ready to be compared.

    Attributes:
        table: Finite float32 rows, as a dense array or a SciPy CSR array.
        rows: Each node's row of the table, or -1 if it has none. Reordering the nodes changes
            only this, and never copies the table.
        sequences: The protein sequence of each row of the table, which is empty for a row that
            has none. It is None if no sequence was given.
    """

    table: Floats | sparse.csr_array
    rows: Ints
    sequences: tuple[str, ...] | None = None

    @property
    def known(self) -> Bools:
        """Which nodes have features."""
        return self.rows >= 0

    def matrix(self) -> Floats | sparse.csr_array:
        """A row for each node, dense or sparse as the table is; zeros for a node with none."""
        nodes = np.flatnonzero(self.known)
        shape = len(self.rows), self.table.shape[0]
        ones = np.ones(len(nodes), dtype=np.float32)
        return sparse.csr_array((ones, (nodes, self.rows[nodes])), shape=shape) @ self.table

    def of_nodes(self, nodes: Ints) -> Features:
        """The features of the given nodes, with ``nodes[i]`` at position ``i``."""
        return replace(self, rows=self.rows[nodes])

    def __repr__(self) -> str:
        return f"<Features: {self.table.shape[1]:,} numbers for {self.known.sum():,} nodes>"
