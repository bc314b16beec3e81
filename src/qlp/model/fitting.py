"""Getting a model: by fitting, from its file, or as whatever stands in place of a network."""

import os
from dataclasses import replace
from typing import Any

from qlp.atomic import PathLike
from qlp.engine.ranking.approximation import check_approximate, identity_of
from qlp.engine.running.execution import Execution
from qlp.errors import QlpError, check_count
from qlp.io.model_file import is_model_file
from qlp.io.read import read_network
from qlp.methods.base import BaseMethod, Method
from qlp.methods.catalog import as_method
from qlp.model.calibration import require_enough_links
from qlp.model.model import Model
from qlp.model.storage import read_model
from qlp.network import Network, require_candidates
from qlp.network.direction import doubled
from qlp.validation.tuning import TuningPlan


def fit(
    network: Any,
    method: str | Method = "auto",
    *,
    probability: bool = False,
    approximate: bool | float = False,
    seed: int = 0,
    threads: int | None = None,
    client: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
) -> Model:
    """Tune or train a method on a network, once, for any number of questions.

    Args:
        network: A :class:`Network`, or anything that :func:`read_network` takes.
        method: ``name`` or ``name:key=value``, or a :class:`Method`. A parameter left out is tuned
            on links held out from the network.
        probability: Calibrate now, and save that with the model. Otherwise it is done when
            probabilities are first asked for, with the same result.
        approximate: Tune with local walks, and use them in every question that does not say
            otherwise.

    The other arguments are those of :func:`predict`.

    >>> model = fit("example:les-miserables")
    >>> model
    <Model: nqlp-even:time=0.89 on 77 nodes, 254 links>
    >>> model.predict(nodes=["Javert"], top=1)[0]
    Link(source='Javert', ...)
    """
    chosen, seed = as_method(method), check_count("seed", seed, least=0)
    approximate = check_approximate(approximate)
    network = read_network(network)
    require_candidates(network)
    if probability:
        require_enough_links(network)
    execution = Execution.of(
        ("fit", network, chosen, seed, *identity_of(approximate)),
        threads=threads,
        client=client,
        checkpoint=checkpoint,
        progress=progress,
    )
    model = fit_model(network, chosen, TuningPlan(seed, execution, approximate=approximate))
    if not probability:
        return model
    for for_top in (False, True):
        model._calibration(for_top, execution)
    return replace(model, _fitted_calibrations=model._calibrations)


def load(path: PathLike) -> Model:
    """Read a model that :meth:`Model.save` or ``qlp fit`` wrote, in this release or an earlier one.

    Raises:
        QlpError: If the file is damaged, is no model, or is of a later format.
    """
    if not isinstance(path, str | os.PathLike):
        raise QlpError(f"A model is loaded from the path of its file, not {type(path).__name__}.")
    return Model(**read_model(path), _path=os.fsdecode(path))


def fit_model(network: Network, method: BaseMethod, plan: TuningPlan) -> Model:
    """Fit with arguments that are already checked."""
    fitted, tuning, notes = method.fit(doubled(network), plan)
    return Model(network, plan.seed, tuning, notes, fitted, str(method), plan.approximate)


def given_model(source: Any, method: str | Method = "auto", seed: int = 0) -> Model | None:
    """The model, if one stands in place of a network. The defaults agree with any model."""
    model = load(source) if is_model_file(source) else source
    if not isinstance(model, Model):
        return None
    chosen = as_method(method)
    refuse_contradiction(model, None if str(chosen) == "auto" else chosen, seed or None)
    return model


def network_and_method(source: Any, method: str | Method) -> tuple[Network, BaseMethod]:
    """The network and the method to run on it: a model's own, which needs no more fitting."""
    if (model := given_model(source, method)) is not None:
        return model.network, model._method
    chosen = as_method(method)
    return read_network(source), chosen


def refuse_contradiction(model: Model, method: str | Method | None, seed: int | None) -> None:
    """Refuse a method or a seed that is not the model's."""
    remedy = "Leave it out, or fit another model."
    chosen = None if method is None else str(as_method(method))
    if chosen not in (None, model._asked, model.method, model._method.name):
        raise QlpError(
            f"`method={chosen!r}` contradicts the model, which is {model.method}. {remedy}"
        )
    if seed not in (None, model.seed):
        raise QlpError(
            f"`seed={seed!r}` contradicts the model, fitted with `seed={model.seed}`. {remedy}"
        )
