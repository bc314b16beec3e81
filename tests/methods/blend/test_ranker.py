"""The ranker, its training and its Shapley values, against plain programs."""

import itertools

import numpy as np
import pytest
from scipy.special import expit

from qlp.engine.running.runners import ThreadRunner
from qlp.methods.blend.encoding import UNIT, Inputs
from qlp.methods.blend.ranker import Ranker
from qlp.methods.blend.shapley import shapley_values
from qlp.methods.blend.training import Examples, Schedule, loss_gradients, train

RANKER = Ranker.untrained(["a: 1", "a: 2", "b: 1", "c: 1"], 2, 8, np.random.default_rng(0))
CODES = np.random.default_rng(1).integers(-100, 100, (70, 4)).astype(np.int8)


def plain_odds(layers, values):
    for depth, layer in enumerate(layers):
        values = (values.clip(min=0) if depth else values) @ layer[:-1] + layer[-1]
    return values[:, 0]


def test_the_ranker_is_the_mean_of_its_perceptrons():
    expected = np.mean(
        [plain_odds(one, CODES / UNIT) for one in zip(*RANKER[1:], strict=True)], axis=0
    )
    found = RANKER.log_odds(Inputs(RANKER.names, CODES))
    np.testing.assert_allclose(found, expected, rtol=1e-5)
    np.testing.assert_array_equal(RANKER.log_odds(Inputs(RANKER.names, CODES[::-1])), found[::-1])


def test_a_ranker_reads_features_by_name():
    inputs = Inputs(("c: 1", "new", "a: 1", "b: 1"), CODES[:, [3, 1, 0, 2]])
    found = RANKER.with_inputs(inputs.names).log_odds(inputs)
    expected = RANKER.log_odds(Inputs(RANKER.names, CODES * np.int8([1, 0, 1, 1])))
    np.testing.assert_allclose(found, expected, rtol=1e-5)


def test_a_hinge_adds_to_the_odds():
    inputs = Inputs(RANKER.names, CODES)
    added = RANKER.plus_hinge("b: 1", 0.5, 3).log_odds(inputs) - RANKER.log_odds(inputs)
    np.testing.assert_allclose(added, 3 * (CODES[:, 2] / UNIT - 0.5).clip(min=0), atol=1e-5)


def test_a_mix_weighs_the_odds_of_two_rankers():
    other = Ranker.untrained(RANKER.names[::-1], 3, 8, np.random.default_rng(2))
    inputs = Inputs(RANKER.names, CODES)
    expected = 0.7 * RANKER.log_odds(inputs) + 0.3 * other.log_odds(inputs)
    np.testing.assert_allclose(RANKER.mixed(other, 0.3).log_odds(inputs), expected, rtol=1e-5)


@pytest.mark.parametrize("capped", [False, True])
def test_gradients_against_finite_differences(capped):
    layers = [layer[0].astype(float) + 0.01 for layer in RANKER[1:]]
    layers[-1][-1] = 0  # even odds, where the cap bends them most
    values, offsets, hidden = CODES / UNIT, np.linspace(-2, 3, 70), np.arange(70) % 3 == 0

    def loss():
        odds = np.exp(plain_odds(layers, values))
        odds = (odds / (1 + odds) if capped else odds) * np.exp(offsets)
        return -np.log(np.where(hidden, odds, 1) / (1 + odds)).mean()

    found = loss_gradients(layers, values, offsets, hidden, capped)
    for layer, gradients in zip(layers, found, strict=True):
        for place in np.ndindex(layer.shape):
            before = loss()
            layer[place] += 1e-7
            assert (loss() - before) / 1e-7 == pytest.approx(gradients[place], abs=1e-5)
            layer[place] -= 1e-7


def test_training_finds_the_true_odds_behind_a_biased_sample():
    random = np.random.default_rng(0)
    codes = random.integers(-48, 48, (200_000, 4)).astype(np.int8)
    odds = np.abs(codes[:, 0] / UNIT) + codes[:, 1] / UNIT - 4
    hidden = random.random(len(odds)) < expit(odds)
    chances = np.where(codes[:, 2] > 0, 0.3, 0.03).astype(np.float32)
    kept = hidden | (random.random(len(odds)) < chances)
    examples = Examples(RANKER.names, codes[kept], hidden[kept], -np.log(chances[kept]))
    trained = train(RANKER, examples, Schedule(600, 2e-2, 0.0), random, ThreadRunner(1))
    assert np.abs(trained.log_odds(Inputs(RANKER.names, codes)) - odds).mean() < 0.15


def test_lifts_are_shapley_values():
    own, typical = Inputs(RANKER.names, CODES[:1]), CODES[1]
    expected = dict.fromkeys("abc", 0.0)
    for order in itertools.permutations("abc"):
        row = typical.copy()
        for group in order:
            expected[group] -= RANKER.log_odds(own._replace(codes=row[None]))[0] / 6
            row = np.where([name[0] == group for name in own.names], CODES[0], row)
            expected[group] += RANKER.log_odds(own._replace(codes=row[None]))[0] / 6
    assert shapley_values(RANKER, own, typical) == pytest.approx(expected, abs=1e-5)
