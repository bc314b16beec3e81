"""Descriptive statistics of a network."""
