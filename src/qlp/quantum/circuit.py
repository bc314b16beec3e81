"""The ``circuit`` function."""

from __future__ import annotations

import json
from collections.abc import Hashable
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qlp.atomic import PathLike, check_writable, write_text
from qlp.engine.running.execution import Execution
from qlp.errors import QlpError, check_count, import_extra
from qlp.methods.base import Fit, Method
from qlp.network import Network
from qlp.network.direction import is_directed
from qlp.quantum.synthesis.build import (
    build,
    buildable_plan,
    check_choices,
    qubit_count,
    two_qubit_depth,
)
from qlp.quantum.synthesis.evolution import Plan
from qlp.quantum.synthesis.routing import Router, as_backend
from qlp.quantum.walks import evolutions, fit_walk, network_and_walk, refuse_before_tuning
from qlp.report.circuit_plots import plot_gates, plot_stages
from qlp.report.figures import save_figure
from qlp.validation.tuning import TuningPlan

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_DRAWING_SIZE = 8000  # gates × qubits
_DRAWING_FORMATS = (".txt", ".png", ".svg", ".pdf")
_DIRECTED_NOTE = (
    "The network is directed, so a node has two states: as a source, which even outcomes reach, "
    "and as a target, which odd ones do."
)


def circuit(
    network: Any,
    method: str | Method = "auto",
    *,
    node: Hashable,
    synthesis: str = "product",
    error: float = 0.01,
    qubits: int | None = None,
    backend: Any = None,
    seed: int = 0,
    threads: int | None = None,
    progress: bool = False,
) -> Circuit:
    """The circuit of one shot from one start node: exp(−it X⊗H)|0⟩|node⟩, then measurement.

    One circuit serves both parities: it measures 0 in ``parity`` for even and 1 for odd.

    Args:
        network: A :class:`Network`, a :class:`Model`, or anything that :func:`read_network` takes.
        method: A quantum walk. A time left out is tuned, as in :func:`sample`.
        node: The start node.
        synthesis: ``product``, a product formula on ⌈log₂N⌉ + 1 qubits; ``one-hot``, a shallow one
            on N + 1; ``qsp``, qubitisation and signal processing; or ``dense``, the reference,
            which Qiskit synthesises from the classically computed unitary.
        error: The most total variation distance of the measured outcome from the exact one.
        qubits: The most qubits. The circuit then names only the nodes around the start node that
            it needs, and is refused if those that fit do not meet the error.
        backend: A Qiskit backend, or the name of a fake IBM device such as ``"fake_fez"``, to fit
            the circuit to. Its size limits ``qubits``.
        seed: Decides which links tuning holds out, and the routing.
        threads: How many threads tuning uses; all cores by default.
        progress: Show the progress of tuning on standard error.

    >>> walk = circuit("example:florentine", "nqlp-odd:time=1", node="Medici")
    >>> walk.qubits, walk.error <= 0.01, [register.name for register in walk.qiskit.cregs]
    (5, True, ['parity', 'node'])
    """
    check_choices(synthesis, error)
    import_extra("qiskit", "quantum")
    limits = [] if qubits is None else [check_count("qubits", qubits, least=2)]
    if backend is not None:
        backend = as_backend(backend)
        limits.append(Router(backend).qubits)
    network, chosen = network_and_walk(network, method)
    start = network.index(node)
    refuse_before_tuning(chosen, network, start, synthesis)
    execution = Execution.of(None, threads=threads, progress=progress)
    tuning = TuningPlan(check_count("seed", seed, least=0), execution)
    walk, fit = fit_walk(chosen, network, tuning)
    (evolution,) = evolutions(network, walk, [start], error, min(limits, default=None))
    return Circuit(
        network, start, fit, synthesis, buildable_plan(synthesis, evolution), backend, seed
    )


class Circuit:
    """The circuit of one start node.

    Attributes:
        qiskit: The Qiskit circuit, in ``cx`` and ``u`` gates, or in those of the backend. It
            measures into the bit registers ``parity`` and ``node``.
        nodes: The node at each value of the ``node`` register, or at each bit for ``one-hot``.
        start: The start node.
        method: The walk with its time, as text that can be given again.
        synthesis: How the circuit was built.
        backend: The name of the device that it is routed to, if any.
        qubits: The number of qubits, before routing.
        cx: The number of CX gates, or of the backend's two-qubit gates.
        depth: The number of their layers.
        error: A computed bound on the total variation distance; None for ``dense``, which is exact.
        notes: What was chosen, in sentences.
    """

    def __init__(
        self,
        network: Network,
        start: int,
        fit: Fit,
        synthesis: str,
        plan: Plan,
        backend: Any,
        seed: int,
    ) -> None:
        self._built = build(plan, start)
        self.qiskit = self._built.gates
        if backend is not None:
            self.qiskit = Router(backend).transpile(self._built, seed)
        self.nodes = tuple(network.nodes[i] for i in plan.order.tolist())
        self.start = network.nodes[start]
        self.method = str(fit.method)
        self.synthesis = synthesis
        self.backend = None if backend is None else str(backend.name)
        self.qubits = qubit_count(plan)
        self.cx = int(self.qiskit.num_nonlocal_gates())
        self.depth = two_qubit_depth(self.qiskit)
        self.error = plan.size.error
        self.notes = fit.notes + (_DIRECTED_NOTE,) * is_directed(network)
        self._registers = plan.registers
        self._description = plan.size.description

    def to_dict(self) -> dict[str, Any]:
        """The facts, with names as text, ready for JSON."""
        facts = ("method", "synthesis", "backend", "qubits", "cx", "depth", "error")
        names = {"start": str(self.start), "nodes": [str(node) for node in self.nodes]}
        return {fact: getattr(self, fact) for fact in facts} | names

    def to_qasm(self) -> str:
        """The circuit as OpenQASM 3, with the names of the nodes in comments."""
        version, body = import_extra("qiskit.qasm3", "quantum").dumps(self.qiskit).split("\n", 1)
        place = "node[{}] = 1" if self._built.one_hot else "node = {}"
        how = f"{self.synthesis}: {self._description}"
        comments = [
            f"{self.method} from {_quoted(self.start)}; {how}",
            "parity = 0: even; parity = 1: odd",
            *(f"{place.format(i)}: {_quoted(node)}" for i, node in enumerate(self.nodes)),
        ]
        return "\n".join([version, *(f"// {comment}" for comment in comments), body])

    def save(self, path: PathLike) -> None:
        """Write the circuit as OpenQASM 3."""
        write_text(path, self.to_qasm())

    def draw(self, path: PathLike | None = None, *, gates: bool = False) -> Figure | str:
        """Draw one box for each stage, or every gate if ``gates``.

        A path that ends in .txt gets text, and .png, .svg or .pdf a picture. Either is returned.
        """
        if path is not None:
            check_drawing_path(path)
        if gates and (size := len(self.qiskit) * self.qubits) > MAX_DRAWING_SIZE:
            raise QlpError(
                f"This is too much to draw: {len(self.qiskit):,} gates × {self.qubits:,} qubits "
                f"make {size:,}, and the limit is {MAX_DRAWING_SIZE:,}. "
                "Draw its stages, not its gates."
            )
        if path is not None and Path(path).suffix.lower() == ".txt":
            text = str((self.qiskit if gates else self._outline()).draw("text", fold=-1))
            write_text(path, text + "\n")
            return text
        if gates:
            import_extra("pylatexenc", "quantum")
            figure = plot_gates(self.qiskit)
        else:
            title = f"{self.method} from {self.start}, by {self.synthesis}"
            figure = plot_stages(title, self._size(), self._registers, self._built.stages())
        if path is not None:
            save_figure(figure, path)
        return figure

    def _outline(self) -> Any:
        """A circuit with one wire for each register, and one box for each stage."""
        from qiskit.circuit import Gate, QuantumCircuit, QuantumRegister

        wires = {name: QuantumRegister(1, name) for name in self._registers}
        outline = QuantumCircuit(*wires.values())

        def box(label: str, *registers: str) -> None:
            outline.append(
                Gate("stage", len(registers), [], label), [wires[r][0] for r in registers]
            )

        box("start node", "walker")
        outline.h(wires["ancilla"])
        for stage in self._built.stages():
            box(f"{stage.name}: {stage.cx:,} CX", *stage.registers)
        outline.h(wires["ancilla"])
        box("measure node", "walker")
        box("measure parity", "ancilla")
        return outline

    def _size(self) -> str:
        error = "exact" if self.error is None else f"error at most {self.error:.2g}"
        gates = "CX" if self.backend is None else f"two-qubit gates on {self.backend}"
        return f"{self.qubits:,} qubits, {self.cx:,} {gates} in {self.depth:,} layers, {error}"

    def __repr__(self) -> str:
        how = f"by {self.synthesis} ({self._description})"
        return f"{self.method} from {self.start}, {how}: {self._size()}"

    def _repr_html_(self) -> str:
        drawing = str(self._outline().draw("text", fold=-1))
        lines = "".join(f"<p>{escape(line)}</p>" for line in (repr(self), *self.notes))
        return (
            f'<div class="tex2jax_ignore mathjax_ignore">{lines}<pre style="line-height: 1.1; '
            f'white-space: pre; overflow-x: auto">{escape(drawing)}</pre></div>'
        )


def check_drawing_path(path: PathLike) -> None:
    """Refuse a bad extension or place before any long work."""
    if Path(path).suffix.lower() not in _DRAWING_FORMATS:
        raise QlpError(
            f"Cannot draw to {path}: the name must end in {', '.join(_DRAWING_FORMATS)}."
        )
    check_writable(path)


def _quoted(node: Hashable) -> str:
    """A name as an ASCII JSON string, which cannot end a comment or pass for a statement."""
    return json.dumps(str(node)).replace("/", r"\/").replace(";", r"\u003b")
