"""Declares the options that mean the same in every command."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from qlp.cli.groups import OptionGroup
from qlp.engine.running.clients import local_client, remote_client
from qlp.errors import QlpError
from qlp.methods.catalog import METHODS

METHOD_HELP = (
    "A name from the list of methods below. Parameters may follow, as in nqlp-odd:time=1. "
    "Those that you leave out are tuned."
)
METHOD_LIST = "\n".join(
    ["Methods:", *(f"{name}: {entry.summary}" for name, entry in METHODS.items())]
)

MethodOption = Annotated[str, typer.Option("--method", "-m", metavar="METHOD", help=METHOD_HELP)]
NodesOption = Annotated[
    list[str] | None,
    typer.Option(
        "--node", metavar="NAME", help="List only the pairs of this node. Repeat for more."
    ),
]
OutputOption = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write to a file: .tsv, .csv, .xlsx, .json, .parquet, .sif, .graphml or .cx2.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]


_running = partial(typer.Option, rich_help_panel="Running")


@dataclass(frozen=True)
class Common(OptionGroup):
    """Options of every command."""

    seed: Annotated[int, _running(metavar="N", help="The seed of every random choice.")] = 0
    threads: Annotated[
        int | None,
        _running(
            metavar="N", help="Use N threads. Default: all cores, or one for each of --workers."
        ),
    ] = None
    quiet: Annotated[bool, _running("--quiet", "-q", help="Print only results and errors.")] = False

    @property
    def arguments(self) -> dict[str, Any]:
        """The keyword arguments of a public function that shows progress."""
        return {"seed": self.seed, "threads": self.threads, "progress": not self.quiet}


@dataclass(frozen=True)
class Cluster(OptionGroup):
    """Options of the commands whose work may be long."""

    workers: Annotated[
        int | None, _running(metavar="N", help="Run on a local Dask cluster of N processes.")
    ] = None
    scheduler: Annotated[
        str | None, _running(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None
    checkpoint: Annotated[
        Path | None,
        _running(metavar="DIR", help="Save progress in this folder, and resume from it."),
    ] = None

    @contextmanager
    def connect(self, common: Common) -> Iterator[dict[str, Any]]:
        """The keyword arguments of a public function, with a client that lasts for the block."""
        connection: AbstractContextManager[Any] = nullcontext()
        if self.workers is not None and self.scheduler is not None:
            raise QlpError(
                "Give --workers to start a cluster, or --scheduler to use one, not both."
            )
        if self.workers is not None:
            connection = local_client(self.workers, common.threads)
        if self.scheduler is not None:
            connection = remote_client(self.scheduler)
        with connection as client:
            yield common.arguments | {"client": client, "checkpoint": self.checkpoint}
