"""Which pairs the shortlist holds."""

import networkx as nx
import numpy as np
import pytest
import reference

import qlp
from qlp.engine.running.execution import Execution
from qlp.methods.blend import shortlist
from qlp.methods.blend.feature_table import FeatureFlags
from qlp.methods.blend.shortlist import shortlist_of

NETWORK = qlp.read_network(nx.les_miserables_graph())
ADJACENCY = reference.dense(NETWORK)
RADIUS = qlp.Walk("odd").hamiltonian(NETWORK).radius


@pytest.mark.parametrize(("local", "odd_phase"), [(False, 3), (True, 3), (False, 8), (False, 17)])
def test_the_shortlist_holds_each_nodes_best_partners_and_not_everything(
    local, odd_phase, monkeypatch
):
    monkeypatch.setattr(shortlist, "_LEAST_PICKS", 1)
    pairs, candidates = (
        shortlist_of(
            NETWORK,
            [],
            [],
            FeatureFlags.of(NETWORK)._replace(
                local=local, dense=odd_phase > 3, long_odd_walk=odd_phase > 8
            ),
            Execution(),
        ),
        reference.candidates(NETWORK),
    )
    mask = np.zeros_like(candidates)
    mask[pairs] = mask.T[pairs] = True
    assert not mask[~candidates].any()
    assert mask.sum() < 0.8 * candidates.sum()
    for parity, phase in (("even", 2), ("odd", odd_phase)):
        scores = reference.walk_scores(ADJACENCY, parity, phase / RADIUS) * candidates
        assert mask[scores > 1.2 * np.sort(scores, axis=1)[:, -9:-8]].all()


def test_the_leaves_of_a_hub_do_not_flood_the_shortlist():
    star = qlp.read_network(nx.star_graph(1000))
    assert len(shortlist_of(star, [], [], FeatureFlags.of(star), Execution()).first) < 20 * 1000


@pytest.mark.parametrize(("share", "local"), [(0.2, False), (0.002, True)])
def test_a_dense_network_keeps_exact_walks_where_a_sparse_one_does_not(share, local, monkeypatch):
    monkeypatch.setattr("qlp.methods.blend.feature_table._MOST_EXACT_WORK", 1000)
    flags = FeatureFlags.of(qlp.read_network(nx.fast_gnp_random_graph(500, share, seed=0)))
    assert (flags.local, flags.dense) == (local, not local)
