"""This module holds ``Resources``, which ``resources`` returns, and shows it as tables."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple

from qlp.atomic import PathLike
from qlp.quantum.costs.crossover import EVERY_PAIR, Crossover
from qlp.report.figures import save_figure
from qlp.report.quantum_plots import TimeCurves, duration, plot_costs, rough_count
from qlp.report.tables import Table, aligned, notebook_html

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Labels are padded to this width in text, so that the values of different sections line up.
_LABEL_WIDTH = 29


class Cost(NamedTuple):
    """One figure of the result.

    Attributes:
        section: The title of the table that shows it.
        label: The name of its row.
        basis: Whether it was ``counted`` or ``estimated``.
        column: The name of its column, if its table has several.
    """

    section: str
    label: str
    value: float
    basis: str
    note: str = ""
    column: str = ""


Costs = Iterator[tuple[str, Cost]]


class Resources(Mapping[str, float]):
    """What the algorithm would cost: a mapping from names, such as ``product_cx``, to figures.

    Attributes:
        method: The walk with its time, as text that can be given again.
        start: The start node of the circuits.
        error: The total variation distance that the circuits meet.
        notes: What was chosen, and any warning, in sentences.
        verdict: Whether and from what size a quantum computer would be faster, in two sentences.
            None without the ``estimator`` extra, or where no shot can hit a pair.
    """

    def __init__(
        self,
        costs: Mapping[str, Cost],
        method: str,
        start: object,
        error: float,
        notes: Sequence[str],
        crossover: Crossover | None,
    ) -> None:
        self._costs = dict(costs)
        self.method = method
        self.start = start
        self.error = error
        self.notes = tuple(notes)
        self.verdict = None if crossover is None else str(crossover)
        self._crossover = crossover

    def __getitem__(self, name: str) -> float:
        return self._costs[name].value

    def __iter__(self) -> Iterator[str]:
        return iter(self._costs)

    def __len__(self) -> int:
        return len(self._costs)

    def to_dict(self) -> dict[str, Any]:
        """Give the estimates as plain data, ready for JSON.

        Returns:
            A dict of ``method``, ``start``, ``error``, ``figures`` and ``verdict``. Each of the
                figures has a ``value``, a ``basis`` and a ``note``. The verdict has its ``text``
                and the numbers of nodes at which the quantum run catches up, or is None.
        """
        figures = {
            name: {"value": cost.value, "basis": cost.basis, "note": cost.note}
            for name, cost in self._costs.items()
        }
        facts = {"method": self.method, "start": str(self.start), "error": self.error}
        verdict = self._crossover and {
            "text": self.verdict,
            "basis": "extrapolated",
            "crossing_nodes": self._crossover.crossings(self._crossover.classical),
            "crossing_nodes_every_pair": self._crossover.crossings(self._crossover.every_pair),
        }
        return facts | {"figures": figures, "verdict": verdict}

    def plot(self, path: PathLike | None = None) -> Figure:
        """Plot quantum against classical time, beside each cost's growth on scale-free networks.

        Args:
            path: A .png, .svg or .pdf file to save the figure in.

        Returns:
            The Matplotlib figure.
        """
        curves = None
        if crossover := self._crossover:
            rivals = {"best": crossover.classical, "all": crossover.every_pair}
            crossings = [n for r in rivals.values() for n in crossover.crossings(r).values() if n]
            seconds, last = crossover.quantum | rivals, max(crossings, default=0)
            curves = TimeCurves(crossover.top, crossover.nodes, seconds, last)
        figure = plot_costs(int(self["nodes"]), int(self["max_degree"]), curves)
        if path is not None:
            save_figure(figure, path)
        return figure

    def _tables(self) -> Iterator[Table]:
        for section, named in groupby(self._costs.items(), lambda item: item[1].section):
            rows: dict[str, dict[str, str]] = {}
            for name, cost in named:
                text = duration(cost.value) if name.endswith("seconds") else _readable(cost.value)
                row = rows.setdefault(cost.label, {"": cost.label, "basis": cost.basis})
                row |= {cost.column or "value": text} | ({"note": cost.note} if cost.note else {})
            yield _table(section, list(rows.values()))
        if self._crossover:
            yield _crossover_table(self._crossover)

    def __repr__(self) -> str:
        verdict = [textwrap.fill(self.verdict, 100)] if self.verdict else []
        return "\n\n".join([f"Resources of {self.method}", *verdict, *map(_text, self._tables())])

    def _repr_html_(self) -> str:
        opening = notebook_html([], [f"Resources of {self.method}.", *filter(None, [self.verdict])])
        return opening + notebook_html(self._tables(), self.notes)


def _crossover_table(crossover: Crossover) -> Table:
    rivals = {"the best classical route": crossover.classical, EVERY_PAIR: crossover.every_pair}
    rows = []
    for name, seconds in rivals.items():
        row = {"": f"with {name}", "basis": "extrapolated"}
        for oracle, nodes in crossover.crossings(seconds).items():
            row[oracle] = rough_count(nodes) if nodes else "never"
        rows.append(row)
    title = "Nodes at which the quantum run catches up, with the oracle paid for or free"
    return _table(title, rows)


def _table(title: str, rows: Sequence[Mapping[str, str]]) -> Table:
    """Make a table whose columns are the label, the values, the basis and the note."""
    values = [key for key in rows[0] if key not in ("", "basis", "note")]
    header = ["", *values, "basis", "note"]
    return Table(title, header, [[row.get(key, "") for key in header] for row in rows])


def _text(table: Table) -> str:
    """Format a table as text. A single column of values gets no heading."""
    header = [[*table.header[:-2], "", ""]] if len(table.header) > 4 else []
    rows = [
        [f"{label:{_LABEL_WIDTH}}", *(f"{c:>9}" for c in cells), basis, note]
        for label, *cells, basis, note in [*header, *table.rows]
    ]
    lines = aligned(rows, left=(0, len(table.header) - 2, len(table.header) - 1))
    return "\n".join([table.title, *(f"  {line}" for line in lines)])


def _readable(value: float) -> str:
    """Format a figure in full from 100 up to ten million, and otherwise to three digits.

    >>> _readable(12345), _readable(1.234e9), _readable(0.25)
    ('12,345', '1.23e+09', '0.25')
    """
    return f"{value:,.0f}" if 100 <= value < 1e7 else f"{value:.3g}"
