"""What a workbook has beyond the table: ranks, evidence, the links within a list, and settings."""

from typing import TYPE_CHECKING, Any

import numpy as np

from qlp.engine.ranking.pairs import Pairs
from qlp.io.writers.xlsx import Sheets
from qlp.model.intermediaries import short_paths_of, weighting_of
from qlp.network import Network
from qlp.spelling import flags, spell
from qlp.version import __version__

if TYPE_CHECKING:
    from qlp.model.predictions import Predictions

_MAIN_INTERMEDIARIES = 5


def evidence_columns(links: "Predictions") -> dict[str, list[Any]]:
    """Each row's rank, and the nodes on its paths: how many, and the main ones by name."""
    pairs, network = links._pairs, links.network
    counts, names = [0] * len(links), [""] * len(links)
    weighting = weighting_of(links._model.method, network)
    for place, paths in short_paths_of(weighting, pairs):
        inner = paths.intermediaries().tolist()
        counts[place] = len(inner)
        names[place] = ", ".join(_name(network, i) for i in inner[:_MAIN_INTERMEDIARIES])
    ranks = _ranks(pairs, links._selection.per_node)
    return {"rank": ranks, "intermediaries": counts, "main_intermediaries": names}


def further_sheets(links: "Predictions") -> Sheets:
    """The links among the nodes of a query, and all that it takes to get the same list again."""
    query = links._selection.nodes
    within = {} if query is None or len(query) < 2 else {"within the list": _within(links)}
    return within | {"settings": _settings(links)}


def _ranks(pairs: Pairs, per_node: bool) -> list[int]:
    """From 1, by falling score: in the whole list, or among the pairs of each source."""
    groups = pairs.sources if per_node else np.zeros_like(pairs.sources)
    order = np.lexsort((-pairs.scores, groups))
    ranks = np.empty(len(order), dtype=int)
    ranks[order] = 1 + np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return list(ranks.tolist())


def _name(network: Network, position: int) -> str:
    node, labels = str(network.nodes[position]), network.labels
    return labels.names.get(node, node) if labels and labels.shown else node


def _within(links: "Predictions") -> list[list[Any]]:
    network, query = links.network, links._selection.nodes
    assert query is not None
    known = network.links()
    known = known[np.isin(known, query).all(axis=1)].tolist()
    predicted = zip(*(a.tolist() for a in links._within(links._model.execution())), strict=True)
    rows = [(i, j, "known", None) for i, j in known]
    rows += [(i, j, "predicted", score) for i, j, score in predicted]
    width = 6 if network.labels and network.labels.shown else 4
    header = ["member", "with", "status", "score", "label of member", "label of other"]
    body = [
        [str(network.nodes[i]), str(network.nodes[j]), *rest, _name(network, i), _name(network, j)]
        for i, j, *rest in rows
    ]
    return [header[:width], *(row[:width] for row in body)]


def _settings(links: "Predictions") -> list[list[Any]]:
    network, selection, summary = links.network, links._selection, links.network.summary
    listing = "the given pairs" if selection.pairs is not None else f"the best {selection.count:,}"
    if selection.min_precision is not None and selection.pairs is None and not selection.per_node:
        listing = "the best"
    listing += (
        " partners of each node" if selection.per_node else " pairs" * (selection.pairs is None)
    )
    query = () if selection.nodes is None else selection.nodes.tolist()
    rows: list[list[Any]] = [
        ["setting", "value", "detail"],
        ["qlp version", __version__],
        ["network", summary.source, flags(summary.options)],
        ["nodes", network.node_count],
        ["links", network.link_count],
        ["model file", links._model.path],
        ["method", links.method],
        ["seed", links._model.seed],
        ["listed", listing, "within the list" * selection.within],
        ["minimum precision", selection.min_precision],
        ["missing share", selection.missing_share],
        *(["absent name", name, reason] for name, reason in selection.absent),
        *(["query node", _name(network, i), str(network.nodes[i])] for i in query),
        *(
            ["note", None, spell(note)]
            for note in (*summary.notes, *summary.warnings, *links.notes)
        ),
    ]
    return [row for row in rows if any(cell is not None for cell in row[1:])]
