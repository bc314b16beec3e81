"""Defines ``qlp fit``, which saves a fitted model."""

from pathlib import Path
from typing import Annotated

import typer

import qlp
from qlp.cli.approximate import ApproximateOption, approximation
from qlp.cli.display import load, say
from qlp.cli.models import check_model_output
from qlp.cli.options import Cluster, Common, MethodOption
from qlp.cli.source import Source


def fit(
    *,
    source: Source,
    method: MethodOption = "auto",
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.qlp", help="Write the model here.")
    ],
    per_node: Annotated[
        int | None,
        typer.Option(metavar="K", help="Tune for each node's own list of K partners."),
    ] = None,
    probability: Annotated[
        bool,
        typer.Option(
            "--probability", help="Prepare probabilities now, so that they are quick later."
        ),
    ] = False,
    approximate: ApproximateOption = None,
    common: Common,
    cluster: Cluster,
) -> None:
    """Tune a method once, and save a model to use in place of the network."""
    from qlp.model.model import predictor_of
    from qlp.model.storage import require_outcomes_kept, write_model

    chosen = qlp.get_method(method)
    check_model_output(output)
    network = load(source, common)
    require_outcomes_kept(network.results if isinstance(network, qlp.Model) else [], output)
    with cluster.connect(common) as running:
        model = qlp.fit(
            network,
            chosen,
            per_node=per_node,
            probability=probability,
            approximate=approximation(approximate) or False,
            **running,
        )
    write_model(predictor_of(model), output, progress=not common.quiet)
    say([*model.notes, f"Wrote the model {model.method} to {output}."], common)
