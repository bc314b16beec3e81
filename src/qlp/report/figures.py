"""This module gives all plots one look, and saves them as PNG, SVG or PDF."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qlp.atomic import PathLike, atomic_write, check_writable
from qlp.errors import QlpError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart, then two of Tol's and a grey.
# Only one of them is a blue, as shades of one hue are hard to match with a legend.
COLOURS = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00",
    "#000000", "#882255", "#888888", "#999933",
)  # fmt: skip
_FORMATS = (".png", ".svg", ".pdf")
# A fixed salt gives an SVG the same ids every time. The rest is a matter of taste.
_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e8e8e8",
    "axes.axisbelow": True,
    "legend.frameon": False,
    "font.size": 10,
    "text.usetex": False,
    "svg.hashsalt": "qlp",
}


@contextmanager
def new_figure(width: float = 6.4, height: float = 4.0) -> Iterator["Figure"]:
    """A figure to draw on within the block. It needs no screen, and shows in a notebook."""
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(width, height), layout="constrained")
        # Without pyplot, a notebook would show only the figure's name. A lambda would not pickle.
        figure._repr_png_ = partial(render, figure, "png")  # type: ignore[attr-defined]
        yield figure


def literal(text: object) -> str:
    """Escape a user's text, so that Matplotlib does not set it as mathematics."""
    return str(text).replace("$", r"\$")


def check_figure_path(path: PathLike) -> None:
    """Refuse a bad extension or place before any long work."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise QlpError(f"Cannot draw to {path}: the name must end in {', '.join(_FORMATS)}.")
    check_writable(path)


def render(figure: "Figure", kind: str) -> bytes:
    """The figure as PNG, SVG or PDF, without a date, so that equal figures give equal bytes."""
    import matplotlib

    buffer = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with matplotlib.rc_context(_STYLE):
        figure.savefig(buffer, format=kind, dpi=130, metadata=undated)
    return buffer.getvalue()


def save_figure(figure: "Figure", path: PathLike) -> None:
    """Write the figure in the format that the extension names."""
    check_figure_path(path)
    content = render(figure, Path(path).suffix.lower()[1:])
    with atomic_write(path) as file:
        file.write(content)
