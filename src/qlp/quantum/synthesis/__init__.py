"""Four ways to turn the walk into gates.

Each takes a sparse Hamiltonian, a time, a start node and an error, and makes a plan. A plan knows
its size with NumPy alone; only writing out its gates needs Qiskit.
"""
