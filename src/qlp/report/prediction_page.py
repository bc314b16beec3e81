"""The interactive page of a prediction: one HTML file, whose script draws from embedded data."""

import shlex
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.io.provenance import OBJECT
from qlp.io.writers.cells import finite_or_none
from qlp.network import Network
from qlp.network.graph import link_keys
from qlp.report.pages import render_page
from qlp.report.record import PageRecord, PredictionRecord
from qlp.spelling import flags, spell

# These limits are judgements, which keep the page to a few megabytes. The first two apply where
# it holds only a part of the network. The last is needed because STRING has millions of aliases.
_MOST_KNOWN_PARTNERS = 5_000
_MOST_LINKS = 100_000
_MOST_SYNONYMS = 100_000
# A judgement too: a page with a part of the network holds this many paths of each pair.
PATHS_PER_PAIR = 10


@dataclass(frozen=True, repr=False)
class Page:
    """A page that a notebook shows in a frame, where its script can reach nothing else."""

    html: str

    def _repr_html_(self) -> str:
        return self.frame()

    def frame(self) -> str:
        """The page as an ``<iframe>``."""
        return (
            f'<iframe srcdoc="{escape(self.html)}" sandbox="allow-scripts allow-downloads" '
            'title="Predicted links" style="width: 100%; height: 780px; border: 0"></iframe>'
        )

    def __repr__(self) -> str:
        return "<A page of predicted links, for a notebook to show>"


def prediction_page(record: PageRecord) -> Page:
    """Render the page."""
    prediction = record.prediction
    html = render_page(
        "prediction.html",
        name=Path(prediction.network.summary.source).name,
        network=prediction.network,
        method=prediction.method,
        data=_script_data(record),
        listed=len(prediction.listed.scores),
        is_whole=record.held_paths is None,
        preview=record.is_preview,
        explored=len(record.explored),
        absent=prediction.absent,
        expected=record.expected_links,
        can_calibrate=record.can_calibrate,
        notes=prediction.all_notes(),
        tests=len(prediction.tests.pairs),
        confirmed=int(prediction.tests.confirmed.sum()),
        learned=list(map(spell, prediction.learned)),
        model_file=prediction.model_file and shlex.quote(prediction.model_file),
    )
    return Page(html)


def _script_data(record: PageRecord) -> dict[str, Any]:
    """The data that the page's script reads. It numbers nodes by their place in ``ids``."""
    prediction, pairs, factors = record.prediction, record.pairs, record.path_factors
    network, held = prediction.network, record.held_paths
    query = np.empty(0, dtype=int) if prediction.query_nodes is None else prediction.query_nodes
    nodes: Ints
    if held is None:
        nodes, links = np.arange(network.node_count), network.links()
    else:
        ends = np.union1d(pairs.sources, pairs.targets)
        nodes, links = _surroundings(network, ends, np.union1d(query, record.explored), held.links)
    number = np.full(network.node_count, -1)
    number[nodes] = np.arange(len(nodes))

    latest = slice(len(prediction.tests.pairs) - len(record.tested), None)
    probabilities = totals = None
    if held is not None:
        totals = [(two, three, float(f"{total:.6g}")) for two, three, total in held.totals]
    if record.probabilities is not None:
        probabilities = list(map(finite_or_none, record.probabilities.tolist()))
    data = _names(network, nodes) | {
        "directed": network.directed,
        "sides": network.side_names,
        "degrees": prediction.degrees()[nodes].tolist(),
        "links": {
            "sources": number[links[:, 0]].tolist(),
            "targets": number[links[:, 1]].tolist(),
            "weights": _link_weights(factors.network, links),
        },
        "pairs": {
            "sources": number[pairs.sources].tolist(),
            "targets": number[pairs.targets].tolist(),
            "scores": list(map(finite_or_none, _rounded(pairs.scores))),
            "probabilities": probabilities,
        },
        "listed": record.listed.tolist(),
        "tests": {
            "pairs": record.tested.tolist(),
            "confirmed": prediction.tests.confirmed[latest].astype(int).tolist(),
            "rounds": prediction.tests.rounds[latest].tolist(),
        },
        "partners": {int(number[node]): best for node, best in record.partners.items()},
        "query": number[query].tolist(),
        "hasWithin": prediction.within or len(prediction.pairs_within.scores) > 0,
        "mode": "within" if prediction.within else "partners",
        "paths": {
            "byLength": factors.by_length,
            "areShares": factors.are_shares,
            "nearWeights": _rounded(factors.near[nodes]),
            "farWeights": _rounded(factors.far[nodes]) if network.directed else None,
            "totals": totals,
            "held": PATHS_PER_PAIR,
        },
        "explain": _explain_command(prediction),
        "method": prediction.method,
    }
    # Self-loops are not drawn, but paths pass along them.
    if (loops := factors.network.adjacency.diagonal()[nodes]).any():
        data["loops"] = _rounded(loops)
    return data


def _names(network: Network, nodes: Ints) -> dict[str, Any]:
    """The ids of the nodes, with the labels and synonyms by which the page can search for them."""
    ids = [str(network.nodes[i]) for i in nodes.tolist()]
    if (labels := network.labels) is None:
        return {"ids": ids, "labels": None, "synonyms": {}}
    synonyms = {i: labels.synonyms[node] for i, node in enumerate(ids) if node in labels.synonyms}
    if sum(map(len, synonyms.values())) > _MOST_SYNONYMS:
        synonyms = {i: names[: _MOST_SYNONYMS // len(ids)] for i, names in synonyms.items()}
    names = [labels.names.get(node, "") for node in ids]
    return {"ids": ids, "labels": names if any(names) else None, "synonyms": synonyms}


def _surroundings(
    network: Network, ends: Ints, explored: Ints, on_paths: Ints
) -> tuple[Ints, Ints]:
    """The nodes and the links of a page that holds only a part of the network.

    The nodes are the ends of the pairs, the explored nodes with their known partners, and the nodes
    on the strongest paths. The links are those among these nodes.
    """
    size, adjacency = network.node_count, network.adjacency
    known = adjacency[explored].indices
    if network.directed:
        known = np.append(known, adjacency[:, explored].tocoo().row)
    # If there are too many known partners, keep those that the most explored nodes share.
    known, shared = np.unique(known, return_counts=True)
    known = known[np.argsort(-shared, kind="stable")[:_MOST_KNOWN_PARTNERS]]
    nodes = np.unique(np.concatenate([ends, explored, on_paths.ravel(), known]))
    among = adjacency[nodes][:, nodes].tocoo()
    links = np.column_stack([nodes[among.row], nodes[among.col]])
    links = links[links[:, 0] != links[:, 1] if network.directed else links[:, 0] < links[:, 1]]
    if len(links) > _MOST_LINKS:
        # Keep the links on the strongest paths, and then those whose ends matter most.
        priority = np.zeros(size, dtype=np.int8)
        priority[ends], priority[explored] = 1, 2
        keys, path_keys = (
            link_keys(rows[:, 0], rows[:, 1], size, network.directed) for rows in (links, on_paths)
        )
        is_needed = np.isin(keys, path_keys)
        order = np.lexsort((-priority[links].max(axis=1), -priority[links].min(axis=1), ~is_needed))
        links = links[np.sort(order[: max(_MOST_LINKS, is_needed.sum())])]
    return nodes, links


def _link_weights(network: Network, links: Ints) -> list[float] | None:
    if not network.weighted or not len(links):
        return None
    return _rounded(network.adjacency[links[:, 0], links[:, 1]])


def _rounded(values: Floats) -> list[float]:
    """The values to six digits, which halves the room that they take."""
    return [float(f"{value:.6g}") for value in values.tolist()]


def _explain_command(prediction: PredictionRecord) -> str | None:
    """The shell command that explains a pair with the same scores, less the pair's two names.

    There is none if the network, an option or the model was an object in the user's program.
    """
    source, options = prediction.model_file, {}
    if source is None:
        summary = prediction.network.summary
        source = summary.source
        if not (source.startswith("example:") or Path(source).is_file()):
            return None
        options = {"method": prediction.method, **summary.options}
        if prediction.seed:
            options["seed"] = prediction.seed
        if OBJECT in options.values() or prediction.is_own_method or len(prediction.tests.pairs):
            return None
    # After "--", a node's name that starts with a dash is not taken for an option.
    return " ".join(filter(None, ["qlp explain", flags(options), "--", shlex.quote(source)]))
