"""This package has moved to qlp.quantum.synthesis."""
