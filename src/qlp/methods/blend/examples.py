"""This module makes a training set for the rankers by hiding some of the network's links."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import chain, count, zip_longest
from typing import NamedTuple, TypeAlias

import numpy as np

from qlp.arrays import Bools, Floats, Ints, find_keys, unpacked_keys
from qlp.engine.ranking.pairs import pair_keys
from qlp.engine.running.execution import Execution
from qlp.methods.blend.encoding import UNIT
from qlp.methods.blend.extractor import FeatureExtractor
from qlp.methods.blend.feature_table import FeatureFlags
from qlp.methods.blend.training import Examples
from qlp.network import Network, are_candidates, without_links
from qlp.random_streams import Stream, random_stream
from qlp.validation.splits import Folds, Split, latest_splits

# A hold-out hides one of this many parts, so that the network still looks as it will in use.
PARTS = 10
# Every link is hidden once, and those of a small network up to three times, to reach this many
# hidden links. Twice the hold-outs gained under 0.5%.
ENOUGH_HIDDEN, _MOST_HOLD_OUTS = 1500, 3 * PARTS
# To bound the time, there are fewer hold-outs where nodes × links × hold-outs would exceed this.
_MOST_WORK = 1.5e9
# To bound the memory, the examples of a hold-out are thinned to about this many hidden links.
_MOST_HIDDEN = 30_000
# Hold-outs by date span these shares of the links. The short ones teach what follows a burst of
# activity, and the long ones that the burst ends.
_HORIZONS = (0.1, 0.25, 0.5)
# Hiding links seldom isolates a node if less than the first share of the nodes has degree 1. The
# second share of the nodes then loses all its links, to imitate nodes that have features alone.
_LEAST_LEAVES, _NEWCOMERS = 0.1, 0.02
# For each hidden link, about this many random non-links are drawn from the shortlist, and from
# beyond it. More would make each batch hold fewer hidden links.
_LISTED_NEGATIVES, _DISTANT_NEGATIVES = 2, 4
# The non-links that rank high under any of these features are kept as hard negatives.
_HARD_NEGATIVES_BY = (
    *("odd 4.5", "odd 10", "ra", "cosine⁴", "reverse link", "similarity after 1 steps"),
    *("half-life 0.025, joint activity", "half-life 0.025, odd"),
)

PairFilter: TypeAlias = Callable[[Ints, Ints], Bools]


class TrainingSet(NamedTuple):
    """The examples for the two rankers.

    Attributes:
        listed: The examples from the shortlists of the hold-outs.
        distant: The examples from beyond those shortlists.
        links: How many different links were hidden.
        hold_outs: The number of hold-outs.
    """

    listed: Examples
    distant: Examples
    links: int
    hold_outs: int

    def plus(self, other: "TrainingSet") -> "TrainingSet":
        """Add the examples of hold-outs that hid other links."""
        return TrainingSet(
            Examples.join([self.listed, other.listed]),
            Examples.join([self.distant, other.distant]),
            self.links + other.links,
            self.hold_outs + other.hold_outs,
        )

    def without(self, groups: Collection[str]) -> "TrainingSet":
        """The same examples without these groups of features."""
        return self._replace(
            listed=self.listed.without(groups), distant=self.distant.without(groups)
        )


def hold_out_count(network: Network) -> int:
    """How many hold-outs a network needs and can afford."""
    wanted = max(PARTS, math.ceil(PARTS * ENOUGH_HIDDEN / network.link_count))
    affordable = _MOST_WORK // (network.node_count * network.link_count)
    return int(max(1, min(wanted, affordable, _MOST_HOLD_OUTS)))


def training_set_of(
    splits: Sequence[Split], flags: FeatureFlags, random: np.random.Generator, execution: Execution
) -> TrainingSet:
    """Compute the features of pairs from the training links of each hold-out."""
    parts = []
    with execution.progress.bar("Training blend", len(splits)) as advance:
        for split in splits:
            extractor = FeatureExtractor(split.training, flags, random, execution)
            parts.append(examples_of(extractor, split, random))
            del extractor  # The next one takes as much memory again.
            advance(1)
    return TrainingSet(
        Examples.join([part.listed for part in parts]),
        Examples.join([part.distant for part in parts]),
        len(np.unique(np.concatenate([pair_keys(*split.test.T) for split in splits]))),
        len(splits),
    )


def examples_of(
    extractor: FeatureExtractor,
    split: Split,
    random: np.random.Generator,
    is_wanted: PairFilter = lambda first, _: np.ones(len(first), np.bool_),
) -> TrainingSet:
    """Sample the pairs of one hold-out, among those that ``is_wanted`` marks."""
    # A node without links has none to hide, so its pairs would all look like non-links. That
    # includes a node that first appears after a cut by date.
    known = extractor.summaries.degrees > 0
    known[split.test] = True
    test = np.sort(pair_keys(*split.test.T))
    return TrainingSet(
        _listed_examples(extractor, split, test, known, is_wanted, random),
        _distant_examples(extractor, split, test, known, is_wanted, random),
        int(is_wanted(*split.test.T).sum()),
        1,
    )


def dated_splits(network: Network) -> Iterator[Split]:
    """Hide the latest links over each horizon in turn, then the links before those."""
    turns = zip_longest(*(latest_splits(network, horizon) for horizon in _HORIZONS))
    return (split for split in chain.from_iterable(turns) if split is not None)


def random_splits(network: Network, seed: int) -> Iterator[Split]:
    """Hide each part of the links in turn, and then cut them again, without end."""
    # These seeds are not those of an evaluation or a calibration with the same seed.
    streams = (random_stream(seed, Stream.BLEND_HOLD_OUTS, turn) for turn in count())
    splits = chain.from_iterable(Folds(network, PARTS, int(one.integers(2**31))) for one in streams)
    if not _lacks_newcomers(network):
        return splits
    random, links = random_stream(seed, Stream.BLEND_NEWCOMERS), network.links()
    return (_with_newcomers(split, links, random) for split in splits)


def _lacks_newcomers(network: Network) -> bool:
    """Whether some node has features and no links, which hiding links would seldom imitate."""
    degrees = np.diff(network.adjacency.indptr)
    has_newcomers = network.features is not None and network.features.known[degrees == 0].any()
    return bool(has_newcomers and (degrees == 1).mean() < _LEAST_LEAVES)


def _with_newcomers(split: Split, links: Ints, random: np.random.Generator) -> Split:
    """The split with all the links of a few more nodes hidden."""
    chosen = random.random(split.training.node_count) < _NEWCOMERS
    more = links[chosen[links].any(axis=1)]
    more = more[~are_candidates(split.training, more)]
    if len(more) >= split.training.link_count / 2:
        return split
    return Split(without_links(split.training, more), np.concatenate([split.test, more]))


def _listed_examples(
    extractor: FeatureExtractor,
    split: Split,
    test: Ints,
    known: Bools,
    is_wanted: PairFilter,
    random: np.random.Generator,
) -> Examples:
    """Sample the shortlist of a hold-out. Only pairs of ``known`` nodes are used."""
    first, second = extractor.pairs
    hidden = find_keys(test, pair_keys(first, second))[0]
    # Inverting the encoding gives each pair's best rank. A non-link's chance to be kept falls as
    # 1 / rank, so the hardest negatives are all kept.
    links = split.training.link_count
    codes = np.maximum(extractor.highest_codes(_HARD_NEGATIVES_BY), 1e-9)
    ranks = 4 * links / np.expm1(2 * codes / UNIT)
    chances = np.clip(len(test) / ranks, _LISTED_NEGATIVES * len(test) / max(1, len(ranks)), 1.0)
    drawn = random.random(len(chances)) / min(1.0, _MOST_HIDDEN / len(test))
    kept = np.flatnonzero((drawn < np.where(hidden, 1, chances)) & known[first] & known[second])
    kept = kept[is_wanted(first[kept], second[kept])]
    return Examples(*extractor.inputs(kept), hidden[kept], _offsets(chances[kept], split))


def _distant_examples(
    extractor: FeatureExtractor,
    split: Split,
    test: Ints,
    known: Bools,
    is_wanted: PairFilter,
    random: np.random.Generator,
) -> Examples:
    """Sample the pairs beyond the shortlist, with non-links drawn half by degree, half evenly."""
    thinning = min(1.0, _MOST_HIDDEN / len(test))
    draws = int(_DISTANT_NEGATIVES * thinning * len(test)) + 200
    by_degree = (extractor.summaries.degrees + 1.0) * known
    shares = (by_degree / by_degree.sum() + known / known.sum()) / 2
    ends = random.choice(len(shares), (draws, 2), p=shares)
    others = pair_keys(*ends[are_candidates(split.training, ends)].T)
    others = others[~find_keys(test, others)[0]]
    keys = np.sort(np.append(test[random.random(len(test)) < thinning], others))
    keys = keys[~find_keys(pair_keys(*extractor.pairs), keys)[0]]
    keys = keys[is_wanted(*unpacked_keys(keys))]
    first, second = unpacked_keys(keys)
    offsets = _offsets(2 * draws * shares[first] * shares[second] / thinning, split)
    inputs = extractor.summaries.inputs(extractor.graph, first, second)
    return Examples(*inputs, find_keys(test, keys)[0], offsets + distant_base(split.training))


def _offsets(chances: Floats, split: Split) -> Floats:
    """Correct the log-odds for sampling, so that rankers learn those of a hold-out of one part."""
    excess = (PARTS - 1) * len(split.test) / split.training.link_count
    return np.asarray(np.log(excess / chances), dtype=np.float32)


def distant_base(network: Network) -> float:
    """The log-odds to which the distant ranker adds, which follow the density of the network."""
    return math.log(20 * network.link_count / max(1, network.candidate_count))
