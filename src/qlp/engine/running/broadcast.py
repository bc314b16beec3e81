"""This module sends a job to every Dask worker, and each of its large arrays only once.

A job or an array travels as a payload: a worker plugin, which the scheduler hands to all present
and future workers. Unlike scattered data, a plugin outlives any one worker, and does not tie tasks
to the workers that already hold it.
"""

import asyncio
import hashlib
import io
import pickle
import time
import uuid
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import cloudpickle
import numpy as np
from distributed import SchedulerPlugin, WorkerPlugin, get_worker

from qlp.arrays import Ints
from qlp.engine.running.jobs import Job, State
from qlp.engine.running.runners import serial_blas
from qlp.errors import QlpError
from qlp.version import __version__

Task: TypeAlias = tuple[Ints, Any]  # columns, and the reducer's hint

# An array of this size gets a payload of its own, which later jobs can share. The value is a
# judgement: a smaller array is cheaper to send again than to register.
_LARGE_BYTES = 2**14
# Arrays of earlier jobs stay on the workers up to this size, in case they come up again. It is a
# judgement, which trades the workers' memory against sending the network anew.
_SPARE_BYTES = 200e6
_PREFIX = "qlp-payload-"
# A broadcast fails if a worker dies during it. That is unlikely to happen three times running.
_ATTEMPTS = 3


class Lease(NamedTuple):
    """Workers keep the payload named ``future.key`` for as long as this future lives."""

    future: Any
    size: int


class Broadcaster:
    """Sends the jobs of one call, and remembers which arrays the workers already hold."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._arrays: dict[bytes, Lease] = {}  # by content, from the least recently used
        self._current: set[bytes] = set()
        client.register_plugin(_CleanUpPlugin())

    @property
    def held_bytes(self) -> int:
        """The size of the arrays that each worker holds."""
        return sum(lease.size for lease in self._arrays.values())

    def send(self, job: Job) -> Lease:
        """Send a job, and those of its arrays that the workers lack."""
        self._current.clear()
        buffer = io.BytesIO()
        try:
            _JobPickler(buffer, self).dump(job)
        except (TypeError, pickle.PicklingError) as error:
            raise QlpError(
                f"The method cannot be sent to the workers: {error}. What its prepare() returns "
                "may hold arrays and plain objects, but no lock, open file or connection."
            ) from error
        spare = [digest for digest in self._arrays if digest not in self._current]
        while sum(self._arrays[digest].size for digest in spare) > _SPARE_BYTES:
            del self._arrays[spare.pop(0)]
        return self._post(buffer.getvalue())

    def name_of(self, array: Any) -> str:
        """The name of the payload that holds an array. The array is sent now if there is none."""
        content = pickle.dumps(array, protocol=4)
        digest = hashlib.sha256(content).digest()
        known = digest in self._arrays
        self._arrays[digest] = self._arrays.pop(digest) if known else self._post(content)
        self._current.add(digest)
        return str(self._arrays[digest].future.key)

    def _post(self, content: bytes) -> Lease:
        """Send bytes to all workers, under a lease that an empty task holds."""
        name = _PREFIX + uuid.uuid4().hex
        lease = Lease(self._client.submit(bool, key=name), len(content))
        payload = _Payload(content)
        for _ in range(_ATTEMPTS - 1):
            with suppress(OSError):  # A worker died during the broadcast.
                self._client.register_plugin(payload, name=name)
                return lease
        self._client.register_plugin(payload, name=name)
        return lease


def run_tasks(name: str, tasks: list[Task]) -> tuple[list[State], float]:
    """Run tasks of the job in the named payload, on a worker. Returns results and seconds."""
    job: Job = _payload_value(name)
    start = time.perf_counter()
    with serial_blas():
        states = [job.work(columns, hint) for columns, hint in tasks]
    return states, time.perf_counter() - start


def _payload_value(name: str) -> Any:
    return get_worker().plugins[name].open()


class _JobPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles a job with the names of payloads in place of its large arrays."""

    def __init__(self, file: io.BytesIO, broadcaster: Broadcaster) -> None:
        super().__init__(file)
        self._broadcaster = broadcaster

    def persistent_id(self, value: Any) -> str | None:
        large = type(value) is np.ndarray and value.nbytes >= _LARGE_BYTES
        return self._broadcaster.name_of(value) if large and not value.dtype.hasobject else None


class _JobUnpickler(pickle.Unpickler):
    """Puts the large arrays back, from the payloads on this worker."""

    def persistent_load(self, name: str) -> Any:
        return _payload_value(name)


class _Payload(WorkerPlugin):  # type: ignore[misc]
    """Pickled bytes that the first task to need them unpickles, so that its caller sees errors."""

    def __init__(self, content: bytes) -> None:
        self._version = __version__
        self._content: bytes | None = content

    def open(self) -> Any:
        if self._version != __version__:
            raise QlpError(
                f"A worker has qlp {__version__}, and this is {self._version}. "
                "Install the same version everywhere."
            )
        # Two threads may both unpack it, which is harmless.
        if (content := self._content) is not None:
            self._value = _JobUnpickler(io.BytesIO(content)).load()
            self._content = None
        return self._value


class _CleanUpPlugin(SchedulerPlugin):  # type: ignore[misc]
    """Removes a payload from the workers when its lease ends, even if the client was killed."""

    name = "qlp-janitor"
    idempotent = True

    def start(self, scheduler: Any) -> None:
        self._scheduler = scheduler
        self._removals: set[asyncio.Task[None]] = set()

    def transition(self, key: Any, start: str, finish: str, *_: Any, **__: Any) -> None:
        if finish == "forgotten" and str(key).startswith(_PREFIX):
            removal = asyncio.create_task(self._withdraw(key))
            self._removals.add(removal)
            removal.add_done_callback(self._removals.discard)

    async def _withdraw(self, name: str) -> None:
        with suppress(ValueError, OSError):  # It never arrived, or a worker is gone.
            await self._scheduler.unregister_worker_plugin(None, name)
