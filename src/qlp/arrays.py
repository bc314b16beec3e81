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
