"""Reads the non-links that test links are ranked against.

They come as one list for all test links, or as a list for each. In the second case, the test link
that a non-link belongs to is called its owner.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from qlp.arrays import Ints
from qlp.atomic import expanded
from qlp.errors import QlpError
from qlp.evaluation.leave_one_out import targets_by_link
from qlp.evaluation.named_pairs import (
    NamedPairs,
    label_of_pairs,
    read_given_pairs,
    with_nodes_of_columns,
)
from qlp.io.read import Pair, PairFile, read_pairs
from qlp.io.readers.tensors import as_array
from qlp.io.sources import column_names
from qlp.network import Network


def read_non_links(
    source: Any, links: Sequence[Pair], network: Network
) -> tuple[NamedPairs, Ints | None, tuple[str, ...]]:
    """Read the non-links of the test links ``links``.

    Returns:
        The non-links; the position in ``links`` of each one's owner, or None if all test links
        share them; and notes on the reading.
    """
    label = label_of_pairs(source, "`negatives`")
    source = _loaded(list(source) if isinstance(source, Iterator) else source)
    file = source if isinstance(source, PairFile) else PairFile(source)
    own = None
    # Trying a shape reads the source, so a stream is never tried.
    if not (hasattr(file.source, "read") or str(file) == "standard input"):
        # The command gives this file the test file's options, whose two columns are the link's.
        if len(column_names(file.columns)) <= 2 and not file.where:
            own = _from_wide_rows(file, links, network)
        if own is None and not file.columns:
            own = _from_table(file, links, network)
    own = own or _from_lists(source, links, network, label)
    if own is not None:
        pairs, owners = own
        if (has_none := np.bincount(owners, minlength=len(links)) == 0).any():
            first, second = links[int(has_none.argmax())]
            raise QlpError(
                f"{label} has non-links for some test links, but none for {has_none.sum():,}, "
                f"such as {first} – {second}. Give each its own, or one list for all."
            )
        return pairs.as_nodes(network), owners, ()
    # If the input has a 0/1 column, its rows of 0 are the non-links. Otherwise all rows are.
    ones, zeros, notes = read_given_pairs(source, network)
    if (zeros or ones) and set(zeros or ones) <= set(links):
        raise QlpError(
            f"{label}: every pair that was read is a test link. If its rows go on to list "
            "non-links, give it as a file, with a row for each test link."
        )
    shared = NamedPairs.of(zeros or ones)
    if not any(name in network for name in shared.names):
        raise QlpError(f"{label} names no node of {network.summary.source}. Check the names.")
    return shared, None, notes


def _loaded(source: Any) -> Any:
    """A tensor or a NumPy file, in which benchmarks keep their lists, as an array."""
    path = source.source if isinstance(source, PairFile) else source
    if not (isinstance(path, str | os.PathLike) and Path(path).suffix == ".npy"):
        return as_array(source)
    try:
        return np.load(expanded(path), allow_pickle=False)
    except (OSError, ValueError, EOFError) as error:
        raise QlpError(f"Cannot read {path} as an array of nodes: {error}") from error


def _from_wide_rows(
    file: PairFile, links: Sequence[Pair], network: Network
) -> tuple[NamedPairs, Ints] | None:
    """Non-links and their owners from rows that each list many targets, or None."""
    with suppress(QlpError):  # Whatever is wrong shows again when it is read as one list.
        if (targets := targets_by_link(file, links, network)) is not None:
            lists = zip(links, targets, strict=True)
            pairs = NamedPairs.of((link[0], target) for link, some in lists for target in some)
            return pairs, np.repeat(np.arange(len(links)), list(map(len, targets)))
    return None


def _from_table(
    file: PairFile, links: Sequence[Pair], network: Network
) -> tuple[NamedPairs, Ints] | None:
    """Non-links and their owners from a table, or None if the source is no such table.

    Each row has a test link in its first two columns. Then come the two ends of a non-link, or
    only its target.
    """
    if isinstance(file.source, np.ndarray) and file.source.shape[1:] not in ((3,), (4,)):
        return None
    rows_of: dict[Any, list[int]] = {}
    for row, link in enumerate(links):
        rows_of.setdefault(link, []).append(row)
    if not network.directed:
        rows_of = {link[::-1]: rows for link, rows in rows_of.items()} | rows_of
    with suppress(QlpError):  # Whatever is wrong shows again when it is read as one list.
        keys = with_nodes_of_columns(read_pairs(replace(file, columns="1,2"), network), network)
        for columns in ("3,4", "1,3") if all(key in rows_of for key in keys) else ():
            with suppress(QlpError):
                pairs = read_pairs(replace(file, columns=columns), network)
                owned = [(p, row) for p, k in zip(pairs, keys, strict=True) for row in rows_of[k]]
                return NamedPairs.of(p for p, _ in owned), np.array([row for _, row in owned])
    return None


def _from_lists(
    source: Any, links: Sequence[Pair], network: Network, label: str
) -> tuple[NamedPairs, Ints] | None:
    """Non-links and their owners from one entry for each test link, or None for another shape.

    An entry is a list of pairs or, in an array, a row of other targets for the link's source.
    """
    if isinstance(source, np.ndarray) and source.dtype != object:
        has_targets = source.ndim == 2 and source.shape[1] > 3 and len(source) != 2
        if not (has_targets or (source.ndim == 3 and source.shape[2] == 2)):
            return None
        _check_length(len(source), links, label)
        owners = np.repeat(np.arange(len(links)), source.shape[1])
        values, codes = np.unique(source.ravel(), return_inverse=True)
        if not has_targets:
            return NamedPairs(values.tolist(), codes.reshape(-1, 2)), owners
        names = [*values.tolist(), *(link[0] for link in links)]
        return NamedPairs(names, np.column_stack([len(values) + owners, codes])), owners
    if not (isinstance(source, list | tuple) and source and _lists_pairs(source[0], network)):
        return None
    _check_length(len(source), links, label)
    lists = [row.tolist() if hasattr(row, "tolist") else row for row in source]
    try:
        pairs = NamedPairs.of(pair for row in lists for pair in row)
    except (TypeError, ValueError):
        raise QlpError(f"{label} must have a list of pairs of nodes for each test link.") from None
    return pairs, np.repeat(np.arange(len(lists)), list(map(len, lists)))


def _lists_pairs(row: Any, network: Network) -> bool:
    """Whether a row holds pairs, and is not itself a pair of nodes that are tuples."""
    row = row.tolist() if hasattr(row, "tolist") else row
    if not isinstance(row, list | tuple) or not row:
        return False
    return isinstance(row[0], list) or (isinstance(row[0], tuple) and row[0] not in network)


def _check_length(length: int, links: Sequence[Pair], label: str) -> None:
    if length != len(links):
        raise QlpError(
            f"{label} has {length:,} lists of non-links, and there are {len(links):,} test links. "
            "Give a list for each, in the same order, or one list of pairs for all."
        )
