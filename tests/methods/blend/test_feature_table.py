"""The table of features: what a network must have, and what a ranker may be given."""

import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import qlp
from qlp.engine.running.execution import Execution
from qlp.methods.blend.extractor import final_extractor
from qlp.methods.blend.feature_table import (
    FeatureFlags,
    Presence,
    feature_table,
    in_table_order,
)
from qlp.methods.blend.prior import shipped_prior
from qlp.network.building import build_network
from qlp.network.direction import doubled
from qlp.network.features import Features

NETWORK = qlp.read_network(nx.les_miserables_graph())
PRIOR = shipped_prior().listed
RANDOM = np.random.default_rng(0)


def with_features(network, columns):
    table = RANDOM.normal(size=(77, columns)).astype(np.float32)
    return replace(network, features=Features(table, np.arange(77)))


def test_every_declared_feature_is_computed_for_some_network():
    dated = build_network(range(77), *NETWORK.links().T, times=RANDOM.random(254))
    networks = [
        with_features(dated, 8),
        qlp.read_network(nx.les_miserables_graph(), weighted=True),
        doubled(build_network(range(77), *NETWORK.links().T, directed=True)),
    ]
    computed = set()
    for network, long in zip(networks, (True, False, True), strict=True):
        extractor = final_extractor(network, FeatureFlags(False, long, False, long), Execution())
        names = [*extractor.inputs(slice(1)).names, *extractor.summaries.names.tolist()]
        computed |= {name.removesuffix(", major").removesuffix(", minor") for name in names}
    assert computed == {one.name for part in feature_table().values() for one in part.values()}


@pytest.mark.parametrize("flags", list(itertools.product([False, True], repeat=3)), ids=str)
def test_the_prior_can_read_a_network_under_any_flags(flags):
    local, long, lo = flags
    network = with_features(NETWORK, 2)
    extractor = final_extractor(network, FeatureFlags(local, long, False, lo), Execution())
    inputs = extractor.inputs(slice(None))
    assert ("quantum walks: odd 18" in inputs.names) == (not local)
    assert "node features: axis 2, major" not in inputs.names
    assert np.ptp(PRIOR.log_odds(inputs)) > 4


def test_a_missing_or_undeclared_or_undue_feature_is_an_error():
    table = feature_table()["network"]
    due = {name: 0 for name, feature in table.items() if feature.presence == Presence.ALWAYS}
    found = in_table_order("network", dict(reversed(due.items())), {Presence.ALWAYS})
    assert list(found) == [f"the whole network: {name}" for name in due]
    with pytest.raises(qlp.QlpError, match="did not compute 'the whole network: mean of"):
        in_table_order("network", due, {Presence.ALWAYS, Presence.EXACT})
    with pytest.raises(qlp.QlpError, match="no network feature named 'girth'"):
        in_table_order("network", due | {"girth": 0}, {Presence.ALWAYS})
    with pytest.raises(qlp.QlpError, match="should not have"):
        in_table_order("network", due | {"mean of squares": 0}, {Presence.ALWAYS})


def test_a_ranker_refuses_inputs_that_differ_in_an_undeclared_way():
    without_ra = [name for name in PRIOR.names if name != "paths of length 2: ra"]
    with pytest.raises(qlp.QlpError, match="needs the feature 'paths of length 2: ra'"):
        PRIOR.aligned_to(without_ra)
    with pytest.raises(qlp.QlpError, match="no weights for the feature 'paths of length 2: ra'"):
        PRIOR.with_inputs(without_ra).aligned_to(PRIOR.names)
    with pytest.raises(qlp.QlpError, match="no feature named 'luck'"):
        PRIOR.aligned_to([*PRIOR.names, "luck"])
