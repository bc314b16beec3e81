"""``predict`` and ``explain``: fitting a model and asking it, in one call."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

from qlp.atomic import PathLike
from qlp.engine.ranking.approximation import check_approximate
from qlp.engine.running.execution import Execution
from qlp.errors import check_count
from qlp.io.read import read_network
from qlp.methods.base import Method
from qlp.methods.catalog import as_method
from qlp.model.explanation.explaining import with_pair_open
from qlp.model.explanation.result import Explanation
from qlp.model.fitting import fit_model, given_model
from qlp.model.predictions import Predictions
from qlp.model.selection import Selection
from qlp.network import require_candidates
from qlp.validation.tuning import TuningPlan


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
    """The likeliest missing links of a network, best first, with ties in the order of names.

    Args:
        network: A :class:`Network`, or anything that :func:`read_network` takes. A
            :class:`Model` or its file is not fitted again, and brings its method and seed.
        method: ``name`` or ``name:key=value``, or a :class:`Method`. A parameter left out is tuned
            on links held out from the network.
        top: How many pairs to list; 100 by default. Pairs with no evidence are never listed.
        per_node: List this many partners for each node instead.
        nodes: List only pairs of these nodes, at the cost of their columns alone.
        node_list: Many ``nodes``, in a file or an iterable. A name that gives no node is left out,
            with a note. A file has one a line, commas between them, or a column of them.
        node_column: The list's column, by name or by number from 1. Detected by default.
        within: List only the pairs whose two ends are both among the nodes.
        pairs: Score these pairs instead (a file, a frame or an iterable), in their own order.
        probability: Add each pair's chance of being a true link, calibrated on held-out links.
        min_precision: Keep the longest top of the list (of each node's, with ``per_node``) whose
            mean probability is at least this. The list then has no default length.
        missing_share: The share of all true links that the network is taken to lack; 0.1 by
            default. Like ``min_precision``, it implies ``probability``.
        approximate: Use local walks where that saves time: True for the cheapest that find 99% of
            the exact lists, or their tolerance. The notes give the recall on a sample. By default
            scores are exact, unless the model was fitted with this.
        seed: Decides which links tuning and calibration hold out.
        threads: How many threads to use; all cores by default.
        client: A Dask client, to run on its workers.
        checkpoint: A folder in which to save progress, and from which to go on.
        progress: Show progress bars and estimates on standard error.

    >>> links = predict("example:les-miserables", "nqlp-even:time=0.9", top=2)
    >>> [(source, target) for source, target, score in links]
    [('MmeHucheloup', 'Prouvaire'), ('Mabeuf', 'Prouvaire')]
    """
    chosen, seed = as_method(method), check_count("seed", seed, least=0)
    if (model := given_model(network, chosen, seed)) is not None:
        network, chosen, seed = model.network, model._method, model.seed
    approximate = check_approximate(approximate, model._approximate if model else False)
    network = read_network(network)
    require_candidates(network)
    # The question is checked before the slow part, and both share one checkpoint.
    selection = Selection.of(
        network, top, per_node, nodes, pairs, min_precision, node_list, node_column, within
    )
    selection = selection.with_probabilities(network, probability, missing_share)
    selection = replace(selection, approximate=approximate)
    execution = Execution.of(
        selection.identity(network, chosen, seed),
        threads=threads,
        client=client,
        checkpoint=checkpoint,
        progress=progress,
    )
    model = model or fit_model(
        network, chosen, TuningPlan(seed, execution, approximate=approximate)
    )
    return model._list(selection, execution)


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
    """A pair's score and rank, and the paths that carry it.

    A pair that is already linked is explained as if its link were missing.

    Args:
        network: A :class:`Network`, a :class:`Model`, or anything that :func:`read_network` takes.
        source: One node of the pair.
        target: The other.
        method: As for :func:`predict`, and tuned in the same way.
        exact_rank: Count the rank however long that takes. Without it, a pair far down the
            ranking of a very large network gets an estimate, which is marked as one.
        seed: Decides which links tuning holds out.
        threads: How many threads to use; all cores by default.
        progress: Show progress bars and estimates on standard error.

    >>> why = explain("example:florentine", "Medici", "Guadagni", "ra")
    >>> why.rank, why.score
    (1, 0.666...)
    >>> why.paths[0]
    Path(nodes=('Medici', 'Albizzi', 'Guadagni'), contribution=0.333...)
    """
    chosen, seed = as_method(method), check_count("seed", seed, least=0)
    if (model := given_model(network, chosen, seed)) is None:
        network = read_network(network)
        network, notes = with_pair_open(network, network.index(source), network.index(target))
        execution = Execution.of(None, threads=threads, progress=progress)
        model = fit_model(network, chosen, TuningPlan(seed, execution))
        model = replace(model, notes=(*model.notes, *notes))
    return model.explain(source, target, exact_rank=exact_rank, threads=threads, progress=progress)
