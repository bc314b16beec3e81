"""Adds every public function and class to the reference, from their docstrings."""

import inspect
from functools import cached_property
from pkgutil import resolve_name

import qlp

# Results hold these types, which `qlp` does not name.
HELD_TYPES = (
    "qlp.network.graph.ReadSummary",
    "qlp.report.explanation_text.Path",
    "qlp.evaluation.measurements.Metric",
    "qlp.evaluation.measurements.Comparison",
    "qlp.evaluation.measurements.Curve",
)
# Users construct only these classes, so the others are shown without a signature.
CONSTRUCTED = (qlp.PairFeatures, qlp.PairFile, qlp.Walk)


def methods_of(kind):
    """The public methods and properties. Plain attributes are in the class's own docstring."""
    if kind is qlp.Walk:
        # A walk's other methods serve the engine.
        return ["name", "prepare"]
    return sorted(
        {
            name
            for base in kind.__mro__
            if base.__module__.startswith("qlp.")
            for name, value in vars(base).items()
            if not name.startswith("_")
            and (inspect.isfunction(value) or isinstance(value, property | cached_property))
        }
    )


def class_entry(name, kind):
    entry = f".. autoclass:: {name}{'' if kind in CONSTRUCTED else '()'}"
    methods = methods_of(kind)
    return f"{entry}\n   :members: {', '.join(methods)}" if methods else entry


def section(title, entries):
    return "\n\n".join([f"## {title}", "```{eval-rst}", ".. currentmodule:: qlp", *entries, "```"])


def add_names(app, name, source):
    if name != "reference/python":
        return
    public = {name: getattr(qlp, name) for name in qlp.__all__}
    classes = {name: value for name, value in public.items() if inspect.isclass(value)}
    functions = [f".. autofunction:: {name}" for name in public if name not in classes]
    held = [class_entry(name, resolve_name(name)) for name in HELD_TYPES]
    parts = [
        section("Functions", functions),
        section("Classes", [class_entry(*entry) for entry in classes.items()]),
        section("Types that results hold", held),
    ]
    source[0] = "\n\n".join([source[0], *parts])


def setup(app):
    app.connect("source-read", add_names)
