"""What a run will send, told while the user can still stop it."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from qlp.engine.running.progress import Progress
from qlp.errors import QlpError

# Noise drowns the result where shots with an error outnumber the sound useful ones by this much.
DROWNING = 100


@dataclass(frozen=True)
class Preview:
    """The jobs and shots still to buy, and the size of the largest circuit as it is sent.

    Attributes:
        saved_shots: Shots that a checkpoint holds, or that are on their way.
        error_free: The expected share of shots with no error; None if no error rates are stated.
    """

    backend: str
    jobs: int
    shots: int
    saved_shots: int
    circuits: int
    qubits: int
    two_qubit_gates: int
    depth: int
    error_free: float | None

    def __str__(self) -> str:
        saved = f", beside {self.saved_shots:,} already bought" * (self.saved_shots > 0)
        which = f"largest of {self.circuits:,} circuits" if self.circuits > 1 else "circuit"
        text = (
            f"To run on {self.backend}: {_count(self.shots, 'shot')} in {_count(self.jobs, 'job')}"
            f"{saved}. The {which} has {self.qubits:,} qubits and {self.two_qubit_gates:,} "
            f"two-qubit gates in {self.depth:,} layers."
        )
        if self.error_free is None:
            return f"{text} No error rates are stated."
        return f"{text} Expected share of shots with no error: {self.error_free:.2g}."

    def warnings(self, useful_share: float) -> tuple[str, ...]:
        """A sentence, if noise will drown the result."""
        if self.error_free is None:
            return ()
        sound = self.error_free * useful_share
        if 1 - self.error_free <= DROWNING * sound:
            return ()
        return (
            f"Warning: noise will drown the result. A share of {self.error_free:.2g} of the shots "
            f"has no error, and one of {sound:.2g} is also useful. A larger `error`, or start "
            "nodes with fewer links, make smaller circuits.",
        )

    def announce(
        self,
        cautions: Sequence[str],
        may_cost: bool,
        progress: Progress,
        confirm: Callable[[dict[str, Any]], bool] | None,
    ) -> None:
        """Show what is to be sent, always where it may cost money, and ask whether to go on."""
        if not self.jobs:
            return
        (Progress(True) if may_cost else progress).say(str(self))
        for caution in cautions if may_cost else ():
            warnings.warn(caution.removeprefix("Warning: "), stacklevel=3)
        if confirm is not None and not confirm(asdict(self)):
            raise QlpError(f"Nothing was sent, as `confirm` declined. {self}")


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
