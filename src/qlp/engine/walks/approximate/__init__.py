"""Local walks approximate f(H) by passing on an amplitude only where it is large enough.

``push.py`` holds the recurrence. It serves the best partners of a node (``columns.py``), the scores
of given pairs (``bidirectional.py``) and signed amplitudes (``amplitudes.py``).
"""
