"""What ``predict`` returns."""

from typing import TYPE_CHECKING, Any

from qlp.atomic import PathLike, check_writable, write_text
from qlp.engine.ranking.links import LinkList
from qlp.engine.ranking.pairs import Pairs
from qlp.engine.running.execution import Execution
from qlp.io.write import check_output, is_workbook, write_links
from qlp.io.writers.xlsx import check_length
from qlp.model.predictor import Predictor, Ranking
from qlp.model.query import Query

if TYPE_CHECKING:
    from qlp.model.page import Page

# The pairs within a list that the page and the workbook add to any result.
_MOST_MEMBERS, _MOST_WITHIN = 500, 1_000


class Predictions(LinkList):
    """Predicted links: a sequence of ``(source, target, score)``.

    Attributes:
        network: The network that was read.
        method: The method with all its parameters, as text that can be given again.
        probabilities: If asked for, an array with each link's chance of being true; otherwise
            None. Tables and files then have a ``probability`` column.
        tuning: What was tried and how well it did; None if nothing was tuned.
        absent: The names of a ``node_list`` that gave no node.
        notes: What was chosen or left out, in sentences.
    """

    def __init__(
        self, model: Predictor, selection: Query, ranking: Ranking, threads: int | None
    ) -> None:
        pairs, probabilities, notes = ranking
        super().__init__(model.network, pairs, str(model.method), (*model.notes, *notes))
        self.probabilities = probabilities
        self.tuning = model.tuning
        self.absent = tuple(name for name, _ in selection.absent)
        self._model = model
        self._selection = selection
        self._pairs_within: Pairs | None = None

    def _columns(self, rows: slice) -> dict[str, list[Any]]:
        if self.probabilities is None:
            return super()._columns(rows)
        return super()._columns(rows) | {"probability": self.probabilities[rows].tolist()}

    def save(self, path: PathLike, *, surroundings: bool = False) -> None:
        """Write a table (.tsv, .csv, .json, .parquet), a workbook (.xlsx) or a graph.

        A workbook adds ranks, intermediaries and the settings. A graph (.graphml, .cx2, .sif) has
        the whole network; with ``surroundings``, only the listed pairs, the known partners of
        the nodes that were asked about, and the known links among all those.
        """
        from qlp.model.workbook import evidence_columns, further_sheets

        check_output(path, surroundings)
        columns, query, sheets = self.to_dict(), self._selection.nodes, None
        if is_workbook(path):
            check_length(len(self))
            columns, sheets = columns | evidence_columns(self), further_sheets(self)
        write_links(
            columns, path, self.network, query=query, surroundings=surroundings, sheets=sheets
        )

    def report(self, path: PathLike, *, threads: int | None = None, progress: bool = False) -> None:
        """Write one HTML page that needs no other file, on which to explore the list.

        It has probabilities if the list or the model has them, or the network is small.
        """
        check_writable(path)
        write_text(path, self.view(threads=threads, progress=progress).html)

    def view(self, *, threads: int | None = None, progress: bool = False) -> "Page":
        """The page of :meth:`report`, for a notebook to show inline."""
        from qlp.model.page import make_page

        return make_page(self, Execution.of(None, threads=threads, progress=progress))

    def _repr_html_(self) -> str:
        from qlp.model.page import make_page

        # The table is for notebooks that show no frames, as on the web.
        page = make_page(self, Execution(), preview=True)
        return super()._repr_html_() + page._repr_html_()

    def _within(self, execution: Execution) -> Pairs:
        """The best pairs among the nodes that were asked about, unless those are very many."""
        nodes = self._selection.nodes
        if self._pairs_within is None and nodes is not None and 1 < len(nodes) <= _MOST_MEMBERS:
            among = Query(_MOST_WITHIN, nodes=nodes, within=True)
            model = self._model
            self._pairs_within = model.rank(among, execution).pairs
        return Pairs.join([]) if self._pairs_within is None else self._pairs_within
