"""Random networks of many kinds, which teach blend's prior what real ones are too few to teach.

Each kind takes a generator of random numbers, a number of nodes and a rough mean degree, draws its
own parameters, and gives rows of links.
"""

import networkx as nx
import numpy as np
from scipy.optimize import brentq
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist
from scipy.special import expit


def log_uniform(random, low, high):
    return np.exp(random.uniform(np.log(low), np.log(high)))


def drawn(random, odds, degree, two_sided):
    """Independent links, at log-odds that are shifted to give the mean degree."""
    allowed = np.ones(odds.shape, bool)
    if random.random() < two_sided:
        sides = random.permutation(len(odds)) < len(odds) * random.uniform(0.12, 0.5)
        allowed = sides[:, None] != sides
        if random.random() < 0.3:  # the smaller side also links within itself
            allowed |= sides[:, None] & sides & (random.random(odds.shape) < random.random())
    allowed = np.triu(allowed, 1)
    wanted, odds = min(degree * len(odds) / 2, 0.45 * allowed.sum()), odds[allowed]
    shift = brentq(lambda shift: expit(odds + shift).sum() - wanted, -900, 900, xtol=0.01)
    return np.argwhere(allowed)[random.random(len(odds)) < expit(odds + shift)]


def popularity(random, size):
    own = random.exponential(size=size) if random.random() < 0.5 else random.normal(size=size)
    return random.uniform(0.1, 1.5) * (own[:, None] + own)


def blocks(random, size, degree):
    """Groups with an affinity for each other group."""
    count = random.integers(2, max(4, size // 8))
    affinity = random.normal(size=(count, count)) * random.uniform(0.2, 2.5)
    affinity = affinity + affinity.T + np.eye(count) * random.choice([0, 3, 6])
    group = random.integers(count, size=size)
    return drawn(random, affinity[group][:, group] + popularity(random, size), degree, 0.25)


def space(random, size, degree):
    """Near nodes and popular ones link."""
    places = random.random((size, random.integers(1, 4)))
    nearness = -places.shape[1] * np.log(cdist(places, places) + 1e-3)
    odds = random.uniform(1.3, 5) * (0.6 * popularity(random, size) + nearness)
    return drawn(random, odds, degree, 0.25)


def traits(random, size, degree):
    """Each of a few hidden traits attracts its like, or its opposite."""
    own = random.normal(size=(size, random.integers(1, 7)))
    odds = (own * random.choice([-1, 1], own.shape[1])) @ own.T / own.shape[1] ** 0.5
    odds = random.uniform(0.5, 3.5) * odds + 1.5 * popularity(random, size)
    return drawn(random, odds, degree, 0.6)


def niches(random, size, degree):
    """Each node links to a range of smaller ones (Williams and Martinez 2000)."""
    place = random.random(size)
    width = place * random.beta(1, max(1, size / degree - 1), size)
    centre = random.uniform(width / 2, place)
    return np.argwhere(np.abs(place - centre[:, None]) < width[:, None] / 2)


def memberships(random, size, mean):
    """Endless teams of nodes that are near each other, some of which join many."""
    places = random.random((size, 2))
    keenness, reach = random.pareto(random.uniform(1.5, 5), size) + 1, random.uniform(0, 3)
    while True:
        far = np.linalg.norm(places - random.random(2), axis=1) * reach * size**0.5
        count = min(size // 3, 2 + random.poisson(mean * random.exponential()))
        yield np.argsort(far - np.log(keenness) - random.gumbel(size=size))[:count].tolist()


def cliques(random, size, degree):
    """All members of a team link to each other."""
    links, teams = set(), memberships(random, size, random.uniform(0.25, degree / 2))
    for _ in range(4 * size):
        team = next(teams)
        links |= {(one, other) for one in team for other in team if one < other}
        if len(links) > size * degree / 2:
            break
    return np.array(sorted(links))


def teams(random, size, degree):
    """Each team is a node, which links to its members."""
    count = int(size * random.uniform(0.12, 0.6))
    members = memberships(random, size - count, max(0.1, size * degree / 3 / count - 2))
    return np.array([(team, count + one) for team in range(count) for one in next(members)])


def copying(random, size, degree):
    """A new node copies some links of an old one, and perhaps links to it."""
    around = [{1, 2}, {0, 2}, {0, 1}]
    copied, to_parent = random.uniform(0.2, 0.8), random.choice([0, 0.2, 0.8])
    more = random.uniform(0, degree / 3)
    while (new := len(around)) < size:
        parent = random.integers(new)
        own = {one for one in sorted(around[parent]) if random.random() < copied}
        own |= {parent} if random.random() < to_parent else set()
        own |= set(random.integers(new, size=random.poisson(more)))
        own = set(random.permutation(sorted(own))[: int(4 * degree)].tolist())
        if own:
            around.append(own)
            for one in own:
                around[one].add(new)
    return np.array([(node, one) for node in range(size) for one in sorted(around[node])])


def growth(random, size, degree):
    """A new node links to popular or recent nodes, and then to their neighbours."""
    around = [[1], [0]]
    closing, power = random.choice([0, 0.3, 0.6, 0.9]), random.uniform(0, 1.3)
    memory, fixed = log_uniform(random, 5, 5 * size), random.random() < 0.4
    degrees = np.ones(size)
    for new in range(2, size):
        appeal = np.cumsum(degrees[:new] ** power * np.exp((np.arange(new) - new) / memory))
        own = []
        for _ in range(round(degree / 2) if fixed else random.geometric(min(1, 2 / degree))):
            if own and random.random() < closing:
                nearby = around[own[random.integers(len(own))]]
                own.append(nearby[random.integers(len(nearby))])
            else:
                own.append(int(np.searchsorted(appeal, random.random() * appeal[-1])))
        around.append(sorted(set(own)))
        for one in around[new]:
            around[one].append(new)
            degrees[[one, new]] += 1
    return np.array([(node, one) for node in range(size) for one in around[node]])


def streets(random, size, degree):
    """A spanning tree of a plane mesh or grid, and some more of its links."""
    if random.random() < 0.5:
        side = int(size**0.5)
        mesh = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, size // side))
        lengths = random.random(mesh.size())
    else:
        places = random.random((size, 2))
        corners = Delaunay(places).simplices.tolist()
        mesh = nx.Graph((one[side - 1], one[side]) for one in corners for side in range(3))
        ends = np.array(mesh.edges)
        lengths = np.linalg.norm(places[ends[:, 0]] - places[ends[:, 1]], axis=1)
        lengths *= random.lognormal(0, random.random(), len(ends))
    nx.set_edge_attributes(mesh, dict(zip(mesh.edges, lengths, strict=True)), "weight")
    short = np.array(mesh.edges)[lengths < np.quantile(lengths, random.uniform(0.4, 0.95))]
    return np.concatenate([np.array(nx.minimum_spanning_tree(mesh).edges), short])


def modules(random, size, degree):
    """Copies of a few small parts, wired to the next copy, to shared nodes, and at random."""
    parts, links, shared = [], [], random.integers(1, 3 + size // 15)
    for _ in range(random.integers(1, 6)):
        count = random.integers(3, 13)
        wires = [(node, random.integers(node)) for node in range(1, count)]
        wires += random.integers(count, size=(random.poisson(count * degree / 12), 2)).tolist()
        parts.append((count, np.array(wires), random.integers(count, size=(3, 2))))
    start = before = shared
    while start < size:
        count, wires, ports = parts[random.integers(len(parts))]
        links += (wires + start).tolist()
        links.append((start + ports[0, 0], before + ports[0, 1]))
        links += [(start + port, random.integers(shared)) for port in ports[1, : 1 + count % 2]]
        links += [(start + port, random.integers(start)) for port in ports[2, : count % 3]]
        start, before = start + count, start
    return np.array(links)


KINDS = (blocks, space, traits, niches, cliques, teams, copying, growth, streets, modules)


def made_up(seed):
    """The links of one network. Some are two laid over each other, and some are seen in part."""
    random = np.random.default_rng([seed, 1])
    size = int(log_uniform(random, 30, 2000 if random.random() < 0.25 else 400))
    degree = log_uniform(random, 2.5, min(30, size / 3, 16_000 / size))
    links = KINDS[seed % len(KINDS)](random, size, degree)
    if random.random() < 0.3:
        other = random.choice(KINDS)(random, size, max(2.5, degree * random.uniform(0.2, 0.7)))
        other = random.permutation(other.max() + 1)[other]
        links = np.concatenate([links, other[random.random(len(other)) < random.uniform(0.2, 1)]])
    links = np.unique(np.sort(links[links[:, 0] != links[:, 1]]), axis=0)
    if random.random() < 0.4:  # as in a screen, some nodes' links are harder to see
        sight = random.beta(random.uniform(1.5, 8), 1, links.max() + 1)
        links = links[random.random(len(links)) < sight[links].prod(axis=1)]
    return links
