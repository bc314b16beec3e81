"""The logical gates of a shot, by formula. block_encoding.py builds the circuit that they count."""

from __future__ import annotations

import io
import math
import numbers
import os
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import astuple, dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qlp.arrays import Floats, Ints
from qlp.errors import QlpError, import_extra
from qlp.quantum.costs.shot_counts import BestPairs, shots_to_see
from qlp.quantum.synthesis.evolution import Evolution, bits_for, jacobi_anger

# The error of a shot goes in equal parts to the rounded table, the series and hardware faults.
ERROR_PARTS = 3
T_PER_TOFFOLI = 4

# With four layers of CX and one of H, these make a cycle of the code last a microsecond.
_GATE_NANOSECONDS, _MEASUREMENT_NANOSECONDS, _CYCLE_NANOSECONDS = 100, 500, 1000
_DISTANCES = list(range(3, 100, 2))
_T_PER_ROTATION = [10, 15, 20, 30, 40]
# Litinski's tables end here. The estimator's search for other factories takes many minutes.
_MAX_ERROR = 1e-3

# The estimator runs logical gates one after another, and a Toffoli gate in this many cycles.
_CYCLES_PER_TOFFOLI = 3


@dataclass(frozen=True)
class GateCounts:
    """What error correction pays for. Clifford gates are taken to be free.

    Attributes:
        t: T gates beside those in Toffoli gates and rotations.
        depth: Layers of Toffoli gates, at most.
    """

    qubits: int = 0
    toffoli: int = 0
    t: int = 0
    rotations: int = 0
    measurements: int = 0
    depth: int = 0

    def __add__(self, other: GateCounts) -> GateCounts:
        """One after the other, on the same qubits."""
        sums = GateCounts(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))
        return replace(sums, qubits=max(self.qubits, other.qubits))

    def __mul__(self, times: int) -> GateCounts:
        return replace(GateCounts(*(count * times for count in astuple(self))), qubits=self.qubits)

    def t_gates(self, error: float) -> int:
        """All as T gates, with the rotations together synthesised to an error."""
        per_rotation = math.ceil(3 * math.log2(max(1, self.rotations) / error))
        return T_PER_TOFFOLI * self.toffoli + self.t + self.rotations * per_rotation


def _and_gates(count: int, qubits: int = 0, depth: int | None = None) -> GateCounts:
    """Each takes a Toffoli gate to compute, and a measurement to undo."""
    return GateCounts(qubits, count, measurements=count, depth=count if depth is None else depth)


def slot_counts(hamiltonian: sparse.csr_array) -> Ints:
    """The table entries of each node: its links, padded to a power of two."""
    return np.asarray(1 << np.frexp(np.maximum(np.diff(hamiltonian.indptr), 1) - 1)[1], np.int64)


def normalisation(hamiltonian: sparse.csr_array) -> float:
    """The α for which the block encoding holds H/α."""
    slots, entries = slot_counts(hamiltonian), hamiltonian.tocoo()
    return float((entries.data * np.sqrt(slots[entries.row] * slots[entries.col])).max())


@dataclass(frozen=True)
class LookupTable:
    """The size of the table of links, which is all that the gates of a query depend on.

    Attributes:
        slot_bits: The bits that number the entries of the largest hub.
        weight_bits: The precision of a link's weight.
    """

    entries: int
    slot_bits: int
    weight_bits: int

    @classmethod
    def of(cls, hamiltonian: sparse.csr_array, weight_bits: int) -> LookupTable:
        """The table of a network."""
        slots = slot_counts(hamiltonian)
        return cls(int(slots.sum()), bits_for(int(slots.max())), weight_bits)

    @property
    def address_bits(self) -> int:
        """The qubits that hold the walker."""
        return bits_for(self.entries)

    @property
    def width(self) -> int:
        """The bits of an entry: the address of the link's other end, and its weight."""
        return self.address_bits + self.weight_bits

    @property
    def load_bits(self) -> int:
        """A look-up loads 2^this entries at once, and swaps one into place."""
        return min(range(self.address_bits + 1), key=lambda bits: self._load(bits).toffoli)

    @property
    def repair_bits(self) -> int:
        """The address bits that are spelled out in unary, to repair the signs of 2^this at once."""
        return min(range(self.address_bits + 1), key=lambda bits: self._repair(bits).toffoli)

    def _iteration(self, low_bits: int) -> GateCounts:
        rows = -(-self.entries >> low_bits)
        return _and_gates(max(0, rows - 2), qubits=max(0, bits_for(rows) - 1))

    def _load(self, bits: int) -> GateCounts:
        data, iteration = self.width << bits, self._iteration(bits)
        qubits = data + max(iteration.qubits, self.weight_bits)
        return iteration + GateCounts(qubits, data - self.width, measurements=data, depth=bits)

    def _repair(self, bits: int) -> GateCounts:
        iteration = self._iteration(bits)
        return iteration + _and_gates((1 << bits) - 1, (1 << bits) + iteration.qubits, depth=bits)

    def _beside_registers(self, gates: GateCounts) -> GateCounts:
        """Add the qubits that are always there: the address, the threshold and the signal."""
        return replace(gates, qubits=gates.qubits + self.width + 1)

    def query(self, *, free: bool = False) -> GateCounts:
        """One use of the block encoding. With a ``free`` oracle its look-ups cost nothing."""
        gates = _and_gates(self.weight_bits, qubits=self.width + self.weight_bits)
        if not free:
            gates += self._load(self.load_bits) + self._repair(self.repair_bits)
        return self._beside_registers(gates)

    def phase(self) -> GateCounts:
        """A rotation by whether the registers hold a node, which goes between two queries."""
        comparisons = sum(self.address_bits - bit - 1 for bit in range(self.slot_bits))
        ands = comparisons + 2 * self.slot_bits + self.weight_bits - 1
        hadamards = GateCounts(t=4 * self.slot_bits, rotations=1)
        return self._beside_registers(_and_gates(ands, ands + self.slot_bits) + hadamards)


@dataclass(frozen=True)
class QsvtShot:
    """A shot by quantum singular value transformation: cos(Ht) or sin(Ht) as a polynomial in H/α.

    Attributes:
        degree: The queries of one walk.
        rounds: Of amplitude amplification. Each undoes the walk and does it again.
        known: How many nodes a round must tell from the useful ones: the start and its neighbours.
    """

    table: LookupTable
    degree: int
    rounds: int
    known: int

    @classmethod
    def of(
        cls,
        hamiltonian: sparse.csr_array,
        time: float,
        odd: bool,
        error: float,
        rounds: int,
        known: int,
    ) -> QsvtShot:
        """The shortest that meets a total variation distance."""
        part = error / ERROR_PARTS / (2 * rounds + 1)
        phase = normalisation(hamiltonian) * time
        terms = 2 * np.abs(jacobi_anger(phase, phase))[int(odd) :: 2]
        # Scaling the cut series to stay below 1 costs as much again as the cut.
        kept = int(np.count_nonzero(np.cumsum(terms[::-1]) > part / 2))
        weight_bits = max(2, math.ceil(math.log2(phase / part)))
        degree = 2 * max(1, kept - 1) + odd
        return cls(LookupTable.of(hamiltonian, weight_bits), degree, rounds, known)

    @property
    def queries(self) -> int:
        """Uses of the block encoding."""
        return self.degree * (2 * self.rounds + 1)

    def gates(self, *, free: bool) -> GateCounts:
        """All of them. The last phase tells whether the shot stayed in the block."""
        table = self.table
        steps = (table.query(free=free) + table.phase()) * self.queries + table.phase()
        reflections = table.phase() * 2 + _and_gates(self.known * table.address_bits)
        return steps + reflections * self.rounds + GateCounts(measurements=table.address_bits + 2)


class PhysicalCost(NamedTuple):
    """What one shot takes."""

    qubits: int
    distance: int
    seconds: float


@dataclass(frozen=True)
class SurfaceCodeMachine:
    """A fault-tolerant computer: the error rate of its physical gates, and its cycle in seconds."""

    physical_error: float
    cycle_time: float

    def __post_init__(self) -> None:
        rate, cycle = self.physical_error, self.cycle_time
        if not (isinstance(rate, numbers.Real) and 1e-6 <= rate <= _MAX_ERROR):
            raise QlpError(
                f"`physical_error` is an error rate from 1e-06 to {_MAX_ERROR}, the most for "
                f"which the estimator has tables of magic state factories, not {rate!r}."
            )
        if not (isinstance(cycle, numbers.Real) and 1e-15 <= cycle <= 1):
            raise QlpError(
                f"`cycle_time` is in seconds, from 1e-15 to 1, such as 1e-06, not {cycle!r}."
            )

    def physical_cost(self, gates: GateCounts, failure: float) -> PhysicalCost:
        """The fastest layout whose chance of a fault is at most ``failure``."""
        # QDK sends usage reports to Microsoft from the moment it is imported, unless told not to.
        os.environ.setdefault("QDK_PYTHON_TELEMETRY", "none")
        qre, models, application, estimator = (
            import_extra(f"qdk.{name}", "estimator")
            for name in ("qre", "qre.models", "qre.application", "estimator")
        )
        counts = {"numQubits": gates.qubits, "cczCount": gates.toffoli, "tCount": gates.t}
        counts |= {"rotationCount": gates.rotations, "rotationDepth": gates.rotations}
        counts |= {"measurementCount": gates.measurements}
        hardware = models.GateBased(
            error_rate=float(self.physical_error),
            gate_time=_GATE_NANOSECONDS,
            measurement_time=_MEASUREMENT_NANOSECONDS,
        )
        layouts = qre.PSSPC.q(ccx_magic_states=[False, True], num_ts_per_rotation=_T_PER_ROTATION)
        with redirect_stdout(io.StringIO()):  # It prints why it has found nothing.
            found = qre.estimate(
                application.QSharpApplication(estimator.LogicalCounts(counts)),
                hardware,
                models.SurfaceCode.q(distance=_DISTANCES) * models.Litinski19Factory.q(),
                layouts * qre.LatticeSurgery.q(),
                max_error=failure,
            )
        if not len(found):
            raise QlpError(
                f"The estimator finds no code and factory that run {gates.toffoli:.1e} Toffoli "
                f"gates with a chance of a fault below {failure:.1g}. Give a larger `error`."
            )
        best = min(found, key=lambda entry: (entry.runtime, entry.qubits))
        surgery = best.source[qre.instruction_ids.LATTICE_SURGERY].instruction
        seconds = best.runtime / _CYCLE_NANOSECONDS * self.cycle_time
        return PhysicalCost(best.qubits, surgery[qre.property_keys.DISTANCE], seconds)


@dataclass(frozen=True)
class FaultTolerantRun:
    """One way to see the top. It lacks ``shots`` if there is none."""

    free: bool
    shot: QsvtShot
    shots: int | None
    physical_cost: PhysicalCost | None = None

    @property
    def name(self) -> str:
        """Such as ``paid`` or ``free_amplified``."""
        return ("free" if self.free else "paid") + "_amplified" * (self.shot.rounds > 0)

    @property
    def seconds(self) -> float:
        """Of all the shots, one after another."""
        assert self.physical_cost is not None
        assert self.shots is not None
        return self.physical_cost.seconds * self.shots

    def seconds_at(self, copies: int) -> float:
        """On a network with this many times the nodes and links, at the same code distance."""

        def cycles(shot: QsvtShot) -> int:
            gates = shot.gates(free=self.free)
            return _CYCLES_PER_TOFFOLI * gates.toffoli + gates.measurements

        table = replace(self.shot.table, entries=self.shot.table.entries * copies)
        return self.seconds * copies * cycles(replace(self.shot, table=table)) / cycles(self.shot)

    def on(self, machine: SurfaceCodeMachine, error: float) -> FaultTolerantRun:
        """With its physical_cost on a machine."""
        gates = self.shot.gates(free=self.free)
        return replace(self, physical_cost=machine.physical_cost(gates, error / ERROR_PARTS))


def fault_tolerant_runs(
    evolution: Evolution, odd: bool, weights: Floats, best: BestPairs | None
) -> Iterator[FaultTolerantRun]:
    """The plain and the amplified run, under each oracle."""
    links = evolution.hamiltonian
    known = 1 + round(float(np.diff(links.indptr) @ weights))
    choices = [0] if best is None else [0, best.best_rounds()]
    shots = [QsvtShot.of(links, evolution.time, odd, evolution.error, n, known) for n in choices]
    for free in (False, True):
        for shot in shots:
            yield FaultTolerantRun(
                free, shot, shots_to_see(best.rates(shot.rounds)) if best else None
            )
