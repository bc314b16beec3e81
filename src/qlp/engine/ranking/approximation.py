"""This module decides whether an approximation may replace exact scores, and how rough a one.

Exact lists are made for a sample of nodes. Ever tighter tolerances are then tried until the
approximate lists recall enough of them, or until local walks would no longer save work. Where
the walk reaches most of the network, ever longer series in single precision are tried instead. The
constants are judgements, and changing one changes which tolerance is chosen.
"""

import numbers
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qlp.arrays import Ints, packed_keys
from qlp.engine.ranking.lookup import score_entries
from qlp.engine.ranking.pairs import Pairs
from qlp.engine.ranking.top import top_per_node
from qlp.engine.running.execution import Execution
from qlp.engine.running.recipes import Recipe
from qlp.engine.walks.approximate.columns import DEPTH, LocalWalkScorer
from qlp.engine.walks.approximate.push import MOST_LOCAL_TERMS, ReorderedHamiltonian
from qlp.engine.walks.matrix_function import SeriesScorer
from qlp.engine.walks.scoring import Scorer
from qlp.engine.walks.series import exact_series
from qlp.engine.walks.spectral import Formula, single_precision_scorer
from qlp.errors import QlpError
from qlp.network.layout import Layout
from qlp.random_streams import Stream, random_stream

# The recall that ``approximate=True`` aims for.
RECALL = 0.99
# The number of nodes whose exact lists are made. More give a surer recall, at more cost.
SAMPLE = 256
# A tolerance is chosen once its recall on the sample is this many standard errors above RECALL.
_CONFIDENCE = 2.0
# The tolerances to try, from 0.03 down, each about two thirds of the one before.
_TOLERANCES = [
    float(f"{digits}e-{power}") for power in range(2, 6) for digits in (3, 2, 1.4, 1, 0.7, 0.45)
]
# Where a series in single precision is cut, as shares of a typical good entry.
_TRUNCATIONS = (1e-1, 1e-2, 1e-3, 1e-4)
# Local walks and their check must together take this many times less work than exact scores.
_LEAST_GAIN = 1.5
# A job of less counted work than this, which is about a second, is always scored exactly.
_LEAST_WORK = 1.0
# Exact lists are made longer by this many pairs, to hold those that tie with the last one.
_ROOM_FOR_TIES = 500
# To judge scores of given pairs, this many of the best exact pairs compete for each place.
_PAIRS_PER_PLACE = 4
# A local walk cannot tell exact scores apart that are this close, so either counts as a hit.
_TIE_TOLERANCE = 1e-9


class RequestedScores(NamedTuple):
    """What a job asks of a scorer, in the positions of the layout.

    Attributes:
        columns: The columns to scan, or the first end of each pair.
        exact_columns: How many of them an exact run would have to score.
        depth: The length of the lists to judge.
        rows: The second end of each pair, if pairs are given.
    """

    columns: Ints
    exact_columns: int
    depth: int = DEPTH
    rows: Ints | None = None

    @classmethod
    def of_pairs(cls, layout: Layout, pairs: Ints) -> "RequestedScores":
        """The request for some pairs, which are rows of two positions in the user's network."""
        columns, rows = np.sort(layout.position[pairs], axis=1).T
        return cls(columns, len(np.unique(columns)), rows=rows)


def check_approximate(value: object, default: bool | float = False) -> bool | float:
    """Check the ``approximate`` option, and return it as False, True or a tolerance."""
    if value is None:
        return default
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if not (isinstance(value, numbers.Real) and 0 < float(value) < 1):
        raise QlpError(
            f"`approximate` takes a tolerance between 0 and 1, such as 0.003, not {value!r}. "
            "Without one, it finds its own."
        )
    return float(value)


def identity_of(approximate: bool | float) -> tuple[str, ...]:
    """What the option adds to the identity of a call: nothing, if it is not given."""
    return (f"approximate={approximate}",) if approximate else ()


def approximated(
    formula: Formula,
    exact: Scorer,
    layout: Layout,
    requested: RequestedScores,
    approximate: bool | float,
    seed: int,
    execution: Execution,
) -> tuple[Scorer, str]:
    """Choose the scorer for a request, and write a note that tells the user of the choice.

    The scorer is ``exact`` unless another saves work. With ``approximate=True`` that must also
    reach :data:`RECALL`. A tolerance that the user gives is only measured.
    """
    exact_work = exact.column_work * requested.exact_columns
    allowed = exact_work / _LEAST_GAIN - exact.column_work * SAMPLE
    if exact_work < _LEAST_WORK or allowed <= 0:
        return exact, "Scored exactly: for a job this small, `approximate` would save no time."
    if formula.low_rank is not None:
        return exact, "Scored as usual: a walk with a low-rank term is already summed briefly."
    check = _RecallCheck(exact, layout, requested, seed, execution)
    shorter: list[SeriesScorer] = []
    if (
        approximate is True
        and isinstance(exact, SeriesScorer)
        and not execution.resumes_first_format
    ):
        columns = len(np.unique(requested.columns))
        shorter = [one for one in _short_series(formula) if one.column_work * columns <= allowed]
        if shorter:  # Local walks then have to beat these too.
            allowed = shorter[-1].column_seconds * columns
    reason = "`approximate` would not save time with this method on this network."
    for scorer, tolerance in _affordable(formula, requested, approximate, allowed):
        recall, error = check.recall(scorer)
        if approximate is not True or recall - _CONFIDENCE * error >= RECALL:
            note = check.note(f"local walks of tolerance {tolerance:g}", recall, error)
            return scorer, note + (" A smaller tolerance finds more." if recall < RECALL else "")
        reason = (
            f"no tolerance that would save time is sure of a recall of {RECALL}. "
            f"`approximate={tolerance:g}` reaches {recall:.3f}."
        )
    for series in shorter:
        recall, error = check.recall(series)
        if recall - _CONFIDENCE * error >= RECALL:
            return series, check.note(f"{series.terms} terms in single precision", recall, error)
    return exact, f"Scored exactly: {reason}"


def _short_series(formula: Formula) -> list[SeriesScorer]:
    """Series in single precision, one of each length that is worth trying, the shortest first."""
    scorers = (single_precision_scorer(formula, truncation) for truncation in _TRUNCATIONS)
    return list({scorer.terms: scorer for scorer in scorers}.values())


def _affordable(
    formula: Formula, requested: RequestedScores, approximate: bool | float, allowed: float
) -> Iterator[tuple[LocalWalkScorer, float]]:
    """Yield ever tighter scorers with their tolerances, while the job's work is ``allowed``."""
    hamiltonian, function, squared = formula.hamiltonian, formula.function, formula.squared
    if hamiltonian.outer_exponent is not None:
        return
    radius = hamiltonian.radius
    # The first test is cheap, and avoids computing a series that is sure to be too long.
    if (
        function.most_terms(radius) > 4 * MOST_LOCAL_TERMS
        or len(exact_series(function, radius)) > MOST_LOCAL_TERMS
    ):
        return
    reordered = ReorderedHamiltonian(hamiltonian)
    for tolerance in _TOLERANCES if approximate is True else [approximate]:
        scorer = LocalWalkScorer(
            hamiltonian,
            function,
            tolerance,
            squared=squared,
            depth=requested.depth,
            reordered=reordered,
        )
        options = {"squared": squared, "depth": requested.depth}
        scorer.recipe = Recipe(
            "local", LocalWalkScorer, (hamiltonian, function, tolerance), options
        )
        most = allowed / len(requested.columns)
        if requested.rows is None:
            work = scorer.measure(scorer.ordered(requested.columns), most)
        else:
            work = scorer.measure_pairs(requested.rows, requested.columns, most)
        if work > most:
            return
        yield scorer, tolerance


@dataclass(eq=False)
class _RecallCheck:
    """Compares scorers with the exact lists of a sample of columns, which it makes once."""

    exact: Scorer
    layout: Layout
    requested: RequestedScores
    seed: int
    execution: Execution
    _exact_lists: Pairs | None = None

    def __post_init__(self) -> None:
        # Columns are in order of falling degree, so drawing one from each of equal runs stratifies
        # the sample by degree.
        columns = np.unique(self.requested.columns)
        count = min(SAMPLE, len(columns))
        edges = np.arange(count + 1) * len(columns) // count
        random = random_stream(self.seed, Stream.APPROXIMATION_SAMPLE)
        self.sample = columns[random.integers(edges[:-1], edges[1:])]

    def recall(self, scorer: Scorer) -> tuple[float, float]:
        """The share of the exact lists that the scorer's lists hold, and its standard error."""
        depth = self.requested.depth
        if self._exact_lists is None:
            self._exact_lists = self._lists(
                "Checking on exact columns", self.exact, depth + _ROOM_FOR_TIES
            )
        exact = self._exact_lists
        if not len(exact.scores):
            return 1.0, 0.0
        if self.requested.rows is None:
            listed = self._lists("Trying a tolerance", scorer, depth)
        else:
            asked = exact.best_of_each(_PAIRS_PER_PLACE * depth)
            ends = self.layout.position[asked.targets], self.layout.position[asked.sources]
            scores = score_entries(scorer, *ends, self.execution, "Trying a tolerance")[0]
            listed = asked._replace(scores=scores).take(scores != 0).best_of_each(depth)
        nodes, firsts, lengths = np.unique(exact.sources, return_index=True, return_counts=True)
        wanted = np.minimum(lengths, depth)
        last = np.repeat(exact.scores[firsts + wanted - 1], lengths)
        good = exact.take(exact.scores >= last - _TIE_TOLERANCE * np.abs(last))
        listed_keys, good_keys = (packed_keys(one.sources, one.targets) for one in (listed, good))
        hits = listed.sources[np.isin(listed_keys, good_keys)]
        found = np.bincount(np.searchsorted(nodes, hits), minlength=len(nodes))
        recall = found.sum() / wanted.sum()
        return float(recall), float(np.sqrt(((found - recall * wanted) ** 2).sum()) / wanted.sum())

    def note(self, means: str, recall: float, error: float) -> str:
        """The sentence that tells the user of an approximation and its recall."""
        return (
            f"Approximated by {means}, with a recall of {recall:.4f} ± {1.96 * error:.4f} "
            f"(95% interval) on the exact top {self.requested.depth:,} of "
            f"{len(self.sample):,} sampled nodes."
        )

    def _lists(self, label: str, scorer: Scorer, length: int) -> Pairs:
        return top_per_node(scorer, self.layout, length, self.sample, self.execution, label)
