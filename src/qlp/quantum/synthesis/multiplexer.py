"""This module builds a multiplexed (uniformly controlled) rotation, with an angle for each value.

A CX from a control to the target flips the sign of later rotations. So a rotation that follows CX
gates from a set s of controls adds ±angle, by the parity of the bits s of the register, and the
angles needed are a Walsh transform of those wanted (Möttönen et al. 2004). If only the first M
values can occur, the first M sets are enough: 34 nodes cost about 34 gates, not 64.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.quantum.synthesis.evolution import bits_for

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


@dataclass(frozen=True, eq=False)
class Multiplexer:
    """A multiplexed rotation, as single rotations between CX gates.

    Attributes:
        parities: For each rotation, the bit mask of the controls whose parity decides its sign.
        angles: The angle of each rotation.

    >>> Multiplexer.of(np.array([0.1, 0.2, 0.3, 0.7])).cx
    4
    """

    parities: Ints
    angles: Floats

    @classmethod
    def of(cls, angles: Floats) -> Multiplexer:
        """Rotate by ``angles[x]`` where the register holds x. Larger values may get any angle."""
        spectrum = _walsh_transform(_padded(angles))
        steps = np.arange(len(spectrum))
        gray = steps ^ (steps >> 1)
        # Gray-code order takes the fewest CX gates. Angles that are only round-off are left out.
        needed = gray[np.abs(spectrum[gray]) > 1e-13 * np.abs(spectrum).max()]
        return cls(needed, spectrum[needed])

    @property
    def cx(self) -> int:
        """The number of CX gates."""
        path = np.pad(self.parities, 1)
        return int(np.bitwise_count(path[1:] ^ path[:-1]).sum())

    def write(
        self,
        circuit: QuantumCircuit,
        rotate: Callable[[float, int], object],
        controls: Sequence[int],
        target: int,
        scale: float = 1.0,
    ) -> None:
        """Append the gates. ``rotate`` is the circuit's ``ry`` or ``rz``."""
        applied = 0
        for parity, angle in zip(self.parities.tolist(), self.angles.tolist(), strict=True):
            for bit in set_bits(applied ^ parity):
                circuit.cx(controls[bit], target)
            rotate(scale * angle, target)
            applied = parity
        for bit in set_bits(applied):
            circuit.cx(controls[bit], target)


def set_bits(mask: int) -> list[int]:
    """The positions of the ones in ``mask``.

    >>> set_bits(0b1010)
    [1, 3]
    """
    return [bit for bit in range(mask.bit_length()) if mask >> bit & 1]


def _padded(values: Floats) -> Floats:
    """Pad to a power of two so that the Walsh transform is zero past ``len(values)``."""
    if len(values).bit_count() == 1:
        return values
    half = 1 << bits_for(len(values)) - 1
    low, high = values[:half], values[half:]
    # Repeating the difference makes it ignore the bits that the values in `high` never set.
    return np.concatenate([low, low + np.resize(_padded(high - low[: len(high)]), half)])


def _walsh_transform(values: Floats) -> Floats:
    for bit in range(bits_for(len(values))):
        low, high = values.reshape(-1, 2, 1 << bit).transpose(1, 0, 2)
        values = np.stack([low + high, low - high], axis=1).ravel() / 2
    return values
