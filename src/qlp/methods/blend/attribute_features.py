"""These features come from what a network has besides links: weights, dates, direction, features.

Each such attribute gives derived networks to walk on, and more features of nodes and pairs. The
prior knows none of them, so a ranker learns their worth from the hold-outs of the user's network.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
import scipy  # SciPy loads its slow parts on first use.
from scipy import sparse

from qlp.arrays import Bools, Floats, Ints
from qlp.methods.blend.embeddings import Embedding
from qlp.network import Network
from qlp.network.features import Features
from qlp.network.graph import canonical, mirror_of

# Age is the share of all sightings that came later, so neither the unit of time nor idle periods
# matter. These half-lives run from the latest burst of activity to the long-term trend.
_HALF_LIVES = (0.004, 0.025, 0.15)
# An old sighting stops fading after this many half-lives, so that its link still has a weight.
_MOST_HALVINGS = 16
# All pairs of the most active nodes join the shortlist. These bound their number, for each link of
# the network and in all.
_ACTIVE_PAIRS_PER_LINK, _MOST_ACTIVE_NODES = 2, 1000
# Each node is joined to this many of its most similar nodes, by links too weak to drown real ones.
_JOINED_NODES, _JOIN_WEIGHT = 5, 0.15
# Each node is shortlisted with this many of its most similar nodes.
_SHORTLISTED_NODES = 12
# Node features are also compared after this many rounds of averaging over the neighbours.
_SMOOTHING_STEPS = (1, 3, 8)
# Node features are cut to this many principal components, of which the first few are inputs
# themselves. More would keep more detail, and take more memory and more examples.
_COMPONENTS, _INPUT_COMPONENTS = 128, 6
# These bound the time and the memory of the search for similar nodes: the pairs of vectors that
# are compared in all, and at a time.
_MOST_COMPARISONS, _COMPARISONS_AT_ONCE = 4e8, 4e6

_components_cache: WeakKeyDictionary[Features, Floats] = WeakKeyDictionary()


@dataclass
class AttributeFeatures:
    """What the attributes of a network add, under the short names of the features.

    Attributes:
        networks: Weighted networks on the same nodes, to walk on.
        nodes: A value for each node.
        embeddings: Vectors whose cosines score pairs.
        scorers: Functions that score pairs.
        picks: Rows of pairs that join the shortlist if they are candidates.
    """

    networks: dict[str, Network] = field(default_factory=dict)
    nodes: dict[str, Floats] = field(default_factory=dict)
    embeddings: dict[str, Embedding] = field(default_factory=dict)
    scorers: dict[str, Callable[[Ints, Ints], Floats]] = field(default_factory=dict)
    picks: list[Ints] = field(default_factory=list)

    @classmethod
    def of(cls, network: Network, plain: Network) -> "AttributeFeatures":
        """Describe what ``network`` has beyond ``plain``, which is its bare links."""
        found = cls()
        if network.weighted:
            found._add_weights(network, plain)
        if network.dates is not None:
            found._add_dates(network.dates.ends, network.dates.times, plain)
        if (mirror := mirror_of(network)) is not None:
            found._add_direction(mirror, plain)
        if network.features is not None:
            found._add_node_features(network.features, plain)
        return found

    def _add_weights(self, network: Network, plain: Network) -> None:
        weights = canonical(network.adjacency.multiply(plain.adjacency))
        # Weights may have any unit and range, so their logarithms are standardised.
        logs = np.log(weights.data)
        weights.data = np.exp(np.clip((logs - logs.mean()) / (logs.std() + 1e-9), -3, 3))
        self.networks["weighted"] = _with_links(plain, weights)
        strengths = weights.sum(axis=1) + 0.5
        self.nodes["strength"] = np.log(strengths) / 1.5
        self.nodes["mean"] = np.log(strengths / (plain.degrees + 0.5))

    def _add_dates(self, ends: Ints, times: Floats, plain: Network) -> None:
        size = plain.node_count
        ages = 1 - np.searchsorted(times, times, side="right") / len(times)
        count = min(_MOST_ACTIVE_NODES, int((2 * _ACTIVE_PAIRS_PER_LINK * plain.link_count) ** 0.5))
        for half_life in _HALF_LIVES:
            weights = np.exp2(-np.minimum(ages / half_life, _MOST_HALVINGS))
            recent = sparse.csr_array((weights, tuple(ends.T)), shape=(size, size))
            # The square root keeps one busy link from outweighing several quiet ones.
            recent = sparse.csr_array((recent + recent.T).multiply(plain.adjacency)).sqrt()
            activity, name = recent.sum(axis=1), f"half-life {half_life}"
            self.nodes[f"{name}, activity"] = np.log(activity + 0.01) / 2
            self.scorers[f"{name}, joint activity"] = partial(_product, activity)
            active = np.argsort(-activity, kind="stable")[:count]
            self.picks.append(active[np.column_stack(np.triu_indices(len(active), 1))])
            if half_life != _HALF_LIVES[0]:
                self.networks[name] = _with_links(plain, recent)
        newest, oldest = np.ones(size), np.zeros(size)
        for nodes in ends.T:
            np.minimum.at(newest, nodes, ages)
            np.maximum.at(oldest, nodes, ages)
        self.nodes["last seen"] = np.log(newest + 0.002) / 2
        self.nodes["first seen"] = np.log(oldest + 0.002) / 2

    def _add_direction(self, mirror: Ints, plain: Network) -> None:
        size = plain.node_count
        reverse = canonical(plain.adjacency[mirror][:, mirror])
        # Linking the outgoing and incoming copies of each node lets a walk go on along u → w → v.
        copies = sparse.csr_array((np.ones(size), (np.arange(size), mirror)), shape=(size, size))
        self.networks["onward"] = _with_links(plain, plain.adjacency + 2 * copies)
        self.networks["either way"] = _with_links(plain, plain.adjacency + reverse + 2 * copies)
        reciprocated = plain.adjacency.multiply(reverse).sum(axis=1)
        self.nodes["degree the other way"] = np.log(plain.degrees[mirror] + 0.5) / 1.5
        self.nodes["links returned"] = 3 * reciprocated / (plain.degrees + 1)
        self.nodes["links answered"] = 3 * reciprocated / (plain.degrees[mirror] + 1)
        self.scorers["reverse link"] = partial(_entries, reverse)
        self.picks.append(np.column_stack(sparse.triu(reverse).nonzero()))

    def _add_node_features(self, features: Features, plain: Network) -> None:
        vectors, shape = principal_components(features), plain.adjacency.shape
        similar = most_similar(vectors, _JOINED_NODES)
        joins = sparse.csr_array((np.full(len(similar), _JOIN_WEIGHT), tuple(similar.T)), shape)
        joined = canonical(plain.adjacency + joins + joins.T)
        # Similar nodes may be on the same side, so this network has no sides.
        self.networks["joined"] = Network(plain.nodes, joined, weighted=True)
        self.embeddings["similarity"] = Embedding.of_cosines(vectors)
        shares = (1 + plain.degrees[:, None]).astype(np.float32) ** -0.5
        adjacency, smooth = plain.adjacency.astype(np.float32), vectors
        for step in range(1, _SMOOTHING_STEPS[-1] + 1):
            smooth = shares * (adjacency @ (shares * smooth) + shares * smooth)
            if step in _SMOOTHING_STEPS:
                self.embeddings[f"similarity after {step} steps"] = Embedding.of_cosines(smooth)
        for name in ("similarity", "similarity after 1 steps"):
            directions = self.embeddings[name].vectors
            self.picks.append(most_similar(directions, _SHORTLISTED_NODES, plain.sides))
        # Links may also join dissimilar nodes, which a ranker can learn only from the components.
        leading = vectors[:, :_INPUT_COMPONENTS]
        leading = leading / (leading.std(axis=0) + 1e-9)
        self.nodes |= {f"axis {place}": axis for place, axis in enumerate(leading.T)}
        self.nodes["known"] = 1.0 * features.known


def _with_links(plain: Network, adjacency: sparse.csr_array) -> Network:
    return Network(plain.nodes, canonical(adjacency), weighted=True, sides=plain.sides)


def _product(values: Floats, first: Ints, second: Ints) -> Floats:
    return values[first] * values[second]


def _entries(matrix: sparse.csr_array, first: Ints, second: Ints) -> Floats:
    return np.asarray(matrix[first, second]) if len(first) else np.zeros(0)


def principal_components(features: Features) -> Floats:
    """The leading principal components of each node's features, or zeros for a node without any."""
    if features not in _components_cache:  # Every hold-out asks for the same ones.
        known = np.flatnonzero(features.known)
        components = _randomised_pca(features.matrix()[known])
        vectors = np.zeros((len(features.rows), components.shape[1]), np.float32)
        vectors[known] = components
        _components_cache[features] = vectors
    return _components_cache[features]


def _randomised_pca(table: Floats | sparse.csr_array) -> Floats:
    count, width = table.shape
    table = table / max(float(abs(table).max()), 1e-30)  # This keeps squares from overflowing.
    if table.min() >= 0 and (present := np.asarray((table > 0).sum(axis=0))).mean() < count / 4:
        # A sparse table without negative values holds counts of words or tags, and gets TF-IDF.
        table = sparse.csr_array(table) @ sparse.diags_array(np.log((1 + count) / (1 + present)))
        table = sparse.diags_array((table.power(2).sum(axis=1) + 1e-20) ** -0.5) @ table
    # The mean is taken away within each product, since the centred table would be dense.
    mean = np.asarray(table.mean(axis=0))
    basis = np.random.default_rng(0).standard_normal((width, min(width, count, _COMPONENTS + 16)))
    for _ in range(3):
        scores = table @ basis - mean @ basis
        basis = table.T @ scores - np.outer(mean, scores.sum(axis=0))
        basis = scipy.linalg.qr(basis, mode="economic")[0]
    scores = table @ basis - mean @ basis
    return np.asarray(scores @ np.linalg.eigh(scores.T @ scores)[1][:, ::-1][:, :_COMPONENTS])


def most_similar(vectors: Floats, count: int, sides: Bools | None = None) -> Ints:
    """Pair each node with its ``count`` nearest by cosine, on the other side if there are sides.

    Where comparing all pairs would take too long, nodes are compared within groups of similar ones.
    """
    lengths = np.linalg.norm(vectors, axis=1)
    known = np.flatnonzero(lengths > 0)
    directions = vectors / np.maximum(lengths, 1e-20)[:, None]
    # Without sides, each node counts as a side of its own, which rules out only the node itself.
    side_of = np.arange(len(vectors)) if sides is None else sides
    found = [np.empty((0, 2), np.int64)]
    for group in _groups(directions, known, int(_MOST_COMPARISONS / max(1, len(known))), 0):
        kept, others = min(count, len(group) - 1), directions[group].T
        if kept <= 0:
            continue
        for chunk in np.array_split(group, 1 + int(len(group) ** 2 / _COMPARISONS_AT_ONCE)):
            cosines = directions[chunk] @ others
            cosines[side_of[chunk, None] == side_of[group]] = -1
            best = np.argpartition(-cosines, kept - 1, axis=1)[:, :kept]
            alike = np.take_along_axis(cosines, best, axis=1) > 0
            found.append(np.column_stack([chunk[alike.nonzero()[0]], group[best[alike]]]))
    return np.concatenate(found)


def _groups(directions: Floats, nodes: Ints, most: int, depth: int) -> list[Ints]:
    """Split the nodes into the leaves of a k-d tree on the leading components."""
    if len(nodes) <= max(most, 64):
        return [nodes]
    order = np.argsort(directions[nodes, depth % directions.shape[1]], kind="stable")
    halves = np.array_split(nodes[order], 2)
    return [group for half in halves for group in _groups(directions, half, most, depth + 1)]
