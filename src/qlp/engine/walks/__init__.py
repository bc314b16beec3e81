"""Scores of columns: the Hamiltonian, series, kernels, screens and the cost model."""
