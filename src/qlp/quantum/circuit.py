"""This module holds ``circuit``, which builds the circuit of one start node, and its result."""

from __future__ import annotations

import json
from collections.abc import Hashable
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from qlp.atomic import PathLike, check_writable, write_text
from qlp.engine.running.execution import Execution
from qlp.errors import QlpError, check_count, import_extra
from qlp.methods.base import Fit, Method
from qlp.network import Network, are_candidates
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
from qlp.quantum.walks import (
    error_warnings,
    evolutions,
    fit_walk,
    network_and_walk,
    refuse_before_tuning,
)
from qlp.report.circuit_plots import plot_gates, plot_stages
from qlp.report.figures import save_figure
from qlp.validation.tuning import TuningPlan

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The most gates × qubits that are drawn one by one. This is a judgement: a larger picture is slow
# to draw and cannot be read.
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
    """Build the circuit of one shot from one start node: exp(−it X⊗H)|0⟩|node⟩, then measurement.

    One circuit serves both parities: it measures 0 in ``parity`` for even and 1 for odd.

    Args:
        network: A :class:`Network`, a :class:`Model`, or anything that :func:`read_network` takes.
        method: A quantum walk. If it has no time, one is tuned as in :func:`sample`.
        node: The start node.
        synthesis: ``product``, a product formula on ⌈log₂N⌉ + 1 qubits; ``one-hot``, a shallow one
            on N + 1; ``qsp``, qubitisation and signal processing; or ``dense``, the reference,
            which Qiskit synthesises from the classically computed unitary.
        error: The largest total variation distance allowed between the measured distribution and
            the exact one.
        qubits: A limit on the qubits. The register then encodes only the nodes near the start node
            that the circuit needs.
        backend: A Qiskit backend, or the name of a fake IBM device such as ``"fake_fez"``, to
            transpile the circuit for. Its size limits ``qubits``.
        seed: Decides which links tuning holds out, and the routing.
        threads: How many threads tuning uses; all cores by default.
        progress: Whether to show the progress of tuning on standard error.

    Returns:
        The circuit, with its size and the node that each measured value stands for.

    Raises:
        QlpError: If the method is classical, the circuit would be too large, or the error cannot be
            met within the qubits.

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
    plan = buildable_plan(synthesis, evolution)
    pairs = np.column_stack([np.full(network.node_count, start), np.arange(network.node_count)])
    share = evolution.exact[int(walk.parity == "odd"), are_candidates(network, pairs)].sum()
    fit = fit._replace(notes=fit.notes + error_warnings(float(share), plan.size.error or 0.0))
    return Circuit(network, start, fit, synthesis, plan, backend, seed)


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
        depth: The number of layers of two-qubit gates.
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
        self.notes = (*fit.notes, _DIRECTED_NOTE) if is_directed(network) else fit.notes
        self._registers = plan.registers
        self._description = plan.size.description

    def to_dict(self) -> dict[str, Any]:
        """Describe the circuit as plain data, ready for JSON.

        Returns:
            Every attribute but ``qiskit`` and ``notes``, with the names of nodes as text.
        """
        attributes = ("method", "synthesis", "backend", "qubits", "cx", "depth", "error")
        names = {"start": str(self.start), "nodes": [str(node) for node in self.nodes]}
        return {name: getattr(self, name) for name in attributes} | names

    def to_qasm(self) -> str:
        """Export the circuit.

        Returns:
            An OpenQASM 3 program, with the names of the nodes in comments.
        """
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
        """Write the circuit as OpenQASM 3.

        Args:
            path: The file to write.
        """
        write_text(path, self.to_qasm())

    def draw(self, path: PathLike | None = None, *, gates: bool = False) -> Figure | str:
        """Draw the circuit.

        Args:
            path: A file to save the drawing in: .txt for text, or .png, .svg or .pdf for a picture.
            gates: Whether to draw every gate, in place of one box for each stage.

        Returns:
            The text if the path ends in .txt, and otherwise the Matplotlib figure.

        Raises:
            QlpError: If the file cannot be written, or there are too many gates to draw.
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
            figure = plot_stages(title, self._size_text(), self._registers, self._built.stages())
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

    def _size_text(self) -> str:
        error = "exact" if self.error is None else f"error at most {self.error:.2g}"
        gates = "CX" if self.backend is None else f"two-qubit gates on {self.backend}"
        return f"{self.qubits:,} qubits, {self.cx:,} {gates} in {self.depth:,} layers, {error}"

    def __repr__(self) -> str:
        how = f"by {self.synthesis} ({self._description})"
        return f"{self.method} from {self.start}, {how}: {self._size_text()}"

    def _repr_html_(self) -> str:
        drawing = str(self._outline().draw("text", fold=-1))
        lines = "".join(f"<p>{escape(line)}</p>" for line in (repr(self), *self.notes))
        return (
            f'<div class="tex2jax_ignore mathjax_ignore">{lines}<pre style="line-height: 1.1; '
            f'white-space: pre; overflow-x: auto">{escape(drawing)}</pre></div>'
        )


def check_drawing_path(path: PathLike) -> None:
    """Refuse an unknown extension or an unwritable path, before any long work is done."""
    if Path(path).suffix.lower() not in _DRAWING_FORMATS:
        raise QlpError(
            f"Cannot draw to {path}: the name must end in {', '.join(_DRAWING_FORMATS)}."
        )
    check_writable(path)


def _quoted(node: Hashable) -> str:
    """Quote a name as ASCII JSON, so that it cannot end an OpenQASM comment or add a statement."""
    return json.dumps(str(node)).replace("/", r"\/").replace(";", r"\u003b")
