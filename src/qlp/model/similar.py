"""This module lists the other partners that a new node would have, given some of its links.

A method that is a function of a matrix walks from those links over the network as it is. Any other
method scores the network with the node added. Neither is tuned or trained again.
"""

from collections.abc import Hashable, Iterable
from itertools import count
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.engine.ranking.pairs import Pairs
from qlp.engine.running.execution import Execution
from qlp.engine.walks.new_node import NewNodeWalk
from qlp.engine.walks.spectral import MOST_TERMS, Formula
from qlp.errors import QlpError, check_count
from qlp.io.readers.tensors import as_scalar
from qlp.io.reading import counted
from qlp.model.links import LinkList
from qlp.model.predictor import Predictor
from qlp.model.query import Query
from qlp.network import Network, names_of
from qlp.network.building import with_links, with_nodes_at_end
from qlp.network.direction import doubled

# Preparing a walk costs more than walking, so each predictor's is kept for as long as it lives.
_WALKS: WeakKeyDictionary[Predictor, tuple[Formula, NewNodeWalk] | None] = WeakKeyDictionary()


def similar_nodes(
    predictor: Predictor, nodes: Iterable[Hashable] | Hashable, top: int, execution: Execution
) -> LinkList:
    """The best ``top`` further links of a new node that is linked to ``nodes``."""
    network, top = predictor.network, check_count("top", top)
    chosen = _positions(network, nodes)
    # Weights may be in any unit, so the new links get a usual one.
    weight = float(np.median(network.adjacency.data)) if network.weighted else 1.0
    grown, new = _with_new_node(network, chosen, weight), network.node_count
    top = min(top, new)

    if (prepared := _prepared_walk(predictor, execution)) is None:
        predictor.method.check(doubled(grown))
        query = Query(top, per_node=True, nodes=np.array([new]))
        pairs = Predictor(grown, predictor.method, predictor.seed).exact_pairs(query, execution)
    else:
        # The new node's links point to the chosen nodes, whose incoming copies come last.
        targets = predictor.layout.position[-new:]
        scores = _walk(*prepared, targets[chosen], np.full(len(chosen), weight))[targets]
        scores[chosen] = 0
        found = np.flatnonzero(scores)
        pairs = Pairs(np.full(len(found), new), found, scores[found]).best(top).ranked()

    notes = [f"These are the partners of a new node with {counted(len(chosen), 'link')}."]
    if predictor.uses_sequences:
        notes.append("The new node has no sequence, so sequences do not lift its scores.")
    if predictor.learning is not None:
        notes.append("The scores are the method's own, and take no account of the outcomes.")
    if len(pairs.scores) < top:
        notes.append(f"Nodes with any evidence under {predictor.method}: {len(pairs.scores):,}.")
    return LinkList(grown, pairs, str(predictor.method), notes)


def _positions(network: Network, nodes: Iterable[Hashable] | Hashable) -> Ints:
    """The sorted positions of some nodes of one side. A bare id is of the second side."""
    names = names_of(network)
    # A tuple may itself be a node, as on a grid.
    is_one = isinstance(nodes, str) or (isinstance(nodes, tuple) and nodes in network)
    listed = nodes if isinstance(nodes, Iterable) and not is_one else [nodes]
    given: list[Any] = [as_scalar(name) for name in listed]
    if not given:
        raise QlpError("Name at least one node, to which the new node is linked.")
    if not all(isinstance(name, Hashable) for name in given):
        raise QlpError("Give the nodes in one flat list, such as [50, 181].")
    chosen = np.unique([names.index(name, 1) for name in given])
    if network.sides is not None and len(set(sides := network.sides[chosen])) > 1:
        first, second = (network.nodes[chosen[sides == side][0]] for side in (False, True))
        raise QlpError(
            f"{first!r} and {second!r} are on different sides, so no node could be linked to both. "
            "Name nodes of one side."
        )
    return chosen


def _with_new_node(network: Network, partners: Ints, weight: float) -> Network:
    """The network with one more node in the last place, whose links are the most recent."""
    names, dates, size = names_of(network), network.dates, len(partners)
    side = network.sides is not None and not network.sides[partners[0]]
    offered = ("new" if number == 1 else f"new-{number}" for number in count(1))
    if names.has_side_prefixes:
        offered = (names.qualified(name, int(side)) for name in offered)
    name = next(name for name in offered if name not in network)
    return with_links(
        with_nodes_at_end(network, [name], [side]),
        np.column_stack([np.full(size, network.node_count), partners]),
        weights=np.full(size, weight) if network.weighted else None,
        times=None if dates is None else np.full(size, dates.times[-1]),
    )


def _prepared_walk(
    predictor: Predictor, execution: Execution
) -> tuple[Formula, NewNodeWalk] | None:
    """The method's formula and its walk, or None if it has no formula with a short series."""
    if predictor not in _WALKS:
        network, prepared = predictor.layout.network, None
        formula = predictor.method.moved_to(network, execution.runner).formula(network)
        if formula and formula.function.most_terms(formula.hamiltonian.radius) <= MOST_TERMS:
            prepared = formula, NewNodeWalk(formula)
        _WALKS[predictor] = prepared
    return _WALKS[predictor]


def _walk(formula: Formula, walk: NewNodeWalk, nodes: Ints, weights: Floats) -> Floats:
    """The new node's score with every node of the layout."""
    row = None if formula.low_rank is None else _folded_in(formula, nodes, weights)
    return walk.scores(nodes, weights, row)


def _folded_in(formula: Formula, nodes: Ints, weights: Floats) -> Floats:
    """The new node's row of the low-rank term's vectors, from the rows of its partners.

    The singular vectors of N = D^-½ A D^-½ obey u = N v / σ, which holds for a new row of N too.
    The term stores them times √k and both factors of each node, which are divided out here.
    """
    hamiltonian, network = formula.hamiltonian, formula.hamiltonian.network
    assert formula.low_rank is not None
    assert network.sides is not None
    vectors, values = formula.low_rank
    stored = (hamiltonian.factors * hamiltonian.outer_factors * network.degrees)[nodes]
    shares = np.divide(weights, stored, out=np.zeros(len(nodes)), where=stored > 0)
    exponent = hamiltonian.exponent_of(not network.sides[nodes[0]])
    outer = exponent / 2 if hamiltonian.outer_exponent is None else hamiltonian.outer_exponent
    # The term's weights are proportional to σ, and the largest σ of N is 1.
    singular_values = values / values[0]
    total = (shares[:, None] * vectors[nodes]).sum(axis=0)
    return np.asarray(float(weights.sum()) ** (outer - exponent) * total / singular_values)
