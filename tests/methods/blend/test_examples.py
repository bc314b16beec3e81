"""The training set that hold-outs give."""

import networkx as nx
import numpy as np
import pytest

import qlp
from qlp.engine.running.execution import Execution
from qlp.methods.blend.examples import training_set_of
from qlp.network.building import build_network

NETWORK = qlp.read_network(nx.les_miserables_graph())


def test_the_sample_of_examples_stands_for_all_pairs():
    listed = training_set_of(NETWORK, 0, Execution(), 10).listed
    assert listed.hidden.sum() == NETWORK.link_count
    assert len(listed.hidden) < 3 * NETWORK.candidate_count
    whole = np.exp(listed.offsets[~listed.hidden]).sum()
    assert whole == pytest.approx(10 * NETWORK.candidate_count, rel=0.1)


@pytest.mark.parametrize(("last_year", "by_date"), [(0, False), (100, True)])
def test_one_date_for_all_links_is_as_none(last_year, by_date):
    links = np.random.default_rng(0).permutation(NETWORK.links())
    times = 1.0 * (np.arange(len(links)) >= len(links) - last_year)
    dated = build_network(range(77), *links.T, times=times)
    assert training_set_of(dated, 0, Execution(), 2).by_date == by_date
