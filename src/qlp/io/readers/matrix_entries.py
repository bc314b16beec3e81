"""This module turns the entries of an adjacency matrix into links, whatever its source."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np
from scipy import sparse

from qlp.io.links import Links
from qlp.io.reading import Reading, shown
from qlp.io.tables.column import Numbering
from qlp.io.tables.vocabulary import is_total


def matrix_links(
    format: str,
    matrix: sparse.coo_array,
    row_names: Sequence[Hashable] | None,
    column_names: Sequence[Hashable] | None,
    reading: Reading,
    *,
    start: int,
    is_triangle: bool = False,
) -> Links:
    """The entries other than 0 as links.

    Without names, nodes are numbered from ``start``: as text from 1 for a file, and as integers
    from 0 for an array. A matrix whose rows and columns are different nodes has two sides.
    """
    if reading.columns or reading.where:
        raise reading.error("`columns` and `where` apply to lists of links, and this is a matrix.")
    if row_names and is_total(row_names[-1]):
        matrix, row_names = matrix.tocsr()[:-1].tocoo(), row_names[:-1]
        reading.note("Left out the last row as one of totals.")
    if column_names and is_total(column_names[-1]):
        matrix, column_names = matrix.tocsr()[:, :-1].tocoo(), column_names[:-1]
        reading.note("Left out the last column as one of totals.")
    if is_triangle:
        reading.refuse_direction()
    height, width = matrix.shape
    reading.check_node_count(height if height == width else height + width)
    stored = matrix.data != 0
    rows, columns = matrix.row[stored], matrix.col[stored]
    values = matrix.data[stored].astype(np.float64)

    def place(entry: int) -> str:
        return f"row {rows[entry] + start}, column {columns[entry] + start} of the matrix"

    for entry in np.flatnonzero(~np.isfinite(values))[:1].tolist():
        problem = f"the entry is {values[entry]}, and must be finite. Write 0 for no link."
        raise reading.error(problem, place(entry))
    if not reading.needs_values and (values < 0).any():
        reading.warn("Negative entries count as links. To drop them, pass `min_confidence=0`.")
    for names in (row_names, column_names):
        _check_names(names or (), reading)

    is_symmetric = height == width and (is_triangle or _is_symmetric(matrix))
    if reading.sides and not is_triangle and matrix.diagonal().any():
        is_symmetric = False  # The adjacency matrix of two sides would have nothing there.
    if height == width and (not reading.bipartite or is_symmetric):
        # R renames columns (1 to X1, a-b to a.b), so a symmetric matrix is named by its rows.
        may_be_renamed = is_symmetric and not (reading.sides or matrix.diagonal().any())
        if not (row_names and column_names) or (may_be_renamed and {*row_names} != {*column_names}):
            row_names = column_names = row_names or column_names or _numbered_nodes(height, start)
    left, right = (
        row_names or _numbered_nodes(height, start),
        column_names or _numbered_nodes(width, start),
    )

    shared = {*left} & {*right}
    has_one_side = len(shared) == height == width and (is_symmetric or not reading.bipartite)
    # Row 1 and column 1 are different nodes unless the matrix is square and names both alike.
    are_apart = bool(reading.sides) or all(str(name).isdigit() for name in shared)
    if are_apart and not has_one_side:
        sides = np.arange(height + width) >= height
        nodes = [*left, *right]
        return Links(format, nodes, rows, columns + height, place, values, sides, declared=True)
    if not is_symmetric:
        reading.note_directed()
    numbering = Numbering()
    sources, targets = numbering.codes(left)[rows], numbering.codes(right)[columns]
    return Links(format, numbering.values(), sources, targets, place, values, declared=True)


def _numbered_nodes(count: int, start: int) -> Sequence[Hashable]:
    return [str(i + start) for i in range(count)] if start else range(count)


def _is_symmetric(matrix: sparse.coo_array) -> bool:
    rows = sparse.csr_array(matrix)
    return not (rows != rows.T).nnz


def _check_names(names: Sequence[Hashable], reading: Reading) -> None:
    for name, count in Counter(names).items():
        if name == "" or count > 1:
            problem = "no name" if name == "" else f"the repeated name {shown(name)}"
            raise reading.error(f"a row or column of the matrix has {problem}. Name each once.")
