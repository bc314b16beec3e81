"""What a ranker reads: one byte for each pair and feature, on scales that carry across networks."""

from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qlp.arrays import Floats, Ints
from qlp.compiling import kernel

Codes: TypeAlias = NDArray[np.int8]

# A code counts steps of 1 / UNIT. Steps this coarse also keep round-off from parting tied pairs.
UNIT = 32
_LEVELS = 1 << 15
# Relative to the largest of its kind, a score this small is the round-off of a zero.
_NOISE = 2e-6


class Group(StrEnum):
    """Kinds of evidence. The name of a feature is that of its group, a colon and its own."""

    QUANTUM = "quantum walks"
    RANDOM = "random walks"
    TWO = "paths of length 2"
    THREE = "paths of length 3"
    SPECTRUM = "spectral scores"
    ENDS = "the two nodes"
    PLACE = "distance and components"
    NETWORK = "the whole network"
    WEIGHTS = "weights"
    DATES = "dates"
    DIRECTION = "direction"
    FEATURES = "node features"

    def named(self, features: Mapping[str, Floats]) -> dict[str, Floats]:
        """The features under their full names."""
        return {f"{self}: {name}": values for name, values in features.items()}


class Measures(NamedTuple):
    """Features of a shortlist by their names, before they are coded.

    Attributes:
        scores: Of each pair, on any scale: only their ranks count.
        one_sided: The same as seen from either end, of shape (2, pairs).
        pairs: Of each pair, between about −4 and 4.
        ends: The same as seen from either end.
        nodes: The same of each node.
    """

    scores: dict[str, Floats]
    one_sided: dict[str, Floats]
    pairs: dict[str, Floats]
    ends: dict[str, Floats]
    nodes: dict[str, Floats]

    @classmethod
    def none(cls) -> "Measures":
        """Empty, to be filled."""
        return cls({}, {}, {}, {}, {})


class Inputs(NamedTuple):
    """A row of codes for each pair or node, and the names of the columns."""

    names: tuple[str, ...]
    codes: Codes

    @classmethod
    def of(cls, features: Mapping[str, Floats]) -> "Inputs":
        """From values that lie between about −4 and 4."""
        return cls(tuple(features), np.stack([*map(coded, features.values())], axis=1))

    @classmethod
    def side_by_side(cls, parts: Sequence["Inputs"]) -> "Inputs":
        """All columns of several inputs for the same rows."""
        names = tuple(name for part in parts for name in part.names)
        return cls(names, np.concatenate([part.codes for part in parts], axis=1))


def coded(values: Floats) -> Codes:
    """The nearest codes."""
    codes: Codes = np.rint(np.multiply(values, UNIT)).clip(-127, 127).astype(np.int8)
    return codes


def rank_coded(scores: Floats, links: int) -> Codes:
    """Codes that tell only how many scores are further from zero, for each link of the network.

    A code is ±½ log(1 + 4 links / rank), with the score's sign. Log-odds are close to linear in it.
    """
    values = np.ascontiguousarray(scores, dtype=np.float32)
    floor = np.float32(_NOISE * np.abs(values).max(initial=0.05))
    codes = _rank_codes(values.reshape(-1).view(np.uint32), int(floor.view(np.uint32)), links)
    return codes.reshape(values.shape)


@kernel
def _rank_codes(bits: Ints, floor: int, links: int) -> Codes:
    # The leading 16 bits of a float32 sort as its size does, so counting them gives every rank.
    counts = np.zeros(2 * _LEVELS, np.int32)
    for value in bits:
        counts[(value + _LEVELS) >> 16] += 1
    table = np.zeros(2 * _LEVELS, np.int8)
    for start, sign in ((0, 1), (_LEVELS, -1)):
        beyond = 1 + links / 300
        for level in range(start + _LEVELS - 1, start + np.int64(floor >> 16), -1):
            if counts[level]:
                code = UNIT / 2 * np.log1p(4 * links / (beyond + counts[level] / 2))
                table[level] = sign * max(1, round(code))
                beyond += counts[level]
    codes = np.empty(len(bits), np.int8)
    for place in range(len(bits)):
        codes[place] = table[(bits[place] + _LEVELS) >> 16]
    return codes


def by_end(names: Sequence[str], first: Codes, second: Codes, lead: Ints) -> Inputs:
    """Features of either end: those of the end that leads, and then those of the other.

    ``lead`` is positive where the first end leads. Where it is 0 the larger code leads, so the
    order in which a pair is given leaves no trace.
    """
    both = tuple(f"{name}, {end}" for end in ("major", "minor") for name in names)
    return Inputs(both, _oriented(first, second, lead))


@kernel
def _oriented(first: Codes, second: Codes, lead: Ints) -> Codes:
    count, width = first.shape
    codes = np.empty((count, 2 * width), np.int8)
    for row in range(count):
        for place in range(width):
            one, other = first[row, place], second[row, place]
            in_order = (lead[row] > 0) | ((lead[row] == 0) & (one > other))
            codes[row, place] = one if in_order else other
            codes[row, width + place] = other if in_order else one
    return codes
