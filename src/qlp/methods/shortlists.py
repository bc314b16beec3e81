"""Shortlists of partners, on which the walk's lists can be judged at any setting in milliseconds.

Each sampled node gets the few hundred partners that one usual walk ranks first. For a choice of
degree exponents, one recurrence gives the Chebyshev moments Tₙ(H/λ)ᵢⱼ of those pairs. The amplitude
at any time is a short sum of them, so every other parameter can then be varied without a new walk.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qlp.arrays import LANES, Bools, Floats, Ints, keys_of, packed_keys, places_in_groups
from qlp.engine.ranking.top import top_per_node
from qlp.engine.running.execution import Execution
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.jobs import Job, Reducer, State
from qlp.engine.running.runners import on_threads
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.lanes import aligned_zeros
from qlp.engine.walks.matrix_function import SeriesScorer
from qlp.engine.walks.recurrence import step
from qlp.engine.walks.scoring import blocks_of
from qlp.engine.walks.series import Sinusoid, leading_term, truncate
from qlp.engine.walks.spectral import low_precision_scorer
from qlp.engine.walks.two_sides import Sides
from qlp.methods.low_rank import truncated_adjacency
from qlp.validation.per_node import NodeMetrics, metrics_of_places, wanted_partners
from qlp.validation.splits import Split

# A shortlist is this much longer than the list that is judged. On Gowalla, shortlists of 400 gave
# the NDCG@20 of whole columns to about 0.001, for other exponents and times than their own.
_SPARE_PARTNERS = 300
# A series is cut at this share of its largest term, which is a judgement of what a ranking needs.
_TRUNCATION = 1e-3


class Moments(NamedTuple):
    """What the walks of one Hamiltonian need to know of the shortlisted pairs.

    Attributes:
        terms: Tₙ(H/λ)ᵢⱼ / (sᵢsⱼ) for n = 3, 5, …, of shape (terms, nodes, partners).
        radius: λ, which bounds the spectral radius in every hold-out.
        longest_phase: The largest time × λ for which there are enough terms.
    """

    terms: Floats
    radius: float
    longest_phase: float


class Shortlists:
    """The shortlists of some first-side nodes, in one or more hold-outs of a two-sided network.

    Args:
        hold_outs: Each split, with the nodes whose lists are judged. All have hidden links.
        length: The length of the lists that are judged.
        exponent: The degree exponent of the walk that draws up the shortlists.
        phase: That walk's time × spectral radius.
        ranks: The ranks of the low-rank terms that may be asked for.
        execution: Where and how the jobs run.
    """

    def __init__(
        self,
        hold_outs: Sequence[tuple[Split, Ints]],
        length: int,
        exponent: float,
        phase: float,
        ranks: Sequence[int],
        execution: Execution,
    ) -> None:
        self._length, self._execution = length, execution
        self._parts = [
            _shortlist(split, nodes, length + _SPARE_PARTNERS, exponent, phase, execution)
            for split, nodes in hold_outs
        ]
        width = max(length, *(int(part.is_listed.sum(axis=1).max()) for part in self._parts))
        self._parts = [part.cut(width) for part in self._parts]
        self._counts = np.concatenate([part.hidden_counts for part in self._parts])
        self._hits = np.nonzero(np.concatenate([part.is_hidden for part in self._parts]))
        # The places that a short shortlist leaves empty get a degree of 0, and so a score of 0.
        self._degrees = np.concatenate(
            [
                part.split.layout.network.degrees[part.partners] * part.is_listed
                for part in self._parts
            ]
        )
        self._degree_powers: dict[float, Floats] = {}
        truncations = [self._truncations(part, ranks) for part in self._parts if ranks]
        self._low_rank = {
            rank: np.concatenate([each[rank] for each in truncations]) for rank in ranks
        }

    def __len__(self) -> int:
        return len(self._counts)

    def moments(self, exponent: float, second_exponent: float, longest_phase: float) -> Moments:
        """Walk from every sampled node, with these degree exponents for the two sides."""
        hamiltonians = [
            Hamiltonian(part.split.layout.network, exponent, second_exponent)
            for part in self._parts
        ]
        radius, terms = max(hamiltonian.radius for hamiltonian in hamiltonians), []
        for part, hamiltonian in zip(self._parts, hamiltonians, strict=True):
            scorer = SeriesScorer(hamiltonian, [_series(longest_phase)], radius, False, np.float32)
            job = Job("Tuning", scorer, _GatherMoments(part.columns, part.partners), part.columns)
            terms.append(self._execution.run(job)["moments"].transpose(1, 0, 2))
        return Moments(np.concatenate(terms, axis=1), radius, longest_phase)

    def judge(
        self, moments: Moments, phase: float, popularity: float, rank: int, weight: float
    ) -> NodeMetrics:
        """The metrics of each node's list, under one setting of the walk.

        Args:
            moments: Those of the walk's degree exponents.
            phase: The time × λ.
            popularity: The outer exponent less that of the second side. Apart from the terms of
                ``moments``, an amplitude depends on the partner's degree by this power.
            rank: The rank of the low-rank term.
            weight: Its weight, which may be 0.
        """
        scores = np.zeros_like(moments.terms[0])
        for coefficient, term in zip(_series(phase)[3::2].tolist(), moments.terms, strict=False):
            scores -= coefficient * term
        if weight:
            scores += weight * phase / moments.radius * self._low_rank[rank]
        scores = np.abs(scores, out=scores) * self._degrees_to(popularity)

        owners, own = self._hits[0], scores[self._hits]
        last_listed = np.partition(scores, -self._length, axis=1)[:, -self._length]
        is_listed = (own >= last_listed[owners]) & (own > 0)
        owners, own = owners[is_listed], own[is_listed, None]
        rivals = scores[owners]
        # A hidden link is put in the middle of the pairs that tie with it.
        places = ((rivals > own).sum(axis=1) + (rivals >= own).sum(axis=1) - 1) / 2
        kept, nodes = places < self._length, np.arange(len(self))
        return metrics_of_places(nodes, self._counts, owners[kept], places[kept], self._length)

    def _degrees_to(self, exponent: float) -> Floats:
        if exponent not in self._degree_powers:
            is_listed = self._degrees > 0
            # Degrees are taken relative to the largest, so that any weights fit in float32.
            relative = np.where(is_listed, self._degrees / max(self._degrees.max(), 1e-300), 1)
            powers = np.float_power(relative, exponent) * is_listed
            self._degree_powers[exponent] = powers.astype(np.float32)
        return self._degree_powers[exponent]

    def _truncations(self, part: "_Shortlist", ranks: Sequence[int]) -> dict[int, Floats]:
        """The shortlisted entries of the adjacency matrix, when it is truncated to each rank."""
        runner = self._execution.runner
        vectors, values = truncated_adjacency(part.split.layout.network, max(ranks), runner)
        weights = np.array([values * (np.arange(len(values)) < rank) for rank in ranks], np.float32)

        def entries(row: int) -> Floats:
            own, partners = vectors[part.columns[row]], vectors[part.partners[row]]
            products: Floats = (weights * own) @ partners.T
            return products

        by_rank = np.stack(on_threads(entries, range(len(part.columns)), runner), axis=1)
        return dict(zip(ranks, by_rank, strict=True))


class _Shortlist(NamedTuple):
    """The shortlists of one hold-out, as arrays with a row for each column of the layout."""

    split: Split
    columns: Ints
    hidden_counts: Ints
    partners: Ints
    is_listed: Bools
    is_hidden: Bools

    def cut(self, width: int) -> "_Shortlist":
        """Leave out the places at the end that no shortlist fills."""
        return self._replace(
            partners=self.partners[:, :width],
            is_listed=self.is_listed[:, :width],
            is_hidden=self.is_hidden[:, :width],
        )


def _shortlist(
    split: Split, nodes: Ints, width: int, exponent: float, phase: float, execution: Execution
) -> _Shortlist:
    layout = split.layout
    hamiltonian, columns = Hamiltonian(layout.network, exponent), np.sort(layout.position[nodes])
    wave = Sinusoid(phase / hamiltonian.radius, odd=True)
    scorer = low_precision_scorer(hamiltonian, [wave], squared=True)
    best = top_per_node(scorer, layout, width, columns, execution, "Tuning")
    rows = np.searchsorted(columns, layout.position[best.sources])
    partners = np.full((len(columns), width), -1, np.int32)
    partners[rows, places_in_groups(best.sources)] = layout.position[best.targets]

    is_listed, partners = partners >= 0, np.maximum(partners, 0)
    wanted = layout.position[wanted_partners(split.training, split.test)]
    keys = packed_keys(columns[:, None], partners)
    is_hidden = np.isin(keys, keys_of(wanted)) & is_listed
    counts = np.bincount(wanted[:, 0], minlength=layout.network.node_count)[columns]
    return _Shortlist(split, columns, counts, partners, is_listed, is_hidden)


def _series(phase: float) -> Floats:
    """The Chebyshev coefficients of the sine at a phase, to the few digits that a ranking needs."""
    series = Sinusoid(phase, odd=True).coefficients(1.0)
    return truncate(series, _TRUNCATION * leading_term(series))[0]


@job_part("GatherMoments")
class _GatherMoments(Reducer):
    """Runs a scorer's recurrence from first-side nodes, and keeps the entries of their partners."""

    def __init__(self, columns: Ints, partners: Ints) -> None:
        self._columns, self._partners = columns, partners

    def reduce(self, scorer: SeriesScorer, columns: Ints, hint: None) -> State:
        assert scorer.sides is not None
        rows_of_side = Sides.of(scorer.graph, scorer.sides).rows
        shape = scorer.terms // 2 - 1, self._partners.shape[1]
        found = [np.zeros((0, *shape), np.float32)]
        # Consecutive terms lie on different sides, so one block holds both.
        terms = aligned_zeros((scorer.size, LANES), np.float32)
        # The recurrence carries sᵢ times each entry. It starts from 1 / sⱼ times a unit vector.
        scales = 1 / scorer.factors**2
        for block in blocks_of(columns):
            lanes = np.arange(len(block))
            partners = self._partners[np.searchsorted(self._columns, block)]
            moments = np.empty((len(block), *shape), np.float32)
            terms.fill(0)
            terms[block, lanes] = 1
            for order in range(1, scorer.terms):
                multiplier, rows = 1.0 if order == 1 else 2.0, rows_of_side[order % 2]
                step(*scorer.operator[:3], multiplier, terms, terms, terms, rows)
                if order % 2 and order > 1:
                    moments[:, order // 2 - 1] = terms[partners, lanes[:, None]] * scales[partners]
            found.append(moments)
        return {"moments": np.concatenate(found)}
