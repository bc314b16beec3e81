"""Turns the cells of node features into finite float32 rows that can be compared."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from qlp.arrays import Floats
from qlp.errors import QlpError
from qlp.io.names import clean_name
from qlp.io.numbers import MOSTLY, are_numbers, is_missing, to_numbers
from qlp.io.readers.tensors import as_array
from qlp.io.reading import Reading, counted, listed, shown
from qlp.io.tables.table import SAMPLE_ROWS


def encode_columns(
    titles: Sequence[str], columns: Sequence[list[Any]], reading: Reading
) -> Floats | sparse.csr_array:
    """Standardise columns of numbers, one-hot encode categories, and keep vectors as they are."""
    parts, left_out, categorical = [], [], []
    for title, cells in zip(titles, columns, strict=True):
        if any(isinstance(cell, list | tuple | np.ndarray) for cell in cells):
            blank = np.full(max(np.size(cell) for cell in cells), np.nan)
            part = checked_matrix([cell if np.ndim(cell) else blank for cell in cells], reading)
        elif are_numbers(cells[:SAMPLE_ROWS]) or np.isfinite(to_numbers(cells)).mean() > MOSTLY:
            part = _standardised(_numbers(title, cells, reading))
        elif (part := _one_hot(cells)).shape[1]:
            categorical.append(title)
        if part.shape[1]:
            parts.append(part)
        else:
            left_out.append(title)
    if categorical:
        reading.note(f"Features read as categories: {listed(categorical, 5)}.")
    if left_out:
        reading.note(f"Features left out, as no two nodes share a value: {listed(left_out, 5)}.")
    if not parts:
        raise reading.error("it has no column of numbers or categories beside the names.")
    if not any(map(sparse.issparse, parts)):
        return checked_matrix(np.hstack(parts), reading)
    return checked_matrix(sparse.hstack([sparse.csr_array(part) for part in parts]), reading)


def _numbers(title: str, cells: list[Any], reading: Reading) -> Floats:
    numbers = to_numbers(cells)
    for row in np.flatnonzero(~np.isfinite(numbers)).tolist():
        if not is_missing(cells[row]):
            raise reading.error(
                f"column {shown(title)} has {shown(cells[row])} among numbers. Write a plain, "
                "finite number such as 1234.5, or leave the cell blank."
            )
    return numbers


def _standardised(numbers: Floats) -> Floats:
    """A column in standard deviations from its mean, with each gap at the mean.

    A column of flags, or one that is mostly zero, is only divided by its largest value, so that its
    zeros stay zero.
    """
    known = np.sort(numbers[~np.isnan(numbers)])  # Sorted, so row order changes no sum.
    largest = np.abs(known).max() or 1.0
    numbers, known = numbers / largest, known / largest
    if np.isin(known, (0, 1)).all() or 2 * np.count_nonzero(known) < len(known):
        return np.where(np.isnan(numbers), known.mean(), numbers)[:, None]
    scaled: Floats = np.nan_to_num((numbers - known.mean()) / (known.std() or 1.0))
    return scaled[:, None]


def _one_hot(cells: list[Any]) -> sparse.csr_array:
    """A column for each category that two nodes share. A cell may list several, with ; or |."""
    owners, words = [], []
    for row, cell in enumerate(cells):
        listing = "" if is_missing(cell) else clean_name(cell)
        for word in {part.strip() for part in listing.replace("|", ";").split(";")} - {""}:
            owners.append(row)
            words.append(word)
    _, codes, counts = np.unique(np.array(words, object), return_inverse=True, return_counts=True)
    shape = len(cells), len(counts)
    flags = sparse.csr_array((np.ones(len(words)), (np.array(owners, int), codes)), shape=shape)
    return flags[:, np.flatnonzero(counts > 1)]


def checked_matrix(source: Any, reading: Reading) -> Floats | sparse.csr_array:
    """A matrix as float32 and not rescaled, with each gap filled with the mean of its column."""
    source = as_array(source)
    try:
        with np.errstate(over="ignore"):
            if sparse.issparse(source):
                reading.check_node_count(source.shape[0])
                matrix = sparse.csr_array(source, dtype=np.float32, copy=True)
                matrix.check_format()
                matrix.sum_duplicates()
            else:
                matrix = np.array(source, dtype=np.float32)
                matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    except QlpError:
        raise
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise reading.error("each node needs a row of numbers, and all rows the same length.")
    values = matrix.data if sparse.issparse(matrix) else matrix
    if np.isinf(values).any():
        raise reading.error("a number is infinite or beyond 3e38. Scale it, or leave it out.")
    if (gaps := np.isnan(values)).any():
        reading.note(f"Filled {counted(int(gaps.sum()), 'gap')} in the features with the mean.")
        values[gaps] = 0
        columns = matrix.indices[gaps] if sparse.issparse(matrix) else gaps.nonzero()[1]
        known = matrix.shape[0] - np.bincount(columns, minlength=matrix.shape[1])
        values[gaps] = (matrix.sum(axis=0, dtype=float) / np.maximum(known, 1))[columns]
    return matrix
