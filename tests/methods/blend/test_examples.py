"""The training set that hold-outs give."""

from itertools import islice

import networkx as nx
import numpy as np
import pytest

import qlp
from qlp.engine.running.execution import Execution
from qlp.methods.blend.examples import dated_splits, random_splits, training_set_of
from qlp.methods.blend.feature_table import FeatureFlags
from qlp.network.building import build_network

NETWORK = qlp.read_network(nx.les_miserables_graph())


def test_the_sample_of_examples_stands_for_all_pairs():
    splits, random = list(islice(random_splits(NETWORK, 0), 10)), np.random.default_rng(0)
    listed = training_set_of(splits, FeatureFlags.of(NETWORK), random, Execution()).listed
    assert listed.hidden.sum() == NETWORK.link_count
    assert len(listed.hidden) < 3 * NETWORK.candidate_count
    whole = np.exp(listed.offsets[~listed.hidden]).sum()
    assert whole == pytest.approx(10 * NETWORK.candidate_count, rel=0.1)


@pytest.mark.parametrize(("last_year", "by_date"), [(0, False), (100, True)])
def test_one_date_for_all_links_is_as_none(last_year, by_date):
    links = np.random.default_rng(0).permutation(NETWORK.links())
    times = 1.0 * (np.arange(len(links)) >= len(links) - last_year)
    dated = build_network(range(77), *links.T, times=times)
    assert bool(list(dated_splits(dated))) == by_date


def test_the_first_hold_outs_by_date_look_ahead_over_three_horizons():
    links = np.random.default_rng(0).permutation(NETWORK.links())
    dated = build_network(range(77), *links.T, times=1.0 * np.arange(len(links)))
    shares = [split.training.link_count / len(links) for split in dated_splits(dated)]
    assert shares[:4] == pytest.approx([0.9, 0.75, 0.5, 0.8], abs=0.01)
