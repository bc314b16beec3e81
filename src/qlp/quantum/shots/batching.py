"""This module packs the shots of all start nodes into few jobs, within a service's limits."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qlp.arrays import Floats
from qlp.errors import QlpError
from qlp.quantum.shots.noise import instruction_counts

# A run of more jobs is refused. This is a judgement that bounds the memory of planning them.
MAX_JOBS = 1_000_000
# A job may hold a circuit several times, so that start nodes with unequal shots can share it. These
# numbers of repeats are tried, as long as the run has at most ``_MAX_REPEATED`` circuits. Both are
# judgements that trade fewer jobs against larger uploads.
_REPEATS = (2, 3, 4, 5, 10, 20, 32)
_MAX_REPEATED = 5000
# IBM's validation counts this many control instructions for each gate and at a circuit's start.
_INSTRUCTIONS = {"rz": 1, "delay": 1, "sx": 2, "x": 2, "measure": 10, "reset": 17}
_OTHER_INSTRUCTIONS, _STARTING_INSTRUCTIONS = 5, 50
# These are IBM's limits on a job: https://quantum.cloud.ibm.com/docs/guides/job-limits. A backend's
# own ``max_shots`` is no longer enforced.
_IBM_MAX_SHOTS = 10_000_000
_IBM_MAX_INSTRUCTIONS = 26_800_000
_IBM_MAX_SECONDS = 3 * 3600
# A job that overruns is cancelled and its time is only an estimate, so it gets a safety margin.
_SHARE_OF_TIME = 0.8
# These are the seconds between shots that are assumed if neither sampler nor backend states them.
_DEFAULT_REP_DELAY = 250e-6


class Batch(NamedTuple):
    """A number of shots of one start node's circuit, which becomes one PUB of a Qiskit job."""

    start: int
    shots: int


class _CircuitLoad(NamedTuple):
    """What a circuit uses of a job's limits: instructions on each qubit, and time for each shot."""

    instructions: Floats
    seconds_per_shot: float


@dataclass(frozen=True)
class JobLimits:
    """What one job may hold. All its circuits have the same shots, as IBM's sampler demands.

    Attributes:
        shots: The most shots, summed over the circuits.
        circuits: The most circuits; None for no limit.
        instructions: The most instructions of the control system on any one qubit.
        seconds: The most time on the device.
        rep_delay: The seconds that the device waits between shots.
        target: The Qiskit target that gives the durations of gates; None if only shots and circuits
            are limited.
    """

    shots: int
    circuits: int | None = None
    instructions: float = math.inf
    seconds: float = math.inf
    rep_delay: float = 0.0
    target: Any = None

    def jobs(self, shots: Mapping[int, int], circuits: Mapping[int, Any]) -> list[list[Batch]]:
        """Pack exactly the given shots of each start node into jobs, trying several batchings."""
        loads = {start: self._load(circuits[start]) for start in shots}
        slowest = max((load.seconds_per_shot for load in loads.values()), default=0)
        most = max(1, int(min(self.shots, self.seconds / slowest))) if slowest else self.shots
        if sum(shots.values()) > MAX_JOBS * most:
            raise QlpError(
                f"These shots take over {MAX_JOBS:,} jobs of {most:,}. Give fewer `shots`."
            )
        plain = [
            Batch(start, min(most, shots[start] - done))
            for start in sorted(shots, key=shots.__getitem__)
            for done in range(0, shots[start], most)
        ]
        batchings = [plain]
        if self.target is not None:
            # Each job waits in IBM's queue, so it pays to repeat circuits if that saves jobs.
            batchings = [sorted(plain, key=lambda batch: batch.shots)]
            for repeats in (n for n in _REPEATS if n * len(plain) <= _MAX_REPEATED):
                batchings.append(list(_equal_batches(shots, repeats, most)))
                if not any(count % repeats for _, count in plain):  # Small batches pack tighter.
                    batchings.append(
                        [Batch(s, n // repeats) for s, n in batchings[0] for _ in range(repeats)]
                    )
        return min((self._pack(batching, loads) for batching in batchings), key=len)

    def _load(self, circuit: Any) -> _CircuitLoad:
        if self.target is None:
            return _CircuitLoad(np.zeros(1), 0)
        instructions = np.zeros(self.target.num_qubits)
        for (name, qubits), count in instruction_counts(circuit).items():
            instructions[list(qubits)] += count * _INSTRUCTIONS.get(name, _OTHER_INSTRUCTIONS)
        if instructions.max() + _STARTING_INSTRUCTIONS > self.instructions:
            raise QlpError(
                f"A circuit needs {instructions.max():,.0f} instructions on one qubit, and a job "
                f"may hold {self.instructions:,.0f}. Give a larger `error` or a shorter time."
            )
        return _CircuitLoad(
            instructions + _STARTING_INSTRUCTIONS, self.rep_delay + _duration(circuit, self.target)
        )

    def _pack(
        self, batches: Iterable[Batch], loads: Mapping[int, _CircuitLoad]
    ) -> list[list[Batch]]:
        """Fill jobs in order, starting a new one whenever the next batch would break a limit."""
        jobs: list[list[Batch]] = []
        instructions: Any = 0
        seconds = 0.0
        for batch in batches:
            load = loads[batch.start]
            instructions = instructions + load.instructions
            seconds += batch.shots * load.seconds_per_shot
            job = jobs[-1] if jobs else []
            if not (
                job
                and job[0].shots == batch.shots
                and len(job) != self.circuits
                and (len(job) + 1) * batch.shots <= self.shots
                and instructions.max() <= self.instructions
                and seconds <= self.seconds
            ):
                jobs.append([])
                instructions, seconds = load.instructions, batch.shots * load.seconds_per_shot
            jobs[-1].append(batch)
        return jobs


def _duration(circuit: Any, target: Any) -> float:
    from qiskit.exceptions import QiskitError

    try:
        return float(circuit.estimate_duration(target))
    except QiskitError:  # The device states no duration for some gate.
        return 0.0


def _equal_batches(shots: Mapping[int, int], repeats: int, most: int) -> Iterator[Batch]:
    """Split unequal numbers of shots into batches of few distinct sizes, the largest first.

    >>> [tuple(batch) for batch in _equal_batches({0: 300, 1: 100, 2: 201}, 3, 1000)]
    [(0, 100), (0, 100), (0, 100), (1, 100), (2, 100), (2, 100), (2, 1)]
    """
    while shots:
        size = min(most, max(math.gcd(*shots.values()), max(shots.values()) // repeats))
        for start, count in shots.items():
            yield from [Batch(start, size)] * (count // size)
        shots = {start: count % size for start, count in shots.items() if count % size}


def ibm_limits(sampler: Any, backend: Any, max_shots: int | None) -> JobLimits:
    """The limits of a job on an IBM backend, with any lower ones that the user has set."""
    options = getattr(sampler, "options", None)
    seconds = _numeric_option(options, "max_execution_time") or _IBM_MAX_SECONDS
    rep_delay = _numeric_option(getattr(options, "execution", None), "rep_delay")
    rep_delay = rep_delay or _numeric_option(backend.configuration(), "default_rep_delay")
    return JobLimits(
        min(max_shots or _IBM_MAX_SHOTS, _IBM_MAX_SHOTS),
        instructions=_IBM_MAX_INSTRUCTIONS,
        seconds=min(seconds, _IBM_MAX_SECONDS) * _SHARE_OF_TIME,
        rep_delay=rep_delay or _DEFAULT_REP_DELAY,
        target=backend.target,
    )


def _numeric_option(owner: Any, name: str) -> float | None:
    value = getattr(owner, name, None)
    return value if isinstance(value, int | float) else None
