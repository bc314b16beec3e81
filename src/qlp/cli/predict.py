"""``qlp predict``"""

from typing import Annotated

import typer

import qlp
from qlp.cli.display import load, show_links
from qlp.cli.options import Cluster, Common, MethodOption, NodesOption, OutputOption
from qlp.cli.source import Source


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
    output: OutputOption = None,
    common: Common,
    cluster: Cluster,
) -> None:
    """List the likeliest missing links."""
    from qlp.formats.write import check_output

    chosen = qlp.get_method(method)
    if output is not None:
        check_output(output)
    network = load(source, common)
    with cluster.connect(common) as running:
        links = qlp.predict(
            network, chosen, top=top, per_node=per_node, nodes=nodes or None, pairs=pairs, **running
        )
    show_links(links, output, common)
