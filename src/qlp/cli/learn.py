"""Defines ``qlp learn``, which tells a model the outcomes of tested pairs."""

from pathlib import Path
from typing import Annotated

import typer

import qlp
from qlp.cli.display import say
from qlp.cli.models import check_model_output
from qlp.cli.options import Cluster, Common
from qlp.cli.source import ResultsOptions


def learn(
    *,
    model: Annotated[
        str, typer.Argument(metavar="MODEL", help="A model from qlp fit or qlp learn.")
    ],
    results: Annotated[
        str,
        typer.Argument(
            metavar="RESULTS",
            help="A table of two nodes and an outcome, such as confirmed or refuted, yes or no, "
            "1 or 0. A blank is not tested. - for standard input.",
        ),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="NEXT.qlp", help="Write the new model here.")
    ],
    labels: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="Other names that the results use, such as symbols."),
    ] = None,
    results_options: ResultsOptions,
    common: Common,
    cluster: Cluster,
) -> None:
    """Learn from a round of tests, so that the next list is better."""
    from qlp.model.model import learn_results, predictor_of
    from qlp.model.storage import write_model

    check_model_output(output)
    earlier = qlp.load(model).with_labels(labels or None)
    with cluster.connect(common) as running:
        del running["seed"]  # Learning draws no random number.
        learned, notes, warnings = learn_results(earlier, results_options.file(results), **running)
    write_model(predictor_of(learned), output)
    say(notes, common)
    # An outcome that was left out or counted twice matters too much to be silenced by --quiet.
    say([f"Warning: {text}" for text in warnings], Common())
    say([*predictor_of(learned).summary(), f"Wrote the model to {output}."], common)
