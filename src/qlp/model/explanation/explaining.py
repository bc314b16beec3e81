"""Explaining one pair under a model."""

from dataclasses import replace

import numpy as np

from qlp.engine.ranking.lookup import score_pairs
from qlp.engine.running.execution import Execution
from qlp.errors import QlpError
from qlp.methods.walk import Walk
from qlp.model.explanation.amplitudes import scores_over_time
from qlp.model.explanation.evidence import evidence_for
from qlp.model.explanation.ranks import rank_of
from qlp.model.explanation.result import Explanation
from qlp.model.predictor import Predictor
from qlp.network import Network, without_links
from qlp.network.direction import doubled
from qlp.report.explanation_plots import TimeCurve


def explain_pair(
    model: Predictor, first: int, second: int, exact_rank: bool, execution: Execution
) -> Explanation:
    """For two positions that are a candidate."""
    ends = first, second
    network, more = without_link(model.network, *ends)
    if more:
        model = replace(model, network=network, notes=(*model.notes, *more))
    method, layout, scorer = model.method, model.layout, model.scorer(execution)
    source, target = ends[0], ends[1] + layout.target_offset
    score = float(score_pairs(scorer, layout, np.array([[source, target]]), execution)[0, 0])
    rank = rank_of(score, scorer, layout, model.seed, execution, exact=exact_rank)
    notes = model.notes
    if not rank.exact:
        notes += ("The rank is estimated from a sample of nodes. `exact_rank=True` counts it.",)
    curve = None
    if isinstance(method, Walk):
        hamiltonian = method.hamiltonian(doubled(network))
        wave = method.wave(hamiltonian)
        times, scores = scores_over_time(hamiltonian, wave, source, target)
        curve = TimeCurve(times.tolist(), scores.tolist(), wave.time, score)
    evidence = evidence_for(network, method, *ends, score, execution)
    labels = network.labels.names if network.labels and network.labels.shown else None
    return Explanation(evidence, str(method), rank, network.candidate_count, curve, notes, labels)


def without_link(network: Network, first: int, second: int) -> tuple[Network, list[str]]:
    """The network in which the pair is a candidate, and a note if that is not the given one."""
    names = f"{network.nodes[first]!r} and {network.nodes[second]!r}"
    if first == second:
        raise QlpError(f"Both ends are {network.nodes[first]!r}. Name two different nodes.")
    if network.sides is not None and network.sides[first] == network.sides[second]:
        raise QlpError(
            f"{names} are on the same side of the bipartite network, so no link can join them. "
            "Name one node of each side."
        )
    if not network.adjacency[first, second]:
        return network, []
    if network.link_count == 1:
        raise QlpError(f"{names} have the network's only link, so nothing is left to explain it.")
    note = f"{names} are already linked. They are explained as if that link were missing."
    return without_links(network, np.array([[first, second]])), [note]
