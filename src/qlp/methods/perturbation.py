"""The structural perturbation method, SPM (Lü et al. 2015), predicts from perturbed eigenvalues."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy  # It loads scipy.linalg, which is slow to import, on first use.
from scipy import sparse

from qlp.arrays import Floats
from qlp.engine.running.memory import require_memory
from qlp.engine.running.runners import serial_blas
from qlp.engine.walks.scoring import Scorer
from qlp.errors import QlpError
from qlp.methods.base import BaseMethod, Fit
from qlp.methods.dense import MatrixScorer, require_few_nodes
from qlp.network import Network
from qlp.random_streams import Stream, random_stream
from qlp.validation.tuning import TuningPlan

# As in Lü et al., a tenth of the links is set aside, and the scores of ten draws are averaged.
_DRAWS, _SHARE = 10, 0.1
# Scores are rounded to this share of the largest weight. It matches the 36 bits to which scores
# must agree to tie, and hides the round-off of the eigenvectors.
_GRID = 2.0**-36
# Eigenvalues that differ by this share of the largest are taken as equal. It is a judgement, far
# above the round-off of the eigenvalues.
_DEGENERATE = 1e-9
# The peak memory allowed for, for each pair of nodes: six matrices of float64.
_BYTES_PER_PAIR = 48


@dataclass(frozen=True)
class StructuralPerturbation(BaseMethod):
    """Set aside a random tenth of the links, and put it back to first order in the eigenvalues.

    The draws follow ``seed``, or where that is None, the seed of the call.
    """

    seed: int | None = None

    name = "spm"
    parameters = ("seed",)

    def __post_init__(self) -> None:
        if self.seed is None:
            return
        if not (self.seed >= 0 and self.seed % 1 == 0):
            raise QlpError(f"spm: seed must be a whole number from 0 up, not {self.seed!r}.")
        object.__setattr__(self, "seed", int(self.seed))

    def check(self, network: Network) -> None:
        super().check(network)
        require_few_nodes(network, self.name)

    def scorer(self, network: Network, columns: int | None = None) -> Scorer:
        assert self.seed is not None
        require_memory(_BYTES_PER_PAIR * network.node_count**2, self.name)
        scores = perturbed_matrix(network, random_stream(self.seed, Stream.PERTURBATION))
        grid = _GRID * network.adjacency.data.max()
        return MatrixScorer(network, np.rint(scores / grid) * grid)

    def _tuned(self, network: Network, plan: TuningPlan) -> Fit:
        return Fit(StructuralPerturbation(plan.seed) if self.seed is None else self)


def perturbed_matrix(network: Network, random: np.random.Generator, draws: int = _DRAWS) -> Floats:
    """The mean of Σ (λ + xᵀ ΔA x) x xᵀ, for the eigenpairs (λ, x) of A less a random tenth ΔA."""
    links, shape = network.links(), network.adjacency.shape
    total = np.zeros(shape)
    with serial_blas():
        for _ in range(draws):
            drawn = random.choice(links, max(1, round(_SHARE * len(links))), replace=False)
            ends = tuple(np.concatenate([drawn, drawn[:, ::-1]]).T)
            rest = network.adjacency.toarray(order="F")
            perturbation = sparse.csr_array((rest[ends], ends), shape=shape)
            rest[ends] = 0
            total += _first_order(rest, perturbation)
    return np.asarray((total + total.T) / (2 * draws))


def _first_order(rest: Floats, perturbation: sparse.csr_array) -> Floats:
    """The matrix with the eigenvectors of ``rest``, and its eigenvalues shifted to first order."""
    values, vectors = scipy.linalg.eigh(rest, driver="evd", overwrite_a=True)
    gaps = np.flatnonzero(np.diff(values) > _DEGENERATE * np.abs(values).max())
    for start, end in pairwise([0, *(gaps + 1).tolist(), len(values)]):
        if end - start > 1:
            # Equal eigenvalues leave the basis open. Take the one in which ΔA is diagonal.
            basis = vectors[:, start:end]
            vectors[:, start:end] = basis @ np.linalg.eigh(basis.T @ (perturbation @ basis))[1]
    shifts = np.einsum("ik,ik->k", vectors, perturbation @ vectors)
    return np.asarray((vectors * (values + shifts)) @ vectors.T)
