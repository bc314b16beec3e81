"""This module has moved to qlp.quantum.circuit."""

from qlp.quantum.circuit import circuit as circuit
