"""The computation behind every method: scoring pairs, ranking them, and running the work."""
