"""Numerics and the running of jobs. Nothing here knows a method by name."""
