"""Fitting a ranker to examples, by Adam on the logistic loss (Kingma and Ba 2015)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from qlp.arrays import Bools, Floats, Ints
from qlp.compiling import kernel
from qlp.engine.running.runners import Runner, on_threads
from qlp.methods.blend.inputs import UNIT, Codes
from qlp.methods.blend.ranker import Ranker

_BATCH = 256
_WARM_UP = 20
_MOMENTUM, _MEMORY = 0.9, 0.99


class Examples(NamedTuple):
    """Pairs of networks with hidden links: all hidden links, and a sample of the other pairs.

    Attributes:
        hidden: Whether each pair is a hidden link.
        offsets: What the sampling adds to the log-odds of each pair.
    """

    names: tuple[str, ...]
    codes: Codes
    hidden: Bools
    offsets: Floats

    def take(self, rows: Ints) -> "Examples":
        """Some of the examples."""
        return Examples(self.names, self.codes[rows], self.hidden[rows], self.offsets[rows])

    @classmethod
    def join(cls, parts: Sequence["Examples"]) -> "Examples":
        """Examples with the same features, as one."""
        columns = zip(*(part[1:] for part in parts), strict=True)
        return cls(parts[0].names, *map(np.concatenate, columns))


class Schedule(NamedTuple):
    """How long and how hard to train.

    Attributes:
        rate: The learning rate, which falls in a line to 0.
        noise: The spread of the noise that is added to each input, against learning by heart.
        decay: The pull of the weights towards 0.
        capped: Whether odds o are fitted as o / (1 + o). The links that the network really lacks
            stand among the non-links and look like the hidden ones, so no kind of pair shows odds
            far above even. Without the cap, training learns those very links as non-links.
    """

    steps: int
    rate: float
    noise: float
    decay: float = 0.0
    capped: bool = False


def train(
    start: Ranker,
    examples: Examples,
    schedule: Schedule,
    random: np.random.Generator,
    shares: Floats | None = None,
    runner: Runner | None = None,
) -> Ranker:
    """Go on from ``start``. Examples are drawn evenly, or in proportion to ``shares``."""
    if not schedule.steps:
        return start
    start = start.reading(examples.names)
    noise = schedule.noise * random.standard_normal((8 * _BATCH, len(start.names)), np.float32)

    def trained(member: tuple[int, np.random.Generator]) -> list[Floats]:
        place, own = member
        layers = [layer[place].copy() for layer in (start.first, start.second, start.last)]
        moments = [np.zeros((2, layer.size), np.float32) for layer in layers]
        batches = own.choice(len(examples.hidden), (schedule.steps, _BATCH), p=shares)
        shifts = own.integers(len(noise) - _BATCH, size=schedule.steps)
        for step, (batch, shift) in enumerate(zip(batches, shifts, strict=True), start=1):
            inputs = _noisy(examples.codes, batch, noise[shift:])
            offsets, hidden = examples.offsets[batch], examples.hidden[batch]
            slopes = gradients(layers, inputs, offsets, hidden, schedule.capped)
            rate = schedule.rate * min(1, step / _WARM_UP) * (1 - step / (schedule.steps + 1))
            for layer, slope, moment in zip(layers, slopes, moments, strict=True):
                _adam(layer.ravel(), slope.ravel(), moment, step, rate, schedule.decay)
        return layers

    members = on_threads(trained, enumerate(random.spawn(len(start.first))), runner)
    return Ranker(start.names, *map(np.stack, zip(*members, strict=True)))


@kernel
def _noisy(codes: Codes, batch: Ints, noise: Floats) -> Floats:
    inputs = np.empty((len(batch), codes.shape[1]), np.float32)
    for place, row in enumerate(batch):
        for column in range(codes.shape[1]):
            value = np.float32(codes[row, column]) * np.float32(1 / UNIT)
            inputs[place, column] = value + noise[place, column]
    return inputs


def gradients(
    layers: Sequence[Floats], inputs: Floats, offsets: Floats, hidden: Bools, capped: bool
) -> list[Floats]:
    """The gradient of the mean logistic loss for each layer of one perceptron."""
    levels = [inputs]
    for layer in layers[:-1]:
        levels.append(np.maximum(levels[-1] @ layer[:-1] + layer[-1], 0))
    odds = levels[-1] @ layers[-1][:-1] + layers[-1][-1]
    seen, slope = (log_expit(odds), expit(-odds)) if capped else (odds, 1)
    errors = (expit(seen + offsets[:, None]) - hidden[:, None]) * slope / len(inputs)
    slopes = []
    for layer, level in zip(layers[::-1], levels[::-1], strict=True):
        slopes.append(np.concatenate([level.T @ errors, errors.sum(axis=0, keepdims=True)]))
        if level is not inputs:
            errors = (errors @ layer[:-1].T) * (level > 0)
    return slopes[::-1]


@kernel
def _adam(
    weights: Floats, slopes: Floats, moments: Floats, step: int, rate: float, decay: float
) -> None:
    stride = np.float32(rate * np.sqrt(1 - _MEMORY**step) / (1 - _MOMENTUM**step))
    kept, means, squares = np.float32(1 - rate * decay), moments[0], moments[1]
    # Moments that faded to subnormal numbers would be very slow to compute with.
    tiny = np.float32(1e-15)
    for place in range(len(weights)):
        slope = slopes[place] + tiny
        means[place] += np.float32(1 - _MOMENTUM) * (slope - means[place])
        squares[place] += np.float32(1 - _MEMORY) * (slope * slope - squares[place])
        change = stride * means[place] / (np.sqrt(squares[place]) + np.float32(1e-6))
        weights[place] = kept * weights[place] - change
