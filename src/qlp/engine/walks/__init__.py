"""This package computes scores, a block of columns of the score matrix at a time.

``scoring.py`` defines the ``Scorer`` that every method provides. ``local.py`` serves methods that
count short paths. The other modules evaluate a function f(H) of the Hamiltonian, and
``spectral.py`` chooses among them.
"""
