"""Defines ``qlp predict``, which lists the likeliest missing links."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import qlp
from qlp.cli.approximate import ApproximateOption, approximation
from qlp.cli.display import load, say, show_links
from qlp.cli.options import Cluster, Common, MethodOption, NodesOption, OutputOption
from qlp.cli.source import PairsOptions, Source

_pairs = partial(typer.Option, rich_help_panel="Choosing the pairs")
_probabilities = partial(typer.Option, rich_help_panel="Probabilities")
# From about this size, tuning takes long enough for a hint on how to skip it to be worth a line.
_LINKS_OF_SLOW_TUNING = 10_000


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
        str | None, _pairs(metavar="FILE", help="Score only the pairs in this file.")
    ] = None,
    nodes: NodesOption = None,
    node_list: Annotated[
        str | None,
        _pairs(
            metavar="FILE",
            help="List only the pairs of the nodes in this file, which may be a plain list, a "
            "table, or - for standard input. Unknown names are reported and skipped.",
        ),
    ] = None,
    node_column: Annotated[
        str | None,
        _pairs(metavar="NAME", help="The column of --node-list, by name or number."),
    ] = None,
    within: Annotated[
        bool, _pairs("--within", help="List only the pairs with both nodes in --node-list.")
    ] = False,
    exclude: Annotated[
        str | None,
        _pairs(metavar="FILE", help="Never list these nodes as partners, such as hubs."),
    ] = None,
    diverse: Annotated[bool, _pairs("--diverse", help="Spread the list over more nodes.")] = False,
    probability: Annotated[
        bool, _probabilities("--probability", help="Add each pair's chance of being a true link.")
    ] = False,
    min_precision: Annotated[
        float | None,
        _probabilities(
            metavar="P", help="List pairs for as long as their mean probability is at least P."
        ),
    ] = None,
    missing_share: Annotated[
        float | None,
        _probabilities(
            metavar="SHARE",
            help="The share of all true links that the network lacks. Default: 0.1.",
        ),
    ] = None,
    approximate: ApproximateOption = None,
    output: OutputOption = None,
    surroundings: Annotated[
        bool,
        typer.Option(
            "--surroundings",
            help="When -o names a graph file, write only the part around the results.",
        ),
    ] = False,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Write a web page on which to explore the results."),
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
    was_tuned = isinstance(network, qlp.Network) and links.tuning is not None
    if was_tuned and links.network.link_count >= _LINKS_OF_SLOW_TUNING:
        say(["To skip the tuning next time, save a model with qlp fit."], common)
