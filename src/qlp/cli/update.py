"""Defines ``qlp update``, which adds links and nodes to a model without fitting it again."""

from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

import typer

import qlp
from qlp.cli.display import say
from qlp.cli.groups import OptionGroup
from qlp.cli.models import check_model_output
from qlp.cli.options import Common
from qlp.cli.source import Source
from qlp.io.settled_options import SETTLED_OPTIONS


class LinksOptions(OptionGroup):
    """The flags that say how to read a network, apart from those that the model has settled."""

    __signature__ = Signature(
        [
            flag
            for flag in Source.__signature__.parameters.values()
            if flag.default is not Parameter.empty and flag.name not in SETTLED_OPTIONS
        ]
    )

    def __init__(self, **options: Any) -> None:
        self.given = {name: value for name, value in options.items() if value not in (None, [])}


def update(
    *,
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A model from qlp fit.")],
    links: Annotated[
        str,
        typer.Argument(
            metavar="LINKS",
            help="The new links, which are read as the model's network was. - for standard input.",
        ),
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="NEXT.qlp", help="Write the new model here. It may be MODEL."
        ),
    ],
    options: LinksOptions,
    common: Common,
) -> None:
    """Add links and nodes to a model, and keep what was tuned, trained and learned."""
    from qlp.io.further_links import with_further_links
    from qlp.model.model import predictor_of
    from qlp.model.storage import write_model
    from qlp.model.update import updated

    check_model_output(output)
    earlier = predictor_of(qlp.load(model))
    network, notes, warnings = with_further_links(earlier.network, links, options.given)
    say([*notes, *(f"Warning: {text}" for text in warnings)], common)
    execution = earlier.execution(threads=common.threads, progress=not common.quiet)
    write_model(updated(earlier, network, execution), output, progress=not common.quiet)
    size = f"{network.node_count:,} nodes, {network.link_count:,} links"
    say([f"Wrote the model to {output}: {size}."], common)
