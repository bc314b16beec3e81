"""This module is the ``product`` synthesis: a product formula on ⌈log₂N⌉ + 1 qubits.

Each node has a binary label, and the *mask* of a link is the XOR of the labels of its ends. Links
with the same mask share no node, so they form one group of the formula. The *pivot* is the mask's
highest bit. CX gates from the pivot to the mask's other bits make the ends of each link differ in
the pivot alone, and a CZ between the pivot and the ancilla sets the direction of time. After this
change of basis, called the group's *frame*, the whole group is one X rotation of the pivot,
multiplexed on the other bits. So the labels are chosen to make the masks few.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from qlp.arrays import Floats, Ints
from qlp.compiling import kernel
from qlp.quantum.synthesis.evolution import (
    CircuitSize,
    Evolution,
    SubgraphEvolution,
    bits_for,
    register_nodes,
)
from qlp.quantum.synthesis.multiplexer import Multiplexer, set_bits
from qlp.quantum.synthesis.trotter import ProductFormula, Schedule, Terms, upper_entries

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# Qiskit's rotation with k controls takes exactly 16k − 24 CX gates only from 8 controls on. Smaller
# registers always use a multiplexer, so that the count of CX gates stays exact.
_MAX_BITS_ALWAYS_MULTIPLEXED = 8

# Larger subgraphs keep their labels, since most of their links get a gate of their own anyway.
MAX_NODES_RELABELLED = 512
# This bounds the work of annealing. It is a judgement that trades planning time for fewer gates.
MAX_LINK_VISITS = 2_000_000


class Product:
    """The plan of the ``product`` synthesis."""

    one_hot = False

    def __init__(self, evolution: Evolution) -> None:
        max_bits = evolution.max_qubits and min(evolution.max_qubits - 1, evolution.size)
        subgraph = SubgraphEvolution.of(evolution, max_bits and 1 << max_bits)
        every_mask = np.arange(1 << bits_for(subgraph.size))
        costs = _pattern_counts(every_mask, subgraph.size) + np.bitwise_count(every_mask)
        # Merged twins are empty until the end, so they take labels that no multiplexer must cover.
        labels = np.arange(len(subgraph.nodes))
        labels[: subgraph.size] = mask_sharing_labels(subgraph.hamiltonian, costs.astype(float))
        self.order: Ints = register_nodes(subgraph.nodes[np.argsort(labels)], evolution)
        self._ancilla = max(1, bits_for(len(self.order)))
        self.registers = {"walker": self._ancilla, "ancilla": 1}

        ends, weights = upper_entries(subgraph.hamiltonian)
        masks = labels[ends[:, 0]] ^ labels[ends[:, 1]]
        # In Gray-code order the frame of one mask is few gates from that of the next.
        gray_rank = np.argsort(every_mask ^ (every_mask >> 1))
        by_mask = np.argsort(gray_rank[masks], kind="stable")
        starts = np.flatnonzero(np.diff(masks[by_mask], prepend=-1))
        terms = Terms(ends[by_mask], weights[by_mask], np.append(starts, len(masks)))
        self._links = _Rotations(replace(terms, ends=labels[terms.ends]), subgraph.size)
        costs = self._links.cx + np.bitwise_count(self._links.masks) + 1
        self._formula = ProductFormula.shortest(subgraph, terms).pruned(costs)
        pairs, angles = subgraph.splits(self._formula.reached())
        splits = Terms(labels[pairs], angles, np.arange(len(angles) + 1))
        self._splits = _Rotations(splits, len(labels))

    @cached_property
    def size(self) -> CircuitSize:
        """The size of the circuit."""
        return self._formula.size(self._count_cx)

    def write(self, circuit: QuantumCircuit) -> Iterator[str]:
        """Append the sweeps, and then the splitting among twins."""
        schedule = self._formula.schedule()
        pivots, frames = (row.tolist() for row in self._frames(schedule))
        runs = len(schedule.groups)

        def change_frame(step: int) -> None:
            # Gates on the same pivot commute, so those that both frames share need not be undone.
            old, new = frames[step : step + 2]
            changes = (0, old ^ new) if pivots[step] == pivots[step + 1] else (old, new)
            for pivot, change in zip(pivots[step : step + 2], changes, strict=True):
                for bit in set_bits(change):
                    if bit == pivot:
                        circuit.cz(self._ancilla, pivot)
                    else:
                        circuit.cx(pivot, bit)

        change_frame(0)
        for name, positions in schedule.by_sweep():
            for run in positions:
                group, scale = int(schedule.groups[run]), 2 * float(schedule.durations[run])
                self._links.write(circuit, group, scale, self._ancilla)
                change_frame(run + 1)
            yield name
        for split in range(len(self._splits.masks)):
            self._splits.write(circuit, split, 2, self._ancilla)
            change_frame(runs + split + 1)
        yield "split among twins"

    def _frames(self, schedule: Schedule) -> tuple[Ints, Ints]:
        """The pivot and the frame of each rotation, with the empty frame before and after them all.

        A frame is a bit mask: the pivot's own bit stands for the CZ, and any other for a CX.
        """
        masks = np.pad(np.append(self._links.masks[schedule.groups], self._splits.masks), 1)
        pivots = np.frexp(masks)[1].astype(np.int64) - 1
        # A split must keep the parity, so its frame has no CZ.
        splits = slice(1 + len(schedule.groups), -1)
        masks[splits] ^= 1 << pivots[splits]
        return pivots, masks

    def _count_cx(self, schedule: Schedule) -> int:
        pivots, frames = self._frames(schedule)
        old, new = frames[:-1], frames[1:]
        undo_and_redo = np.bitwise_count(old) + np.bitwise_count(new)
        changes = np.where(np.diff(pivots) == 0, np.bitwise_count(old ^ new), undo_and_redo)
        rotations = self._links.cx[schedule.groups].sum() + self._splits.cx.sum()
        return int(rotations) + int(changes.sum())


class _Rotations:
    """The gates that evolve each group of terms, once the circuit is in that group's frame.

    The ends of the terms are given as labels, all below ``size``.
    """

    def __init__(self, terms: Terms, size: int) -> None:
        self._terms, self._bits = terms, bits_for(size)
        self.masks = np.bitwise_xor(*terms.ends[terms.bounds[:-1]].T)
        # A group is a multi-controlled rotation for each link, unless a multiplexer is cheaper.
        self.cx = np.diff(terms.bounds) * (16 * (self._bits - (self.masks > 0)) - 24)
        counts = _pattern_counts(self.masks, size)
        chosen = (counts <= self.cx) | (self._bits <= _MAX_BITS_ALWAYS_MULTIPLEXED)
        self._multiplexers = {}
        for group in np.flatnonzero(chosen).tolist():
            patterns, weights = self._patterns(group)
            angles = np.zeros(counts[group])
            angles[patterns] = weights
            self._multiplexers[group] = Multiplexer.of(angles)
            self.cx[group] = self._multiplexers[group].cx

    def write(self, circuit: QuantumCircuit, group: int, scale: float, ancilla: int) -> None:
        mask = int(self.masks[group])
        # Self-loops have mask 0: they turn the ancilla about Z.
        target = mask.bit_length() - 1 if mask else ancilla
        controls = [bit for bit in range(self._bits) if bit != target]
        if mask:
            circuit.h(target)
        if group in self._multiplexers:
            self._multiplexers[group].write(circuit, circuit.rz, controls, target, scale)
        else:
            for pattern, weight in zip(*self._patterns(group), strict=True):
                zeros = [qubit for bit, qubit in enumerate(controls) if not pattern >> bit & 1]
                for qubit in zeros:
                    circuit.x(qubit)
                circuit.mcrz(scale * weight, controls, target)
                for qubit in zeros:
                    circuit.x(qubit)
        if mask:
            circuit.h(target)

    def _patterns(self, group: int) -> tuple[Ints, Floats]:
        """For each link of a group, the value of the controls that selects it, and its weight."""
        terms = slice(*self._terms.bounds[group : group + 2])
        lower = self._terms.ends[terms].min(axis=1)
        pivot = _pivot_values(self.masks[group], self._bits)
        return lower // (2 * pivot) * pivot + lower % pivot, self._terms.weights[terms]


def _pattern_counts(masks: Ints, size: int) -> Ints:
    """How many values the controls can hold: the labels that have the pivot clear."""
    pivots = _pivot_values(masks, bits_for(size))
    whole, rest = np.divmod(size, 2 * pivots)
    return np.asarray(whole * pivots + np.minimum(rest, pivots))


def _pivot_values(masks: Ints, bits: int) -> Ints:
    """The highest power of two in each mask. Mask 0 has its pivot past the register."""
    _, lengths = np.frexp(masks)
    return np.asarray(1 << np.where(masks > 0, lengths - 1, bits).astype(np.int64))


def mask_sharing_labels(hamiltonian: sparse.csr_array, mask_costs: Floats) -> Ints:
    """Label the nodes 0 … N − 1 so that the links use few distinct XOR masks.

    The search is simulated annealing from a fixed seed, so a network always gets the same labels.

    Args:
        hamiltonian: The network's links.
        mask_costs: The cost in gates of using each mask at all.
    """
    size = hamiltonian.shape[0]
    labels = np.arange(size)
    if not 1 < size <= MAX_NODES_RELABELLED:
        return labels
    moves = min(100 * size**2, MAX_LINK_VISITS * size // hamiltonian.nnz)
    random = np.random.default_rng(0)
    pairs = random.integers(size, size=(moves, 2))
    temperatures = np.geomspace(0.3, 0.01, moves) * mask_costs.mean()
    thresholds = temperatures * random.exponential(size=moves)
    entries = hamiltonian.tocoo()
    uses = np.bincount(entries.row ^ entries.col, minlength=1 << bits_for(size)) // 2
    _anneal(labels, uses, hamiltonian.indptr, hamiltonian.indices, mask_costs, pairs, thresholds)
    return labels


@kernel
def _anneal(
    labels: Ints,
    uses: Ints,
    indptr: Ints,
    indices: Ints,
    mask_costs: Floats,
    pairs: Ints,
    thresholds: Floats,
) -> None:
    """Try swapping the labels of each pair, and undo a swap that costs more than its threshold.

    ``uses`` counts the links of each mask, and is kept up to date.
    """

    def swap(a: Any, b: Any) -> float:
        cost_change = 0.0
        for node, other in ((a, b), (b, a)):
            for neighbour in indices[indptr[node] : indptr[node + 1]]:
                if neighbour != a and neighbour != b:
                    old, new = labels[node] ^ labels[neighbour], labels[other] ^ labels[neighbour]
                    # The n-th link of a mask pays 1/n of its cost. That rewards moving a link
                    # out of a rare mask even if the mask is still in use afterwards.
                    cost_change -= mask_costs[old] / uses[old]
                    uses[old] -= 1
                    uses[new] += 1
                    cost_change += mask_costs[new] / uses[new]
        labels[a], labels[b] = labels[b], labels[a]
        return cost_change

    for move in range(len(pairs)):
        a, b = pairs[move, 0], pairs[move, 1]
        if swap(a, b) > thresholds[move]:
            swap(a, b)
