"""An ``Execution`` runs the jobs of one call: it hands out tasks, merges results and saves them.

The constants here are judgements. They affect speed and messages, and never a result.
"""

import time
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qlp.arrays import Ints
from qlp.atomic import PathLike
from qlp.engine.running.checkpoint import Checkpoint, Saved, job_key
from qlp.engine.running.jobs import Job, State
from qlp.engine.running.memory import format_bytes
from qlp.engine.running.progress import Progress, format_seconds
from qlp.engine.running.runners import Runner, ThreadRunner, serial_blas
from qlp.errors import import_extra

# A job that is estimated to take this long is announced before it starts.
_LONG_SECONDS = 10
# The time between two saves to a checkpoint, which is about the work that a killed run loses.
_SAVE_SECONDS = 3.0
# A large result is saved less often, so that saving takes at most this share of the time.
_SAVING_SHARE = 0.1
# A result this small is merged after every task, which costs little and keeps the hint fresh.
_SMALL_STATE_BYTES = 1e6
# However small they are, no more results than this wait to be merged, so that hints still improve.
_MOST_WAITING = 256


@dataclass(frozen=True)
class Execution:
    """How the jobs of one call are run. It never changes their results.

    Attributes:
        runner: The threads or the cluster that tasks run on.
        progress: Where bars and messages go.
        checkpoint: Where finished work is saved, if anywhere.
        advice: A sentence to add to the announcement of a long job.
    """

    runner: Runner = field(default_factory=ThreadRunner)
    progress: Progress = field(default_factory=Progress)
    checkpoint: Checkpoint | None = None
    advice: str = ""

    @classmethod
    def of(
        cls,
        identity: object,
        *,
        threads: int | None = None,
        client: Any = None,
        checkpoint: PathLike | None = None,
        progress: bool = False,
    ) -> "Execution":
        """Build an execution from the options that the public functions share.

        ``identity`` is a tuple of everything that decides the call's result (its name, networks,
        methods, arrays and plain values), so that a checkpoint of another call can be refused. It
        is part of the checkpoint format: append a new option only where it is given.
        """
        shown = Progress(progress)
        runner: Runner = ThreadRunner(threads)
        if client is not None:
            import_extra("distributed", "cluster")
            from qlp.engine.running.cluster import ClusterRunner

            runner = ClusterRunner(client, shown)
        return cls(runner, shown, None if checkpoint is None else Checkpoint(checkpoint, identity))

    @property
    def resumes_first_format(self) -> bool:
        """Whether the checkpoint is of format 1, so that jobs must be planned as they were then."""
        return self.checkpoint is not None and self.checkpoint.version == 1

    def run(self, job: Job) -> State:
        """Run the tasks that no checkpoint holds, and merge the results in column order."""
        checkpoint = self.checkpoint
        was_announced = checkpoint is not None and checkpoint.was_taken_up
        partial = _PartialResults(job, checkpoint)
        if checkpoint is not None and checkpoint.was_taken_up and not was_announced:
            self.progress.say(f"Going on from the checkpoint in {checkpoint.folder}.")
        if tasks := partial.remaining_tasks():
            self.runner.check_memory(job)
            self._announce(job, sum(map(len, tasks)))
            try:
                self._run_tasks(job, tasks, partial)
            finally:
                partial.save()
        return partial.merged()

    def _run_tasks(self, job: Job, tasks: list[Ints], partial: "_PartialResults") -> None:
        # The lazy generator reads the hint as each task starts.
        results = self.runner.map(job, ((columns, partial.hint) for columns in tasks))
        with serial_blas(), self.progress.bar(job.label, len(tasks)) as advance, closing(results):
            for columns, state in zip(tasks, results, strict=True):
                partial.add(len(columns), state)
                advance(1)

    def _announce(self, job: Job, columns: int) -> None:
        """Give the estimated time and memory of a long job, of which so many columns remain."""
        seconds = job.scorer.column_seconds * columns / self.runner.width
        if seconds >= _LONG_SECONDS:
            memory = self.runner.width * job.scorer.task_bytes + job.reducer.state_bytes
            self.progress.say(
                f"{job.label}: {columns:,} nodes, estimated at "
                f"{format_seconds(seconds)} and up to {format_bytes(memory)} of working memory."
                + (f" {self.advice}" if self.advice else "")
            )


class _PartialResults:
    """The results of a job's first columns, merged and saved as they come in.

    Attributes:
        hint: The reducer's hint from the latest merge, for the tasks that start next.
    """

    def __init__(self, job: Job, checkpoint: Checkpoint | None) -> None:
        self._job = job
        self._checkpoint = checkpoint
        self._key = "" if checkpoint is None else job_key(job)
        self._next_save = time.monotonic() + _SAVE_SECONDS
        # Each state is kept in one tuple with its number of columns, so that an interrupt cannot
        # leave one updated without the other.
        self._parts: list[tuple[int, State]] = []
        self._unsaved = self._is_merged = False
        self.hint: Any = None
        if checkpoint is not None and (saved := checkpoint.progress_of(job, self._key)) is not None:
            self._parts = [(len(saved.columns), saved.state)]
            self.hint = job.reducer.hint(saved.state)

    @property
    def _finished(self) -> int:
        return sum(count for count, _ in self._parts)

    def remaining_tasks(self) -> list[Ints]:
        """The job's tasks less the finished columns, which may end within a task."""
        tasks = self._job.tasks()
        if not self._parts:
            return tasks
        starts = np.cumsum([0, *map(len, tasks)]) - self._finished
        rests = (task[max(0, -start) :] for task, start in zip(tasks, starts, strict=False))
        return [rest for rest in rests if len(rest)]

    def add(self, count: int, state: State) -> None:
        """Take the result of the next ``count`` columns."""
        self._is_merged = False
        self._parts.append((count, state))
        self._unsaved = True
        merged, *waiting = (sum(a.nbytes for a in part.values()) for _, part in self._parts)
        # A large result is merged only once the waiting ones are as large, which keeps the total
        # cost of merging linear.
        due = merged < _SMALL_STATE_BYTES or sum(waiting) >= merged or len(waiting) >= _MOST_WAITING
        if due and self._finished < len(self._job.columns):
            self.hint = self._job.reducer.hint(self.merged())
        if time.monotonic() >= self._next_save:
            self.save()

    def merged(self) -> State:
        """All results so far, as one."""
        if not self._is_merged:
            state = self._job.reducer.merge([part for _, part in self._parts])
            self._parts, self._is_merged = [(self._finished, state)], True
        return self._parts[0][1]

    def save(self) -> None:
        """Bring the checkpoint up to date, if there is one."""
        start = time.monotonic()
        if self._checkpoint is not None and self._unsaved:
            finished = self._job.columns[: self._finished]
            self._checkpoint.save(self._key, Saved(finished, self.merged()))
            self._unsaved = False
        end = time.monotonic()
        self._next_save = end + max(_SAVE_SECONDS, (end - start) / _SAVING_SHARE)
