"""Replays rounds of tests, with the test links standing for the laboratory.

In each round the best untested pairs are tested, and a pair is confirmed if it is a test link. The
model is told those outcomes and nothing else. The same number of tests is also spent on the model's
first list, which shows what learning adds.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qlp.arrays import Bools, Floats, Ints
from qlp.engine.ranking.pairs import pair_keys
from qlp.engine.running.execution import Execution
from qlp.model.predictor import Predictor
from qlp.model.query import Query
from qlp.validation.splits import Split


class Campaign(NamedTuple):
    """The size of a replay: so many rounds, each of which tests ``batch`` pairs."""

    rounds: int
    batch: int

    @property
    def tests(self) -> Ints:
        """The tests spent before the first round, and after each."""
        return self.batch * np.arange(self.rounds + 1)


def links_found(
    predictor: Predictor, split: Split, campaign: Campaign, execution: Execution
) -> tuple[Floats, Floats]:
    """The test links found at each of ``campaign.tests``, with learning and without.

    The predictor is fitted to the split's training links. A list that runs out finds no more.
    """

    def is_test_link(pairs: Ints) -> Bools:
        return _are_among(predictor, pairs, split.test)

    tested = tested_pairs(predictor, is_test_link, campaign, split.ignored, execution)
    found = np.zeros(campaign.rounds + 1)
    found[1 : len(tested) + 1] = [is_test_link(pairs).sum() for pairs in tested]
    first_list = _best_pairs(predictor, campaign.rounds * campaign.batch, split.ignored, execution)
    found_in_first = np.append(0.0, np.cumsum(is_test_link(first_list)))
    return np.cumsum(found), found_in_first[np.minimum(campaign.tests, len(first_list))]


def tested_pairs(
    predictor: Predictor,
    run_tests: Callable[[Ints], Bools],
    campaign: Campaign,
    ignored: Ints | None,
    execution: Execution,
) -> list[Ints]:
    """The pairs that a model which learns would test in each round.

    The test links are not at hand here, so ``run_tests`` is the only way in which they can sway a
    choice.

    Args:
        predictor: The model before any outcome.
        run_tests: Says which of some rows of two positions are confirmed.
        campaign: How many pairs to test.
        ignored: Links of the doubled network that are known already, and so are never tested.
        execution: Where and how the jobs run.
    """
    tested: list[Ints] = []
    while len(tested) < campaign.rounds:
        if tested:
            predictor = predictor.learn(tested[-1], run_tests(tested[-1]), execution)
        if not len(pairs := _best_pairs(predictor, campaign.batch, ignored, execution)):
            break
        tested.append(pairs)
    return tested


def _best_pairs(
    predictor: Predictor, count: int, ignored: Ints | None, execution: Execution
) -> Ints:
    """The top of the predictor's list without the ignored links, as rows of two positions."""
    length = min(
        count + (0 if ignored is None else len(ignored)), predictor.network.candidate_count
    )
    top = predictor.rank(Query(length), execution).pairs
    pairs = np.column_stack([top.sources, top.targets])
    return pairs if ignored is None else pairs[~_are_among(predictor, pairs, ignored)][:count]


def _are_among(predictor: Predictor, pairs: Ints, links: Ints) -> Bools:
    """Which of the predictor's pairs are among some links of the doubled network."""
    return np.isin(pair_keys(*predictor.doubled_pairs(pairs).T), pair_keys(*links.T))
