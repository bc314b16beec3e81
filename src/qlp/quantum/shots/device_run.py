"""One run on a device: its circuits, the jobs that are still missing, and their counts."""

import sys
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from qlp.arrays import Ints
from qlp.engine.running.execution import Execution
from qlp.errors import QlpError
from qlp.quantum.circuits.plan import Evolution, Plan
from qlp.quantum.circuits.synthesis import build, buildable_plan, qubit_count, two_qubit_depth
from qlp.quantum.shots import aer, ibm
from qlp.quantum.shots.devices import Device
from qlp.quantum.shots.journal import Journal, Record
from qlp.quantum.shots.noise import error_free_share, instruction_counts
from qlp.quantum.shots.preview import Preview
from qlp.quantum.shots.submission import Order, Submitter


class DeviceRun:
    """Making one sends nothing, and refuses whatever is refused before a shot is spent."""

    def __init__(
        self,
        device: Device,
        walk: str,
        evolutions: Iterable[Evolution],
        shots: Ints,
        journal: Journal,
        seed: int,
        execution: Execution,
    ) -> None:
        self._device, self._walk, self._shots = device, walk, shots
        self._journal, self._seed, self._execution = journal, seed, execution
        self._submitter = Submitter(ibm.service_of(device.backend), journal)
        self._plans = self._planned(evolutions)
        self._circuits = {}
        with execution.progress.bar("Building circuits", len(self._plans)) as advance:
            for start, plan in self._plans.items():
                self._circuits[start] = device.fitted(build(plan, start), seed)
                advance(1)
        self._missing = journal.missing(shots)
        self._jobs = device.limits().jobs(self._missing, self._circuits)
        self.preview = self._preview()
        self._sampler = device.sampler
        if self._sampler is None:
            gates = [circuit.num_nonlocal_gates() for circuit in self._circuits.values()]
            method = self._aer_method(self.preview.qubits, gates)
            self._sampler = aer.aer_sampler(method, device.model, execution.runner.width)

    def _planned(self, evolutions: Iterable[Evolution]) -> dict[int, Plan]:
        plans: dict[int, Plan] = {}
        qubits, gates = 0, []
        starts = int(np.count_nonzero(self._shots))
        with self._execution.progress.bar("Planning circuits", starts) as advance:
            for evolution in evolutions:
                plan = plans[evolution.start] = buildable_plan(self._device.synthesis, evolution)
                qubits = max(qubits, qubit_count(plan))
                gates.append(plan.size.cx)
                if not self._device.is_users:  # The circuits so far stand for the rest.
                    self._aer_method(qubits, gates)
                advance(1)
        return plans

    def _aer_method(self, qubits: int, gates: list[int]) -> str:
        device = self._device
        one_hot = device.synthesis == "one-hot"
        noisy = device.model is not None or device.backend is not None
        shots = self._shots[self._shots > 0].tolist()
        return aer.cheapest_simulation(qubits, sum(gates) // len(gates), one_hot, shots, noisy)

    def _preview(self) -> Preview:
        circuits, rates = self._circuits.values(), self._device.error_rates()
        error_free = None
        if rates is not None:
            shares = [error_free_share(circuit, rates) for circuit in circuits]
            error_free = float(np.average(shares, weights=self._shots[list(self._circuits)]))
        shots = sum(self._missing.values())
        return Preview(
            backend=str(self._device),
            jobs=len(self._jobs),
            shots=shots,
            saved_shots=int(self._shots.sum()) - shots,
            circuits=len(circuits),
            qubits=max(map(_qubits_in_use, circuits)),
            two_qubit_gates=max(circuit.num_nonlocal_gates() for circuit in circuits),
            depth=max(map(two_qubit_depth, circuits)),
            error_free=error_free,
        )

    def counts(self) -> Ints:
        """Run the jobs. Returns rows of start node, parity, measured node and shots."""
        journal, submitter = self._journal, self._submitter
        awaited = int(self._shots.sum() - journal.counts()[:, 3].sum())
        try:
            with self._execution.progress.bar("Running circuits", awaited) as advance:
                submitter.run(self._sampler, self._orders(), advance)
        except KeyboardInterrupt:
            if self._device.is_users:
                if journal.checkpoint is None:
                    submitter.abandon()
                print(submitter.saved(), file=sys.stderr)
            raise
        if short := sum(journal.missing(self._shots).values()):
            raise QlpError(f"The sampler gave {short:,} shots too few. {submitter.saved()}")
        return journal.counts()

    def _orders(self) -> Iterator[Order]:
        left = dict(self._missing)
        for job in self._jobs:
            plans = [self._plans[batch.start] for batch in job]
            record = Record(self._walk, job, [plan.order for plan in plans], plans[0].one_hot)
            pubs = [(self._circuits[start], None, shots) for start, shots in job]
            # No two jobs, in this call or a later one, start a node with the same shots left.
            yield Order(record, pubs, (self._seed, job[0].start, left[job[0].start]))
            for start, shots in job:
                left[start] -= shots


def _qubits_in_use(circuit: Any) -> int:
    return len({qubit for _, qubits in instruction_counts(circuit) for qubit in qubits})
