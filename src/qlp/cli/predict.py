"""Defines ``qlp predict``, which lists the likeliest missing links."""

from pathlib import Path
from typing import Annotated

import typer

import qlp
from qlp.cli.approximate import ApproximateOption, approximation
from qlp.cli.display import load, say, show_links
from qlp.cli.options import Cluster, Common, MethodOption, NodesOption, OutputOption
from qlp.cli.source import PairsOptions, Source


def predict(
    *,
    source: Source,
    method: MethodOption = "auto",
    top: Annotated[
        int | None, typer.Option(metavar="K", help="List the K best pairs. Default: 100.")
    ] = None,
    per_node: Annotated[
        int | None, typer.Option(metavar="K", help="List the K best partners of each node.")
    ] = None,
    pairs: Annotated[
        str | None, typer.Option(metavar="FILE", help="Score the pairs in this file.")
    ] = None,
    nodes: NodesOption = None,
    node_list: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Many --node: one a line, with commas between, or a column of a table; - for "
            "standard input. Names that are not found are reported, and the rest go on.",
        ),
    ] = None,
    node_column: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The list's column, by name or number, if not detected."),
    ] = None,
    within: Annotated[
        bool, typer.Option("--within", help="Only the pairs with both ends in the list.")
    ] = False,
    exclude: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Never list these nodes as partners, such as hubs."),
    ] = None,
    diverse: Annotated[
        bool, typer.Option("--diverse", help="Spread the list over more nodes.")
    ] = False,
    probability: Annotated[
        bool, typer.Option("--probability", help="Add each pair's chance of being a true link.")
    ] = False,
    min_precision: Annotated[
        float | None,
        typer.Option(
            metavar="P", help="List the longest top whose mean probability is at least P."
        ),
    ] = None,
    missing_share: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            help="For probabilities: the share of all true links that are missing. Default: 0.1.",
        ),
    ] = None,
    approximate: ApproximateOption = None,
    output: OutputOption = None,
    surroundings: Annotated[
        bool,
        typer.Option("--surroundings", help="In a graph file, only what is around the results."),
    ] = False,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Write a page on which to explore the results."),
    ] = None,
    pairs_options: PairsOptions,
    common: Common,
    cluster: Cluster,
) -> None:
    """List the likeliest missing links."""
    from qlp.atomic import check_writable
    from qlp.io.write import check_output

    chosen = qlp.get_method(method)
    if output is not None:
        check_output(output, surroundings)
    elif surroundings:
        raise qlp.QlpError("--surroundings needs a graph to write, such as -o links.graphml.")
    if [source.network, node_list, exclude].count("-") > 1:
        raise qlp.QlpError("Standard input can give the network or the list, but not both.")
    if report is not None:
        check_writable(report)
    network = load(source, common)
    with cluster.connect(common) as running:
        links = qlp.predict(
            network,
            chosen,
            top=top,
            per_node=per_node,
            nodes=nodes or None,
            node_list=node_list,
            node_column=node_column,
            within=within,
            pairs=pairs_options.file(pairs),
            exclude=exclude,
            diverse=diverse,
            probability=probability,
            min_precision=min_precision,
            missing_share=missing_share,
            approximate=approximation(approximate),
            **running,
        )
    # The page comes first: a reader that stops early, such as head, ends the command.
    if report is not None:
        links.report(report, threads=common.threads, progress=not common.quiet)
        say([f"Wrote {report}."], common)
    show_links(links, output, common, surroundings=surroundings)
