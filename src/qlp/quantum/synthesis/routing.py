"""This module transpiles a circuit for the couplings and the native gates of a device.

A general swap takes three CX. In ``one-hot`` at most one walker qubit is set, so nearly every swap
can be a fermionic one, which takes two, and takes none beside a rotation of the same two qubits.
"""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import networkx as nx

from qlp.errors import QlpError, did_you_mean, import_extra
from qlp.quantum.synthesis.build import BuiltCircuit

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# Calibration data give a broken coupler an error of 1, and a working one far less than this.
_BROKEN_COUPLER_ERROR = 0.25
# A one-hot circuit is routed from this many seeds, each with this many trials of Qiskit's SABRE,
# and the cheapest result is kept. Both are judgements that trade routing time for gates.
_SEEDS, _TRIALS = 8, 4


def as_backend(backend: Any) -> Any:
    """A Qiskit backend as it is, or the snapshot of an IBM device by its name."""
    if not (isinstance(backend, str) and backend.startswith("fake_")):
        if hasattr(backend, "target"):
            return backend
        raise QlpError(
            "`backend` is a Qiskit backend, or a fake IBM device such as 'fake_fez', "
            f"not {backend!r}."
        )
    provider = import_extra("qiskit_ibm_runtime.fake_provider", "ibm")
    kinds = {getattr(kind, "backend_name", ""): kind for kind in vars(provider).values()}
    if backend not in kinds:
        hint = did_you_mean(backend, filter(None, kinds)) or " Try 'fake_fez'."
        raise QlpError(f"There is no fake IBM device {backend!r}.{hint}")
    return kinds[backend]()


class Router:
    """Transpiles circuits for a Qiskit backend or target.

    Attributes:
        target: The device's gates, with their errors.
        qubits: The size of the largest set of qubits that working couplers connect.
    """

    def __init__(self, device: Any) -> None:
        self.target = getattr(device, "target", device)
        self._device = {"target" if self.target is device else "backend": device}
        self._couplers = _working_couplers(self.target)
        self.qubits = len(self._couplers) or self.target.num_qubits or sys.maxsize

    def transpile(self, built: BuiltCircuit, seed: int) -> QuantumCircuit:
        """The circuit in the device's own qubits and gates."""
        circuit, options = built.gates, {"seed_transpiler": seed, **self._device}
        if built.one_hot and self._couplers:
            tries = (self._routed(built.logical, seed * _SEEDS + n) for n in range(_SEEDS))
            circuit = min(tries, key=_RoutedOneHot.cx).write(built.logical, self.target.num_qubits)
            options |= {"initial_layout": list(range(circuit.num_qubits)), "routing_method": "none"}
        qiskit = import_extra("qiskit", "quantum")
        return qiskit.generate_preset_pass_manager(optimization_level=1, **options).run(circuit)

    def _routed(self, logical: QuantumCircuit, seed: int) -> _RoutedOneHot:
        """Let SABRE place the qubits and insert swaps, then make those swaps cheaper."""
        from qiskit.transpiler import CouplingMap, PassManager
        from qiskit.transpiler.passes import SabreLayout

        sites = sorted(self._couplers)
        couplings = CouplingMap([(sites.index(a), sites.index(b)) for a, b in self._couplers.edges])
        couplings.make_symmetric()
        sabre = SabreLayout(couplings, seed=seed, swap_trials=_TRIALS, layout_trials=_TRIALS)
        swapped = PassManager([sabre]).run(logical.remove_final_measurements(inplace=False))
        first = swapped.layout.initial_index_layout(filter_ancillas=True)
        routed = _RoutedOneHot([sites[site] for site in first])
        for step in swapped.data:
            routed.add(step.operation, [sites[swapped.find_bit(q).index] for q in step.qubits])
        return routed


def _working_couplers(target: Any) -> nx.Graph:
    """The largest connected part of the device; empty if any qubit can reach any other."""
    graph = nx.Graph()
    if target.build_coupling_map() is not None:
        for gate in target.values():
            for qubits, properties in gate.items():
                error = getattr(properties, "error", 0) or 0
                if qubits and len(qubits) == 2 and error < _BROKEN_COUPLER_ERROR:
                    graph.add_edge(*qubits)
    return graph.subgraph(max(nx.connected_components(graph), key=len, default=()))


@dataclass
class _Step:
    """A gate; or, with no ``gate``, an XX + YY rotation and a number of fermionic swaps."""

    qubits: list[int]
    gate: Any = None
    angle: float = 0.0
    swaps: int = 0


class _RoutedOneHot:
    """Collects the gates of a routed ``one-hot`` circuit, and makes each swap as cheap as it can.

    A *site* is a physical qubit. ``_holds`` maps it to the logical qubit that it holds now, and
    ``_last`` to the latest step on it. ``_touched`` has the logical qubits that may have left |0⟩.
    """

    def __init__(self, sites: list[int]) -> None:
        self._holds = {site: qubit for qubit, site in enumerate(sites)}
        self._ancilla = len(sites) - 1
        self._touched: set[int] = set()
        self._steps: list[_Step] = []
        self._last: dict[int, _Step] = {}

    def add(self, gate: Any, sites: list[int]) -> None:
        """Append a gate, merging it with the previous step if that acted on the same two sites."""
        last = self._last.get(sites[0])
        if len(sites) == 1 or last is not self._last.get(sites[1]):
            last = None
        held = [self._holds.get(site, -1) for site in sites]
        if gate.name == "swap":
            self._holds.update(zip(sites, reversed(held), strict=True))
            self._swap(gate, sites, held, last)
            return
        self._touched.update(held)
        if gate.name == "xx_plus_yy":
            step = last if last and last.gate is None else self._append(_Step(sites))
            step.angle += gate.params[0]
        elif gate.name == "cz" and last and last.gate is not None and last.gate.name == "swap":
            last.gate, last.swaps = None, 1
        else:
            self._append(_Step(sites, gate))

    def _swap(self, gate: Any, sites: list[int], held: list[int], last: _Step | None) -> None:
        """Append a swap: as nothing between two qubits in |0⟩, and as a fermionic one if possible.

        A fermionic swap is a swap and a CZ, and the CZ does nothing unless both qubits can be 1.
        """
        if self._touched.isdisjoint(held):
            return
        if self._ancilla not in held or not self._touched.issuperset(held):
            (last if last and last.gate is None else self._append(_Step(sites))).swaps += 1
        elif last and last.gate is not None and last.gate.name == "cz":
            last.gate, last.swaps = None, 1
        else:
            self._append(_Step(sites, gate))

    def _append(self, step: _Step) -> _Step:
        self._steps.append(step)
        self._last.update(dict.fromkeys(step.qubits, step))
        return step

    def cx(self) -> int:
        cx_of_gate = {"cz": 1, "swap": 3}
        pairs = (step for step in self._steps if len(step.qubits) == 2)
        return sum(cx_of_gate.get(getattr(step.gate, "name", ""), 2) for step in pairs)

    def write(self, logical: QuantumCircuit, width: int) -> QuantumCircuit:
        from qiskit import QuantumCircuit, QuantumRegister
        from qiskit.circuit.library import XXPlusYYGate

        circuit = QuantumCircuit(QuantumRegister(width, "q"), *logical.cregs, name=logical.name)
        for step in self._steps:
            if step.gate is not None:
                circuit.append(step.gate, step.qubits)
                continue
            circuit.append(XXPlusYYGate(step.angle + math.pi * step.swaps), step.qubits)
            circuit.rz(math.pi / 2 * step.swaps, step.qubits)
        *walker, ancilla = sorted(self._holds, key=self._holds.__getitem__)[-self._ancilla - 1 :]
        parity, node = logical.cregs
        circuit.measure([ancilla, *walker], [*parity, *node])
        return circuit
