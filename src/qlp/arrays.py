"""Short names for the array types in signatures, and conventions that all kernels share."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

# Columns are scored in blocks of this many, one in each lane of a SIMD vector. Widths of 16 to 32
# were the fastest that were measured. Tasks are cut at whole blocks.
LANES = 32


def packed_keys(major: Ints, minor: Ints) -> Ints:
    """Pack pairs of positions into single numbers that sort by ``major`` and then by ``minor``."""
    keys: Ints = major.astype(np.int64) << 32 | minor
    return keys


def keys_of(pairs: Ints) -> Ints:
    """The packed keys of rows of two positions, which sort as the rows do."""
    return packed_keys(pairs[:, 0], pairs[:, 1])


def unpacked_keys(keys: Ints) -> tuple[Ints, Ints]:
    """The inverse of :func:`packed_keys`."""
    return keys >> 32, keys & 0xFFFFFFFF


def find_keys(held: Ints, wanted: Ints) -> tuple[Bools, Ints]:
    """Which of the wanted keys are among the sorted ``held``, and the places of those that are."""
    places = np.searchsorted(held, wanted)
    is_held = np.append(held, -1)[places] == wanted
    return is_held, places[is_held]


def places_in_groups(groups: Ints) -> Ints:
    """For each entry of a sorted array, how many equal entries come before it.

    >>> places_in_groups(np.array([3, 3, 3, 7, 9, 9])).tolist()
    [0, 1, 2, 0, 0, 1]
    """
    return np.arange(len(groups)) - np.searchsorted(groups, groups)


def evenly_spaced_block(count: int) -> Ints:
    """Up to ``LANES`` evenly spaced positions below ``count``.

    A layout is sorted by degree, so these columns run from its hubs to its leaves.
    """
    return np.unique((2 * np.arange(LANES) + 1) * count // (2 * LANES))
