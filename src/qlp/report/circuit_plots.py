"""This module draws a circuit: either its stages, at the size of a slide, or every gate."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from qlp.io.reading import counted
from qlp.report.figures import COLOURS, literal, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Lengths are in inches. The drawing is as wide as a 16:9 slide, so its text keeps its size there.
# The other lengths and the font size are chosen by eye.
_WIDTH, _ROW, _HEAD, _FOOT = 13.33, 1.2, 2.0, 0.65
_WALK_FROM, _WALK_TO, _GAP = 3.3, 10.45, 0.14
_FONT_SIZE = 19
_GREY = "#444444"
_LONGEST_TITLE = 70


def plot_stages(
    title: str,
    size: str,
    registers: Mapping[str, int],
    stages: Sequence[tuple[str, Sequence[str], int]],
) -> "Figure":
    """Draw a wire for each register, and a box for each stage.

    Args:
        title: The first line of the heading.
        size: The second line, which gives the circuit's size in words.
        registers: The number of qubits of each register.
        stages: The name of each stage, the registers that it acts on, and its CX gates.
    """
    rows = ["ancilla", *(name for name in registers if name != "ancilla")]
    level = {name: _HEAD + (row + 0.5) * _ROW for row, name in enumerate(rows)}
    bottom = _HEAD + len(rows) * _ROW
    with new_figure(_WIDTH, bottom + _FOOT) as figure:
        figure.set_layout_engine("none")
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, _WIDTH), ylim=(bottom + _FOOT, 0))
        axes.set_axis_off()

        def text(x: float, y: float, words: str, **style: Any) -> None:
            axes.text(x, y, words, ha="center", va="center", size=_FONT_SIZE).set(**style)

        def box(left: float, right: float, names: Sequence[str], words: str, colour: str) -> None:
            levels = [level[name] for name in names]
            top, foot = min(levels) - 0.45, max(levels) + 0.45
            axes.fill([left, right, right, left], [top, top, foot, foot], color=colour, zorder=2)
            text((left + right) / 2, (top + foot) / 2, words, color="white", weight="bold", size=16)

        cut = title if len(title) <= _LONGEST_TITLE else title[: _LONGEST_TITLE - 1] + "…"
        text(0.25, 0.45, literal(cut), ha="left", size=24, weight="bold")
        text(0.25, 0.98, literal(size), ha="left", color=_GREY)
        for name, y in level.items():
            count = registers[name]
            axes.plot([1.75, 12.1], [y, y], color="black", lw=1.5 if count == 1 else 4.5, zorder=1)
            text(1.65, y - 0.15, name, ha="right")
            text(1.65, y + 0.19, counted(count, "qubit"), ha="right", size=16, color=_GREY)

        box(2.1, 2.9, ["ancilla"], "H", _GREY)
        box(1.95, 3.05, ["walker"], "start\nnode", _GREY)
        width = (_WALK_TO - _WALK_FROM + _GAP) / max(1, len(stages))
        for place, (name, acted_on, cx) in enumerate(stages):
            left = _WALK_FROM + place * width
            words = "\n".join(textwrap.wrap(name, 7, break_long_words=False))
            colour = COLOURS[2] if "twins" in name else COLOURS[0]
            box(left, left + width - _GAP, acted_on, words, colour)
            text(left + (width - _GAP) / 2, bottom + 0.25, f"{cx:,} CX", size=16, color=_GREY)
        box(10.7, 11.5, ["ancilla"], "H", _GREY)
        box(11.75, 13.1, ["ancilla"], "even\nor odd", COLOURS[1])
        box(11.75, 13.1, ["walker"], "end\nnode", COLOURS[1])

        walk = r"Walk, $e^{-iHt}$ for ancilla 0 and $e^{iHt}$ for 1"
        parts = [(1.95, 3.05, "Prepare"), (_WALK_FROM, _WALK_TO, walk), (10.7, 13.1, "Measure")]
        for left, right, words in parts:
            axes.plot([left, right], [_HEAD - 0.02] * 2, color=_GREY, lw=1.5)
            text((left + right) / 2, _HEAD - 0.15, words, va="baseline")
    return figure


def plot_gates(circuit: Any) -> "Figure":
    """Draw every gate of a Qiskit circuit."""
    with new_figure() as figure:
        figure.set_layout_engine("none")
        # Qiskit sizes its text by the axes, so draw once to measure and again at the right size.
        for _ in range(2):
            figure.clear()
            axes = figure.add_axes((0, 0, 1, 1))
            circuit.draw("mpl", ax=axes, fold=30)
            (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
            figure.set_size_inches(0.5 * (right - left), 0.5 * (top - bottom))
    return figure
