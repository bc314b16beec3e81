"""This module models noise, and chooses how Qiskit Aer simulates a circuit.

It builds Aer's noise models, reads error rates from a model or a device, and from those estimates
the share of shots with no error. Aer has no public way to read a model's errors by qubit, so its
private attributes are used.
"""

import math
import numbers
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from qlp.errors import QlpError, import_extra
from qlp.quantum.synthesis.build import IDEAL_BACKEND_HINT

# This function gives the probability of any error in a named instruction on some qubits.
ErrorRates = Callable[[str, tuple[int, ...]], float]

# A simulation of more updates of an amplitude is refused. They take one core some tens of minutes.
MAX_UPDATES = 1e12
# This many complex amplitudes fill 2 GiB.
MAX_AMPLITUDES = 2**27
# These are rough costs of Aer's other work, in units of one update of an amplitude. They serve only
# to choose a method and to refuse hopeless runs.
_GATE_OVERHEAD = 500
_BUILDING_A_GATE = 5000
_READING_A_SHOT = 1000
# A matrix product state pays this for each qubit that a gate or a shot may cross.
_MPS_OVERHEAD = 2000


def check_rate(noise: Any) -> float:
    """Check that a value is an error rate, and return it as a float."""
    if not (isinstance(noise, numbers.Real) and 0 <= float(noise) <= 0.5):
        raise QlpError(
            f"`noise` is an error rate from 0 to 0.5, such as 0.001, not {noise!r}. "
            "In Python it may also be a NoiseModel."
        )
    return float(noise)


def noise_model(noise: Any) -> Any:
    """Aer's model for an error rate p: depolarising p after CX, p/10 after U, and p on readout."""
    models = import_extra("qiskit_aer.noise", "quantum")
    if noise is None or isinstance(noise, models.NoiseModel):
        return noise
    if (rate := check_rate(noise)) == 0:
        return None
    model = models.NoiseModel(basis_gates=["cx", "u"])
    model.add_all_qubit_quantum_error(models.depolarizing_error(rate, 2), "cx")
    model.add_all_qubit_quantum_error(models.depolarizing_error(rate / 10, 1), "u")
    model.add_all_qubit_readout_error([[1 - rate, rate], [rate, 1 - rate]])
    return model


def noise_identity(noise: Any) -> Any:
    """Describe a rate or a model for a checkpoint's key, without Aer's ids, which are random."""
    if not hasattr(noise, "to_dict"):
        return float(noise or 0)
    return [{**error, "id": None} for error in noise.to_dict()["errors"]]


def modelled_device(model: Any) -> Any:
    """Build a Qiskit target with a noise model's gates, and with its couplings if it names any.

    A model adds errors only to the gates and qubits that it names. A circuit must be transpiled to
    those, or it would run with no noise.
    """
    from qiskit.circuit.library import get_standard_gate_name_mapping
    from qiskit.transpiler import InstructionProperties, Target

    known = get_standard_gate_name_mapping()
    gates = [known[name] for name in sorted({*model.basis_gates, "measure"}) if name in known]
    pairs = {
        gate.name: model._local_quantum_errors.get(gate.name, {})
        for gate in gates
        if gate.num_qubits == 2 and gate.name not in model._default_quantum_errors
    }
    if not any(pairs.values()):
        return Target.from_configuration([gate.name for gate in gates])
    rates, width = model_rates(model), max(model.noise_qubits) + 1
    target = Target(num_qubits=width)
    for gate in gates:
        places = [(q,) for q in range(width)] if gate.num_qubits == 1 else pairs.get(gate.name)
        if places:
            errors = {at: InstructionProperties(error=rates(gate.name, at)) for at in places}
            target.add_instruction(gate, errors)
    return target


def model_rates(model: Any) -> ErrorRates:
    """The error rates of an Aer model."""
    from qiskit.quantum_info import process_fidelity

    @cache
    def rate(name: str, qubits: tuple[int, ...]) -> float:
        if name == "measure":
            flips = model._local_readout_errors.get(qubits, model._default_readout_error)
            return 0.0 if flips is None else 1 - float(flips.probabilities.diagonal().mean())
        local = model._local_quantum_errors.get(name, {})
        error = local.get(qubits, model._default_quantum_errors.get(name))
        return 0.0 if error is None else max(0.0, 1 - process_fidelity(error.to_quantumchannel()))

    return rate


def target_rates(target: Any) -> ErrorRates | None:
    """The error rates that a device states, if it states any."""
    stated = {
        (name, qubits): properties.error
        for name, gate in target.items()
        for qubits, properties in gate.items()
        if getattr(properties, "error", None)
    }

    def rate(name: str, qubits: tuple[int, ...]) -> float:
        # A gate's figure is its average infidelity, which is d / (d + 1) of the chance of an error.
        factor = 1 if name == "measure" else 1 + 2.0 ** -len(qubits)
        return min(1.0, factor * float(stated.get((name, qubits), 0)))

    return rate if stated else None


def instruction_counts(circuit: Any) -> Counter[tuple[str, tuple[int, ...]]]:
    """How often each instruction runs on each tuple of qubits."""
    index = {qubit: place for place, qubit in enumerate(circuit.qubits)}
    return Counter(
        (step.name, tuple(index[qubit] for qubit in step.qubits))
        for step in circuit.data
        if step.name != "barrier"
    )


def error_free_share(circuit: Any, rates: ErrorRates) -> float:
    """The chance that no gate and no readout fails. Idle qubits are taken to keep their state."""
    return math.prod((1 - rates(*step)) ** n for step, n in instruction_counts(circuit).items())


def cheapest_simulation(
    qubits: int, cx: int, one_hot: bool, shots: Sequence[int], noisy: bool
) -> str:
    """Choose Aer's cheapest method for circuits of this size, or refuse if all cost too much."""
    gates, total = 2 * cx + 1, sum(shots)
    # With noise, every shot is simulated separately, except by the density matrix method.
    runs = total if noisy else len(shots)
    updates: dict[str, float] = {}
    if 2**qubits <= MAX_AMPLITUDES:
        updates["statevector"] = runs * gates * (2**qubits + _GATE_OVERHEAD)
    if noisy and 4**qubits <= MAX_AMPLITUDES:
        updates["density_matrix"] = len(shots) * gates * (4**qubits + _GATE_OVERHEAD) * 4
    # A state with a single excitation has little entanglement, so a matrix product state holds it
    # at any width. Noise adds excitations, so it is then allowed only on narrow circuits.
    if one_hot and (updates or not noisy):
        updates["matrix_product_state"] = (runs * gates + total) * qubits * _MPS_OVERHEAD
    if not updates:
        size = f"2^{qubits:,} amplitudes; the limit is 2^{MAX_AMPLITUDES.bit_length() - 1}"
        what = "this with noise" if noisy else "this"
        raise QlpError(
            f"Aer cannot simulate {what}: {qubits:,} qubits need {size}. "
            f"`synthesis='product'` needs the fewest qubits. {IDEAL_BACKEND_HINT}"
        )
    method = min(updates, key=updates.__getitem__)
    work = updates[method] + len(shots) * gates * _BUILDING_A_GATE + total * _READING_A_SHOT
    if work > MAX_UPDATES:
        raise QlpError(
            f"Aer would take too long: {total:,} shots of {len(shots):,} circuits, each of "
            f"{qubits:,} qubits and about {cx:,} CX gates, need about {work:.0e} "
            f"operations; the limit is {MAX_UPDATES:.0e}. Ask for fewer shots or start nodes. "
            + IDEAL_BACKEND_HINT
        )
    return method


def aer_sampler(method: str, model: Any, threads: int) -> Any:
    """Aer's own SamplerV2, with a seed that each job will replace."""
    options = {"method": method, "noise_model": model, "max_parallel_threads": threads}
    primitives = import_extra("qiskit_aer.primitives", "quantum")
    return primitives.SamplerV2(seed=0, options={"backend_options": options})
