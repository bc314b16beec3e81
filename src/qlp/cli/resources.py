"""Defines ``qlp resources``, which estimates the cost of the quantum algorithm."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import qlp
from qlp.cli.display import load, print_json, say
from qlp.cli.options import Common, JsonOption
from qlp.cli.quantum_options import AllocationOption, ErrorOption, WalkOption
from qlp.cli.source import Source

_machine = partial(typer.Option, rich_help_panel="Error correction")


def resources(
    *,
    source: Source,
    method: WalkOption = "auto",
    top: Annotated[
        int, typer.Option(metavar="K", help="Take enough shots to see the top K.")
    ] = 100,
    shots: Annotated[
        float | None,
        typer.Option(metavar="N", help="Estimate the cost of N shots instead."),
    ] = None,
    allocation: AllocationOption = "equal",
    node: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The start node of the circuits. Default: the one with the most links.",
        ),
    ] = None,
    error: ErrorOption = 0.01,
    physical_error: Annotated[
        float, _machine(metavar="P", help="The error rate of each physical gate.")
    ] = 0.001,
    cycle_time: Annotated[
        float, _machine(metavar="SECONDS", help="The time of one cycle of the surface code.")
    ] = 1e-6,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Draw quantum and classical time against size: .png, .svg or .pdf."
        ),
    ] = None,
    as_json: JsonOption = False,
    common: Common,
) -> None:
    """Say what the quantum algorithm would cost, and whether it would be faster."""
    from qlp.quantum.walks import as_walk
    from qlp.report.figures import check_figure_path

    walk = as_walk(method)
    if plot is not None:
        check_figure_path(plot)
    costs = qlp.resources(
        load(source, common),
        walk,
        top=top,
        shots=shots,
        allocation=allocation,
        node=node,
        error=error,
        physical_error=physical_error,
        cycle_time=cycle_time,
        **common.arguments,
    )
    say(costs.notes, common)
    if as_json:
        print_json(costs.to_dict())
    else:
        print(costs)
    if plot is not None:
        costs.plot(plot)
        say([f"Wrote {plot}."], common)
