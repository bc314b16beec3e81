"""This package turns the walk into gates, by one of four syntheses.

Each takes an ``Evolution`` (a sparse Hamiltonian, a time, a start node and an error) and makes a
``Plan``. A plan knows its size with NumPy alone; only writing out its gates needs Qiskit.
``product`` and ``one_hot`` are two encodings of the product formulas in ``trotter``, and ``qsp`` is
quantum signal processing. ``build`` writes a plan out, and ``routing`` maps it onto a device.
"""
