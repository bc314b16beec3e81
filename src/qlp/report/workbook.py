"""What the workbook of a prediction adds to its table: further columns, and further sheets."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qlp.arrays import Ints, places_in_groups
from qlp.io.writers.cells import Names
from qlp.io.writers.xlsx import Sheets
from qlp.network import Network, shown_labels
from qlp.network.sides import end_headings, first_side_first, given_ids
from qlp.report.record import PredictionRecord, ScoredPairs
from qlp.spelling import flags, spell
from qlp.version import __version__

# A judgement: as many names as can be read at a glance in one cell.
MAIN_INTERMEDIARIES = 5


class Intermediaries(NamedTuple):
    """How many nodes lie on a pair's short paths, and the positions of the main ones."""

    total: int
    main: list[int]


def evidence_columns(
    record: PredictionRecord, intermediaries: Sequence[Intermediaries]
) -> dict[str, Any]:
    """The columns that follow the table's own, given the intermediaries of each listed pair."""
    network, listed, degrees = record.network, record.listed, record.degrees()
    ends = first_side_first(network, listed.sources, listed.targets)
    return {
        "rank": _ranks(listed, record.per_node),
        "intermediaries": [row.total for row in intermediaries],
        "main_intermediaries": [
            ", ".join(_name(network, node) for node in row.main) for row in intermediaries
        ],
        **{
            f"{heading}_degree": degrees[end]
            for heading, end in zip(end_headings(network), ends, strict=True)
        },
        # The user fills this in, and gives the workbook to `learn`.
        "result": Names([""], np.zeros_like(listed.sources)),
    }


def further_sheets(record: PredictionRecord) -> Sheets:
    """The links among the query's nodes, earlier tests, and the settings that give the list."""
    sheets = {}
    if record.query_nodes is not None and len(record.query_nodes) > 1:
        sheets["within the list"] = _links_within(record)
    if len(record.tests.pairs):
        sheets["tested"] = _tests(record)
    return sheets | {"settings": _settings(record)}


def _ranks(pairs: ScoredPairs, per_node: bool) -> list[int]:
    """Each pair's rank from 1, in the whole list or among the pairs of its source."""
    groups = pairs.sources if per_node else np.zeros_like(pairs.sources)
    order = np.lexsort((-pairs.scores, groups))
    ranks = np.empty(len(order), dtype=int)
    ranks[order] = 1 + places_in_groups(groups[order])
    return list(ranks.tolist())


def _name(network: Network, position: int) -> str:
    node = str(network.nodes[position])
    return (shown_labels(network) or {}).get(node, node)


def _pair_rows(
    network: Network, pairs: Ints, headings: Sequence[str], columns: dict[str, list[Any]]
) -> list[list[Any]]:
    """A sheet of pairs: two ids, the given columns, and two labels if they were asked for.

    ``headings`` are those of the ids and of the labels, unless the sides have names.
    """
    if sides := network.side_names:
        headings = [*sides, *(f"{side}_label" for side in sides)]
    ends = first_side_first(network, pairs[:, 0], pairs[:, 1])
    ids = [list(map(str, given_ids(network, end))) for end in ends]
    table = [*zip(headings[:2], ids, strict=True), *columns.items()]
    if (labels := shown_labels(network)) is not None:
        for heading, end, own in zip(headings[2:], ends, ids, strict=True):
            nodes = (str(network.nodes[i]) for i in end.tolist())
            table.append((heading, list(map(labels.get, nodes, own))))
    return [list(row) for row in zip(*([heading, *cells] for heading, cells in table), strict=True)]


def _links_within(record: PredictionRecord) -> list[list[Any]]:
    assert record.query_nodes is not None
    known, predicted = record.network.links(), record.pairs_within
    known = known[np.isin(known, record.query_nodes).all(axis=1)]
    return _pair_rows(
        record.network,
        np.concatenate([known, np.column_stack(predicted[:2])]),
        ["member", "with", "label of member", "label of other"],
        {
            "status": ["known"] * len(known) + ["predicted"] * len(predicted.scores),
            "score": [None] * len(known) + predicted.scores.tolist(),
        },
    )


def _tests(record: PredictionRecord) -> list[list[Any]]:
    tests = record.tests
    outcomes = ["yes" if one else "no" for one in tests.confirmed.tolist()]
    # These headings are not those of the list. So `learn` does not count the outcomes a second
    # time, and the list stays the one sheet that is read as pairs.
    columns: dict[str, list[Any]] = {"was confirmed": outcomes, "round": tests.rounds.tolist()}
    headings = ["tested", "with", "label of tested", "label of other"]
    return _pair_rows(record.network, tests.pairs, headings, columns)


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
        *(["learned", None, spell(sentence)] for sentence in record.learned),
        *(["note", None, note] for note in record.all_notes()),
    ]
    return [row for row in rows if any(cell is not None for cell in row[1:])]
