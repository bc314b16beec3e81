"""This module plots what the quantum algorithm's shots achieve, and what it costs."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qlp.arrays import Floats
from qlp.report.figures import COLOURS, literal, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_YEAR = 365.25 * 86400
_UNITS = (("years", _YEAR), ("days", 86400), ("hours", 3600), ("min", 60), ("s", 1), ("ms", 1e-3))
# These times, in seconds, are named on the right-hand axis of the plot of running times.
_MILESTONES = {
    1: "a second",
    3600: "an hour",
    _YEAR: "a year",
    13.8e9 * _YEAR: "age of the\nuniverse",
}
# These are the label and the line style of each curve of running time.
_CURVE_STYLES = {
    "paid": ("Quantum, oracle paid for", "-"),
    "free": ("Quantum, free oracle", "-"),
    "best": ("Best classical route, at its worst", "--"),
    "all": ("Scoring every pair", ":"),
}


class TimeCurves(NamedTuple):
    """Quantum and classical running times against the size of the network.

    Attributes:
        top: The number of best pairs to find.
        nodes: The sizes, of which the first is the network's own.
        seconds: The time at each size, under the keys ``paid``, ``free``, ``best`` and ``all``.
        last_crossover: The largest size at which a quantum curve meets a classical one, or 0.
    """

    top: int
    nodes: Floats
    seconds: Mapping[str, Floats]
    last_crossover: float


def plot_shot_precision(curves: Mapping[str, Mapping[str, Any]], title: str) -> "Figure":
    """Precision against shots for each labelled curve, beside the exact ranking of the first."""
    with new_figure() as figure:
        _precision_by_shots(figure.subplots(), curves).set(title=literal(title))
        figure.legend(loc="outside lower center", ncols=min(3, len(curves) + 1))
    return figure


def _precision_by_shots(axes: Any, curves: Mapping[str, Mapping[str, Any]]) -> Any:
    first = next(iter(curves.values()))
    axes.axhline(first["exact"], color="black", linestyle="--", label="Exact ranking")
    for label, curve in curves.items():
        mean, spread = np.array(curve["precision"]), np.array(curve["std"])
        (line,) = axes.plot(curve["shots"], mean, "o-", markersize=4, label=literal(label))
        band = np.clip([mean - spread, mean + spread], 0, 1)
        axes.fill_between(curve["shots"], *band, color=line.get_color(), alpha=0.15, lw=0)
    axes.set(
        xscale="log",
        xlabel="Shots, from all start nodes",
        ylabel=f"Precision of the top {first['top']:,}\nagainst the {first['against']}",
    )
    axes.set_ylim(bottom=0)
    return axes


def plot_noise_sweep(
    curves: Mapping[float, Mapping[str, Any]], error_free: Sequence[float], title: str
) -> "Figure":
    """Precision against shots for each error rate, and that of all the shots against the rate."""
    with new_figure(10, 4.6) as figure:
        by_shots, by_noise = figure.subplots(1, 2)
        _precision_by_shots(by_shots, {f"Noise {rate:g}": curve for rate, curve in curves.items()})
        rates = [f"{rate:g}" for rate in curves]
        precision = [curve["precision"][-1] for curve in curves.values()]
        by_noise.plot(rates, precision, "o-", color="black", label="Precision, with all the shots")
        by_noise.plot(rates, error_free, "s:", color="grey", label="Share of shots with no error")
        by_noise.set(xlabel="Error rate of a CX gate and of a readout", ylim=(0, 1.05))
        figure.legend(loc="outside lower center", ncols=4)
        figure.suptitle(literal(f"{title}, simulated with noise"))
    return figure


def growth_exponents(gamma: Floats) -> dict[str, Floats]:
    """The power of N in each cost, where degrees follow k^−γ and so k_max = N^(1/(γ − 1)).

    The sum of kⁿ over the nodes grows as the larger of N and k_maxⁿ, and the spectral radius of A,
    which sets the length of a series, as √k_max or faster.

    >>> [float(exponent) for exponent in growth_exponents(np.array(3.0)).values()]
    [1.5, 2.5, 1.0, 1.5, 2.4, 2.25]
    """
    hub = 1 / (gamma - 1)
    return {
        "Quantum queries, $N s_{av} k_{max} t$": 1 + hub,
        "Quantum gates, if a query loads every link": 2 + hub,
        r"Paths of length 2, $N\langle k^2\rangle$": np.maximum(1, 2 * hub),
        r"Paths of length 3, $N\langle k^3\rangle$": np.maximum(1, 3 * hub),
        "Matrix inversion, $N^{2.4}$": np.full_like(gamma, 2.4),
        r"Exact scores by a series, $N^2 \sqrt{k_{max}}\, t$": 2 + hub / 2,
    }


def plot_costs(nodes: int, max_degree: int, times: TimeCurves | None) -> "Figure":
    """Plot the running times, if there are any, beside the growth of each cost with N."""
    with new_figure(14 if times else 7.2, 5.6) as figure:
        panels = figure.subfigures(1, 2 if times else 1, squeeze=False)[0]
        if times:
            _running_times(panels[0], times)
        _scaling(panels[-1], nodes, max_degree)
    return figure


def _running_times(panel: Any, times: TimeCurves) -> None:
    top, sizes, seconds, crossing = times
    axes = panel.subplots()
    # Show enough sizes to pass the last crossover, but not the whole extrapolated range.
    shown = sizes <= min(max(1e12, 1e4 * sizes[0], 100 * crossing), 1e30)
    for (curve, (label, style)), colour in zip(_CURVE_STYLES.items(), COLOURS, strict=False):
        axes.loglog(sizes[shown], seconds[curve][shown], style, color=colour, label=label)
        axes.plot(sizes[0], seconds[curve][0], "o", color=colour)
    axes.plot([], [], "o", color="black", label="This network (estimated)")
    axes.plot([], [], color="black", label="Networks like it (extrapolated)")
    low, high = axes.get_ylim()
    marks = {at: name for at, name in _MILESTONES.items() if low < at < high}
    # Matplotlib's default for the two functions is a lambda, which would not pickle.
    right = axes.secondary_yaxis("right", functions=(np.asarray, np.asarray))
    right.set_ticks(list(marks), list(marks.values()))
    axes.set(
        xlabel="Nodes",
        ylabel="Seconds",
        title=f"Time to the top {top:,}: one quantum computer, or one core",
    )
    panel.legend(loc="outside lower center", ncols=2)


def _scaling(panel: Any, nodes: int, max_degree: int) -> None:
    """The growth of each cost over scale-free exponents, with a network's own exponent marked."""
    gamma, axes = np.linspace(2, 4, 201), panel.subplots()
    for (label, exponent), colour in zip(growth_exponents(gamma).items(), COLOURS, strict=False):
        style = "-" if label.startswith("Quantum") else "--"
        axes.plot(gamma, exponent, style, color=colour, label=label)
    own = 1 + math.log(nodes) / math.log(max_degree) if max_degree > 1 else math.inf
    if own <= gamma[-1]:
        label = f"This network, by its $k_{{max}}$: γ = {own:.2f}"
        axes.axvline(own, color="black", linestyle=":", label=label)
    axes.set(
        xlabel="Degree exponent γ",
        ylabel="Cost grows as $N$ to this power",
        title="Growth where hubs grow too (extrapolated)",
    )
    panel.legend(loc="outside lower center", ncols=2)


def duration(seconds: float) -> str:
    """Format a time to two digits, in a unit that suits it.

    >>> duration(0.00123), duration(3000), duration(1e8), duration(1e20)
    ('1.2 ms', '50 min', '3.2 years', '3.2e+12 years')
    """
    unit, length = next(((u, size) for u, size in _UNITS if seconds >= size), ("µs", 1e-6))
    return f"{rough_count(seconds / length)} {unit}"


def rough_count(number: float) -> str:
    """Format a number to two significant digits."""
    return f"{float(f'{number:.2g}'):,.0f}" if 10 <= number < 1e6 else f"{number:.2g}"
