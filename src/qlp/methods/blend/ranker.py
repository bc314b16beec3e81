"""A ranker is an ensemble of small multilayer perceptrons, which is kept as plain arrays."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qlp.arrays import LANES, Floats
from qlp.compiling import kernel
from qlp.engine.walks.lanes import add, load, scale, store, zero
from qlp.methods.blend.encoding import UNIT, Codes, Inputs
from qlp.methods.blend.feature_table import check_compatible, check_declared


class Ranker(NamedTuple):
    """Gives the mean log-odds of its members, which each have two hidden layers of ReLU units.

    ``names`` are the full names of the inputs. Each layer is a float32 array of shape (members,
    inputs + 1, outputs), whose last row is the bias. The width of a hidden layer is a multiple of
    4. Model files hold the fields by name.
    """

    names: tuple[str, ...]
    first: Floats
    second: Floats
    last: Floats

    @classmethod
    def untrained(
        cls, names: Sequence[str], members: int, width: int, random: np.random.Generator
    ) -> "Ranker":
        """Draw random weights, for hidden layers of ``width`` units and half as many."""
        layers = []
        for inputs, outputs in ((len(names), width), (width, width // 2), (width // 2, 1)):
            layer = random.normal(0, inputs**-0.5, (members, inputs + 1, outputs))
            layer[:, -1] = 0
            layers.append(layer.astype(np.float32))
        layers[-1] /= 4
        layers[-1][:, -1] = -4  # Few pairs are links, so the log-odds start low.
        return cls(tuple(names), *layers)

    def aligned_to(self, names: Sequence[str]) -> "Ranker":
        """The ranker for these inputs, which may differ from its own only as the table allows."""
        if tuple(names) == self.names:
            return self
        check_compatible(self.names, names)
        return self.with_inputs(names)

    def with_inputs(self, names: Sequence[str]) -> "Ranker":
        """The ranker for any inputs. Those that it loses count as 0, and new ones get no weight."""
        places = {name: place for place, name in enumerate(self.names)}
        padded = np.concatenate([self.first, np.zeros_like(self.first[:, :1])], axis=1)
        # Row −1 is now the row of zeros, and row −2 the bias.
        rows = [*(places.get(name, -1) for name in names), -2]
        return self._replace(names=tuple(names), first=np.ascontiguousarray(padded[:, rows]))

    def members(self, count: int) -> "Ranker":
        """The ranker that keeps only the first ``count`` members."""
        return Ranker(
            self.names, *(layer[:count] for layer in (self.first, self.second, self.last))
        )

    def mixed(self, other: "Ranker", share: float) -> "Ranker":
        """Give a share of the log-odds to another ranker, which may read further features."""
        if share in (0, 1):
            return other if share else self
        own, count = self.aligned_to(other.names), len(self.first) + len(other.first)
        weighted = (own, 1 - share), (other, share)
        return Ranker(
            other.names,
            np.concatenate([own.first, other.first]),
            np.concatenate([own.second, other.second]),
            np.concatenate(
                [one.last * (weight * count / len(one.last)) for one, weight in weighted]
            ),
        )

    def plus_hinge(self, name: str, knee: float, slope: float) -> "Ranker":
        """The ranker that adds slope · max(0, feature − knee), through extra hidden units."""
        layers = [np.pad(layer, ((0, 0), (0, 0), (0, 4))) for layer in (self.first, self.second)]
        first = layers[0]
        second, last = (np.insert(one, [-1] * 4, 0, axis=1) for one in (layers[1], self.last))
        first[:, self.names.index(name), -1], first[:, -1, -1] = 1, -knee
        second[:, -2, -1], last[:, -2] = 1, slope
        return Ranker(self.names, first, second, last)

    def log_odds(self, inputs: Inputs) -> Floats:
        """The log-odds of each row. No bit of them depends on the other rows."""
        ranker = self.aligned_to(inputs.names)
        return _forward(np.ascontiguousarray(inputs.codes), *ranker[1:])

    def arrays(self, prefix: str) -> dict[str, NDArray[Any]]:
        """All that it holds, under the names that model files use."""
        return {f"{prefix}_{field}": np.asarray(value) for field, value in self._asdict().items()}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]], prefix: str) -> "Ranker":
        """The inverse of :meth:`arrays`."""
        names, *layers = (arrays[f"{prefix}_{field}"] for field in cls._fields)
        check_declared(names.tolist())
        return cls(tuple(names.tolist()), *(np.array(layer, dtype=np.float32) for layer in layers))


class Rankers(NamedTuple):
    """``listed`` scores the shortlist, and the cheaper ``distant`` scores all other pairs."""

    listed: Ranker
    distant: Ranker

    def mixed(self, other: "Rankers", share: float) -> "Rankers":
        """Give a share of the log-odds of each ranker to its counterpart in ``other``."""
        return Rankers(*(one.mixed(two, share) for one, two in zip(self, other, strict=True)))

    def arrays(self) -> dict[str, NDArray[Any]]:
        """All that they hold, under the names that model files use."""
        return self.listed.arrays("listed") | self.distant.arrays("distant")

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "Rankers":
        """The inverse of :meth:`arrays`."""
        return cls(*(Ranker.from_arrays(arrays, prefix) for prefix in cls._fields))


@kernel
def _forward(codes: Codes, first: Floats, second: Floats, last: Floats) -> Floats:
    """Run the forward pass with one pair in each SIMD lane.

    A matrix product from BLAS would round a row differently according to its place in the batch.
    """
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
    # Four sums at once hide the latency of each addition.
    for unit in range(0, weights.shape[1], 4):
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
