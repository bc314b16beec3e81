"""Spreading a job's tasks over threads."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, Protocol, TypeVar

from threadpoolctl import ThreadpoolController

from qlp.arrays import Ints
from qlp.engine.running.jobs import Job, State
from qlp.engine.running.memory import require_memory
from qlp.errors import check_count

Item = TypeVar("Item")
Result = TypeVar("Result")


class Runner(Protocol):
    """Runs tasks somewhere, ``width`` of them at a time."""

    @property
    def width(self) -> int: ...

    def check_memory(self, job: Job) -> None:
        """Refuse a job whose tasks cannot fit."""

    def map(self, job: Job, tasks: Iterable[tuple[Ints, Any]]) -> Generator[State, None, None]:
        """``job.work(columns, hint)`` for each task, in order.

        Tasks are drawn only a little ahead, so that their hints are fresh.
        """


class ThreadRunner:
    """A pool of threads. Kernels release the GIL, so they use every core."""

    def __init__(self, threads: int | None = None) -> None:
        self.width = _core_count() if threads is None else check_count("threads", threads)

    def check_memory(self, job: Job) -> None:
        busy = min(self.width, len(job.tasks()))
        require_memory(busy * job.scorer.task_bytes + job.reducer.state_bytes, job.label)

    def map(self, job: Job, tasks: Iterable[tuple[Ints, Any]]) -> Generator[State, None, None]:
        pool = ThreadPoolExecutor(self.width)
        running: deque[Future[State]] = deque()
        try:
            for task in tasks:
                running.append(pool.submit(job.work, *task))
                if len(running) > 2 * self.width:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def on_threads(
    function: Callable[[Item], Result], items: Iterable[Item], runner: Runner | None
) -> list[Result]:
    """Work that stays in this process: on the runner's threads if it has any, else on all cores."""
    pool = ThreadPoolExecutor(runner.width if isinstance(runner, ThreadRunner) else _core_count())
    try:
        with serial_blas():
            return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)


_blas_lock = threading.Lock()
_blas_limits: list[Any] = []


@contextmanager
def serial_blas() -> Iterator[None]:
    """BLAS stays serial inside tasks: its threads would fight ours and change the last bits.

    The limit holds for the whole process, so whichever thread leaves lifts the latest one.
    """
    with _blas_lock:
        _blas_limits.append(_libraries().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _blas_lock:
            _blas_limits.pop().restore_original_limits()


@cache
def _libraries() -> Any:
    return ThreadpoolController()


def _core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
