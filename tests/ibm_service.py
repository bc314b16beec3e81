"""IBM's own client classes over a stand-in for the far end, which keeps its jobs in a folder."""

import json
import os
import signal
from collections import Counter
from pathlib import Path

import numpy as np
from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor.version_2_0 import models
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import IBMBackend, QiskitRuntimeService
from qiskit_ibm_runtime.api.client import RuntimeClient
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from qiskit_ibm_runtime.quantum_program.params_converters import QUANTUM_PROGRAM_PARAMS_CONVERTERS

from qlp.quantum.shots import jobs

INSTRUCTIONS = {"rz": 1, "sx": 2, "x": 2, "cx": 5, "measure": 10, "reset": 17}


class Clock:
    """Time that passes only while qlp waits, so that no test sleeps for a minute."""

    now = 0.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


CLOCK = Clock()


class Client(RuntimeClient):
    """A noiseless Manila. It has no session, so any call that is not overridden fails.

    ``faults`` maps the number of a job to what befalls it:
        "fails" or "queued": it ends in an error, or never starts.
        "unanswered" or "killed": it is taken, but the answer is lost, or the process dies.
        "unreachable" or "interrupted": fetching its result fails, or meets Ctrl-C.
    """

    def __init__(self, folder, faults):
        self._instance = "instance"
        self.folder, self.faults, self.offline = Path(folder), faults, False
        self.folder.mkdir(exist_ok=True)
        self.fake = FakeManilaV2()
        self.sent_at = []

    def jobs(self):
        return [json.loads(path.read_text()) for path in sorted(self.folder.glob("*.job"))]

    def bought(self):
        """The shots of each job that was not refused, failed or cancelled."""
        return [job["shots"] for job in self.jobs() if job["state"]["status"] == "Completed"]

    def backend_configuration(self, backend_name, **_):
        return json.loads(Path(self.fake.dirname, self.fake.conf_filename).read_text())

    def backend_properties(self, backend_name, **_):
        return json.loads(Path(self.fake.dirname, self.fake.props_filename).read_text())

    def backend_status(self, backend_name):
        facts = {"operational": True, "pending_jobs": 0, "status_msg": "active"}
        return {"backend_name": backend_name, "backend_version": "1.0.0", **facts}

    def cloud_usage(self):
        return {}

    def program_run(self, program_id, backend_name, params, job_tags, **_):
        if sum(CLOCK.now - time < 60 for time in self.sent_at) >= 5:
            raise RequestsApiError("too many requests", 429)
        self.sent_at.append(CLOCK.now)
        converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS[params["schema_version"]]
        program, _ = converter.decoder(converter.model.model_validate(params))
        number = len(self.jobs()) + 1
        fault, name = self.faults.get(number), f"job{number:03}"
        reason = "calibration" if fault == "fails" else self._objection(program)
        job = {"id": name, "backend": backend_name, "program": {"id": program_id}, "tags": job_tags}
        job["state"] = {"status": "Failed", "reason": reason} if reason else {"status": "Completed"}
        job["shots"] = program.shots * len(program.items)
        result = "" if reason else _result(program, params["quantum_program"], number)
        (self.folder / f"{name}.result").write_text(result)
        (self.folder / f"{name}.job").write_text(json.dumps(job))
        if fault == "killed":
            os.kill(os.getpid(), signal.SIGKILL)
        if fault == "unanswered":
            raise RequestsApiError("timed out")
        return job

    def _objection(self, program):
        """What IBM's validation would say."""
        if program.shots * len(program.items) > 10_000_000:
            return "too many executions"
        load = Counter()
        for circuit in (item.circuit for item in program.items):
            for step in circuit.data:
                qubits = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
                if step.name != "barrier":
                    if not self.fake.target.instruction_supported(step.name, qubits):
                        return f"{step.name} on {qubits} is not supported"
                    load.update(dict.fromkeys(qubits, INSTRUCTIONS[step.name]))
        return "too many instructions" if max(load.values()) > 26_800_000 else None

    def job_get(self, job_id, exclude_params=True):
        if self.offline:
            raise RequestsApiError("no connection")
        for job in self.jobs():
            if job["id"] == job_id:
                if self.faults.get(int(job_id[3:])) == "queued":
                    job["state"] = {"status": "Queued"}
                return job
        raise RequestsApiError("not found", 404)

    def jobs_get(self, job_tags, **_):
        found = [job for job in self.jobs() if set(job_tags) <= set(job["tags"])]
        return {"jobs": found, "count": len(found)}

    def job_results(self, job_id):
        fault = self.faults.get(int(job_id[3:]))
        if fault == "unreachable":
            raise RequestsApiError("no connection")
        if fault == "interrupted":
            raise KeyboardInterrupt
        return (self.folder / f"{job_id}.result").read_text()

    def job_cancel(self, job_id):
        job = self.job_get(job_id) | {"state": {"status": "Cancelled"}}
        (self.folder / f"{job_id}.job").write_text(json.dumps(job))


def _result(program, sent, seed):
    random, items = np.random.default_rng(seed), []
    for circuit in (item.circuit for item in program.items):
        qubit_of = {step.clbits[0]: step.qubits[0] for step in circuit.data if step.clbits}
        state = circuit.remove_final_measurements(inplace=False)
        state.save_probabilities([qubit_of[bit] for bit in circuit.clbits])
        chances = AerSimulator(max_parallel_threads=1).run(state).result().data()["probabilities"]
        values = np.arange(len(chances), dtype=np.uint8)
        drawn = random.choice(values, program.shots, p=chances)[:, None]
        bits = np.unpackbits(drawn, axis=1, bitorder="little").astype(bool)
        results = {
            register.name: CompressedTensorModel.from_numpy(
                np.ascontiguousarray(bits[:, [circuit.find_bit(bit).index for bit in register]])
            )
            for register in circuit.cregs
        }
        items.append({"results": results, "metadata": {}})
    echoed = {key: sent[key] for key in ("passthrough_data", "semantic_role")}
    model = models.QuantumProgramResultModel(data=items, metadata={"chunk_timing": []}, **echoed)
    return model.model_dump_json()


def connect(folder, faults=None):
    """A real IBMBackend of a real QiskitRuntimeService after logging in, and its client."""
    jobs.time = CLOCK
    client = Client(folder, faults or {})
    service = object.__new__(QiskitRuntimeService)
    service._channel = "ibm_quantum_platform"
    service._active_api_client, service._api_clients = client, {"instance": client}
    service._backend_configs, service._backends_info_per_instance = {}, {}
    service._backend_instance_groups = []
    service._instance_auto = True
    service._resolve_cloud_instances = lambda instance: [("instance", [("ibmq_manila", False)])]
    backend = service.backend("ibmq_manila")
    assert type(backend) is IBMBackend
    return backend, client
