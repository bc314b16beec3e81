"""This module defines functions of the spectrum, and expands them in Chebyshev series.

A series is an array of the coefficients cₙ in f(x) = Σ cₙ Tₙ(x / λ), where λ bounds the spectral
radius of H. Term n connects only nodes that are at most n links apart. The first two terms thus
never touch a candidate, and errors are measured against the later ones.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import jv

from qlp.arrays import Floats
from qlp.engine.running.fingerprints import job_part

# An exact series is cut where its tail falls below this share of its leading term. The value is a
# judgement: near the round-off of a long series, and below the digits that decide ties.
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
    """A function that splits into products, so that a walk can start from both ends of a pair."""

    def halves(self) -> list[tuple[Factor, Factor]]:
        """Pairs g, h with f(x) = a + bx + Σ g(x)h(x), and no cancellation for small x."""


@job_part("Sinusoid")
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
        # The Bessel value Jₙ(phase) falls off steeply once n exceeds the phase by a few times its
        # cube root.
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
    """sin(z) / z − 1, by its Taylor series near 0, where the subtraction would lose digits."""
    return np.where(np.abs(z) < 0.01, z**2 / 6 * (z**2 / 20 - 1), np.sinc(z / np.pi) - 1)


def interpolated_series(function: Factor, radius: float, terms: int) -> Floats:
    """The Chebyshev coefficients of any smooth function, to round-off of the largest."""
    angles = np.arange(2 * terms) * np.pi / terms
    series = np.fft.rfft(function(radius * np.cos(angles))).real[:terms] / terms
    series[0] /= 2
    return np.where(np.abs(series) > EXACT * np.abs(series).max(), series, 0.0)


def geometric_terms(pole: complex) -> int:
    """The number of terms after which the series of 1 / (1 − pole·u) is below round-off."""
    decay = -math.log(abs(pole / (1 + (1 - pole**2) ** 0.5)))
    # The coefficients fall by exp(−decay) a term, and exp(−45) is about 3e-20.
    return int(min(45 / max(decay, 1e-300), 1e15)) + 8


def geometric_series(pole: complex) -> Floats:
    """The Chebyshev coefficients of 1 / (1 − pole·u), complex where the pole is."""
    root = (1 - pole**2) ** 0.5
    orders = np.arange(geometric_terms(pole))
    series: Floats = np.where(orders == 0, 1, 2) / root * (pole / (1 + root)) ** orders
    return series


def leading_term(series: Floats) -> float:
    """The size of the largest coefficient after the first two, which no candidate sees."""
    return float(np.abs(series[2:]).max())


def truncate(series: Floats, error: float) -> tuple[Floats, float]:
    """The shortest start of a series whose tail sums to at most ``error``, and that sum."""
    tails = np.zeros(len(series) + 1)
    tails[:-1] = np.abs(series[::-1]).cumsum()[::-1]
    length = max(3, int((tails <= error).argmax()))
    return series[:length], float(tails[length])


def exact_series(function: SpectralFunction, radius: float) -> Floats:
    """The series of a function, to round-off.

    It is cut relative to its leading term, so that candidates are ranked correctly even at tiny
    times, when all their entries are tiny.
    """
    series = function.coefficients(radius)
    return truncate(series, EXACT * min(1.0, leading_term(series)))[0]


def for_candidates(series: Floats) -> Floats:
    """The series with its first two terms set to 0, as they add nothing to any candidate."""
    return np.concatenate([np.zeros(2), series[2:]])


def clenshaw_bounds(series: Floats) -> Floats:
    """Bound the norm of each vector in Clenshaw's recurrence, when it starts from a unit vector.

    Each vector is a polynomial in H applied to the start. A polynomial of degree n exceeds its
    largest value at 4n Chebyshev points by less than a tenth.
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
    """Estimate the size of a good candidate's entry, for each series.

    ``point`` is a typical eigenvalue as a share of the radius. The estimate only sets thresholds,
    and no error bound rests on it.
    """
    terms = padded(series).T
    terms[:2] = 0
    value, slope = (chebyshev.chebval(0.0, part) for part in (terms, chebyshev.chebder(terms)))
    sizes = np.abs(chebyshev.chebval(point, terms) - value - slope * point)
    return list(map(float, np.minimum(np.abs(terms).max(axis=0), sizes)))
