"""Defines ``qlp circuit``, which builds the quantum circuit of one start node."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import qlp
from qlp.cli.display import load, print_json, say
from qlp.cli.options import Common
from qlp.cli.quantum_options import ErrorOption, SynthesisOption, WalkOption, circuit_option
from qlp.cli.source import Source
from qlp.errors import QlpError


def circuit(
    *,
    source: Source,
    method: WalkOption = "auto",
    node: Annotated[str, typer.Option(metavar="NAME", help="The start node.")],
    synthesis: SynthesisOption = "product",
    error: ErrorOption = 0.01,
    qubits: Annotated[
        int | None,
        circuit_option(
            metavar="N", help="Use at most N qubits, by keeping only the nodes near the start."
        ),
    ] = None,
    backend: Annotated[
        str | None,
        circuit_option(metavar="fake_NAME", help="Route to a fake IBM device, such as fake_fez."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.qasm", help="Write OpenQASM 3.")
    ] = None,
    draw: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the circuit's stages: .png, .svg, .pdf or .txt."),
    ] = None,
    gates: Annotated[bool, typer.Option("--gates", help="Draw every gate instead.")] = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the size and the node names as JSON.")
    ] = False,
    common: Common,
) -> None:
    """Build the quantum circuit of one start node, as OpenQASM 3."""
    from qlp.atomic import check_writable
    from qlp.quantum.circuit import check_drawing_path
    from qlp.quantum.walks import as_walk

    walk = as_walk(method)
    if output is not None:
        check_writable(output)
    if draw is not None:
        check_drawing_path(draw)
    elif gates:
        raise QlpError("--gates says what to draw. Add --draw FILE.")
    network = load(source, common)
    built = qlp.circuit(
        network,
        walk,
        node=node,
        synthesis=synthesis,
        error=error,
        qubits=qubits,
        backend=backend,
        **common.arguments,
    )
    say([*built.notes, f"Built {built!r}."], common)
    if output is not None:
        built.save(output)
        say([f"Wrote {output}."], common)
    if draw is not None:
        built.draw(draw, gates=gates)
        say([f"Wrote {draw}."], common)
    if as_json:
        print_json(built.to_dict())
    elif output is None and draw is None:
        if sys.stdout.isatty():
            say(["To keep it, add -o FILE.qasm; to see it, --draw FILE.png."], common)
        else:
            sys.stdout.write(built.to_qasm())
