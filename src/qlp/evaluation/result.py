"""What ``evaluate`` returns."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from qlp.atomic import PathLike, check_writable, write_text
from qlp.errors import QlpError, import_extra
from qlp.evaluation import panels, wording
from qlp.evaluation.summary import METRICS, Comparison, Curve, Metric
from qlp.report.evaluation_plots import plot_panels
from qlp.report.figures import save_figure
from qlp.report.pages import write_page
from qlp.report.tables import delimited, notebook_html
from qlp.validation.tuning import Tuning

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TABLE_FORMATS = (".csv", ".tsv", ".tex", ".json")


@dataclass(frozen=True, repr=False)
class MethodResult:
    """How one method did. A metric has ``mean``, ``std``, ``folds`` and ``margin``.

    Attributes:
        method: The method as it was asked for.
        auc_pr: Average precision.
        versus_best: The paired comparison of AUC-PR with the best method; None for that one.
        chosen: The method with all its parameters, in each fold.
        tunings: What each round of tuning tried.
        precision_curve: Precision over rank. A curve has ``x``, ``mean`` and ``std``.
        roc_curve: The true positive rate over the false positive rate.
        pr_curve: Precision over recall.
        mrr: The mean reciprocal rank of a test link among the non-links.
        hits: By K, the share of test links that rank among the first K against the non-links.
    """

    method: str
    auc_pr: Metric
    auc_roc: Metric
    precision_at_k: Metric
    ndcg: Metric
    versus_best: Comparison | None
    chosen: tuple[str, ...]
    tunings: tuple[Tuning, ...]
    precision_curve: Curve
    roc_curve: Curve
    pr_curve: Curve
    mrr: Metric
    hits: dict[int, Metric] = field(hash=False)

    def __repr__(self) -> str:
        return f"<{self.method}: AUC-PR {self.auc_pr.mean:.3g}, AUC-ROC {self.auc_roc.mean:.3g}>"


@dataclass(frozen=True, repr=False)
class Evaluation:
    """Methods compared on the same held-out links.

    Attributes:
        source: Where the network came from.
        folds: The number of folds; 1 with given test links or a cut.
        k: The rank of precision@k.
        test_links: The test links that count, over all folds.
        unreachable_links: Those of them with an end that has no training link.
        unknown_links: Given test links with an end that is not a node. They do not count.
        sampled_nodes: The start nodes in each fold, where they were sampled; otherwise None.
        notes: What was sampled or left out, in sentences.
        methods: A result for each method, in the order asked.
        negatives: The given non-links, where test links were ranked against those alone.
        negatives_per_link: Whether each test link had its own.
        cut: The date from which links were test links, where there was a cut.
    """

    source: str
    nodes: int
    links: int
    folds: int
    seed: int
    k: int
    test_links: int
    unreachable_links: int
    unknown_links: int
    sampled_nodes: int | None
    notes: tuple[str, ...]
    methods: tuple[MethodResult, ...]
    negatives: int | None = None
    negatives_per_link: bool = False
    cut: str | None = None

    @property
    def best(self) -> MethodResult:
        """The method with the highest mean AUC-PR."""
        return next(result for result in self.methods if result.versus_best is None)

    def to_dict(self) -> dict[str, Any]:
        """Everything, as the plain data that ``qlp evaluate --json`` prints."""
        return dict(json.loads(json.dumps({"best": self.best.method} | asdict(self))))

    def to_pandas(self) -> Any:
        """The table, as a pandas data frame with a row for each method."""
        return import_extra("pandas", "pandas").DataFrame(records_of(self))

    def save(self, path: PathLike) -> None:
        """Write the table as .csv, .tsv or .tex, or everything as .json."""
        match check_table_path(path):
            case ".tex":
                text = wording.metrics_table(self).to_latex()
            case ".json":
                text = json.dumps(self.to_dict(), indent=2) + "\n"
            case suffix:
                text = delimited(records_of(self), "," if suffix == ".csv" else "\t")
        write_text(path, text)

    def plot(
        self,
        path: PathLike | None = None,
        *,
        kind: Literal["all", "precision", "roc", "pr", "time"] = "all",
    ) -> "Figure":
        """Draw curves, and save them as .png, .svg or .pdf if a path is given.

        The kinds are precision over rank, ROC, precision-recall, and quality against walk time.
        """
        figure = plot_panels([panel for panel, _ in panels.of_kind(self, kind)])
        if path is not None:
            save_figure(figure, path)
        return figure

    def report(self, path: PathLike) -> None:
        """Write the tables and plots as one HTML page that needs no other file."""
        figures = [(plot_panels([panel]), text) for panel, text in panels.of_kind(self, "all")]
        sections = [
            wording.metrics_table(self),
            wording.depth_table(self),
            {"title": "Curves", "figures": figures},
            wording.settings_table(self),
        ]
        write_page(
            path,
            "evaluation.html",
            title=f"Link prediction methods on {Path(self.source).name}",
            lead=wording.setup(self),
            findings=wording.findings(self),
            sections=list(filter(None, sections)),
            notes=self.notes,
        )

    def __repr__(self) -> str:
        return "\n".join([repr(wording.metrics_table(self)), *wording.findings(self), *self.notes])

    def _repr_html_(self) -> str:
        return notebook_html([wording.metrics_table(self)], [*wording.findings(self), *self.notes])


def records_of(evaluation: Evaluation) -> list[dict[str, object]]:
    """A flat row for each method. The columns depend on ``k`` alone; cells may be None."""
    records = []
    for result in evaluation.methods:
        record: dict[str, object] = {"method": result.method}
        for name in METRICS:
            metric = getattr(result, name)
            record |= {name: metric.mean, f"{name}_std": metric.std}
        record["k"] = evaluation.k
        for key in ("difference", "p_value"):
            record[key] = result.versus_best and getattr(result.versus_best, key)
        record |= {f"{name}_margin": getattr(result, name).margin for name in METRICS}
        ranked = {"mrr": result.mrr} | {f"hits_at_{k}": hits for k, hits in result.hits.items()}
        for name, metric in ranked.items():
            record |= {name: metric.mean, f"{name}_std": metric.std}
        records.append(record)
    return records


def check_table_path(path: PathLike) -> str:
    """The extension of a path that a table can be written to."""
    suffix = Path(path).suffix.lower()
    if suffix not in _TABLE_FORMATS:
        raise QlpError(f"Cannot write {path}: the name must end in {', '.join(_TABLE_FORMATS)}.")
    check_writable(path)
    return suffix
