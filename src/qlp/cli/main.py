"""Assembles the ``qlp`` command from its subcommands, and turns errors into exit statuses."""

import atexit
import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import qlp
from qlp.cli.approximate import with_optional_values
from qlp.cli.groups import with_option_groups
from qlp.cli.options import METHOD_LIST
from qlp.cli.source import refuse_options_against_model
from qlp.errors import QlpError
from qlp.spelling import spell

# Each command is the function of that name in the module of that name, in this package.
COMMANDS = (
    "predict",
    "fit",
    "evaluate",
    "info",
    "explain",
    "sample",
    "circuit",
    "resources",
    "reproduce",
)
# The help of these commands ends with the list of methods.
_COMMANDS_FOR_ANY_METHOD = ("predict", "fit", "evaluate", "explain")


class _PlainFlags:
    """Hides the ``<bool>`` that Typer would show beside a flag, as if the flag took a value."""

    def get_params(self, context: Any) -> list[Any]:
        options: list[Any] = super().get_params(context)  # type: ignore[misc]
        for option in options:
            if getattr(option, "is_flag", False):
                option.metavar = ""
        return options


class _Command(_PlainFlags, TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return super().parse_args(ctx, with_optional_values(args))


class _Group(_PlainFlags, TyperGroup):
    pass


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"qlp {qlp.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Predict the missing links of a network with continuous-time quantum walks.

    Try: qlp predict example:les-miserables
    """


def _app_of(commands: Sequence[str]) -> typer.Typer:
    made = typer.Typer(
        cls=_Group,
        callback=_root,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in commands:
        function = getattr(import_module(f"qlp.cli.{name}"), name)
        epilog = METHOD_LIST if name in _COMMANDS_FOR_ANY_METHOD else None
        command = with_option_groups(function, refuse_options_against_model)
        made.command(name, cls=_Command, epilog=epilog)(command)
    return made


app = _app_of(COMMANDS)


def _use_utf8() -> None:
    """Write names as UTF-8 to pipes and files, and under a locale that knows only ASCII."""
    if sys.getfilesystemencoding() == "ascii" and not "".join(sys.argv[1:]).isascii():
        # The arguments were decoded as ASCII, and only a new start decodes them again.
        os.execv(sys.executable, [sys.executable, "-X", "utf8", "-m", "qlp", *sys.argv[1:]])
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_ascii = stream.encoding.lower() in ("ascii", "ansi_x3.4-1968")
            encoding = None if stream.isatty() and not is_ascii else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def main() -> None:
    """Run the command. Bad input ends with status 2; Ctrl-C and a closed pipe end quietly."""
    _use_utf8()
    # An exit by exception removes half-written files and stops local workers, which the default
    # handler would not. As in a shell, the status after a signal is 128 plus the signal's number.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    # Imports make a great many objects and no garbage. At Python's own threshold, and again at
    # exit, the garbage collector would spend a third of a short command's time on them.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        try:
            # Only the command that was asked for is built, as building all of them would take
            # longer than predicting on a small network.
            asked = [name for name in COMMANDS if [name] == sys.argv[1:2]]
            (_app_of(asked) if asked else app)(prog_name="qlp")
        finally:
            sys.stdout.flush()
    except QlpError as error:
        print(f"Error: {spell(str(error))}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("Error: out of memory. Ask for fewer results or fewer --threads.", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        # Python flushes standard output again on exit, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
