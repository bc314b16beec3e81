"""This module chooses how to compute a function of the Hamiltonian, by comparing counted work.

The choices are a Chebyshev series on dense blocks, the same series on sparse vectors, a dense
eigendecomposition, and for tuning also local walks. The constants are judgements. A change to one
can change the algorithm, and with it the last bits of scores or a tuned parameter.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from qlp.arrays import LANES, Floats
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.memory import require_memory
from qlp.engine.running.recipes import with_recipe
from qlp.engine.walks.approximate.columns import LocalWalkScorer
from qlp.engine.walks.approximate.push import ReorderedHamiltonian
from qlp.engine.walks.deflation import DeflatedScorer, deflation_pays
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.low_rank import LowRank, LowRankTerm
from qlp.engine.walks.matrix_function import (
    BlockScorer,
    EigenScorer,
    SeriesScorer,
    eigen_work,
    series_work,
)
from qlp.engine.walks.scoring import Scorer, StackedScorer
from qlp.engine.walks.screens import ScreenedScorer
from qlp.engine.walks.series import (
    EXACT,
    Factorable,
    SpectralFunction,
    exact_series,
    for_candidates,
    truncate,
    typical_values,
)
from qlp.engine.walks.sparse_series import SparseSeriesScorer
from qlp.errors import QlpError

# A longer series takes too long, and is replaced by an eigendecomposition.
MOST_TERMS = 20_000
# An eigendecomposition needs 32 bytes for each entry of H, which is 4.6 GB at this many nodes.
MOST_DENSE_NODES = 12_000
# Below this, a full pass over blocks is too quick for a sparse one to be worth compiling.
_LEAST_SPARSE_NODES = 2_000
# If computing all functions together takes more memory a task than the first of these, computing
# them one at a time is considered. Above the second, it is done even if it is more work.
_SHARED_TASK_BYTES, _MOST_SHARED_TASK_BYTES = 250e6, 5e8
# Low precision, as shares of a typical good entry: where a series is cut, below what the sparse
# recurrence drops an entry, and the tolerance of local walks.
_LOW_TRUNCATION, _LOW_THRESHOLD, _LOW_TOLERANCE = 1e-3, 1e-2, 0.02
# The work of a local walk is counted on this many start nodes.
_LOCAL_PROBES = 32
# A deflated screen costs about this share of scoring every column exactly.
_SCREENING_SHARE = 0.15
# A walk with a low-rank term is summed in single precision if all columns in double precision would
# take more counted work than this. Below it, a few seconds buy exact ties.
_LEAST_SINGLE_PRECISION_WORK = 4.0
# Its series is then cut at this share of a typical good entry.
_LOW_RANK_TRUNCATION = 1e-3


@job_part("Formula")
@dataclass(frozen=True, eq=False)
class Formula:
    """A method's scores as a function of a Hamiltonian.

    Attributes:
        hamiltonian: H, with its factors s.
        function: The function f.
        squared: Whether the score is the square of a walk's amplitude, and not f(H)ᵢⱼ.
        low_rank: A matrix that is added to a walk's amplitudes, or None.
    """

    hamiltonian: Hamiltonian
    function: Factorable
    squared: bool
    low_rank: LowRank | None = None


@with_recipe("block")
def block_scorer(
    hamiltonian: Hamiltonian,
    functions: Sequence[SpectralFunction],
    *,
    squared: bool,
    columns: int | None = None,
) -> BlockScorer:
    """An exact scorer of whole columns, for a job of about ``columns`` of them (default: all)."""
    eigen = _eigen_scorer(hamiltonian, functions, squared, columns)
    if eigen is not None:
        if squared and len(functions) == 1:
            eigen.for_top = partial(_screened_for_top, hamiltonian, functions[0])
        return eigen
    series = [exact_series(function, hamiltonian.radius) for function in functions]
    if squared and len(series) == 1:
        return ScreenedScorer(hamiltonian, series[0], functions[0])
    return SeriesScorer(hamiltonian, series, hamiltonian.radius, squared)


@with_recipe("for top")
def _screened_for_top(
    hamiltonian: Hamiltonian, function: SpectralFunction, count: int
) -> ScreenedScorer | None:
    """The series in place of eigenvectors, if a deflated screen will leave it few columns."""
    size, terms = hamiltonian.network.node_count, function.most_terms(hamiltonian.radius)
    if terms > MOST_TERMS or not deflation_pays(hamiltonian, terms):
        return None
    scorer = ScreenedScorer(hamiltonian, exact_series(function, hamiltonian.radius), function)
    columns = _SCREENING_SHARE * size + min(count, size / 4)
    return scorer if scorer.column_work * columns < eigen_work(size, 1) * size else None


@with_recipe("exact")
def exact_scorer(
    hamiltonian: Hamiltonian,
    function: Factorable,
    *,
    squared: bool,
    columns: int | None = None,
    low_rank: LowRank | None = None,
) -> Scorer:
    """The cheapest exact scorer of candidates. It is sparse if the walk stays near its start."""
    if low_rank is not None:
        return _low_rank_scorer(Formula(hamiltonian, function, squared, low_rank))
    blocks = block_scorer(hamiltonian, [function], squared=squared, columns=columns)
    if isinstance(blocks, SeriesScorer):
        series = exact_series(function, hamiltonian.radius)
        local = _sparse_scorer(hamiltonian, series, squared, EXACT / 10, blocks.column_work / 8)
        return local or blocks
    return blocks


@with_recipe("single precision")
def single_precision_scorer(formula: Formula, truncation: float) -> SeriesScorer:
    """A short series in float32, which is cut at the given share of a typical good entry."""
    hamiltonian = formula.hamiltonian
    series = exact_series(formula.function, hamiltonian.radius)
    short, _ = truncate(series, truncation * _typical(hamiltonian, [series])[0])
    return SeriesScorer(hamiltonian, [short], hamiltonian.radius, formula.squared, np.float32)


def _low_rank_scorer(formula: Formula) -> BlockScorer:
    """The scorer of a walk with a low-rank term. It is the same whatever columns are asked for.

    The singular vectors of a large network are themselves good to a few digits only, so there the
    series is not summed to more.
    """
    hamiltonian, function, low_rank = formula.hamiltonian, formula.function, formula.low_rank
    assert formula.squared
    assert low_rank is not None
    scorer: BlockScorer | None = _eigen_scorer(hamiltonian, [function], True, LANES)
    if scorer is None:
        series = exact_series(function, hamiltonian.radius)
        scorer = SeriesScorer(hamiltonian, [series], hamiltonian.radius, True)
        if scorer.column_work * scorer.size > _LEAST_SINGLE_PRECISION_WORK:
            scorer = single_precision_scorer(formula, _LOW_RANK_TRUNCATION)
    scorer.low_rank = LowRankTerm(hamiltonian, low_rank)
    # Twins have the same rows of singular vectors only as far as those have converged.
    scorer.structural = False
    return scorer


@with_recipe("low precision")
def low_precision_scorer(
    hamiltonian: Hamiltonian, functions: Sequence[Factorable], *, squared: bool, local: bool = False
) -> Scorer:
    """A scorer of many functions at once, good to a few digits, which is enough for tuning.

    With ``local``, local walks are used where they are less work.
    """
    series = [for_candidates(exact_series(function, hamiltonian.radius)) for function in functions]
    sizes = _typical(hamiltonian, series)
    short = [
        truncate(one, _LOW_TRUNCATION * size)[0] for one, size in zip(series, sizes, strict=True)
    ]
    blocks = SeriesScorer(hamiltonian, short, hamiltonian.radius, squared, np.float32)
    if deflation_pays(hamiltonian, blocks.terms):
        errors = [_LOW_TRUNCATION * size for size in sizes]
        if deflated := DeflatedScorer.for_tuning(hamiltonian, functions, errors, blocks):
            return deflated
    local &= blocks.size >= _LEAST_SPARSE_NODES and hamiltonian.outer_exponent is None
    if local and (stack := _local_walks(hamiltonian, functions, short, squared, blocks)):
        return stack
    if blocks.task_bytes > _SHARED_TASK_BYTES:
        singles = [
            SeriesScorer(hamiltonian, [one], hamiltonian.radius, squared, np.float32)
            for one in short
        ]
        cheapest = [
            _sparse_scorer(hamiltonian, one, squared, _LOW_THRESHOLD, single.column_work) or single
            for one, single in zip(series, singles, strict=True)
        ]
        stacked = StackedScorer(hamiltonian.network, cheapest)
        if stacked.column_work < blocks.column_work or blocks.task_bytes > _MOST_SHARED_TASK_BYTES:
            return stacked
    return blocks


def _local_walks(
    hamiltonian: Hamiltonian,
    functions: Sequence[Factorable],
    series: Sequence[Floats],
    squared: bool,
    together: Scorer,
) -> Scorer | None:
    """Give each function a local walk or a series of its own, whichever is less work.

    Returns None if ``together``, which computes all functions from one recurrence, is cheaper still
    and fits in memory.
    """
    reordered, scorers, work = ReorderedHamiltonian(hamiltonian), [], 0.0
    # Tuning samples its start nodes, so the work is counted on nodes that lie far apart.
    scattered = np.linspace(0, together.size - 1, _LOCAL_PROBES + 2).astype(int)[1:-1]
    for function, one in zip(functions, series, strict=True):
        block = SeriesScorer(hamiltonian, [one], hamiltonian.radius, squared, np.float32)
        walk = LocalWalkScorer(
            hamiltonian, function, _LOW_TOLERANCE, squared=squared, reordered=reordered
        )
        scorers.append(walk if walk.measure(scattered, block.column_work) < np.inf else block)
        work += scorers[-1].column_work
        if work > together.column_work and together.task_bytes <= _SHARED_TASK_BYTES:
            return None
    return StackedScorer(hamiltonian.network, scorers)


def _typical(hamiltonian: Hamiltonian, series: Sequence[Floats]) -> list[float]:
    return typical_values(series, hamiltonian.typical_row_norm / hamiltonian.radius)


def _sparse_scorer(
    hamiltonian: Hamiltonian, series: Floats, squared: bool, precision: float, work: float
) -> Scorer | None:
    """The sparse recurrence, or None unless a column takes less than ``work``.

    It drops entries below ``precision`` times a typical good entry.
    """
    size = hamiltonian.network.node_count
    if size < _LEAST_SPARSE_NODES or (squared and hamiltonian.outer_exponent is not None):
        return None
    threshold = precision * _typical(hamiltonian, [series])[0]
    sparse = SparseSeriesScorer(hamiltonian, series, hamiltonian.radius, squared, threshold)
    return sparse if sparse.cheaper_than(work, np.arange(size)) else None


def _eigen_scorer(
    hamiltonian: Hamiltonian,
    functions: Sequence[SpectralFunction],
    squared: bool,
    columns: int | None,
) -> EigenScorer | None:
    """A scorer by eigenvectors, or None unless it is clearly cheaper than the series.

    The series is preferred in close cases, because it keeps more digits of small entries.
    """
    size = hamiltonian.network.node_count
    terms = max(function.most_terms(hamiltonian.radius) for function in functions)
    if terms > MOST_TERMS and size > MOST_DENSE_NODES:
        raise QlpError(
            f"This would never end: it needs {terms:,} terms for each node, and the limit on a "
            f"network of over {MOST_DENSE_NODES:,} nodes is {MOST_TERMS:,}. "
            "Give a smaller time or parameter, or leave it out to have it tuned."
        )
    if terms <= MOST_TERMS:
        terms = max(len(exact_series(function, hamiltonian.radius)) for function in functions)
        by_series = series_work(hamiltonian, terms, len(functions), 8)
        by_series *= max(LANES, min(size, columns or size))
        by_eigen = eigen_work(size, len(functions)) * size
        if size > MOST_DENSE_NODES or terms < 16 or by_series < 2 * by_eigen:
            return None
    require_memory(32 * size**2, "The eigendecomposition")
    return EigenScorer(hamiltonian, functions, squared)
