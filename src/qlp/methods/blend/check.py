"""Before blend is trusted, it is compared with the tuned walk on links that it was not trained on.

These are the user's validation links, or else the latest links, or else a random part. The measure
follows the user's question: each node's own list, or the top of all pairs.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from qlp.arrays import Bools, Floats, Ints, find_keys, unpacked_keys
from qlp.engine.ranking.pairs import pair_keys
from qlp.engine.ranking.top import TopPairs
from qlp.engine.running.jobs import Job
from qlp.engine.walks.scoring import Scorer
from qlp.methods.base import Fit
from qlp.methods.blend.examples import ENOUGH_HIDDEN, PARTS, hold_out_count, random_splits
from qlp.methods.blend.extractor import FeatureExtractor, final_extractor
from qlp.methods.blend.feature_table import FeatureFlags
from qlp.methods.blend.ranker import Rankers
from qlp.methods.blend.scorer import BlendScorer, ShortlistScores
from qlp.methods.walk import Auto
from qlp.network import Network, are_candidates
from qlp.network.layout import Layout
from qlp.random_streams import Stream, random_stream
from qlp.validation.per_node import judge_lists
from qlp.validation.splits import Split, latest_splits
from qlp.validation.tuning import LEAST_LINKS, TuningPlan

# The check takes at most this share of the random hidden links away from training.
_MOST_RESERVED = 1 / 4
# The walk starts from as many nodes as this much work allows, which is roughly in core-seconds, but
# from no fewer than the second number. More would narrow the error of the comparison.
_BUDGET_WORK, _LEAST_SAMPLE = 8.0, 1024
# The top that is judged has this many pairs for each link. The links that the network really lacks
# count as misses, and fill half of a good top. A shorter one could not tell good methods apart.
_TOP_PER_LINK = 2
# Before the check, blend is expected to lead the walk by this share, give or take the second one.
# So a lead of the walk must be the larger, the noisier the comparison is.
_EXPECTED_LEAD, _SPREAD_OF_LEAD = 0.3, 0.25
# However noisy the comparison is, a lead of this many standard errors is enough.
_SURE_LEAD = 2
# Training hides links at random too, so such links flatter blend: a small lead on them became a
# loss on Gowalla. So on those links it must lead by this share, which is a judgement.
_LEAST_LEAD_AT_RANDOM = 0.05

Kind = Literal["validation", "latest", "hidden"]


class Comparison(NamedTuple):
    """Whether the walk should rank in place of blend, and a note that gives the figures."""

    walk_wins: bool
    note: str


@dataclass(frozen=True, eq=False)
class Check:
    """The links that are kept out of training, and the tuned walk that blend must match on them.

    Attributes:
        split: Those links and the network without them, which is in its layout.
        kind: Where the links come from.
        sample: The sorted nodes whose pairs alone are judged, or None for all.
        walk: What ``auto`` gives on the whole network.
        walk_scorer: That walk on the network without the links.
        flags: Which of the costly features blend computes.
        plan: The user's question, and how to run.
    """

    split: Split
    kind: Kind
    sample: Ints | None
    walk: Fit
    walk_scorer: Scorer
    flags: FeatureFlags
    plan: TuningPlan

    @classmethod
    def of(cls, network: Network, flags: FeatureFlags, plan: TuningPlan) -> "Check | None":
        """Choose the links, or return None if the network has too few to spare any."""
        if (chosen := _unseen_links(network, plan)) is None:
            return None
        split, kind = chosen
        layout = split.layout
        split = Split(layout.network, np.sort(layout.position[split.test], axis=1))
        walk = Auto().fit(network, plan)
        scorer = walk.method.moved_to(split.training, plan.execution.runner).scorer(split.training)
        share = _MOST_RESERVED * hold_out_count(network) if kind == "hidden" else 1.0
        sample = _sample(split, share, scorer.column_work, plan.seed)
        return cls(split, kind, sample, walk, scorer, flags, plan)

    @cached_property
    def extractor(self) -> FeatureExtractor:
        """The features of the network without the links."""
        return final_extractor(self.split.training, self.flags, self.plan.execution)

    def judges(self, first: Ints, second: Ints) -> Bools:
        """Mark the pairs that the check judges, and on which blend must not be trained."""
        if self.sample is None:
            return np.ones(len(first), np.bool_)
        return np.isin(first, self.sample) | np.isin(second, self.sample)

    def compare(self, rankers: Rankers) -> Comparison:
        """Measure blend with these rankers, and the walk."""
        network, runner = self.split.training, self.plan.execution.runner
        scores = ShortlistScores.of(network, self.extractor, rankers.listed, runner)
        links = int(self.judges(*self.split.test.T).sum())
        if length := self.plan.list_length(network):
            measure, gains_of, influence = f"NDCG@{length}", self._gains_of_lists, 1
        else:
            measure = f"average precision in the top {_TOP_PER_LINK * links:,}"
            # A link adds its own precision, and about as much again to those of the links below.
            gains_of, influence = self._gains_of_top, 2
        own = gains_of(BlendScorer(network, scores, rankers.distant))
        walk = gains_of(self.walk_scorer)
        figures = (
            f"On {links:,} {self.kind} link{'' if links == 1 else 's'} that it was not trained on, "
            f"blend's {measure} was {own.sum():.3f}, and the tuned walk's {walk.sum():.3f}."
        )
        margin = _LEAST_LEAD_AT_RANDOM if self.kind == "hidden" else 0.0
        if walk_leads(own, (1 + margin) * walk, influence):
            if own.sum() >= walk.sum():
                figures += f" A lead of under {margin:.0%} on such links seldom holds on real ones."
            return Comparison(True, f"{figures} So the scores are those of {self.walk.method}.")
        if walk.sum() > own.sum():
            figures += " So small a gap may be chance, and blend was kept."
        return Comparison(False, figures)

    def _gains_of_lists(self, scorer: Scorer) -> Floats:
        """What each node adds to the mean NDCG of the nodes' own lists."""
        length, execution = self.plan.list_length(self.split.training), self.plan.execution
        assert length is not None
        ndcg = judge_lists(self.split, scorer, length, execution, "Checking", self.sample).ndcg
        return ndcg / max(1, len(ndcg))

    def _gains_of_top(self, scorer: Scorer) -> Floats:
        """What each node adds to the average precision of the top of all pairs.

        The links of one node are found together, so a link counts for its end of higher degree.
        Taken one by one, they would make a single busy node look like much evidence.
        """
        layout, test = self.split.layout, self.split.test
        hidden = np.sort(pair_keys(*test[self.judges(*test.T)].T))
        reducer = TopPairs(layout, _TOP_PER_LINK * len(hidden), chosen=self.sample)
        columns = layout.columns if self.sample is None else self.sample
        state = self.plan.execution.run(Job("Checking", scorer, reducer, columns))
        top = reducer.pairs(state, 0).ranked()
        is_hit, places = find_keys(hidden, pair_keys(top.sources, top.targets))
        precisions = np.arange(1, len(places) + 1) / (np.flatnonzero(is_hit) + 1)
        gains = np.bincount(unpacked_keys(hidden[places])[0], precisions, layout.network.node_count)
        return gains / len(hidden)


def walk_leads(blend: Floats, walk: Floats, influence: float = 1.0) -> bool:
    """Whether the walk is likelier than not to be the better, given the gains on the same cases.

    The measured lead and the expected one are each weighted by the inverse of their variance. The
    standard error is multiplied by ``influence``, for a measure in which one node's links also
    raise the gains of other nodes.
    """
    level = (blend.sum() + walk.sum()) / 2
    if not level:
        return False
    differences = (blend - walk) / level
    variance = influence**2 * (differences**2).sum()
    head_start = min(variance * _EXPECTED_LEAD / _SPREAD_OF_LEAD**2, _SURE_LEAD * variance**0.5)
    return bool(differences.sum() + head_start < 0)


def _unseen_links(network: Network, plan: TuningPlan) -> tuple[Split, Kind] | None:
    if (split := plan.validation_split(network)) is not None:
        links = split.test[are_candidates(split.training, split.test)]
        if len(links) and split.training.link_count >= LEAST_LINKS:
            return Split(split.training, links), "validation"
    # Training hides every link of a smaller network, and a tenth of them could show little.
    if network.link_count < ENOUGH_HIDDEN:
        return None
    latest = next(latest_splits(network, 1 / PARTS), None)
    # If one late date holds most of the links, what came before is too little to train on.
    if latest is not None and 2 * latest.training.link_count >= network.link_count:
        return latest, "latest"
    return next(random_splits(Layout.of(network).network, plan.seed)), "hidden"


def _sample(split: Split, share: float, column_work: float, seed: int) -> Ints | None:
    """Nodes whose pairs hold at most this share of the links, and fit the budget; None for all."""
    network = split.training
    if network.sides is None:
        starts = np.arange(network.node_count)
        # A pair is judged if either of its ends is drawn.
        share = 1 - max(0.0, 1 - share) ** 0.5
    else:
        starts = np.flatnonzero(~network.sides)
    count = int(min(share * len(starts), max(_LEAST_SAMPLE, _BUDGET_WORK / column_work)))
    if count >= len(starts):
        return None
    # The hold-outs themselves divide this stream by one key, so two keys give other numbers.
    random = random_stream(seed, Stream.BLEND_HOLD_OUTS, 0, 1)
    sample = random.choice(starts, count, replace=False)
    if not np.isin(split.test, sample).any():  # A sample must meet at least one link.
        sample = np.append(sample, np.intersect1d(split.test[0], starts)[0])
    return np.sort(sample)
