"""Choosing parameters on links held out from the input."""
