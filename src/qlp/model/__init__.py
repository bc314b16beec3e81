"""A model is a method fitted to a network, and this package answers all that is asked of one.

Start with ``fitting.py`` and ``model.py``, which users call, and ``predictor.py``, which does the
work for both.
"""
