"""Runs the ``qlp`` command, and turns errors and signals into exit statuses.

Until :func:`main` has begun, Ctrl-C prints a traceback. So this module imports almost nothing at
its top, and all else within ``main``.
"""

import atexit
import gc
import os
import signal
import sys
from typing import Any


def __getattr__(name: str) -> Any:
    """``app``, the application with every subcommand, is built when it is asked for."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from qlp.cli.app import app_of

    return app_of()


def main() -> None:
    """Run the command. Bad input ends with status 2; Ctrl-C and a closed pipe end quietly."""
    interrupts: list[int] = []
    try:
        _handle_signals(interrupts)
        _run()
    except BaseException as error:
        # Code that is interrupted may raise another error in its place, as NumPy's import does.
        # As in a shell, the status after a signal is 128 plus the signal's number.
        if interrupts or isinstance(error, KeyboardInterrupt):
            sys.exit(130)
        raise


def _handle_signals(interrupts: list[int]) -> None:
    """End by an exception, which removes half-written files and stops local workers."""

    def interrupt(number: int, _: object) -> None:
        interrupts.append(number)
        raise KeyboardInterrupt

    def report_unraisable(problem: Any) -> None:
        if not interrupts:
            report(problem)
        elif problem.exc_type is KeyboardInterrupt:
            # Python prints and then drops an interrupt that arrives in a callback, such as those
            # of imports and of Numba. Another thread repeats it, once this one has moved on.
            import _thread

            _thread.start_new_thread(_thread.interrupt_main, ())

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    # A job that a shell has put in the background ignores Ctrl-C, and must go on doing so.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
        if (report := sys.unraisablehook) is sys.__unraisablehook__:
            sys.unraisablehook = report_unraisable


def _run() -> None:
    # Imports make a great many objects and no garbage. At Python's own threshold, and again at
    # exit, the garbage collector would spend a third of a short command's time on them.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    if sys.platform == "darwin":
        # Results must not depend on BLAS's threads. Apple's Accelerate can be limited only by this
        # variable, and only before NumPy is imported.
        os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")

    from qlp.cli.app import COMMANDS, app_of
    from qlp.cli.streams import set_up_streams
    from qlp.engine.running import memory
    from qlp.errors import QlpError
    from qlp.spelling import spell

    set_up_streams()
    memory.spare_address_space()
    try:
        try:
            # Only the command that was asked for is built, as building all of them would take
            # longer than predicting on a small network.
            asked = [name for name in COMMANDS if [name] == sys.argv[1:2]]
            app_of(asked or COMMANDS)(prog_name="qlp")
        finally:
            sys.stdout.flush()
    except Exception as error:
        if not (isinstance(error, QlpError) or memory.is_out_of_memory(error)):
            raise
        message = str(error) if isinstance(error, QlpError) else memory.out_of_memory_message()
        print(f"Error: {spell(message)}", file=sys.stderr)
        sys.exit(2)
