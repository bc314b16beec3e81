"""Defines ``qlp similar``, which lists the partners that a new node would have."""

from typing import Annotated

import typer

import qlp
from qlp.cli.display import show_links
from qlp.cli.options import Common, OutputOption


def similar(
    *,
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A model from qlp fit.")],
    nodes: Annotated[
        list[str],
        typer.Argument(
            metavar="NODE",
            help="The ids or labels that the new node is linked to. With --sides user,item, a bare "
            "id is an item, and user:196 a user.",
        ),
    ],
    top: Annotated[int, typer.Option(metavar="K", help="List the K best partners.")] = 10,
    labels: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="A table of other names for the nodes, such as titles."),
    ] = None,
    output: OutputOption = None,
    common: Common,
) -> None:
    """List the nodes that go with these: a new user's items, or an item's similar ones."""
    from qlp.io.write import check_output
    from qlp.model.model import predictor_of
    from qlp.model.similar import similar_nodes

    if output is not None:
        check_output(output)
    predictor = predictor_of(qlp.load(model).with_labels(labels or None))
    execution = predictor.execution(threads=common.threads, progress=not common.quiet)
    show_links(similar_nodes(predictor, nodes, top, execution), output, common)
