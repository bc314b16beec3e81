"""The Hamiltonian is the symmetric matrix H whose functions give the scores of walks.

A Chebyshev series in H diverges unless H is scaled by a true upper bound on its spectral radius, so
this module also proves such bounds.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from qlp.arrays import Floats
from qlp.network import Network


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
    """

    network: Network
    exponent: float = 0.0
    second_exponent: float | None = None
    outer_exponent: float | None = None

    def power(self, bases: Floats, exponents: Floats | float) -> Floats:
        """Powers with the same bits on every processor, which those of ``**`` are not."""
        powers: Floats = np.float_power(bases, exponents)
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
            return self.power(self.factors, -0.5)
        return self._degrees_to(self.outer_exponent)

    def _degrees_to(self, exponents: Floats | float) -> Floats:
        degrees = self.network.degrees
        return self.power(np.where(degrees > 0, degrees, 1.0), exponents)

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
