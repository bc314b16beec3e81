"""Comparing methods on links that they have not seen."""
