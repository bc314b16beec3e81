"""Features are quantised to one byte, called a code, on scales that carry across networks."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qlp.arrays import Floats, Ints
from qlp.compiling import inlined, kernel
from qlp.methods.blend.feature_table import names_by_end

Codes: TypeAlias = NDArray[np.int8]

# A code counts steps of 1 / UNIT, so a byte spans about −4 to 4. Steps this coarse also keep
# round-off from breaking the ties between symmetric pairs.
UNIT = 32
# The leading 16 bits of a float32 take this many values for each sign.
_LEVELS = 1 << 15
# A score below this share of the largest one is taken for the float32 round-off of a zero.
_ROUND_OFF = 2e-6


@dataclass
class FeatureValues:
    """Features by their short names, before they are encoded.

    Attributes:
        pairs: A value for each pair of the shortlist.
        ends: The values as seen from the first end and from the second, of shape (2, pairs).
        nodes: A value for each node.
    """

    pairs: dict[str, Floats] = field(default_factory=dict)
    ends: dict[str, Floats] = field(default_factory=dict)
    nodes: dict[str, Floats] = field(default_factory=dict)


class Inputs(NamedTuple):
    """A row of codes for each pair or node, and the full names of the columns."""

    names: tuple[str, ...]
    codes: Codes

    @classmethod
    def of(cls, features: Mapping[str, Floats]) -> "Inputs":
        """Encode values that lie between about −4 and 4."""
        return cls(tuple(features), np.stack([*map(encode, features.values())], axis=1))

    @classmethod
    def side_by_side(cls, parts: Sequence["Inputs"]) -> "Inputs":
        """Join the columns of several inputs for the same rows."""
        names = tuple(name for part in parts for name in part.names)
        return cls(names, np.concatenate([part.codes for part in parts], axis=1))


def encode(values: Floats) -> Codes:
    """Round values to the nearest code."""
    codes: Codes = np.rint(np.multiply(values, UNIT)).clip(-127, 127).astype(np.int8)
    return codes


def encode_ranks(scores: Floats, links: int) -> Codes:
    """Encode each score by its rank among those of its sign, relative to the number of links.

    The value is ±½ log(1 + 4 links / rank), in which the log-odds of a link are close to linear.
    """
    values = np.ascontiguousarray(scores, dtype=np.float32)
    floor = np.float32(_ROUND_OFF * np.abs(values).max(initial=0.05))
    codes = _rank_codes(values.reshape(-1).view(np.uint32), int(floor.view(np.uint32)), links)
    return codes.reshape(values.shape)


@kernel
def _rank_codes(bits: Ints, floor: int, links: int) -> Codes:
    # The leading 16 bits of a float32 sort as its magnitude does, so a histogram of them gives
    # every rank without a sort.
    counts = np.zeros(2 * _LEVELS, np.int32)
    for value in bits:
        counts[(value + _LEVELS) >> 16] += 1
    code_of_level = np.zeros(2 * _LEVELS, np.int8)
    for start, sign in ((0, 1), (_LEVELS, -1)):
        rank = 1 + links / 300  # This head start keeps the top code within a byte.
        for level in range(start + _LEVELS - 1, start + np.int64(floor >> 16), -1):
            if counts[level]:
                code = UNIT / 2 * np.log1p(4 * links / (rank + counts[level] / 2))
                code_of_level[level] = sign * max(1, round(code))
                rank += counts[level]
    codes = np.empty(len(bits), np.int8)
    for place in range(len(bits)):
        codes[place] = code_of_level[(bits[place] + _LEVELS) >> 16]
    return codes


def by_end(names: Collection[str], first: Codes, second: Codes, degree_gaps: Ints) -> Inputs:
    """Arrange the features of both ends of each pair: the major end's, then the minor end's."""
    return Inputs(names_by_end(names), _by_end(first, second, degree_gaps))


@inlined
def major_and_minor(first: int, second: int, degree_gap: int) -> tuple[int, int]:
    """Put the code of the end of higher degree first. The gap is first degree − second degree.

    At equal degrees the larger code comes first, so the order of a pair's ends never matters.
    """
    in_order = (degree_gap > 0) | ((degree_gap == 0) & (first > second))
    return (first if in_order else second), (second if in_order else first)


@kernel
def _by_end(first: Codes, second: Codes, degree_gaps: Ints) -> Codes:
    count, width = first.shape
    codes = np.empty((count, 2 * width), np.int8)
    for row in range(count):
        for place in range(width):
            major, minor = major_and_minor(first[row, place], second[row, place], degree_gaps[row])
            codes[row, place], codes[row, width + place] = major, minor
    return codes
