"""The public functions that fit a model or load one, and those that fit and ask it in one call.

Wherever qlp takes a network it also takes a model or a model's file. The last functions here tell
these apart.
"""

import os
from collections.abc import Hashable, Iterable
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
from qlp.model.explanation import Explanation, without_link
from qlp.model.model import Model, predictor_of
from qlp.model.outcomes import Outcomes
from qlp.model.predictions import Predictions
from qlp.model.predictor import Predictor
from qlp.model.query import Query
from qlp.model.storage import read_model
from qlp.network import Network, names_of, require_candidates
from qlp.validation.tuning import TuningPlan


def fit(
    network: Any,
    method: str | Method = "auto",
    *,
    per_node: int | None = None,
    probability: bool = False,
    approximate: bool | float = False,
    seed: int = 0,
    threads: int | None = None,
    client: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
) -> Model:
    """Tune or train a method on a network once, for any number of queries.

    Args:
        network: A :class:`Network`, or anything that :func:`read_network` takes. A
            :class:`Model` or its file is fitted again, and keeps the outcomes that it has learned.
        method: ``name`` or ``name:key=value``, or a :class:`Method`. A parameter left out is tuned
            on links held out from the network.
        per_node: Tune for each node's own list of this many partners, and not for the top of all
            pairs. A network with named sides is tuned in this way by default.
        probability: Calibrate now, and save the calibration with the model. Otherwise it is done
            when probabilities are first asked for, with the same result.
        approximate: Tune with local walks, and use them in every query that does not say
            otherwise: True to choose their tolerance, or the tolerance itself.
        seed: Decides which links are held out for tuning and calibration.
        threads: How many threads to use, now and in the model's later work; all cores by default.
            The model's file does not keep this.
        client: A Dask client, to run on its workers.
        checkpoint: A folder in which to save progress, and from which to resume.
        progress: Show progress bars and estimates on standard error.

    Returns:
        The fitted model.

    Raises:
        QlpError: If the network cannot be read, lacks no link, or does not suit the method.

    >>> model = fit("example:les-miserables")
    >>> model
    <Model: nqlp-even:time=0.89 on 77 nodes, 254 links>
    >>> model.predict(nodes=["Javert"], top=1)[0]
    Link(source='Javert', ...)
    """
    chosen, seed = as_method(method), check_count("seed", seed, least=0)
    approximate = check_approximate(approximate)
    per_node = None if per_node is None else check_count("per_node", per_node)
    earlier = given_model(network)
    outcomes = Outcomes() if earlier is None else predictor_of(earlier).outcomes
    network = read_network(earlier or network)
    require_candidates(network)
    if probability and not outcomes:
        require_enough_links(network)
    lists = () if per_node is None else ("per_node", per_node)
    execution = Execution.of(
        ("fit", network, chosen, seed, *identity_of(approximate), *lists),
        threads=threads,
        client=client,
        checkpoint=checkpoint,
        progress=progress,
    )
    plan = TuningPlan(seed, execution, approximate=approximate, per_node=per_node)
    predictor = Predictor.fit(network, chosen, plan, threads)
    if outcomes:
        return Model(predictor.with_outcomes(outcomes, execution))
    return Model(predictor.calibrated(execution) if probability else predictor)


def load(path: PathLike) -> Model:
    """Read a model that :meth:`Model.save` or ``qlp fit`` wrote, in this release or an earlier one.

    Args:
        path: The model's file.

    Returns:
        The model, which gives the same scores as when it was saved.

    Raises:
        QlpError: If the file is damaged, is no model, or is of a later format.
    """
    if not isinstance(path, str | os.PathLike):
        raise QlpError(f"A model is loaded from the path of its file, not {type(path).__name__}.")
    return Model(read_model(path))


def predict(
    network: Any,
    method: str | Method = "auto",
    *,
    top: int | None = None,
    per_node: int | None = None,
    nodes: Iterable[Hashable] | None = None,
    node_list: Any = None,
    node_column: str | int | None = None,
    within: bool = False,
    pairs: Any = None,
    exclude: Any = None,
    diverse: bool = False,
    probability: bool = False,
    min_precision: float | None = None,
    missing_share: float | None = None,
    approximate: bool | float | None = None,
    seed: int = 0,
    threads: int | None = None,
    client: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
) -> Predictions:
    """List the likeliest missing links of a network.

    Args:
        network: A :class:`Network`, or anything that :func:`read_network` takes. A
            :class:`Model` or its file is not fitted again, and brings its method and seed.
        method: ``name`` or ``name:key=value``, or a :class:`Method`. A parameter left out is tuned
            on links held out from the network.
        top: How many pairs to list; 100 by default. Pairs with no evidence are never listed.
        per_node: List this many partners for each node instead, and tune the method for that.
        nodes: List only pairs of these nodes, which is quicker than ranking all pairs.
        node_list: Many ``nodes``, in a file or an iterable. A name that matches no node is left
            out, with a note. A file has one name a line, commas between them, or a column of them.
        node_column: The column of ``node_list``, by name or by number from 1. It is detected by
            default.
        within: List only the pairs whose two ends are both among the nodes.
        pairs: Score these pairs instead (a file, a frame or an iterable), in their own order.
        exclude: Nodes never to list as partners, such as hubs, in a file or an iterable.
        diverse: Spread the list over more nodes, by favouring those with no confirmed pair.
        probability: Add each pair's chance of being a true link, calibrated on held-out links.
        min_precision: Keep the longest top of the list (of each node's, with ``per_node``) whose
            mean probability is at least this. The list then has no default length.
        missing_share: The share of all true links that the network is assumed to lack; 0.1 by
            default. Like ``min_precision``, it implies ``probability``.
        approximate: Use local walks where that saves time: True for the cheapest that find 99% of
            the exact lists, or their tolerance. The notes give the recall on a sample. By default
            scores are exact, unless the model was fitted with this.
        seed: Decides which links are held out for tuning and calibration.
        threads: How many threads to use; by default all cores, or what a model was fitted with.
        client: A Dask client, to run on its workers.
        checkpoint: A folder in which to save progress, and from which to resume.
        progress: Show progress bars and estimates on standard error.

    Returns:
        The links, best first, with ties in the order of their nodes' names.

    Raises:
        QlpError: If the network cannot be read or does not suit the method, or if the arguments
            contradict each other or name a node that the network lacks.

    >>> links = predict("example:les-miserables", "nqlp-even:time=0.9", top=2)
    >>> [(source, target) for source, target, score in links]
    [('MmeHucheloup', 'Prouvaire'), ('Mabeuf', 'Prouvaire')]
    """
    chosen, seed = as_method(method), check_count("seed", seed, least=0)
    predictor = None
    if (model := given_model(network, chosen, seed)) is not None:
        predictor = predictor_of(model)
        network, chosen, seed = predictor.network, predictor.method, predictor.seed
        approximate = predictor.approximate if approximate is None else approximate
        threads = predictor.threads if threads is None else threads
    approximate = check_approximate(approximate)
    network = read_network(network)
    require_candidates(network)
    # The query is checked before the slow fitting, and fitting and ranking share one checkpoint.
    query = Query.from_arguments(
        network,
        top=top,
        per_node=per_node,
        nodes=nodes,
        node_list=node_list,
        node_column=node_column,
        within=within,
        pairs=pairs,
        probability=probability,
        min_precision=min_precision,
        missing_share=missing_share,
        approximate=approximate,
        exclude=exclude,
        diverse=diverse,
        has_learned=predictor is not None and predictor.learning is not None,
    )
    execution = Execution.of(
        query.identity(network, chosen, seed),
        threads=threads,
        client=client,
        checkpoint=checkpoint,
        progress=progress,
    )
    if predictor is None:
        per_node = query.count if query.per_node else None
        plan = TuningPlan(seed, execution, approximate=approximate, per_node=per_node)
        predictor = Predictor.fit(network, chosen, plan, threads)
    return Predictions(predictor, query, predictor.rank(query, execution), threads)


def explain(
    network: Any,
    source: Hashable,
    target: Hashable,
    method: str | Method = "auto",
    *,
    exact_rank: bool = False,
    seed: int = 0,
    threads: int | None = None,
    progress: bool = False,
) -> Explanation:
    """Explain one pair. A pair that is already linked is explained as if its link were missing.

    Args:
        network: A :class:`Network`, a :class:`Model`, or anything that :func:`read_network` takes.
        source: One node of the pair.
        target: The other node.
        method: As for :func:`predict`, and tuned in the same way.
        exact_rank: Count the rank however long that takes. Without it, a pair far down the
            ranking of a very large network gets an estimate, which is marked as one.
        seed: Decides which links are held out for tuning.
        threads: How many threads to use; by default all cores, or what a model was fitted with.
        progress: Show progress bars and estimates on standard error.

    Returns:
        The pair's score and rank, and the paths that carry the score.

    Raises:
        QlpError: If the network lacks one of the nodes, or no link could join them.

    >>> why = explain("example:florentine", "Medici", "Guadagni", "ra")
    >>> why.rank, why.score
    (1, 0.666...)
    >>> why.paths[0]
    Path(nodes=('Medici', 'Albizzi', 'Guadagni'), contribution=0.333...)
    """
    chosen, seed = as_method(method), check_count("seed", seed, least=0)
    if (model := given_model(network, chosen, seed)) is None:
        # The pair's own link is removed before fitting, so that it cannot sway the tuning.
        network = read_network(network)
        names = names_of(network)
        network, notes = without_link(network, names.index(source, 0), names.index(target, 1))
        execution = Execution.of(None, threads=threads, progress=progress)
        predictor = Predictor.fit(network, chosen, TuningPlan(seed, execution))
        model = Model(replace(predictor, notes=(*predictor.notes, *notes)))
    return model.explain(source, target, exact_rank=exact_rank, threads=threads, progress=progress)


def given_model(source: Any, method: str | Method = "auto", seed: int = 0) -> Model | None:
    """The model, if ``source`` is one or is the file of one; otherwise None.

    A method or a seed that contradicts the model is refused. Their defaults agree with any model.
    """
    model = load(source) if is_model_file(source) else source
    if not isinstance(model, Model):
        return None
    chosen = as_method(method)
    refuse_contradiction(model, None if str(chosen) == "auto" else chosen, seed or None)
    return model


def network_and_method(source: Any, method: str | Method) -> tuple[Network, BaseMethod]:
    """The network, and the method to run on it. A model brings its own, which is already fitted."""
    if (model := given_model(source, method)) is not None:
        return model.network, predictor_of(model).method
    chosen = as_method(method)
    return read_network(source), chosen


def refuse_contradiction(model: Model, method: str | Method | None, seed: int | None) -> None:
    """Refuse a method or a seed that is not the model's. None stands for one that was not given."""
    remedy = "Leave it out, or fit another model."
    predictor = predictor_of(model)
    chosen = None if method is None else str(as_method(method))
    if chosen not in (None, predictor.requested_method, model.method, predictor.method.name):
        raise QlpError(
            f"`method={chosen!r}` contradicts the model, which is {model.method}. {remedy}"
        )
    if seed not in (None, model.seed):
        raise QlpError(
            f"`seed={seed!r}` contradicts the model, fitted with `seed={model.seed}`. {remedy}"
        )
