"""Plain, dense versions of every score, which share no code with the package."""

import itertools

import networkx as nx
import numpy as np
import scipy.linalg
from hypothesis import strategies as st

import qlp


def dense(network):
    return network.adjacency.toarray()


def hamiltonian(adjacency, normalised=True):
    degrees = adjacency.sum(axis=1)
    factors = np.where(degrees > 0, degrees, 1) ** (-0.25 if normalised else 0)
    return factors[:, None] * adjacency * factors


def amplitudes(adjacency, parity, time, normalised=True):
    evolution = scipy.linalg.expm(1j * time * hamiltonian(adjacency, normalised))
    return evolution.real if parity == "even" else evolution.imag


def walk_scores(adjacency, parity, time, normalised=True):
    degrees = adjacency.sum(axis=1)
    weights = np.outer(degrees, degrees) ** 0.25 if normalised else 1
    return weights * amplitudes(adjacency, parity, time, normalised) ** 2


def candidates(network):
    """A symmetric mask of the pairs that may be predicted."""
    mask = (dense(network) == 0) & ~np.eye(network.node_count, dtype=bool)
    return mask if network.sides is None else mask & (network.sides[:, None] != network.sides)


def all_scores(network, method):
    """What `predict` gives every candidate, as a symmetric matrix."""
    scores = np.zeros((network.node_count,) * 2)
    for source, target, score in qlp.predict(network, method, top=network.node_count**2):
        i, j = network.index(source), network.index(target)
        scores[i, j] = scores[j, i] = score
    return scores


def with_lone_nodes(graph, count=3):
    return nx.disjoint_union(graph, nx.empty_graph(count))


AWKWARD = {
    "star": nx.star_graph(40),
    "clique": with_lone_nodes(nx.complete_graph(35), 1),
    "bipartite": nx.bipartite.random_graph(20, 30, 0.2, seed=1),
    "disconnected": nx.disjoint_union(nx.cycle_graph(12), nx.barbell_graph(6, 3)),
    "lone nodes": with_lone_nodes(nx.karate_club_graph()),
    "path": nx.path_graph(70),
}


@st.composite
def graphs(draw, most_nodes=14):
    """Small graphs with a link and a gap."""
    size = draw(st.integers(3, most_nodes))
    pairs = list(itertools.combinations(range(size), 2))
    links = draw(st.sets(st.sampled_from(pairs), min_size=1, max_size=len(pairs) - 1))
    graph = nx.empty_graph(size)
    graph.add_edges_from(links)
    return graph
