"""Direction, dates and features survive every change to a network."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import sparse

from qlp.engine.running.fingerprints import fingerprint
from qlp.network import are_candidates, build_network, without_links
from qlp.network.direction import doubled, pair_positions, undoubled
from qlp.network.extras import extra_arrays, with_extra_arrays
from qlp.network.features import Features
from qlp.network.graph import reordered
from qlp.network.history import before, decayed, first_seen, last_seen, link_times

NODES = list("fcadbe")
node = st.integers(0, len(NODES) - 1)
ROWS = st.lists(st.tuples(node, node, st.integers(0, 9), st.integers(1, 4)), min_size=1)
quick = settings(max_examples=40, derandomize=True, deadline=None)


def build(rows, directed, **options):
    assume(any(u != v for u, v, *_ in rows))
    sources, targets, times, weights = np.array(rows).T
    features = Features(
        np.arange(10, dtype=np.float32).reshape(5, 2), np.array([4, 3, 2, 1, 0, -1])
    )
    options = {"times": times * 1.0, "weights": weights * 1.0, "features": features} | options
    return build_network(NODES, sources, targets, directed=directed, **options)


def by_name(network, matrix):
    entries = matrix.tocoo()
    ends = zip(entries.row, entries.col, entries.data, strict=True)
    return {(network.nodes[i], network.nodes[j]): value for i, j, value in ends}


def expected(rows, directed, choose, field):
    found = {}
    for row in rows:
        u, v = NODES[row[0]], NODES[row[1]]
        for pair in [(u, v), (v, u)][: 2 - directed] if u != v else []:
            found[pair] = choose(found.get(pair, row[field]), row[field])
    return found


def check(network, rows, directed):
    assert by_name(network, first_seen(network)) == expected(rows, directed, min, 2)
    assert by_name(network, last_seen(network)) == expected(rows, directed, max, 2)
    assert by_name(network, network.adjacency) == expected(rows, directed, max, 3)
    vectors = dict(zip(network.nodes, network.features.matrix().tolist(), strict=True))
    assert (vectors["f"], vectors["b"], vectors["e"]) == ([8, 9], [0, 1], [0, 0])


@quick
@given(ROWS, st.booleans(), st.randoms(), st.integers(0, 10))
def test_sightings_follow_their_links(rows, directed, random, time):
    network = build(rows, directed)
    check(network, rows, directed)
    assert fingerprint(build(random.sample(rows, len(rows)), directed)) == fingerprint(network)

    both = doubled(network)
    moved = reordered(both, np.array(random.sample(range(both.node_count), both.node_count)))
    check(undoubled(moved), rows, directed)
    check(undoubled(before(moved, time)), [row for row in rows if row[2] < time], directed)

    gone = tuple(NODES.index(both.nodes[end]) for end in both.links()[0])
    rest = [row for row in rows if gone not in [row[:2], row[1::-1]][: 2 - directed]]
    check(undoubled(without_links(both, both.links()[:1])), rest, directed)
    check(without_links(network, network.links()[:1]), rest, directed)

    links, times = link_times(both)
    first = expected(rows, directed, min, 2)
    assert times.tolist() == [first[both.nodes[i], both.nodes[j]] for i, j in links]


@quick
@given(ROWS, st.booleans())
def test_a_doubled_network_has_the_links_and_candidates_of_the_directed_one(rows, loops):
    network = build(rows, directed=True, keep_self_loops=loops)
    both = doubled(network)
    arcs = {(NODES[u], NODES[v]) for u, v, *_ in rows if u != v}
    pairs = [(u, v) for u in NODES for v in NODES]
    wanted = [u != v and (u, v) not in arcs for u, v in pairs]
    for each in (network, both, reordered(both, np.arange(12)[::-1])):
        assert (each.link_count, each.candidate_count) == (len(arcs), sum(wanted))
        assert are_candidates(each, pair_positions(each, pairs)).tolist() == wanted
    assert [(both.nodes[i], both.nodes[j]) for i, j in both.links()] == sorted(arcs)
    assert fingerprint(undoubled(both)) == fingerprint(network)


def test_a_weight_halves_in_each_half_life_and_never_reaches_zero():
    rows = [(0, 1, 0, 1), (0, 1, 994, 1), (1, 2, 1000, 3), (2, 3, -1e9, 1)]
    network = build_network(
        NODES, *np.array(rows, int).T[:2], times=np.array(rows)[:, 2], weights=np.array(rows)[:, 3]
    )
    weights = by_name(network, decayed(network, 2).adjacency)
    assert (weights["f", "c"], weights["c", "a"]) == (1 / 8, 3)
    assert 0 < weights["a", "d"] < 1e-9


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_each_extra_changes_the_fingerprint_and_comes_back_from_arrays(form):
    ends = np.array([0, 1]), np.array([1, 2])
    features = Features(form(np.eye(6, dtype=np.float32)), np.arange(6))
    options = [{}, {"directed": True}, {"times": np.array([1.0, 2])}, {"features": features}]
    networks = [build_network(NODES, *ends, **each) for each in options]
    assert extra_arrays(networks[0]) == {}
    assert len({fingerprint(each) for each in [*networks, doubled(networks[1])]}) == 5
    for network in networks:
        bare = with_extra_arrays(network, {})
        assert fingerprint(with_extra_arrays(bare, extra_arrays(network))) == fingerprint(network)
