"""Reducers: what becomes of blocks of scores."""
