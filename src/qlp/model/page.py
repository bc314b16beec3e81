"""The page of a prediction: how much it holds, and the scoring that this takes."""

from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from qlp.arrays import Ints
from qlp.engine.ranking.pairs import Pairs
from qlp.engine.running.execution import Execution
from qlp.model.intermediaries import weighting_of
from qlp.model.page_data import PagePairs, page_data
from qlp.model.partners import is_explorable
from qlp.model.predictor import PARTNERS
from qlp.model.query import DEFAULT_MISSING_SHARE
from qlp.model.suggestion import explain_command
from qlp.report.pages import render_page
from qlp.spelling import spell
from qlp.validation.tuning import LEAST_LINKS

if TYPE_CHECKING:
    from qlp.model.predictions import Predictions

# The listed pairs on a page with the whole network, with a part of it, and in a cell's output.
_WHOLE_ROWS, _PARTIAL_ROWS, _PREVIEW_ROWS = 50_000, 2_000, 200
# Up to this many links, scoring every pair and calibrating are quick enough to do unasked.
_FEW_LINKS = 5_000
# A partial page explores this many nodes, or fewer where each costs more, but all of the query.
_MOST_EXPLORED, _EXPLORED_LINKS, _LARGEST_QUERY = 100, 12_000_000, 500


@dataclass(frozen=True, repr=False)
class Page:
    """A page that a notebook shows in a frame, where its script can reach nothing else."""

    html: str

    def _repr_html_(self) -> str:
        return (
            f'<iframe srcdoc="{escape(self.html)}" sandbox="allow-scripts allow-downloads" '
            'title="Predicted links" style="width: 100%; height: 780px; border: 0"></iframe>'
        )

    def __repr__(self) -> str:
        return "<A page of predicted links, for a notebook to show>"


def make_page(links: "Predictions", execution: Execution, *, preview: bool = False) -> Page:
    """A preview must be instant, so on all but a small network it scores nothing more."""
    model, selection, network = links._model, links._selection, links.network
    is_small = network.link_count <= _FEW_LINKS
    is_whole = is_explorable(network) and (is_small or not preview)
    most = _PREVIEW_ROWS if preview else _WHOLE_ROWS if is_whole else _PARTIAL_ROWS
    order = np.argsort(-links._pairs.scores, kind="stable")[:most]
    listed = links._pairs.take(order)
    explored: Ints
    if is_whole:
        explored, partners = np.arange(network.node_count), model.all_partners(execution)
    else:
        explored = np.empty(0, dtype=int) if preview else _explored(links, listed)
        unlisted = np.setdiff1d(explored, _fully_listed(links, len(order)))
        partners = model.partners(unlisted, execution)
    within = links._within(execution) if is_whole or not preview else Pairs.join([])
    found = PagePairs(listed, partners, explored, within)

    chances, notes, probabilities = links.probabilities, links.notes, None
    share = selection.missing_share or DEFAULT_MISSING_SHARE
    is_cheap = is_small and not preview and network.link_count >= LEAST_LINKS
    if chances is None and (model.stored_calibrations or is_cheap):
        calibration = model.calibration(selection.is_top, execution)
        chances = calibration.probabilities(links._pairs.scores, share)
        notes += (calibration.note(share),)
    if chances is not None:
        beyond = np.append(partners.scores, within.scores)
        # Where the top list has a calibration of its own, a second is too dear for a page.
        general = model.calibrations.get("general")
        others = general.probabilities(beyond, share) if general else np.full(len(beyond), np.nan)
        probabilities = np.append(chances[order], others)

    if selection.approximate and len(partners.scores) + len(within.scores):
        notes += ("On this page, the pairs that are not in the ranked list have exact scores.",)

    weighting = weighting_of(model.method, network)
    data = page_data(network, selection, found, probabilities, weighting, is_whole=is_whole)
    summary = network.summary
    html = render_page(
        "prediction.html",
        name=Path(summary.source).name,
        network=network,
        method=str(model.method),
        data=data | {"explain": explain_command(model), "method": str(model.method)},
        listed=len(links),
        is_whole=is_whole,
        preview=preview,
        explored=len(explored),
        absent=selection.absent,
        expected=None if chances is None else float(chances.sum()),
        can_calibrate=network.link_count >= LEAST_LINKS,
        notes=[spell(note) for note in (*summary.notes, *summary.warnings, *notes)],
    )
    return Page(html)


def _fully_listed(links: "Predictions", held: int) -> Ints:
    """The nodes whose best partners the page has from the list."""
    asked = links._selection
    is_deep = asked.per_node and asked.count >= PARTNERS and held == len(links)
    if asked.nodes is None or not is_deep or asked.within or asked.min_precision is not None:
        return np.empty(0, dtype=int)
    return asked.nodes


def _explored(links: "Predictions", listed: Pairs) -> Ints:
    """The query, and then the nodes of the best pairs."""
    network, query = links.network, links._selection.nodes
    ends = np.column_stack(listed[:2]).ravel()
    query = ends[:0] if query is None else query[:_LARGEST_QUERY]
    count = len(query) + min(_MOST_EXPLORED, _EXPLORED_LINKS // network.link_count)
    return np.sort(np.array(list(dict.fromkeys([*query, *ends]))[:count], dtype=int))
