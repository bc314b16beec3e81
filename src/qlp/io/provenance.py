"""Records the options that a network was read with, and checks new ones against a model's."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, replace
from functools import wraps
from typing import Any, ParamSpec

import numpy as np

from qlp.errors import QlpError
from qlp.io.model_file import is_model_file, read_parts
from qlp.io.options import NetworkOptions
from qlp.io.stored_network import tuples, unpack_network
from qlp.io.tables.conditions import parse_conditions
from qlp.network import Network

# The record of an option that was given as a Python object, which no command line could repeat.
OBJECT = "<object>"
# Labels change no score, so they are not recorded, and a model can be given new ones.
_NOT_RECORDED = ("labels", "label_columns")

Arguments = ParamSpec("Arguments")


class HoldsNetwork:
    """The base class by which a reader knows a model, which it cannot import."""

    @property
    def network(self) -> Network:
        """The network that the model was fitted to."""
        raise NotImplementedError


def record_of(options: NetworkOptions) -> dict[str, object]:
    """The options that were given, with each value as the command would take it."""
    return {
        option.name: _as_typed(option.name, getattr(options, option.name))
        for option in fields(options)
        if getattr(options, option.name) is not option.default and option.name not in _NOT_RECORDED
    }


def keeps_order_of_options(read: Callable[Arguments, Network]) -> Callable[Arguments, Network]:
    """Make a reader record options in the caller's order, which a function itself cannot see."""

    @wraps(read)
    def reader(*arguments: Arguments.args, **given: Arguments.kwargs) -> Network:
        network = read(*arguments, **given)
        record = network.summary.options
        order = [
            *(name for name in record if name not in given),
            *filter(record.__contains__, given),
        ]
        if order == list(record):
            return network
        options = {name: record[name] for name in order}
        return replace(network, summary=replace(network.summary, options=options))

    return reader


def network_of_model(source: Any) -> Network | None:
    """The network inside a model or a model's file; None for any other source."""
    if isinstance(source, HoldsNetwork):
        return source.network
    if not is_model_file(source):
        return None
    with read_parts(source) as parts:
        return unpack_network(parts["network"])


def refuse_other_options(network: Network, record: Mapping[str, object]) -> None:
    """Refuse any option that a model's network was not read with."""
    known = network.summary.options
    for name, value in record.items():
        if tuples(value) != tuples(known.get(name)) or value == OBJECT:
            was = f"with `{name}={known[name]!r}`" if name in known else "without it"
            raise QlpError(
                f"`{name}={value!r}` contradicts the model, whose network was read {was}. Leave "
                "it out, or fit another model."
            )


def _as_typed(name: str, value: Any) -> object:
    if name == "where":
        return list(map(str, parse_conditions(value)))
    if (
        name in ("columns", "sides", "feature_columns")
        and isinstance(value, Iterable)
        and not isinstance(value, str)
    ):
        return ",".join(map(str, value))
    if name == "features" and type(value) in (list, tuple) and value:
        paths = [os.fsdecode(path) for path in value if isinstance(path, str | os.PathLike)]
        if len(paths) == len(value):
            return paths if len(paths) > 1 else paths[0]
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    return value if value is None or isinstance(value, str | int | float) else OBJECT
