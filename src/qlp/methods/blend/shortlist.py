"""The shortlist holds the pairs that get all features: mainly each node's best by short walks."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qlp.arrays import LANES, Bools, Floats, Ints, unpacked_keys
from qlp.compiling import kernel
from qlp.engine.ranking.pairs import pair_keys
from qlp.engine.running.execution import Execution
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.jobs import Job, Reducer, State
from qlp.engine.walks.approximate.columns import LocalWalkScorer
from qlp.engine.walks.approximate.push import ReorderedHamiltonian
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.matrix_function import SeriesScorer
from qlp.engine.walks.scoring import ScanRequest, Scorer, raise_floor
from qlp.engine.walks.series import (
    Sinusoid,
    SpectralFunction,
    exact_series,
    for_candidates,
    leading_term,
    truncate,
)
from qlp.methods.blend.feature_table import FeatureFlags
from qlp.network import Network, are_candidates
from qlp.network.layout import Graph

# The Hamiltonian of ``nqlp`` divides each link by this power of the degrees of its ends. All of
# blend's Hamiltonians are ``native``, as its checkpoint keys hash the factors of earlier releases.
NQLP_EXPONENT = 0.25
# The walks are short (time × spectral radius) and rough, as they only need to find likely pairs.
_EVEN_PHASE, _ODD_PHASE = 2.0, 3.0
# On a dense network, a short odd walk ranks by little but degree. With the first of these phases in
# its place, the shortlist of ogbl-ddi missed 1.5% of some hidden links, and with the second 0.4%.
_DENSE_ODD_PHASE, _LONG_ODD_PHASE = 8.0, 17.0
_TRUNCATION, _LOCAL_TOLERANCE = 1e-3, 0.02
# A node misses links in proportion to those that it has, so its quota of partners grows with its
# degree. Larger quotas would miss fewer links, and take more time and memory.
_LEAST_QUOTA, _QUOTA_PER_LINK, _LEAST_QUOTA_PER_LINK = 8, 1.5, 0.3
# Quotas grow or shrink until their sum lies between these. The upper limit bounds the memory.
_LEAST_PICKS, _MOST_PICKS = 30_000, 3_000_000
# A node with fewer partners than this, such as one without links, is also paired with the largest
# hubs. Its list of about ten partners can then come from the shortlist alone.
_LEAST_PARTNERS, _HUBS = 12, 16
# The walks are in float32, so scores that differ by less than this share count as tied.
_TIE = 1e-4
# This many rows stay in the processor's cache while their columns are read.
_TILE = 128


class Shortlist(NamedTuple):
    """Distinct pairs of positions in sorted order, each with ``first < second``."""

    first: Ints
    second: Ints

    def both_ways(self, size: int) -> tuple[Graph, Ints]:
        """List each node's partners, and give the two places of each pair in those lists."""
        ends = np.concatenate(self)
        order = np.argsort(ends, kind="stable")
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        starts = np.append(0, np.cumsum(np.bincount(ends, minlength=size)))
        partners = np.concatenate([self.second, self.first])[order]
        return Graph(starts.astype(np.uint32), partners.astype(np.uint32)), places.reshape(2, -1)


@kernel
def from_either_end(rows: Floats, places: Ints) -> Floats:
    """Rearrange rows in the order of :meth:`Shortlist.both_ways` as (columns, 2, pairs)."""
    result = np.empty((rows.shape[1], *places.shape), rows.dtype)
    for end in range(2):
        for start in range(0, places.shape[1], _TILE):
            for column in range(rows.shape[1]):
                for pair in range(start, min(start + _TILE, places.shape[1])):
                    result[column, end, pair] = rows[places[end, pair], column]
    return result


def shortlist_of(
    plain: Network,
    derived: Iterable[Network],
    picks: Iterable[Ints],
    flags: FeatureFlags,
    execution: Execution,
) -> Shortlist:
    """List all candidates of a small network, or else those that either end picks under any walk.

    The walks run on the bare links, and with half the quota on each ``derived`` network. ``picks``
    holds rows of further pairs to list.
    """
    size, degrees = plain.node_count, np.diff(plain.adjacency.indptr)
    if plain.candidate_count <= _LEAST_PICKS:
        return _candidates(plain, [pair_keys(*_every_pair(plain))])
    walks = [(plain, 1.0), *((network, 0.5) for network in derived)]
    walks = [(network, share) for network, share in walks if network.adjacency.nnz]
    # Only the part of a quota that grows with degree shrinks, so every node keeps some partners.
    outputs = sum(share * len(_waves(network, 1.0, flags)) for network, share in walks)
    spare = max(_LEAST_QUOTA_PER_LINK * degrees.sum(), _MOST_PICKS / outputs - _LEAST_QUOTA * size)
    quotas = _LEAST_QUOTA + degrees * min(_QUOTA_PER_LINK, spare / degrees.sum())
    quotas *= max(1.0, _LEAST_PICKS / (outputs * quotas.sum()))
    keys = [pair_keys(*pairs.T) for pairs in picks]
    for network, share in walks:
        reducer = _Picks(np.ceil(share * quotas).astype(np.int64))
        for scorer, columns in _scorers(network, flags):
            keys.append(execution.run(Job("Shortlisting", scorer, reducer, columns))["keys"])
    picked = _candidates(plain, keys)
    few = np.bincount(np.concatenate(picked), minlength=size) < _LEAST_PARTNERS
    keys = [pair_keys(*picked)]
    for side in [np.ones(size, np.bool_)] if plain.sides is None else [plain.sides, ~plain.sides]:
        hubs = np.argsort(-degrees * side, kind="stable")[:_HUBS]
        keys += [pair_keys(np.flatnonzero(few), np.full(few.sum(), hub)) for hub in hubs]
    return _candidates(plain, keys)


def _every_pair(network: Network) -> Sequence[Ints]:
    if network.sides is None:
        return np.triu_indices(network.node_count, 1)
    grids = np.meshgrid(np.flatnonzero(network.sides), np.flatnonzero(~network.sides))
    return [grid.ravel() for grid in grids]


def _candidates(network: Network, parts: Sequence[Ints]) -> Shortlist:
    keys = np.sort(np.concatenate(parts))
    keys = keys[np.diff(keys, prepend=-1) != 0]
    ends = np.array(unpacked_keys(keys), dtype=np.int32)
    return Shortlist(*np.ascontiguousarray(ends[:, are_candidates(network, ends.T)]))


def _waves(network: Network, radius: float, flags: FeatureFlags) -> list[Sinusoid]:
    odd_phase = _ODD_PHASE
    if flags.dense and not flags.local:
        odd_phase = _LONG_ODD_PHASE if flags.long_odd_walk else _DENSE_ODD_PHASE
    waves = [Sinusoid(odd_phase / radius, odd=True), Sinusoid(_EVEN_PHASE / radius, odd=False)]
    # An even walk ends on the side where it starts, so it finds nothing in a bipartite network.
    return waves if network.sides is None else waves[:1]


def _scorers(network: Network, flags: FeatureFlags) -> Iterator[tuple[Scorer, Ints]]:
    """Yield the scorers of the short walks, each with the columns in the order that suits it."""
    hamiltonian = Hamiltonian(network, NQLP_EXPONENT, native=True)
    waves = _waves(network, hamiltonian.radius, flags)
    if not flags.local:
        series = [rough_series(wave, hamiltonian.radius, _TRUNCATION) for wave in waves]
        blocks = SeriesScorer(hamiltonian, series, hamiltonian.radius, True, np.float32)
        yield blocks, np.flatnonzero(network.degrees)
        return
    reordered = ReorderedHamiltonian(hamiltonian)
    columns = reordered.order[network.degrees[reordered.order] > 0]
    for wave in waves:
        scorer = LocalWalkScorer(
            hamiltonian, wave, _LOCAL_TOLERANCE, squared=True, reordered=reordered
        )
        scorer.measure(columns)
        yield scorer, columns


def rough_series(function: SpectralFunction, radius: float, error: float) -> Floats:
    """The Chebyshev terms that reach a candidate, up to a relative truncation ``error``."""
    series = exact_series(function, radius)
    return truncate(for_candidates(series), error * leading_term(series))[0]


@job_part("_Picks")
class _Picks(Reducer):
    """Keeps the best partners of each column, up to its quota, under each walk of the scorer."""

    def __init__(self, quotas: Ints) -> None:
        self._quotas = quotas
        self.state_bytes = 48 * int(quotas.sum())

    def reduce(self, scorer: Scorer, columns: Ints, hint: None) -> State:
        best = int(self._quotas[columns].max(initial=0)) + 1
        keys: list[Ints] = [np.empty(0, np.int64)]
        lane_of = np.empty(scorer.size, np.int64)
        for entries in scorer.scan(columns, ScanRequest(once=False, best=best)):
            lane_of[entries.block] = np.arange(len(entries.block))
            lanes = lane_of[entries.columns]
            picked = _within_quota(lanes, entries.scores, self._quotas[entries.block])
            keys.append(pair_keys(entries.rows[picked], entries.columns[picked]))
        return {"keys": np.concatenate(keys)}


@kernel
def _within_quota(lanes: Ints, scores: Floats, quotas: Ints) -> Bools:
    """Mark the scores above the best one that misses its lane's quota, so no tie is split."""
    heaps = np.full((LANES, quotas.max() + 1), np.inf)
    for lane, quota in enumerate(quotas):
        heaps[lane, : quota + 1] = 0.0
    cuts = np.zeros(LANES)
    for entry in range(len(scores)):
        if scores[entry] > cuts[lanes[entry]]:
            raise_floor(heaps, cuts, lanes[entry], scores[entry])
    return scores > cuts[lanes] * (1 + _TIE)
