"""This package runs link prediction as a quantum algorithm, and estimates what that would cost.

One shot prepares a start node j and an ancilla, applies exp(−it X⊗H), and measures both. The
ancilla gives a parity and the register a node i: (even, i) has probability cos(Ht)ᵢⱼ², and (odd, i)
has sin(Ht)ᵢⱼ². A shot is *useful* if it has the method's parity and i, j could be a missing link.
The *useful share* is the probability of that.

The public functions are in ``circuit``, ``sampling`` and ``resources``. They choose a walk through
``walks``, and leave the work to ``synthesis`` (gates), ``shots`` (simulators and devices) and
``costs`` (resource estimates). Qiskit is optional, so it is imported only inside functions.
"""
