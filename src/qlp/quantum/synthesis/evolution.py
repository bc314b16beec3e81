"""This module defines what every synthesis takes (an evolution) and gives (a plan).

It also solves the walk classically, which is how a synthesis checks its error, and reduces an
evolution to the subgraph that the walker visits.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from scipy import sparse, special
from scipy.sparse import csgraph

from qlp.arrays import Floats, Ints
from qlp.errors import QlpError

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# Leaving nodes out usually takes half of the allowed error, and nearly all if qubits are short.
# Both are judgements: what truncation takes, the product formula must make up with more gates.
_USUAL_TRUNCATION_SHARE, _MAX_TRUNCATION_SHARE = 0.5, 0.95
# Nodes are ranked by their probability at these fractions of the time, so that a node which the
# walker only passes through counts too. The last must be the whole time.
_SAMPLE_TIMES = np.arange(1, 5) / 4
# A subgraph that is too small grows by this factor, which trades planning time for spare nodes.
_GROWTH = 1.1


@dataclass(frozen=True, eq=False)
class Evolution:
    """The state exp(−it X⊗H)|0⟩|start⟩, to be measured to within a total variation distance.

    Hadamard gates on the ancilla turn X⊗H into Z⊗H, which is the paper's walk forward in time for
    ancilla 0 and backward for ancilla 1.

    Attributes:
        error: The total variation distance that the measured distribution may have.
        max_qubits: A limit on the qubits. If there is one, the register may leave nodes out.
    """

    hamiltonian: sparse.csr_array
    time: float
    start: int
    error: float
    max_qubits: int | None = None

    @property
    def size(self) -> int:
        """The number of nodes."""
        return int(self.hamiltonian.shape[0])

    def initial_state(self) -> Floats:
        """The basis vector of the start node."""
        walker = np.zeros(self.size)
        walker[self.start] = 1
        return walker

    @cached_property
    def exact(self) -> Floats:
        """The exact probability of each outcome, by parity and node, to measure errors against."""
        (state,) = propagate(self.hamiltonian, self.start, np.array([self.time]))
        return outcome_probabilities(state)

    def distance(self, probabilities: Floats) -> float:
        """The total variation distance from the exact outcome. Missing probability counts as wrong.

        >>> still = Evolution(sparse.csr_array([[0.0, 1], [1, 0]]), time=0, start=0, error=0.01)
        >>> still.distance(np.array([[0.5, 0], [0, 0.25]]))
        0.5
        """
        missing = max(0.0, 1 - float(probabilities.sum()))
        return (float(np.abs(probabilities - self.exact).sum()) + missing) / 2


def propagate(hamiltonian: sparse.csr_array, start: int, times: Floats) -> Any:
    """exp(−iHt)|start⟩ for each time, by a Chebyshev series. H has no negative entry."""
    guess = np.sqrt(hamiltonian.sum(axis=1))
    linked = guess > 0
    # The Collatz-Wielandt formula bounds the spectral radius from any positive vector.
    radius = float(((hamiltonian @ guess)[linked] / guess[linked]).max()) if linked.any() else 1.0
    terms = np.stack([jacobi_anger(radius * time, radius * times.max()) for time in times])
    previous = (np.arange(len(guess)) == start).astype(float)
    current = hamiltonian @ previous / radius
    walkers = terms[:, :1] * previous
    for term in terms.T[1:]:
        walkers += 2 * term[:, None] * current
        previous, current = current, hamiltonian @ current * (2 / radius) - previous
    return walkers


def jacobi_anger(phase: float, longest: float) -> Any:
    """The coefficients (−i)ᵏ Jₖ(phase) of the Jacobi-Anger expansion of exp(−i·phase·x).

    There are enough for a phase of ``longest``: past k = phase, the terms fall to round-off within
    a multiple of its cube root.
    """
    orders = np.arange(math.ceil(longest + 12 * longest ** (1 / 3)) + 12)
    return (-1j) ** (orders % 4) * special.jv(orders, phase)


def outcome_probabilities(walker: Floats) -> Floats:
    """Outcome probabilities from exp(−iHt)|start⟩, whose two parts are cos(Ht) and −sin(Ht)."""
    return np.stack([walker.real, walker.imag]) ** 2


def bits_for(count: int) -> int:
    """⌈log₂ count⌉, the qubits that tell ``count`` states apart."""
    return (count - 1).bit_length()


@dataclass(frozen=True)
class CircuitSize:
    """How large a circuit is.

    Attributes:
        cx: CX gates, with any qubit able to reach any other.
        counted: Whether ``cx`` was counted from the plan, and not estimated.
        error: A bound on the total variation distance, or None where none was computed.
        description: The choice that meets the error, in words.
        queries: Calls of the oracle that holds the network, for a synthesis that has one.
        cx_per_query: The CX gates of one call.
    """

    cx: int
    counted: bool
    error: float | None
    description: str
    queries: int | None = None
    cx_per_query: int | None = None


class Plan(Protocol):
    """A circuit that is decided but not yet written out.

    Attributes:
        registers: The qubits of each register, in order: ``walker``, ``ancilla``, then any others.
        order: The node at each value of the walker register, or at each qubit if ``one_hot``.
    """

    registers: dict[str, int]
    order: Ints
    one_hot: bool

    def __init__(self, evolution: Evolution) -> None: ...

    @property
    def size(self) -> CircuitSize: ...

    def write(self, circuit: QuantumCircuit) -> Iterator[str]:
        """Append exp(−it Z⊗H) to a circuit, and yield the name of each stage as it ends."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SubgraphEvolution(Evolution):
    """An evolution reduced to the nodes that the walker visits most, with twins merged.

    Twins are nodes with the same neighbours and proportional weights. A walker that starts
    elsewhere always has their amplitudes in that proportion, so one node can stand for the whole
    class until the end of the circuit. ``hamiltonian`` and ``start`` therefore refer to classes,
    while errors are still measured against the walk on the whole network.

    Attributes:
        nodes: Positions in the network: one node of each class, in order, and then the others.
        classes: The class of each of these nodes.
        shares: The share that each has of the probability of its class.
        target: The exact probability of each on the whole network, by parity.
    """

    nodes: Ints
    classes: Ints
    shares: Floats
    target: Floats

    @classmethod
    def of(cls, whole: Evolution, max_nodes: int | None) -> SubgraphEvolution:
        """Keep the nodes where the walker spends most time, until the truncation error is small."""
        states = propagate(whole.hamiltonian, whole.start, whole.time * _SAMPLE_TIMES)
        presence = outcome_probabilities(states)
        exact, importance = presence[:, -1], presence.sum(axis=(0, 1))
        importance[whole.start] = np.inf
        # Rounding to single precision keeps the ties between nodes that symmetry makes equal.
        ranking = np.argsort(-importance.astype(np.float32), kind="stable")
        most = min(whole.size, max_nodes or whole.size)
        enough = whole.error * _USUAL_TRUNCATION_SHARE
        outside = 1 - np.cumsum(exact.sum(axis=0)[ranking])
        count = min(most, 1 + int((outside > enough).sum()))
        subgraph = cls._restricted_to(whole, ranking[:count], exact)
        while subgraph.truncation_error > enough and count < most:
            count = min(most, math.ceil(count * _GROWTH))
            subgraph = cls._restricted_to(whole, ranking[:count], exact)
        if subgraph.truncation_error > whole.error * _MAX_TRUNCATION_SHARE:
            least = math.ceil(subgraph.truncation_error / _MAX_TRUNCATION_SHARE * 1000) / 1000
            remedy = f"Give `error={least:g}`, " if least < 1 else "Choose another start node, "
            raise QlpError(
                f"The walker spreads too far for the {whole.max_qubits:,} qubits at hand: the "
                f"{most:,} nodes that they hold leave an error of "
                f"{subgraph.truncation_error:.2g}. {remedy}a shorter time or more qubits."
            )
        return subgraph

    @classmethod
    def _restricted_to(cls, whole: Evolution, chosen: Ints, exact: Floats) -> SubgraphEvolution:
        """The evolution on those chosen nodes that stay connected to the start node."""
        chosen = np.sort(chosen)
        start = int(np.searchsorted(chosen, whole.start))
        _, components = csgraph.connected_components(whole.hamiltonian[chosen][:, chosen])
        chosen = chosen[components == components[start]]
        start = int(np.searchsorted(chosen, whole.start))
        links = whole.hamiltonian[chosen][:, chosen].sorted_indices()

        classes, shares = _twins(links, start)
        merge = sparse.csr_array((np.sqrt(shares), (np.arange(len(chosen)), classes)))
        _, firsts = np.unique(classes, return_index=True)
        others = np.setdiff1d(np.arange(len(chosen)), firsts)
        order = np.concatenate([firsts, others[np.argsort(classes[others], kind="stable")]])
        return cls(
            sparse.csr_array(merge.T @ links @ merge),
            whole.time,
            int(classes[start]),
            whole.error,
            nodes=chosen[order],
            classes=classes[order],
            shares=shares[order],
            target=exact[:, chosen[order]],
        )

    def distance(self, probabilities: Floats) -> float:
        """The total variation distance over all nodes, given the probabilities of the classes."""
        inside = np.abs(probabilities[:, self.classes] * self.shares - self.target).sum()
        return float(inside + max(0.0, 1 - self.target.sum())) / 2

    @property
    def truncation_error(self) -> float:
        """The error that leaving nodes out causes, even with an exact evolution on the rest."""
        return self.distance(self.exact)

    def splits(self, reached: Ints) -> tuple[Ints, Floats]:
        """The rotations that share the amplitude of each reached class among its twins.

        Each twin keeps its share and passes the rest to the next. Returns the two ends of each
        rotation, as indices into ``nodes``, and its angle.
        """
        ends: list[tuple[int, int]] = []
        angles: list[float] = []
        by_class = np.argsort(self.classes, kind="stable")
        for members in np.split(by_class, np.flatnonzero(np.diff(self.classes[by_class])) + 1):
            if len(members) > 1 and members[0] in reached:
                left = np.cumsum(self.shares[members][::-1])[::-1]
                ends += pairwise(members)
                angles += np.arcsin(np.sqrt(left[1:] / left[:-1])).tolist()
        return np.array(ends, dtype=np.int64).reshape(-1, 2), np.array(angles)


def register_nodes(nodes: Ints, whole: Evolution) -> Ints:
    """The nodes that the register encodes: those given, and all others if qubits are unlimited."""
    if whole.max_qubits is not None:
        return nodes
    return np.concatenate([nodes, np.setdiff1d(np.arange(whole.size), nodes)])


def _twins(links: sparse.csr_array, start: int) -> tuple[Ints, Floats]:
    """Group the nodes into classes of twins. Returns each node's class and its share of it.

    Twins are found as equal rows of H after normalising. The start node and nodes with a self-loop
    or no link are never merged.
    """
    squares = links.power(2).sum(axis=1)
    alone = (links.diagonal() != 0) | (squares == 0)
    alone[start] = True
    squares[alone] = 1
    directions = (links.data / np.repeat(np.sqrt(squares), np.diff(links.indptr))).round(13)
    numbers: dict[object, int] = {}
    classes = np.empty(len(squares), dtype=np.int64)
    for node in range(len(squares)):
        row = slice(*links.indptr[node : node + 2])
        key = node if alone[node] else (links.indices[row].tobytes(), directions[row].tobytes())
        classes[node] = numbers.setdefault(key, len(numbers))
    return classes, squares / np.bincount(classes, squares)[classes]
