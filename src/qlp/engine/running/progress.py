"""Progress bars and messages about long work are shown on standard error from here."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from qlp.spelling import spell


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
        # A notebook's stream is no terminal. Rich is slow to import for a pipe that shows nothing.
        if not (self._enabled and (sys.stderr.isatty() or "IPython" in sys.modules)):
            yield lambda amount: None
            return
        outermost = self._bars is None
        if outermost:
            self._bars = _new_bars()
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


def _new_bars() -> Any:
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not (console.is_terminal or console.is_jupyter),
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
