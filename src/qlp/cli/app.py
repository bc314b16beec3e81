"""Assembles the ``qlp`` command from its subcommands."""

from collections.abc import Iterable
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import qlp
from qlp.atomic import guarding
from qlp.cli.approximate import with_optional_values
from qlp.cli.files import named_files
from qlp.cli.groups import with_option_groups
from qlp.cli.options import METHOD_LIST
from qlp.cli.source import refuse_options_against_model

_LINKS, _MODELS, _QUANTUM = "Predicting links", "Keeping a model", "The quantum algorithm"
# Each command is the function of that name in the module of that name, in this package. The help
# lists it under the title that it has here.
COMMANDS = {
    "predict": _LINKS,
    "fit": _MODELS,
    "learn": _MODELS,
    "update": _MODELS,
    "similar": _MODELS,
    "evaluate": _LINKS,
    "info": _LINKS,
    "explain": _LINKS,
    "sample": _QUANTUM,
    "circuit": _QUANTUM,
    "resources": _QUANTUM,
    "reproduce": _QUANTUM,
}
# The help of these commands ends with the list of methods.
_COMMANDS_FOR_ANY_METHOD = ("predict", "fit", "evaluate", "explain")
# The groups of options whose titles begin so end the help, in this order.
_LAST_GROUPS = ("The kind of network", "Names and features", "Reading", "Running")


class _PlainFlags:
    """Hides the ``<bool>`` that Typer would show beside a flag, as if the flag took a value."""

    def get_params(self, context: Any) -> list[Any]:
        options: list[Any] = super().get_params(context)  # type: ignore[misc]
        for option in options:
            if getattr(option, "is_flag", False):
                option.metavar = ""
        return options


class _Command(_PlainFlags, TyperCommand):
    def get_params(self, context: Any) -> list[Any]:
        """The help lists groups as it meets them, and those that commands share are to be last."""

        def place(option: Any) -> int:
            title = getattr(option, "rich_help_panel", None) or ""
            return max(
                (i for i, last in enumerate(_LAST_GROUPS) if title.startswith(last)), default=-1
            )

        return sorted(super().get_params(context), key=place)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return super().parse_args(ctx, with_optional_values(args))

    def invoke(self, ctx: Any) -> Any:
        with guarding(named_files(ctx)):
            return super().invoke(ctx)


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


def app_of(commands: Iterable[str] = COMMANDS) -> typer.Typer:
    """The application with these subcommands."""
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
        made.command(name, cls=_Command, epilog=epilog, rich_help_panel=COMMANDS[name])(command)
    return made
