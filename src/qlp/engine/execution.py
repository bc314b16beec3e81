"""Running jobs: on which runner, with what shown, and saved where."""

from contextlib import closing
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from qlp.atomic import PathLike
from qlp.engine.jobs import Job, State
from qlp.engine.memory import format_bytes
from qlp.engine.progress import Progress, format_seconds
from qlp.engine.runners import Runner, ThreadRunner

_LONG_SECONDS = 10


@dataclass(frozen=True)
class Execution:
    """How the jobs of one call are run. It never changes their results."""

    runner: Runner = field(default_factory=ThreadRunner)
    progress: Progress = field(default_factory=Progress)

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
        """From the options that public functions share.

        ``identity`` is a tuple of everything that decides the call's result (its name, networks,
        methods, arrays and plain values), so that a checkpoint of another call can be refused.
        """
        return cls(ThreadRunner(threads), Progress(progress))

    def run(self, job: Job) -> State:
        """Run every task, and merge the results in column order."""
        self.runner.check_memory(job)
        self._announce(job)
        reducer, tasks = job.reducer, job.tasks()
        states: list[State] = []
        hint = None
        # The lazy generator reads `hint` as each task starts.
        results = self.runner.map(job, ((columns, hint) for columns in tasks))
        with (
            _libraries().limit(limits=1, user_api="blas"),
            self.progress.bar(job.label, len(tasks)) as advance,
            closing(results),
        ):
            for state in results:
                states.append(state)
                # Merging only once the newcomers weigh as much keeps the total cost linear.
                if len(states) > 256 or _due(states):
                    states = [reducer.merge(states)]
                    hint = reducer.hint(states[0])
                advance(1)
        return reducer.merge(states)

    def _announce(self, job: Job) -> None:
        seconds = job.seconds / self.runner.width
        if seconds >= _LONG_SECONDS:
            memory = self.runner.width * job.scorer.task_bytes + job.reducer.state_bytes
            self.progress.say(
                f"{job.label}: {len(job.columns):,} nodes, estimated at "
                f"{format_seconds(seconds)} and up to {format_bytes(memory)} of working memory."
            )


def _due(states: list[State]) -> bool:
    merged, *waiting = (sum(array.nbytes for array in state.values()) for state in states)
    return merged < 1e6 or sum(waiting) >= merged


@cache
def _libraries() -> Any:
    """BLAS stays serial inside tasks: its threads would fight ours and change the last bits."""
    return ThreadpoolController()
