"""This module runs a job's tasks on the workers of a Dask cluster.

Its constants are judgements that affect only speed, unless a comment names another source.
"""

import time
import uuid
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

import distributed

from qlp.engine.running.broadcast import Broadcaster, Task, run_tasks
from qlp.engine.running.jobs import Job, State
from qlp.engine.running.memory import format_bytes, require_memory
from qlp.engine.running.progress import Progress
from qlp.errors import QlpError

# Workers come and go, so they are counted again this often.
_RECOUNT_SECONDS = 2
# At least this many batches are in flight for each thread, so that none waits for the scheduler.
_BATCHES_AHEAD = 4
# An adaptive cluster asks for one thread for each 5 s of work that it sees. To make it grow, this
# much work is kept in flight for each thread that it has.
_SECONDS_AHEAD = 60
# A batch gets one task for each this many threads, which bounds the scheduler's rate of messages.
_THREADS_PER_BATCHED_TASK = 32
# By default, Dask pauses a worker that uses more than this share of its memory limit.
_USABLE_MEMORY = 0.8


class _InFlightLimit:
    """Decides how many batches may be submitted and not yet merged.

    A batch carries the hint that was known when it was submitted. Hints improve fastest at the
    start of a job, so the limit starts low and grows with each finished batch.
    """

    def __init__(self) -> None:
        self._finished = 0
        self._seconds = 1e-6

    def record(self, seconds: float) -> None:
        """Take note of a finished batch, and of how long it ran."""
        self._finished += 1
        self._seconds += seconds

    def size(self, width: int) -> float:
        """The limit on a cluster of ``width`` threads."""
        enough = _SECONDS_AHEAD * width * self._finished / self._seconds
        return max(_BATCHES_AHEAD * width, min(enough, _BATCHES_AHEAD * (width + self._finished)))


class ClusterRunner:
    """Runs tasks through a Dask client, which it leaves open."""

    def __init__(self, client: Any, progress: Progress) -> None:
        if not isinstance(client, distributed.Client) or client.asynchronous:
            raise QlpError(
                f"client must be a blocking Dask client, not {client!r}. "
                "Make one with distributed.Client(ADDRESS)."
            )
        self._client = client
        self._progress = progress
        self._workers: dict[str, dict[str, Any]] = {}
        self._counted = -float("inf")
        self._waiting = False
        with self._plain_errors():
            self._broadcaster = Broadcaster(client)

    @property
    def width(self) -> int:
        return max(1, sum(worker["nthreads"] for worker in self._current_workers().values()))

    def check_memory(self, job: Job) -> None:
        require_memory(job.reducer.state_bytes, job.label)
        self._check_workers(job, 0)

    def map(self, job: Job, tasks: Iterable[Task]) -> Generator[State, None, None]:
        running: deque[Any] = deque()
        limit = _InFlightLimit()
        with self._plain_errors():
            lease = self._broadcaster.send(job)
            self._check_workers(job, lease.size + self._broadcaster.held_bytes)
            try:
                for number, batch in enumerate(self._batches(job, iter(tasks))):
                    # Results are merged in order, so the earliest task is the most urgent.
                    options = {"key": f"qlp-{uuid.uuid4().hex}", "priority": -number}
                    running.append(
                        self._client.submit(run_tasks, lease.future.key, batch, **options)
                    )
                    while len(running) >= limit.size(self.width):
                        states, seconds = self._result(running.popleft())
                        limit.record(seconds)
                        yield from states
                while running:
                    yield from self._result(running.popleft())[0]
            finally:
                for future in (*running, lease.future):
                    future.release()

    def _batches(self, job: Job, tasks: Iterator[Task]) -> Iterator[list[Task]]:
        """Single tasks, or on a wide cluster a few at a time, so that the scheduler keeps up."""
        count = len(job.tasks())
        while True:
            width = self.width
            size = min(width // _THREADS_PER_BATCHED_TASK, count // (_BATCHES_AHEAD * width))
            if not (batch := list(islice(tasks, max(1, size)))):
                return
            yield batch

    def _result(self, future: Any) -> Any:
        """Wait for a result, and meanwhile tell the user if all workers have gone."""
        while not future.done():
            with suppress(TimeoutError):
                return future.result(timeout=_RECOUNT_SECONDS)
            self._current_workers()
        return future.result()

    def _current_workers(self) -> dict[str, dict[str, Any]]:
        """The scheduler's facts on each worker, by address."""
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            with self._plain_errors():
                self._workers = self._client.scheduler_info(n_workers=-1)["workers"]
            self._counted = time.monotonic()
            if not self._workers and not self._waiting:
                self._progress.say("The cluster has no workers. Waiting for one to join.")
            self._waiting = not self._workers
        return self._workers

    def _check_workers(self, job: Job, held_bytes: int) -> None:
        """Refuse a job if its tasks do not fit on some worker beside ``held_bytes`` of payloads."""
        tasks = len(job.tasks())
        for address, worker in self._current_workers().items():
            needed = held_bytes + min(worker["nthreads"], tasks) * job.scorer.task_bytes
            usable = _USABLE_MEMORY * (worker["memory_limit"] or float("inf"))
            if needed > usable:
                raise QlpError(
                    f"{job.label} needs about {format_bytes(needed)} of memory on the worker "
                    f"{address}, which can use {format_bytes(usable)}. Give each worker more "
                    "memory or fewer threads."
                )

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        """Turn trouble with the cluster into an error that says what to do."""
        lost = "The connection to the Dask scheduler was lost. Check that it runs, and start again."
        if self._client.status != "running":
            raise QlpError(lost)
        try:
            yield
        except distributed.KilledWorker as error:
            raise QlpError(
                "Several workers died on the same task, most often for lack of memory. "
                "See their logs, and give each worker more memory or fewer threads."
            ) from error
        except ModuleNotFoundError as error:
            raise QlpError(
                f"The cluster cannot import {error.name or error}. Install qlp, and the code of "
                "any method of your own, for the scheduler and every worker."
            ) from error
        except (CancelledError, distributed.comm.CommClosedError) as error:
            raise QlpError(lost) from error
        except Exception as error:
            if self._client.status != "running":
                raise QlpError(lost) from error
            raise
