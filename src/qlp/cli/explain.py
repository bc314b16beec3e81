"""Defines ``qlp explain``, which shows why a pair has its score."""

from pathlib import Path
from typing import Annotated

import typer

import qlp
from qlp.cli.display import load, print_json, print_table, say
from qlp.cli.options import Common, JsonOption, MethodOption
from qlp.cli.source import Source


def explain(
    *,
    source: Source,
    first: Annotated[str, typer.Argument(metavar="U", help="One node of the pair.")],
    second: Annotated[str, typer.Argument(metavar="V", help="The other node.")],
    method: MethodOption = "auto",
    exact_rank: Annotated[
        bool,
        typer.Option("--exact-rank", help="Never estimate the rank, however large the network."),
    ] = False,
    as_json: JsonOption = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the paths and the score: .png, .svg or .pdf."),
    ] = None,
    common: Common,
) -> None:
    """Show a pair's score and rank, and the paths that carry it."""
    from qlp.report.figures import check_figure_path

    chosen = qlp.get_method(method)
    if plot is not None:
        check_figure_path(plot)
    network = load(source, common)
    why = qlp.explain(network, first, second, chosen, exact_rank=exact_rank, **common.arguments)
    say(why.notes, common)
    if as_json:
        print_json(why.to_dict())
    else:
        print_table(None, [[line] for line in repr(why).split("\n")])
    if plot is not None:
        why.plot(plot)
        say([f"Wrote {plot}."], common)
