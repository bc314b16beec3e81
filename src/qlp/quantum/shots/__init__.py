"""This package takes shots: from the exact probabilities, on Qiskit Aer, or on a device.

``counts`` shares the shots among start nodes and classifies their outcomes. ``ideal`` draws them
with no circuit. ``devices`` runs circuits, with ``batching`` to pack them into jobs, ``jobs`` to
send and record those, and ``noise`` for error rates. ``result`` ranks the pairs that were hit.
"""
