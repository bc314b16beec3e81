"""The catalogue of built-in methods, and the parser of text such as ``lo:alpha=0.008``.

To add a method, write a subclass of ``BaseMethod`` in a file of this package, and give it a line
in ``METHODS``. A method's file is imported when the method is first asked for, so the command's
help can list the catalogue without loading SciPy or Numba.
"""

from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from qlp.errors import QlpError, did_you_mean

if TYPE_CHECKING:
    from qlp.methods.base import BaseMethod, Method


class Entry(NamedTuple):
    """What the catalogue knows of a method without importing it.

    Attributes:
        location: The module within this package and the class, joined by a dot.
        summary: One line on what the method is good for.
    """

    location: str
    summary: str


METHODS = {
    "auto": Entry("walk.Auto", "A first choice: the better of nqlp-even and nqlp-odd"),
    "blend": Entry("blend.method.Blend", "Most accurate, but slower: learns from many scores"),
    "nqlp-even": Entry("walk.Walk", "Quantum walk for networks where similar nodes link"),
    "nqlp-odd": Entry("walk.Walk", "Quantum walk for protein, bipartite and directed networks"),
    "qlp-even": Entry("walk.Walk", "nqlp-even without normalisation, as in the paper's text"),
    "qlp-odd": Entry("walk.Walk", "nqlp-odd without normalisation, as in the paper's text"),
    "lo": Entry("resolvent.LinearOptimisation", "Linear optimisation: a close rival of nqlp-odd"),
    "l3": Entry("paths.L3", "Paths of length 3: a fast baseline for protein networks"),
    "ch-l3": Entry("community.CommunityL3", "Paths of length 3, favouring closed communities"),
    "ra": Entry("paths.CommonNeighbours", "Resource allocation: fast, for social networks"),
    "ch-l2": Entry("community.CommunityL2", "Common neighbours, favouring closed communities"),
    "katz": Entry("resolvent.Katz", "Walks of every length, so it reaches distant pairs"),
    "ppr": Entry("pagerank.PersonalisedPageRank", "Personalised PageRank: what lies near a node"),
    "cn": Entry("paths.CommonNeighbours", "The number of common neighbours: the simplest baseline"),
    "aa": Entry("paths.CommonNeighbours", "Adamic-Adar: common neighbours, with hubs discounted"),
    "jaccard": Entry("paths.CommonNeighbours", "The share of neighbours that two nodes both have"),
    "pa": Entry("attachment.PreferentialAttachment", "A baseline: what degree alone predicts"),
    "ease": Entry("ease.Ease", "A strong linear recommender, for up to 10,000 items"),
    "spm": Entry("perturbation.StructuralPerturbation", "Spectral method for small networks"),
    "cha": Entry("adaptive.AdaptiveCommunity", "Best Cannistraci-Hebb rule, for small networks"),
}


def get_method(text: str) -> "Method":
    """Look up a built-in method by its name, and set its parameters.

    >>> get_method("lo:alpha=0.008")
    LinearOptimisation(alpha=0.008)

    Args:
        text: ``name`` or ``name:key=value,...``. A parameter that is left out is tuned when the
            method is fitted.

    Returns:
        An immutable method. ``str`` turns it back into its text.

    Raises:
        QlpError: If the name or a parameter is unknown, or a value is out of range.
    """
    return as_method(text)


def as_method(method: "str | Method") -> "BaseMethod":
    """Accept a method given as text, as a built-in object, or as an object of the user's own."""
    from qlp.methods.base import BaseMethod, Method, OwnMethod  # This loads SciPy and Numba.

    if isinstance(method, BaseMethod):
        return method
    if isinstance(method, str):
        return _parse(method)
    if isinstance(method, Method) and not isinstance(method, type):
        return OwnMethod(method)
    raise QlpError(
        f"{method!r} is not a method. Give a name such as 'nqlp-odd', or an object with "
        "prepare(network); see help(qlp.Method)."
    )


def _load(name: str) -> "BaseMethod":
    """Import the method of this name, and make it with no parameter set."""
    module, _, class_name = METHODS[name].location.rpartition(".")
    kind: type[BaseMethod] = getattr(import_module(f"qlp.methods.{module}"), class_name)
    return kind.from_name(name)


def _parse(text: str) -> "BaseMethod":
    name, _, settings = (part.strip() for part in text.partition(":"))
    if name.lower() not in METHODS:
        raise QlpError(
            f"Unknown method {name!r}.{did_you_mean(name, METHODS)} "
            f"The methods are {', '.join(METHODS)}."
        )
    method = _load(name.lower())
    values: dict[str, float] = {}
    for setting in filter(None, settings.split(",")):
        key, _, value = (part.strip() for part in setting.partition("="))
        if key not in method.parameters:
            known = ", ".join(f"{key}=NUMBER" for key in method.parameters) or "none"
            raise QlpError(f"{method.name} has no parameter {key!r}. It takes {known}.")
        if key in values:
            raise QlpError(f"{text!r} gives {key} twice. Keep one.")
        try:
            values[key] = float(value)
        except ValueError:
            raise QlpError(f"{method.name}: {key} must be a number, not {value!r}.") from None
    return cast("BaseMethod", replace(cast(Any, method), **values))
