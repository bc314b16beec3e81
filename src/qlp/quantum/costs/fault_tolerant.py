"""This module estimates the cost of the algorithm on an error-corrected computer.

A shot applies cos(Ht) or sin(Ht) by quantum singular value transformation (QSVT) of a sparse block
encoding of H. The oracle of that encoding is a table lookup (QROM) of each link's other end and
weight. Its gates are either *paid* for, or *free* as the paper assumes.

Logical gates are counted by formula; tests/block_encoding.py builds the same circuit gate by gate
to check them. The estimator of Microsoft's QDK then turns the counts into physical qubits and time
under the surface code.
"""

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

# The allowed error is shared equally among the rounded weights, the polynomial and hardware faults.
ERROR_PARTS = 3
# A Toffoli gate takes four T gates when it may use an ancilla and a measurement.
T_PER_TOFFOLI = 4

# A cycle of the surface code has four layers of CX, one of H and a measurement, so these times make
# it last a microsecond. The result is then scaled to the user's cycle time.
_GATE_NANOSECONDS, _MEASUREMENT_NANOSECONDS, _CYCLE_NANOSECONDS = 100, 500, 1000
# The estimator chooses among these code distances and numbers of T gates for each rotation. The
# lists are a judgement that trades the time of its search against the range that it covers.
_DISTANCES = list(range(3, 100, 2))
_T_PER_ROTATION = [10, 15, 20, 30, 40]
# Litinski's tables of magic state factories end at this physical error rate. The estimator's search
# for other factories takes many minutes.
_MAX_ERROR = 1e-3

# The estimator runs logical gates one after another, and a Toffoli gate in this many cycles.
_CYCLES_PER_TOFFOLI = 3


@dataclass(frozen=True)
class GateCounts:
    """The logical qubits and non-Clifford gates of a circuit. Clifford gates count as free.

    Attributes:
        t: The T gates beside those in Toffoli gates and rotations.
        depth: An upper bound on the layers of Toffoli gates.
    """

    qubits: int = 0
    toffoli: int = 0
    t: int = 0
    rotations: int = 0
    measurements: int = 0
    depth: int = 0

    def __add__(self, other: GateCounts) -> GateCounts:
        """The counts of one circuit followed by another that reuses its qubits."""
        sums = GateCounts(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))
        return replace(sums, qubits=max(self.qubits, other.qubits))

    def __mul__(self, times: int) -> GateCounts:
        return replace(GateCounts(*(count * times for count in astuple(self))), qubits=self.qubits)

    def t_gates(self, error: float) -> int:
        """The total T count, with all rotations together synthesised to within ``error``."""
        per_rotation = math.ceil(3 * math.log2(max(1, self.rotations) / error))
        return T_PER_TOFFOLI * self.toffoli + self.t + self.rotations * per_rotation


def _and_gates(count: int, qubits: int = 0, depth: int | None = None) -> GateCounts:
    """The cost of logical ANDs: each takes a Toffoli gate to compute and a measurement to undo."""
    return GateCounts(qubits, count, measurements=count, depth=count if depth is None else depth)


def slot_counts(hamiltonian: sparse.csr_array) -> Ints:
    """The number of table entries of each node: its links, padded to a power of two."""
    return np.asarray(1 << np.frexp(np.maximum(np.diff(hamiltonian.indptr), 1) - 1)[1], np.int64)


def normalisation(hamiltonian: sparse.csr_array) -> float:
    """The α for which the block encoding holds H/α."""
    slots, entries = slot_counts(hamiltonian), hamiltonian.tocoo()
    return float((entries.data * np.sqrt(slots[entries.row] * slots[entries.col])).max())


@dataclass(frozen=True)
class LookupTable:
    """The size of the table of links, which is all that the gates of a query depend on.

    Attributes:
        entries: The number of entries, one for each end of each link, with padding.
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
        """The b for which a select-swap lookup, with 2ᵇ entries in each row, is cheapest."""
        return min(range(self.address_bits + 1), key=lambda bits: self._load(bits).toffoli)

    @property
    def repair_bits(self) -> int:
        """The b for which uncomputing a lookup, with 2ᵇ signs repaired at once, is cheapest."""
        return min(range(self.address_bits + 1), key=lambda bits: self._repair(bits).toffoli)

    def _iteration(self, low_bits: int) -> GateCounts:
        """The cost of unary iteration over the rows of the table."""
        rows = -(-self.entries >> low_bits)
        return _and_gates(max(0, rows - 2), qubits=max(0, bits_for(rows) - 1))

    def _load(self, bits: int) -> GateCounts:
        """The cost of loading the addressed row, and swapping the wanted entry to its front."""
        data, iteration = self.width << bits, self._iteration(bits)
        qubits = data + max(iteration.qubits, self.weight_bits)
        return iteration + GateCounts(qubits, data - self.width, measurements=data, depth=bits)

    def _repair(self, bits: int) -> GateCounts:
        """The cost of repairing the signs left by measuring the loaded data in the X basis."""
        iteration = self._iteration(bits)
        return iteration + _and_gates((1 << bits) - 1, (1 << bits) + iteration.qubits, depth=bits)

    def _beside_registers(self, gates: GateCounts) -> GateCounts:
        """Add the walker's address, the number that weights are compared with, and QSVT's qubit."""
        return replace(gates, qubits=gates.qubits + self.width + 1)

    def query(self, *, free: bool = False) -> GateCounts:
        """One use of the block encoding. With a ``free`` oracle its look-ups cost nothing."""
        gates = _and_gates(self.weight_bits, qubits=self.width + self.weight_bits)
        if not free:
            gates += self._load(self.load_bits) + self._repair(self.repair_bits)
        return self._beside_registers(gates)

    def phase(self) -> GateCounts:
        """The cost of the projector-controlled phase rotation that QSVT puts between queries."""
        comparisons = sum(self.address_bits - bit - 1 for bit in range(self.slot_bits))
        ands = comparisons + 2 * self.slot_bits + self.weight_bits - 1
        hadamards = GateCounts(t=4 * self.slot_bits, rotations=1)
        return self._beside_registers(_and_gates(ands, ands + self.slot_bits) + hadamards)


@dataclass(frozen=True)
class QsvtShot:
    """One shot by QSVT, which applies cos(Ht) or sin(Ht) as a polynomial in H/α.

    Attributes:
        degree: The degree of the polynomial, which is the number of queries of one walk.
        rounds: The rounds of amplitude amplification. Each undoes the walk and does it again.
        known: How many nodes a round must mark as not useful: the start node and its neighbours.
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
        """Choose the least degree and precision that meet a total variation distance."""
        part = error / ERROR_PARTS / (2 * rounds + 1)
        phase = normalisation(hamiltonian) * time
        terms = 2 * np.abs(jacobi_anger(phase, phase))[int(odd) :: 2]
        # Rescaling the truncated series to stay below 1 doubles the error of truncating it.
        kept = int(np.count_nonzero(np.cumsum(terms[::-1]) > part / 2))
        weight_bits = max(2, math.ceil(math.log2(phase / part)))
        degree = 2 * max(1, kept - 1) + odd
        return cls(LookupTable.of(hamiltonian, weight_bits), degree, rounds, known)

    @property
    def queries(self) -> int:
        """Uses of the block encoding."""
        return self.degree * (2 * self.rounds + 1)

    def gates(self, *, free: bool) -> GateCounts:
        """Count the gates. One more phase step tests whether the block encoding succeeded."""
        table = self.table
        steps = (table.query(free=free) + table.phase()) * self.queries + table.phase()
        reflections = table.phase() * 2 + _and_gates(self.known * table.address_bits)
        return steps + reflections * self.rounds + GateCounts(measurements=table.address_bits + 2)


class PhysicalCost(NamedTuple):
    """The physical qubits, the code distance and the time of one shot."""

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
        """Estimate the fastest layout whose probability of a fault is at most ``failure``."""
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
    """All the shots that are needed to hit the best pairs, under one set of assumptions.

    Attributes:
        free: Whether the oracle's lookups cost nothing.
        shot: The circuit of each shot.
        shots: How many shots are needed; None if no pair can be hit.
        physical_cost: The cost of one shot; None until ``on`` has estimated it.
    """

    free: bool
    shot: QsvtShot
    shots: int | None
    physical_cost: PhysicalCost | None = None

    @property
    def name(self) -> str:
        """The prefix of the run's figures, such as ``paid`` or ``free_amplified``."""
        oracle = "free" if self.free else "paid"
        return f"{oracle}_amplified" if self.shot.rounds else oracle

    @property
    def seconds(self) -> float:
        """The time of all the shots, one after another."""
        assert self.physical_cost is not None
        assert self.shots is not None
        return self.physical_cost.seconds * self.shots

    def seconds_at(self, copies: int) -> float:
        """The time on a network ``copies`` times as large, at the same code distance."""

        def cycles(shot: QsvtShot) -> int:
            gates = shot.gates(free=self.free)
            return _CYCLES_PER_TOFFOLI * gates.toffoli + gates.measurements

        table = replace(self.shot.table, entries=self.shot.table.entries * copies)
        return self.seconds * copies * cycles(replace(self.shot, table=table)) / cycles(self.shot)

    def on(self, machine: SurfaceCodeMachine, error: float) -> FaultTolerantRun:
        """The same run, with its physical cost on a machine filled in."""
        gates = self.shot.gates(free=self.free)
        return replace(self, physical_cost=machine.physical_cost(gates, error / ERROR_PARTS))


def fault_tolerant_runs(
    evolution: Evolution, odd: bool, weights: Floats, best: BestPairs | None
) -> Iterator[FaultTolerantRun]:
    """Yield the runs with the oracle paid for and free, each plain and with amplification.

    ``weights`` is the share of the shots that each node starts.
    """
    links = evolution.hamiltonian
    known = 1 + round(float(np.diff(links.indptr) @ weights))
    choices = [0] if best is None else [0, best.best_rounds()]
    shots = [QsvtShot.of(links, evolution.time, odd, evolution.error, n, known) for n in choices]
    for free in (False, True):
        for shot in shots:
            needed = shots_to_see(best.rates(shot.rounds)) if best else None
            yield FaultTolerantRun(free, shot, needed)
