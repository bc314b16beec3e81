"""This package turns the scores that a scorer yields into answers.

``top.py`` keeps the best pairs, and ``lookup.py`` the scores of given ones. ``pruning.py`` finds
the best pairs without scoring every column, and ``approximation.py`` decides whether local walks
may stand in for exact scores.
"""
