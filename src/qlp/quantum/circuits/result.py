"""This module has moved to qlp.quantum.circuit."""

from qlp.quantum.circuit import Circuit as Circuit
from qlp.quantum.circuit import check_drawing_path as check_drawing_path
