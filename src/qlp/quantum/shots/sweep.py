"""What ``sweep_noise`` returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qlp.atomic import PathLike
from qlp.quantum.shots.result import Samples
from qlp.report.figures import save_figure
from qlp.report.quantum_plots import plot_noise_sweep
from qlp.report.tables import Table, notebook_html

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class NoiseSweep:
    """The same run at several error rates.

    Attributes:
        samples: The :class:`Samples` of each rate, from the lowest.
        method: The walk with its time, as text that can be given again.
    """

    def __init__(self, samples: dict[float, Samples], top: int | None) -> None:
        self.samples = samples
        self.method = next(iter(samples.values())).method
        self._curves = {rate: run.precision(top) for rate, run in samples.items()}

    def to_dict(self) -> dict[str, list[Any]]:
        """Each rate, its ``error_free``, ``useful`` and ``invalid`` share, and ``precision``."""
        runs = self.samples.values()
        return {
            "noise": list(self.samples),
            "error_free": [run.error_free for run in runs],
            "useful": [run.shares["useful"] for run in runs],
            "invalid": [run.shares["invalid"] for run in runs],
            "precision": [curve["precision"][-1] for curve in self._curves.values()],
        }

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw precision against shots and against noise, and save it if a path is given."""
        figure = plot_noise_sweep(self._curves, self.to_dict()["error_free"], self.method)
        if path is not None:
            save_figure(figure, path)
        return figure

    def _table(self) -> Table:
        columns, curve = self.to_dict(), next(iter(self._curves.values()))
        rows = [
            [f"{rate:g}", *(f"{share:.3f}" for share in shares)]
            for rate, *shares in zip(*columns.values(), strict=True)
        ]
        note = (
            f"Precision is that of the top {curve['top']:,} against the {curve['against']}; "
            f"exact scores give {curve['exact']:.3f}."
        )
        return Table(f"{self.method}, {curve['shots'][-1]:,} shots a level", [*columns], rows, note)

    def __repr__(self) -> str:
        return repr(self._table())

    def _repr_html_(self) -> str:
        return notebook_html([self._table()], [])
