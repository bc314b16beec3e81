"""What the workbook of a prediction adds to its table: ranks, intermediaries and further sheets."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qlp.io.writers.xlsx import Sheets
from qlp.network import Network
from qlp.report.record import PredictionRecord, ScoredPairs
from qlp.spelling import flags
from qlp.version import __version__

# A judgement: as many names as can be read at a glance in one cell.
MAIN_INTERMEDIARIES = 5


class Intermediaries(NamedTuple):
    """How many nodes lie on a pair's short paths, and the positions of the main ones."""

    total: int
    main: list[int]


def evidence_columns(
    record: PredictionRecord, intermediaries: Sequence[Intermediaries]
) -> dict[str, list[Any]]:
    """The columns that follow the table's own, given the intermediaries of each listed pair."""
    return {
        "rank": _ranks(record.listed, record.per_node),
        "intermediaries": [row.total for row in intermediaries],
        "main_intermediaries": [
            ", ".join(_name(record.network, node) for node in row.main) for row in intermediaries
        ],
    }


def further_sheets(record: PredictionRecord) -> Sheets:
    """The links among the query's nodes, and the settings that give the same list again."""
    sheets = {}
    if record.query_nodes is not None and len(record.query_nodes) > 1:
        sheets["within the list"] = _links_within(record)
    return sheets | {"settings": _settings(record)}


def _ranks(pairs: ScoredPairs, per_node: bool) -> list[int]:
    """Each pair's rank from 1, in the whole list or among the pairs of its source."""
    groups = pairs.sources if per_node else np.zeros_like(pairs.sources)
    order = np.lexsort((-pairs.scores, groups))
    ranks = np.empty(len(order), dtype=int)
    ranks[order] = 1 + np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return list(ranks.tolist())


def _name(network: Network, position: int) -> str:
    node, labels = str(network.nodes[position]), network.labels
    return labels.names.get(node, node) if labels and labels.shown else node


def _links_within(record: PredictionRecord) -> list[list[Any]]:
    network = record.network
    assert record.query_nodes is not None
    known = network.links()
    known = known[np.isin(known, record.query_nodes).all(axis=1)].tolist()
    predicted = zip(*(array.tolist() for array in record.pairs_within), strict=True)
    rows = [(i, j, "known", None) for i, j in known]
    rows += [(i, j, "predicted", score) for i, j, score in predicted]
    width = 6 if network.labels and network.labels.shown else 4
    header = ["member", "with", "status", "score", "label of member", "label of other"]
    body = [
        [str(network.nodes[i]), str(network.nodes[j]), *rest, _name(network, i), _name(network, j)]
        for i, j, *rest in rows
    ]
    return [header[:width], *(row[:width] for row in body)]


def _what_is_listed(record: PredictionRecord) -> str:
    if record.pairs_were_given:
        return "the given pairs"
    if record.per_node:
        return f"the best {record.count:,} partners of each node"
    return f"the best {record.count:,} pairs" if record.min_precision is None else "the best pairs"


def _settings(record: PredictionRecord) -> list[list[Any]]:
    network, summary = record.network, record.network.summary
    query = () if record.query_nodes is None else record.query_nodes.tolist()
    rows: list[list[Any]] = [
        ["setting", "value", "detail"],
        ["qlp version", __version__],
        ["network", summary.source, flags(summary.options)],
        ["nodes", network.node_count],
        ["links", network.link_count],
        ["model file", record.model_file],
        ["method", record.method],
        ["seed", record.seed],
        ["listed", _what_is_listed(record), "within the list" if record.within else ""],
        ["minimum precision", record.min_precision],
        ["missing share", record.missing_share],
        *(["absent name", name, reason] for name, reason in record.absent),
        *(["query node", _name(network, i), str(network.nodes[i])] for i in query),
        *(["note", None, note] for note in record.all_notes()),
    ]
    return [row for row in rows if any(cell is not None for cell in row[1:])]
