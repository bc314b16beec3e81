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
        help="A quantum walk: nqlp-odd, nqlp-even, qlp-odd or qlp-even. A time may follow, as in "
        "nqlp-odd:time=1, or else it is tuned. auto also chooses between odd and even.",
    ),
]
SynthesisOption = Annotated[
    str,
    circuit_option(
        metavar="NAME",
        help="How to build the circuit: product (fewest qubits), one-hot (shallowest), qsp "
        "(quantum signal processing) or dense (a reference, solved classically).",
    ),
]
ErrorOption = Annotated[
    float,
    circuit_option(
        metavar="E",
        help="How far the circuit's outcomes may be from the exact ones, as a total variation "
        "distance.",
    ),
]
AllocationOption = Annotated[
    str,
    typer.Option(
        metavar="equal|degree",
        help="Give the start nodes equal shots, or shots in proportion to their degrees.",
    ),
]
