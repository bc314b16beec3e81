"""The ``predict`` function."""

from collections.abc import Hashable, Iterable
from typing import Any

from qlp.atomic import PathLike
from qlp.engine.execution import Execution
from qlp.errors import check_count
from qlp.formats.read import read_network
from qlp.methods.base import Method
from qlp.methods.catalog import as_method
from qlp.network import require_candidates
from qlp.prediction.result import Predictions
from qlp.prediction.selection import Selection
from qlp.tuning.search import TuningPlan


def predict(
    network: Any,
    method: str | Method = "auto",
    *,
    top: int | None = None,
    per_node: int | None = None,
    nodes: Iterable[Hashable] | None = None,
    pairs: Any = None,
    seed: int = 0,
    threads: int | None = None,
    client: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
) -> Predictions:
    """The likeliest missing links of a network, best first, with ties in the order of names.

    Args:
        network: A :class:`Network`, or anything that :func:`read_network` takes.
        method: ``name`` or ``name:key=value``, or a :class:`Method`. A parameter left out is tuned
            on links held out from the network.
        top: How many pairs to list; 100 by default. Pairs with no evidence are never listed.
        per_node: List this many partners for each node instead.
        nodes: List only pairs of these nodes, at the cost of their columns alone.
        pairs: Score these pairs instead (a file, a frame or an iterable), in their own order.
        seed: Decides which links tuning holds out.
        threads: How many threads to use; all cores by default.
        client: A Dask client, to run on its workers.
        checkpoint: A folder in which to save progress, and from which to go on.
        progress: Show progress bars and estimates on standard error.

    >>> links = predict("example:les-miserables", "nqlp-even:time=0.9", top=2)
    >>> [(source, target) for source, target, score in links]
    [('MmeHucheloup', 'Prouvaire'), ('Mabeuf', 'Prouvaire')]
    """
    chosen = as_method(method)
    network = read_network(network)
    require_candidates(network)
    selection = Selection.of(network, top, per_node, nodes, pairs)
    seed = check_count("--seed", seed, least=0)
    asked = selection.count, selection.per_node, selection.nodes, selection.pairs
    execution = Execution.of(
        ("predict", network, chosen, *asked, seed),
        threads=threads,
        client=client,
        checkpoint=checkpoint,
        progress=progress,
    )
    fit = chosen.fit(network, TuningPlan(seed, execution))
    listed = selection.run(network, fit.method, execution)
    notes = list(selection.notes)
    if not selection.per_node and len(listed.scores) < selection.count:
        notes.append(f"Only {len(listed.scores):,} pairs have any evidence under {fit.method}.")
    return Predictions(network, listed, fit, notes)
