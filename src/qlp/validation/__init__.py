"""Hiding links, measuring how a ranking finds them, and choosing among settings by that."""
