"""The ranker: the best single score, corrected by a linear model and then by boosted trees."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, logit

from qlp.arrays import Floats
from qlp.errors import import_extra
from qlp.methods.blend.amplitudes import PHASES
from qlp.methods.blend.examples import Examples
from qlp.methods.blend.features import Features
from qlp.methods.blend.logistic import Logistic, fit_logistic

# The scores that can stand alone, as a note calls them.
SINGLE_SCORES = {"ra": "ra", "l3": "l3", "community": "a community score"} | {
    f"{parity} {phase}": f"the {parity} walk at phase {phase}"
    for parity, phases in PHASES.items()
    for phase in phases
}
# With this many hidden links to learn from, the corrections count half.
_HALF_TRUST = 500
_RIDGE = 30.0
_POSITIVES_PER_TREE = 50
_LEAST_TREES, _MOST_TREES = 20, 200
_TREES = {
    "objective": "binary",
    "learning_rate": 0.1,
    "num_leaves": 16,
    "min_sum_hessian_in_leaf": 5,
    "lambda_l2": 20,
    "feature_fraction": 0.25,
    "max_bin": 63,
    "bin_construct_sample_cnt": 10_000,
    # The links that are really missing are labelled as non-links in every hold-out. Random
    # thresholds keep the trees from singling them out.
    "extra_trees": True,
    "deterministic": True,
    "force_col_wise": True,
    "num_threads": 1,
    "verbosity": -1,
}
_CHUNK = 20_000
_MOST_LOG_ODDS = 25


@dataclass(frozen=True, eq=False)
class Model:
    """Scores pairs between 0 and 1.

    Attributes:
        leader: The single score that ranked the hidden links best.
        trust: How much of the corrections to the leader's log-odds is applied.
    """

    leader: str
    start: Logistic
    linear: Logistic
    trees: Any
    trust: float

    def __call__(self, features: Features) -> Floats:
        odds = self.start(features)
        for first in range(0, len(odds), _CHUNK):
            chunk = slice(first, first + _CHUNK)
            some = {name: values[chunk] for name, values in features.items()}
            boost = self.trees.predict(_matrix(some), raw_score=True, num_threads=1)
            odds[chunk] += self.trust * (self.linear(some) + boost)
        scores: Floats = expit(np.clip(odds, -_MOST_LOG_ODDS, _MOST_LOG_ODDS))
        return scores


def train(examples: Examples, random: np.random.Generator) -> Model:
    """Fit each stage to what the earlier ones leave unexplained."""
    lightgbm = import_extra("lightgbm", "learn")
    features, positives = examples.features, examples.positives
    leader = max(
        filter(features.__contains__, SINGLE_SCORES),
        key=lambda name: _average_precision(features[name], examples),
    )
    rate = float(logit(positives / examples.weights.sum()))
    start = fit_logistic(examples, [leader], 1.0, np.full(len(examples.hidden), rate))
    start = Logistic(start.intercept + rate, start.terms)
    linear = fit_logistic(examples, list(features), _RIDGE, start(features))
    data = lightgbm.Dataset(
        _matrix(features),
        examples.hidden,
        weight=examples.weights,
        init_score=start(features) + linear(features),
    )
    count = min(_MOST_TREES, _LEAST_TREES + positives // _POSITIVES_PER_TREE)
    trees = lightgbm.train(_TREES | {"seed": int(random.integers(2**31))}, data, count)
    return Model(leader, start, linear, trees, positives / (positives + _HALF_TRUST))


def _matrix(features: Features) -> Floats:
    return np.ascontiguousarray(np.array(list(features.values())).T)


def _average_precision(scores: Floats, examples: Examples) -> float:
    _, levels = np.unique(-scores, return_inverse=True)
    found = np.bincount(levels, examples.hidden)
    precisions = np.cumsum(found) / np.cumsum(np.bincount(levels, examples.weights))
    return float((found * precisions).sum()) / examples.positives
