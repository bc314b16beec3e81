"""This module has moved to qlp.quantum.resources."""

from qlp.quantum.resources import resources as resources
