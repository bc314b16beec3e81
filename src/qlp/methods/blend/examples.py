"""Labelled pairs to learn from, made by hiding some of the given links."""

import math
from collections.abc import Iterator
from itertools import chain, count, islice
from typing import NamedTuple

import numpy as np

from qlp.arrays import Bools, Floats, Ints
from qlp.engine.ranking.pairs import pair_keys
from qlp.engine.running.execution import Execution
from qlp.methods.blend.features import Evidence
from qlp.methods.blend.inputs import UNIT
from qlp.methods.blend.recipe import Recipe
from qlp.methods.blend.training import Examples
from qlp.network import Network, are_candidates, without_links
from qlp.validation.splits import Folds, Split, latest_splits

# A hold-out hides one part: few enough links that the network still looks as it will in use.
PARTS = 10
# Every link is hidden once, and those of a small network up to three times, for this many in all.
_ENOUGH_HIDDEN, _MOST_HOLD_OUTS = 1500, 3 * PARTS
# There are fewer hold-outs where nodes × links, summed over them, would exceed this.
_MOST_WORK = 1.5e9
_MOST_HIDDEN = 30_000
# Hold-outs by date span these shares of the links in turn, so that their cuts differ.
_SPANS = (0.1, 0.06, 0.14)
# Where fewer nodes than this have one link, this many lose all of theirs, if features need it.
_LEAST_LEAVES, _NEWCOMERS = 0.1, 0.02
# For each hidden link, about this many non-links are drawn evenly, besides the high-scoring ones.
_EVEN_NEGATIVES, _DISTANT_NEGATIVES = 2, 4
_HIGH_SCORES = {"odd 4.5", "odd 10", "ra", "cosine⁴", "reverse link", "similarity after 1 steps"}
_HIGH_SCORES |= {"half-life 0.025, joint activity", "half-life 0.025, odd"}


class Lessons(NamedTuple):
    """Examples for the two rankers.

    Attributes:
        links: How many different links were hidden.
    """

    listed: Examples
    distant: Examples
    links: int
    hold_outs: int
    by_date: bool


def lessons_of(
    network: Network, seed: int, execution: Execution, most_hold_outs: int = _MOST_HOLD_OUTS
) -> Lessons:
    """Hide parts of the links in turn, and describe the pairs of what is left."""
    wanted = max(PARTS, math.ceil(PARTS * _ENOUGH_HIDDEN / network.link_count))
    affordable = _MOST_WORK // (network.node_count * network.link_count)
    total = int(max(1, min(wanted, affordable, most_hold_outs)))
    latest = chain.from_iterable(latest_splits(network, span) for span in _SPANS)
    dated = list(islice(latest, total))
    splits, total = dated or _at_random(network, seed), len(dated) or total
    random = np.random.default_rng([seed, 7])
    # A node without links has none to hide, so its pairs would all look like non-links.
    linked = np.diff(network.adjacency.indptr) > (network.adjacency.diagonal() != 0)
    listed, distant, hidden = [], [], []
    with execution.progress.bar("Training blend", total) as advance:
        for split in islice(splits, total):
            evidence = Evidence(split.training, Recipe.of(network), random, execution)
            hidden.append(np.sort(pair_keys(*split.test.T)))
            dates = split.training.dates
            known = linked & (dates.arrivals < np.inf) if dated and dates else linked
            listed.append(_listed(evidence, split, hidden[-1], known, random))
            distant.append(_distant(evidence, split, hidden[-1], known, random))
            del evidence  # before the next one takes as much memory again
            advance(1)
    links = len(np.unique(np.concatenate(hidden)))
    return Lessons(Examples.join(listed), Examples.join(distant), links, total, bool(dated))


def _at_random(network: Network, seed: int) -> Iterator[Split]:
    # These seeds are not those of an evaluation or a calibration with the same seed.
    seeds = (int(np.random.default_rng([seed, 8, turn]).integers(2**31)) for turn in count())
    splits = chain.from_iterable(Folds(network, PARTS, one) for one in seeds)
    if not _lacks_newcomers(network):
        return splits
    random, links = np.random.default_rng([seed, 11]), network.links()
    return (_with_newcomers(split, links, random) for split in splits)


def _lacks_newcomers(network: Network) -> bool:
    """Whether some node has features and no links, which hiding links would seldom imitate."""
    degrees = np.diff(network.adjacency.indptr)
    waiting = network.features is not None and network.features.known[degrees == 0].any()
    return bool(waiting and (degrees == 1).mean() < _LEAST_LEAVES)


def _with_newcomers(split: Split, links: Ints, random: np.random.Generator) -> Split:
    """The split with all the links of a few more nodes hidden."""
    chosen = random.random(split.training.node_count) < _NEWCOMERS
    more = links[chosen[links].any(axis=1)]
    more = more[~are_candidates(split.training, more)]
    if len(more) >= split.training.link_count / 2:
        return split
    return Split(without_links(split.training, more), np.concatenate([split.test, more]))


def _among(keys: Ints, known: Ints) -> Bools:
    """Which keys are among the sorted ``known`` ones."""
    return np.asarray(np.append(known, -1)[np.searchsorted(known, keys)] == keys)


def _listed(
    evidence: Evidence, split: Split, test: Ints, known: Bools, random: np.random.Generator
) -> Examples:
    first, second = evidence.pairs
    hidden = _among(pair_keys(first, second), test)
    # The best non-links by any of several scores are all kept, and later ones thin out.
    links = split.training.link_count
    ranks = 4 * links / np.expm1(2 * np.maximum(evidence.best_codes(_HIGH_SCORES), 1e-9) / UNIT)
    chances = np.clip(len(test) / ranks, _EVEN_NEGATIVES * len(test) / max(1, len(ranks)), 1.0)
    drawn = random.random(len(chances)) / min(1.0, _MOST_HIDDEN / len(test))
    kept = np.flatnonzero((drawn < np.where(hidden, 1, chances)) & known[first] & known[second])
    return Examples(*evidence.inputs(kept), hidden[kept], _offsets(chances[kept], split))


def _distant(
    evidence: Evidence, split: Split, test: Ints, known: Bools, random: np.random.Generator
) -> Examples:
    """Unlisted hidden links, and non-links whose ends are drawn by degree, or evenly."""
    thinning = min(1.0, _MOST_HIDDEN / len(test))
    draws = int(_DISTANT_NEGATIVES * thinning * len(test)) + 200
    by_degree = (evidence.atlas.degrees + 1.0) * known
    shares = (by_degree / by_degree.sum() + known / known.sum()) / 2
    ends = random.choice(len(shares), (draws, 2), p=shares)
    others = pair_keys(*ends[are_candidates(split.training, ends)].T)
    keys = np.sort(
        np.append(test[random.random(len(test)) < thinning], others[~_among(others, test)])
    )
    keys = keys[~_among(keys, pair_keys(*evidence.pairs))]
    first, second = keys >> 32, keys & 0xFFFFFFFF
    offsets = _offsets(2 * draws * shares[first] * shares[second] / thinning, split)
    inputs = evidence.atlas.inputs(evidence.graph, first, second)
    return Examples(*inputs, _among(keys, test), offsets + distant_base(split.training))


def _offsets(chances: Floats, split: Split) -> Floats:
    """Rankers state the odds for a hold-out of one part, whatever was hidden and sampled."""
    excess = (PARTS - 1) * len(split.test) / split.training.link_count
    return np.asarray(np.log(excess / chances), dtype=np.float32)


def distant_base(network: Network) -> float:
    """The log-odds to which the distant ranker adds: a pair's chances fall with the density."""
    return math.log(20 * network.link_count / max(1, network.candidate_count))
