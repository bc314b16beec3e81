"""This module is the ``qsp`` synthesis: qubitisation and signal processing (Low and Chuang).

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

# The oracle has about N² angles, a million at this size. Past it, its gates are estimated instead.
MAX_NODES_COUNTED = 1024
# Any number of iterations gives a valid α. More bring it nearer the spectral radius, and so shorten
# the series; this number is a judgement.
POWER_ITERATIONS = 30
# The standard decomposition of a Toffoli gate has this many CX gates.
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
        self._perron, self._norm = _perron_vector(evolution.hamiltonian)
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
        """Append Z⊗SWAP controlled on signal 0, then the rotation, then Z⊗SWAP on signal 1."""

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
        """The state preparation: a multiplexed Y rotation for each qubit of the neighbour register.

        Each is controlled by the walker's node and by the neighbour qubits below it.
        """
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
            # The rotations are accurate only if |P| stays below 1 by about the truncation error.
            gap = max(tails[degree + 1] / 4, evolution.error / 100)
            scale = 1 / (np.abs(on_unit_circle(series)).max() * (1 + gap))
            # The probability lost by scaling leaves the encoded block, so it counts as error.
            error = evolution.distance(outcome_probabilities(scale * walker))
            if error <= evolution.error:
                return scale * series, error
        raise AssertionError("The series is exact to round-off before its terms run out.")


def _perron_vector(hamiltonian: sparse.csr_array) -> tuple[Floats, float]:
    """Approximate the Perron vector d by power iteration. Returns d and its α."""
    # The shift keeps d positive, and damps the swing between the sides of a bipartite network.
    shift = math.sqrt(hamiltonian.power(2).sum(axis=1).max()) / 2
    perron = np.ones(hamiltonian.shape[0])
    for _ in range(POWER_ITERATIONS):
        perron += hamiltonian @ perron / shift
        perron /= perron.max()
    return perron, float((hamiltonian @ perron / perron).max())


def on_unit_circle(polynomial: Complexes) -> Complexes:
    """Evaluate a polynomial on the unit circle, at 256 points or more for each coefficient."""
    return np.asarray(fft.fft(polynomial, fft.next_fast_len(256 * len(polynomial))))


def qsp_rotations(polynomial: Complexes) -> list[Complexes]:
    """Find the rotations R_0 … R_d with which signal processing applies a polynomial P.

    The coefficients are given from the constant up. If |P| < 1 on the unit circle, P(z) is the top
    left entry of R_d · diag(z, 1) · R_(d−1) ⋯ diag(z, 1) · R_0 (Motlagh and Wiebe 2024).

    No library is used because a walk needs |P| within the error of 1. The cost of nlft-qsp grows as
    one over that gap, and pyqsp and qsppack solve only for real polynomials of one parity.

    >>> first, second = qsp_rotations(np.array([0.3, 0.4j]))
    >>> complex((second @ np.diag([1j, 1]) @ first)[0, 0].round(9)) == -0.1
    True
    """
    column = np.stack([polynomial, _complement(polynomial)])
    rotations = []
    while column.shape[1] > 1:
        # Undoing the last rotation makes the upper polynomial divisible by z and lowers the
        # degree of the other, so each pass strips off one layer.
        p, q = column[:, 0] / np.linalg.norm(column[:, 0])
        rotations.append(np.array([[q.conj(), p], [-p.conj(), q]]))
        upper, lower = rotations[-1].conj().T @ column
        column = np.stack([upper[1:], lower[:-1]])
    p, q = column[:, 0] / np.linalg.norm(column)
    return [np.array([[p, -q.conj()], [q, p.conj()]]), *reversed(rotations)]


def _complement(polynomial: Complexes) -> Complexes:
    """The complementary polynomial Q, with |P|² + |Q|² = 1 on the unit circle.

    The cepstrum gives the Q that has no root inside the circle, for which layer stripping is
    stable.
    """
    cepstrum = fft.ifft(np.log1p(-(np.abs(on_unit_circle(polynomial)) ** 2)))
    cepstrum[0] /= 2
    cepstrum[len(cepstrum) // 2 :] = 0
    return np.asarray(fft.ifft(np.exp(fft.fft(cepstrum)))[: len(polynomial)])
