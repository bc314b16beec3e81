"""This module scores a node that is not in the network, from the links that it would have.

Write f(x) = f(0) + x g(x). Off the diagonal, a node's column of f(H) is g(H) times its column of H,
and that column follows from its links alone. For a new node, H is left as it is: its links are
taken to be too few to change how the walk spreads among the others.
"""

import numpy as np
from numpy.polynomial import chebyshev

from qlp.arrays import Floats, Ints
from qlp.engine.walks.low_rank import LowRankTerm
from qlp.engine.walks.matrix_function import SeriesScorer
from qlp.engine.walks.recurrence import Clenshaw
from qlp.engine.walks.series import exact_series
from qlp.engine.walks.spectral import MOST_TERMS, Formula
from qlp.engine.walks.two_sides import Sides
from qlp.errors import QlpError


class NewNodeWalk:
    """Walks from new nodes, one at a time. It is worth keeping, and may be shared by threads."""

    def __init__(self, formula: Formula) -> None:
        hamiltonian, function, low_rank = formula.hamiltonian, formula.function, formula.low_rank
        self._squared = formula.squared
        if (terms := function.most_terms(hamiltonian.radius)) > MOST_TERMS:
            raise QlpError(
                f"A walk from a new node would need {terms:,} terms, and the limit is "
                f"{MOST_TERMS:,}. Fit with a smaller time or parameter."
            )
        self._hamiltonian = hamiltonian
        series = exact_series(function, hamiltonian.radius)
        self._quotient = chebyshev.chebdiv(series, [0.0, 1.0])[0] / hamiltonian.radius
        self._operator = SeriesScorer(hamiltonian, [series], hamiltonian.radius, False).operator
        self._low_rank = None if low_rank is None else LowRankTerm(hamiltonian, low_rank)
        sides = hamiltonian.network.sides
        self._sides = None if sides is None else Sides.of(self._operator[0], sides)
        self._alternates = hamiltonian.is_two_sided and not self._quotient[-2::-2].any()

    def scores(
        self, nodes: Ints, weights: Floats | None = None, low_rank_row: Floats | None = None
    ) -> Floats:
        """The score of a new node with every node. On two sides, those of its own side get 0.

        Args:
            nodes: The distinct positions that the new node is linked to, all on one side.
            weights: The weights of those links, or None if all are 1.
            low_rank_row: The new node's row of the low-rank term's vectors, if there is that term.
        """
        hamiltonian, sides, nodes = self._hamiltonian, self._sides, nodes.astype(np.int64)
        weights = np.ones(len(nodes)) if weights is None else weights
        degree = float(weights.sum())
        exponent = hamiltonian.exponent_of(sides is not None and not sides.of_node[nodes[0]])
        amounts = degree**-exponent * weights * hamiltonian.factors[nodes] ** 2
        turns = sides.turns(nodes[0]) if sides and self._alternates else None
        clenshaw = Clenshaw(hamiltonian.network.node_count)
        values = clenshaw.column(self._operator, self._quotient, nodes, amounts, turns)
        if sides is not None:
            values *= sides.of_node == sides.of_node[nodes[0]]
        if not self._squared:
            return values / hamiltonian.factors
        outer_exponent = hamiltonian.outer_exponent
        values *= degree ** (exponent / 2 if outer_exponent is None else outer_exponent)
        if self._low_rank is not None and sides is not None:
            assert low_rank_row is not None
            self._low_rank.add_for(values, low_rank_row[None], sides.turns(nodes[0])[0])
        scores: Floats = (values / hamiltonian.factors * hamiltonian.outer_factors) ** 2
        return scores
