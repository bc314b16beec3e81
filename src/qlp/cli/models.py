"""A model file in place of NETWORK."""

from collections.abc import Container
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import qlp
from qlp.cli.source import Source

if TYPE_CHECKING:
    from qlp.model.model import Model

# In the other commands, a seed draws shots or start nodes, and is no part of the model.
_SEED_IS_THE_MODELS = ("predict", "explain")


def model_in(source: Source) -> "Model | None":
    """The model that NETWORK names, read once and checked against the reading options."""
    from qlp.io.model_file import is_model_file

    if "model" not in vars(source):
        model = qlp.load(source.network) if is_model_file(source.network) else None
        if model is not None:
            options = {field.name: getattr(source, field.name) for field in fields(source)[1:]}
            options.update(labels=None, label_columns=None)  # These are added on loading.
            qlp.read_network(model, **options)
        vars(source)["model"] = model
    found: Model | None = vars(source)["model"]
    return found


def refuse_options_against_model(
    command: str, values: dict[str, Any], typed: Container[str]
) -> None:
    """A default that the user typed out can contradict a model too, which only a command sees."""
    if command == "fit" or "source" not in values or (model := model_in(values["source"])) is None:
        return
    from qlp.model.fitting import refuse_contradiction

    method = values["method"] if "method" in typed else None
    seed = values["common"].seed if "seed" in typed and command in _SEED_IS_THE_MODELS else None
    refuse_contradiction(model, method, seed)
