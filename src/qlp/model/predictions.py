"""The result of ``predict``: a list of links that can be saved as a table, a graph or a page."""

from typing import Any

from qlp.atomic import PathLike, check_writable, write_text
from qlp.engine.running.execution import Execution
from qlp.io.write import check_output, is_workbook, write_links
from qlp.io.writers.xlsx import check_length
from qlp.model.links import LinkList
from qlp.model.predictor import Predictor, Ranking
from qlp.model.query import Query
from qlp.model.reporting import Reporter
from qlp.report.prediction_page import Page, prediction_page
from qlp.report.workbook import evidence_columns, further_sheets


class Predictions(LinkList):
    """Predicted links: a sequence of ``(source, target, score)``. Get one from :func:`predict`.

    Attributes:
        network: The network that was read.
        method: The method with all its parameters, as text that can be given again.
        probabilities: If asked for, an array with each link's chance of being true; otherwise
            None. Tables and files then have a ``probability`` column.
        tuning: What was tried and how well it did; None if nothing was tuned.
        absent: The names of a ``node_list`` that matched no node.
        notes: What was chosen or left out, in sentences.
    """

    def __init__(
        self, predictor: Predictor, query: Query, ranking: Ranking, threads: int | None
    ) -> None:
        notes = (*predictor.notes, *ranking.notes)
        super().__init__(predictor.network, ranking.pairs, str(predictor.method), notes)
        self.probabilities = ranking.probabilities
        self.tuning = predictor.tuning
        self.absent = tuple(name for name, _ in query.absent)
        self._reporter = Reporter(predictor, query, ranking)
        self._threads = threads

    def save(self, path: PathLike, *, surroundings: bool = False) -> None:
        """Write the links to a file, in the format that its extension names.

        Args:
            path: A table (.tsv, .csv, .json, .parquet), a workbook (.xlsx) or a graph (.graphml,
                .cx2, .sif). A workbook adds ranks, intermediaries, degrees, the settings, and an
                empty column for results. A graph holds the whole network too.
            surroundings: In a graph, hold only the listed pairs, the known partners of the nodes
                that were asked about, and the known links among all those.

        Raises:
            QlpError: If the extension is unknown, or the file cannot be written.
        """
        check_output(path, surroundings)
        reporter, columns, sheets = self._reporter, self._table(), None
        if is_workbook(path):
            check_length(len(self))
            record = reporter.record(self._execution())
            columns |= evidence_columns(record, reporter.intermediaries())
            sheets = further_sheets(record)
        query = reporter.query.nodes
        write_links(
            columns, path, self.network, query=query, surroundings=surroundings, sheets=sheets
        )

    def report(self, path: PathLike, *, threads: int | None = None, progress: bool = False) -> None:
        """Write one HTML page, which needs no other file, on which to explore the list.

        The page has probabilities if the list or the model has them, or if the network is small.

        Args:
            path: The file to write.
            threads: How many threads to use to find each node's best partners. The default is
                what the prediction used.
            progress: Show progress bars and estimates on standard error.

        Raises:
            QlpError: If the file cannot be written.
        """
        check_writable(path)
        write_text(path, self.view(threads=threads, progress=progress).html)

    def view(self, *, threads: int | None = None, progress: bool = False) -> Page:
        """Make the page of :meth:`report`, for a notebook to show.

        Args:
            threads: How many threads to use to find each node's best partners. The default is
                what the prediction used.
            progress: Show progress bars and estimates on standard error.

        Returns:
            An object that a notebook shows as the page. Its ``html`` is the page's text.
        """
        return prediction_page(self._reporter.page_record(self._execution(threads, progress)))

    def _execution(self, threads: int | None = None, progress: bool = False) -> Execution:
        threads = self._threads if threads is None else threads
        return self._reporter.predictor.execution(threads=threads, progress=progress)

    def _columns(self, rows: slice) -> dict[str, Any]:
        if self.probabilities is None:
            return super()._columns(rows)
        return super()._columns(rows) | {"probability": self.probabilities[rows]}

    def _repr_html_(self) -> str:
        # The table comes first, for notebook viewers that show no frames.
        preview = prediction_page(self._reporter.page_record(self._execution(), preview=True))
        return super()._repr_html_() + preview.frame()
