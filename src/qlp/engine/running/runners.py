"""A runner carries out the tasks of a job. This module defines it, and the one for threads."""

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
        """Yield ``job.work(columns, hint)`` for each task, in order.

        Tasks are drawn from the iterable only shortly before they run, so that their hints are
        fresh.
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
    """Map a function over items in this process, for work that is no job.

    It uses as many threads as the runner has. With a cluster or no runner, it uses all cores.
    """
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
    """Keep BLAS to one thread. More would compete with ours, and change the last bits.

    The limit holds for the whole process, and several threads may be in here at once. Limits are
    therefore kept on a stack, and whichever thread leaves lifts the latest one.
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
    """The BLAS libraries that are loaded. Finding them is slow, so it is done once."""
    return ThreadpoolController()


def _core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
