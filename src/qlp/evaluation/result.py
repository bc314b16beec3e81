"""The result of ``evaluate``, which can be printed, saved, plotted and written as a page."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from qlp.atomic import PathLike, check_writable, write_text
from qlp.errors import QlpError, import_extra
from qlp.evaluation.measurements import Measurements, MethodResult, Metric
from qlp.evaluation.panels import panels_of
from qlp.evaluation.text import (
    describe_protocol,
    findings,
    main_tables,
    precision_table,
    settings_table,
)
from qlp.report.evaluation_plots import plot_panels
from qlp.report.figures import save_figure
from qlp.report.pages import write_page
from qlp.report.tables import delimited, notebook_html

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TABLE_FORMATS = (".csv", ".tsv", ".tex", ".json")
# A saved table starts with these metrics. Users' scripts rely on the order of its columns.
_FIRST_METRICS = ("auc_pr", "auc_roc", "precision_at_k", "ndcg")


@dataclass(frozen=True, repr=False)
class Evaluation(Measurements):
    """Methods compared on the same held-out links.

    Attributes:
        source: Where the network came from.
        nodes: The number of nodes of the network.
        links: The number of its links. With given test links or a cut, those trained on.
        folds: The number of folds; 1 with given test links or a cut.
        seed: What decided the folds, the sample and the hold-outs of tuning.
        k: The rank of precision@k.
        test_links: The number of test links that count, over all folds.
        unreachable_links: How many of those have an end with no training link.
        unknown_links: How many given test links have an end that is not a node. They do not count.
        sampled_nodes: The number of start nodes in each fold if they were sampled; otherwise None.
        notes: What was sampled or left out, in sentences.
        methods: A result for each method, in the order asked.
        negatives: The number of given non-links, if test links were ranked against those alone.
        negatives_per_link: Whether each test link had non-links of its own.
        cut: The date from which links were test links, if there was a cut.
        per_node: The length of each node's own list, if those lists were judged.
        tested_nodes: With ``per_node``, the number of nodes that have a test link, over all folds.
        rounds: The number of rounds of tests that were replayed, if any.
        batch: The number of pairs that each of those rounds tested.
    """

    def to_dict(self) -> dict[str, Any]:
        """Everything, as the plain data that ``qlp evaluate --json`` prints."""
        return dict(json.loads(json.dumps({"best": self.best.method} | asdict(self))))

    def to_pandas(self) -> Any:
        """The table, as a pandas data frame with a row for each method."""
        return import_extra("pandas", "pandas").DataFrame(records_of(self))

    def save(self, path: PathLike) -> None:
        """Write the table as .csv, .tsv or .tex, or everything as .json.

        Args:
            path: The file to write. Its extension chooses the format.

        Raises:
            QlpError: If the extension is none of those, or the file cannot be written.
        """
        match check_table_path(path):
            case ".tex":
                text = "\n".join(table.to_latex() for table in main_tables(self))
            case ".json":
                text = json.dumps(self.to_dict(), indent=2) + "\n"
            case suffix:
                text = delimited(records_of(self), "," if suffix == ".csv" else "\t")
        write_text(path, text)

    def plot(
        self,
        path: PathLike | None = None,
        *,
        kind: Literal["all", "precision", "roc", "pr", "time", "per-node", "rounds"] = "all",
    ) -> "Figure":
        """Draw the curves of every method.

        Args:
            path: A .png, .svg or .pdf file in which to save the figure too.
            kind: "precision" for precision against rank, "roc", "pr" for precision against recall,
                "time" for quality against walk time, "per-node" for the measures per node against a
                node's degree, "rounds" for links found against tests spent, or "all".

        Returns:
            The Matplotlib figure.

        Raises:
            QlpError: If the kind is unknown, or this evaluation did not measure it.
        """
        figure = plot_panels([panel for panel, _ in panels_of(self, kind)])
        if path is not None:
            save_figure(figure, path)
        return figure

    def report(self, path: PathLike) -> None:
        """Write the tables and plots as one HTML page that needs no other file.

        Args:
            path: The file to write.
        """
        figures = [(plot_panels([panel]), text) for panel, text in panels_of(self, "all")]
        sections = [
            *main_tables(self),
            precision_table(self),
            {"title": "Curves", "figures": figures},
            settings_table(self),
        ]
        write_page(
            path,
            "evaluation.html",
            title=f"Link prediction methods on {Path(self.source).name}",
            lead=describe_protocol(self),
            findings=findings(self),
            sections=list(filter(None, sections)),
            notes=self.notes,
        )

    def __repr__(self) -> str:
        return "\n".join([*map(repr, main_tables(self)), *findings(self), *self.notes])

    def _repr_html_(self) -> str:
        return notebook_html(main_tables(self), [*findings(self), *self.notes])


def records_of(evaluation: Measurements) -> list[dict[str, object]]:
    """A flat row for each method. The columns depend on the options alone; cells may be None."""
    records = []
    for result in evaluation.methods:
        record: dict[str, object] = {"method": result.method}
        if (own := result.per_node) is not None:
            length = evaluation.per_node
            named = {"recall": own.recall, "ndcg": own.ndcg, "hit_rate": own.hit_rate}
            first = {f"{name}_at_{length}": metric for name, metric in named.items()}
            record |= _cells(first) | _comparison_cells(result, first)
        else:
            first = {name: getattr(result, name) for name in _FIRST_METRICS}
            record |= _cells(first) | {"k": evaluation.k} | _comparison_cells(result, first)
            assert result.mrr
            assert result.ogb_mrr
            hits = {f"hits_at_{rank}": metric for rank, metric in result.hits.items()}
            record |= _cells({"mrr": result.mrr, **hits, "ogb_mrr": result.ogb_mrr})
        if result.rounds is not None:
            record["tests"] = result.rounds.with_learning.x[-1]
            for name, curve in vars(result.rounds).items():
                record |= {f"found_{name}": curve.mean[-1], f"found_{name}_std": curve.std[-1]}
        records.append(record)
    return records


def _cells(metrics: dict[str, Metric]) -> dict[str, object]:
    cells: dict[str, object] = {}
    for name, metric in metrics.items():
        cells |= {name: metric.mean, f"{name}_std": metric.std}
    return cells


def _comparison_cells(result: MethodResult, metrics: dict[str, Metric]) -> dict[str, object]:
    versus = result.versus_best
    cells = {key: versus and getattr(versus, key) for key in ("difference", "p_value")}
    return {**cells, **{f"{name}_margin": metric.margin for name, metric in metrics.items()}}


def check_table_path(path: PathLike) -> str:
    """Check that a table can be written to the path, and return its extension."""
    suffix = Path(path).suffix.lower()
    if suffix not in _TABLE_FORMATS:
        raise QlpError(f"Cannot write {path}: the name must end in {', '.join(_TABLE_FORMATS)}.")
    check_writable(path)
    return suffix
