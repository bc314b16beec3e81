"""The ranker: the mean of a few small multilayer perceptrons, as plain arrays."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qlp.arrays import LANES, Floats
from qlp.compiling import kernel
from qlp.engine.walks.lanes import add, load, scale, store, zero
from qlp.methods.blend.inputs import UNIT, Codes, Inputs


class Ranker(NamedTuple):
    """Log-odds from named features, through two layers of rectified linear units.

    Each layer is a float32 array of shape (members, inputs + 1, outputs), whose last row is the
    bias. The widths of the hidden layers are multiples of 4.
    """

    names: tuple[str, ...]
    first: Floats
    second: Floats
    last: Floats

    @classmethod
    def untrained(
        cls, names: Sequence[str], members: int, width: int, random: np.random.Generator
    ) -> "Ranker":
        """Random weights, for hidden layers of ``width`` units and half as many."""
        layers = []
        for inputs, outputs in ((len(names), width), (width, width // 2), (width // 2, 1)):
            layer = random.normal(0, inputs**-0.5, (members, inputs + 1, outputs))
            layer[:, -1] = 0
            layers.append(layer.astype(np.float32))
        layers[-1] /= 4
        layers[-1][:, -1] = -4  # few pairs are links
        return cls(tuple(names), *layers)

    def reading(self, names: Sequence[str]) -> "Ranker":
        """The same ranker for other columns. Missing ones count as 0, new ones not at all."""
        places = {name: place for place, name in enumerate(self.names)}
        padded = np.concatenate([self.first, np.zeros_like(self.first[:, :1])], axis=1)
        rows = [*(places.get(name, -1) for name in names), -2]
        return self._replace(names=tuple(names), first=np.ascontiguousarray(padded[:, rows]))

    def members(self, count: int) -> "Ranker":
        """The ranker of its first few perceptrons."""
        return Ranker(
            self.names, *(layer[:count] for layer in (self.first, self.second, self.last))
        )

    def mixed(self, other: "Ranker", share: float) -> "Ranker":
        """The ranker that takes a share of its log-odds from another with layers as wide."""
        other, count = other.reading(self.names), len(self.first) + len(other.first)
        weighed = (self, 1 - share), (other, share)
        return Ranker(
            self.names,
            np.concatenate([self.first, other.first]),
            np.concatenate([self.second, other.second]),
            np.concatenate(
                [one.last * (weight * count / len(one.last)) for one, weight in weighed]
            ),
        )

    def plus_hinge(self, name: str, knee: float, slope: float) -> "Ranker":
        """The ranker that adds slope · max(0, feature − knee), through units of its own."""
        layers = [np.pad(layer, ((0, 0), (0, 0), (0, 4))) for layer in (self.first, self.second)]
        first = layers[0]
        second, last = (np.insert(one, [-1] * 4, 0, axis=1) for one in (layers[1], self.last))
        first[:, self.names.index(name), -1], first[:, -1, -1] = 1, -knee
        second[:, -2, -1], last[:, -2] = 1, slope
        return Ranker(self.names, first, second, last)

    def log_odds(self, inputs: Inputs) -> Floats:
        """A value for each row, whose bits depend on nothing but that row."""
        ranker = self if inputs.names == self.names else self.reading(inputs.names)
        return _forward(np.ascontiguousarray(inputs.codes), *ranker[1:])

    def arrays(self, prefix: str) -> dict[str, NDArray[Any]]:
        """All that it holds, by name."""
        return {f"{prefix}_{field}": np.asarray(value) for field, value in self._asdict().items()}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]], prefix: str) -> "Ranker":
        """The inverse of :meth:`arrays`."""
        names, *layers = (arrays[f"{prefix}_{field}"] for field in cls._fields)
        return cls(tuple(names.tolist()), *(np.array(layer, dtype=np.float32) for layer in layers))


class Rankers(NamedTuple):
    """One ranker for the shortlist, and a cheaper one for all other pairs."""

    listed: Ranker
    distant: Ranker

    def arrays(self) -> dict[str, NDArray[Any]]:
        """All that they hold, by name."""
        return self.listed.arrays("listed") | self.distant.arrays("distant")

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "Rankers":
        """The inverse of :meth:`arrays`."""
        return cls(*(Ranker.from_arrays(arrays, prefix) for prefix in cls._fields))


@kernel
def _forward(codes: Codes, first: Floats, second: Floats, last: Floats) -> Floats:
    """Each lane holds a pair. A matrix product would round a row by its place in the batch."""
    count, width = codes.shape
    inputs = np.ones((width + 1, LANES), np.float32)
    hidden = np.ones((second.shape[1], LANES), np.float32)
    inner = np.ones((last.shape[1], LANES), np.float32)
    sums = np.empty((1, LANES), np.float32)
    result = np.empty(count, np.float32)
    for start in range(0, count, LANES):
        lanes = min(LANES, count - start)
        for lane in range(lanes):
            for place in range(width):
                inputs[place, lane] = np.float32(codes[start + lane, place]) * np.float32(1 / UNIT)
        total = zero(sums)
        for member in range(len(first)):
            _layer(inputs, first[member], hidden)
            _layer(hidden, second[member], inner)
            for unit in range(len(inner)):
                total = add(total, scale(load(inner, unit), last[member, unit, 0]))
        store(sums, 0, total)
        for lane in range(lanes):
            result[start + lane] = sums[0, lane] / len(first)
    return result


@kernel
def _layer(inputs: Floats, weights: Floats, outputs: Floats) -> None:
    for unit in range(0, weights.shape[1], 4):  # four sums at once hide the latency of each
        a = b = c = d = zero(inputs)
        for place in range(len(inputs)):
            values = load(inputs, place)
            a = add(a, scale(values, weights[place, unit]))
            b = add(b, scale(values, weights[place, unit + 1]))
            c = add(c, scale(values, weights[place, unit + 2]))
            d = add(d, scale(values, weights[place, unit + 3]))
        store(outputs, unit, a)
        store(outputs, unit + 1, b)
        store(outputs, unit + 2, c)
        store(outputs, unit + 3, d)
    flat = outputs.reshape(-1)
    for place in range(len(flat)):
        flat[place] = flat[place] if flat[place] > 0 else np.float32(0)
