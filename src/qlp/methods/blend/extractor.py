"""This module gathers all the features of a network, and encodes them as the table declares."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import sparse

from qlp.arrays import Floats, Ints
from qlp.engine.running.execution import Execution
from qlp.engine.running.runners import serial_blas
from qlp.methods.blend.attribute_features import AttributeFeatures
from qlp.methods.blend.embeddings import latent_factor_features, low_rank_embeddings, walk_sketches
from qlp.methods.blend.encoding import Codes, FeatureValues, Inputs, by_end, encode, encode_ranks
from qlp.methods.blend.feature_table import (
    FeatureFlags,
    conditions_met,
    declared,
    feature_table,
    in_table_order,
)
from qlp.methods.blend.node_features import NodeStatistics, network_features, node_pair_features
from qlp.methods.blend.node_summaries import NodeSummaries, landmark_distances
from qlp.methods.blend.path_features import path_features
from qlp.methods.blend.shortlist import shortlist_of
from qlp.methods.blend.similarity_features import similarity_features
from qlp.methods.blend.walk_features import attribute_walk_features, walk_features
from qlp.methods.perturbation import perturbed_matrix
from qlp.network import Network
from qlp.network.graph import canonical
from qlp.network.layout import graph_of

# Each draw of SPM costs a dense eigendecomposition, so it gets fewer than as a method of its own.
_SPM_DRAWS = 3


class FeatureExtractor:
    """Chooses the shortlist of a network, and holds the features of its pairs.

    Attributes:
        graph: The bare links.
        pairs: The shortlist.
        summaries: What the features of all other pairs are computed from.
    """

    def __init__(
        self,
        network: Network,
        flags: FeatureFlags,
        random: np.random.Generator,
        execution: Execution,
    ) -> None:
        plain, conditions = plain_network(network), conditions_met(network, flags)
        self.flags, self.graph = flags, graph_of(plain)
        with serial_blas():
            statistics = NodeStatistics.of(plain)
            landmarks = landmark_distances(self.graph, statistics.components, random)
            low_rank, sketches = low_rank_embeddings(plain, random), walk_sketches(plain, random)
            attributes = AttributeFeatures.of(network, plain)
        derived = attributes.networks
        self.pairs = pairs = shortlist_of(
            plain, derived.values(), attributes.picks, flags, execution
        )
        self._degrees, self._link_count = statistics.degrees, plain.link_count
        self._pair_codes: dict[str, Codes] = {}
        self._end_codes: dict[str, Codes] = {}
        self._node_values = statistics.features | attributes.nodes
        cosines = sketches | attributes.embeddings
        self.summaries = NodeSummaries.of(
            statistics, landmarks, self._node_values, low_rank, cosines, conditions
        )

        # Each family is encoded as soon as it is computed, since floats take far more memory.
        self._add(path_features(plain, pairs, statistics.clustering, execution))
        self._add(node_pair_features(plain, pairs, statistics))
        for values in walk_features(plain, pairs, flags, execution):
            self._add(values)
        for name, other in derived.items():
            self._add(attribute_walk_features(name, other, pairs, flags.local, execution))
        # The sketches stand in for the long random walk where that is left out.
        embeddings = low_rank | (attributes.embeddings if flags.long else cosines)
        scorers = {name: one.between for name, one in embeddings.items()} | attributes.scorers
        for name, score in scorers.items():
            self._add_pair_feature(name, score(*pairs))
        spm = perturbed_matrix(plain, random, _SPM_DRAWS)[pairs] if flags.spm else 0
        self._add_pair_feature("spm", spm + np.zeros(len(self)))
        if not flags.local:
            self._add(similarity_features(plain, pairs, execution))
            with serial_blas():
                self._add(latent_factor_features(plain, pairs))

        whole = network_features(plain, statistics) | self._node_means()
        self._of_pairs = in_table_order("pair", self._pair_codes, conditions)
        self._of_ends = in_table_order("end", self._end_codes, conditions)
        self._of_nodes = Inputs.of(in_table_order("node", self._node_values, conditions))
        self._of_network = Inputs.of(in_table_order("network", whole, conditions))

    def __len__(self) -> int:
        return len(self.pairs.first)

    def inputs(self, chosen: Ints | slice) -> Inputs:
        """The features of the pairs at these places of the shortlist."""
        first, second = (end[chosen] for end in self.pairs)
        degree_gaps = self._degrees[first] - self._degrees[second]
        pairs = np.stack([codes[chosen] for codes in self._of_pairs.values()], axis=1)
        ends = np.stack([codes[:, chosen] for codes in self._of_ends.values()], axis=2)
        nodes, whole = self._of_nodes, self._of_network
        return Inputs.side_by_side(
            [
                Inputs(tuple(self._of_pairs), pairs),
                by_end(self._of_ends, ends[0], ends[1], degree_gaps),
                by_end(nodes.names, nodes.codes[first], nodes.codes[second], degree_gaps),
                Inputs(whole.names, whole.codes.repeat(len(first), axis=0)),
            ]
        )

    def highest_codes(self, short_names: Iterable[str]) -> Codes:
        """For each pair, its highest code among those of these features that the network has."""
        names = (declared("pair", name).name for name in short_names)
        codes = [self._of_pairs[name] for name in names if name in self._of_pairs]
        return np.asarray(np.max(codes, axis=0))

    def _add(self, features: FeatureValues) -> None:
        for name, values in features.pairs.items():
            self._add_pair_feature(name, values)
        for name, values in features.ends.items():
            self._add_end_feature(name, values)
        self._node_values |= features.nodes

    def _add_pair_feature(self, name: str, values: Floats) -> None:
        ranked, links = declared("pair", name).ranked, self._link_count
        self._pair_codes[name] = encode_ranks(values, links) if ranked else encode(values)
        if f"{name}, relative" in feature_table()["end"]:
            best = np.full(len(self._degrees), 1e-6, np.float32)
            for ends in self.pairs:
                np.maximum.at(best, ends, values.astype(np.float32))  # Mixed types are slow.
            shares = np.array([np.maximum(values / best[ends], -1) for ends in self.pairs])
            self._add_end_feature(f"{name}, relative", 1.5 * shares)

    def _add_end_feature(self, name: str, values: Floats) -> None:
        ranked, link_ends = declared("end", name).ranked, 2 * self._link_count
        self._end_codes[name] = encode_ranks(values, link_ends) if ranked else encode(values)

    def _node_means(self) -> dict[str, Floats]:
        """Average the features of nodes that the table asks for over the ends of all links."""
        shares = self._degrees / self._degrees.sum()
        return {
            f"mean of {name}": np.array([(shares * values).sum()])
            for name, values in self._node_values.items()
            if f"mean of {name}" in feature_table()["network"]
        }


def final_extractor(
    network: Network, flags: FeatureFlags, execution: Execution
) -> FeatureExtractor:
    """The features behind the scores. Their seed is fixed, so an explanation finds them again."""
    return FeatureExtractor(network, flags, np.random.default_rng(0), execution)


def plain_network(network: Network) -> Network:
    """The bare links of a network, without weights, self-loops, dates or node features."""
    adjacency = network.adjacency.copy()
    adjacency.data[:] = 1
    if (loops := adjacency.diagonal()).any():
        adjacency = canonical(adjacency - sparse.diags_array(loops))
    return replace(network, adjacency=adjacency, weighted=False, dates=None, features=None)
