"""This module runs circuits on Qiskit Aer, or on any Qiskit sampler or backend.

``Device`` says where they run. ``DeviceRun`` builds the circuits and runs the jobs that a
checkpoint does not hold yet, and ``RunPreview`` tells the user about them before any is sent.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from qlp.arrays import Ints
from qlp.engine.running.execution import Execution
from qlp.engine.running.progress import Progress
from qlp.errors import QlpError, check_count, import_extra
from qlp.io.reading import counted
from qlp.quantum.shots.batching import JobLimits, ibm_limits
from qlp.quantum.shots.jobs import JobLog, JobRecord, JobRequest, Submitter, find_seed
from qlp.quantum.shots.noise import (
    ErrorRates,
    aer_sampler,
    cheapest_simulation,
    error_free_share,
    instruction_counts,
    model_rates,
    modelled_device,
    noise_identity,
    noise_model,
    target_rates,
)
from qlp.quantum.synthesis.build import (
    BuiltCircuit,
    build,
    buildable_plan,
    check_choices,
    qubit_count,
    two_qubit_depth,
)
from qlp.quantum.synthesis.evolution import Evolution, Plan
from qlp.quantum.synthesis.routing import Router, as_backend

# The shots of one job, on a sampler that states no limit and on Aer. Both are judgements: a sampler
# holds every shot of a job in memory, but each job has an overhead.
DEFAULT_MAX_SHOTS = 100_000
AER_MAX_SHOTS = 1_000_000

# A warning is given if shots with an error outnumber the error-free useful ones by this factor. It
# is a judgement that trades missed warnings against needless ones.
_MAX_NOISE_TO_SIGNAL = 100


@dataclass(frozen=True)
class Device:
    """Where the circuits run, and how they are built. Without a ``sampler`` they run on Aer.

    The fields are the checked arguments of ``sample``, and one more:

    Attributes:
        user_supplied: Whether the user brought the sampler or backend, and so may be paying for it.
    """

    synthesis: str
    error: float
    max_shots: int | None
    noise: Any = None
    sampler: Any = None
    backend: Any = None
    pass_manager: Any = None
    user_supplied: bool = False

    @classmethod
    def of(
        cls,
        backend: Any,
        sampler: Any,
        pass_manager: Any,
        noise: Any,
        synthesis: str,
        error: float,
        max_shots: int | None,
    ) -> Device | None:
        """Check the arguments of ``sample``. Returns None for the ideal backend."""
        check_choices(synthesis, error)
        limit = None if max_shots is None else check_count("max_shots", max_shots)
        if backend is None and sampler is None:
            backend = "ideal"
        if noise is not None and backend != "aer":
            raise QlpError("`noise` is simulated by Aer alone. Add `backend='aer'`.")
        if named := isinstance(backend, str):
            if backend not in ("ideal", "aer") and not backend.startswith("fake_"):
                raise QlpError(
                    "`backend` is 'ideal' or 'aer', or a fake IBM device such as 'fake_manila', "
                    f"not {backend!r}."
                )
            if sampler is not None or pass_manager is not None:
                raise QlpError(
                    f"`backend={backend!r}` takes no sampler or pass manager. Give a Qiskit "
                    "backend with them, or a sampler and no backend."
                )
            if backend == "ideal":
                return None
            if backend == "aer":
                noise_model(noise)  # This refuses a bad rate, or a missing Aer, at once.
                return cls(synthesis, error, limit, noise)
            backend = as_backend(backend)
        sampler, backend = _sampler_and_backend(sampler, backend)
        return cls(synthesis, error, limit, None, sampler, backend, pass_manager, not named)

    def __str__(self) -> str:
        if self.sampler is None:
            return "aer" if self.aer_model is None else "aer with noise"
        return str(getattr(self.backend, "name", type(self.sampler).__name__))

    @property
    def identity(self) -> tuple[Any, ...]:
        """What decides the distribution of the shots. It is part of the checkpoint format."""
        return str(self), self.synthesis, float(self.error), noise_identity(self.noise)

    @cached_property
    def aer_model(self) -> Any:
        """The noise model that Aer will apply, whoever has set it up."""
        if self.sampler is None:
            return noise_model(self.noise)
        simulator = getattr(self.sampler, "_backend", self.backend)
        model = getattr(getattr(simulator, "options", None), "noise_model", None)
        return model if hasattr(model, "basis_gates") else None

    @cached_property
    def router(self) -> Router | None:
        """The router for the device or noise model; None if any circuit can run as it is."""
        has_couplings = self.backend is not None and self.backend.target.build_coupling_map()
        if self.aer_model is not None and not has_couplings:
            return Router(modelled_device(self.aer_model))
        return None if self.backend is None else Router(self.backend)

    @property
    def max_qubits(self) -> int:
        """The qubits that a circuit may have."""
        return sys.maxsize if self.router is None else self.router.qubits

    def transpile(self, built: BuiltCircuit, seed: int) -> Any:
        """Transpile a circuit into the form in which it is sent."""
        if self.pass_manager is not None:
            return self.pass_manager.run(built.gates)
        return built.gates if self.router is None else self.router.transpile(built, seed)

    def error_rates(self) -> ErrorRates | None:
        """The chance of an error in each instruction, as far as it is known."""
        if self.aer_model is not None:
            return model_rates(self.aer_model)
        if self.sampler is None:
            return lambda name, qubits: 0.0
        return None if self.backend is None else target_rates(self.backend.target)

    def limits(self) -> JobLimits:
        """What one job may hold."""
        if self.sampler is None:
            return JobLimits(self.max_shots or AER_MAX_SHOTS, circuits=1)
        backend = self.backend
        if _is_ibm(backend):
            limits = ibm_limits(self.sampler, backend, self.max_shots)
        else:
            settings = backend.configuration() if hasattr(backend, "configuration") else backend
            stated = filter(None, (self.max_shots, getattr(settings, "max_shots", None)))
            most = min(stated, default=DEFAULT_MAX_SHOTS)
            limits = JobLimits(most, getattr(backend, "max_circuits", None))
        # A seeded simulator would give every circuit of a job the same random stream.
        seeded = find_seed(self.sampler) and not _ibm_service(backend)
        return replace(limits, circuits=1) if seeded else limits


def _sampler_and_backend(sampler: Any, backend: Any) -> tuple[Any, Any]:
    """Check the user's sampler and backend, and derive a missing one from the other if possible."""
    primitives = import_extra("qiskit.primitives", "quantum")
    if backend is not None and not hasattr(backend, "target"):
        raise QlpError(
            f"`backend` is 'ideal', 'aer' or a Qiskit backend, not {type(backend).__name__}. "
            "A SamplerV2 goes in `sampler`."
        )
    if sampler is None:
        if _ibm_service(backend):
            return import_extra("qiskit_ibm_runtime", "ibm").SamplerV2(mode=backend), backend
        options = {"seed_simulator": 0} if hasattr(backend.options, "seed_simulator") else None
        return primitives.BackendSamplerV2(backend=backend, options=options), backend
    if not callable(getattr(sampler, "run", None)) or hasattr(sampler, "target"):
        raise QlpError(
            f"`sampler` must be a Qiskit SamplerV2, not {type(sampler).__name__}. "
            "A backend goes in `backend`."
        )
    if backend is None:
        backend = getattr(sampler, "backend", None)
    # Aer's sampler keeps its backend private. It matters only if it restricts gates or couplings.
    simulator = getattr(sampler, "_backend", None)
    target = getattr(simulator, "target", None) if backend is None else None
    if target and (target.build_coupling_map() or not {"cx", "u"} <= target.keys()):
        backend = simulator
    return sampler, backend() if callable(backend) else backend


def _is_ibm(backend: Any) -> bool:
    """Whether a backend is one of IBM's devices, or a fake of one."""
    return any(kind.__module__.startswith("qiskit_ibm_runtime.") for kind in type(backend).__mro__)


def _ibm_service(backend: Any) -> Any:
    """The service that runs a real IBM backend's jobs; None for any other backend."""
    runtime = sys.modules.get("qiskit_ibm_runtime")
    return backend.service if runtime and isinstance(backend, runtime.IBMBackend) else None


@dataclass(frozen=True)
class RunPreview:
    """The jobs and shots still to buy, and the size of the largest circuit as it is sent.

    Attributes:
        saved_shots: Shots that a checkpoint holds, or that are on their way.
        error_free: The expected share of shots with no error; None if no error rates are stated.
    """

    backend: str
    jobs: int
    shots: int
    saved_shots: int
    circuits: int
    qubits: int
    two_qubit_gates: int
    depth: int
    error_free: float | None

    def __str__(self) -> str:
        saved = f", beside {self.saved_shots:,} already bought" if self.saved_shots else ""
        which = f"largest of {self.circuits:,} circuits" if self.circuits > 1 else "circuit"
        text = (
            f"To run on {self.backend}: {counted(self.shots, 'shot')} in "
            f"{counted(self.jobs, 'job')}{saved}. The {which} has {self.qubits:,} qubits and "
            f"{self.two_qubit_gates:,} two-qubit gates in {self.depth:,} layers."
        )
        if self.error_free is None:
            return f"{text} No error rates are stated."
        return f"{text} Expected share of shots with no error: {self.error_free:.2g}."

    def warnings(self, useful_share: float) -> tuple[str, ...]:
        """Warn if noise will drown the result."""
        if self.error_free is None:
            return ()
        signal = self.error_free * useful_share
        if 1 - self.error_free <= _MAX_NOISE_TO_SIGNAL * signal:
            return ()
        return (
            f"Warning: noise will drown the result. A share of {self.error_free:.2g} of the shots "
            f"has no error, and one of {signal:.2g} is also useful. A larger `error`, or start "
            "nodes with fewer links, make smaller circuits.",
        )

    def announce(
        self,
        cautions: Sequence[str],
        may_cost: bool,
        progress: Progress,
        confirm: Callable[[dict[str, Any]], bool] | None,
    ) -> None:
        """Show the preview and ask ``confirm``. A run that may cost money is always shown."""
        if not self.jobs:
            return
        (Progress(True) if may_cost else progress).say(str(self))
        for caution in cautions if may_cost else ():
            warnings.warn(caution.removeprefix("Warning: "), stacklevel=3)
        if confirm is not None and not confirm(asdict(self)):
            raise QlpError(f"Nothing was sent, as `confirm` declined. {self}")


class DeviceRun:
    """One run of all the start nodes' circuits on a device.

    The constructor builds the circuits and packs the jobs but sends nothing, so that every refusal
    comes before a shot is paid for. ``counts`` then runs the jobs.
    """

    def __init__(
        self,
        device: Device,
        walk: str,
        evolutions: Iterable[Evolution],
        shots: Ints,
        job_log: JobLog,
        seed: int,
        execution: Execution,
    ) -> None:
        self._device, self._walk, self._shots = device, walk, shots
        self._job_log, self._seed, self._execution = job_log, seed, execution
        self._submitter = Submitter(_ibm_service(device.backend), job_log)
        self._plans = self._plan_circuits(evolutions)
        self._circuits = {}
        with execution.progress.bar("Building circuits", len(self._plans)) as advance:
            for start, plan in self._plans.items():
                self._circuits[start] = device.transpile(build(plan, start), seed)
                advance(1)
        self._missing = job_log.missing(shots)
        self._jobs = device.limits().jobs(self._missing, self._circuits)
        self.preview = self._preview()
        self._sampler = device.sampler
        if self._sampler is None:
            gates = [circuit.num_nonlocal_gates() for circuit in self._circuits.values()]
            method = self._aer_method(self.preview.qubits, gates)
            self._sampler = aer_sampler(method, device.aer_model, execution.runner.width)

    def _plan_circuits(self, evolutions: Iterable[Evolution]) -> dict[int, Plan]:
        plans: dict[int, Plan] = {}
        qubits, gates = 0, []
        starts = int(np.count_nonzero(self._shots))
        with self._execution.progress.bar("Planning circuits", starts) as advance:
            for evolution in evolutions:
                plan = plans[evolution.start] = buildable_plan(self._device.synthesis, evolution)
                qubits = max(qubits, qubit_count(plan))
                gates.append(plan.size.cx)
                if not self._device.user_supplied:
                    # Refuse a simulation that is too large as soon as the first circuits show it.
                    self._aer_method(qubits, gates)
                advance(1)
        return plans

    def _aer_method(self, qubits: int, gates: list[int]) -> str:
        device = self._device
        one_hot = device.synthesis == "one-hot"
        noisy = device.aer_model is not None or device.backend is not None
        shots = self._shots[self._shots > 0].tolist()
        return cheapest_simulation(qubits, sum(gates) // len(gates), one_hot, shots, noisy)

    def _preview(self) -> RunPreview:
        circuits, rates = self._circuits.values(), self._device.error_rates()
        error_free = None
        if rates is not None:
            shares = [error_free_share(circuit, rates) for circuit in circuits]
            error_free = float(np.average(shares, weights=self._shots[list(self._circuits)]))
        shots = sum(self._missing.values())
        return RunPreview(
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
        job_log, submitter = self._job_log, self._submitter
        awaited = int(self._shots.sum()) - job_log.finished_shots
        try:
            with self._execution.progress.bar("Running circuits", awaited) as advance:
                submitter.run(self._sampler, self._requests(), advance)
        except KeyboardInterrupt:
            if self._device.user_supplied:
                if job_log.checkpoint is None:
                    submitter.cancel_pending()
                print(submitter.save_progress(), file=sys.stderr)
            raise
        if short := sum(job_log.missing(self._shots).values()):
            raise QlpError(f"The sampler gave {short:,} shots too few. {submitter.save_progress()}")
        return job_log.counts()

    def _requests(self) -> Iterator[JobRequest]:
        left = dict(self._missing)
        for job in self._jobs:
            plans = [self._plans[batch.start] for batch in job]
            record = JobRecord(self._walk, job, [plan.order for plan in plans], plans[0].one_hot)
            pubs = [(self._circuits[start], None, shots) for start, shots in job]
            # The start node and its shots left differ for every job, even across resumed calls,
            # so they give each job a seed of its own.
            yield JobRequest(record, pubs, (self._seed, job[0].start, left[job[0].start]))
            for start, shots in job:
                left[start] -= shots


def _qubits_in_use(circuit: Any) -> int:
    return len({qubit for _, qubits in instruction_counts(circuit) for qubit in qubits})
