"""Defines ``qlp reproduce``, which runs the paper's experiments."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import qlp
from qlp.cli.display import print_json, print_table, say
from qlp.cli.options import Cluster, Common, JsonOption


def reproduce(
    *,
    data: Annotated[
        Path, typer.Argument(metavar="DATA_DIR", help="A folder with the paper's networks.")
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="DIR", help="Write to this folder, and resume from it."
        ),
    ],
    networks: Annotated[
        list[str] | None,
        typer.Option(
            "--network",
            metavar="NAME",
            help="Run only this network, such as Cora, or 'screens'. Repeat for more.",
        ),
    ] = None,
    as_json: JsonOption = False,
    common: Common,
    cluster: Cluster,
) -> None:
    """Run the paper's experiments, and set its figures beside ours."""
    from qlp.report.tables import delimited
    from qlp.reproduction.result import REPORT, sentences_of, tables_of

    with cluster.connect(common) as running:
        result = qlp.reproduce(data, output, networks=networks or None, **running)
    if as_json:
        print_json(result.to_dict())
    elif sys.stdout.isatty():
        for table in tables_of(result):
            print(f"\n{table.title}")
            print_table(table.header, table.rows, left=range(table.labels))
            print(table.note)
        print()
    else:
        sys.stdout.write(delimited(result.to_dict()["figures"], "\t"))
    sys.stdout.flush()
    say([*sentences_of(result), f"Wrote {output / REPORT}, with its tables and figures."], common)
