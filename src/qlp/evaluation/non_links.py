"""Given non-links: one list for all test links, or a list for each."""

import os
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qlp.arrays import Ints
from qlp.atomic import expanded
from qlp.errors import QlpError
from qlp.io.read import Pair, PairFile, read_labelled_pairs, read_pairs
from qlp.io.readers.tensors import as_array
from qlp.io.sides import LEFT, RIGHT
from qlp.io.tables.column import Column
from qlp.network import Network


class NamedPairs(NamedTuple):
    """Row ``i`` is from ``names[rows[i, 0]]`` to ``names[rows[i, 1]]``."""

    names: list[Hashable]
    rows: Ints

    @classmethod
    def of(cls, pairs: Iterable[Sequence[Hashable]]) -> "NamedPairs":
        """From rows of two nodes."""
        column = Column.of(node for source, target in pairs for node in (source, target))
        return cls(column.values, column.codes.reshape(-1, 2))


def label_of_pairs(source: Any, otherwise: str) -> str:
    """What messages call some pairs."""
    return str(source) if isinstance(source, str | os.PathLike | PairFile) else otherwise


def read_non_links(
    source: Any, links: Sequence[Pair], network: Network
) -> tuple[NamedPairs, Ints | None, tuple[str, ...]]:
    """The non-links; the row of each one's test link, if they have one; and notes."""
    label = label_of_pairs(source, "`negatives`")
    source = _loaded(list(source) if isinstance(source, Iterator) else source)
    own = _beside_their_links(source, links, network) or _by_row(source, links, network, label)
    if own is not None:
        pairs, owners = own
        if (bare := np.bincount(owners, minlength=len(links)) == 0).any():
            first, second = links[int(bare.argmax())]
            raise QlpError(
                f"{label} has non-links for some test links, but none for {bare.sum():,}, such as "
                f"{first} – {second}. Give each its own, or one list for all."
            )
        return _with_sides(pairs, network), owners, ()
    marked, unmarked, notes = read_labelled_pairs(source, network)
    if not any(node in network for pair in unmarked or marked for node in pair):
        raise QlpError(f"{label} names no node of {network.summary.source}. Check the names.")
    return NamedPairs.of(unmarked or marked), None, notes


def _loaded(source: Any) -> Any:
    """A tensor or a NumPy file, in which benchmarks keep their lists, as an array."""
    path = source.source if isinstance(source, PairFile) else source
    if not (isinstance(path, str | os.PathLike) and Path(path).suffix == ".npy"):
        return as_array(source)
    try:
        return np.load(expanded(path), allow_pickle=False)
    except (OSError, ValueError, EOFError) as error:
        raise QlpError(f"Cannot read {path} as an array of nodes: {error}") from error


def _beside_their_links(
    source: Any, links: Sequence[Pair], network: Network
) -> tuple[NamedPairs, Ints] | None:
    """A table whose rows are a test link and then a non-link, or only the non-link's target."""
    file = source if isinstance(source, PairFile) else PairFile(source)
    is_wide = isinstance(source, np.ndarray) and source.shape[1:] not in ((3,), (4,))
    if is_wide or file.columns or hasattr(source, "read") or str(file) == "standard input":
        return None
    rows_of: dict[Any, list[int]] = {}
    for row, link in enumerate(links):
        rows_of.setdefault(link, []).append(row)
    if not network.directed:
        rows_of = {link[::-1]: rows for link, rows in rows_of.items()} | rows_of
    with suppress(QlpError):  # Whatever is wrong shows again when it is read as one list.
        keys = read_pairs(replace(file, columns="1,2"), network)
        for columns in ("3,4", "1,3") if all(key in rows_of for key in keys) else ():
            with suppress(QlpError):
                pairs = read_pairs(replace(file, columns=columns), network)
                owned = [(p, row) for p, k in zip(pairs, keys, strict=True) for row in rows_of[k]]
                return NamedPairs.of(p for p, _ in owned), np.array([row for _, row in owned])
    return None


def _by_row(
    source: Any, links: Sequence[Pair], network: Network, label: str
) -> tuple[NamedPairs, Ints] | None:
    """A list of pairs for each test link, in their order; or a row of other targets for each."""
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


def _with_sides(pairs: NamedPairs, network: Network) -> NamedPairs:
    """Where the two sides number their nodes alike, a number's side is that of its column."""
    if network.sides is None:
        return pairs
    names = [
        name if name in network or f"{prefix}{name}" not in network else f"{prefix}{name}"
        for prefix in (LEFT, RIGHT)
        for name in pairs.names
    ]
    used, rows = np.unique(
        (pairs.rows + np.array([0, len(pairs.names)])).ravel(), return_inverse=True
    )
    return NamedPairs([names[code] for code in used.tolist()], rows.reshape(-1, 2))
