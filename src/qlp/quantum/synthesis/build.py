"""This module lists the syntheses, and writes a plan out as a complete Qiskit circuit.

The circuit prepares the start node, applies the plan's gates between two Hadamard gates on the
ancilla, and measures. The ``dense`` synthesis is here too, since Qiskit does all its work.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import linalg

from qlp.arrays import Ints
from qlp.errors import QlpError, did_you_mean, import_extra
from qlp.quantum.synthesis.evolution import CircuitSize, Evolution, Plan, bits_for
from qlp.quantum.synthesis.multiplexer import set_bits
from qlp.quantum.synthesis.one_hot import OneHot
from qlp.quantum.synthesis.product import Product
from qlp.quantum.synthesis.qsp import Qsp

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# These syntheses use only the nodes near the start node, so a large network does not rule them out.
LOCAL_SYNTHESES = ("product", "one-hot")
# No larger circuit is written out. This is a judgement that bounds Qiskit's time and memory.
MAX_CX = 500_000
# A smaller error is refused. This is a judgement that keeps it well clear of round-off.
MIN_ERROR = 1e-8
# A drawing has room for this many boxes: the first two stages, the last two, and all the rest.
MAX_STAGES = 5
IDEAL_BACKEND_HINT = "Sampling with `backend='ideal'` gives the exact statistics without a circuit."


class Dense:
    """The plan of the ``dense`` synthesis: Qiskit's decomposition of the exact unitary.

    A classical computer solves the walk first, so this is a reference and no quantum algorithm.
    """

    one_hot = False

    def __init__(self, evolution: Evolution) -> None:
        self._evolution = evolution
        self._bits = bits_for(evolution.size)
        self.registers = {"walker": self._bits, "ancilla": 1}
        self.order: Ints = np.arange(evolution.size)

    @property
    def size(self) -> CircuitSize:
        """Qiskit's CX count for a unitary of two blocks on n qubits is 25/24 · 4ⁿ − 2ⁿ⁺¹ + 4/3."""
        states = 1 << self._bits
        cx = round((25 * states**2 - 48 * states + 32) / 24)
        description = "reference, solved classically"
        return CircuitSize(cx, counted=False, error=None, description=description)

    def write(self, circuit: QuantumCircuit) -> Iterator[str]:
        """Append the unitary."""
        padding = (1 << self._bits) - self._evolution.size
        hamiltonian = np.pad(self._evolution.hamiltonian.toarray(), (0, padding))
        forward = linalg.expm(-1j * self._evolution.time * hamiltonian)
        circuit.unitary(linalg.block_diag(forward, forward.conj()), circuit.qubits)
        yield "exact unitary"


SYNTHESES: dict[str, type[Plan]] = {
    "product": Product,
    "qsp": Qsp,
    "one-hot": OneHot,
    "dense": Dense,
}


class Stage(NamedTuple):
    """A part of the walk: its name, the registers that it acts on, and its CX gates."""

    name: str
    registers: tuple[str, ...]
    cx: int


@dataclass(frozen=True)
class BuiltCircuit:
    """A plan that has been written out.

    Attributes:
        gates: The circuit in ``cx`` and ``u`` gates.
        logical: The circuit in the gates that the plan wrote.
        one_hot: Whether each node has a qubit of its own.
        spans: The name of each stage, and where it begins and ends in ``logical``.
    """

    gates: QuantumCircuit
    logical: QuantumCircuit
    one_hot: bool
    spans: list[tuple[str, int, int]]

    def stages(self) -> list[Stage]:
        """The stages of the walk, with those in the middle of a long one taken together."""
        spans = self.spans
        if len(spans) > MAX_STAGES:
            rest = spans[2:-2]
            spans = [*spans[:2], (f"{len(rest):,} more", rest[0][1], rest[-1][2]), *spans[-2:]]
        stages = []
        for name, begin, end in spans:
            part = self.logical.copy_empty_like()
            part.data = self.logical.data[begin:end]
            used = {qubit for step in part.data for qubit in step.qubits}
            registers = tuple(r.name for r in part.qregs if not used.isdisjoint(r))
            stages.append(Stage(name, registers, _in_cx_and_u(part).count_ops().get("cx", 0)))
        return stages


def check_choices(synthesis: str, error: float) -> None:
    """Refuse an unknown synthesis, or an error outside the range that can be met."""
    if synthesis not in SYNTHESES:
        hint = did_you_mean(str(synthesis), SYNTHESES) or f" Choose from {', '.join(SYNTHESES)}."
        raise QlpError(f"There is no synthesis {synthesis!r}.{hint}")
    if not (isinstance(error, numbers.Real) and MIN_ERROR <= error < 1):
        raise QlpError(
            f"`error` is a total variation distance: it must be at least {MIN_ERROR:g} "
            f"and below 1, such as 0.01, not {error!r}."
        )


def buildable_plan(synthesis: str, evolution: Evolution) -> Plan:
    """The plan of a circuit, unless it is too large to write out or for the qubits at hand."""
    links = evolution.hamiltonian.nnz // 2
    if synthesis not in LOCAL_SYNTHESES and links > MAX_CX // 2:
        # Even planning would take a while, and the leanest synthesis spends two CX on a link.
        size = f"{2 * links:,} CX gates or more just to cross its {links:,} links once"
    else:
        plan = SYNTHESES[synthesis](evolution)
        if qubit_count(plan) > (evolution.max_qubits or math.inf):
            raise QlpError(
                f"The {synthesis} circuit needs {qubit_count(plan):,} qubits, and there are "
                f"{evolution.max_qubits:,} at hand. `synthesis='product'` needs the fewest."
            )
        if plan.size.cx <= MAX_CX:
            return plan
        about = "at least " if evolution.time == 0 else "" if plan.size.counted else "about "
        size = f"{qubit_count(plan):,} qubits and {about}{plan.size.cx:,} CX gates"
    raise QlpError(
        f"The {synthesis} circuit of these {evolution.size:,} nodes would need {size}; the limit "
        f"is {MAX_CX:,} CX. {IDEAL_BACKEND_HINT} `qlp resources` gives the cost of each synthesis."
    )


def qubit_count(plan: Plan) -> int:
    """The qubits of all the registers."""
    return sum(plan.registers.values())


def build(plan: Plan, start: int) -> BuiltCircuit:
    """Write out a plan. The outcome is measured into the bit registers ``parity`` and ``node``."""
    qiskit = import_extra("qiskit", "quantum")
    quantum = [qiskit.QuantumRegister(size, name) for name, size in plan.registers.items()]
    walker, ancilla, *_ = quantum
    parity = qiskit.ClassicalRegister(1, "parity")
    node = qiskit.ClassicalRegister(walker.size, "node")

    circuit = qiskit.QuantumCircuit(*quantum, parity, node, name="qlp")
    place = int(np.flatnonzero(plan.order == start)[0])
    for qubit in [place] if plan.one_hot else set_bits(place):
        circuit.x(walker[qubit])
    circuit.h(ancilla)
    spans, written = [], len(circuit)
    for name in plan.write(circuit):
        if len(circuit) > written:
            spans.append((name, written, len(circuit)))
        written = len(circuit)
    circuit.h(ancilla)
    circuit.measure(ancilla, parity)
    circuit.measure(walker, node)
    return BuiltCircuit(_in_cx_and_u(circuit), circuit, plan.one_hot, spans)


def two_qubit_depth(circuit: QuantumCircuit) -> int:
    """The number of layers of two-qubit gates."""
    return int(circuit.depth(lambda step: len(step.qubits) > 1 and step.name != "barrier"))


def _in_cx_and_u(circuit: QuantumCircuit) -> QuantumCircuit:
    # Higher optimisation levels drop gates near the identity, which would break the error bound.
    return import_extra("qiskit", "quantum").transpile(
        circuit, basis_gates=["cx", "u"], optimization_level=1, seed_transpiler=0
    )
