"""This module opens the Dask clients that ``--workers`` and ``--scheduler`` ask for."""

import logging
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from qlp.errors import QlpError, check_count, import_extra

# How long to wait for a scheduler to answer, and then for its first worker. Both are judgements:
# long enough for a busy network, and short enough that a wrong address is soon reported.
_CONNECT_SECONDS = 4
_WORKER_SECONDS = 10
# By default these wake every process a hundred times a second, for a dashboard that is not shown.
_NO_PROFILING = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "2s",
}


@contextmanager
def local_client(workers: int, threads: int | None = None) -> Iterator[Any]:
    """A client of new worker processes on this machine. Nothing listens beyond loopback."""
    distributed = import_extra("distributed", "cluster")
    workers = check_count("workers", workers)
    threads = 1 if threads is None else check_count("threads", threads)
    with (
        _without_logs(),
        import_extra("dask.config", "cluster").set(_NO_PROFILING),
        distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            host="127.0.0.1",
            # The scheduler serves HTTP even without a dashboard, by default on every interface.
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        # Ctrl-C reaches the workers too. They are to wait until this process stops them.
        client.run(_ignore_interrupts)
        yield client


@contextmanager
def remote_client(address: str) -> Iterator[Any]:
    """A client of a running scheduler that has workers, or will get some."""
    import asyncio

    distributed = import_extra("distributed", "cluster")
    with _without_logs():
        asyncio.run(_require_scheduler(distributed, address))
        with distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False) as client:
            _require_workers(distributed, client, address)
            yield client


def _require_workers(distributed: ModuleType, client: Any, address: str) -> None:
    """Refuse a scheduler that has no workers and will get none.

    An adaptive cluster starts workers only once it sees a task, so an empty one is submitted. Its
    workers may wait in a batch queue for any length of time, so it is never refused.
    """
    task = client.submit(bool, pure=False)
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError as error:
        if not client.run_on_scheduler(_is_adaptive):
            raise QlpError(
                f"The Dask scheduler at {address} has no workers. "
                f"Start some with: dask worker {address}"
            ) from error
    # If the task were released, an adaptive cluster would withdraw its request for a worker.
    distributed.fire_and_forget(task)


def _is_adaptive(dask_scheduler: Any) -> bool:
    """Whether the scheduler was ever asked how many workers it wants. It runs on the scheduler."""
    return "adaptive_target" in dask_scheduler.counters["op"].components[0]


async def _require_scheduler(distributed: ModuleType, address: str) -> None:
    """Check that a scheduler answers, because a client would wait for ever on a silent port."""
    import asyncio

    try:
        distributed.comm.get_address_host_port(address)
    except ValueError as error:
        raise QlpError(
            f"Cannot use the scheduler {address} ({error}). Give an address like tcp://HOST:8786."
        ) from error
    absent = QlpError(
        f"No Dask scheduler answers at {address}. Check that `dask scheduler` runs there, "
        "and give the address that it prints."
    )
    security = distributed.Security().get_connection_args("client")
    try:
        async with distributed.rpc(address, connection_args=security) as server:
            identity = await asyncio.wait_for(server.identity(), _CONNECT_SECONDS)
    except Exception as error:  # Another kind of server may answer with anything.
        raise absent from error
    if identity["type"] != "Scheduler":
        raise absent


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _without_logs() -> Iterator[None]:
    """Silence logging, because Dask logs a traceback for each fault that it raises or survives."""
    before = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(before)
