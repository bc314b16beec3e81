"""Getting a job to every Dask worker, with each large array sent only once.

A payload is a worker plugin, which the scheduler hands to all present and future workers. Unlike
scattered data it outlives any worker, and it ties no task to the workers that already hold it.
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

import qlp
from qlp.arrays import Ints
from qlp.engine.running.jobs import Job, State
from qlp.engine.running.runners import serial_blas
from qlp.errors import QlpError

Task: TypeAlias = tuple[Ints, Any]  # columns, and the reducer's hint

_LARGE_BYTES = 2**14
# Arrays of earlier jobs stay on the workers, in case they come up again, up to this size.
_SPARE_BYTES = 200e6
_PREFIX = "qlp-payload-"
_ATTEMPTS = 3


class Lease(NamedTuple):
    """Workers keep the payload named ``future.key`` for as long as this future lives."""

    future: Any
    size: int


class Broadcaster:
    """Sends the jobs of one call."""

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
            _Packer(buffer, self).dump(job)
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
        """The payload that holds an array, which is sent now if there is none."""
        content = pickle.dumps(array, protocol=4)
        digest = hashlib.sha256(content).digest()
        known = digest in self._arrays
        self._arrays[digest] = self._arrays.pop(digest) if known else self._post(content)
        self._current.add(digest)
        return str(self._arrays[digest].future.key)

    def _post(self, content: bytes) -> Lease:
        name = _PREFIX + uuid.uuid4().hex
        lease = Lease(self._client.submit(bool, key=name), len(content))
        payload = _Payload(content)
        for _ in range(_ATTEMPTS - 1):
            with suppress(OSError):  # A worker died during the broadcast.
                self._client.register_plugin(payload, name=name)
                return lease
        self._client.register_plugin(payload, name=name)
        return lease


def work(name: str, tasks: list[Task]) -> tuple[list[State], float]:
    """On a worker: run tasks of the job in the named payload. Returns their seconds too."""
    job: Job = _opened(name)
    start = time.perf_counter()
    with serial_blas():
        states = [job.work(columns, hint) for columns, hint in tasks]
    return states, time.perf_counter() - start


def _opened(name: str) -> Any:
    return get_worker().plugins[name].open()


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, broadcaster: Broadcaster) -> None:
        super().__init__(file)
        self._broadcaster = broadcaster

    def persistent_id(self, value: Any) -> str | None:
        large = type(value) is np.ndarray and value.nbytes >= _LARGE_BYTES
        return self._broadcaster.name_of(value) if large and not value.dtype.hasobject else None


class _Unpacker(pickle.Unpickler):
    def persistent_load(self, name: str) -> Any:
        return _opened(name)


class _Payload(WorkerPlugin):  # type: ignore[misc]
    """Opened by the first task that needs it, so that a failure reaches that task's caller."""

    def __init__(self, content: bytes) -> None:
        self._version = qlp.__version__
        self._content: bytes | None = content

    def open(self) -> Any:
        if self._version != qlp.__version__:
            raise QlpError(
                f"A worker has qlp {qlp.__version__}, and this is {self._version}. "
                "Install the same version everywhere."
            )
        # Two threads may both unpack it, which is harmless.
        if (content := self._content) is not None:
            self._value = _Unpacker(io.BytesIO(content)).load()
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
