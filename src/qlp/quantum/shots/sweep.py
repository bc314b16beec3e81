"""This module has moved to qlp.quantum.shots.result."""

from qlp.quantum.shots.result import NoiseSweep as NoiseSweep
