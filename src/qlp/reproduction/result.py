"""This module holds ``Reproduction``, which ``reproduce`` returns, and writes its report."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from qlp.atomic import PathLike, write_text
from qlp.errors import QlpError, import_extra
from qlp.report.evaluation_plots import Line, Panel, plot_agreement, plot_panels
from qlp.report.figures import save_figure
from qlp.report.pages import write_page
from qlp.report.tables import Table, delimited, notebook_html
from qlp.reproduction import comparing
from qlp.reproduction.comparing import Measurements
from qlp.reproduction.experiments import PLAIN_WALKS
from qlp.reproduction.published import AUC_PR, MAIN_TEXT, METHODS, SCREENS, SUPPLEMENT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REPORT = "report.html"
_BANDS = (
    "Means of ten folds, with bands of one standard deviation. The plain walks (qlp) are tuned, "
    "and the rest have the published parameters."
)
# These are the networks, the title and the caption of each figure.
_FIGURES = {
    "agreement": (
        tuple(AUC_PR),
        "Published against measured",
        "A mark for each of the seven methods on each network. On the line, the two agree.",
    ),
    "main": (MAIN_TEXT, "Precision over rank, as in Figure 4", _BANDS),
    "supplement": (SUPPLEMENT, "Precision over rank, as in SI Figure 1", _BANDS),
    "screens": (
        SCREENS,
        "The HuRI screens, as in SI Figure 2",
        "Each screen predicts the other two of its assay, with tuned parameters.",
    ),
}


class Reproduction:
    """The paper's figures beside ours.

    Attributes:
        networks: The names of the networks and screens that were found and measured.
        missing: Those that were asked for and not found.
        notes: What was not found, and why files were passed over, in sentences.
        seed: The seed of the folds and of tuning.
    """

    def __init__(
        self, measurements: Measurements, missing: Sequence[str], notes: Sequence[str], seed: int
    ) -> None:
        self.networks = tuple(measurements)
        self.missing = tuple(missing)
        self.notes = (f"Not found: {', '.join(missing)}.", *notes) if missing else tuple(notes)
        self.seed = seed
        self._measurements = measurements

    def to_dict(self) -> dict[str, Any]:
        """Give the comparison as plain data, ready for JSON.

        Returns:
            A dict of the attributes, and of ``figures``. That has a row for each figure, with its
                ``network``, ``quantity``, ``method``, ``published``, ``measured`` and ``std``.
        """
        return {
            "seed": self.seed,
            "networks": list(self.networks),
            "missing": list(self.missing),
            "notes": list(self.notes),
            "figures": list(comparing.records(self._measurements)),
        }

    def to_pandas(self) -> Any:
        """Give the figures as a pandas data frame.

        Returns:
            A row for each figure, with the columns that :meth:`to_dict` describes.
        """
        return import_extra("pandas", "pandas").DataFrame(self.to_dict()["figures"])

    def plot(
        self,
        path: PathLike | None = None,
        *,
        kind: Literal["agreement", "main", "supplement", "screens"] | None = None,
    ) -> "Figure":
        """Draw one of the report's figures.

        Args:
            path: A .png, .svg or .pdf file to save the figure in.
            kind: ``agreement`` plots published against measured figures. ``main``, ``supplement``
                and ``screens`` plot precision over rank for that part of the paper. The default is
                the first of these that has data.

        Returns:
            The Matplotlib figure.

        Raises:
            QlpError: If no network of that kind of figure was measured.
        """
        kinds = _kinds(self)
        if kind is not None and kind not in kinds:
            raise QlpError(f"There is no figure {kind!r} here. There is: {', '.join(kinds)}.")
        figure = _draw(self._measurements, kind or kinds[0])
        if path is not None:
            save_figure(figure, path)
        return figure

    def __repr__(self) -> str:
        return "\n\n".join([*map(repr, tables_of(self)), "\n".join(sentences_of(self))])

    def _repr_html_(self) -> str:
        return notebook_html(tables_of(self), sentences_of(self))


def tables_of(reproduction: Reproduction) -> list[Table]:
    """The tables, for display."""
    return list(comparing.tables(reproduction._measurements).values())


def sentences_of(reproduction: Reproduction) -> list[str]:
    """The sentences to display: the findings, and then the notes."""
    return [*comparing.findings(reproduction._measurements), *reproduction.notes]


def write_files(reproduction: Reproduction, folder: Path) -> None:
    """Write the figures as CSV, each table as LaTeX, each plot as PNG and PDF, and the page."""
    measurements = reproduction._measurements
    write_text(folder / "results.csv", delimited(list(comparing.records(measurements))))
    tables = comparing.tables(measurements)
    for name, table in tables.items():
        write_text(folder / f"{name}.tex", table.to_latex())
    plots = []
    for kind in _kinds(reproduction):
        figure, (_, title, caption) = _draw(measurements, kind), _FIGURES[kind]
        for extension in ("png", "pdf"):
            save_figure(figure, folder / f"{kind}.{extension}")
        plots.append({"title": title, "figures": [(figure, caption)]})
    shown = list(tables.values())
    write_page(
        folder / REPORT,
        "evaluation.html",
        title="Quantum link prediction in complex networks, reproduced",
        lead=f"The paper's figures beside those measured here, with seed {reproduction.seed}.",
        findings=comparing.findings(measurements),
        sections=[*shown[:-2], *plots, *shown[-2:]],  # Parameters and statistics come last.
        notes=[
            "The paper describes the plain walk (qlp). That its tables come from the normalised "
            "one (nqlp) is an inference from the figures.",
            *reproduction.notes,
        ],
    )


def _kinds(reproduction: Reproduction) -> list[str]:
    """The kinds of figure for which at least one network was measured."""
    return [kind for kind, (names, *_) in _FIGURES.items() if set(names) & {*reproduction.networks}]


def _draw(measurements: Measurements, kind: str) -> "Figure":
    if kind == "agreement":
        pairs = {key: comparing.auc_pairs(key, measurements) for key in comparing.AUCS}
        return plot_agreement({comparing.AUCS[key][0]: pairs[key] for key in pairs})
    panels = [
        Panel(
            name,
            "Rank",
            "Cumulative precision",
            [
                Line(method, style, measurements[name].results[method]["precision_curve"])
                for style, method in enumerate((*METHODS, *PLAIN_WALKS))
            ],
        )
        for name in _FIGURES[kind][0]
        if name in measurements
    ]
    return plot_panels(panels)
