"""This module has moved to qlp.quantum.sampling."""

from qlp.quantum.sampling import sweep_noise as sweep_noise
