"""Finds the files that a command's arguments name, so that no output replaces one of them.

No command declares its inputs. Any text that was typed is taken for a path, unless it is known to
be a name, and so a new command or option is guarded without doing anything.
"""

import os
import re
import sys
from collections.abc import Hashable, Iterator
from typing import Any

from qlp.atomic import NamedFile, identity
from qlp.errors import QlpError

# The metavars of arguments that name a node, a column or a method. A file may well be called alike.
_NOT_A_PATH = re.compile(r"\[?(NAME|NODES?|METHOD|U|V)\b")
# The model that these commands write holds all of the model that they read, and may replace it.
_COMMANDS_THAT_REPLACE_A_MODEL = ("learn", "update")


def named_files(context: Any) -> list[NamedFile]:
    """The files of a parsed command line. Refuses standard output that is sent to one of them."""
    files, printed = [], _identity_of_stream(sys.stdout)
    for parameter, value in _typed_paths(context):
        is_positional = parameter.param_type_name == "argument"
        argument = (parameter.metavar if is_positional else None) or parameter.opts[0]
        text = os.fspath(value)
        if is_positional and _is_model_to_replace(context, text):
            continue
        if text == "-" and parameter.name != "output":
            files.append(NamedFile("standard input", _identity_of_stream(sys.stdin)))
            own = {files[-1].identity}
        else:
            own = {identity(text)}
            # The path may follow the name of a side, as in item:titles.csv.
            if not os.path.lexists(text) and (after := text.partition(":")[2]):
                own.add(identity(after))
            files += [NamedFile(f"{argument} {text}", file) for file in own]
        if printed is not None and printed in own and not text.startswith("/dev/"):
            raise QlpError(
                f"Standard output and {files[-1].argument} are the same file. Send the output to "
                "another file."
            )
    return files


def _typed_paths(context: Any) -> Iterator[tuple[Any, str | os.PathLike[str]]]:
    """Each value that may be a path, with its parameter."""
    for parameter in context.command.params:
        origin = context.get_parameter_source(parameter.name)
        if origin is None or origin.name == "DEFAULT" or _NOT_A_PATH.match(parameter.metavar or ""):
            continue
        given = context.params.get(parameter.name)
        for value in given if isinstance(given, list | tuple) else [given]:
            if value and isinstance(value, str | os.PathLike):
                yield parameter, value


def _is_model_to_replace(context: Any, path: str) -> bool:
    """Whether the path is that of a model which the command is to replace by its successor."""
    output = context.params.get("output")
    if context.command.name not in _COMMANDS_THAT_REPLACE_A_MODEL or output is None:
        return False
    from qlp.io.model_file import is_model_file

    return identity(path) == identity(output) and is_model_file(path)


def _identity_of_stream(stream: Any) -> Hashable:
    try:
        return identity(stream.fileno())
    except (AttributeError, OSError, ValueError):  # The stream is closed, or is held in memory.
        return None
