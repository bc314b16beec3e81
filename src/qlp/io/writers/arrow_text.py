"""This module turns long columns into delimited text with PyArrow, without a loop over the rows.

The text is the same, byte for byte, as that of Python's own formatting in ``tables.py``. Arrow's
CSV writer cannot give it, as it quotes every name and spells floats in another way.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute

from qlp.arrays import Floats
from qlp.io.writers.cells import Columns, Names, is_text, row_count

# A judgement: a batch's text fits in the processor's cache, and calls cost little beside the work.
_BATCH_ROWS = 1 << 15
# Python and Arrow both write the fewest digits that give a float back, and differ only in layout.
# Python uses an exponent below 1e-4 and from 1e16, and Arrow below 1e-6 and from 1e10. Python pads
# an exponent to two digits, which matters from 1e-9. These bounds part the floats accordingly.
_BOUNDS = np.array([1e-9, 1e-6, 1e-5, 1e-4, 1e10, 1e16, np.inf])
# The kinds of float that need attention, each numbered by how many of the bounds it has reached.
_SHORT_EXPONENT, _MILLIONTHS, _HUNDRED_THOUSANDTHS, _PLAIN, _LONG, _NOT_FINITE = 1, 2, 3, 4, 5, 7
# Whole numbers are a kind apart, because Arrow leaves out their ".0".
_WHOLE = 8


def delimited_rows(
    columns: Columns, separator: str, escape: Callable[[str], str]
) -> Iterator[memoryview]:
    """The rows as UTF-8, in large pieces. ``escape`` is applied once to each distinct name."""
    spellers = [_speller(field, cells, escape) for field, cells in columns.items()]
    for start in range(0, row_count(columns), _BATCH_ROWS):
        *cells, last = (spell(slice(start, start + _BATCH_ROWS)) for spell in spellers)
        lines = compute.binary_join_element_wise(*cells, _appended(last, "\n"), _text(separator))
        _, offsets, data = lines.buffers()
        yield memoryview(data)[: np.frombuffer(offsets, np.int64)[len(lines)]]


def _speller(field: str, cells: Any, escape: Callable[[str], str]) -> Callable[[slice], Any]:
    """A function that gives the text of some rows of a column."""
    if is_text(field, cells):
        names = cells if isinstance(cells, Names) else Names(cells, np.arange(len(cells)))
        texts = _texts([escape(str(name)) for name in names.distinct])
        return lambda rows: texts.take(names.codes[rows])
    values = np.asarray(cells)
    if values.dtype.kind == "f" and spells_as_expected():
        return lambda rows: float_texts(values[rows].astype(np.float64, copy=False))
    if values.dtype.kind in "iu":
        return lambda rows: pa.array(values[rows]).cast(pa.large_string())
    return lambda rows: _texts(list(map(str, values[rows].tolist())))


def float_texts(values: Floats) -> Any:
    """An Arrow array with the ``repr`` of each float."""
    sizes = np.abs(values)
    kinds = np.searchsorted(_BOUNDS, sizes, side="right").astype(np.int8)
    with np.errstate(invalid="ignore"):
        kinds[(kinds <= _PLAIN) & (sizes == np.floor(sizes))] = _WHOLE
    counts = np.bincount(kinds)
    if np.count_nonzero(counts) == 1:
        texts = _texts_of_kind(sizes, kinds[0])
    else:
        order = np.argsort(kinds, kind="stable")
        groups = enumerate(np.split(sizes[order], np.cumsum(counts)[:-1]))
        parts = [_texts_of_kind(group, kind) for kind, group in groups if len(group)]
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        texts = pa.concat_arrays(parts).take(places)
    if (is_negative := np.signbit(values) & ~np.isnan(values)).any():
        signs = _texts(["", "-"]).take(is_negative.astype(np.int8))
        texts = compute.binary_join_element_wise(signs, texts, _text(""))
    return texts


def _texts_of_kind(sizes: Floats, kind: int) -> Any:
    """Python's spelling of floats that have no sign, and that Arrow lays out all in one way."""
    if kind in (_LONG, _NOT_FINITE):
        return _texts(list(map(repr, sizes.tolist())))
    texts = pa.array(sizes).cast(pa.large_string())
    if kind == _WHOLE:
        return _appended(texts, ".0")
    if kind == _SHORT_EXPONENT:
        return compute.binary_replace_slice(texts, -1, -1, "0")
    if kind in (_MILLIONTHS, _HUNDRED_THOUSANDTHS):
        # 0.0000123 becomes 123, 1.23 and then 1.23e-05. A single digit takes no point.
        exponent = 6 if kind == _MILLIONTHS else 5
        digits = compute.binary_replace_slice(texts, 0, exponent + 1, "")
        mantissas = compute.ascii_rtrim(compute.binary_replace_slice(digits, 1, 1, "."), ".")
        return _appended(mantissas, f"e-0{exponent}")
    return texts


@cache
def spells_as_expected() -> bool:
    """Whether this version of Arrow lays floats out as assumed here, which it does not promise."""
    probes = np.outer([1, 1.25, -9.75], 10.0 ** np.arange(-11, 19)).ravel()
    return bool(float_texts(probes).to_pylist() == list(map(repr, probes.tolist())))


def _appended(texts: Any, ending: str) -> Any:
    return compute.binary_join_element_wise(texts, _text(""), _text(ending))


def _texts(texts: list[str]) -> Any:
    try:
        return pa.array(texts, pa.large_string())
    except UnicodeEncodeError:
        return pa.array([text.encode(errors="backslashreplace") for text in texts], "large_string")


@cache
def _text(text: str) -> Any:
    return pa.scalar(text, pa.large_string())
