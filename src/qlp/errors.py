"""Defines the one error that users are meant to see, and checks that many layers share."""

import difflib
import numbers
from collections.abc import Iterable
from importlib import import_module
from types import ModuleType

# More suggestions than this would no longer read as a hint. It is difflib's default too.
_MOST_SUGGESTIONS = 3


class QlpError(ValueError):
    """Bad input or usage. The message gives the cause, the place and the remedy."""

    # A message or note names an option between backticks, as Python spells it: `top`,
    # `weighted=True`, `format='csv'`, `part=NAME`. The command respells those as its flags.


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence with the known names closest to ``word``, or "" when none is close.

    >>> did_you_mean("tp53", ["TP53", "MDM2"])
    " Did you mean 'TP53'?"
    """
    folded = word.casefold()
    by_folded = {name.casefold(): name for name in known}
    containing = [name for name in by_folded if folded and folded in name]
    closest = sorted(containing, key=len)[:_MOST_SUGGESTIONS]
    closest = closest or difflib.get_close_matches(folded, by_folded, _MOST_SUGGESTIONS)
    if not closest:
        return ""
    return f" Did you mean {' or '.join(repr(by_folded[name]) for name in closest)}?"


def check_count(name: str, value: object, least: int = 1) -> int:
    """``value`` as an int, if it is a whole number of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        what = f"`{name}`" if name.isidentifier() else name
        raise QlpError(f"{what} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise QlpError(
            f"This needs the '{extra}' extra ({module} cannot be imported). "
            f"In the project's folder, run: pip install '.[{extra}]'"
        ) from error
