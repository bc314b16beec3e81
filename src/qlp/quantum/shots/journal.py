"""Every job of a run, as its checkpoint records it. docs/quantum-devices.md has the format."""

from __future__ import annotations

import hashlib
import tempfile
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from qlp.arrays import Ints
from qlp.engine.running.checkpoint import Checkpoint, Saved
from qlp.errors import QlpError
from qlp.quantum.shots.batching import Batch

VERSION = 1
SENT, DONE, FAILED = "sent", "done", "failed"
_SHOTS_AT_ONCE = 100_000


@dataclass(eq=False)
class Record:
    """One job, with all that is needed to read its bits, whatever circuits a later release builds.

    Attributes:
        orders: For each batch, the node at each register value, or at each bit if ``one_hot``.
        counts: Rows of start node, parity, measured node (−1 for none) and number of shots.
    """

    walk: str
    batches: Sequence[Batch]
    orders: Sequence[Ints]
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
        for batch, order, bits in zip(self.batches, self.orders, results, strict=True):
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
        state |= {"shots": shots, "counts": self.counts, "nodes": np.concatenate(self.orders)}
        return Saved(starts, state | {"lengths": np.array(list(map(len, self.orders)))})

    @classmethod
    def of(cls, saved: Saved) -> Record:
        """From a checkpoint."""
        state = saved.state
        if (version := int(state["device_job"])) != VERSION:
            raise QlpError(
                f"The checkpoint holds device jobs of format version {version}, and this qlp reads "
                f"{VERSION}. Upgrade qlp to go on from it."
            )
        walk, tag, job_id, status = (str(state[n]) for n in ("walk", "tag", "job_id", "status"))
        batches = list(map(Batch, saved.columns.tolist(), state["shots"].tolist()))
        orders = np.split(state["nodes"], np.cumsum(state["lengths"])[:-1])
        return cls(
            walk, batches, orders, bool(state["one_hot"]), tag, job_id, status, state["counts"]
        )


def _places(packed: Any, count: int, one_hot: bool) -> Ints:
    """The place in the order that each shot names, or ``count`` where it names none."""
    bits = np.unpackbits(packed[:, ::-1], axis=1, bitorder="little")
    if one_hot:
        return np.where(bits.sum(axis=1) == 1, bits.argmax(axis=1), count)
    return np.asarray(np.minimum(bits @ (1 << np.arange(bits.shape[1])), count))


class Journal:
    """The jobs of one call, in memory and in its checkpoint, if it has one."""

    def __init__(self, checkpoint: Checkpoint | None, identity: object) -> None:
        self.checkpoint, self._identity = checkpoint, identity
        files = [] if checkpoint is None else map(checkpoint.load, sorted(checkpoint.keys))
        found = (Record.of(saved) for saved in files if saved and "device_job" in saved.state)
        self._records = {record.key: record for record in found}

    def write(self, record: Record) -> None:
        """Add a job, or bring it up to date."""
        self._records[record.key] = record
        if self.checkpoint is not None:
            self.checkpoint.save(record.key, record.saved())

    def records(self, *statuses: str) -> list[Record]:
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

    def rescue(self) -> Path:
        """The checkpoint's folder. A call that had none gets a temporary one now."""
        if self.checkpoint is None:
            self.checkpoint = Checkpoint(tempfile.mkdtemp(prefix="qlp-shots-"), self._identity)
            for record in self.records(SENT, DONE):
                self.write(record)
        return self.checkpoint.folder
