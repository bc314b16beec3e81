"""Adds every command and flag to the reference, from the declarations that ``--help`` prints."""

import re

import typer.main

from qlp.cli.app import app_of
from qlp.methods.catalog import METHODS


def escaped(text):
    """Help text as Markdown, in which no character is taken for markup."""
    return re.sub(r"([\\`*_<>|$\[\]])", r"\\\1", " ".join(text.split()))


def is_argument(parameter):
    return parameter.param_type_name == "argument"


def row(parameter):
    flags = ", ".join(f"`{flag}`" for flag in [*parameter.opts, *parameter.secondary_opts])
    value = f"`{parameter.metavar}`" if parameter.metavar else ""
    name = value if is_argument(parameter) else f"{flags} {value}".replace("|", r"\|")
    meaning = parameter.help or ""
    if parameter.required and not is_argument(parameter):
        meaning += " Required."
    elif parameter.default is not None and parameter.default is not False:
        meaning += f" Default: {parameter.default}."
    return f"| {name} | {escaped(meaning)} |"


def groups_of(command):
    """The rows of a command's tables, by the title that each group has in the help."""
    groups = {}
    in_help = command.get_params(typer.Context(command))
    own = [parameter for parameter in in_help if parameter in command.params]
    for parameter in sorted(own, key=is_argument, reverse=True):
        title = parameter.rich_help_panel or "Arguments and options"
        groups.setdefault(title, []).append(row(parameter))
    return groups


def sections():
    first_with = {}
    for name, command in typer.main.get_command(app_of()).commands.items():
        arguments = [parameter.metavar for parameter in filter(is_argument, command.params)]
        yield f"## qlp {name}"
        yield escaped(command.help.partition("\n\n")[0])
        yield f"```text\nqlp {name} {' '.join(arguments)} [OPTIONS]\n```"
        for title, rows in groups_of(command).items():
            # A group that several commands share is written out once.
            first = first_with.setdefault((title, *rows), name)
            if first == name:
                yield "\n".join([f"| {title} | Meaning |", "| --- | --- |", *rows])
            else:
                yield f"{title}: the options are those of [`qlp {first}`](#qlp-{first})."
    yield "## Methods"
    rows = [f"| `{name}` | {escaped(entry.summary)} |" for name, entry in METHODS.items()]
    yield "\n".join(["| `--method` | What it is good for |", "| --- | --- |", *rows])


def add_commands(app, name, source):
    if name == "reference/commands":
        source[0] = "\n\n".join([source[0], *sections()])


def setup(app):
    app.connect("source-read", add_commands)
