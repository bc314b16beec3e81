"""Turns the cells of node features into finite float32 rows that can be compared."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qlp.arrays import Floats
from qlp.errors import QlpError
from qlp.io.names import clean_name
from qlp.io.numbers import MOSTLY, is_missing, is_number, to_number, to_numbers
from qlp.io.readers.tensors import as_array
from qlp.io.reading import Reading, counted, listed, option, shown

# A list as JSON, Python, NumPy, PyTorch, R or PostgreSQL prints it.
_BRACKETED = re.compile(r"(?:array|tensor|c)?[(\[{]+(.*?)[)\]}]+(?:, dtype=[\w.]+\))?", re.DOTALL)
# What a spreadsheet shows around an amount of money or a percentage.
_SIGNS = " \xa0$€£¥%"
# Accountants write (1,200.50) or 17.5- for a negative amount. The pair (1,0) is a vector instead.
_NEGATIVE = re.compile(r"\(([$€£¥]?\d+(?:(?:,\d{3})*\.\d+)?)\)|(\d[\d.,]*)-")

# The items of a cell that holds a list, or None for any other cell.
_Items: TypeAlias = Sequence[Any] | NDArray[Any] | None


def encode_columns(
    titles: Sequence[str],
    columns: Sequence[list[Any]],
    reading: Reading,
    decimal_comma: bool = False,
) -> Floats | sparse.csr_array:
    """Standardise columns of numbers, one-hot encode categories, and keep vectors as they are."""
    parts, left_out, categorical = [], [], []
    for title, cells in zip(titles, columns, strict=True):
        part = _numbers(title, cells, decimal_comma, reading)
        if part is None:
            lists = list(map(_items, cells))
            if (part := _vectors(title, cells, lists, reading)) is None:
                part = _one_hot(cells, lists)
                categorical += [title] if part.shape[1] else []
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


def _are_few(odd: int, usual: int) -> bool:
    """Whether so many odd cells are slips: one beside several usual cells, or a small share."""
    return usual > odd and (odd <= 1 or usual > MOSTLY * (usual + odd))


def _warn_of_odd_cells(title: str, odd: list[Any], usual: str, reading: Reading) -> None:
    if odd:
        examples = listed(list(dict.fromkeys(map(str, odd))), 3)
        reading.warn(
            f"Column {shown(title)} of {reading.label} has {examples} among {usual}. "
            f"Read {counted(len(odd), 'such cell')} as blank."
        )


def _numbers(title: str, cells: list[Any], decimal_comma: bool, reading: Reading) -> Floats | None:
    """A column of numbers, standardised; None for a column of anything else."""
    if any(isinstance(cell, list | tuple | set | np.ndarray) for cell in cells):
        return None
    numbers = to_numbers(cells, decimal_comma=decimal_comma)
    if not np.isfinite(numbers).all():
        cells = [_plain_amount(cell) if isinstance(cell, str) else cell for cell in cells]
        numbers = to_numbers(cells, decimal_comma=decimal_comma)
    is_known = np.isfinite(numbers)
    odd = [cells[row] for row in np.flatnonzero(~is_known).tolist() if not is_missing(cells[row])]
    if any(len(_items(cell) or ()) > 2 for cell in odd) and any(
        "," in str(cells[row]) for row in np.flatnonzero(is_known)
    ):
        return None  # Beside 9,12,15, the cell 7,9 is a list too and has no decimal comma.
    unclear = list(filter(is_number, odd))
    # Categories repeat, so a majority of numbers that mostly differ are measurements too.
    are_measurements = len(np.unique(numbers[is_known])) > max(len(odd), is_known.sum() / 2)
    if not (are_measurements or _are_few(len(odd) - len(unclear), is_known.sum() + len(unclear))):
        return None
    if unclear:
        raise reading.error(
            f"column {shown(title)} has {shown(unclear[0])}, whose mark may begin decimals or "
            "group thousands. Write plain numbers such as 1234.5."
        )
    _warn_of_odd_cells(title, odd, "numbers", reading)
    return _standardised(np.where(is_known, numbers, np.nan))


def _plain_amount(cell: str) -> str:
    """An amount without its currency or percent sign, and with a minus for an accountant's."""
    negative = _NEGATIVE.fullmatch(cell.strip())
    return f"-{(negative[1] or negative[2]).strip(_SIGNS)}" if negative else cell.strip(_SIGNS)


def _items(cell: Any) -> _Items:
    """The items of a cell that is a list, or the text of one in brackets or of numbers."""
    if isinstance(cell, list | tuple | set | np.ndarray):
        return np.ravel(cell) if isinstance(cell, np.ndarray) else list(cell)
    if not isinstance(cell, str):
        return None
    bracketed = _BRACKETED.fullmatch(cell.strip())
    items = re.findall(r"[^\s,;|]+", bracketed[1] if bracketed else cell)
    if items and all(is_number(item) or item.lower() == "nan" for item in items):
        return items
    if bracketed and (words := re.findall(r"'([^']*)'|\"([^\"]*)\"", bracketed[1])):
        return ["".join(word) for word in words]
    return None


def _vectors(title: str, cells: list[Any], lists: list[_Items], reading: Reading) -> Floats | None:
    """A column of vectors of one length; None if it is not one.

    Lists of different whole numbers may instead be those of categories, such as words. They are
    taken so if their lengths differ, or if ; or | stands between them, as between other categories.
    """
    vectors = {
        row: items
        if isinstance(items, np.ndarray) and items.dtype.kind in "biuf"
        else np.array([*map(to_number, items)])
        for row, items in enumerate(lists)
        if items is not None and len(items)
    }
    vectors = {row: vector for row, vector in vectors.items() if not np.isnan(vector).all()}
    if not vectors:
        return None
    length = Counter(map(len, vectors.values())).most_common(1)[0][0]
    rows = [row for row, vector in vectors.items() if len(vector) == length]
    others = set(range(len(cells))).difference(rows)
    odd = [cells[row] for row in sorted(others) if not is_missing(cells[row])]
    may_be_categories = all(
        not (vector % 1).any() and vector.min() >= 0 and len(set(vector)) == len(vector)
        for vector in vectors.values()
    )
    is_listing = any(isinstance(cell, str) and re.search("[;|]", cell) for cell in cells)
    if may_be_categories and (len(rows) < len(vectors) or is_listing):
        return None
    if not _are_few(len(odd), len(rows)):
        if 2 * len(vectors) > len(cells) and length > 1:
            raise reading.error(
                f"the vectors in column {shown(title)} differ in length. Give all rows the same "
                f"length, or pass {option('feature_columns', f'-{title}')}."
            )
        return None
    _warn_of_odd_cells(title, odd, f"vectors of {length:,} numbers", reading)
    matrix = np.full((len(cells), length), np.nan)
    matrix[rows] = [vectors[row] for row in rows]
    filled: Floats = checked_matrix(matrix, reading)
    return filled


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


def _one_hot(cells: list[Any], lists: list[_Items]) -> sparse.csr_array:
    """A column for each category that two nodes share. A cell may list several, with ; or |."""
    owners, words = [], []
    for row, (cell, items) in enumerate(zip(cells, lists, strict=True)):
        if items is None:
            items = (
                []
                if is_missing(cell)
                else re.split("[;|]", str(cell) if isinstance(cell, dict) else clean_name(cell))
            )
        for word in {clean_name(item).replace("\xa0", " ") for item in items} - {"", "[]"}:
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
