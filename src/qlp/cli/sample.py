"""Defines ``qlp sample``, which runs the quantum algorithm shot by shot."""

import sys
from collections.abc import Hashable
from pathlib import Path
from typing import Annotated, Any

import typer

import qlp
from qlp.cli.display import load, say, show_links
from qlp.cli.options import Cluster, Common, OutputOption
from qlp.cli.quantum_options import (
    AllocationOption,
    ErrorOption,
    SynthesisOption,
    WalkOption,
    circuit_option,
)
from qlp.cli.source import Source
from qlp.errors import QlpError

# About as many rows as a terminal shows at once.
_TOP_ON_A_TERMINAL = 20


def sample(
    *,
    source: Source,
    method: WalkOption = "auto",
    shots: Annotated[
        float | None,
        typer.Option(metavar="N", help="The total number of shots, such as 5000 or 1e8."),
    ] = None,
    shots_file: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Instead, a file with a start node and its shots on each line."
        ),
    ] = None,
    nodes: Annotated[
        list[str] | None,
        typer.Option("--node", metavar="NAME", help="A start node; repeat for more. Default: all."),
    ] = None,
    allocation: AllocationOption = "equal",
    backend: Annotated[
        str,
        typer.Option(
            metavar="ideal|aer|fake_NAME",
            help="Draw from the exact probabilities, or simulate the circuits: as they are, or on "
            "a fake IBM device such as fake_manila.",
        ),
    ] = "ideal",
    top: Annotated[
        int | None,
        typer.Option(
            metavar="K",
            help=f"List the K best pairs. Default: all, or {_TOP_ON_A_TERMINAL} on a terminal.",
        ),
    ] = None,
    hold_out: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Hide this share of the links, and look for them."),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Draw precision against shots (.png, .svg, .pdf): on the links of --hold-out, "
            "or else on the exact top.",
        ),
    ] = None,
    output: OutputOption = None,
    synthesis: SynthesisOption = "product",
    error: ErrorOption = 0.01,
    noise: Annotated[
        float | None,
        circuit_option(
            metavar="P",
            help="Simulate errors, at the rate P for two-qubit gates and readout, and P/10 for "
            "one-qubit gates.",
        ),
    ] = None,
    noise_sweep: Annotated[
        str | None,
        circuit_option(
            metavar="P,P,...",
            help="Simulate each of these error rates, and list or --plot their precision.",
        ),
    ] = None,
    max_shots: Annotated[
        int | None, circuit_option(metavar="N", help="Split the work into jobs of at most N shots.")
    ] = None,
    common: Common,
    cluster: Cluster,
) -> None:
    """Run the quantum algorithm shot by shot, and count the links that it hits."""
    from qlp.io.readers.shots import read_shots
    from qlp.io.write import check_output
    from qlp.quantum.walks import as_walk
    from qlp.report.figures import check_figure_path

    walk = as_walk(method)
    if shots is not None and shots_file is None:
        asked: float | dict[Hashable, int] = shots
    elif shots_file is not None and shots is None:
        asked = read_shots(shots_file)
    else:
        raise QlpError("Give either --shots, such as --shots 100000, or --shots-file.")
    if output is not None:
        check_output(output)
    if plot is not None:
        check_figure_path(plot)
    on_terminal = output is None and sys.stdout.isatty()
    options: dict[str, Any] = {
        "shots": asked,
        "nodes": nodes or None,
        "allocation": allocation,
        "hold_out": hold_out,
        "synthesis": synthesis,
        "error": error,
        "max_shots": max_shots,
    }
    if noise_sweep is not None:
        others = (noise, output, cluster.workers, cluster.scheduler)
        if backend not in ("ideal", "aer") or any(other is not None for other in others):
            raise QlpError(
                "--noise-sweep runs on Aer and prints one table. Leave out --backend, --noise, "
                "--output, --workers and --scheduler."
            )
        options |= {"noise": _rates(noise_sweep), "top": top, "checkpoint": cluster.checkpoint}
        _show_sweep(
            qlp.sweep_noise(load(source, common), walk, **options, **common.arguments), plot, common
        )
        return
    network = load(source, common)
    listed = _TOP_ON_A_TERMINAL if top is None and on_terminal else top
    with cluster.connect(common) as running:
        links = qlp.sample(
            network, walk, top=listed, backend=backend, noise=noise, **options, **running
        )
    show_links(links, output, common)
    if hold_out is not None and not common.quiet:
        found = links.precision(top)
        line = (
            f"Precision of the top {found['top']:,} on the held-out links: "
            f"{found['precision'][-1]:.1%} from the shots, {found['exact']:.1%} exactly."
        )
        say([line], common)
    if plot is not None:
        links.plot(plot, top=top)
        say([f"Wrote {plot}."], common)


def _rates(text: str) -> list[float]:
    try:
        return [float(rate) for rate in text.split(",")]
    except ValueError:
        raise QlpError(
            f"--noise-sweep takes error rates with commas, such as 0,0.0001,0.001, not {text!r}."
        ) from None


def _show_sweep(sweep: "qlp.NoiseSweep", plot: Path | None, common: Common) -> None:
    from qlp.report.tables import delimited

    if sys.stdout.isatty():
        print(sweep)
    else:
        table = sweep.to_dict()
        rows = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
        sys.stdout.write(delimited(rows, "\t"))
    if plot is not None:
        sweep.plot(plot)
        say([f"Wrote {plot}."], common)
