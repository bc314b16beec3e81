"""Defines ``qlp fit``, which saves a fitted model."""

from pathlib import Path
from typing import Annotated

import typer

import qlp
from qlp.cli.approximate import ApproximateOption, approximation
from qlp.cli.display import load, say
from qlp.cli.options import Cluster, Common, MethodOption
from qlp.cli.source import Source


def fit(
    *,
    source: Source,
    method: MethodOption = "auto",
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.qlp", help="Write the model here.")
    ],
    probability: Annotated[
        bool, typer.Option("--probability", help="Calibrate now, so that probabilities are quick.")
    ] = False,
    approximate: ApproximateOption = None,
    common: Common,
    cluster: Cluster,
) -> None:
    """Tune or train a method once, and keep it in a file that stands for the network."""
    from qlp.atomic import check_writable
    from qlp.io.model_file import is_model_file
    from qlp.model.model import predictor_of
    from qlp.model.storage import write_model

    chosen = qlp.get_method(method)
    check_writable(output)
    if output.is_file() and output.stat().st_size and not is_model_file(output):
        raise qlp.QlpError(f"{output} exists, and is no model. Name another file, ending in .qlp.")
    network = load(source, common)
    with cluster.connect(common) as running:
        model = qlp.fit(
            network,
            chosen,
            probability=probability,
            approximate=approximation(approximate) or False,
            **running,
        )
    write_model(predictor_of(model), output, progress=not common.quiet)
    say([*model.notes, f"Wrote the model {model.method} to {output}."], common)
