"""Declares the options that ``sample``, ``circuit`` and ``resources`` share."""

from functools import partial
from typing import Annotated

import typer

circuit_option = partial(typer.Option, rich_help_panel="Circuits")

WalkOption = Annotated[
    str,
    typer.Option(
        "--method",
        "-m",
        metavar="METHOD",
        help="A quantum walk: nqlp-odd, nqlp-even, qlp-odd or qlp-even, with a time as in "
        "nqlp-odd:time=1. A time left out is tuned; auto tunes the parity too.",
    ),
]
SynthesisOption = Annotated[
    str,
    circuit_option(
        metavar="NAME",
        help="product (fewest qubits), one-hot (shallowest), qsp (signal processing) or dense "
        "(the reference, solved classically).",
    ),
]
ErrorOption = Annotated[
    float,
    circuit_option(
        metavar="E",
        help="The most total variation distance of the measured outcome from the exact one.",
    ),
]
AllocationOption = Annotated[
    str, typer.Option(metavar="equal|degree", help="How the start nodes share the shots.")
]
