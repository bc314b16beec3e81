"""This module moves a fitted method, and all that it has learned, to a network that has grown."""

from dataclasses import replace

import numpy as np

from qlp.arrays import Ints, keys_of
from qlp.engine.running.execution import Execution
from qlp.model.learning.learned import Learned
from qlp.model.outcomes import Outcomes
from qlp.model.predictor import Predictor
from qlp.network import Network, are_candidates, names_of, require_candidates
from qlp.network.direction import doubled
from qlp.network.layout import Layout

_NOTE = "The network has grown since the method was fitted."


def updated(predictor: Predictor, network: Network, execution: Execution) -> Predictor:
    """The predictor for a network that has all the nodes of its own, and more links.

    Calibrations and stored partners describe the old scores, and are left behind.
    """
    require_candidates(network)
    predictor.method.check(doubled(network))
    layout = Layout.of(network)
    method = predictor.method.moved_to(layout.network, execution.runner)
    # A parameter can be out of range on the new network, which is better known before saving.
    method.formula(layout.network)
    moved = replace(
        predictor,
        network=network,
        method=method,
        notes=tuple(dict.fromkeys([*predictor.notes, _NOTE])),
        path=None,
        stored_calibrations={},
        stored_partners=None,
        outcomes=Outcomes(),
        learning=None,
    )
    if predictor.learning is None:
        return moved
    position = names_of(network).find_all(predictor.network.nodes)
    start = moved.before_outcomes(predictor.learning.prior, execution)
    start = _with_earlier_strengths(start, predictor.learning, position)
    outcomes = replace(predictor.outcomes, pairs=position[predictor.outcomes.pairs])
    return replace(moved, learning=start).with_outcomes(outcomes, execution)


def _with_earlier_strengths(start: Learned, earlier: Learned, position: Ints) -> Learned:
    """Keep the strengths that tested pairs had before they became links.

    Confirmed pairs are often added to the network. Their own links would inflate their scores, and
    to leave them out would be to learn from the refuted pairs alone.
    """
    layout = start.layout
    if layout.target_offset:
        position = np.concatenate([position, position + layout.target_offset])
    tested = np.sort(layout.position[position[earlier.layout.original[earlier.tested]]], axis=1)
    linked = np.flatnonzero(~are_candidates(layout.network, tested))
    linked = linked[np.argsort(keys_of(tested[linked]))]
    strengths, weights = earlier.strengths[linked], np.zeros(len(linked))
    return replace(start, tested=tested[linked], strengths=strengths, weights=weights)
