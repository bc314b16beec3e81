"""The ``circuit`` function."""

from collections.abc import Hashable
from typing import Any

from qlp.engine.running.execution import Execution
from qlp.errors import check_count, import_extra
from qlp.methods.base import Method
from qlp.quantum.circuits.result import Circuit
from qlp.quantum.circuits.routing import Router, as_backend
from qlp.quantum.circuits.synthesis import buildable_plan, check_choices
from qlp.quantum.walks import evolutions, fit_walk, network_and_walk, refuse_before_tuning
from qlp.validation.tuning import TuningPlan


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
