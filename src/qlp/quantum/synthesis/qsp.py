"""Qubitisation and quantum signal processing (Low and Chuang).

The oracle loads a node's links into a second register. For any positive vector d,

    |j⟩|0⟩ → |j⟩ (Σₖ √(Hⱼₖ dₖ / α dⱼ) |k⟩ + rest |N⟩),        α = maxⱼ (Hd)ⱼ / dⱼ.

Oracle, swap of the registers and inverse oracle are a block encoding of H/α (Childs 2010). With a
reflection they make a step W whose eigenvalues are exp(±iθ), cos θ = H/α, and rotations of a
signal qubit between steps sum the series exp(−iαt cos θ) = Σₖ (−i)^|k| J_|k|(αt) Wᵏ.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, sparse

from qlp.arrays import Floats, Ints
from qlp.quantum.synthesis.evolution import (
    CircuitSize,
    Evolution,
    bits_for,
    jacobi_anger,
    outcome_probabilities,
)
from qlp.quantum.synthesis.multiplexer import Multiplexer

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# The oracle has about N² angles. Past this they are not computed just to be counted.
MAX_NODES_COUNTED = 1024
POWER_ITERATIONS = 30
TOFFOLI_CX = 6

Complexes = NDArray[np.complexfloating[Any, Any]]


class Qsp:
    """The plan of the ``qsp`` synthesis."""

    one_hot = False

    def __init__(self, evolution: Evolution) -> None:
        self._evolution = evolution
        self._bits = bits = bits_for(evolution.size + 1)
        self.registers = {"walker": bits, "ancilla": 1, "neighbour": bits, "signal": 1}
        self._walker, self._ancilla = list(range(bits)), bits
        self._neighbour, self._signal = list(range(bits + 1, 2 * bits + 1)), 2 * bits + 1
        self.order: Ints = np.arange(evolution.size)
        self._perron, self._norm = _perron(evolution.hamiltonian)
        self._series, self._error = self._shortest_series()

    @cached_property
    def size(self) -> CircuitSize:
        """The size of the circuit."""
        degree, node_count = len(self._series) // 2, self._evolution.size
        counted = node_count <= MAX_NODES_COUNTED
        if counted:
            oracle = sum(multiplexer.cx for multiplexer in self._oracle)
        else:
            oracle = (node_count + 1) * ((1 << self._bits) - 1)
        queries = 2 * degree - 1
        swaps = 2 * degree * (self._bits * (TOFFOLI_CX + 1) + 1)
        reflections = 2 * (degree - 1) << self._bits
        return CircuitSize(
            cx=queries * oracle + swaps + reflections,
            counted=counted,
            error=self._error,
            description=f"degree {degree:,} in H/{self._norm:.3g}",
            queries=queries,
            cx_per_query=oracle,
        )

    def write(self, circuit: QuantumCircuit) -> Iterator[str]:
        """Append W for signal 0 and its inverse for signal 1, in turn, between the rotations.

        Neighbouring steps share their oracle calls. The first reflection would do nothing, and
        what follows the last swap would not touch a measured qubit.
        """
        oracle = circuit.copy_empty_like()
        for level, multiplexer in enumerate(self._oracle):
            *lower, target = self._neighbour[: level + 1]
            multiplexer.write(oracle, oracle.ry, lower + self._walker, target)
        inverse = oracle.inverse()
        reflection = Multiplexer.of(np.pi * (np.arange(1 << self._bits) > 0))

        first, *rotations, _ = qsp_rotations(self._series)
        circuit.unitary(first, self._signal)
        for step, rotation in enumerate(rotations):
            circuit.compose(inverse if step % 2 else oracle, inplace=True)
            yield "oracle†" if step % 2 else "oracle"
            if step % 2:
                reflection.write(circuit, circuit.rz, self._neighbour, self._signal)
                circuit.unitary(rotation, self._signal)
                reflection.write(circuit, circuit.rz, self._neighbour, self._signal)
            else:
                self._swap_around(circuit, rotation)
            yield "reflect" if step % 2 else "exchange"

    def _swap_around(self, circuit: QuantumCircuit, rotation: Complexes) -> None:
        """Z⊗SWAP for signal 0, the rotation, then Z⊗SWAP for signal 1."""

        def inner_swap() -> None:
            circuit.cz(self._signal, self._ancilla)
            for walker, neighbour in zip(self._walker, self._neighbour, strict=True):
                circuit.ccx(self._signal, walker, neighbour)

        circuit.cx(self._neighbour, self._walker)
        circuit.x(self._signal)
        inner_swap()
        circuit.x(self._signal)
        circuit.unitary(rotation, self._signal)
        inner_swap()
        circuit.cx(self._neighbour, self._walker)

    @cached_property
    def _oracle(self) -> list[Multiplexer]:
        """For each neighbour qubit, its rotation given the node and the qubits below."""
        size, perron = self._evolution.size, self._perron
        probabilities = np.zeros((size + 1, 1 << self._bits))
        probabilities[:size, :size] = self._evolution.hamiltonian.toarray() * perron
        probabilities[:size] /= self._norm * perron[:, None]
        probabilities[:, size] = np.maximum(0, 1 - probabilities.sum(axis=1))
        multiplexers = []
        for level in range(self._bits):
            split = np.sqrt(probabilities.reshape(size + 1, -1, 2, 1 << level).sum(axis=1))
            multiplexers.append(Multiplexer.of(2 * np.arctan2(split[:, 1], split[:, 0]).ravel()))
        return multiplexers

    def _shortest_series(self) -> tuple[Complexes, float]:
        """The coefficients of W⁻ᵈ … Wᵈ for the least d that meets the error, and its bound."""
        evolution = self._evolution
        phase = self._norm * evolution.time
        terms = jacobi_anger(phase, phase)
        tails = 2 * np.cumsum(np.abs(terms[::-1]))[::-1]

        scaled = evolution.hamiltonian / self._norm
        previous = evolution.initial_state()
        current = scaled @ previous
        walker = terms[0] * previous
        for degree in range(1, len(terms) - 1):
            walker = walker + 2 * terms[degree] * current
            previous, current = current, 2 * (scaled @ current) - previous
            if degree + 1 < phase:
                continue
            series = np.concatenate([terms[degree:0:-1], terms[: degree + 1]])
            # A gap below 1 as wide as the ripples keeps the rotations accurate.
            gap = max(tails[degree + 1] / 4, evolution.error / 100)
            scale = 1 / (np.abs(on_unit_circle(series)).max() * (1 + gap))
            # What the scale loses leaves the block, and may be measured as any outcome.
            error = evolution.distance(outcome_probabilities(scale * walker))
            if error <= evolution.error:
                return scale * series, error
        raise AssertionError("The series is exact to round-off before its terms run out.")


def _perron(hamiltonian: sparse.csr_array) -> tuple[Floats, float]:
    """The vector d and its α, which nears the spectral radius as d nears the Perron vector."""
    # The shift keeps d positive, and damps the swing between the sides of a bipartite network.
    shift = math.sqrt(hamiltonian.power(2).sum(axis=1).max()) / 2
    perron = np.ones(hamiltonian.shape[0])
    for _ in range(POWER_ITERATIONS):
        perron += hamiltonian @ perron / shift
        perron /= perron.max()
    return perron, float((hamiltonian @ perron / perron).max())


def on_unit_circle(polynomial: Complexes) -> Complexes:
    """The values at enough points of the unit circle to resolve every ripple."""
    return np.asarray(fft.fft(polynomial, fft.next_fast_len(256 * len(polynomial))))


def qsp_rotations(polynomial: Complexes) -> list[Complexes]:
    """R_0 … R_d, for coefficients from the constant up.

    >>> first, second = qsp_rotations(np.array([0.3, 0.4j]))
    >>> complex((second @ np.diag([1j, 1]) @ first)[0, 0].round(9)) == -0.1
    True
    """
    column = np.stack([polynomial, _complement(polynomial)])
    rotations = []
    while column.shape[1] > 1:
        # Undoing the right rotation leaves z times a polynomial above, and a shorter one below.
        p, q = column[:, 0] / np.linalg.norm(column[:, 0])
        rotations.append(np.array([[q.conj(), p], [-p.conj(), q]]))
        upper, lower = rotations[-1].conj().T @ column
        column = np.stack([upper[1:], lower[:-1]])
    p, q = column[:, 0] / np.linalg.norm(column)
    return [np.array([[p, -q.conj()], [q, p.conj()]]), *reversed(rotations)]


def _complement(polynomial: Complexes) -> Complexes:
    """The Q with |P|² + |Q|² = 1 and no root inside the circle, which keeps the peeling stable."""
    cepstrum = fft.ifft(np.log1p(-(np.abs(on_unit_circle(polynomial)) ** 2)))
    cepstrum[0] /= 2
    cepstrum[len(cepstrum) // 2 :] = 0
    return np.asarray(fft.ifft(np.exp(fft.fft(cepstrum)))[: len(polynomial)])
