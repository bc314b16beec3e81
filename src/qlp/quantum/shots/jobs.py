"""Every job of a run, as its checkpoint records it. docs/quantum-devices.md has the format."""

from __future__ import annotations

import hashlib
import numbers
import operator
import tempfile
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import partial, reduce
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qlp.arrays import Ints
from qlp.engine.running.checkpoint import Checkpoint, Saved
from qlp.errors import QlpError
from qlp.quantum.shots.batching import Batch

VERSION = 1
SENT, DONE, FAILED = "sent", "done", "failed"
_SHOTS_AT_ONCE = 100_000

# A few jobs wait in a service's queue together. More would all be bought before a fault shows.
_JOBS_IN_QUEUE = 3

# Where the samplers of Qiskit, Aer and IBM's runtime keep a seed. None takes one for a single job.
_SEED_PATHS = (
    ("_seed",),
    ("options", "seed_simulator"),
    ("options", "simulator", "seed_simulator"),
    ("options", "run_options", "seed_simulator"),
    ("_backend", "options", "seed_simulator"),
)
# Two lists of shots that change this often, and are equal, do not come from independent streams.
_MIN_CHANGES_IN_A_REPEAT = 40


@dataclass(eq=False)
class JobRecord:
    """One job, with all that is needed to read its bits, whatever circuits a later release builds.

    Attributes:
        node_orders: For each batch, the node at each register value, or at each bit if ``one_hot``.
        counts: Rows of start node, parity, measured node (−1 for none) and number of shots.
    """

    walk: str
    batches: Sequence[Batch]
    node_orders: Sequence[Ints]
    one_hot: bool
    tag: str = field(default_factory=lambda: f"qlp-{uuid.uuid4().hex}")
    job_id: str = ""
    status: str = SENT
    counts: Ints = field(default_factory=lambda: np.empty((0, 4), dtype=np.int64))

    @property
    def key(self) -> str:
        """The name of its file."""
        return hashlib.sha256(self.tag.encode()).hexdigest()

    def finish(self, results: Sequence[Any]) -> None:
        """Count the bits that each batch measured. Twirling may add shots, which are left out."""
        rows = []
        for batch, order, bits in zip(self.batches, self.node_orders, results, strict=True):
            totals = np.zeros((2, len(order) + 1), dtype=np.int64)
            taken = min(batch.shots, bits.node.num_shots)
            for first in range(0, taken, _SHOTS_AT_ONCE):
                some = slice(first, min(taken, first + _SHOTS_AT_ONCE))
                places = _places(bits.node.array[some], len(order), self.one_hot)
                codes = np.ravel_multi_index((bits.parity.array[some, 0], places), totals.shape)
                totals += np.bincount(codes, minlength=totals.size).reshape(totals.shape)
            parity, place = np.nonzero(totals)
            starts, nodes = np.full_like(place, batch.start), np.append(order, -1)[place]
            rows.append(np.column_stack([starts, parity, nodes, totals[parity, place]]))
        self.counts, self.status = np.concatenate(rows), DONE

    def saved(self) -> Saved:
        """As a checkpoint holds it."""
        starts, shots = np.array(self.batches, dtype=np.int64).T
        texts = {name: getattr(self, name) for name in ("walk", "tag", "job_id", "status")}
        state = {name: np.array(text) for name, text in texts.items()}
        state |= {"device_job": np.array(VERSION), "one_hot": np.array(self.one_hot)}
        state |= {"shots": shots, "counts": self.counts, "nodes": np.concatenate(self.node_orders)}
        return Saved(starts, state | {"lengths": np.array(list(map(len, self.node_orders)))})

    @classmethod
    def of(cls, saved: Saved) -> JobRecord:
        """From a checkpoint."""
        state = saved.state
        if (version := int(state["device_job"])) != VERSION:
            raise QlpError(
                f"The checkpoint holds device jobs of format version {version}, and this qlp reads "
                f"{VERSION}. Upgrade qlp to go on from it."
            )
        walk, tag, job_id, status = (str(state[n]) for n in ("walk", "tag", "job_id", "status"))
        batches = list(map(Batch, saved.columns.tolist(), state["shots"].tolist()))
        node_orders = np.split(state["nodes"], np.cumsum(state["lengths"])[:-1])
        return cls(
            walk, batches, node_orders, bool(state["one_hot"]), tag, job_id, status, state["counts"]
        )


def _places(packed: Any, count: int, one_hot: bool) -> Ints:
    """The place in the order that each shot names, or ``count`` where it names none."""
    bits = np.unpackbits(packed[:, ::-1], axis=1, bitorder="little")
    if one_hot:
        return np.where(bits.sum(axis=1) == 1, bits.argmax(axis=1), count)
    return np.asarray(np.minimum(bits @ (1 << np.arange(bits.shape[1])), count))


class JobLog:
    """The jobs of one call, in memory and in its checkpoint, if it has one."""

    def __init__(self, checkpoint: Checkpoint | None, identity: object) -> None:
        self.checkpoint, self._identity = checkpoint, identity
        files = [] if checkpoint is None else map(checkpoint.load, sorted(checkpoint.keys))
        found = (JobRecord.of(saved) for saved in files if saved and "device_job" in saved.state)
        self._records = {record.key: record for record in found}

    def write(self, record: JobRecord) -> None:
        """Add a job, or bring it up to date."""
        self._records[record.key] = record
        if self.checkpoint is not None:
            self.checkpoint.save(record.key, record.saved())

    def records(self, *statuses: str) -> list[JobRecord]:
        """The jobs that have one of these statuses."""
        return [record for record in self._records.values() if record.status in statuses]

    @property
    def walk(self) -> str | None:
        """The walk that shots have been bought for."""
        return next((record.walk for record in self.records(SENT, DONE)), None)

    def counts(self) -> Ints:
        """The counts of all finished jobs."""
        none = np.empty((0, 4), dtype=np.int64)
        return np.concatenate([none, *(record.counts for record in self.records(DONE))])

    def missing(self, shots: Ints) -> Mapping[int, int]:
        """The shots of each start node that are neither in hand nor on their way."""
        left, counts = shots.copy(), self.counts()
        np.subtract.at(left, counts[:, 0], counts[:, 3])
        for record in self.records(SENT):
            np.subtract.at(left, *np.array(record.batches).T)
        return {start: int(left[start]) for start in np.flatnonzero(left > 0).tolist()}

    def ensure_folder(self) -> Path:
        """The checkpoint's folder. A call that had none gets a temporary one now."""
        if self.checkpoint is None:
            self.checkpoint = Checkpoint(tempfile.mkdtemp(prefix="qlp-shots-"), self._identity)
            for record in self.records(SENT, DONE):
                self.write(record)
        return self.checkpoint.folder


class JobRequest(NamedTuple):
    """A job to send: its record, its circuits with their shots, and what decides its seed."""

    record: JobRecord
    pubs: Sequence[Any]
    entropy: Sequence[int]


class Submitter:
    """Runs jobs, and records each before it is sent, once it has an id, and when it ends.

    Args:
        service: IBM's service, which keeps jobs; None where jobs end with the process.
    """

    def __init__(self, service: Any, job_log: JobLog) -> None:
        self._service, self._job_log = service, job_log
        self._waiting: deque[tuple[JobRecord, Any]] = deque()
        self._failures: list[tuple[JobRecord, Exception]] = []
        self._previous = np.empty(0)
        for record in job_log.records(SENT):
            self._resume(record)

    def _resume(self, record: JobRecord) -> None:
        try:
            job = self._service and _find_job(self._service, record.job_id, record.tag)
            alive = job is not None and not _has_failed(job)
        except Exception as error:
            raise QlpError(
                f"Cannot ask the service about the job {record.job_id or record.tag}: "
                f"{_reason(error)}. Nothing new was sent. Try again, with the account that sent "
                f"it; or, to buy its shots anew, delete "
                f"{self._job_log.ensure_folder() / record.key}.npz."
            ) from error
        if alive:
            record.job_id = job.job_id()
            self._waiting.append((record, job))
        else:
            record.status = FAILED
        self._job_log.write(record)

    def run(
        self, sampler: Any, requests: Iterable[JobRequest], advance: Callable[[float], None]
    ) -> None:
        """Send the requests and collect all jobs. After a failure, send no more, but collect."""
        room = _JOBS_IN_QUEUE if self._service else 1
        for request in requests:
            while len(self._waiting) >= room:
                self._collect(advance)
            if self._failures:
                break
            # A simulator reads its seed as the job runs, so it is waited for within the block.
            with nullcontext() if self._service else _temporary_seed(sampler, request.entropy):
                self._send(sampler, request)
                if not self._service and self._waiting:
                    self._collect(advance)
        while self._waiting:
            self._collect(advance)
        if self._failures:
            record, error = self._failures[0]
            job = f"The job {record.job_id} failed" if record.job_id else "A job could not be sent"
            reason = _reason(error)
            raise QlpError(f"{job}: {reason}. {self.save_progress()}") from error

    def _send(self, sampler: Any, request: JobRequest) -> None:
        record = request.record
        self._job_log.write(record)
        try:
            with _tagging(sampler, record.tag) if self._service else nullcontext():
                job = sampler.run(request.pubs)
        except Exception as error:
            # The service may have taken the job although its answer was lost.
            self._fail(record, error, ended=not self._service)
            return
        record.job_id = str(job.job_id()) if hasattr(job, "job_id") else record.tag
        self._job_log.write(record)
        self._waiting.append((record, job))

    def _collect(self, advance: Callable[[float], None]) -> None:
        record, job = self._waiting[0]
        try:
            results = [result.data for result in job.result()]
            for bits in results:
                _check_not_repeated(self._previous, bits.node.array)
                self._previous = bits.node.array
            record.finish(results)
        except Exception as error:
            ended = not self._service
            with suppress(Exception):  # A job that cannot be asked may well be running.
                ended = ended or _has_failed(job)
            self._fail(record, error, ended)
        else:
            self._job_log.write(record)
            advance(int(record.counts[:, 3].sum()))
        self._waiting.popleft()

    def _fail(self, record: JobRecord, error: Exception, ended: bool) -> None:
        self._failures.append((record, error))
        if ended:
            record.status = FAILED
            self._job_log.write(record)

    def cancel_pending(self) -> None:
        """Cancel the jobs that nobody will come back for, unless they are being paid for."""
        for record, job in self._waiting:
            with suppress(Exception):
                if not self._service or job.status() in ("INITIALIZING", "QUEUED"):
                    job.cancel()
                    record.status = FAILED

    def save_progress(self) -> str:
        """Save what has been bought, and say where it is and how to go on."""
        done = self._job_log.records(DONE)
        running = self._job_log.records(SENT) if self._service else []
        if not done and not running:
            return "No shot has been taken."
        given = self._job_log.checkpoint is not None
        folder = self._job_log.ensure_folder()
        shots, kept = int(self._job_log.counts()[:, 3].sum()), []
        if done:
            kept.append(f"the {shots:,} shots of {len(done):,} finished job{'s' * (len(done) > 1)}")
        if running:
            names = ", ".join(record.job_id or f"tag {record.tag}" for record in running)
            kept.append(f"the names of jobs that may still be running ({names})")
        again = "The same call" if given else f"The same call with `checkpoint={str(folder)!r}`"
        return (
            f"Saved in {str(folder)!r}: {' and '.join(kept)}. {again} takes them up, and buys "
            "only what is missing."
        )


def _reason(error: Exception) -> str:
    # Qiskit's errors print with quotes around their message.
    return str(getattr(error, "message", error)).rstrip(".") or type(error).__name__


@contextmanager
def _tagging(sampler: Any, tag: str) -> Iterator[None]:
    """Tag the jobs sent within the block, so that they can be found though their ids never came."""
    environment = getattr(getattr(sampler, "options", None), "environment", None)
    if environment is None:
        yield
        return
    tags = environment.job_tags
    environment.job_tags = [*(tags or ()), tag]
    try:
        yield
    finally:
        environment.job_tags = tags


def _find_job(service: Any, job_id: str, tag: str) -> Any:
    """The job of this id or, without one, of this tag; None if the service never took it."""
    return service.job(job_id) if job_id else next(iter(service.jobs(job_tags=[tag])), None)


def _has_failed(job: Any) -> bool:
    """Whether the job has ended with no result."""
    return job.status() in ("ERROR", "CANCELLED")


def find_seed(sampler: Any) -> tuple[int, Callable[[int], None]] | None:
    """The sampler's whole-number seed and the way to set it, if it has one."""
    for *parents, name in _SEED_PATHS:
        owner = reduce(_child, parents, sampler)
        if isinstance(seed := _child(owner, name), numbers.Integral):
            assign: Any = operator.setitem if isinstance(owner, dict) else setattr
            return int(seed), partial(assign, owner, name)
    return None


@contextmanager
def _temporary_seed(sampler: Any, entropy: Sequence[int]) -> Iterator[None]:
    """Give a seeded sampler another seed within the block."""
    slot = find_seed(sampler)
    if slot is None:
        yield
        return
    original, replace = slot
    replace(int(np.random.default_rng([*entropy, 4, original]).integers(2**48)))
    try:
        yield
    finally:
        replace(original)


def _child(owner: Any, name: str) -> Any:
    return owner.get(name) if isinstance(owner, dict) else getattr(owner, name, None)


def _check_not_repeated(previous: Any, shots: Any) -> None:
    """A seed that is kept out of reach would count the same shots again and again."""
    if (
        np.array_equal(previous, shots)
        and (shots[1:] != shots[:-1]).sum() >= _MIN_CHANGES_IN_A_REPEAT
    ):
        raise QlpError(
            "The sampler gave the very same shots twice, so it starts each job from one fixed "
            "seed. Make it without a seed."
        )
