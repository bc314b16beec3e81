"""The reducer behind every metric, which counts how many other pairs rank around each test link.

The test links are scored first, and their scores cut the range of scores into bins. All other
candidates are then counted into those bins, so no list of them is ever held.
"""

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

# A code is a score as an integer (see _code). Its first 18 bits, which are the sign, the exponent
# and six bits of the mantissa, pick a bucket. A search for a bin then stays within one bucket,
# which spans about 1% of a score, and the table of buckets takes 1 MB.
_BUCKET_SHIFT = 46 - DROPPED_BITS
_BUCKETS = 1 << 18


@job_part("Levels", renamed={"bin_count": "tier_count"})
class ScoreBins:
    """The bins that are cut by the distinct scores of the test links, and by 0.

    From the lowest up, bin 2n + 1 holds the scores that tie with the n-th of those, and bin 2n
    holds the range just below it.

    Attributes:
        codes: The distinct scores as integers, in rising order.
        buckets: Where each bucket starts in ``codes``.
        bin_count: The number of bins.
    """

    def __init__(self, scores: Floats) -> None:
        # The last code is above any score, so that a search needs no test for the end.
        self.codes = np.append(np.unique(_codes(np.append(scores, 0.0))), np.iinfo(np.int64).max)
        sizes = np.bincount(self.codes[:-1] >> _BUCKET_SHIFT, minlength=_BUCKETS)
        self.buckets = np.append(0, np.cumsum(sizes)).astype(np.uint32)
        self.bin_count = 2 * len(self.codes) - 1

    def bins_of(self, scores: Floats) -> Ints:
        """The bin of each score, for scores that are among those that cut the bins."""
        return 2 * np.searchsorted(self.codes, _codes(scores)) + 1


@job_part("CountNegatives", renamed={"_bins": "_levels"})
class CountNegatives(Reducer):
    """Counts the scored candidates that are not test links, by group of columns and by bin.

    Args:
        bins: The bins of score.
        test: The test links, as a row of partners for each column.
        groups: The group of each column.
        once: Whether a pair is met only from its first column.
    """

    def __init__(self, bins: ScoreBins, test: sparse.csr_array, groups: Ints, once: bool) -> None:
        self._bins = bins
        self._test = Graph(test.indptr.astype(np.uint32), test.indices.astype(np.uint32))
        self._groups = groups
        self._once = once
        self._shape = int(groups.max()) + 1, bins.bin_count
        self.state_bytes = 64 * self._shape[0] * self._shape[1]

    def reduce(self, scorer: Scorer, columns: Ints, hint: None) -> State:
        counts = np.zeros(self._shape, dtype=np.int64)
        scratch = np.zeros((2, scorer.size), dtype=np.uint64)
        bins = self._bins.codes, self._bins.buckets
        for entries in scorer.scan(columns, ScanRequest(self._once)):
            found = entries.block, entries.rows, entries.columns, entries.scores.view(np.int64)
            _count(*found, *bins, self._test, self._groups, scratch, counts)
        return {"counts": counts}

    def merge(self, states: Sequence[State]) -> State:
        return {"counts": np.sum([state["counts"] for state in states], axis=0)}


@kernel
def _code(bits: int) -> int:
    """A score's bits as a positive integer that sorts as scores do, and is equal for a tie."""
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
    """Add one block's entries to ``counts``, leaving out the test links."""
    # Test links are skipped by position, not subtracted by score, because a user's method may
    # round differently from one call to the next. Each column of the block has one bit, and
    # test_lanes holds, for each row, the bits of the columns with which it forms a test link.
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
        place, span = np.int64(buckets[bucket]), np.int64(buckets[bucket + 1] - buckets[bucket])
        while span > 1:  # This binary search has no branch that depends on the score.
            half = span >> 1
            place += half * (codes[place + half - 1] < code)
            span -= half
        place += codes[place] < code
        counts[groups[column], 2 * place + (codes[place] == code)] += 1
    for column in block:
        for link in range(test.starts[column], test.starts[column + 1]):
            test_lanes[test.neighbours[link]] = 0
