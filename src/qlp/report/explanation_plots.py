"""This module draws one explained pair: the paths that join it, and its score over time."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from qlp.report.figures import COLOURS, literal, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A judgement: longer names would run into the next column of the drawing.
_LONGEST_LABEL = 18


class Route(NamedTuple):
    """A path from the source to the target, drawn the thicker the stronger it is."""

    nodes: Sequence[Hashable]
    strength: float


class TimeCurve(NamedTuple):
    """A score at evenly spaced times, and the point that was chosen."""

    times: list[float]
    scores: list[float]
    time: float
    score: float


class _Stop(NamedTuple):
    """A node, and how far along a route it lies: from 0 at the source to 1 at the target."""

    node: Hashable
    along: float


def plot_pair(
    source: Hashable, target: Hashable, routes: Sequence[Route], curve: TimeCurve | None = None
) -> "Figure":
    """Draw the routes between two nodes, and beside them the curve if there is one."""
    heights = _heights(routes) | {_Stop(source, 0): 0.5, _Stop(target, 1): 0.5}
    columns = Counter(stop.along for stop in heights)
    rows = columns.pop(0.5, 0) + max(columns.values())
    height = max(3.4 if curve else 1.8, 0.7 + 0.32 * rows)
    with new_figure(10.4 if curve else 6.4, height) as figure:
        grid = figure.add_gridspec(1, 2, width_ratios=[3, 2]) if curve else figure.add_gridspec()
        neighbourhood = figure.add_subplot(grid[0])
        _draw_routes(neighbourhood, routes, heights)
        if curve:
            neighbourhood.set_title("Strongest paths", loc="left", fontweight="bold", fontsize=11)
            _draw_curve(figure.add_subplot(grid[1]), curve)
    return figure


def _stops(route: Route) -> list[_Stop]:
    return [_Stop(node, step / (len(route.nodes) - 1)) for step, node in enumerate(route.nodes)]


def _heights(routes: Sequence[Route]) -> dict[_Stop, float]:
    """The height of each inner stop, with the strongest on top. A node may have several stops."""
    columns: dict[float, list[_Stop]] = defaultdict(list)
    for stop in dict.fromkeys(stop for route in routes for stop in _stops(route)[1:-1]):
        columns[stop.along].append(stop)
    # The middles of paths of length 2 get rows of their own, which no other line crosses.
    middles = columns.pop(0.5, []) if len(routes) > 1 else []
    depth = max(map(len, columns.values()), default=0)
    rows = {stop: row + 0.5 for row, stop in enumerate(middles)}
    for stops in columns.values():
        for row, stop in enumerate(stops):
            rows[stop] = len(middles) + (row + 0.5) * depth / len(stops)
    return {stop: 1 - row / (len(middles) + depth) for stop, row in rows.items()}


def _draw_routes(axes: "Axes", routes: Sequence[Route], heights: dict[_Stop, float]) -> None:
    loads: dict[tuple[_Stop, _Stop], float] = defaultdict(float)
    for route in routes:
        for link in pairwise(_stops(route)):
            loads[link] += route.strength
    for (left, right), load in loads.items():
        xs, ys = [left.along, right.along], [heights[left], heights[right]]
        if left.along == 0 or right.along == 1:
            # The line reaches the inner stop's height early, so that it crosses no other name.
            xs.insert(1, min(0.2, right.along) if left.along == 0 else max(0.8, left.along))
            ys.insert(1, heights[right if left.along == 0 else left])
        width = 0.6 + 3.4 * load / max(loads.values())
        axes.plot(xs, ys, color=COLOURS[0], alpha=0.45, linewidth=width)
    # The predicted link itself is dashed, and runs below the paths.
    axes.plot([0, 0, 1, 1], [0.5, -0.06, -0.06, 0.5], "--", color=COLOURS[1], linewidth=1.4)
    for (node, along), height in heights.items():
        is_end = along in (0, 1)
        face, edge = (COLOURS[1], COLOURS[1]) if is_end else ("white", COLOURS[0])
        axes.text(
            along,
            height,
            _label(node),
            ha="center",
            va="center",
            fontsize=9,
            color="white" if is_end else "black",
            bbox={"boxstyle": "round,pad=0.35", "facecolor": face, "edgecolor": edge},
        )
    axes.set(xlim=(-0.14, 1.14), ylim=(-0.1, 1.02))
    axes.set_axis_off()


def _draw_curve(axes: "Axes", curve: TimeCurve) -> None:
    axes.plot(curve.times, curve.scores)
    if curve.time <= curve.times[-1]:
        label = f"time = {curve.time:g}"
        axes.plot(curve.time, curve.score, "o", color=COLOURS[1], clip_on=False, label=label)
        axes.legend(handletextpad=0.1)
    axes.set(xlabel="Walk time", ylabel="Score", xlim=(0, curve.times[-1]), ylim=(0, None))
    axes.set_title("Score over time", loc="left", fontweight="bold", fontsize=11)


def _label(node: Hashable) -> str:
    text = "".join(mark if mark.isprintable() else "�" for mark in str(node))
    return literal(text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…")
