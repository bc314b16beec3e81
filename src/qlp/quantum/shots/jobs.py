"""This module sends jobs to a Qiskit SamplerV2, so that no failure loses a shot or buys it twice.

Every job is written to a log in the checkpoint before it is sent, and a later call resumes from
that log. docs/contributing/stored-formats.md describes it.
"""

from __future__ import annotations

import hashlib
import numbers
import operator
import tempfile
import time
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
from qlp.io.reading import counted
from qlp.quantum.shots.batching import Batch
from qlp.random_streams import Stream

# This is the version of the stored format of a job. The three statuses are part of that format.
VERSION = 1
SENT, DONE, FAILED = "sent", "done", "failed"
# Measured bits are unpacked for this many shots at a time, which bounds memory and nothing else.
_SHOTS_AT_ONCE = 100_000

# This many jobs wait in a service's queue together. It is a judgement: more would shorten the wait,
# but would all be paid for before a fault shows.
_JOBS_IN_QUEUE = 3
# IBM's interface takes five jobs a minute from one account. The extra second allows for its clock.
_JOBS_PER_PERIOD, _PERIOD_SECONDS = 5, 61
# The limit holds across calls, so the times of the latest jobs are kept for the whole process.
_sent_at: deque[float] = deque(maxlen=_JOBS_PER_PERIOD)

# The samplers of Qiskit, Aer and IBM's runtime keep their seed in these attributes. None of them
# takes a seed for a single job, so the attribute has to be changed for each.
_SEED_PATHS = (
    ("_seed",),
    ("options", "seed_simulator"),
    ("options", "simulator", "seed_simulator"),
    ("options", "run_options", "seed_simulator"),
    ("_backend", "options", "seed_simulator"),
)
# Two equal lists of shots prove a repeated seed only if they vary enough. With this many changes
# from one shot to the next, equality by chance is negligible.
_MIN_CHANGES_IN_A_REPEAT = 40


@dataclass(eq=False)
class JobRecord:
    """One job, with all that is needed to read its bits, whatever circuits a later release builds.

    Attributes:
        walk: The walk with its time, as text.
        batches: The start node and the shots of each circuit.
        node_orders: For each batch, the node at each register value, or at each bit if ``one_hot``.
        one_hot: Whether each node has a bit of its own.
        tag: A unique name, by which the job can be found if its id never arrives.
        job_id: The service's id of the job; empty until it is known.
        status: ``SENT``, ``DONE`` or ``FAILED``.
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
        """The name of the job's file in the checkpoint."""
        return hashlib.sha256(self.tag.encode()).hexdigest()

    @property
    def finished_shots(self) -> int:
        """The number of shots that have come back."""
        return int(self.counts[:, 3].sum())

    def finish(self, results: Sequence[Any]) -> None:
        """Count the bits that each batch measured. Twirling may add shots, which are left out."""
        rows = []
        for batch, order, bits in zip(self.batches, self.node_orders, results, strict=True):
            totals = np.zeros((2, len(order) + 1), dtype=np.int64)
            taken = min(batch.shots, bits.node.num_shots)
            for first in range(0, taken, _SHOTS_AT_ONCE):
                some = slice(first, min(taken, first + _SHOTS_AT_ONCE))
                places = _decode_register(bits.node.array[some], len(order), self.one_hot)
                codes = np.ravel_multi_index((bits.parity.array[some, 0], places), totals.shape)
                totals += np.bincount(codes, minlength=totals.size).reshape(totals.shape)
            parity, place = np.nonzero(totals)
            starts, nodes = np.full_like(place, batch.start), np.append(order, -1)[place]
            rows.append(np.column_stack([starts, parity, nodes, totals[parity, place]]))
        self.counts, self.status = np.concatenate(rows), DONE

    def saved(self) -> Saved:
        """Convert the record to the arrays that a checkpoint stores."""
        starts, shots = np.array(self.batches, dtype=np.int64).T
        texts = {name: getattr(self, name) for name in ("walk", "tag", "job_id", "status")}
        state = {name: np.array(text) for name, text in texts.items()}
        state |= {"device_job": np.array(VERSION), "one_hot": np.array(self.one_hot)}
        state |= {"shots": shots, "counts": self.counts, "nodes": np.concatenate(self.node_orders)}
        return Saved(starts, state | {"lengths": np.array(list(map(len, self.node_orders)))})

    @classmethod
    def of(cls, saved: Saved) -> JobRecord:
        """Read a record from the arrays that a checkpoint stores."""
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


def _decode_register(packed: Any, count: int, one_hot: bool) -> Ints:
    """The index into the node order that each shot encodes, or ``count`` if it encodes none."""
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

    @property
    def finished_shots(self) -> int:
        """The number of shots of all finished jobs."""
        return sum(record.finished_shots for record in self.records(DONE))

    def counts(self) -> Ints:
        """The counts of all finished jobs."""
        none = np.empty((0, 4), dtype=np.int64)
        return np.concatenate([none, *(record.counts for record in self.records(DONE))])

    def missing(self, shots: Ints) -> Mapping[int, int]:
        """The shots of each start node that have neither come back nor been sent."""
        left, counts = shots.copy(), self.counts()
        np.subtract.at(left, counts[:, 0], counts[:, 3])
        for record in self.records(SENT):
            np.subtract.at(left, *np.array(record.batches).T)
        return {start: int(left[start]) for start in np.flatnonzero(left > 0).tolist()}

    def ensure_folder(self) -> Path:
        """Return the checkpoint's folder, after saving to a temporary one if the call had none."""
        if self.checkpoint is None:
            self.checkpoint = Checkpoint(tempfile.mkdtemp(prefix="qlp-shots-"), self._identity)
            for record in self.records(SENT, DONE):
                self.write(record)
        return self.checkpoint.folder


class JobRequest(NamedTuple):
    """A job to send: its record, its PUBs (circuits with their shots), and the key of its seed."""

    record: JobRecord
    pubs: Sequence[Any]
    seed_key: Sequence[int]


class Submitter:
    """Runs jobs, and records each before it is sent, once it has an id, and when it ends.

    Args:
        service: IBM's service, which keeps jobs; None where jobs end with the process.
        job_log: Where jobs are recorded. Those that an earlier call left running are resumed.
    """

    def __init__(self, service: Any, job_log: JobLog) -> None:
        self._service, self._job_log = service, job_log
        self._waiting: deque[tuple[JobRecord, Any]] = deque()
        self._failures: list[tuple[JobRecord, Exception]] = []
        self._previous = np.empty(0)
        for record in job_log.records(SENT):
            self._resume(record)

    def _resume(self, record: JobRecord) -> None:
        """Wait again for a job that an earlier call sent, or mark it as failed if it is gone."""
        try:
            job = self._service and _find_job(self._service, record.job_id, record.tag)
            alive = job is not None and not _has_failed(job)
        except Exception as error:
            raise QlpError(
                f"Cannot ask the service about the job {record.job_id or record.tag}: "
                f"{_reason(error)}. Nothing new was sent. Try again, with the account that sent "
                "it; or, to buy its shots anew, delete "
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
        """Send the requests and collect all jobs. After a failure, only collect those sent."""
        room = _JOBS_IN_QUEUE if self._service else 1
        for request in requests:
            while len(self._waiting) >= room:
                self._collect(advance)
            if self._failures:
                break
            # A simulator reads its seed as the job runs, so it is waited for within the block.
            with nullcontext() if self._service else _temporary_seed(sampler, request.seed_key):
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
        if self._service and len(_sent_at) == _JOBS_PER_PERIOD:
            time.sleep(max(0.0, _sent_at[0] + _PERIOD_SECONDS - time.monotonic()))
        self._job_log.write(record)
        try:
            with _tagging(sampler, record.tag) if self._service else nullcontext():
                job = sampler.run(request.pubs)
        except Exception as error:
            # The service may have taken the job although its answer was lost.
            self._fail(record, error, ended=not self._service)
            return
        finally:
            if self._service:
                _sent_at.append(time.monotonic())
        record.job_id = str(job.job_id()) if hasattr(job, "job_id") else record.tag
        self._job_log.write(record)
        self._waiting.append((record, job))

    def _collect(self, advance: Callable[[float], None]) -> None:
        """Wait for the oldest job, and record its counts or its failure."""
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
            advance(record.finished_shots)
        self._waiting.popleft()

    def _fail(self, record: JobRecord, error: Exception, ended: bool) -> None:
        self._failures.append((record, error))
        if ended:
            record.status = FAILED
            self._job_log.write(record)

    def cancel_pending(self) -> None:
        """Cancel the waiting jobs, except those that a service has begun and so will charge for."""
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
        shots, kept = self._job_log.finished_shots, []
        if done:
            kept.append(f"the {shots:,} shots of {counted(len(done), 'finished job')}")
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
    """Tag the jobs sent within the block, so that one can be found if its id never arrives."""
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
def _temporary_seed(sampler: Any, seed_key: Sequence[int]) -> Iterator[None]:
    """Give a seeded sampler a new seed within the block, or every job would repeat its shots."""
    found = find_seed(sampler)
    if found is None:
        yield
        return
    original, set_seed = found
    # Unlike in random_stream, the stream's number follows the key. Moving it would change results.
    random = np.random.default_rng([*seed_key, int(Stream.SAMPLER_SEEDS), original])
    set_seed(int(random.integers(2**48)))
    try:
        yield
    finally:
        set_seed(original)


def _child(owner: Any, name: str) -> Any:
    return owner.get(name) if isinstance(owner, dict) else getattr(owner, name, None)


def _check_not_repeated(previous: Any, shots: Any) -> None:
    """Refuse a sampler that repeats its shots, because ``find_seed`` cannot reach its seed."""
    if (
        np.array_equal(previous, shots)
        and (shots[1:] != shots[:-1]).sum() >= _MIN_CHANGES_IN_A_REPEAT
    ):
        raise QlpError(
            "The sampler gave the very same shots twice, so it starts each job from one fixed "
            "seed. Make it without a seed."
        )
