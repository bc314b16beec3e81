"""The options that a network was read with: noted on reading, and binding in a model."""

import functools
import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from qlp.errors import QlpError
from qlp.io.model_file import is_model_file, read_parts
from qlp.io.stored_network import unpack_network
from qlp.io.tables.conditions import parse_conditions
from qlp.network import Network

Reader = TypeVar("Reader", bound=Callable[..., Network])

# Stands for an option that was given as a Python object.
OBJECT = "<object>"
_LISTS = ("columns", "where")
# These change no score, so they bind no model.
_NAMING = ("labels", "label_columns")


class HoldsNetwork:
    """A model, as far as reading is concerned."""

    network: Network


def with_provenance(read: Reader) -> Reader:
    """Let a reader note its options in the summary, and take the network out of a model."""
    signature = inspect.signature(read)

    @functools.wraps(read)
    def reader(source: Any, **options: Any) -> Network:
        signature.bind(source, **options)
        given, naming = {}, {key: options[key] for key in _NAMING if key in options}
        for key, value in options.items():
            if value is not signature.parameters[key].default and key not in naming:
                # An iterator would be spent by the first to look at it.
                options[key] = (
                    list(value) if isinstance(value, Iterator) and key in _LISTS else value
                )
                given[key] = _plain(key, options[key])
        if (held := _network_of_model(source)) is not None:
            _refuse_other_options(held, given)
            return read(held, **naming)
        network = read(source, **options)
        if not given or network is source:
            return network
        earlier = source.summary.options if isinstance(source, Network) else {}
        return replace(network, summary=replace(network.summary, options=earlier | given))

    return cast(Reader, reader)


def _network_of_model(source: Any) -> Network | None:
    if isinstance(source, HoldsNetwork):
        return source.network
    if not is_model_file(source):
        return None
    with read_parts(source) as parts:
        return unpack_network(parts["network"])


def _refuse_other_options(network: Network, given: Mapping[str, Any]) -> None:
    known = network.summary.options
    for key, value in given.items():
        if value != known.get(key) or value == OBJECT:
            was = f"with `{key}={known[key]!r}`" if key in known else "without it"
            raise QlpError(
                f"`{key}={value!r}` contradicts the model, whose network was read {was}. Leave "
                "it out, or fit another model."
            )


def _plain(key: str, value: Any) -> Any:
    """An option as the command would be given it."""
    if key == "where":
        return list(map(str, parse_conditions(value)))
    if key == "columns" and isinstance(value, Iterable) and not isinstance(value, str):
        return ",".join(map(str, value))
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    return value if value is None or isinstance(value, str | int | float) else OBJECT
