"""Respells the library's options as the command's flags.

Messages name an option between backticks, as Python spells it. This module alone knows how the
command spells the same option.
"""

import ast
import re
import shlex
from collections.abc import Container, Mapping

# The keywords whose flag is not simply the keyword with dashes.
_FLAGS = {"k": "-k", "method": "-m", "methods": "-m", "networks": "--network", "nodes": "--node"}
# The first alternative matches quoted text, which is the user's, so that it is left unchanged.
_OPTION = re.compile(r"""(?<!\w)(?:'[^']*'|"[^"]*")|`([a-z_]+)(?:=([^`]+))?`""")


def spell(message: str) -> str:
    """The message as a user of the command reads it.

    >>> spell("Leave out `per_node`, or pass `header=False`, `where='a > 0'` or `part=NAME`.")
    "Leave out --per-node, or pass --no-header, --where 'a > 0' or --part NAME."
    >>> spell("There is no node '`top`'.")
    "There is no node '`top`'."
    """
    return _OPTION.sub(lambda found: _flag(*found.groups()) if found[1] else found[0], message)


def with_prefix(message: str, prefix: str, keywords: Container[str]) -> str:
    """The message with a prefix before each of the given options.

    >>> with_prefix("Pass `header=False` or `weighted`.", "test", ["header"])
    'Pass `test_header=False` or `weighted`.'
    """
    return _OPTION.sub(
        lambda found: f"`{prefix}_{found[0][1:]}" if found[1] in keywords else found[0], message
    )


def flags(options: Mapping[str, object]) -> str:
    """Keyword arguments as they are typed in a shell.

    >>> flags({"weighted": True, "where": ["a>1", "b=2"], "seed": 3})
    "--weighted --where 'a>1' --where b=2 --seed 3"
    """
    words = []
    for keyword, value in options.items():
        flag = _FLAGS.get(keyword, f"--{keyword.replace('_', '-')}")
        if isinstance(value, bool):
            words.append(flag if value else f"--no-{flag[2:]}")
        else:
            values = value if isinstance(value, list | tuple) else [value]
            words += [f"{flag} {shlex.quote(str(one))}" for one in values]
    return " ".join(words)


def _flag(keyword: str, text: str | None) -> str:
    try:
        return flags({keyword: True if text is None else ast.literal_eval(text)})
    except (ValueError, SyntaxError, TypeError):  # The text is a placeholder, such as NAME.
        return f"{flags({keyword: True})} {text}"
