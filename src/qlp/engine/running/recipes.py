"""A recipe records the call that made a scorer, so that a checkpoint can know it by its inputs.

The arrays that a scorer computes may differ in their last bits between processors and versions of
libraries. The network and the parameters that it was made from do not.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Made = TypeVar("Made")


class Recipe(NamedTuple):
    """A call that makes a scorer.

    Attributes:
        name: What keys call the function. It never changes.
        function: The function, which is no part of a key.
        arguments: Its arguments by position.
        options: Its arguments by name.
    """

    name: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    options: dict[str, Any]


def with_recipe(name: str) -> Callable[[Callable[Arguments, Made]], Callable[Arguments, Made]]:
    """Have a function leave its call in the ``recipe`` of the new scorer that it returns."""

    def decorate(function: Callable[Arguments, Made]) -> Callable[Arguments, Made]:
        @wraps(function)
        def make(*arguments: Arguments.args, **options: Arguments.kwargs) -> Made:
            made = function(*arguments, **options)
            if made is not None:
                vars(made)["recipe"] = Recipe(name, function, arguments, options)
            return made

        return make

    return decorate


def made_natively(part: Any) -> Any:
    """Make a scorer again as the releases of checkpoint format 1 did on this processor.

    They left powers to NumPy, and their keys hash the numbers that it gave.
    """
    if not isinstance(recipe := getattr(part, "recipe", None), Recipe):
        return part.natively() if hasattr(part, "natively") else part
    made = recipe.function(*map(made_natively, recipe.arguments), **recipe.options)
    if made is not None and "structural" in vars(part):  # A method sets this after the call.
        made.structural = part.structural
    return made
