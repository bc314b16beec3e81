"""A job: a scorer's columns, cut into tasks, and the reducer that they feed."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qlp.arrays import LANES, Ints

# Plain numeric arrays, so that a state can travel from a worker and be saved without pickle.
State: TypeAlias = dict[str, NDArray[Any]]

_TASK_SECONDS = 0.5
_LEAST_TASKS = 16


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
        """The result of some columns, which may be none."""

    def merge(self, states: Sequence[State]) -> State:
        """Results in column order, as one. How they are grouped must not matter."""
        return concatenate(states)

    def hint(self, state: State) -> Any:
        """Something small that lets later tasks skip work, but cannot change the final result."""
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
        """Runs of whole blocks. The cut depends on the job alone, never on who runs it."""
        blocks = math.ceil(len(self.columns) / LANES)
        count = max(self.seconds / _TASK_SECONDS, min(_LEAST_TASKS, self.seconds / 2e-3), 1)
        length = LANES * max(1, math.ceil(blocks / count))
        starts = range(0, max(1, len(self.columns)), length)
        return [self.columns[start : start + length] for start in starts]

    def work(self, columns: Ints, hint: Any) -> State:
        """Run one task."""
        return self.reducer.reduce(self.scorer, columns, hint)


def concatenate(states: Sequence[State]) -> State:
    """States joined end to end, array by array."""
    return {key: np.concatenate([state[key] for state in states]) for key in states[0]}
