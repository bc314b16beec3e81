"""Functions of the spectrum, and their Chebyshev series."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import jv

from qlp.arrays import Floats

# What is cut from an exact series, relative to its largest term that reaches a candidate.
EXACT = 1e-13

Factor: TypeAlias = Callable[[Floats], Floats]


class SpectralFunction(Protocol):
    """A scalar function f, to be applied to a matrix whose spectrum lies within ±radius."""

    def __call__(self, eigenvalues: Floats, /) -> Floats:
        """f at each eigenvalue."""

    def most_terms(self, radius: float, /) -> int:
        """A number of terms that is sure to reach round-off."""

    def coefficients(self, radius: float, /) -> Floats:
        """The cₙ of f(x) = Σ cₙ Tₙ(x / radius), each to full relative precision."""


class Factorable(SpectralFunction, Protocol):
    """A function that can be applied from both ends of a pair."""

    def halves(self) -> list[tuple[Factor, Factor]]:
        """Pairs g, h with f(x) = a + bx + Σ g(x)h(x), and no cancellation for small x."""


@dataclass(frozen=True)
class Sinusoid:
    """cos(x·time) or sin(x·time), by the Jacobi-Anger expansion."""

    time: float
    odd: bool

    def __call__(self, eigenvalues: Floats) -> Floats:
        values: Floats = (np.sin if self.odd else np.cos)(eigenvalues * self.time)
        return values

    def most_terms(self, radius: float) -> int:
        phase = radius * self.time
        return int(phase + 12 * phase ** (1 / 3)) + 12

    def coefficients(self, radius: float) -> Floats:
        orders = np.arange(self.most_terms(radius))
        signs = np.where(orders % 2 == self.odd, (-1.0) ** (orders // 2), 0.0)
        series: Floats = np.where(orders == 0, 1, 2) * signs * jv(orders, radius * self.time)
        return series

    def halves(self) -> list[tuple[Factor, Factor]]:
        half = self.time / 2
        if not self.odd:  # cos 2z = 1 − 2 sin² z
            return [(lambda x: -2 * np.sin(half * x), lambda x: np.sin(half * x))]
        return [  # sin 2z = 2z + 2 sin z (cos z − 1) + 2 (sin z − z)
            (lambda x: -4 * np.sin(half * x), lambda x: np.sin(half * x / 2) ** 2),
            (lambda x: self.time * x, lambda x: _sinc_less_one(half * x)),
        ]


def _sinc_less_one(z: Floats) -> Floats:
    return np.where(np.abs(z) < 0.01, z**2 / 6 * (z**2 / 20 - 1), np.sinc(z / np.pi) - 1)


def interpolated_series(function: Factor, radius: float, terms: int) -> Floats:
    """The Chebyshev coefficients of any smooth function, to round-off of the largest."""
    angles = np.arange(2 * terms) * np.pi / terms
    series = np.fft.rfft(function(radius * np.cos(angles))).real[:terms] / terms
    series[0] /= 2
    return np.where(np.abs(series) > EXACT * np.abs(series).max(), series, 0.0)


def geometric_terms(pole: complex) -> int:
    """The length of the series of 1 / (1 − pole·u) on −1 ≤ u ≤ 1."""
    decay = -math.log(abs(pole / (1 + (1 - pole**2) ** 0.5)))
    return int(min(45 / max(decay, 1e-300), 1e15)) + 8


def geometric_series(pole: complex) -> Floats:
    """The Chebyshev coefficients of 1 / (1 − pole·u), complex where the pole is."""
    root = (1 - pole**2) ** 0.5
    orders = np.arange(geometric_terms(pole))
    series: Floats = np.where(orders == 0, 1, 2) / root * (pole / (1 + root)) ** orders
    return series


def leading_term(series: Floats) -> float:
    """The largest term that can reach a candidate: T₀ and T₁ touch only a node and its links."""
    return float(np.abs(series[2:]).max())


def truncate(series: Floats, error: float) -> tuple[Floats, float]:
    """The shortest start of a series whose tail sums to at most ``error``, and that sum."""
    tails = np.zeros(len(series) + 1)
    tails[:-1] = np.abs(series[::-1]).cumsum()[::-1]
    length = max(3, int((tails <= error).argmax()))
    return series[:length], float(tails[length])


def exact_series(function: SpectralFunction, radius: float) -> Floats:
    """The series to round-off, relative to what candidates see, so tiny times rank correctly."""
    series = function.coefficients(radius)
    return truncate(series, EXACT * min(1.0, leading_term(series)))[0]


def for_candidates(series: Floats) -> Floats:
    """The series without the two terms that no candidate sees."""
    return np.concatenate([np.zeros(2), series[2:]])


def clenshaw_bounds(series: Floats) -> Floats:
    """For each vector of Clenshaw's recurrence from a unit vector, a bound on its norm.

    Each is a polynomial, which exceeds its largest value at 4n Chebyshev points by under a tenth.
    """
    points = np.cos(np.linspace(0, np.pi, 4 * len(series) + 1))
    newer, older, bounds = np.zeros_like(points), np.zeros_like(points), []
    for coefficient in series[::-1]:
        newer, older = coefficient + 2 * points * newer - older, newer
        bounds.append(1.1 * np.abs(newer).max())
    return np.array(bounds)


def padded(series: Sequence[Floats]) -> Floats:
    """Several series as the rows of one array."""
    rows = np.zeros((len(series), max(map(len, series))))
    for row, one in zip(rows, series, strict=True):
        row[: len(one)] = one
    return rows


def typical_values(series: Sequence[Floats], point: float) -> list[float]:
    """The size of a good candidate's entry, where the local spectrum reaches ``point`` ≤ 1.

    This only sets thresholds that trade speed between passes; no bound rests on it.
    """
    terms = padded(series).T
    terms[:2] = 0
    value, slope = (chebyshev.chebval(0.0, part) for part in (terms, chebyshev.chebder(terms)))
    sizes = np.abs(chebyshev.chebval(point, terms) - value - slope * point)
    return list(map(float, np.minimum(np.abs(terms).max(axis=0), sizes)))


Wave = Sinusoid  # former name
reach = leading_term  # former name
