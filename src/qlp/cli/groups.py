"""Lets commands share options, which are declared once as a group."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import typer


class OptionGroup:
    """A class whose constructor's parameters are options of a command.

    A command that has a parameter of such a class gets all of the class's options, and is called
    with an instance that holds their values.
    """


def with_option_groups(
    command: Callable[..., None], check: Callable[[str, dict[str, Any], set[str]], None]
) -> Callable[..., None]:
    """The command as Typer needs it, with one parameter for each option of each group.

    Args:
        command: A function with keyword parameters, some of which are groups.
        check: Called first, with the command's name, its arguments, and the names of the options
            that the user typed.
    """
    groups: dict[str, type[OptionGroup]] = {}
    flat = [inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)]
    for parameter in inspect.signature(command).parameters.values():
        kind = parameter.annotation
        if isinstance(kind, type) and issubclass(kind, OptionGroup):
            groups[parameter.name] = kind
            flat.extend(inspect.signature(kind).parameters.values())
        else:
            flat.append(parameter)

    @functools.wraps(command)
    def run(context: typer.Context, **values: Any) -> None:
        origins = {name: context.get_parameter_source(name) for name in values}
        typed = {name for name, origin in origins.items() if origin and origin.name != "DEFAULT"}
        for name, group in groups.items():
            own = {option: values.pop(option) for option in inspect.signature(group).parameters}
            values[name] = group(**own)
        check(command.__name__, values, typed)
        command(**values)

    keyword_only = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat]
    run.__signature__ = inspect.Signature(keyword_only)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run
