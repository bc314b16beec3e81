"""This module fits a ranker to examples, by Adam on the logistic loss (Kingma and Ba 2015)."""

from collections.abc import Collection, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from qlp.arrays import Bools, Floats, Ints
from qlp.compiling import kernel
from qlp.engine.running.runners import Runner, on_threads
from qlp.methods.blend.encoding import UNIT, Codes
from qlp.methods.blend.ranker import Ranker

# A batch of this size keeps BLAS efficient, and still gives a small network many steps.
_BATCH = 256
# The learning rate rises over this many steps, while Adam's estimates are still poor.
_WARM_UP = 20
# Adam's β₁ is that of its paper. Its β₂ is below the paper's 0.999, which suits short runs.
_BETA1, _BETA2 = 0.9, 0.99


class Examples(NamedTuple):
    """Labelled pairs from hold-outs: the hidden links, and a sample of the non-links.

    Attributes:
        names: The full names of the features.
        codes: Each pair's features, stored as multiples of 1/``UNIT``.
        hidden: Whether each pair is a hidden link.
        offsets: What the sampling adds to the log-odds of each pair.
    """

    names: tuple[str, ...]
    codes: Codes
    hidden: Bools
    offsets: Floats

    def take(self, rows: Ints) -> "Examples":
        """The examples in these rows."""
        return Examples(self.names, self.codes[rows], self.hidden[rows], self.offsets[rows])

    def without(self, groups: Collection[str]) -> "Examples":
        """The same examples without these groups of features."""
        kept = [name.partition(":")[0] not in groups for name in self.names]
        if all(kept):
            return self
        names = tuple(compress(self.names, kept))
        return self._replace(names=names, codes=np.ascontiguousarray(self.codes[:, kept]))

    @classmethod
    def join(cls, parts: Sequence["Examples"]) -> "Examples":
        """Concatenate examples, which must all have the same features."""
        assert all(part.names == parts[0].names for part in parts)
        columns = zip(*(part[1:] for part in parts), strict=True)
        return cls(parts[0].names, *map(np.concatenate, columns))


class Schedule(NamedTuple):
    """The settings of one run of training.

    Attributes:
        steps: The number of batches.
        rate: The highest learning rate, from which it falls linearly to 0.
        noise: The standard deviation of the noise that is added to each input against overfitting.
        decay: The weight decay.
        capped: Whether odds o are fitted as o / (1 + o). The links that the network really lacks
            are labelled as non-links but look like the hidden ones, so no kind of pair shows odds
            far above even. Without the cap, training would learn those very links as non-links.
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
    runner: Runner,
    shares: Floats | None = None,
) -> Ranker:
    """Continue training each perceptron. ``shares`` is each example's chance of being drawn."""
    if not schedule.steps:
        return start
    start = start.aligned_to(examples.names)
    # Fresh noise for every batch would be slow, so each batch takes a random window of this pool.
    noise = schedule.noise * random.standard_normal((8 * _BATCH, len(start.names)), np.float32)

    def trained(member: tuple[int, np.random.Generator]) -> list[Floats]:
        place, stream = member
        layers = [layer[place].copy() for layer in (start.first, start.second, start.last)]
        moments = [np.zeros((2, layer.size), np.float32) for layer in layers]
        batches = stream.choice(len(examples.hidden), (schedule.steps, _BATCH), p=shares)
        shifts = stream.integers(len(noise) - _BATCH, size=schedule.steps)
        for step, (batch, shift) in enumerate(zip(batches, shifts, strict=True), start=1):
            inputs = _noisy(examples.codes, batch, noise[shift:])
            offsets, hidden = examples.offsets[batch], examples.hidden[batch]
            gradients = loss_gradients(layers, inputs, offsets, hidden, schedule.capped)
            rate = schedule.rate * min(1, step / _WARM_UP) * (1 - step / (schedule.steps + 1))
            for layer, gradient, moment in zip(layers, gradients, moments, strict=True):
                _adam(layer.ravel(), gradient.ravel(), moment, step, rate, schedule.decay)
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


def loss_gradients(
    layers: Sequence[Floats], inputs: Floats, offsets: Floats, hidden: Bools, capped: bool
) -> list[Floats]:
    """The gradient of the mean logistic loss for each layer of one perceptron."""
    activations = [inputs]
    for layer in layers[:-1]:
        activations.append(np.maximum(activations[-1] @ layer[:-1] + layer[-1], 0))
    odds = activations[-1] @ layers[-1][:-1] + layers[-1][-1]
    fitted, derivative = (log_expit(odds), expit(-odds)) if capped else (odds, 1)
    errors = (expit(fitted + offsets[:, None]) - hidden[:, None]) * derivative / len(inputs)
    gradients = []
    for layer, activation in zip(layers[::-1], activations[::-1], strict=True):
        gradients.append(np.concatenate([activation.T @ errors, errors.sum(axis=0, keepdims=True)]))
        if activation is not inputs:
            errors = (errors @ layer[:-1].T) * (activation > 0)
    return gradients[::-1]


@kernel
def _adam(
    weights: Floats, gradients: Floats, moments: Floats, step: int, rate: float, decay: float
) -> None:
    step_size = np.float32(rate * np.sqrt(1 - _BETA2**step) / (1 - _BETA1**step))
    kept, means, squares = np.float32(1 - rate * decay), moments[0], moments[1]
    # Moments that faded to subnormal numbers would be very slow to compute with.
    tiny = np.float32(1e-15)
    for place in range(len(weights)):
        gradient = gradients[place] + tiny
        means[place] += np.float32(1 - _BETA1) * (gradient - means[place])
        squares[place] += np.float32(1 - _BETA2) * (gradient * gradient - squares[place])
        change = step_size * means[place] / (np.sqrt(squares[place]) + np.float32(1e-6))
        weights[place] = kept * weights[place] - change
