"""The Hamiltonian is the symmetric matrix H whose functions give the scores of walks.

A Chebyshev series in H diverges unless H is scaled by a true upper bound on its spectral radius, so
this module also proves such bounds.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from qlp.arrays import Floats
from qlp.engine.running.fingerprints import job_part
from qlp.network import Network
from qlp.network.history import decayed


@job_part("Hamiltonian")
@dataclass(frozen=True, eq=False)
class Hamiltonian:
    """H = S A S, for the adjacency matrix A and a diagonal S of powers of the degrees.

    It is kept as A and the diagonal factors, so that an unweighted network needs no link values.

    Attributes:
        network: The network whose links A holds.
        exponent: A node of degree k has the factor s = k^-exponent.
        second_exponent: The exponent on the second side of a two-sided network, if it differs.
        outer_exponent: A walk's amplitude is f(H)ᵢⱼ (kᵢkⱼ)^outer_exponent, and its score the square
            of that. None stands for half the exponent, which makes the score f(H)ᵢⱼ² / (sᵢsⱼ).
        native: Whether to leave powers to NumPy's own routines, as earlier releases did. With
            AVX-512 those round differently from the C library's, which are used otherwise.
        decay: If the weights fell with age, the dated network and the half-life that gave them.
    """

    network: Network
    exponent: float = 0.0
    second_exponent: float | None = None
    outer_exponent: float | None = None
    native: bool = False
    decay: tuple[Network, float] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """The inputs alone, so that no computed number gets into a checkpoint's key."""
        state = {field.name: getattr(self, field.name) for field in fields(self)}
        return state if self.decay is None else state | {"network": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self.decay is not None:
            vars(self)["network"] = decayed(*self.decay, native=self.native)

    def with_half_life(self, half_life: float) -> Self:
        """The same on a dated network, whose links lose half their weight with each half-life."""
        aged = decayed(self.network, half_life, native=self.native)
        return replace(self, network=aged, decay=(self.network, half_life))

    def natively(self) -> Self:
        """The same with ``native`` set."""
        if self.decay is None:
            return replace(self, native=True)
        return replace(self, network=self.decay[0], native=True).with_half_life(self.decay[1])

    def _power(self, bases: Floats, exponents: Floats | float) -> Floats:
        powers: Floats = bases**exponents if self.native else np.float_power(bases, exponents)
        return powers

    def exponent_of(self, second_side: bool) -> float:
        """The exponent of the nodes of one side."""
        if second_side and self.second_exponent is not None:
            return self.second_exponent
        return self.exponent

    @cached_property
    def factors(self) -> Floats:
        """The diagonal of S, with 1 for a node without links."""
        sides = self.network.sides
        if sides is None or self.second_exponent is None:
            return self._degrees_to(-self.exponent)
        return self._degrees_to(-np.where(sides, self.second_exponent, self.exponent))

    @cached_property
    def outer_factors(self) -> Floats:
        """For each node, the factor by which a walk multiplies its entries of f(H)."""
        if self.outer_exponent is None:
            return self._power(self.factors, -0.5)
        return self._degrees_to(self.outer_exponent)

    def _degrees_to(self, exponents: Floats | float) -> Floats:
        degrees = self.network.degrees
        return self._power(np.where(degrees > 0, degrees, 1.0), exponents)

    @cached_property
    def is_two_sided(self) -> bool:
        """Whether there are sides, and every link joins the two."""
        sides, adjacency = self.network.sides, self.network.adjacency
        if sides is None:
            return False
        return bool((np.repeat(sides, np.diff(adjacency.indptr)) != sides[adjacency.indices]).all())

    def matrix(self) -> sparse.csr_array:
        """H as a sparse matrix."""
        factors = sparse.diags_array(self.factors)
        return sparse.csr_array(factors @ self.network.adjacency @ factors)

    @cached_property
    def radius(self) -> float:
        """A proven upper bound on the spectral radius, as a rule within 1% of it."""
        return self.radius_between(0.01, 60)[1]

    def radius_between(self, tolerance: float, most_steps: int) -> tuple[float, float]:
        """Proven lower and upper bounds on the spectral radius.

        For any positive x, the radius of a non-negative symmetric matrix lies between the Rayleigh
        quotient and the largest (Hx)ᵢ/xᵢ (Collatz and Wielandt). Power iteration closes the gap.
        """
        # The tiny constant keeps every entry positive, as the upper bound requires.
        vector = np.sqrt(self.network.degrees / self.network.degrees.max()) + 1e-100
        lower, upper = 0.0, np.inf
        for _ in range(most_steps):
            image = self.factors * (self.network.adjacency @ (self.factors * vector))
            lower = max(lower, float((image * vector).sum() / (vector * vector).sum()))
            upper = min(upper, float((image / vector).max()))
            if upper <= lower * (1 + tolerance):
                break
            # The shift keeps a bipartite network from oscillating.
            vector = image + 0.25 * lower * vector
            vector = vector / vector.max() + 1e-100
        # The margin covers round-off.
        return lower, upper * (1 + 1e-12)

    @cached_property
    def typical_row_norm(self) -> float:
        """The root mean square of the eigenvalues: the scale of H around an ordinary node."""
        squares = self.factors**2
        total = (squares * (self.network.adjacency.power(2) @ squares)).sum()
        return float(np.sqrt(total / max(1, np.count_nonzero(self.network.degrees))))
