"""Whether the quantum run is faster than the best classical one, here or on larger networks.

A larger network "like this one" has the same degrees and the same shots a node. The comparison
leans to the quantum side: its code distance stays as it is, and the classical work of a node grows
with the links until it meets the most that a local walk can take.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qlp.arrays import Floats
from qlp.report.quantum_plots import duration, rough_count

if TYPE_CHECKING:
    from qlp.quantum.costs.classical import Routes
    from qlp.quantum.costs.fault_tolerant import Run

# Sizes, as powers of two times this network's. The last is far more nodes than the Earth has atoms.
_DOUBLINGS = range(0, 181, 2)
_ORACLES = {"paid": "its oracle paid for", "free": "the paper's free oracle"}


@dataclass(frozen=True, eq=False)
class Verdict:
    """Seconds at each size in ``nodes``, of which the first is the network's own.

    Attributes:
        quantum: For the ``paid`` and the ``free`` oracle, with amplification if that is faster.
        route: The name of the best classical route on this network.
    """

    top: int
    nodes: Floats
    quantum: dict[str, Floats]
    classical: Floats
    every_pair: Floats
    route: str

    @classmethod
    def of(cls, top: int, nodes: int, runs: Sequence[Run], routes: Routes) -> Verdict:
        """Extend each time from this network to larger ones."""
        copies = 2.0 ** np.array(_DOUBLINGS)
        fastest = {
            oracle: min((r for r in runs if r.name.startswith(oracle)), key=lambda r: r.seconds)
            for oracle in _ORACLES
        }
        quantum = {
            oracle: np.array([run.seconds_at(1 << n) for n in _DOUBLINGS])
            for oracle, run in fastest.items()
        }
        best = routes.seconds[routes.best]
        most = max(best, routes.most_seconds_a_node * nodes)
        classical = copies * np.minimum(best * copies, most)
        return cls(
            top, nodes * copies, quantum, classical, routes.every_pair * copies**2, routes.best
        )

    def crossing(self, oracle: str, rival: Floats) -> float | None:
        """The least number of nodes at which the quantum run is as fast as a rival, if any."""
        lag = np.log(self.quantum[oracle] / rival)
        if (lag > 0).all():
            return None
        if (first := int((lag <= 0).argmax())) == 0:
            return float(self.nodes[0])
        around = [first, first - 1]
        return float(np.exp(np.interp(0, lag[around], np.log(self.nodes[around]))))

    def crossings(self, rival: Floats) -> dict[str, float | None]:
        """The crossing under each oracle."""
        return {oracle: self.crossing(oracle, rival) for oracle in _ORACLES}

    def __str__(self) -> str:
        paid, free = (f"{duration(self.quantum[o][0])} with {_ORACLES[o]}" for o in _ORACLES)
        crossings = self.crossings(self.classical)
        future = "never catches up, with either oracle"
        if any(crossings.values()):
            future = ", and ".join(
                f"{self._when(n)} with {_ORACLES[o]}" for o, n in crossings.items()
            )
        return (
            f"To see the top {self.top:,}, a fault-tolerant quantum computer would take {paid} and "
            f"{free}; one classical core takes {duration(self.classical[0])}, by {self.route} "
            f"(estimated). On larger networks like this one, the quantum run {future} "
            "(extrapolated)."
        )

    def _when(self, nodes: float | None) -> str:
        if nodes is None:
            return "never catches up"
        if nodes == self.nodes[0]:
            return "is ahead from the start"
        return f"catches up at {rough_count(nodes)} nodes at the earliest"
