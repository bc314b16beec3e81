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
    """H = D^-exponent A D^-exponent, for the adjacency matrix A and the degrees D.

    It is kept as A and the diagonal factors, so that an unweighted network needs no link values.
    """

    network: Network
    exponent: float = 0.0

    @cached_property
    def factors(self) -> Floats:
        """The diagonal of D^-exponent, with 1 for a node without links."""
        degrees = self.network.degrees
        return np.where(degrees > 0, degrees, 1.0) ** -self.exponent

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
