"""The reducer behind every metric: it counts how many other pairs rank around each test link."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from qlp.arrays import Floats, Ints
from qlp.compiling import kernel
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.jobs import Reducer, State
from qlp.engine.walks.scoring import ScanRequest, Scorer
from qlp.engine.walks.ties import DROPPED_BITS
from qlp.network.layout import Graph

# A code's sign, its exponent and six more bits pick a bucket, which holds few levels.
_BUCKET_SHIFT = 46 - DROPPED_BITS
_BUCKETS = 1 << 18


@job_part("Levels")
class Levels:
    """The distinct scores of the test links, and 0. They cut all scores into tiers.

    From the lowest up, tier 2n + 1 ties with level n, and tier 2n lies just below it.
    """

    def __init__(self, scores: Floats) -> None:
        # The last code is above any score, so that a search needs no test for the end.
        self.codes = np.append(np.unique(_codes(np.append(scores, 0.0))), np.iinfo(np.int64).max)
        sizes = np.bincount(self.codes[:-1] >> _BUCKET_SHIFT, minlength=_BUCKETS)
        self.buckets = np.append(0, np.cumsum(sizes)).astype(np.uint32)
        self.tier_count = 2 * len(self.codes) - 1

    def tiers_of(self, scores: Floats) -> Ints:
        """The tier of each of the scores that made the levels."""
        return 2 * np.searchsorted(self.codes, _codes(scores)) + 1


@job_part("CountNegatives")
class CountNegatives(Reducer):
    """For each group of columns and each tier, the scored candidates that are not test links.

    Args:
        test: The test links, as a row of partners for each column.
        groups: The group of each column.
        once: Whether a pair is met only from its first column.
    """

    def __init__(self, levels: Levels, test: sparse.csr_array, groups: Ints, once: bool) -> None:
        self._levels = levels
        self._test = Graph(test.indptr.astype(np.uint32), test.indices.astype(np.uint32))
        self._groups = groups
        self._once = once
        self._shape = int(groups.max()) + 1, levels.tier_count
        self.state_bytes = 64 * self._shape[0] * self._shape[1]

    def reduce(self, scorer: Scorer, columns: Ints, hint: None) -> State:
        counts = np.zeros(self._shape, dtype=np.int64)
        scratch = np.zeros((2, scorer.size), dtype=np.uint64)
        levels = self._levels.codes, self._levels.buckets
        for entries in scorer.scan(columns, ScanRequest(self._once)):
            found = entries.block, entries.rows, entries.columns, entries.scores.view(np.int64)
            _count(*found, *levels, self._test, self._groups, scratch, counts)
        return {"counts": counts}

    def merge(self, states: Sequence[State]) -> State:
        return {"counts": np.sum([state["counts"] for state in states], axis=0)}


@kernel
def _code(bits: int) -> int:
    """A score's tie key as a positive integer that sorts as the scores do."""
    size = ((bits & 0x7FFFFFFFFFFFFFFF) + (1 << (DROPPED_BITS - 1))) >> DROPPED_BITS
    return (1 << (63 - DROPPED_BITS)) + (-size if bits < 0 else size)


@kernel
def _codes(scores: Floats) -> Ints:
    return np.array([_code(bits) for bits in scores.view(np.int64)], dtype=np.int64)


@kernel
def _count(
    block: Ints,
    rows: Ints,
    columns: Ints,
    score_bits: Ints,
    codes: Ints,
    buckets: Ints,
    test: Graph,
    groups: Ints,
    scratch: Ints,
    counts: Ints,
) -> None:
    # Test links are skipped by position, not subtracted by score: a user's method may round
    # differently from one call to the next.
    lane_bits, test_lanes = scratch[0], scratch[1]
    for lane, column in enumerate(block):
        lane_bits[column] = 1 << lane
        for link in range(test.starts[column], test.starts[column + 1]):
            test_lanes[test.neighbours[link]] |= lane_bits[column]
    for entry in range(len(rows)):
        column = np.uint32(columns[entry])
        if test_lanes[np.uint32(rows[entry])] & lane_bits[column]:
            continue
        code = _code(score_bits[entry])
        bucket = code >> _BUCKET_SHIFT
        level, span = np.int64(buckets[bucket]), np.int64(buckets[bucket + 1] - buckets[bucket])
        while span > 1:  # free of branches that depend on the score
            half = span >> 1
            level += half * (codes[level + half - 1] < code)
            span -= half
        level += codes[level] < code
        counts[groups[column], 2 * level + (codes[level] == code)] += 1
    for column in block:
        for link in range(test.starts[column], test.starts[column + 1]):
            test_lanes[test.neighbours[link]] = 0
