"""These plots show how well methods find held-out links, and how that agrees with the paper."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qlp.report.figures import COLOURS, literal, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

# Each curve has a pattern of its own as well as a colour, so that it can be told apart in grey.
# A pattern gives the lengths of dashes and gaps in turn, in line widths. There are more patterns
# than colours, so that the two do not repeat together.
_DASHES = (
    (), (5, 1.5), (1, 1.2), (6, 1.5, 1, 1.5), (2.5, 1.5), (10, 2),
    (4, 1.2, 1, 1.2, 1, 1.2), (1, 3), (8, 1.5, 3, 1.5), (3, 4), (1, 1, 1, 4),
)  # fmt: skip
# The sizes in this file are in inches, and were chosen by eye. These are the widths of a figure
# with one, two and three panels across.
_WIDTHS = (6.4, 10.4, 12.0)
# More open circles than this on one curve would run together.
_MOST_CIRCLES = 25


class Line(NamedTuple):
    """A labelled curve.

    Attributes:
        label: Its name in the legend.
        style: A number that picks its colour and its pattern.
        curve: A mapping of ``x``, ``mean`` and ``std``.
        is_baseline: Whether it is what the other curve of its style is compared with. It is then
            drawn thin, with open circles.
    """

    label: str
    style: int
    curve: Mapping[str, Any]
    is_baseline: bool = False


class Panel(NamedTuple):
    """One pair of axes.

    Attributes:
        title: What it shows.
        x_label: The name of the horizontal axis.
        y_label: The name of the vertical axis.
        lines: Its curves.
        dots: Whether to mark each point, which suits a curve with few points.
        highest: The greatest value that a curve can have, which is 1 for a share.
    """

    title: str
    x_label: str
    y_label: str
    lines: Sequence[Line]
    dots: bool = False
    highest: float = 1.0


def plot_panels(panels: Sequence[Panel]) -> "Figure":
    """Draw each curve with a band of one standard deviation, and one legend below the panels."""
    columns = 2 if len(panels) == 4 else min(3, len(panels))
    rows = math.ceil(len(panels) / columns)
    width = _WIDTHS[columns - 1]
    with new_figure(width, 0.7 + rows * max(3.0, 0.62 * width / columns)) as figure:
        legend: dict[tuple[int, str], Line2D] = {}
        for place, panel in enumerate(panels, start=1):
            axes = figure.add_subplot(rows, columns, place)
            for line in panel.lines:
                legend.setdefault((line.style, line.label), _draw(axes, line, panel))
            axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
            axes.set_title(literal(panel.title), loc="left", fontweight="bold", fontsize=11)
            axes.set_xlim(left=0)
            axes.locator_params("x", nbins=6, steps=[1, 2, 5, 10])
            axes.set_ylim(0, min(axes.get_ylim()[1], 1.02 * panel.highest))
        keys = sorted(legend)
        # The legend has as many columns as its longest label allows, in rows of equal length.
        longest = max(len(label) for _, label in keys)
        across = max(1, int(width / (0.9 + 0.08 * longest)))
        entries = figure.legend(
            [legend[key] for key in keys],
            ["label"] * len(keys),
            loc="outside lower center",
            handlelength=3.5,
            ncols=math.ceil(len(keys) / math.ceil(len(keys) / across)),
        )
        # Set afterwards, as some versions of Matplotlib hide a label that starts with "_".
        for text, (_, label) in zip(entries.get_texts(), keys, strict=True):
            text.set_text(literal(label))
    return figure


def plot_agreement(panels: Mapping[str, Mapping[str, Sequence[tuple[float, float]]]]) -> "Figure":
    """Plot measured against published values: a panel for each metric, a marker a network."""
    with new_figure(10.4, 4.6) as figure:
        for place, (metric, networks) in enumerate(panels.items(), start=1):
            axes = figure.add_subplot(1, len(panels), place)
            for marker, (name, pairs) in zip("osD^vP<>Xph*", networks.items(), strict=False):
                axes.plot(*np.transpose(pairs), marker, alpha=0.8, markersize=5, label=name)
            values = np.concatenate([np.ravel(pairs) for pairs in networks.values()])
            ends = values.min(), values.max()
            axes.plot(ends, ends, color="#999999", linewidth=0.8, zorder=1)
            axes.set(xlabel="Published", ylabel="Measured")
            if ends[1] > 20 * ends[0]:
                _use_log_scales(axes, ends[1] / ends[0])
            else:
                axes.locator_params(nbins=6, min_n_ticks=3)  # More would crowd 0.675 and 0.700.
            axes.set_title(metric, loc="left", fontweight="bold", fontsize=11)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
    return figure


def _use_log_scales(axes: "Axes", span: float) -> None:
    """Use log scales, with fewer ticks in a decade the wider the ratio ``span`` is."""
    from matplotlib.ticker import LogLocator, NullLocator

    steps = (1, 2, 5) if span < 150 else (1, 3) if span < 500 else (1,)
    axes.set(xscale="log", yscale="log")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set(major_locator=LogLocator(subs=steps), minor_locator=NullLocator())
        axis.set_major_formatter("{x:g}")


def _draw(axes: "Axes", line: Line, panel: Panel) -> "Line2D":
    x, mean, spread = (np.array(line.curve[key]) for key in ("x", "mean", "std"))
    colour, dashes = COLOURS[line.style % len(COLOURS)], _DASHES[line.style % len(_DASHES)]
    if spread.any():
        low, high = np.clip([mean - spread, mean + spread], 0, panel.highest)
        axes.fill_between(x, low, high, color=colour, alpha=0.1, linewidth=0)
    marker = "o" if panel.dots or len(x) == 1 else ""
    (drawn,) = axes.plot(
        x, mean, color=colour, linestyle=(0, dashes), marker=marker, markersize=3.5
    )
    if line.is_baseline:
        drawn.set(linewidth=0.8, marker="o", markersize=4.5, markerfacecolor="white")
        drawn.set_markevery(math.ceil(len(x) / _MOST_CIRCLES))
    return drawn
