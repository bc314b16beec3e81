"""This module is the ``one-hot`` synthesis: a product formula with one qubit for each node.

The circuit is wide but shallow. The walker is the one qubit that is set, and a link is an XX + YY
rotation, which takes two CX gates. A CZ between the ancilla and a node *reverses* that node: for
ancilla 1, all its links then evolve backward in time. So a link needs no control qubit, as long as
exactly one of its ends is reversed when its turn comes. A sweep follows a colouring of the nodes,
so that each node is reversed once and the links of one colour run in parallel rounds.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from qlp.arrays import Bools, Ints
from qlp.quantum.synthesis.evolution import (
    CircuitSize,
    Evolution,
    SubgraphEvolution,
    register_nodes,
)
from qlp.quantum.synthesis.trotter import ProductFormula, Schedule, Terms, upper_entries

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


class OneHot:
    """The plan of the ``one-hot`` synthesis."""

    one_hot = True

    def __init__(self, evolution: Evolution) -> None:
        max_nodes = None if evolution.max_qubits is None else evolution.max_qubits - 1
        subgraph = SubgraphEvolution.of(evolution, max_nodes)
        self._start, self._class_count = subgraph.start, subgraph.size
        ends, weights = upper_entries(subgraph.hamiltonian)
        colours = _node_colours(subgraph.hamiltonian)
        # The first end, of the lower colour, is the one to reverse.
        ends = np.take_along_axis(ends, np.argsort(colours[ends], axis=1), axis=1)
        by_colour = np.argsort(colours[ends[:, 0]], kind="stable")
        ends, weights = ends[by_colour], weights[by_colour]
        in_order = np.lexsort([_rounds(ends, subgraph.size), colours[ends[:, 0]]])
        self._terms = Terms(ends[in_order], weights[in_order], np.arange(len(weights) + 1))
        equal_costs = np.ones(len(weights), int)
        self._formula = ProductFormula.shortest(subgraph, self._terms).pruned(equal_costs)
        reached = self._formula.reached()
        self._splits = subgraph.splits(reached)

        needed = subgraph.nodes[np.isin(subgraph.classes, reached)]
        self.order: Ints = np.sort(register_nodes(needed, evolution))
        self._qubits = np.searchsorted(self.order, subgraph.nodes)
        self._ancilla = len(self.order)
        self.registers = {"walker": len(self.order), "ancilla": 1}

    @cached_property
    def size(self) -> CircuitSize:
        """The size of the circuit."""
        return self._formula.size(self._count_cx)

    def write(self, circuit: QuantumCircuit) -> Iterator[str]:
        """Append the sweeps, and then the splitting among twins."""
        from qiskit.circuit.library import XXPlusYYGate

        schedule = self._formula.schedule()
        ends = self._qubits[self._terms.ends[schedule.groups]]
        angles = 2 * self._terms.weights[schedule.groups] * schedule.durations
        at_first, before, at_last = self._reversals(schedule)
        # Every qubit starts in a known state, where a CZ is a Z on the ancilla or nothing.
        if at_first[self._start]:
            circuit.z(self._ancilla)
        for name, positions in schedule.by_sweep():
            for position in positions:
                for node in ends[position, before[position]].tolist():
                    circuit.cz(self._ancilla, node)
                u, v = ends[position].tolist()
                if u == v:
                    circuit.crz(angles[position], u, self._ancilla)
                else:
                    circuit.append(XXPlusYYGate(angles[position]), [u, v])
                if position == len(ends) - 1:
                    for node in self._qubits[np.flatnonzero(at_last)].tolist():
                        circuit.cz(self._ancilla, node)
            yield name
        for pair, angle in zip(*self._splits, strict=True):
            circuit.append(XXPlusYYGate(2 * angle), self._qubits[pair].tolist())
        yield "split among twins"

    def _reversals(self, schedule: Schedule) -> tuple[Bools, Bools, Bools]:
        """Find where the CZ gates go, so that only the first end of each link is reversed.

        Returns which nodes are reversed at their first rotation, which ends need a CZ before each
        rotation, and which nodes are still reversed after their last.
        """
        ends = self._terms.ends[schedule.groups]
        visits = np.flatnonzero(np.repeat(ends[:, 0] != ends[:, 1], 2))
        visits = visits[np.argsort(ends.flat[visits], kind="stable")]
        nodes, is_reversed = ends.flat[visits], visits % 2 == 0
        first, last = np.diff(nodes, prepend=-1) != 0, np.diff(nodes, append=-1) != 0

        at_first, at_last = np.zeros((2, self._class_count), dtype=bool)
        at_first[nodes[first]], at_last[nodes[last]] = is_reversed[first], is_reversed[last]
        before = np.zeros(ends.shape, dtype=bool)
        before.flat[visits] = ~first & (is_reversed != np.roll(is_reversed, 1))
        return at_first, before, at_last

    def _count_cx(self, schedule: Schedule) -> int:
        _, before, at_last = self._reversals(schedule)
        rotations = len(schedule.groups) + len(self._splits[1])
        return 2 * rotations + int(before.sum()) + int(at_last.sum())


def _node_colours(hamiltonian: sparse.csr_array) -> Ints:
    """Colour the nodes greedily, from the highest degree down, so that linked nodes differ."""
    colours = np.full(hamiltonian.shape[0], -1)
    bounds = hamiltonian.indptr
    for node in np.argsort(-np.diff(bounds), kind="stable").tolist():
        taken = set(colours[hamiltonian.indices[bounds[node] : bounds[node + 1]]].tolist())
        colours[node] = min(set(range(len(taken) + 1)) - taken)
    return colours


def _rounds(ends: Ints, node_count: int) -> Ints:
    """For each link, the first round in which both its ends are free."""
    busy = [0] * node_count  # Bit r is set if the node is in use in round r.
    rounds = []
    for u, v in ends.tolist():
        taken = busy[u] | busy[v]
        free = ~taken & (taken + 1)
        busy[u] |= free
        busy[v] |= free
        rounds.append(free.bit_length())
    return np.array(rounds, dtype=np.int64)
