"""A job is the unit of work: a scorer, the columns to score, and a reducer for the scores.

The score matrix is too large to keep. A job is therefore cut into tasks of a few columns each, the
reducer boils each task's scores down to a small state, and the states are merged in column order.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qlp.arrays import LANES, Ints

# A reducer's result. It holds only numeric arrays, so that it can be saved without pickle.
State: TypeAlias = dict[str, NDArray[Any]]

# The length of a task, by judgement: short enough for smooth progress and a quick interrupt, and
# long enough to hide the cost of scheduling it.
_TASK_SECONDS = 0.5
# A short job is still cut into this many tasks, so that every core gets some.
_LEAST_TASKS = 16
# But no task is made shorter than this, where handing it out would cost more than it gains.
_SHORTEST_TASK_SECONDS = 2e-3


class Workload(Protocol):
    """All that a runner knows of a scorer: the estimated cost of a column, and a task's memory."""

    task_bytes: int

    @property
    def column_seconds(self) -> float: ...


class Reducer(ABC):
    """Turns columns of scores into a small result. Immutable, and pickled for workers.

    Attributes:
        state_bytes: The memory that the result may take.
    """

    state_bytes = 0

    @abstractmethod
    def reduce(self, scorer: Any, columns: Ints, hint: Any) -> State:
        """The result for some columns, of which there may be none. ``hint`` may be None."""

    def merge(self, states: Sequence[State]) -> State:
        """Merge results that are in column order. How they are grouped must not matter."""
        return concatenate(states)

    def hint(self, state: State) -> Any:
        """Something small that lets later tasks skip work, such as the lowest score of a list.

        A task may get an old hint or none, so a hint must never change the final result.
        """
        return None


@dataclass(frozen=True, eq=False)
class Job:
    """Work for a runner. ``label`` is what the progress bar calls it."""

    label: str
    scorer: Workload
    reducer: Reducer
    columns: Ints

    @property
    def seconds(self) -> float:
        """The estimated cost on one core."""
        return self.scorer.column_seconds * len(self.columns)

    def tasks(self) -> list[Ints]:
        """Cut the columns into runs of whole blocks, in a way that depends on the job alone."""
        blocks = math.ceil(len(self.columns) / LANES)
        least = min(_LEAST_TASKS, self.seconds / _SHORTEST_TASK_SECONDS)
        count = max(self.seconds / _TASK_SECONDS, least, 1)
        length = LANES * max(1, math.ceil(blocks / count))
        starts = range(0, max(1, len(self.columns)), length)
        return [self.columns[start : start + length] for start in starts]

    def work(self, columns: Ints, hint: Any) -> State:
        """Run one task."""
        return self.reducer.reduce(self.scorer, columns, hint)


def concatenate(states: Sequence[State]) -> State:
    """Join states end to end, array by array."""
    return {key: np.concatenate([state[key] for state in states]) for key in states[0]}
