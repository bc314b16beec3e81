"""Pictures of one pair: the paths that join it, and its score over time."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from itertools import pairwise
from statistics import fmean
from typing import TYPE_CHECKING, NamedTuple

from qlp.report.figures import COLOURS, literal, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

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


def plot_pair(
    source: Hashable, target: Hashable, routes: Sequence[Route], curve: TimeCurve | None = None
) -> "Figure":
    """The routes between two nodes and, if there is a curve, that beside them."""
    places = _places(source, target, routes)
    tallest = max(Counter(x for x, _ in places.values()).values())
    height = max(3.4 if curve else 2.0, 1.0 + 0.33 * tallest)
    with new_figure(10.4 if curve else 6.4, height) as figure:
        grid = figure.add_gridspec(1, 2, width_ratios=[3, 2]) if curve else figure.add_gridspec()
        neighbourhood = figure.add_subplot(grid[0])
        _draw_routes(neighbourhood, source, target, routes, places)
        if curve:
            neighbourhood.set_title("Strongest paths", loc="left", fontweight="bold", fontsize=11)
            _draw_curve(figure.add_subplot(grid[1]), curve)
    return figure


def _places(
    source: Hashable, target: Hashable, routes: Sequence[Route]
) -> dict[Hashable, tuple[float, float]]:
    """Nodes in columns by how far along their routes they lie, the strongest on top."""
    shares: dict[Hashable, set[float]] = defaultdict(set)
    for nodes, _ in routes:
        for step, node in enumerate(nodes):
            if node not in (source, target):
                shares[node].add(step / (len(nodes) - 1))
    columns: dict[float, list[Hashable]] = defaultdict(list)
    for node, along in shares.items():
        columns[fmean(along) if len(along) == 1 else 0.5].append(node)
    # Common neighbours get rows of their own, above the others, so that no names collide.
    middle = columns.pop(0.5, []) if len(routes) > 1 else []
    depth = max(map(len, columns.values()), default=0)
    rows = {node: (0.5, float(row)) for row, node in enumerate(middle)}
    for x, nodes in columns.items():
        for row, node in enumerate(nodes):
            rows[node] = x, len(middle) + (row + 0.5) * depth / len(nodes) - 0.5
    count = max(1, len(middle) + depth)
    inner = {node: (x, 1 - (row + 0.5) / count) for node, (x, row) in rows.items()}
    return {source: (0.0, 0.5), target: (1.0, 0.5), **inner}


def _draw_routes(
    axes: "Axes",
    source: Hashable,
    target: Hashable,
    routes: Sequence[Route],
    places: dict[Hashable, tuple[float, float]],
) -> None:
    loads: dict[frozenset[Hashable], float] = defaultdict(float)
    for nodes, strength in routes:
        for link in pairwise(nodes):
            loads[frozenset(link)] += strength
    for ends, load in loads.items():
        line = sorted(places[node] for node in ends)
        width = 0.6 + 3.4 * load / max(loads.values())
        axes.plot(*zip(*line, strict=True), color=COLOURS[0], alpha=0.45, linewidth=width)
    # The missing link itself, led round the others.
    axes.plot([0, 0, 1, 1], [0.5, -0.06, -0.06, 0.5], "--", color=COLOURS[1], linewidth=1.4)
    for node, place in places.items():
        is_end = node in (source, target)
        face, edge = (COLOURS[1], COLOURS[1]) if is_end else ("white", COLOURS[0])
        axes.text(
            *place,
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
