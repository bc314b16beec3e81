"""Everything that the rankers know of a network: its shortlist, in detail, and every node."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from qlp.arrays import Floats, Ints
from qlp.engine.running.execution import Execution
from qlp.engine.running.runners import serial_blas
from qlp.methods.blend.amplitudes import Amplitudes, amplitudes, view_amplitudes
from qlp.methods.blend.distant import atlas_of
from qlp.methods.blend.inputs import Codes, Group, Inputs, Measures, by_end, coded, rank_coded
from qlp.methods.blend.kinship import kinship
from qlp.methods.blend.neighbourhoods import neighbourhoods
from qlp.methods.blend.profiles import Profiles, degree_classes, network_values
from qlp.methods.blend.recipe import Recipe
from qlp.methods.blend.shortlist import shortlist_of
from qlp.methods.blend.traits import traits
from qlp.methods.blend.views import views_of
from qlp.methods.perturbation import perturbed_matrix
from qlp.network import Network
from qlp.network.graph import canonical
from qlp.network.layout import graph_of

_MEASURES_OF_TWO = {"cn", "ra", "rarest", "clustered", "last gap", "community", "bare"}
_MEASURES_OF_TWO |= {"twins", "best twin", "jaccard", "overlap"}
# Measures whose two directions add up to a score of the pair.
_SUMMED = ("community", "cosine²", "cosine⁴")
# Scores that are also given relative to the best that each end reaches on the shortlist.
_RELATIVE = {"ra", "l3", "community", "cosine²", "odd 7", "even 4", "short", "lo 24"}
_RELATIVE |= {
    "free traits",
    "firm traits",
    "energy 0+0.08i, amplitude",
    "energy 0+0.45i, amplitude",
}
_RETURNS = {"odd 7": 5, "even 4": 5, "even 8": 5, "short": 5, "long": 5, "4 steps": 30}
_RETURNS |= {"5 steps": 30}
# Of a node's own features, those that the distant ranker reads, besides any from views.
_DISTANT = {"degree", "relative degree", "want of links", "degree is 0", "degree is 1", "side"}
_DISTANT |= {"clustering", "neighbours' degree", "degree two steps on", "share", "smallness"}
_AVERAGED = {"nearest like", "squares", "largest circle's share", "energy 0+0.2i, explained"}
_AVERAGED |= {"odd 7, return", "nodes two steps on"}
_SPM_DRAWS = 3


class Evidence:
    """The features of a network's pairs, under the names by which a ranker knows them.

    Attributes:
        pairs: The shortlist.
        atlas: What the features of all other pairs are made from.
    """

    def __init__(
        self, network: Network, recipe: Recipe, random: np.random.Generator, execution: Execution
    ) -> None:
        self.recipe = recipe
        self._plain = plain = plain_network(network)
        self.graph = graph_of(plain)
        with serial_blas():
            self._profiles = profiles = Profiles.of(plain, random)
            views = views_of(network, plain)
        self.pairs = shortlist_of(plain, views, recipe.local, execution)
        self._of_pairs: dict[str, Codes] = {}
        self._of_ends: dict[str, Codes] = {}
        self._node_values = profiles.values | views.values
        kept = {name: profiles.values[name] for name in profiles.values if _own(name) in _DISTANT}
        self.atlas = atlas_of(
            profiles.degrees,
            profiles.components,
            profiles.landmarks,
            Inputs.of(kept | views.values),
            dict(list(profiles.low_rank.items())[1:]),
            profiles.sketches | views.embeddings,
            _lone_shifts(profiles.degrees),
        )

        self._add_paths(execution)
        for found in amplitudes(plain, self.pairs, recipe, execution):
            self._add_walks(found)
        for name, view in views.networks.items():
            found = view_amplitudes(name, view, self.pairs, recipe.local, execution)
            self._add_scores(found.between)
        sketches = {} if recipe.long else profiles.sketches  # they stand in for the long walk
        for name, embedding in (profiles.low_rank | sketches | views.embeddings).items():
            self._add_scores({name: embedding.between(*self.pairs)})
        self._add_scores({name: score(*self.pairs) for name, score in views.scores.items()})
        perturbed = perturbed_matrix(plain, random, _SPM_DRAWS)[self.pairs] if recipe.spm else 0
        self._add_scores(Group.SPECTRUM.named({"spm": perturbed + np.zeros(len(self))}))
        if not recipe.local:
            self._add(kinship(plain, self.pairs, execution))
            with serial_blas():
                self._add(traits(plain, self.pairs))
        self._add_ends()
        self._nodes = Inputs.of(self._node_values)
        self._whole = Inputs.of({**network_values(plain, profiles), **self._means()})

    def __len__(self) -> int:
        return len(self.pairs.first)

    def inputs(self, chosen: Ints | slice) -> Inputs:
        """The features of some pairs of the shortlist."""
        first, second = (end[chosen] for end in self.pairs)
        lead = self._profiles.degrees[first] - self._profiles.degrees[second]
        of_pairs = np.stack([codes[chosen] for codes in self._of_pairs.values()], axis=1)
        of_ends = np.stack([codes[:, chosen] for codes in self._of_ends.values()], axis=2)
        nodes, whole = self._nodes, self._whole
        return Inputs.side_by_side(
            [
                Inputs(tuple(self._of_pairs), of_pairs),
                by_end(tuple(self._of_ends), of_ends[0], of_ends[1], lead),
                by_end(nodes.names, nodes.codes[first], nodes.codes[second], lead),
                whole._replace(codes=whole.codes.repeat(len(first), axis=0)),
            ]
        )

    def best_codes(self, names: set[str]) -> Codes:
        """For each pair of the shortlist, its highest code among the scores of these own names."""
        codes = [codes for name, codes in self._of_pairs.items() if _own(name) in names]
        return np.asarray(np.max(codes, axis=0))

    def _means(self) -> dict[str, Floats]:
        """Some features of nodes, averaged over the ends of all links."""
        shares = self._profiles.degrees / self._profiles.degrees.sum()
        return {
            f"{Group.NETWORK}: mean of {_own(name)}": np.array([(shares * values).sum()])
            for name, values in self._node_values.items()
            if _own(name) in _AVERAGED
        }

    def _add(self, measures: Measures) -> None:
        self._add_scores(measures.scores)
        for name, both in measures.one_sided.items():
            self._of_ends[name] = rank_coded(both, 2 * self._plain.link_count)
        self._of_pairs |= {name: coded(values) for name, values in measures.pairs.items()}
        self._of_ends |= {name: coded(values) for name, values in measures.ends.items()}
        self._node_values |= measures.nodes

    def _add_scores(self, scores: Mapping[str, Floats]) -> None:
        for name, values in scores.items():
            self._of_pairs[name] = rank_coded(values, self._plain.link_count)
            if _own(name) in _RELATIVE:
                best = np.full(self._plain.node_count, 1e-6, np.float32)
                for ends in self.pairs:
                    np.maximum.at(best, ends, values.astype(np.float32))  # mixed types are slow
                shares = np.array([np.maximum(values / best[ends], -1) for ends in self.pairs])
                self._of_ends[f"{name}, relative"] = coded(1.5 * shares)

    def _add_paths(self, execution: Execution) -> None:
        plain, profiles = self._plain, self._profiles
        scores, one_sided = neighbourhoods(plain, self.pairs, profiles.clustering, execution)
        first, second = (profiles.degrees[end].astype(np.float32) for end in self.pairs)
        product = (first + 0.5) * (second + 0.5)
        scores |= {name: one_sided[name][0] + one_sided[name][1] for name in _SUMMED} | {
            "path density": scores["paths"] / product,
            "jaccard": scores["cn"] / np.maximum(1, first + second - scores["cn"]),
            "overlap": scores["cn"] / np.maximum(1, np.minimum(first, second)),
        }
        self._add_scores({_path_name(name): values for name, values in scores.items()})
        self._add_scores(Group.ENDS.named({"pa": product}))
        for name in ("cn", "paths"):
            self._of_pairs[f"{_path_name(name)}, counted"] = coded(np.log1p(3 * scores[name]) / 1.5)
        for name, both in one_sided.items():
            self._of_ends[_path_name(name)] = rank_coded(both, 2 * plain.link_count)

    def _add_walks(self, found: Amplitudes) -> None:
        self._add_scores(found.between)
        self._add(found.couplings)
        first, second = self.pairs
        for name, back in found.back.items():
            if _own(name) in _RETURNS:
                self._node_values[f"{name}, return"] = np.arcsinh(_RETURNS[_own(name)] * back)
            if _own(name) in ("short", "long"):
                roots: Floats = (np.abs(back) + 0.3) ** -0.5
                cosines = found.between[name] * roots[first] * roots[second]
                self._add_scores({f"{name}, over the returns": cosines})
            if _own(name) == "long":
                roots = np.maximum(self._profiles.degrees, 1).astype(np.float32) ** -0.5
                visits = found.between[name] * roots[first] * roots[second]
                self._add_scores({f"{name}, over the degrees": visits})

    def _add_ends(self) -> None:
        first, second = self.pairs
        degrees, components = self._profiles.degrees, self._profiles.components
        # How much more often than by chance the degrees that the ends would have are linked.
        own, less = degree_classes(degrees), degree_classes(degrees - 1)
        links = less[self._plain.links()]
        counts = np.zeros((own.max() + 1,) * 2)
        np.add.at(counts, tuple(links.T), 1)
        counts += counts.T
        by_chance = np.outer(counts.sum(axis=0), counts.sum(axis=0)) / counts.sum()
        affinities = coded(1.5 * np.log((counts + 3) / (by_chance + 3)))
        self._of_pairs |= {
            f"{Group.ENDS}: affinity of degrees": affinities[own[first], own[second]],
            f"{Group.ENDS}: equal degrees": coded(degrees[first] == degrees[second]),
            f"{Group.PLACE}: same component": coded(components[first] == components[second]),
        }


def plain_network(network: Network) -> Network:
    """The bare links: no weights, self-loops, dates or features."""
    adjacency = network.adjacency.copy()
    adjacency.data[:] = 1
    if (loops := adjacency.diagonal()).any():
        adjacency = canonical(adjacency - sparse.diags_array(loops))
    return replace(network, adjacency=adjacency, weighted=False, dates=None, features=None)


def _lone_shifts(degrees: Ints) -> Floats:
    """Log-odds to add for a node without links.

    Rankers learn from nodes whose only link was hidden. No more of the lone nodes can be like
    those than a share of the nodes with one link; the others would only crowd the list.
    """
    lone, plausible = degrees == 0, 3 + np.count_nonzero(degrees == 1) / 4
    return np.asarray(lone * np.log(min(1.0, plausible / max(1, lone.sum()))))


def _own(name: str) -> str:
    return name.partition(": ")[2]


def _path_name(measure: str) -> str:
    return f"{Group.TWO if measure in _MEASURES_OF_TWO else Group.THREE}: {measure}"
