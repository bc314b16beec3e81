"""Progress bars and messages about long work are shown on standard error from here."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from qlp.spelling import spell

# A judgement: a notebook shows no bar for work shorter than this, and redraws one no more often.
_NOTEBOOK_SECONDS = 0.5
# The characters of a bar in a notebook, chosen by eye.
_BAR_WIDTH = 30


class Progress:
    """Shows nothing unless enabled, and bars only on a terminal or in a notebook."""

    def __init__(self, enabled: bool = False) -> None:
        self._enabled = enabled
        self._bars: Any = None

    def say(self, message: str) -> None:
        """Tell the user something while work goes on."""
        if self._enabled:
            print(spell(message), file=sys.stderr, flush=True)

    @contextmanager
    def bar(self, label: str, total: float) -> Iterator[Callable[[float], None]]:
        """A bar with the time left; yields the function that advances it. Bars may nest."""
        # Rich is slow to import for a pipe that shows nothing.
        shell = _notebook_shell() if self._enabled else None
        if shell is None and not (self._enabled and sys.stderr.isatty()):
            yield lambda amount: None
            return
        outermost = self._bars is None
        if outermost:
            self._bars = _terminal_bars() if shell is None else _NotebookBars(shell)
            self._bars.start()
        bars = self._bars
        task = bars.add_task(label, total=total)
        try:
            yield lambda amount: bars.advance(task, amount)
        finally:
            bars.remove_task(task)
            if outermost:
                self._bars = None
                if not bars.disable:
                    bars.stop()


class _NotebookBars:
    """Bars as plain text in one output of the running cell, which is replaced as they advance.

    It has the methods of Rich's bars, which need widgets in a notebook and leave blank outputs.
    """

    disable = False

    def __init__(self, shell: Any) -> None:
        self._shell = shell
        self._tasks: list[dict[str, Any]] = []
        self._drawn_at = time.monotonic()
        self._was_drawn = False

    def start(self) -> None:
        """Nothing is shown until the work has proved to be long."""

    def add_task(self, label: str, total: float) -> dict[str, Any]:
        """Add a bar below the others."""
        self._tasks.append({"label": label, "total": total, "done": 0, "start": time.monotonic()})
        return self._tasks[-1]

    def advance(self, task: dict[str, Any], amount: float) -> None:
        """Count work as done, and redraw if it is time to."""
        task["done"] += amount
        if (now := time.monotonic()) - self._drawn_at >= _NOTEBOOK_SECONDS:
            self._drawn_at, self._was_drawn = now, True
            self._show("\n".join(_text_bar(now, **each) for each in self._tasks))

    def remove_task(self, task: dict[str, Any]) -> None:
        """Take a bar away."""
        self._tasks = [other for other in self._tasks if other is not task]

    def stop(self) -> None:
        """Empty the output, which the next bars of this cell will use again."""
        if self._was_drawn:
            self._show("")

    def _show(self, text: str) -> None:
        name = f"qlp-{self._shell.get_parent()['header']['msg_id']}"
        self._shell.display_pub.publish(
            {"text/plain": text}, transient={"display_id": name}, update=name in _notebook_outputs
        )
        _notebook_outputs.add(name)


# The outputs that have been made for bars: at most one for each run of a cell.
_notebook_outputs: set[str] = set()


def _text_bar(now: float, label: str, total: float, done: float, start: float) -> str:
    share = min(1, done / total) if total else 1
    bar = ("█" * round(share * _BAR_WIDTH)).ljust(_BAR_WIDTH, "░")
    left = f", {format_seconds((now - start) * (1 - share) / share)} left" if share else ""
    return f"{label} {bar} {share:.0%}{left}"


def _notebook_shell() -> Any:
    """The shell of the Jupyter kernel that runs this code, if one does."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if hasattr(shell, "get_parent") else None


def _terminal_bars() -> Any:
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True, force_jupyter=False)
    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )


def format_seconds(seconds: float) -> str:
    """A duration as people read it.

    >>> format_seconds(42), format_seconds(3000), format_seconds(1e6)
    ('42 s', '50 min', '12 days')
    """
    for unit, length in (("days", 86400), ("hours", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} s"
